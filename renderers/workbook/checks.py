"""The cells that say when changed inputs have taken the workbook outside what it can compute."""

from collections.abc import Iterable, Mapping

from attrs import define, field, frozen

from ...dsl.model.dimensions import YES_NO
from ...dsl.model.formulas import Aggregate, Apply, Constant, Formula, references
from ...dsl.model.graph import upstream
from ...dsl.model.program import Check, Figure, outer_span
from .areas import Index, at_of
from .blocks import key_title
from .calculation import Calculation
from .loops import LaidLoop
from .plan import must_be_plain
from .references import Spot, resolved, stretches
from .sheets import Content, Part, Sheet, Stored, stored
from .terms import quote

OK = "OK"
_RANGES_IN_A_TEST = 20


@frozen
class Group:
    """Some rows of the sheet Checks, which the cover sums up in one line."""

    title: str
    failure: str
    cells: list[Spot]
    grave: bool = True
    """Whether a failure means that numbers are wrong."""


@define
class Checks:
    calculation: Calculation
    sheet: Sheet = field(init=False)
    groups: list[Group] = field(factory=list)
    _copies: Sheet | None = None

    def write(self) -> None:
        calculation = self.calculation
        note = "Each should say OK. The cover sums them up."
        self.sheet = calculation.sheets.add("Checks", Part.CHECKS, "Checks", note)
        self.sheet.widths = {0: 90, 1: 16}
        self.group("Inputs hold values of the right kind", "BAD INPUT", self._input_tests())
        self.group("Inputs that shape the workbook are as they were", "CHANGED", self._fixed_tests())
        self.group("Every figure can be computed", "ERRORS", self._error_tests())
        checks, calculation.translator.owner = calculation.run.program.checks, None
        for grave, title in ((True, "What the rules require"), (False, "What the rules warn of")):
            kinds = ("require", "ensure") if grave else ("warn",)
            tests = (test for each in checks if each.kind in kinds and (test := self._rule_test(each)))
            self.group(title, "FAILS" if grave else "WARNING", tests, grave)

    def group(self, title: str, failure: str, tests: Iterable[tuple[str, str, bool]], grave: bool = True) -> list[Spot]:
        """Each test is a description, a formula that is yes if all is well, and whether it is so now."""
        sheet, cells = self.sheet, list[Spot]()
        for text, formula, holds in tests:
            if not cells:
                sheet.line(title, style="section", gap=1)
            row = sheet.line(text, style="label wrap")
            cells.append(put_flag(sheet, row, 1, formula, holds, failure))
        if cells:
            self.groups.append(Group(title, failure, cells, grave))
        return cells

    def _input_tests(self) -> Iterable[tuple[str, str, bool]]:
        """A spreadsheet reads an emptied cell as 0, skips a text, and never looks at a cell that was absent."""
        inputs, run = self.calculation.inputs, self.calculation.run
        typed = [(run.program.figures[name], list(spots.values())) for name, spots in inputs.typed.items()]
        for figure, spots in [*typed, *((each.address.figure, [spot]) for each, spot in inputs.settings)]:
            if not spots or figure.name in self.calculation.plan.fixed:
                continue
            in_columns = sorted(spots, key=lambda each: (each.column, each.row))
            ranges = [each for (each,) in stretches(in_columns)]
            if figure.type.dimension:
                ranges = [each.text for each in in_columns]
            elif figure.kind != "rule" and len(self.calculation.places[figure.name]) == len(spots):
                ranges = [self._extent(figure, spots)]
            for start in range(0, len(ranges), _RANGES_IN_A_TEST):
                part = ranges[start : start + _RANGES_IN_A_TEST]
                count = len(spots) if len(part) == len(ranges) else "+".join(f"ROWS({r})*COLUMNS({r})" for r in part)
                valid = "+".join(self._valid(figure, each) for each in part)
                text = f"{figure.title} ({figure.shown_name}) is {figure.type} in the same cells as before"
                yield text, f"AND({valid}={count},COUNTA({','.join(part)})={count})", True

    def _error_tests(self) -> Iterable[tuple[str, str, bool]]:
        """The engine stops at a fault in a named figure, or at a gap that its rule does not allow."""
        calculation, by_sheet = self.calculation, dict[str, list[Spot]]()
        for name, spots in calculation.places.items():
            if calculation.run.program.figures[name].strict and spots:
                by_sheet.setdefault(next(iter(spots.values())).sheet, []).extend(_corners(spots.values()))
        for sheet, corners in by_sheet.items():
            ranges = [first.to(last) for first, last in zip(corners[::2], corners[1::2], strict=True)]
            for start in range(0, len(ranges), 3 * _RANGES_IN_A_TEST):
                test = f"ISNUMBER(SUM({','.join(ranges[start : start + 3 * _RANGES_IN_A_TEST])}))"
                yield f"No figure on the sheet {sheet} is an error{', continued' * bool(start)}", test, True

    def _extent(self, figure: Figure, spots: list[Spot]) -> str:
        """An input's cells with the blanks among them, and those above and below that its table has rows for."""
        first, last = _corners(spots)
        cells = self.calculation.sheets.named(first.sheet).cells

        def is_blank_row(row: int) -> bool:
            keyed = (row, 0) in cells and cells[row, 0].style == "label"
            return bool(figure.dims) and keyed and (row, first.column) not in cells

        while is_blank_row(first.row - 1):
            first = first._replace(row=first.row - 1)
        while is_blank_row(last.row + 1):
            last = last._replace(row=last.row + 1)
        return first.to(last)

    def _valid(self, figure: Figure, cells: str) -> str:
        """How many cells of a range hold a value of the figure's type. Members are tried one cell at a time."""
        if dimension := figure.type.dimension:
            # MATCH would ignore capitals, and read wildcards.
            return f"SUMPRODUCT(--EXACT({self.calculation.inputs.members_range(dimension)},{cells}))"
        if figure.type.kind == "yes/no":
            return f"SUMPRODUCT(ISNUMBER({cells}*1)*NOT(ISBLANK({cells})))"
        return f"COUNTA({cells})" if figure.type.kind == "text" else f"COUNT({cells})"

    def _fixed_tests(self) -> Iterable[tuple[str, str, bool]]:
        calculation, program = self.calculation, self.calculation.run.program
        behind = upstream(program.graph, calculation.plain) if calculation.plain else set()
        behind |= {program.figures[name].copy_of for name in behind if name in program.figures}
        for name, spots in calculation.inputs.typed.items():
            if spots and (name in calculation.plan.fixed or name in behind):
                why = "plain values rest on it" if name in behind else "it says which keys go together"
                yield self._unchanged(program.figures[name], spots, why)
        for name, cells in calculation.repeated.items():
            spots = {index: spot for index, spot in calculation.places.get(name, {}).items() if index in cells}
            if spots:
                yield self._unchanged(program.figures[name], spots, "a rerun repeats it", cells)
        for override, spot in calculation.inputs.settings:
            if override.address.figure.name in behind:
                value = calculation.sheets.named(spot.sheet).cells[spot[1:]].value
                copy = self.copy(override.cell, "", spot.text, value)
                yield f"The what-if on {override.cell}: plain values rest on it", copy.text, True
        for name, spots_of_tiers in calculation.inputs.tier_cells.items() if behind else ():
            cells_now = calculation.inputs.constants.sheet.cells
            copies = [self.copy(name, "", spot.text, cells_now[spot[1:]].value) for spot in spots_of_tiers]
            yield f"The tiers {name}: plain values may rest on them", f"AND({copies[0].to(copies[-1])})", True

    def _unchanged(
        self, figure: Figure, spots: Mapping[Index, Spot], why: str, written: Mapping[Index, float] | None = None
    ) -> tuple[str, str, bool]:
        calculation, copies = self.calculation, []
        for index, spot in spots.items():
            key = key_title(calculation.run.data.members, figure.key, at_of(figure.dims, index))
            value = calculation.sheets.named(spot.sheet).cells[spot[1:]].value
            if written:
                value = stored(written[index], figure.type, calculation.run.data.members)
            copies.append(self.copy(figure.shown_name, key, spot.text, value, written is not None))
        test = f"AND({copies[0].to(copies[-1])})"
        if figure.kind == "data":
            test = f"AND({test},COUNTA({Spot.to(*_corners(spots.values()))})={len(spots)})"
        return f"{figure.title} ({figure.shown_name}): {why}", test, True

    def copy(self, name: str, key: str, formula: str, value: Stored, may_go: bool = False) -> Spot:
        """Keep a value as it is now, and give a cell that says whether the formula still has it."""
        if self._copies is None:
            note = "The values that the layout rests on, as they were when the workbook was written."
            self._copies = self.calculation.sheets.add("As written", Part.LISTS, "As written", note)
            self._copies.line("Figure", "Key", "Value", "Unchanged", style="head left", gap=1)
            self._copies.widths = {0: 36, 1: 50, 2: 16, 3: 12}
        sheet = self._copies
        row = sheet.line(name, key)
        kept = sheet.put(row, 2, Content("" if value == "#N/A" else value)).text
        if isinstance(value, float):
            test = f"IFERROR(ABS(({formula})-{kept})<=1E-12*ABS({kept}),FALSE)"
        else:
            test = f"ISERROR({formula})" if value == "#N/A" else f"EXACT({formula},{kept})"
        test = f'OR({formula}="",{test})' if may_go else test
        return sheet.put(row, 3, Content(True, "", resolved(test, sheet.name)))

    def _rule_test(self, check: Check) -> tuple[str, str, bool] | None:
        """None for a check that no input can upset."""
        calculation, condition = self.calculation, check.condition
        skipped = calculation.plan.left_out.intersection(references(condition))
        if (
            skipped
            or check.accepted
            or (condition.dims and (check.subject or (check.kind == "warn" and check.span.source.library)))
            or must_be_plain(calculation.run, (), condition)
        ):
            return None
        translator = calculation.translator
        yes = Constant((), YES_NO, check.span, 1.0, "yes")
        node: Formula = Apply(condition.dims, YES_NO, condition.span, "else", (condition, yes))
        node = Aggregate((), YES_NO, check.span, "all", node, node.dims) if node.dims else node
        term = translator.part(node, {}, ())
        if term is None or term.known == 1:
            return None
        site = outer_span(check)
        text = f"{check.message or ' '.join(condition.span.text.split())} ({site.source.name}, line {site.line})"
        formula = term.text
        return text, f"IFERROR({formula},TRUE)" if check.lenient else formula, translator.now(node, {}) != 0


def put_flag(sheet: Sheet, row: int, column: int, test: str, holds: bool, failure: str) -> Spot:
    formula = f"IF(IFERROR({test},FALSE),{quote(OK)},{quote(failure)})"
    sheet.alarms.append((row, column))
    return sheet.put(row, column, Content(OK if holds else failure, "flag", resolved(formula, sheet.name)))


def loop_test(laid: LaidLoop) -> str:
    """An inner loop that has not ended gives errors, which reach this one."""
    return f"AND({laid.ended[0].to(laid.ended[-1])})" if laid.ended else "TRUE"


def _corners(spots: Iterable[Spot]) -> tuple[Spot, Spot]:
    """Of the smallest range that holds these cells."""
    sheets, rows, columns = zip(*spots, strict=True)
    return Spot(sheets[0], min(rows), min(columns)), Spot(sheets[0], max(rows), max(columns))
