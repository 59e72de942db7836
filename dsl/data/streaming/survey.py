"""The members that a streamed table names, and the check that no record is in it twice."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import limits
from ...diagnostics import Diagnostic
from ...model.dimensions import Dimension
from ...model.periods import period_code
from ..arrays import second_row
from ..columns.rows import Texts
from ..files.arrow_columns import distinct_cells
from ..files.grids import Cell, Field, Problems
from ..members import Mention
from .converting import BAD, StreamedColumn
from .partitions import Partition
from .streams import Stream, heading_in, key_batches

_HASHES = 50_000_000
"""How many hashes of codes are held at once."""
_LONGEST = 256
Hashes = NDArray[np.uint64]


def mention_of(stream: Stream, source: StreamedColumn) -> Mention:
    """The distinct codes in a column, each with the first row that has it."""
    header, rows = source.column.header, dict[Cell, int]()
    months = source.column.type.period
    with stream.workers.progress(f"Listing {header} in {stream.name}", len(stream)) as advance:
        found = stream.workers.map(partial(_distinct, header, bool(months)), stream.partitions)
        for partition, (cells, firsts) in zip(stream.partitions, found, strict=True):
            for cell, row in zip(cells, firsts, strict=True):
                rows.setdefault(cell, row)
            if len(rows) > limits.MEMBERS:
                raise limits.too_large(f"Column `{header}` has {len(rows):,} codes", limits.MEMBERS, source.column.span)
            advance(partition.count)
    if months:
        periods: dict[float, int] = {}
        for cell, row in sorted(rows.items(), key=lambda each: each[1]):
            if isinstance(value := source.read(cell), int | float) and value != BAD:
                periods.setdefault(value, row)
        found_at = stream.field(list(periods.values()), header, [period_code(each, months) for each in periods])
        return Mention(found_at, np.array(list(periods), float))
    codes: dict[str, int] = {}
    for cell, row in rows.items():
        # Letters and digits alone need no tidying. Bad cells are left for the first scan, which counts them.
        simple = isinstance(cell, str) and cell.isascii() and cell.isalnum() and not source.reading.stand_ins
        if isinstance(code := cell if simple else source.read(cell), str):
            codes.setdefault(code, row)
    file, lines = stream.files[0], np.array(list(codes.values()), np.intp)
    if any(each.skipped or each.before != each.first for each in stream.partitions):
        lines = np.array([stream.line(row) - file.first_line for row in lines.tolist()], np.intp)
    field = Field(stream.block([]), list(codes), lines + file.first_line, file.headings.index(heading_in(file, header)))
    return Mention(field, Texts(list(codes), np.arange(len(codes))))


def _distinct(header: str, as_days: bool, partition: Partition) -> tuple[list[Cell], list[int]]:
    from pyarrow import types

    heading, first = heading_in(partition.file, header), partition.first
    cells: list[Cell] = []
    rows: list[int] = []
    for batch in partition.batches([heading], limits.PARTITION_ROWS):
        array = batch[heading]
        if as_days and types.is_timestamp(array.type):
            array = array.cast("date32", safe=False)
        distinct, index = distinct_cells(array)
        firsts = np.full(len(distinct), len(index))
        np.minimum.at(firsts, index, np.arange(len(index)))
        used = np.flatnonzero(firsts < len(index))
        cells += [distinct[at] for at in used.tolist()]
        rows += (firsts[used] + first).tolist()
        first += len(index)
    return cells, rows


def check_codes(stream: Stream, dimension: Dimension, ranges: Sequence[tuple[Any, Any] | None]) -> None:
    """Refuse a repeated code. Codes whose `ranges` all rise need no further look; others are compared by hashes."""
    rising = [each for each in ranges if each]
    if len(rising) == len(ranges) and len({type(each[0]) for each in rising}) == 1:
        rising.sort()
        if all(earlier[1] < later[0] for earlier, later in pairwise(rising)):
            return
    shares = -(-len(stream) // _HASHES)
    for share in range(shares):
        with stream.workers.progress(f"Comparing {stream.key} in {stream.name}", len(stream)) as advance:
            parts = []
            for partition, found in zip(stream.partitions, _each(stream, _share, share, shares), strict=True):
                parts.append(found)
                advance(partition.count)
        hashes = np.concatenate(parts)
        del parts
        hashes.sort()
        if len(suspects := np.unique(hashes[1:][hashes[1:] == hashes[:-1]][:1_000])):
            _refuse_repeats(stream, dimension, [pair for each in _each(stream, _having, suspects) for pair in each])


def _each(stream: Stream, work: Any, *arguments: object) -> Iterator[Any]:
    return stream.workers.map(partial(work, stream.key, *arguments), stream.partitions)


def _hashes(array: Any) -> Hashes:
    import pyarrow.compute as compute

    text = compute.binary_slice(array.cast("string").cast("binary"), -_LONGEST).view("string")
    width = -(-compute.max(compute.binary_length(text)).as_py() // 8)
    padded = compute.ascii_rpad(text, 8 * width, "\0")
    words = np.frombuffer(padded.buffers()[2], np.uint64, len(array) * width).reshape(-1, width)
    hashes = np.zeros(len(array), np.uint64)
    # From the end, where a word of padding leaves the hash at 0, so that the width of the batch makes no difference.
    for at in reversed(range(width)):
        hashes ^= words[:, at]
        for _ in range(2):
            hashes *= np.uint64(0x9E3779B97F4A7C15)
            hashes ^= hashes >> np.uint64(32)
    return hashes


def _share(header: str, share: int, shares: int, partition: Partition) -> Hashes:
    hashes = np.concatenate([_hashes(array) for _, array in key_batches(partition, header)])
    return hashes if shares == 1 else hashes[hashes % np.uint64(shares) == share]


def _having(header: str, suspects: Hashes, partition: Partition) -> list[tuple[int, str]]:
    found: list[tuple[int, str]] = []
    for first, array in key_batches(partition, header):
        rows = np.flatnonzero(np.isin(_hashes(array), suspects))[:5_000]
        found += zip((rows + first).tolist(), array.take(rows).cast("string").to_pylist(), strict=True)
    return found


def _refuse_repeats(stream: Stream, dimension: Dimension, suspects: Sequence[tuple[int, str]]) -> None:
    firsts: dict[str, int] = {}
    again = [(row, code) for row, code in suspects if firsts.setdefault(code, row) != row]
    problems = Problems(stream.document)

    def describe(at: int) -> Diagnostic:
        row, code = again[at]
        return second_row(stream.document, {dimension: code}, stream.line(row), stream.line(firsts[code]))

    problems.add_rows(np.arange(len(again)), describe)
    problems.raise_any()
