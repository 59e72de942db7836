"""The tables of a grid, found by their looks alone, for when no rule names any headings."""

from collections.abc import Sequence
from itertools import takewhile

from attrs import frozen

from ..files.grids import Grid, as_text
from .finding import Region, pieces_of, region_at
from .glance import filled, is_blank, is_value, is_word, numbers_columns
from .headings import SEARCHED_ROWS, Row, Wanted, spread_over, texts_of

_MOST = 50


@frozen(eq=False)
class Sighting:
    region: Region
    listed: bool = False
    """Whether it is a list of names and values with no headings, whose first row is then in place of them."""


def discover_tables(grid: Grid) -> list[Sighting]:
    found: list[Sighting] = []
    at = since = 0
    while at < len(grid.rows) and len(found) < _MOST:
        row = grid.rows[at]
        since = 0 if is_blank(row) else since + 1
        beside = [each.region for each in found if each.region.bottom >= at]
        own = [
            "" if any(each.left <= column < each.right for each in beside) else cell for column, cell in enumerate(row)
        ]
        if since <= SEARCHED_ROWS and not is_blank(own):
            width = max(map(len, grid.rows[at : at + 2]))
            for left, right in _without_spacers(pieces_of(grid, at, texts_of(row, width)), grid.rows[at : at + 2]):
                if not any(each.left < right and left < each.right for each in beside):
                    found += filter(None, [_sighting(grid, at, left, right)])
        at += 1
    return found


def _without_spacers(pieces: Sequence[tuple[int, int]], rows: Sequence[Row]) -> list[tuple[int, int]]:
    """A lone column with a heading and cells is no table, and belongs to the one beside it."""
    found: list[tuple[int, int]] = []
    for left, right in pieces:
        start, stop = found[-1] if found else (-2, -2)
        lone = [first for first, last in ((start, stop), (left, right)) if last - first == 1]
        if left == stop + 1 and any(all(filled(row[each : each + 1]) for row in rows) for each in lone):
            found[-1] = start, right
        else:
            found.append((left, right))
    return found


def _sighting(grid: Grid, at: int, left: int, right: int) -> Sighting | None:
    width = right - left
    rows = [texts_of(row[left:right], width) for row in grid.rows[at : at + 30]]
    top, below = rows[0], list(takewhile(filled, rows[2:] if rows[1:] and is_blank(rows[1]) else rows[1:]))
    if not below:
        return None
    if width == 1:
        alone = len(below) + 1 >= min(30, len(grid.rows)) and all(len(filled(row)) < 2 for row in grid.rows[:30])
        return Sighting(region_at(grid, at, at, left, right, top, Wanted(tuple(top)))) if alone else None
    if width == 2 and is_word(top[0]) and is_value(top[1]) and all(is_word(row[0]) for row in below):
        body = list(
            range(at + 1, at + 1 + len(list(takewhile(lambda row: filled(row[left:right]), grid.rows[at + 1 :]))))
        )
        return Sighting(Region(grid, at, at, left, right, top, body), listed=True) if body else None
    headings, last = top, at
    if len(filled(top)) > 1 and not is_blank(rows[1]) and _is_lower(top, below):
        headings, last, below = _joined(top, below[0]), at + 1, below[1:]
    elif not _is_heading(top, below[0]):
        return None
    if (
        not headings[0]
        and at
        and not is_blank(above := grid.rows[at - 1][left : left + 1])
        and len(filled(grid.rows[at - 1][left:right])) > 1
    ):
        headings[0] = as_text(above[0])
    if not all(headings[1:]) and 2 * len(filled(headings)) <= width:
        return None
    region = region_at(grid, at, last, left, right, headings, _wanted(headings, below))
    return Sighting(region) if region.body else None


def _is_heading(row: Row, following: Row) -> bool:
    """Words, or a corner and then rising members."""
    cells = filled(row)
    if len(cells) < 2 or is_value(row[0]) or numbers_columns(row, following):
        return False
    return len(list(filter(is_value, cells))) != 1 or len(cells) > 2


def _is_lower(top: Sequence[str], below: Sequence[Sequence[str]]) -> bool:
    """Whether the first row under the headings is more of them."""
    if len(below) < 2 or not any(map(is_value, below[1])) or any(map(is_value, top)):
        return False
    lower = below[0]
    if all(is_word(each) for each in filled(lower)):
        return not all(each.startswith("(") for each in lower if each)
    return (
        not all(top)
        and sum(map(is_value, lower[1:])) > 1
        and not is_value(lower[0])
        and (not lower[0] or not top[0])
        and not top[-1]
    )


def _joined(upper: Sequence[str], lower: Sequence[str]) -> list[str]:
    members = [each for each in lower if is_value(each)]
    repeated = len(set(members)) < len(members)
    return [
        low if is_value(low) and not repeated else f"{spread if low else up} {low}".strip()
        for up, spread, low in zip(upper, spread_over(upper, lower), lower, strict=True)
    ]


def _wanted(headings: Sequence[str], below: Sequence[Sequence[str]]) -> Wanted:
    """What a rule would ask for, by which the table's end is then found."""

    def is_typed(column: int) -> bool:
        cells = filled([row[column] for row in below[:5]])
        return 2 * sum(map(is_value, cells)) > len(cells)

    if sum(map(is_value, headings)) < 2:
        typed = tuple(each for at, each in enumerate(headings) if each and is_typed(at))
        return Wanted(tuple(filter(None, headings)), keys=tuple(headings[:1]), typed=typed)
    key = headings[0] or "key"
    typed = ("value", key) if is_typed(0) else ("value",)
    return Wanted((key, "value"), False, (key,), typed, ("value",), "numbers", ("value",))
