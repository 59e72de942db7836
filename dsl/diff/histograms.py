"""How the many cells of a manual moved: a histogram, the largest movers, and how many are held at a cap."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from ..evaluation.run import Run
from ..evaluation.spelling import AllMembers, spell_key
from ..evaluation.values import align
from ..model.cells import Array, Mask, equal
from ..model.dimensions import Dimension
from ..model.formulas import Apply, Lookup, Ref, walk
from ..model.printing import adjustments
from ..model.program import Figure, Program
from .cells import Joint, cell_title
from .describing import figure_title
from .records import Band, Capped, Mover, Spread

_MOVERS = 5
_BANDS = 6
"""At most so many on each side of no change."""


def manuals(program: Program) -> Iterator[Figure]:
    """The figures that have a `capped from` line or, for a method's, the review's own rule that passes it on."""
    for figure in program.named.values():
        if figure.uncapped:
            readers = (program.figures.get(each) for each in sorted(program.graph.successors(figure.name)))
            own = (each for each in readers if figure.call and each and not each.call and not each.hidden)
            yield next((each for each in own if _passed_on(program, each) is figure), figure)


def spread_of(old: Run, new: Run, joint: Joint, name: str, codes: Mapping[Dimension, str]) -> Spread | None:
    """`codes` narrows the figure to some members. None unless both sides have it, with numbers in the same shape."""
    before, figure = old.program.figures.get(name), new.program.figures[name]
    if not before or before.dims != figure.dims or {before.type.kind, figure.type.kind} != {"number"}:
        return None
    dims = figure.dims
    was, now = joint.arrays(old.array(name), new.array(name), dims, figure.type)
    chosen = _chosen(joint.members, figure, codes)
    in_old, in_new = ~np.isnan(was) & chosen, ~np.isnan(now) & chosen
    both = in_old & in_new
    relative = "%" not in figure.show and bool(((was > 0) | (was == now))[both].all())
    with np.errstate(all="ignore"):
        moved = both & ~equal(was, now)
        change = np.where(moved, now / was - 1 if relative else now - was, 0.0)

    def movers(sign: int) -> tuple[Mover, ...]:
        found = []
        for place in np.argsort(-sign * change, axis=None, kind="stable")[:_MOVERS]:
            index = np.unravel_index(place, change.shape)
            if sign * change[index] > 0:
                at = {each: int(index[dims.index(each)]) for each in figure.key}
                title = cell_title(at, joint.members)
                values = float(was[index]), float(now[index]), float(change[index])
                found.append(Mover(spell_key(at, joint.members), title, *values))
        return tuple(found)

    held_before, held_after = _capped(old, before, codes), _capped(new, figure, codes)
    return Spread(
        figure,
        figure_title(figure, new.program),
        relative,
        int(both.sum()),
        int(moved.sum()),
        int((in_new & ~in_old).sum()),
        int((in_old & ~in_new).sum()),
        tuple(_bands(change[both], relative or "%" in figure.show)),
        movers(1),
        movers(-1),
        (held_before, held_after) if held_before and held_after else None,
    )


def _chosen(members: AllMembers, figure: Figure, codes: Mapping[Dimension, str]) -> Mask:
    chosen = np.ones([1] * len(figure.dims), bool)
    for dimension in (each for each in figure.dims if each in codes):
        chosen = chosen & align(np.array(members[dimension].codes) == codes[dimension], (dimension,), figure.dims)
    return chosen


def _bands(changes: Array, percent: bool) -> Iterator[Band]:
    largest = float(np.abs(changes).max(initial=0))
    if not largest:
        yield Band("no change", len(changes))
        return
    # A few far movers must not squeeze all the others into one band.
    reach = min(largest, 1.5 * float(np.quantile(np.abs(changes[changes != 0]), 0.98)))
    power = 10.0 ** math.floor(math.log10(reach / _BANDS))
    width = next(power * each for each in (1, 2, 5, 10) if power * each * _BANDS >= reach)
    places = np.sign(changes) * np.clip(np.ceil(np.round(np.abs(changes) / width, 9)), 1, _BANDS + 1)

    def edge(number: int) -> str:
        value = number * width * (100 if percent else 1)
        return f"{value:+,.10g}{'%' * percent}" if number else "0"

    for place in range(min(int(places.min()), 0), max(int(places.max()), 0) + 1):
        label = f"{edge(place - 1)} to {edge(place)}" if place > 0 else f"{edge(place)} to {edge(place + 1)}"
        if abs(place) > _BANDS:
            label = f"above {edge(_BANDS)}" if place > 0 else f"below {edge(-_BANDS)}"
        yield Band(label if place else "no change", int((places == place).sum()))


def _capped(run: Run, figure: Figure, codes: Mapping[Dimension, str]) -> Capped | None:
    """By the figure's own caps, or by those of the rates that it passes on."""
    program, seen = run.program, set()
    while figure.name not in seen:
        seen.add(figure.name)
        if held := _held(run, figure):
            chosen = _chosen(run.data.members, figure, codes) & ~np.isnan(run.array(figure.name))
            return Capped(int((held[0] & chosen).sum()), int((held[1] & chosen).sum()))
        if source := _passed_on(program, figure):
            figure = source
    return None


def _passed_on(program: Program, figure: Figure) -> Figure | None:
    """The one figure that a rule takes its values from, without arithmetic."""
    node = adjustments(figure.formula)[0]
    while not isinstance(node, Ref):
        if isinstance(node, Apply) and node.op == "else":
            node = node.operands[0]
        elif isinstance(node, Lookup) or getattr(node, "op", "") == "only":
            node = list(walk(node))[1]
        else:
            return None
    return program.figures[node.name]


def _held(run: Run, figure: Figure) -> tuple[Mask, Mask] | None:
    """Where the upper cap holds a cell down, and where the lower one holds it up."""
    evaluator, dims = run.frame.evaluator, figure.dims
    if figure.uncapped:
        free, final = evaluator.aligned(figure.uncapped, dims).cells, run.array(figure.name)
        return (final < free) & ~equal(final, free), (final > free) & ~equal(final, free)
    caps = [each for each in adjustments(figure.formula)[1] if isinstance(each, Apply)]
    held = {"at most": np.array(False), "at least": np.array(False)}
    with np.errstate(all="ignore"):
        for cap in caps:
            value, bound = (evaluator.aligned(each, dims).cells for each in cap.operands)
            held[cap.op] = held[cap.op] | (
                (value > bound if cap.op == "at most" else value < bound) & ~equal(value, bound)
            )
    return (held["at most"], held["at least"]) if caps else None
