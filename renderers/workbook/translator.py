"""From the primitives of a formula to the spreadsheet formula of each of its cells."""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
from attrs import define, field

from ...dsl.evaluation.run import Run
from ...dsl.model import formulas as f
from ...dsl.model.cells import date_of, number_of_text, text_of
from ...dsl.model.dimensions import Dimension, Dims, Type
from ...dsl.model.printing import Printer
from ...dsl.model.program import Figure
from .areas import Area, At, CellValue, Index, WorkingRow, index_of
from .references import Spot
from .terms import NO, NOTHING, YES, Presence, Term, number, only_where, present, quote, required

T = TypeVar("T")
LONG, SHORT, LONG_LIST = 320, 70, 1_500
"""A part longer than LONG gets a cell of its own, as does one longer than SHORT that would be written twice.

An aggregate may list its terms up to LONG_LIST. Together these keep a formula far below Excel's limits.
"""
_DEEPEST = 8
_UNSEEN, _WRITTEN = Term(""), (f.Constant, f.Own)


@define(eq=False)
class Translator:
    run: Run
    primitives: Mapping[type, Callable[["Translator", Any, At], Term | None]]
    area: Area
    members_range: Callable[[Dimension], str]
    """The range that lists a dimension's members in array order."""
    tiers: dict[str, tuple[str, str]] = field(factory=dict)
    """The ranges of the lower bounds and of the steps of each set of tiers."""
    cells: dict[str, dict[Index, Term]] = field(factory=dict)
    """References to the cells of each figure that is laid out. Any other is written out where it is read."""
    formulas: dict[Spot, Term] = field(factory=dict)
    """What each computed number or date holds, outside loops."""
    what_ifs: list[Term | None] = field(factory=list)
    """One for each of the run's overrides."""
    owner: Figure | None = None
    """The figure whose formulas are being written."""
    unfinished: Sequence[str] = ()
    """The figures of a recurrence, while they have only some of their cells."""
    _memory: dict[Hashable, Any] = field(factory=dict)
    _made: dict[Hashable, Any] = field(factory=dict)

    def term(self, node: f.Formula, at: At) -> Term | None:
        kind = type(node)
        if kind is f.Ref:
            return self.primitives[kind](self, node, at)
        key = (node, index_of(node.dims, at))
        found: Term | None = self._memory.get(key, _UNSEEN)
        if found is _UNSEEN:
            found = self._memory[key] = self.primitives[kind](self, node, at)
        return found

    def part(self, node: f.Formula, at: At, dims: Dims, longest: int = LONG) -> Term | None:
        """An operand of a formula over `dims`. It gets a cell if it is long, or would be worked out many times."""
        if node.type.kind == "yes/no" and (answers := self._answers(node)) is not None:
            return answers.get(index_of(node.dims, at))
        term = self.term(node, at)
        if term is None or term.spot or isinstance(node, _WRITTEN):
            return term
        size, total = term.size, isinstance(node, f.Aggregate) and term.known is None
        if size > (LONG_LIST if total and longest == LONG else longest) or term.text.count("IF(") > _DEEPEST:
            return self.placed(node, at)
        if (total or size > SHORT) and (len(node.dims) < len(dims) or self.home(node) is not self.area):
            return self.placed(node, at)
        return term

    def _answers(self, node: f.Formula) -> dict[Index, Term] | None:
        """All cells of a condition at once, if the structure of keys decides it. Most conditions are such."""
        key = (node, "answers")
        if key not in self._memory:
            self._memory[key] = None
            if self._is_structural(node) and (value := self.area.frames[0].of(node)).faults is None:
                cells = value.spread(self.area.frames[0].frame.evaluator.shape(node.dims)).cells
                found = ((np.argwhere(cells == answer.known).tolist(), answer) for answer in (YES, NO))
                self._memory[key] = {tuple(index): answer for indexes, answer in found for index in indexes}
        answers: dict[Index, Term] | None = self._memory[key]
        return answers

    def _is_structural(self, node: f.Formula, asked_if_exists: bool = False) -> bool:
        if not isinstance(node, f.Ref):
            exists = isinstance(node, f.Apply) and node.op == "exists" and isinstance(node.operands[0], f.Ref)
            return all(self._is_structural(each, exists) for each in f.operands(node))
        cells = None if node.name in self.unfinished else self.cells.get(node.name)
        return cells is not None and all(
            not e.guard if asked_if_exists else e.certain is not None for e in cells.values()
        )

    def placed(self, node: f.Formula, at: At) -> Term | None:
        """A reference to a cell that holds this part of a formula."""
        term = self.term(node, at)
        if term is None or term.spot:
            return term
        key = (node, index_of(node.dims, at))

        def place() -> Spot:
            heading = self.heading(node)
            return self.working(node, heading, node.dims, at, node.type, term, lambda values: values.cell(node, at))

        in_loop = self.home(node).loop
        spot = place() if in_loop else self.remembered(term.whole, place)
        if not in_loop and node.type.kind == "number":
            self.formulas[spot] = term
        # Moved to the end, from where a draft takes it back.
        self._memory.pop(key, None)
        self._memory[key] = found = self.refer(term, spot, node.type)
        return found

    def refer(self, term: Term, spot: Spot, kind: Type) -> Term:
        found = term.at(spot)
        if found.guard and term.risky and (kind.kind == "text" or kind.dimension):
            return found._replace(guard=(Presence(f'IFERROR({spot.text}<>"",TRUE)'),))
        return found

    def working(
        self, node: f.Formula, heading: str, dims: Dims, at: At, kind: Type, term: Term | None, source: CellValue
    ) -> Spot:
        """A new row of workings, outside any loop whose passes do not change `node`."""
        own = {each.name: at[each.name] for each in dims}
        return self.home(node).add(WorkingRow(heading, dims, own, kind, "", source, term.whole if term else NOTHING))

    def heading(self, node: f.Formula, role: str = "") -> str:
        def describe() -> str:
            text = Printer(self.run.program.figures).text(node)
            text = f"{role} {text if len(text) <= 150 else text[:147] + '...'}".strip()
            return f"{self.owner.origin.original.words}: {text}" if self.owner else text

        return self.made((node, "heading", role), describe)

    def home(self, node: f.Formula) -> Area:
        figures = self.run.program.figures
        loops = self.made((node, "loops"), lambda: {figures[name].loop for name in f.references(node)})
        area = self.area
        while area.loop and area.parent and area.loop.name not in loops:
            area = area.parent
        return area

    def made(self, key: Hashable, make: Callable[[], T]) -> T:
        """Something made once that refers to no cell."""
        if key not in self._made:
            self._made[key] = make()
        found: T = self._made[key]
        return found

    def remembered(self, key: Hashable, make: Callable[[], T]) -> T:
        """Something made once that may refer to workings."""
        if key not in self._memory:
            self._memory[key] = make()
        found: T = self._memory[key]
        return found

    def draft(self) -> Callable[[], None]:
        """Gives the way to take back all workings written from now on."""
        areas, area = [], self.area
        while True:
            areas.append((area, len(area.entries), len(area.inner)))
            if area.parent is None:
                break
            area = area.parent
        mark, formulas = object(), len(self.formulas)
        self._memory[mark] = None

        def take_back() -> None:
            for each, entries, inner in areas:
                del each.entries[entries:], each.inner[inner:]
            while len(self.formulas) > formulas:
                self.formulas.popitem()
            while self._memory.popitem()[0] is not mark:
                pass

        return take_back

    def now(self, node: f.Formula, at: At) -> float:
        """A cell's value in the run; in a loop, in its first pass."""
        return self.area.frames[0].cell(node, at)

    def settled(self, node: f.Formula, at: At, term: Term, operands: Sequence[Term]) -> Term:
        """The term, marked as known if all its operands are."""
        if all(each.known is not None for each in operands) and math.isfinite(value := self.now(node, at)):
            return term._replace(known=value, risky=False, integer=value == int(value))
        return term

    def literal(self, cell: float, kind: Type) -> Term:
        if kind.kind == "yes/no":
            return YES if cell else NO
        if kind.kind == "date":
            day = date_of(cell)
            return Term(f"DATE({day.year},{day.month},{day.day})", known=cell, clean=True, integer=True)
        if kind.dimension:
            return Term(quote(self.run.data.members[kind.dimension].codes[int(cell)]), known=cell)
        return Term(quote(text_of(cell)), known=cell) if kind.kind == "text" else number(cell)

    def rule(self, figure: Figure, at: At) -> Term | None:
        """The formula of a figure's own cell."""
        covered = self.part(figure.covers, at, figure.dims) if figure.covers else YES
        term = None
        if covered and covered.known != 0:
            spread = len(figure.formula.dims) < len(figure.dims)
            term = self.part(figure.formula, at, figure.dims) if spread else self.term(figure.formula, at)
            if figure.complete and (term or covered.certain):
                term = required(term)
            term = only_where(term, covered)
        return self.overridden(figure, at, term)

    def overridden(self, figure: Figure, at: At, term: Term | None) -> Term | None:
        for override, setting in zip(self.run.overrides, self.what_ifs, strict=True):
            address = override.address
            if address.figure.name == (figure.copy_of or figure.name) and all(
                at[dimension.name] == position for dimension, position in address.positions.items()
            ):
                term = setting if address.is_cell else only_where(setting, present(term))
        return term


def translate_constant(translator: Translator, node: f.Constant, at: At) -> Term | None:
    if node.value is None:
        return None
    if node.type.dimension:
        return translator.literal(translator.now(node, at), node.type)
    return translator.literal(number_of_text(node.value) if isinstance(node.value, str) else node.value, node.type)


def translate_own(translator: Translator, node: f.Own, at: At) -> Term:
    return translator.literal(
        float(translator.run.data.members[node.dimension].values[at[node.dimension.name]]), node.type
    )


def translate_reference(translator: Translator, node: f.Ref, at: At) -> Term | None:
    index = index_of(node.dims, at)
    if (cells := translator.cells.get(node.name)) is not None:
        return cells.get(index)
    return translator.remembered((node, index), lambda: translator.rule(translator.run.program.figures[node.name], at))
