"""pyarrow arrays as cells."""

import json
from collections.abc import Callable, Sequence
from typing import Any
from uuid import UUID

import numpy as np

from ...model.cells import Positions
from .grids import Cell, Cells, Coded, coded
from .typed_cells import cell_of, widened


def plain_column(array: Any, field: Any) -> Any:
    """A column with its periods and UUIDs as text, and any other special type as what it is stored as."""
    import pyarrow

    marks = field.metadata or {}
    name, details = marks.get(b"ARROW:extension:name", b"").decode(), marks.get(b"ARROW:extension:metadata", b"")
    if isinstance(array.type, pyarrow.BaseExtensionType):
        name = array.type.extension_name
        details = array.type.__arrow_ext_serialize__() if name == "pandas.period" else b""
        array = array.storage
    if name == "pandas.period":
        import pandas as pd

        frequency = json.loads(details)["freq"]
        # Older versions of pandas call a year `A`.
        frequency = f"Y{frequency[1:]}" if frequency.startswith("A") else frequency
        return _respelled(array, lambda count: str(pd.Period(ordinal=count, freq=frequency)))
    if name == "arrow.uuid":
        return _respelled(array, lambda content: str(UUID(bytes=content)))
    if name == "arrow.bool8":
        return array.cast("bool")
    if pyarrow.types.is_string_view(array.type):
        return array.cast("string")
    if pyarrow.types.is_dictionary(array.type) and array.type.value_type not in ("string", "large_string"):
        return array.dictionary_decode()
    return array


def _respelled(array: Any, spell: Callable[[Any], str]) -> Any:
    import pyarrow

    encoded = array.dictionary_encode()
    return pyarrow.array(map(spell, encoded.dictionary.to_pylist()), "string").take(encoded.indices)


def distinct_cells(array: Any) -> tuple[list[Cell], Positions]:
    """The distinct cells of an array, the blank last, and which of them each row has."""
    from pyarrow import types

    try:
        encoded = array if types.is_dictionary(array.type) else array.dictionary_encode()
    except NotImplementedError:
        return dictionary_cells(array), np.arange(len(array))
    return dictionary_cells(encoded.dictionary), dictionary_index(encoded)


def dictionary_cells(values: Any) -> list[Cell]:
    """The cell of each value, and then a blank."""
    from pyarrow import types

    if values.type in ("string", "large_string"):
        try:
            return [*values.fill_null("").to_numpy(zero_copy_only=False).tolist(), ""]
        except Exception:  # pyarrow has no one exception for text that is not UTF-8.
            values = values.cast("large_binary")
    if types.is_floating(values.type):
        return [*map(cell_of, values.to_numpy(zero_copy_only=False)), ""]
    if types.is_timestamp(values.type) or types.is_date(values.type):
        return [*map(_day, values), ""]
    return [*map(cell_of, values.to_pylist()), ""]


def _day(moment: Any) -> Cell:
    try:
        return cell_of(moment.as_py())
    except (OverflowError, ValueError):
        return "a day outside the years 1 to 9999"


def dictionary_index(encoded: Any) -> Positions:
    indices = encoded.indices
    indices = indices.cast("int64").fill_null(len(encoded.dictionary)) if indices.null_count else indices
    found: Positions = indices.to_numpy()
    return found


def arrow_cells(array: Any) -> Cells:
    from pyarrow import types

    if types.is_floating(array.type) or (types.is_integer(array.type) and not array.null_count):
        return widened(array.to_numpy(zero_copy_only=False))
    distinct, index = distinct_cells(array)
    return Coded(distinct if (index == len(distinct) - 1).any() else distinct[:-1], index.astype(np.intp))


def joined(parts: Sequence[Cells]) -> Cells:
    """One column from its stretches, which may come from files that hold it in different types."""
    if len(parts) <= 1:
        return parts[0] if parts else []
    arrays = [each for each in parts if isinstance(each, np.ndarray)]
    if len(arrays) == len(parts) and len({each.dtype.kind for each in arrays}) == 1:
        return np.concatenate(arrays)
    pieces = [coded(each) for each in parts]
    merged = coded([cell for each in pieces for cell in each.distinct])
    starts = np.cumsum([0, *(len(each.distinct) for each in pieces)]).tolist()
    index = np.concatenate([each.index + start for each, start in zip(pieces, starts, strict=False)])
    return Coded(merged.distinct, merged.index[index])
