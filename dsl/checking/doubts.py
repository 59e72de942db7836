"""Warnings about rules that run, but probably do not say what their writer meant. Each becomes a check."""

from collections.abc import Iterator, Sequence
from functools import partial

from ..diagnostics import Span
from ..model.dimensions import NUMBER, YES_NO
from ..model.formulas import Aggregate, Apply, Cases, Constant, Formula, Round, references, walk
from ..model.program import Check, Figure
from ..syntax import tree
from . import operations as ops

_DECIMALS = {"2": "0.01", "3": "0.001", "4": "0.0001", "6": "0.000001"}
_NEUTRAL = {"+": 0.0, "-": 0.0, "*": 1.0, "/": 1.0, "^": 1.0}


def warning(message: str, span: Span) -> Check:
    """One that holds whatever the data."""
    return Check("warn", ops.constant(False, span), message, span)


def decimals_doubts(figures: Sequence[Figure]) -> Iterator[Check]:
    """A rounding step such as 2 or 3 is nearly always a number of decimals, as in a spreadsheet's ROUND."""
    rounds = (node for node in walk(*(figure.formula for figure in figures)) if isinstance(node, Round))
    # One written step can serve many rules of a method.
    steps = {each.step.span: each.step.text for each in rounds if isinstance(each.step, Constant)}
    for span, text in steps.items():
        if text in _DECIMALS:
            advice = f"For decimals write {_DECIMALS[text]}. If a multiple is meant, write {text}.0"
            yield warning(f"This rounds to a multiple of {text}, not to {text} decimals. {advice}", span)


def idle_selection_doubts(figures: Sequence[Figure]) -> Iterator[Check]:
    """A judgment that applies to no cell, such as last year's selection for a year that has since dropped out."""
    for figure in (each for each in figures if each.kind == "selection" and not each.hidden):
        for branch in (each for node in walk(figure.formula) if isinstance(node, Cases) for each in node.branches):
            test, span, heading = branch.condition, branch.span, branch.heading
            if test is None or heading is None or heading.kind != "members":
                continue
            # A code that is no member is an error already.
            if figure.covers or any(each.kind != "codes" and not each.listed for each in test.dims):
                applies = ops.apply("and", [test, figure.covers], span) if figure.covers else test
                message = f"The selection for `{heading.text}` applies to no cell of `{figure.name}`"
                anywhere = Aggregate((), YES_NO, span, "any", applies, applies.dims)
                yield Check("warn", anywhere, f"{message}. Correct its heading, or remove it.", span)


def else_doubt(node: tree.Operation, value: Formula, default: Formula) -> Check | None:
    """`premium * mod else 1` gives 1 where there is no mod, since `else` binds more loosely than arithmetic.

    The check fails in the cells where the brackets matter. `value` and `default` are the two sides as checked.
    """
    left, right = node.operands
    if node.span.source.library or {value.type, default.type} != {NUMBER}:
        return None
    return _default_of_last(node.span, left, value, default) or _default_is_first(node.span, right, value, default)


def _default_of_last(span: Span, written: tree.Expression, value: Formula, default: Formula) -> Check | None:
    apply, whole, tests, meant = partial(_applied, span), value, [], ""
    while isinstance(written, tree.Operation) and isinstance(value, Apply) and written.op in (*_NEUTRAL, "else"):
        op, (rest, value), written = written.op, value.operands, written.operands[1]
        # `x / x[previous year] else 1` and `premium * mod else premium` give a default for the whole.
        related = set(references(rest)) & set(references(value, default))
        number = default.value if isinstance(default, Constant) else None
        if op == "else" or related or isinstance(value, Constant) or (number == 0 and op in "*/"):
            continue
        test = apply("and", ops.exists(rest, span), apply("not", ops.exists(value, span)))
        if number != _NEUTRAL[op]:
            # Any other default is taken to be meant for the figures whose size it has.
            to_last, to_whole = (apply("abs", apply("-", default, _mean(each))) for each in (value, whole))
            test = apply("and", test, ops.compare("<", to_last, to_whole, span))
        tests.append(test)
        meant = ops.brief(written.span)
    if not tests:
        return None
    text, other = ops.brief(whole.span), ops.brief(default.span)
    unsound = apply("and", apply("not", ops.exists(whole, span)), ops.chain("or", tests, span))
    advice = f"For a default of `{meant}` alone, write `({meant} else {other})`; to keep it so, `({text}) else {other}`"
    message = f"`else {other}` takes the place of all of `{text}`. {advice}"
    return Check("warn", apply("not", unsound), message, span, lenient=True)


def _default_is_first(span: Span, written: tree.Expression, value: Formula, default: Formula) -> Check | None:
    """`mod else 1 * premium`. Nobody multiplies by 1, or adds to 0, on purpose."""
    op = ""
    while isinstance(written, tree.Operation) and written.op in _NEUTRAL:
        op, written = written.op, written.operands[0]
    if op not in ("+", "*") or not isinstance(written, tree.Number) or written.value != _NEUTRAL[op]:
        return None
    text, other = ops.brief(value.span), ops.brief(default.span)
    advice = f"Write `({text} else {written.text})` for a default of {written.text}; to keep it so, `else ({other})`"
    return warning(f"All of `{other}` is the default here, and is left out where `{text}` has a value. {advice}", span)


def _applied(span: Span, op: str, *operands: Formula) -> Formula:
    return ops.apply(op, operands, span)


def _mean(value: Formula) -> Formula:
    return Aggregate((), NUMBER, value.span, "average", value, value.dims) if value.dims else value
