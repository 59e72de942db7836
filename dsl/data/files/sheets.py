"""What every kind of workbook gives: its sheets as grids, and the ranges that it has named."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date, datetime

from attrs import field, frozen

from ... import limits
from ...diagnostics import error
from .grids import Cell, Document, Grid

ERROR_VALUES = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
"""By their numbers in the binary formats."""
_CORNER = r"\$?([A-Z]{1,3})?\$?([1-9][0-9]{0,8})?"
_END = 10**9


def column_number(letters: str) -> int:
    """A is 0."""
    return sum((ord(letter) - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters.upper()))) - 1


def column_letters(number: int) -> str:
    return (column_letters(number // 26 - 1) if number >= 26 else "") + chr(ord("A") + number % 26)


@frozen
class Area:
    """A rectangle of cells, ends included. Lines count from 1 and columns from 0."""

    top: int
    left: int
    bottom: int
    right: int
    sheet: str = ""

    @classmethod
    def parse(cls, text: str) -> "Area | None":
        """An address such as `B4:F9`, `B4:F`, `B:F` or `'Paid losses'!$B$4:$F$9`."""
        found = re.fullmatch(rf"(?:'(.+)'!|([^'!,]+)!)?{_CORNER}:{_CORNER}", text.strip(), re.IGNORECASE)
        if not found or not (found[3] or found[4]) or not (found[5] or found[6]):
            return None
        top, bottom = sorted((int(found[4] or 1), int(found[6] or _END)))
        left, right = sorted((column_number(found[3] or "A"), column_number(found[5]) if found[5] else _END))
        return cls(top, left, bottom, right, (found[1] or "").replace("''", "'") or found[2] or "")

    def __str__(self) -> str:
        return f"{column_letters(self.left)}{self.top}:{column_letters(self.right)}{self.bottom}"


@frozen
class NamedRange:
    name: str
    area: Area | None
    """None if the name stands for something other than one rectangle."""
    scope: str = ""
    """The sheet on which alone the name holds, if any."""


@frozen(eq=False)
class Workbook:
    visible: Mapping[str, bool]
    """By the name of each sheet, in order."""
    grid: Callable[[Document], Grid]
    """Reads the sheet that the document names."""
    ranges: Callable[[], Sequence[NamedRange]] = field(default=tuple)


def sheet_grid(
    document: Document,
    values: Iterable[Iterable[object]],
    shown: Iterable[tuple[int, int, str]],
    merges: Iterable[tuple[tuple[int, int], tuple[int, int]]],
) -> Grid:
    """`shown` has the row, column and text of cells that a spreadsheet shows otherwise than `values` has them."""
    rows = [[_cell(value) for value in row] for row in values]
    for row, column, text in shown:
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = text
    merged: dict[tuple[int, int], Cell] = {}
    for (top, left), (bottom, _) in merges:
        if top < len(rows) and left < len(rows[top]):
            merged |= {(row + 1, left): rows[top][left] for row in range(top + 1, min(bottom + 1, len(rows)))}
    return Grid(document, rows, range(1, len(rows) + 1), merged)


def _cell(value: object) -> Cell:
    if isinstance(value, bool):
        return "TRUE" if value else "FALSE"
    if isinstance(value, datetime):
        return value.date()
    return value if isinstance(value, str | float | int | date) else str(value)


def check_extent(height: int, width: int, document: Document) -> None:
    """calamine sets aside a sheet's whole rectangle at once, so its size is found first."""
    if height * width > limits.SHEET_CELLS:
        raise error(
            f"The sheet reaches to column {column_letters(width - 1)} and row {height:,}, "
            f"which is past the limit of {limits.SHEET_CELLS:,} cells.",
            document.place(),
            "Delete any stray cells far from the table, or save the table as CSV or Parquet.",
        )
