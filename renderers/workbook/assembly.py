"""The stages of making a workbook, in order."""

from collections.abc import Callable

import numpy as np

from ...dsl.evaluation.run import Run
from ...dsl.guard import guarded
from ..book.cells import Reader
from ..book.model import Book
from .calculation import Calculation
from .checks import Checks
from .cover import write_cover
from .exhibits import write_exhibits
from .listings import write_figures, write_index
from .passes import write_workings
from .plan import make_plan
from .printed import Printed
from .sheets import Part, Sheet, Sheets
from .staleness import page_tests
from .writer import write_file

Progress = Callable[[str], None]


def workbook_bytes(run: Run, book: Book, progress: Progress | None = None) -> bytes:
    """`progress` is told of each stage as it begins."""
    tell = progress or (lambda _: None)
    with guarded(pause_collector=True), np.errstate(all="ignore"):
        sheets = _sheets(run, book, tell)
        tell("Writing the workbook")
        return write_file(sheets, book.title)


def _sheets(run: Run, book: Book, tell: Progress) -> list[Sheet]:
    sheets = Sheets()
    cover, figures = sheets.add("Cover", Part.COVER), sheets.add("Figures", Part.LISTS)
    tell("Making the workbook's formulas")
    calculation = Calculation(run, make_plan(run), sheets)
    calculation.lay_out()
    checks = Checks(calculation)
    checks.write()
    write_figures(calculation, figures)
    write_index(calculation)
    tell("Laying out the workbook's exhibits")
    printed = Printed(calculation, Reader(run))
    write_exhibits(printed, book, cover)
    title = "The exhibits have the rows, order and headings that these inputs call for"
    checks.group(title, "MAY DIFFER", page_tests(checks, printed), grave=False)
    tell("Laying out the workbook's loops")
    write_workings(calculation.translator.area, run.data.members)
    for sheet in sheets.all:
        optional = sheet.part in (Part.LOOPS, Part.WORKINGS, Part.CHECKS)
        if optional and not any(each.formula for each in sheet.cells.values()):
            sheets.remove(sheet)
    write_cover(cover, calculation, book, checks.groups)
    for sheet in sheets.all:
        for place, content in sheet.cells.items() if sheet.part != Part.EXHIBITS else ():
            if content.style not in ("", "label", "input") and isinstance(content.value, str):
                sheet.fit(*place)
    return sheets.all
