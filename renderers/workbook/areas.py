"""Where formulas are being written: the review itself, or one pass of a loop. And the engine's values there."""

import math
from collections.abc import Callable, Mapping
from typing import Literal

import numpy as np
from attrs import define, field

from ...dsl.evaluation.aggregates import Terms, terms_of
from ...dsl.evaluation.frames import Frame
from ...dsl.evaluation.values import Value
from ...dsl.model.dimensions import Dims, Type
from ...dsl.model.formulas import Aggregate, Formula
from ...dsl.model.program import Loop
from .references import THIS, Spot
from .sheets import Sheet

At = Mapping[str, int]
"""A position along some dimensions, by their names."""
Index = tuple[int, ...]


def index_of(dims: Dims, at: At) -> Index:
    return tuple([at[each.name] for each in dims])


def at_of(dims: Dims, index: Index) -> At:
    return {each.name: position for each, position in zip(dims, index, strict=True)}


def cell_of(value: Value, index: Index) -> float:
    """One cell of a value that may be the same along some axes; infinity for a fault."""
    index = tuple([0 if size == 1 else each for each, size in zip(index, value.cells.shape, strict=True)])
    return math.inf if value.faults is not None and value.faults[index] else float(value.cells[index])


@define(eq=False)
class Values:
    """What the engine computes in one frame. Every cached value in the workbook comes from here."""

    frame: Frame
    _nodes: dict[Formula, Value] = field(factory=dict)
    _terms: dict[Aggregate, Terms] = field(factory=dict)
    _passes: dict[str, list["Values"]] = field(factory=dict)

    def of(self, node: Formula) -> Value:
        if node not in self._nodes:
            self._nodes[node] = self.frame.evaluator.value(node)
        return self._nodes[node]

    def cell(self, node: Formula, at: At) -> float:
        return cell_of(self.of(node), index_of(node.dims, at))

    def terms(self, node: Aggregate) -> Terms:
        if node not in self._terms:
            self._terms[node] = terms_of(self.frame.evaluator, node)
        return self._terms[node]

    def passes(self, loop: Loop) -> list["Values"]:
        if loop.name not in self._passes:
            self._passes[loop.name] = [Values(each) for each in self.frame.replay(loop)]
        return self._passes[loop.name]

    def passes_made(self, loop: Loop, at: At) -> tuple[int, bool]:
        """How many passes a slice took, and whether it settled. Without all of its keys, the slowest of them."""
        outcome = self.frame.outcomes[loop.name]
        index = tuple(at.get(each.name, slice(None)) for each in loop.slices)
        return int(np.max(outcome.passes[index], initial=0)), bool(np.all(outcome.settled[index]))


CellValue = Callable[[Values], float]


@define(eq=False)
class WorkingRow:
    """A row of workings. On a loop's sheet it has a cell in each pass."""

    heading: str
    dims: Dims
    at: At
    type: Type
    show: str
    source: CellValue
    formula: str = ""
    role: Literal["working", "state", "number", "made", "moving"] = "working"
    start: str = ""
    """For a state, its formula before the first pass."""
    first: CellValue | None = None
    """And its value there."""


@define(eq=False)
class Area:
    sheet: Sheet
    frames: list[Values]
    """One for each time that the run came here. The structure of keys is the same in all."""
    loop: Loop | None = None
    parent: "Area | None" = None
    entries: list[WorkingRow] = field(factory=list)
    inner: list["Area"] = field(factory=list)
    passes: int = 0
    """How many are laid out."""
    gates: dict[Index, Spot] = field(factory=dict)
    """For each slice, the cell that says whether a pass is made."""

    def gate(self, at: At) -> tuple[str, At]:
        """The test of whether a cell is worked out in a pass, and the slice that decides it: all, if it is in none."""
        if self.loop is None or not self.gates:
            return "FALSE" if self.loop else "", {}
        index = tuple(at.get(each.name, -1) for each in self.loop.slices)
        if index in self.gates:
            return self.gates[index].text, at_of(self.loop.slices, index)
        return f"OR({min(self.gates.values()).to(max(self.gates.values()))})", {}

    @property
    def size(self) -> int:
        """The number of cells in one pass."""
        return len(self.entries) + sum(each.size * (each.passes + 1) for each in self.inner)

    def add(self, entry: WorkingRow) -> Spot:
        self.entries.append(entry)
        row = len(self.entries) - 1
        return Spot(self.sheet.name, row, THIS) if self.loop else Spot(self.sheet.name, row + FIRST_ROW, 2)

    def entry(self, spot: Spot) -> WorkingRow:
        return self.entries[spot.row - (0 if self.loop else FIRST_ROW)]


FIRST_ROW = 4
"""Where the workings begin, under their headings."""
FIRST_PASS = 2
"""The column of a loop's start values. Each pass has the next."""
