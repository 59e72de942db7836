"""Frames over data that is streamed.

A figure over streamed records is never held. Its step tries it on every record, and a total computes it again, block
by block. Each scan over the table does all the jobs whose inputs are ready, so most reviews read it once or twice.
"""

from collections import ChainMap
from collections.abc import Callable, Iterable, Mapping, MutableMapping, Sequence
from contextlib import suppress
from typing import Any, NoReturn

import numpy as np
from attrs import define, evolve, field, frozen

from ... import limits
from ...data.dataset import Dataset
from ...data.files.grids import Problems
from ...data.streaming.choosing import obstacles
from ...data.streaming.converting import Converter
from ...data.streaming.streams import Stream, StreamedMembers, stream_of, too_many
from ...diagnostics import Diagnostic, ReviewError, error
from ...model.cells import all_texts
from ...model.dimensions import TEXT, Dimension
from ...model.formulas import Aggregate
from ...model.program import Check, Figure, Loop, Program, Step, flat, step_names
from ..addresses import Override
from ..context import Evaluator
from ..frames import Frame
from ..primitives import PRIMITIVES
from ..problems import check_problem
from ..totals import Culprits, evaluate_any_aggregate
from ..values import FaultLog, Value
from .jobs import Job, Jobs
from .scans import Findings, Scan, overrides_among, renumbered


class Unheld(Value):
    """Stands for a figure over streamed records, and refuses whoever asks for its cells."""

    def __init__(self, stream: Stream, name: str) -> None:
        self.stream, self.name, self.faults = stream, name, None

    @property
    def cells(self) -> NoReturn:  # type: ignore[override]
        raise too_many(self.stream, f"`{flat(self.name)}`")


@frozen(eq=False)
class _Done:
    inputs: tuple[object, ...]
    """What the job was done from. Values are told apart by identity, so that no stale result can be taken."""
    result: Any


@define(eq=False)
class StreamingFrame(Frame):
    jobs: Jobs = field(kw_only=True)
    done: dict[Job, _Done] = field(factory=dict, kw_only=True)
    orders: dict[str, tuple[Step, ...]] = field(factory=dict, kw_only=True)
    spoiled: dict[Stream, ReviewError] = field(factory=dict, kw_only=True)

    @property
    def evaluator(self) -> Evaluator:
        return evolve(super().evaluator, primitives={**PRIMITIVES, Aggregate: self._aggregate})

    def steps(self, level: str) -> Sequence[Step]:
        if level not in self.orders:
            self.orders[level] = self.jobs.in_order(level)
        return self.orders[level]

    def run(self, step: Step) -> None:
        if not self.jobs.is_streamed(step):
            super().run(step)
            return
        job = self.jobs.job(step)
        if self.jobs.is_tried(step) and (culprits := self._result(job)):
            self.excerpt(job.dimension, culprits.rows, [job], culprits.count - len(culprits.rows))
            raise AssertionError(f"{step_names(step)[0]} failed in a block, but not in an excerpt")
        for name in () if isinstance(step, Loop) else step_names(step):
            self.values[name] = Unheld(self.stream(job.dimension), self.program.origin(name).owner)

    def check(self, check: Check) -> Diagnostic | None:
        if not self.jobs.runs_over(check.condition.dims):
            return super().check(check)
        job = self.jobs.job(check)
        if not (culprits := self._result(job)):
            return None
        evaluator = self.excerpt(job.dimension, culprits.rows, [job], culprits.count - len(culprits.rows)).evaluator
        return check_problem(evaluator, self.program, check, evaluator.value(check.condition))

    def record(self, figure: Figure, row: int) -> Value:
        """The cells of one record in a figure, with an axis of length one for it."""
        job = self.jobs.job_for(figure)
        return self.excerpt(job.dimension, [row], [job]).values[figure.name]

    def stream(self, dimension: Dimension) -> Stream:
        stream = stream_of(self.data.members, [dimension])
        assert stream
        return stream

    def _aggregate(self, evaluator: Evaluator, node: Aggregate) -> Value:
        if not self.jobs.runs_over(node.over):
            return evaluate_any_aggregate(evaluator, node)
        return evaluator.cut(self._result(self.jobs.job(node)), node.dims)

    def _inputs(self, job: Job) -> tuple[object, ...]:
        figures = (self.program.figures.get(name) for name in job.figures)
        overrides = (o for each in figures if each for o in self.overrides.get(each.copy_of or each.name, ()))
        settings = tuple((each.address.figure.name, str(each.address.index), str(each.value)) for each in overrides)
        return (*(self.values[name] for name in job.needs), settings)

    def _is_done(self, job: Job) -> bool:
        return job in self.done and self.done[job].inputs == self._inputs(job)

    def _is_ready(self, job: Job) -> bool:
        tables = (name for name in job.figures if name in self.program.columns)
        return (
            all(name in self.values for name in job.needs)
            and all(name in self.data.streamed for name in tables)
            and all(map(self._is_done, job.inner))
        )

    def _result(self, job: Job) -> Any:
        """A total's value; otherwise the records that are wrong, or None."""
        if not self._is_done(job):
            for each in job.fixed:
                self.evaluator.value(each)
            jobs = [job]
            for other, owner in self.jobs.owners.items():
                wanted = other is not job and other.dimension == job.dimension and owner not in self.values
                if wanted and self._is_ready(other) and not self._is_done(other):
                    # A mistake in another rule is reported when that rule's turn comes.
                    with suppress(ReviewError):
                        for each in other.fixed:
                            self.evaluator.value(each)
                        jobs.append(other)
            self._scan(jobs)
        return self.done[job].result

    def prepared(self, jobs: Sequence[Job]) -> Scan:
        dimension, evaluator = jobs[0].dimension, self.evaluator
        members = {d: each for d, each in self.data.members.items() if d.kind != "records"}
        names = [name for job in jobs for step in job.steps for name in step_names(step)]
        widest = self.jobs.widest(jobs, {d: len(each) for d, each in self.data.members.items()})
        return Scan(
            self.program,
            dimension,
            tuple(jobs),
            members,
            {name: self.data.streamed[name] for name in names if name in self.data.streamed},
            {node: evaluator.value(node) for job in jobs for node in job.fixed},
            {name: self.values[name] for job in jobs for name in job.starts},
            self.overrides,
            max(limits.BLOCK_ROWS // widest, min(limits.BLOCK_ROWS, 16)),
        )

    def _scan(self, jobs: Sequence[Job]) -> None:
        scan, findings = self.prepared(jobs), Findings()
        stream = self.stream(scan.dimension)
        if stream in self.spoiled:
            raise self.spoiled[stream]
        scan = evolve(scan, texts=all_texts()) if stream.workers.scheduler else scan
        with stream.workers.progress(f"Reading {stream.name}", len(stream)) as advance:
            for partition, found in zip(stream.partitions, stream.workers.map(scan, stream.partitions), strict=True):
                for number, total in found.totals.items() if found.texts else ():
                    if getattr(jobs[number].goal, "type", None) == TEXT:
                        # Only `only` gives text, and it asks just whether the least and the greatest differ.
                        least, most = (renumbered(total.others[name], found.texts) for name in ("min", "max"))
                        swap = (least > most) & (total.counts > 0)
                        total.others = {"min": np.where(swap, most, least), "max": np.where(swap, least, most)}
                findings.merge(found)
                advance(partition.count)
        if findings.bad_cells:
            problems = Problems(stream.document, causes=list(stream.doubts))
            for name in (each for each in self.data.streamed if each in findings.bad_cells):
                bad = findings.bad_cells[name]
                problems.add(stream.bad_cells(self.data.streamed[name], bad.count, bad.rows, self.data.members))
            self.spoiled[stream] = problems.refusal()
            raise self.spoiled[stream]
        for number, job in enumerate(jobs):
            self.done[job] = _Done(self._inputs(job), self._outcome(job, number, findings))

    def _outcome(self, job: Job, number: int, findings: Findings) -> Value | Culprits | None:
        goal = job.goal
        if isinstance(goal, Aggregate):

            def look(rows: Sequence[int]) -> tuple[Evaluator, Sequence[int]]:
                return self.excerpt(job.dimension, rows, [job], strict=False).evaluator, range(len(rows))

            return findings.totals[number].value(self.evaluator, goal, look)
        if isinstance(goal, Check):
            return (None if goal.lenient else findings.faults.get(number)) or findings.failures.get(number)
        names = job.figures if isinstance(goal, Loop) else step_names(goal)
        return next((each[n] for n in names for each in (findings.faults, findings.failures) if n in each), None)

    def excerpt(
        self, dimension: Dimension, rows: Sequence[int], jobs: Iterable[Job], beyond: int = 0, strict: bool = True
    ) -> Frame:
        """An ordinary frame with a few of the records, in rising order, and what the jobs compute for them."""
        members, jobs = self.data.members[dimension], list(jobs)
        assert isinstance(members, StreamedMembers)
        scan, stream, few = self.prepared(jobs), members.stream, members.excerpt(rows, beyond)
        read = {name: each for name, each in scan.columns.items() if each}
        pieces = list(stream.pieces(rows, [each.column.header for each in read.values()]))
        columns = {name: np.ones(len(rows)) for name in scan.columns}
        for at, (name, source) in enumerate(read.items()):
            columns[name] = np.concatenate([Converter(source, scan.members)(each[at])[0] for each in pieces])
        assert few.records
        origins = {
            name: evolve(each, lines=few.records.lines) if dimension in self.program.tables[name].key else each
            for name, each in self.data.provenance.items()
        }
        data = Dataset({**self.data.members, dimension: few}, columns, origins)
        values: MutableMapping[str, Value] = ChainMap({}, self.values)
        kind: Callable[..., Frame] = Frame if strict else _Lenient
        overrides = overrides_among(self.overrides, dimension, list(rows))
        frame = kind(self.program, data, overrides, self.log, values, ChainMap({}, self.outcomes), dict(scan.fixed))
        with np.errstate(all="ignore"):
            for step in scan.steps:
                frame.run(step)
        return frame


class _Lenient(Frame):
    def _checked(self, evaluator: object, figure: object, value: Value, covered: object) -> Value:
        return value


def new_frame(
    program: Program,
    data: Dataset,
    overrides: Mapping[str, Sequence[Override]],
    values: MutableMapping[str, Value] | None = None,
    earlier: Frame | None = None,
) -> Frame:
    """A frame of the kind that the data calls for. It takes over what an `earlier` one of the same review scanned."""
    streamed = frozenset(d for d, each in data.members.items() if isinstance(each, StreamedMembers))
    log, values = earlier.log if earlier else FaultLog(), {} if values is None else values
    if not streamed:
        return Frame(program, data, overrides, log, values)
    if isinstance(earlier, StreamingFrame) and earlier.program is program and earlier.data is data:
        return StreamingFrame(program, data, overrides, log, values, jobs=earlier.jobs, done=dict(earlier.done))
    # The data may have been opened for other rules, as in a preview or a diff.
    for table in (each for each in program.tables.values() if streamed.intersection(each.key)):
        for reason, span in obstacles(program, table):
            raise error(f"`{table.file}` is being read in parts, but {reason}.", span, "Start the command again.")
    return StreamingFrame(program, data, overrides, log, values, jobs=Jobs(program, streamed))
