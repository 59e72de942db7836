"""One cell's rule in the words of a footnote: columns by number, other figures by label, only the branch taken."""

import math
import re
from collections.abc import Callable, Mapping

from attrs import field, frozen

from ...dsl.evaluation.spelling import shown_step
from ...dsl.model import formulas as f
from ...dsl.model.dimensions import Dimension, Dims
from ...dsl.model.formats import read_format
from ...dsl.model.printing import Printer, adjustments
from ...dsl.model.program import Figure
from .cells import Place, Reader, lowered
from .model import Cell, Text

Cite = Callable[[str, Place], tuple[str, Dims] | None]
"""How the page refers to a figure's cells at a place, such as `(3)`, and the dimensions that this leaves open."""
Test = Callable[[Place], object]

_MODES = {"nearest": "rounded", "toward zero": "cut off", "half even": "rounded half to even"}
_MOST_STEPS = 40
_ITS = " for its "


@frozen
class _View:
    """Where a part of the formula reads. Lookups and aggregates move it away from the cell's own place."""

    place: Place
    steady: Dims
    """The dimensions whose member is the same for every cell that the note is about."""
    moved: Place = field(factory=dict)
    told: Mapping[Dimension, str] = field(factory=dict)
    """The words that say which member a lookup has chosen."""


class Wording:
    """`place` is the cell's and decides the branches. `page` holds the members that its page has already named."""

    def __init__(self, reader: Reader, cite: Cite, place: Place, steady: Dims, page: Place) -> None:
        self.reader, self.cite, self.page = reader, cite, page
        self.view = _View(place, steady)
        self.decisions: list[tuple[Test, object]] = []
        """What was asked on the way, and the answer. Another cell with the same answers has the same note."""
        self.conditions: list[f.Formula] = []
        self.cites = False
        self.totals = ""
        """If the rule is just a sum or average of something on the page, how that is cited."""
        self.steps = 0
        self._pieces: list[Cell] = []
        self._printer = Printer(reader.figures, self._replace, for_notes=True)

    @property
    def complete(self) -> bool:
        return self.steps <= _MOST_STEPS

    def rule(self, figure: Figure, number_format: str) -> tuple[Text, Text]:
        """The formula, and the caps and rounding that follow it."""
        core, clauses = figure.formula, list[f.Apply | f.Round]()
        while self.complete:
            core, outer = adjustments(core)
            clauses[:0] = outer
            inner = self._decided(core) or (self._opened(core, True) if isinstance(core, f.Ref) else None)
            if inner is None:
                break
            core = inner
        clauses = [each for each in clauses if not _only_as_shown(each, number_format)]
        if isinstance(core, f.Aggregate) and isinstance(core.value, f.Ref):
            self.totals = (self.cite(core.value.name, {}) or ("",))[0]
        words = self._printer.text(core)
        words = words[1:-1] if isinstance(core, f.Aggregate | f.Running) and words.startswith("[") else words
        return self._finished(words), self._finished("".join(f", {self._clause(each)}" for each in clauses))

    def condition(self) -> Text:
        return self._finished(" and ".join(self._printer.text(each) for each in tuple(self.conditions)))

    def _finished(self, words: str) -> Text:
        parts = words.split("\0")
        return tuple(self._pieces[int(part)] if at % 2 else Cell(part) for at, part in enumerate(parts) if part)

    def _kept(self, piece: Cell | str) -> str:
        """A stand-in for a live value, or for text in which no sign may be changed."""
        self._pieces.append(Cell(piece) if isinstance(piece, str) else piece)
        return f"\0{len(self._pieces) - 1}\0"

    def _ask(self, formula: f.Formula, judge: Callable[[float], object]) -> object:
        moved, cells = self.view.moved, self.reader.unchecked(formula)

        def test(place: Place) -> object:
            return judge(float(cells[tuple(moved[each] if each in moved else place[each] for each in formula.dims)]))

        self.decisions.append((test, answer := test(self.view.place)))
        return answer

    def _known(self, *formulas: f.Formula | None) -> bool:
        return all(dimension in self.view.place for each in formulas if each for dimension in each.dims)

    def _decided(self, node: f.Formula) -> f.Formula | None:
        """The branch taken, or the side of an `else` that counts."""
        if isinstance(node, f.Apply) and node.op == "else" and self._known(node.operands[0]):
            return node.operands[bool(self._ask(node.operands[0], math.isnan))]
        if not isinstance(node, f.Cases):
            return None
        first = node.branches[0].condition
        if len(node.branches) == 1 and (self._known(first) or (first and _about_presence(first))):
            return node.branches[0].value
        for branch in node.branches if self._known(*(each.condition for each in node.branches)) else ():
            if branch.condition is None:
                return branch.value
            if self._ask(branch.condition, lambda value: value == 1):
                self.conditions.append(branch.condition)
                return branch.value
        return None

    def _opened(self, node: f.Ref, passed_on: bool = False) -> f.Formula | None:
        """The formula of a figure that the reader cannot look up: a method's inside, or one that is just passed on."""
        figure = self.reader.figures[node.name]
        closed = figure.copy_of or figure.kind != "rule" or isinstance(figure.formula, f.Supplied)
        if closed or not self.complete or self.cite(node.name, self.view.place):
            return None
        if not (passed_on or figure.hidden):
            taken = self._decided(figure.formula) if isinstance(figure.formula, f.Cases) else None
            return taken if isinstance(taken, f.Ref) and self.cite(taken.name, self.view.place) else None
        if figure.hidden and node.name in self.reader.run.program.recurring:
            self.steps += _MOST_STEPS + 1
            return None
        self.steps += 1
        return figure.formula

    def _replace(self, node: f.Formula) -> str | f.Formula | None:
        if inner := self._decided(node):
            return inner
        match node:
            case f.Ref():
                return self._opened(node) or self._reference(node.name)
            case f.Apply(op="*", operands=(value, f.Constant(value=1)) | (f.Constant(value=1), value)):
                return value
            case f.Own():
                return self._kept(lowered(node.dimension.label))
            case f.Constant(type=kind, value=str(code)) if kind.dimension:
                position = self.reader.members[kind.dimension].find(code)
                return self._kept(code if position is None else self.reader.member_name(kind.dimension, position))
            case f.Constant(value=float()):
                return node.text.replace("_", ",")
            case f.Constant(value=str(text)):
                return self._kept(f"“{text}”")
            case f.Lookup():
                return self._lookup(node)
            case f.Neighbour():
                way = "next" if node.shift > 0 else "previous"
                return f"{self._over(node.value, (node.dimension,))} of the {way} {self._noun(node.dimension)}"
            case f.Aggregate():
                return self._aggregate(node)
            case f.Running():
                way = f"from this {self._noun(node.dimension)} on" if node.onward else "so far"
                way = f"over the last {self._printer.text(node.moving)}" if node.moving else way
                return f"[{node.aggregator.wording} of {self._over(node.value, (node.dimension,))} {way}]"
            case f.Round(mode="nearest", value=f.Ref(name=name)) if self.cite(name, self.view.place):
                return node.value
            case f.Round():
                return f"[{self._printer.text(node.value)}, {self._clause(node)}]"
        return None

    def _noun(self, dimension: Dimension) -> str:
        return self._kept(lowered(dimension.label))

    def _reference(self, name: str) -> str:
        figure, view = self.reader.figures[name], self.view
        if cited := self.cite(name, view.place):
            self.cites = True
            return self._kept(cited[0]) + "".join(view.told.get(each, "") for each in cited[1])
        label = lowered(self.reader.figures.get(figure.copy_of, figure).title)
        label += ", worked again" * bool(figure.copy_of)
        needed = [each for each in figure.dims if each not in self.page or self.page[each] != view.place.get(each)]
        told = (view.told.get(each, "") for each in needed)
        words = self._kept(label) + "".join(each for each in told if not each.startswith(_ITS))
        if not figure.hidden and figure.type.kind in ("number", "date") and set(figure.dims) <= set(view.steady):
            cell = self.reader.figure_cell(name, tuple(view.place[each] for each in figure.dims))
            if cell.figure:
                cell = self.reader.figure_cell(name, cell.positions, cell.format.removeprefix("+"))
                value = f"({self._kept(cell)})" if cell.text.startswith("-") else self._kept(cell)
                return f"{value} [{words}]"
        return f"[{words}]" if "," in label else words

    def _apart(self, node: f.Formula, told: Mapping[Dimension, str], moved: Place | None = None) -> str:
        """A part of the formula that reads other members of some dimensions than this cell's."""
        before, conditions, moved = self.view, len(self.conditions), moved or {}
        self.view = _View(
            {each: at for each, at in before.place.items() if each not in told} | dict(moved),
            (*(each for each in before.steady if each not in told), *moved),
            {each: at for each, at in before.moved.items() if each not in told} | dict(moved),
            {**before.told, **told},
        )
        try:
            return self._printer.text(node)
        finally:
            self.view = before
            del self.conditions[conditions:]

    def _over(self, node: f.Formula, over: Dims, operators: str = "−+×/^") -> str:
        """What an aggregate or a step works on, in brackets if it has one of these operators at its top."""
        return _grouped(self._apart(node, dict.fromkeys(over, "")), operators)

    def _lookup(self, node: f.Lookup) -> str:
        told, moved = {}, {}
        for key in node.keys:
            if isinstance(key.value, f.Own) and key.value.dimension == key.dimension:
                continue
            fixed = key.match == "=" and set(key.value.dims) <= set(self.view.steady)
            if fixed and (position := self.reader.located(key, self.view.place)) >= 0:
                moved[key.dimension] = position
                told[key.dimension] = f" for {self._kept(self.reader.member_name(key.dimension, position))}"
            elif key.dimension in key.value.dims:
                told[key.dimension] = f" at {_grouped(self._printer.text(key.value))}"
            else:
                told[key.dimension] = _ITS + self._noun(key.dimension)
        return _grouped(self._apart(node.value, told, moved))

    def _aggregate(self, node: f.Aggregate) -> str:
        if node.aggregator.result == "end":
            return f"{self._over(node.value, node.over)} of the {node.op} {self._noun(node.over[0])}"
        value, where = node.value, node.where
        if isinstance(value, f.Cases) and len(value.branches) == 1 and not where:
            where, value = value.branches[0].condition, value.branches[0].value
        words = [
            node.aggregator.wording,
            "of",
            self._over(value, node.over, "−+×/^" if node.weight else "−+"),
        ]
        words += ["weighted by", self._over(node.weight, node.over)] if node.weight else []
        words += [f"over the latest {self._printer.text(node.latest)}"] if node.latest else []
        if (
            len(self.view.place) > len(self.view.steady)
            and not set(node.over) & self.view.place.keys()
            and not node.latest
        ):
            words += ["over", " and ".join(map(self._noun, node.over))]
        words += [f"within its {self._noun(key.dimension)}" for key in node.groups]
        words += ["where", self._over(where, node.over, "")] if where and not _about_presence(where) else []
        words += [f"without the {self._printer.text(node.drop)} highest and lowest"] if node.drop else []
        return f"[{' '.join(words)}]"

    def _clause(self, node: f.Apply | f.Round) -> str:
        if isinstance(node, f.Apply):
            return f"{node.op} {self._printer.text(node.operands[1])}"
        verb = _MODES.get(node.mode, f"rounded {node.mode}")
        if isinstance(node.step, f.Tiers):
            return f"{verb} by size"
        step = self._decided(node.step) or node.step
        if isinstance(step, f.Ref) and not step.dims and not self.reader.figures[step.name].hidden:
            return f"{verb} to {self._kept(self.reader.figure_cell(step.name, ()))}"
        return f"{verb} to {self._printer.text(step)}"


def _grouped(words: str, operators: str = "−+×/^") -> str:
    top = words
    while (outer := re.sub(r"\[[^][]*\]|\([^()]*\)", "", top)) != top:
        top = outer
    return f"[{words}]" if any(f" {each} " in top for each in operators) else words


def _about_presence(condition: f.Formula) -> bool:
    return isinstance(condition, f.Apply) and condition.op == "exists"


def _only_as_shown(clause: f.Formula, number_format: str) -> bool:
    """Rounding to the very digits that are printed needs no mention."""
    if not (isinstance(clause, f.Round) and clause.mode == "nearest" and isinstance(clause.step, f.Constant)):
        return False
    return clause.step.value == shown_step(read_format(number_format or "0"))
