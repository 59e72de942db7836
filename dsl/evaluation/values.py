"""Arrays of cells, and the faults that they carry.

A formula is evaluated for all its cells at once, also those that a branch or `where` will discard. So a division by
zero cannot stop the run where it happens. It marks its cell, and is an error only if the mark reaches a named figure.
"""

from bisect import bisect_right
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from threading import Lock
from typing import Any

import numpy as np
from attrs import define, field, frozen
from numpy.typing import ArrayLike, NDArray

from ..diagnostics import Place, Span
from ..model.cells import Array, Mask
from ..model.dimensions import Dimension, Dims

Marks = NDArray[np.int64]
Index = tuple[int, ...]


@define(eq=False)
class Value:
    """`cells` is NaN where absent or faulty. `faults`, of the same shape, is 0 where sound; None if all cells are."""

    cells: Array
    faults: Marks | None = None

    def map(self, change: Callable[[np.ndarray], np.ndarray]) -> "Value":
        """The same rearrangement of both arrays."""
        return Value(np.asarray(change(self.cells)), None if self.faults is None else marks(change(self.faults)))

    def at(self, index: tuple[Any, ...]) -> "Value":
        """A view of both arrays."""
        return Value(self.cells[index], None if self.faults is None else marks(self.faults[index]))

    def aligned(self, dims: Dims, to: Dims) -> "Value":
        return self if len(dims) == len(to) else self.at(_new_axes(dims, to))

    def spread(self, shape: tuple[int, ...]) -> "Value":
        return self if self.cells.shape == shape else self.map(lambda array: np.broadcast_to(array, shape))

    @property
    def present(self) -> Mask:
        """A faulty cell counts as present, so that no aggregate or default can hide it."""
        known = self.cells == self.cells
        return np.asarray(known if self.faults is None else known | (self.faults != 0))

    def only(self, keep: Mask) -> "Value":
        """Absent wherever `keep` is false."""
        return Value(np.where(keep, self.cells, np.nan), None if self.faults is None else marks(self.faults * keep))

    def marked(self, faults: Marks | None) -> "Value":
        if faults is None:
            return self
        joined = np.broadcast_to(faults if self.faults is None else np.maximum(faults, self.faults), self.cells.shape)
        return Value(np.where(joined != 0, np.nan, self.cells), marks(joined))


def align(array: ArrayLike, dims: Dims, to: Dims) -> np.ndarray:
    """An array over `dims`, with an axis of length one for each dimension of `to` that it lacks."""
    return np.asarray(np.asarray(array)[_new_axes(dims, to)])


@lru_cache(maxsize=4_096)
def _new_axes(dims: Dims, to: Dims) -> tuple[Any, ...]:
    return (*(slice(None) if each in dims else None for each in to), ...)


def count_reached(edges: Sequence[float] | Array, cells: Array) -> NDArray[Any]:
    """How many of the rising edges each cell is not below. With few edges, comparing beats searching."""
    if cells.size < 4_096 or len(edges) > 64:
        return np.searchsorted(edges, cells, side="right")
    below, count = np.empty(cells.shape, bool), np.full(cells.shape, len(edges), np.int8)
    for edge in edges:
        count -= np.less(cells, edge, out=below).view(np.int8)
    return count.astype(np.intp)


def marks(faults: Marks) -> Marks | None:
    return np.asarray(faults) if faults.any() else None


def choose(condition: Mask, yes: Value, no: Value) -> Value:
    cells = np.where(condition, yes.cells, no.cells)
    if yes.faults is None and no.faults is None:
        return Value(cells)
    faults = np.where(condition, 0 if yes.faults is None else yes.faults, 0 if no.faults is None else no.faults)
    return Value(cells, marks(np.broadcast_to(faults, cells.shape)))


def carried(cells: Array, operands: Sequence[Value]) -> Value:
    """The result of arithmetic. Where an operand is absent the result is just absent, whatever the others are."""
    for operand in operands:
        if operand.faults is not None:
            break
    else:
        return Value(cells)
    faulty = [each.faults for each in operands if each.faults is not None]
    faults = np.zeros(cells.shape, np.int64)
    for each in faulty:
        faults = np.maximum(faults, each)
    for operand in operands:
        faults = faults * operand.present
    return Value(cells, marks(faults))


ABSENT = Value(np.array(np.nan))


@frozen(eq=False)
class Fault:
    """What went wrong in some cells of one operation. `explain` gives the cause and a next step for one of them."""

    span: Span
    dims: Dims
    shape: tuple[int, ...]
    window: Mapping[Dimension, slice]
    explain: Callable[[Index], tuple[str, str]]
    records: Sequence[tuple[Place, str]] = ()
    """For an aggregate over records, the first rows that are at fault."""


@define
class FaultLog:
    """Gives each faulty cell a number from which its operation and position can be found again."""

    _firsts: list[int] = field(factory=list)
    _faults: list[Fault] = field(factory=list)
    _next: int = 1
    _lock: Lock = field(factory=Lock)

    def add(self, fault: Fault, where: Mask) -> Marks:
        size = int(np.prod(fault.shape))
        with self._lock:
            first, self._next = self._next, self._next + size
            self._firsts.append(first)
            self._faults.append(fault)
        return np.asarray(np.arange(first, first + size, dtype=np.int64).reshape(fault.shape) * where)

    def find(self, mark: int) -> tuple[Fault, Index]:
        which = bisect_right(self._firsts, mark) - 1
        fault = self._faults[which]
        return fault, tuple(map(int, np.unravel_index(mark - self._firsts[which], fault.shape)))
