"""
Regressors that are built from the earlier outcomes of a row's own unit.

They cover the lags of a panel or of a series with gaps, and the lagged levels and changes of an
error-correction model. All are linear in the past of one level z, of which the dependent variable
is the value or the change. So a sample is the observed data plus the response to a change in the
errors, and the starting values, the effects and the other regressors need no record.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.numerics.partition import Partition
from bootstrap_econ.numerics.timeline import Timeline


@dataclass(frozen=True, eq=False)
class Chains:
    """
    The dynamic part of a regression whose rows form chains.

    Attributes
    ----------
    columns : ndarray of int (c,)
    filters : ndarray (c, p)
        The weights that each of those regressors puts on lags 1 to p of the level.
    cumulates : bool
        Whether the dependent variable is the change in the level.
    timeline : Timeline
    periods : Partition
        The rows of each calendar period or, if those are unknown, of each step of the timeline.
    groups : Partition or None
        The fixed effects that whole units share, which cause Nickell's bias.
    dummies : ndarray of int
        The regressors that are the dummies of those effects, unless they are absorbed.
    """

    columns: Array
    filters: Array
    cumulates: bool
    timeline: Timeline
    periods: Partition
    groups: Partition | None = None
    dummies: Array = field(default_factory=lambda: np.zeros(0, dtype=np.intp))

    @property
    def is_series(self) -> bool:
        """Whether the rows are the consecutive periods of one unit."""
        return self.timeline.count == 1 and self.timeline.regular

    def coefficients(self, params: Array) -> Array:
        """Return the (B, p) coefficients of the level's autoregression, shortest lag first."""
        coefficients = params[:, self.columns] @ self.filters
        coefficients[:, 0] += self.cumulates
        return coefficients

    def respond(self, params: Array, drive: Array) -> tuple[Array, Array]:
        """Return the changes that (B, n) errors make to the outcomes and the (B, c, n) lags."""
        timeline = self.timeline
        path = timeline.respond(self.coefficients(params), drive)
        lags = np.zeros((len(drive), len(self.columns), drive.shape[1]))
        for lag in np.flatnonzero(self.filters.any(axis=0)).tolist():
            earlier = timeline.read(path, lag + 1)
            for place in np.flatnonzero(self.filters[:, lag]).tolist():
                lags[:, place] += self.filters[place, lag] * earlier
        outcomes = timeline.read(path)
        return outcomes - timeline.read(path, 1) if self.cumulates else outcomes, lags
