"""Many cells into one, and running totals."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from attrs import frozen
from numpy.lib.stride_tricks import sliding_window_view

from ..model.cells import Array, Mask, Positions, equal, has_gaps
from ..model.dimensions import Dims, axes
from ..model.formulas import Aggregate, Running
from .blocks import evaluate_large
from .context import Evaluator
from .lookups import locate
from .values import Index, Marks, Value, marks


@frozen(eq=False)
class Terms:
    """The cells that go into an aggregate. Every array has an axis for each of `dims`."""

    dims: Dims
    value: Value
    weight: Value | None
    candidates: Mask
    """The cells that exist, pass `where` and are among the latest."""
    included: Mask
    """The candidates that are not dropped."""
    groups: tuple[Positions, ...]
    """For each of the aggregate's groups, the member that each cell goes to, or -1."""
    faults: Marks | None
    sides: tuple[Mask, Mask] | None = None
    """For a weighted average, the cells that pass `where` and have a value, and those that have a weight."""


@lru_cache(maxsize=4_096)
def term_dims(node: Aggregate) -> Dims:
    parts = (
        node.value,
        node.weight,
        node.where,
        node.latest,
        node.drop,
        node.at,
        node.order,
        *(key.value for key in node.groups),
    )
    return axes(node.over, *(each.dims for each in parts if each))


@lru_cache(maxsize=4_096)
def _plain_axes(node: Aggregate) -> tuple[int, ...] | None:
    """The axes that an aggregate runs along, if it takes all the cells that exist and its value has them all."""
    dims = term_dims(node)
    if node.where or node.latest or node.drop or node.groups or node.aggregator.result not in ("combined", "mean"):
        return None
    full = node.value.dims == dims and (node.weight is None or node.weight.dims == dims)
    return tuple(dims.index(each) for each in node.over) if full and node.over else None


def _operands(evaluator: Evaluator, node: Aggregate) -> tuple[Value, Value | None]:
    dims = term_dims(node)
    value = evaluate_large(evaluator, node.value).aligned(node.value.dims, dims)
    return value, evaluator.aligned(node.weight, dims) if node.weight else None


def terms_of(evaluator: Evaluator, node: Aggregate) -> Terms:
    evaluator = evaluator.whole(node.over)
    return _terms(evaluator, node, *_operands(evaluator, node))


def _terms(evaluator: Evaluator, node: Aggregate, value: Value, weight: Value | None) -> Terms:
    dims = term_dims(node)
    shape = evaluator.shape(dims)
    where = evaluator.aligned(node.where, dims) if node.where else None
    present = value.present if weight is None else value.present & weight.present
    passes = np.array(True) if where is None else (where.cells == 1) | (where.present & np.isnan(where.cells))
    candidates = present if where is None else present & passes
    candidates = candidates if candidates.shape == shape else np.broadcast_to(candidates, shape)
    faults: list[Marks | None] = [each.faults for each in (value, weight, where) if each]
    along = dims.index(node.over[0]) if node.over else 0
    if node.order:
        order = evaluator.aligned(node.order, dims)
        candidates = candidates & order.present
        faults.append(order.faults)
    faults += [evaluator.aligned(node.at, dims).faults] if node.at else []
    end = node.aggregator.shift * (node.aggregator.result == "end")
    if end > 0:
        candidates = candidates & (np.cumsum(candidates, along) == 1)
    elif end or node.latest:
        count = evaluator.aligned(node.latest, dims) if node.latest else Value(np.array(1.0))
        from_latest = np.flip(np.cumsum(np.flip(candidates, along), along), along)
        candidates = candidates & ((from_latest <= count.cells) | (count.present & np.isnan(count.cells)))
        faults.append(count.faults)
    included = candidates
    if node.drop:
        drop = evaluator.aligned(node.drop, dims)
        rank = np.argsort(np.argsort(np.where(candidates, value.cells, np.inf), along, stable=True), along, stable=True)
        included = candidates & (rank >= drop.cells) & (rank < candidates.sum(along, keepdims=True) - drop.cells)
        faults.append(drop.faults)
    groups = []
    for key in node.groups:
        attribute = evaluator.aligned(key.value, dims)
        groups.append(locate(evaluator, key, attribute.cells))
        faults.append(attribute.faults)
        if groups[-1].min(initial=0) < 0:
            faults.append(_ungrouped(evaluator, node, len(groups) - 1, attribute, included & (groups[-1] < 0)))
    found = [each * candidates for each in faults if each is not None]
    if weight:
        found += _unmatched(evaluator, node, value, weight, passes)
    joined = marks(np.broadcast_to(np.maximum.reduce(np.broadcast_arrays(*found)), shape)) if found else None
    sides = (value.present & passes, weight.present & passes) if weight else None
    return Terms(dims, value, weight, candidates, included, tuple(groups), joined, sides)


def _ungrouped(evaluator: Evaluator, node: Aggregate, which: int, attribute: Value, lost: Mask) -> Marks | None:
    key, dims = node.groups[which], term_dims(node)

    def explain(index: Index) -> tuple[str, str]:
        code = evaluator.cell(attribute, dims, index, key.value.type)
        if code == "absent":
            return f"`{key.value.span.text}` has no value", "Give it one in the data, or leave it out with `where`."
        return f"`{code}` is not a member of {key.dimension.short}", evaluator.members[key.dimension].suggest(code)

    return evaluator.fault(key.value.span, dims, lost & (attribute.faults is None or attribute.faults == 0), explain)


def _unmatched(evaluator: Evaluator, node: Aggregate, value: Value, weight: Value, passes: Mask) -> list[Marks]:
    """Values with no weight, and weights other than zero with no value.

    Each is judged on its own dimensions: a value by territory has a weight if any cell of its territory has one.
    Where a whole average has no values or no weights, it is simply absent.
    """
    assert node.weight
    dims = term_dims(node)
    has_value, has_weight = value.present, weight.present
    if (has_value == has_weight).all():
        return []

    def over(*own: Dims) -> tuple[int, ...]:
        return tuple(axis for axis, each in enumerate(dims) if each in node.over and not any(each in d for d in own))

    both = np.broadcast_to(has_value & has_weight & passes, evaluator.shape(dims))
    used = np.ones((), bool)
    # Some of a table's records cannot tell whether the others have values or weights, so that is left to `Total`.
    records = evaluator.members[dims[0]].records if dims and dims[0] in node.over else None
    for side in () if records and records.partial else (has_value, has_weight):
        used = used & np.broadcast_to(side & passes, both.shape).any(over(), keepdims=True)
    names = node.value.span.text, node.weight.span.text
    found = []
    for present, own, cause in (
        (has_value, node.value.dims, f"`{names[0]}` has a value, but its weight `{names[1]}` has none"),
        (
            has_weight & (weight.cells != 0),
            node.weight.dims,
            f"`{names[1]}` gives a weight, but `{names[0]}` has no value",
        ),
    ):
        alone = used & present & passes & ~both.any(over(own), keepdims=True)
        hint = "Supply what is missing, or leave those cells out with `where`."
        faults = evaluator.fault(node.span, dims, alone, _fixed(cause, hint))
        found += [] if faults is None else [faults]
    return found


def _fixed(cause: str, hint: str) -> Callable[[Index], tuple[str, str]]:
    return lambda _: (cause, hint)


def slots_of(evaluator: Evaluator, node: Aggregate, terms: Terms) -> Positions:
    """For each term, flattened, the flattened cell of the result that it goes to."""
    made = {key.dimension: found for key, found in zip(node.groups, terms.groups, strict=True)}
    slots = None
    for dimension, size in zip(node.dims, evaluator.shape(node.dims), strict=True):
        if dimension not in made:
            own = np.arange(size).reshape([-1 if each == dimension else 1 for each in terms.dims])
        else:
            own = made[dimension] if made[dimension].min(initial=0) >= 0 else np.maximum(made[dimension], 0)
        slots = own if slots is None else slots * size + own
    return np.broadcast_to(0 if slots is None else slots, terms.included.shape).ravel()


class _Reducer:
    """Combines an array over an aggregate's terms into one over its result."""

    def __init__(self, evaluator: Evaluator, node: Aggregate, terms: Terms) -> None:
        self.included = terms.included
        self.axes = tuple(terms.dims.index(each) for each in node.over)
        self.shape = evaluator.shape(node.dims)
        self.slots = slots_of(evaluator, node, terms) if node.groups else None

    def __call__(self, array: np.ndarray, how: np.ufunc, neutral: float, masked: bool = True) -> np.ndarray:
        array = np.where(self.included, array, neutral) if masked else array
        if self.slots is None:
            return np.asarray(how.reduce(array, self.axes, initial=neutral))
        size = int(np.prod(self.shape))
        if how is np.add:
            return np.bincount(self.slots, array.ravel(), size).reshape(self.shape)
        result = np.full(size, neutral, array.dtype)
        how.at(result, self.slots, array.ravel())
        return result.reshape(self.shape)


def evaluate_aggregate(evaluator: Evaluator, node: Aggregate) -> Value:
    made = [key.dimension for key in node.groups]
    whole = evaluator.whole([*made, *node.over]) if evaluator.window else evaluator
    value, weight = _operands(whole, node)
    if (along := _plain_axes(node)) and (quick := _plain(node, value, weight, along)):
        return quick
    result = _aggregate(evaluator.whole(made), node, _terms(whole, node, value, weight))
    for dimension in made:
        result = evaluator.cut(result, node.dims, dimension)
    return result


def _plain(node: Aggregate, value: Value, weight: Value | None, along: tuple[int, ...]) -> Value | None:
    """The same result as `_aggregate` at less cost, or None if something may be wrong."""
    cells, how, neutral = value.cells, node.aggregator.combine, node.aggregator.neutral
    if value.faults is not None or not cells.size or not (weight or value).cells.flags.c_contiguous:
        return None
    if weight:
        if weight.cells.shape != cells.shape:
            return None
        result = np.add.reduce(cells * weight.cells, along, initial=0.0) / np.add.reduce(
            weight.cells, along, initial=0.0
        )
    elif has_gaps(cells):
        if node.aggregator.result == "mean":
            return None
        present = cells == cells
        result = how.reduce(np.where(present, cells, neutral), along, initial=neutral)
        found = np.logical_or.reduce(present, along)
        return Value(np.where(found, result, np.nan)) if math.isfinite(np.add.reduce(result, None)) else None
    else:
        result = how.reduce(cells, along, initial=neutral)
        result = result / (cells.size // result.size) if node.aggregator.result == "mean" else result
    return Value(np.asarray(result)) if math.isfinite(np.add.reduce(result, None)) else None


def _aggregate(evaluator: Evaluator, node: Aggregate, terms: Terms) -> Value:
    reduce, cells = _Reducer(evaluator, node, terms), terms.value.cells
    count = reduce(np.array(1.0), np.add, 0.0)
    if node.aggregator.result == "count":
        result = count
    elif terms.weight:
        total = reduce(terms.weight.cells, np.add, 0.0)
        result = reduce(cells * terms.weight.cells, np.add, 0.0) / total
    else:
        result = reduce(cells, node.aggregator.combine, node.aggregator.neutral)
        result = result / count if node.aggregator.result == "mean" else result
    faults = None
    if terms.faults is not None:
        faults = reduce(terms.faults, np.maximum, 0, masked=False)
        if any((each < 0).any() for each in terms.groups):
            # A term that belongs to no group could have belonged to any.
            lost = np.logical_or.reduce(np.broadcast_arrays(*(each < 0 for each in terms.groups)))
            faults = np.maximum(faults, (terms.faults * lost).max())
    least = reduce(cells, np.minimum, np.inf) if node.aggregator.result == "common value" else None
    return finished(evaluator, node, count, result, least, faults)


def finished(
    evaluator: Evaluator, node: Aggregate, count: Array, result: Array, least: Array | None, faults: Marks | None
) -> Value:
    """An aggregate's value from what its terms came to. `least` is for `only`, whose result is the greatest."""
    value = Value(np.where(count > 0, result, np.nan)).marked(faults)
    wrong, cause = (count > 0) & ~np.isfinite(result), ("the result is too large a number", "Check the data.")
    if node.aggregator.result == "sorted":
        cause = ("a percentile needs a share from 0% to 100%, and weights above zero", "Write the median as 50%.")
    elif node.weight:
        hint = "Correct the data, or say what should happen when there is no weight."
        cause = (f"division by zero, as the weights `{node.weight.span.text}` add up to 0", hint)
    if least is not None:
        wrong = (count > 0) & ~equal(result, least)
        cause = (
            f"`{node.value.span.text}` has several different values",
            "Narrow it with `where`, or correct the data.",
        )
    if value.faults is not None:
        wrong = wrong & (value.faults == 0)
    return value.marked(evaluator.fault(node.span, node.dims, wrong, _fixed(*cause)))


def evaluate_running(evaluator: Evaluator, node: Running) -> Value:
    whole, axis = evaluator.whole([node.dimension]), node.dims.index(node.dimension)
    value = whole.aligned(node.value, node.dims).spread(whole.shape(node.dims))
    present = value.present

    def accumulate(array: np.ndarray, how: np.ufunc) -> np.ndarray:
        if node.onward:
            return np.flip(how.accumulate(np.flip(array, axis), axis), axis)
        return np.asarray(how.accumulate(array, axis))

    how, neutral = node.aggregator.combine, node.aggregator.neutral
    if node.moving:
        return evaluator.cut(_moving(whole, node, value, whole.value(node.moving)), node.dims, node.dimension)
    cells = accumulate(np.where(present, 1.0 if node.aggregator.result == "count" else value.cells, neutral), how)
    result = Value(cells).marked(None if value.faults is None else accumulate(value.faults, np.maximum)).only(present)
    too_large = _fixed("the result is too large a number", "Check the data.")
    result = result.marked(whole.fault(node.span, node.dims, np.isinf(result.cells), too_large))
    return evaluator.cut(result, node.dims, node.dimension)


def _moving(evaluator: Evaluator, node: Running, value: Value, length: Value) -> Value:
    """Each window is combined by itself, since differences of running totals would lose digits."""
    axis, shape = node.dims.index(node.dimension), value.cells.shape
    if not length.cells <= shape[axis]:
        return Value(np.full(shape, np.nan)).marked(length.faults)

    def slid(array: np.ndarray, how: np.ufunc, before: float) -> np.ndarray:
        margins = [(int(length.cells) - 1 if each == axis else 0, 0) for each in range(array.ndim)]
        windows = sliding_window_view(np.pad(array, margins, constant_values=before), int(length.cells), axis)
        return np.asarray(how.reduce(windows, -1))

    result = Value(slid(value.cells, node.aggregator.combine, np.nan))
    result = result.marked(None if value.faults is None else slid(value.faults, np.maximum, 0))
    result = result.only(slid(value.present, np.logical_and, False))
    too_large = _fixed("the result is too large a number", "Check the data.")
    return result.marked(evaluator.fault(node.span, node.dims, np.isinf(result.cells), too_large))
