"""Maximum likelihood estimates, with their variances and delete-one versions."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from bootstrap_econ.estimators.base import Estimates
from bootstrap_econ.estimators.covariance import Covariance
from bootstrap_econ.estimators.likelihood.fit import Likelihood, OutcomeBatch
from bootstrap_econ.estimators.likelihood.statistic import Curvature, LikelihoodStatistic
from bootstrap_econ.numerics.arrays import Array, mul, sumsq, swap
from bootstrap_econ.numerics.newton import Optimum
from bootstrap_econ.numerics.partition import Partition
from bootstrap_econ.numerics.span import Span, inflate_rows


class LikelihoodEstimates(Estimates):
    """Unrestricted estimates. `steps` limits the Newton steps on bootstrap samples."""

    failure = LikelihoodStatistic.failure

    def __init__(
        self,
        likelihood: Callable[[OutcomeBatch], Likelihood],
        observed: OutcomeBatch,
        steps: int | None,
    ) -> None:
        self.likelihood = likelihood
        self.observed = observed
        self.steps = steps

    def _maximize(self, data: OutcomeBatch) -> tuple[Likelihood, Optimum]:
        likelihood, steps = self.likelihood(data), None if data is self.observed else self.steps
        return likelihood, likelihood.maximize(likelihood.regressors.span.width, steps=steps)

    def __call__(self, data: OutcomeBatch) -> Array:
        likelihood, optimum = self._maximize(data)
        valid = ~(optimum.unbounded | optimum.failed) & likelihood.regressors.span.kept.all(axis=1)
        return np.where(valid[:, None], likelihood.params(optimum.point), np.nan)

    def _whitened(self, data: OutcomeBatch, robust: bool = True) -> tuple[Curvature, Array, Array]:
        """Return the curvature, regressors of unit information, and their map to coefficients."""
        likelihood, optimum = self._maximize(data)
        expected = likelihood.law.expected and not robust
        curvature = Curvature(likelihood, optimum.point, optimum.point.shape[1], expected)
        to_params = likelihood.regressors.span.to_params @ curvature.root
        if not robust:
            to_params = to_params * np.sqrt(likelihood.dispersion(optimum.point))[:, None, None]
        return curvature, curvature.tested(), to_params

    def variance(
        self, data: OutcomeBatch, gradients: Array, covariance: Covariance, joint: bool = False
    ) -> Array:
        (curvature, columns, to_params), design = (
            self._whitened(data, covariance.robust),
            data.design,
        )
        loadings, slope = gradients @ to_params, curvature.slope[:, None]
        if not covariance.robust:
            return loadings @ swap(loadings) if joint else sumsq(loadings)
        if covariance.power:
            slope = inflate_rows(slope, covariance.power, curvature.weights * sumsq(swap(columns)))[
                0
            ]
        scores = (mul(loading[:, None], columns) * slope for loading in loadings.swapaxes(0, 1))
        rank = np.array([curvature.width])
        return covariance.of_combinations(scores, design, rank, design.columns, joint)

    def deletions(self, groups: Partition | None) -> Array:
        # One Newton step from the estimates is a weighted regression.
        curvature, columns, to_params = self._whitened(self.observed)
        root = np.sqrt(curvature.weights.clip(1e-150))[:, None]
        span = Span.of_basis(columns * root)
        scores = span.columns * span.inflate(curvature.slope[:, None] / root, 1.0, groups)[0]
        return (
            self(self.observed)
            - (to_params @ (scores if groups is None else groups.sum(scores)))[0].T
        )
