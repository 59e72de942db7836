"""Open a workbook of any kind, and say what is wrong with one that will not open."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from zipfile import BadZipFile, ZipFile

from ... import limits
from ...diagnostics import ReviewError, error
from .grids import Document, Grid
from .sheets import NamedRange, Workbook

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLD_OFFICE))


def open_workbook(document: Document, content: bytes) -> Workbook:
    with _damage_reported(document):
        book = _zipped(document, content) if content.startswith(_ZIP) else _old(document, content)
        if not book.visible:
            raise error("The workbook has no sheets of cells.", document.place(), "Save it again with its tables.")

    def grid(sheet: Document) -> Grid:
        with _damage_reported(document):
            return book.grid(sheet)

    def ranges() -> list[NamedRange]:
        with _damage_reported(document):
            return list(book.ranges())

    return Workbook(book.visible, grid, ranges)


def _zipped(document: Document, content: bytes) -> Workbook:
    from .ods import open_ods
    from .xlsx import Package

    archive = ZipFile(io.BytesIO(content))
    unpacked = sum(each.file_size for each in archive.infolist())
    if unpacked > limits.UNPACKED_BYTES:
        raise limits.too_large(f"The workbook unpacks to {unpacked:,} bytes", limits.UNPACKED_BYTES, document.place())
    if any(each.flag_bits & 1 for each in archive.infolist()):
        raise _locked(document)
    if archive.testzip():
        raise BadZipFile
    names = archive.namelist()
    if "META-INF/manifest.xml" in names and b"encryption-data" in archive.read("META-INF/manifest.xml"):
        raise _locked(document)
    if "mimetype" in names and b"spreadsheet" in archive.read("mimetype"):
        return open_ods(archive, content, document)
    if (package := Package(archive, content)).main:
        return package.workbook()
    hint = "If a table is packed in it, unpack that into the data folder."
    raise error("The file is a zip archive or a document, not a workbook.", document.place(), hint)


def _old(document: Document, content: bytes) -> Workbook:
    from xlrd import XLRDError

    from .xls import open_xls

    try:
        book = open_xls(content)
    except XLRDError as fault:
        if "encrypted" in str(fault):
            raise _locked(document) from None
        raise
    if book is None and "EncryptedPackage".encode("utf-16-le") in content:
        raise _locked(document)
    if book is None:
        raise error("The file is an Office document, but not a workbook.", document.place(), "Save the table as CSV.")
    return book


def _locked(document: Document) -> ReviewError:
    return error("The workbook has a password.", document.place(), "Save a copy without the password.")


@contextmanager
def _damage_reported(document: Document) -> Iterator[None]:
    try:
        yield
    except (ReviewError, MemoryError, ImportError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # A panic inside calamine is no `Exception`.
        hint = "Open it in Excel and save it again as an Excel Workbook (.xlsx)."
        raise error("The file is damaged, or is not a workbook.", document.place(), hint) from None
