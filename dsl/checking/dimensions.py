"""Dimension declarations and rounding tiers."""

from calendar import monthrange
from collections import Counter
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import Any

from .. import limits
from ..diagnostics import error
from ..model.cells import date_of
from ..model.dimensions import Dimension, Dims, Type
from ..model.formulas import Tiers
from ..model.periods import LENGTHS, period_code, periods_from
from ..model.program import in_words
from ..syntax import tree
from .periods import written_period


def build_dimension(name: str, statement: tree.Dimension, parts: Dims, room: int) -> Dimension:
    """`room` is how many more members the review may generate."""
    written = [member for member, _ in statement.members] or list(statement.range or ())
    if months := LENGTHS.get(statement.kind) or max((each.period for each in parts), default=0):
        return _of_periods(name, statement, written, parts, months)
    kind: Any = statement.kind or (parts[0].kind if parts else _kind_of(written))
    every = statement.every.value if statement.every else 0.0
    _check_form(statement, kind, written, parts)
    if statement.range:
        listed = [(code, "") for code in _generate(statement, *statement.range, room)]
        every = every or 1.0
    else:
        listed = [(code_of(member), label) for member, label in statement.members]
        _check_distinct(written, kind)
    ordered = statement.ordered or kind in ("numbers", "dates")
    label = statement.label or in_words(name)
    return Dimension(
        name, kind, statement.span, label, statement.comment, ordered, tuple(listed), statement.file, every, parts
    )


def _of_periods(
    name: str, statement: tree.Dimension, written: list[tree.Expression], parts: Dims, months: int
) -> Dimension:
    span, kind = statement.name.span, Type("date", period=months)
    if (
        statement.every
        or sum(map(bool, (written, parts, statement.file))) > 1
        or any(e.period != months for e in parts)
    ):
        hint = "Periods are of one length, and need no `every`. List them, or let the tables give them."
        raise error("This dimension's periods are not clear.", span, hint)
    found = [written_period(code_of(each), kind, each.span) for each in written]
    _check_distinct([tree.Text(each.span, each.text) for each in found if not statement.range], "codes")
    listed = [(each.text, label) for each, (_, label) in zip(found, statement.members, strict=False)]
    if statement.range:
        first, last = (float(each.value or 0) for each in found)
        if not (listed := [(period_code(each, months), "") for each in periods_from(first, last, months)]):
            raise error("This range runs backwards.", span, "Go from the earliest period to the latest.")
    label, comment = statement.label or in_words(name), statement.comment
    return Dimension(
        name, "dates", statement.span, label, comment, True, tuple(listed), statement.file, months, parts, months
    )


def code_of(member: tree.Expression) -> str:
    """A member as keys spell it."""
    assert isinstance(member, tree.Name | tree.Text | tree.Number | tree.Date)
    if isinstance(member, tree.Number):
        return repr(member.value) if "%" in member.text else member.text.replace("_", "").removeprefix("+")
    return member.text


def _kind_of(written: list[tree.Expression]) -> str:
    if written and all(isinstance(each, tree.Date) for each in written):
        return "dates"
    padded = any(len(code) > 1 and code[0] == "0" and code.isdigit() for code in map(code_of, written))
    return "numbers" if written and not padded and all(isinstance(each, tree.Number) for each in written) else "codes"


def _check_form(statement: tree.Dimension, kind: str, written: list[tree.Expression], parts: Dims) -> None:
    span = statement.name.span
    if sum(map(bool, (written, parts, statement.file, kind == "records"))) > 1:
        hint = "List them, read them `from` a file, or make them `records`, but only one of these."
        raise error("This dimension is given its members in two ways.", span, hint)
    if any(part.kind != kind or kind == "records" for part in parts):
        raise error("The parts of a union must be of one kind.", span, "Join all codes, all numbers or all dates.")
    wanted = {"numbers": tree.Number, "dates": tree.Date}.get(kind, tree.Number if statement.range else tree.Expression)
    for member in written:
        if not isinstance(member, wanted):
            raise error(f"This member does not belong among {kind}.", member.span, "Correct it, or declare `codes`.")
    if statement.every or (statement.range and kind == "dates"):
        step = statement.every.value if statement.every else 0
        whole = kind != "dates" or step == int(step)
        regular = kind in ("numbers", "dates") or statement.range
        if step <= 0 or not whole or statement.months != (kind == "dates") or not regular:
            hint = "Write `numbers every 12`, or `dates every 3 months`."
            raise error("This dimension's spacing is not clear.", span, hint)


def _check_distinct(written: list[tree.Expression], kind: str) -> None:
    seen: Counter[object] = Counter()
    for member in written:
        identity = member if kind == "numbers" else code_of(member)
        seen[identity] += 1
        if seen[identity] > 1:
            raise error(f"The member `{code_of(member)}` is listed twice.", member.span, "Remove one of them.")


def _generate(statement: tree.Dimension, first: tree.Expression, last: tree.Expression, room: int) -> list[str]:
    step = Decimal(code_of(statement.every)) if statement.every else Decimal(1)
    if isinstance(first, tree.Date) and isinstance(last, tree.Date):
        start, end = date_of(first.days), date_of(last.days)
        months = range(start.year * 12 + start.month - 1, end.year * 12 + end.month, int(step))
        _check_room(len(months), room, statement)
        codes = [_same_day(start, *divmod(month, 12)).isoformat() for month in months]
        reaches = bool(codes) and codes[-1] == end.isoformat()
    else:
        low, high = Decimal(code_of(first)), Decimal(code_of(last))
        steps = (high - low) / step
        _check_room(steps + 1, room, statement)
        width = len(code_of(first)) if _kind_of([first]) == "codes" else 0
        codes = [f"{low + step * index:f}".zfill(width) for index in range(max(int(steps), 0) + 1)]
        reaches = steps >= 0 and steps == int(steps)
    if not reaches:
        hint = "Go from the lowest member to the highest, in whole steps."
        raise error("This range does not end on its last member.", first.span.through(last.span), hint)
    return codes


def _check_room(members: Decimal | int, room: int, statement: tree.Dimension) -> None:
    if members > room:
        message = f"The review's ranges would have more than {limits.GENERATED_MEMBERS:,} members in all."
        raise error(message, statement.name.span, "Use a shorter range or a larger step.")


def _same_day(start: date, year: int, months: int) -> date:
    length = monthrange(year, months + 1)[1]
    at_month_end = start.day == monthrange(start.year, start.month)[1]
    return date(year, months + 1, length if at_month_end else min(start.day, length))


def build_tiers(name: str, statement: tree.Tiers, in_example: bool) -> Tiers:
    hint = "Write tiers as `below 10: 0.01, below 100: 0.1, otherwise: 1`, with rising bounds and steps above zero."
    body, bounds, steps = statement.body, [], []
    if body.value or body.clauses:
        raise error("These tiers are not in the usual form.", body.span, hint)
    for branch in body.branches:
        match branch.heading, branch.value, branch is body.branches[-1]:
            case (tree.Name(text="below"), tree.Number(value=bound)), tree.Number(value=step), False if step > 0:
                bounds.append(bound)
            case (tree.Name(text="otherwise"),), tree.Number(value=step), True if step > 0:
                pass
            case _:
                raise error("This tier is not in the usual form.", branch.span, hint)
        steps.append(step)
    if any(low >= high for low, high in pairwise([0.0, *bounds])):
        raise error("The bounds of these tiers do not rise.", body.span, hint)
    return Tiers(name, tuple(bounds), tuple(steps), statement.span, statement.comment, in_example)
