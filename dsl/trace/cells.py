"""The cells of a trace: from the one asked for, down to constants and data."""

import re
from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np
from attrs import define, field, frozen

from ..data.streaming.streams import stream_of
from ..diagnostics import ReviewError, counted, error, listing
from ..evaluation.addresses import read_address, read_key
from ..model.cells import Mask, Positions
from .labels import addresses, texts
from .operands import Operands, operands_of
from .steps import Stage, Step, evaluating, record_step

_ID = re.compile(r"\s*([^\s\[\]=@]*/[^\s\[\]=@]*)\s*(?:\[(.*)\])?(?:@([0-9]{1,9}(?:\.[0-9]{1,9})*))?\s*", re.DOTALL)


@frozen
class Cell:
    step: Step
    index: int

    @property
    def only(self) -> Positions:
        return np.array([self.index], np.intp)


@define(eq=False)
class Traced:
    """The cells of one step that are in a trace, and what they read."""

    held: Mask
    opened: Mask
    """The cells whose operands are in the trace: all that are held, unless it stops at some depth."""
    operands: list[Operands] = field(factory=list)

    @cached_property
    def cells(self) -> Positions:
        return np.flatnonzero(self.held)


def collect(
    roots: Iterable[tuple[Step, Positions]],
    depth: int | None = None,
    passes: tuple[int, ...] = (),
    opens: Callable[[Step], bool] = lambda _: True,
    direct: bool = False,
) -> dict[Step, Traced]:
    """Every step that the roots lead to, within `depth` operands of them, by way of the steps that it `opens`.

    With `direct`, the operands that only decide which cells exist are left out.
    """
    found: dict[Step, Traced] = {}
    waiting: dict[Step, tuple[float, ...]] = {}

    def add(step: Step, cells: Positions) -> None:
        if step not in found:
            found[step] = Traced(np.zeros(len(step.values), bool), np.zeros(len(step.values), bool))
        found[step].held[cells] = True
        if opens(step):
            waiting[step] = step.rank

    def unopened(step: Step) -> Positions:
        del waiting[step]
        return (found[step].held & ~found[step].opened).nonzero()[0]

    def follow(step: Step, cells: Positions) -> None:
        found[step].opened[cells] = True
        for each in operands_of(step, cells, passes) if len(cells) else ():
            if each.direct or not direct:
                found[step].operands.append(each)
                add(each.step, each.cells)

    with evaluating():
        for root in roots:
            add(*root)
        while waiting and depth is None:
            # Readers first, so that a step is followed just once, for all its cells.
            step = max(waiting, key=waiting.__getitem__)
            follow(step, unopened(step))
        while waiting and depth is not None and depth > 0:
            depth -= 1
            for step, cells in [(step, unopened(step)) for step in list(waiting)]:
                follow(step, cells)
    return found


def find_cell(stage: Stage, text: str) -> Cell:
    """The one cell that a user means: `figure[dim=member]`, or the id of any node of a trace."""
    with evaluating():
        step, cells = find_cells(stage, text)
        if len(cells) > 1:
            first = addresses(step, cells[:1])[0]
            dims = listing([each.short for each in step.figure.key])
            message = f"`{text.strip()}` is {counted(len(cells), 'cell')}, but a trace starts from one."
            raise error(message, hint=f"It varies by {dims}. Give a member of each, as in {first}.")
        return Cell(step, int(cells[0]))


def find_cells(stage: Stage, text: str) -> tuple[Step, Positions]:
    """The cells that exist at an address, which may leave dimensions open."""
    if match := _ID.fullmatch(text):
        step = _working_step(stage, match[1], [int(each) for each in (match[3] or "").split(".") if each])
        positions = read_key(match[2] or "", step.figure, stage.members)
    else:
        address = read_address(text, stage.plan.program, stage.members)
        step, positions = stage.step(address.figure.name), dict(address.positions)
    if stream_of(stage.members, list(positions)):
        step = record_step(step, positions[step.figure.dims[0]])
        stage, positions[step.figure.dims[0]] = step.stage, 0
    index = tuple(positions.get(each, slice(None)) for each in step.figure.dims)
    cells = np.arange(len(step.values)).reshape(stage.evaluator.shape(step.figure.dims))[index].ravel()
    present = cells[~np.isnan(step.values[cells])]
    if not len(present):
        raise _absent(step, cells, text.strip())
    return step, present


def _working_step(stage: Stage, name: str, path: list[int]) -> Step:
    plan, loops = stage.plan, stage.plan.program.loops
    # A part exists only once its figure has been cut up, and its id begins with that figure's.
    for owner in filter(name.startswith, plan.program.figures):
        plan.figure(owner)
    if name not in loops and name not in plan.parts:
        plan.program.figure(name)
    around = []
    holder = loops[name].parent if name in loops else plan.figure(name).loop
    while holder:
        around.append(loops[holder])
        holder = loops[holder].parent
    if len(path) > len(around):
        raise error(f"This step is inside {counted(len(around), 'loop')}.", hint="Give one pass for each loop.")
    for loop in reversed(around):
        count = stage.count(loop)
        number = path.pop(0) if path else count
        if not 1 <= number <= count:
            raise error(f"The loop has no pass {number}.", loop.span, f"Give one from 1 to {count}.")
        stage = stage.pass_of(loop, number)
    return stage.step(name)


def _absent(step: Step, cells: Positions, text: str) -> ReviewError:
    hints, present = [], step.present
    reasons = operands_of(step, cells) if len(cells) == 1 else []
    values = [
        f"{address} = {value}"
        for each in reasons
        if not each.step.figure.hidden
        for address, value in zip(addresses(each.step, each.cells), texts(each.step, each.cells), strict=True)
    ]
    hints += [f"That follows from {listing(values, most=4)}."] if values else []
    if len(present) and len(cells):
        wanted, there = step.batch(cells[:1]), step.batch(present)
        apart = sum((abs(there.at[d] - wanted.at[d]) ** 0.1 for d in step.figure.dims), np.zeros(len(present)))
        nearest = addresses(step, present[np.argsort(apart, stable=True)[:3]])
        hints.append(f"The nearest cells with a value are {listing(nearest)}.")
    return error(f"`{text}` has no value.", step.figure.site, " ".join(hints) or "The figure has no cells at all.")
