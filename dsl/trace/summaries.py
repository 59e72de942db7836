"""A number's working as a reader wants it: one account for a rule, its aliases and the method that it uses.

In the graph of a trace, `mean = latest_average(ratio, years: 3)` is a dozen steps. Its summary is one: the rule, the
method's sentence, the terms averaged, and the cells of `ratio` that the method read. The panel's script puts its
summaries together in the same way.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from attrs import define, field, frozen

from ..model.cells import Positions
from ..model.formulas import references
from ..model.program import Call
from .batches import distinct
from .cells import Cell, collect
from .labels import naming
from .lines import Blank, Line
from .operands import Operands, operands_of, state_of
from .sentences import fallback_sentence, is_literal, library_use
from .steps import Step
from .working import TERMS, Way, working_of

FEW = 3
"""Up to this many cells of one figure are given one by one."""
Row = tuple[Line, int]
"""A line, and the row that fills its blanks."""


@frozen
class View:
    """What the reader asked to see."""

    depth: int | None = None
    terms: int = TERMS
    passes: tuple[int, ...] = ()
    opened: bool | None = None
    """Whether to show the steps inside library methods. By default they are shown if a depth or a pass is given."""

    @property
    def closed(self) -> bool:
        return self.depth is None and not self.passes if self.opened is None else not self.opened


@frozen(eq=False)
class Link:
    """One cell of a summary, with its own working."""

    cell: Cell
    way: Way
    rows: list[Row]
    closed: Call | None
    """The use of a library method that it is inside, unless methods are open."""

    @property
    def passed_on(self) -> Cell | None:
        blank = self.way.passed_on
        return Cell(blank.step, int(blank.picks[0])) if blank and blank.step else None

    def of_kind(self, *kinds: str) -> list[Row]:
        return [each for each in self.rows if each[0].kind in kinds]


@frozen(eq=False)
class Input:
    """The cells of one step that a summary is worked from."""

    step: Step
    cells: Positions
    shown: list[Cell]
    """Those to go on to, the most telling first."""
    direct: bool = True


def is_given(step: Step) -> bool:
    """Whether a step is data, a constant, or what an earlier pass of a loop left."""
    carried = state_of(step)
    earlier = carried is not None and step.figure.name == carried[1].before and step.stage.number > 1
    return earlier or step.role == "records" or step.figure.kind in ("data", "constant")


def is_leaf(cell: Cell) -> bool:
    """Whether a cell needs no step of its own, since a line under the step that reads it says where it is from."""
    return is_given(cell.step) or cell.step.override_of(cell.step.batch(cell.only))[0] >= 0


def cells_in(rows: list[Row]) -> list[Cell]:
    """The cells whose numbers stand in some lines, each once."""
    blanks = ((piece, row) for line, row in rows for piece in line.pieces if isinstance(piece, Blank))
    return list(dict.fromkeys(Cell(blank.step, int(blank.picks[row])) for blank, row in blanks if blank.step))


@define(eq=False)
class Summaries:
    """Makes the summaries of one trace, and keeps them."""

    view: View
    _links: dict[tuple[Cell, str], Link] = field(factory=dict, init=False)
    _operands: dict[Cell, list[Operands]] = field(factory=dict, init=False)
    _made: dict[Cell, "Summary"] = field(factory=dict, init=False)

    def of(self, cell: Cell) -> "Summary":
        if cell not in self._made:
            links, show = [self.link(cell)], cell.step.figure.show
            while (following := links[-1].passed_on) and self._joins(links[-1], following):
                links.append(self.link(following, show if following.step.figure.hidden else ""))
                show = following.step.figure.show or show
            self._made[cell] = Summary(self, links)
        return self._made[cell]

    def link(self, cell: Cell, show: str = "") -> Link:
        key = (cell, cell.step.figure.show or show)
        if key not in self._links:
            working = working_of(cell.step, cell.only, self.view.terms, self.view.passes, show)
            rows = [(line, 0) for line in working.ways[0].lines]
            if terms := working.terms:
                listed = {term: (line, row) for some, line in terms.ways for row, term in enumerate(some.tolist())}
                folded = [(Line("term", (terms.rest,)), 0)] if terms.rest.text(0) else []
                at = next(index for index, (line, _) in enumerate(rows) if line.kind == "formula")
                rows[at:at] = [*(listed[term] for term in range(min(len(listed), self.view.terms))), *folded]
            closed = library_use(cell.step) if self.view.closed else None
            self._links[key] = Link(cell, working.ways[0], rows, closed)
        return self._links[key]

    def operands(self, cell: Cell) -> list[Operands]:
        if cell not in self._operands:
            self._operands[cell] = operands_of(cell.step, cell.only, self.view.passes)
        return self._operands[cell]

    def is_alias(self, link: Link) -> bool:
        """Whether a cell is just another cell under a new name."""
        step = link.cell.step
        if link.passed_on is None or link.of_kind("clause", "note", "decided") or step.figure.kind == "selection":
            return False
        return sum(len(each.cells) for each in self.operands(link.cell) if each.direct) == 1

    def past_working_aliases(self, cell: Cell) -> Cell:
        """The first cell, from this one on, that is more than a working figure's name for another."""
        while cell.step.figure.hidden and not (naming(cell.step).name and cell.step.figure.copy_of):
            link = self.link(cell)
            if len(link.rows) > 1 or not link.passed_on or not self.is_alias(link):
                break
            cell = link.passed_on
        return cell

    def _joins(self, link: Link, following: Cell) -> bool:
        """Whether the cell that a link passes on belongs in the same summary."""
        if is_leaf(following):
            return False
        if link.closed:
            return library_use(following.step) is link.closed
        if state_of(link.cell.step):
            # A pass that was asked for is a step of its own.
            return not self.view.passes
        return not naming(following.step).name or self.is_alias(link)


@define(eq=False, slots=False)
class Summary:
    summaries: Summaries
    links: list[Link]
    """The cell asked for, and then each that the one before passes on. The last does the arithmetic."""

    @property
    def cell(self) -> Cell:
        return self.links[0].cell

    @cached_property
    def aliases(self) -> list[Link]:
        """The links at the start that only rename the next."""
        others = (n for n, each in enumerate(self.links[:-1]) if each.closed or not self.summaries.is_alias(each))
        count = next(others, len(self.links) - 1)
        # The rule that uses a method is no alias of the method's result, since its text gives the arguments.
        return self.links[: count - (count > 0 and not naming(self.links[count].cell.step).name)]

    @property
    def core(self) -> Cell:
        """The cell behind the aliases. Summaries with the same core are shown once."""
        return self.links[len(self.aliases)].cell

    @property
    def renamed_leaf(self) -> Cell | None:
        """The data cell or constant that this is just another name for."""
        last = self.links[-1]
        plain = all(not each.closed and self.summaries.is_alias(each) for each in self.links)
        return last.passed_on if plain and last.passed_on and is_leaf(last.passed_on) else None

    @property
    def inside(self) -> list[Link]:
        """The links inside a closed library method."""
        return [each for each in self.links if each.closed]

    @cached_property
    def decided(self) -> tuple[Cell | None, list[Row]]:
        """The lines on the cap or selection that gave this number and, if it is in a later step, that step's cell."""
        if own := [row for each in self.links for row in each.of_kind("decided")]:
            return None, own
        link, named = self.links[-1], None
        while (cell := link.passed_on) and not is_leaf(cell):
            link, named = self.summaries.link(cell), cell if naming(cell.step).name else named
            if found := link.of_kind("decided"):
                return named, found
        return None, []

    @property
    def sentence(self) -> tuple[str, bool]:
        """What the closed method does, and whether that is from a `described as` line."""
        own = next((line.text(row) for each in self.inside for line, row in each.of_kind("sentence")), "")
        return own or fallback_sentence(self.inside[0].cell.step), bool(own)

    @cached_property
    def rows(self) -> list[Row]:
        """The working, in which each link's formula gives way to the working of the next."""
        rows: list[Row] = []
        for link in reversed(self.links[len(self.aliases) :]):
            left_out = ("decided", "sentence", "branch") if link.closed else ("decided",)
            own = [each for each in link.rows if each[0].kind not in left_out]
            if link is not self.links[-1]:
                at = next(index for index, (line, _) in enumerate(own) if line.kind == "formula")
                own[at : at + 1] = rows
            rows = own
        return rows

    def own_cell(self, used: Input) -> Cell | None:
        """Among many cells of an input, the one that has this summary's own members, if there is just one."""
        first = used.shown[0]
        own, there = (each.step.batch(each.only).at for each in (self.cell, first))
        return first if there and all(d in own and own[d][0] == there[d][0] for d in there) else None

    def interim(self) -> Iterator["Summary"]:
        """The closed method's own figures whose numbers stand in the working, and then those in theirs."""
        use, waiting, seen = self.links[-1].closed, [self], {each.cell for each in self.links}
        for summary in waiting if use else ():
            for cell in cells_in([each for each in summary.rows if each[0].kind in ("formula", "clause")]):
                cell = self.summaries.past_working_aliases(cell)
                if cell not in seen and library_use(cell.step) is use and not is_leaf(cell):
                    waiting.append(self.summaries.of(cell))
                    seen.update(each.cell for each in waiting[-1].links)
                    yield waiting[-1]

    @cached_property
    def inputs(self) -> list[Input]:
        """What the open links read, other than each other, and what a closed method reads from outside itself."""
        found = [each for link in self.links if not link.closed for each in self._read_by(link)]
        found += self._given_to(self.inside[0]) if self.inside else []
        merged: dict[tuple[Step, bool], Input] = {}
        for each in found:
            if old := merged.get((each.step, each.direct)):
                shown = list(dict.fromkeys([*old.shown, *each.shown]))
                each = Input(each.step, distinct(np.r_[old.cells, each.cells]), shown, each.direct)
            merged[each.step, each.direct] = each
        return list(merged.values())

    def _read_by(self, link: Link) -> Iterator[Input]:
        stage, found = link.cell.step.stage, self.summaries.operands(link.cell)
        asked = min((each.step.stage.path for each in found if each.step.stage.outer is stage), default=())
        joined = link.passed_on if link is not self.links[-1] else None
        groupings = {each.name for each in stage.plan.groupings.values()}
        for each in found:
            if each.step.figure.name in groupings:
                # The reader knows the column that sorts the terms into groups, and not the step that reads all of it.
                keys = operands_of(each.step, distinct(each.cells))
                yield from (self._input(key.step, distinct(key.cells), [], each.direct and key.direct) for key in keys)
                continue
            cells = each.cells[each.cells != joined.index] if joined and joined.step is each.step else each.cells
            if len(cells) and (each.step.stage.outer is not stage or each.step.stage.path == asked):
                yield self._input(each.step, cells, cells_in(link.rows), each.direct)

    def _given_to(self, link: Link) -> Iterator[Input]:
        def inner(step: Step) -> bool:
            return library_use(step) is link.closed

        written = cells_in(self.rows)
        arguments = sorted(link.closed.arguments.values() if link.closed else (), key=lambda each: each.span.start)
        places = {name: place for place, name in enumerate(references(*arguments))}
        found = collect([(link.cell.step, link.cell.only)], opens=inner, direct=True)
        for step, traced in sorted(found.items(), key=lambda each: places.get(each[0].figure.name, len(places))):
            if not inner(step) and not is_literal(step):
                yield self._input(step, traced.cells, written, True)

    def _input(self, step: Step, cells: Positions, written: list[Cell], direct: bool) -> Input:
        """The cells in the working come first, and among them those of the reader's own members, or the latest."""
        own, there = self.cell.step.batch(self.cell.only).at, step.batch(cells).at
        agreeing = sum((there[each] == own[each][0] for each in there if each in own), np.zeros(len(cells)))
        shown = [each for each in written if each.step is step and each.index in cells]
        if len(cells) > FEW and all(each.ordered for each in there if each not in own):
            shown.reverse()
        if len(cells) > FEW and there.keys() <= own.keys() and agreeing.max() == len(there):
            shown.insert(0, Cell(step, int(cells[agreeing.argmax()])))
        if len(shown) < min(len(cells), FEW):
            order = np.lexsort((-np.arange(len(cells)), -agreeing)) if len(cells) > FEW else np.arange(len(cells))
            shown += [Cell(step, each) for each in cells[order[: self.summaries.view.terms]].tolist()]
        if step.figure.kind == "selection" and len(cells) > FEW:
            ways = working_of(step, cells).ways
            judged = [way.rows[0] for way in ways if any(line.kind == "decided" for line in way.lines)]
            shown[:0] = [Cell(step, int(cells[row])) for row in sorted(judged)[:1]]
        return Input(step, cells, [*map(self.summaries.past_working_aliases, dict.fromkeys(shown))], direct)
