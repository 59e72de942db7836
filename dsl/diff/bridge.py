"""What each step does to a cell."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

from attrs import frozen

from ..evaluation.addresses import Address
from ..evaluation.frames import Frame
from ..evaluation.run import Run
from ..model.dimensions import Dimension
from ..model.graph import explore, upstream
from ..model.program import Figure
from .cells import Joint
from .changes import Differences
from .definitions import Version
from .partial_reviews import SET, PartialReviews
from .records import Bridge, Change, Step
from .stepping import Move, Stepper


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
    old: Version, new: Version, joint: Joint, found: Differences, listed: Sequence[Change], targets: Sequence[Target]
) -> tuple[Bridge, ...]:
    """All the cells share one series of partial reviews. Each bridge accounts for every change that is `listed`."""
    whole = [each for each in targets if None not in (each.value(old.run.frame), each.value(new.run.frame))]
    names = list(dict.fromkeys(each.figure.name for each in whole))
    keys = {key for each in listed for key in each.keys}
    partials = PartialReviews(old, new, joint, keys, found.redefined, found.idle, names)
    moves = list(Stepper(partials, listed, lambda frame: all(e.value(frame) is not None for e in whole)).moves())
    reaching = {name: _reaching(old, name) | _reaching(new, name) for name in names}
    bridges = []
    for target in targets:
        steps = tuple(_steps(partials, moves, target, reaching[target.figure.name])) if target in whole else ()
        moving = {change for step in steps if step.moves for change in step.changes}
        idle = tuple(each for each in listed if target in whole and each not in moving)
        before, after = target.value(old.run.frame), target.value(new.run.frame)
        bridges.append(Bridge(target.figure, target.key, target.title, before, after, steps, idle))
    return tuple(bridges)


def _reaching(version: Version, name: str) -> set[str]:
    """The keys of all that a figure is computed from."""
    figures = upstream(version.program.graph, [name])
    keys = {key for each in figures if (key := version.unit_of[each])}
    found = [figure for each in figures if (figure := version.program.figures.get(each))]
    named = {each for key in keys for each in version.needs[key] if not version.made.get(each)}
    # Methods, tiers and dimensions make no figures, and can name each other.
    unmade = explore(named, lambda key: (each for each in version.needs.get(key, ()) if not version.made.get(each)))
    return keys | set(unmade) | {SET + (each.copy_of or each.name) for each in found}


def _steps(partials: PartialReviews, moves: Sequence[Move], target: Target, reaching: set[str]) -> Iterator[Step]:
    """A step is credited only to those of its changes that reach the figure."""
    values = [target.value(partials.frame(state)) for state in (frozenset(), *(each.state for each in moves))]
    levels = [each for each in values if each is not None]
    for move, effect, value in zip(moves, _adding_up(levels), levels[1:], strict=True):
        changes = tuple(each for each in move.changes if each.subjects & reaching)
        if effect or changes:
            alone = target.value(partials.frame(move.alone))
            yield Step(changes or move.changes, effect, value, None if alone is None else _gap(levels[0], alone))


def _gap(before: float, after: float) -> float:
    """Adding up in another order can move the last bits, which is no effect."""
    return 0.0 if math.isclose(before, after, rel_tol=1e-14) else after - before


def _adding_up(levels: Sequence[float]) -> list[float]:
    """The differences between levels. The last that is not zero takes up the binary noise of adding them."""
    effects = [_gap(*each) for each in pairwise(levels)]
    if moving := [index for index, each in enumerate(effects) if each]:
        for _ in range(3):
            effects[moving[-1]] += levels[-1] - levels[0] - sum(effects)
    return effects
