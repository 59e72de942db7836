"""A run's exhibits, laid out: a book of pages, of tables, of cells. Nothing is left to work out but the typography."""

import math
import re
from collections.abc import Iterator, Mapping
from typing import Literal

from attrs import field, frozen

from ...dsl.diagnostics import Diagnostic, Span
from ...dsl.model.dimensions import Dimension
from ...dsl.model.exhibits import Drawing, Entry, Position, RemarkKind, RowKind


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
    styles: tuple[str, ...] = ()
    """In prose: `strong`, `emphasis`, `slot` for one that is empty, and `unsigned` for a number without its sign."""
    link: str = ""
    """The label of the exhibit that it refers to."""
    form: str = ""
    """`formula`, or which part of one it is, such as `fraction`. Its `text` is then the same on one line."""
    parts: tuple["Cell", ...] = ()
    choice: tuple[Entry, Mapping[Dimension, int]] | None = field(default=None, eq=False, repr=False)
    """For words that follow a number or a condition, the entry that chose them and its place."""


Text = tuple[Cell, ...]
"""Running text: plain stretches and live values."""
EMPTY = Cell()


def spaced(mark: str) -> str:
    """A mark that is a word, such as "N.C.", stands apart from its number."""
    return f"\N{NO-BREAK SPACE}{mark}" if sum(map(str.isalpha, mark)) > 1 else mark


def plain(text: Text) -> str:
    return "".join(each.text for each in text)


def exhibit_name(label: str) -> str:
    """`Exhibit C-2`. A label that is a word or begins with one, such as `Summary` or `Rule 89`, stands alone."""
    if (len(label) > 3 and not re.search(r"[-0-9]", label)) or re.match(r"[^\W\d_]{4,} ", label):
        return label[:1].upper() + label[1:]
    return f"Exhibits {label}" if " to " in label else f"Exhibit {label}"


@frozen
class PrintedColumn:
    headings: tuple[str, ...]
    """From the top down. Neighbours share a heading if they agree on it and on all above it."""
    number: str = ""
    numeric: bool = True
    letter: str = ""
    """Tells apart the columns that share a number, being the same figure for different members."""

    @property
    def shown_number(self) -> str:
        return f"({self.number}{self.letter})" if self.number else ""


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
    caption: Text = ()
    """It stands under the table, above the notes."""


@frozen
class Paragraph:
    """A block of prose. Whatever its kind, `text` holds all its words, so that plain text will do for it."""

    kind: RemarkKind
    text: Text
    level: int = 0
    """A heading's rank, from 1. For anything else, how many lists it is inside."""
    marker: str = ""
    """An item's bullet or number."""
    rows: tuple[tuple[Text, ...], ...] = ()
    """A table's cells, the headings first."""
    right: tuple[bool, ...] = ()
    """Which of a table's columns are set to the right."""


@frozen
class Series:
    name: str
    drawn: Drawing | Literal["waterfall"]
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

    @property
    def is_waterfall(self) -> bool:
        """Its one series then holds the level after each label, and reads as the step to it, but at the two ends."""
        return self.series[0].drawn == "waterfall"


Block = PrintedTable | Paragraph | Chart


@frozen
class Page:
    """An exhibit, or one sheet of it. On paper it may share a page, or run over several."""

    label: str
    title: str
    subtitle: str
    blocks: tuple[Block, ...]
    section: str = ""
    sheet: int = 1
    sheets: int = 1
    """How many pages have this label."""
    position: Position = "body"
    masthead: tuple[tuple[str, ...], ...] = ()
    """For a page of a manual, the lines of each block that heads it in place of the review's own heading."""
    compares: bool = False
    """Whether it has a `changes` line, whose numbers are no cells of figures."""

    def cells(self) -> Iterator[Cell]:
        """Every printed cell of a figure."""
        for block in self.blocks:
            yield from printed_cells(block)


def printed_cells(block: Block) -> Iterator[Cell]:
    if isinstance(block, PrintedTable):
        runs = [block.title, *(row.cells for row in block.rows), block.caption, *block.notes]
    elif isinstance(block, Paragraph):
        runs = [block.text, *(cell for row in block.rows for cell in row)]
    else:
        runs = [block.title]
    return (each for run in runs for each in _figures_in(run))


def _figures_in(text: Text) -> Iterator[Cell]:
    for cell in text:
        yield from (each for each in (cell.old, cell, cell.flag) if each and each.figure)
        if cell.parts:
            yield from _figures_in(cell.parts)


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
    """The open ones."""
    accepted: tuple[tuple[str, str], ...] = ()
    """Each warning that a rule file accepts, and the reason."""
    final: bool = False
    """Whether it is the filing copy."""
    paper: str = "Letter"
    _empty_slots: Mapping[str, Span] = field(factory=dict, eq=False)

    def unfilled(self) -> list[Diagnostic]:
        """A problem for each slot that is printed empty. Templates cannot follow it to a path, as they could a span."""
        hint = "Type its text between the quotes. In a review that extends this one, write `replace` before the rule."
        return [
            Diagnostic(f"A filing copy needs the slot “{name}” filled in.", span, hint)
            for name, span in self._empty_slots.items()
        ]
