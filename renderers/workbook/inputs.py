"""The sheets that a user may change: data, constants, selections, tiers and what-ifs."""

import math
from itertools import product

import numpy as np
from attrs import define, field

from ...dsl.evaluation.addresses import Override
from ...dsl.evaluation.run import Run
from ...dsl.model.dimensions import NUMBER, Dimension, Type
from ...dsl.model.formulas import Cases, Round, Tiers, walk
from ...dsl.model.program import Figure
from . import terms as t
from .areas import Index
from .blocks import Tables, dimensions_title
from .number_formats import number_format
from .plan import Plan
from .references import Spot
from .sheets import Content, Part, Sheet, Sheets, stored
from .terms import NOTHING, Term
from .translator import Translator


def existing(run: Run, name: str) -> dict[Index, float]:
    """A figure's cells in the run."""
    array = run.array(name)
    found = ~np.isnan(array)
    return dict(zip(map(tuple, np.argwhere(found).tolist()), array[found].tolist(), strict=True))


@define
class Inputs:
    run: Run
    plan: Plan
    sheets: Sheets
    typed: dict[str, dict[Index, Spot]] = field(factory=dict)
    """The cells that hold a typed value, by figure."""
    reserved: dict[str, dict[Index, Spot]] = field(factory=dict)
    """The places of constants and selections. Some cells of those may turn out to be formulas."""
    settings: list[tuple[Override, Spot]] = field(factory=list)
    """The what-ifs on rules, and their cells."""
    tier_cells: dict[str, list[Spot]] = field(factory=dict)
    constants: Tables = field(init=False)
    _lists: Sheet | None = None
    _ranges: dict[Dimension, str] = field(factory=dict)

    def write(self, translator: Translator) -> None:
        self._write_data(translator)
        note = "Change any blue cell. A grey one shapes the workbook, and changing it raises a flag on the cover."
        self.constants = Tables(self.sheets.add("Constants", Part.INPUTS, "Constants", note), self.run.data.members)
        self._write_what_ifs(translator)
        figures = [each for each in self.run.program.figures.values() if not each.copy_of]
        figures.sort(key=lambda each: (each.site.source.name, each.site.start))
        figures = [each for each in figures if each.name not in self.plan.left_out]
        reviews = sorted({each.origin.review for each in figures})
        for review, (kind, title) in product(reviews, (("constant", "Constants"), ("selection", "Selections"))):
            chosen = [each for each in figures if each.kind == kind and each.origin.review == review]
            if chosen:
                self.constants.section(title + _of_review(review))
            for figure in sorted(chosen, key=lambda each: bool(each.dims)):
                cells = list(existing(self.run, figure.name))
                self.reserved[figure.name] = self.constants.place(figure, cells, _reasons(figure))
        self._write_tiers(translator)

    def put(self, sheet: Sheet, spot: Spot, figure: Figure, cell: float) -> None:
        style = "fixed" if figure.name in self.plan.fixed else "input"
        self._put(sheet, spot, cell, figure.type, figure.show, style)

    def _put(self, sheet: Sheet, spot: Spot, cell: float, kind: Type, show: str = "", style: str = "input") -> None:
        form = "@" if kind.kind in ("text", "member") else number_format(show, kind)
        value = stored(cell, kind, self.run.data.members)
        long = isinstance(value, str) and len(value) > 16
        # A blank cell would read as 0, so an empty text, such as a slot to fill, is written as a formula.
        formula = NOTHING if value == "" and kind.kind == "text" else ""
        sheet.put(spot.row, spot.column, Content(value, style + " wrap" * long, formula, "" if formula else form))

    def term(self, figure: Figure, spot: Spot, cell: float) -> Term:
        known = cell if figure.name in self.plan.fixed else None
        return Term("", known=known, clean=True, integer=figure.type.kind == "date").at(spot)

    def _write_data(self, translator: Translator) -> None:
        run, tables = self.run, None
        for table in sorted(run.program.tables.values(), key=lambda each: (each.span.source.name, each.span.start)):
            figures = [run.program.figures[column.figure] for column in table.columns]
            if table.rows not in self.plan.left_out:
                translator.cells[table.rows] = dict.fromkeys(existing(run, table.rows), t.YES)
            if not (figures := [each for each in figures if each.name not in self.plan.left_out]):
                continue
            note = "The review's data. Change any blue cell, but leave none empty and fill no empty one."
            tables = tables or Tables(self.sheets.add("Inputs", Part.INPUTS, "Inputs", note), run.data.members)
            notes = [f"{'Backed out of printed results. ' * c.backed_out}{c.note}" for c in table.columns if c.note]
            origin = run.data.provenance[table.name]
            title = f"{origin.file}{', sheet ' * bool(origin.sheet)}{origin.sheet}"
            tables.section(title + _of_review(figures[0].origin.review), list(dict.fromkeys(notes)))
            columns = {figure: existing(run, figure.name) for figure in figures}
            for figure, cells in sorted(columns.items(), key=lambda each: -len(each[1])):
                spots = self.typed[figure.name] = tables.place(figure, list(cells))
                for index, cell in cells.items():
                    self.put(tables.sheet, spots[index], figure, cell)
                translator.cells[figure.name] = {i: self.term(figure, spots[i], cell) for i, cell in cells.items()}

    def _write_what_ifs(self, translator: Translator) -> None:
        """A what-if on an input is just that input's value. One on a rule needs a cell."""
        sheet = self.constants.sheet
        for override in self.run.overrides:
            address, figure = override.address, override.address.figure
            if math.isnan(override.value):
                translator.what_ifs.append(None)
            elif figure.kind != "rule":
                translator.what_ifs.append(translator.literal(override.value, figure.type))
            else:
                if not self.settings:
                    self.constants.section("What-ifs", ["These stand in place of what the rules would give."])
                spot = Spot(sheet.name, sheet.line(address.text(self.run.data.members), style="label wrap"), 1)
                self._put(sheet, spot, override.value, figure.type, figure.show)
                self.settings.append((override, spot))
                translator.what_ifs.append(Term("", clean=True).at(spot))

    def _write_tiers(self, translator: Translator) -> None:
        program, sheet = self.run.program, self.constants.sheet
        formulas = [part for each in program.figures.values() for part in (each.formula, each.covers)]
        nodes = walk(*formulas, *(check.condition for check in program.checks))
        used = {node.step.name: node.step for node in nodes if isinstance(node, Round) and isinstance(node.step, Tiers)}
        for name, tiers in sorted(used.items()):
            self.constants.section(f"Rounding tiers: {name}")
            sheet.line("", "From a size of", "Step", style="head")
            bounds, steps = [], []
            for number, (bound, step) in enumerate(zip((0.0, *tiers.bounds), tiers.steps, strict=True), 1):
                row = sheet.line(f"Tier {number}", style="label")
                bounds.append(Spot(sheet.name, row, 1))
                steps.append(Spot(sheet.name, row, 2))
                self._put(sheet, bounds[-1], bound, NUMBER, style="input" if number > 1 else "")
                self._put(sheet, steps[-1], step, NUMBER)
            self.tier_cells[name] = [*bounds, *steps]
            translator.tiers[name] = bounds[0].to(bounds[-1]), steps[0].to(steps[-1])

    def members_range(self, dimension: Dimension) -> str:
        """The list starts in the first row, so that a member's row is its place. Its heading is beside it."""
        if dimension not in self._ranges:
            sheet = self._lists = self._lists or self.sheets.add("Members", Part.LISTS)
            column, members = 2 * len(self._ranges) + 1, self.run.data.members
            sheet.widths |= {column - 1: 22, column: 14}
            sheet.put(0, column - 1, Content(dimensions_title((dimension,)), "head"))
            for row, cell in enumerate(members[dimension].values.tolist()):
                self._put(sheet, Spot(sheet.name, row, column), cell, dimension.type, style="")
            last = Spot(sheet.name, max(len(members[dimension]) - 1, 0), column)
            self._ranges[dimension] = Spot(sheet.name, 0, column).to(last)
        return self._ranges[dimension]


def _of_review(prefix: str) -> str:
    """What tells the inputs of a review that this one reads from its own."""
    return f", of the review read as {prefix.rstrip('.')}" if prefix else ""


def _reasons(figure: Figure) -> list[str]:
    branches = [branch for node in walk(figure.formula) if isinstance(node, Cases) for branch in node.branches]
    return [
        *filter(None, [figure.reason]),
        *(f"{e.heading.text}: {e.reason}" for e in branches if e.heading and e.reason),
    ]
