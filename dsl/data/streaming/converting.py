"""A streamed column's cells as the engine holds them. They mean what they would in a table that is read whole."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from attrs import Factory, define, frozen

from ...model.cells import FIRST_DAY, LAST_DAY, Array, Positions, number_of_text
from ...model.dimensions import Dimension
from ...model.program import Column
from ..columns import dates, numbers
from ..columns.rows import YES_NO, is_spoiled, kind_of
from ..dataset import Members
from ..files.grids import Cell, as_text
from ..files.typed_cells import cell_of, widened
from ..regions.read_lines import Reading

BAD = np.inf
"""In place of a cell that cannot be read, or that names no member."""
_CODE_RANGE = 20_000


@frozen(eq=False)
class StreamedColumn:
    column: Column
    reading: Reading
    semicolons: bool

    def read(self, cell: Cell) -> float | str | None:
        """A number, or the text of a code; None for a blank. No partition sees the whole file, so a number or date
        that can be read in two ways is bad unless the table's `read` lines settle it."""
        kind, cell = kind_of(self.column.type), self.reading.stand_ins.get(as_text(cell).casefold(), cell)
        if not (text := as_text(cell)):
            return None
        if kind == "number":
            ways, way = numbers.both_ways(cell), self.reading.decimal or ("" if self.semicolons else "point")
            value = ways[numbers.MARKS.index(way)] if way else _agreed(ways)
        elif kind == "date":
            ways, way = dates.both_ways(cell), self.reading.dates
            value = ways[dates.ORDERS.index(way)] if way else _agreed(ways)
        elif kind == "yes/no":
            value = YES_NO.get(text.lower(), BAD)
        else:
            return BAD if is_spoiled(text, kind) else text
        return value if value == value else BAD


def _agreed(ways: tuple[float, float]) -> float:
    return ways[0] if ways[0] == ways[1] else BAD


def distinct_cells(array: Any) -> tuple[list[Cell], Any]:
    """The distinct cells of a pyarrow array, the blank last, and which of them each row has."""
    from pyarrow import types

    if types.is_nested(array.type) or types.is_null(array.type):
        return [*map(cell_of, array.to_pylist()), ""], np.arange(len(array))
    coded = array if types.is_dictionary(array.type) else array.dictionary_encode()
    return _listed(coded.dictionary), _indices(coded)


def _listed(dictionary: Any) -> list[Cell]:
    from pyarrow import types

    if types.is_floating(dictionary.type):
        return [*map(cell_of, dictionary.to_numpy(zero_copy_only=False)), ""]
    return [*(each if type(each) is str else cell_of(each) for each in dictionary.to_pylist()), ""]


def _indices(coded: Any) -> Any:
    indices = coded.indices
    return (indices.cast("int64").fill_null(len(coded.dictionary)) if indices.null_count else indices).to_numpy()


@define(eq=False)
class Converter:
    """Reads one column of one partition, batch after batch."""

    source: StreamedColumn
    members: Mapping[Dimension, Members]
    _known: dict[Cell, float] = Factory(dict)
    _last: tuple[Any, Array] | None = None
    """The latest dictionary, and the value of each entry."""
    _range: tuple[int, int, Array] | None = None

    def __call__(self, array: Any) -> tuple[Array, bool]:
        """The cells, and whether any may be `BAD`."""
        from pyarrow import types

        column, kind = self.source.column, array.type
        if not column.type.dimension and not self.source.reading.stand_ins:
            direct = self._numbers(array) if column.type.kind == "number" else self._dates(array)
            if direct is not None:
                return direct, False
        if types.is_integer(kind) and not array.null_count:
            whole = array.to_numpy()
            low, high = int(whole.min()), int(whole.max())
            if high - low < _CODE_RANGE and -(2**53) < low < 2**53:
                return self._whole_numbers(np.subtract(whole, low, dtype=np.intp), low, high)
        if types.is_dictionary(kind):
            if not (self._last and self._last[0].equals(array.dictionary)):
                self._last = array.dictionary, self._values(_listed(array.dictionary))
            table, index = self._last[1], _indices(array)
        else:
            distinct, index = distinct_cells(array)
            table = self._values(distinct)
        return table.take(index, mode="clip"), bool((table[: len(table) - (not array.null_count)] == BAD).any())

    def _whole_numbers(self, index: Positions, low: int, high: int) -> tuple[Array, bool]:
        """Codes that are whole numbers, by way of a table of those seen so far."""
        if not (self._range and self._range[:2] == (low, high)):
            self._range = low, high, np.full(high - low + 1, -BAD)
        table = self._range[2]
        cells = table.take(index, mode="clip")
        if np.fmin.reduce(cells) == -BAD:
            seen = np.flatnonzero(np.bincount(index))
            table[seen] = self._values((seen + low).tolist())
            cells = table.take(index, mode="clip")
        return cells, bool((table == BAD).any())

    def _numbers(self, array: Any) -> Array | None:
        from pyarrow import ArrowInvalid, types

        source, kind, blanks = self.source, array.type, array.null_count
        point = source.reading.decimal == "point" or not (source.reading.decimal or source.semicolons)
        if (types.is_string(kind) and point) or types.is_decimal(kind):
            # By way of the digits, which gives the nearest float.
            with suppress(ArrowInvalid):
                array = array.cast("string").cast("float64")
        if not (types.is_floating(array.type) or types.is_integer(array.type)) or (blanks and not source.column.sparse):
            return None
        cells = np.add(widened(array.to_numpy(zero_copy_only=False)), 0.0, dtype=np.float64)
        sound = types.is_integer(kind) or np.count_nonzero(np.isfinite(cells)) == len(cells) - blanks
        return cells if sound else None

    def _dates(self, array: Any) -> Array | None:
        from pyarrow import types

        if self.source.column.type.kind != "date" or (array.null_count and not self.source.column.sparse):
            return None
        if types.is_date64(array.type) or (types.is_timestamp(array.type) and not array.type.tz):
            array = array.cast("date32", safe=False)
        if not types.is_date32(array.type):
            return None
        days: Array = array.view("int32").to_numpy(zero_copy_only=False).astype(np.float64)
        inside = (days >= FIRST_DAY) & (days <= LAST_DAY)
        return days if np.count_nonzero(inside) == len(days) - array.null_count else None

    def _values(self, cells: Sequence[Cell]) -> Array:
        dimension = self.source.column.type.dimension
        coded = dimension and dimension.kind == "codes" and not self.source.reading.stand_ins
        found = map(self.members[dimension].positions.get if dimension and coded else self._known.get, cells)  # type: ignore[arg-type]
        return np.array([self._value(c) if v is None else v for c, v in zip(cells, found, strict=True)], np.float64)

    def _value(self, cell: Cell) -> float:
        if cell not in self._known:
            value, column = self.source.read(cell), self.source.column
            if value is None:
                value = np.nan if column.sparse else BAD
            elif isinstance(value, str) and column.type.dimension:
                value = self.members[column.type.dimension].positions.get(value, BAD)
            self._known[cell] = number_of_text(value) if isinstance(value, str) else value
        return self._known[cell]
