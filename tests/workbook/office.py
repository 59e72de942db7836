"""Recalculating a workbook in headless LibreOffice, and reading it as someone outside the project would."""

import csv
import html
import io
import math
import re
import shutil
import subprocess
import zipfile
from datetime import date
from functools import cached_property, lru_cache
from itertools import groupby

import pytest
from ratewright.dsl.evaluation.spelling import to_python
from ratewright.dsl.model.cells import date_of
from ratewright.dsl.model.periods import read_period
from ratewright.renderers.book.layout import build_book
from ratewright.renderers.book.model import Paragraph, PrintedTable, plain
from ratewright.renderers.figures import listed_cells
from ratewright.renderers.workbook import workbook_bytes

SOFFICE = shutil.which("soffice")
needs_office = pytest.mark.skipif(not SOFFICE, reason="LibreOffice is not installed")

_BASIC = """<?xml version="1.0" encoding="UTF-8"?>
<script:module xmlns:script="http://openoffice.org/2000/script" script:name="Module1" script:language="StarBasic">
Function Given(name, value)
  Dim p As New com.sun.star.beans.PropertyValue
  p.Name = name : p.Value = value : Given = p
End Function
Sub Dump(doc, sheet, url, shown)
  doc.storeToURL(url, Array(Given("FilterName", "Text - txt - csv (StarCalc)"), _
    Given("FilterOptions", "44,34,76,1,,1033,false,true," + shown + ",false,false," + CStr(sheet))))
End Sub
Sub Main
  On Error GoTo Done
%s
Done:
  StarDesktop.terminate()
End Sub
</script:module>"""


class Workbook:
    def __init__(self, run):
        self.run, self.book = run, build_book(run)
        self.bytes = workbook_bytes(run, self.book)
        self.zip = zipfile.ZipFile(io.BytesIO(self.bytes))
        found = re.findall(r'<sheet name="([^"]*)"', self.zip.read("xl/workbook.xml").decode())
        self.names = [html.unescape(each) for each in found]

    def xml(self, sheet):
        return self.zip.read(f"xl/worksheets/sheet{self.names.index(sheet) + 1}.xml").decode()

    @cached_property
    def exhibits(self):
        """The pages on each exhibit's sheet."""
        pages = [list(group) for _, group in groupby(self.book.pages, lambda each: each.label)]
        first = max(at for at, name in enumerate(self.names) if name in ("Cover", "Inputs", "Constants")) + 1
        return dict(zip(self.names[first:], pages, strict=False))

    @cached_property
    def references(self):
        """The formula in each row of Figures, by figure and key."""
        formulas = map(html.unescape, re.findall(r"<f>([^<]*)</f>", self.xml("Figures")))
        return dict(zip(expected(self.run), formulas, strict=True))

    def place(self, cell):
        """The sheet and address that Figures points at, for a cell written as for --set."""
        name, _, key = cell.rstrip("]").partition("[")
        sheet, _, address = self.references[name, key.replace(",", ";")].rpartition("!")
        return sheet.strip("'"), address

    def poisoned(self):
        """The file with a wrong number cached in every formula."""
        output = io.BytesIO()
        with zipfile.ZipFile(output, "w") as copy:
            for name in self.zip.namelist():
                content = self.zip.read(name)
                if name.startswith("xl/worksheets/sheet"):
                    content = re.sub(rb' t="(?:str|b|e)"><f', b"><f", content)
                    content = re.sub(rb"</f><v>[^<]*</v>", b"</f><v>-777</v>", content)
                copy.writestr(name, content)
        return output.getvalue()


def recalculate(folder, jobs, as_shown=False):
    """Load each workbook with poisoned values, recalculate it, and try each of its changes in turn.

    `jobs` holds (workbook, changes, sheets). A change maps cells, written as for --set or as (sheet, address), to
    values; or is None, to skip the recalculation. The result has the rows of the sheets for each change of each job:
    the values in full or, for the sheets that are `as_shown` (True for all), the text that they display.
    """
    lines = []
    for number, (book, changes, sheets) in enumerate(jobs):
        (path := folder / f"{number}.xlsx").write_bytes(book.poisoned())
        lines.append(
            f'doc = StarDesktop.loadComponentFromURL("{path.as_uri()}", "_blank", 0, Array(Given("Hidden", True)))'
        )
        first = next(step for step, change in enumerate(changes) if change is not None)
        for step, change in enumerate(changes):
            cells = [book.place(each) if isinstance(each, str) else each for each in change or ()]
            cells = [f'doc.Sheets.getByName("{sheet}").getCellRangeByName("{address}")' for sheet, address in cells]
            lines += ["doc.calculateAll()"] * (step == first)
            for at, (cell, value) in enumerate(zip(cells, (change or {}).values(), strict=True)):
                lines += [f"old{at} = {cell}.Formula", f"{cell}.{_assignment(value)}"]
            url = (folder / f"{number}-{step}.csv").as_uri()
            for each in sheets:
                shown = str(as_shown is True or each in (as_shown or ())).lower()
                lines.append(f'Dump(doc, {book.names.index(each) + 1}, "{url}", "{shown}")')
            if step < len(changes) - 1:
                lines += [f"{cell}.Formula = old{at}" for at, cell in enumerate(cells)]
        lines.append("doc.close(True)")
    command = [SOFFICE, f"-env:UserInstallation={(folder / 'profile').as_uri()}", "--headless", "--norestore"]
    subprocess.run([*command, "--terminate_after_init"], check=True, capture_output=True, timeout=300)
    module = folder / "profile" / "user" / "basic" / "Standard" / "Module1.xba"
    module.write_text(_BASIC % html.escape("\n".join(lines), quote=False), encoding="utf-8")
    subprocess.run([*command, "macro:///Standard.Module1.Main"], check=True, capture_output=True, timeout=900)
    return [
        [{each: _rows(folder / f"{number}-{step}-{each}.csv") for each in sheets} for step in range(len(changes))]
        for number, (_, changes, sheets) in enumerate(jobs)
    ]


def _assignment(value):
    if isinstance(value, str):
        return f'String = "{value}"' if value else 'Formula = ""'
    return f"Value = {(value - date(1899, 12, 30)).days if isinstance(value, date) else float(value)!r}"


def _rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


@lru_cache(maxsize=2)
def expected(run):
    members = run.data.members
    return {(name, key): to_python(cell, figure.type, members) for name, figure, key, cell in listed_cells(run)}


def agrees(text, value):
    if isinstance(value, bool):
        return text in (("TRUE", "1", "yes") if value else ("FALSE", "0", "no"))
    if isinstance(value, date):
        return text in (str(value), f"{value:%m/%d/%Y}")
    if not isinstance(value, float):
        period = read_period(value or "")
        return text == (value or "") or bool(period and agrees(text, date_of(period[0])))
    try:
        return math.isclose(number(text), value, rel_tol=1e-9, abs_tol=1e-11)
    except ValueError:
        return False


def number(text):
    return float(text[:-1]) / 100 if text.endswith("%") else float(text.replace("$", ""))


def differences(sheets, run):
    """The rows of Figures that do not hold the run's value. A cell that the run lacks must be empty."""
    values = expected(run)
    rows = [(name, key, text, values.get((name, key))) for name, key, text in sheets["Figures"][1:]]
    return [row for row in rows if not agrees(*row[2:])]


def cover_line(sheets, start):
    return next(row[1] for row in sheets["Cover"] if row[0].startswith(start))


def printed_lines(page):
    """The texts of each row, note and paragraph that a page prints."""
    for block in page.blocks:
        if isinstance(block, PrintedTable):
            for row in block.rows:
                texts = [
                    each
                    for cell in row.cells[block.stubs :]
                    for each in (cell.old and cell.old.text, cell.text, cell.mark)
                ]
                yield [each for each in texts if each]
            yield from ([plain(each)] for each in (block.caption, *block.notes))
        elif isinstance(block, Paragraph):
            whole = [f"{block.marker} {plain(block.text)}".strip()]
            yield from [[plain(cell) for cell in row] for row in block.rows] or [whole]


def unlike_the_pages(book, sheets):
    """Each printed row or sentence that its sheet does not display, cell for cell and in the same order."""
    found = []
    for name, pages in book.exhibits.items():
        rows, at = [[each.strip() for each in row if each.strip()] for row in sheets[name]], 0
        for line in (line for page in pages for line in printed_lines(page)):
            if line := [each.strip() for each in line if each.strip()]:
                match = next((n for n in range(at, min(at + 60, len(rows))) if rows[n][-len(line) :] == line), None)
                found += [(name, at, " | ".join(line), rows[at : at + 2])] if match is None else []
                at = at if match is None else match + 1
    return found
