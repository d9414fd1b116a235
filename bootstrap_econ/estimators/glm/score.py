"""The score bootstrap: wild weights on the scores, with no refit."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bootstrap_econ.engine.run import Draws, Task
from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.estimators.base import (
    DGP,
    NO_SAMPLES,
    Batch,
    Estimates,
    NullModel,
    OfEstimates,
    Statistic,
)
from bootstrap_econ.estimators.coefficient import Coefficient
from bootstrap_econ.estimators.design import Design
from bootstrap_econ.estimators.glm.likelihood import Likelihood
from bootstrap_econ.estimators.glm.statistic import Curvature, LikelihoodStatistic
from bootstrap_econ.estimators.linear.fast_wild import cell_sums
from bootstrap_econ.estimators.linear.ols import LeastSquares
from bootstrap_econ.estimators.restriction import Restriction
from bootstrap_econ.numerics.arrays import Array, outer_sum, sumsq, tiles
from bootstrap_econ.numerics.linalg import standardize
from bootstrap_econ.schemes.options import Score, Wild
from bootstrap_econ.schemes.plan import Plan
from bootstrap_econ.schemes.weights import Weights


class ScoreDGP(DGP):
    """The score bootstrap's DGP: the observed scores at one value of the parameters."""

    def __init__(
        self,
        likelihood: Likelihood,
        point: Array,
        restriction: Restriction,
        plan: Plan,
        sampler: Weights,
    ) -> None:
        self.design = likelihood.data.design
        self.params = likelihood.params(point)
        self.width = self.design.length
        self.curvature = Curvature(likelihood, point, restriction.count, expected=True)
        self.restriction = restriction
        self.plan = plan
        self.sampler = sampler

    def simulate(self, draws: Draws) -> Batch:
        raise BootstrapError(NO_SAMPLES)

    def task(self, statistic: Statistic) -> Task:
        if isinstance(statistic, Coefficient):
            value = self.restriction.matrix @ self.params[0]
            null_model, dgp = self._regression(replace(self.restriction, value=value))
            return dgp.task(replace(statistic, estimates=null_model.estimates()))
        if isinstance(statistic, OfEstimates):
            dgp, estimates = self.with_samples(statistic.estimates)
            return dgp.task(replace(statistic, estimates=estimates))
        assert isinstance(statistic, LikelihoodStatistic)
        return ScoreKernel(self, statistic) if statistic.kind == "lm" else self._one_step(statistic)

    def _regression(self, restriction: Restriction) -> tuple[NullModel, DGP]:
        """Return one scoring step as a weighted regression, and its wild bootstrap."""
        scheme, weights = self.plan.scheme, self.curvature.weights.clip(np.finfo(float).tiny ** 0.5)
        assert isinstance(scheme, Score)
        design = Design(self.design.exog, weights[None], constraints=self.design.constraints)
        working = design.index(self.params) + self.curvature.slope / weights
        null_model = LeastSquares(working, design, self.params).null_model(
            restriction, self.design.clustering
        )
        plan = replace(self.plan, scheme=Wild(scheme.weights, "none"))
        return null_model, null_model.dgp_estimator(plan, True).fit(null_model.data)

    def _one_step(self, statistic: LikelihoodStatistic) -> Task:
        """Return the task that computes Wald statistics by one scoring step on perturbed scores."""
        true_restriction = replace(self.restriction, value=self.restriction.matrix @ self.params[0])
        null_model, dgp = self._regression(true_restriction)
        return dgp.task(null_model.statistic("wald", statistic.covariance, statistic.signed))

    def with_samples(self, estimates: Estimates) -> tuple[DGP, Estimates]:
        null_model, dgp = self._regression(self.restriction)
        return dgp, null_model.estimates()


class ScoreKernel:
    """LM statistics of the weighted scores. Equal weights give back the observed one."""

    def __init__(self, dgp: ScoreDGP, statistic: LikelihoodStatistic) -> None:
        design, curvature, covariance = dgp.design, dgp.curvature, statistic.covariance
        self.sampler = dgp.sampler
        self.signed = statistic.signed
        self.q, used = statistic.q, curvature.width - statistic.q
        level, scores = dgp.plan.level, curvature.scores(0.0, used)
        self.matrix = (scores if level is None else level.sum(scores))[0].T
        adjusted_scores = curvature.scores(covariance.power, used)[0]
        columns = design.columns - self.q
        self.terms = [
            (
                sign * covariance.factor(cells, design.nobs, np.array([used]), columns)[0],
                cell_sums(adjusted_scores, cells, level),
            )
            for sign, cells in covariance.terms(design.clustering)
        ]

    def __call__(self, draws: Array) -> Array:
        variance = np.zeros((len(draws), self.q, self.q))
        for run in tiles(len(draws), max(max(score_sums.shape) for _, score_sums in self.terms)):
            weights = self.sampler.values(draws[run])
            for factor, score_sums in self.terms:
                variance[run] += factor * outer_sum(
                    (score_sums @ weights.T).T.reshape(len(weights), self.q, -1)
                )
        scaled = standardize(self.sampler.product(draws, self.matrix), variance, 1e-14)
        return scaled[:, 0] if self.signed else sumsq(scaled)
