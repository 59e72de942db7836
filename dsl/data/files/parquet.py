"""Parquet files as blocks."""

import hashlib
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ... import limits
from ...diagnostics import Place, ReviewError, error
from ...paths import inside
from .grids import Block, Cells, Coded, Document
from .typed_cells import cell_of, widened

DAMAGED = "The file is damaged, or is not a Parquet file.", "Export it again from its source."


def require_pyarrow(name: str) -> Any:
    try:
        import pyarrow.parquet
    except ImportError:
        hint = "Install it with `pip install pyarrow`, or save the table as CSV."
        raise error("Reading Parquet needs the package pyarrow, which is not installed.", Place(name), hint) from None
    return pyarrow


def is_parquet(path: Path) -> bool:
    with path.open("rb") as stream:
        start = stream.read(5)
    return start.startswith(b"PAR1") and not start[4:].decode("latin-1").isprintable()


def parquet_files(path: Path, name: str) -> list[tuple[Path, str]]:
    """A file, or all those in and under a folder but the bookkeeping that exports leave, with the names to show."""
    if not path.is_dir():
        return [(path, name)]
    found = []
    for folder, inner, files in os.walk(path):
        inner[:] = [each for each in inner if each[0] not in "._"]
        linked = [each for each in inner if Path(folder, each).is_symlink()]
        found += [Path(folder, each).relative_to(path).as_posix() for each in (*files, *linked) if each[0] not in "._"]
    files_found = [(inside(path, each), f"{name}/{each}") for each in sorted(found)]
    for file, shown in files_found:
        if not file.is_file() or not is_parquet(file):
            hint = "A folder that stands for a table must hold only its Parquet files. Move this out of it."
            raise error("This is not a Parquet file.", Place(shown), hint)
    if not files_found:
        raise error("The folder has no Parquet files.", Place(name), "Check that the export finished.")
    return files_found


def read_parquet(path: Path, name: str, needed: Callable[[str], bool]) -> Block:
    """Rows are numbered as in one CSV file of the same table. Columns that are not `needed` are left blank."""
    pyarrow, tables, digests = require_pyarrow(name), [], []
    headings: list[str] = []
    count = 0
    for file_path, shown in parquet_files(path, name):
        with file_path.open("rb") as stream:
            digests.append(hashlib.file_digest(stream, "sha256").hexdigest())
            with _as_damage(shown, *DAMAGED):
                file = pyarrow.parquet.ParquetFile(stream)
                headings = headings or file.schema_arrow.names
                chosen = [heading for heading in dict.fromkeys(headings) if needed(heading)]
                count += file.metadata.num_rows
                if count > limits.MEMBERS:
                    raise limits.too_large(f"The file has {count:,} rows", limits.MEMBERS, Place(name))
                if (cells := count * len(chosen)) > limits.CELLS:
                    raise limits.too_large(f"The file has {cells:,} cells to read", limits.CELLS, Place(name))
                if missing := [heading for heading in chosen if heading not in file.schema_arrow.names]:
                    hint = "Every file in the folder must have the table's columns."
                    raise error(f"The file has no column headed `{missing[0]}`.", Place(shown), hint)
                tables.append(file.read(chosen, use_threads=False))
    with _as_damage(name, "The files in this folder hold different types in one column.", "Export them alike."):
        table = tables[0] if len(tables) == 1 else pyarrow.concat_tables(tables, promote_options="permissive")
    with _as_damage(name, *DAMAGED):
        read = {heading: arrow_cells(column) for heading, column in zip(table.schema.names, table, strict=True)}
    digest = hashlib.sha256("".join(digests).encode()).hexdigest() if path.is_dir() else digests[0]
    blank = Coded([""], np.zeros(count, np.intp))
    columns = [read.get(heading, blank) for heading in headings]
    return Block(Document(name, path, digest), headings, columns, np.arange(2, count + 2, dtype=np.intp))


@contextmanager
def _as_damage(name: str, message: str, hint: str) -> Iterator[None]:
    try:
        yield
    except (ReviewError, MemoryError):
        raise
    except Exception:
        raise error(message, Place(name), hint) from None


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
    values = encoded.dictionary
    if values.type == "string" or values.type == "large_string":
        distinct = values.fill_null("").to_numpy(zero_copy_only=False).tolist()
    else:
        distinct = [cell_of(value) for value in values.to_pylist()]
    return Coded(distinct, encoded.indices.to_numpy().astype(np.intp))
