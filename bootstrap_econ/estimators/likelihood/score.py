"""The score bootstrap: wild weights on the scores, with no refit."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bootstrap_econ.engine import Draws, Task
from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.estimators.base import DGP, Batch, Statistic
from bootstrap_econ.estimators.design import Design
from bootstrap_econ.estimators.likelihood.fit import Likelihood
from bootstrap_econ.estimators.likelihood.statistic import Curvature, LikelihoodStatistic
from bootstrap_econ.estimators.linear.model import LeastSquares
from bootstrap_econ.estimators.linear.wild import cell_sums
from bootstrap_econ.numerics.arrays import Array, outer_sum, sumsq, tiles
from bootstrap_econ.numerics.linalg import standardize
from bootstrap_econ.restrictions import Restriction
from bootstrap_econ.schemes.options import Score, Wild
from bootstrap_econ.schemes.plan import Plan
from bootstrap_econ.schemes.weights import Weights


class ScoreDGP(DGP):
    """The scores at one point of the observed likelihood."""

    def __init__(
        self, likelihood: Likelihood, point: Array, q: int, plan: Plan, sampler: Weights
    ) -> None:
        self.design = likelihood.data.design
        self.params = likelihood.params(point)
        self.width = self.design.length
        self.curvature = Curvature(likelihood, point, q, expected=True)
        self.plan = plan
        self.sampler = sampler

    def simulate(self, draws: Draws) -> Batch:
        raise BootstrapError(
            "method='score' perturbs scores and makes no samples, so there are none to hand out "
            "or to bootstrap again. Use method='pairs' or 'parametric' for that."
        )

    def task(self, statistic: Statistic) -> Task:
        assert isinstance(statistic, LikelihoodStatistic)
        return ScoreKernel(self, statistic) if statistic.kind == "lm" else self._one_step(statistic)

    def _one_step(self, statistic: LikelihoodStatistic) -> Task:
        """
        Take Wald statistics from one scoring step on the perturbed scores.

        That step is a weighted regression, so this is the wild bootstrap of that regression.
        """
        curvature, q, scheme = self.curvature, statistic.q, self.plan.scheme
        assert isinstance(scheme, Score)
        weights, width = curvature.weights.clip(np.finfo(float).tiny ** 0.5), curvature.width
        design = Design(curvature.regressors.columns, weights[None])
        working = LeastSquares(curvature.slope / weights, design, np.zeros((1, width)))
        last = Restriction(np.eye(width)[width - q :], np.zeros(q), [""] * width)
        problem = working.problem(last, self.design.clustering)
        process = problem.process(replace(self.plan, scheme=Wild(scheme.weights, "none")), True)
        return process.fit(problem.data).task(
            problem.statistic("wald", statistic.covariance, statistic.signed)
        )


class ScoreKernel:
    """LM statistics of the weighted scores. Equal weights give back the observed one."""

    def __init__(self, dgp: ScoreDGP, statistic: LikelihoodStatistic) -> None:
        design, curvature, covariance = dgp.design, dgp.curvature, statistic.covariance
        self.sampler = dgp.sampler
        self.signed = statistic.signed
        self.q, used = statistic.q, curvature.width - statistic.q
        level, scores = dgp.plan.level, curvature.scores(0.0, used)
        self.matrix = (scores if level is None else level.sum(scores))[0].T
        inflated, columns = (
            curvature.scores(covariance.power, used)[0],
            design.exog.shape[1] - self.q,
        )
        self.terms = [
            (
                sign * covariance.factor(cells, design.nobs, np.array([used]), columns)[0],
                cell_sums(inflated, cells, level),
            )
            for sign, cells in covariance.terms(design.clustering)
        ]

    def __call__(self, draws: Array) -> Array:
        variance = np.zeros((len(draws), self.q, self.q))
        for run in tiles(len(draws), max(max(own.shape) for _, own in self.terms)):
            weights = self.sampler.values(draws[run])
            for factor, own in self.terms:
                variance[run] += factor * outer_sum(
                    (own @ weights.T).T.reshape(len(weights), self.q, -1)
                )
        scaled = standardize(self.sampler.product(draws, self.matrix), variance, 1e-14)
        return scaled[:, 0] if self.signed else sumsq(scaled)
