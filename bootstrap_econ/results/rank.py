"""The results of a sequence of tests of the cointegration rank."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from bootstrap_econ.results.display import plots
from bootstrap_econ.results.display.summary import format_pvalue
from bootstrap_econ.results.single import BootstrapTestResults
from bootstrap_econ.results.table import BootstrapTestTable

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class RankTestTable(BootstrapTestTable):
    """
    A `BootstrapTestTable` with a row for each cointegration rank from 0, and the rank it chooses.

    Attributes
    ----------
    rank : int
        The first rank that is not rejected at `alpha`, or the number of series if all are.
    alpha : float
    adjusted_pvalue : Series
        The largest P value up to each rank: the lowest level at which the sequence rejects it.
    overall_pvalue : float
        The P value of rank 0, which is no cointegration.
    """

    rank: int
    alpha: float

    def __getitem__(self, label: str | int) -> BootstrapTestResults:
        return super().__getitem__(str(label))

    def _format_adjusted(self, value: float, reps: int) -> str:
        return format_pvalue(value, reps)

    def plot(self, ax: Axes | None = None) -> Axes:
        """
        Draw each rank's bootstrap and asymptotic P values. This needs matplotlib.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw; by default a new figure.

        Returns
        -------
        Axes
        """
        ax = super().plot(ax)
        title = f"Cointegration rank {self.rank} is chosen at the level {self.alpha:g}"
        plots.label(ax, title, ax.get_xlabel(), "rank under the null")
        return ax
