"""
Poisson regression with absorbed effects, and its score bootstrap.

At any estimates, one Newton step is a weighted regression from which the effects can be partialled
out. That working regression gives the statistics of the model with dummies: Wald statistics at the
unrestricted estimates, and LM statistics at the restricted ones.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bootstrap_econ.engine.run import Draws, Task
from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.estimators.base import (
    DGP,
    Batch,
    DGPEstimator,
    Estimates,
    NullModel,
    OfEstimates,
    Statistic,
)
from bootstrap_econ.estimators.covariance import Covariance
from bootstrap_econ.estimators.glm.absorbed_search import Point, PoissonData
from bootstrap_econ.estimators.glm.score import ScoreKernel
from bootstrap_econ.estimators.linear.batch import RegressionBatch
from bootstrap_econ.estimators.linear.estimates import RegressionEstimates
from bootstrap_econ.estimators.linear.fast_wild import cell_sums
from bootstrap_econ.estimators.linear.ols import LeastSquares, LinearNullModel
from bootstrap_econ.estimators.linear.statistic import LinearStatistic
from bootstrap_econ.estimators.restriction import Restriction
from bootstrap_econ.numerics.arrays import Array, sumsq, swap
from bootstrap_econ.numerics.partition import Clustering
from bootstrap_econ.schemes.options import Score, Wild
from bootstrap_econ.schemes.plan import Plan
from bootstrap_econ.schemes.weights import Weights, weight_sampler

_NOT_CONVERGED = (
    "hypothesis: the estimates under it did not converge. Check that its values give means that "
    "the model allows."
)


class AbsorbedPoisson:
    """
    A Poisson regression with absorbed effects, at the `point` that maximises its likelihood.

    Its design, span and residuals are those of the working regression there. `scale` multiplies the
    classical covariance, and None stands for Pearson's estimate.
    """

    leverage = None
    outcome_range = None
    llf = np.nan

    def __init__(self, data: PoissonData, point: Point, scale: float | None) -> None:
        self.data, self.point, self.scale = data, point, scale
        self.endog = data.outcomes[None, None]
        self.regression = working = self.regression_at(point)
        self.design, self.resid = working.design, working.resid
        self.span, self.null_space = working.span, working.null_space

    def regression_at(self, point: Point) -> LeastSquares:
        """Return the working regression at a point where the effects maximise the likelihood."""
        design, score = self.data.linearized(point.index)
        params = point.params[None]
        return LeastSquares(design.index(params) + score / design.row_weights, design, params)

    def null_model(self, restriction: Restriction, clustering: Clustering | None) -> NullModel:
        """Return the model under a null hypothesis, refusing one that the data cannot test."""
        restriction.require_estimable(self.null_space)
        return AbsorbedNullModel(self, restriction, clustering)


class AbsorbedNullModel(NullModel):
    """That model under one hypothesis."""

    def __init__(
        self, model: AbsorbedPoisson, restriction: Restriction, clustering: Clustering | None
    ) -> None:
        self.model, self.restriction, self.clustering = model, restriction, clustering
        self.unrestricted = LinearNullModel(model.regression, restriction, clustering)
        self.data = self.unrestricted.data

    @cached_property
    def restricted(self) -> LinearNullModel:
        """The working regression at the restricted estimates."""
        model = self.model
        if not self.restriction.count:
            return self.unrestricted
        params = self.data.true_params[0]
        index = model.point.index + (params - model.point.params) @ model.design.exog[0]
        directions = self.unrestricted.basis.free.to_params[0]
        with np.errstate(all="ignore"):
            try:
                point = model.data.maximize(Point(params, index), directions, False)
            except np.linalg.LinAlgError:
                raise BootstrapError(_NOT_CONVERGED) from None
        if not point.converged:
            raise BootstrapError(_NOT_CONVERGED)
        regression = model.regression_at(point)
        if regression.span.rank[0] != model.span.rank[0]:
            raise BootstrapError(_NOT_CONVERGED)
        return LinearNullModel(regression, self.restriction, self.clustering)

    def centred(self) -> LinearNullModel:
        """Return the unrestricted working regression, with a null that its estimates satisfy."""
        value = self.restriction.matrix @ self.model.point.params
        true_restriction = replace(self.restriction, value=value)
        return LinearNullModel(self.model.regression, true_restriction, self.clustering)

    def statistic(self, kind: str, covariance: Covariance, signed: bool) -> Statistic:
        working = self.restricted if kind == "lm" else self.unrestricted
        return WorkingStatistic(working.fit, working.observed, kind, covariance, signed)

    def estimates(self) -> Estimates:
        return AbsorbedEstimates(self.unrestricted, self.model.scale)

    def dgp_estimator(self, plan: Plan, restricted: bool) -> DGPEstimator:
        assert isinstance(plan.scheme, Score)
        weights = weight_sampler(plan.scheme.weights, plan.units(self.model.design.length))
        return AbsorbedDGPEstimator(self, weights, restricted, plan)


class WorkingStatistic(LinearStatistic):
    """The robust statistic of the observed data, which are the only data that there are."""

    def __call__(self, data: RegressionBatch) -> Array:
        return super().__call__(self.observed.data)


class AbsorbedEstimates(RegressionEstimates):
    """The estimates of the working regression, whose errors have the variance `scale` if known."""

    def __init__(self, working: LinearNullModel, scale: float | None) -> None:
        super().__init__(working.fit, working.observed)
        self.scale = scale

    def variance(
        self, data: RegressionBatch, gradients: Array, covariance: Covariance, joint: bool = False
    ) -> Array:
        if covariance.robust or self.scale is None:
            return super().variance(data, gradients, covariance, joint)
        loadings = gradients @ self.fit(data).basis.full.to_params
        return self.scale * (loadings @ swap(loadings) if joint else sumsq(loadings))


@dataclass(eq=False)
class AbsorbedDGPEstimator(DGPEstimator):
    """Chooses the estimates at which the score bootstrap evaluates the scores."""

    null_model: AbsorbedNullModel
    sampler: Weights
    restricted: bool
    plan: Plan

    def fit(self, data: RegressionBatch) -> DGP:
        working = self.null_model.restricted if self.restricted else self.null_model.centred()
        return AbsorbedScoreDGP(working, self.plan, self.sampler)


class AbsorbedScoreDGP(DGP):
    """The score bootstrap: the wild bootstrap of a working regression, under its own null."""

    def __init__(self, working: LinearNullModel, plan: Plan, sampler: Weights) -> None:
        self.working, self.plan, self.sampler = working, plan, sampler
        self.params = working.data.true_params
        self.width = working.data.design.length

    def simulate(self, draws: Draws) -> Batch:
        raise BootstrapError(
            "With absorbed effects a Poisson model has only the score bootstrap, which makes no "
            "samples to hand out or to bootstrap again. Write the effects as C() terms, and use "
            "method='pairs' or 'parametric'."
        )

    def _wild(self) -> DGP:
        scheme, working = self.plan.scheme, self.working
        assert isinstance(scheme, Score)
        plan = replace(self.plan, scheme=Wild(scheme.weights, "none"))
        return working.dgp_estimator(plan, True).fit(working.data)

    def task(self, statistic: Statistic) -> Task:
        if isinstance(statistic, OfEstimates):
            dgp, estimates = self.with_samples(statistic.estimates)
            return dgp.task(replace(statistic, estimates=estimates))
        if not isinstance(statistic, WorkingStatistic):
            return super().task(statistic)
        own = self.working.statistic(statistic.kind, statistic.covariance, statistic.signed)
        assert isinstance(own, LinearStatistic)
        return AbsorbedScoreKernel(self, own) if own.kind == "lm" else self._wild().task(own)

    def with_samples(self, estimates: Estimates) -> tuple[DGP, Estimates]:
        return self._wild(), self.working.estimates()


class AbsorbedScoreKernel(ScoreKernel):
    """LM statistics of the weighted scores, from which the effects are partialled out."""

    def __init__(self, dgp: AbsorbedScoreDGP, statistic: LinearStatistic) -> None:
        fit, level, covariance = statistic.observed, dgp.plan.level, statistic.covariance
        design, resid = fit.data.design, fit.resid(True)
        self.sampler, self.signed, self.q = dgp.sampler, statistic.signed, fit.basis.q
        scores = fit.basis.tested * resid
        self.matrix = (scores if level is None else level.sum(scores))[0].T
        counts = design.nobs, fit.basis.free.rank, statistic.columns
        self.terms = [
            (
                sign * covariance.factor(cells, *counts)[0],
                cell_sums((statistic.fixed_influence * resid)[0], cells, level),
            )
            for sign, cells in covariance.terms(design.clustering)
        ]
