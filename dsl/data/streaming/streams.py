"""A table of records that stays in its files, and is read again for each scan over it."""

import hashlib
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property, partial
from typing import Any, overload

import numpy as np
from attrs import evolve, field, frozen

from ... import limits
from ...diagnostics import Diagnostic, Place, ReviewError, error
from ...model.dimensions import Dimension
from ..arrays import stranger
from ..columns.rows import describe_cell, kind_of
from ..dataset import Members, Records
from ..files.grids import SHOWN_OF_A_KIND, Block, Cell, Document, Field, among_records, as_text
from ..regions.shapes import column_named
from .converting import StreamedColumn, distinct_cells
from .partitions import File, Partition
from .workers import Workers

_BATCH = 262_144


def block_of_file(file: File, columns: Sequence[Sequence[Cell]] = (), rows: Sequence[int] = ()) -> Block:
    """Some of a file's rows, so that they can be spoken of as those of any other table are."""
    lines = np.array([row - file.first + 2 for row in rows], np.intp)
    columns = columns or [[""] * len(rows)] * len(file.headings)
    return Block(Document(file.name, file.path, ""), file.headings, columns, lines)


def heading_in(file: File, header: str) -> str:
    found = column_named(block_of_file(file), header)
    if found is None:
        hint = "Every file in the folder must have the table's columns."
        raise error(f"The file has no column headed `{header}`.", Place(file.name), hint)
    return file.headings[found]


@frozen(eq=False)
class Stream:
    name: str
    """The file or folder, as shown in messages."""
    partitions: tuple[Partition, ...]
    key: str
    """The heading of the records' codes; empty if they go by line number."""
    workers: Workers

    def __len__(self) -> int:
        return self.partitions[-1].first + self.partitions[-1].count

    @cached_property
    def files(self) -> tuple[File, ...]:
        return tuple(dict.fromkeys(each.file for each in self.partitions))

    @cached_property
    def digest(self) -> str:
        digests = [each.digest for each in self.files]
        return digests[0] if self.files[0].name == self.name else hashlib.sha256("".join(digests).encode()).hexdigest()

    def partition_of(self, row: int) -> Partition:
        return self.partitions[bisect_right(self.partitions, row, key=lambda each: each.first) - 1]

    def place(self, row: int) -> Place:
        file = self.partition_of(row).file
        return Place(file.name, row - file.first + 2)

    def pieces(self, rows: Sequence[int], headers: Sequence[str]) -> Iterator[list[Any]]:
        """The pyarrow arrays of a few rows, which are in rising order, a stretch at a time."""
        by_partition: dict[Partition, list[int]] = defaultdict(list)
        for row in rows:
            by_partition[self.partition_of(row)].append(row)
        for found in Workers().map(partial(_taken, headers), list(by_partition.items())) if headers else ():
            yield from found

    def cells(self, rows: Sequence[int], header: str) -> list[Cell]:
        found = (distinct_cells(arrays[0]) for arrays in self.pieces(rows, [header]))
        return [distinct[at] for distinct, index in found for at in index.tolist()]

    def codes(self, rows: Sequence[int]) -> list[str]:
        return list(map(as_text, self.cells(rows, self.key))) if self.key else [str(row + 2) for row in rows]

    def field(self, row: int, header: str, cell: Cell) -> Field:
        file = self.partition_of(row).file
        at = file.headings.index(heading_in(file, header))
        return block_of_file(file, [[cell]] * len(file.headings), [row]).field(at)

    def row_of(self, code: str) -> int | None:
        if not self.key:
            return int(code) - 2 if code.isascii() and code.isdigit() and 2 <= int(code) < len(self) + 2 else None
        found = self.workers.map(partial(_row_with, self.key, code), self.partitions)
        return next((row for row in found if row is not None), None)

    def bad_cells(
        self, source: StreamedColumn, count: int, rows: Sequence[int], members: Mapping[Dimension, Members]
    ) -> Diagnostic:
        """The problem with a column that has so many bad cells, of which these are the first."""
        column, rows = source.column, rows[:SHOWN_OF_A_KIND]
        cells = self.cells(rows, column.header)
        fields = [self.field(row, column.header, cell) for row, cell in zip(rows, cells, strict=True)]
        value, kind = source.read(cells[0]), kind_of(column.type)
        if isinstance(value, str) and column.type.dimension:
            problem = stranger(fields[0], 0, members[column.type.dimension])
        else:
            problem = describe_cell(fields[0], 0, kind, False) if value else describe_blank(fields[0], kind)
        for choice in ("dates day first", "dates month first", "decimal comma", "decimal point"):
            setting, way = choice.split()[:2]
            other = evolve(source, reading=evolve(source.reading, **{setting: way}))  # type: ignore[arg-type]
            if value == np.inf and not getattr(source.reading, setting) and other.read(cells[0]) != np.inf:
                ways = (
                    "day first` or `read dates month first" if setting == "dates" else "comma` or `read decimal point"
                )
                hint = f"A large file must say how it is written. Add `read {setting} {ways}` to the table."
                problem = Diagnostic(f"{fields[0].holds(0)}, which is not clear.", problem.place, hint)
        return among_records(problem, count, [(each, 0) for each in fields[1:]])


def describe_blank(found: Field, kind: str) -> Diagnostic:
    return describe_cell(evolve(found, cells=[""]), 0, kind, False)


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
    import pyarrow.compute
    from pyarrow import types

    heading, first = heading_in(partition.file, header), partition.first
    for batch in partition.batches([heading], _BATCH, plain=[heading]):
        array = batch[heading]
        array = array.dictionary_decode() if types.is_dictionary(array.type) else array
        if not types.is_integer(array.type):
            array = pyarrow.compute.utf8_trim_whitespace(array.cast("string"))
        yield first, array
        first += len(array)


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
        records = Records(stream.name, np.array(rows) + 2, tuple(map(stream.place, rows)), True, beyond)
        return Members(self.dimension, tuple(stream.codes(rows)), np.arange(len(rows), dtype=float), records=records)


def streamed_members(dimension: Dimension, stream: Stream) -> StreamedMembers:
    return StreamedMembers(dimension, _Codes(stream), np.broadcast_to(np.nan, len(stream)), stream=stream)


def stream_of(members: Mapping[Dimension, Members], dims: Sequence[Dimension]) -> Stream | None:
    """The stream that these dimensions run over, if any."""
    found = (members.get(each) for each in dims if each.kind == "records")
    return next((each.stream for each in found if isinstance(each, StreamedMembers)), None)
