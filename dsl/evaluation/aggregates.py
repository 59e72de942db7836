"""Many cells into one, and running totals."""

from collections.abc import Callable

import numpy as np
from attrs import frozen

from ..model.cells import Mask, Positions
from ..model.dimensions import Dims, axes
from ..model.formulas import Aggregate, Running
from .context import Evaluator
from .lookups import locate
from .rounding import equal
from .values import Index, Marks, Value, marks

_REDUCTIONS: dict[str, tuple[np.ufunc, float]] = {
    **dict.fromkeys(("sum", "count", "average"), (np.add, 0.0)),
    **dict.fromkeys(("max", "any", "only", "first", "latest"), (np.maximum, -np.inf)),
    **dict.fromkeys(("min", "all"), (np.minimum, np.inf)),
    "product": (np.multiply, 1.0),
}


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


def term_dims(node: Aggregate) -> Dims:
    parts = (node.value, node.weight, node.where, node.latest, node.drop, *(key.value for key in node.groups))
    return axes(node.over, *(each.dims for each in parts if each))


def terms_of(evaluator: Evaluator, node: Aggregate) -> Terms:
    evaluator, dims = evaluator.whole(node.over), term_dims(node)
    shape = evaluator.shape(dims)
    value = evaluator.aligned(node.value, dims)
    weight = evaluator.aligned(node.weight, dims) if node.weight else None
    where = evaluator.aligned(node.where, dims) if node.where else None
    present = value.present if weight is None else value.present & weight.present
    passes = np.array(True) if where is None else (where.cells == 1) | (where.present & np.isnan(where.cells))
    candidates = np.broadcast_to(present & passes, shape)
    faults: list[Marks | None] = [each.faults for each in (value, weight, where) if each]
    along = dims.index(node.over[0]) if node.over else 0
    if node.op == "first":
        candidates = candidates & (np.cumsum(candidates, along) == 1)
    elif node.op == "latest" or node.latest:
        count = evaluator.aligned(node.latest, dims) if node.latest else Value(np.array(1.0))
        from_latest = np.flip(np.cumsum(np.flip(candidates, along), along), along)
        candidates = candidates & ((from_latest <= count.cells + 1e-9) | (count.present & np.isnan(count.cells)))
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
        faults += [
            attribute.faults,
            _ungrouped(evaluator, node, len(groups) - 1, attribute, included & (groups[-1] < 0)),
        ]
    found = [each * candidates for each in faults if each is not None]
    if weight:
        found += _unmatched(evaluator, node, value, weight, passes)
    joined = marks(np.broadcast_to(np.maximum.reduce(np.broadcast_arrays(*found)), shape)) if found else None
    return Terms(dims, value, weight, candidates, included, tuple(groups), joined)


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
    for side in (has_value, has_weight):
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


class _Reducer:
    """Combines an array over an aggregate's terms into one over its result."""

    def __init__(self, evaluator: Evaluator, node: Aggregate, terms: Terms) -> None:
        self.included = terms.included
        self.axes = tuple(terms.dims.index(each) for each in node.over)
        self.shape = evaluator.shape(node.dims)
        self.slots: Positions | None = None
        if node.groups:
            made = {key.dimension: found for key, found in zip(node.groups, terms.groups, strict=True)}
            slots = np.zeros((), np.intp)
            for dimension, size in zip(node.dims, self.shape, strict=True):
                own = (
                    np.arange(size).reshape([-1 if d == dimension else 1 for d in terms.dims])
                    if dimension not in made
                    else None
                )
                slots = slots * size + (np.maximum(made[dimension], 0) if own is None else own)
            self.slots = np.broadcast_to(slots, terms.included.shape).ravel()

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
    whole = evaluator.whole(made)
    result = _aggregate(whole, node, terms_of(whole, node))
    for dimension in made:
        result = evaluator.cut(result, node.dims, dimension)
    return result


def _aggregate(evaluator: Evaluator, node: Aggregate, terms: Terms) -> Value:
    reduce, cells = _Reducer(evaluator, node, terms), terms.value.cells
    count = reduce(np.array(1.0), np.add, 0.0)
    if node.op == "count":
        result = count
    elif terms.weight:
        total = reduce(terms.weight.cells, np.add, 0.0)
        result = reduce(cells * terms.weight.cells, np.add, 0.0) / total
    else:
        result = reduce(cells, *_REDUCTIONS[node.op])
        result = result / count if node.op == "average" else result
    value = Value(np.where(count > 0, result, np.nan))
    if terms.faults is not None:
        faults = reduce(terms.faults, np.maximum, 0, masked=False)
        if any((each < 0).any() for each in terms.groups):
            # A term that belongs to no group could have belonged to any.
            lost = np.logical_or.reduce(np.broadcast_arrays(*(each < 0 for each in terms.groups)))
            faults = np.maximum(faults, (terms.faults * lost).max())
        value = value.marked(faults)
    wrong, cause = (count > 0) & ~np.isfinite(result), ("the result is too large a number", "Check the data.")
    if terms.weight and node.weight:
        hint = "Correct the data, or say what should happen when there is no weight."
        cause = (f"division by zero, as the weights `{node.weight.span.text}` add up to 0", hint)
    if node.op == "only":
        wrong = (count > 0) & ~equal(result, reduce(cells, np.minimum, np.inf))
        cause = (
            f"`{node.value.span.text}` has several different values",
            "Narrow it with `where`, or correct the data.",
        )
    if value.faults is not None:
        wrong = wrong & (value.faults == 0)
    return value.marked(evaluator.fault(node.span, node.dims, wrong, _fixed(*cause)))


def evaluate_running(evaluator: Evaluator, node: Running) -> Value:
    whole, axis = evaluator.whole([node.dimension]), node.dims.index(node.dimension)
    value = whole.value(node.value)
    present = value.present

    def accumulate(array: np.ndarray, how: np.ufunc) -> np.ndarray:
        if node.onward:
            return np.flip(how.accumulate(np.flip(array, axis), axis), axis)
        return np.asarray(how.accumulate(array, axis))

    how, neutral = _REDUCTIONS[node.op]
    cells = accumulate(np.where(present, 1.0 if node.op == "count" else value.cells, neutral), how)
    result = Value(cells).marked(None if value.faults is None else accumulate(value.faults, np.maximum)).only(present)
    too_large = _fixed("the result is too large a number", "Check the data.")
    result = result.marked(whole.fault(node.span, node.dims, np.isinf(result.cells), too_large))
    return evaluator.cut(result, node.dims, node.dimension)
