"""Aggregates over records, in a form that can be gathered block by block and merged."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from attrs import Factory, define, evolve

from ..model.cells import Array, Mask, Positions
from ..model.formulas import Aggregate
from ..model.functions import AGGREGATORS
from .aggregates import Terms, evaluate_aggregate, finished, slots_of, term_dims, terms_of
from .context import Evaluator
from .exact import ExactSums
from .problems import LISTED
from .sorting import Collected
from .values import Fault, Index, Value, align

_NONE = np.iinfo(np.intp).max
Look = Callable[[Sequence[int]], tuple[Evaluator, Sequence[int]]]
"""Given a few rows of the table, an evaluator that has those records, and their positions in it."""


def is_total(node: object) -> bool:
    return isinstance(node, Aggregate) and "records" in [each.kind for each in node.over]


@define(eq=False)
class Culprits:
    """How many records have some problem, and the rows of the first few."""

    count: int = 0
    rows: list[int] = Factory(list)

    def add(self, where: Mask, first: int) -> None:
        """Records run along the first axis, from row `first`."""
        found = np.flatnonzero(where.reshape(len(where), -1).any(1))
        self.merge(Culprits(len(found), (found[:LISTED] + first).tolist()))

    def merge(self, other: "Culprits") -> None:
        self.count, self.rows = self.count + other.count, sorted({*self.rows, *other.rows})[:LISTED]


@define(eq=False)
class Total:
    """What is known of one aggregate from the records seen so far. Arrays run over the flattened cells."""

    size: int
    counts: Positions
    sums: dict[str, ExactSums] = Factory(dict)
    others: dict[str, Array] = Factory(dict)
    """By the name of a reduction: `min`, `max` or `product`."""
    overflowed: Mask | None = None
    faulty: Positions | None = None
    """The first row that is at fault in each cell."""
    culprits: Culprits = Factory(Culprits)
    sides: Mask | None = None
    """For a weighted average: whether each cell's stretch of the table has any value, and whether any weight."""

    collected: Collected = Factory(Collected)

    @classmethod
    def empty(cls, evaluator: Evaluator, node: Aggregate) -> "Total":
        size = math.prod(evaluator.shape(node.dims))
        return cls(size, np.zeros(size, np.intp))

    def add(self, evaluator: Evaluator, node: Aggregate, first: int = 0) -> None:
        """Take in the evaluator's records, of which the first is that row of the table."""
        terms = terms_of(evaluator, node)
        shape, slots = terms.included.shape, slots_of(evaluator, node, terms)
        sound = terms.included
        if terms.faults is not None:
            self._add_faults(terms, slots, first)
            sound = sound & (terms.faults == 0)
        if terms.sides:
            along = tuple(terms.dims.index(each) for each in node.over)
            kept = tuple(each for each in terms.dims if each not in node.over)
            sides = (align(np.broadcast_to(each, shape).any(along), kept, node.dims) for each in terms.sides)
            found = np.array([np.broadcast_to(each, evaluator.shape(node.dims)).ravel() for each in sides], bool)
            self.sides = found if self.sides is None else self.sides | found
        if node.aggregator.result == "sorted":
            self.collected.add(evaluator.whole(node.over), node, terms, slots, sound, first)
            return
        chosen = slice(None) if sound.all() else sound.ravel()

        def flat(cells: Array) -> Array:
            return (cells if cells.shape == shape else np.broadcast_to(cells, shape)).ravel()[chosen]

        slots, cells = slots[chosen], flat(terms.value.cells)
        if self.size <= len(slots):
            self.counts += np.bincount(slots, minlength=self.size)
        else:
            np.add.at(self.counts, slots, 1)
        if terms.weight:
            weights = flat(terms.weight.cells)
            products = cells * weights
            if (large := np.isinf(products)).any():
                self._overflow(np.bincount(slots[large], minlength=self.size) > 0)
                products[large] = 0
            self._sum("value").add(slots, products)
            self._sum("weight").add(slots, weights)
        elif node.aggregator.combine is np.add and node.aggregator.result != "count":
            self._sum("value").add(slots, cells)
        elif node.aggregator.result != "count":
            for name in ("max", "min") if node.aggregator.result == "common value" else (node.op,):
                how, neutral = AGGREGATORS[name].combine, AGGREGATORS[name].neutral
                how.at(self.others.setdefault(name, np.full(self.size, neutral)), slots, cells)

    def _sum(self, name: str) -> ExactSums:
        return self.sums.setdefault(name, ExactSums(self.size))

    def _overflow(self, where: Mask) -> None:
        self.overflowed = where if self.overflowed is None else self.overflowed | where

    def _add_faults(self, terms: Terms, slots: Positions, first: int) -> None:
        assert terms.faults is not None
        where, faulty = terms.faults != 0, np.full(self.size, _NONE)
        rows = np.nonzero(where)[0] + first
        np.minimum.at(faulty, slots[where.ravel()], rows)
        for group in terms.groups:
            # A term that belongs to no group could have belonged to any.
            faulty = np.minimum(faulty, rows[np.broadcast_to(group < 0, where.shape)[where]].min(initial=_NONE))
        self.faulty = faulty if self.faulty is None else np.minimum(self.faulty, faulty)
        self.culprits.add(where, first)

    def merge(self, other: "Total") -> None:
        self.counts += other.counts
        self.collected.parts += other.collected.parts
        for name, sums in other.sums.items():
            self._sum(name).merge(sums)
        for name, cells in other.others.items():
            self.others[name] = AGGREGATORS[name].combine(self.others[name], cells) if name in self.others else cells
        if other.overflowed is not None:
            self._overflow(other.overflowed)
        if other.faulty is not None:
            self.faulty = other.faulty if self.faulty is None else np.minimum(self.faulty, other.faulty)
        if other.sides is not None:
            self.sides = other.sides if self.sides is None else self.sides | other.sides
        self.culprits.merge(other.culprits)

    def value(self, evaluator: Evaluator, node: Aggregate, look: Look) -> Value:
        shape = evaluator.shape(node.dims)
        counts = self.counts.astype(np.float64)
        if node.aggregator.result == "sorted":
            result = self.collected.result(evolve(evaluator, window={}), node)
            counts = np.asarray(~np.isnan(result), np.float64)
        elif node.aggregator.result == "count":
            result = counts
        elif node.aggregator.combine is np.add:
            result = self._sum("value").result()
            result = result / (
                self._sum("weight").result() if node.weight else counts if node.aggregator.result == "mean" else 1
            )
        else:
            result = self.others["max" if node.aggregator.result == "common value" else node.op]
        result = result if self.overflowed is None else np.where(self.overflowed, np.inf, result)
        faults = None
        if self.faulty is not None:
            # An average with no values at all, or no weights at all, is just absent.
            where = (self.faulty != _NONE) & (True if self.sides is None else self.sides.all(0))
            if where.any():
                faults = evaluator.log.add(self._fault(evaluator, node, look), where.reshape(shape))
        least = self.others["min"].reshape(shape) if node.aggregator.result == "common value" else None
        return finished(evaluator, node, counts.reshape(shape), result.reshape(shape), least, faults)

    def _fault(self, evaluator: Evaluator, node: Aggregate, look: Look) -> Fault:
        assert self.faulty is not None
        faulty, shape, count = self.faulty, evaluator.shape(node.dims), self.culprits.count

        def origin(row: int) -> tuple[Fault, Index, str]:
            seeing, (position,) = look([row])
            with np.errstate(all="ignore"):
                terms = terms_of(seeing, node)
            assert terms.faults is not None
            key = seeing.whole(terms.dims).key(terms.dims[:1], (position,))
            return *seeing.log.find(int(terms.faults[position].max())), key

        def explain(index: Index) -> tuple[str, str]:
            fault, inner, key = origin(int(faulty.reshape(shape)[index]))
            cause, hint = fault.explain(inner)
            return f"{cause} at [{key}]" + (f", one of {count:,} records at fault" if count > 1 else ""), hint

        seeing, positions = look(self.culprits.rows)
        records = seeing.members[term_dims(node)[0]]
        rows = [
            (records.records.place(at), f"{records.dimension.short} {records.codes[at]}")
            for at in positions
            if records.records
        ]
        return Fault(origin(self.culprits.rows[0])[0].span, node.dims, shape, evaluator.window, explain, rows)


def evaluate_any_aggregate(evaluator: Evaluator, node: Aggregate) -> Value:
    """Records in memory are summed just as streamed ones are, so that the size of a table changes no result."""
    if not is_total(node) and node.aggregator.result != "sorted":
        return evaluate_aggregate(evaluator, node)
    whole = evolve(evaluator, window={})
    total = Total.empty(whole, node)
    total.add(whole, node)
    return evaluator.cut(total.value(whole, node, lambda rows: (whole, rows)), node.dims)
