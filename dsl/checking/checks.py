"""Checks that no line states, which come from the kinds of parameters; and the warnings that a review accepts."""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cache

from attrs import evolve

from ..diagnostics import Source, Span, error
from ..model.acceptances import is_for_check
from ..model.dimensions import ANY, NUMBER, YES_NO
from ..model.formulas import Aggregate, Constant, Formula, Ref, references, walk
from ..model.kinds import KINDS, Kind
from ..model.program import Acceptance, Call, Check
from ..syntax import tree
from ..syntax.parser import parse
from . import operations as ops
from .formulas import condition
from .scopes import PendingArgument, Scope
from .workspace import Context, Workspace


def _kind_of(argument: PendingArgument) -> tuple[Kind, str] | None:
    """With the start of a message. What one library method passes to another is the library's own affair."""
    written = argument.parameter.kind
    if not isinstance(written, tree.Name) or argument.span.source.library:
        return None
    kind = KINDS[written.text]
    return kind, f"`{argument.parameter.name.text}` of `{argument.call.method}` should be {kind.what}"


def of_its_kind(argument: PendingArgument, formula: Formula) -> Formula:
    """Refuse an argument of the wrong type. A period stands for its first day where a date is wanted."""
    kind, should_be = _kind_of(argument) or (None, "")
    if kind and kind.type and formula.type != ANY and formula.type.kind != kind.type.kind:
        message = f"{should_be}, but `{ops.brief(argument.span)}` is {formula.type}."
        raise error(message, argument.span, ops.type_hint(formula.type, kind.type))
    return formula


def kind_checks(work: Workspace) -> Iterator[Check]:
    """For each argument that its method reads."""
    firsts: dict[Call, PendingArgument] = {}
    for argument in list(work.symbols.names.values()):
        if not isinstance(argument, PendingArgument) or argument.name not in work.figures:
            continue
        first = firsts.setdefault(argument.call, argument)
        kind, should_be = _kind_of(argument) or (None, "")
        figure = work.figures[argument.name]
        # One that does not vary is a switch, which may be off.
        if kind and kind.picks and figure.dims and _is_a_test(work, figure.formula, set()):
            yield _picks_a_cell(Context(work, argument.scope, argument.origin), argument, first)
        if kind and kind.usual and figure.type == NUMBER:
            context = Context(work, Scope("kind#", bound={"value": argument}), argument.origin)
            subject, earlier = context.reference(argument, argument.span), None
            for usual in kind.usual:
                test = condition(context, _parsed(usual.condition))
                for written in _signed_percentages(work, subject) if usual.unless_signed else ():
                    test = ops.apply("or", [test, ops.compare("=", subject, written, argument.span)], argument.span)
                own = ops.only_where(test, earlier, argument.span) if earlier else test
                message = f"{should_be}. {usual.advice}"
                yield Check("warn", own, message, argument.span, argument.call, lenient=True, subject=subject)
                earlier = ops.apply("and", [earlier, test], argument.span) if earlier else test


def _is_a_test(work: Workspace, formula: Formula, seen: set[str]) -> bool:
    """Whether a condition names a member, a threshold or a yes. A plain no, or a table's column, may well pick none."""
    for node in walk(formula):
        if isinstance(node, Constant) and node.value is not None and ops.known(node) is not False:
            return True
        if isinstance(node, Ref) and node.type == YES_NO and node.name not in seen and node.name in work.figures:
            seen.add(node.name)
            if _is_a_test(work, work.figures[node.name].formula, seen):
                return True
    return False


def _picks_a_cell(context: Context, argument: PendingArgument, first: PendingArgument) -> Check:
    span = argument.span
    has_value = ops.exists(context.reference(first, span), span)
    picked = _is_yes(ops.apply("and", [context.reference(argument, span), has_value], span), span)
    anywhere = Aggregate((), YES_NO, span, "any", picked, picked.dims)
    message = f"`{argument.parameter.name.text}` of `{argument.call.method}` matches no cell. Correct it, or remove it."
    return Check("warn", anywhere, message, span, argument.call, lenient=True)


def _signed_percentages(work: Workspace, subject: Formula) -> Iterator[Constant]:
    """Those of +80% or more in the argument, or in the figures that it names. A what-if may give another."""
    named = (work.figures[name].formula for name in references(subject) if name in work.figures)
    for each in walk(subject, *named):
        if isinstance(each, Constant) and re.fullmatch(r"\+([89][0-9]|[0-9_]{3,})[.0-9]*%", each.text):
            yield each


@cache
def _parsed(text: str) -> tree.Expression:
    (statement,) = parse(Source("the kinds of parameters", f"require {text}", library=True)).statements
    assert isinstance(statement, tree.Check)
    return statement.condition


def check_acceptance(context: Context, statement: tree.Accept) -> Acceptance:
    if len(statement.text.split()) < 2 or not statement.reason.strip():
        hint = "Quote at least a few words of the warning, and say after `because` why it does not matter."
        raise error("This line does not say which warning it accepts, and why.", statement.span, hint)
    use = context.scope.qualify(statement.use.text) if statement.use else ""
    cells = condition(context, statement.cells) if statement.cells else None
    return Acceptance(statement.text, use, cells, statement.reason, statement.span)


def with_acceptances(checks: Iterable[Check], acceptances: Sequence[Acceptance]) -> Iterator[Check]:
    """Each warning is split into a check for the cells of each acceptance that fits it, and one for the rest."""
    for check in checks:
        rest: Check | None = check
        for acceptance in acceptances if check.kind == "warn" else ():
            cells = acceptance.cells
            if not rest or not is_for_check(acceptance, check):
                continue
            if cells is None:
                yield evolve(rest, accepted=acceptance)
                rest = None
            elif set(cells.dims) <= set(check.condition.dims):
                chosen = _is_yes(cells, acceptance.span)
                yield evolve(rest, condition=ops.only_where(rest.condition, chosen, check.span), accepted=acceptance)
                others = ops.apply("not", [chosen], acceptance.span)
                rest = evolve(rest, condition=ops.only_where(rest.condition, others, check.span))
        yield from filter(None, [rest])


def _is_yes(test: Formula, span: Span) -> Formula:
    return ops.fallback(test, ops.constant(False, span), span)
