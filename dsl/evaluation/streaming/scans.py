"""One scan over a streamed table, as it is done to each partition.

A block of records is a small review of its own: the same steps run in a frame whose dimension has just those records.
"""

from collections import ChainMap
from collections.abc import Iterator, Mapping, MutableMapping, Sequence

import numpy as np
from attrs import Factory, define, evolve, field, frozen

from ...data.dataset import Dataset, Members, Records
from ...data.streaming.converting import BAD, Converter, StreamedColumn
from ...data.streaming.partitions import Partition
from ...data.streaming.streams import heading_in
from ...guard import guarded
from ...model.cells import Array, Mask, all_texts, has_gaps, number_of_text
from ...model.dimensions import TEXT, Dimension
from ...model.formulas import Aggregate, Formula
from ...model.program import Check, Figure, Program, Step
from ..addresses import Override
from ..frames import Frame
from ..totals import Culprits, Total
from ..values import Value
from .jobs import Job


@define(eq=False)
class Findings:
    """What some partitions gave. Jobs go by their place in the scan's list."""

    totals: dict[int, Total] = Factory(dict)
    faults: dict[int | str, Culprits] = Factory(dict)
    """By check, or by the name of a figure."""
    failures: dict[int | str, Culprits] = Factory(dict)
    """Records that fail a check, or where a figure has a hole."""
    bad_cells: dict[int | str, Culprits] = Factory(dict)
    texts: Sequence[str] = ()
    """What the numbers in totals of text stand for, if they were made in another process."""

    def merge(self, other: "Findings") -> None:
        for number, total in other.totals.items():
            if self.totals.setdefault(number, total) is not total:
                self.totals[number].merge(total)
        for own, theirs in (
            (self.faults, other.faults),
            (self.failures, other.failures),
            (self.bad_cells, other.bad_cells),
        ):
            for key, culprits in theirs.items():
                own.setdefault(key, Culprits()).merge(culprits)


@define(eq=False)
class _BlockFrame(Frame):
    """Counts the records that are wrong, where an ordinary frame would stop at the first."""

    first: int = 0
    findings: Findings = field(factory=Findings)

    def _checked(self, evaluator: object, figure: Figure, value: Value, covered: Mask | None) -> Value:
        if figure.strict and value.faults is not None:
            self.findings.faults.setdefault(figure.name, Culprits()).add(value.faults != 0, self.first)
        elif figure.complete and has_gaps(value.cells):
            holes = ~value.present if covered is None else covered & ~value.present
            if holes.any():
                self.findings.failures.setdefault(figure.name, Culprits()).add(holes, self.first)
        return value


def renumbered(cells: Array, texts: Sequence[str]) -> Array:
    """Cells of text from another process, as this one numbers them."""
    known = np.isfinite(cells)
    distinct, which = np.unique(cells[known], return_inverse=True)
    result = np.array(cells)
    result[known] = np.array([number_of_text(texts[int(each)]) for each in distinct], float)[which]
    return result


def overrides_among(
    overrides: Mapping[str, Sequence[Override]], dimension: Dimension, rows: Sequence[int]
) -> dict[str, list[Override]]:
    """The what-ifs as they apply to some of the records."""

    def moved(override: Override) -> Iterator[Override]:
        at = override.address.positions
        if dimension not in at:
            yield override
        elif at[dimension] in rows:
            positions = {**at, dimension: rows.index(at[dimension])}
            yield evolve(override, address=evolve(override.address, positions=positions))

    return {name: [each for override in some for each in moved(override)] for name, some in overrides.items()}


@frozen(eq=False)
class Scan:
    """All that a worker needs. It holds nothing of the run that the jobs do not read."""

    program: Program
    dimension: Dimension
    jobs: tuple[Job, ...]
    members: Mapping[Dimension, Members]
    columns: Mapping[str, StreamedColumn | None]
    fixed: Mapping[Formula, Value]
    starts: Mapping[str, Value]
    overrides: Mapping[str, Sequence[Override]]
    block_rows: int
    texts: Sequence[str] | None = None
    """What the numbers in cells of text stand for, if the scan is sent to another process."""

    @property
    def steps(self) -> list[Step]:
        return list(dict.fromkeys(step for job in self.jobs for step in job.steps))

    def __call__(self, partition: Partition) -> Findings:
        findings = Findings()
        with np.errstate(all="ignore"), guarded():
            for frame, first in self._arrived().blocks(partition, findings):
                for number, job in enumerate(self.jobs):
                    self._do(number, job, frame, first, findings)
        if self.texts is not None and any(isinstance(j.goal, Aggregate) and j.goal.type == TEXT for j in self.jobs):
            findings.texts = all_texts()
        return findings

    def _do(self, number: int, job: Job, frame: Frame, first: int, findings: Findings) -> None:
        if isinstance(job.goal, Aggregate):
            if number not in findings.totals:
                findings.totals[number] = Total.empty(frame.evaluator, job.goal)
            findings.totals[number].add(frame.evaluator, job.goal, first)
        elif isinstance(job.goal, Check):
            value = frame.evaluator.value(job.goal.condition)
            if value.faults is not None:
                findings.faults.setdefault(number, Culprits()).add(value.faults != 0, first)
            if (failed := value.cells != 1 if job.goal.kind == "expect" else value.cells == 0).any():
                findings.failures.setdefault(number, Culprits()).add(failed, first)

    def _arrived(self) -> "Scan":
        if (texts := self.texts) is None:
            return self

        def own(value: Value, holder: Formula | Figure) -> Value:
            return Value(renumbered(value.cells, texts), value.faults) if holder.type == TEXT else value

        def setting(each: Override) -> Override:
            return evolve(each, value=float(own(Value(np.array(each.value)), each.address.figure).cells))

        return evolve(
            self,
            fixed={node: own(value, node) for node, value in self.fixed.items()},
            starts={name: own(value, self.program.figures[name]) for name, value in self.starts.items()},
            overrides={name: list(map(setting, some)) for name, some in self.overrides.items()},
        )

    def blocks(
        self, partition: Partition, findings: Findings, outer: MutableMapping[str, Value] | None = None
    ) -> Iterator[tuple[Frame, int]]:
        """Each block of a partition with its steps done, and the row of its first record."""
        read = {name: each for name, each in self.columns.items() if each}
        headings = {name: heading_in(partition.file, each.column.header) for name, each in read.items()}
        converters = {name: Converter(each, self.members) for name, each in read.items()}
        plain = [headings[name] for name, each in read.items() if each.column.type.kind == "number"]
        wanted = list(dict.fromkeys(headings.values())) or [partition.file.headings[0]]
        first, steps = partition.first, self.steps
        for batch in partition.batches(wanted, max(self.block_rows, 16_384), plain):
            count, columns = len(batch[wanted[0]]), {}
            for name, convert in converters.items() if count else ():
                columns[name], doubtful = convert(batch[headings[name]])
                if doubtful and (bad := columns[name] == BAD).any():
                    findings.bad_cells.setdefault(name, Culprits()).add(bad, first)
            # A bad cell ends the run, so from there on it is enough to count them.
            for start in range(0, 0 if findings.bad_cells else count, self.block_rows):
                rows = range(first + start, first + min(start + self.block_rows, count))
                part = {name: cells[start : start + len(rows)] for name, cells in columns.items()}
                frame = self._frame(part, rows, findings, outer)
                for step in steps:
                    frame.run(step)
                yield frame, rows.start
            first += count

    def _frame(
        self, columns: dict[str, Array], rows: range, findings: Findings, outer: MutableMapping[str, Value] | None
    ) -> Frame:
        ones = np.broadcast_to(1.0, len(rows))
        columns |= {name: ones for name, each in self.columns.items() if each is None}
        block = Members(self.dimension, (), ones, records=Records("", np.empty(0, np.intp), partial=True))
        data = Dataset({**self.members, self.dimension: block}, columns, {})
        overrides = overrides_among(self.overrides, self.dimension, rows)
        values = dict(self.starts) if outer is None else ChainMap({}, outer)
        return _BlockFrame(
            self.program, data, overrides, values=values, fixed=dict(self.fixed), first=rows.start, findings=findings
        )
