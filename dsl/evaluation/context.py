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
    fixed: dict[Formula, Value | None] = field(factory=dict, kw_only=True)
    """Nodes that are the same in every pass or block, with their whole values; None until first needed."""
    in_blocks: bool = field(default=False, kw_only=True)
    """Whether some formulas may be large enough to be shared out among threads."""

    def value(self, node: Formula) -> Value:
        if node not in self.fixed:
            return self.primitives[type(node)](self, node)
        if (known := self.fixed[node]) is None:
            known = self.fixed[node] = self.primitives[type(node)](evolve(self, window={}), node)
        return self.cut(known, node.dims)

    def aligned(self, node: Formula, dims: Dims) -> Value:
        value = self.value(node)
        return value if len(node.dims) == len(dims) else value.aligned(node.dims, dims)

    def shape(self, dims: Dims) -> tuple[int, ...]:
        window, members = self.window, self.members
        if not window:
            return tuple([len(members[each].values) for each in dims])
        return tuple([window[d].stop - window[d].start if d in window else len(members[d].values) for d in dims])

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
        return value.at(index)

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
