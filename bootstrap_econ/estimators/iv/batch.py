"""Batches of instrumental variables data, and their two-stage least squares fits."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bootstrap_econ.estimators.base import Sample
from bootstrap_econ.estimators.covariance import Covariance
from bootstrap_econ.estimators.linear.batch import Fit, RegressionBatch
from bootstrap_econ.estimators.linear.statistic import LinearStatistic
from bootstrap_econ.numerics.arrays import Array, mul, swap
from bootstrap_econ.numerics.partition import Partition
from bootstrap_econ.numerics.span import Span, adjust_rows_for_leverage


@dataclass(frozen=True, eq=False)
class IVBatch(RegressionBatch):
    """
    Samples whose design is the observed one plus a (B, g, n) `change` in `endogenous` columns.

    The exogenous regressors are then projected once, not in every replication.
    """

    change: Array | None = None
    endogenous: Array | None = None

    def combine(self, coefficients: Array) -> Array:
        fitted = mul(coefficients, self.design.exog)
        return fitted + coefficients[:, :, self.endogenous] @ self.change

    def written_out(self) -> RegressionBatch:
        exog = self.design.exog.repeat(len(self), axis=0)
        exog[:, self.endogenous] += self.change
        design = replace(self.design, exog=exog)
        return RegressionBatch(design, self.true_params, self.errors, self.observed)

    def sample(self, index: int) -> Sample:
        sample = super().sample(index)
        assert self.change is not None
        assert sample.exog is not None
        exog = sample.exog.copy()
        exog[:, self.endogenous] += self.change[index].T
        return replace(sample, exog=exog)


def regressors(data: RegressionBatch, endogenous: Array) -> Array:
    """Return a batch's (B, g, n) endogenous regressors."""
    values = data.design.exog[:, endogenous]
    if isinstance(data, IVBatch):
        values = values + data.change
    return np.broadcast_to(values, (len(data), *values.shape[1:]))


@dataclass(frozen=True, eq=False)
class IVFit(Fit):
    """
    Estimates whose basis spans the regressors' projections on the `instruments`.

    `loadings` are that basis's (1 or B, r, l) coordinates in the basis of the instruments.
    """

    instruments: Span
    loadings: Array

    @property
    def two_stage(self) -> IVFit:
        """The two-stage least squares fit of the same data."""
        return self

    def resid(self, restricted: bool) -> Array:
        change = self.basis.span(restricted).params(self.estimates(restricted))
        design = self.data.design
        return self.instruments.within(self.data.errors - design.scale(self.data.combine(change)))

    def adjust_for_leverage(
        self, values: Array, power: float, groups: Partition | None, restricted: bool
    ) -> tuple[Array, Array]:
        span = self.basis.span(restricted)
        if groups is not None:
            return span.adjust_for_leverage(values, power, groups)
        # The fitted values are X b, so the hat matrix has X on one side and its projection on
        # the other.
        columns = span.within(self.data.design.scale(self.data.combine(swap(span.to_params))))
        effects_leverage = 0.0 if span.effects is None else span.effects.leverage
        return adjust_rows_for_leverage(
            values, power, (columns * span.basis()).sum(axis=1) + effects_leverage
        )


class IVStatistic(LinearStatistic):
    """The least squares formulas on an `IVFit`. The fast paths of least squares do not apply."""

    def __init__(self, null_model: Any, kind: str, covariance: Covariance, signed: bool) -> None:
        super().__init__(null_model.fit, null_model.fit(null_model.data), kind, covariance, signed)
        self.null_model = null_model
