"""
Least squares with placebo treatments.

The fixed regressors are partialled out of the outcome once, and out of each placebo, so nothing is
refitted. Under the sharp null of an effect v, the outcome less v times the treatment is fixed. It
is linear in v, so each placebo's estimate is linear in v and its variance quadratic, and one pass
gives the test of every value.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bootstrap_econ.engine.run import Draws
from bootstrap_econ.estimators.base import DGP, Sample
from bootstrap_econ.estimators.covariance import Covariance
from bootstrap_econ.estimators.design import Design
from bootstrap_econ.estimators.linear.ols import LeastSquares
from bootstrap_econ.numerics.arrays import Array, outer_sum, sumsq, swap, tiles
from bootstrap_econ.numerics.partition import Clustering
from bootstrap_econ.numerics.span import factorize

# A placebo is spanned by the other regressors if less than this share of its squares remains.
_SPANNED = 1e-14


@dataclass(frozen=True, eq=False)
class Treatment:
    """
    The regressors that move with the treatment.

    Attributes
    ----------
    columns : ndarray (c,)
        Their positions among the regressors. The last is the one under test.
    units : ndarray (n,)
        Each row's unit of assignment.
    arms : ndarray (G,)
        Each unit's actual arm.
    table : ndarray (c, L, m)
        Their values in each of the L arms, in each of m cells.
    cells : ndarray (n,)
        Each row's cell: its period, or itself.
    """

    columns: Array
    units: Array
    arms: Array
    table: Array
    cells: Array

    def regressors(self, arms: Array) -> Array:
        """Return the (B, c, n) regressors of (B, G) assignments."""
        places = arms.astype(np.intp)[:, self.units] * self.table.shape[2] + self.cells
        return np.stack([column.take(places) for column in self.table], axis=1)


class PlaceboStatistics:
    """
    Gives each assignment's statistic as a function of the observed one, t.

    A call returns (B, 5) coefficients, and the statistic is (n0 + n1 t) / sqrt(v0 + v1 t + v2 t^2).
    `error` is the unit of t: the observed standard error.
    """

    def __init__(
        self,
        model: LeastSquares,
        treatment: Treatment,
        covariance: Covariance,
        clustering: Clustering | None,
        studentize: bool,
    ) -> None:
        self.treatment, self.covariance, self.studentize = treatment, covariance, studentize
        self.design = design = replace(model.design, clustering=clustering)
        self.rank = model.span.rank
        fixed = design.scale(np.delete(design.exog, treatment.columns, axis=1))
        self.span = replace(factorize(fixed[0])[0], effects=design.effects)
        tested = treatment.columns[-1]
        self.estimate = float(model.params[tested])
        treated = self.span.resid(design.scale(design.exog[:, [tested]]))[0, 0]
        outcome = self.span.resid(design.scale(model.endog))[0, 0] - self.estimate * treated
        self.outcomes = np.array([outcome, treated])
        self.error = float(np.sqrt(self._moments(treatment.arms[None], True)[0, 2]))
        self.outcomes[1] *= self.error

    def __call__(self, draws: Draws) -> Array:
        width = self.design.length * (len(self.treatment.columns) + 4)
        parts = [self._moments(draws[run], self.studentize) for run in tiles(len(draws), width)]
        moments = np.concatenate(parts) / self.error ** np.array([1, 1, 2, 2, 2])
        if not self.studentize:
            moments[:, 2] = np.where(np.isnan(moments[:, 0]), np.nan, 1.0)
        return moments

    def _moments(self, arms: Array, with_variance: bool) -> Array:
        design = self.design
        raw = design.scale(self.treatment.regressors(arms))
        basis, floors = self.span.resid(raw), _SPANNED * sumsq(raw)
        for place in range(basis.shape[1]):
            column = basis[:, place]
            for earlier in basis[:, :place].swapaxes(0, 1):
                column -= np.einsum("bn,bn->b", column, earlier)[:, None] * earlier
            squares = sumsq(column)
            inverse_length = 1 / np.sqrt(np.where(squares > floors[:, place], squares, np.inf))
            column *= inverse_length[:, None]
        coordinates = basis @ self.outcomes.T
        moments = np.zeros((len(arms), 5))
        moments[:, :2] = coordinates[:, -1] * inverse_length[:, None]
        if with_variance:
            resid = self.outcomes - swap(coordinates) @ basis
            if self.covariance.robust:
                counts = design.clustering, design.nobs, self.rank, design.columns
                variance = self.covariance.sandwich(resid * basis[:, -1:], *counts)
            else:
                variance = outer_sum(resid) / (design.length - self.rank[0])
            variance = variance * inverse_length[:, None, None] ** 2
            moments[:, 2:] = variance.reshape(-1, 4)[:, [0, 1, 3]] * [1, 2, 1]
        moments[inverse_length == 0] = np.nan
        return moments


@dataclass(frozen=True, eq=False)
class PlaceboBatch:
    """Data sets that differ in who is treated, for anyone to refit."""

    dgp: PlaceboDGP
    arms: Array

    def __len__(self) -> int:
        return len(self.arms)

    def sample(self, index: int) -> Sample:
        """Return the data with one assignment, and the outcomes that the null gives them."""
        dgp, treatment = self.dgp, self.dgp.treatment
        actual = dgp.design.sample(0, dgp.endog)
        exog, tested = np.array(actual.exog), treatment.columns[-1]
        exog[:, treatment.columns] = treatment.regressors(self.arms[[index]])[0].T
        assert actual.exog is not None
        change = dgp.params[0, tested] * (exog[:, tested] - actual.exog[:, tested])
        return replace(actual, endog=actual.endog + change, exog=exog)


class PlaceboDGP(DGP):
    """Reassigns the treatment, whose effect is the one in `params`."""

    def __init__(self, endog: Array, design: Design, treatment: Treatment, params: Array) -> None:
        self.endog, self.design, self.treatment = endog, design, treatment
        self.params, self.width = params[None], design.length

    def simulate(self, draws: Draws) -> Any:
        return PlaceboBatch(self, draws)
