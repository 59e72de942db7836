"""Laying out a run's steps, in the order of their evaluation."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import product
from pathlib import PurePosixPath

from attrs import define, field

from ...dsl.evaluation.run import Run
from ...dsl.model import formulas as f
from ...dsl.model.graph import upstream
from ...dsl.model.printing import adjustments
from ...dsl.model.program import Figure, Loop, Recurrence, Step, outer_span, step_names
from . import aggregates, arithmetic, lookups
from . import terms as t
from . import translator as simple
from .areas import Area, Index, Values, WorkingRow, at_of, cell_of
from .blocks import Tables
from .inputs import Inputs, existing
from .loops import LaidLoop, lay_loop
from .number_formats import number_format
from .plan import Plan
from .references import Spot, resolved
from .sheets import Content, Part, Sheet, Sheets, stored
from .terms import NOTHING, Term
from .translator import Translator

PRIMITIVES: Mapping[type, Callable[..., Term | None]] = {
    f.Constant: simple.translate_constant,
    f.Ref: simple.translate_reference,
    f.Own: simple.translate_own,
    f.Apply: arithmetic.translate_apply,
    f.Cases: arithmetic.translate_cases,
    f.Round: arithmetic.translate_round,
    f.Convert: lookups.translate_convert,
    f.Lookup: lookups.translate_lookup,
    f.Neighbour: lookups.translate_neighbour,
    f.Series: lookups.translate_series,
    f.Aggregate: aggregates.translate_aggregate,
    f.Running: aggregates.translate_running,
}
_MOST_LOOP_CELLS, _MOST_PASSES = 2_000_000, 16_000
_FULL_SHEET = 500_000


@define
class Calculation:
    run: Run
    plan: Plan
    sheets: Sheets
    inputs: Inputs = field(init=False)
    translator: Translator = field(init=False)
    loops: list[LaidLoop] = field(factory=list)
    """Those outside any other."""
    plain: dict[str, int] = field(factory=dict)
    """How many cells of each figure are plain values."""
    plain_printed: int = 0
    """How many cells of the pages show figures that are not laid out."""
    places: dict[str, dict[Index, Spot]] = field(factory=dict)
    """The cells of each figure outside loops."""
    named: set[Spot] = field(factory=set)
    """Those that hold the formula of a named figure's number or date."""
    what_if_cells: dict[tuple[str, Index], Spot] = field(factory=dict)
    """Where the value is typed, for each cell of a rule that a what-if sets by itself."""
    repeated: dict[str, dict[Index, float]] = field(factory=dict)
    """Constants that come and go, whose numbers a copy has had to write again."""
    _tables: dict[str, Tables] = field(factory=dict)
    _loop_sheets: dict[str, Sheet] = field(factory=dict)
    _finals: dict[str, dict[Index, Term]] = field(factory=dict)

    def lay_out(self) -> None:
        self.inputs = Inputs(self.run, self.plan, self.sheets)
        note = "Parts of formulas that are long, or that several cells share."
        area = Area(self.sheets.add("Workings", Part.WORKINGS, "Workings", note), [Values(self.run.frame)])
        self.translator = Translator(self.run, PRIMITIVES, area, self.inputs.members_range)
        self.inputs.write(self.translator)
        self.places |= self.inputs.typed
        self.steps(self.run.program.steps[""])

    def steps(self, steps: Iterable[Step], carried: Callable[[Figure], bool] = lambda _: False) -> None:
        """`carried` takes over the figures that a loop carries."""
        figures = self.run.program.figures
        for step in steps:
            if isinstance(step, Loop):
                self._loop(step)
                continue
            names = [name for name in step_names(step) if name not in self.plan.left_out]
            laid = [figures[name] for name in names if name not in self.plan.inline and figures[name].kind != "data"]
            if not laid or carried(laid[0]):
                continue
            if self.plan.plain.intersection(names):
                for figure in laid:
                    self._plain(figure)
            elif isinstance(step, Recurrence):
                self._recurrence(step, laid)
            else:
                self._figure(laid[0])

    def indexes(self, figure: Figure) -> Iterator[Index]:
        return product(*(range(len(self.run.data.members[each])) for each in figure.dims))

    def terms(self, figure: Figure, indexes: Iterable[Index]) -> dict[Index, Term]:
        translator = self.translator
        translator.owner = figure
        if isinstance(figure.formula, f.Supplied):
            last = self._finals[figure.name]
            found = {i: translator.overridden(figure, at_of(figure.dims, i), last.get(i)) for i in indexes}
        else:
            found = {index: translator.rule(figure, at_of(figure.dims, index)) for index in indexes}
        return {index: self._of_original(figure, index, term) for index, term in found.items() if term}

    def _of_original(self, figure: Figure, index: Index, term: Term) -> Term:
        """A copy of a selection reads the one cell in which a selected number is typed."""
        if not figure.copy_of or term.known is None or not self._is_written(figure, index, term):
            return term
        original = self.run.program.figures[figure.copy_of]
        spot = self.inputs.reserved.get(original.name, {}).get(index)
        if spot and not term.guard:
            return self.inputs.term(original, spot, term.known)
        self.repeated.setdefault(original.name, {})[index] = term.known
        return term

    def _is_written(self, figure: Figure, index: Index, term: Term) -> bool:
        """Whether a cell of a constant or a selection is a stated value, and not the indication."""
        if figure.kind == "rule" or term.known is None or term.reads_cells:
            return False
        node, at = figure.formula, at_of(figure.dims, index)
        if figure.kind == "constant" or self.translator.overridden(figure, at, t.FAULT) is not t.FAULT:
            return True
        node = adjustments(node)[0]
        while isinstance(node, f.Cases):
            tests = ((b, self.translator.term(b.condition, at) if b.condition else t.YES) for b in node.branches)
            node = adjustments(next(branch.value for branch, test in tests if test and test.known != 0))[0]
        return not f.references(*(node.values if isinstance(node, f.Series) else [node]))

    def _figure(self, figure: Figure) -> None:
        if isinstance(figure.formula, f.Supplied) and figure.name not in self._finals:
            self._plain(figure)
            return
        terms = self.terms(figure, self.indexes(figure))
        self.translator.cells[figure.name] = {}
        self._fill(figure, terms, self._place(figure, list(terms)))

    def _recurrence(self, recurrence: Recurrence, figures: list[Figure]) -> None:
        """Its cells read each other, so a draft finds out which of them exist before any is placed."""
        translator, dimension = self.translator, recurrence.dimension
        members = range(len(self.run.data.members[dimension]))

        def in_order() -> Iterator[tuple[Figure, dict[Index, Term]]]:
            translator.cells |= {each.name: {} for each in figures}
            for position in members if recurrence.forward else reversed(members):
                for each in figures:
                    sizes = [len(self.run.data.members[d]) for d in each.dims]
                    along = [[position] if d == dimension else range(n) for d, n in zip(each.dims, sizes, strict=True)]
                    yield each, self.terms(each, product(*along))

        take_back, translator.unfinished = translator.draft(), recurrence.figures
        for figure, terms in in_order():
            for index, term in terms.items():
                spot = Spot(figure.name, 2 * len(translator.cells[figure.name]), 0)
                translator.cells[figure.name][index] = self._reference(figure, term, spot)
        take_back()
        spots = {each.name: self._place(each, list(translator.cells[each.name])) for each in figures}
        for figure, terms in in_order():
            self._fill(figure, terms, spots[figure.name])
        translator.unfinished = ()

    def _place(self, figure: Figure, cells: list[Index]) -> dict[Index, Spot]:
        area = self.translator.area
        if area.loop:
            return {index: area.add(self.entry(figure, index)) for index in sorted(cells)}
        if figure.name in self.inputs.reserved:
            spots = self.inputs.reserved[figure.name]
            if more := [index for index in cells if index not in spots]:
                self.inputs.constants.section(f"{figure.title}: cells that other inputs would bring in")
                spots |= self.inputs.constants.place(figure, more)
        else:
            spots = self._sheet_of(figure).place(figure, cells) if cells else {}
        self.places[figure.name] = spots
        return spots

    def entry(self, figure: Figure, index: Index, value_of: str = "") -> WorkingRow:
        """A row for one cell of a figure, on a loop's sheet. It can hold the `value_of` another figure."""

        def source(values: Values) -> float:
            return cell_of(values.frame.values[value_of or figure.name], index)

        heading = f"{self.run.program.figures.get(figure.copy_of, figure).title} ({figure.origin.original.words})"
        return WorkingRow(heading, figure.key, at_of(figure.dims, index), figure.type, figure.show, source, NOTHING)

    def _fill(self, figure: Figure, terms: dict[Index, Term], spots: dict[Index, Spot]) -> None:
        area, cells = self.translator.area, self.translator.cells[figure.name]
        for index, term in terms.items():
            spot = spots[index]
            cells[index] = self._reference(figure, term, spot)
            if area.loop:
                area.entry(spot).formula = term.whole
                continue
            sheet, cell = self.sheets.named(spot.sheet), cell_of(self.run.frame.values[figure.name], index)
            if figure.name in self.inputs.reserved and not term.guard and self._is_written(figure, index, term):
                self.inputs.put(sheet, spot, figure, cell)
                self.inputs.typed.setdefault(figure.name, {})[index] = spot
                cells[index] = self.inputs.term(figure, spot, cell)
            else:
                self._put(sheet, spot, figure, cell, "", resolved(term.whole, sheet.name))
                if figure.kind == "rule" and figure.type.kind in ("number", "date"):
                    self.translator.formulas[spot] = term
                    if not figure.hidden:
                        self.named.add(spot)
            for override, typed in self.inputs.settings:
                if override.address.figure is figure and override.address.is_cell and term.spot == typed:
                    self.what_if_cells[figure.name, index] = typed

    def _reference(self, figure: Figure, term: Term, spot: Spot) -> Term:
        """A number that a named rule just states can be typed over, so nothing may count on its value."""
        found = self.translator.refer(term, spot, figure.type)
        if not figure.hidden and not term.reads_cells and figure.type.kind in ("number", "date"):
            stated = self.translator.made((figure, "stated"), lambda: _is_stated(figure))
            return found._replace(known=None, integer=figure.type.kind == "date") if stated else found
        return found

    def _put(self, sheet: Sheet, spot: Spot, figure: Figure, cell: float, style: str, formula: str) -> None:
        value = stored(cell, figure.type, self.run.data.members)
        sheet.put(spot.row, spot.column, Content(value, style, formula, number_format(figure.show, figure.type)))

    def _plain(self, figure: Figure) -> None:
        cells = existing(self.run, figure.name)
        spots = self._place(figure, list(cells))
        for index, cell in cells.items():
            self._put(self.sheets.named(spots[index].sheet), spots[index], figure, cell, "plain", "")
        self.translator.cells[figure.name] = {index: Term("").at(spot) for index, spot in spots.items()}
        self.plain[figure.name] = len(cells)

    def _sheet_of(self, figure: Figure) -> Tables:
        """A sheet for each rule file, and one for the parts of it that are run again."""
        file = PurePosixPath(outer_span(figure).source.name)
        again = bool(figure.origin.reruns)
        name = f"{'Rerun' if again else 'Calc'} {' '.join(file.with_suffix('').parts)}"
        if name not in self._tables or self._tables[name].sheet.end > _FULL_SHEET:
            title = f"{file}, run again with other figures" if again else f"The rules in {file}"
            note = "The sheet Index gives the rule of each figure."
            self._tables[name] = Tables(self.sheets.add(name, Part.CALCULATION, title, note), self.run.data.members)
        return self._tables[name]

    def _loop(self, loop: Loop) -> None:
        """One that is too large is left out, so that its results become plain values."""
        program, outermost = self.run.program, not loop.parent
        if all(state.final in self.plan.left_out for state in loop.states):
            return
        if outermost:
            held = [name for name in upstream(program.graph, [loop.name]) if self._inside(name, loop)]
            passes = self.translator.area.frames[0].passes_made(loop, {})[0]
            if self.plan.plain.intersection(held) or passes > _MOST_PASSES:
                return
        take_back = self.translator.draft()
        laid = lay_loop(self, loop)
        if outermost and laid.area.size * laid.area.passes > _MOST_LOOP_CELLS:
            take_back()
            return
        self._finals |= laid.finals
        self.loops += [laid] * outermost

    def _inside(self, name: str, loop: Loop) -> bool:
        program = self.run.program
        holder = program.figures[name].loop if name in program.figures else ""
        while holder and holder != loop.name:
            holder = program.loops[holder].parent
        return bool(holder)

    def loop_sheet(self, loop: Loop, title: str) -> Sheet:
        """The same sheet for each draft of a loop."""
        if loop.name not in self._loop_sheets:
            name = (
                f"{'Inner loop' if loop.parent else 'Loop'} {(loop.call.outermost if loop.call else loop).origin.owner}"
            )
            note = "A column for each pass. Spare passes stay empty until changed inputs need them."
            self._loop_sheets[loop.name] = self.sheets.add(name, Part.LOOPS, title, note)
        return self._loop_sheets[loop.name]


def _is_stated(figure: Figure) -> bool:
    """Whether a figure's numbers are written in its rule, and not worked out from members or counts."""
    waiting = [figure.formula] if figure.kind == "rule" else []
    while waiting:
        if isinstance(node := waiting.pop(), f.Own | f.Aggregate | f.Running):
            return False
        waiting += [each.value for each in node.branches] if isinstance(node, f.Cases) else f.operands(node)
    return True
