"""The least squares estimator."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import replace
from typing import Any

import numpy as np

from bootstrap_econ.estimators.base import (
    Derivatives,
    DGPEstimator,
    Estimates,
    NullModel,
    OutcomeRange,
    Statistic,
)
from bootstrap_econ.estimators.chains import Chains
from bootstrap_econ.estimators.covariance import Covariance
from bootstrap_econ.estimators.design import Design
from bootstrap_econ.estimators.linear.autocovariances import autocovariance_scores
from bootstrap_econ.estimators.linear.batch import Basis, Fit, ObservedFit, RegressionBatch
from bootstrap_econ.estimators.linear.chained import ChainedDGPEstimator
from bootstrap_econ.estimators.linear.dgp import ResidualRowDGPEstimator
from bootstrap_econ.estimators.linear.empirical_likelihood import EmpiricalLikelihoodDGPEstimator
from bootstrap_econ.estimators.linear.estimates import LinearEstimates, RegressionEstimates
from bootstrap_econ.estimators.linear.fast_inversion import FixedDGPEstimator
from bootstrap_econ.estimators.linear.lags import Lags
from bootstrap_econ.estimators.linear.predictors import PredictorDGPEstimator
from bootstrap_econ.estimators.linear.recursive import RecursiveDGPEstimator
from bootstrap_econ.estimators.linear.score import RegressionScoreEstimator
from bootstrap_econ.estimators.linear.statistic import LinearStatistic
from bootstrap_econ.estimators.restriction import Restriction
from bootstrap_econ.numerics.arrays import Array, outer_sum, sumsq
from bootstrap_econ.numerics.gaps import decompose
from bootstrap_econ.numerics.partition import Clustering
from bootstrap_econ.schemes.options import EmpiricalLikelihood, Score
from bootstrap_econ.schemes.plan import Plan


class LeastSquares:
    """
    Weighted least squares of (m, n) dependent variables on a design.

    The estimates refine `start`, so given good ones they reach full precision, and collinear
    columns keep the split between them that `start` chose. `moved` is the sum of squares by which
    that changed the fitted values. A wrapper sets `lags` or `chains` in a dynamic regression.
    """

    takes_weights = True

    def __init__(self, endog: Array, design: Design, start: Array) -> None:
        self.lags: Lags | None = None
        self.chains: Chains | None = None
        self.endog = endog[None]
        self.design = design
        span, self.null_space = design.factorize(design.scale(design.exog)[0])
        self.span = replace(span, effects=design.effects)
        start_resid = design.scale(self.endog - start @ design.exog[0])
        coords = self.span.coords(start_resid)
        self.params = (start + self.span.params(coords)[0]).ravel()
        self.moved = sumsq(coords)[0]
        converged = (self.moved <= 1e-26 * sumsq(start_resid)[0]).all()
        self.resid = start_resid if converged else start_resid - self.span.expand(coords)

    @property
    def llf(self) -> float:
        """The normal log-likelihood of one equation."""
        positive_weight, weights = self.design.positive_weight, self.design.weights
        variance = float((self.resid**2).sum() / positive_weight.sum())
        jacobian = 0.0 if weights is None else float(np.log(weights[0, 0, positive_weight]).sum())
        return (
            jacobian - int(positive_weight.sum()) * float(np.log(2 * np.pi * np.e * variance))
        ) / 2

    @property
    def outcome_range(self) -> OutcomeRange | None:
        """The real line, or None if the model is dynamic or has several equations."""
        static = self.lags is None and self.chains is None
        return OutcomeRange() if static and self.endog.shape[1] == 1 else None

    def fitted_values(self, data: Any, regenerate_lags: bool) -> Array:
        """Fit the regression to another batch's outcomes, and return the weighted fitted values."""
        span, design = self.span, data.design
        if regenerate_lags and self.lags is not None:
            history = self.lags.history[:, -self.lags.longest :]
            start = np.broadcast_to(history, (len(data), *history.shape))
            series = self.lags.series(start, data.endog)
            span = span.follow(design.scale(self.lags.fill(self.design.exog[0], series)))
        return span.expand(span.coords(design.scale(data.endog)))

    @property
    def leverage(self) -> Array:
        """The diagonal of the hat matrix, without any absorbed effects."""
        return self.span.own_leverage[0]

    def null_model(self, restriction: Restriction, clustering: Clustering | None) -> NullModel:
        """Return the model under a null hypothesis, refusing one that the data cannot test."""
        restriction.require_estimable(self.null_space)
        return LinearNullModel(self, restriction, clustering)


class RegressionNullModel(NullModel):
    """The base of the null models of regressions, which chooses the DGP estimator."""

    data: RegressionBatch
    basis: Basis

    def __init__(self, model: Any, restriction: Restriction) -> None:
        self.model = model
        self.restriction = restriction

    @abstractmethod
    def fit(self, data: RegressionBatch) -> Fit:
        """Estimate the model on each data set."""

    def basis_of(self, data: RegressionBatch) -> Basis:
        """Return the bases of a batch's designs."""
        design = data.design
        if design.matches(self.data.design):
            return self.basis
        span = self.basis.full.follow(design.scale(design.exog), design.effects)
        if design.resampled and not self.basis.q and not span.kept.all():
            axes = self.basis.full.to_params
            root, kept, _ = decompose(outer_sum(span.columns), axes[0])
            span = replace(span, transform=root, to_params=axes @ root, kept=kept)
        return Basis(span, self.basis.q)

    def estimates(self) -> Estimates:
        return RegressionEstimates(self.fit, self.fit(self.data))

    def dgp_estimator(self, plan: Plan, restricted: bool) -> DGPEstimator:
        if isinstance(plan.scheme, EmpiricalLikelihood):
            return EmpiricalLikelihoodDGPEstimator(self.data)
        if isinstance(plan.scheme, Score):
            return RegressionScoreEstimator(self.fit, self.data.design.length, plan, restricted)
        sampler = plan.row_sampler(self.data.design.length)
        if sampler is not None:
            return ResidualRowDGPEstimator(self.fit, sampler, restricted)
        return self.error_dgp_estimator(plan, restricted)

    def error_dgp_estimator(self, plan: Plan, restricted: bool) -> DGPEstimator:
        """Return the DGP estimator for a scheme that draws errors and not rows."""
        if plan.chained:
            return ChainedDGPEstimator(
                self.fit, self.data, plan, restricted, self.model.chains, self.restriction
            )
        if plan.recursive:
            lags = self.model.lags
            return RecursiveDGPEstimator(
                self.fit, self.data, plan, restricted, lags, self.restriction
            )
        if plan.predictors:
            return PredictorDGPEstimator(self.fit, self.data, plan, restricted)
        return FixedDGPEstimator(self.fit, self.data, plan, restricted)


class LinearNullModel(RegressionNullModel):
    """One regression equation under one hypothesis."""

    def __init__(
        self, model: LeastSquares, restriction: Restriction, clustering: Clustering | None
    ) -> None:
        super().__init__(model, restriction)
        rotation, distance = restriction.align(model.span.to_params[0], model.params)
        self.basis = Basis(model.span.mix(rotation), restriction.count)
        coords = np.concatenate([np.zeros(self.basis.free.width), distance])[None, None]
        self.data = RegressionBatch(
            design=replace(model.design, clustering=clustering),
            true_params=restriction.snap(model.params - self.basis.full.params(coords)[0]),
            errors=model.resid + distance @ self.basis.tested,
            observed=model.endog,
        )
        self.observed = ObservedFit(self.data, self.basis, coords, model.resid)

    def fit(self, data: RegressionBatch) -> Fit:
        if data is self.data:
            return self.observed
        basis = self.basis_of(data)
        return Fit(data, basis, basis.full.coords(data.errors))

    def statistic(self, kind: str, covariance: Covariance, signed: bool) -> Statistic:
        return LinearStatistic(self.fit, self.observed, kind, covariance, signed)

    def estimates(self) -> Estimates:
        return LinearEstimates(self.fit, self.observed)

    def autocovariance_scores(self, lags: list[int]) -> Array:
        """Return the rows' scores for serial correlation within the model's chains."""
        return autocovariance_scores(self.model.chains, self.observed, lags)

    def derivatives(self, data: RegressionBatch, expected: bool) -> Derivatives:
        """Differentiate the normal likelihood in X b / s and log s, for the parameters b and s."""
        fit = self.fit(data)
        resid = fit.resid(False)[:, 0]
        e = resid / np.sqrt(sumsq(resid) / resid.shape[1]).clip(1e-150)[:, None]
        one, h2 = np.ones((1, 1)), e * e - 1
        h3, h4 = e * (h2 - 2), h2 * (h2 - 4) - 2
        slopes = [[0 * one, -2 * one], [0 * one, 0 * one], [0 * one, 0 * one]]
        if not expected:
            # Each indicator is a Hermite polynomial over the square of s.
            slopes = [
                [-2 * e, -4 * h2 - 2],
                [-3 * h2, -3 * e * h2 - 2 * h3],
                [-4 * h3, -4 * e * h3 - 2 * h4],
            ]
        hessian = [[-one, 0 * one], [0 * one, -2 * one]]
        valid = np.ones(len(data), dtype=bool)
        return Derivatives(fit.basis.full.basis(), [e, h2], hessian, [h2, h3, h4], slopes, valid)
