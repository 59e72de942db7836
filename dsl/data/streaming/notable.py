"""The few rows of a partition that the checks on a whole table need to see."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from attrs import Factory, define, frozen

from ...model.cells import Positions
from ..checks.total_words import ANY_WORD, STEMS
from ..checks.totals import COMMON
from ..columns import dates, numbers
from ..columns.rows import DATE_KINDS, is_spoiled
from ..files.arrow_columns import distinct_cells
from ..files.grids import Cell, as_text
from .partitions import Partition
from .streams import heading_in, trimmed_codes

_BATCH = 262_144
_WITNESSES = 4
_SHAPE = np.frombuffer(bytes.maketrans(b"123456789", b"000000000"), np.uint8)
Example = tuple[int, Cell]


@define
class Notes:
    labels: dict[tuple[str, str], list[int]] = Factory(dict)
    """By heading and text, the rows that may name themselves totals."""
    bad_codes: list[Example] = Factory(list)
    """Records whose code is blank or spoiled."""
    bad_count: int = 0
    spellings: dict[str, dict[tuple[bool, ...], list[Example]]] = Factory(lambda: defaultdict(dict))
    """By heading, the first cells that can be read in one way only, in the other only, in both, and so on."""
    ranges: list[tuple[Any, Any] | None] = Factory(list)
    """The first and last code of each batch, if they rise all the way."""

    def merge(self, other: "Notes") -> None:
        for label, rows in other.labels.items():
            known = self.labels.setdefault(label, [])
            known += rows[: COMMON + 1 - len(known)]
        self.bad_codes += other.bad_codes[: COMMON - len(self.bad_codes)]
        self.bad_count += other.bad_count
        self.ranges += other.ranges
        for header, kinds in other.spellings.items():
            for kind, examples in kinds.items():
                seen = self.spellings[header].setdefault(kind, [])
                seen += examples[: _WITNESSES - len(seen)]


@frozen
class Lookout:
    """Each column goes by its heading in the rules."""

    key: str
    labelled: Sequence[str]
    spelled: Mapping[str, str]
    """The kind of each column of numbers or dates that may be held as text."""

    def __call__(self, partition: Partition) -> Notes:
        notes, first = Notes(), partition.first
        headings = {each: heading_in(partition.file, each) for each in (*self.labelled, *self.spelled)}
        plain = [headings[each] for each in headings if each == self.key or self.spelled.get(each) == "number"]
        for batch in partition.batches(list(dict.fromkeys(headings.values())), _BATCH, plain) if headings else ():
            found = Notes()
            for header in self.labelled:
                for row, cell in _matching(batch[headings[header]], "|".join(STEMS), ANY_WORD):
                    found.labels.setdefault((header, as_text(cell)), []).append(first + row)
            if self.key:
                _note_codes(trimmed_codes(batch[headings[self.key]]), first, found)
            for header, kind in self.spelled.items():
                for row, cell in _spellings(batch[headings[header]], kind):
                    ways = numbers.both_ways(cell) if kind == "number" else dates.both_ways(cell, DATE_KINDS[kind])
                    manner = (
                        ways[0] == ways[0],
                        ways[1] == ways[1],
                        ways[0] == ways[1],
                        kind == "number" and _sign(cell),
                    )
                    found.spellings[header].setdefault(manner, []).append((first + row, cell))
            notes.merge(found)
            first += len(next(iter(batch.values())))
        return notes


def _sign(cell: Cell) -> bool:
    """A currency sign can settle the decimal mark."""
    return any(each in as_text(cell) for each in "$£€")


def _is_text(array: Any) -> bool:
    from pyarrow import types

    return (array.type.value_type if types.is_dictionary(array.type) else array.type) in ("string", "large_string")


def _cells(array: Any, rows: Positions) -> list[Example]:
    distinct, index = distinct_cells(array.take(rows)) if len(rows) else ([], rows)
    return list(zip(rows.tolist(), (distinct[each] for each in index.tolist()), strict=True))


def _matching(array: Any, rough: str, exact: str) -> list[Example]:
    """The cells of text that a pattern is found in. A `rough` one is first sought in all their bytes at once."""
    import pyarrow
    import pyarrow.compute as compute

    if not _is_text(array):
        return []
    coded = pyarrow.types.is_dictionary(array.type)
    texts = array.dictionary if coded else array
    content = texts.buffers()[2] or pyarrow.py_buffer(b"")
    ends = pyarrow.py_buffer(np.array([0, content.size], np.int64))
    together = pyarrow.Array.from_buffers(pyarrow.large_binary(), 1, [None, ends, content])
    if not compute.match_substring_regex(together, f"(?i){rough}").true_count:
        return []
    found = compute.match_substring_regex(texts.cast("large_binary"), f"(?i){exact}")
    found = (found.take(array.indices) if coded else found).fill_null(False)
    return _cells(array, np.flatnonzero(found.to_numpy(zero_copy_only=False)))


def _note_codes(codes: Any, first: int, notes: Notes) -> None:
    import pyarrow.compute as compute

    blank = compute.equal(codes, "").fill_null(True) if _is_text(codes) else codes.is_null()
    bad: list[Example] = [(row, "") for row in compute.indices_nonzero(blank).to_pylist()]
    bad += [(row, cell) for row, cell in _matching(codes, r"#|E\+", r"^#|E\+") if is_spoiled(str(cell), "code")]
    notes.bad_codes, notes.bad_count = sorted((first + row, cell) for row, cell in bad), len(bad)
    rising = not blank.true_count and not compute.less_equal(codes[1:], codes[:-1]).true_count
    notes.ranges.append((codes[0].as_py(), codes[-1].as_py()) if rising else None)


def _spellings(array: Any, kind: str) -> list[Example]:
    """The first two cells of each date, or of each shape that numbers have once their digits are made alike."""
    import pyarrow
    import pyarrow.compute as compute

    if not _is_text(array):
        return []
    if kind == "number":
        array = array.cast("string")
        valid, offsets, content = array.buffers()
        shapes = pyarrow.py_buffer(_SHAPE.take(np.frombuffer(content or b"", np.uint8)))
        alike = pyarrow.Array.from_buffers(array.type, len(array), [valid, offsets, shapes], offset=array.offset)
        # 0,250 can only have a decimal comma, whereas 1,250 need not.
        zero = compute.starts_with(array, "0").fill_null(False).to_numpy(zero_copy_only=False)
        index = 2 * alike.dictionary_encode(null_encoding="encode").indices.to_numpy() + zero
    else:
        index = distinct_cells(array)[1]
    rows, firsts = np.arange(len(index)), []
    for _ in range(2):
        first = np.full(int(index.max()) + 1, len(index))
        np.minimum.at(first, index, rows)
        firsts.append(first[first < len(index)])
        rows[firsts[-1]] = len(index)
    return _cells(array, np.sort(np.concatenate(firsts)))
