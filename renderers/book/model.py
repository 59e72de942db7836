"""A run's exhibits, laid out: a book of pages, of tables, of cells. Nothing is left to work out but the typography."""

import math
from collections.abc import Iterator, Mapping
from typing import Literal

from attrs import field, frozen

from ...dsl.model.dimensions import Dimension
from ...dsl.model.exhibits import Drawing, Entry, RowKind


@frozen
class Cell:
    """Text on a page. If it shows a cell of a figure, `figure` is that figure's name in the program."""

    text: str = ""
    figure: str = ""
    positions: tuple[int, ...] = ()
    """Along the figure's dimensions, in array order."""
    value: float = field(default=math.nan, eq=False)
    """As held in the figure's array."""
    format: str = ""
    mark: str = ""
    """A flag or footnote sign that follows the text."""
    flag: "Cell | None" = None
    """The cell that the mark shows, if a figure supplies it."""
    old: "Cell | None" = None
    """A value that is struck out beside this one."""
    origin: tuple[Entry, Mapping[Dimension, int]] | None = field(default=None, eq=False, repr=False)
    """The entry and place that it comes from, with which a workbook keeps its flags and choices live."""


Text = tuple[Cell, ...]
"""Running text: plain stretches and live values."""
EMPTY = Cell()


def plain(text: Text) -> str:
    return "".join(each.text for each in text)


@frozen
class PrintedColumn:
    headings: tuple[str, ...]
    """From the top down. Neighbours share a heading if they agree on it and on all above it."""
    number: str = ""
    numeric: bool = True


@frozen
class Row:
    kind: RowKind
    cells: tuple[Cell, ...]
    """One for each column of the table."""
    span: int = 1
    """How many columns the first cell covers. The other cells among those are empty."""
    number: str = ""
    level: int = 0
    """How many headings it stands under."""


@frozen
class PrintedTable:
    """One with no columns is just a heading on the page."""

    title: Text
    columns: tuple[PrintedColumn, ...]
    rows: tuple[Row, ...]
    stubs: int = 1
    """How many of the first columns name the rows."""
    notes: tuple[Text, ...] = ()
    panels: int = 1
    depth: int = 0
    """If not 0, printed pages set the rows in `panels` side by side, each of at most so many rows."""


@frozen
class Paragraph:
    kind: Literal["text", "note"]
    text: Text


@frozen
class Series:
    name: str
    drawn: Drawing
    cells: tuple[Cell, ...]
    """One for each of the chart's labels; empty where there is no value."""


@frozen
class Chart:
    title: Text
    axis: str
    labels: tuple[str, ...]
    places: tuple[float, ...]
    """Where each label lies along the axis, if its members are numbers or dates."""
    series: tuple[Series, ...]


Block = PrintedTable | Paragraph | Chart


@frozen
class Page:
    """An exhibit, or one sheet of it. On paper it starts a page, and may run over several."""

    label: str
    title: str
    subtitle: str
    blocks: tuple[Block, ...]
    section: str = ""
    sheet: int = 1
    sheets: int = 1
    """How many pages have this label."""

    def cells(self) -> Iterator[Cell]:
        """Every printed cell of a figure."""
        for block in self.blocks:
            yield from printed_cells(block)


def printed_cells(block: Block) -> Iterator[Cell]:
    if isinstance(block, PrintedTable):
        runs = [block.title, *(row.cells for row in block.rows), *block.notes]
    else:
        runs = [block.text if isinstance(block, Paragraph) else block.title]
    return (shown for run in runs for cell in run for shown in (cell.old, cell, cell.flag) if shown and shown.figure)


@frozen
class Book:
    title: str
    details: Mapping[str, str]
    """State, line, filing and any other lines under `review`."""
    headlines: tuple[tuple[str, Cell], ...]
    pages: tuple[Page, ...]
    departures: tuple[str, ...] = ()
    """How the run differs from the review as filed: each what-if, and other data."""
    warnings: tuple[str, ...] = ()
