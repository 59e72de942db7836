"""Fitting tables to US Letter paper: which way round, at what size of type, and how wide each column is.

Widths are in ems of the table's type. They are estimates that err on the wide side, so nothing is clipped.
"""

import re
from collections.abc import Sequence
from functools import lru_cache

from attrs import evolve, frozen

from ..book.grids import heading_rows, with_columns
from ..book.model import Cell, Page, Table

PORTRAIT, LANDSCAPE = 518.0, 698.0
"""The width between the margins, in points."""
_PADDING, _GUTTER, _INDENT = 0.9, 1.4, 0.9
_LARGEST, _SMALLEST_UPRIGHT, _SMALLEST = 10.25, 7.75, 6.75
_LONGEST_LABEL, _LONGEST_WORD, _ROOMY_NUMBER = 16.0, 14.0, 7.2
_GLYPHS = {
    **dict.fromkeys("0123456789$", 0.52),
    **dict.fromkeys(" .,:;'|!iljI", 0.29),
    **dict.fromkeys("-()/frt*", 0.38),
    **dict.fromkeys("%mwMW@", 0.9),
}


@frozen
class Fitted:
    """Some or all of a table's columns, with their widths in points."""

    table: Table
    widths: tuple[float, ...]
    size: float


@frozen
class Sheet:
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


def _cell_width(cell: Cell) -> float:
    return _width(cell.text) + (_width(cell.old.text) + 0.5 if cell.old else 0)


def mark_room(table: Table, column: int) -> float:
    """Marks hang to the right of a column of numbers, so that the digits stay in line."""
    return 0.85 * max(map(_width, {row.cells[column].mark for row in table.rows}), default=0)


def _needs(table: Table) -> tuple[list[float], list[float]]:
    """For each column, the least width that it can do with, and the width at which it looks its best."""
    least, best = [], []
    for at, column in enumerate(table.columns):
        rows = [row for row in table.rows if at >= row.span or row.span == 1]
        lead = [(row.level * _INDENT + (_width(row.number) + 1.4) * bool(row.number)) * (at == 0) for row in rows]
        body = max((_cell_width(row.cells[at]) + more for row, more in zip(rows, lead, strict=True)), default=0)
        body += mark_room(table, at)
        heading = column.headings[-1] if column.headings else ""
        head = max(_longest_word(heading), _width(heading) / 3.2, _width(column.number) + 0.8)
        least.append(max(body if column.numeric else min(body, _LONGEST_LABEL), head) + _PADDING)
        roomy = min(_ROOMY_NUMBER, body + 3.5) if column.numeric else body + 1
        best.append(max(least[-1], roomy + _PADDING, min(_width(heading) / 1.6, 9) + _PADDING))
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


def _across(table: Table, widths: Sequence[float]) -> float:
    return table.panels * sum(widths) + (table.panels - 1) * _GUTTER


def sheet_of(page: Page) -> Sheet:
    tables = [each for each in page.blocks if isinstance(each, Table) and each.columns]
    widest = max((_across(each, _needs(each)[0]) for each in tables), default=1)
    landscape = widest * _SMALLEST_UPRIGHT > PORTRAIT
    return Sheet(landscape, round(min(1.0, (LANDSCAPE if landscape else PORTRAIT) / widest / 10.5), 2), round(widest))


def fitted(table: Table, room: float) -> list[Fitted]:
    """The table as one piece if it can be; else with fewer panels; else as several, each with its row names."""
    least, best = _needs(table)
    while table.panels > 1 and _across(table, least) * _SMALLEST > room:
        table = evolve(table, panels=table.panels - 1)
    values = len(table.columns) - table.stubs
    if _across(table, least) * _SMALLEST > room and values > 1:
        for count in range(2, values + 1):
            step = -(-values // count)
            starts = range(table.stubs, len(table.columns), step)
            if step == 1 or all((sum(least[: table.stubs]) + sum(least[at : at + step])) * 8 <= room for at in starts):
                pieces = (with_columns(table, at, min(at + step, len(table.columns))) for at in starts)
                return [each for piece in pieces for each in fitted(piece, room)]
    # Smaller type is better than wrapped row names, down to a point.
    named = [*best[: table.stubs], *least[table.stubs :]]
    size = min(_LARGEST - (len(table.rows) > 30), room / _across(table, least), max(room / _across(table, named), 8.5))
    least = named if _across(table, named) * size <= room + 0.01 else least
    spare = max(0.0, room / size - _across(table, least)) / table.panels
    share = min(1.0, spare / max(sum(best) - sum(least), 1e-9))
    widths = [low + share * (high - low) for low, high in zip(least, best, strict=True)]
    # A table that nearly fills the measure looks better filling it.
    stretch = room / size / _across(table, widths)
    stretch = (room / size - (table.panels - 1) * _GUTTER) / table.panels / sum(widths) if stretch < 1.35 else 1
    return [Fitted(table, tuple(round(each * stretch * size - 0.005, 2) for each in widths), round(size, 2))]
