"""Dates as people and spreadsheets write them."""

import re
from collections.abc import Mapping
from datetime import date
from functools import lru_cache, partial

import numpy as np

from ...diagnostics import ReviewError
from ...model.cells import Array, date_of, days_of
from ...model.periods import EXAMPLES, LENGTHS, NOUNS, read_period
from ..files.grids import Cell, Field, as_text
from .spellings import NEITHER, TwoWays, examples, shown_way, unclear

ORDERS = ("day", "month")

_NAMES = "January February March April May June July August September October November December".split()  # noqa: SIM905
_MONTHS = {name[:size].lower(): month for month, name in enumerate(_NAMES, 1) for size in (3, 9)} | {"sept": 9}
_ZONE = r"(?: ?(?:z|utc|gmt|[a-z]{1,2}[sd]t|cet)? ?(?:[+-]\d\d?(?::?\d\d)?)?| [a-z]+/[a-z_]+)"
# As SAS, Oracle, DB2 and SQL Server write it too: 07MAR2022:14:30:05, 07-MAR-22 02.30.05 PM, 2022-03-07-14.30.05.
_TIME = re.compile(
    r"(?:(?:t|,? +|(?<=[a-z]\d\d):|(?<=\d{4}):)\d\d?:\d\d(?::\d\d(?:[.,:]\d+)?)?"
    r"|(?<=\d)[ -]\d\d?\.\d\d\.\d\d(?:[.,]\d+)?|(?<=^\d{8})[t ]?(?:[01]\d|2[0-3])[0-5]\d[0-5]\d(?:\.\d+)?)"
    rf" ?(?:[ap]m)?{_ZONE}(?=(?: \d{{4}})?$)"
)
_PLAIN = re.compile(r"(\d{4})-(\d\d)-(\d\d)", re.ASCII)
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


@lru_cache(maxsize=65_536)
def both_ways(cell: Cell, months: int = 0) -> tuple[float, float]:
    """A cell with the day first and with the month first: its date, or the first day of its period of so many months.

    Among dates, a month or quarter stands for its first day. Among periods, a date stands for the one that it is in.
    """
    text = "" if isinstance(cell, date) else as_text(cell)[:100]
    if not months and (found := _PLAIN.fullmatch(text)):
        return (_days(*found.groups()),) * 2
    first, length = read_period(text) or (np.nan, 0)
    if months and length:
        return (first, first) if length == months else NEITHER
    ways = _days_both_ways(cell)
    if months:
        return _period_start(ways[0], months), _period_start(ways[1], months)
    # `Jan-20` could be a day without its year, and `200111` one with a short year.
    if np.isnan(ways).all() and 0 < length < 12 and not text.isdigit() and re.search(r"\d{4}|[qQ]", text):
        return first, first
    return ways


def _period_start(days: float, months: int) -> float:
    if days != days:
        return days
    day = date_of(days)
    return days_of(date(day.year, (day.month - 1) // months * months + 1, 1))


def _days_both_ways(cell: Cell) -> tuple[float, float]:
    """A cell's date with the day first, and with the month first. A time of day is dropped."""
    if isinstance(cell, date):
        return days_of(cell), days_of(cell)
    text = " ".join(as_text(cell)[:100].lower().replace("–", "-").replace("‑", "-").split())
    text = _WEEKDAY.sub("", _TIME.sub("", text))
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


def read_dates(fields: Mapping[Field, int], declared: str) -> tuple[list[Array], str]:
    """Each field's dates or periods of so many months, NaN where a cell is none; and which order they have."""
    columns = [TwoWays.of(field, partial(both_ways, months=months)) for field, months in fields.items()]
    way, _ = shown_way(columns, ("the day first", "the month first"), ORDERS.index(declared) if declared else None)
    if way is None and (open_cells := examples(columns, lambda column: column.unclear)):
        field, row = open_cells[0]
        days = map(date_of, both_ways(field.coded[row]))
        readings = " or ".join(f"{day.day} {_NAMES[day.month - 1]} {day.year}" for day in days)
        raise ReviewError(unclear(open_cells[0], readings, "`read dates day first` or `read dates month first`"))
    return [column.read(way or 0) for column in columns], ORDERS[way or 0]


def period_problem(text: str, months: int) -> tuple[str, str]:
    """What a cell is, if not a period of so many months, and the next step."""
    noun, length = NOUNS[months], (read_period(text[:100]) or (0, 0))[1]
    if not length:
        hint = f"Write it as in {EXAMPLES[months]}, or give a date in the {noun}."
        return f"not a {noun}", date_hint(text) if re.fullmatch(r"[3-9][0-9]{4}(\.[0-9]+)?", text) else hint
    kind = next(word for word, each in LENGTHS.items() if each == length)
    hint = f"Correct the cell or, if the table goes by {kind}, read it into a dimension of `{kind}`"
    return f"a {NOUNS[length]}, not a {noun}", hint + (" and sum that in a rule." if length < months else ".")


def date_hint(text: str) -> str:
    """The next step for a cell that is not a date."""
    if re.fullmatch(r"[0-9]{5}(\.[0-9]+)?", text):
        return "It looks like Excel's serial number for a date. Format the column as dates and save the file again."
    if re.fullmatch(r"\w+[-/. ]\w+[-/., ]+[34][0-9]", text):
        return "Its century is unclear. Write the year in full."
    return "Write a day of the calendar in full, as in 2024-01-31, 1/31/2024 or 31 Jan 2024."
