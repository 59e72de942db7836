"""What a comparison finds. Every text in these records is ready to print."""

from collections.abc import Iterable

from attrs import field, frozen

from ..evaluation.spelling import Cell
from ..model.program import Figure

NONE = "none"
"""In place of a value or a line that one side lacks."""


@frozen
class Part:
    """One thing that differs within a definition: a cell, a branch, a cap. `what` is empty for the whole of it."""

    what: str
    old: str
    new: str
    key: str = field(default="", kw_only=True)
    """For a cell, `dim=member;dim=member`."""
    values: tuple[Cell, Cell] | None = field(default=None, kw_only=True)


@frozen
class Written:
    """A definition as its file has it."""

    text: str
    file: str
    line: int


@frozen(eq=False)
class Change:
    name: str
    kind: str
    title: str
    lines: tuple[str, ...]
    """As an actuary would say it."""
    old: str | None
    new: str | None
    parts: tuple[Part, ...] = ()
    before: Written | None = None
    after: Written | None = None
    reasons: tuple[str, ...] = ()
    """Why the new selections were made."""
    unlisted: int = 0
    """How many more cells changed than `parts` holds."""
    counts: dict[str, int] = field(factory=dict)
    """For data and members, how many were added, removed and changed."""
    keys: frozenset[str] = frozenset()
    """What must be taken from the new review to make the change. Empty if it can move no figure."""


def whole_change(
    name: str, kind: str, title: str, before: Written | None, after: Written | None, keys: Iterable[str] = ()
) -> Change:
    """A change that is told by the two definitions in full."""
    old, new = before.text if before else None, after.text if after else None
    return Change(name, kind, title, (title,), old, new, (), before, after, keys=frozenset(keys))


@frozen
class Step:
    changes: tuple[Change, ...]
    effect: float
    value: float
    """The figure once this step and those before it are made."""
    alone: float | None
    """The effect on the old review of this step only; None if it cannot be made without others."""

    @property
    def name(self) -> str:
        return " + ".join(dict.fromkeys(each.name for each in self.changes))


@frozen
class Bridge:
    """From a cell's old value to its new one. Without both there are no steps."""

    figure: Figure
    key: str
    title: str
    old: float | None
    new: float | None
    steps: tuple[Step, ...]

    @property
    def interaction(self) -> float | None:
        """How far the whole movement is from the sum of the effects alone."""
        alone = [each.alone for each in self.steps if each.alone is not None]
        if self.old is None or self.new is None or len(alone) < len(self.steps):
            return None
        return self.new - self.old - sum(alone)


@frozen
class Mover:
    key: str
    title: str
    old: float
    new: float
    change: float


@frozen
class Band:
    """A bar of a histogram. A change on an edge counts in the band nearer to no change."""

    label: str
    count: int


@frozen
class Capped:
    """How many cells are held at a cap."""

    upper: int
    lower: int


@frozen
class Spread:
    """How the cells of one figure moved."""

    figure: Figure
    title: str
    relative: bool
    """Whether a change is new / old - 1. For a percentage, or where an old value is not above zero, it is new - old."""
    compared: int
    moved: int
    added: int
    removed: int
    bands: tuple[Band, ...]
    rises: tuple[Mover, ...]
    falls: tuple[Mover, ...]
    capped: tuple[Capped, Capped] | None
    """In the old review and in the new."""


@frozen
class Comparison:
    old_title: str
    new_title: str
    changes: tuple[Change, ...]
    wording: tuple[Change, ...]
    """Changes to labels, reasons, notes, formats and exhibits, which move no figure."""
    bridges: tuple[Bridge, ...]
    """The overall figure first."""
    spreads: tuple[Spread, ...]
