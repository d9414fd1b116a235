"""The estimates of regressions, with their variances and jackknife estimates."""

from __future__ import annotations

import numpy as np

from bootstrap_econ.estimators.base import Estimated, Estimates
from bootstrap_econ.estimators.covariance import Covariance
from bootstrap_econ.estimators.leverage import cluster_corrected
from bootstrap_econ.estimators.linear.batch import Fit, RegressionBatch
from bootstrap_econ.estimators.linear.statistic import Fitter
from bootstrap_econ.numerics.arrays import Array, outer_sum
from bootstrap_econ.numerics.partition import Partition


class RegressionEstimates(Estimates):
    """Unrestricted estimates of one equation or several."""

    failure = "the sample's regressors are collinear, as when it lacks every row of some dummy"

    def __init__(self, fit: Fitter, observed: Fit) -> None:
        self.fit = fit
        self.observed = observed

    def __call__(self, data: RegressionBatch) -> Array:
        fit = self.fit(data)
        return np.where(fit.basis.full.kept.all(axis=1, keepdims=True), fit.params(False), np.nan)

    def estimated(self, data: RegressionBatch) -> Estimated:
        fit = self.fit(data)
        params, dropped = fit.params(False), (~fit.basis.full.kept).sum(axis=1)
        if not dropped.any():
            return Estimated(params)
        gaps = data.design.gaps(self.observed.basis.full.to_params[0])
        # A loss of rank that the regressors do not explain, as when instruments vanish, leaves the
        # residuals undefined.
        valid = dropped == (0 if gaps is None else gaps.count)
        if gaps is not None:
            gaps = gaps.repeated(data.errors.shape[1])
            params = gaps.nearest(params, data.true_params)
        return Estimated(np.where(valid[:, None], params, np.nan), gaps)

    def variance(
        self, data: RegressionBatch, gradients: Array, covariance: Covariance, joint: bool = False
    ) -> Array:
        fit, design = self.fit(data), data.design
        span, resid, columns = fit.basis.full, fit.resid(False), design.exog.shape[1]
        size, count, _ = gradients.shape
        loadings = gradients.reshape(size, -1, columns) @ span.to_params
        loadings = loadings.reshape(len(loadings), count, resid.shape[1], span.width)
        if not covariance.robust:
            df_resid = np.maximum(design.nobs - span.rank * covariance.correction, 1)
            sigma = outer_sum(resid) / df_resid[:, None, None]
            subscripts = "bier,bjer->bij" if joint else "bier,bier->bi"
            return np.einsum(subscripts, sigma[:, None] @ loadings, loadings)
        if covariance.power and covariance.clustered:
            resid = cluster_corrected(resid, span, design, covariance, residuals=True)[0]
        elif covariance.power:
            resid = fit.adjust_for_leverage(resid, covariance.power, None, False)[0]
        scores = (
            (span.expand(loading) * resid).sum(axis=-2, keepdims=True)
            for loading in loadings.swapaxes(0, 1)
        )
        return covariance.of_combinations(scores, design, span.rank, design.columns, joint)

    def deletions(self, groups: Partition | None) -> Array:
        fit = self.observed
        span = fit.basis.full
        resid = fit.adjust_for_leverage(fit.resid(False), 1.0, groups, False)[0][0]
        sums = span.basis() * resid[:, None] if groups is None else span.cross(resid, groups)
        return fit.params(False) - (span.to_params[0] @ sums).reshape(-1, sums.shape[2]).T


class LinearEstimates(RegressionEstimates):
    """Least squares estimates of one equation, for which the DGPs have fast paths."""
