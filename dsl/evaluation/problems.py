"""Messages for what goes wrong during a run: faults, holes and failed checks."""

import re

import numpy as np
from attrs import evolve

from ..diagnostics import Diagnostic, Place, Span, counted, listing
from ..model.cells import Mask
from ..model.dimensions import Dims
from ..model.formulas import Apply, Cases, Constant, Formula, Ref, references, walk
from ..model.graph import explore
from ..model.origins import Named
from ..model.program import Call, Check, Figure, Program, outer_span
from .context import Evaluator
from .values import Index, Marks, Value

LISTED = 3
_WORKINGS = re.compile(r"^abs\(|\b_\w+\(")
"""A side of a library check that would tell the caller nothing: a distance, or the value of a private method."""


def first_cells(where: Mask) -> list[Index]:
    return [tuple(map(int, np.unravel_index(each, where.shape))) for each in np.flatnonzero(where)[:LISTED]]


def describe_cells(evaluator: Evaluator, where: Mask, dims: Dims, order: Dims = (), most: int = LISTED) -> str:
    """` for year=2016`, with a few more and a count of the rest; nothing for a single value."""
    if not dims:
        return ""
    if (count := _records_among(evaluator, where, dims)[0]) > 1:
        return f" for {count:,} records, of which the first is [{evaluator.key(dims, first_cells(where)[0], order)}]"
    keys = [f"[{evaluator.key(dims, index, order)}]" for index in first_cells(where)[:most]]
    others = int(where.sum()) - len(keys)
    return f" for {listing([*keys, counted(others, 'other cell')] if others else keys)}"


def _records_among(evaluator: Evaluator, where: Mask, dims: Dims) -> tuple[int, list[tuple[Place, str]]]:
    """How many records the cells belong to, and the rows of the first few."""
    members = evaluator.members[dims[0]] if dims and dims[0] not in evaluator.window else None
    if members is None or not members.records:
        return 0, []
    found = np.flatnonzero(where.reshape(len(where), -1).any(1)).tolist()
    rows = [(members.records.place(at), f"{dims[0].short} {members.codes[at]}") for at in found[:LISTED]]
    return len(found) + members.records.beyond, rows


def fault_problem(evaluator: Evaluator, name: str, site: Span, dims: Dims, order: Dims, faults: Marks) -> Diagnostic:
    first = first_cells(faults != 0)[0]
    fault, index = evaluator.log.find(int(faults[first]))
    cause, hint = fault.explain(index)
    where = evolve(evaluator, window=fault.window).key(fault.dims, index)
    same_cell = set(fault.dims) <= set(dims) and where == evaluator.key(dims, first, fault.dims)
    origin = "" if same_cell or not fault.dims or fault.records else f" at [{where}]"
    cells = describe_cells(evaluator, faults != 0, dims, order, most=1)
    message = f"{name} cannot be computed{cells}: {cause}{origin}."
    rows = fault.records or _records_among(evaluator, faults != 0, dims)[1]
    if fault.span.source is site.source and site.start <= fault.span.start < site.end:
        return Diagnostic(message, fault.span, hint, rows)
    return Diagnostic(message, site, hint, [(fault.span, "it happens here"), *rows])


def hole_problem(evaluator: Evaluator, program: Program, figure: Figure, holes: Mask) -> Diagnostic:
    at = dict(zip(figure.dims, first_cells(holes)[0], strict=True))
    cell = evaluator.at(at)
    empty = [
        node
        for node in walk(_taken(cell, figure.formula))
        if isinstance(node, Ref) and set(node.dims) <= at.keys() and not cell.value(node).present.any()
    ]
    message = f"`{figure.origin.owner}` has no value{describe_cells(evaluator, holes, figure.dims, figure.key)}"
    allow = "say what the rule covers, with `like`, `in` or `where`, or mark it `sparse`"
    rows = _records_among(evaluator, holes, figure.dims)[1]
    if not empty:
        return Diagnostic(f"{message}.", figure.site, f"Give it a value there, or {allow}.", rows)
    operand = program.figures[empty[0].name]
    called = empty[0].span.text if operand.hidden else operand.name
    related = [] if operand.hidden else [(operand.site, f"`{called}` is defined here")]
    place = empty[0].span if figure.site is figure.span else figure.site
    hint = f"If data is missing, supply it. If the gap is meant, {allow}."
    return Diagnostic(f"{message}, because `{' '.join(called.split())}` has none.", place, hint, [*related, *rows])


def carried_holes(evaluator: Evaluator, figure: Figure, holes: Mask) -> Marks | None:
    """Holes as faults, in a figure that may never be read."""
    named = isinstance(figure.origin.original, Named)
    what = f"`{figure.origin.owner}`" if named or not figure.call else f"a step of the method `{figure.call.method}`"
    cause = f"{what} has no value{' when it is run again' if figure.origin.reruns else ''}"
    hint = "Supply what is missing, or say what that rule covers, with `like`, `in` or `where`, or mark it `sparse`."
    return evaluator.fault(figure.span, figure.dims, holes, lambda _: (cause, hint))


def _taken(cell: Evaluator, formula: Formula) -> Formula | None:
    """The branch that one cell takes, looking through the caps and rounding around a rule's branches."""
    node = next((each for each in walk(formula) if isinstance(each, Cases) and each.branches[0].heading), None)
    if node is None or not set(node.dims) <= cell.window.keys():
        return formula
    for branch in node.branches:
        test = cell.value(branch.condition).cells.item() if branch.condition else 1
        if test != 0:
            return branch.value if test == 1 else branch.condition
    return None


def check_problem(evaluator: Evaluator, program: Program, check: Check, value: Value) -> Diagnostic | None:
    """An absent condition passes `require` and `warn`, but fails `expect`."""
    condition, call = check.test, check.call
    site = outer_span(check)
    if value.faults is not None and not check.lenient:
        return fault_problem(evaluator, "This check", site, condition.dims, (), value.faults)
    failed = np.asarray(value.cells != 1 if check.kind == "expect" else value.cells == 0)
    if not failed.any():
        return None
    what, _, advice = (check.message.rstrip(".") or "This check does not hold").partition(". ")
    advice = f"{advice}." if advice else "Check the data and constants that it uses."
    if check.kind == "expect":
        what, advice = f'The example "{check.message}" fails', "Correct the rule or the example."
    if check.subject:
        return _unusual_argument(evaluator, program, check, failed, what, advice)
    owner = f" in `{call.outermost.origin.owner}`" if call else ""
    message = f"{what}{owner}{describe_cells(evaluator, failed, condition.dims)}."
    sides = (
        condition.operands
        if isinstance(condition, Apply) and condition.op not in ("and", "or", "not", "exists")
        else ()
    )
    index = first_cells(failed)[0]
    found = []
    for side in sides:
        if not isinstance(side, Constant) and not (side.span.source.library and _WORKINGS.search(side.span.text)):
            shown = evaluator.cell(evaluator.aligned(side, condition.dims), condition.dims, index, side.type)
            if isinstance(side, Apply) and side.op == "exists":
                found.append(
                    f"`{_in_callers_words(side.operands[0], call)}` has {'a' if shown == 'yes' else 'no'} value"
                )
            else:
                found.append(f"`{_in_callers_words(side, call)}` is {shown}")
    names = [f"`{name}`" for name in _given(program, check)] if check.span.source.library else []
    reads = f"It reads {listing(names, most=6)}. " if any(name not in "".join(found) for name in names) else ""
    hint = f"{listing(found)}. {reads}{advice}" if found else reads + advice
    related: list[tuple[Span | Place, str]] = (
        [(condition.span, f"checked by the method `{call.method}`")] if call else []
    )
    related += _records_among(evaluator, failed, condition.dims)[1]
    return Diagnostic(
        message, site if call else condition.span, hint, related, "warning" if check.kind == "warn" else "error"
    )


def _in_callers_words(formula: Formula, call: Call | None) -> str:
    """Part of a method's check, with the figures and values that the caller wrote in place of its parameters."""
    text = " ".join(formula.span.text.split())
    if not call or not formula.span.source.library:
        return text
    plain = {name: each.span for name, each in call.arguments.items() if isinstance(each, Ref | Constant)}
    written = {name: span.text for name, span in plain.items() if not span.source.library}
    return re.sub(r"(?<![\w.])\w+(?![\w.(:])", lambda word: written.get(word[0], word[0]), text)


def _given(program: Program, check: Check) -> list[str]:
    """The caller's own figures that a method's check reads: directly or, failing that, through the method's steps."""
    use = check.call.outermost if check.call else None

    def is_given(name: str) -> bool:
        if not program.is_named(name):
            return False
        figure = program.figures[name]
        return not (figure.span.source.library and figure.call and figure.call.outermost is use)

    direct = references(check.test)
    behind = explore(direct, lambda name: [] if is_given(name) else list(program.graph.predecessors(name)))
    return [name for name in direct if is_given(name)] or sorted(filter(is_given, behind))


def _unusual_argument(
    evaluator: Evaluator, program: Program, check: Check, failed: Mask, what: str, advice: str
) -> Diagnostic:
    subject, dims, written = check.subject, check.condition.dims, " ".join(check.span.text.split())
    assert subject and check.call
    value = evaluator.cell(evaluator.aligned(subject, dims), dims, first_cells(failed)[0], subject.type)
    cells = describe_cells(evaluator, failed, dims, most=1)
    found = f"it is {written}" if isinstance(subject, Constant) else f"`{written}` is {value}{cells}"
    if cells.endswith(("other cell", "other cells")):
        found = f"`{written}` is not{cells}. The first is {value}"
    named = (name for name in references(subject) if program.is_named(name))
    related: list[tuple[Span | Place, str]] = [(program.figures[n].site, f"`{n}` is defined here") for n in named]
    if check.span.source is not outer_span(check).source or check.call.caller:
        related.append((outer_span(check), "the method is used here"))
    related += _records_among(evaluator, failed, dims)[1]
    return Diagnostic(f"{what}, but {found}.", check.span, advice, related, "warning")
