"""The formulas of a loop. They are made for one pass, and passes.py repeats them across the sheet.

Each slice has two cells in a pass: whether the pass is made, and whether the slice is still moving after it. A pass
that is not made carries the state on, and leaves its workings empty.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import Literal, Protocol

import numpy as np
from attrs import define, evolve, field, frozen

from ...dsl.evaluation.run import Run
from ...dsl.model.cells import ABSOLUTE_NOISE, RELATIVE_NOISE, equal
from ...dsl.model.dimensions import NUMBER, YES_NO
from ...dsl.model.formulas import Formula
from ...dsl.model.program import Figure, Loop, State, Step
from . import terms as t
from .areas import FIRST_PASS, FIRST_ROW, Area, Index, Values, WorkingRow, at_of, cell_of, index_of
from .references import LAST, PREVIOUS, Spot, stretches
from .sheets import Sheet
from .terms import NOTHING, SUM, Term
from .translator import LONG_LIST, SHORT, Translator

_SPARE_CELLS, _SPARE_INNER_CELLS, _FEWEST_SPARE = 25_000, 8_000, 3
_USUAL_SPARE, _LARGE_PASS = 36, 5_000
Certainty = dict[Index, bool]
"""The cells that a carried figure can have, and whether it has them in every pass."""


class Layout(Protocol):
    """What lays out the steps around a loop, and so also those in it."""

    run: Run
    translator: Translator

    def steps(self, steps: Iterable[Step], carried: Callable[[Figure], bool]) -> None: ...
    def indexes(self, figure: Figure) -> Iterator[Index]: ...
    def terms(self, figure: Figure, indexes: Iterable[Index]) -> dict[Index, Term]: ...
    def entry(self, figure: Figure, index: Index, value_of: str = "") -> WorkingRow: ...
    def loop_sheet(self, loop: Loop, title: str) -> Sheet: ...


_FLICKER = 1e-14
"""A move of less than this share of a value is only noise in its last bits."""


@frozen
class LaidLoop:
    loop: Loop
    title: str
    area: Area
    needed: int
    finals: dict[str, dict[Index, Term]]
    ended: list[Spot]
    """For each slice, a cell that is yes if it has ended as the rules allow."""


def lay_loop(calculation: Layout, loop: Loop) -> LaidLoop:
    return _LoopWriter(calculation, loop).lay()


@define
class _LoopWriter:
    calculation: Layout
    loop: Loop
    area: Area = field(init=False)
    rows: dict[State, dict[Index, Spot]] = field(factory=dict)
    moving: dict[Index, Spot] = field(factory=dict)

    def final(self, state: State) -> Figure:
        return self.calculation.run.program.figures[state.final]

    def lay(self) -> LaidLoop:
        translator, loop = self.calculation.translator, self.loop
        outer, first = translator.area, self.final(loop.states[0])
        title = f"{first.title} ({first.origin.owner})"
        sheet = self.calculation.loop_sheet(loop, f"The loop for {title}")
        frames = [each for values in outer.frames for each in values.passes(loop)]
        starts = {state: self._start(state) for state in loop.states}
        controls = [self._control(each) for each in (loop.limit, loop.tolerance, loop.keep_last)]
        cells = {state: {index: not term.guard for index, term in starts[state].items()} for state in loop.states}
        while True:
            take_back = translator.draft()
            self.area = translator.area = Area(sheet, frames, loop, outer)
            found = self._pass(cells, starts)
            translator.area = outer
            if found == cells:
                break
            cells = found
            take_back()
        outer.inner.append(self.area)
        limit, tolerance, keep_last = controls
        assert limit
        self._stop_rule(cells, limit, tolerance)
        needed = max(values.passes_made(loop, {})[0] for values in outer.frames)
        spare = _spare_passes(loop, needed, self.area.size)
        most = max(int(np.nan_to_num(values.cell(loop.limit, {}), nan=1, posinf=1)) for values in outer.frames)
        most += _FEWEST_SPARE * (limit.known is None)
        self.area.passes = min(most, needed + spare, max(needed, 16_000))
        ended = {index: self._ended(index, limit, keep_last) for index in self.moving}
        finals = {state.final: self._results(state, cells[state], ended) for state in loop.states}
        return LaidLoop(loop, title, self.area, needed, finals, list(ended.values()))

    def _control(self, formula: Formula | None) -> Term | None:
        return t.required(self.calculation.translator.part(formula, {}, (), SHORT)) if formula else None

    def _start(self, state: State) -> dict[Index, Term]:
        translator, final = self.calculation.translator, self.final(state)
        start = translator.owner = self.calculation.run.program.figures[state.start]
        laid = translator.cells.get(start.name)
        found = {}
        for index in self.calculation.indexes(final):
            at = at_of(final.dims, index)
            if term := translator.rule(start, at) if laid is None else laid.get(index_of(start.dims, at)):
                found[index] = term
        return found

    def _slice(self, state: State, index: Index) -> Index:
        return index_of(self.loop.slices, at_of(self.final(state).dims, index))

    def _pass(self, cells: dict[State, Certainty], starts: dict[State, dict[Index, Term]]) -> dict[State, Certainty]:
        """Write a pass that takes the carried figures to have these cells, and give the cells that they then have."""
        calculation, area, loop = self.calculation, self.area, self.loop
        figures, translator = calculation.run.program.figures, calculation.translator
        area.add(WorkingRow("Pass", (), {}, NUMBER, "", _nothing, role="number"))
        slices = sorted({self._slice(state, index) for state in loop.states for index in cells[state]})

        def flags(heading: str, role: Literal["made", "moving"]) -> dict[Index, Spot]:
            ats = {index: at_of(loop.slices, index) for index in slices}
            return {
                i: area.add(WorkingRow(heading, loop.slices, at, YES_NO, "", _nothing, role=role))
                for i, at in ats.items()
            }

        area.gates, self.moving = flags("The pass is made", "made"), flags("Still moving", "moving")
        for state in loop.states:
            self.rows[state] = {}
            for index in sorted(cells[state], key=lambda each, state=state: (self._slice(state, each), each)):  # type: ignore[misc]
                self.rows[state][index] = area.add(self._state_entry(state, index, starts[state].get(index)))
            for name, column in ((state.before, PREVIOUS), (state.after, 0)):
                translator.cells[name] = {
                    index: _held(certain, self.rows[state][index]._replace(column=column))
                    for index, certain in cells[state].items()
                }
        found: dict[State, Certainty] = {}
        updates, before = {state.after: state for state in loop.states}, {state.before for state in loop.states}

        def carried(figure: Figure) -> bool:
            if state := updates.get(figure.name):
                terms = calculation.terms(figures[state.after], calculation.indexes(figure))
                for index, spot in self.rows[state].items():
                    area.entry(spot).formula = terms[index].whole if index in terms else NOTHING
                found[state] = {
                    index: cells[state].get(index, False) and index in terms and not terms[index].guard
                    for index in cells[state] | terms
                }
            return figure.name in updates or figure.name in before

        calculation.steps(calculation.run.program.steps[loop.name], carried)
        return found

    def _state_entry(self, state: State, index: Index, start: Term | None) -> WorkingRow:
        final, figures = self.final(state), self.calculation.run.program.figures
        entry = self.calculation.entry(final, index, state.after)
        own = index_of(figures[state.start].dims, entry.at)

        def first(values: Values) -> float:
            return cell_of(values.frame.values[state.start], own)

        return evolve(entry, role="state", start=start.whole if start else NOTHING, first=first)

    def _stop_rule(self, cells: dict[State, Certainty], limit: Term, tolerance: Term | None) -> None:
        area = self.area
        steady: dict[Index, list[Spot]] = defaultdict(list)
        others: dict[Index, list[tuple[State, Index]]] = defaultdict(list)
        for state, rows in self.rows.items():
            for index, spot in rows.items():
                if cells[state][index] and self.final(state).type.kind in ("number", "date"):
                    steady[self._slice(state, index)].append(spot)
                else:
                    others[self._slice(state, index)].append((state, index))
        number = Spot(area.sheet.name, 0, 0).text
        for key, moving in self.moving.items():
            before = [spot._replace(column=PREVIOUS) for spot in steady[key]]
            pairs = stretches(steady[key], before) if before else []
            tests = [f"SUMPRODUCT(--({_differs(new, old, tolerance)}))>0" for new, old in pairs]
            single = [self._moved(state, index, tolerance) for state, index in others[key]]
            if sum(map(len, single)) > LONG_LIST // 3:
                spots = [self._moved_row(*each, text) for each, text in zip(others[key], single, strict=True)]
                single = [f"OR({spots[0].to(spots[-1])})"]
            tests += single
            was_moving = moving._replace(column=PREVIOUS).text
            moved = tests[0] if len(tests) == 1 else f"OR({','.join(tests)})"
            area.entry(moving).formula = f"IF({area.gates[key].text},{moved},{was_moving})"
            area.entry(area.gates[key]).formula = f"IF({was_moving},{number}<={limit.inside(SUM)},FALSE)"

    def _moved(self, state: State, index: Index, tolerance: Term | None) -> str:
        spot = self.rows[state][index]
        new, old = spot.text, spot._replace(column=PREVIOUS).text
        if self.final(state).type.kind in ("number", "date"):
            return f"IF(COUNT({new},{old})=2,{_differs(new, old, tolerance)},{new}<>{old})"
        return f"NOT(EXACT({new},{old}))"

    def _moved_row(self, state: State, index: Index, formula: str) -> Spot:
        final, tolerance = self.final(state), self.loop.tolerance

        def source(values: Values) -> float:
            old, new = (cell_of(values.frame.values[name], index) for name in (state.before, state.after))
            if math.isnan(old) or math.isnan(new):
                return float(math.isnan(old) != math.isnan(new))
            if tolerance:
                least = values.cell(tolerance, {})
                return float(abs(new - old) >= (max(least, _FLICKER * abs(new)) if least > 0 else 0))
            return float(not equal(np.array(old), np.array(new)))

        at = at_of(final.dims, index)
        return self.area.add(WorkingRow(f"{final.title} has moved", final.key, at, YES_NO, "", source, formula))

    def _last(self, spot: Spot) -> Spot:
        """The same row in the last pass, as seen from outside the loop."""
        if self.loop.parent:
            return spot._replace(column=LAST)
        return Spot(spot.sheet, FIRST_ROW + spot.row, FIRST_PASS + self.area.passes)

    def _ended(self, key: Index, limit: Term, keep_last: Term | None) -> Spot:
        loop, at = self.loop, at_of(self.loop.slices, key)
        reached = t.derived(f"{limit.inside(SUM)}<={self.area.passes}", t.COMPARISON, limit)
        stands = t.logic("and", keep_last or t.NO, reached)
        ended = t.logic("or", Term(f"NOT({self._last(self.moving[key]).text})"), stands)
        assert ended and self.area.parent

        def source(values: Values) -> float:
            return float(values.passes_made(loop, at)[1] or bool(loop.keep_last and values.cell(loop.keep_last, {})))

        heading = f"The loop on the sheet {self.area.sheet.name} has ended"
        return self.area.parent.add(WorkingRow(heading, loop.slices, at, YES_NO, "", source, ended.text))

    def _results(self, state: State, cells: Certainty, ended: dict[Index, Spot]) -> dict[Index, Term]:
        """A slice that has not ended has no result: its cells are errors, as in the engine."""
        found = {}
        for index, certain in cells.items():
            last, test = _held(certain, self._last(self.rows[state][index])), ended[self._slice(state, index)]
            text = f"IF({test.text},{last.text},NA())"
            found[index] = Term(text, guard=last.guard, blankable=text if last.guard else "")
        return found


def _spare_passes(loop: Loop, needed: int, size: int) -> int:
    """As many as a budget of cells allows.

    One changed loss can triple the passes of a fit, and caps that begin to bind add dozens to a buildback. A loop that
    runs until nothing changes needs few more.
    """
    affordable = (_SPARE_INNER_CELLS if loop.parent else _SPARE_CELLS) // size
    if loop.tolerance is None:
        return min(max(affordable, _FEWEST_SPARE), needed + 10)
    fewest = _FEWEST_SPARE if size > _LARGE_PASS else _USUAL_SPARE
    return min(max(affordable, fewest, needed * 2 // 3), 3 * needed + _USUAL_SPARE)


def _held(certain: bool, spot: Spot) -> Term:
    return Term("", guard=() if certain else ("",)).at(spot)


def _differs(new: str, old: str, tolerance: Term | None) -> str:
    if tolerance:
        # No MAX, which would make one value of a range.
        move, least = f"ABS({new}-{old})", tolerance.inside(SUM)
        flicker = f"{_FLICKER:G}*ABS({new})" + ("" if (tolerance.known or 0) > 0 else f"*({least}>0)")
        return f"({move}>={least})*({move}>={flicker})>0"
    return f"ABS({new}-{old})>{RELATIVE_NOISE:G}*ABS({old})+{ABSOLUTE_NOISE:G}"


def _nothing(values: Values) -> float:
    return math.nan
