"""The HAC covariances of a panel: Driscoll and Kraay's, and Newey and West's within units."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from bootstrap_econ.estimators.covariance import Covariance
from bootstrap_econ.numerics.arrays import Array, swap
from bootstrap_econ.numerics.partition import Clustering, Partition

PANEL_COV_TYPES = ("hac-groupsum", "hac-panel")
# With more lags than this, a convolution is faster by Fourier transforms.
_FEW_LAGS = 40


@dataclass(frozen=True, eq=False)
class Panel:
    """
    The layout of a panel, as one of its HAC covariances sees it.

    Attributes
    ----------
    periods : Partition
        Numbered in the order of time.
    units : Partition or None
        The series within which lags are taken. None if the scores are summed within periods.
    places : ndarray of int
        What lags count: the place of each period or, if there are `units`, of each row in its unit.
    df : int or None
        The degrees of freedom of asymptotic P values, if they are not the residuals'.
    fault : str
        Why the lags are probably not the ones that the user meant.
    bandwidth : float
        That of the call's covariance, which blocks of periods should exceed.
    """

    periods: Partition
    units: Partition | None
    places: Array
    df: int | None = None
    fault: str = ""
    bandwidth: float = 0.0

    @property
    def length(self) -> int:
        """The number of places in the longest series."""
        return int(self.places.max() - self.places.min()) + 1


@dataclass(frozen=True, eq=False)
class PanelCovariance(Covariance):
    """
    A HAC covariance whose lags are periods of a panel, and not rows.

    Its `kernel` is never empty: with no lags it holds a weight of zero.

    Attributes
    ----------
    panel : Panel
    bandwidth : float
    counts_groups : bool
        Whether the small-sample factor is that of clusters, and not n / (n - k).
    """

    panel: Panel = field(kw_only=True)
    bandwidth: float = field(kw_only=True)
    counts_groups: bool = field(kw_only=True)

    @property
    def label(self) -> str:
        name = "Driscoll-Kraay" if self.by_period else "panel HAC"
        if len(self.kernel) > max(1, self.bandwidth):
            return f"{name}, bandwidth {self.bandwidth:g}"
        return f"{name}, {int(self.bandwidth)} lags"

    @property
    def by_period(self) -> bool:
        return self.panel.units is None

    def terms(self, clustering: Clustering | None) -> list[tuple[int, Partition | None]]:
        return [(1, self.panel.periods if self.by_period else None)]

    def factor(self, cells: Partition | None, nobs: Array, rank: Array, columns: int) -> Array:
        groups = self.panel.units or self.panel.periods
        return super().factor(groups if self.counts_groups else None, nobs, rank, columns)

    def meat(self, sums: Array) -> Array:
        from scipy import ndimage, signal

        panel, lags = self.panel, len(self.kernel)
        places = panel.places - panel.places.min()
        if panel.units is not None:
            # The units lie end to end, too far apart for any lag to reach the next.
            spans = panel.units.sizes[0] + lags
            places = places + (spans.cumsum() - spans)[panel.units.codes[0]]
        line = np.zeros((*sums.shape[:2], places.max() + 1))
        line[:, :, places] = sums
        window = np.array([*self.kernel[::-1], 1.0, *self.kernel])
        if lags <= _FEW_LAGS:
            return line @ swap(ndimage.convolve1d(line, window, mode="constant"))
        return line @ swap(signal.fftconvolve(line, window[None, None], "same", axes=2))

    def explain(self, clustering: Clustering | None) -> str:
        return (
            f"The covariance ({self.label}) gives the tested coefficients a variance that is not "
            "positive. Test fewer coefficients than there are periods, and none that is a "
            "period's own effect; or use fewer lags, with the Bartlett kernel."
        )
