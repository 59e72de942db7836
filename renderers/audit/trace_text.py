"""A trace for the terminal: which steps to show, and in what order.

Given a depth, it shows all the steps within it. Otherwise it has two screens. If the whole trace does not fit, the
ways down to the main amounts in the data go in first, in brief, and the nearest steps take the room that is left.
"""

import heapq
import textwrap
from collections.abc import Iterator
from itertools import count, pairwise

from ...dsl.diagnostics import listing
from ...dsl.trace.cells import Cell
from ...dsl.trace.labels import naming
from ...dsl.trace.routes import Routes
from ...dsl.trace.sentences import is_inner
from ...dsl.trace.steps import evaluating
from ...dsl.trace.summaries import FEW, Input, Summaries, Summary, is_leaf
from ...dsl.trace.summaries import View as View
from .trace_steps import WIDTH, StepWriter

SCREENS = 130
"""The lines that a trace may take when no depth is given."""
_FOR_ROUTES = 90
"""After the first two ways down to the data, another is added only within this many lines."""
_ENDING = 7
"""The most lines that the list of other data takes."""


def trace_lines(root: Cell, view: View) -> tuple[list[str], bool]:
    """The text, and whether there are steps beyond it."""
    with evaluating():
        if is_inner(root.step) and view.opened is None:
            view = View(view.depth, view.terms, view.passes, opened=True)
        return _Page(root, view).lines()


class _Page:
    def __init__(self, root: Cell, view: View) -> None:
        self.root, self.view, self.summaries = root, view, Summaries(view)
        self.chosen: dict[Cell, tuple[Summary, bool]] = {}
        """The steps to show, by their cores, each with whether it is in full."""

    def lines(self) -> tuple[list[str], bool]:
        ending: list[str] = []
        whole = self._add_nearest(SCREENS)
        if not whole and self.view.depth is None and not self.view.passes:
            routes, self.chosen = Routes(self.root), {}
            self._add_routes(routes)
            self._add_nearest(SCREENS - len(self._other_data(routes)))
            ending = self._other_data(routes)
        steps = [summary for summary, _ in self.chosen.values()]
        partly = any(not each.direct or len(self._onward(each)) < self._rules(each) for s in steps for each in s.inputs)
        return [*self._text(), *ending], not whole or partly or any(each.inside for each in steps)

    def _onward(self, used: Input) -> list[Cell]:
        """The cells of an input that get steps of their own: without a depth, just one of many."""
        if self.view.depth is None and not used.direct:
            return []
        cells = used.shown[:1] if self.view.depth is None and len(used.cells) > FEW else used.shown
        return [each for each in cells if not is_leaf(each) and not self.summaries.of(each).renamed_leaf]

    def _rules(self, used: Input) -> int:
        """How many cells of an input would need steps for the trace to be whole."""
        if len(used.cells) <= len(used.shown) and (len(used.cells) <= FEW or self.view.depth is not None):
            return len(self._onward(used))
        return 0 if used.step.role == "records" or used.step.figure.kind in ("data", "constant") else len(used.cells)

    def _size(self, summary: Summary, in_full: bool) -> int:
        writer = StepWriter(self.summaries, {})
        return len(writer.full(summary)) + 2 if in_full else len(writer.brief(summary))

    def _add_nearest(self, room: int) -> bool:
        """Put steps in full, the nearest first, until the depth or the room is used up. Tells whether all went in."""
        order, depth, seen = count(), self.view.depth, set[Cell]()
        waiting, used = [(1, next(order), self.root)], len(self._text())
        while waiting:
            level, _, cell = heapq.heappop(waiting)
            core = self.summaries.of(cell).core
            if core in seen:
                continue
            before = self.chosen.get(core)
            summary = before[0] if before else self.summaries.of(cell)
            if depth is not None and level > depth and seen:
                return False
            self.chosen[core] = summary, True
            if depth is None and seen:
                used += self._size(summary, True) - (self._size(*before) if before else 0)
                if used > room - 10 and (used := len(self._text())) > room:
                    self.chosen.update({core: before}) if before else self.chosen.pop(core)
                    return False
            elif depth is None:
                used = len(self._text())
            seen.add(core)
            for each in self._in_order([c for given in summary.inputs for c in self._onward(given)]):
                # A sum goes on to the cell that is on a way down, rather than to a second one.
                routed = [s.cell for s, _ in self.chosen.values() if s.cell.step is each.step] if depth is None else []
                many = [given for given in summary.inputs if given.step is each.step and len(given.cells) > FEW]
                each = next((c for c in routed if many and c.index in many[0].cells), each)
                heapq.heappush(waiting, (level + _cost(summary, each), next(order), each))
        return True

    def _add_routes(self, routes: Routes) -> None:
        first = self.summaries.of(self.root)
        self.chosen[first.core] = first, True
        # The steps down to the cap or selection that decided the number matter more than any way to the data.
        while first.decided[0] and (cell := first.links[-1].passed_on) and len(self._text()) < _FOR_ROUTES // 2:
            first = self.summaries.of(cell)
            self.chosen[first.core] = first, True
        for number, route in enumerate(routes.ways(self.summaries, lambda: [s.cell for s, _ in self.chosen.values()])):
            before = dict(self.chosen)
            for cell in route:
                self.chosen.setdefault(self.summaries.of(cell).core, (self.summaries.of(cell), False))
            if len(self.chosen) > len(before) and len(self._text()) > (
                SCREENS - _ENDING if number < 2 else _FOR_ROUTES
            ):
                self.chosen = before

    def _in_order(self, cells: list[Cell]) -> list[Cell]:
        """Those that a cap or a selection decided come first."""
        return sorted(cells, key=lambda each: not self.summaries.of(each).decided[1])

    def _walk(self) -> Iterator[tuple[Summary, bool]]:
        """The chosen steps, each followed by all that lies under it."""
        left, waiting = dict(self.chosen), [self.summaries.of(self.root).core] if self.chosen else []
        by_step: dict[object, list[Summary]] = {}
        for summary, _ in self.chosen.values():
            by_step.setdefault(summary.cell.step, []).append(summary)
        while waiting:
            if found := left.pop(waiting.pop(), None):
                yield found
                cells = []
                for used in found[0].inputs:
                    cells += self._onward(used)
                    cells += [each.cell for each in by_step.get(used.step, ()) if each.cell.index in used.cells]
                waiting += [self.summaries.of(each).core for each in reversed(self._in_order(cells))]
        yield from left.values()

    def _text(self) -> list[str]:
        steps = list(self._walk())
        numbers = {cell: number for number, (s, _) in enumerate(steps, 1) for cell in (s.cell, s.core)}
        writer = StepWriter(self.summaries, numbers)
        lines: list[str] = []
        for (summary, full), (_, next_full) in pairwise([*steps, (self.summaries.of(self.root), True)]):
            lines += [*(writer.full(summary) if full else writer.brief(summary)), *[""] * (full or next_full)]
        return lines

    def _other_data(self, routes: Routes) -> list[str]:
        """Names the data that the number rests on and that no step shows, the weightiest first."""
        stage = self.root.step.stage
        shown = {(e.step.folded or e.step).figure.name for each, _ in self.chosen.values() for e in each.inputs}
        files: dict[str, list[str]] = {}
        for name in (each for each in routes.columns if each not in shown):
            table, column = stage.plan.program.columns[name]
            files.setdefault(stage.frame.data.provenance[table.name].file, []).append(column.header)
        named = [f"{file} ({listing(list(dict.fromkeys(each)), most=4)})" for file, each in files.items()]
        for most in range(len(named), 0, -1):
            lines = textwrap.wrap(f"It also rests on {listing(named, most=most)}.", WIDTH, break_on_hyphens=False)
            if len(lines) < _ENDING:
                return [*lines, ""]
        return []


def _cost(reader: Summary, operand: Cell) -> int:
    """The steps inside a method or a formula cost no depth, so that one level always gets from a rule to the next."""
    step = reader.links[-1].cell.step
    if step.role == "loop":
        return 1
    call = operand.step.figure.call
    inner = (call is not None and call is step.figure.call) or operand.step.stage.outer is step.stage
    return 0 if inner or not naming(operand.step).name else 1
