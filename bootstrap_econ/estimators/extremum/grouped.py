"""Models of independent groups, whose samples hold each observed group some number of times."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from bootstrap_econ.estimators.covariance import Covariance
from bootstrap_econ.estimators.design import Design
from bootstrap_econ.estimators.extremum.batch import ExtremumBatch
from bootstrap_econ.estimators.extremum.criterion import Criterion, Expansion, Model, Solution
from bootstrap_econ.numerics.arrays import Array, gather, member, outer_sum, swap
from bootstrap_econ.numerics.linalg import covariance_root, invert
from bootstrap_econ.numerics.partition import Partition


@dataclass(frozen=True, eq=False)
class GroupFits:
    """
    The estimates from a batch of samples, with the terms of one copy of each observed group.

    Attributes
    ----------
    params : ndarray (B, p)
        NaN where estimation failed.
    curvature : ndarray (B, p, p)
        The expected slope of the estimating equations, with its sign reversed.
    classical : ndarray (B, p, p)
        The covariance that the model implies.
    scores : ndarray (B, p, G)
    parts : callable or None
        Returns each group's (B, G, p, p) part of the curvature.
    """

    params: Array
    curvature: Array
    classical: Array
    scores: Array
    parts: Callable[[], Array] | None = None


@dataclass(frozen=True, eq=False)
class DrawnGroups:
    """A batch of samples, seen as copies of the observed `groups`."""

    data: ExtremumBatch
    groups: Partition

    @property
    def rows(self) -> Array:
        """The (B, n*) observed rows that each sample holds, padding included."""
        rows = self.data.rows
        return np.arange(self.data.design.length)[None] if rows is None else rows

    def counts(self) -> Array:
        """Return the (B, G) numbers of copies."""
        rows = self.data.counts(self.groups.codes.shape[1])
        return self.groups.sum(rows[:, None])[:, 0] / self.groups.sizes

    def __iter__(self) -> Iterator[tuple[Array, Array, Array]]:
        """Yield each sample's rows, their groups, and the observed group that each one copies."""
        design, count = self.data.design, self.groups.count
        for index, rows in enumerate(self.rows):
            rows = rows[: int(member(design.nobs, index))]
            labels = self.groups.codes[0, rows]
            if self.data.rows is not None and design.groups is not None:
                labels = labels + count * member(design.groups.codes, index)[: len(rows)]
            distinct, codes = np.unique(labels, return_inverse=True)
            yield rows, codes, distinct % count


class GroupedModel(Model):
    """A model that is estimated again from the groups of each sample. It imposes no null."""

    failure = "a sample that lacks a dummy or an outcome, or whose iterations did not converge"

    def __init__(self, endog: Array, exog: Array, groups: Partition, params: Array) -> None:
        self.groups = groups
        self.data = ExtremumBatch(Design(exog[None]), params[None], endog[None, None])
        self.to_params = self.unit = np.eye(len(params))

    @abstractmethod
    def estimate(self, drawn: DrawnGroups) -> GroupFits:
        """Estimate the model from each sample."""

    def adopt(self, classical: Array) -> float:
        """
        Take the fit's own estimates and classical covariance for those of the observed data.

        Returns the largest distance from the estimates that the data give, in standard errors.
        """
        with np.errstate(all="ignore"):
            own = self.estimate(DrawnGroups(self.data, self.groups))
            gaps = (own.params[0] - self.params) / np.sqrt(np.diag(own.classical[0]))
        if np.isfinite(gaps).all():
            self.state = replace(own, params=self.params[None], classical=classical[None])
            self.unit = covariance_root(own.classical)[0]
        return float(np.abs(gaps).max())

    def error_ratios(self) -> Array:
        """Return the fit's classical standard errors over those that its data give."""
        return np.sqrt(np.diag(self.state.classical[0]) / np.diag(self.unit @ self.unit.T))

    def criterion(self, data: ExtremumBatch) -> Criterion:
        return _Equations(self, data)


class _Equations(Criterion):
    """The estimating equations of a batch. A solution's state is a `GroupFits`."""

    def solve(self, axes: Array, steps: int | None = None) -> Solution:
        fits = self.model.estimate(DrawnGroups(self.data, self.model.groups))
        move = fits.params - self.data.true_params
        failed = ~np.isfinite(move).all(axis=1)
        return Solution(
            np.where(failed[:, None], 0.0, move), np.zeros(len(move)), failed, axes, fits
        )

    def expand(self, solution: Solution) -> Expansion:
        fits, groups, design = solution.state, self.model.groups, self.data.design
        owners = groups.codes[0, DrawnGroups(self.data, groups).rows]

        def by_row(values: Array) -> Array:
            """Share each group's (B, m, G) values equally among the rows of every copy of it."""
            return design.scale(gather(values / groups.sizes, owners))

        return _GroupExpansion(
            self.model.to_params[None],
            invert(fits.curvature),
            lambda: by_row(fits.scores),
            design,
            len(self.model.params),
            fits.classical,
            fits=fits,
            by_row=by_row,
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class _GroupExpansion(Expansion):
    """An expansion whose jackknife omits each cluster by one step, as Mancl and DeRouen's does."""

    fits: GroupFits
    by_row: Callable[[Array], Array]

    def variance(self, gradients: Array, covariance: Covariance, joint: bool) -> Array:
        clusters = self.design.groups
        if not covariance.power or clusters is None or self.fits.parts is None:
            return super().variance(gradients, covariance, joint)
        size, order = self.fits.params.shape
        parts = swap(self.fits.parts().reshape(size, -1, order * order))
        parts = swap(clusters.sum(self.by_row(parts))).reshape(size, -1, order, order)
        others = invert((self.fits.curvature[:, None] - parts).reshape(-1, order, order))
        shifts = np.einsum("bgij,bjg->big", others.reshape(parts.shape), clusters.sum(self.rows))
        matrix = outer_sum(gradients @ shifts) * (clusters.count - 1) / clusters.count
        return matrix if joint else np.einsum("bii->bi", matrix)
