"""
The linear model with a random intercept, by ML or REML, from sums within groups.

Let r be the ratio of the intercept's variance to the errors', and z a row's regressors and outcome.
Generalised least squares needs only M(r) = W + sum over groups of m z z' / (1 + r m), where W holds
the products within groups, m is a group's size and z its mean. The likelihood, with the
coefficients and the scale concentrated out, is a function of r alone.
"""

from __future__ import annotations

import numpy as np

from bootstrap_econ.estimators.extremum.grouped import DrawnGroups, GroupedModel, GroupFits
from bootstrap_econ.numerics.arrays import Array, swap
from bootstrap_econ.numerics.linalg import invert
from bootstrap_econ.numerics.partition import Partition

# The logarithm of the ratio is bisected within these bounds. The lower one stands for zero.
_BOUND = 25.0
_BISECTIONS = 40


class RandomIntercept(GroupedModel):
    """The fixed effects of a random intercept model, with the variances estimated again."""

    def __init__(self, arrays: tuple[Array, Array, Partition, Array], reml: bool) -> None:
        super().__init__(*arrays)
        endog, exog, groups, params = arrays
        self.reml = reml
        # Orthonormal regressors and the fit's residuals keep the sums' digits.
        basis, self.root = np.linalg.qr(exog.T)
        columns = np.vstack([basis.T, endog - params @ exog])
        self.means = groups.sum(columns[None])[0] / groups.sizes
        centred = columns - self.means[:, groups.codes[0]]
        self.within = groups.cross(centred, centred)
        self.sizes, self.size_codes = np.unique(groups.sizes[0], return_inverse=True)

    def estimate(self, drawn: DrawnGroups) -> GroupFits:
        counts, sizes = drawn.counts(), self.groups.sizes
        profile = _Profile(self, counts)
        low, width = np.full(len(counts), -_BOUND), 2 * _BOUND
        for _ in range(_BISECTIONS):
            width /= 2
            low += width * (profile.at(np.exp(low + width)).slope() > 0)
        interior = low > -_BOUND
        ratio = np.exp(low + width / 2) * interior
        profile.at(ratio)
        contrast, to_params = profile.contrast, np.linalg.inv(self.root)
        between = (contrast @ self.means) * sizes / (1 + ratio[:, None] * sizes)
        scores = np.einsum("bj,ijg->big", contrast, self.within[:-1])
        scores += self.means[:-1] * between[:, None]
        params = self.params - contrast[:, :-1] @ to_params.T
        params[~profile.identified | (low + 2 * width > _BOUND)] = np.nan
        return GroupFits(
            params,
            self.root.T @ profile.moments[:, :-1, :-1] @ self.root,
            to_params @ profile.covariance(interior) @ to_params.T,
            self.root.T @ scores,
        )


class _Profile:
    """The concentrated log-likelihoods of a batch, at the ratios that `at` last set."""

    def __init__(self, model: RandomIntercept, counts: Array) -> None:
        self.reml, self.sizes = model.reml, model.sizes
        self.within = np.einsum("bg,ijg->bij", counts, model.within, optimize=True)
        # Groups of one size have the same weight at any ratio.
        alike = [model.size_codes == code for code in range(len(model.sizes))]
        self.numbers = np.column_stack([counts[:, some].sum(axis=1) for some in alike])
        self.between = np.stack(
            [
                (model.means[:, some] * counts[:, None, some]) @ model.means[:, some].T
                for some in alike
            ],
            axis=1,
        )
        self.df = self.numbers @ self.sizes - self.reml * len(model.root)
        pooled = self.within + self._weighted(np.broadcast_to(self.sizes, self.numbers.shape))
        self.identified = np.linalg.eigvalsh(pooled[:, :-1, :-1])[:, 0] > 1e-10
        self.within[~self.identified] = np.eye(len(model.means))

    def _weighted(self, weights: Array) -> Array:
        return np.einsum("bs,bsij->bij", weights, self.between)

    def at(self, ratio: Array) -> _Profile:
        """Compute M, its derivative, and the generalised least squares fit at (B,) ratios."""
        self.weights = self.sizes / (1 + ratio[:, None] * self.sizes)
        self.moments = self.within + self._weighted(self.weights)
        self.first = -self._weighted(self.weights**2)
        self.inverse = np.linalg.inv(self.moments[:, :-1, :-1])
        coefficients = (self.inverse @ self.moments[:, :-1, -1:])[:, :, 0]
        self.contrast = np.column_stack([-coefficients, np.ones(len(ratio))])
        self.ssr = self._form(self.moments)
        return self

    def _form(self, matrix: Array) -> Array:
        return np.einsum("bi,bij,bj->b", self.contrast, matrix, self.contrast)

    def _trace(self, matrix: Array) -> Array:
        return np.einsum("bij,bji->b", self.inverse, matrix[:, :-1, :-1])

    def slope(self) -> Array:
        """Return twice the derivative in the ratio."""
        determinants = (self.numbers * self.weights).sum(axis=1) + self.reml * self._trace(
            self.first
        )
        return -determinants - self.df * self._form(self.first) / self.ssr

    def covariance(self, interior: Array) -> Array:
        """
        Return the coefficients' block of the inverse of the observed information.

        Where the ratio is not at an `interior` maximum, it is taken as known.
        """
        second, precision = 2 * self._weighted(self.weights**3), self.df / self.ssr
        change = self.inverse @ self.first[:, :-1, :-1]
        of_ratio = (
            precision * (self._form(second) - self._form(self.first) ** 2 / self.ssr)
            - (self.numbers * self.weights**2).sum(axis=1)
            + self.reml * (self._trace(second) - np.einsum("bij,bji->b", change, change))
        ) / 2
        mixed = precision[:, None, None] * (self.first[:, :-1] @ self.contrast[:, :, None])
        share = np.where(interior & (of_ratio > 0), 1 / of_ratio, 0.0)[:, None, None]
        return invert(
            precision[:, None, None] * self.moments[:, :-1, :-1] - share * mixed @ swap(mixed)
        )
