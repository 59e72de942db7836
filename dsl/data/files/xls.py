"""Workbooks of Excel 97 to 2003. xlrd reads them, since calamine would show their error values as blanks."""

import io
import re
from typing import Any

import xlrd
from xlrd.compdoc import CompDoc

from .grids import Document, Grid
from .sheets import ERROR_VALUES, Area, NamedRange, Workbook, check_extent, sheet_grid


class _Container(CompDoc):  # type: ignore[misc]
    """xlrd would follow a damaged chain of sectors round and round for ever."""

    def _get_stream(
        self, memory: bytes, base: int, chain: list[int], size: int, start: int, *rest: Any, **named: Any
    ) -> Any:
        sector, steps = start, 0
        while sector >= 0:
            sector, steps = chain[sector], steps + 1
            if steps > len(chain):
                raise xlrd.XLRDError("The sectors form a circle.")
        return super()._get_stream(memory, base, chain, size, start, *rest, **named)


def open_xls(content: bytes) -> Workbook | None:
    """None for an Office file of another kind."""
    container = _Container(content, logfile=io.StringIO())
    stream = container.get_named_stream("Workbook") or container.get_named_stream("Book")
    if not stream:
        return None
    book = xlrd.open_workbook(file_contents=stream, logfile=io.StringIO(), formatting_info=True, ragged_rows=True)

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return ERROR_VALUES.get(cell.value, "#N/A")
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        if cell.ctype == xlrd.XL_CELL_DATE and 1 <= cell.value < 2_957_000:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_NUMBER and cell.value >= 0 and cell.value.is_integer():
            form = book.format_map.get(book.xf_list[cell.xf_index].format_key)
            if form and re.fullmatch("0{2,30}", form.format_str or ""):
                return str(int(cell.value)).zfill(len(form.format_str))
        return cell.value

    def grid(document: Document) -> Grid:
        sheet = book.sheet_by_name(document.sheet)
        check_extent(sheet.nrows, sheet.ncols, document)
        merges = [((top, left), (below - 1, left)) for top, below, left, _ in sheet.merged_cells]
        return sheet_grid(document, (map(value, row) for row in sheet.get_rows()), (), merges)

    def named(name: Any) -> NamedRange:
        try:
            sheet, top, below, left, beyond = name.area2d(clipped=False)
            area = Area(top + 1, left, below, beyond - 1, sheet.name)
        except xlrd.XLRDError:
            area = None
        return NamedRange(name.name, area, book.sheet_names()[name.scope] if name.scope >= 0 else "")

    visible = {each.name: not each.visibility for each in book.sheets()}
    return Workbook(visible, grid, lambda: [named(each) for each in book.name_obj_list if not each.builtin])
