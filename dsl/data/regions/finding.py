"""The regions of a grid that have the headings that the rules name."""

import re
from collections.abc import Iterator, Sequence
from itertools import filterfalse, takewhile, zip_longest

import numpy as np
from attrs import evolve, field, frozen

from ...diagnostics import Diagnostic, counted, error
from ..files.grids import Block, Cell, Grid, Problems, as_text
from ..files.sheets import Area
from .bodies import cell_in
from .edges import Edges
from .glance import filled, is_blank, is_title, is_value, is_word
from .headings import SEARCHED_ROWS, Row, Wanted, folded, read_together, with_figures
from .notes import Notes
from .subheadings import Subheadings

_UPPER_HEADING = re.compile(r"accident|policy|calendar|report|origin", re.IGNORECASE)


@frozen(eq=False)
class Region:
    """One table of a grid. Rows are counted from the grid's first, and `right` is the first column past the table."""

    grid: Grid
    top: int
    """The first row of the headings."""
    heading_row: int
    left: int
    right: int
    headings: Row
    body: Sequence[int] = field(repr=False)
    warnings: tuple[Diagnostic, ...] = ()
    sound: bool = True
    """False if there are no rows under the headings, or only words where the numbers should be."""

    @property
    def bottom(self) -> int:
        return self.body[-1] if self.body else self.heading_row

    @property
    def area(self) -> Area:
        lines, margin = self.grid.lines, self.grid.document.margin
        return Area(lines[self.top], self.left + margin, lines[self.bottom], self.right + margin - 1)

    @property
    def titles(self) -> list[str]:
        """The lone texts just above the table, the nearest first. Those with digits come last, as dates change."""
        above = (self.grid.rows[at][self.left : self.right] for at in range(self.heading_row - 1, -1, -1)[:5])
        rows = takewhile(lambda row: not any(map(is_value, row)), above)
        texts = [as_text(filled(row)[0]) for row in rows if is_title(row)]
        return sorted(filterfalse(_UPPER_HEADING.fullmatch, texts), key=lambda text: any(map(str.isdigit, text)))

    def block(self) -> Block:
        grid, width = self.grid, len(self.headings)
        rows = [grid.rows[at] for at in self.body]
        lines = np.array([grid.lines[at] for at in self.body], dtype=np.intp)
        if grid.document.separator and self.sound:
            whole = max(grid.rows[self.top : self.heading_row + 1], key=len)
            _check_lengths(grid, whole, rows, lines.tolist())
        if self.left or max(map(len, rows), default=0) > width:
            rows = [row[self.left : self.left + width] for row in rows]
        heading_line = grid.lines[self.heading_row]
        if len(rows) * width > 10_000_000 + 10 * sum(map(len, rows)):
            message = f"There are {counted(width, 'heading')}, but the rows have far fewer cells."
            raise error(message, grid.document.place(heading_line), "Save the table again from its source.")
        columns: list[Sequence[Cell]] = list(zip_longest(*rows, fillvalue=""))
        columns += [[""] * len(rows)] * (width - len(columns))
        merged = {(line, column - self.left): cell for (line, column), cell in grid.merged.items()}
        document = evolve(grid.document, margin=grid.document.margin + self.left)
        return Block(document, self.headings, columns, lines, heading_line, merged, self.warnings)


def filled_rows(rows: Sequence[Row], first: int = 0) -> list[int]:
    # The first cell decides for nearly every row, which spares a look at the others.
    return [
        at
        for at, row in enumerate(rows, first)
        if row and ((isinstance(row[0], str) and row[0][:1].isalnum()) or not is_blank(row))
    ]


def find_regions(grid: Grid, wanted: Wanted) -> list[Region]:
    """From the top down, and from left to right."""
    found: list[Region] = []
    misnamed: list[Region] = []
    named, at, since = False, 0, 0
    while not wanted.down and at < len(grid.rows):
        row = grid.rows[at]
        since = 0 if is_blank(row) else since + 1
        if 0 < since <= SEARCHED_ROWS:
            beside = [each for each in (*found, *misnamed) if each.sound and each.bottom >= at]
            for region in _regions_at(grid, at, wanted):
                if not any(each.left < region.right and region.left < each.right for each in beside):
                    has_key = wanted.is_met_by(region.headings)
                    (found if has_key or not as_text(region.headings[0]) else misnamed).append(region)
                    named = named or has_key
            # Nothing can stand beside a table that is as wide as its rows.
            last = found[-1] if found else None
            if last and last.sound and last.heading_row == at and last.right - last.left >= len(row):
                at, since = last.bottom, 0
        at += 1
    # A triangle with a blank corner has no better claim than one whose corner names something else.
    found = sorted([*found, *misnamed], key=lambda each: each.top) if found and not named else found
    return [each for each in found if each.sound] or found[:1]


def likeliest_region(grid: Grid, wanted: Wanted) -> Region:
    """For a list that runs down the page, and for a message about headings that are missing."""
    kept = filled_rows(grid.rows)
    if not kept:
        raise error("The file is empty.", grid.document.place(), "It needs a row of headings and the rows under it.")
    top = [_with_merged(grid, at) for at in kept[:SEARCHED_ROWS]]
    fit, first = wanted.best_row(top)
    if wanted.down and not fit[0] == len(wanted.folded) > 1 and wanted.fit(top)[0]:
        first = next((at for at, row in enumerate(top) if sum(cell != "" for cell in row) > 1), 0)
    at, body = kept[first], kept[first + 1 :]
    if not wanted.down and wanted.across:
        return region_at(grid, at, at, 0, len(top[first]), top[first], wanted)
    end = Notes(top[first], wanted, [grid.rows[each] for each in body], {}).before_notes(0, len(body))
    body = kept[first + 1 :] if wanted.down and wanted.fit([grid.rows[each] for each in body[end:]])[0] else body[:end]
    return Region(grid, at, at, 0, len(top[first]), top[first], body, sound=bool(fit[0] or wanted.down))


def _with_merged(grid: Grid, at: int) -> Row:
    if not grid.merged:
        return grid.rows[at]
    return [grid.merged.get((grid.lines[at], column), cell) for column, cell in enumerate(grid.rows[at])]


def _regions_at(grid: Grid, at: int, wanted: Wanted) -> Iterator[Region]:
    """The tables whose headings end in this row."""
    row, top = _with_merged(grid, at), at
    if not wanted.is_met_by(row):
        for first in (at - 1, at - 2):
            if first < 0 or is_blank(grid.rows[first]) or not (wanted.across or any(map(is_word, row))):
                break
            if (together := read_together(grid.rows[first : at + 1], wanted)) and wanted.is_met_by(together):
                row, top = together, first
                break
    elif (
        is_title(row) and any(len(filled(each)) > 1 and wanted.is_met_by(each) for each in grid.rows[at + 1 : at + 5])
    ) or (wanted.across == "codes" and _members_follow(grid, at, wanted)):
        return
    if not wanted.is_met_by(row) and not (wanted.across not in ("", "codes") and len(wanted.keys) == 1):
        return
    for left, right in _spans(grid, at, row, wanted):
        headings, first = [*row[left:right], *[""] * (right - len(row))], top
        if (
            wanted.across
            and at
            and (named := with_figures(headings, grid.rows[at - 1][left:right], wanted)) != headings
        ):
            headings, first = list(named), min(top, at - 1)
        yield region_at(grid, first, at, left, right, headings, wanted)


def _members_follow(grid: Grid, at: int, wanted: Wanted) -> bool:
    """Whether a row such as `Zone, Band` is the upper of two, with the bands themselves in the lower."""
    row, lower = grid.rows[at], grid.rows[at + 1] if at + 1 < len(grid.rows) else ()
    keyless = not any(
        as_text(cell) for heading, cell in zip(row, lower, strict=False) if folded(heading) in wanted.required
    )
    return keyless and len(filled(lower)) > sum(map(wanted.is_member, row))


def pieces_of(grid: Grid, at: int, headings: Row) -> list[tuple[int, int]]:
    """The stretches of a row of headings between columns that are empty."""
    below = list(takewhile(lambda row: not is_blank(row), grid.rows[at + 1 : at + SEARCHED_ROWS]))
    below = below or [row for row in grid.rows[at + 1 : at + 4] if not is_blank(row)]

    def is_used(column: int) -> bool:
        if as_text(headings[column]):
            return True
        cells = [cell_in(row, column) for row in below]
        return not is_blank(cells[:1]) or any(map(is_value, cells))

    used = [False, *map(is_used, range(len(headings))), False]
    edges = [column for column in range(len(headings) + 1) if used[column] != used[column + 1]]
    return list(zip(edges[::2], edges[1::2], strict=True))


def _spans(grid: Grid, at: int, row: Row, wanted: Wanted) -> Iterator[tuple[int, int]]:
    """The columns of each table that a row heads. An empty column parts two tables, unless one needs both sides."""
    if not wanted.is_met_by(row) and sum(map(wanted.is_member, row)) < 2:
        return
    pieces = [part for piece in pieces_of(grid, at, row) for part in _at_repeated_keys(piece, row, wanted)]
    number = 0
    while number < len(pieces):
        (left, right), first = pieces[number], number
        number += 1
        if not wanted.found_in(row[left:right]) and not _is_triangle(grid, at, left, right, wanted):
            continue
        for start, stop in pieces[number:]:
            own, more = row[left:right], row[start:stop]
            if set(map(folded, own)) & set(map(folded, more)) & wanted.folded:
                break
            whole = wanted.is_met_by(own) or not wanted.found_in(own)
            needed = not whole or wanted.found_in(row[left:]) > wanted.found_in(own)
            if (whole and wanted.is_met_by(more)) or not (needed or _goes_on(grid, at, start, stop, row, wanted)):
                break
            right, number = stop, number + 1
        if wanted.is_met_by(row[left:right]) or _is_triangle(grid, at, left, right, wanted):
            # Records need no key, and a lone column beside them may be where a total has its name.
            keyless = not set(map(folded, wanted.keys)) & set(map(folded, row)) and not wanted.across
            yield pieces[0][0] if keyless and first == 1 and pieces[0][1] - pieces[0][0] == 1 else left, right
        else:
            number = first + 1


def _at_repeated_keys(piece: tuple[int, int], row: Row, wanted: Wanted) -> list[tuple[int, int]]:
    """Tables that touch are parted where the first heading comes again."""
    left, right = piece
    cuts = [at for at in range(left, right) if row[at] == row[left]] if folded(row[left]) in wanted.folded else [left]
    parts = list(zip(cuts, [*cuts[1:], right], strict=True))
    return parts if all(stop - start > 1 for start, stop in parts) else [piece]


def _goes_on(grid: Grid, at: int, start: int, stop: int, row: Row, wanted: Wanted) -> bool:
    """Whether the columns after an empty one are more of the same table."""
    if folded(row[start]) == "label":
        return True
    if not wanted.is_member(row[start]):
        return False
    above, below = (grid.rows[each][start:stop] if 0 <= each < len(grid.rows) else () for each in (at - 1, at + 1))
    numeric = bool(set(wanted.figures_across) & set(wanted.typed))
    return len(filled(above)) < 2 and not (numeric and any(map(is_word, below[:1])))


def _is_triangle(grid: Grid, at: int, left: int, right: int, wanted: Wanted) -> bool:
    """Whether numbers or dates run along the top here, whatever is in the corner."""
    if wanted.across in ("", "codes") or len(wanted.keys) != 1 or at + 1 == len(grid.rows):
        return False
    corner, *top = grid.rows[at][left:right] or [""]
    above, below = grid.rows[at - 1][left:right] if at else (), grid.rows[at + 1][left:right]
    if len(top) < 2 or is_value(corner) or not all(map(wanted.is_member, top[:2])) or any(map(is_value, above[1:])):
        return False
    return not is_blank(below[:1]) and any(map(is_value, below[1:]))


def region_at(grid: Grid, top: int, at: int, left: int, right: int, headings: Row, wanted: Wanted) -> Region:
    rows = grid.rows[at + 1 :]
    if left or right < len(grid.rows[at]):
        rows = [row[left:right] if left or right < len(row) else row for row in rows]
    kept = filled_rows(rows)
    steps = np.diff(kept, prepend=-1) - 1 if len(kept) < len(rows) else np.zeros(0, np.intp)
    gaps = {each: int(steps[each]) for each in steps.nonzero()[0].tolist()}
    edges = Edges(headings, wanted, [rows[each] for each in kept] if len(steps) else rows[: len(kept)], gaps)
    (start, numbered), warnings = Subheadings(headings, wanted, edges.rows, gaps).start(), []
    end, unsure = edges.end(start)

    def doubt(message: str, row: int, hint: str) -> None:
        place = grid.document.place(grid.lines[at + 1 + kept[row]])
        warnings.append(Diagnostic(message, place, hint, severity="warning"))

    body = [at + 1 + each for each in kept[start:end]]
    sample = [row[each] for row in edges.rows[start : min(end, start + 3)] for each in edges.typed if each < len(row)]
    sound = bool(body) and (any(map(is_value, sample)) or not any(map(is_word, sample)))
    region = Region(grid, top, at, left, right, headings, body, sound=sound)
    if numbered:
        hint = "If it is data, move it further down the table."
        doubt("This row is left out, as it seems to number the columns.", start - 1, hint)
    if unsure:
        hint = (
            f'Correct the row if it belongs to the table, or write `range "{region.area}"` after the name of the file.'
        )
        doubt("The table is taken to end above this row, which is left out with those after it.", end, hint)
    return evolve(region, warnings=tuple(warnings))


def _check_lengths(grid: Grid, headings: Row, rows: Sequence[Row], lines: list[int]) -> None:
    """Refuse a row with a cell too many, since a separator inside a value moves every cell after it."""
    width = len(headings)
    if max(map(len, rows), default=0) <= width:
        return
    long = [at for at, row in enumerate(rows) if len(row) > width]
    named = max((at for at, heading in enumerate(headings) if as_text(heading)), default=0) + 1
    # A spare separator at the end of a line is harmless, unless it could be a blank last cell that was pushed along.
    may_hide = any(len(row) <= width and is_blank(row[named - 1 :]) for row in rows)
    problems = Problems(grid.document)

    def describe(at: int) -> Diagnostic:
        return Diagnostic(
            f"This row has {len(rows[at]):,} cells, but the table has {counted(named, 'heading')}.",
            grid.document.place(lines[at], width),
            'A value with the separator in it needs quotes around it, as in "1,234".',
        )

    problems.add_rows(np.array([at for at in long if may_hide or not is_blank(rows[at][named:])], np.intp), describe)
    problems.raise_any()
