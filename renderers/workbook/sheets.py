"""The workbook in memory: sheets of cells, before any file is written."""

import math
import re
from enum import IntEnum
from typing import NamedTuple

from attrs import define, field

from ...dsl.diagnostics import error
from ...dsl.evaluation.spelling import AllMembers, to_python
from ...dsl.model.dimensions import Type
from .number_formats import DAYS_TO_1970
from .references import Spot

MOST_ROWS, MOST_COLUMNS, LONGEST_FORMULA, LONGEST_NAME = 1_048_576, 16_384, 8_192, 31
ROW_HEIGHT, _LINE_HEIGHT, _TALLEST = 13.5, 12.2, 409
_TYPE_SIZES = {"title": 1.6, "section": 1.25, "subsection": 1.1, "subhead": 0.8}
"""Against the usual type."""
Stored = float | str | bool


class Part(IntEnum):
    """The kinds of sheet, in the order of their tabs."""

    COVER, INPUTS, EXHIBITS, CALCULATION, LOOPS, WORKINGS, CHECKS, LISTS = range(8)


class Content(NamedTuple):
    """A value, or a formula and its cached value. `style` is one or more names from writer.py."""

    value: Stored
    style: str = ""
    formula: str = ""
    number_format: str = ""


@define(eq=False)
class Sheet:
    name: str
    part: Part
    title: str = ""
    cells: dict[tuple[int, int], Content] = field(factory=dict)
    widths: dict[int, float] = field(factory=dict)
    heights: dict[int, float] = field(factory=dict)
    merges: list[tuple[int, int, int, int]] = field(factory=list)
    """First row, first column, last row and last column."""
    links: dict[tuple[int, int], Spot] = field(factory=dict)
    alarms: list[tuple[int, int]] = field(factory=list)
    """Cells that turn red unless they say OK."""
    frozen: tuple[int, int] = (0, 0)
    breaks: list[int] = field(factory=list)
    charts: list["Plot"] = field(factory=list)
    end: int = 0
    """The first row that is free."""

    def put(self, row: int, column: int, content: Content) -> Spot:
        if row >= MOST_ROWS or column >= MOST_COLUMNS:
            hint = "Excel holds 1,048,576 rows of 16,384 columns. Leave `xlsx` out of --format, and use `csv`."
            raise error(f"The review is too large for a workbook: the sheet `{self.name}` is full.", hint=hint)
        self.cells[row, column] = content
        if row >= self.end:
            self.end = row + 1
        return Spot(self.name, row, column)

    def line(self, *texts: str, style: str = "", gap: int = 0) -> int:
        """Write a row of texts below all else, and give its number."""
        row = self.end + gap
        for column, text in enumerate(texts):
            self.put(row, column, Content(text, style))
        return row

    def fit(self, row: int, first: int, last: int | None = None) -> None:
        """Make a row tall enough for a text. Spreadsheets do not all do so on opening, and none for merged cells."""
        content = self.cells[row, first]
        styles = content.style.split()
        scale = max([_TYPE_SIZES.get(each, 0) for each in styles], default=0) or 1.0
        width = sum(self.widths.get(each, 9) for each in range(first, (last or first) + 1)) / scale
        room = width * (0.95 if {"head", "bold", "total"} & set(styles) else 1.05)
        wraps = {"wrap", "head", "subhead"} & set(styles)
        lines = sum(_lines(each, room) for each in str(content.value).split("\n")) if wraps else 1
        if (height := lines * _LINE_HEIGHT * scale + 1) > self.heights.get(row, ROW_HEIGHT):
            self.heights[row] = min(height, _TALLEST)


class Plot(NamedTuple):
    """A chart at `row`. On the sheet `source`, its labels and then its series run down from `first` to `last`."""

    row: int
    source: str
    first: int
    last: int
    drawn: tuple[str, ...]
    number_format: str = ""


@define(eq=False)
class Sheets:
    _by_name: dict[str, Sheet] = field(factory=dict)

    @property
    def all(self) -> list[Sheet]:
        """In the order of their tabs."""
        return sorted(self._by_name.values(), key=lambda each: each.part)

    def named(self, name: str) -> Sheet:
        return self._by_name[name]

    def remove(self, sheet: Sheet) -> None:
        del self._by_name[sheet.name]

    def add(self, wanted: str, part: Part, title: str = "", note: str = "") -> Sheet:
        """A new sheet, under the nearest name that Excel allows and no other sheet has."""
        stem = " ".join(re.sub(r"[\[\]:*?/\\'\"!\x00-\x1f\ud800-\udfff\ufffe\uffff]", " ", wanted).split()) or "Sheet"
        taken = {"history", *(each.name.lower() for each in self.all)}
        name, count = _cut(stem, LONGEST_NAME), 1
        while name.lower() in taken:
            count += 1
            name = f"{_cut(stem, LONGEST_NAME - len(str(count)) - 1)} {count}"
        sheet = self._by_name[name] = Sheet(name, part, title)
        if title:
            sheet.line(title, style="title")
            sheet.line(note, style="note")
        return sheet


def _lines(text: str, width: float) -> int:
    lines, used = 1, 0.0
    for word in text.replace("-", "- ").split():
        if used and used + len(word) > width:
            lines, used = lines + 1, 0
        more, used = divmod(used + len(word) - 0.01, width)
        lines, used = lines + int(more), used + 1
    return lines


def _cut(text: str, length: int) -> str:
    """Excel counts in UTF-16."""
    return text.encode("utf-16-le")[: 2 * length].decode("utf-16-le", "ignore").strip()


def stored(cell: float, kind: Type, members: AllMembers) -> Stored:
    """An engine's cell as a spreadsheet holds it. Infinity stands for a fault."""
    if not math.isfinite(cell):
        return "" if math.isnan(cell) else "#N/A"
    if kind.kind in ("number", "date", "any"):
        return cell + (DAYS_TO_1970 if kind.kind == "date" else 0)
    value = to_python(cell, kind, members)
    return value if isinstance(value, bool) else str(value)
