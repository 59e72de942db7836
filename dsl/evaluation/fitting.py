"""Fitting a generalized linear model with glum. This module is imported only when there is one to fit."""

import warnings
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import glum  # type: ignore[import-untyped, import-not-found, unused-ignore]
import numpy as np
import tabmat  # type: ignore[import-untyped, import-not-found, unused-ignore]
from attrs import frozen
from scipy import linalg, optimize, sparse, special

from ..diagnostics import ReviewError, error, listing
from ..model.cells import Array, Mask, Positions

_POWERS = {"poisson": 1.0, "gamma": 2.0}


@frozen(eq=False)
class Block:
    """The columns of one term: one for each cell of its factors that is `free` and has rows."""

    name: str
    variables: tuple[int, ...]
    cells: Positions
    """Each row's cell."""
    free: Mask
    """The cells that are at no base level."""
    filled: Mask
    scale: Array | None
    """Each row's value, if the term has a number in it."""

    @property
    def width(self) -> int:
        return int((self.free & self.filled).sum())

    @cached_property
    def unit(self) -> float:
        """Numbers are fitted in units of their own size, so that one in dollars is as well behaved as one in years."""
        return 1.0 if self.scale is None else float(np.abs(self.scale).max()) or 1.0

    @cached_property
    def matrix(self) -> Any:
        fitted = self.free & self.filled
        codes = (np.cumsum(fitted) * fitted)[self.cells].astype(np.int32)
        if self.scale is None:
            return tabmat.CategoricalMatrix(codes, categories=np.arange(self.width + 1), drop_first=True)
        if self.free.size == 1:
            return tabmat.DenseMatrix((self.scale / self.unit)[:, None])
        rows = np.flatnonzero(codes)
        entries = self.scale[rows] / self.unit, (rows, codes[rows] - 1)
        return tabmat.SparseMatrix(sparse.csc_matrix(entries, shape=(len(codes), self.width)))


class Fit:
    """Coefficients are in the order of the blocks, after the intercept. Raises `ReviewError` if there are none."""

    def __init__(
        self, family: str, parameter: float, response: Array, weight: Array, offset: Array, blocks: list[Block]
    ) -> None:
        self.family, self.parameter, self.blocks = family, _POWERS.get(family, parameter), blocks
        self.response, self.weight, self.offset = (np.array(each) for each in (response, weight, offset))
        self.owners = np.repeat(np.arange(-1, len(blocks)), [1, *(each.width for each in blocks)])
        design = self._design(blocks)
        self._refuse_confounding(design.sandwich(np.ones(len(response))))
        estimated = np.isnan(self.parameter)
        self.parameter = 1.0 if estimated else self.parameter
        self.coefficients, mean, information = self._solve(design, self._by_glum())
        for _ in range(50 * estimated):
            before, self.parameter = self.parameter, self._best_shape(mean)
            self.coefficients, mean, information = self._solve(design, self.coefficients)
            if abs(self.parameter / before - 1) < 1e-11:
                break
        self.variances, self.deviance = np.diag(linalg.inv(information)), self._deviance(mean)

    def result(self, what: str, term: int) -> Array | float:
        if what in ("coefficients", "shape"):
            return len(self.coefficients) if what == "coefficients" else self.parameter
        if what == "null deviance":
            return self._deviance_of([])
        if what in ("deviance rise", "dropped"):
            # An interaction means nothing without its variables, and goes with any of them.
            kept = [each for each in self.blocks if not set(self.blocks[term].variables) <= set(each.variables)]
            if what == "dropped":
                return len(self.coefficients) - 1 - sum(each.width for each in kept)
            return max(self._deviance_of(kept) - self.deviance, 0)
        found: Array = (self.coefficients if what == "coefficient" else self.variances)[self.owners == term]
        if term < 0:
            return found
        block = self.blocks[term]
        cells = np.where(block.free, np.nan, 0.0)
        cells[block.free & block.filled] = found / block.unit ** (1 if what == "coefficient" else 2)
        return cells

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
            except (ValueError, linalg.LinAlgError):
                raise _unsettled([]) from None
        return np.append(model.intercept_, model.coef_)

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

    def _deviance_of(self, blocks: Sequence[Block]) -> float:
        start = np.r_[self._level(), np.zeros(sum(each.width for each in blocks))]
        if blocks:
            start = self.coefficients[np.isin(self.owners, [-1, *map(self.blocks.index, blocks)])]
        return self._deviance(self._solve(self._design(blocks), start)[1])

    def _deviance(self, mean: Array) -> float:
        negative_binomial = self.family == "negative_binomial"
        family = (glum.NegativeBinomialDistribution if negative_binomial else glum.TweedieDistribution)(self.parameter)
        return float(family.deviance(self.response, mean, sample_weight=self.weight))

    def _best_shape(self, mean: Array) -> float:
        """By maximum likelihood, for a variance of mean + shape * mean ^ 2."""

        def slope(log_shape: float) -> float:
            size, y = np.exp(-log_shape), self.response
            terms = (
                special.digamma(y + size) - special.digamma(size) - np.log1p(mean / size) + (mean - y) / (size + mean)
            )
            return float(self.weight @ terms)

        low, high = np.log(1e-4), np.log(1e4)
        if slope(low) * slope(high) > 0:
            cause = "the counts vary no more than Poisson counts do, so a negative binomial has no shape"
            raise error(cause, hint="Use `family: poisson`, or give a `shape`.")
        return float(np.exp(optimize.brentq(slope, low, high, xtol=1e-13)))


def _unsettled(names: Sequence[str]) -> ReviewError:
    moving = f": the coefficients of {listing(names)} go on moving" if names else ""
    hint = "Some combination of levels or numbers may have no claims. Group thin levels, or leave a variable out."
    return error(f"the fit does not converge{moving}", hint=hint)
