"""Lists of values, which are dealt out to a dimension's members by position."""

import re
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from ..diagnostics import Diagnostic, counted, listing
from ..model.cells import Positions
from ..model.dimensions import has_records, written_member
from ..model.formulas import Series, normal_form, references, walk
from ..model.program import Program
from .context import Evaluator
from .values import ABSENT, Index, Value, choose


def series_positions(evaluator: Evaluator, node: Series) -> tuple[Positions, Positions]:
    """Which of the values each cell gets, or -1; and how many members there are to fill. All members are in view."""
    axis, shape = node.dims.index(node.dimension), evaluator.shape(node.dims)
    inside = np.broadcast_to(evaluator.aligned(node.within, node.dims).cells == 1 if node.within else True, shape)
    room = inside.sum(axis, keepdims=True)
    positions = np.cumsum(inside, axis) - 1 - ((room - len(node.values)) if node.at_end else 0)
    return np.where(inside & (positions >= 0) & (positions < len(node.values)), positions, -1), room


def evaluate_series(evaluator: Evaluator, node: Series) -> Value:
    whole = evaluator.whole([node.dimension])
    positions, room = series_positions(whole, node)
    result = ABSENT
    for number, each in enumerate(node.values):
        result = choose(positions == number, whole.aligned(each, node.dims), result)

    def explain(index: Index) -> tuple[str, str]:
        members = counted(int(np.broadcast_to(room, positions.shape)[index]), "member")
        cause = f"{len(node.values)} values are given, but {node.dimension.short} has only {members} here"
        return cause, "Check that no rows are missing from the data, or give fewer values."

    result = result.marked(whole.fault(node.span, node.dims, (positions >= 0) & (room < len(node.values)), explain))
    if node.within:
        result = result.marked(whole.aligned(node.within, node.dims).faults)
    return evaluator.cut(result, node.dims, node.dimension)


def list_order_warnings(program: Program, evaluator: Evaluator) -> Iterator[Diagnostic]:
    """For each list that is dealt out in another order than the one in which its writer sees the members."""
    for node in _lists(program):
        dimension, members = node.dimension, evaluator.members[node.dimension]
        seen = [at for code in node.listed or members.as_written if (at := members.find(code)) is not None]
        if (
            node.within
            and not has_records(node.dims)
            and all(each in evaluator.values for each in references(node.within))
        ):
            inside = np.broadcast_to(evaluator.aligned(node.within, node.dims).cells == 1, evaluator.shape(node.dims))
            covered = np.asarray(inside.any(tuple(axis for axis, each in enumerate(node.dims) if each != dimension)))
            seen = [at for at in seen if covered[at]]
        seen, dealt = list(dict.fromkeys(seen)), sorted(set(seen))
        # Years and the like have an order of their own. A file that merely mixes its rows suggests no other, and
        # `ending at` says which way the list runs.
        if dimension.kind != "codes" or len({re.sub("[0-9]+", "0", members.codes[at]) for at in seen}) == 1:
            from_file = not (node.listed or dimension.listed or dimension.parts)
            if from_file and (node.at_end or seen != dealt[::-1]):
                continue
        part = slice(-len(node.values), None) if node.at_end else slice(len(node.values))
        values = [normal_form(each) for each in node.values]
        if dict(zip(seen[part], values, strict=False)) != dict(zip(dealt[part], values, strict=False)):
            actual, written = ([members.codes[at] for at in each] for each in (dealt, seen))
            message = (
                f"These values go to {dimension.short} in the order {listing(actual[part], most=6)}, "
                f"but its members are written as {listing(written, most=6)}."
            )
            first = f"{written_member(actual[part][0], dimension)}: {node.values[0].span.text}"
            hint = (
                f"If that is meant, say so by giving each value its member, as in `{first}`. If not, correct the order."
            )
            yield Diagnostic(message, node.span, hint, severity="warning")


@lru_cache(maxsize=8)
def _lists(program: Program) -> list[Series]:
    nodes = walk(*(each.formula for each in program.figures.values() if not each.origin.review))
    return [each for each in nodes if isinstance(each, Series) and not each.span.source.library]
