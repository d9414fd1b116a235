"""
Kline and Santos's score bootstrap of least squares and of two-stage least squares.

Row i has the score z_i u_i, where z is the tested regressor, or its projection on the instruments,
with the others partialled out. A replication multiplies the scores by wild weights, and takes both
the numerator and the variance from them. No residuals are computed again.
"""

from __future__ import annotations

import numpy as np

from bootstrap_econ.engine.run import Draws, Task
from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.estimators.base import (
    DGP,
    NO_SAMPLES,
    Batch,
    DGPEstimator,
    Estimates,
    OfEstimates,
    Statistic,
)
from bootstrap_econ.estimators.linear.batch import Fit, RegressionBatch
from bootstrap_econ.estimators.linear.dgp import FixedDGP
from bootstrap_econ.estimators.linear.fast_wild import cell_sums
from bootstrap_econ.estimators.linear.statistic import NEGLIGIBLE, Fitter, LinearStatistic
from bootstrap_econ.numerics.arrays import Array, outer_sum, sumsq, tiles
from bootstrap_econ.schemes.noise import WildNoise
from bootstrap_econ.schemes.options import Score, Wild
from bootstrap_econ.schemes.plan import Plan


class RegressionScoreEstimator(DGPEstimator):
    """Estimates the coefficients at which the scores are evaluated."""

    def __init__(self, fit: Fitter, nobs: int, plan: Plan, restricted: bool) -> None:
        assert isinstance(plan.scheme, Score)
        self.estimate = fit
        self.restricted = restricted
        self.noise = WildNoise(Wild(plan.scheme.weights, "none"), plan.level, nobs)
        self.sampler = self.noise.sampler

    def fit(self, data: RegressionBatch) -> DGP:
        return RegressionScoreDGP(self.estimate(data), self.noise, self.restricted)


class RegressionScoreDGP(DGP):
    """The observed scores at the restricted or the unrestricted estimates."""

    def __init__(self, fit: Fit, noise: WildNoise, restricted: bool) -> None:
        self.fit = fit
        self.noise = noise
        self.params = fit.params(restricted)
        self.resid = noise.rescale(fit.resid(restricted), fit.basis.span(restricted))
        self.width = fit.data.design.length

    def simulate(self, draws: Draws) -> Batch:
        raise BootstrapError(NO_SAMPLES)

    def with_samples(self, estimates: Estimates) -> tuple[DGP, Estimates]:
        # Weighted residuals on fixed regressors move the estimates just as weighted scores do.
        return FixedDGP(self.fit.data.design, self.params, self.noise, self.resid), estimates

    def task(self, statistic: Statistic) -> Task:
        if isinstance(statistic, OfEstimates):
            return self.with_samples(statistic.estimates)[0].task(statistic)
        if not isinstance(statistic, LinearStatistic):
            raise BootstrapError(NO_SAMPLES)
        return RegressionScoreKernel(self, statistic)


class RegressionScoreKernel:
    """
    Statistics of the weighted scores, from their sums within the cells of the sandwich.

    A Wald statistic's scores add up to zero, so each cell gives up its share of the total. Those of
    an LM statistic are left as they are, and equal weights give back the observed one.
    """

    def __init__(self, dgp: RegressionScoreDGP, statistic: LinearStatistic) -> None:
        fit, level, covariance = dgp.fit, dgp.noise.level, statistic.covariance
        design, resid = fit.data.design, dgp.resid[0]
        self.sampler = dgp.noise.sampler
        self.statistic = statistic
        self.floor = NEGLIGIBLE * sumsq(resid[0]) / design.length
        scores = fit.basis.tested * resid
        self.matrix = (scores if level is None else level.sum(scores))[0].T
        adjusted = statistic.influence(fit)[0] * resid
        shares = np.ones((1, 1, design.length)) if design.weights is None else design.weights
        shares = shares / shares.sum() * (statistic.kind == "wald")
        rank = fit.basis.span(statistic.restricted).rank
        self.terms = [
            (
                sign * covariance.factor(cells, design.nobs, rank, statistic.columns)[0],
                cell_sums(adjusted, cells, level),
                (shares if cells is None else cells.sum(shares))[0, 0],
            )
            for sign, cells in covariance.terms(design.clustering)
        ]

    def __call__(self, draws: Array) -> Array:
        q = self.matrix.shape[1]
        variance = np.zeros((len(draws), q, q))
        for run in tiles(len(draws), max(max(sums.shape) for _, sums, _ in self.terms)):
            weights = self.sampler.values(draws[run])
            for factor, sums, shares in self.terms:
                scores = (sums @ weights.T).T.reshape(len(weights), q, -1)
                variance[run] += factor * outer_sum(
                    scores - shares * scores.sum(axis=2, keepdims=True)
                )
        return self.statistic.robust(self.sampler.product(draws, self.matrix), variance, self.floor)
