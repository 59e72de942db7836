"""A large table's files, cut into partitions that can be read on any core or machine."""

import csv
import hashlib
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from attrs import frozen

from ... import limits
from ...diagnostics import Place, ReviewError, error
from ..checks.totals import is_total
from ..files.parquet import DAMAGED, require_pyarrow
from ..regions.headings import Wanted

_SEPARATORS = ",;\t|"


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

    def check(self) -> None:
        """The file is read several times, and perhaps elsewhere, and must be the same each time."""
        try:
            size, changed = _stamp(self.path)
        except OSError:
            hint = "Put it back. On a cluster, every worker must see the data folder at the same path."
            raise error(f"The file cannot be found at `{self.path}`.", Place(self.name), hint) from None
        if (size, changed) != self.stamp:
            raise error("The file has changed since the run began.", Place(self.name), "Run the review again.")

    @property
    def digest(self) -> str:
        self.check()
        with self.path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()


@frozen
class Partition:
    file: File
    first: int
    """How many of the table's rows come before it."""
    count: int
    start: int
    stop: int
    """Row groups of a Parquet file, or bytes of a text file."""

    def batches(self, headings: Sequence[str], rows: int, plain: Sequence[str] = ()) -> Iterator[Mapping[str, Any]]:
        """pyarrow arrays by heading, so many rows at a time. Text is dictionary-coded unless it is `plain`."""
        import pyarrow

        self.file.check()
        try:
            for batch in (self._text if self.file.separator else self._parquet)(headings, rows, plain):
                yield {heading: batch.column(heading) for heading in headings}
        except (pyarrow.ArrowException, OSError) as fault:
            if isinstance(fault, MemoryError):
                raise
            raise self._unreadable(str(fault)) from None

    def _parquet(self, headings: Sequence[str], rows: int, plain: Sequence[str]) -> Iterator[Any]:
        from pyarrow.parquet import ParquetFile

        coded = [each for each in headings if each not in plain]
        with ParquetFile(self.file.path, read_dictionary=coded, pre_buffer=False, buffer_size=1 << 20) as file:
            yield from file.iter_batches(rows, list(range(self.start, self.stop)), list(headings), use_threads=False)

    def _text(self, headings: Sequence[str], rows: int, plain: Sequence[str]) -> Iterator[Any]:
        import pyarrow.csv

        with self.file.path.open("rb") as stream:
            stream.seek(self.start)
            content = stream.read(self.stop - self.start)
        table = pyarrow.csv.read_csv(
            pyarrow.BufferReader(content),
            pyarrow.csv.ReadOptions(use_threads=False, block_size=len(content) + 1, column_names=self.file.headings),
            pyarrow.csv.ParseOptions(delimiter=self.file.separator, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(headings, pyarrow.string()),
                include_columns=headings,
                null_values=[""],
                strings_can_be_null=True,
            ),
        )
        if table.num_rows != self.count:
            raise self._unreadable("a cell runs over several lines")
        yield from table.to_batches(rows)

    def _unreadable(self, reason: str) -> ReviewError:
        if not self.file.separator:
            return error(DAMAGED[0], Place(self.file.name), DAMAGED[1])
        shown = "".join(each if each.isprintable() else "?" for each in reason[:200])
        message = f"A row from line {self.first + 2:,} to {self.first + self.count + 1:,} cannot be read: {shown}."
        hint = "A large text file must be UTF-8, with one line for each row and a cell for each heading."
        return error(message, Place(self.file.name), hint)


def _stamp(path: Path) -> tuple[int, int]:
    found = os.stat(path)
    return found.st_size, found.st_mtime_ns


def parquet_partitions(files: Sequence[tuple[Path, str]]) -> list[Partition]:
    """Whole row groups, joined until there are enough rows."""
    pyarrow = require_pyarrow(files[0][1])
    found, done = [], 0
    for path, name in files:
        stamp = _stamp(path)
        try:
            with pyarrow.parquet.ParquetFile(path) as opened:
                headings, metadata = tuple(opened.schema_arrow.names), opened.metadata
        except (pyarrow.ArrowException, OSError, ValueError):
            raise error(DAMAGED[0], Place(name), DAMAGED[1]) from None
        file, start, count = File(path, name, stamp, headings, done), 0, 0
        for group in range(metadata.num_row_groups):
            count += metadata.row_group(group).num_rows
            if count >= limits.PARTITION_ROWS or (count and group + 1 == metadata.num_row_groups):
                found.append(Partition(file, done, count, start, group + 1))
                start, done, count = group + 1, done + count, 0
    return found


def text_partitions(path: Path, name: str, wanted: Wanted) -> list[Partition] | None:
    """Whole lines. None unless the file is plain: UTF-8, headings on the first line, no blank lines and no total."""
    stamp, found, done = _stamp(path), [], 0
    with path.open("rb") as stream:
        try:
            top = stream.readline(1 << 20).decode("utf-8-sig")
            splits = {each: next(csv.reader([top], delimiter=each), []) for each in _SEPARATORS}
        except (UnicodeDecodeError, csv.Error):
            return None
        separator = max(splits, key=lambda each: (wanted.found_in(splits[each]), len(splits[each])))
        if not wanted.found_in(splits[separator]):
            return None
        file, start, last = File(path, name, stamp, tuple(splits[separator]), 0, separator), stream.tell(), b""
        while chunk := stream.read(limits.PARTITION_BYTES) + stream.readline(1 << 20):
            lines = chunk.rstrip(b"\r\n") if stream.tell() == stamp[0] else chunk.removesuffix(b"\n")
            if not _is_plain(lines):
                return None
            if lines:
                found.append(Partition(file, done, lines.count(b"\n") + 1, start, start + len(lines)))
                start, done, last = start + len(chunk), done + found[-1].count, lines.rpartition(b"\n")[2]
    cells = [each.strip().strip('"') for each in last.decode().split(separator)]
    return None if len(cells) < len(file.headings) or any(map(is_total, cells)) else found


def _is_plain(lines: bytes) -> bool:
    if b"\n\n" in lines or b"\n\r" in lines or lines.startswith((b"\n", b"\r")) or lines.endswith(b"\n"):
        return False
    try:
        return lines.isascii() or bool(lines.decode())
    except UnicodeDecodeError:
        return False
