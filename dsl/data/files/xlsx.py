"""Workbooks in .xlsx and .xlsb.

calamine reads the values. It shows error values and formulas without results as blanks, knows nothing of number
formats or named ranges, and allocates a sheet's whole rectangle at once, so each sheet is looked over first.
"""

import io
import posixpath
import re
import struct
from collections.abc import Iterator
from functools import cached_property
from xml.etree import ElementTree
from zipfile import BadZipFile, ZipFile

from attrs import evolve
from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from ... import limits
from .grids import UNCALCULATED, Document, Grid
from .sheets import ERROR_VALUES, Area, NamedRange, Workbook, check_extent, column_number, sheet_grid

_FILLED = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]*)(\d+)["'][^<>]*(?<!/)>(?!</)""")
_CELL = re.compile(rb"<(?:\w+:)?c(\s[^<>]*)?(?<!/)>((?:[^<]++|<(?!/?(?:\w+:)?c[\s>]))*+)")
_ROW_OR_CELL = re.compile(rb"<(?:\w+:)?(row|c)((?:\s[^<>]*)?/?)>")
_ATTRIBUTE = re.compile(rb"""(\w+)\s*=\s*["']([^"']*)""")
_VALUE = re.compile(rb"<(?:\w+:)?v(?:\s[^<>]*)?>([^<]+)")
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
_ERROR = re.compile(rb"""\st\s*=\s*["']e["']""")
_ZERO = re.compile(rb"0(\.0*)?")
# The kinds of record in a binary workbook.
_ROW, _VALUES, _ERRORS, _SHEET = 0, range(2, 12), (3, 11), 156


class Package:
    """The parts of a workbook, which programs other than Excel name and place as they like."""

    def __init__(self, archive: ZipFile, content: bytes) -> None:
        self.archive, self.content = archive, content
        self.parts = {name.replace("\\", "/").lstrip("/").lower(): name for name in archive.namelist()}
        usual = [each for each in ("xl/workbook.xml", "xl/workbook.bin") if each in self.parts]
        mains = [*usual, *(part for kind, part in self.links("").values() if kind == "officeDocument")]
        self.main = next((each for each in mains if each in self.parts and not each.startswith(("word/", "ppt/"))), "")
        self.binary = self.main.endswith(".bin")

    def read(self, part: str) -> bytes:
        return self.archive.read(self.parts[part])

    def xml(self, part: str) -> ElementTree.Element:
        return ElementTree.fromstring(self.read(part))

    def links(self, part: str) -> dict[str, tuple[str, str]]:
        """The kind and the part of each link from a part, by its id."""
        folder, name = posixpath.split(part)
        if (listed := posixpath.join(folder, "_rels", f"{name}.rels")) not in self.parts:
            return {}
        return {
            each.attrib["Id"]: (
                each.get("Type", "").rpartition("/")[2],
                posixpath.normpath(posixpath.join("/", folder, each.attrib["Target"].replace("\\", "/")))[1:].lower(),
            )
            for each in self.xml(listed)
        }

    def linked(self, part: str, kind: str) -> list[str]:
        return [target for each, target in self.links(part).values() if each == kind and target in self.parts]

    @cached_property
    def sheets(self) -> dict[str, str]:
        """The part of each sheet."""
        if self.binary:
            ids = [_texts(body, 8) for kind, body in _records(self.read(self.main)) if kind == _SHEET]
        else:
            ids = [
                (next((value for name, value in each.items() if name.endswith("}id")), ""), each.attrib["name"])
                for each in self.xml(self.main).iterfind(".//{*}sheet")
            ]
        links = self.links(self.main)
        return {name: links.get(link, ("", ""))[1] for link, name in ids}

    def workbook(self) -> Workbook:
        for part in (each for each in self.parts if "sharedstrings" in each):
            # calamine sets aside room for as many texts as the file claims to have.
            with self.archive.open(self.parts[part]) as stream:
                claimed = re.search(rb"""uniqueCount\s*=\s*["'](\d+)""", stream.read(10_000))
            if claimed and int(claimed[1]) > limits.SHEET_CELLS:
                raise BadZipFile
        book = CalamineWorkbook.from_filelike(io.BytesIO(self.content))
        sheets = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]

        def grid(document: Document) -> Grid:
            part = self.read(self.sheets[document.sheet])
            shown = _binary_errors(part, document) if self.binary else self._unseen_cells(part, document)
            sheet = book.get_sheet_by_name(document.sheet)
            return sheet_grid(document, sheet.to_python(skip_empty_area=False), shown, sheet.merged_cell_ranges or ())

        visible = {each.name: each.visible == SheetVisibleEnum.Visible for each in sheets}
        return Workbook(visible, grid, tuple if self.binary else self._ranges)

    def _ranges(self) -> list[NamedRange]:
        scopes = {str(at): name for at, name in enumerate(self.sheets)}
        found = [
            NamedRange(each.attrib["name"], Area.parse(each.text or ""), scopes.get(each.get("localSheetId", ""), ""))
            for each in self.xml(self.main).iterfind(".//{*}definedName")
            if not each.attrib["name"].startswith("_xlnm")
        ]
        for sheet, part in self.sheets.items():
            for table in map(self.xml, self.linked(part, "table")):
                if area := Area.parse(table.get("ref", "")):
                    area = evolve(area, sheet=sheet, bottom=area.bottom - int(table.get("totalsRowCount", 0)))
                found.append(NamedRange(table.get("displayName") or table.get("name", ""), area))
        return found

    @cached_property
    def _padded_styles(self) -> dict[bytes, int]:
        """The styles that show a number with leading zeros, as for a ZIP code, and the width of each."""
        parts = self.linked(self.main, "styles") or [each for each in ["xl/styles.xml"] if each in self.parts]
        if not parts:
            return {}
        styles = self.xml(parts[0])
        formats = {each.get("numFmtId"): each.get("formatCode", "") for each in styles.iterfind("{*}numFmts/*")}
        used = (formats.get(each.get("numFmtId"), "") for each in styles.iterfind("{*}cellXfs/*"))
        return {b"%d" % style: len(code) for style, code in enumerate(used) if re.fullmatch("0{2,30}", code)}

    @cached_property
    def _never_calculated(self) -> bool:
        """Whether the results of formulas are stand-ins: no spreadsheet saved the file, and every one of them is 0."""
        asks = re.search(rb"""fullCalcOnLoad\s*=\s*["'](1|true)""", self.read(self.main))
        maker = self.read("docprops/app.xml") if "docprops/app.xml" in self.parts else b""
        if not asks and (self.linked(self.main, "calcChain") or b"LibreOffice" in maker):
            return False
        sheets = (self.read(part) for part in self.sheets.values() if part in self.parts)
        formulas = (cell[2] for xml in sheets for cell in _CELL.finditer(xml) if _FORMULA.search(cell[2]))
        return all(_ZERO.fullmatch(value[1]) for value in map(_VALUE.search, formulas) if value)

    def _unseen_cells(self, xml: bytes, document: Document) -> list[tuple[int, int, str]]:
        """The row, column and text of each cell that Excel shows otherwise than calamine reads it."""
        _check_extent(xml, document)
        padded, found = self._padded_styles, []
        for cell in _CELL.finditer(xml) if padded or _ERROR.search(xml) or _FORMULA.search(xml) else ():
            attributes, value = dict(_ATTRIBUTE.findall(cell[1] or b"")), _VALUE.search(cell[2])
            kind, formula = attributes.get(b"t", b"n"), _FORMULA.search(cell[2])
            if kind == b"e":
                text = value[1].decode() if value else "#N/A"
            elif formula and (_ZERO.fullmatch(value[1]) and self._never_calculated if value else kind == b"n"):
                text = UNCALCULATED
            elif kind == b"n" and value and value[1].isdigit() and attributes.get(b"s") in padded:
                text = value[1].decode().zfill(padded[attributes[b"s"]])
            else:
                continue
            found.append((cell.start(), _address(attributes), text))
        counted = _counted_addresses(xml) if any(address is None for _, address, _ in found) else {}
        return [(*(address or counted[start]), text) for start, address, text in found]


def _address(attributes: dict[bytes, bytes]) -> tuple[int, int] | None:
    found = re.fullmatch(rb"([A-Za-z]{1,3})([1-9]\d{0,6})", attributes.get(b"r", b""))
    return (int(found[2]) - 1, column_number(found[1].decode())) if found else None


def _counted_addresses(xml: bytes) -> dict[int, tuple[int, int]]:
    """Each cell's row and column by its offset, for programs that leave addresses to be counted."""
    row, column, found = -1, -1, {}
    for tag in _ROW_OR_CELL.finditer(xml):
        attributes = dict(_ATTRIBUTE.findall(tag[2]))
        if tag[1] == b"row":
            row, column = int(attributes.get(b"r", row + 2)) - 1, -1
        else:
            row, column = found[tag.start()] = _address(attributes) or (row, column + 1)
    return found


def _check_extent(xml: bytes, document: Document) -> None:
    height, columns = 0, {b"A"}
    for found in _FILLED.finditer(xml):
        columns.add(found[1][:8])
        height = max(height, int(found[2]))
    check_extent(height, max(column_number(each.decode()) for each in columns) + 1, document)
    if len(columns - {b""}) == 1 and (cells := _counted_addresses(xml).values()):
        check_extent(max(row for row, _ in cells) + 1, max(column for _, column in cells) + 1, document)


def _records(part: bytes) -> Iterator[tuple[int, bytes]]:
    """The kind and body of each record of a binary part. Kinds and lengths take seven bits from each byte."""
    at = 0
    while at < len(part):
        numbers = [0, 0]
        for which, most in enumerate((2, 4)):
            for shift in range(0, 7 * most, 7):
                numbers[which] |= (part[at] & 127) << shift
                at += 1
                if part[at - 1] < 128:
                    break
        kind, length = numbers
        if (at := at + length) > len(part):
            raise BadZipFile
        yield kind, part[at - length : at]


def _texts(body: bytes, at: int) -> tuple[str, str]:
    """Two texts in a row, each after its length."""
    middle = at + 4 + 2 * struct.unpack_from("<I", body, at)[0]
    end = middle + 4 + 2 * struct.unpack_from("<I", body, middle)[0]
    return body[at + 4 : middle].decode("utf-16-le"), body[middle + 4 : end].decode("utf-16-le")


def _binary_errors(part: bytes, document: Document) -> list[tuple[int, int, str]]:
    row, height, width, found = 0, 0, 0, []
    for kind, body in _records(part):
        if kind == _ROW:
            (row,) = struct.unpack_from("<I", body)
        elif kind in _VALUES:
            (column,) = struct.unpack_from("<I", body)
            height, width = max(height, row + 1), max(width, column + 1)
            if kind in _ERRORS:
                found.append((row, column, ERROR_VALUES.get(body[8], "#N/A")))
    check_extent(height, width, document)
    return found
