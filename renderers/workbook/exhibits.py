"""A sheet for each exhibit, laid out like its pages."""

import re
from collections.abc import Sequence
from itertools import groupby

from attrs import define, field

from ..book.grids import heading_rows
from ..book.model import Book, Cell, Chart, Page, Paragraph, PrintedTable, Row, Text, plain
from ..pages.contents import caption
from .charts import ChartData
from .checks import OK
from .cover import STATUS
from .on_sheet import PageCells
from .printed import Printed
from .references import Spot, resolved
from .sheets import Content, Part, Sheet
from .terms import quote
from .waterfalls import ROW_PIXELS, waterfall_height

_WIDEST_LABEL, _WIDEST_TEXT, _NARROWEST, _NARROWEST_PAGE = 52, 36, 9, 96
_CHART_ROWS = 19
_NOT_LIVE = "The changes and their effects are those of the run that wrote this workbook, and do not follow its inputs."
_FORMULA_NOTE = re.compile(r"\((\w+)\)[^:]*? = ")


def write_exhibits(printed: Printed, book: Book, cover: Sheet) -> None:
    sheets, charts = printed.calculation.sheets, ChartData(printed)
    for label, group in groupby(book.pages, lambda each: each.label):
        pages = list(group)
        sheet = sheets.add(label or pages[0].title, Part.EXHIBITS)
        sheet.title = pages[0].title
        _Pages(printed, charts, sheet, book, Spot(cover.name, *STATUS)).write(pages)


@define
class _Pages:
    printed: Printed
    charts: ChartData
    sheet: Sheet
    book: Book
    status: Spot
    _after_head: int = 0
    _after_item: int = 0
    _numbers: PageCells = field(init=False)
    _wrapped: list[tuple[int, int, int | None]] = field(factory=list)
    """The row, first column and last column of each text that may need several lines. None is the page's edge."""

    def write(self, pages: Sequence[Page]) -> None:
        sheet = self.sheet
        for number, page in enumerate(pages):
            calculation = self.printed.calculation
            self._numbers = PageCells(sheet, calculation.translator.formulas, calculation.named)
            self._head(page, first=not number)
            for block in page.blocks:
                if isinstance(block, PrintedTable):
                    self._table(block)
                elif isinstance(block, Paragraph):
                    self._paragraph(block)
                else:
                    self._chart(block)
            self._numbers.finish()
        sheet.widths.setdefault(0, _NARROWEST)
        if (spare := _NARROWEST_PAGE - sum(sheet.widths.values())) > 0:
            sheet.widths[max(sheet.widths) + 1] = spare
        self._fit_heights()

    def _head(self, page: Page, first: bool) -> None:
        sheet = self.sheet
        if not first:
            sheet.end += 1
            sheet.breaks.append(sheet.end)
        part = f", sheet {page.sheet} of {page.sheets}" * (page.sheets > 1)
        masthead = [line for block in page.masthead for line in block if line]
        heading = masthead or [*self.book.details.values(), caption(page) + part]
        self._across((Cell(" · ".join(heading)),), "note wrap underlined")
        self._across((Cell(page.title),), "section wrap")
        if page.subtitle:
            self._across((Cell(page.subtitle),), "bold wrap")
        note = "Not the review as filed: see the cover." * bool(self.book.departures)
        alarm = quote("Do not rely on these numbers: see the flags on the cover.")
        formula = resolved(f"IF({self.status.text}={quote(OK)},{quote(note)},{alarm})", sheet.name)
        sheet.put(sheet.end, 0, Content(note, "warning", formula))
        if page.compares:
            self._across((Cell(_NOT_LIVE),), "note wrap")
        self._after_head = sheet.end

    def _gap(self, gap: int) -> int:
        return self.sheet.end + gap * (self.sheet.end != self._after_head)

    def _across(self, text: Text, style: str, gap: int = 0) -> None:
        row = self._gap(gap)
        self.sheet.put(row, 0, self.printed.text(text, self.sheet.name, style))
        self._wrapped.append((row, 0, None))

    def _paragraph(self, block: Paragraph) -> None:
        if block.rows:
            self._prose_table(block)
            return
        indent = min(block.level + (block.kind == "quote"), 5)
        style = {"note": "note", "formula": "center", "quote": "italic"}.get(block.kind, "")
        if block.kind == "heading":
            style, indent = "subsection" if block.level <= 1 else "bold", 0
        elif all("strong" in each.styles for each in block.text if each.text.strip()):
            style += " bold"
        text = (Cell(f"{block.marker} "), *block.text) if block.marker else block.text
        follows = block.kind == "item" and self._after_item == self.sheet.end
        self._across(text, f"{style} wrap" + f" indent{indent}" * bool(indent), gap=int(not follows))
        self._after_item = self.sheet.end if block.kind == "item" else 0

    def _prose_table(self, block: Paragraph) -> None:
        sheet, top = self.sheet, self._gap(1)
        for row, cells in enumerate(block.rows, top):
            for column, text in enumerate(cells):
                side = "right" if block.right[column : column + 1] == (True,) else "left"
                style = f"head {side} underlined" if row == top else f"wrap {side}"
                sheet.put(row, column, self.printed.text(text, sheet.name, style))
                self._widen(column, min(max(len(plain(text)) + 3, _NARROWEST), _WIDEST_TEXT))
                self._wrapped.append((row, column, column))

    def _chart(self, chart: Chart) -> None:
        self._across(chart.title, "subsection wrap", gap=1)
        self.sheet.charts.append(self.charts.plot(chart, self.sheet.end))
        self.sheet.end += waterfall_height(len(chart.labels)) // ROW_PIXELS + 1 if chart.is_waterfall else _CHART_ROWS

    def _table(self, table: PrintedTable) -> None:
        sheet = self.sheet
        sheet.end = self._gap(1)
        if plain(table.title):
            self._across(table.title, "subsection wrap")
        columns = _columns(table)
        self._headings(table, columns)
        formats = [next(filter(None, (row.cells[at].format for row in table.rows)), "") for at in range(len(columns))]
        noted = {found[1] for each in table.notes if (found := _FORMULA_NOTE.match(plain(each)))}
        block = None
        for row in table.rows:
            if row.kind == "heading" and row.number:
                block = row
            elif block and row.level <= block.level:
                block = None
            line = row.number or (block.number if block else "")
            self._row(table, row, columns, formats, [(line or each.number) in noted for each in table.columns])
        if plain(table.caption):
            self._across(table.caption, "bold wrap")
        for number, note in enumerate(table.notes):
            self._across(note, "note wrap", gap=int(not number))

    def _widen(self, column: int, width: float) -> None:
        self.sheet.widths[column] = max(self.sheet.widths.get(column, 0), width)

    def _headings(self, table: PrintedTable, columns: list[tuple[int, int, int]]) -> None:
        sheet = self.sheet
        if any(each.number for each in table.columns):
            row = sheet.end
            for column, (first, own, last) in zip(table.columns, columns, strict=True):
                for at in range(first, last + 1):
                    text = column.shown_number if at == own else ""
                    sheet.put(row, at, Content(text, "head" if column.numeric else "head left"))
        top = sheet.end
        for level, headings in enumerate(heading_rows(table.columns)):
            for each in headings:
                (first, own, _), (_, _, last) = columns[each.first], columns[each.first + each.columns - 1]
                side = "center" if not each.last else "right" if table.columns[each.first].numeric else "left"
                style, bottom = f"head {side} underlined", top + level + each.rows - 1
                for row in range(top + level, bottom + 1):
                    for at in range(first, last + 1):
                        sheet.put(row, at, Content("", style if row == bottom else "head"))
                if each.last:
                    sheet.put(bottom, own, Content(each.text, style))
                    words = each.text.replace("-", "- ").split()
                    self._widen(own, max([_NARROWEST, len(each.text) / 4, *(len(word) + 2.5 for word in words)]))
                    self._wrapped.append((bottom, own, own))
                else:
                    sheet.put(bottom, first, Content(each.text, style))
                    self._wrapped.append((bottom, first, last))

    def _row(
        self, table: PrintedTable, row: Row, columns: list[tuple[int, int, int]], formats: list[str], noted: list[bool]
    ) -> None:
        sheet, printed, at = self.sheet, self.printed, self.sheet.end
        base = {"total": "total", "heading": "bold"}.get(row.kind, "")
        own_format = next(filter(None, (each.format for each in row.cells)), "") if row.kind == "line" else ""
        for number, (cell, (first, own, last)) in enumerate(zip(row.cells, columns, strict=True)):
            if 0 < number < row.span:
                continue
            if not number or (number < table.stubs and not cell.origin):
                end = len(columns) if row.kind == "heading" and not any(c.text for c in row.cells[1:]) else row.span
                self._label(row, cell, at, own, columns[end - 1][2] if not number else last, base)
                if not number and end > row.span:
                    break
                continue
            numeric = table.columns[number].numeric
            style = f"{base} {'right' if numeric else 'left indent1'}"
            spot = sheet.put(at, own, printed.cell(cell, sheet.name, style, own_format or formats[number]))
            if term := printed.number(cell):
                self._numbers.add(spot, term, noted[number])
            self._widen(own, min(max(len(cell.text) + 3, _NARROWEST), _WIDEST_TEXT))
            if len(cell.text) + 3 > _WIDEST_TEXT:
                sheet.cells[at, own] = sheet.cells[at, own]._replace(style=f"{style} wrap")
                self._wrapped.append((at, own, own))
            if first < own:
                sheet.put(at, first, printed.old(cell, sheet.name, f"{base} struck right"))
                self._widen(first, max(len(cell.text) + 3, _NARROWEST))
            if own < last:
                sheet.put(at, last, printed.mark(cell, sheet.name, f"{base} center"))
                self._widen(last, len(cell.mark) + 2.5)

    def _label(self, row: Row, cell: Cell, at: int, first: int, last: int, base: str) -> None:
        number = f"({row.number})  " if row.number and not first else ""
        indent = min(row.level, 5) if not first else 0
        text = f"{number}{cell.text}{' ' * bool(cell.mark)}{cell.mark}"
        self.sheet.put(at, first, Content(text, f"{base} wrap {f'indent{indent}' if indent else ''}"))
        if text:
            others = _NARROWEST * (last - first)
            self._widen(first, max(min(len(text) * 0.95 + 2 + 1.5 * indent - others, _WIDEST_LABEL), _NARROWEST))
        self._wrapped.append((at, first, last))

    def _fit_heights(self) -> None:
        sheet, edge = self.sheet, max(self.sheet.widths)
        for row, first, stop in self._wrapped:
            last = edge if stop is None else stop
            if last > first:
                sheet.merges.append((row, first, row, last))
            sheet.fit(row, first, last)


def _columns(table: PrintedTable) -> list[tuple[int, int, int]]:
    """For each column of the table, the sheet's columns: the first, that of the values, and the last.

    Struck-out values stand in a column before it, and flags in one after it.
    """
    found, start = [], 0
    for at in range(len(table.columns)):
        cells = [row.cells[at] for row in table.rows] if at >= table.stubs else []
        old = any(each.old or (each.origin and each.origin[0].old) for each in cells)
        marked = any(each.mark or (each.origin and each.origin[0].mark) for each in cells)
        found.append((start, start + old, start + old + marked))
        start += 1 + old + marked
    return found
