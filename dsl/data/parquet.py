"""Parquet files as blocks."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from .. import limits
from ..diagnostics import Place, ReviewError, error
from . import sizes
from .raw import Block, Cells, Coded, Document
from .values import cell_of, widened


def read_parquet(path: Path, name: str, needed: Callable[[str], bool]) -> Block:
    """Rows are numbered as in a CSV file of the same table. Columns that are not `needed` are left blank."""
    try:
        import pyarrow.parquet  # type: ignore[import-untyped, import-not-found, unused-ignore]
    except ImportError:
        hint = 'Install it with `pip install "ratewright[records]"`, or save the table as CSV.'
        raise error("Reading Parquet needs the package pyarrow, which is not installed.", Place(name), hint) from None
    with path.open("rb") as stream:
        document = Document(name, path, hashlib.file_digest(stream, "sha256").hexdigest())
        try:
            file = pyarrow.parquet.ParquetFile(stream)
            headings = file.schema_arrow.names
            chosen = [heading for heading in dict.fromkeys(headings) if needed(heading)]
            count = file.metadata.num_rows
            if count > limits.MEMBERS:
                raise sizes.too_large(f"The file has {count:,} rows", limits.MEMBERS, Place(name))
            if count * len(chosen) > limits.CELLS:
                raise sizes.too_large(f"The file has {count * len(chosen):,} cells to read", limits.CELLS, Place(name))
            table = file.read(chosen, use_threads=False)
            read = {heading: arrow_cells(column) for heading, column in zip(table.schema.names, table, strict=True)}
        except (ReviewError, MemoryError):
            raise
        except Exception:
            hint = "Export it again from its source."
            raise error("The file is damaged, or is not a Parquet file.", Place(name), hint) from None
    blank = Coded([""], np.zeros(table.num_rows, np.intp))
    columns = [read.get(heading, blank) for heading in headings]
    return Block(document, headings, columns, np.arange(2, table.num_rows + 2, dtype=np.intp))


def arrow_cells(column: Any) -> Cells:
    """The cells of a pyarrow ChunkedArray."""
    from pyarrow import types

    if types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if types.is_floating(column.type) or (types.is_integer(column.type) and not column.null_count):
        return widened(column.to_numpy())
    if types.is_nested(column.type) or types.is_null(column.type):
        return [cell_of(value) for value in column.to_pylist()]
    encoded = column.combine_chunks().dictionary_encode(null_encoding="encode")
    distinct = [cell_of(value) for value in encoded.dictionary.to_pylist()]
    return Coded(distinct, encoded.indices.to_numpy().astype(np.intp))
