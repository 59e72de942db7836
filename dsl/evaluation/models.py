"""From a model's figures to the columns that are fitted, and from the fit back to figures."""

import math
from collections.abc import Sequence
from importlib.util import find_spec
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

import numpy as np
from attrs import evolve

from .. import limits
from ..diagnostics import ReviewError, counted, error, listing
from ..model.cells import Array, Mask, Positions, plain_number
from ..model.formulas import Estimate, Formula
from .context import Evaluator
from .lookups import locate
from .problems import describe_cells
from .values import Value

if TYPE_CHECKING:
    from .fitting import Block, Fit

MOST_COEFFICIENTS = 2_000
_fits: WeakKeyDictionary[Value, tuple[object, Sequence[Value], "Fit | ReviewError"]] = WeakKeyDictionary()
"""The last fit to each response, with what else went into it. All the results of a model share one."""


def evaluate_estimate(evaluator: Evaluator, node: Estimate) -> Value:
    whole = evolve(evaluator, window={})
    formulas = (
        node.weight,
        node.offset,
        node.parameter,
        *(key.value for key in node.factors),
        *node.bases,
        *node.numbers,
    )
    response, inputs = whole.value(node.response), [whole.value(each) for each in formulas]
    shape = whole.shape(node.dims)
    for each in (response, *inputs):
        if each.faults is not None:
            return evaluator.cut(Value(np.full(shape, np.nan)).marked(np.asarray(each.faults.max())), node.dims)
    key = node.family, node.terms, [each.cells.tobytes() if each.cells.size == 1 else id(each) for each in inputs]
    known = _fits.get(response)
    if known is None or known[0] != key:
        try:
            fit: Fit | ReviewError = _fit(whole, node)
        except ReviewError as problem:
            fit = problem.with_traceback(None)
        known = _fits[response] = key, [each for each in inputs if each is not response], fit
    try:
        if isinstance(known[2], ReviewError):
            raise ReviewError(*known[2].diagnostics)
        result = Value(np.asarray(known[2].result(node.result, node.term), float).reshape(shape))
    except ReviewError as problem:
        why = problem.diagnostics[0].message, problem.diagnostics[0].hint
        result = Value(np.full(shape, np.nan)).marked(whole.fault(node.span, (), np.array(True), lambda _: why))
    return evaluator.cut(result, node.dims)


def _fit(evaluator: Evaluator, node: Estimate) -> "Fit":
    if not find_spec("glum"):
        raise error("fitting a model needs glum, which is not installed", hint='Install it with: pip install "glum>=3"')
    from .fitting import Fit

    rows = _Rows(evaluator, node)
    response, weight, offset = (rows.column(each) for each in (node.response, node.weight, node.offset))
    rows.refuse(response < 0, "the response is negative", "A model with a log link takes no negative amounts.")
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
    return Fit(node.family, parameter, response, weight, offset, blocks)


class _Rows:
    """The cells that are fitted: those with a response, and a weight other than zero."""

    def __init__(self, evaluator: Evaluator, node: Estimate) -> None:
        self.evaluator, self.node = evaluator, node
        self.used = ~np.isnan(self._spread(node.response)) & (self._spread(node.weight) != 0)
        self.everything = bool(self.used.all())
        if self.used.size > limits.MEMBERS:
            raise error(
                f"it has {self.used.size:,} rows; the limit is {limits.MEMBERS:,}", hint="Sum alike rows first."
            )

    def _spread(self, formula: Formula) -> Array:
        return self.evaluator.aligned(formula, self.node.over).spread(self.evaluator.shape(self.node.over)).cells

    def column(self, formula: Formula, name: str = "the weight or offset") -> Array:
        cells = self._spread(formula).ravel() if self.everything else self._spread(formula)[self.used]
        self.refuse(np.isnan(cells), f"{name} has no value", "Supply it, or leave those rows out with `where`.")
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
            cells = (
                np.ravel_multi_index([levels[at][0] for at in factors], shape)
                if dims
                else np.zeros(len(volume), np.intp)
            )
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
            blocks.append(Block(name, term, cells, free.ravel(), filled, math.prod(scale) if scale else None))  # type: ignore[arg-type]
        return blocks

    def _levels(self, at: int, name: str, volume: Array) -> tuple[Positions, int]:
        """Each row's level of a factor, and the base level."""
        key, written = self.node.factors[at], self.node.bases[at]
        levels = locate(self.evaluator, key, self.column(key.value, f"`{name}`"))
        self.refuse(levels < 0, f"the level is no member of {key.dimension.short}", "Add it to the dimension.")
        volumes, given = np.bincount(levels, volume), self.evaluator.value(written).cells
        if np.isnan(given):
            return levels, int(np.argmax(volumes >= volumes.max() * (1 - 1e-9)))
        base = int(locate(self.evaluator, evolve(key, value=written, match="="), given))
        if base not in levels:
            raise error(f"no row has the base level of {name}", hint="Choose a level with plenty of data.")
        return levels, base
