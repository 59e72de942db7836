"""The sheets Figures and Index."""

from ...dsl.evaluation.addresses import Address
from ...dsl.evaluation.spelling import spell_key
from .blocks import dimensions_title
from .calculation import Calculation
from .number_formats import number_format
from .references import resolved
from .sheets import Content, Part, Sheet, stored

_LONGEST_RULE, _MOST_LINKS = 400, 60_000


def write_figures(calculation: Calculation, sheet: Sheet) -> None:
    """The rows of figures.csv."""
    run = calculation.run
    sheet.line("figure", "key", "value", style="head left")
    sheet.widths, sheet.frozen = {0: 46, 1: 60, 2: 20}, (1, 0)
    for name, figure in run.program.listed.items():
        form = number_format("", figure.type)
        for positions, cell in run.cells(Address(figure, {})):
            index = tuple(positions[each] for each in figure.dims)
            spot = calculation.what_if_cells.get((figure.name, index)) or calculation.places[figure.name][index]
            row = sheet.line(name, spell_key(positions, run.data.members))
            value = stored(cell, figure.type, run.data.members)
            sheet.put(row, 2, Content(value, "", resolved(spot.text, sheet.name), form))


def write_index(calculation: Calculation) -> None:
    note = "Where each figure is, and the rule behind it. A name with a slash belongs to a step inside a method."
    sheet = calculation.sheets.add("Index", Part.LISTS, "Index", note)
    sheet.line("Figure", "Label", "Varies by", "Sheet", "Written in", "Rule", style="head left", gap=1)
    sheet.widths, sheet.frozen = {0: 46, 1: 40, 2: 30, 3: 24, 4: 36, 5: 120}, (sheet.end, 1)
    figures = [calculation.run.program.figures[name] for name, spots in calculation.places.items() if spots]
    for figure in sorted(figures, key=lambda each: (each.hidden, each.shown_name)):
        spot, span = min(calculation.places[figure.name].values()), figure.span
        rule = " ".join(span.text.split())
        rule = rule if len(rule) <= _LONGEST_RULE else f"{rule[:_LONGEST_RULE]}..."
        source = f"{span.source.name}, line {span.line}"
        row = sheet.line(figure.shown_name, figure.title, dimensions_title(figure.key), spot.sheet, source, rule)
        if row < _MOST_LINKS:
            sheet.links[row, 0] = spot
