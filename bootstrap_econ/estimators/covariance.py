"""Sandwich covariances, from the scores of the combinations under test."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from bootstrap_econ.estimators import multiway
from bootstrap_econ.numerics.arrays import Array, outer_sum, ratio, swap
from bootstrap_econ.numerics.partition import Clustering, Partition

COV_TYPES = ("nonrobust", "HC0", "HC1", "HC2", "HC3", "cluster", "CR2", "CR3", "HAC")
_POWERS = {"HC2": 0.5, "HC3": 1.0, "CR2": 0.5, "CR3": 1.0}


@dataclass(frozen=True, eq=False)
class Covariance:
    """
    A covariance estimator.

    Attributes
    ----------
    kind : str
        One of `COV_TYPES`.
    correction : bool
        Whether an estimator with an optional small-sample factor applies it.
    kernel : tuple of float
        The HAC weights of lags 1, 2 and so on.
    convention : float
        A further factor on a Wald test's variance, which matches another library's fit.
    cluster_df : bool
        Whether asymptotic P values take their degrees of freedom from the number of clusters.
    stated_df : int or None
        The degrees of freedom of asymptotic P values, where another library's fit states them.
    """

    kind: str
    correction: bool = True
    kernel: tuple[float, ...] = ()
    convention: float = 1.0
    cluster_df: bool = True
    stated_df: int | None = None

    @property
    def label(self) -> str:
        """Its name in a summary."""
        return f"HAC, {len(self.kernel)} lags" if self.kind == "HAC" else self.kind

    @property
    def robust(self) -> bool:
        """Whether it is a sandwich estimator."""
        return self.kind != "nonrobust"

    @property
    def clustered(self) -> bool:
        """Whether it sums scores within clusters."""
        return self.kind in ("cluster", "CR2", "CR3")

    @property
    def power(self) -> float:
        """The power of one minus leverage that divides the residuals."""
        return _POWERS.get(self.kind, 0.0)

    def terms(self, clustering: Clustering | None) -> list[tuple[int, Partition | None]]:
        """Return the sign and the clusters of each term of the sandwich. None means single rows."""
        if self.clustered and clustering is not None:
            return [*clustering.terms]
        return [(1, None)]

    def multiway_jackknife(self, clustering: Clustering | None) -> bool:
        """Tell whether it takes the largest of several variances; see `multiway`."""
        return self.kind == "CR3" and len(self.terms(clustering)) > 1

    def factor(self, cells: Partition | None, nobs: Array, rank: Array, columns: int) -> Array:
        """Return one term's (1 or B,) small-sample factor, as statsmodels defines it."""
        if cells is not None and self.kind == "CR3":
            return np.array([(cells.count - 1) / cells.count])
        if not self.correction or self.kind in ("HC0", "HC2", "HC3", "CR2"):
            return np.ones(1)
        # statsmodels counts columns in the cluster and HAC factors, and uses the rank in HC1.
        df_resid = nobs - (rank if self.kind == "HC1" else columns)
        df_resid = np.where(df_resid > 0, df_resid, np.nan)
        if cells is None:
            return nobs / df_resid
        return ratio(cells.occupied, cells.occupied - 1, cells.occupied > 1) * (nobs - 1) / df_resid

    def sandwich(
        self, scores: Array, clustering: Clustering | None, nobs: Array, rank: Array, columns: int
    ) -> Array:
        """
        Return the (B, q, q) variance of the sum of (B, q, n) scores.

        The multiway jackknife takes scores for each term, and returns a stack of candidates.
        """
        if clustering is not None and self.multiway_jackknife(clustering):
            return multiway.candidates_of_scores(scores, clustering)
        total = np.zeros(())
        for sign, cells in self.terms(clustering):
            meat = self.meat(scores if cells is None else cells.sum(scores))
            total = total + sign * self.factor(cells, nobs, rank, columns)[:, None, None] * meat
        return total

    def meat(self, sums: Array) -> Array:
        """Return the (B, q, q) sum of products of the (B, q, H) scores of rows or cells."""
        meat = outer_sum(sums)
        for lag, weight in enumerate(self.kernel, 1):
            lagged = weight * np.einsum("bin,bjn->bij", sums[:, :, lag:], sums[:, :, :-lag])
            meat = meat + lagged + swap(lagged)
        return meat

    @property
    def by_period(self) -> bool:
        """Whether its lags are those of the sums of scores within the periods of a panel."""
        return False

    def of_combinations(
        self, scores: Iterable[Array], design: Any, rank: Array, columns: int, joint: bool
    ) -> Array:
        """Return the variances of the sums of some (B, 1, n) scores, or their joint covariance."""
        scores = map(design.for_sandwich, scores)
        counts = design.clustering, design.nobs, rank, columns
        if joint:
            return multiway.largest(self.sandwich(np.concatenate(list(scores), axis=-2), *counts))
        each = (multiway.largest(self.sandwich(score, *counts)) for score in scores)
        return np.column_stack([variance[:, 0, 0] for variance in each])

    def explain(self, clustering: Clustering | None) -> str:
        """Say why the observed variance is not positive, and what to do."""
        if len(self.terms(clustering)) > 1 and self.kind != "CR3":
            return (
                "cluster: the multiway variance of the tested coefficients is negative or zero "
                "in these data, as happens with few clusters. Cluster on one dimension or, for "
                "least squares, probit, logit and GLMs, use the multiway jackknife, "
                "cov_type='CR3', which is never negative."
            )
        if self.kernel:
            return (
                "cov_type='HAC' gives the tested coefficients a variance that is not positive. "
                "Use fewer lags, or the Bartlett kernel."
            )
        return (
            f"cov_type={self.kind!r} gives the tested coefficients a zero or singular variance: "
            f"their scores vanish in too many {'clusters' if self.clustered else 'rows'}, as a "
            "fixed effect's do. Test fewer or other coefficients, or use another cov_type."
        )
