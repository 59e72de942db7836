"""A table of records that stays in its files, and is read again for each scan over it."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property, partial
from itertools import islice
from typing import Any, overload

import numpy as np
from attrs import field, frozen

from ... import limits
from ...diagnostics import Diagnostic, Place, ReviewError, error
from ...model.dimensions import Dimension
from ..arrays import stranger
from ..columns.rows import describe_cell, kind_of
from ..dataset import Members, Records
from ..files.arrow_columns import distinct_cells
from ..files.grids import SHOWN_OF_A_KIND, Block, Cell, Document, Field, among_records, as_text, as_texts
from ..files.parquet import ParquetFile, file_digest, missing_column, table_digest
from ..regions.shapes import column_named
from .converting import StreamedColumn
from .partitions import File, Partition
from .workers import Workers

_BATCH = 262_144


def heading_in(file: File, header: str) -> str:
    block = Block(Document(file.name, file.path, ""), file.headings, (), np.empty(0, np.intp), file.heading_line)
    found = column_named(block, header)
    if found is None:
        raise missing_column(header, file.name)
    return file.headings[found]


@frozen(eq=False)
class Stream:
    name: str
    """The file or folder, as shown in messages."""
    partitions: tuple[Partition, ...]
    key: str
    """The heading of the records' codes; empty if they go by line number."""
    workers: Workers
    parquet: Sequence[ParquetFile] = ()
    """All the table's Parquet files, those without rows included."""
    headings: Sequence[str] = ()
    """Those that are read."""
    doubts: Sequence[Diagnostic] = ()
    """Warnings of rows that may be totals."""

    def __len__(self) -> int:
        return self.partitions[-1].first + self.partitions[-1].count

    @cached_property
    def files(self) -> tuple[File, ...]:
        return tuple(dict.fromkeys(each.file for each in self.partitions))

    @cached_property
    def digest(self) -> str:
        for each in self.files:
            each.check()
        if not self.parquet:
            return file_digest(self.files[0].path)
        return table_digest(self.parquet, self.files[0].name != self.name, self.headings)

    @cached_property
    def document(self) -> Document:
        """So that its rows can be spoken of as those of a held table are."""
        file = self.files[0]
        if file.separator:
            return Document(self.name, file.path, "", separator=file.separator, line_text=self._line_text)
        parts = tuple((each.first, each.name) for each in self.files) if file.name != self.name else ()
        return Document(self.name, file.path, "", parts=parts)

    def _line_text(self, line: int) -> str:
        file = self.files[0]
        partition = self.partitions[
            max(0, bisect_right(self.partitions, line - file.first_line, key=lambda each: each.before) - 1)
        ]
        if line < file.first_line:
            with file.path.open("rb") as stream:
                content = next(islice(stream, line - 1, None))
        else:
            at = line - file.first_line - partition.before
            content = b"".join(partition.content().split(b"\n", at + 1)[at : at + 1])
        return content.decode("utf-8-sig", "replace").rstrip("\r\n")

    def block(self, rows: Sequence[int]) -> Block:
        """Some of its rows, with no cells in them."""
        file, lines = self.files[0], np.array([self.line(row) for row in rows], np.intp)
        return Block(self.document, file.headings, [[""] * len(rows)] * len(file.headings), lines, file.heading_line)

    def line(self, row: int) -> int:
        return self.partition_of(row).line(row)

    def partition_of(self, row: int) -> Partition:
        return self.partitions[bisect_right(self.partitions, row, key=lambda each: each.first) - 1]

    def place(self, row: int) -> Place:
        file = self.partition_of(row).file
        return Place(file.name, self.line(row) - file.first)

    def pieces(self, rows: Sequence[int], headers: Sequence[str]) -> Iterator[list[Any]]:
        """The pyarrow arrays of a few rows, which are in rising order, a stretch at a time."""
        by_partition: dict[Partition, list[int]] = defaultdict(list)
        for row in rows:
            by_partition[self.partition_of(row)].append(row)
        for found in Workers().map(partial(_taken, headers), list(by_partition.items())) if headers else ():
            yield from found

    def columns(self, rows: Sequence[int], headers: Sequence[str]) -> list[list[Cell]]:
        found: list[list[Cell]] = [[] for _ in headers]
        for arrays in self.pieces(rows, headers):
            for cells, (distinct, index) in zip(found, map(distinct_cells, arrays), strict=True):
                cells += [distinct[at] for at in index.tolist()]
        return found

    def codes(self, rows: Sequence[int]) -> list[str]:
        if not self.key:
            return [str(self.line(row)) for row in rows]
        return list(map(as_text, self.columns(rows, [self.key])[0]))

    def field(self, rows: Sequence[int], header: str, cells: Sequence[Cell]) -> Field:
        file, block = self.files[0], self.block(rows)
        return Field(block, cells, block.lines, file.headings.index(heading_in(file, header)))

    def row_of(self, code: str) -> int | None:
        if not self.key:
            line = int(code) if code.isascii() and code.isdigit() and len(code) < 19 else 0
            row = bisect_left(range(len(self)), line, key=self.line)
            return row if row < len(self) and self.line(row) == line else None
        found = self.workers.map(partial(_row_with, self.key, code), self.partitions)
        return next((row for row in found if row is not None), None)

    def bad_cells(
        self, source: StreamedColumn, count: int, rows: Sequence[int], members: Mapping[Dimension, Members]
    ) -> Diagnostic:
        """The problem with a column that has so many bad cells, of which these are the first."""
        column, rows = source.column, rows[:SHOWN_OF_A_KIND]
        (cells,) = self.columns(rows, [column.header])
        found = self.field(rows, column.header, list(map(source.reading.stood_for, cells)))
        if isinstance(source.read(cells[0]), str) and column.type.dimension:
            problem = stranger(found, 0, members[column.type.dimension])
        else:
            problem = describe_cell(found, 0, kind_of(column.type), False)
        return among_records(problem, count, [(found, at) for at in range(1, len(rows))])


def _taken(headers: Sequence[str], wanted: tuple[Partition, list[int]]) -> list[list[Any]]:
    partition, rows = wanted[0], np.array(wanted[1]) - wanted[0].first
    headings = [heading_in(partition.file, each) for each in headers]
    found = []
    for batch in partition.batches(list(dict.fromkeys(headings)), limits.BLOCK_ROWS, plain=headings):
        count = len(batch[headings[0]])
        if len(inside := rows[rows < count]):
            found.append([batch[each].take(inside) for each in headings])
        if not len(rows := rows[rows >= count] - count):
            break
    return found


def key_batches(partition: Partition, header: str) -> Iterator[tuple[int, Any]]:
    """The records' codes, as whole numbers or as trimmed text, each batch with the row at which it starts."""
    heading, first = heading_in(partition.file, header), partition.first
    for batch in partition.batches([heading], _BATCH, plain=[heading]):
        yield first, trimmed_codes(batch[heading])
        first += len(batch[heading])


def trimmed_codes(array: Any) -> Any:
    import pyarrow.compute
    from pyarrow import types

    array = array.dictionary_decode() if types.is_dictionary(array.type) else array
    if types.is_integer(array.type):
        return array
    content = np.frombuffer(array.buffers()[2] or b"", np.uint8) if types.is_string(array.type) else None
    if content is not None and content.max(initial=0) < 127 and not (content == ord('"')).any():
        return pyarrow.compute.ascii_trim_whitespace(array)
    distinct, index = distinct_cells(array)
    return pyarrow.array(as_texts(distinct), "string").take(index)


def _row_with(header: str, code: str, partition: Partition) -> int | None:
    for first, array in key_batches(partition, header):
        if (at := array.cast("string").index(code).as_py()) >= 0:
            return int(first + at)
    return None


class _Codes(Sequence[str]):
    """The codes of streamed records, each read when it is asked for."""

    def __init__(self, stream: Stream) -> None:
        self.stream = stream

    def __len__(self) -> int:
        return len(self.stream)

    @overload
    def __getitem__(self, at: int) -> str: ...
    @overload
    def __getitem__(self, at: slice) -> Sequence[str]: ...
    def __getitem__(self, at: int | slice) -> str | Sequence[str]:
        rows = range(len(self))
        return self.stream.codes(rows[at]) if isinstance(at, slice) else self.stream.codes([rows[at]])[0]

    def __iter__(self) -> Iterator[str]:
        raise too_many(self.stream, "The list of records")

    def __eq__(self, other: object) -> bool:
        """Streams have the same records only if their files are the same."""
        if not isinstance(other, _Codes) or (len(other), other.stream.key) != (len(self), self.stream.key):
            return False
        return self.stream.files == other.stream.files or self.stream.digest == other.stream.digest

    def __hash__(self) -> int:
        return len(self)


def too_many(stream: Stream, what: str) -> ReviewError:
    message = f"{what} runs over the {len(stream):,} records of `{stream.name}`, too many to hold at once."
    return error(message, hint="Ask for a total or for a single record, or run the review on a sample of the rows.")


@frozen(eq=False)
class StreamedMembers(Members):
    stream: Stream = field(kw_only=True)

    def find(self, text: str) -> int | None:
        return self.stream.row_of(text)

    def suggest(self, text: str) -> str:
        return f"The first record in `{self.stream.name}` is `{self.codes[0]}`."

    def excerpt(self, rows: Sequence[int], beyond: int = 0) -> Members:
        """A few of the records, in rising order, as a dimension of their own."""
        stream = self.stream
        records = Records(
            stream.name, np.array(list(map(stream.line, rows)), np.intp), tuple(map(stream.place, rows)), True, beyond
        )
        return Members(self.dimension, tuple(stream.codes(rows)), np.arange(len(rows), dtype=float), records=records)


def streamed_members(dimension: Dimension, stream: Stream) -> StreamedMembers:
    return StreamedMembers(dimension, _Codes(stream), np.broadcast_to(np.nan, len(stream)), stream=stream)


def stream_of(members: Mapping[Dimension, Members], dims: Sequence[Dimension]) -> Stream | None:
    """The stream that these dimensions run over, if any."""
    found = (members.get(each) for each in dims if each.kind == "records")
    return next((each.stream for each in found if isinstance(each, StreamedMembers)), None)
