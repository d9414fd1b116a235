"""Anderson and Rubin's statistic, with LIML for the endogenous regressors that are not tested."""

from __future__ import annotations

import numpy as np
from scipy import linalg

from bootstrap_econ.estimators.base import Statistic
from bootstrap_econ.estimators.covariance import Covariance
from bootstrap_econ.estimators.iv.batch import regressors
from bootstrap_econ.estimators.iv.two_stage import TwoStage
from bootstrap_econ.estimators.linear.batch import RegressionBatch
from bootstrap_econ.estimators.linear.statistic import NEGLIGIBLE
from bootstrap_econ.estimators.restriction import Restriction
from bootstrap_econ.numerics.arrays import Array, mul, outer_sum, ratio, sumsq, swap
from bootstrap_econ.numerics.linalg import standardize, whiten


class SubvectorAR(Statistic):
    """
    The chi-squared form of the statistic, for data sets with the observed instruments.

    Let V hold the errors under the null and the untested endogenous regressors. LIML's residuals
    are the combination of V that the excluded instruments explain least, and the classical
    statistic is the Wald statistic of those instruments in a regression of it. A robust one tests
    only the `count` directions of the instruments that do not explain the rest of V, as Kleibergen
    and Paap's rank statistic does. The classical statistic is zero in the other directions.
    """

    failure = "the residuals under the null have a zero or singular variance"

    def __init__(self, model: TwoStage, null: Restriction, covariance: Covariance) -> None:
        self.instruments, self.endogenous = model.instruments, model.endogenous
        self.excluded, self.covariance = model.excluded, covariance
        lengths = np.sqrt(sumsq(model.design.scale(model.design.exog[:, self.endogenous])))[0]
        matrix = null.matrix[:, self.endogenous] / lengths
        #: The combinations of the endogenous regressors whose coefficients the null leaves free.
        self.untested = linalg.null_space(matrix / np.sqrt(sumsq(matrix))[:, None]).T / lengths
        #: The degrees of freedom.
        self.count = self.excluded.shape[1] - len(self.untested)
        self.influence = self.excluded
        if covariance.power:
            adjusted = self.instruments.adjust_for_leverage(self.excluded, covariance.power, None)
            self.influence = adjusted[0]

    def __call__(self, data: RegressionBatch) -> Array:
        design, rank = data.design, self.instruments.rank
        others = self.untested @ design.scale(regressors(data, self.endogenous))
        values = np.concatenate([data.errors, others], axis=1)
        inside, outside = mul(values, swap(self.excluded)), self.instruments.resid(values)
        explained = outer_sum(inside)
        total = explained + outer_sum(outside)
        lengths = np.sqrt(np.einsum("bii->bi", total).clip(1e-300))[:, :, None]
        root, kept = whiten(total / lengths / swap(lengths))
        root = root / lengths
        combinations = swap(root @ np.linalg.eigh(swap(root) @ explained @ root)[1])
        inside, resid = combinations @ inside, combinations[:, :1] @ outside
        if self.covariance.robust:
            axes = np.linalg.qr(swap(inside[:, 1:]), mode="complete")[0][:, :, -self.count :]
            variance = self.covariance.sandwich(
                resid * self.influence, design.clustering, design.nobs, rank, int(rank[0])
            )
            distance, variance = (inside[:, :1] @ axes)[:, 0], swap(axes) @ variance @ axes
            statistics = sumsq(standardize(distance, variance, NEGLIGIBLE / design.length))
        else:
            ssr = sumsq(resid[:, 0])
            statistics = (design.nobs - rank) * ratio(sumsq(inside[:, 0]), ssr, ssr > NEGLIGIBLE)
        return np.where(kept.all(axis=1), statistics, np.nan)
