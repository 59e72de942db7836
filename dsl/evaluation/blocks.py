"""Large cell-by-cell formulas, a cache-sized block at a time and on all cores. Every cell is the same as without."""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np
from attrs import evolve

from ..data.streaming.workers import share_out
from ..model import formulas as f
from ..model.dimensions import Dimension
from .context import Evaluator
from .values import Value

BLOCK = 131_072
"""Cells. Large enough that threads seldom wait for the interpreter, and small enough to stay in the cache."""


def outermost(node: f.Formula | None, chosen: Callable[[f.Formula], bool]) -> Iterator[f.Formula]:
    """The chosen nodes of a formula that are inside no other chosen one."""
    waiting = [node] if node else []
    while waiting:
        each = waiting.pop()
        if chosen(each):
            yield each
        else:
            waiting += f.operands(each)


def _cell_by_cell(node: f.Formula, dimension: Dimension) -> bool:
    if isinstance(node, f.Lookup):
        return all(key.dimension != dimension for key in node.keys)
    return isinstance(node, f.Apply | f.Round | f.Cases | f.Convert | f.Ref | f.Own)


@lru_cache(maxsize=1_024)
def _whole_parts(node: f.Formula, dimension: Dimension) -> tuple[f.Formula, ...] | None:
    """The parts to compute before the blocks. None if the rest is too little to pay for copying the blocks."""

    def whole(each: f.Formula) -> bool:
        return dimension not in each.dims or not _cell_by_cell(each, dimension)

    work = [each for each in f.walk(node) if not whole(each) and not isinstance(each, f.Ref | f.Own)]
    heavy = len(work) > 4 or any(isinstance(each, f.Round) for each in work)
    if whole(node) or not heavy:
        return None
    return tuple(each for each in outermost(node, whole) if not isinstance(each, f.Constant))


def evaluate_large(evaluator: Evaluator, node: f.Formula) -> Value:
    """A formula's value, computed in blocks if that pays."""
    if evaluator.in_blocks and not evaluator.window and node not in evaluator.fixed:
        shape = evaluator.shape(node.dims)
        if math.prod(shape) >= 1.5 * BLOCK and (value := _in_blocks(evaluator, node, shape)):
            return value
    return evaluator.value(node)


def _in_blocks(evaluator: Evaluator, node: f.Formula, shape: tuple[int, ...]) -> Value | None:
    size, length = math.prod(shape), max(shape)
    axis = shape.index(length)
    dimension = node.dims[axis]
    if (parts := _whole_parts(node, dimension)) is None:
        return None
    ready = evolve(evaluator, fixed={**evaluator.fixed, **{each: evaluator.value(each) for each in parts}})
    step = -(-length // (2 * -(-size // (2 * BLOCK))))
    cells = np.empty(shape)

    def fill(start: int) -> bool:
        part = slice(start, min(start + step, length))
        with np.errstate(all="ignore"):
            value = ready.within({dimension: part}).value(node)
        cells[(slice(None),) * axis + (part,)] = value.cells
        return value.faults is None

    # Faults are numbered in the order in which they happen, so they are found again without threads.
    return Value(cells) if all(share_out(fill, range(0, length, step))) else None
