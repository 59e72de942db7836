"""How a cell's value is held in an array, when two are equal, and the arithmetic of dates.

Every array is float64, and NaN marks an absent cell. A date is its days since 1970-01-01, yes is 1 and no is 0, a
member is its position in its dimension, and a text is its position in one list of all texts seen.
"""

from collections.abc import Callable
from datetime import date
from threading import Lock
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Positions = NDArray[np.intp]

RELATIVE_NOISE, ABSOLUTE_NOISE = 1e-13, 1e-14
"""Two numbers are equal when they differ by no more than either of these."""
_EPOCH = date(1970, 1, 1).toordinal()
FIRST_DAY, LAST_DAY = date.min.toordinal() - _EPOCH, date.max.toordinal() - _EPOCH

_texts: list[str] = []
_text_numbers: dict[str, int] = {}
_texts_lock = Lock()


def days_of(day: date) -> int:
    return day.toordinal() - _EPOCH


def date_of(days: float) -> date:
    return date.fromordinal(int(days) + _EPOCH)


def number_of_text(text: str) -> int:
    with _texts_lock:
        if text not in _text_numbers:
            _text_numbers[text] = len(_texts)
            _texts.append(text)
        return _text_numbers[text]


def all_texts() -> list[str]:
    """In the order of their numbers, which differ from one process to another."""
    return list(_texts)


def text_of(number: float) -> str:
    return _texts[int(number)]


def plain_number(value: float) -> str:
    """The shortest text that reads back as the same number: 500, 0.05."""
    return str(int(value)) if value == int(value) and abs(value) < 1e16 else repr(float(value))


def has_gaps(cells: Array) -> bool:
    """Whether any cell is NaN, found in one sweep and with no mask."""
    least = np.minimum.reduce(cells, None, initial=np.inf)
    return bool(least != least)


def equal(left: Array, right: Array) -> Mask:
    noise = np.maximum(np.maximum(np.abs(left), np.abs(right)) * RELATIVE_NOISE, ABSOLUTE_NOISE)
    return np.asarray(np.abs(left - right) <= noise)


def same(left: Array, right: Array) -> Mask:
    """As `equal`, but quicker for many cells, among which usually none is near another without being the very same."""
    if max(left.size, right.size) > 4_096 and left.size and right.size:
        noise = max(abs(left.min()), abs(left.max()), abs(right.min()), abs(right.max())) * RELATIVE_NOISE
        exact, gap = left == right, left - right
        near = np.abs(gap, out=gap) <= max(noise, ABSOLUTE_NOISE)
        if not has_gaps(gap) and np.count_nonzero(near) == np.count_nonzero(exact):
            return np.asarray(exact)
    return equal(left, right)


def whole(number: Array) -> Array:
    """The whole number that each cell equals, or NaN."""
    return np.where(equal(number, np.rint(number)), np.rint(number), np.nan)


def tabulated(function: Callable[[Array], NDArray[Any]], cells: Array) -> NDArray[Any]:
    """A cell-by-cell function. Many whole numbers in a short range, such as dates, take it from a table."""
    if cells.size >= 4_096 and (first := cells.item(0)) == np.floor(first):
        low, high = cells.min(), cells.max()
        if high - low < cells.size // 4 and abs(low) < 1e15 and (np.floor(cells) == cells).all():
            return np.asarray(function(np.arange(low, high + 1)).take((cells - low).astype(np.intp), mode="clip"))
    return function(cells)


def year_of(days: Array) -> Array:
    return tabulated(lambda each: np.floor(_split(each)[0] / 12) + 1970, days)


def month_of(days: Array) -> Array:
    return tabulated(lambda each: _split(each)[0] % 12 + 1, days)


def day_of(days: Array) -> Array:
    return tabulated(lambda each: _split(each)[1], days)


def date_from(year: Array, month: Array, day: Array) -> Array:
    return _first_day((whole(year) - 1970) * 12 + whole(month) - 1) + whole(day) - 1


def add_months(days: Array, count: Array) -> Array:
    """The same day of a later month, or that month's last day if it is too short."""

    def later(some: Array) -> Array:
        months, day = _split(some)
        return np.asarray(
            np.minimum(_first_day(months + whole(count)) + day, _first_day(months + whole(count) + 1)) - 1
        )

    return tabulated(later, days) if count.size == 1 else later(days)


def period_of(days: Array, months: Array) -> Array:
    """The first day of the period of so many months that a day is in."""
    return tabulated(lambda each: _first_day(_split(each)[0] // months * months), days)


def months_between(later: Array, earlier: Array) -> Array:
    return np.asarray(_split(later)[0] - _split(earlier)[0])


def in_years(days: Array) -> Array:
    """2020-07-01 is 2020.5: every month counts as a twelfth, and its days share that equally."""
    months, day = _split(days)
    return np.asarray(1970 + (months + (day - 1) / (_first_day(months + 1) - _first_day(months))) / 12)


def _split(days: Array) -> tuple[Array, Array]:
    """Months since January 1970, and the day of the month."""
    known = np.nan_to_num(days).astype(np.int64).astype("datetime64[D]")
    months = known.astype("datetime64[M]")
    return months.astype(np.int64) + days * 0, (known - months).astype(np.int64) + 1 + days * 0


def _first_day(months: Array) -> Array:
    known = np.clip(np.nan_to_num(months), -1e6, 1e6).astype(np.int64).astype("datetime64[M]")
    return np.where(months == np.rint(months), known.astype("datetime64[D]").astype(np.int64), np.nan)
