"""Evaluating a program's steps: figures, recurrences and loops."""

from collections import ChainMap
from collections.abc import Iterator, Mapping, MutableMapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from attrs import define, evolve, field, frozen

from .. import limits
from ..data.dataset import Dataset
from ..diagnostics import Diagnostic, ReviewError, counted, error
from ..model.cells import Mask, Positions, equal, has_gaps
from ..model.formulas import Formula, Ref, Supplied, references
from ..model.program import Check, Figure, Loop, Program, Recurrence, Step
from .addresses import Override
from .blocks import evaluate_large, outermost
from .context import Evaluator
from .primitives import PRIMITIVES
from .problems import carried_holes, check_problem, fault_problem, hole_problem
from .values import FaultLog, Index, Value, align, choose

_HISTORY_CELLS = 1_000_000


@frozen(eq=False)
class Outcome:
    """How a loop ended. The arrays run over its slices."""

    states: Mapping[str, Value]
    """By the name of each final figure."""
    passes: Positions
    settled: Mask
    history: tuple[Mapping[str, Value], ...] = ()
    """What each pass started from, by the name of each `before` figure. Empty if that would be too much to keep."""


@define(eq=False)
class Frame:
    """The values of the review's figures, or of one pass of a loop on top of those around it."""

    program: Program
    data: Dataset
    overrides: Mapping[str, Sequence[Override]]
    """By the name of the figure that they set."""
    log: FaultLog = field(factory=FaultLog)
    values: MutableMapping[str, Value] = field(factory=dict)
    outcomes: MutableMapping[str, Outcome] = field(factory=dict)
    fixed: dict[Formula, Value | None] = field(factory=dict)
    """The parts of formulas that are computed once for all passes or blocks."""
    passes_in_all: int = 1
    """The limits of the loops around this frame, multiplied."""

    @property
    def evaluator(self) -> Evaluator:
        """Call it under `np.errstate(all="ignore")`: absent and faulty cells are NaN by design."""
        data = self.data
        return Evaluator(PRIMITIVES, data.members, self.values, self.log, fixed=self.fixed, in_blocks=data.is_large)

    def run(self, step: Step) -> None:
        if isinstance(step, Loop):
            for _ in self._iterate(step):
                pass
        elif isinstance(step, Recurrence):
            self._recur(step)
        elif not _is_carried(figure := self.program.figures[step]):
            evaluator = self.evaluator
            self.values[step] = self._checked(evaluator, figure, *self._compute(evaluator, figure))

    def steps(self, level: str) -> Sequence[Step]:
        """Those of the review, under "", or of one pass of a loop, in the order in which to run them."""
        return self.program.steps[level]

    def check(self, check: Check) -> Diagnostic | None:
        return check_problem(self.evaluator, self.program, check, self.evaluator.value(check.condition))

    def replay(self, loop: Loop) -> list["Frame"]:
        """A frame for each pass of a loop that is one of this frame's steps. A plain run keeps none."""
        with np.errstate(all="ignore"):
            return list(self._iterate(loop))

    def _compute(self, evaluator: Evaluator, figure: Figure) -> tuple[Value, Mask | None]:
        """A figure's cells in the evaluator's window, and which of them it covers."""
        formula, dims = figure.formula, figure.dims
        if not isinstance(formula, Supplied):
            value = evaluate_large(evaluator, formula).aligned(formula.dims, dims).spread(evaluator.shape(dims))
        elif formula.by == "table":
            value = Value(self.data.columns[figure.name])
        else:
            value = self.outcomes[formula.owner].states[figure.name]
        covered = None
        if figure.covers:
            covers = evaluator.aligned(figure.covers, figure.dims)
            covered = np.asarray(covers.cells == 1)
            value = value.only(covered).marked(covers.faults)
        for override in self.overrides.get(figure.copy_of or figure.name, ()):
            value = _overridden(evaluator, figure, value, override)
        if figure.complete and not figure.strict and has_gaps(value.cells):
            holes = np.asarray(~value.present if covered is None else covered & ~value.present)
            value = value.marked(carried_holes(evaluator, figure, holes))
        return value, covered

    def _checked(self, evaluator: Evaluator, figure: Figure, value: Value, covered: Mask | None) -> Value:
        if figure.strict and value.faults is not None:
            name = f"`{figure.origin.owner}`"
            raise ReviewError(fault_problem(evaluator, name, figure.site, figure.dims, figure.key, value.faults))
        if figure.complete and has_gaps(value.cells):
            holes = ~value.present if covered is None else covered & ~value.present
            if holes.any():
                raise ReviewError(hole_problem(evaluator, self.program, figure, np.asarray(holes)))
        return value

    def _recur(self, recurrence: Recurrence) -> None:
        dimension, evaluator = recurrence.dimension, self.evaluator
        figures = [self.program.figures[name] for name in recurrence.figures]
        for figure in figures:
            self.values[figure.name] = Value(np.full(evaluator.shape(figure.dims), np.nan))
        positions = range(len(self.data.members[dimension]))
        for position in positions if recurrence.forward else reversed(positions):
            member = evaluator.at({dimension: position})
            for figure in figures:
                part, whole = self._checked(member, figure, *self._compute(member, figure)), self.values[figure.name]
                index = tuple(member.window.get(each, slice(None)) for each in figure.dims)
                whole.cells[index] = part.cells
                if part.faults is not None:
                    whole.faults = np.zeros(whole.cells.shape, np.int64) if whole.faults is None else whole.faults
                    whole.faults[index] = part.faults
        # A value is known by its identity, so the finished one must not be the one that was being filled in.
        self.values.update((each.name, evolve(self.values[each.name])) for each in figures)

    def _iterate(self, loop: Loop) -> Iterator["Frame"]:
        evaluator, figures = self.evaluator, self.program.figures
        finals, refusal = [figures[state.final] for state in loop.states], None
        try:
            limit, tolerance = self._limit(loop), self._control(loop.tolerance) if loop.tolerance else None
        except ReviewError as problem:
            if finals[0].strict:
                raise
            # The loop may be in a branch that is not taken, so the problem is carried as a fault.
            limit, tolerance, refusal = 1, None, problem.diagnostics[0]
        in_all = self.passes_in_all * limit
        states = {}
        for state, final in zip(loop.states, finals, strict=True):
            start = self.values[state.start].aligned(figures[state.start].dims, final.dims)
            states[final.name] = start.spread(evaluator.shape(final.dims))
        active = np.ones(evaluator.shape(loop.slices), bool)
        passes = np.zeros(active.shape, np.intp)
        moves: dict[str, tuple[Value, Mask]] = {}
        history: list[dict[str, Value]] = []
        size = sum(each.cells.size for each in states.values())
        across = [tuple(at for at, each in enumerate(final.dims) if each not in loop.slices) for final in finals]
        fixed = dict.fromkeys(_invariants(self.program, loop.name)) | self.fixed
        for number in range(1, limit + 1):
            values = {state.before: states[state.final] for state in loop.states}
            if number * size <= _HISTORY_CELLS:
                history.append(dict(values))
            else:
                history.clear()
            inner, outcomes = _Layered(values, self.values), ChainMap({}, self.outcomes)
            frame = evolve(self, values=inner, outcomes=outcomes, fixed=fixed, passes_in_all=in_all)
            frame._run_pass(loop, number)
            passes, moving, all_active = passes + active, np.zeros(active.shape, bool), active.all()
            for state, final, along in zip(loop.states, finals, across, strict=True):
                old, new = states[final.name], inner[state.after]
                if not all_active:
                    new = choose(align(active, loop.slices, final.dims), new, old)
                moved = _moved(old, new, tolerance)
                moving = moving | np.logical_or.reduce(moved, along)
                states[final.name], moves[final.name] = new, (old, moved)
            active = np.asarray(moving)
            yield frame
            if not active.any():
                break
        if refusal:
            why = f"{refusal.message[0].lower()}{refusal.message[1:-1]}", refusal.hint
            faults = evaluator.fault(loop.span, (), np.array(True), lambda _: why)
            states = {name: each.marked(faults) for name, each in states.items()}
        elif active.any() and not (loop.keep_last and evaluator.value(loop.keep_last).cells == 1):
            states = _unsettled(evaluator, loop, finals, states, moves, active, limit)
        self.outcomes[loop.name] = Outcome(states, passes, ~active, tuple(history))

    def _run_pass(self, loop: Loop, number: int) -> None:
        try:
            for step in self.steps(loop.name):
                self.run(step)
        except ReviewError as problem:
            note = (loop.span, f"in pass {number} of this loop")
            found = [evolve(each, related=(*each.related, note)) for each in problem.diagnostics]
            raise ReviewError(*(found if number > 1 else problem.diagnostics)) from None

    def _limit(self, loop: Loop) -> int:
        limit = int(self._control(loop.limit))
        if limit > limits.PASSES:
            hint = f"Give a whole number from 1 to {limits.PASSES:,}."
            raise error(f"A loop cannot make {limit} passes.", loop.limit.span, hint)
        if (in_all := self.passes_in_all * limit) > limits.NESTED_PASSES:
            message = f"This loop and those around it could make {in_all:,} passes in all."
            raise error(message, loop.limit.span, f"Lower their limits, to at most {limits.NESTED_PASSES:,} in all.")
        return limit

    def _control(self, formula: Formula) -> float:
        value = self.evaluator.value(formula)
        if value.faults is not None:
            fault, index = self.log.find(int(value.faults))
            cause, hint = fault.explain(index)
            raise error(f"{cause[0].upper()}{cause[1:]}.", formula.span, hint)
        if np.isnan(value.cells):
            raise error("This part of the loop has no value.", formula.span, "Give it one.")
        return float(value.cells)


class _Layered(dict[str, Value]):
    """A pass's values on top of those around it, which it reads faster than a ChainMap would."""

    def __init__(self, own: Mapping[str, Value], outer: Mapping[str, Value]) -> None:
        super().__init__(own)
        self.outer = outer

    def __missing__(self, name: str) -> Value:
        return self.outer[name]

    def __contains__(self, name: object) -> bool:
        return super().__contains__(name) or name in self.outer

    def get(self, name: str, default: Any = None) -> Any:
        return self[name] if name in self else default  # noqa: SIM401


@lru_cache(maxsize=32)
def _invariants(program: Program, loop: str) -> tuple[Formula, ...]:
    """The largest parts of a loop's formulas that read nothing that a pass computes."""
    names = (step.figures if isinstance(step, Recurrence) else [step] for step in program.steps[loop])
    held = {each: program.figures[each] for some in names for each in some if isinstance(each, str)}

    def invariant(node: Formula) -> bool:
        return not any(name in held for name in references(node))

    formulas = (formula for each in held.values() for formula in (each.formula, each.covers))
    nodes = (node for formula in formulas for node in outermost(formula, invariant))
    return tuple(node for node in nodes if not isinstance(node, Ref | Supplied))


def _is_carried(figure: Figure) -> bool:
    return isinstance(figure.formula, Supplied) and figure.formula.by == "pass"


def _moved(old: Value, new: Value, tolerance: float | None) -> Mask:
    if tolerance is None:
        changed = ~equal(old.cells, new.cells)
    else:
        # A large value can flicker in its last bits for ever, by more than a small tolerance.
        least = np.maximum(tolerance, 1e-14 * np.abs(new.cells)) if tolerance > 0 else 0
        changed = np.abs(new.cells - old.cells) >= least
    if not has_gaps(old.cells - new.cells):
        return np.asarray(changed)
    old_absent, new_absent = np.isnan(old.cells), np.isnan(new.cells)
    # A fault ends the cell's part in the loop; it is reported from the final value.
    return np.asarray(
        np.where(old_absent | new_absent, old_absent != new_absent, changed) & ~(new.present & new_absent)
    )


def _unsettled(
    evaluator: Evaluator,
    loop: Loop,
    finals: list[Figure],
    states: dict[str, Value],
    moves: dict[str, tuple[Value, Mask]],
    active: Mask,
    limit: int,
) -> dict[str, Value]:
    """The states, with a fault in every slice that was still moving."""
    final = next(each for each in finals if moves[each.name][1].any())
    (old, moved), new = moves[final.name], states[final.name]
    at = tuple(map(int, np.argwhere(moved)[0])) if moved.ndim else ()

    def explain(_: Index) -> tuple[str, str]:
        cell = f"{final.origin.owner}[{evaluator.key(final.dims, at, final.key)}]".removesuffix("[]")
        before, after = (evaluator.cell(each, final.dims, at, final.type) for each in (old, new))
        cause = f"the loop has not settled after {counted(limit, 'pass', 'passes')}"
        hint = "Allow more passes or a wider tolerance, or let the last pass stand with `then keep the last`."
        return f"{cause}; the last one moved {cell} from {before} to {after}", hint

    faults = evaluator.fault(loop.span, loop.slices, active, explain)
    assert faults is not None
    return {
        each.name: states[each.name].marked(align(faults, loop.slices, each.dims) * states[each.name].present)
        for each in finals
    }


def _overridden(evaluator: Evaluator, figure: Figure, value: Value, override: Override) -> Value:
    """One cell is set whether or not it existed; of a wider address, only the cells that exist."""
    address = override.address
    chosen = np.zeros([len(evaluator.members[each]) for each in figure.dims], bool)
    chosen[address.index] = True
    chosen = np.asarray(chosen[tuple(evaluator.window.get(each, slice(None)) for each in figure.dims)])
    return choose(chosen if address.is_cell else chosen & value.present, Value(np.array(override.value)), value)
