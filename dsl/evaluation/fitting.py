"""Fitting a generalized linear model with glum. This module is imported only when there is one to fit."""

import warnings
from collections.abc import Sequence
from typing import Any

import glum  # type: ignore[import-untyped, import-not-found, unused-ignore]
import numpy as np
import tabmat  # type: ignore[import-untyped, import-not-found, unused-ignore]
from attrs import evolve, frozen
from numpy.typing import NDArray
from scipy import linalg, optimize, sparse, special

from ..diagnostics import ReviewError, error, listing
from ..model.cells import Array, Mask

_POWERS = {"poisson": 1.0, "gamma": 2.0}
Results = dict[tuple[str, int], Array | float]
"""By an `Estimate`'s result and term."""


@frozen(eq=False)
class Block:
    """The columns of one term: one for each cell of its factors that is `free` and has rows."""

    name: str
    variables: tuple[int, ...]
    factors: tuple[int, ...]
    free: Mask
    """The cells that are at no base level."""
    fitted: Mask
    matrix: Any
    middle: float = 0.0
    unit: float = 1.0
    """A number is fitted from its `middle`, in a unit of its own size, so that a year is as well behaved as a share."""

    @classmethod
    def of(
        cls,
        name: str,
        variables: tuple[int, ...],
        factors: Sequence[int],
        cells: NDArray[np.int32],
        free: Mask,
        filled: Mask,
        scale: Array | None,
    ) -> "Block":
        """`cells` gives each row's cell, and `scale` its value if the term has a number in it."""
        fitted = free & filled
        block, width = cls(name, variables, tuple(factors), free, fitted, None), int(fitted.sum())
        codes = (np.cumsum(fitted) * fitted).astype(np.int32)[cells]
        if not width:
            return block
        if scale is None:
            return evolve(
                block, matrix=tabmat.CategoricalMatrix(codes, categories=np.arange(width + 1), drop_first=True)
            )
        middle = float(scale.mean())
        unit = float(np.abs(scale - middle).max())
        # What differs only by binary noise is constant.
        values, unit = ((scale - middle) / unit, unit) if unit > 1e-12 * abs(middle) else (0 * scale, 1.0)
        if not factors:
            return evolve(block, matrix=tabmat.DenseMatrix(values[:, None]), middle=middle, unit=unit)
        rows = np.flatnonzero(codes)
        columns = sparse.csc_matrix((values[rows], (rows, codes[rows] - 1)), shape=(len(codes), width))
        return evolve(block, matrix=tabmat.SparseMatrix(columns), middle=middle, unit=unit)

    @property
    def width(self) -> int:
        return int(self.fitted.sum())


class Fit:
    """Coefficients are in the order of the blocks, after the intercept. Raises `ReviewError` if there are none."""

    def __init__(
        self, family: str, parameter: float, response: Array, weight: Array, offset: Array, blocks: list[Block]
    ) -> None:
        self.family, self.parameter, self.blocks = family, _POWERS.get(family, parameter), blocks
        columns = (np.require(each, requirements=["C", "W"]) for each in (response, weight, offset))
        self.response, self.weight, self.offset = columns
        self.owners = np.repeat(np.arange(-1, len(blocks)), [1, *(each.width for each in blocks)])
        estimated = np.isnan(self.parameter)
        self.parameter = 1.0 if estimated else self.parameter
        self._refuse_confounding(self._design(blocks).sandwich(np.ones(len(response))))
        start, design = self._by_glum(), self._design(blocks)
        self.coefficients, self.mean, self.information = self._solve(design, start)
        if estimated:
            self._settle_shape(design)

    def results(self, tests: bool) -> Results:
        found: Results = {("coefficients", -1): len(self.coefficients), ("shape", -1): self.parameter}
        found["null deviance", -1] = float(self.weight @ self._deviances_with([]))
        change = self._to_given_units()
        values, variances = change @ self.coefficients, np.diag(change @ linalg.inv(self.information) @ change.T)
        for what, numbers in (("coefficient", values), ("variance", variances)):
            found[what, -1] = numbers[0]
            for term, block in enumerate(self.blocks):
                cells = found[what, term] = np.where(block.free, np.nan, 0.0)
                cells[block.fitted] = numbers[self.owners == term]
        own = self._deviances(self.mean) if tests else 0
        for term, block in enumerate(self.blocks if tests else ()):
            # An interaction means nothing without its variables, and goes with any of them.
            kept = [each for each in self.blocks if not set(block.variables) <= set(each.variables)]
            dropped = found["dropped", term] = len(self.coefficients) - 1 - sum(each.width for each in kept)
            # Row by row, since the difference of two large totals would lose its last digits.
            rise = float(self.weight @ (self._deviances_with(kept) - own)) if dropped else 0
            found["deviance rise", term] = max(rise, 0)
        return found

    def _to_given_units(self) -> Array:
        """The matrix that turns coefficients as they are fitted into those of the numbers as they are given."""
        change = np.eye(len(self.owners))
        for term, block in enumerate(self.blocks):
            if len(block.variables) > len(block.factors):
                # Moving a number's zero moves the base value or, in an interaction, the factor's own coefficients.
                own = np.flatnonzero(self.owners == term)
                moved = np.flatnonzero(self.owners == (block.factors[0] if block.factors else -1))
                change[own, own], change[moved, own] = 1 / block.unit, -block.middle / block.unit
        return change

    def _settle_shape(self, design: Any) -> None:
        for _ in range(100):
            before, self.parameter = self.parameter, self._best_shape(self.mean)
            self.coefficients, self.mean, self.information = self._solve(design, self.coefficients)
            if abs(self.parameter - before) < 1e-11 * max(before, 1e-3 / before):
                return
        raise error("the fit does not converge: the shape goes on moving", hint="Give a `shape`.")

    def _design(self, blocks: Sequence[Block], intercept: bool = True) -> Any:
        ones = [tabmat.DenseMatrix(np.ones((len(self.response), 1)))] * intercept
        return tabmat.SplitMatrix([*ones, *(each.matrix for each in blocks if each.width)])

    def _refuse_confounding(self, products: Array) -> None:
        sizes = np.sqrt(np.diag(products))
        sizes[sizes == 0] = 1
        roots, vectors = linalg.eigh(products / np.outer(sizes, sizes))
        if roots[0] < 1e-11:
            names = [
                self.blocks[each].name
                for each in sorted(set(self.owners[np.abs(vectors[:, roots < 1e-11]).max(1) > 1e-4]) - {-1})
            ]
            cause = (
                f"{listing(names)} are confounded"
                if len(names) > 1
                else f"{names[0]} is confounded with the base value"
            )
            raise error(
                f"{cause}, so the data cannot tell their effects apart", hint="Leave one out, or group its levels."
            )

    def _by_glum(self) -> Array:
        if len(self.owners) == 1:
            return self._level()
        negative_binomial = self.family == "negative_binomial"
        family = (glum.NegativeBinomialDistribution if negative_binomial else glum.TweedieDistribution)(self.parameter)
        model = glum.GeneralizedLinearRegressor(family=family, link="log", alpha=0, solver="irls-ls", max_iter=200)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                model.fit(
                    self._design(self.blocks, intercept=False),
                    self.response,
                    sample_weight=self.weight,
                    offset=self.offset,
                )
                found = np.append(model.intercept_, model.coef_)
            except (ValueError, linalg.LinAlgError):
                found = np.array([np.nan])
        # Where glum gives up, as with numbers that are nearly alike, Newton's steps get there or say what moves.
        return found if np.isfinite(found).all() else np.r_[self._level(), np.zeros(len(self.owners) - 1)]

    def _level(self) -> Array:
        return np.log([self.weight @ self.response / (self.weight @ np.exp(self.offset))])

    def _solve(self, design: Any, start: Array) -> tuple[Array, Array, Array]:
        """Newton's steps from a good start, to the last digits, so that the order of the rows moves no figure.

        Gives the coefficients, the fitted values and the expected information.
        """
        coefficients, response, step = start, self.response, start
        mean = np.exp(design.matvec(coefficients) + self.offset)
        for _ in range(40):
            if self.family == "negative_binomial":
                share = self.weight / (1 + self.parameter * mean)
                curvature = share * mean * (1 + self.parameter * response) / (1 + self.parameter * mean)
            else:
                share = self.weight * mean ** (1 - self.parameter)
                curvature = share * ((2 - self.parameter) * mean + (self.parameter - 1) * response)
            try:
                step = np.linalg.solve(design.sandwich(curvature), design.transpose_matvec(share * (response - mean)))
            except np.linalg.LinAlgError:
                break
            # No fitted value moves by more than a factor of e in one step.
            change = design.matvec(step)
            if not np.isfinite(largest := np.abs(change).max()):
                break
            information = design.sandwich(share * mean) if largest < 1e-10 else None
            coefficients, mean = coefficients + step / max(largest, 1), mean * np.exp(change / max(largest, 1))
            if information is not None:
                return coefficients, mean, information
        moving = set(self.owners[np.abs(step) > np.abs(step).max() / 10]) if len(step) == len(self.owners) else set()
        raise _unsettled([self.blocks[each].name for each in sorted(moving - {-1})])

    def _deviances_with(self, blocks: Sequence[Block]) -> Array:
        """Each row's, in the model that has only these terms."""
        start: Any = self._level()
        if blocks:
            # The nearest that these terms can come to the whole model.
            kept = np.isin(self.owners, [-1, *map(self.blocks.index, blocks)])
            start = np.linalg.solve(self.information[np.ix_(kept, kept)], self.information[kept] @ self.coefficients)
        return self._deviances(self._solve(self._design(blocks), start)[1])

    def _deviances(self, mean: Array) -> Array:
        """Not glum's, which holds the power or shape to only seven digits."""
        y, p = self.response, self.parameter
        if self.family == "gamma":
            half = y / mean - 1 - np.log(y / mean)
        elif self.family == "tweedie":
            half = y ** (2 - p) / ((1 - p) * (2 - p)) + mean ** (1 - p) * (mean / (2 - p) - y / (1 - p))
        elif self.family == "poisson":
            half = special.xlogy(y, y / mean) - y + mean
        else:
            half = special.xlogy(y, y / mean) - (y + 1 / p) * (np.log1p(p * y) - np.log1p(p * mean))
        return np.asarray(2 * half)

    def _best_shape(self, mean: Array) -> float:
        """By maximum likelihood, for a variance of mean + shape * mean ^ 2."""

        y, claimed = self.response, np.flatnonzero(self.response)

        def slope(log_shape: float) -> float:
            size = np.exp(-log_shape)
            terms = (mean - y) / (size + mean) - np.log1p(mean / size)
            terms[claimed] += special.digamma(y[claimed] + size) - special.digamma(size)
            return float(self.weight @ terms)

        low, high = np.log(1e-4), np.log(1e4)
        if slope(high) < 0:
            hint = "Check that the response is a count of claims. For costs, use `family: tweedie`."
            raise error("the response varies too much for a negative binomial", hint=hint)
        if slope(low) > 0:
            cause = "the counts vary no more than Poisson counts do, so a negative binomial has no shape"
            raise error(cause, hint="Use `family: poisson`, or give a `shape`.")
        return float(np.exp(optimize.brentq(slope, low, high, xtol=1e-13)))


def _unsettled(names: Sequence[str]) -> ReviewError:
    moving = f": the coefficients of {listing(names)} go on moving" if names else ""
    hint = "Some combination of levels or numbers may have no claims. Group thin levels, or leave a variable out."
    return error(f"the fit does not converge{moving}", hint=hint)
