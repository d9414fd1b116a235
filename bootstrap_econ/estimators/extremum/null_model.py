"""Estimation under a hypothesis, and Wald, LM and LR statistics, for any `Model`."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.estimators.base import (
    Derivatives,
    DGPEstimator,
    Estimated,
    Estimates,
    NullModel,
    OutcomeRange,
    Statistic,
)
from bootstrap_econ.estimators.covariance import Covariance
from bootstrap_econ.estimators.extremum.batch import ExtremumBatch
from bootstrap_econ.estimators.extremum.criterion import (
    Criterion,
    Expansion,
    Model,
    Solution,
    WithResiduals,
)
from bootstrap_econ.estimators.extremum.dgp import choose_dgp_estimator
from bootstrap_econ.estimators.extremum.score import Perturbed, PerturbedScores
from bootstrap_econ.estimators.restriction import Restriction
from bootstrap_econ.numerics.arrays import Array, sumsq
from bootstrap_econ.numerics.gaps import Gaps
from bootstrap_econ.numerics.linalg import standardize_units
from bootstrap_econ.numerics.partition import Clustering, Partition
from bootstrap_econ.numerics.span import Span
from bootstrap_econ.schemes.plan import Plan

# The numbers of stages, tried in turn, in which the parameters move from the estimates to the null.
_STAGES = (1, 4, 16)


class Extremum:
    """A fitted `Model`, with the interface of an `Estimator`."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.takes_weights = model.takes_weights
        self.null_space = np.zeros((len(model.params), 0))
        self.span: Span | None = getattr(model, "span", None)

    @property
    def endog(self) -> Array:
        """The (1, m, n) dependent variables."""
        return self.model.data.endog

    @property
    def llf(self) -> float:
        """The log-likelihood, if the criterion is one."""
        return self.model.llf

    @property
    def outcome_range(self) -> OutcomeRange | None:
        """The outcomes that the model allows."""
        return self.model.outcome_range

    def fitted_values(self, data: Any, regenerate_lags: bool) -> Array:
        """Fit a regression to another batch's outcomes, and return the weighted fitted values."""
        model = self.model
        with np.errstate(all="ignore"):
            criterion = model.criterion(replace(model.data, endog=data.endog))
            assert isinstance(criterion, WithResiduals)
            solution = criterion.solve(model.unit, model.steps)
            fitted = data.design.scale(data.endog) - criterion.residuals(solution)[0]
        return np.where(solution.failed[:, None, None], np.nan, fitted)

    def _expansion(self) -> Expansion:
        return self.model.criterion(self.model.data).expand(self.model.at_estimates())

    @cached_property
    def leverage(self) -> Array | None:
        """Each row's leverage, if the model has such a notion."""
        leverage = self._expansion().leverage
        return None if leverage is None else leverage()[0]

    @property
    def resid(self) -> Array:
        """The (1, m, n) residuals if the model has any, and otherwise its scores."""
        criterion = self.model.criterion(self.model.data)
        if not isinstance(criterion, WithResiduals):
            return self._expansion().rows
        return criterion.residuals(self.model.at_estimates())[0]

    def null_model(
        self, restriction: Restriction, clustering: Clustering | None
    ) -> ExtremumNullModel:
        """Return the model under a null hypothesis."""
        return ExtremumNullModel(self.model, restriction, clustering)


class ExtremumNullModel(NullModel):
    """
    A model under one hypothesis.

    Its data's `true_params` satisfy the null, but are not the restricted estimates.
    """

    data: ExtremumBatch

    def __init__(
        self, model: Model, restriction: Restriction, clustering: Clustering | None
    ) -> None:
        self.model = model
        self.restriction = restriction
        rotation, distance = restriction.align(model.to_params @ model.unit, model.params)
        self.axes = model.unit @ rotation
        self.free = self.axes[:, : len(rotation) - restriction.count]
        #: The shortest move from the estimates to the null.
        self.move_to_null = -self.axes[:, self.free.shape[1] :] @ distance
        #: The data with the estimates as their true parameters.
        self.fitted = replace(model.data, design=replace(model.data.design, clustering=clustering))
        true_params = restriction.snap(
            self.fitted.true_params + model.to_params @ self.move_to_null
        )
        self.data = replace(self.fitted, true_params=true_params)

    def solve(self, data: ExtremumBatch, restricted: bool) -> tuple[Criterion, Solution]:
        """Estimate from each data set, with or without the null."""
        restricted &= self.restriction.count > 0
        if data is self.data:
            data, solution = self._under_null if restricted else self._unrestricted
            return self.model.criterion(data), solution
        perturbed = isinstance(data, Perturbed)
        with np.errstate(all="ignore"):
            criterion = (
                PerturbedScores(self.model, data) if perturbed else self.model.criterion(data)
            )
            key = self, restricted
            if key not in data.solved:
                axes = self.free if restricted else self.axes
                data.solved[key] = criterion.solve(axes, self.model.steps)
        return criterion, data.solved[key]

    def estimate(self, data: ExtremumBatch) -> Array:
        """Return the (B, p) unrestricted estimates, NaN where a search failed."""
        criterion, solution = self.solve(data, False)
        return criterion.estimates(solution)

    def gaps(self, data: ExtremumBatch) -> Gaps | None:
        """Return the directions that resampled data sets have no information on."""
        if self.model in data.gaps:
            return data.gaps[self.model]
        with np.errstate(all="ignore"):
            return self.model.criterion(data).gaps

    def expand(self, data: ExtremumBatch, restricted: bool) -> tuple[Expansion, Array]:
        """Linearise the estimator where `solve` ends, and say which searches failed."""
        criterion, solution = self.solve(data, restricted)
        with np.errstate(all="ignore"):
            return criterion.expand(solution), solution.failed

    @property
    def _unrestricted(self) -> tuple[ExtremumBatch, Solution]:
        return self.fitted, self.model.at_estimates()

    @cached_property
    def _under_null(self) -> tuple[ExtremumBatch, Solution]:
        for stages in _STAGES:
            params = self.fitted.true_params
            for _ in range(stages):
                data = replace(
                    self.fitted,
                    true_params=params + self.model.to_params @ self.move_to_null / stages,
                )
                with np.errstate(all="ignore"):
                    criterion = self.model.criterion(data)
                    solution = criterion.solve(self.free)
                if solution.failed[0]:
                    break
                params = criterion.params(solution.move)
            else:
                data = replace(data, true_params=self.restriction.snap(params))
                return data, replace(solution, move=0 * solution.move)
        raise BootstrapError(
            "hypothesis: the estimates under it did not converge. Check that the model allows its "
            "values, or pass restricted=False with a Wald statistic."
        )

    def statistic(self, kind: str, covariance: Covariance, signed: bool) -> Statistic:
        return ExtremumStatistic(self, kind, covariance, signed)

    def estimates(self) -> Estimates:
        return ExtremumEstimates(self)

    def derivatives(self, data: ExtremumBatch, expected: bool) -> Derivatives:
        """Differentiate each row's log-likelihood, at the estimates."""
        criterion: Any
        criterion, solution = self.solve(data, False)
        return criterion.derivatives(solution, expected)

    def dgp_estimator(self, plan: Plan, restricted: bool) -> DGPEstimator:
        specific = self.model.dgp_estimator(self, plan, restricted)
        return specific or choose_dgp_estimator(self, plan, restricted)


class ExtremumEstimates(Estimates):
    """The unrestricted estimates."""

    def __init__(self, null_model: ExtremumNullModel) -> None:
        self.null_model = null_model
        self.failure = null_model.model.failure

    @property
    def max_batch(self) -> int:
        return self.null_model.model.max_batch

    def __call__(self, data: ExtremumBatch) -> Array:
        return self.estimated(data).complete

    def estimated(self, data: ExtremumBatch) -> Estimated:
        criterion, solution = self.null_model.solve(data, False)
        params, gaps = criterion.estimates(solution), criterion.gaps
        return Estimated(params if gaps is None else gaps.nearest(params, data.true_params), gaps)

    def variance(
        self, data: ExtremumBatch, gradients: Array, covariance: Covariance, joint: bool = False
    ) -> Array:
        with np.errstate(all="ignore"):
            return self.null_model.expand(data, False)[0].variance(gradients, covariance, joint)

    def deletions(self, groups: Partition | None) -> Array:
        expansion = self.null_model.expand(self.null_model.data, False)[0]
        params = self.null_model.model.params
        influence = expansion.influence(np.eye(len(params))[None])
        return params - (influence if groups is None else groups.sum(influence))[0].T


@dataclass(eq=False)
class ExtremumStatistic(Statistic):
    """A test that the restricted combinations equal their values at the true parameters."""

    null_model: ExtremumNullModel
    kind: str
    covariance: Covariance
    signed: bool

    def __post_init__(self) -> None:
        self.failure = self.null_model.model.failure

    @property
    def max_batch(self) -> int:
        return self.null_model.model.max_batch

    def __call__(self, data: ExtremumBatch) -> Array:
        values, null_model = self._values(data), self.null_model
        if isinstance(data, Perturbed) or not data.design.resampled:
            return values
        if (gaps := null_model.gaps(data)) is None:
            return values
        testable = gaps.estimable(null_model.restriction.matrix[None]).all(axis=1)
        return np.where(testable, values, np.nan)

    def _values(self, data: ExtremumBatch) -> Array:
        null_model, matrix = self.null_model, self.null_model.restriction.matrix[None]
        if self.kind == "lm":
            expansion, failed = null_model.expand(data, True)
            with np.errstate(all="ignore"):
                distance = expansion.influence(matrix).sum(axis=2)
        else:
            full = null_model.solve(data, False)[1]
            # A move keeps its digits where the parameters are large beside their standard errors.
            move = -null_model.move_to_null[None] if data is null_model.data else full.move
            distance, failed = move @ (matrix[0] @ null_model.model.to_params).T, full.failed
            if self.kind == "lr":
                return self._likelihood_ratio(full, null_model.solve(data, True)[1], distance[:, 0])
            expansion = null_model.expand(data, False)[0]
        with np.errstate(all="ignore"):
            scaled = standardize_units(distance, expansion.variance(matrix, self.covariance, True))
        scaled = np.where(np.abs(scaled) < null_model.model.resolution, 0.0, scaled)
        return np.where(failed, np.nan, scaled[:, 0] if self.signed else sumsq(scaled))

    def _likelihood_ratio(self, full: Solution, null: Solution, sign: Array) -> Array:
        # An unrestricted maximum below the restricted one is only a local maximum.
        gain = np.where(full.failed | null.failed, np.nan, 2 * (full.value - null.value)).clip(0)
        return np.sign(sign) * np.sqrt(gain) if self.signed else gain

    def explain(self, data: ExtremumBatch) -> str:
        return self.covariance.explain(data.design.clustering)
