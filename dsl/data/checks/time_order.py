"""Codes such as `Q1 2022` in an `ordered` dimension, which would sort out of time order as text."""

import re
from collections.abc import Sequence
from itertools import pairwise

from ...diagnostics import Diagnostic
from ...model.dimensions import Dimension
from ...model.periods import read_period
from ..columns.dates import both_ways
from ..files.grids import quoted

_LIKE_A_CLASS = re.compile(r"[A-Za-z][-_]?[0-9]{3}|[0-9]+[-_]?[HhSs][-_]?[0-9]{1,2}|[Ss].?[0-9].?[0-9]{2}|[0-9]+")
_MOST = 5_000


def _times(code: str) -> tuple[float, float]:
    """When a code is, with the day first and with the month first. NaN if it may well be a plain code."""
    if _LIKE_A_CLASS.fullmatch(code):
        return both_ways("")
    period = read_period(code[:100])
    return (period[0], period[0]) if period else both_ways(code)


def in_time_order(codes: list[str]) -> list[str]:
    """The codes as they are, unless all are periods or dates that can run in just one order."""
    if not codes or len(codes) > _MOST or all(each != each for each in _times(codes[0])):
        return codes
    ways = [way for way in zip(*map(_times, codes), strict=True) if all(each == each for each in way)]
    orders = {tuple(sorted(range(len(codes)), key=way.__getitem__)) for way in ways}
    return [codes[at] for at in orders.pop()] if len(orders) == 1 else codes


def order_warnings(dimension: Dimension, codes: Sequence[str]) -> list[Diagnostic]:
    """For codes that are mostly times, or the names of months, and still run backwards somewhere."""
    if len(codes) > _MOST:
        return []
    times = {code: _times(f"{code} 2000" if code.isalpha() else code) for code in codes}
    for way in (1, 0):
        known = [(code, each[way]) for code, each in times.items() if each[way] == each[way]]
        back = [(one, other) for (one, a), (other, b) in pairwise(known) if a > b]
        if 2 * len(known) > len(codes) and len(known) >= sum(each[1 - way] == each[1 - way] for each in times.values()):
            hint = "Declare it with `years`, `halves`, `quarters`, `months` or `dates`, or list its members in order."
            return [
                Diagnostic(
                    f"The members are out of time order: {dimension.short} has {quoted(one)} before {quoted(other)}.",
                    dimension.span,
                    hint,
                    severity="warning",
                )
                for one, other in back[:1]
            ]
    return []
