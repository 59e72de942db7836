"""Excel workbooks as grids.

calamine reads the values. It shows error values and formulas without results as blanks, knows nothing of number
formats, and allocates a sheet's whole rectangle at once, so the sheet's XML is looked over first.
"""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime
from xml.etree import ElementTree

from attrs import evolve
from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from ... import limits
from ...diagnostics import ReviewError, did_you_mean, error, listing
from ..regions.headings import Wanted
from .grids import UNCALCULATED, Cell, Document, Grid, quoted

_FILLED = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]*)(\d+)["'][^<>]*(?<!/)>(?!</)""")
_CELL = re.compile(rb"<(?:\w+:)?c(\s[^<>]*)?(?<!/)>((?:[^<]++|<(?!/?(?:\w+:)?c[\s>]))*+)")
_ATTRIBUTE = re.compile(rb"""(\w+)\s*=\s*["']([^"']*)""")
_VALUE = re.compile(rb"<(?:\w+:)?v(?:\s[^<>]*)?>([^<]+)")
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
_ERROR = re.compile(rb"""\st\s*=\s*["']e["']""")


def read_workbook(document: Document, content: bytes, wanted: Wanted, sheet: str) -> Grid:
    """The named sheet or, without a name, the one visible sheet that has the wanted headings."""
    with _damage_reported(document):
        archive = zipfile.ZipFile(io.BytesIO(content))
        _check_archive(archive, document)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
        names = [each.name for each in sheets]
        if sheet:
            chosen = [name for name in names if name.strip().casefold() == sheet.strip().casefold()][:1]
        else:
            chosen = [each.name for each in sheets if each.visible == SheetVisibleEnum.Visible] or names
        if not chosen:
            hint = did_you_mean(sheet, names, f"Its sheets are {listing([quoted(name) for name in names])}.")
            raise error(f"The workbook has no sheet named `{sheet}`.", document.place(), hint)
        grids = [_read_sheet(evolve(document, sheet=name), archive, book) for name in chosen]
    found = [wanted.fit(grid.rows)[0] for grid in grids]
    best = [grid for grid, count in zip(grids, found, strict=True) if count == max(found)]
    if len(best) > 1 and max(found):
        raise error(
            f"The table could be on sheet {listing([quoted(grid.document.sheet) for grid in best], 'or')}.",
            document.place(),
            f'Say which, after the name of the file: `sheet "{best[0].document.sheet}"`.',
        )
    return best[0]


@contextmanager
def _damage_reported(document: Document) -> Iterator[None]:
    try:
        yield
    except (ReviewError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # A panic inside calamine is no `Exception`.
        hint = "Open it in Excel and save it again as an Excel Workbook (.xlsx)."
        raise error("The file is damaged, or is not an xlsx workbook.", document.place(), hint) from None


def _check_archive(archive: zipfile.ZipFile, document: Document) -> None:
    unpacked = sum(each.file_size for each in archive.infolist())
    if unpacked > limits.UNPACKED_BYTES:
        raise limits.too_large(f"The workbook unpacks to {unpacked:,} bytes", limits.UNPACKED_BYTES, document.place())
    archive.getinfo("xl/workbook.xml")
    if archive.testzip():
        raise zipfile.BadZipFile
    for name in archive.namelist():
        if name.lower().endswith("sharedstrings.xml"):
            # calamine sets aside room for as many texts as the file claims to have.
            with archive.open(name) as part:
                claimed = re.search(rb"""uniqueCount\s*=\s*["'](\d+)""", part.read(10_000))
            if claimed and int(claimed[1]) > limits.SHEET_CELLS:
                raise zipfile.BadZipFile


def _read_sheet(document: Document, archive: zipfile.ZipFile, book: CalamineWorkbook) -> Grid:
    xml = archive.read(_part_of(document.sheet, archive))
    _check_extent(xml, document)
    sheet = book.get_sheet_by_name(document.sheet)
    rows = [[_cell(value) for value in row] for row in sheet.to_python(skip_empty_area=False)]
    for row, column, text in _unseen_cells(xml, _padded_styles(archive), document):
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = text
    merged: dict[tuple[int, int], Cell] = {}
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        if top < len(rows) and left < len(rows[top]):
            merged |= {(row + 1, left): rows[top][left] for row in range(top + 1, min(bottom + 1, len(rows)))}
    return Grid(document, rows, range(1, len(rows) + 1), merged)


def _cell(value: object) -> Cell:
    if isinstance(value, bool):
        return "TRUE" if value else "FALSE"
    if isinstance(value, datetime):
        return value.date()
    return value if isinstance(value, str | float | int | date) else str(value)


def _part_of(sheet: str, archive: zipfile.ZipFile) -> str:
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    entry = next(each for each in sheets if each.get("name") == sheet)
    link = next(value for name, value in entry.items() if name.endswith("}id"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(each.attrib["Target"] for each in links if each.get("Id") == link)
    part = posixpath.normpath(posixpath.join("/xl", target))[1:]
    return next(name for name in archive.namelist() if name.lower() == part.lower())


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters.upper())))


def _check_extent(xml: bytes, document: Document) -> None:
    height, columns = 0, {b"A"}
    for found in _FILLED.finditer(xml):
        columns.add(found[1][:8])
        height = max(height, int(found[2]))
    last = max(columns, key=_column_number)
    if height * _column_number(last) > limits.SHEET_CELLS:
        raise error(
            f"The sheet reaches to column {last.decode()} and row {height:,}, "
            f"which is past the limit of {limits.SHEET_CELLS:,} cells.",
            document.place(),
            "Delete any stray cells far from the table, or save the table as CSV or Parquet.",
        )


def _padded_styles(archive: zipfile.ZipFile) -> dict[bytes, int]:
    """The styles that show a number with leading zeros, as for a ZIP code, and the width of each."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    formats = {each.get("numFmtId"): each.get("formatCode", "") for each in styles.iterfind("{*}numFmts/*")}
    used = (formats.get(each.get("numFmtId"), "") for each in styles.iterfind("{*}cellXfs/*"))
    return {b"%d" % style: len(code) for style, code in enumerate(used) if re.fullmatch("0{2,30}", code)}


def _unseen_cells(xml: bytes, padded: dict[bytes, int], document: Document) -> Iterator[tuple[int, int, str]]:
    """The row, column and text of each cell that Excel shows otherwise than calamine reads it."""
    if not (padded or _ERROR.search(xml) or _FORMULA.search(xml)):
        return
    for cell in _CELL.finditer(xml):
        attributes, value = dict(_ATTRIBUTE.findall(cell[1] or b"")), _VALUE.search(cell[2])
        kind = attributes.get(b"t", b"n")
        if kind == b"e":
            text = value[1].decode() if value else "#N/A"
        elif kind == b"n" and not value and _FORMULA.search(cell[2]):
            text = UNCALCULATED
        elif kind == b"n" and value and value[1].isdigit() and attributes.get(b"s") in padded:
            text = value[1].decode().zfill(padded[attributes[b"s"]])
        else:
            continue
        address = re.fullmatch(rb"([A-Za-z]{1,3})([1-9]\d{0,6})", attributes.get(b"r", b""))
        if not address:
            hint = "Open the workbook in Excel and save it again."
            raise error(f"The sheet has {quoted(text)} in a cell without an address.", document.place(), hint)
        yield int(address[2]) - 1, _column_number(address[1]) - 1, text
