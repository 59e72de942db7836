"""The working of a loop: its stop rule, how it ended, and its values from pass to pass."""

from collections.abc import Iterator

import numpy as np

from ...diagnostics import counted
from ...model.cells import Positions, plain_number
from ...model.program import Loop, State
from .batches import Batch
from .lines import Blank, Line, alike, words
from .operands import state_of
from .steps import Stage, Step
from .wording import numbers

_FIRST, _LAST = 3, 2
"""How many passes at each end of a long loop have their values listed."""


def loop_lines(step: Step, batch: Batch, passes: tuple[int, ...]) -> Iterator[tuple[Positions, list[Line]]]:
    """For a loop or a figure that it carries: the rows of the batch that read alike, and their lines."""
    stage, carried = step.stage, state_of(step)
    if carried and step.figure.name == carried[1].before:
        yield batch.owners, _before(step, carried[1], batch)
        return
    loop = carried[0] if carried else stage.plan.program.loops[step.figure.name]
    outcome = stage.outcome(loop)
    made, settled = batch.pick(outcome.passes, loop.slices), batch.pick(outcome.settled, loop.slices)
    for rows in alike([made, settled], len(batch)):
        count, some = int(made[rows[0]]), batch.rows(rows)
        ending = "It settled after" if settled[rows[0]] else "It did not settle, and the last pass stands after"
        lines = [Line("note", (f"{_stop_rule(stage, loop)} {ending} {counted(count, 'pass', 'passes')}.",))]
        if carried:
            lines += _passes(step, *carried, some, count, passes[len(stage.path) :][:1])
        else:
            lines.append(Line("note", ("These are its inputs: all that any pass reads from outside the loop.",)))
        yield some.owners, lines


def _stop_rule(stage: Stage, loop: Loop) -> str:
    limit = int(stage.evaluator.value(loop.limit).cells)
    tolerance = float(stage.evaluator.value(loop.tolerance).cells) if loop.tolerance else None
    if tolerance == 0:
        return f"The loop makes {counted(limit, 'pass', 'passes')}."
    until = "nothing changes" if tolerance is None else f"nothing moves by {plain_number(tolerance)}"
    return f"The loop runs until {until}, for at most {counted(limit, 'pass', 'passes')}."


def _before(step: Step, state: State, batch: Batch) -> list[Line]:
    stage = step.stage
    if stage.number > 1:
        return [Line("note", (f"The result of pass {stage.number - 1}, which follows from the loop's inputs.",))]
    start = stage.step(state.start)
    return [Line("formula", ("= ", Blank(batch.cells(start.figure.dims, stage.members), start)))]


def _passes(step: Step, loop: Loop, state: State, batch: Batch, count: int, asked: tuple[int, ...]) -> Iterator[Line]:
    stage, figure = step.stage, step.figure
    cells = batch.cells(figure.dims, stage.members)
    listed = sorted({*range(1, min(count, _FIRST) + 1), *range(max(count - _LAST, 0) + 1, count + 1)})
    steps = [("start", stage.pass_of(loop, 1).step(state.before))]
    for number in listed:
        gap = "... " if number > 1 and number - 1 not in listed else ""
        steps.append((f", {gap}pass {number}", stage.pass_of(loop, number).step(state.after)))
    pieces: list[str | Blank] = []
    for name, each in steps:
        pieces += [f"{name}: ", words(numbers(each.values[cells], figure.type, stage.members, figure.show))]
    yield Line("note", tuple(pieces))
    for number in (each for each in asked if each < count):
        after = stage.pass_of(loop, number).step(state.after)
        absent = np.isnan(after.values[cells]).any()
        yield Line("note", (f"After pass {number}: ", "absent" if absent else Blank(cells, after)))
    yield Line("formula", ("= ", Blank(cells, stage.pass_of(loop, count).step(state.after))))
