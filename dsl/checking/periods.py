"""Periods in formulas: written ones, steps from one to another, and the dates and lengths that they have."""

from collections.abc import Sequence

from ..diagnostics import Span, error
from ..model.dimensions import ANY, DATE, NUMBER, TEXT, Type
from ..model.formulas import Apply, Constant, Formula, Own
from ..model.periods import EXAMPLES, period_code, read_period
from .workspace import spanning

CALLED = ("last_day", "months_in")
"""Functions whose result depends on a period's length, which only its type tells."""


def written_period(text: str, kind: Type, span: Span) -> Constant:
    days, months = read_period(text) or (0, 0)
    if months != kind.period:
        raise error(f"`{text}` is not {kind}.", span, f'Write it in quotes, as in "{EXAMPLES[kind.period]}".')
    return Constant((), kind, span, float(days), period_code(days, months))


def as_period(value: Formula, kind: Type, containing: bool = False) -> Formula:
    """Written text as a period. With `containing`, a date or a shorter period gives the one that it falls in."""
    if isinstance(value, Constant) and value.type in (TEXT, NUMBER):
        return written_period(value.text, kind, value.span)
    if containing and value.type.kind == "date" and value.type.period < kind.period:
        return _applied("period of", [value], kind.period, kind, value.span)
    return value


def on_periods(op: str, operands: Sequence[Formula], span: Span) -> Formula | None:
    """None if the function treats a period as it does its first day."""
    first, last = operands[0], operands[-1]
    kind = first.type if first.type.period else last.type
    a_year = kind.period == 12 and isinstance(last, Constant) and read_period(last.text) is not None
    if op in ("+", "-") and first.type.period and last.type in (NUMBER, ANY) and not a_year:
        return _applied("periods later" if op == "+" else "periods earlier", operands, kind.period, kind, span)
    if op in ("-", "min", "max", "at most", "at least"):
        first, last = (as_period(each, kind) for each in operands)
        if {first.type, last.type} <= {kind, ANY}:
            between = _applied("periods between", [first, last], kind.period, NUMBER, span)
            return between if op == "-" else Apply(between.dims, kind, span, op, (first, last))
    if op in ("year", "month", "first_day", "in_years", "add_months") and first.type.period:
        return None
    hint = "A period can step by whole periods. For a date, write first_day(period) or last_day(period)."
    raise error(f"This cannot be done with {kind}.", span, hint)


def period_function(name: str, operands: Sequence[Formula], span: Span) -> Formula:
    if len(operands) != 1:
        raise error(f"`{name}` is given the wrong number of values.", span, "It takes a period.")
    (value,) = operands
    if name == "months_in":
        dimension = value.dimension if isinstance(value, Own) else None
        step = dimension.every * (12 if dimension.kind == "numbers" else 1) if dimension else 0
        months = float(value.type.period or step)
        return Constant((), NUMBER, span, months, f"{months:g}") if months else Constant((), ANY, span, None, "absent")
    if not value.type.period and value.type != ANY:
        hint = "Declare its dimension as `years`, `halves`, `quarters` or `months`."
        raise error(f"`last_day` takes a period, but this is {value.type}.", value.span, hint)
    return _applied(name, [value], value.type.period, DATE, span)


def _applied(op: str, operands: Sequence[Formula], months: int, gives: Type, span: Span) -> Formula:
    length = Constant((), NUMBER, span, float(months), str(months))
    return Apply(spanning(*operands), gives, span, op, (*operands, length))
