"""Operators and functions, cell by cell."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from ..model.cells import (
    FIRST_DAY,
    LAST_DAY,
    Array,
    Mask,
    has_gaps,
    whole,
)
from ..model.formulas import Apply, Round, Tiers
from ..model.functions import Arithmetic, Binding, Comparison, Default, Existence, Logic
from .context import Evaluator
from .rounding import round_positive, round_to
from .values import Index, Value, carried, choose

_GUARD = "Correct the data, or say what should happen there, as in if(condition, formula, other value)."


@np.errstate(all="raise", under="ignore")
def _strictly(function: Callable[..., Array], arrays: Sequence[Array]) -> Array:
    return function(*arrays)


def evaluate_apply(evaluator: Evaluator, node: Apply) -> Value:
    function, first = node.function, evaluator.aligned(node.operands[0], node.dims)
    decided = isinstance(function, Logic) and first.cells.size == 1 and first.cells.item() == function.deciding
    if decided and node.span.source.library:
        return first.spread(evaluator.shape(node.dims))
    operands = [first]
    for operand in node.operands[1:]:
        operands.append(evaluator.aligned(operand, node.dims))
    last = operands[-1]
    match function:
        case Arithmetic():
            return _arithmetic(evaluator, node, function, operands)
        case Default():
            if first.cells.shape == np.broadcast(first.cells, last.cells).shape and not has_gaps(first.cells):
                return first
            return choose(first.present, first, last)
        case Existence():
            return Value(np.asarray(~np.isnan(first.cells), dtype=float)).marked(first.faults)
        case Logic():
            return _logic(first, last, function.deciding)
    assert isinstance(function, Comparison)
    holds = function.evaluate(first.cells, last.cells)
    if not has_gaps(first.cells) and not has_gaps(last.cells):
        return Value(np.asarray(holds, float))
    return carried(np.where(np.isnan(first.cells) | np.isnan(last.cells), np.nan, holds), operands)


def _arithmetic(evaluator: Evaluator, node: Apply, function: Arithmetic, operands: list[Value]) -> Value:
    arrays = [each.cells for each in operands]
    if function.evaluate is np.multiply and arrays[0].size > 1_000 and arrays[1].size == 1 and arrays[1].item() == 1:
        return operands[0]
    if function.fails == "never":
        return carried(np.asarray(function.evaluate(*arrays)), operands)
    # numpy's own functions report a failure as it happens, which saves looking through the result.
    if node.type.kind != "date" and isinstance(function.evaluate, np.ufunc):
        with suppress(FloatingPointError):
            return carried(np.asarray(_strictly(function.evaluate, arrays)), operands)
    cells = np.asarray(function.evaluate(*arrays))
    if node.type.kind == "date":
        cells = np.where((cells >= FIRST_DAY) & (cells <= LAST_DAY), whole(cells), np.nan)
    if math.isfinite(np.add.reduce(cells, None)):
        return carried(cells, operands)

    def explain(index: Index) -> tuple[str, str]:
        pairs = zip(operands, node.operands, strict=True)
        shown = [evaluator.cell(value, node.dims, index, each.type) for value, each in pairs]
        cause, hint = function.failure or (_cause(node, function, shown), _GUARD)
        return cause.format(*shown), hint

    return carried(cells, operands).marked(evaluator.fault(node.span, node.dims, _failed(cells, arrays), explain))


def _failed(cells: Array, operands: Sequence[Array]) -> Mask:
    failed = ~np.isfinite(cells)
    for each in operands:
        failed = failed & ~np.isnan(each)
    return np.asarray(failed)


def _cause(node: Apply, function: Arithmetic, shown: list[str]) -> str:
    written = function.written.filled((each, Binding.ATOM) for each in shown)
    if node.op == "/" and shown[1] == "0":
        return f"division by zero, {written}"
    if node.type.kind == "date":
        return f"{written} is not a date"
    overflows = function.fails == "by overflow" or node.op == "/" or (node.op == "^" and float(shown[0]) > 0)
    return f"{written} is too large a number" if overflows else f"{written} is not defined"


def _logic(left: Value, right: Value, deciding: float) -> Value:
    """One `no` decides an `and`, and one `yes` an `or`, even if the other side is absent or faulty."""
    decided = (left.cells == deciding) | (right.cells == deciding)
    undecided = carried(np.asarray(left.cells + right.cells) * 0 + (1 - deciding), [left, right])
    return choose(decided, Value(np.array(deciding)), undecided)


def evaluate_round(evaluator: Evaluator, node: Round) -> Value:
    value = evaluator.aligned(node.value, node.dims)
    operands, step = [value], node.step
    if not isinstance(step, Tiers):
        operands.append(evaluator.aligned(step, node.dims) if step.dims else evaluator.value(step))
    given = step if isinstance(step, Tiers) else operands[1].cells
    if (cells := round_positive(value.cells, given, node.mode)) is not None:
        return carried(cells, operands)
    cells = round_to(value.cells, given if isinstance(given, Tiers) else np.where(given > 0, given, np.nan), node.mode)
    result = carried(cells, operands)
    if np.isfinite(cells).all():
        return result

    def explain(index: Index) -> tuple[str, str]:
        shown = " to ".join(evaluator.cell(each, node.dims, index, node.type) for each in operands)
        return f"it cannot round {shown}", "A rounding step must be above zero, and not far smaller than the value."

    failed = evaluator.fault(node.span, node.dims, _failed(cells, [each.cells for each in operands]), explain)
    return result.marked(failed)
