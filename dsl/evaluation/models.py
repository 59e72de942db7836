"""From a model's figures to the columns that are fitted, and from the fit back to figures."""

import hashlib
from collections.abc import Hashable
from functools import reduce
from importlib.util import find_spec
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary, ref

import numpy as np
from attrs import evolve
from numpy.typing import NDArray

from .. import limits
from ..diagnostics import ReviewError, counted, error, listing
from ..model.cells import Array, Mask, plain_number
from ..model.formulas import Estimate, Formula, Ref
from .context import Evaluator
from .lookups import locate
from .problems import describe_cells
from .values import Value

if TYPE_CHECKING:
    from .fitting import Block, Results

MOST_COEFFICIENTS = 2_000
_SUPPLY = "Supply it, or leave those rows out of the response with `where`."
_NEGATIVE = "A model with a log link takes no negative amounts. Correct them, or write max(amount, 0)."
_KEPT = 8
_fits: WeakKeyDictionary[Value, dict[Hashable, "Results | tuple[str, str]"]] = WeakKeyDictionary()
"""The last few fits to each response, or why they failed, by what else went in. A model's figures share one."""


def evaluate_estimate(evaluator: Evaluator, node: Estimate) -> Value:
    whole = evolve(evaluator, window={})
    levels = (key.value for key in node.factors)
    formulas = (node.weight, node.offset, node.parameter, *levels, *node.bases, *node.numbers)
    response, inputs = whole.value(node.response), [whole.value(each) for each in formulas]
    absent = Value(np.full(whole.shape(node.dims), np.nan))
    for each in (response, *inputs):
        if each.faults is not None:
            return evaluator.cut(absent.marked(np.asarray(each.faults.max())), node.dims)
    codes = tuple((key.dimension, tuple(whole.members[key.dimension].codes)) for key in node.factors)
    key = node.family, node.terms, node.tests, codes, *map(_identity, formulas, inputs)
    known = _fits.setdefault(response, {})
    if key not in known:
        for oldest in list(known)[: 1 - _KEPT]:
            del known[oldest]
        try:
            known[key] = _fit(whole, node)
        except ReviewError as problem:
            known[key] = problem.diagnostics[0].message, problem.diagnostics[0].hint
    if isinstance(found := known[key], tuple):
        why = found
        return evaluator.cut(absent.marked(whole.fault(node.site, (), np.array(True), lambda _: why)), node.dims)
    cells = np.array(found[node.result, node.term], float).reshape(absent.cells.shape)
    return evaluator.cut(Value(cells), node.dims)


def _identity(formula: Formula, value: Value) -> Hashable:
    """What tells an input from another. A figure's value is one object for as long as it is unchanged."""
    if isinstance(formula, Ref) and value.cells.size > 1:
        return ref(value)
    return formula.dims, hashlib.sha256(value.cells.tobytes()).digest()


def _fit(evaluator: Evaluator, node: Estimate) -> "Results":
    if not find_spec("glum"):
        raise error(
            "fitting a model needs glum, which is not installed", hint='Install it with: pip install "glum>=3.4"'
        )
    from .fitting import Fit

    rows = _Rows(evaluator, node)
    response, weight = rows.column(node.response, "the response"), rows.column(node.weight, "the weight")
    hint = "Correct the data, or leave those rows out of the response, as in `claims where years > 0`."
    offset = rows.column(node.offset, "the offset is the logarithm of 0, or", hint)
    rows.refuse(np.abs(offset) > 100, "the offset is too large to be a logarithm", "Write it as `ln(years)`.")
    rows.refuse(response < 0, "the response is negative", _NEGATIVE)
    if node.family == "gamma":
        hint = "Leave those out, as in `cost / claims where claims > 0`, or use `family: tweedie`."
        rows.refuse(response == 0, "a gamma model needs a response above zero, but it is 0", hint)
    rows.refuse(weight < 0, "the weight is negative", "Correct the data.")
    parameter = float(evaluator.value(node.parameter).cells)
    if node.family == "tweedie" and not 1 < parameter < 2:
        raise error("a Tweedie model needs a `power` between 1 and 2", hint="Give one, such as `power: 1.5`.")
    if parameter <= 0:
        raise error(f"the `shape` is {plain_number(parameter)}", hint="Give one above zero, or leave it out.")
    if not response.any():
        raise error("no row has a response above zero", hint="Check the data, the holdout and any `where`.")
    blocks = rows.blocks(response, weight * np.exp(offset))
    if (count := 1 + sum(each.width for each in blocks)) > min(MOST_COEFFICIENTS, len(response) - 1):
        cause = f"the model has {count:,} coefficients and {counted(len(response), 'row')}"
        raise error(
            cause, hint=f"Group some levels. It needs more rows than coefficients, and at most {MOST_COEFFICIENTS:,}."
        )
    return Fit(node.family, parameter, response, weight, offset, blocks).results(node.tests)


class _Rows:
    """The cells that are fitted: those with a response, and a weight other than zero."""

    def __init__(self, evaluator: Evaluator, node: Estimate) -> None:
        self.evaluator, self.node = evaluator, node
        self.used = ~np.isnan(self._spread(node.response)) & (self._spread(node.weight) != 0)
        self.everything = bool(self.used.all())
        if self.used.size > limits.FITTED_ROWS:
            cause, hint = limits.too_many_to_fit(self.used.size)
            raise error(cause, hint=hint)

    def _spread(self, formula: Formula) -> Array:
        return self.evaluator.aligned(formula, self.node.over).spread(self.evaluator.shape(self.node.over)).cells

    def column(self, formula: Formula, name: str, hint: str = _SUPPLY) -> Array:
        cells = self._spread(formula).ravel() if self.everything else self._spread(formula)[self.used]
        self.refuse(np.isnan(cells), f"{name} has no value", hint)
        return cells

    def refuse(self, wrong: Mask, cause: str, hint: str) -> None:
        if wrong.any():
            where = np.zeros(self.used.shape, bool)
            where[self.used] = wrong
            raise error(cause + describe_cells(self.evaluator, where, self.node.over), hint=hint)

    def blocks(self, response: Array, volume: Array) -> list["Block"]:
        from .fitting import Block

        node, members = self.node, self.evaluator.members
        names = {term[0]: name for name, term in node.terms if len(term) == 1}
        levels = [self._levels(at, names[at], volume) for at in range(len(node.factors))]
        numbers = [self.column(each, f"`{names[len(levels) + at]}`") for at, each in enumerate(node.numbers)]
        blocks = []
        for name, term in node.terms:
            factors = sorted((at for at in term if at < len(levels)), key=lambda at: node.factors[at].dimension.name)
            dims = tuple(node.factors[at].dimension for at in factors)
            shape = self.evaluator.shape(dims)
            cells = np.broadcast_to(np.int32(0), len(volume))
            for at, size in zip(factors, shape, strict=True):
                cells = cells * np.int32(size) + levels[at][0]
            free = np.ones(shape, bool)
            for axis, at in enumerate(factors):
                free[(slice(None),) * axis + (levels[at][1],)] = False
            filled = np.bincount(cells, minlength=free.size) > 0
            scale = [numbers[at - len(levels)] for at in term if at >= len(levels)]
            empty = filled & (np.bincount(cells, response, free.size) == 0)
            if empty.any() and not scale:
                indexes = np.argwhere(empty.reshape(shape))
                codes = [" and ".join(members[d].codes[at] for d, at in zip(dims, e, strict=True)) for e in indexes]
                cause = (
                    f"the response is 0 in every row of {name} {listing(codes, most=5)}, so the relativity would be 0"
                )
                raise error(cause, hint="A level with no claims cannot be estimated. Group it with a level like it.")
            product = reduce(np.multiply, scale) if scale else None
            blocks.append(Block.of(name, term, factors, cells, free.ravel(), filled, product))
        return blocks

    def _levels(self, at: int, name: str, volume: Array) -> tuple[NDArray[np.int32], int]:
        """Each row's level of a factor, and the base level."""
        key, written = self.node.factors[at], self.node.bases[at]
        levels = locate(self.evaluator, key, self.column(key.value, f"`{name}`")).astype(np.int32)
        self.refuse(levels < 0, f"the level is no member of {key.dimension.short}", "Add it to the dimension.")
        volumes, given = np.bincount(levels, volume), self.evaluator.value(written).cells
        if np.isnan(given):
            return levels, int(np.argmax(volumes >= volumes.max() * (1 - 1e-9)))
        base = int(locate(self.evaluator, evolve(key, value=written, match="="), given))
        if base not in levels:
            raise error(f"no row has the base level of {name}", hint="Choose a level with plenty of data.")
        return levels, base
