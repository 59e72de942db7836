"""Dates as people and spreadsheets write them."""

import re
from collections.abc import Sequence
from datetime import date

import numpy as np

from ...diagnostics import ReviewError
from ...model.cells import Array, date_of, days_of
from ..files.grids import Cell, Field, as_text
from .spellings import NEITHER, TwoWays, examples, shown_way, unclear

ORDERS = ("day", "month")

_NAMES = "January February March April May June July August September October November December".split()  # noqa: SIM905
_MONTHS = {name[:size].lower(): month for month, name in enumerate(_NAMES, 1) for size in (3, 9)} | {"sept": 9}
_TIME = re.compile(r"(t|,? +)\d\d?:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)? ?(z|utc|[+-]\d\d(:?\d\d)?)?$")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +")
_YEAR_FIRST = re.compile(r"(\d{4})([-/. ])(\d\d?|[a-z]+)\2(\d\d?)|(\d{4})(\d\d)(\d\d)", re.ASCII)
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)", re.ASCII)
_DAY_NAME = re.compile(r"(\d\d?)(?:st|nd|rd|th)?[-/. ]*([a-z]+)[-/., ]*(\d{4}|\d\d)", re.ASCII)
_NAME_DAY = re.compile(r"([a-z]+)[-/. ]*(\d\d?)(?:st|nd|rd|th)?[-/., ]+(\d{4}|\d\d)", re.ASCII)


def _days(year: str, month: str, day: str) -> float:
    number = int(year)
    if len(year) == 2:
        # Versions of Excel put 30 to 49 in different centuries.
        if 30 <= number < 50:
            return np.nan
        number += 2000 if number < 30 else 1900
    try:
        return days_of(date(number, _MONTHS.get(month) or int(month), int(day))) if number >= 1000 else np.nan
    except ValueError:
        return np.nan


def both_ways(cell: Cell) -> tuple[float, float]:
    """A cell's date with the day first, and with the month first. A time of day is dropped."""
    if isinstance(cell, date):
        return days_of(cell), days_of(cell)
    text = _WEEKDAY.sub("", _TIME.sub("", as_text(cell)[:100].lower().replace("–", "-").replace("‑", "-")))
    if found := _YEAR_LAST.fullmatch(text):
        return _days(found[4], found[3], found[1]), _days(found[4], found[1], found[3])
    if found := _YEAR_FIRST.fullmatch(text):
        days = _days(*(found.group(1, 3, 4) if found[1] else found.group(5, 6, 7)))
    elif found := _DAY_NAME.fullmatch(text):
        days = _days(found[3], found[2], found[1])
    elif found := _NAME_DAY.fullmatch(text):
        days = _days(found[3], found[1], found[2])
    else:
        return NEITHER
    return days, days


def read_dates(fields: Sequence[Field], declared: str) -> list[Array]:
    """Each field's dates, NaN where a cell is none."""
    columns = [TwoWays.of(field, both_ways) for field in fields]
    way, _ = shown_way(columns, ("the day first", "the month first"), ORDERS.index(declared) if declared else None)
    if way is None and (open_cells := examples(columns, lambda column: column.unclear)):
        field, row = open_cells[0]
        days = map(date_of, both_ways(field.coded[row]))
        readings = " or ".join(f"{day.day} {_NAMES[day.month - 1]} {day.year}" for day in days)
        raise ReviewError(unclear(open_cells[0], readings, "`read dates day first` or `read dates month first`"))
    return [column.read(way or 0) for column in columns]


def date_hint(text: str) -> str:
    """The next step for a cell that is not a date."""
    if re.fullmatch(r"[0-9]{5}(\.[0-9]+)?", text):
        return "It looks like Excel's serial number for a date. Format the column as dates and save the file again."
    if re.fullmatch(r"\w+[-/. ]\w+[-/., ]+[34][0-9]", text):
        return "Its century is unclear. Write the year in full."
    return "Write a day of the calendar in full, as in 2024-01-31, 1/31/2024 or 31 Jan 2024."
