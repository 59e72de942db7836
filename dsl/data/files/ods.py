"""OpenDocument spreadsheets.

calamine reads the values of every sheet as soon as it opens the file, and shows error values as blanks. So the whole
content is looked over first.
"""

import io
import re
from xml.etree import ElementTree
from zipfile import ZipFile

from attrs import Factory, define, evolve
from python_calamine import CalamineWorkbook, SheetVisibleEnum

from ... import limits
from .grids import UNCALCULATED, Document, Grid
from .sheets import Area, NamedRange, Workbook, check_extent, sheet_grid

_TABLE, _OFFICE = (f"{{urn:oasis:names:tc:opendocument:xmlns:{each}:1.0}}" for each in ("table", "office"))
_CELLS = (f"{_TABLE}table-cell", f"{_TABLE}covered-table-cell")
_ADDRESS = re.compile(r"\$?('.+?'|[^.]+)\.(\$?[A-Z]+\$?\d+):.*\.(\$?[A-Z]+\$?\d+)")


@define
class _Sheet:
    document: Document
    shown: list[tuple[int, int, str]] = Factory(list)
    merges: list[tuple[tuple[int, int], tuple[int, int]]] = Factory(list)
    rows: int = 0
    height: int = 0
    width: int = 0

    def add(self, row: ElementTree.Element) -> None:
        top, left = self.rows, 0
        self.rows += _count(row, "rows-repeated")
        for cell in (each for each in row if each.tag in _CELLS):
            right = left + _count(cell, "columns-repeated")
            if len(cell) or cell.get(f"{_OFFICE}value-type") or cell.get(f"{_TABLE}formula"):
                self.height, self.width = self.rows, max(self.width, right)
                check_extent(self.height, self.width, self.document)
                if text := _shown(cell):
                    self.shown += [(at, column, text) for at in range(top, self.rows) for column in range(left, right)]
                if (tall := _count(cell, "rows-spanned")) > 1:
                    self.merges.append(((top, left), (top + tall - 1, left)))
            left = right


def _count(element: ElementTree.Element, what: str) -> int:
    return max(1, int(element.get(f"{_TABLE}number-{what}", 1)))


def _shown(cell: ElementTree.Element) -> str:
    """What the spreadsheet shows, where calamine reads something else."""
    kind, text = cell.get(f"{_OFFICE}value-type"), "".join(text for p in cell.iterfind("{*}p") for text in p.itertext())
    if any(name.endswith("}value-type") and value == "error" for name, value in cell.items()):
        return text if text.startswith("#") else "#VALUE!"
    if cell.get(f"{_TABLE}formula") and not kind and not len(cell):
        return UNCALCULATED
    padded = kind == "float" and re.fullmatch("0[0-9]+", text) and float(text) == float(cell.get(f"{_OFFICE}value", 0))
    return text if padded else ""


def open_ods(archive: ZipFile, content: bytes, document: Document) -> Workbook:
    sheets: dict[str, _Sheet] = {}
    ranges, sheet = [], _Sheet(document)
    with archive.open("content.xml") as stream:
        for event, element in ElementTree.iterparse(stream, ("start", "end")):
            tag, name = element.tag.removeprefix(_TABLE), element.get(f"{_TABLE}name", "")
            if event == "start" and tag == "table":
                sheet = sheets.setdefault(name, _Sheet(evolve(document, sheet=name)))
            elif event == "end" and tag == "table-row":
                sheet.add(element)
                element.clear()
            elif event == "end" and tag in ("named-range", "database-range") and not name.startswith("__"):
                address = element.get(f"{_TABLE}cell-range-address") or element.get(f"{_TABLE}target-range-address")
                ranges.append(NamedRange(name, Area.parse(_ADDRESS.sub(r"\1!\2:\3", address or ""))))
    if (cells := sum(each.height * each.width for each in sheets.values())) > limits.SHEET_CELLS:
        raise limits.too_large(f"The sheets have {cells:,} cells", limits.SHEET_CELLS, document.place())
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))

    def grid(document: Document) -> Grid:
        values, found = book.get_sheet_by_name(document.sheet).to_python(skip_empty_area=False), sheets[document.sheet]
        return sheet_grid(document, values, found.shown, found.merges)

    visible = {each.name: each.visible == SheetVisibleEnum.Visible for each in book.sheets_metadata}
    return Workbook(visible, grid, lambda: ranges)
