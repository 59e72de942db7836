"""The operands of a step's cells.

Only cells that exist are operands. Where a step turns on whether a cell exists, its operands are the values that
decide that. The passes of a loop and the figures over records are folded into what they read.
"""

from collections.abc import Callable, Iterable

import numpy as np
from attrs import evolve, frozen

from ..evaluation.streaming.jobs import Job
from ..model import formulas as f
from ..model.cells import Positions
from ..model.dimensions import NUMBER, has_records
from ..model.graph import connected_pairs, upstream
from ..model.printing import adjustments
from ..model.program import Loop, State
from .batches import Batch, distinct, firsts, matches
from .plan import deciders
from .reading import Read, Reader
from .steps import Stage, Step, blocks_of, streamed_total

KEPT_RECORDS = 1_000
"""How many of the records folded into a cell have their lines listed. Of streamed ones, no more are remembered."""
Pairs = tuple[Positions, Positions]
"""Owners in rising order, and the cell that each reads."""


@frozen(eq=False)
class Operands:
    """The cells of one step that are read, each with the cell that reads it. `owners` are in rising order."""

    step: Step
    owners: Positions
    cells: Positions
    direct: bool = True
    """False when the step's working does not show them: they only decide which cells exist."""


def operands_of(step: Step, cells: Positions, passes: tuple[int, ...] = ()) -> list[Operands]:
    """What some cells of a step read or, for absent cells, what makes them absent.

    `passes` has a pass to show beside the last for each loop, from the outermost in.
    """
    if step.figure.kind == "data":
        return []
    absent = np.isnan(step.values[cells])
    reads = _reads(step, step.batch(cells[~absent]), True, passes)
    if absent.any():
        reads += _reads(step, step.batch(cells[absent]), False, passes)
    core = adjustments(step.figure.formula)[0]
    if isinstance(core, f.Aggregate) and has_records(core.over) and not streamed_total(step):
        return _folded_records(step, reads)
    direct = _merged(read for read in reads if read[1])
    aside = step.stage.plan.dependence.only_covering(step.figure)
    found = [Operands(each, *pairs, direct=each.figure.name not in aside) for each, pairs in direct.items()]
    if all(read[1] for read in reads):
        return found
    # A cell that is an operand brings along whatever decides that it exists.
    unexplained = [(each, False, *_without((o, c), direct.get(each), each)) for each, value, o, c in reads if not value]
    for each, pairs in _search(unexplained, lambda _: False)[0].items():
        owners, read = _without(pairs, direct.get(each), each)
        found += [Operands(each, owners, read, direct=False)] if len(owners) else []
    return found


def state_of(step: Step) -> tuple[Loop, State] | None:
    """For a figure that a loop carries, before a pass or at the end, the loop and its state."""
    formula = step.figure.formula
    if not isinstance(formula, f.Supplied) or formula.by == "table" or step.role != "figure":
        return None
    loop = step.stage.plan.program.loops[formula.owner]
    return loop, next(each for each in loop.states if step.figure.name in (each.before, each.final))


def _reads(step: Step, batch: Batch, value: bool, passes: tuple[int, ...] | None) -> list[Read]:
    """What one step reads itself. Without `passes`, a loop's result does not lead into the last pass."""
    figure, stage = step.figure, step.stage
    if step.overrides:
        batch = batch.where(step.override_of(batch) < 0)
    if not len(batch) or figure.kind == "data":
        return []
    if step.folded:
        needs, cells = (
            upstream(stage.plan.program.graph, [step.folded.figure.name]),
            batch.cells(figure.dims, stage.members),
        )
        columns = (b for each, b in step.bundles.items() if each.figure.kind == "data" and each.figure.name in needs)
        masks = ((each, ~np.isnan(each.values[cells])) for each in columns)
        return [(each, True, batch.owners[held], cells[held]) for each, held in masks if held.any()]
    if job := streamed_total(step):
        return _streamed_reads(step, job, batch, value)
    if step.role == "loop":
        found = []
        for each, (owners, cells) in _loop_inputs(step).items():
            rows, read = matches(batch.cells(figure.dims, stage.members), owners)
            found += [(each, True, batch.owners[rows], cells[read])] if len(rows) else []
        return found
    if carried := state_of(step):
        return _state_reads(step, *carried, batch, value, passes)
    reader = Reader(stage)
    covered = batch if value or not figure.covers else batch.where(stage.at(figure.covers, batch) == 1)
    if value or not figure.complete:
        reader.follow(figure.formula, covered, value)
    if figure.covers:
        reader.read(figure.covers, batch)
    return reader.found


def _state_reads(
    step: Step, loop: Loop, state: State, batch: Batch, value: bool, passes: tuple[int, ...] | None
) -> list[Read]:
    stage, whole = step.stage, step.stage.step(loop.name)
    strands = batch.cells(whole.figure.dims, stage.members)
    found: list[Read] = []
    if step.figure.name == state.before and stage.number == 1:
        start = stage.step(state.start)
        found.append((start, value, batch.owners, batch.cells(start.figure.dims, stage.members)))
        if passes is not None:
            return found
    if step.figure.name == state.final and value and passes is not None:
        cells, made = batch.cells(step.figure.dims, stage.members), whole.values[strands].astype(np.intp)
        asked = passes[len(stage.path) :][:1]
        for numbers in (*(np.minimum(made, each) for each in asked), made):
            for number in distinct(numbers).tolist():
                after = stage.pass_of(loop, number).step(state.after)
                chosen = (numbers == number) & ~np.isnan(after.values[cells])
                found += [(after, True, batch.owners[chosen], cells[chosen])] if chosen.any() else []
    return [*found, (whole, True, batch.owners, strands)]


def _loop_inputs(step: Step) -> dict[Step, Pairs]:
    """For each cell of a loop's step, all that its part of the state reads from outside the loop in any pass."""
    if step.inputs is None:
        stage, dims = step.stage, step.figure.dims
        loop, reader = stage.plan.program.loops[step.figure.name], Reader(stage)
        batches = []
        for state in loop.states:
            final = stage.step(state.final)
            every = final.batch(np.arange(len(final.values)))
            batches.append(evolve(every, owners=every.cells(dims, stage.members)))
            reader.read(_reference(stage, state.start), batches[-1])
        for control in filter(None, (loop.tolerance, loop.limit, loop.keep_last)):
            reader.read(control, step.batch(step.present))
        reads, inside = reader.found, _distinct_passes(stage, loop)
        for each in inside:
            reader = Reader(each)
            for state, batch in zip(loop.states, batches, strict=True):
                reader.read(_reference(each, state.after), batch.where(step.values[batch.owners] >= each.number))
            reads += reader.found
        within = set(inside)
        inputs = _search(reads, lambda each: each.stage in within)[0]
        step.inputs = _shared(inputs, inputs.pop(step)) if step in inputs else inputs
    return step.inputs


def _reference(stage: Stage, name: str) -> f.Ref:
    figure = stage.plan.program.figures[name]
    return f.Ref(figure.dims, figure.type, figure.span, name)


def _shared(inputs: dict[Step, Pairs], links: Pairs) -> dict[Step, Pairs]:
    """Give each part of a loop's state the inputs of all the other parts that it reads, in however many passes."""
    apart = links[0] != links[1]
    if not apart.any():
        return inputs
    pairs = connected_pairs(zip(links[0][apart].tolist(), links[1][apart].tolist(), strict=True))
    readers, read = np.array(pairs, np.intp).T
    reads: list[Read] = []
    for step, (owners, cells) in inputs.items():
        rows, found = matches(read, owners)
        reads += [(step, True, owners, cells), (step, True, readers[rows], cells[found])]
    return _merged(reads)


def _distinct_passes(stage: Stage, loop: Loop) -> list[Stage]:
    """The passes that may read something new: those that differ from all before in their branches or cells."""
    plan, every = stage.plan, (stage.pass_of(loop, number) for number in range(1, stage.count(loop) + 1))
    if any(each.parent == loop.name for each in plan.program.loops.values()):
        return list(every)
    held, choices = plan.held(loop), []
    for figure in held.values():
        nodes = f.walk(figure.formula, figure.covers)
        for choice in filter(None, (figure.covers, *(each for node in nodes for each in deciders(node)))):
            if any(value and name in held for name, value in plan.dependence.needs(choice, True)):
                choices.append(choice)

    def course(each: Stage, names: Iterable[str]) -> bytes:
        arrays = [np.isnan(each.frame.values[name].cells) for name in names]
        return b"".join(array.tobytes() for array in (*arrays, *(each.evaluator.value(c).cells for c in choices)))

    found: dict[bytes, Stage] = {}
    for each in every:
        found.setdefault(course(each, [state.before for state in loop.states]), each)
        # With no choices to make, the cells that go into a pass settle all that follows.
        if not choices and course(each, [state.after for state in loop.states]) in found:
            break
    return list(found.values())


def _folded_records(step: Step, reads: list[Read]) -> list[Operands]:
    outside, inside = _search(reads, lambda each: each.over_records)
    found = []
    for each, (owners, cells) in inside.items():
        if not _is_shown(each):
            continue
        bundle, starts = _bundle(step, each), np.flatnonzero(firsts(owners))
        for owner, records in zip(owners[starts].tolist(), np.split(cells, starts[1:]), strict=True):
            bundle.records[owner], bundle.values[owner] = records, len(records)
        found.append(Operands(bundle, owners[starts], owners[starts]))
    return [*found, *(Operands(each, *pairs) for each, pairs in outside.items())]


def _is_shown(step: Step) -> bool:
    return step.role == "figure" and (step.figure.kind == "data" or not step.figure.hidden)


def _bundle(step: Step, folded: Step) -> Step:
    if folded not in step.bundles:
        own, source = step.figure, folded.figure
        count = f.Supplied(own.dims, NUMBER, source.span, "table", source.name)
        origin = source.origin.piece(f"for:{own.name}")
        figure = evolve(source, origin=origin, formula=count, dims=own.dims, key=own.key, covers=None, show="#,##0")
        step.bundles[folded] = Step(step.stage, figure, "records", folded, bundles=step.bundles)
    return step.bundles[folded]


def _streamed_reads(step: Step, job: Job, batch: Batch, value: bool) -> list[Read]:
    """An aggregate over streamed records reads them folded. Only its own value shows that it exists."""
    cells = batch.cells(step.figure.dims, step.stage.members)
    if not value:
        present = ~np.isnan(step.values[cells])
        return [(step, True, batch.owners[present], cells[present])] if present.any() else []
    wanted = distinct(cells)
    if wanted.tobytes() not in step.scanned:
        step.scanned[wanted.tobytes()] = _scanned(step, job, wanted)
    found: list[Read] = []
    for each, (owners, read) in step.scanned[wanted.tobytes()].items():
        rows, pairs = matches(cells, owners)
        found.append((each, True, batch.owners[rows], read[pairs]))
    return found


def _scanned(step: Step, job: Job, cells: Positions) -> dict[Step, Pairs]:
    """What `_folded_records` finds in each block, put together."""
    outside: list[Read] = []
    kept: dict[Step, tuple[Positions, Positions, Positions]] = {}
    for block, first in blocks_of(step, job):
        reached, inside = _search(_reads(block, block.batch(cells), True, None), lambda each: each.over_records)
        outside += [(each, True, *pairs) for each, pairs in reached.items()]
        if len(outside) > 1_000:
            outside = [(each, True, *pairs) for each, pairs in _merged(outside).items()]
        for each, (owners, read) in inside.items():
            if _is_shown(each):
                folded = each if each.stage.whole is None else step.stage.step(each.figure.name)
                offset = first * len(each.values) // len(block.stage.members[job.dimension]) if each.stage.whole else 0
                counts, old_owners, old_read = kept.get(folded) or (
                    np.zeros(len(step.values), np.intp),
                    owners[:0],
                    read[:0],
                )
                if each.stage.whole:
                    counts = counts + np.bincount(owners, minlength=len(counts))
                    kept[folded] = counts, *_ends(np.r_[old_owners, owners], np.r_[old_read, read + offset])
                else:
                    # Records that are in memory can be read from several blocks.
                    both = _merged([(each, True, old_owners, old_read), (each, True, owners, read)])[each]
                    kept[folded] = np.bincount(both[0], minlength=len(counts)), *both
    found = {}
    for folded, (counts, owners, read) in kept.items():
        bundle, starts = _bundle(step, folded), np.flatnonzero(firsts(owners))
        bundle.values[owners[starts]] = counts[owners[starts]]
        bundle.records.update(zip(owners[starts].tolist(), np.split(read, starts[1:]), strict=True))
        found[bundle] = owners[starts], owners[starts]
    return found | _merged(outside)


def _ends(owners: Positions, cells: Positions) -> Pairs:
    """Of each owner's cells, which are in rising order, the first few and the last."""
    order = np.argsort(owners, stable=True)
    owners, cells = owners[order], cells[order]
    keep = np.ones(len(owners), bool)
    keep[KEPT_RECORDS:-1] = (owners[KEPT_RECORDS:] != owners[:-KEPT_RECORDS])[:-1] | firsts(owners)[KEPT_RECORDS + 1 :]
    return owners[keep], cells[keep]


def _search(reads: list[Read], through: Callable[[Step], bool]) -> tuple[dict[Step, Pairs], dict[Step, Pairs]]:
    """Follow readings until each ends at a value, going on `through` the steps that it allows.

    Gives the cells at which they end, and the cells of the steps that were gone through.
    """
    reached: list[Read] = []
    waiting: dict[tuple[Step, bool], list[Read]] = {}
    done: dict[tuple[Step, bool], Pairs] = {}
    while True:
        for read in reads:
            if len(read[2]):
                (reached if read[1] and not through(read[0]) else waiting.setdefault(read[:2], [])).append(read)
        if not waiting:
            return _merged(reached), {step: pairs for (step, value), pairs in done.items() if value}
        step, value = key = max(waiting, key=lambda each: each[0].rank)
        owners, cells = fresh = _without(_merged(waiting.pop(key))[step], done.get(key), step)
        done[key] = _merged([(*key, *fresh), (*key, *done[key])])[step] if key in done else fresh
        batch, reads = step.batch(cells, owners), []
        if not value and step.figure.name in step.stage.plan.program.recurring:
            # Why such a cell exists goes back through every member before it. The cell itself stands for all that.
            exists = ~np.isnan(step.values[cells])
            batch, reads = batch.where(~exists), [(step, True, owners[exists], cells[exists])]
        reads += _reads(step, batch, value, None)


def _merged(reads: Iterable[Read]) -> dict[Step, Pairs]:
    """Each step once, in the order first read, and each of its pairs once."""
    parts: dict[Step, list[Pairs]] = {}
    for step, _, owners, cells in reads:
        parts.setdefault(step, []).append((owners, cells))
    return {step: _once_each(pairs, len(step.values)) for step, pairs in parts.items()}


def _once_each(parts: list[Pairs], size: int) -> Pairs:
    codes = np.concatenate([owners * size + cells for owners, cells in parts])
    return parts[0] if len(parts) == 1 and (codes[1:] > codes[:-1]).all() else divmod(distinct(codes), size)


def _without(pairs: Pairs, others: Pairs | None, step: Step) -> Pairs:
    if others is None or not len(others[0]):
        return pairs
    codes, known = (owners * len(step.values) + cells for owners, cells in (pairs, others))
    new = known[np.minimum(known.searchsorted(codes), len(known) - 1)] != codes
    return pairs[0][new], pairs[1][new]
