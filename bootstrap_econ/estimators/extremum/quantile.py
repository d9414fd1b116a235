"""Quantile regression, exact or smoothed."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from bootstrap_econ.estimators.covariance import Covariance
from bootstrap_econ.estimators.design import Design
from bootstrap_econ.estimators.extremum.batch import ExtremumBatch
from bootstrap_econ.estimators.extremum.criterion import Differentiable, Expansion, Solution
from bootstrap_econ.estimators.extremum.index import IndexCriterion, IndexModel
from bootstrap_econ.numerics.arrays import Array, member, tiles
from bootstrap_econ.numerics.newton import Evaluation, climb
from bootstrap_econ.numerics.quantiles import quantile_fits
from bootstrap_econ.numerics.smoothing import spread, step, weighted_spread

# A residual below this share of the typical one is among those that the fit sets to zero.
_ZERO = 1e-6


class Quantile(IndexModel):
    """The regression of quantile `q`; with a `bandwidth`, Horowitz's smoothed version."""

    failure = "a resample with collinear regressors, or with too few distinct residuals near zero"
    # With tied outcomes an estimate often equals the tested value, and those statistics must tie.
    resolution = 1e-6

    def __init__(self, endog: Array, design: Design, q: float, bandwidth: float | None) -> None:
        super().__init__(endog, design)
        self.q, self.bandwidth = q, bandwidth
        self.data = replace(self.data, true_params=self.least_squares(endog)[None])
        self.fit(
            "The density of the residuals at zero cannot be estimated: too many of them are equal, "
            "or too few lie within the bandwidth. Quantile regression needs a continuous outcome."
        )

    def criterion(self, data: ExtremumBatch) -> CheckLoss:
        return (CheckLoss if self.bandwidth is None else SmoothedLoss)(self, data)


class CheckLoss(IndexCriterion):
    """The exact fit, with Powell's kernel estimate of the curvature."""

    def _resid(self, move: Array, members: Any = slice(None)) -> Array:
        return member(self.data.endog, members)[:, 0] - self.index(move, members)

    def solve(self, axes: Array, steps: int | None = None) -> Solution:
        data, size = self.data, len(self.data)
        move, failed = np.zeros((size, self.k)), np.zeros(size, dtype=bool)
        columns = self.columns if data.weights is None else self.columns * data.weights[:, None]
        resid = data.weigh(self._resid(move))
        if self.gaps is not None:
            # A row along each direction that is lacking is fitted exactly, and moves no other.
            extra = self.gaps.null * np.abs(columns).max(axis=(1, 2), keepdims=True)
            columns = np.concatenate([columns, extra], axis=2)
            resid = np.pad(resid, ((0, 0), (0, extra.shape[2])))
        for run in tiles(size, data.design.length, 1 << 15):
            move[run], failed[run] = quantile_fits(member(columns, run), resid[run], self.model.q)
        return Solution(move, np.zeros(size), failed, axes)

    def expand(self, solution: Solution) -> Expansion:
        data, q, resid = self.data, self.model.q, self._resid(solution.move)
        present = data.design.present
        unpadded = resid if present is None else np.where(present[:, 0], resid, np.nan)
        frequency = data.design.frequency
        scale = spread(unpadded) if frequency is None else weighted_spread(resid, frequency[:, 0])
        scale = scale[:, None]
        scale = np.where(scale > _ZERO * np.abs(resid).mean(axis=1, keepdims=True), scale, np.nan)
        bandwidth = scale * _hall_sheather(q, data.design.nobs)[:, None]
        density = np.exp(-((resid / bandwidth) ** 2) / 2) / (np.sqrt(2 * np.pi) * bandwidth)
        signs = data.weigh(q - (resid < -_ZERO * scale))[:, None]
        expansion = self.expansion(
            solution, self.gram(data.weigh(density)), lambda: self.columns * signs, None
        )
        even = (
            self.columns * data.weigh(np.full((1, resid.shape[1]), np.sqrt(q * (1 - q))))[:, None]
        )
        return _Expansion(**vars(expansion), even=even)


@dataclass(frozen=True)
class _Expansion(Expansion):
    """
    An expansion that uses the scores' known variance if the rows are independent.

    `even` holds the regressors times sqrt(q (1 - q)), whose cross-products give that variance.
    """

    even: Any = None

    def variance(self, gradients: Array, covariance: Covariance, joint: bool) -> Array:
        dependent = covariance.clustered or covariance.kernel
        expansion = self if dependent else replace(self, scores=lambda: self.even)
        return Expansion.variance(expansion, gradients, covariance, joint)


def _hall_sheather(q: float, nobs: Array) -> Array:
    """Return the Hall-Sheather bandwidth for residuals of unit scale."""
    z = special.ndtri(q)
    shape = 1.5 * np.exp(-z * z) / (2 * np.pi) / (2 * z * z + 1)
    width = (special.ndtri(0.975) ** 2 * shape / nobs) ** (1 / 3)
    width = width / 2.0 ** np.ceil(np.log2(width / min(q, 1 - q)) + 1e-12).clip(0)
    return special.ndtri(q + width) - special.ndtri(q - width)


class SmoothedLoss(CheckLoss, Differentiable):
    """The check function with a smooth step in it, minimised from the exact fit."""

    def _terms(self, move: Array, members: Any) -> tuple[Array, Array, Array, Array]:
        """Return each row's loss, its two derivatives and its kernel weight, in bandwidths."""
        v = self._resid(move, members) / self.model.bandwidth
        level, slope, kernel_slope = step(v)
        level += self.model.q - 1
        terms = v * level, level + v * slope, 2 * slope + v * kernel_slope, slope
        loss, first, second, kernel = (self.data.weigh(term, members) for term in terms)
        return loss, first, second, kernel

    def evaluate(self, move: Array, members: Array) -> Evaluation:
        (loss, first, second, _), h = self._terms(move, members), self.model.bandwidth
        return -loss.sum(axis=1), self.cross(first, members) / h, self.gram(second, members) / h**2

    def solve(self, axes: Array, steps: int | None = None) -> Solution:
        exact = super().solve(axes)
        start = np.linalg.solve(axes, exact.move.T).T
        point, value, failed = climb(lambda *at: self.along(axes, *at), start, self.tolerance)
        return Solution(point @ axes.T, value, failed | exact.failed, axes)

    def expand(self, solution: Solution) -> Expansion:
        _, first, _, kernel = self._terms(solution.move, slice(None))
        curvature = self.gram(kernel) / self.model.bandwidth
        return self.expansion(solution, curvature, lambda: self.columns * first[:, None], None)
