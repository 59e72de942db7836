"""The geometry of a printed table: its merged column heads, and its rows dealt into panels."""

import math
import re
from collections.abc import Sequence
from itertools import groupby

from attrs import evolve, frozen

from .headings import without_bare_headings
from .model import EMPTY, PrintedColumn, PrintedTable, Row

_NUMBER = re.compile(r"[-+]?\$?[0-9,]*((?:\.[0-9]+)?%?)")
_IN_DIGITS = {".": 0.48, "%": 1.45}


@frozen
class Heading:
    text: str
    first: int
    """The first column that it covers."""
    columns: int
    rows: int
    last: bool
    """Whether nothing stands between it and the table's body."""


def heading_rows(columns: Sequence[PrintedColumn]) -> list[list[Heading]]:
    """The rows of a table's head, without the column numbers. A column's last heading reaches down to the body."""
    depth = max((len(each.headings) for each in columns), default=0)
    paths = [each.headings or ("",) for each in columns]
    rows: list[list[Heading]] = []
    for level in range(depth):
        rows.append([])
        keys = [(path[: level + 1], at if len(path) <= level + 1 else -1) for at, path in enumerate(paths)]
        for (path, alone), group in groupby(enumerate(keys), lambda each: each[1]):
            covered = [at for at, _ in group]
            if len(path) > level:
                last = alone >= 0
                rows[-1].append(Heading(path[level], covered[0], len(covered), depth - level if last else 1, last))
    return rows


def in_panels(table: PrintedTable) -> list[list[PrintedTable]]:
    """For each printed page of a table, its panels from left to right. The last page's are of even length."""
    if not table.depth:
        return [[table]]
    pages = []
    for start in range(0, len(table.rows), table.panels * table.depth):
        rows = table.rows[start : start + table.panels * table.depth]
        depth = math.ceil(len(rows) / table.panels)
        pages.append([evolve(table, rows=rows[at : at + depth]) for at in range(0, len(rows), depth)])
    return pages


def with_columns(table: PrintedTable, first: int, stop: int) -> PrintedTable:
    """The stubs and some of the other columns, for a table that is wider than the paper."""
    kept = [*range(table.stubs), *range(first, stop)]

    def narrowed(row: Row) -> Row:
        return evolve(row, cells=tuple(row.cells[at] for at in kept), span=sum(at < row.span for at in kept))

    rows = without_bare_headings(
        [
            (row.level, [row])
            if row.kind == "heading"
            else (None, [row] * any(c != EMPTY for c in row.cells[table.stubs :]))
            for row in map(narrowed, table.rows)
        ]
    )
    return evolve(table, columns=tuple(table.columns[at] for at in kept), rows=tuple(rows))


def decimal_pads(table: PrintedTable) -> list[dict[str, float]]:
    """For each column, the room to leave after each of its numbers so that their points line up, in digits."""
    found = []
    for at, column in enumerate(table.columns):
        texts = {row.cells[at].text for row in table.rows if row.cells[at].figure} if column.numeric else set()
        ends = {text: match[1] for text in texts if (match := _NUMBER.fullmatch(text))}
        widths = {text: sum(_IN_DIGITS.get(each, 1.0) for each in end) for text, end in ends.items()}
        widest = max(widths.values(), default=0)
        found.append({text: round(widest - each, 2) for text, each in widths.items() if each < widest})
    return found


def kept_together(rows: Sequence[Row], most: int = 20) -> list[Sequence[Row]]:
    """The rows in runs that a page break should not part: a short block whole, and else a few rows at a time."""
    runs: list[Sequence[Row]] = []
    start = 0
    while start < len(rows):
        first, stop = rows[start], start + 1
        if first.kind == "heading":
            floor = first.level + (stop < len(rows) and rows[stop].level > first.level)
            while stop < len(rows) and rows[stop].level >= floor:
                if rows[stop].kind == "heading" and rows[stop].level == first.level:
                    break
                stop += 1
            stop = stop if stop - start <= most else start + 1
        else:
            while stop < len(rows) and stop - start < most and _follows(rows, start, stop):
                stop += 1
        runs.append(rows[start:stop])
        start = stop
    return runs


def _follows(rows: Sequence[Row], start: int, at: int) -> bool:
    if rows[at].kind == "heading" or rows[at].level < rows[start].level:
        return False
    return at - start < 3 or rows[at].kind in ("total", "line") or at == len(rows) - 1
