"""The changes in steps, and what each step does to a cell."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence

import networkx as nx
import numpy as np
from attrs import frozen

from ..evaluation.addresses import Address
from ..evaluation.frames import Frame
from ..evaluation.run import Run
from ..model.dimensions import DATE, Dimension
from ..model.graph import explore, upstream
from ..model.program import Figure
from .definitions import Version
from .partial_reviews import SET, PartialReviews, State
from .records import Bridge, Change, Step

_ORDER = (
    ("members", "dimension"),
    ("data", "table"),
    ("formula", "method", "cap", "rounding", "tiers"),
    ("constant",),
    ("selection",),
    ("what-if",),
    ("added", "removed"),
    ("rename", "library", "check"),
)
_RANKS = {kind: rank for rank, kinds in enumerate(_ORDER) for kind in kinds}
Group = tuple[Change, ...]


def in_order(changes: Iterable[Change]) -> Group:
    """The order of steps, which never depends on where a rule is written. A step goes by its first change."""
    return tuple(sorted(changes, key=lambda each: (_RANKS[each.kind], each.name, each.title)))


@frozen
class Target:
    """A cell, by the codes of its members, so that it can be found whatever members a partial review has."""

    figure: Figure
    codes: Mapping[Dimension, str]
    title: str

    @property
    def key(self) -> str:
        return ";".join(f"{each.short}={code}" for each, code in self.codes.items())

    def value(self, frame: Frame | None) -> float | None:
        figure = frame.program.figures.get(self.figure.name) if frame else None
        if not frame or not figure or figure.type.kind != "number" or not set(figure.dims) <= self.codes.keys():
            return None
        members = frame.data.members
        positions = {each: at for each in figure.dims if (at := members[each].find(self.codes[each])) is not None}
        # A run can also give the cell of one streamed record, which no frame holds.
        address, run = Address(figure, positions), Run(frame.program, frame.data, (), frame, ())
        value = float(run.part(address)) if address.is_cell else math.nan
        return None if math.isnan(value) else value + 0.0


def build_bridges(
    old: Version, new: Version, changes: Sequence[Change], redefined: set[str], targets: Sequence[Target]
) -> tuple[Bridge, ...]:
    """All the cells share one series of partial reviews. Each bridge shows the steps that reach its figure."""
    whole = [each for each in targets if None not in (each.value(old.run.frame), each.value(new.run.frame))]
    names = list(dict.fromkeys(each.figure.name for each in whole))
    partials = PartialReviews(old, new, (key for each in changes for key in each.keys), redefined, names)
    groups = _Stepper(partials, whole).steps(_linked(partials, changes))
    reaching = {name: _reaching(old, name) | _reaching(new, name) for name in names}
    bridges = []
    for target in targets:
        steps = tuple(_steps(partials, groups, target, reaching[target.figure.name])) if target in whole else ()
        before, after = target.value(old.run.frame), target.value(new.run.frame)
        bridges.append(Bridge(target.figure, target.key, target.title, before, after, steps))
    return tuple(bridges)


def _keys(partials: PartialReviews, *groups: Group) -> State:
    return partials.differing & {key for group in groups for change in group for key in change.keys}


def _reaching(version: Version, name: str) -> set[str]:
    """The keys of all that a figure is computed from."""
    figures = upstream(version.program.graph, [name])
    keys = {key for each in figures if (key := version.unit_of[each])}
    found = [figure for each in figures if (figure := version.program.figures.get(each))]
    named = {each for key in keys for each in version.needs[key] if not version.made.get(each)}
    methods = explore(named, lambda key: (each for each in version.needs.get(key, ()) if version.is_method(each)))
    return keys | set(methods) | {SET + (each.copy_of or each.name) for each in found}


def _steps(partials: PartialReviews, groups: Sequence[Group], target: Target, reaching: set[str]) -> Iterator[Step]:
    values = [target.value(partials.frame(_keys(partials, *groups[:count]))) for count in range(len(groups) + 1)]
    levels = [each for each in values if each is not None]
    for group, effect, value in zip(groups, _adding_up(levels), levels[1:], strict=True):
        if effect or _keys(partials, group) & reaching:
            alone = target.value(partials.frame(_keys(partials, group)))
            yield Step(group, effect, value, None if alone is None else alone - levels[0])


def _adding_up(levels: Sequence[float]) -> list[float]:
    """The differences between levels. The last that is not zero takes up the binary noise of adding them."""
    effects: list[float] = np.diff(levels).tolist()
    if moving := [index for index, each in enumerate(effects) if each]:
        for _ in range(3):
            effects[moving[-1]] += levels[-1] - levels[0] - sum(effects)
    return effects


# ---------------------------------------------------------------- Changes that belong together


def _linked(partials: PartialReviews, changes: Sequence[Change]) -> list[Group]:
    """What can be seen to need another change, without trying."""
    old, new = partials.old, partials.new
    graph: nx.Graph[Change | str] = nx.Graph()
    graph.add_edges_from((each, key) for each in changes for key in each.keys & partials.differing)
    one_sided = {key for key in partials.differing if (key in old.units) != (key in new.units)}
    for key in partials.redefined:
        graph.add_edges_from((key, each) for each in partials.needs[key] & one_sided)
    for name in old.owners.keys() & new.owners.keys():
        if {old.owners[name], new.owners[name]} <= partials.differing:
            graph.add_edge(old.owners[name], new.owners[name])
    graph.add_edges_from(_moving_on(partials, changes))
    groups = (in_order(each for each in part if isinstance(each, Change)) for part in nx.connected_components(graph))
    return _sorted(each for each in groups if each)


def _sorted(groups: Iterable[Group]) -> list[Group]:
    by_first = {each[0]: each for each in groups}
    return [by_first[each] for each in in_order(by_first)]


def _moving_on(partials: PartialReviews, changes: Sequence[Change]) -> Iterator[tuple[Change, Change]]:
    """A new year of data, with the dates and years that move with it.

    The new years would run with the old dates, but the trend periods would be those of no review.
    """
    new, members = partials.new, [partials.old.run.data.members, partials.new.run.data.members]
    live = [each for each in changes if each.keys & partials.differing]
    periods = [
        (change, dimension)
        for change in live
        for dimension in new.program.dimensions.values()
        if change.kind == "members" and dimension.name in change.keys and _moved_on(dimension, partials)
    ]
    yield from ((periods[0][0], change) for change, _ in periods[1:])
    for change in live if periods else ():
        figures = [figure for key in change.keys if (figure := new.program.figures.get(key))]
        dated = any(each.type == DATE for each in figures) and change.kind in ("constant", "selection", "data")
        values = [each.values for each in change.parts if each.values and change.kind in ("constant", "selection")]
        yearly = bool(values) and any(
            all(
                _is_period(cell, side[dimension].values)
                for pair in values
                for cell, side in zip(pair, members, strict=True)
            )
            for _, dimension in periods
        )
        if dated or yearly:
            yield periods[0][0], change


def _moved_on(dimension: Dimension, partials: PartialReviews) -> bool:
    """Whether a dimension of dates or of calendar years has another latest member."""
    was, now = (side.run.data.members[dimension].values for side in (partials.old, partials.new))
    if not len(was) or not len(now) or was[-1] == now[-1]:
        return False
    return dimension.kind == "dates" or (dimension.kind == "numbers" and bool(((now > 1900) & (now < 2200)).all()))


def _is_period(cell: object, members: np.ndarray) -> bool:
    return isinstance(cell, float) and cell == int(cell) and members[0] - 5 <= cell <= members[-1] + 5


class _Stepper:
    """Joins a step that cannot be made to the fewest later ones with which it can."""

    def __init__(self, partials: PartialReviews, targets: Sequence[Target]) -> None:
        self.partials, self.targets = partials, targets
        self.made: list[Group] = []

    def _works(self, *groups: Group) -> bool:
        frame = self.partials.frame(_keys(self.partials, *self.made, *groups))
        return all(each.value(frame) is not None for each in self.targets)

    def steps(self, waiting: list[Group]) -> list[Group]:
        while waiting:
            group = waiting.pop(0)
            partners = [] if self._works(group) else self._partners(group, waiting)
            waiting = [each for each in waiting if each not in partners]
            self.made.append(in_order(change for each in (group, *partners) for change in each))
        return self.made

    def _partners(self, group: Group, later: list[Group]) -> list[Group]:
        """With all the later steps it is the new review, which runs. Those that it can do without are left out."""
        partners = list(later)
        size = max(len(partners) // 2, 1)
        while size:
            for end in range(len(partners), 0, -size):
                fewer = partners[: max(end - size, 0)] + partners[end:]
                if self._works(group, *fewer):
                    partners = fewer
            size //= 2
        return partners
