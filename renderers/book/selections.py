"""A selection's cells as a reader wants them: each value beside its indication, under the reason that holds for it."""

import math

import numpy as np
from attrs import frozen

from ...dsl.evaluation.spelling import show
from ...dsl.model.dimensions import Dims, has_records
from ...dsl.model.exhibits import Axis, Pick, Selector, picked_figure
from ...dsl.model.formulas import Apply, Cases
from ...dsl.model.printing import adjustments
from ...dsl.model.program import Figure
from .cells import MOST_PLACES, Place, Reader, precise
from .model import EMPTY, Cell, Text, plain

AS_INDICATED, WHAT_IF = "The indication is selected.", "Set by the what-if."
_MOST_BESIDE = 6


@frozen
class Choice:
    """`members` is empty for a single value, and for one that all the cells have."""

    members: str
    selected: Cell
    indicated: Text


def reason_for(reader: Reader, figure: Figure, place: Place) -> str:
    """That of the branch which the cell takes, and any cap or floor on it. Empty where the indication stands."""
    reason = _given_reason(reader, figure, place)
    return " ".join([reason, *_limits(reader, figure, place, True)]) if reason else ""


def _limits(reader: Reader, figure: Figure, place: Place, chosen: bool) -> list[str]:
    """A sentence for each cap or floor that changed the cell, which was `chosen` or else took its indication."""
    found: list[str] = []
    for clause in adjustments(figure.formula)[1]:
        if not isinstance(clause, Apply):
            continue
        before, after = (
            float(reader.unchecked(each)[tuple(place[d] for d in each.dims)]) for each in (clause.operands[0], clause)
        )
        if before > after or before < after:
            form = figure.show or (beside.format if (beside := indication(reader, figure, place)) else "")
            old, new = (show(each, figure.type, reader.members, precise(form, each)) for each in (before, after))
            subject = "It" if found else f"The choice of {old}" if chosen else "The indication"
            found.append(f"{subject} is {'capped at' if before > after else 'raised to the floor of'} {new}.")
    return found


def _given_reason(reader: Reader, figure: Figure, place: Place) -> str:
    core = adjustments(figure.formula)[0]
    for branch in core.branches if isinstance(core, Cases) and core.branches[0].heading else ():
        test = branch.condition
        if test is None or reader.unchecked(test)[tuple(place[each] for each in test.dims)] == 1:
            return "" if branch.value is figure.indication else branch.reason or figure.reason
    return figure.reason


def indication(reader: Reader, figure: Figure, place: Place) -> Cell | None:
    """What a cell of a selection stands beside. If that is a formula and no figure's cell, it is only text."""
    beside = figure.indication
    if beside is None or not all(each in place for each in beside.dims) or has_records(beside.dims):
        return None
    value = float(reader.unchecked(beside)[tuple(place[each] for each in beside.dims)])
    if math.isnan(value):
        return None
    target = picked_figure(beside)
    if target and reader.run.program.is_named(target.name):
        positions = reader.picked(Pick(beside, target), place) or ()
        return reader.figure_cell(target.name, positions, reader.figures[target.name].show or figure.show)
    return Cell(show(value, beside.type, reader.members, figure.show))


def choices(reader: Reader, figure: Figure) -> dict[str, list[Choice]]:
    """By reason. A branch that no cell takes, as when a later review amends it away, has none."""
    if has_records(figure.dims) or reader.run.array(figure.name).size > MOST_PLACES:
        core = adjustments(figure.formula)[0]
        reasons = [each.reason for each in core.branches] if isinstance(core, Cases) else []
        return {each: [Choice("", EMPTY, ())] for each in filter(None, [figure.reason, *reasons])}
    found: dict[str, list[Choice]] = {}
    axis = _axis(figure.key)
    what_ifs = [each.address.positions for each in reader.run.overrides if each.address.figure is figure]
    for place in reader.places(axis, {}):
        positions = tuple(place[each] for each in figure.dims)
        if not np.isnan(reader.run.array(figure.name)[positions]):
            is_set = any(each.items() <= place.items() for each in what_ifs)
            reason = WHAT_IF if is_set else reason_for(reader, figure, place)
            reason = reason or " ".join(_limits(reader, figure, place, False)) or AS_INDICATED
            cell = _selected(reader, figure, positions, indication(reader, figure, place))
            found.setdefault(reason, []).append(
                Choice(reader.heading(axis, place), cell, _beside(reader, figure, place))
            )
    for reason, group in found.items():
        if len(found) == 1 and len(group) > 1 and len({(e.selected.text, plain(e.indicated)) for e in group}) == 1:
            found[reason] = [Choice("", group[0].selected, group[0].indicated)]
    return dict(sorted(found.items(), key=lambda each: each[0] == AS_INDICATED))


def _selected(reader: Reader, figure: Figure, positions: tuple[int, ...], beside: Cell | None) -> Cell:
    """One with no format of its own is shown like its indication, if that loses no digit."""
    if beside and beside.format and not figure.show and figure.type.kind == "number":
        alike = reader.figure_cell(figure.name, positions, beside.format)
        if math.isclose(reader.as_printed(alike), alike.value, abs_tol=1e-12):
            return alike
    return reader.figure_cell(figure.name, positions)


def _beside(reader: Reader, figure: Figure, place: Place) -> Text:
    """One selection may stand beside several indications, such as the fits over each number of points."""
    others = tuple(each for each in (figure.indication.dims if figure.indication else ()) if each not in place)
    if has_records(others) or math.prod(len(reader.members[each]) for each in others) > _MOST_BESIDE:
        return ()
    axis, text = _axis(others), list[Cell]()
    for at in reader.places(axis, place):
        if cell := indication(reader, figure, at):
            text += [Cell(f"{'; ' * bool(text)}{reader.heading(axis, at)}: "), cell] if others else [cell]
    return tuple(text)


def _axis(dims: Dims) -> Axis:
    return Axis(tuple(map(Selector, dims)))
