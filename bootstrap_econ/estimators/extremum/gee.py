"""Generalised estimating equations with an independent or exchangeable working correlation."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from bootstrap_econ.estimators.extremum.grouped import DrawnGroups, GroupedModel, GroupFits
from bootstrap_econ.numerics.arrays import Array, swap
from bootstrap_econ.numerics.linalg import invert
from bootstrap_econ.numerics.partition import Partition

_MOST_STEPS = 100
# The largest last step: in observed standard errors, and in the working correlation.
_TOLERANCE = 1e-8


@dataclass(frozen=True, eq=False)
class Marginal:
    """
    The mean and the variance of each row.

    Attributes
    ----------
    family : object
        With ``link.inverse``, ``link.inverse_deriv`` and ``variance``.
    offset, weights : ndarray (n,)
    ddof : float
        The degrees of freedom that estimates of the scale and the correlation give up.
    scale : float or None
        None if it is estimated from Pearson's residuals.
    """

    family: Any
    offset: Array
    weights: Array
    ddof: float
    scale: float | None = None

    def standardized(self, endog: Array, index: Array) -> tuple[Array, Array]:
        """Return the residuals and the means' slopes at (B, n) X b, over their deviations."""
        flat = (index + self.offset).ravel()
        mean = self.family.link.inverse(flat)
        deviation = np.sqrt(self.family.variance(mean)).reshape(index.shape)
        slope = self.family.link.inverse_deriv(flat).reshape(index.shape)
        return (endog - mean.reshape(index.shape)) / deviation, slope / deviation

    def pearson(self, resid: Array, copies: Array) -> Array:
        """Return the (B,) estimates of the scale, from (B, n) residuals and copies of each row."""
        nobs, weights = copies.sum(axis=1), copies * self.weights
        return (weights * resid**2).sum(axis=1) / weights.sum(axis=1) * nobs / (nobs - self.ddof)


class BatchedGEE(GroupedModel):
    """
    Liang and Zeger's iteration, for all samples at once on the observed rows.

    `correlation` is the fit's, and is estimated again if `updates`. Rows can have unequal weights
    only if it is zero.
    """

    def __init__(
        self,
        arrays: tuple[Array, Array, Partition, Array],
        marginal: Marginal,
        correlation: float,
        updates: bool,
    ) -> None:
        super().__init__(*arrays)
        self.marginal, self.correlation, self.updates = marginal, correlation, updates

    def estimate(self, drawn: DrawnGroups) -> GroupFits:
        counts = drawn.counts()
        params = np.tile(self.params, (len(counts), 1))
        correlation, active = np.full(len(counts), self.correlation), np.arange(len(counts))
        errors = None if self.state is None else np.sqrt(np.diag(self.unit @ self.unit.T))
        for _ in range(_MOST_STEPS):
            fits, updated = self._evaluate(params[active], counts[active])
            total = fits.scores @ counts[active, :, None]
            step = (invert(fits.curvature) @ total)[:, :, 0]
            if errors is None:
                errors = np.sqrt(np.diag(fits.classical[0]))
            change = np.maximum(
                np.abs(step / errors).max(axis=1), np.abs(updated - correlation[active])
            )
            params[active] += step
            correlation[active] = updated
            if not len(active := active[change > _TOLERANCE]):
                break
        params[active] = np.nan
        return self._evaluate(params, counts)[0]

    def _evaluate(self, params: Array, counts: Array) -> tuple[GroupFits, Array]:
        """Return the equations' terms at (B, p) coefficients, and the correlations they imply."""
        groups, marginal, exog = self.groups, self.marginal, self.data.design.exog
        resid, slope = marginal.standardized(self.data.endog[0], params @ exog[0])
        copies, sizes = counts[:, groups.codes[0]], groups.sizes
        pearson = marginal.pearson(resid, copies)
        slopes = exog * slope[:, None]
        weighted = slopes * marginal.weights
        curvature = (weighted * copies[:, None]) @ swap(slopes)
        scores = groups.sum(weighted * resid[:, None])
        correlation = np.full(len(params), self.correlation)
        totals = shrunk = np.zeros_like(scores)
        if self.updates or self.correlation:
            sums = groups.sum(resid[:, None])
            if self.updates:
                products = (counts * sums[:, 0] ** 2).sum(axis=1) - (copies * resid**2).sum(axis=1)
                pairs = counts @ (sizes * (sizes - 1))[0]
                correlation = products / pearson / (pairs - 2 * marginal.ddof)
            # The inverse correlation matrix is (I - shrinkage 11') / (1 - correlation).
            shrinkage = correlation[:, None] / (1 + correlation[:, None] * (sizes - 1))
            totals = groups.sum(slopes)
            shrunk = totals * shrinkage[:, None]
            curvature = curvature - (shrunk * counts[:, None]) @ swap(totals)
            scores = scores - shrunk * sums
        rest = 1 - correlation[:, None, None]
        parts = partial(_parts, groups, (weighted, slopes), (shrunk, totals), rest)
        scale = pearson[:, None, None] if marginal.scale is None else marginal.scale
        classical = invert(curvature / rest) * scale
        return GroupFits(params, curvature / rest, classical, scores / rest, parts), correlation


def _parts(
    groups: Partition, rows: tuple[Array, Array], sums: tuple[Array, Array], rest: Array
) -> Array:
    """Return each group's (B, G, p, p) products of its `rows`, less that of its `sums`."""
    own = np.stack([groups.sum(rows[0] * column[:, None]) for column in rows[1].swapaxes(0, 1)], 1)
    return np.moveaxis(own - sums[0][:, None] * sums[1][:, :, None], 3, 1) / rest[:, None]
