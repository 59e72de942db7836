"""What a trace is made of. A *stage* is the review itself or one pass of a loop, and a *step* is a figure in one."""

import math
from collections import ChainMap
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any, Literal

import numpy as np
from attrs import define, evolve, field, frozen

from ..data.streaming.streams import stream_of, too_many
from ..evaluation.addresses import Override
from ..evaluation.aggregates import Terms, terms_of
from ..evaluation.context import Evaluator
from ..evaluation.frames import Frame, Outcome
from ..evaluation.run import Run
from ..evaluation.spelling import AllMembers
from ..evaluation.streaming.frame import StreamingFrame
from ..evaluation.streaming.jobs import Job
from ..evaluation.streaming.scans import Findings
from ..evaluation.values import FaultLog, Value, align
from ..guard import guarded
from ..model import formulas as f
from ..model.cells import Array, Mask, Positions
from ..model.dimensions import NUMBER, Dimension, Dims, has_records
from ..model.printing import adjustments
from ..model.program import Figure, Loop, flat
from .batches import Batch, batch_of
from .plan import Plan

_MOST_STRANDS = 100


@contextmanager
def evaluating() -> Iterator[None]:
    """Silence numpy's warnings and allow deep recursion. Every function that starts a trace must use it."""
    with np.errstate(all="ignore"), guarded():
        yield


def unfolded(node: f.Aggregate, parts: Mapping[str, Figure]) -> f.Aggregate:
    """An aggregate as the program has it, with the parts that were cut from it put back."""

    def restored(each: f.Formula) -> f.Formula:
        return f.rewrite(parts[each.name].formula, restored) if isinstance(each, f.Ref) and each.name in parts else each

    whole = f.rewrite(node, restored)
    assert isinstance(whole, f.Aggregate)
    return whole


@frozen(eq=False)
class _Remembering(Evaluator):
    """Keeps the value of every node, and computes a part when it is first read."""

    parts: Mapping[str, Figure] = field(factory=dict)
    known: dict[f.Formula, Value] = field(factory=dict)
    narrowed: "tuple[Stage, Dimension] | None" = None

    def value(self, node: f.Formula) -> Value:
        if self.narrowed and self.narrowed[1] not in node.dims:
            return self.narrowed[0].evaluator.value(node)
        if node not in self.known and isinstance(node, f.Aggregate) and stream_of(self.members, node.over):
            self.known[node] = self.primitives[f.Aggregate](self, unfolded(node, self.parts))
        if node not in self.known:
            part = self.parts.get(node.name) if isinstance(node, f.Ref) else None
            self.known[node] = self.value(part.formula) if part else self.primitives[type(node)](self, node)
        return self.known[node]


@define(eq=False, slots=False)
class Stage:
    """The review itself, or one pass of a loop inside another stage."""

    plan: Plan
    frame: Frame
    outer: "Stage | None" = None
    loop: Loop | None = None
    number: int = 0
    whole: "tuple[Stage, Dimension] | None" = None
    """For a stage with just some streamed records: the one that has all else, and their dimension."""
    _steps: dict[str, "Step"] = field(factory=dict, init=False)
    _passes: dict[tuple[str, int], "Stage"] = field(factory=dict, init=False)
    _terms: dict[f.Aggregate, Terms] = field(factory=dict, init=False)

    @property
    def members(self) -> AllMembers:
        return self.frame.data.members

    @cached_property
    def evaluator(self) -> Evaluator:
        primitives, values = self.frame.evaluator.primitives, self.frame.values
        return _Remembering(primitives, self.members, values, FaultLog(), parts=self.plan.parts, narrowed=self.whole)

    def narrowed(self, frame: Frame, dimension: Dimension) -> "Stage":
        """This stage, with a frame that has some of the records of a streamed dimension."""
        return Stage(self.plan, frame, self.outer, self.loop, self.number, (self, dimension))

    @cached_property
    def path(self) -> tuple[int, ...]:
        """The number of the pass, after those of the passes around it."""
        return (*self.outer.path, self.number) if self.outer else ()

    @cached_property
    def rank(self) -> tuple[float, ...]:
        return (*self.outer.rank, self.plan.ranks[self.loop.name], self.number) if self.outer and self.loop else ()

    def at(self, node: f.Formula, batch: Batch) -> Array:
        return batch.pick(self.evaluator.value(node).cells, node.dims)

    def terms(self, node: f.Aggregate) -> Terms:
        if node not in self._terms:
            self._terms[node] = terms_of(self.evaluator, node)
        return self._terms[node]

    def step(self, name: str) -> "Step":
        """The figure or loop of that name as seen from here, which may belong to a stage further out."""
        if name not in self._steps:
            loop = self.plan.program.loops.get(name)
            home = loop.parent if loop else self.plan.figure(name).loop
            narrowed = self.whole is not None and self.whole[0].loop is self.loop
            if self.whole and self.whole[1] not in (loop.slices if loop else self.plan.figure(name).dims):
                self._steps[name] = self.whole[0].step(name)
            elif self.outer and self.loop and home != self.loop.name and not narrowed:
                self._steps[name] = self.outer.step(name)
            elif loop:
                dims = self._strands(loop)
                count = f.Supplied(dims, NUMBER, loop.span, "loop", name)
                figure = Figure(loop.origin, count, dims, dims, "rule", loop.span, "Passes", call=loop.call)
                self._steps[name] = Step(self, figure, "loop")
            else:
                self._steps[name] = Step(self, self.plan.figure(name), "part" if name in self.plan.parts else "figure")
        return self._steps[name]

    def outcome(self, loop: Loop) -> Outcome:
        if stream := stream_of(self.members, loop.slices):
            raise too_many(stream, "This loop")
        return self.frame.outcomes[loop.name]

    def count(self, loop: Loop) -> int:
        """The passes of the slice that made the most."""
        return int(self.outcome(loop).passes.max(initial=1))

    def pass_of(self, loop: Loop, number: int) -> "Stage":
        """The stage of one pass, computed again from the state that went into it or, failing that, from the start."""
        if (loop.name, number) not in self._passes:
            outer, history = self.frame, self.outcome(loop).history
            frame = evolve(outer, log=FaultLog(), outcomes=ChainMap({}, outer.outcomes))
            if history:
                frame.values = ChainMap(dict(history[number - 1]), outer.values)
                for step in self.plan.program.steps[loop.name]:
                    frame.run(step)
            frames = [(number, frame)] if history else enumerate(frame.replay(loop), 1)
            self._passes |= {(loop.name, n): Stage(self.plan, each, self, loop, n, self.whole) for n, each in frames}
        return self._passes[loop.name, number]

    def _strands(self, loop: Loop) -> Dims:
        """The dimensions by which a loop's inputs are told apart.

        A loop with a tolerance stops when its slowest cell does, so that every cell of a slice bears on all others.
        Without one, further passes change nothing, and a cell has only the inputs that lead to it.
        """
        if loop.tolerance and self.evaluator.value(loop.tolerance).cells != 0:
            return loop.slices
        finer = self.plan.unsummed(loop)
        extra = math.prod(len(self.members[each]) for each in finer if each not in loop.slices)
        return finer if extra <= _MOST_STRANDS else loop.slices


def review_stage(run: Run) -> Stage:
    return Stage(Plan(run.program), run.frame)


@define(eq=False, slots=False)
class Step:
    """A figure in a stage.

    Three kinds of step are no figure of the program. A `part` is an aggregate cut from a formula. A `loop` holds the
    number of passes for each slice, and reads all that any pass reads. `records` stands for all the cells of a figure
    over records that went into each cell of one aggregate, and holds their number.
    """

    stage: Stage
    figure: Figure
    role: Literal["figure", "part", "loop", "records"] = "figure"
    folded: "Step | None" = None
    """For `records`, the figure over records."""
    records: dict[int, Positions] = field(factory=dict)
    """For `records`, the cells of that figure that each cell stands for; if streamed, the first few and the last."""
    bundles: dict["Step", "Step"] = field(factory=dict)
    """For an aggregate over records, and shared with each of them, its `records` step for each figure."""
    scanned: dict[object, Any] = field(factory=dict)
    """For an aggregate over streamed records, what has been found by reading them."""
    inputs: "dict[Step, tuple[Positions, Positions]] | None" = None
    """For a loop, what its slices read, once that is known."""

    @cached_property
    def name(self) -> str:
        return self.figure.shown_name

    @cached_property
    def rank(self) -> tuple[float, ...]:
        return (*self.stage.rank, self.stage.plan.ranks.get(self.figure.name, -1))

    @cached_property
    def values(self) -> Array:
        """All cells, flattened."""
        stage, figure = self.stage, self.figure
        shape = stage.evaluator.shape(figure.dims)
        if stream := stream_of(stage.members, figure.dims):
            raise too_many(stream, f"`{flat(figure.origin.owner)}`")
        if self.role == "records":
            return np.full(shape, np.nan).ravel()
        if self.role == "loop":
            loop = stage.plan.program.loops[figure.name]
            passes = align(stage.outcome(loop).passes, loop.slices, figure.dims)
            return np.broadcast_to(passes, shape).astype(np.float64).ravel()
        value = stage.evaluator.value(figure.formula) if self.role == "part" else stage.frame.values[figure.name]
        return value.spread(shape).cells.ravel()

    @property
    def present(self) -> Positions:
        return np.flatnonzero(~np.isnan(self.values))

    @property
    def over_records(self) -> bool:
        return has_records(self.figure.dims)

    def batch(self, cells: Positions, owners: Positions | None = None) -> Batch:
        return batch_of(cells if owners is None else owners, cells, self.figure.dims, self.stage.members)

    @cached_property
    def overrides(self) -> tuple[Override, ...]:
        return tuple(self.stage.frame.overrides.get(self.figure.copy_of or self.figure.name, ()))

    def override_of(self, batch: Batch) -> Positions:
        """For each entry, which of `overrides` set it; -1 for none."""
        found = np.full(len(batch), -1)
        for number, override in enumerate(self.overrides):
            address = override.address
            chosen: Mask = np.ones(len(batch), bool)
            if not address.is_cell and not np.isnan(override.value):
                chosen = ~np.isnan(self.values[batch.cells(self.figure.dims, self.stage.members)])
            for dimension, position in address.positions.items():
                chosen = chosen & (batch.at[dimension] == position)
            found[chosen] = number
        return found


def streamed_total(step: Step) -> Job | None:
    """The job of a step that is an aggregate over streamed records."""
    frame, core = step.stage.frame, adjustments(step.figure.formula)[0]
    if isinstance(frame, StreamingFrame) and isinstance(core, f.Aggregate) and frame.jobs.runs_over(core.over):
        return frame.jobs.job(unfolded(core, step.stage.plan.parts))
    return None


def blocks_of(step: Step, job: Job) -> Iterator[tuple[Step, int]]:
    """The step as each block of records sees it, and the row of the block's first record."""
    frame = step.stage.frame
    assert isinstance(frame, StreamingFrame)
    scan, stream = frame.prepared([job]), frame.stream(job.dimension)
    with stream.workers.progress(f"Tracing {stream.name}", len(stream)) as advance:
        for partition in stream.partitions:
            for block, first in scan.blocks(partition, Findings(), frame.values):
                block.outcomes = ChainMap(dict(block.outcomes), frame.outcomes)
                yield Step(step.stage.narrowed(block, job.dimension), step.figure, step.role), first
            advance(partition.count)


def excerpt_of(stage: Stage, job: Job, rows: Sequence[int]) -> Stage:
    assert isinstance(stage.frame, StreamingFrame)
    return stage.narrowed(stage.frame.excerpt(job.dimension, rows, [job]), job.dimension)


def record_step(step: Step, row: int) -> Step:
    """A figure over streamed records, for just one of them."""
    frame, plan = step.stage.frame, step.stage.plan
    assert isinstance(frame, StreamingFrame) and stream_of(frame.data.members, step.figure.dims)
    job = frame.jobs.job_for(plan.owners.get(step.figure.name, step.figure))
    return excerpt_of(step.stage, job, [row]).step(step.figure.name)
