"""Find the file or DataFrame that holds a table, and read it in whatever format it has."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path, PureWindowsPath

from attrs import frozen

from ... import limits
from ...diagnostics import Diagnostic, Place, did_you_mean, error, listing, raise_any
from ...model.dimensions import has_records
from ...model.program import Table, flat
from ...paths import find_file
from ..regions.headings import Wanted, block_of, folded
from ..regions.read_lines import Reading
from .delimited import read_delimited
from .grids import Block, Document
from .parquet import is_parquet, read_parquet

ENDINGS = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".parquet")
_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def _frame_keys(table: Table) -> tuple[str, ...]:
    """The keys under which a frame stands in for a table, the most particular first."""
    file = PureWindowsPath(table.file)
    return table.name, flat(table.name), table.file, file.name, file.stem


@frozen
class Opener:
    folders: Sequence[Path]
    frames: Mapping[str, object]

    def check_frames(self, tables: Iterable[Table]) -> None:
        """Refuse a frame that no table would read, since the file would silently be read in its place."""
        keys = [_frame_keys(table) for table in tables]
        known = {key for each in keys for key in each}
        used = {next((key for key in each if key in self.frames), None) for each in keys}
        files = f"The review reads {listing(sorted({f'`{each[2]}`' for each in keys})) or 'no tables'}."
        raise_any(
            Diagnostic(f"The table `{key}` is given twice, under two names.", hint="Give it once.")
            if key in known
            else Diagnostic(f"The review has no table named `{key}`.", hint=did_you_mean(str(key), known, files))
            for key in self.frames
            if key not in used
        )

    def is_frame(self, table: Table) -> bool:
        return any(key in self.frames for key in _frame_keys(table))

    def block(self, table: Table, reading: Reading) -> Block:
        headings = (*table.headers, *(column.header for column in table.columns))
        wanted = Wanted(headings, reading.layout == "down", any(column.across for column in table.columns))
        for key in _frame_keys(table):
            if key in self.frames:
                from .dataframes import read_frame

                return read_frame(self.frames[key], key, headings[-1] if len(table.columns) == 1 else "value")
        path, name = find_file(table.file, self.folders, table.span, ENDINGS, has_records(table.key))
        try:
            return _read_file(path, name, table, wanted, reading)
        except OSError as fault:
            hint = "If it is open in Excel or another program, close it and try again."
            raise error(f"The file cannot be read: {fault.strerror or fault}.", Place(name), hint) from None


def _read_file(path: Path, name: str, table: Table, wanted: Wanted, reading: Reading) -> Block:
    """The format is told by the file's first bytes, since exports often have the wrong ending."""
    if path.is_dir() or is_parquet(path):
        every = wanted.down or wanted.wide
        return read_parquet(path, name, lambda heading: every or folded(heading) in {*wanted.folded, "label"})
    with path.open("rb") as stream:
        start = stream.read(4)
    if start.startswith(_OLD_OFFICE):
        hint = "Save it as an Excel Workbook (.xlsx) without a password."
        raise error("The file is an old Excel workbook (.xls), or has a password.", Place(name), hint)
    if (size := path.stat().st_size) > limits.FILE_BYTES:
        raise limits.too_large(f"The file has {size:,} bytes", limits.FILE_BYTES, Place(name))
    content = path.read_bytes()
    document = Document(name, path, hashlib.sha256(content).hexdigest())
    if start.startswith(_ZIP):
        from .workbooks import read_workbook

        return block_of(read_workbook(document, content, wanted, table.sheet), wanted)
    return block_of(read_delimited(document, content, wanted, reading.encoding), wanted)
