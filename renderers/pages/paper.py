"""Fitting tables to the paper: which way round, at what size of type, and how wide each column is.

Widths are in ems of the table's type. They are estimates that err on the wide side, so nothing is clipped.
"""

import math
import re
from collections.abc import Mapping, Sequence
from functools import lru_cache

from attrs import evolve, field, frozen

from ..book.grids import decimal_pads, heading_rows, with_columns
from ..book.model import Cell, Chart, Page, Paragraph, PrintedTable, Text, spaced

_PADDING, _GUTTER, _INDENT = 0.9, 1.4, 0.9
_SIZES, _USUAL, _SMALLEST_UPRIGHT, _SMALLEST = (10.25, 9.5, 9.0, 8.5, 8.0), 9.25, 7.75, 6.75
_SIDES, _HEAD_AND_FOOT, _MASTHEAD_LINE = 94.0, 132.0, 10.0
"""The margins, in points."""
_LINE, _CHART = 0.67, 250.0
"""The height of a line of type without its leading, in ems, and of a chart with its title, in points."""
_LONGEST_LABEL, _LONGEST_WORD, _ROOMY_NUMBER = 16.0, 14.0, 7.2
DIGIT = 0.465
"""The true width of one."""
_GLYPHS = {
    **dict.fromkeys("0123456789$", 0.52),
    **dict.fromkeys(" .,:;'|!iljI", 0.29),
    **dict.fromkeys("-()/frt*", 0.38),
    **dict.fromkeys("%mwMW@", 0.9),
}


@frozen
class Paper:
    """Its name in Typst, and its size in points when upright."""

    name: str
    width: float
    height: float


PAPERS = {"Letter": Paper("us-letter", 612.0, 792.0), "A4": Paper("a4", 595.0, 841.0)}


@frozen
class Fitted:
    """Some or all of a table's columns, with their widths in points."""

    table: PrintedTable
    widths: tuple[float, ...]
    size: float
    leading: float
    """The space above and below each row, in ems."""


@frozen
class Sheet:
    landscape: bool
    room: float
    """The width between the margins, in points."""
    height: float
    size: float = _USUAL
    """The largest type for its tables: smaller than usual if that saves the page from running over."""
    heights: Mapping[float, float] = field(factory=dict)
    """How tall it would be at each size of type that it can have, from the largest down."""


@frozen
class Screen:
    landscape: bool
    scale: float
    """How far a browser must shrink the page to print its widest table whole."""
    ems: int
    """The width of that table."""


@lru_cache(maxsize=65_536)
def _width(text: str) -> float:
    return sum(_GLYPHS.get(each) or (0.72 if each.isupper() else 0.53 if each < "\u2000" else 1.0) for each in text)


def _longest_word(text: str) -> float:
    return min(max(map(_width, re.split(r" |(?<=-)(?=[a-z])", text)), default=0), _LONGEST_WORD)


def _cell_width(cell: Cell, pads: Mapping[str, float]) -> float:
    return _width(cell.text) + DIGIT * pads.get(cell.text, 0) + (_width(cell.old.text) + 0.5 if cell.old else 0)


def mark_room(table: PrintedTable, column: int) -> float:
    """Marks hang to the right of a column of numbers, so that the digits stay in line."""
    return max(
        (_width(spaced(each)) + 0.1 for each in {row.cells[column].mark for row in table.rows} if each), default=0
    )


def _needs(table: PrintedTable) -> tuple[list[float], list[float]]:
    """For each column, the least width that it can do with, and the width at which it looks its best."""
    least, best, pads = [], [], decimal_pads(table)
    for at, column in enumerate(table.columns):
        rows = [row for row in table.rows if at >= row.span or row.span == 1]
        lead = [(row.level * _INDENT + (_width(row.number) + 1.4) * bool(row.number)) * (at == 0) for row in rows]
        body = max(
            (_cell_width(row.cells[at], pads[at]) + more for row, more in zip(rows, lead, strict=True)), default=0
        )
        body += mark_room(table, at)
        own = column.headings[-1] if column.headings else ""
        head = max(_longest_word(own), _width(own) / 3.2, _width(column.shown_number))
        least.append(max(body if column.numeric else min(body, _LONGEST_LABEL), head) + _PADDING)
        roomy = min(_ROOMY_NUMBER, body + 3.5) if column.numeric else body + 1
        best.append(max(least[-1], roomy + _PADDING, min(_width(own) / 1.6, 9) + _PADDING))
    for heading in (each for row in heading_rows(table.columns) for each in row if not each.last):
        covered = range(heading.first, heading.first + heading.columns)
        _widen(least, covered, max(_longest_word(heading.text), _width(heading.text) / 2.5) + _PADDING)
        _widen(best, covered, min(_width(heading.text), 12.0 * heading.columns) + _PADDING)
    for row in (each for each in table.rows if each.span > 1):
        label = _width(row.cells[0].text) + 2.6 * bool(row.number) + _PADDING
        least[0] += max(0, min(label, _LONGEST_LABEL) - sum(least[: row.span]))
        best[0] += max(0, label + 1 - sum(best[: row.span]))
    return least, [max(pair) for pair in zip(least, best, strict=True)]


def _widen(widths: list[float], columns: Sequence[int], needed: float) -> None:
    short = max(0.0, needed - sum(widths[at] for at in columns))
    for at in columns:
        widths[at] += short / len(columns)


def _across(table: PrintedTable, widths: Sequence[float]) -> float:
    return table.panels * sum(widths) + (table.panels - 1) * _GUTTER


def _widest_table(page: Page) -> float:
    tables = [each for each in page.blocks if isinstance(each, PrintedTable) and each.columns]
    return max((_across(each, _needs(each)[0]) for each in tables), default=1)


def _turned(page: Page, paper: Paper, widest: float) -> Sheet:
    landscape = widest * _SMALLEST_UPRIGHT > paper.width - _SIDES and page.position != "cover"
    width, height = (paper.height, paper.width) if landscape else (paper.width, paper.height)
    return Sheet(landscape, width - _SIDES, height - _HEAD_AND_FOOT - masthead_room(page))


def masthead_room(page: Page) -> float:
    """What its masthead adds to a page's top margin, in points."""
    return _MASTHEAD_LINE * max(0, max(map(len, page.masthead), default=0) - 2)


def screen_of(page: Page, paper: Paper) -> Screen:
    widest = _widest_table(page)
    sheet = _turned(page, paper, widest)
    return Screen(sheet.landscape, round(min(1.0, sheet.room / widest / 10.5), 2), round(widest))


def sheet_of(page: Page, paper: Paper) -> Sheet:
    widest = _widest_table(page)
    sheet = _turned(page, paper, widest)
    sizes = [each for each in _SIZES if each <= sheet.room / widest + 1.5] or _SIZES[-1:]
    heights = {size: _height(page, evolve(sheet, size=size)) for size in sizes}
    size = next((each for each in sizes if heights[each] <= sheet.height), min(_USUAL, sizes[0]))
    return evolve(sheet, size=size, heights=heights)


def _height(page: Page, sheet: Sheet) -> float:
    room = sheet.room

    def lines(text: Text, points: float) -> int:
        return math.ceil(sum(_width(each.text) for each in text) * 0.88 * points / room)

    total = 26.0 + 15 * bool(page.subtitle)
    for block in page.blocks:
        if isinstance(block, Chart):
            total += _CHART
        elif isinstance(block, Paragraph):
            total += 13 * lines(block.text, 11) + 5 + 8 * len(block.rows) + 15 * (block.kind in ("heading", "formula"))
        else:
            total += (
                20 * bool(block.title)
                + 15 * bool(block.caption)
                + sum(11.5 * lines(each, 9.25) for each in block.notes)
            )
            if total + len(block.rows) / block.panels * _SMALLEST > sheet.height:
                return math.inf
            for piece in fitted(block, sheet) if block.columns else ():
                heads = [(c.headings, width) for c, width in zip(piece.table.columns, piece.widths, strict=True)]
                head = max(len(h) + _width("".join(h[-1:])) * piece.size // width for h, width in heads) + 1
                rows = math.ceil(len(piece.table.rows) / piece.table.panels)
                extra = 0.4 * sum(each.kind == "heading" for each in piece.table.rows)
                total += 13 + ((rows + head) * (_LINE + 2 * piece.leading) + extra) * piece.size
    return total


def fitted(table: PrintedTable, sheet: Sheet) -> list[Fitted]:
    """The table as one piece if it can be; else with fewer panels; else as several, each with its row names."""
    (least, best), room, largest = _needs(table), sheet.room, sheet.size
    while table.panels > 1 and _across(table, least) * _SMALLEST > room:
        table = evolve(table, panels=table.panels - 1)
    values = len(table.columns) - table.stubs
    if _across(table, least) * _SMALLEST > room and values > 1:
        for count in range(2, values + 1):
            step = -(-values // count)
            starts = range(table.stubs, len(table.columns), step)
            if step == 1 or all((sum(least[: table.stubs]) + sum(least[at : at + step])) * 8 <= room for at in starts):
                pieces = (with_columns(table, at, min(at + step, len(table.columns))) for at in starts)
                return [each for piece in pieces for each in fitted(piece, sheet)]
    # Smaller type is better than wrapped row names, down to a point.
    named = [*best[: table.stubs], *least[table.stubs :]]
    size = min(largest, room / _across(table, least), max(room / _across(table, named), 8.5))
    least = named if _across(table, named) * size <= room + 0.01 else least
    spare = max(0.0, room / size - _across(table, least)) / table.panels
    share = min(1.0, spare / max(sum(best) - sum(least), 1e-9))
    widths = [low + share * (high - low) for low, high in zip(least, best, strict=True)]
    # A table that nearly fills the measure looks better filling it.
    stretch = room / size / _across(table, widths)
    stretch = (room / size - (table.panels - 1) * _GUTTER) / table.panels / sum(widths) if stretch < 1.35 else 1
    leading = 0.36 if largest >= _SIZES[1] else 0.29
    if table.depth and len(table.rows) > table.depth * table.panels:
        # Each page of panels is spaced out to fill the paper.
        leading = min(0.62, max(0.29, ((sheet.height - 130) / (table.depth + 3) / size - _LINE) / 2))
    points = tuple(round(each * stretch * size - 0.005, 2) for each in widths)
    return [Fitted(table, points, round(size, 2), round(leading, 2))]
