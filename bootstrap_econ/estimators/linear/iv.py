"""Two-stage least squares, and Davidson and MacKinnon's bootstrap of it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bootstrap_econ.engine import Draws
from bootstrap_econ.estimators.base import DGP, Process, Sample, Statistic
from bootstrap_econ.estimators.covariance import Covariance
from bootstrap_econ.estimators.design import Design
from bootstrap_econ.estimators.linear.data import Basis, Fit, RegressionBatch
from bootstrap_econ.estimators.linear.dgp import ErrorProcess
from bootstrap_econ.estimators.linear.model import RegressionProblem
from bootstrap_econ.estimators.linear.statistic import LinearStatistic
from bootstrap_econ.numerics.arrays import Array, mul, outer_sum, sumsq, swap
from bootstrap_econ.numerics.linalg import standardize, whiten
from bootstrap_econ.numerics.partition import Clustering, Partition
from bootstrap_econ.numerics.span import Span, factorize, inflate_rows
from bootstrap_econ.restrictions import Restriction
from bootstrap_econ.schemes.noise import Noise
from bootstrap_econ.schemes.plan import Plan


class TwoStage:
    """
    Two-stage least squares of a (1, n) dependent variable, refining the estimates `start`.

    A regressor is endogenous when the instruments do not span it.
    """

    def __init__(self, endog: Array, design: Design, start: Array) -> None:
        assert design.instrument is not None
        self.endog = endog[None]
        self.design = design
        self.instruments, _ = factorize(design.instrument[0])
        self.first_resid = self.instruments.resid(design.exog)
        self.endogenous = np.flatnonzero(sumsq(self.first_resid)[0] > 1e-20 * sumsq(design.exog)[0])
        self.first_resid = self.first_resid[:, self.endogenous]
        projected = design.exog[0].copy()
        projected[self.endogenous] -= self.first_resid[0]
        self.span, self.unseen = factorize(projected)
        self.identified = self.span.width == factorize(design.exog[0])[0].width
        coords = self.span.coords(self.endog - start @ design.exog[0])
        self.params = (start + self.span.params(coords)[0]).ravel()
        self.resid = self.endog - self.params @ design.exog
        self.moved = sumsq(coords)[0]

    @property
    def leverage(self) -> Array:
        """The diagonal of the second stage's hat matrix."""
        return self.span.leverage[0]

    def problem(self, restriction: Restriction, clustering: Clustering | None) -> IVProblem:
        """Prepare for a hypothesis, refusing one that the data cannot test."""
        restriction.require_estimable(self.unseen)
        return IVProblem(self, restriction, clustering)

    def first_stage(self, covariance: Covariance, clustering: Clustering | None) -> Array:
        """Return each endogenous regressor's F statistic for the excluded instruments."""
        span, design = self.instruments, self.design
        included, _ = factorize(np.delete(design.exog[0], self.endogenous, axis=0))
        axes = np.linalg.qr(span.coords(included.basis())[0].T, mode="complete")[0]
        excluded = span.expand(axes[:, included.width :].T[None])
        q, resid = excluded.shape[1], self.first_resid[0][:, None]
        distance = design.exog[0, self.endogenous] @ excluded[0].T
        if not covariance.robust:
            return sumsq(distance) / q / (sumsq(resid[:, 0]) / (design.length - span.width))
        scores = resid * span.inflate(excluded, covariance.power, None)[0]
        variance = covariance.sandwich(scores, clustering, design.nobs, span.rank, span.width)
        return sumsq(standardize(distance, variance)) / q


@dataclass(frozen=True, eq=False)
class IVBatch(RegressionBatch):
    """
    Samples that share the observed design but for a (B, g, n) `change` to its `endogenous` columns.

    The exogenous regressors are then projected once, not in every replication.
    """

    change: Array | None = None
    endogenous: Array | None = None

    def combine(self, coefficients: Array) -> Array:
        fitted = mul(coefficients, self.design.exog)
        return fitted + coefficients[:, :, self.endogenous] @ self.change

    def sample(self, index: int) -> Sample:
        assert self.change is not None
        exog = self.design.exog[0].copy()
        exog[self.endogenous] += self.change[index]
        return replace(super().sample(index), exog=exog.T)


@dataclass(frozen=True, eq=False)
class IVFit(Fit):
    """Estimates whose basis spans the regressors' projections on the `instruments`."""

    instruments: Span

    def resid(self, restricted: bool) -> Array:
        change = self.basis.span(restricted).params(self.estimates(restricted))
        return self.data.errors - self.data.design.scale(self.data.combine(change))

    def inflate(
        self, values: Array, power: float, groups: Partition | None, restricted: bool
    ) -> tuple[Array, Array]:
        # The fitted values are X b, so the hat matrix has X on one side and its projection on
        # the other.
        span = self.basis.span(restricted)
        regressors = self.data.design.scale(self.data.combine(swap(span.to_params)))
        if groups is not None:
            return span.inflate(values, power, groups)
        return inflate_rows(values, power, (regressors * span.basis()).sum(axis=1))


class IVProblem(RegressionProblem):
    """A structural equation under one hypothesis."""

    model: TwoStage

    def __init__(
        self, model: TwoStage, restriction: Restriction, clustering: Clustering | None
    ) -> None:
        super().__init__(model, restriction)
        rotation, distance = restriction.align(model.span.to_params[0], model.params)
        self.basis = Basis(model.span.rotate(rotation), restriction.count)
        self.axes = self.basis.full.to_params
        retreat = self.axes[0, :, self.basis.free.width :] @ distance
        self.data = RegressionBatch(
            replace(model.design, clustering=clustering),
            restriction.snap(model.params - retreat)[None],
            model.resid + retreat @ model.design.exog,
            model.endog,
        )

    @cached_property
    def projection(self) -> Array:
        """The (1, r, l) coordinates of the observed basis among the instruments."""
        return self.model.instruments.coords(self.basis.full.basis())

    def fit(self, data: RegressionBatch) -> IVFit:
        design, instruments, projection = data.design, self.model.instruments, self.projection
        if not design.matches(self.data.design):
            assert design.instrument is not None
            instruments = instruments.follow(design.scale(design.instrument))
            projection = instruments.coords(swap(self.axes) @ design.scale(design.exog))
        elif isinstance(data, IVBatch) and data.change is not None:
            loading = swap(self.axes[:, self.model.endogenous])
            projection = projection + loading @ instruments.coords(data.change)
        root, kept = whiten(outer_sum(projection))
        transform = instruments.transform @ swap(projection) @ root
        span = Span(instruments.columns, transform, self.axes @ root, kept)
        return IVFit(data, Basis(span, self.basis.q), span.coords(data.errors), instruments)

    def statistic(self, kind: str, covariance: Covariance, signed: bool) -> Statistic:
        return IVStatistic(self.fit, self.fit(self.data), kind, covariance, signed)

    def error_process(self, plan: Plan, restricted: bool) -> Process:
        return IVProcess(self, plan, restricted)


class IVStatistic(LinearStatistic):
    """The least squares formulas on an `IVFit`. The kernels of least squares do not apply."""


class IVProcess(ErrorProcess):
    """
    Estimate the structural equation and the reduced forms.

    With the null imposed, each reduced form also gets the structural residuals as a regressor,
    and their term is left in its residuals. That makes its estimates efficient, which is what
    keeps the test's size when the instruments are weak.
    """

    def __init__(self, problem: IVProblem, plan: Plan, restricted: bool) -> None:
        self.endogenous = problem.model.endogenous
        super().__init__(problem.fit, problem.data, plan, restricted, 1 + len(self.endogenous))

    def fit(self, data: RegressionBatch) -> DGP:
        fit = self.estimate(data)
        assert isinstance(fit, IVFit)
        change = data.change if isinstance(data, IVBatch) and data.change is not None else 0.0
        reduced = fit.instruments.resid(data.design.exog[:, self.endogenous] + change)
        if self.restricted:
            structural = fit.resid(True)
            outside = fit.instruments.resid(structural)
            slope = reduced @ swap(outside) / sumsq(outside)[:, :, None]
            reduced = reduced + slope * (structural - outside)
        # All equations get the same correction for leverage, row by row. Far from the estimate
        # their residuals are nearly proportional, and unbounded confidence sets depend on that.
        span, nobs = fit.basis.span(self.restricted_resid), data.design.length
        resid = self.noise.rescale(
            np.concatenate([fit.resid(self.restricted_resid), reduced], 1), span
        )
        if self.noise.rescales:
            resid[:, 1:] *= np.sqrt((nobs - span.rank) / (nobs - fit.instruments.rank))[
                :, None, None
            ]
        source = self.noise.fit(resid)
        params = fit.params(self.restricted)
        return IVDGP(data.design, self.endogenous, params, change - reduced, self.noise, source)


@dataclass(eq=False)
class IVDGP(DGP):
    """New errors for all equations at once. `offset` is the reduced forms' fit less the data."""

    design: Design
    endogenous: Array
    params: Array
    offset: Array
    noise: Noise
    source: Any

    def __post_init__(self) -> None:
        self.width = self.design.length * max(1, len(self.endogenous))

    def simulate(self, draws: Draws) -> IVBatch:
        errors = self.noise.errors(self.source, draws)
        change = errors[:, 1:] + self.offset
        return IVBatch(self.design, self.params, errors[:, :1], None, change, self.endogenous)
