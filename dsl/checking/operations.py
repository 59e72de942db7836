"""The types of operators and functions, and the making of cell-by-cell formulas."""

from collections.abc import Sequence

from attrs import evolve

from ..diagnostics import Span, did_you_mean, error, listing
from ..model.cells import plain_number
from ..model.dimensions import ANY, DATE, NUMBER, TEXT, YES_NO, Dimension, Type
from ..model.formulas import Apply, Branch, Cases, Constant, Convert, Formula
from ..model.functions import FUNCTIONS, Arithmetic, Logic
from .periods import as_period, on_periods
from .workspace import spanning

CALLED = tuple(name for name, each in FUNCTIONS.items() if isinstance(each, Arithmetic) and each.by_name)
"""The functions that rules call by name."""
_HINTS = {
    "yes/no": "To turn yes or no into a number, write if(condition, 1, 0).",
    "date": "Use year(), month() or day() to take a number from a date.",
    "member": "Codes are not numbers. Declare the dimension as `numbers`, or look a figure up with the code.",
    "text": "Remove the quotes, or declare the column as a number.",
    "number": "Compare it with something, as in `x > 0`, or use a figure of the right type.",
}
_DATE_HINT = "Write a date as 2025-07-01, make one with date(year, month, day), or read its column `as date`."


def constant(value: bool | None, span: Span) -> Constant:
    if value is None:
        return Constant((), ANY, span, None, "absent")
    return Constant((), YES_NO, span, float(value), "yes" if value else "no")


def known(formula: Formula) -> bool | None:
    """Yes or no, if the formula is that whatever the data."""
    return bool(formula.value) if isinstance(formula, Constant) and formula.type == YES_NO else None


def expect(formula: Formula, wanted: Type, role: str) -> Formula:
    if formula.type not in (wanted, ANY):
        message = f"`{brief(formula.span)}` is {formula.type}, but {role} must be {wanted}."
        raise error(message, formula.span, type_hint(formula.type, wanted))
    return formula


def type_hint(found: Type, wanted: Type) -> str:
    if found.period or wanted.period:
        return "A period steps by whole periods, and first_day(), last_day() and year() give its dates and its year."
    return _DATE_HINT if wanted == DATE else _HINTS[found.kind]


def brief(span: Span) -> str:
    text = " ".join(span.text.split())
    return text if len(text) <= 60 else f"{text[:57]}..."


def apply(op: str, operands: Sequence[Formula], span: Span) -> Formula:
    function = FUNCTIONS[op]
    forms = list(function.types)
    if len(operands) != len(forms[0]) - 1:
        takes = listing([str(each) for each in forms[0][:-1]])
        raise error(f"`{op}` is given the wrong number of values.", span, f"It takes {takes}.")
    if any(each.type.period for each in operands) and (found := on_periods(op, operands, span)):
        return found
    if op == "in_years" and operands[0].type == NUMBER:
        return operands[0]
    if op == "in_years" and operands[0].type.kind == "member":
        return constant(None, span)
    for position, operand in enumerate(operands):
        fitting = [form for form in forms if operand.type.kind in (form[position].kind, "any")]
        if not fitting:
            written = f"{op}()" if op in CALLED else "-" if op == "negative" else op
            expect(operand, forms[0][position], f"for `{written}` it")
        forms = fitting
    if None not in (values := [known(each) for each in operands]):
        if isinstance(function, Logic):
            return constant(any(values) if function.deciding else all(values), span)
        return constant(not values[0], span)
    undecided = len({form[-1] for form in forms}) > 1
    if undecided and any(isinstance(each, Constant) and each.value is None for each in operands):
        return constant(None, span)
    result = ANY if undecided and op not in "+-" else forms[0][-1]
    return Apply(spanning(*operands), result, span, op, tuple(operands))


def chain(op: str, operands: Sequence[Formula], span: Span) -> Formula:
    result = operands[0]
    for operand in operands[1:]:
        result = apply(op, [result, operand], span)
    return result


def whole_count(word: str, count: Formula) -> Formula:
    """What follows `latest`, `dropping` or `at most` in a loop, so that it is a whole number or a fault."""
    value = count.value if isinstance(count, Constant) else None
    sound = isinstance(value, float) and value >= 1 and value.is_integer()
    return count if sound else Apply(count.dims, NUMBER, count.span, word, (count,))


def exists(formula: Formula, span: Span) -> Formula:
    if isinstance(formula, Constant):
        return constant(formula.value is not None, span)
    return Apply(formula.dims, YES_NO, span, "exists", (formula,))


def fallback(first: Formula, second: Formula, span: Span) -> Formula:
    kind, (first, second) = common_type([first, second])
    if isinstance(first, Constant):
        return second if first.value is None else first
    return Apply(spanning(first, second), kind, span, "else", (first, second))


def compare(op: str, left: Formula, right: Formula, span: Span) -> Formula:
    if left.type.dimension and right.type.dimension and left.type != right.type:
        left, right = (Convert(each.dims, TEXT, each.span, each) for each in (left, right))
    kind, (left, right) = common_type([left, right])
    if (
        op not in ("=", "<>")
        and kind.kind not in ("number", "date", "any")
        and not (kind.dimension and kind.dimension.ordered)
    ):
        raise error(f"`{brief(left.span)}` is {kind}, which has no order.", span, "Compare it with = or <>.")
    if kind == TEXT and isinstance(left, Constant) and isinstance(right, Constant):
        return constant((left.value == right.value) == (op == "="), span)
    return Apply(spanning(left, right), YES_NO, span, op, (left, right))


def cases(branches: Sequence[Branch], span: Span) -> Formula:
    if not branches:
        return constant(None, span)
    if branches[0].condition is None and not branches[0].reason:
        return branches[0].value
    kind, values = common_type([each.value for each in branches])
    dims = spanning(*values, *(each.condition for each in branches))
    return Cases(dims, kind, span, tuple(evolve(each, value=v) for each, v in zip(branches, values, strict=True)))


def only_where(value: Formula, condition: Formula, span: Span) -> Formula:
    return value if known(condition) else cases([Branch(condition, value, span)], span)


def common_type(formulas: Sequence[Formula]) -> tuple[Type, list[Formula]]:
    """The type that values must share, with written codes turned into members where the others are members."""
    typed = [each for each in formulas if each.type != ANY]
    leader = next((each for each in typed if each.type.dimension or each.type.period), typed[0] if typed else None)
    if leader is None:
        return ANY, list(formulas)
    dimension = leader.type.dimension
    result = [as_member(each, dimension) if dimension else each for each in formulas]
    result = [as_period(each, leader.type) for each in result] if leader.type.period else result
    for each in result:
        if each.type not in (leader.type, ANY):
            message = f"`{brief(each.span)}` is {each.type}, but `{brief(leader.span)}` is {leader.type}."
            raise error(message, each.span, "Values that are compared, or that stand in for each other, need one type.")
    return leader.type, result


def as_member(formula: Formula, dimension: Dimension) -> Formula:
    """A code, given as text, a written number or another dimension's member, as a member of this dimension."""
    if formula.type in (dimension.type, ANY) or dimension.type.dimension is None:
        return formula
    if isinstance(formula, Constant) and formula.type != YES_NO:
        return member(formula.value if isinstance(formula.value, str) else formula.text, dimension, formula.span)
    if formula.type == YES_NO:
        return formula
    return Convert(formula.dims, dimension.type, formula.span, formula)


def member(code: str, dimension: Dimension, span: Span) -> Constant:
    """A written member. One of a dimension that the data supplies is checked once the data is read."""
    if dimension.listed and code not in dimension.listed_codes:
        codes = list(dimension.listed_codes)
        hint = did_you_mean(code, codes, f"Its members are {listing(codes)}.")
        raise error(f"`{code}` is not a member of {dimension.short}.", span, hint)
    return Constant((), dimension.type, span, code, code)


def check_listed(value: Formula, dimension: Dimension) -> None:
    """A written number that is no member of a listed dimension is a slip."""
    number = (
        value.value
        if isinstance(value, Constant) and (dimension.kind == "numbers" or dimension.period) and dimension.listed
        else None
    )
    if isinstance(number, float) and number not in dimension.listed_values:
        message = (
            f"{brief(value.span) if dimension.period else plain_number(number)} is not a member of {dimension.short}."
        )
        raise error(message, value.span, f"Its members are {listing(list(dimension.listed_codes))}.")


def shorts(dimensions: Sequence[Dimension]) -> str:
    return listing([each.short for each in dimensions]) or "no dimension"
