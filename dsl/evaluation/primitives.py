"""The table of primitives, and the evaluation of the simple ones."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..diagnostics import error
from ..model import formulas as f
from ..model.cells import has_gaps, number_of_text
from .aggregates import evaluate_running
from .arithmetic import evaluate_apply, evaluate_round
from .context import Evaluator
from .lists import evaluate_series
from .lookups import evaluate_convert, evaluate_lookup, evaluate_neighbour
from .models import evaluate_estimate
from .sorting import evaluate_rank
from .totals import evaluate_any_aggregate
from .values import ABSENT, Value, choose


def _constant(evaluator: Evaluator, node: f.Constant) -> Value:
    if node.value is None:
        return ABSENT
    if not isinstance(node.value, str):
        return Value(np.array(node.value))
    if node.type.dimension is None:
        return Value(np.array(float(number_of_text(node.value))))
    members = evaluator.members[node.type.dimension]
    if (position := members.find(node.value)) is None:
        message = f"`{node.value}` is not a member of {node.type.dimension.short}."
        other = next(
            (d.short for d, each in evaluator.members.items() if d.kind == "codes" and node.value in each.positions), ""
        )
        elsewhere = f"It is one of {other}: in a branch's heading write `{other} {node.value}:`. " if other else ""
        raise error(message, node.span, elsewhere + members.suggest(node.value))
    return Value(np.array(float(position)))


def _reference(evaluator: Evaluator, node: f.Ref) -> Value:
    value = evaluator.values[node.name]
    return evaluator.cut(value, node.dims) if evaluator.window else value


def _own(evaluator: Evaluator, node: f.Own) -> Value:
    return evaluator.cut(Value(evaluator.members[node.dimension].values), node.dims)


def _cases(evaluator: Evaluator, node: f.Cases) -> Value:
    result = ABSENT
    tried: list[tuple[f.Branch, Value | None]] = []
    decided = False
    for branch in node.branches:
        test = evaluator.aligned(branch.condition, node.dims) if branch.condition and not decided else None
        # A condition with one answer for all cells, such as a method's option, needs no choosing.
        answer = 1 if test is None else test.cells.item() if test.cells.size == 1 else None
        if not decided and answer != 0:
            tried.append((branch, None if answer == 1 else test))
            decided = answer == 1
        elif not node.span.source.library:
            # A misspelt member is an error even in a branch that no cell takes.
            for each in filter(None, (branch.value, branch.condition if decided else None)):
                evaluator.value(each)
    for branch, test in reversed(tried):
        value = evaluator.aligned(branch.value, node.dims)
        if test is None:
            result = value
            continue
        taken = test.cells == 1
        if taken.size > 1_000 and taken.all():
            result = value
            continue
        result = choose(taken, value, result)
        if has_gaps(test.cells):
            result = choose(np.isnan(test.cells), test, result)
    return result.spread(evaluator.shape(node.dims))


PRIMITIVES: Mapping[type, Callable[[Evaluator, Any], Value]] = {
    f.Constant: _constant,
    f.Ref: _reference,
    f.Own: _own,
    f.Apply: evaluate_apply,
    f.Cases: _cases,
    f.Round: evaluate_round,
    f.Convert: evaluate_convert,
    f.Lookup: evaluate_lookup,
    f.Neighbour: evaluate_neighbour,
    f.Aggregate: evaluate_any_aggregate,
    f.Running: evaluate_running,
    f.Series: evaluate_series,
    f.Rank: evaluate_rank,
    f.Estimate: evaluate_estimate,
}
