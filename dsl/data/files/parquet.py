"""Parquet files, and folders of them, as pandas, Spark and Delta write them."""

import hashlib
import json
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
from attrs import field, frozen

from ... import limits
from ...diagnostics import Place, ReviewError, error
from ...paths import inside, is_litter
from .arrow_columns import arrow_cells, joined, plain_column
from .grids import Block, Coded, Document

_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"


def is_parquet(path: Path) -> bool:
    with path.open("rb") as stream:
        start = stream.read(5)
    return start.startswith((b"PAR1", b"PARE")) and not start[4:].decode("latin-1").isprintable()


@frozen(eq=False)
class ParquetFile:
    path: Path
    name: str
    """As shown in messages."""
    stored: tuple[str, ...]
    """The headings of the columns that the file itself holds."""
    implied: Mapping[str, str | range] = field(repr=False)
    """Columns that a folder's name gives, as in `state=NM`, or that pandas saved as an evenly spaced index."""
    texts: frozenset[str] = field(repr=False)
    """The headings of the columns that may hold text."""
    groups: tuple[int, ...] = field(repr=False)
    """The number of rows in each row group."""

    @property
    def headings(self) -> tuple[str, ...]:
        return (*self.stored, *self.implied)

    def batches(
        self, headings: Sequence[str], groups: range, rows: int, coded: Sequence[str] = ()
    ) -> Iterator[dict[str, Any]]:
        """pyarrow arrays by heading, so many rows at a time. Text under the `coded` headings is dictionary-coded."""
        import pyarrow

        stored, done = [each for each in headings if each not in self.implied], sum(self.groups[: groups.start])
        with _damage_reported(self.name):
            with _opened(self.path) as file:
                schema, metadata = file.schema_arrow, file.metadata
            texts = [each.name for each in schema if each.name in coded and each.type in ("string", "large_string")]
            with _opened(self.path, metadata=metadata, read_dictionary=texts, buffer_size=1 << 20) as file:
                for batch in file.iter_batches(rows, list(groups), stored or self.stored[:1], use_threads=False):
                    found = {each: plain_column(batch.column(each), batch.schema.field(each)) for each in stored}
                    for heading in set(headings) - set(stored):
                        if isinstance(value := self.implied[heading], range):
                            found[heading] = pyarrow.array(value[done : done + len(batch)], "int64")
                        else:
                            found[heading] = pyarrow.DictionaryArray.from_arrays(np.zeros(len(batch), "i4"), [value])
                    done += len(batch)
                    yield found


def _opened(path: Path, **options: Any) -> Any:
    import pyarrow.parquet

    # Spark's timestamps, read as nanoseconds, would wrap round after the year 2262.
    return pyarrow.parquet.ParquetFile(path, coerce_int96_timestamp_unit="ms", pre_buffer=False, **options)


@contextmanager
def _damage_reported(name: str) -> Iterator[None]:
    try:
        yield
    except (ReviewError, MemoryError, ImportError, PermissionError):
        raise
    except Exception as fault:
        if "ncrypted" in str(fault):
            raise error("The Parquet file is encrypted.", Place(name), "Export it without encryption.") from None
        if isinstance(fault, NotImplementedError):
            hint = "Export it again with plain columns and the usual compression, or as CSV."
            raise error("The Parquet file uses a feature that cannot be read.", Place(name), hint) from None
        hint = "Export it again from its source."
        raise error("The file is damaged, or is not a Parquet file.", Place(name), hint) from None


def parquet_files(path: Path, name: str) -> list[ParquetFile]:
    """A file, or all those in and under a folder but the bookkeeping that exports leave."""
    if not path.is_dir():
        return [_described(path, name, [])]
    found, logs = [], []
    for folder, inner, files in os.walk(path):
        logs += [Path(folder, each) for each in inner if each in ("_delta_log", ".hoodie")]
        inner[:] = [each for each in inner if each[0] not in "._" or "=" in each]
        linked = [each for each in inner if Path(folder, each).is_symlink()]
        kept = [each for each in (*files, *linked) if each[0] != "_" and not is_litter(each)]
        found += [Path(folder, each).relative_to(path).as_posix() for each in kept]
    if any(each.endswith(".metadata.json") for each in found):
        raise _versioned("an Iceberg", name)
    for log in logs:
        if log != path / "_delta_log" or _only_added(path) != set(found):
            raise _versioned("a Delta" if log.name == "_delta_log" else "a Hudi", name)
    files_found = {each: inside(path, each) for each in sorted(found)}
    for each, file in files_found.items():
        if not file.is_file() or not is_parquet(file):
            hint = "A folder that stands for a table must hold only its Parquet files. Move this out of it."
            raise error("This is not a Parquet file.", Place(f"{name}/{each}"), hint)
    if not files_found:
        raise error("The folder has no Parquet files.", Place(name), "Check that the export finished.")
    return [_described(file, f"{name}/{each}", each.split("/")[:-1]) for each, file in files_found.items()]


def _versioned(kind: str, name: str) -> ReviewError:
    message = f"The folder is {kind} table, whose files may hold rows that have since been replaced or deleted."
    return error(message, Place(name), "Export the table's current rows as plain Parquet, and read that.")


def _only_added(table: Path) -> set[str] | None:
    """The files of a Delta table to which rows have only ever been added. None for any other."""
    added: set[str] = set()
    with suppress(ValueError, TypeError, LookupError, AttributeError, RecursionError):
        versions = sorted(each.name for each in (table / "_delta_log").glob("[0-9]*.json"))
        for number, version in enumerate(versions):
            if int(version.removesuffix(".json")) != number:
                return None
            lines = inside(table, f"_delta_log/{version}").read_bytes().splitlines()
            for action in map(json.loads, filter(None, lines)):
                if action.get("remove") or (action.get("add") or {}).get("deletionVector"):
                    return None
                added |= {unquote(action["add"]["path"])} if action.get("add") else set()
        return added
    return None


def _described(path: Path, name: str, folders: Sequence[str]) -> ParquetFile:
    with _damage_reported(name), _opened(path) as file:
        schema, metadata = file.schema_arrow, file.metadata
        stored = tuple(schema.names)
        groups = tuple(metadata.row_group(at).num_rows for at in range(metadata.num_row_groups))
        if sum(groups) != metadata.num_rows or min(groups, default=0) < 0:
            raise ValueError
    pairs = (map(unquote, each.split("=", 1)) for each in folders if "=" in each)
    implied: dict[str, str | range] = {heading: "" if value == _NO_VALUE else value for heading, value in pairs}
    with suppress(ValueError, TypeError, LookupError, OverflowError):
        for index in (schema.pandas_metadata or {}).get("index_columns", ()):
            if isinstance(index, dict) and isinstance(index["name"], str):
                values = range(index["start"], index["stop"], index["step"])
                implied |= {index["name"]: values} if len(values) == sum(groups) else {}
    implied = {heading: each for heading, each in implied.items() if heading not in stored}
    texts = [
        each.name for each in schema if "string" in str(each.type) or "extension" in str(each.type) or each.metadata
    ]
    texts += [heading for heading, each in implied.items() if isinstance(each, str)]
    return ParquetFile(path, name, stored, implied, frozenset(texts), groups)


def missing_column(heading: str, name: str) -> ReviewError:
    hint = "Every file in the folder must have the table's columns."
    return error(f"The file has no column headed `{heading}`.", Place(name), hint)


def read_parquet(path: Path, name: str, needed: Callable[[str], bool], most: int | None = None) -> Block:
    """Rows are numbered as in one CSV file of the same table. Columns that are not `needed` are left blank.

    With `most`, just about so many of the first rows are read.
    """
    files = parquet_files(path, name)
    headings = files[0].headings
    # The first column is where a row of totals has its name.
    chosen = [each for each in dict.fromkeys(headings) if headings.count(each) == 1 and needed(each)]
    chosen += [each for each in headings[:1] if each not in chosen and all(f.headings.count(each) == 1 for f in files)]
    counts = [sum(file.groups) for file in files]
    if most is None and sum(counts) > limits.MEMBERS:
        raise limits.too_large(f"The file has {sum(counts):,} rows", limits.MEMBERS, Place(name))
    if most is None and (cells := sum(counts) * len(chosen)) > limits.CELLS:
        raise limits.too_large(f"The file has {cells:,} cells to read", limits.CELLS, Place(name))
    batches, count = [], 0
    for file in files:
        if missing := [heading for heading in chosen if heading not in file.headings]:
            raise missing_column(missing[0], file.name)
        for batch in file.batches(chosen, range(len(file.groups)), most or 1 << 20) if chosen else ():
            if most is not None and count >= most:
                break
            with _damage_reported(file.name):
                batches.append({heading: arrow_cells(array) for heading, array in batch.items()})
            count += len(batch[chosen[0]])
    blank = Coded([""], np.zeros(count, np.intp))
    columns = [joined([each[heading] for each in batches]) if heading in chosen else blank for heading in headings]
    digest = "" if most else table_digest(files, path.is_dir(), chosen)
    parts = tuple(zip(np.cumsum([0, *counts]).tolist(), (file.name for file in files), strict=False))
    document = Document(name, path, digest, parts=parts if path.is_dir() else ())
    return Block(document, headings, columns, np.arange(2, count + 2, dtype=np.intp))


def file_digest(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def table_digest(files: Sequence[ParquetFile], folder: bool, headings: Sequence[str]) -> str:
    """Of the files' bytes, and of the values that are read from the names of their folders."""
    digests = [file_digest(each.path) for each in files]
    values = [repr(value) for each in files for heading, value in each.implied.items() if heading in headings]
    return hashlib.sha256("".join([*digests, *values]).encode()).hexdigest() if folder else digests[0]
