"""What a scan over a streamed table can be asked for, and what each request needs first."""

import math
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

from attrs import define, field, fields, frozen

from ...diagnostics import Span
from ...model import formulas as f
from ...model.dimensions import Dimension
from ...model.program import Check, Figure, Loop, Program, Step, step_names
from ..aggregates import term_dims
from ..blocks import outermost
from ..totals import is_total


@frozen(eq=False)
class Job:
    """A total to gather, or a check or step to try on every record."""

    goal: f.Aggregate | Check | Step
    dimension: Dimension
    steps: tuple[Step, ...]
    """What to compute in each block, in order."""
    fixed: tuple[f.Formula, ...]
    """The largest parts of its formulas that are the same for every record."""
    starts: tuple[str, ...]
    """The other figures, not over records, that those steps read: the starts of loops."""
    inner: tuple["Job", ...]
    """The totals that must be gathered in an earlier scan."""
    figures: tuple[str, ...]
    """All the figures over records that bear on it."""
    needs: tuple[str, ...]
    """All the other figures that they read."""


@define(eq=False)
class Jobs:
    program: Program
    streamed: frozenset[Dimension]
    owners: dict[Job, str] = field(factory=dict, init=False)
    """The program's jobs, each with the figure that it is done for; empty for a check."""
    _known: dict[Hashable, Job] = field(factory=dict, init=False)
    _steps: dict[str, Step] = field(factory=dict, init=False)
    """For each figure that is computed block by block, the step that does it."""

    def __attrs_post_init__(self) -> None:
        self._find_steps("")
        for name, figure in self.program.figures.items():
            for node in self.totals_in(figure.formula, figure.covers):
                self.owners.setdefault(self.job(node), name)
            if name in self._steps and self.is_tried(self._steps[name]):
                self.owners.setdefault(self.job(self._steps[name]), name)
        for check in self.program.checks:
            goals: list[f.Aggregate | Check] = [*self.totals_in(check.condition)]
            goals += [check] if self.runs_over(check.condition.dims) else []
            self.owners |= {self.job(each): "" for each in goals if self.job(each) not in self.owners}

    def _find_steps(self, level: str, holder: Loop | None = None) -> None:
        for step in self.program.steps[level]:
            if isinstance(step, Loop):
                inside = holder or (step if self.runs_over(step.slices) else None)
                self._steps |= {step.name: inside} if inside else {}
                self._find_steps(step.name, inside)
            elif holder or self.runs_over(self.program.figures[step_names(step)[0]].dims):
                self._steps |= dict.fromkeys(step_names(step), holder or step)

    def runs_over(self, dims: Iterable[Dimension]) -> bool:
        return not self.streamed.isdisjoint(dims)

    def is_streamed(self, step: Step) -> bool:
        return step_names(step)[0] in self._steps

    def is_tried(self, step: Step) -> bool:
        """Whether a record can be wrong in a step: by a bad cell, a fault or a hole."""
        if not isinstance(step, str):
            return True
        figure = self.program.figures[step]
        return figure.strict or step in self.program.columns

    def totals_in(self, *formulas: f.Formula | None) -> list[f.Aggregate]:
        nodes = (node for node in f.walk(*formulas) if isinstance(node, f.Aggregate))
        return [node for node in nodes if is_total(node) and self.runs_over(node.over)]

    def job(self, goal: f.Aggregate | Check | Step) -> Job:
        """A trace asks with copies of the program's formulas, so totals are known by their form."""
        if goal not in self._known:
            key = _form(goal) if isinstance(goal, f.Aggregate) else goal
            self._known[goal] = self._known[key] = self._known.get(key) or self._plan(goal)
        return self._known[goal]

    def job_for(self, figure: Figure) -> Job:
        """The job that computes a figure over records or, for one that sums them, its first total."""
        return self.job(self._steps.get(figure.name) or self.totals_in(figure.formula, figure.covers)[0])

    def _plan(self, goal: f.Aggregate | Check | Step) -> Job:
        steps: dict[Step, None] = {}
        fixed: list[f.Formula] = []
        figures: list[str] = []
        starts: list[str] = []

        def follow(*formulas: f.Formula | None) -> None:
            for formula in formulas:
                for node in outermost(formula, lambda each: isinstance(each, f.Ref) or not self.runs_over(each.dims)):
                    if isinstance(node, f.Ref) and node.name in self._steps:
                        take(self._steps[node.name])
                    elif not isinstance(node, f.Supplied):
                        fixed.append(node)

        def take(step: Step) -> None:
            if step_names(step)[0] in figures:
                return
            held = [name for name, each in self._steps.items() if each is step] if isinstance(step, Loop) else []
            names = held or step_names(step)
            figures.extend(names)
            for name in names:
                if loop := self.program.loops.get(name):
                    follow(loop.limit, loop.tolerance, loop.keep_last)
                    for start in (each.start for each in loop.states):
                        take(self._steps[start]) if start in self._steps else starts.append(start)
                    continue
                formula = self.program.figures[name].formula
                if isinstance(formula, f.Supplied) and formula.by == "loop":
                    take(self._steps[formula.owner])
                follow(formula, self.program.figures[name].covers)
            steps[step] = None

        if isinstance(goal, f.Aggregate):
            dims = term_dims(goal)
            follow(*f.operands(goal))
        elif isinstance(goal, Check):
            dims = goal.condition.dims
            follow(goal.condition)
        else:
            dims = goal.slices if isinstance(goal, Loop) else self.program.figures[step_names(goal)[0]].dims
            take(goal)
        inner = tuple(dict.fromkeys(map(self.job, self.totals_in(*fixed))))
        needs = [*starts, *(name for name in f.references(*fixed) if name not in self._steps)]
        return Job(
            goal,
            dims[0],
            tuple(steps),
            tuple(fixed),
            tuple(starts),
            inner,
            tuple(dict.fromkeys([*figures, *(name for each in inner for name in each.figures)])),
            tuple(dict.fromkeys([*needs, *(name for each in inner for name in each.needs)])),
        )

    def in_order(self, level: str) -> tuple[Step, ...]:
        """A level's steps, with each that needs a scan put off until all that could share it can."""
        scans: dict[str, int] = {}
        program = self.program

        def after(job: Job) -> int:
            return 1 + max([*(scans.get(name, 0) for name in job.needs), *map(after, job.inner)], default=0)

        def reads(figure: Figure) -> list[int]:
            totals = [after(self.job(each)) for each in self.totals_in(figure.formula, figure.covers)]
            owner = figure.formula.owner if isinstance(figure.formula, f.Supplied) else ""
            return [*totals, *(scans.get(name, 0) for name in (*figure.reads, owner))]

        for step in program.steps[level]:
            names = step_names(step)
            if isinstance(step, Loop):
                count = max(scans.values(), default=0)
            else:
                count = max(each for name in names for each in reads(program.figures[name]))
            is_rows = any(names[0] == table.rows for table in program.tables.values())
            count = max(count, after(self.job(step))) if self.is_streamed(step) and not is_rows else count
            scans |= dict.fromkeys(names, count)
        return tuple(sorted(program.steps[level], key=lambda step: scans[step_names(step)[0]]))

    def widest(self, jobs: Iterable[Job], sizes: Mapping[Dimension, int]) -> int:
        """The most cells that one record has in any formula of these jobs."""
        widest = 1
        for job in jobs:
            figures = [each for name in job.figures if (each := self.program.figures.get(name))]
            own = job.goal.condition if isinstance(job.goal, Check) else job.goal
            nodes = f.walk(own if isinstance(own, f.Formula) else None, *(each.formula for each in figures))
            shapes = [term_dims(node) if isinstance(node, f.Aggregate) else node.dims for node in nodes]
            for dims in (*shapes, *(each.dims for each in figures)):
                widest = max(widest, math.prod(sizes[each] for each in dims[1:]) if job.dimension in dims else 1)
        return widest


def _form(item: Any) -> Any:
    if isinstance(item, tuple):
        return tuple(map(_form, item))
    if isinstance(item, f.Formula | f.Key | f.Branch):
        return type(item), *(_form(getattr(item, each.name)) for each in fields(type(item)))
    return (id(item.source), item.start) if isinstance(item, Span) else item
