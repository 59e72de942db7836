"""Operators and functions, cell by cell."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ..model.cells import FIRST_DAY, LAST_DAY, Array, Mask
from ..model.dimensions import DATE
from ..model.formulas import Apply, Round, Tiers
from .context import Evaluator
from .rounding import ABSOLUTE_NOISE, RELATIVE_NOISE, equal, round_positive, round_to
from .values import Index, Value, carried, choose, has_gaps, tabulated


def _power(base: Array, exponent: Array) -> Array:
    # numpy makes 1 of 1 ^ NaN and of NaN ^ 0, but arithmetic on an absent cell is absent.
    power = np.power(base, exponent)
    return np.where(np.isnan(base + exponent), np.nan, power) if has_gaps(base) or has_gaps(exponent) else power


def _normal_quantile(probability: Array) -> Array:
    from statistics import NormalDist

    inverse = NormalDist().inv_cdf
    return np.array([inverse(p) if 0 < p < 1 else np.nan for p in probability.flat]).reshape(probability.shape)


def _split(days: Array) -> tuple[Array, Array]:
    """Months since January 1970, and the day of the month."""
    known = np.nan_to_num(days).astype(np.int64).astype("datetime64[D]")
    months = known.astype("datetime64[M]")
    return months.astype(np.int64) + days * 0, (known - months).astype(np.int64) + 1 + days * 0


def _first_day(months: Array) -> Array:
    known = np.clip(np.nan_to_num(months), -1e6, 1e6).astype(np.int64).astype("datetime64[M]")
    return np.where(months == np.rint(months), known.astype("datetime64[D]").astype(np.int64), np.nan)


def _whole(number: Array) -> Array:
    return np.where(equal(number, np.rint(number)), np.rint(number), np.nan)


def _add_months(days: Array, count: Array) -> Array:
    months, day = _split(days)
    first = _first_day(months + _whole(count))
    return np.asarray(np.minimum(first + day, _first_day(months + _whole(count) + 1)) - 1)


_FUNCTIONS: dict[str, Callable[..., Array]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": _power,
    "negative": np.negative,
    "not": lambda x: 1 - x,
    "min": np.minimum,
    "max": np.maximum,
    "at most": np.minimum,
    "at least": np.maximum,
    "abs": np.abs,
    "exp": np.exp,
    "ln": np.log,
    "sqrt": np.sqrt,
    "normal_quantile": _normal_quantile,
    "year": partial(tabulated, lambda days: np.floor(_split(days)[0] / 12) + 1970),
    "month": partial(tabulated, lambda days: _split(days)[0] % 12 + 1),
    "day": partial(tabulated, lambda days: _split(days)[1]),
    "date": lambda year, month, day: _first_day((_whole(year) - 1970) * 12 + _whole(month) - 1) + _whole(day) - 1,
    "add_months": lambda days, count: (
        tabulated(lambda each: _add_months(each, count), days) if count.size == 1 else _add_months(days, count)
    ),
}
_COMPARISONS: dict[str, Callable[[Array, Array, Mask], Mask]] = {
    "=": lambda a, b, same: same,
    "<>": lambda a, b, same: ~same,
    "<": lambda a, b, same: (a < b) & ~same,
    "<=": lambda a, b, same: (a < b) | same,
    ">": lambda a, b, same: (a > b) & ~same,
    ">=": lambda a, b, same: (a > b) | same,
}
_CANNOT_FAIL = frozenset(("min", "max", "at most", "at least", "abs", "negative", "not"))
_GUARD = "Correct the data, or say what should happen there, as in if(condition, formula, other value)."


@np.errstate(all="raise", under="ignore")
def _strictly(function: Callable[..., Array], arrays: Sequence[Array]) -> Array:
    return function(*arrays)


def evaluate_apply(evaluator: Evaluator, node: Apply) -> Value:
    op, first = node.op, evaluator.aligned(node.operands[0], node.dims)
    if (
        op in ("and", "or")
        and node.span.source.library
        and first.cells.size == 1
        and first.cells.item() == (op == "or")
    ):
        return first.spread(evaluator.shape(node.dims))
    operands = [first]
    for operand in node.operands[1:]:
        operands.append(evaluator.aligned(operand, node.dims))
    last = operands[-1]
    if op == "else":
        if first.cells.shape == np.broadcast(first.cells, last.cells).shape and not has_gaps(first.cells):
            return first
        return choose(first.present, first, last)
    if op == "exists":
        return Value(np.asarray(~np.isnan(first.cells), dtype=float)).marked(first.faults)
    if op in ("and", "or"):
        return _logic(first, last, deciding=float(op == "or"))
    if op in _COMPARISONS:
        holds = _COMPARISONS[op](first.cells, last.cells, _same(first.cells, last.cells))
        if not has_gaps(first.cells) and not has_gaps(last.cells):
            return Value(np.asarray(holds, float))
        return carried(np.where(np.isnan(first.cells) | np.isnan(last.cells), np.nan, holds), operands)
    if op == "*" and first.cells.size > 1_000 and last.cells.size == 1 and last.cells.item() == 1:
        return first
    arrays = [each.cells for each in operands]
    if op in _CANNOT_FAIL:
        return carried(np.asarray(_FUNCTIONS[op](*arrays)), operands)
    if node.type.kind != "date" and op != "normal_quantile":
        try:
            return carried(np.asarray(_strictly(_FUNCTIONS[op], arrays)), operands)
        except FloatingPointError:
            pass
    cells = np.asarray(_FUNCTIONS[op](*arrays))
    if node.type == DATE:
        cells = np.where((cells >= FIRST_DAY) & (cells <= LAST_DAY), _whole(cells), np.nan)

    def explain(index: Index) -> tuple[str, str]:
        pairs = zip(operands, node.operands, strict=True)
        return _cause(node, [evaluator.cell(value, node.dims, index, each.type) for value, each in pairs]), _GUARD

    return carried(cells, operands).marked(evaluator.fault(node.span, node.dims, _failed(cells, arrays), explain))


def _same(left: Array, right: Array) -> Mask:
    """As `equal`. Among many cells, usually none is near another without being the very same."""
    if max(left.size, right.size) > 4_096 and left.size and right.size:
        noise = max(abs(left.min()), abs(left.max()), abs(right.min()), abs(right.max())) * RELATIVE_NOISE
        same, gap = left == right, left - right
        near = np.abs(gap, out=gap) <= max(noise, ABSOLUTE_NOISE)
        if not has_gaps(gap) and np.count_nonzero(near) == np.count_nonzero(same):
            return np.asarray(same)
    return equal(left, right)


def _failed(cells: Array, operands: Sequence[Array]) -> Mask:
    failed = ~np.isfinite(cells)
    for each in operands:
        failed = failed & ~np.isnan(each)
    return np.asarray(failed)


def _cause(node: Apply, shown: list[str]) -> str:
    op = node.op
    written = f"{shown[0]} {op} {shown[-1]}" if op in "+-*/^" else f"{op}({', '.join(shown)})"
    if op == "/" and shown[1] == "0":
        return f"division by zero, {written}"
    if node.type == DATE:
        return f"{written} is not a date"
    if op in ("ln", "sqrt", "normal_quantile") or (op == "^" and float(shown[0]) <= 0):
        return f"{written} is not defined"
    return f"{written} is too large a number"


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
