"""The stages of making a workbook, in order."""

from collections.abc import Callable

import numpy as np

from ...dsl import limits
from ...dsl.evaluation.run import Run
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
from .sheets import Part, Sheets
from .staleness import page_tests
from .writer import write_file


def workbook_bytes(run: Run, book: Book, progress: Callable[[str], None] | None = None) -> bytes:
    """`progress` is told of each stage as it begins."""
    tell = progress or (lambda _: None)
    sheets = Sheets()
    cover, figures = sheets.add("Cover", Part.COVER), sheets.add("Figures", Part.LISTS)
    with np.errstate(all="ignore"), limits.deep_recursion():
        tell("Writing the workbook's formulas")
        calculation = Calculation(run, make_plan(run), sheets)
        calculation.lay_out()
        checks = Checks(calculation)
        checks.write()
        write_figures(calculation, figures)
        write_index(calculation)
        tell("Laying out the workbook's exhibits")
        calculation.translator.owner = None
        printed = Printed(calculation, Reader(run))
        write_exhibits(printed, book, cover)
        title = "The exhibits have the rows, order and headings that these inputs call for"
        checks.group(title, "MAY DIFFER", page_tests(checks, printed), grave=False)
        tell("Laying out the passes of loops")
        workings = calculation.translator.scope
        write_workings(workings, run.data.members)
    for sheet in sheets.all:
        if sheet.part in (Part.LOOPS, Part.WORKINGS, Part.CHECKS) and not any(
            each.formula for each in sheet.cells.values()
        ):
            sheets.remove(sheet)
    write_cover(cover, calculation, book, checks.groups)
    tell("Writing the workbook's cells")
    return write_file(sheets.all, book.title, tell)
