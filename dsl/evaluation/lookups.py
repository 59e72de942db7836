"""Finding cells by their members: lookups, neighbours, and codes from one dimension in another."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..diagnostics import error
from ..model.cells import (
    ABSOLUTE_NOISE,
    RELATIVE_NOISE,
    Array,
    Mask,
    Positions,
    equal,
    has_gaps,
    number_of_text,
    tabulated,
)
from ..model.dimensions import Dims, Type
from ..model.formulas import Constant, Convert, Key, Lookup, Neighbour
from .context import Evaluator
from .spelling import spell
from .values import Index, Value, align, carried, count_reached


def locate(evaluator: Evaluator, key: Key, cells: Array) -> Positions:
    """The position of the member that each cell stands for, or -1."""
    members, kind = evaluator.members[key.dimension], key.value.type
    if kind.dimension == key.dimension:
        return np.asarray((np.fmax(cells, -1) if has_gaps(cells) else cells).astype(np.intp))
    if key.dimension.type.dimension:
        return _translated(evaluator, cells, kind, lambda code: members.positions.get(code, -1), -1).astype(np.intp)
    if not len(members):
        return np.full(cells.shape, -1)
    return tabulated(partial(_search, members.values, key.match), cells)


def _search(members: Array, match: str, cells: Array) -> Positions:
    noise = np.maximum(np.abs(cells) * RELATIVE_NOISE, ABSOLUTE_NOISE)
    if match == "<=":
        found = np.asarray(count_reached(members, np.asarray(cells + noise)) - 1)
        return np.where(np.isnan(cells), -1, found) if has_gaps(cells) else found
    found = np.searchsorted(members, cells - noise)
    inside = found < len(members)
    return np.where(inside & (match == ">=" or equal(members[found * inside], cells)), found, -1)


def _translated(
    evaluator: Evaluator, cells: Array, kind: Type, translate: Callable[[str], float], absent: float
) -> Array:
    """Each cell's code, put through a function."""

    codes = evaluator.members[kind.dimension].codes if kind.dimension else ()

    def translated(some: Array) -> Array:
        distinct, which = np.unique(some, return_inverse=True)
        table = [
            absent if each != each else translate(codes[int(each)] if codes else spell(each, kind, evaluator.members))
            for each in distinct.tolist()
        ]
        return np.asarray(np.array(table, dtype=float)[which].reshape(some.shape))

    return tabulated(translated, cells)


def evaluate_convert(evaluator: Evaluator, node: Convert) -> Value:
    value, dimension = evaluator.value(node.value), node.type.dimension
    if dimension is None:
        return Value(_translated(evaluator, value.cells, node.value.type, number_of_text, np.nan), value.faults)
    found = locate(evaluator, Key(dimension, node.value), value.cells)

    def explain(index: Index) -> tuple[str, str]:
        code = evaluator.cell(value, node.dims, index, node.value.type)
        return f"`{code}` is not a member of {dimension.short}", evaluator.members[dimension].suggest(code)

    faults = evaluator.fault(node.span, node.dims, (found < 0) & ~np.isnan(value.cells), explain)
    return Value(np.where(found < 0, np.nan, found), value.faults).marked(faults)


def lookup_positions(
    evaluator: Evaluator, node: Lookup, table: Value, keys: list[Value]
) -> tuple[list[Positions], Mask]:
    """For each axis of the table, the position that each cell of the result reads; and where all keys were found."""
    by_dimension = {key.dimension: (key, value) for key, value in zip(node.keys, keys, strict=True)}
    index: list[Positions] = []
    found = np.array(True)
    for axis, dimension in enumerate(node.value.dims):
        if dimension in by_dimension:
            key, value = by_dimension[dimension]
            positions = locate(evaluator, key, value.cells)
            if (
                isinstance(key.value, Constant)
                and key.match == "="
                and key.value.value is not None
                and (positions < 0).all()
            ):
                hint = evaluator.members[dimension].suggest(key.value.text)
                raise error(f"`{key.value.text}` is not a member of {dimension.short}.", key.value.span, hint)
            found = found & (positions >= 0)
            index.append(np.maximum(positions, 0))
        else:
            index.append(np.arange(table.cells.shape[axis]).reshape([-1 if d == dimension else 1 for d in node.dims]))
    for key in node.keys:
        if key.match != "=":
            axis = node.value.dims.index(key.dimension)
            nearest = nearest_present(table.present, axis, -1 if key.match == "<=" else 1)[tuple(index)]
            found, index[axis] = found & (nearest >= 0), np.maximum(nearest, 0)
    return index, np.asarray(found)


def _all_found(evaluator: Evaluator, node: Lookup, table: Value, keys: list[Value]) -> Value | None:
    """The usual case, in which there is a key for every axis of the table and each finds a value at once."""
    flat = None
    for dimension, size in zip(node.value.dims, table.cells.shape, strict=True):
        key, value = next(each for each in zip(node.keys, keys, strict=True) if each[0].dimension == dimension)
        positions = locate(evaluator, key, value.cells)
        if not positions.size or positions.min() < 0:
            return None
        flat = positions if flat is None else flat * size + positions
    assert flat is not None
    cells = np.asarray(table.cells.take(flat, mode="clip"))
    return None if has_gaps(min(table.cells, cells, key=np.size)) and has_gaps(cells) else Value(cells)


def evaluate_lookup(evaluator: Evaluator, node: Lookup) -> Value:
    looked_up = tuple(key.dimension for key in node.keys)
    table = evaluator.whole(looked_up).value(node.value)
    keys = [evaluator.aligned(key.value, node.dims) for key in node.keys]
    shape = evaluator.shape(node.dims)
    if not table.cells.size:
        return Value(np.full(shape, np.nan))
    if table.faults is None and len(keys) == table.cells.ndim and (quick := _all_found(evaluator, node, table, keys)):
        return quick.spread(shape)
    index, found = lookup_positions(evaluator, node, table, keys)
    result = table.map(lambda array: array[tuple(index)])
    result = (result if found.all() else result.only(found)).spread(shape)
    result = result.marked(carried(result.cells, keys).faults)
    if not node.strict or not np.isnan(result.cells).any():
        return result
    # A slice with no cells at all is a hole that the table's author allowed. A key that finds nothing is not.
    others: Dims = tuple(each for each in node.value.dims if each not in looked_up)
    filled = table.present.any(axis=tuple(node.value.dims.index(each) for each in looked_up))
    missed = ~result.present & align(filled, others, node.dims)
    for each in keys:
        missed = missed & ~np.isnan(each.cells)

    def explain(at: Index) -> tuple[str, str]:
        pairs = zip(node.keys, keys, strict=True)
        wanted = ", ".join(
            f"{k.dimension.short} {k.match} {evaluator.cell(v, node.dims, at, k.value.type)}" for k, v in pairs
        )
        hint = "Add it to the data, or give the lookup a default with `else`."
        return f"`{node.value.span.text}` has no value for {wanted}", hint

    return result.marked(evaluator.fault(node.span, node.dims, missed, explain))


def nearest_present(present: Mask, axis: int, shift: int) -> Positions:
    """For each cell, the position of the nearest one that exists at or before it (`shift` -1) or after it; or -1."""
    size = present.shape[axis]
    positions = np.arange(size).reshape([-1 if each == axis else 1 for each in range(present.ndim)])
    if shift < 0:
        return np.asarray(np.maximum.accumulate(np.where(present, positions, -1), axis))
    ahead = np.flip(np.minimum.accumulate(np.flip(np.where(present, positions, size), axis), axis), axis)
    return np.where(ahead == size, -1, ahead)


def neighbour_positions(present: Mask, axis: int, shift: int) -> Positions:
    """As `nearest_present`, but never the cell itself."""
    found = np.roll(nearest_present(present, axis, shift), -shift, axis)
    if found.size:
        found[(slice(None),) * axis + (0 if shift < 0 else -1,)] = -1
    return found


def evaluate_neighbour(evaluator: Evaluator, node: Neighbour) -> Value:
    value, axis = evaluator.whole([node.dimension]).value(node.value), node.dims.index(node.dimension)
    found = neighbour_positions(value.present, axis, node.shift)
    result = value.map(lambda array: np.take_along_axis(array, np.maximum(found, 0), axis)).only(found >= 0)
    return evaluator.cut(result, node.dims, node.dimension)
