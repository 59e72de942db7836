"""Find the file or DataFrame that holds a table, and read it in whatever format it has."""

import gzip
import hashlib
import io
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path, PureWindowsPath

from attrs import Factory, evolve, frozen

from ... import limits
from ...diagnostics import Diagnostic, Place, ReviewError, did_you_mean, error, listing, raise_any
from ...model.dimensions import has_records
from ...model.program import Table, flat
from ...paths import find_file, stem_of
from ..regions.choosing import chosen_block, sheets_meant
from ..regions.headings import Wanted, folded
from ..regions.read_lines import Reading
from .delimited import read_delimited
from .grids import Block, Document, Grid
from .parquet import is_parquet, read_parquet
from .sheets import Workbook
from .workbooks import is_workbook, open_workbook

ENDINGS = (
    ".csv",
    ".tsv",
    ".txt",
    ".xlsx",
    ".xlsm",
    ".parquet",
    ".xls",
    ".xlsb",
    ".ods",
    ".csv.gz",
    ".tsv.gz",
    ".txt.gz",
)
_GZIP = b"\x1f\x8b\x08"


def _frame_keys(table: Table) -> tuple[str, ...]:
    """The keys under which a frame stands in for a table, the most particular first."""
    file = PureWindowsPath(table.file)
    return table.name, flat(table.name), table.file, file.name, file.stem, stem_of(file.name)


@frozen
class Opener:
    folders: Sequence[Path]
    frames: Mapping[str, object]
    _books: dict[Path, tuple[Document, Workbook, dict[str, Grid]]] = Factory(dict)
    """A workbook often holds several tables, and is read just once."""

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

    def locate(self, table: Table) -> tuple[Path, str]:
        """The table's file and the name to show for it. For records a folder is as good; for others, a last resort."""
        try:
            return find_file(table.file, self.folders, table.span, ENDINGS, has_records(table.key))
        except ReviewError:
            if not table.columns:
                raise
            return find_file(table.file, self.folders, table.span, ENDINGS, or_folder=True)

    def block(self, table: Table, reading: Reading, wanted: Wanted) -> Block:
        """The format is told by the file's first bytes, since exports often have the wrong ending."""
        for key in _frame_keys(table):
            if key in self.frames:
                from .dataframes import read_frame

                return read_frame(self.frames[key], key, wanted.headings[-1] if len(table.columns) == 1 else "value")
        path, name = self.locate(table)
        with unreadable_reported(name):
            if path.is_dir() or is_parquet(path):
                every, known = wanted.down or bool(wanted.across), {*wanted.folded, "label"}
                return read_parquet(path, name, lambda heading: every or folded(heading) in known)
            if path not in self._books:
                document, content = read_content(path, name)
                if not is_workbook(content):
                    if reading.range and not reading.area:
                        hint = 'Give an address, as in `range "B4:F9"`, or take the range away.'
                        raise error(f"A text file has no named ranges, such as `{reading.range}`.", Place(name), hint)
                    grid = read_delimited(document, content, wanted, reading.encoding)
                    return chosen_block([grid], wanted, reading, reading.area)
                self._books[path] = document, open_workbook(document, content), {}
        document, book, grids = self._books[path]
        sheets, area = sheets_meant(book, document, table.sheet, reading)
        grids |= {each: book.grid(evolve(document, sheet=each)) for each in sheets if each not in grids}
        return chosen_block([grids[each] for each in sheets], wanted, reading, area)


@contextmanager
def unreadable_reported(name: str) -> Iterator[None]:
    try:
        yield
    except OSError as fault:
        hint = "If it is open in Excel or another program, close it and try again."
        raise error(f"The file cannot be read: {fault.strerror or fault}.", Place(name), hint) from None


def read_content(path: Path, name: str) -> tuple[Document, bytes]:
    """A file's bytes, unpacked if gzip has packed them."""
    if (size := path.stat().st_size) > limits.FILE_BYTES:
        raise limits.too_large(f"The file has {size:,} bytes", limits.FILE_BYTES, Place(name))
    content = path.read_bytes()
    document = Document(name, path, hashlib.sha256(content).hexdigest())
    if not content.startswith(_GZIP):
        return document, content
    unpacked = io.BytesIO()
    try:
        with gzip.open(io.BytesIO(content)) as stream:
            while unpacked.write(stream.read(1 << 20)):
                if unpacked.tell() > limits.FILE_BYTES:
                    what = f"The file unpacks to {unpacked.tell():,} bytes or more"
                    raise limits.too_large(what, limits.FILE_BYTES, Place(name))
    except (OSError, EOFError, zlib.error):
        raise error("The packed file is damaged or cut short.", Place(name), "Copy or export it again.") from None
    return document, unpacked.getvalue()
