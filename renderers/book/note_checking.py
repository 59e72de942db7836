"""The formula note of one stretch of cells. Each formula in it has been evaluated, and gives the printed numbers."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from attrs import frozen

from ...dsl.diagnostics import listing
from ...dsl.evaluation.rounding import round_to
from ...dsl.evaluation.spelling import shown_step
from ...dsl.model import formulas as f
from ...dsl.model.cells import Array, Mask
from ...dsl.model.formats import read_format
from ...dsl.model.printing import adjustments
from .cells import Place
from .model import Cell, Text, plain
from .note_citations import Citations, Stretch
from .note_formulas import Draft
from .note_leaves import Cited, NoNote, Sentence, bare
from .note_wording import Wording

_LONGEST, _MOST_BRANCHES, _MOST_NAMED = 190, 3, 4


@frozen(eq=False)
class _Branch:
    """One formula, and the cells whose printed numbers it gives."""

    draft: Draft
    formula: f.Formula
    gives: Mask


def formula_note(citations: Citations, own: Stretch, wanted: Mask, page: Place) -> Text | None:
    """For the `wanted` cells. Empty if no short formula gives them all; None for a column's own subtotals."""
    branches: list[_Branch] = []
    left = wanted
    while left.any():
        branch = _branch(citations, own, left) if len(branches) < 2 * _MOST_BRANCHES else None
        if branch is None:
            return ()
        if _is_subtotal(branch):
            return None
        branches.append(branch)
        left = left & ~branch.gives
    parts, left = [], wanted
    while left.any():
        best = max(branches, key=partial(_merit, left))
        parts.append((best, best.gives & left))
        left = left & ~best.gives
    return _joined(parts, wanted, page) if len(parts) <= _MOST_BRANCHES else ()


def _merit(left: Mask, branch: _Branch) -> tuple[int, bool, bool]:
    """Of formulas that serve as many cells, one that cites the page comes first, and then the one for `otherwise`."""
    return int((branch.gives & left).sum()), branch.draft.cites_since(0), not branch.draft.conditions


def _branch(citations: Citations, own: Stretch, left: Mask) -> _Branch | None:
    """The plainest formula for the first cell that is left, among those that serve the most cells."""
    cell, best = int(left.argmax()), None
    for terse, close in ((True, True), (False, True), (True, False), (False, False)):
        draft = Draft(citations, own, cell, terse, close)
        try:
            formula = draft.rule()
            gives = reproduces(own, draft.cells(formula))
        except NoNote:
            return best
        if gives[cell] and (best is None or (gives & left).sum() > (best.gives & left).sum()):
            best = _Branch(draft, formula, gives)
        if not draft.may_vary or (best and not (left & ~best.gives).any()):
            break
    return best


def reproduces(own: Stretch, values: Array) -> Mask:
    """Where these values would be printed just as the stretch's own are."""
    shown = own.first.cell.format
    with np.errstate(all="ignore"):
        if not shown:
            return np.isclose(values, own.values, rtol=1e-9, atol=1e-12)
        step = shown_step(read_format(shown))
        return np.asarray(round_to(values, step) == round_to(own.values, step))


def _is_subtotal(branch: _Branch) -> bool:
    """Whether it is just a sum or an average of other cells of its own number."""
    core, draft = bare(adjustments(branch.formula)[0]), branch.draft
    leaf = draft.leaves[core.name] if isinstance(core, f.Ref) else None
    parts = leaf.parts if isinstance(leaf, Sentence) else (core.value,) if isinstance(core, f.Aggregate) else ()
    for part in (bare(each) for each in parts if not isinstance(each, str)):
        cited = draft.leaves[part.name] if isinstance(part, f.Ref) else None
        if isinstance(cited, Cited) and cited.citation.stretch.first.number == draft.own.first.number:
            return cited.citation.stretch is not draft.own
    return False


def _joined(parts: Sequence[tuple[_Branch, Mask]], wanted: Mask, page: Place) -> Text:
    """The usual formula first. Each other says which rows it is for, or else when it applies."""
    wordings = [Wording(branch.draft, page) for branch, _ in parts]
    texts = [wording.rule(branch.formula) for wording, (branch, _) in zip(wordings, parts, strict=True)]
    figure = parts[0][0].draft.own.figure
    by_author = figure.descriptions and not figure.span.source.library
    if not (by_author or any(each.cited for each in wordings)):
        return ()
    if not by_author and any(len(plain(formula + clauses)) > _LONGEST for formula, clauses in texts):
        return ()
    shared = len(parts) > 1 and len({plain(clauses) for _, clauses in texts}) == 1
    found: list[Cell] = []
    for (branch, cells), wording, (formula, clauses) in zip(parts, wordings, texts, strict=True):
        text = formula if shared else formula + clauses
        if not found:
            found += [*text, *(_exclusion(branch, wording) if len(parts) == 1 else ())]
        elif names := _names(branch, _covered(branch, cells, wanted), wanted) or _names(branch, cells, wanted):
            found += [Cell(f"; for {names}, "), *text]
        elif condition := _condition(branch, wording, cells, wanted):
            found += [Cell("; or "), *text, Cell(" where "), *condition]
        else:
            return ()
    return (*found, Cell("; in each case"), *texts[0][1]) if shared and texts[0][1] else tuple(found)


def _covered(branch: _Branch, cells: Mask, wanted: Mask) -> Mask:
    """A cap or floor is named for all the cells that its branch covers, whether or not it bites."""
    draft, own = branch.draft, branch.draft.own
    if not draft.conditions or not any(isinstance(each, f.Apply) for each in adjustments(branch.formula)[1]):
        return cells
    covered = branch.gives & wanted
    for each in draft.conditions:
        if not set(each.dims) <= set(own.figure.dims):
            return cells
        covered = covered & (draft.reader.unchecked(each)[own.index(each.dims)] == 1)
    return cells | covered


def _exclusion(branch: _Branch, wording: Wording) -> Text:
    """The `where` of a column that only repeats some cells of another."""
    own = branch.draft.own
    condition = own.figure.covers if isinstance(bare(branch.formula), f.Ref) else None
    if condition is None or condition.span.source.library or own.figure.descriptions:
        return ()
    if not set(condition.dims) & set(own.varying) or (own.reader.unchecked(condition) == 1).all():
        return ()
    try:
        return (Cell(" where "), *wording.text(branch.draft.formula(condition)))
    except NoNote:
        return ()


def _names(branch: _Branch, cells: Mask, wanted: Mask) -> str:
    """The rows, or else the blocks or columns, that hold these cells and no cell that the formula gets wrong."""
    own = branch.draft.own
    ways = [[each.label for each in own.cells]]
    for dimension in (each for each in own.varying if each in own.pick.dims):
        ways.append([own.reader.member_name(dimension, at) for at in own.positions[dimension].tolist()])
    for labels in map(np.array, ways):
        names = list(dict.fromkeys(labels[cells].tolist()))
        if len(names) <= _MOST_NAMED and all(names) and branch.gives[np.isin(labels, names) & wanted].all():
            return listing(names)
    return ""


def _condition(branch: _Branch, wording: Wording, cells: Mask, wanted: Mask) -> Text:
    """One of the branch's own conditions that holds for these cells, and for none that the formula gets wrong."""
    for condition in tuple(branch.draft.conditions):
        try:
            formula = branch.draft.formula(condition)
        except NoNote:
            continue
        holds = branch.draft.cells(formula) == 1
        if holds[cells].all() and branch.gives[holds & wanted].all():
            text = wording.text(formula)
            if len(plain(text)) <= _LONGEST // 2:
                return text
    return ()
