"""The variance of GMM estimates and of their moments, with the correction for blocks."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from bootstrap_econ.estimators.covariance import Covariance
from bootstrap_econ.estimators.extremum.criterion import Expansion
from bootstrap_econ.numerics.arrays import Array, sumsq, swap
from bootstrap_econ.numerics.linalg import invert, standardize_units, whiten


@dataclass(frozen=True, eq=False)
class MomentExpansion(Expansion):
    """An expansion that also holds the moments' sums, derivatives and weights at `move`."""

    criterion: Any = None
    move: Any = None
    sums: Any = None
    slopes: Any = None
    weights: Any = None

    def _loadings(self, gradients: Array, covariance: Covariance) -> tuple[Array, Array]:
        """Return combinations of the parameters as combinations of the sums, and their variance."""
        weighting = self.criterion.model.weighting
        efficient = weighting.uses(covariance)
        moment_cov = self.criterion.spread(
            self.move, weighting.covariance if efficient else covariance
        )
        weighted_slopes = swap(self.slopes) @ (
            self.criterion.weights_for(moment_cov) if efficient else self.weights
        )
        return gradients @ self.to_params @ invert(
            self.criterion.filled(weighted_slopes @ self.slopes)
        ) @ weighted_slopes, moment_cov

    def variance(self, gradients: Array, covariance: Covariance, joint: bool) -> Array:
        def quadratic_form(loadings: Array, moment_cov: Array) -> Array:
            matrix = loadings @ moment_cov @ swap(loadings)
            return matrix if joint else np.einsum("bii->bi", matrix).reshape(-1, 1, 1)

        variance = quadratic_form(*self._loadings(gradients, covariance))
        if (population := self.criterion.population()) is not None:
            size = max(len(self.move), len(gradients))
            broadcast = np.broadcast_to(gradients, (size, *gradients.shape[1:]))
            loadings, moment_cov = population[0]._loadings(broadcast, covariance)
            variance = _corrected(
                variance,
                quadratic_form(loadings, moment_cov),
                quadratic_form(loadings, population[1]),
            )
        design, used = self.design, np.array([self.used]) - self.lacking
        if covariance.robust:
            cells = design.groups if covariance.clustered else None
            factor = covariance.factor(cells, design.nobs, used, self.used)[:, None, None]
            variance = variance.reshape(len(self.move), -1, variance.shape[2]) * factor
        return variance if joint else variance.reshape(len(self.move), -1)

    def overidentification(self, covariance: Covariance) -> Array:
        """Return Hansen's J, or its general form if the weights are not this covariance's."""
        scale = 1 / np.sqrt(np.einsum("bii->bi", moment_cov := self._variance_of_sums(covariance)))
        slopes = np.nan_to_num(self.slopes * scale[:, :, None])
        overidentifying = (
            swap(np.linalg.qr(slopes, mode="complete")[0][:, :, slopes.shape[2] :]) * scale[:, None]
        )
        variance = overidentifying @ moment_cov @ swap(overidentifying)
        if (population := self.criterion.population()) is not None:
            estimated = population[0].criterion.spread(population[0].move, covariance)
            variance = _corrected(
                variance,
                *(overidentifying @ v @ swap(overidentifying) for v in (estimated, population[1])),
            )
        return sumsq(
            standardize_units((overidentifying @ self.sums[:, :, None])[:, :, 0], variance)
        )

    def _variance_of_sums(self, covariance: Covariance) -> Array:
        if self.criterion.model.weighting.uses(covariance):
            return invert(self.weights)
        return self.criterion.spread(self.move, covariance)


def _corrected(variance: Array, usual: Array, exact: Array) -> Array:
    """
    Apply Hall and Horowitz's correction: the change of axes that turns `usual` into `exact`.

    In a block resample the variance estimator estimates `usual`, while the true variance is
    `exact`. For one combination the correction multiplies by their ratio.
    """
    scale = np.sqrt(np.abs(np.einsum("bii->bi", usual)))[:, :, None]
    usual, exact = (np.nan_to_num(matrix / scale / swap(scale)) for matrix in (usual, exact))
    root, kept = whiten(usual)
    values, vectors = np.linalg.eigh(swap(root) @ exact @ root)
    half = (vectors * np.sqrt(values.clip(0))[:, None]) @ swap(vectors)
    change = scale * (usual @ root @ half @ swap(root)) / swap(scale)
    return np.where(
        np.all(kept[:, None], axis=2, keepdims=True), change @ variance @ swap(change), np.nan
    )
