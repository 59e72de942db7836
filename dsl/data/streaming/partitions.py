"""A large table's files, cut into partitions that can be read on any core or machine."""

import csv
import os
from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from attrs import evolve, field, frozen

from ... import limits
from ...diagnostics import Diagnostic, Place, ReviewError, error
from ..files.parquet import ParquetFile


class IrregularText(ReviewError):
    """A text file whose lines are not simply its rows. It can still be read whole."""


@frozen
class File:
    path: Path
    name: str
    """As shown in messages."""
    stamp: tuple[int, int]
    """Its size and time of change when it was opened."""
    headings: tuple[str, ...]
    first: int
    """How many of the table's rows are in earlier files."""
    separator: str = ""
    """Empty for Parquet."""
    heading_line: int = 1
    first_line: int = 2
    parquet: ParquetFile | None = field(default=None, eq=False)

    def check(self) -> None:
        """The file is read several times, and perhaps elsewhere, and must be the same each time."""
        try:
            size, changed = stamp_of(self.path)
        except OSError:
            hint = "Put it back. On a cluster, every worker must see the data folder at the same path."
            raise error(f"The file cannot be found at `{self.path}`.", Place(self.name), hint) from None
        if (size, changed) != self.stamp:
            raise error("The file has changed since the run began.", Place(self.name), "Run the review again.")


@frozen
class Partition:
    file: File
    first: int
    """How many of the table's rows come before it."""
    count: int
    start: int
    stop: int
    """Row groups of a Parquet file, or bytes of a text file."""

    before: int
    """As `first`, but counting the rows that are left out."""
    skipped: tuple[int, ...] = ()
    """Its rows of totals that are left out, counted from its start."""

    def line(self, row: int) -> int:
        """The line of one of its rows, counted through all the table's files."""
        at = row - self.first
        # Each row that is left out moves those after it down by one.
        moved = bisect_left(range(len(self.skipped)), at + 1, key=lambda each: self.skipped[each] - each)
        return self.file.first_line + self.before + at + moved

    def batches(self, headings: Sequence[str], rows: int, plain: Sequence[str] = ()) -> Iterator[Mapping[str, Any]]:
        """pyarrow arrays by heading, so many rows at a time. Text may be dictionary-coded unless it is `plain`."""
        self.file.check()
        if self.file.parquet:
            coded = [each for each in headings if each not in plain]
            found = self.file.parquet.batches(headings, range(self.start, self.stop), rows, coded)
        else:
            found = self._text(headings, rows)
        done = 0
        for batch in found:
            count = len(batch[headings[0]])
            if gone := [each - done for each in self.skipped if done <= each < done + count]:
                batch = {name: array.take(np.delete(np.arange(count), gone)) for name, array in batch.items()}
            done += count
            if count > len(gone):
                yield batch

    def content(self) -> bytes:
        with self.file.path.open("rb") as stream:
            stream.seek(self.start)
            return stream.read(self.stop - self.start)

    def _text(self, headings: Sequence[str], rows: int) -> Iterator[dict[str, Any]]:
        import pyarrow.csv

        content = self.content()
        try:
            table = pyarrow.csv.read_csv(
                pyarrow.BufferReader(content),
                pyarrow.csv.ReadOptions(
                    use_threads=False, block_size=len(content) + 1, column_names=self.file.headings
                ),
                pyarrow.csv.ParseOptions(delimiter=self.file.separator, ignore_empty_lines=False),
                pyarrow.csv.ConvertOptions(
                    column_types=dict.fromkeys(headings, pyarrow.string()),
                    include_columns=headings,
                    null_values=[""],
                    strings_can_be_null=True,
                ),
            )
        except pyarrow.ArrowInvalid as fault:
            raise self._irregular(str(fault)) from None
        if table.num_rows != self.count + len(self.skipped) or _ends_open(content, self.file.separator):
            raise self._irregular("a cell runs over several lines")
        for batch in table.to_batches(rows):
            yield {heading: batch.column(heading) for heading in headings}

    def _irregular(self, reason: str) -> IrregularText:
        shown = "".join(each if each.isprintable() else "?" for each in reason[:200])
        first, last = (self.line(self.first + each) for each in (0, self.count - 1))
        hint = "A large text file must be UTF-8, with one line for each row and a cell for each heading."
        message = f"A row from line {first:,} to {last:,} cannot be read: {shown}."
        return IrregularText(Diagnostic(message, Place(self.file.name), hint))


def _ends_open(content: bytes, separator: str) -> bool:
    """Whether the last line opens a quote that a later one must close."""
    last = content[content.rfind(b"\n", 0, -1) + 1 :].decode(errors="replace").rstrip("\r\n")
    return '"' in last and len(list(csv.reader([last + "\n", "end"], delimiter=separator))) == 1


def stamp_of(path: Path) -> tuple[int, int]:
    found = os.stat(path)
    return found.st_size, found.st_mtime_ns


def parquet_partitions(files: Sequence[ParquetFile]) -> list[Partition]:
    """Whole row groups, joined until there are enough rows."""
    found, done = [], 0
    for each in files:
        file, start, count = File(each.path, each.name, stamp_of(each.path), each.headings, done, parquet=each), 0, 0
        for group, rows in enumerate(each.groups, 1):
            count += rows
            if count >= limits.PARTITION_ROWS or (count and group == len(each.groups)):
                found.append(Partition(file, done, count, start, group, done))
                start, done, count = group, done + count, 0
    return found


def without_rows(partitions: Sequence[Partition], rows: Sequence[int]) -> tuple[Partition, ...]:
    """`rows` are in rising order. A partition with none left is dropped."""
    found = []
    for each in partitions:
        low, high = bisect_left(rows, each.first), bisect_left(rows, each.first + each.count)
        skipped = tuple(row - each.first for row in rows[low:high])
        found.append(evolve(each, first=each.first - low, count=each.count - len(skipped), skipped=skipped))
    return tuple(each for each in found if each.count)
