"""What a comparison finds. Every text in these records is ready to print."""

from collections.abc import Iterable
from typing import Literal

from attrs import Factory, field, frozen

from ..diagnostics import listing
from ..evaluation.spelling import Cell
from ..model.dimensions import Dimension
from ..model.program import Figure

NONE = "none"
"""In place of a value or a line that one side lacks."""


@frozen
class Piece:
    """Some of what differs in the dimension, column or rule `name`, which a partial review can take by itself."""

    kind: Literal["dropped", "added rows", "removed rows", "revised", "argument"]
    name: str
    part: str = ""
    """An argument's name or, in a column that lists parameters along the dimension `along`, the code of one."""
    along: Dimension | None = None


Key = str | Piece
"""Something to take from the new review. As text it is a unit, or the members that a dimension gains."""
State = frozenset[Key]
"""All that a partial review takes from the new one."""


def whole_of(key: Key) -> str:
    return key.name if isinstance(key, Piece) else key


@frozen
class Part:
    """One thing that differs within a definition: a cell, a branch, a cap. `what` is empty for the whole of it."""

    what: str
    old: str
    new: str
    key: str = field(default="", kw_only=True)
    """For a cell, `dim=member;dim=member`."""
    values: tuple[Cell, Cell] | None = field(default=None, kw_only=True)
    plain: tuple[str, str] | None = field(default=None, kw_only=True)
    """Where the other texts quote a rule: what differs and how, in words."""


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
    """One line, with no rule text in it."""
    lines: tuple[str, ...]
    """For the working view. They name files, and quote rules between backticks."""
    old: str | None
    new: str | None
    parts: tuple[Part, ...] = ()
    before: Written | None = None
    after: Written | None = None
    reasons: tuple[str, ...] = ()
    """Why the change was made, in the new review's words."""
    unlisted: int = 0
    """How many more cells changed than `parts` holds."""
    counts: dict[str, int] = field(factory=dict)
    """For data and members, how many were added, removed and changed."""
    keys: State = frozenset()
    """What must be taken from the new review to make the change. Empty if it can move no figure."""
    subjects: State = Factory(lambda self: self.keys, takes_self=True)
    """The units that it is a change of."""
    sentences: tuple[str, ...] = Factory(lambda self: self.lines, takes_self=True)
    """What `lines` say, for a reader who has never seen the rules."""
    piece: str = ""
    """What tells it from other changes of the same name, such as `dropped`."""
    phase: int = 0
    """Its place among those of its kind: what is added comes first, then what is dropped, then what is revised."""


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
    def moves(self) -> bool:
        return bool(self.effect or self.alone)

    @property
    def name(self) -> str:
        return " + ".join(dict.fromkeys(f"{e.name} ({e.piece})" if e.piece else e.name for e in self.changes))

    @property
    def title(self) -> str:
        """That of its first change, and the subjects of those that it cannot be made without."""
        first, *others = self.changes
        periods = [each for each in others if first.kind == each.kind == "members" and each.name == first.name]
        rows = [each for each in others if first.kind == "members" and each.kind == "data" and not each.parts]
        named = (each.title.split(": ")[: 1 if each.parts else 2] for each in others if each not in (*periods, *rows))
        company = listing(list(dict.fromkeys([*["its data"] * bool(rows), *map(" ".join, named)])))
        lead = " and ".join([first.title, *(each.title.partition(": ")[2] for each in periods)])
        return f"{lead}, with {company}" if company else lead


@frozen
class Bridge:
    """From a cell's old value to its new one. Without both there are no steps."""

    figure: Figure
    key: str
    title: str
    old: float | None
    new: float | None
    steps: tuple[Step, ...]
    """Those that reach the figure, whether they move it or not."""
    no_effect: tuple[Change, ...] = ()
    """Every change that is in no step, or in one that moves the figure neither in its turn nor alone."""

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
