"""Two versions of a rule of written values, compared cell by cell."""

import numpy as np

from ..evaluation.values import align
from ..model import formulas as f
from ..model.cells import Array
from ..model.dimensions import Dims, axes
from ..model.printing import adjustments
from ..model.program import Figure
from ..syntax import tree
from .cells import Joint, unequal
from .definitions import Version, place_of
from .describing import cell_part
from .records import Part


def cell_parts(old: Version, new: Version, joint: Joint, name: str) -> list[Part] | None:
    """The values as written, before any cap or rounding. None unless both sides can be compared cell by cell."""
    before, after = old.program.figures.get(name), new.program.figures.get(name)
    if not before or not after or before.type != after.type or f.references(before.formula, after.formula):
        return None
    dims = axes(before.dims, after.dims)
    written_values = {before.kind, after.kind} <= {"constant", "selection"}
    if not written_values or not joint.has((*dims, *filter(None, [after.type.dimension]))):
        return None
    # Weights that go by position have not changed merely because the years have moved on.
    if joint.differs(dims) and any(isinstance(each, f.Series) for each in f.walk(before.formula, after.formula)):
        return None
    was, now = joint.arrays(_as_written(old, before, dims), _as_written(new, after, dims), dims, after.type)
    differing = np.argwhere(unequal(was, now)).tolist()
    alike = all(len(np.unique(each[~np.isnan(each)])) == 1 for each in (was, now))
    if alike and not any(each.headings or each.covers for each in (before, after)):
        values = float(np.nanmax(was)), float(np.nanmax(now))
        return [cell_part(before, after, *values, {}, joint)] * (values[0] != values[1])
    parts = []
    for index in differing:
        at = dict(zip(dims, index, strict=True))
        positions = {each: at[each] for each in (*after.key, *dims)}
        parts.append(cell_part(before, after, float(was[*index]), float(now[*index]), positions, joint))
    return parts


def _as_written(version: Version, figure: Figure, dims: Dims) -> Array:
    """Without any what-if."""
    evaluator = version.run.frame.evaluator
    nodes = tree.descendants([version.units[version.owners[figure.name]].statement])
    lines = {place_of(each.span) for each in nodes if isinstance(each, tree.Clause)}

    def unadjusted(node: f.Formula) -> f.Formula:
        return f.operands(node)[0] if adjustments(node)[1] and place_of(node.span) in lines else node

    with np.errstate(all="ignore"):
        cells = evaluator.aligned(f.rewrite(figure.formula, unadjusted), figure.dims).cells
        if figure.covers:
            cells = np.where(evaluator.aligned(figure.covers, figure.dims).cells == 1, cells, np.nan)
    return np.broadcast_to(align(cells, figure.dims, dims), evaluator.shape(dims))


def respelled(old: Figure, new: Figure, joint: Joint) -> bool:
    """Whether two constants that agree in every cell hold the same written values, and agree in every mixture."""
    alike = (old.dims, old.kind) == (new.dims, new.kind)
    if not alike or f.references(old.covers, new.covers) or joint.differs(new.dims):
        return False
    before, after = _written(old.formula), _written(new.formula)
    # `1 / 4` is `25%`. But a number that was edited counts, even where it decides no cell.
    return set(before) == set(after) or (len(before) != len(after) and _is_sum(old.formula) and _is_sum(new.formula))


def _written(node: f.Formula) -> list[object]:
    match node:
        case f.Constant():
            return [node.value]
        case f.Cases():
            inner = [each.value for each in node.branches]
        case f.Series():
            inner = list(node.values)
        case _:
            inner = f.operands(node)
    return [value for each in inner for value in _written(each)]


def _is_sum(formula: f.Formula) -> bool:
    """Plain arithmetic, in which every number counts."""
    operators = ("+", "-", "*", "/", "^", "negative")
    return all(isinstance(each, f.Constant) or getattr(each, "op", "") in operators for each in f.walk(formula))
