"""
The wild bootstrap of least squares, without forming a sample.

Let Z be the orthonormal basis, u the DGP's residuals, v the weights and S the sums of Z u within
the groups that share a weight. A sample's estimates are t = S v, and the scores of the cells of
a sandwich are C v - Q't, where C sums influence times u and Q sums influence times Z. After
those sums, nothing depends on the number of rows.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from bootstrap_econ.estimators.linear.statistic import NEGLIGIBLE, LinearStatistic
from bootstrap_econ.numerics.arrays import Array, outer_sum, sumsq, tiles
from bootstrap_econ.numerics.partition import Partition
from bootstrap_econ.numerics.span import Span
from bootstrap_econ.schemes.noise import WildNoise

# A difference this much smaller than its terms has lost too many digits, and is done again.
_CANCELLED = 1e-4


class _Term:
    """One signed term of the sandwich: C as a sparse (q H, G) matrix, and Q as (q, r, H)."""

    def __init__(self, factor: float, own: sparse.csr_array, cross: Array) -> None:
        self.factor = factor
        self.own = own
        self.cross = cross

    def variance(self, weights: Array, coords: Array) -> Array:
        q, _, cells = self.cross.shape
        scores = (self.own @ weights.T).T.reshape(len(weights), q, cells)
        return self.factor * outer_sum(scores - (coords @ self.cross).swapaxes(0, 1))


class WildKernel:
    """Wild bootstrap statistics from the weights alone."""

    @staticmethod
    def suits(statistic: LinearStatistic, noise: WildNoise) -> bool:
        """Tell whether this route is open and faster than forming the samples."""
        covariance = statistic.covariance
        return not covariance.robust or covariance.clustered or statistic.observed.basis.q == 1

    def __init__(self, statistic: LinearStatistic, noise: WildNoise, resid: Array) -> None:
        self.statistic = statistic
        self.sampler = noise.sampler
        basis, design = statistic.observed.basis, statistic.observed.data.design
        self.q, self.width = basis.q, basis.full.width
        # The first `used` coordinates are those that the statistic's residuals are free of.
        self.used = basis.span(statistic.restricted).width
        self.nobs, self.rank = design.nobs, np.array([self.used])
        level = noise.level
        self.squares = _sum(level, resid**2)
        self.floor = NEGLIGIBLE * self.squares.sum() / design.length
        self.terms: list[_Term] = []
        scores = self._sum_scores(resid, level)
        # With one restriction and cells that lie within the groups, C'C is diagonal. Then the
        # variance is diagonal'v^2 + t'Pv, and one product with [S' P'] gives everything.
        self.expanded = self.q == 1 and bool(self.terms)
        self.expanded &= all(np.diff(term.own.indptr).max() <= 1 for term in self.terms)
        self.matrix = (self._expand(scores) if self.expanded else scores).T
        self.totals = self.matrix.sum(axis=0)

    def _sum_scores(self, resid: Array, level: Partition | None) -> Array:
        """Fill in the terms, and return S."""
        statistic, covariance = self.statistic, self.statistic.covariance
        span, design = statistic.observed.basis.full, statistic.observed.data.design
        influence, scores = statistic.fixed_influence[0], None
        for sign, cells in covariance.terms(design.clustering) if covariance.robust else []:
            if cells is level and level is not None:
                # One pass over the regressors serves both S and Q.
                both = _cross(span, cells, np.vstack([resid, influence]))
                scores, cross = both[0], both[1:]
            else:
                cross = _cross(span, cells, influence)
            factor = sign * covariance.factor(cells, self.nobs, self.rank, statistic.columns)[0]
            own = _own_scores(influence * resid, cells, level)
            self.terms.append(_Term(factor, own, cross[:, : self.used]))
        return _cross(span, level, resid[None])[0] if scores is None else scores

    def _expand(self, scores: Array) -> Array:
        """Stack S on P = (Q Q'S - 2 Q C) summed over the terms, and set the diagonal."""
        stacked = np.zeros((self.width + self.used, scores.shape[1]))
        stacked[: self.width] = scores
        self.diagonal = np.zeros(scores.shape[1])
        self.magnitude = 0.0
        for term in self.terms:
            cross, own = term.cross[0], term.own.tocsc()
            inner = cross @ cross.T
            for units in tiles(scores.shape[1], self.used, 1 << 20):
                block = inner @ scores[: self.used, units] - 2 * (cross @ own[:, units])
                stacked[self.width :, units] += term.factor * block
            squares = own.power(2).sum(axis=0)
            self.diagonal += term.factor * squares
            self.magnitude += abs(term.factor) * squares.sum()
        return stacked

    def __call__(self, draws: Array) -> Array:
        product = self.sampler.product(draws, self.matrix, self.totals)
        coords, distance = product[:, : self.used], product[:, self.width - self.q : self.width]
        if not self.terms:
            total = self.sampler.square_product(draws, self.squares)
            floor = 1e-13 * total / self.nobs
            ssr = total - sumsq(coords)
            return self.statistic.classical(distance, ssr, self.nobs, self.rank, floor)
        if not self.expanded:
            return self.statistic.robust(distance, self._variance(draws, coords), self.floor)
        variance = np.einsum("br,br->b", coords, product[:, self.width :])
        variance += self.sampler.square_product(draws, self.diagonal)
        doubtful = np.flatnonzero(np.abs(variance) < _CANCELLED * self.magnitude)
        if len(doubtful):
            variance[doubtful] = self._variance(draws[doubtful], coords[doubtful])[:, 0, 0]
        return self.statistic.robust(distance, variance[:, None, None], self.floor)

    def _variance(self, draws: Array, coords: Array) -> Array:
        """Form the scores of every cell, and from them the (B, q, q) variance."""
        variance = np.zeros((len(draws), self.q, self.q))
        for run in tiles(len(draws), max(max(term.own.shape) for term in self.terms)):
            weights = self.sampler.values(draws[run])
            for term in self.terms:
                variance[run] += term.variance(weights, coords[run])
        return variance


def _sum(groups: Partition | None, values: Array) -> Array:
    return values if groups is None else groups.sum(values[None, None])[0, 0]


def _cross(span: Span, groups: Partition | None, values: Array) -> Array:
    """Sum each of (m, n) values times the basis within groups, giving (m, r, G)."""
    if groups is not None:
        return span.transform[0].T @ groups.cross(values, span.columns[0])
    basis = span.basis()
    return np.multiply(basis, values[:, None], out=basis if len(values) == 1 else None)


def _own_scores(
    scores: Array, cells: Partition | None, level: Partition | None
) -> sparse.csr_array:
    """Sum (q, n) scores by cell and by weight, giving a sparse (q H, G) matrix."""
    q, nobs = scores.shape
    if cells is level:
        sums = np.array([_sum(cells, row) for row in scores])
        count = sums.shape[1]
        parts = (sums.ravel(), np.tile(np.arange(count), q), np.arange(sums.size + 1))
        return sparse.csr_array(parts, shape=(q * count, count))
    row, height = (np.arange(nobs), nobs) if cells is None else (cells.codes[0], cells.count)
    column, count = (np.arange(nobs), nobs) if level is None else (level.codes[0], level.count)
    places = ((row + height * np.arange(q)[:, None]).ravel(), np.tile(column, q))
    return sparse.csr_array((scores.ravel(), places), shape=(q * height, count))
