"""What a primitive needs in order to be evaluated."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from attrs import evolve, field, frozen

from ..data.dataset import Members
from ..diagnostics import Span
from ..model.cells import Mask
from ..model.dimensions import Dimension, Dims, Type
from ..model.formulas import Formula
from .spelling import spell, spell_key
from .values import Fault, FaultLog, Index, Marks, Value


@frozen(eq=False)
class Evaluator:
    """Evaluates formulas over the figures known so far.

    With a `window`, only those stretches of those dimensions are computed: one member of a recurrence, one block of
    records, or one cell of a trace. Results keep an axis for every dimension of the formula.
    """

    primitives: Mapping[type, Callable[["Evaluator", Any], Value]]
    members: Mapping[Dimension, Members]
    values: Mapping[str, Value]
    log: FaultLog
    window: Mapping[Dimension, slice] = field(factory=dict)

    def value(self, node: Formula) -> Value:
        return self.primitives[type(node)](self, node)

    def aligned(self, node: Formula, dims: Dims) -> Value:
        return self.value(node).aligned(node.dims, dims)

    def shape(self, dims: Dims) -> tuple[int, ...]:
        window = self.window
        return tuple(window[d].stop - window[d].start if d in window else len(self.members[d]) for d in dims)

    def within(self, window: Mapping[Dimension, slice]) -> "Evaluator":
        return evolve(self, window={**self.window, **window})

    def at(self, positions: Mapping[Dimension, int]) -> "Evaluator":
        """Narrowed to one member of some dimensions, counted from the start of the present window."""
        starts = {d: p + (self.window[d].start if d in self.window else 0) for d, p in positions.items()}
        return self.within({d: slice(start, start + 1) for d, start in starts.items()})

    def whole(self, dims: Iterable[Dimension]) -> "Evaluator":
        """With all members of these dimensions in view."""
        lifted = self.window.keys() & dims if self.window else None
        return evolve(self, window={d: part for d, part in self.window.items() if d not in lifted}) if lifted else self

    def cut(self, value: Value, dims: Dims, only: Dimension | None = None) -> Value:
        """The part of a whole value that is in the window, along all dimensions or `only` one."""
        if not self.window or not dims:
            return value
        index = tuple(self.window.get(d, slice(None)) if only in (None, d) else slice(None) for d in dims)
        return value.map(lambda array: array[index])

    def fault(self, span: Span, dims: Dims, where: Mask, explain: Callable[[Index], tuple[str, str]]) -> Marks | None:
        """Marks for the cells where something went wrong, if there are any."""
        if not where.any():
            return None
        return self.log.add(Fault(span, dims, self.shape(dims), self.window, explain), where)

    def cell(self, value: Value, dims: Dims, index: Index, kind: Type) -> str:
        """One cell of an aligned value, as text."""
        return spell(float(np.broadcast_to(value.cells, self.shape(dims))[index]), kind, self.members, digits=10)

    def key(self, dims: Dims, index: Index, order: Dims = ()) -> str:
        window = self.at(dict(zip(dims, index, strict=True))).window
        return spell_key({d: window[d].start for d in order or dims}, self.members, ", ")
