"""Nonlinear and feasible weighted least squares, by Gauss-Newton steps."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.estimators.base import OutcomeRange
from bootstrap_econ.estimators.design import Design
from bootstrap_econ.estimators.extremum.batch import ExtremumBatch
from bootstrap_econ.estimators.extremum.criterion import (
    Differentiable,
    Expansion,
    Model,
    Solution,
    WithResiduals,
)
from bootstrap_econ.numerics.arrays import Array, member, mul, outer_sum, sumsq, swap
from bootstrap_econ.numerics.gaps import Gaps
from bootstrap_econ.numerics.newton import Evaluation, climb
from bootstrap_econ.numerics.span import Span, factorize

UNIDENTIFIED = (
    "The parameters are not identified at the estimates: some change in them leaves the model's "
    "predictions as they are. Remove a redundant parameter, or try another start."
)


class Mean(Protocol):
    """A regression function of (b, p) parameters and (1 or b, k, n) regressors."""

    def values(self, params: Array, columns: Array) -> Array:
        """Return the (b, 1, n) means."""

    def slopes(self, params: Array, columns: Array) -> tuple[Array, Array]:
        """Return the means and their (1 or b, p, 1, n) derivatives."""


class Linear:
    """The mean X b."""

    def values(self, params: Array, columns: Array) -> Array:
        return mul(params[:, None], columns)

    def slopes(self, params: Array, columns: Array) -> tuple[Array, Array]:
        return self.values(params, columns), columns[:, :, None]


class Regression(Model):
    """
    A nonlinear regression, fitted from starting values that are near the estimates.

    If the design has instruments, they are the variables of a skedastic function: the errors'
    variance is taken to be the exponential of a linear function of them, with a constant.
    """

    outcome_range = OutcomeRange()
    takes_weights = True

    def __init__(
        self, endog: Array, design: Design, mean: Mean, start: Array, steps: int | None = None
    ) -> None:
        self.mean = mean
        self.steps = steps
        self.data = ExtremumBatch(design, start[None], endog[None, None])
        values, slopes = mean.slopes(start[None], design.exog)
        slopes = design.scale(slopes[:, :, 0])[0]
        if not np.isfinite(slopes).all() or (spans := factorize(slopes))[1].size:
            raise BootstrapError(UNIDENTIFIED)
        self.span, self.to_params = spans[0], spans[0].to_params[0]
        if sumsq(design.scale(endog - values)).sum() <= 1e-24 * sumsq(design.scale(values)).sum():
            raise BootstrapError("The model is a perfect fit, so there are no errors to bootstrap.")
        if design.instrument is not None:
            ones = np.ones((1, design.length))
            self.drivers = factorize(np.vstack([ones, design.instrument[0]]))[0].to_params[0].T
        self.fit("The least squares estimates did not converge. Try another start.")

    @property
    def llf(self) -> float:
        weights = self.data.design.weights
        return self.best + (0 if weights is None else float(np.log(weights).sum()) / 2)

    def criterion(self, data: ExtremumBatch) -> SumOfSquares:
        return SumOfSquares(self, data)


class SumOfSquares(Differentiable, WithResiduals):
    """
    The concentrated normal log-likelihood.

    A solution's state holds the square roots of its weights.
    """

    def __init__(self, model: Regression, data: ExtremumBatch) -> None:
        super().__init__(model, data)
        self.root = data.design.root

    def _terms(
        self, move: Array, root: Array | None, members: Any = slice(None)
    ) -> tuple[Array, Array]:
        """Return weighted (b, 1, n) residuals and (1 or b, p, n) derivatives of the mean."""
        exog = member(self.data.design.exog, members)
        values, slopes = self.model.mean.slopes(self.params(move, members), exog)
        resid = member(self.data.endog, members) - values
        slopes = self.model.to_params.T @ slopes[:, :, 0]
        if root is None:
            return resid, slopes
        return resid * member(root, members), slopes * member(root, members)

    def find_gaps(self) -> Gaps | None:
        no_move = np.zeros((len(self.data), len(self.model.to_params)))
        return Gaps.of(
            outer_sum(self._terms(no_move, self.data.design.root)[1]), self.model.to_params
        )

    def evaluate(self, move: Array, members: Array) -> Evaluation:
        resid, slopes = self._terms(move, self.root, members)
        ssr, nobs = sumsq(resid[:, 0]), member(self.data.design.nobs, members)
        precision = (nobs / ssr)[:, None, None]
        value = -nobs / 2 * np.log(2 * np.pi * np.e * ssr / nobs)
        return value, (precision * mul(resid, swap(slopes)))[:, 0], precision * outer_sum(slopes)

    def solve(self, axes: Array, steps: int | None = None) -> Solution:
        self.root = self.data.design.root
        first = super().solve(axes, steps)
        if self.data.design.instrument is None:
            return replace(first, state=self.root)
        self.root, failed = self._skedastic(self._terms(first.move, self.root)[0][:, 0])
        second = super().solve(axes, steps)
        return replace(second, failed=first.failed | failed | second.failed, state=self.root)

    def _skedastic(self, resid: Array) -> tuple[Array, Array]:
        """Fit a Gamma regression with a log link to the squared residuals."""
        design: Any = self.data.design
        ones = np.ones((len(design.instrument), 1, design.length))
        variables = self.model.drivers @ np.concatenate([ones, design.instrument], axis=1)
        variables = variables if design.present is None else variables * design.present
        squares = resid**2 * (design.nobs / sumsq(resid))[:, None]
        frequency = np.ones((1, 1)) if design.frequency is None else design.frequency[:, 0]

        def objective(point: Array, members: Array) -> Evaluation:
            columns = member(variables, members)
            index = mul(point[:, None], columns)[:, 0]
            ratios, counts = squares[members] * np.exp(-index), member(frequency, members)
            gradient = mul((ratios - counts)[:, None], swap(columns))[:, 0]
            return (
                -(ratios + counts * index).sum(axis=1),
                gradient,
                (columns * ratios[:, None]) @ swap(columns),
            )

        point, _, failed = climb(objective, np.zeros((len(resid), variables.shape[1])), 1e-12)
        return design.scale(np.exp(-mul(point[:, None], variables) / 2)), failed

    def expand(self, solution: Solution) -> Expansion:
        resid, slopes = self._terms(solution.move, solution.state)
        used, nobs = solution.axes.shape[1], self.data.design.nobs
        variance = sumsq(resid[:, 0]) / (
            nobs - (used - self.lacking) * (used == len(solution.axes))
        )
        expansion = self.expansion(solution, outer_sum(slopes), lambda: slopes * resid, variance)
        return replace(expansion, leverage=lambda: Span.along(slopes, solution.axes).leverage)

    def residuals(self, solution: Solution) -> tuple[Array, Span]:
        resid, slopes = self._terms(solution.move, solution.state)
        return resid, Span.along(np.nan_to_num(slopes), solution.axes)

    def generator(self, solution: Solution) -> _Additive:
        data = replace(self.data, true_params=self.params(solution.move))
        return _Additive(
            data, self.model.mean.values(data.true_params, data.design.exog), solution.state
        )


@dataclass(frozen=True, eq=False)
class _Additive:
    """Adds errors to the mean, after restoring their heteroskedasticity."""

    data: ExtremumBatch
    mean: Array
    root: Array | None

    def __call__(self, errors: Array) -> ExtremumBatch:
        return replace(
            self.data, endog=self.mean + (errors if self.root is None else errors / self.root)
        )
