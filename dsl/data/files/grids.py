"""Cells as a file holds them, before they have a type, and the way back from a cell to its place in the file."""

import io
import re
import unicodedata
from bisect import bisect_right
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any, cast

import numpy as np
from attrs import Factory, define, evolve, field, frozen
from numpy.typing import NDArray

from ...diagnostics import Diagnostic, Place, ReviewError, counted
from ...model.cells import Mask, Positions, plain_number

Cell = str | float | date
"""A blank is the empty text. Yes/no cells and error values are held as the text that Excel shows for them."""
UNCALCULATED = "#UNCALCULATED!"
"""Stands for a workbook formula that was saved without its result."""
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff\xad\0")) | dict.fromkeys((0xA0, 0x202F), " ")
_UNTIDY = re.compile("[^!#-~]")
SHOWN_OF_A_KIND, SHOWN_IN_A_TABLE = 3, 6


@frozen(eq=False)
class Coded:
    """A column as its distinct cells and, for each row, which of them it holds."""

    distinct: Sequence[Cell]
    index: Positions

    def __len__(self) -> int:
        return len(self.index)

    def __getitem__(self, row: int) -> Cell:
        return self.distinct[int(self.index[row])]

    def where(self, chosen: Sequence[bool] | Mask) -> Positions:
        """The rows that hold one of the chosen distinct cells."""
        marks = np.asarray(chosen, dtype=bool)
        return marks[self.index].nonzero()[0] if marks.any() else self.index[:0]


Cells = Sequence[Cell] | NDArray[Any] | Coded
"""An array holds numbers only, with NaN for a blank."""


def coded(cells: Cells) -> Coded:
    if isinstance(cells, Coded):
        return cells
    if isinstance(cells, np.ndarray):
        values, index = np.unique(cells, return_inverse=True)
        return Coded([value if value == value else "" for value in values.tolist()], index)
    distinct = dict.fromkeys(cells)
    if len(distinct) == len(cells):
        return Coded(list(cells), np.arange(len(cells)))
    positions = dict(zip(distinct, range(len(distinct)), strict=True))
    return Coded(list(positions), np.fromiter(map(positions.__getitem__, cells), np.intp, len(cells)))


def cell_at(cells: Cells, row: int) -> Cell:
    return coded(cells[row : row + 1])[0] if isinstance(cells, np.ndarray) else cells[row]


def as_text(cell: Cell) -> str:
    """A cell as its reader sees it: trimmed, without invisible characters, numbers to Excel's 15 digits."""
    if isinstance(cell, str):
        if not (cell.isascii() and cell.isprintable()):
            cell = unicodedata.normalize("NFC", cell.translate(_INVISIBLE)).replace("\r\n", "\n")
        text = cell.strip()
        # Exports write ="01" to stop Excel from dropping the zero.
        return text[2:-1].strip() if text.startswith('="') and text.endswith('"') and len(text) > 2 else text
    if isinstance(cell, float) and abs(cell) < 1e300:
        return plain_number(cell if cell.is_integer() else float(f"{cell:.15g}"))
    return str(cell)


def as_texts(cells: Sequence[Cell]) -> list[str]:
    """`as_text` for each. Codes seldom need any tidying, which one look at them all can tell."""
    texts = cast("Sequence[str]", cells)
    with suppress(TypeError):
        if not _UNTIDY.search("".join(texts)):
            return list(texts)
    return list(map(as_text, cells))


def printable(text: str) -> str:
    """Text that cannot move the cursor or recolour a terminal, with each character in its place."""
    return "".join(each if each.isprintable() else " " if each.isspace() else "?" for each in text)


def quoted(cell: Cell) -> str:
    text = as_text(cell)
    return f"`{printable(text[:60])}{'...' if len(text) > 60 else ''}`"


@frozen(eq=False)
class Document:
    """A file, one sheet of a workbook, or a DataFrame."""

    name: str
    path: Path | None
    digest: str
    sheet: str = ""
    text: str = field(default="", repr=False)
    separator: str = ""
    """Empty unless the file is text."""
    encoding_assumed: bool = False
    margin: int = 0
    """How many of the file's columns lie to the left of the table."""
    parts: tuple[tuple[int, str], ...] = ()
    """For a folder, each file's name after the number of rows in the files before it."""
    line_text: Callable[[int], str] | None = field(default=None, repr=False)
    """In place of `text`, for a file that is not held."""

    @cached_property
    def _lines(self) -> list[str]:
        return io.StringIO(self.text, newline=None).read().split("\n")

    def place(self, line: int = 0, column: int | None = None) -> Place:
        name = f"{self.name}, sheet {printable(self.sheet)}" if self.sheet else self.name
        if self.parts and line > 1:
            before, name = self.parts[bisect_right(self.parts, line - 2, key=lambda part: part[0]) - 1]
            return Place(name, line - before)
        if self.line_text and line > 0:
            text = self.line_text(line)[:20_000]
        elif self.text and 0 < line <= len(self._lines):
            text = self._lines[line - 1][:20_000]
        else:
            return Place(name, line)
        if column is not None:
            mark = re.escape(self.separator)
            for position, found in enumerate(re.finditer(f'((?: *"(?:[^"]|"")*")?[^{mark}]*)(?:{mark}|$)', text)):
                if position == column + self.margin:
                    return Place(name, line, printable(text), found.start(), max(found.end(1), found.start() + 1))
        return Place(name, line, printable(text))


@frozen(eq=False)
class Grid:
    """All the rows of a text file or sheet, titles and blank rows included."""

    document: Document
    rows: Sequence[Sequence[Cell]]
    lines: Sequence[int]
    merged: Mapping[tuple[int, int], Cell] = field(factory=dict)
    """By line and column, what a cell shows because it is merged with the one above it."""


@frozen(eq=False)
class Block:
    """The table proper: a row of headings, and the cells under each."""

    document: Document
    headings: Sequence[Cell]
    columns: Sequence[Cells]
    lines: Positions
    heading_line: int = 1
    merged: Mapping[tuple[int, int], Cell] = field(factory=dict)
    warnings: tuple[Diagnostic, ...] = ()
    """Doubts about where the table begins and ends."""

    def field(self, column: int) -> "Field":
        return Field(self, self.columns[column], self.lines, column)

    def without(self, rows: Sequence[int], columns: Sequence[int] = ()) -> "Block":
        """Columns that are left out stay in their places, blank."""
        kept = np.delete(np.arange(len(self.lines)), list(rows))

        def rest(at: int, cells: Cells) -> Cells:
            if at in columns:
                return [""] * len(kept)
            if isinstance(cells, np.ndarray):
                return cells[kept]
            whole = coded(cells)
            used, index = np.unique(whole.index[kept], return_inverse=True)
            return Coded([whole.distinct[each] for each in used.tolist()], index)

        return evolve(self, columns=[rest(*each) for each in enumerate(self.columns)], lines=self.lines[kept])


@frozen(eq=False)
class Field:
    """The cells of one key or figure, one for each row of the table, and where each lies."""

    block: Block
    cells: Cells
    lines: Positions
    columns: int | Positions
    title: str = ""
    """What messages call the cells, when their heading does not name them."""

    @cached_property
    def coded(self) -> Coded:
        return coded(self.cells)

    def blank_rows(self) -> Positions:
        if isinstance(self.cells, np.ndarray):
            return np.isnan(self.cells).nonzero()[0]
        return self.coded.where([not text for text in as_texts(self.coded.distinct)])

    def column(self, row: int) -> int:
        return self.columns if isinstance(self.columns, int) else int(self.columns[row])

    def name(self, row: int) -> str:
        return self.title or f"Column {quoted(self.block.headings[self.column(row)])}"

    def holds(self, row: int) -> str:
        """The opening words of a message about one cell."""
        return f"{self.name(row)} has {quoted(cell_at(self.cells, row))}"

    def place(self, row: int) -> Place:
        return self.block.document.place(int(self.lines[row]), self.column(row))


def among_records(first: Diagnostic, count: int, further: Sequence[tuple[Field, int]]) -> Diagnostic:
    """The problem of the first record at fault, with how many there are and the next few."""
    if count == 1:
        return first
    related = [
        (field.place(row), f"this has {quoted(cell_at(field.cells, row))}".replace("``", "a blank"))
        for field, row in further
    ]
    return evolve(first, message=f"{first.message} It is the first of {count:,} such records.", related=related)


@define
class Problems:
    """One damaged column can spoil a million rows, so a table reports its first few problems and counts the rest."""

    document: Document
    errors: list[Diagnostic] = Factory(list)
    warnings: list[Diagnostic] = Factory(list)
    unshown: int = 0
    causes: list[Diagnostic] = Factory(list)
    """Warnings that may explain the errors, and are shown with them."""

    def add(self, problem: Diagnostic) -> None:
        if problem.severity == "warning":
            self.warnings.append(problem)
        elif len(self.errors) >= SHOWN_IN_A_TABLE:
            self.unshown += 1
        elif problem not in self.errors:
            self.errors.append(problem)

    def add_rows(self, rows: Positions, describe: Callable[[int], Diagnostic]) -> None:
        for row in rows[:SHOWN_OF_A_KIND].tolist():
            self.add(describe(row))
        self.unshown += max(0, len(rows) - SHOWN_OF_A_KIND)

    def raise_any(self) -> None:
        if self.errors:
            raise self.refusal()

    def refusal(self) -> ReviewError:
        found = sorted(self.errors, key=lambda each: each.place.line if each.place else 0)
        if self.unshown:
            place: Place = self.document.place()
            found.append(Diagnostic(f"This table has {counted(self.unshown, 'more problem')}.", place))
        return ReviewError(*found, *self.causes)
