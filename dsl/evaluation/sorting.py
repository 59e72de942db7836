"""Results that need their terms in order: percentiles, the largest and smallest, and ranks."""

import math

import numpy as np
from attrs import Factory, define, evolve

from .. import limits
from ..model.cells import Array, Mask, Positions, equal
from ..model.dimensions import Dimension, axes
from ..model.formulas import Aggregate, Own, Rank
from .aggregates import Terms
from .context import Evaluator
from .values import Value, carried, marks

_Columns = tuple[Positions, Array, Array, Array]
"""For each term: its list, what it is sorted by, its value or weight, and its row."""


@define(eq=False)
class Collected:
    """The terms of a percentile, or the leading ones of `largest` or `smallest`, from the blocks seen so far."""

    parts: list[_Columns] = Factory(list)

    def add(
        self, evaluator: Evaluator, node: Aggregate, terms: Terms, slots: Positions, sound: Mask, first: int
    ) -> None:
        """`slots` gives each term's cell of the result, and `first` is the row of the block's first record."""
        shape, dims = terms.included.shape, terms.dims
        # Cells that differ only in their place or share have the same terms, which are kept once.
        once = tuple(slice(1) if each in _places(node) else slice(None) for each in dims)
        chosen = np.broadcast_to(sound, shape)[once]

        def flat(cells: np.ndarray) -> np.ndarray:
            return np.asarray(np.broadcast_to(cells, shape)[once][chosen])

        lists, values = flat(slots.reshape(shape)), flat(terms.value.cells)
        if not node.aggregator.shift:
            self.parts.append(
                (lists.astype(np.int32), values, flat(terms.weight.cells) if terms.weight else values[:0], values[:0])
            )
            return
        rows = flat(np.arange(shape[0]).reshape(-1, *[1] * (len(shape) - 1)) + float(first))
        keys = flat(evaluator.aligned(node.order, dims).cells) if node.order else values
        is_record = isinstance(node.value, Own) and node.value.dimension.kind == "records"
        columns = (lists, _tied(keys * node.aggregator.shift), rows if is_record else values, rows)
        assert node.at
        self.parts.append(_leading(columns, np.nanmax(evaluator.value(node.at).cells, initial=0)))

    def result(self, evaluator: Evaluator, node: Aggregate) -> Array:
        """Flattened. NaN where there are too few terms, and infinity where a percentile cannot be taken."""
        assert node.at
        shape = evaluator.shape(node.dims)
        wanted = np.broadcast_to(evaluator.aligned(node.at, node.dims).cells, shape).ravel()
        once = tuple(slice(1) if each in _places(node) else slice(None) for each in node.dims)
        owners = np.broadcast_to(np.arange(math.prod(shape)).reshape(shape)[once], shape).ravel()
        result = np.full(len(wanted), np.nan)
        if not self.parts:
            return result
        lists, keys, others, rows = (np.concatenate(each) for each in zip(*self.parts, strict=True))
        order = np.lexsort((rows, keys, lists) if node.aggregator.shift else (keys, lists))
        lists = lists[order]
        for cell, (start, stop) in enumerate(
            zip(lists.searchsorted(owners), lists.searchsorted(owners, "right"), strict=True)
        ):
            own, at = order[start:stop], wanted[cell]
            if node.aggregator.shift:
                result[cell] = others[own[int(at) - 1]] if at <= len(own) else np.nan
            elif len(own) and not math.isnan(at):
                result[cell] = _percentile(keys, others, own, at) if 0 <= at <= 1 else np.inf
        return result


def _places(node: Aggregate) -> set[Dimension]:
    """The dimensions by which only the place or share varies."""
    parts = (node.value, node.weight, node.where, node.order, *(key.value for key in node.groups))
    return set(node.at.dims if node.at else ()).difference(*(each.dims for each in parts if each))


def _tied(keys: Array) -> Array:
    """To twelve digits or so, so that binary noise decides no order."""
    fractions, exponents = np.frexp(keys)
    return np.asarray(np.ldexp(np.rint(np.ldexp(fractions, 40)), exponents - 40))


def _leading(columns: _Columns, count: float) -> _Columns:
    lists, keys, values, rows = columns
    order = np.lexsort((rows, keys, lists))
    order = order[np.arange(len(order)) - lists[order].searchsorted(lists[order]) < count]
    return lists[order], keys[order], values[order], rows[order]


def _percentile(values: Array, weights: Array, order: Positions, share: float) -> float:
    """As a spreadsheet's PERCENTILE or, with weights, the lowest value at which so much of the weight is reached."""
    if not len(weights):
        below, part = divmod(round((len(order) - 1) * share, 9), 1)
        low, high = values[order[int(below)]], values[order[min(int(below) + 1, len(order) - 1)]]
        return float(low + (high - low) * part)
    order = order[weights[order] != 0]
    if not len(order) or weights[order].min() < 0:
        return math.inf
    reached = np.cumsum(weights[order], dtype=np.longdouble)
    return float(values[order[min(reached.searchsorted(reached[-1] * (share - 1e-12)), len(order) - 1)]])


def evaluate_rank(evaluator: Evaluator, node: Rank) -> Value:
    """The weight below each cell, and half that of the cells that tie with it. Without weights, 1 is the lowest."""
    whole, dims = evolve(evaluator, window={}), node.dims
    shape, order = (
        whole.shape(dims),
        [dims.index(each) for each in (*(d for d in dims if d not in node.over), *axes(node.over))],
    )
    if (count := math.prod(whole.shape(node.over))) > limits.FITTED_ROWS:
        fault = whole.fault(node.span, (), np.array(True), lambda _: limits.too_many_to_fit(count))
        return evaluator.cut(Value(np.full(shape, np.nan)).marked(fault), dims)
    value = whole.aligned(node.value, dims).spread(shape)
    weight = whole.aligned(node.weight, dims).spread(shape) if node.weight else Value(np.broadcast_to(1.0, shape))
    lines = (-1, max(count, 1))
    values, weights = (each.cells.transpose(order).reshape(lines) for each in (value, weight))
    ranks = np.full(values.shape, np.nan)
    for keys, sizes, line in zip(values, weights, ranks, strict=True):
        places = np.flatnonzero(~np.isnan(keys + sizes))
        if len(places := places[np.argsort(keys[places])]):
            starts = np.r_[0, np.flatnonzero(~equal(keys[places[1:]], keys[places[:-1]])) + 1]
            pools = np.add.reduceat(sizes[places], starts)
            middles = np.cumsum(pools, dtype=np.longdouble) - pools / 2 + (0 if node.weight else 0.5)
            line[places] = np.repeat(middles, np.diff(np.r_[starts, len(places)]))
    result = carried(ranks.reshape([shape[each] for each in order]).transpose(np.argsort(order)), [value, weight])
    cause = (
        f"the weight `{node.weight.span.text if node.weight else ''}` is negative or has no value",
        "Correct the data.",
    )
    result = result.marked(whole.fault(node.span, dims, ~np.isnan(value.cells) & ~(weight.cells >= 0), lambda _: cause))
    if result.faults is not None:
        # A cell that cannot be placed leaves the places of all the others in doubt.
        anywhere = result.faults.max(tuple(dims.index(each) for each in node.over), keepdims=True)
        result = result.marked(marks(anywhere * result.present))
    return evaluator.cut(result, dims)
