"""A fixed selection was made beside some indication. A later review that inherits it is told if that has moved."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
from attrs import field, frozen

from ..diagnostics import Diagnostic, Span, counted
from ..model.cells import equal
from ..model.dimensions import NUMBER, Dimension, has_records
from ..model.formulas import Branch, Cases, Formula, Ref, references
from ..model.graph import upstream
from ..model.printing import adjustments
from ..model.program import Figure, Program
from .context import Evaluator
from .spelling import show, spell_key

Indications = Mapping[frozenset[tuple[Dimension, str]], float]
"""The cells of an indication, by the codes of their members."""


@frozen(eq=False)
class Inherited:
    """A fixed value of a selection, and the indication in the review that made or last confirmed it."""

    figure: str
    span: Span
    then: Indications
    failure: str = ""
    """Why that review could not be run, though it has data."""
    files: Mapping[str, Path] = field(factory=dict, eq=False)
    """The data behind `then`, by names that begin with that review's folder."""


def fixed_values(program: Program) -> Iterator[tuple[Figure, Span]]:
    """Each branch, or whole rule, of a selection that has an indication but follows neither that nor any data."""
    for figure in program.named.values():
        if figure.kind != "selection" or not figure.indication or figure.indication.type != NUMBER:
            continue
        if figure.call or has_records((*figure.dims, *figure.indication.dims)):
            continue
        indicated = set(references(figure.indication))
        for span, value in _choices(figure):
            behind = upstream(program.graph, references(value))
            if not any(name in indicated or name in program.columns for name in behind):
                yield figure, span


def behind_choice(program: Program, figure: Figure, span: Span) -> list[Span]:
    """The rules of the constants that a fixed value is made from. To replace one of them is to select afresh."""
    value = next(value for at, value in _choices(figure) if at == span)
    return [program.figures[name].span for name in upstream(program.graph, references(value)) if name in program.named]


def _headed(figure: Figure) -> tuple[Branch, ...]:
    core = adjustments(figure.formula)[0]
    return core.branches if isinstance(core, Cases) and core.branches[0].heading else ()


def _choices(figure: Figure) -> list[tuple[Span, Formula]]:
    return [(each.span, each.value) for each in _headed(figure)] or [(figure.span, adjustments(figure.formula)[0])]


def indications_of(evaluator: Evaluator, figure: Figure) -> Indications:
    if figure.indication is None:
        return {}
    dims = figure.indication.dims
    cells = evaluator.value(figure.indication).spread(evaluator.shape(dims)).cells
    return {
        frozenset((d, evaluator.members[d].codes[at]) for d, at in zip(dims, index, strict=True)): float(cells[*index])
        for index in np.argwhere(~np.isnan(cells)).tolist()
    }


def stale_selection(program: Program, evaluator: Evaluator, inherited: Inherited) -> Diagnostic | None:
    """A movement too small to show on a page does not count."""
    figure, members = program.figures[inherited.figure], evaluator.members
    assert figure.indication
    if inherited.failure:
        message = f"The selection `{figure.name}` is inherited, but its indication could not be compared"
        hint = f'Mend that review, or write `confirm {figure.name} because "..."`.'
        return Diagnostic(f"{message}: {inherited.failure}", inherited.span, hint, severity="warning")
    dims, chosen = figure.dims, evaluator.values[figure.name].present
    for branch in _headed(figure):
        holds = np.asarray(evaluator.aligned(branch.condition, dims).cells == 1 if branch.condition else True)
        chosen = chosen & (holds if branch.span == inherited.span else ~holds)
        if branch.span == inherited.span:
            break
    beside = figure.indication
    form = (program.figures[beside.name].show if isinstance(beside, Ref) else "") or (
        figure.show * ("." in figure.show)
    )
    moved = []
    for key, now in indications_of(evaluator, figure).items():
        before = inherited.then.get(key, np.nan if inherited.then else now)
        if equal(np.array(before), np.array(now)):
            continue
        at = {each: members[each].positions[code] for each, code in sorted(key, key=lambda pair: pair[0].name)}
        cells = np.argwhere(chosen[tuple(at.get(each, slice(None)) for each in dims)])
        was, text = ("none" if np.isnan(each) else show(each, NUMBER, members, form) for each in (before, now))
        if len(cells) and was != text:
            if len(cells) == 1:
                others = iter(cells[0].tolist())
                at = {each: at[each] if each in at else next(others) for each in dims} | at
            moved.append((spell_key(at, members, ", "), was, text))
    if not moved:
        return None
    (key_text, was, text), name = moved[0], figure.name
    where = f" for [{key_text}]" * bool(key_text) + f", and in {counted(len(moved) - 1, 'other cell')}" * (
        len(moved) > 1
    )
    message = f"The selection `{name}` is inherited, but its indication has moved from {was} to {text}{where}."
    hint = f'If it still stands, write `confirm {name} because "..."`. If not, `replace` or `amend` it.'
    return Diagnostic(message, inherited.span, hint, severity="warning")
