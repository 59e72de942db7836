"""Find a table within a grid, by the headings that the rules name."""

import re
from collections.abc import Sequence
from functools import cached_property, lru_cache
from itertools import zip_longest

import numpy as np
from attrs import frozen

from ...diagnostics import Diagnostic, counted, error
from ..files.grids import Block, Cell, Grid, Problems, as_text

SEARCHED_ROWS = 200

_SPACING = re.compile(r"[\s_-]+")
_FOOTNOTE = re.compile(r"(sources?|notes?) ?:|[*#]+ \w|```$", re.IGNORECASE)


@lru_cache(maxsize=4_096)
def folded(heading: Cell) -> str:
    """`Earned Premium`, `earned_premium` and `EarnedPremium` are one heading."""
    return _SPACING.sub("", as_text(heading)).casefold()


@frozen
class Wanted:
    """The headings to look for. They may run down a column when `down`, and be missing from a `wide` table."""

    headings: tuple[str, ...]
    down: bool = False
    wide: bool = False

    @cached_property
    def folded(self) -> frozenset[str]:
        return frozenset(map(folded, self.headings))

    def found_in(self, cells: Sequence[Cell]) -> int:
        return len(self.folded.intersection(map(folded, cells)))

    def best_row(self, rows: Sequence[Sequence[Cell]]) -> tuple[tuple[int, int], int]:
        """How well the likeliest heading row fits (headings found, then cells filled), and its position."""
        best, position = (0, 0), 0
        for at, row in enumerate(rows[:SEARCHED_ROWS]):
            fit = self.found_in(row), sum(cell != "" for cell in row)
            # Among rows with no heading in them, the first of several cells is the best to show in a message.
            if fit > best and (fit[0] or best[1] < 2):
                best, position = fit, at
            if fit[0] == len(self.folded) and fit[1] > 1 and _next_is_not_headings(self, rows, at):
                break
        return best, position

    def fit(self, rows: Sequence[Sequence[Cell]]) -> tuple[int, int]:
        """A score by which to choose among separators or sheets."""
        along = self.best_row(rows)[0]
        if not self.down:
            return along
        cells = [cell for row in rows[:SEARCHED_ROWS] for cell in row]
        return self.found_in(cells), along[1]


def _next_is_not_headings(wanted: Wanted, rows: Sequence[Sequence[Cell]], at: int) -> bool:
    return at + 1 == len(rows) or not wanted.found_in(rows[at + 1])


def _is_blank(row: Sequence[Cell]) -> bool:
    return not any(map(as_text, row))


def block_of(grid: Grid, wanted: Wanted) -> Block:
    """The heading row and the rows under it, without blank rows and footnotes."""
    # The first cell decides for nearly every row, which spares a look at the others.
    kept = [
        at
        for at, row in enumerate(grid.rows)
        if row and ((isinstance(row[0], str) and row[0][:1].isalnum()) or not _is_blank(row))
    ]
    if not kept:
        raise error("The file is empty.", grid.document.place(), "It needs a row of headings and the rows under it.")
    top = [_with_merged(grid, at) if grid.merged else grid.rows[at] for at in kept[:SEARCHED_ROWS]]
    fit, first = wanted.best_row(top)
    all_in_one_row = fit[0] == len(wanted.folded) > 1
    if wanted.down and not all_in_one_row and wanted.fit(top)[0]:
        first = next((at for at, row in enumerate(top) if sum(cell != "" for cell in row) > 1), 0)
    headings, heading_line, kept = top[first], grid.lines[kept[first]], kept[first + 1 :]
    while kept and _is_footnote(grid.rows[kept[-1]]):
        kept.pop()
    rows = [grid.rows[at] for at in kept]
    lines = np.array([grid.lines[at] for at in kept], dtype=np.intp)
    if grid.document.separator and (fit[0] or wanted.down or wanted.wide):
        _check_lengths(grid, headings, rows, lines.tolist())
    if max(map(len, rows), default=0) > len(headings):
        rows = [row[: len(headings)] for row in rows]
    if len(rows) * len(headings) > 10_000_000 + 10 * sum(map(len, rows)):
        message = f"There are {counted(len(headings), 'heading')}, but the rows have far fewer cells."
        raise error(message, grid.document.place(heading_line), "Save the table again from its source.")
    columns: list[Sequence[Cell]] = list(zip_longest(*rows, fillvalue=""))
    columns += [[""] * len(rows)] * (len(headings) - len(columns))
    return Block(grid.document, headings, columns, lines, heading_line, grid.merged)


def _with_merged(grid: Grid, at: int) -> Sequence[Cell]:
    return [grid.merged.get((grid.lines[at], column), cell) for column, cell in enumerate(grid.rows[at])]


def _is_footnote(row: Sequence[Cell]) -> bool:
    filled = [text for text in map(as_text, row) if text]
    return len(filled) == 1 and bool(_FOOTNOTE.match(filled[0]))


def _check_lengths(grid: Grid, headings: Sequence[Cell], rows: Sequence[Sequence[Cell]], lines: list[int]) -> None:
    """Refuse a row with a cell too many, since a separator inside a value moves every cell after it."""
    width = len(headings)
    if max(map(len, rows), default=0) <= width:
        return
    long = [at for at, row in enumerate(rows) if len(row) > width]
    named = max(at for at, heading in enumerate(headings) if as_text(heading)) + 1
    # A spare separator at the end of a line is harmless, unless it could be a blank last cell that was pushed along.
    may_hide = any(len(row) <= width and _is_blank(row[named - 1 :]) for row in rows)
    problems = Problems(grid.document)

    def describe(at: int) -> Diagnostic:
        return Diagnostic(
            f"This row has {len(rows[at]):,} cells, but the table has {counted(named, 'heading')}.",
            grid.document.place(lines[at], width),
            'A value with the separator in it needs quotes around it, as in "1,234".',
        )

    problems.add_rows(np.array([at for at in long if may_hide or not _is_blank(rows[at][named:])], np.intp), describe)
    problems.raise_any()
