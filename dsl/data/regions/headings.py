"""The headings that the rules ask for, and how well a row of a grid answers to them."""

import re
from collections.abc import Iterable, Sequence
from functools import cached_property, lru_cache

from attrs import frozen

from ...model.dimensions import has_records
from ...model.program import Table
from ..files.grids import Cell, as_text
from .glance import is_value

SEARCHED_ROWS = 200

_SPACING = re.compile(r"[\s_-]+")
_NUMBERED = re.compile(r"[^\d($]*\d[\d.,]*[^\d($]*|[^\d($]*\d{4}[-/ ]?[QqHh]?\d[-/\d]*|.*[QqHh]\d.?\d{4}")
_LINK = re.compile(r"\d+\s*(-|–|:|/|to)\s*(\d+|ult\w*)", re.IGNORECASE)
Row = Sequence[Cell]


@lru_cache(maxsize=4_096)
def folded(heading: Cell) -> str:
    """`Earned Premium`, `earned_premium` and `EarnedPremium` are one heading."""
    return _SPACING.sub("", as_text(heading)).casefold()


@frozen
class Wanted:
    """The headings to look for. They may run down a column when `down`."""

    headings: tuple[str, ...]
    down: bool = False
    keys: tuple[str, ...] = ()
    """Those of the keys that run down the page."""
    typed: tuple[str, ...] = ()
    """Those of numbers and dates."""
    optional: tuple[str, ...] = ()
    across: str = ""
    """For a wide table, the kind of the members along its top."""
    figures_across: tuple[str, ...] = ()
    others: tuple[frozenset[str], ...] = ()
    """What other tables need from the same file."""
    sparse: bool = False
    """Whether a row with nothing but a code or a text may be sound."""

    @classmethod
    def of(cls, table: Table, down: bool = False, neighbours: Iterable[Table] = ()) -> "Wanted":
        wide = [each for each in table.columns if each.across]
        across = wide[0].across if wide else None
        keys = dict(zip(table.key, table.headers, strict=True))
        types = [(header, key.type) for key, header in keys.items()] + [(c.header, c.type) for c in table.columns]
        optional = [h for key, h in keys.items() if key == across or (key.kind == "records" and h == key.short)]
        return cls(
            tuple(header for header, _ in types),
            down,
            tuple(header for key, header in keys.items() if key != across),
            tuple(header for header, each in types if each.kind in ("number", "date")),
            (*optional, *(each.header for each in wide)),
            across.kind if across else "",
            tuple(each.header for each in wide),
            tuple(cls.of(each).required for each in neighbours if each is not table),
            all(c.sparse or c.across or (has_records(table.key) and c.type.kind != "number") for c in table.columns),
        )

    @cached_property
    def folded(self) -> frozenset[str]:
        return frozenset(map(folded, self.headings))

    @cached_property
    def required(self) -> frozenset[str]:
        return self.folded - frozenset(map(folded, self.optional))

    def found_in(self, cells: Row) -> int:
        return len(self.folded.intersection(map(folded, cells)))

    def is_member(self, cell: Cell) -> bool:
        """Whether a heading could name a member along the top of a wide table."""
        if not self.across or not (text := as_text(cell)) or folded(cell) in self.folded:
            return False
        if self.across == "numbers" and _LINK.fullmatch(text):
            return False
        return self.across == "codes" or is_value(cell) or bool(_NUMBERED.fullmatch(text[:100]))

    def is_met_by(self, cells: Row) -> bool:
        found = self.folded.intersection(map(folded, cells))
        if not found or not self.required <= found:
            return False
        return not self.across or found == self.folded or any(map(self.is_member, cells))

    def best_row(self, rows: Sequence[Row]) -> tuple[tuple[int, int], int]:
        """How well the likeliest heading row fits (headings found, then cells filled), and its position."""
        best, position = (0, 0), 0
        for at, row in enumerate(rows[:SEARCHED_ROWS]):
            fit = self.found_in(row), sum(cell != "" for cell in row)
            # Among rows with no heading in them, the first of several cells is the best to show in a message.
            if fit > best and (fit[0] or best[1] < 2):
                best, position = fit, at
            if fit[0] == len(self.folded) and fit[1] > 1:
                break
        return best, position

    def fit(self, rows: Sequence[Row]) -> tuple[int, int]:
        """A score by which to choose among separators or sheets."""
        along = self.best_row(rows)[0]
        if not self.down:
            return along
        cells = [cell for row in rows[:SEARCHED_ROWS] for cell in row]
        return self.found_in(cells), along[1]


def texts_of(row: Row, width: int) -> list[str]:
    return [*map(as_text, row[:width]), *[""] * (width - len(row))]


def spread_over(texts: Sequence[str], lower: Row) -> list[str]:
    """A heading that spans several columns, over each of them. It is taken to stand over the first of them.

    Headings that are centred span nothing, since each would be carried into the columns of the next. They show by a
    `lower` heading that comes before the first span and again inside it, but is missing from the last.
    """
    found = list(texts)
    for at in range(1, len(found)):
        found[at] = found[at] or found[at - 1]
    names = list(map(folded, lower))
    starts = [at for at, each in enumerate(texts) if each and at]
    if len(starts) > 1:
        before, first, last = names[: starts[0]], names[starts[0] : starts[1]], names[starts[-1] :]
        if set(before) & set(first) - set(last) - {""}:
            return list(texts)
    return found


def read_together(rows: Sequence[Row], wanted: Wanted) -> list[Cell] | None:
    """Headings that take two or three rows, as one row. None if the last row adds nothing to those above it."""
    width = max(map(len, rows))
    *uppers, lows = (texts_of(row, width) for row in rows)
    found: list[Cell] = []
    adds = members = 0
    for at, (low, spanning) in enumerate(zip(lows, spread_over(uppers[-1], lows), strict=True)):
        stack = [each[at] for each in uppers]
        own = [low, f"{stack[-1]} {low}", " ".join([*stack, low]), f"{spanning} {low}", f"{low} {spanning}"]
        spans = low and at + 1 < width and lows[at + 1] and not uppers[-1][at + 1]
        above = [] if spans or is_value(low) or (low and wanted.across) else [stack[-1], " ".join(stack)]
        choices = [" ".join(each.split()) for each in (*(own if low else ()), *above)]
        heading = next((each for each in choices if folded(each) in wanted.folded), "")
        adds += bool(low and heading in choices[: len(own)])
        members += not heading and wanted.is_member(low)
        if not heading and wanted.across != "codes" and wanted.is_member(stack[-1]) and not wanted.is_member(low):
            heading = f"{stack[-1]} {low}".strip() if not is_value(low) else ""
        found.append(heading or (rows[-1][at] if low else stack[-1]))
    return found if adds or members > 1 else None


def with_figures(headings: Row, above: Row, wanted: Wanted) -> Row:
    """For members that stand under the names of their figures: `Paid` over `12` is `paid 12`."""
    members = [folded(each) for each in headings if wanted.is_member(each)]
    if len(set(members)) == len(members):
        return headings
    groups = spread_over(texts_of(above, len(headings)), headings)
    exact = set(map(folded, groups))

    def named(heading: Cell, group: str) -> Cell:
        if not group or not wanted.is_member(heading):
            return heading
        near = [each for each in wanted.figures_across if folded(each) in folded(group) and folded(each) not in exact]
        return f"{near[0] if len(near) == 1 else group} {as_text(heading)}"

    return [named(*each) for each in zip(headings, groups, strict=True)]
