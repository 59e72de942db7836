"""A streamed column's cells as the engine holds them. They mean what they would in a table that is read whole."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from attrs import Factory, define, frozen

from ...model.cells import FIRST_DAY, LAST_DAY, Array, Positions, number_of_text, period_of
from ...model.dimensions import Dimension
from ...model.program import Column
from ..columns import dates, numbers
from ..columns.rows import DATE_KINDS, YES_NO, is_spoiled, kind_of
from ..dataset import Members
from ..files.arrow_columns import dictionary_cells, dictionary_index, distinct_cells
from ..files.grids import Cell, as_text
from ..files.typed_cells import widened
from ..regions.read_lines import Reading

BAD = np.inf
"""In place of a cell that cannot be read, or that names no member."""
_CODE_RANGE = 20_000


@frozen(eq=False)
class StreamedColumn:
    column: Column
    reading: Reading
    """With the decimal mark and the order of day and month settled."""

    def read(self, cell: Cell) -> float | str | None:
        """A number, or the text of a code; None for a blank."""
        kind, cell = kind_of(self.column.type), self.reading.stood_for(cell)
        if not (text := as_text(cell)):
            return None
        if kind == "number":
            value = numbers.both_ways(cell)[self.reading.decimal == "comma"]
        elif kind in DATE_KINDS:
            value = dates.both_ways(cell, DATE_KINDS[kind])[self.reading.dates == "month"]
        elif kind == "yes/no":
            value = YES_NO.get(text.lower(), BAD)
        else:
            return BAD if is_spoiled(text, kind) else text
        return value if value == value else BAD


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
                self._last = array.dictionary, self._values(dictionary_cells(array.dictionary))
            table, index = self._last[1], dictionary_index(array)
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
        if (types.is_string(kind) and source.reading.decimal != "comma") or types.is_decimal(kind):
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
        if np.count_nonzero(inside) != len(days) - array.null_count:
            return None
        months = self.source.column.type.period
        return period_of(days, np.array(float(months))) if months else days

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
