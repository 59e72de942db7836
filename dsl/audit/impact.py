"""What a number feeds: the cells whose traces hold it."""

from collections import deque

import numpy as np
from attrs import frozen

from ..data.streaming.streams import stream_of
from ..diagnostics import error
from ..model.cells import Mask, Positions
from ..model.graph import downstream
from ..trace.cells import collect
from ..trace.operands import Operands
from ..trace.steps import Step, evaluating


@frozen(eq=False)
class Impact:
    source: Step
    cells: Positions
    fed: dict[Step, Mask]
    """The cells that it feeds in each figure of the review, working ones too, the nearest figures first."""
    idle: list[Step]
    """Named figures that the rules would let it feed, but that with this data read none of these cells."""

    @property
    def named(self) -> dict[Step, Mask]:
        return {step: cells for step, cells in self.fed.items() if not step.figure.hidden}


def impact_of(source: Step, cells: Positions) -> Impact:
    stage, plan = source.stage, source.stage.plan
    if stage.whole:
        hint = "To see what one record does, change it: ratewright diff REVIEW --set CELL=VALUE."
        raise error("The impact of a single record cannot be followed through a table this large.", hint=hint)
    after = downstream(plan.program.graph, [source.figure.name])
    with evaluating():
        figures = [plan.program.figures[name] for name in sorted(after & plan.program.figures.keys())]
        steps = [stage.step(each.name) for each in figures if not each.loop and not stream_of(stage.members, each.dims)]
        traced = collect(
            [(step, step.present) for step in steps],
            opens=lambda step: plan.owners.get(step.figure.name, step.figure).name in after,
        )
    readers: dict[Step, list[tuple[Step, Operands]]] = {}
    for step, each in traced.items():
        for operands in each.operands:
            readers.setdefault(operands.step, []).append((step, operands))
    own = np.zeros(len(source.values), bool)
    own[cells] = True
    reached = {source: own.copy()}
    for bundle in (each for each in traced if each.folded is source):
        reached[bundle] = np.zeros(len(bundle.values), bool)
        reached[bundle][[cell for cell, records in bundle.records.items() if own[records].any()]] = True
    waiting = deque(reached)
    while waiting:
        step = waiting.popleft()
        for reader, operands in readers.get(step, ()):
            if len(owners := operands.owners[reached[step][operands.cells]]):
                mask = reached.setdefault(reader, np.zeros(len(reader.values), bool))
                if not mask[owners].all():
                    mask[owners] = True
                    waiting.append(reader)
    reached[source] &= ~own
    fed = {step: mask for step, mask in reached.items() if step.stage is stage and step.role == "figure" and mask.any()}
    idle = [step for step in steps if step not in fed and step is not source and not step.figure.hidden]
    return Impact(source, cells, fed, idle)
