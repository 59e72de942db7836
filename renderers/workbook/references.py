"""Cell references inside formula text.

A formula is put together before it is known which sheet and which pass it will stand in. Until then a reference is
held between control characters, which no quoted text in a formula contains.
"""

import re
from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from typing import NamedTuple

from xlsxwriter.utility import xl_col_to_name

_MARKED = re.compile("\x01([^\x02]*)\x02([^\x03]*)\x03")
column_name: Callable[[int], str] = cache(xl_col_to_name)


class Spot(NamedTuple):
    """A cell, counted from 0. On a loop's sheet the column is one of `THIS`, `PREVIOUS` and `LAST`."""

    sheet: str
    row: int
    column: int

    @property
    def text(self) -> str:
        return f"\x01{self.sheet}\x02{self.row},{self.column}\x03"

    def to(self, last: "Spot") -> str:
        """The range from this cell to another."""
        if last == self:
            return self.text
        return f"\x01{self.sheet}\x02{self.row},{self.column},{last.row},{last.column}\x03"


THIS, PREVIOUS, LAST = 0, -1, 1
Reference = tuple[str, tuple[int, ...]]
"""A sheet, and the row and column of a cell or of two corners."""


def stretches(*lists: Sequence[Spot]) -> list[list[str]]:
    """Lists of equal length, cut into ranges that run the same way in all of them. One list of ranges for each cut."""
    found, start, size = [], 0, len(lists[0])
    while start < size:
        end = start
        for down, across in ((1, 0), (0, 1)):
            while end + 1 < size and all(_follows(each[end], each[end + 1], down, across) for each in lists):
                end += 1
            if end > start:
                break
        found.append([each[start].to(each[end]) for each in lists])
        start = end + 1
    return found


def _follows(before: Spot, after: Spot, down: int, across: int) -> bool:
    return after == (before.sheet, before.row + down, before.column + across)


def split(formula: str) -> tuple[list[str], list[Reference]]:
    """The stretches of plain text, and the references between them."""
    parts = _MARKED.split(formula)
    numbers = (tuple(map(int, each.split(","))) for each in parts[2::3])
    return parts[::3], list(zip(parts[1::3], numbers, strict=True))


@cache
def prefix(sheet: str, home: str) -> str:
    if sheet == home:
        return ""
    return f"{sheet}!" if sheet.isalpha() and sheet.isascii() and len(sheet) > 3 else f"{quoted(sheet)}!"


def quoted(sheet: str) -> str:
    return "'" + sheet.replace("'", "''") + "'"


def address(numbers: tuple[int, ...], lock: str = "") -> str:
    pairs = zip(numbers[::2], numbers[1::2], strict=True)
    return ":".join(f"{lock}{column_name(column)}{lock}{row + 1}" for row, column in pairs)


def resolved(formula: str, home: str) -> str:
    """A formula that reads no loop's sheet, as written on the sheet `home`."""
    return _MARKED.sub(lambda found: prefix(found[1], home) + _address_of(found[2]), formula)


@lru_cache(maxsize=1 << 16)
def _address_of(numbers: str) -> str:
    row, column, *last = map(int, numbers.split(","))
    return address((row, column, *last)) if last else f"{column_name(column)}{row + 1}"
