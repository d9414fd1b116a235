"""The expanded form of `WildKernel`, for many data sets on one design."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bootstrap_econ.estimators.linear.statistic import LinearStatistic
from bootstrap_econ.numerics.arrays import Array, swap
from bootstrap_econ.schemes.noise import WildNoise
from bootstrap_econ.schemes.weights import Signs, Weights

# An expanded variance below this share of its first term is rounding error.
_VANISHED = 1e-12


@dataclass(frozen=True, eq=False)
class WildBatch:
    """Holds each data set's (G, r + used) matrix [S' P'] and the diagonal of its C'C."""

    statistic: LinearStatistic
    sampler: Weights
    matrix: Array
    diagonal: Array
    used: int

    @classmethod
    def of(cls, statistic: LinearStatistic, noise: WildNoise, resid: Array) -> WildBatch | None:
        """Return the route if there is one restriction, and the sandwich sums by weight."""
        basis, design = statistic.observed.basis, statistic.observed.data.design
        covariance, level = statistic.covariance, noise.level
        simple = covariance.robust and not covariance.kernel and design.effects is None
        if not simple or basis.q > 1 or covariance.terms(design.clustering) != [(1, level)]:
            return None
        span, columns = basis.span(statistic.restricted), basis.full.basis()
        influence, used = statistic.fixed_influence, span.width
        scores, own, cross = (
            values if level is None else level.sum(values)
            for values in (columns * resid, influence * resid, influence * columns[:, :used])
        )
        factor = covariance.factor(level, design.nobs, span.rank, statistic.columns)[0]
        mixed = factor * (cross @ swap(cross) @ scores[:, :used] - 2 * cross * own)
        matrix = np.ascontiguousarray(swap(np.concatenate([scores, mixed], axis=1)))
        return cls(statistic, noise.sampler, matrix, factor * swap(own**2), used)

    def __call__(self, draws: Array, members: slice) -> Array:
        shape, used, diagonal = draws.shape[:2], self.used, self.diagonal[members]
        weights = self.sampler.values(draws.reshape(-1, draws.shape[2])).reshape(*shape, -1)
        product, signs = weights @ self.matrix[members], isinstance(self.sampler, Signs)
        first = diagonal.sum(axis=1) if signs else (weights**2 @ diagonal)[:, :, 0]
        width = product.shape[2] - used
        variance = first + np.einsum("sbr,sbr->sb", product[:, :, :used], product[:, :, width:])
        variance[variance < _VANISHED * first] = 0.0
        distance = product[:, :, width - 1].reshape(-1, 1)
        return self.statistic.robust(distance, variance.reshape(-1, 1, 1), 0.0).reshape(shape)
