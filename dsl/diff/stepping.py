"""Which changes make one step of a bridge, and in what order. A change stands alone wherever the review can run so."""

from collections.abc import Callable, Iterable, Iterator, Sequence

import networkx as nx
from attrs import frozen

from ..evaluation.frames import Frame
from ..model.graph import explore
from .definitions import Version
from .partial_reviews import PartialReviews
from .records import Change, Key, State, whole_of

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
    return tuple(sorted(changes, key=lambda each: (_RANKS[each.kind], each.phase, each.name, each.title)))


@frozen
class Move:
    """A step before it is measured: what is taken from the new review up to and with it, and for it alone."""

    changes: Group
    state: State
    alone: State


class Stepper:
    """`usable` says whether a partial review gives all the cells that are to be explained."""

    def __init__(
        self, partials: PartialReviews, changes: Sequence[Change], usable: Callable[[Frame | None], bool]
    ) -> None:
        self.partials, self.usable = partials, usable
        self.made: list[Group] = []
        groups = _linked(partials, changes)
        self.readers = {each: readers for each in groups if (readers := self._readers(each, groups))}
        """For an added or removed definition, the changed ones that read it. It needs no step of its own."""
        self.waiting = [each for each in groups if each not in self.readers]

    def moves(self) -> Iterator[Move]:
        while self.waiting:
            step, done = self._next(), self._with_helpers(self.made)
            self.waiting = [each for each in self.waiting if each not in step]
            self.made += step
            changes = in_order(self._with_helpers(self.made) - done)
            yield Move(changes, self._state(self.made), self._state(step))

    def _readers(self, group: Group, groups: Sequence[Group]) -> set[Group]:
        if (kinds := {each.kind for each in group}) not in ({"added"}, {"removed"}):
            return set()
        partials, keys = self.partials, {key for each in group for key in each.keys}
        side, other = (partials.new, partials.old) if kinds == {"added"} else (partials.old, partials.new)

        def own(key: str) -> Iterator[str]:
            return (each for each in side.needs.get(key, ()) if each not in other.units)

        def reads(change: Change) -> bool:
            changed = map(whole_of, change.keys & partials.redefined)
            return change.kind not in ("added", "removed") and not keys.isdisjoint(explore(changed, own))

        return {each for each in groups if any(map(reads, each))}

    def _with_helpers(self, groups: Iterable[Group]) -> set[Change]:
        """An added definition comes with the first of its readers, and a removed one goes with the last."""
        made = set(groups)
        helpers = [
            each
            for each, readers in self.readers.items()
            if (readers & made if each[0].kind == "added" else readers <= made)
        ]
        return {change for group in (*made, *helpers) for change in group}

    def _state(self, groups: Iterable[Group]) -> State:
        keys = {key for change in self._with_helpers(groups) for key in change.keys}
        return self.partials.differing & (keys | self.partials.idle)

    def _works(self, *groups: Group) -> bool:
        return self.usable(self.partials.frame(self._state([*self.made, *groups])))

    def _next(self) -> list[Group]:
        """The first that waits. If it needs later ones, one of those goes ahead of it, or else all go with it."""
        first, *later = self.waiting
        if self._works(first):
            return [first]
        partners = self._partners(first, later)
        return next(([each] for each in partners if self._works(each)), [first, *partners])

    def _partners(self, group: Group, later: list[Group]) -> list[Group]:
        """With all the later steps it is the new review, which runs. Those that it can do without are left out."""
        partners, size = later, max(len(later) // 2, 1)
        while True:
            count = len(partners)
            for end in range(count, 0, -size):
                fewer = partners[: max(end - size, 0)] + partners[end:]
                if self._works(group, *fewer):
                    partners = fewer
            # One that was kept may have been needed only by another that has since been left out.
            if size == 1 and len(partners) == count:
                return partners
            size = max(size // 2, 1)


def _linked(partials: PartialReviews, changes: Sequence[Change]) -> list[Group]:
    """What can be seen to be one change, without trying."""
    old, new = partials.old, partials.new
    graph: nx.Graph[Change | Key] = nx.Graph()
    graph.add_edges_from((each, key) for each in changes for key in each.keys & partials.differing)
    for key in partials.redefined:
        if (name := whole_of(key)) in old.units and name in new.units:
            graph.add_edges_from((key, each) for each in _hidden(old, new, name) if each in partials.differing)
    for name in old.owners.keys() & new.owners.keys():
        if {old.owners[name], new.owners[name]} <= partials.differing:
            graph.add_edge(old.owners[name], new.owners[name])
    groups = (in_order(each for each in part if isinstance(each, Change)) for part in nx.connected_components(graph))
    by_first = {each[0]: each for each in groups if each}
    return [by_first[each] for each in in_order(by_first)]


def _hidden(old: Version, new: Version, key: str) -> Iterator[str]:
    """The definitions that, by coming or going, give another meaning to a name that a rule has in both reviews."""
    before, after = (
        {(slot.node.text, slot.method): name for slot, name in zip(unit.form.slots, side.resolved(unit), strict=True)}
        for side, unit in ((old, old.units[key]), (new, new.units[key]))
    )
    for word in before.keys() & after.keys():
        for side, other, name in ((old, new, before[word]), (new, old, after[word])):
            if name and (owner := side.owner(name)) and owner not in other.units:
                yield owner
