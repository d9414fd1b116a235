"""The estimates of an error-correction model, their covariance, and tests of them."""

from __future__ import annotations

from functools import cached_property, partial

import numpy as np

from bootstrap_econ.estimators.base import Estimated, Estimates, Statistic, Variance
from bootstrap_econ.estimators.covariance import Covariance
from bootstrap_econ.estimators.design import Design
from bootstrap_econ.estimators.johansen.regression import ErrorCorrection, ReducedRank
from bootstrap_econ.estimators.restriction import Restriction
from bootstrap_econ.estimators.vecm.layout import Layout, SeriesBatch, inverse, normalised
from bootstrap_econ.estimators.vecm.restricted import deviance, restricted_fit
from bootstrap_econ.numerics.arrays import Array, outer_sum, sumsq, swap
from bootstrap_econ.numerics.linalg import standardize
from bootstrap_econ.numerics.partition import Partition

COLLINEAR = "the sample's series are collinear or explode, as they may if the DGP is explosive"
# The elements that the derivatives of one batch of restricted fits may take.
_SEARCH_ELEMENTS = 1 << 19


class Fit:
    """
    The unrestricted estimates of a batch.

    The equations' coefficients have the covariance of least squares given beta, and beta has that
    of generalised least squares given alpha (Lutkepohl, 2005, section 7.2.2).
    """

    def __init__(self, layout: Layout, data: SeriesBatch) -> None:
        self.layout = layout
        self.regression = ReducedRank(data.levels, layout.terms)
        self.model = normalised(self.regression.fit(layout.rank))
        self.params = layout.complete(self.model)[:, layout.estimated_places]

    @cached_property
    def resid(self) -> Array:
        """The (B, m, T) residuals."""
        return self.regression.resid(self.model)

    @cached_property
    def sigma(self) -> Array:
        """The maximum likelihood estimate of the errors' covariance."""
        return outer_sum(self.resid) / self.layout.terms.nobs

    @cached_property
    def _roots(self) -> tuple[Array, Array]:
        """The inverse roots of the cross-products of both sets of regressors."""
        triangle, long = self.regression.triangle, self.regression.long
        regressors = swap(self.layout.regressors(swap(triangle), self.model.beta))
        levels = triangle[:, long, long][:, :, self.layout.rank :]
        return inverse(np.linalg.qr(regressors, mode="r")), inverse(np.linalg.qr(levels, mode="r"))

    def _loadings(self, gradients: Array) -> Array:
        """Return the (B, q, m, c) weights of each equation's errors on both orthonormal bases."""
        layout, alpha, (size, q, _) = self.layout, self.model.alpha, gradients.shape
        first, rank = layout.series * layout.width, layout.rank
        equations = gradients[:, :, :first].reshape(size, q, layout.series, layout.width)
        vectors = gradients[:, :, first:].reshape(size, q, rank, layout.entries - rank)
        weighted = inverse(self.sigma) @ alpha
        mixing = weighted @ inverse(swap(alpha) @ weighted)
        own, levels = (root[:, None] for root in self._roots)
        return np.concatenate([equations @ own, mixing[:, None] @ vectors @ levels], axis=3)

    def scores(self, gradients: Array) -> Array:
        """Return the (B, q, T) contributions of the rows to (1 or B, q, k) combinations."""
        regression, rank = self.regression, self.layout.rank
        variables, short, long = regression.variables, regression.short, regression.long
        triangle = regression.triangle
        slopes = np.linalg.solve(triangle[:, short, short], triangle[:, short, long])
        levels = (variables[:, long] - swap(slopes) @ variables[:, short])[:, rank:]
        both = self.layout.regressors(variables, self.model.beta), levels
        bases = [swap(root) @ rows for root, rows in zip(self._roots, both, strict=True)]
        weights = self._loadings(gradients) @ np.concatenate(bases, axis=1)[:, None]
        return np.einsum("bqet,bet->bqt", weights, self.resid)

    def variance(
        self, design: Design, gradients: Array, covariance: Covariance, joint: bool = False
    ) -> Array:
        """Return the (B, q) variances of some combinations, or their joint covariance."""
        width = self.layout.width
        if covariance.robust:
            scores = self.scores(gradients).swapaxes(0, 1)[:, :, None]
            return covariance.of_combinations(scores, design, np.array([width]), width, joint)
        loadings = self._loadings(gradients)
        subscripts = "bier,bjer->bij" if joint else "bier,bier->bi"
        return np.einsum(subscripts, self.sigma[:, None] @ loadings, loadings)


def under_null(
    layout: Layout, regression: ReducedRank, restriction: Restriction, true_params: Array
) -> ErrorCorrection:
    """Estimate the models in which the restricted combinations have their true values."""
    value = true_params @ restriction.matrix.T
    rounding = 1e-10 * np.abs(true_params) @ np.abs(restriction.matrix).T
    value = np.where(np.abs(value - restriction.value) <= rounding, restriction.value, value)
    return restricted_fit(layout, regression, restriction.matrix, value)


class VECMEstimates(Estimates):
    """Johansen's estimates, as statsmodels normalises them."""

    failure = COLLINEAR

    def __init__(self, layout: Layout, design: Design, observed: SeriesBatch) -> None:
        self.layout = layout
        self.design = design
        self.observed = observed

    def __call__(self, data: SeriesBatch) -> Array:
        return Fit(self.layout, data).params

    def variance(
        self, data: SeriesBatch, gradients: Array, covariance: Covariance, joint: bool = False
    ) -> Array:
        return Fit(self.layout, data).variance(self.design, gradients, covariance, joint)

    def with_variance(self, data: SeriesBatch) -> tuple[Estimated, Variance]:
        fit = Fit(self.layout, data)
        return Estimated(fit.params), partial(fit.variance, self.design)

    def deletions(self, groups: Partition | None) -> Array:
        fit = Fit(self.layout, self.observed)
        scores = fit.scores(np.eye(fit.params.shape[1])[None])
        return fit.params - (scores if groups is None else groups.sum(scores))[0].T


class Wald(Statistic):
    """The Wald statistic, or the t ratio."""

    failure = COLLINEAR

    def __init__(
        self, layout: Layout, design: Design, matrix: Array, covariance: Covariance, signed: bool
    ) -> None:
        self.layout = layout
        self.design = design
        self.matrix = matrix
        self.covariance = covariance
        self.signed = signed

    def __call__(self, data: SeriesBatch) -> Array:
        with np.errstate(all="ignore"):
            fit = Fit(self.layout, data)
            variance = fit.variance(self.design, self.matrix[None], self.covariance, True)
            scale = np.sqrt(np.einsum("bii->bi", variance))
            distance = (fit.params - data.true_params) @ self.matrix.T / scale
            correlation = np.nan_to_num(variance / scale[:, None] / scale[:, :, None])
            scaled = standardize(distance, correlation)
        return scaled[:, 0] if self.signed else sumsq(scaled)


class LikelihoodRatio(Statistic):
    """Twice the fall in the normal log-likelihood, at the same rank, or its signed root."""

    failure = f"the search for the restricted estimates failed, or {COLLINEAR}"

    def __init__(self, layout: Layout, restriction: Restriction, signed: bool) -> None:
        self.layout = layout
        self.restriction = restriction
        self.signed = signed

    @property
    def max_batch(self) -> int:
        return max(1, min(super().max_batch, _SEARCH_ELEMENTS // self.layout.complete_count**2))

    def __call__(self, data: SeriesBatch) -> Array:
        layout, fit = self.layout, Fit(self.layout, data)
        null = under_null(layout, fit.regression, self.restriction, data.true_params)
        both = [
            deviance(layout, fit.regression.triangle, layout.complete(model))
            for model in (null, fit.model)
        ]
        restricted, unrestricted = np.where(np.isfinite(both), both, np.nan)
        values = (restricted - unrestricted).clip(0)
        distance = (fit.params - data.true_params) @ self.restriction.matrix[0]
        return np.sign(distance) * np.sqrt(values) if self.signed else values
