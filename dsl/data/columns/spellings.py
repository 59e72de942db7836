"""Numbers and dates can each be written in two ways, and a file keeps to one of them throughout.

A cell such as `0.5` or `31/12/2020` can be read in one way only, and so shows the way of the whole file.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import islice

import numpy as np
from attrs import frozen

from ...diagnostics import Diagnostic, error
from ...model.cells import Array, Mask
from ..files.grids import Cell, Field

NEITHER = (np.nan, np.nan)
Example = tuple[Field, int]


@frozen(eq=False)
class TwoWays:
    """A field's distinct cells read both ways: `values[cell, way]` is NaN where that way makes no sense of it."""

    field: Field
    values: Array

    @classmethod
    def of(cls, field: Field, read: Callable[[Cell], tuple[float, float]]) -> "TwoWays":
        return cls(field, np.array([read(cell) for cell in field.coded.distinct], np.float64).reshape(-1, 2))

    def only(self, way: int) -> Mask:
        found: Mask = ~np.isnan(self.values[:, way]) & np.isnan(self.values[:, 1 - way])
        return found

    @property
    def unclear(self) -> Mask:
        found: Mask = ~np.isnan(self.values).any(axis=1) & (self.values[:, 0] != self.values[:, 1])
        return found

    def read(self, way: int) -> Array:
        return self.values[:, way].take(self.field.coded.index)


def examples(columns: Sequence[TwoWays], choose: Callable[[TwoWays], Mask]) -> list[Example]:
    """The first two cells of a kind: one might be a slip of the finger, two are a habit."""

    def every() -> Iterator[Example]:
        for column in columns:
            yield from ((column.field, row) for row in column.field.coded.where(choose(column))[:2].tolist())

    return list(islice(every(), 2))


def shown_way(columns: Sequence[TwoWays], names: tuple[str, str], declared: int | None) -> tuple[int | None, int]:
    """The way that the cells show or else the declared one, and how many cells (up to two) show it."""
    shown = [examples(columns, lambda column: column.only(0)), examples(columns, lambda column: column.only(1))]
    if shown[0] and shown[1]:
        odd = 1 - declared if declared is not None else int(len(shown[1]) <= len(shown[0]))
        (field, row), (other, other_row) = shown[odd][0], shown[1 - odd][0]
        raise error(
            f"{field.holds(row)}, which has {names[odd]}, but other cells have {names[1 - odd]}.",
            field.place(row),
            "Write them all in the same way.",
            [(other.place(other_row), f"this has {names[1 - odd]}")],
        )
    way = 0 if shown[0] else 1 if shown[1] else declared
    if way is not None and declared not in (None, way) and len(shown[way]) < 2:
        field, row = shown[way][0]
        message = f"{field.holds(row)}, which has {names[way]}, but the table's `read` line says otherwise."
        raise error(message, field.place(row), "Correct the cell, or the `read` line.")
    return way, 0 if way is None else len(shown[way])


def unclear(example: Example, readings: str, lines: str) -> Diagnostic:
    field, row = example
    hint = f"Add the line {lines} to the table in the rules."
    return Diagnostic(f"{field.holds(row)}, which could be {readings}.", field.place(row), hint)
