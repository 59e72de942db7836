"""How a cell's value is held in an array, and how it is written.

Every array is float64, and NaN marks an absent cell. A date is its days since 1970-01-01, yes is 1 and no is 0, a
member is its position in its dimension, and a text is its position in one list of all texts seen.
"""

from datetime import date
from threading import Lock

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Positions = NDArray[np.intp]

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
