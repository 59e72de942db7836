"""The first sheet: whether the workbook can be trusted as it stands, and how to read it."""

from collections.abc import Sequence

from ...dsl.diagnostics import counted
from ...dsl.version import VERSION
from ..book.model import Book
from .calculation import Calculation
from .checks import OK, Group, loop_test, put_flag
from .number_formats import default_show, number_format
from .on_sheet import cleared
from .plan import has_no_formula
from .references import Spot, resolved
from .sheets import Content, Part, Sheet, stored
from .terms import Term, quote

STATUS = (3, 1)
"""The cell that sums up every flag that bears on the numbers."""
_GUIDE = (
    ("input", "An input", "Change it, and all else follows. Inputs are on the sheets Inputs and Constants."),
    ("fixed", "A fixed input", "It says which keys go together. Change it in the review, and run that again."),
    ("", "A formula", "An empty one is absent, which is not zero. An error is a value that the rules would refuse."),
    ("plain", "A plain value", "It was computed by Ratewright, and does not follow the inputs."),
)
_PURPOSES = {
    "Inputs": "The data",
    "Constants": "Constants, selections and rounding tiers",
    "Workings": "Parts of long formulas",
    "Checks": "The tests behind the flags above",
    "Figures": "Every named figure, as in figures.csv",
    "Index": "The place and the rule of each figure",
    "Members": "The keys that lookups search",
    "Charts": "The values that charts draw",
    "As written": "The values that the layout rests on",
}


def live_cells(calculation: Calculation) -> tuple[int, int]:
    """How many cells of figures outside loops are formulas, and how many are computed in all."""
    typed = sum(map(len, calculation.inputs.typed.values()))
    computed = sum(map(len, calculation.places.values())) - typed
    return computed - sum(calculation.plain.values()), computed


def write_cover(sheet: Sheet, calculation: Calculation, book: Book, groups: Sequence[Group]) -> None:
    sheet.widths = {0: 62, 1: 18, 2: 74}
    sheet.line(book.title, style="title")
    sheet.line(" · ".join([*book.details.values(), f"Written by Ratewright {VERSION}"]), style="note")
    sheet.line("State of the workbook", style="subsection", gap=1)
    if book.departures:
        sheet.line("This is not the review as filed", style="section", gap=1)
        for text in book.departures:
            sheet.line(text, style="warning")
    _headlines(sheet, calculation, book)
    flags = [*_loops(sheet, calculation), *_groups(sheet, calculation, groups)]
    test = f"COUNTIF({flags[0].to(flags[-1])},{quote(OK)})={len(flags)}" if flags else "TRUE"
    put_flag(sheet, *STATUS, test, True, "DO NOT RELY ON IT")
    _groups(sheet, calculation, groups, grave=False)
    if book.accepted:
        sheet.line("Accepted warnings", style="section", gap=1)
    for message, reason in book.accepted:
        sheet.put(sheet.line(message, style="label wrap"), 2, Content(reason, "remark wrap"))
    _liveness(sheet, calculation)
    sheet.line("How to read it", style="section", gap=1)
    for style, name, meaning in _GUIDE:
        row = sheet.line(name, style="label")
        sheet.put(row, 1, Content(1.25, style))
        sheet.put(row, 2, Content(meaning, "remark"))
    row = sheet.line("Rounding", style="label")
    sheet.put(row, 2, Content("A ROUND to many decimals only clears binary noise. So does 1E-13 in a test.", "remark"))
    sheet.line("Sheets", style="section", gap=1)
    for each in calculation.sheets.all[1:]:
        row = sheet.line(each.name)
        sheet.links[row, 0] = Spot(each.name, 0, 0)
        purpose = _PURPOSES.get(each.name) if each.part != Part.EXHIBITS else None
        sheet.put(row, 1, Content(purpose or each.title, "remark"))


def _headlines(sheet: Sheet, calculation: Calculation, book: Book) -> None:
    if book.headlines:
        sheet.line("Headline figures", style="section", gap=1)
    for title, cell in book.headlines:
        kind, spot = calculation.run.program.figures[cell.figure].type, calculation.places[cell.figure][cell.positions]
        value = stored(cell.value, kind, calculation.run.data.members)
        form, term = number_format(cell.format or default_show(cell.text), kind), Term(spot.text)
        if kind.kind == "number" and isinstance(value, float) and form:
            term, value = cleared(term._replace(guard=(f'{spot.text}<>""',)), form, value)
        content = Content(value, "bold right", resolved(term.whole, sheet.name), form)
        sheet.put(sheet.line(title, style="label wrap"), 1, content)


def _loops(sheet: Sheet, calculation: Calculation) -> list[Spot]:
    flags = []
    if calculation.loops:
        sheet.line("Loops have settled", style="section", gap=1)
    for laid in calculation.loops:
        row, area = sheet.line(laid.title, style="label wrap"), laid.area
        flags.append(put_flag(sheet, row, 1, loop_test(laid), True, "NOT SETTLED"))
        text = f"{counted(laid.needed, 'pass', 'passes')} as written, of {area.passes:,} on the sheet {area.sheet.name}"
        if not calculation.translator.area.frames[0].passes_made(laid.loop, {})[1]:
            text += "; the rules let the last pass stand"
        sheet.put(row, 2, Content(text + "; with its inner loops" * bool(area.inner), "remark"))
    return flags


def _groups(sheet: Sheet, calculation: Calculation, groups: Sequence[Group], grave: bool = True) -> list[Spot]:
    flags = []
    if chosen := [each for each in groups if each.grave == grave]:
        sheet.line("Checks" if grave else "Notices, which leave the numbers right", style="section", gap=1)
    for group in chosen:
        row, (first, *_, last) = sheet.line(group.title, style="label wrap"), (group.cells[0], *group.cells)
        cells = calculation.sheets.named(first.sheet).cells
        holds = all(cells[each[1:]].value == OK for each in group.cells)
        test = f"COUNTIF({first.to(last)},{quote(OK)})={len(group.cells)}"
        flags.append(put_flag(sheet, row, 1, test, holds, group.failure))
        sheet.put(row, 2, Content(f"{counted(len(group.cells), 'test')} on the sheet {first.sheet}", "remark"))
    return flags


def _liveness(sheet: Sheet, calculation: Calculation) -> None:
    live, computed = live_cells(calculation)
    sheet.line("What is live", style="section", gap=1)
    row = sheet.line("Share of computed cells that are live formulas", style="label")
    sheet.put(row, 1, Content(live / computed if computed else 1.0, "bold", "", "0.0%"))
    sheet.put(row, 2, Content(f"{live:,} of {computed:,}, not counting passes and workings", "remark"))
    plain = {name: count for name, count in calculation.plain.items() if count}
    if calculation.plain_printed:
        row = sheet.line("Records shown on the exhibits")
        sheet.put(row, 1, Content(counted(calculation.plain_printed, "plain value"), "plain right"))
    elif not plain:
        sheet.line("No computed cell is a plain value.", style="label")
    for name, count in plain.items():
        figure = calculation.run.program.figures[name]
        row = sheet.line(f"{figure.title} ({figure.shown_name})")
        sheet.links[row, 0] = min(calculation.places[name].values())
        sheet.put(row, 1, Content(counted(count, "plain value"), "plain right"))
        why = (
            "by sorting cells or fitting a model"
            if has_no_formula(figure.formula)
            else "from too many records or cells to lay out"
        )
        sheet.put(row, 2, Content(f"Computed {why}", "remark"))
