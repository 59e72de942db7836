"""Which columns of data a number mainly rests on.

Python knows nothing of premium or losses, but it can tell how a number scales with a column of data. A loss ratio goes
with losses to the power 1 and with premium to the power -1. A weight or a link ratio cancels out, and has the power 0.
An *amount* is a column of large values whose power is not 0. The powers are rough, and only choose what is shown first.
"""

from collections.abc import Iterable, Mapping

import numpy as np
from attrs import define, field

from ..data.streaming.streams import stream_of
from ..model import formulas as f
from ..model.dimensions import has_records
from ..model.graph import upstream
from ..model.printing import adjustments
from .cells import Traced
from .operands import state_of
from .steps import Step, streamed_total

Powers = dict[str, int]
_LARGE = 1_000


@define(eq=False)
class Amounts:
    """The amounts in a trace. Without `cancelling` any numbers count, for a review that starts from ratios."""

    root: Step
    traced: Mapping[Step, Traced]
    """In an order in which a step comes after those that it reads, recurrences apart."""
    cancelling: bool
    powers: dict[Step, Powers] = field(factory=dict, init=False)
    _shares: dict[Step, float] = field(init=False)
    """How much of the number rests on each step. A reader deals its share out among those that it scales with."""
    _ratios: dict[Step, tuple[Powers, Powers]] = field(factory=dict, init=False)
    """The steps that divide some amounts by others, with the powers of both sides."""

    def __attrs_post_init__(self) -> None:
        for step in self.traced:
            self.powers[step] = self._powers_of(step)
        self._shares = dict.fromkeys(self.traced, 0.0) | {self.root: 1.0}
        for step in reversed(list(self.traced)):
            own = self.powers[step].keys()
            common = {each.step: len(own & self.powers[each.step].keys()) for each in self.traced[step].operands}
            parts = {each: 1 if self.cancelling else count for each, count in common.items() if count}
            for each, part in parts.items():
                self._shares[each] += self._shares[step] * part / sum(parts.values())

    def ranked(self) -> list[str]:
        """The weightiest first."""
        weights = self._weights()
        return sorted(weights, key=lambda name: -weights[name])

    def of_each_size(self) -> list[str]:
        """The weightiest column of small values, such as experience ratios, and the weightiest of large ones."""
        return list({_size(self.root, name) >= _LARGE: name for name in reversed(self.ranked())}.values())

    def _weights(self) -> dict[str, float]:
        """Each amount's share or, without `cancelling`, mainly the number of its cells that are read."""
        weights = dict.fromkeys(self.powers[self.root], 0.0)
        for step, traced in self.traced.items():
            for name in weights.keys() & columns_of(step):
                share = self._shares[step]
                weights[name] += share if self.cancelling else len(traced.cells) * share**0.1
        return weights

    def main_ratio(self) -> tuple[Step, list[str], list[str]] | None:
        """The weightiest step that is like a loss ratio, with the amounts above its line and those below."""
        weights, found = self._weights(), []
        for step, sides in self._ratios.items():
            above, below = ([name for name in side if side[name] > 0 and name in weights] for side in sides)
            found += [(step, above, below)] if above and below else []

        def weight(step: Step, below: list[str]) -> float:
            return float(
                self._shares[step] * max(weights[name] for name in below) * len(self.traced[step].cells) ** 0.5
            )

        return max(found, key=lambda each: weight(each[0], each[2]), default=None)

    def _powers_of(self, step: Step) -> Powers:
        if columns := columns_of(step):
            return {name: 1 for name in columns if _size(step, name) >= (_LARGE if self.cancelling else 0)}
        read = {each.step: self.powers.get(each.step, {}) for each in self.traced[step].operands}
        core = adjustments(step.figure.formula)[0]
        if state_of(step) or (isinstance(core, f.Aggregate) and has_records(core.over)):
            return _either(read.values())
        return self._of_formula(core, step, read)

    def _of_formula(self, node: f.Formula, step: Step, read: Mapping[Step, Powers]) -> Powers:
        """Conditions, keys, weights, caps and rounding steps do not count."""
        if isinstance(node, f.Ref):
            return read.get(step.stage.step(node.name), {})
        if isinstance(node, f.Computed):
            return _either(read.values())
        if node.type.kind != "number" or (isinstance(node, f.Aggregate | f.Running) and node.op == "count"):
            return {}
        if isinstance(node, f.Lookup | f.Neighbour | f.Aggregate | f.Running | f.Round | f.Convert):
            return self._of_formula(node.value, step, read)
        operands = [each.value for each in node.branches] if isinstance(node, f.Cases) else f.operands(node)
        parts = [self._of_formula(each, step, read) for each in operands]
        op = node.op if isinstance(node, f.Apply) else ""
        if op not in ("*", "/") or not self.cancelling:
            return parts[0] if op in ("at most", "at least") else _either(parts)
        (left, right), sign = parts, 1 if op == "*" else -1
        if op == "/" and left and right and left.keys().isdisjoint(right) and _like_a_loss_ratio(step, node):
            self._ratios[step] = left, right
        both = {name: left.get(name, 0) + sign * right.get(name, 0) for name in left | right}
        return {name: power for name, power in both.items() if power}


def columns_of(step: Step) -> list[str]:
    """The column of data that a step is or, for a total of streamed records, those that it reads."""
    plan = step.stage.plan
    if step.figure.kind == "data":
        return [(step.folded or step).figure.name]
    if not streamed_total(step):
        return []
    owner = plan.owners.get(step.figure.name, step.figure)
    return sorted(upstream(plan.program.graph, [owner.name]) & plan.program.columns.keys())


def _like_a_loss_ratio(step: Step, quotient: f.Formula) -> bool:
    """Whether the two sides of a division are mostly of one size, as a change in dollars and its base are not."""
    values = step.stage.evaluator.value(quotient).cells
    return bool(2 * ((values > 0.1) & (values < 10)).sum() > np.isfinite(values).sum())


def _size(step: Step, column: str) -> float:
    """The largest value in a column; -1 if it does not hold numbers. A streamed one is taken to be large."""
    figure = step.stage.plan.program.figures[column]
    if figure.type.kind != "number":
        return -1
    if stream_of(step.stage.members, figure.dims):
        return _LARGE
    return float(np.nanmax(np.abs(step.stage.step(column).values), initial=0))


def _either(parts: Iterable[Powers]) -> Powers:
    """The powers of a sum, or of a choice: for each column, that of the first part which has it."""
    return {name: power for each in reversed(list(parts)) for name, power in each.items()}
