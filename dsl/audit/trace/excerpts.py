"""Streamed records in a trace: a block of them, or a chosen few, as a stage of their own."""

from collections import ChainMap
from collections.abc import Iterator, Sequence

from ...data.streams import stream_of
from ...evaluation.jobs import Job
from ...evaluation.streaming import StreamingFrame
from ...evaluation.sweeps import Findings
from ...model import formulas as f
from ...model.printing import adjustments
from .steps import Stage, Step, unfolded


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
    sweep, stream = frame.prepared([job]), frame.stream(job.dimension)
    with stream.workers.progress(f"Tracing {stream.name}", len(stream)) as advance:
        for partition in stream.partitions:
            for block, first in sweep.blocks(partition, Findings(), frame.values):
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
