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
    """Adds the moments' sums, derivatives and weights at `move`."""

    criterion: Any = None
    move: Any = None
    sums: Any = None
    slopes: Any = None
    weights: Any = None

    def _loadings(self, gradients: Array, covariance: Covariance) -> tuple[Array, Array]:
        """Return combinations of the parameters as combinations of the sums, and their variance."""
        weighting = self.criterion.model.weighting
        efficient = weighting.uses(covariance)
        spread = self.criterion.spread(self.move, weighting.covariance if efficient else covariance)
        pull = swap(self.slopes) @ (invert(spread) if efficient else self.weights)
        return gradients @ self.to_params @ invert(pull @ self.slopes) @ pull, spread

    def variance(self, gradients: Array, covariance: Covariance, joint: bool) -> Array:
        def each(loadings: Array, spread: Array) -> Array:
            whole = loadings @ spread @ swap(loadings)
            return whole if joint else np.einsum("bii->bi", whole).reshape(-1, 1, 1)

        variance = each(*self._loadings(gradients, covariance))
        if (population := self.criterion.population()) is not None:
            size = max(len(self.move), len(gradients))
            wide = np.broadcast_to(gradients, (size, *gradients.shape[1:]))
            loadings, spread = population[0]._loadings(wide, covariance)
            variance = _corrected(variance, each(loadings, spread), each(loadings, population[1]))
        design, used = self.design, np.array([self.used])
        if covariance.robust:
            cells = design.groups if covariance.clustered else None
            factor = covariance.factor(cells, design.nobs, used, self.used)[:, None, None]
            variance = variance.reshape(len(self.move), -1, variance.shape[2]) * factor
        return variance if joint else variance.reshape(len(self.move), -1)

    def overidentification(self, covariance: Covariance) -> Array:
        """Return Hansen's J, or its general form if the weights are not this covariance's."""
        scale = 1 / np.sqrt(np.einsum("bii->bi", spread := self._variance_of_sums(covariance)))
        slopes = np.nan_to_num(self.slopes * scale[:, :, None])
        spare = (
            swap(np.linalg.qr(slopes, mode="complete")[0][:, :, slopes.shape[2] :]) * scale[:, None]
        )
        variance = spare @ spread @ swap(spare)
        if (population := self.criterion.population()) is not None:
            usual = population[0].criterion.spread(population[0].move, covariance)
            variance = _corrected(
                variance, *(spare @ v @ swap(spare) for v in (usual, population[1]))
            )
        return sumsq(standardize_units((spare @ self.sums[:, :, None])[:, :, 0], variance))

    def _variance_of_sums(self, covariance: Covariance) -> Array:
        if self.criterion.model.weighting.uses(covariance):
            return invert(self.weights)
        return self.criterion.spread(self.move, covariance)


def _corrected(variance: Array, usual: Array, exact: Array) -> Array:
    """
    Apply Hall and Horowitz's correction: the change of axes that turns `usual` into `exact`.

    In a block resample a variance estimates the first, while the truth is the second. For one
    combination this multiplies by their ratio.
    """
    size = np.sqrt(np.abs(np.einsum("bii->bi", usual)))[:, :, None]
    usual, exact = (np.nan_to_num(own / size / swap(size)) for own in (usual, exact))
    root, kept = whiten(usual)
    values, vectors = np.linalg.eigh(swap(root) @ exact @ root)
    half = (vectors * np.sqrt(values.clip(0))[:, None]) @ swap(vectors)
    change = size * (usual @ root @ half @ swap(root)) / swap(size)
    return np.where(
        np.all(kept[:, None], axis=2, keepdims=True), change @ variance @ swap(change), np.nan
    )
