"""Many cells at once. A cell is known by its place in its figure's flattened array."""

from collections.abc import Mapping

import numpy as np
from attrs import define

from ..evaluation.spelling import AllMembers
from ..model.cells import Mask, Positions
from ..model.dimensions import Dimension, Dims


@define(eq=False)
class Batch:
    """Positions along some dimensions. Each entry has an owner: the cell or row on whose behalf it is looked at."""

    owners: Positions
    at: Mapping[Dimension, Positions]

    def __len__(self) -> int:
        return len(self.owners)

    def where(self, keep: Mask) -> "Batch":
        rows = keep.nonzero()[0]
        return self if len(rows) == len(keep) else self.rows(rows)

    def rows(self, rows: Positions) -> "Batch":
        return Batch(self.owners[rows], {dimension: each[rows] for dimension, each in self.at.items()})

    def moved(self, at: Mapping[Dimension, Positions]) -> "Batch":
        return Batch(self.owners, {**self.at, **at})

    def along(self, dimension: Dimension, first: Positions, last: Positions) -> "Batch":
        """Each entry once for every member from its `first` to its `last`."""
        rows, positions = stretches(first, np.maximum(last + 1, first))
        return self.rows(rows).moved({dimension: positions})

    def pick(self, array: np.ndarray, dims: Dims) -> np.ndarray:
        """Each entry's cell of an array over `dims`, whose axes of length one stand for all members."""
        index = tuple(self.at[d] if size != 1 else 0 for d, size in zip(dims, array.shape, strict=False))
        found = np.asarray(array[index])
        return found if found.ndim else np.full(len(self.owners), found)

    def cells(self, dims: Dims, members: AllMembers) -> Positions:
        if not dims:
            return np.zeros(len(self.owners), np.intp)
        cells = self.at[dims[0]]
        for dimension in dims[1:]:
            cells = cells * len(members[dimension]) + self.at[dimension]
        return cells


def batch_of(owners: Positions, cells: Positions, dims: Dims, members: AllMembers) -> Batch:
    at = {}
    for dimension in dims[:0:-1]:
        cells, at[dimension] = np.divmod(cells, len(members[dimension]))
    return Batch(owners, {**at, dims[0]: cells} if dims else at)


def stretches(starts: Positions, stops: Positions) -> tuple[Positions, Positions]:
    """All numbers from each start up to its stop, and for each the row of the stretch that it is in."""
    counts = stops - starts
    rows = np.repeat(np.arange(len(counts)), counts)
    return rows, np.arange(len(rows)) + (stops - counts.cumsum())[rows]


def matches(wanted: Positions, keys: Positions) -> tuple[Positions, Positions]:
    """Every pair of a row of `wanted` and a row of the sorted `keys` that are equal."""
    return stretches(keys.searchsorted(wanted), keys.searchsorted(wanted, "right"))


def firsts(values: Positions) -> Mask:
    """Where each run of equal values begins."""
    new = np.ones(len(values), bool)
    new[1:] = values[1:] != values[:-1]
    return new


def distinct(values: Positions) -> Positions:
    ordered = np.sort(values)
    return ordered[firsts(ordered)]
