"""The result of a test for a break at an unknown date."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from bootstrap_econ import arguments
from bootstrap_econ.results.display import plots
from bootstrap_econ.results.single import BootstrapTestResults

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class BreakTestResults(BootstrapTestResults):
    """
    A `BootstrapTestResults` with the F statistic of every date.

    Attributes
    ----------
    path : Series
        The F statistics, by the index label of the last row before each break.
    break_date
        The label at which `path` is largest.
    """

    break_date: Any
    _path: pd.Series
    # The factor that converts the statistic to the constant F statistic that would produce it.
    _height: float

    @property
    def path(self) -> pd.Series:
        """The F statistic of each date."""
        return self._path.copy()

    def _record(self) -> dict[str, Any]:
        return super()._record() | {"break_date": self.break_date}

    def plot(
        self, ax: Axes | None = None, *, kind: Literal["path", "distribution"] = "path"
    ) -> Axes:
        """
        Draw the path of F statistics with the bootstrap critical value. This needs matplotlib.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw; by default a new figure.
        kind : {"path", "distribution"}, default "path"
            "distribution" draws the bootstrap statistics, as other tests do.

        Returns
        -------
        Axes
        """
        if arguments.choice("kind", kind, ["path", "distribution"]) == "distribution":
            return super().plot(ax)
        ax = plots.axes(ax)
        name, index = self._report.statistic, self._path.index
        if isinstance(index, pd.PeriodIndex):
            index = index.to_timestamp()
        elif not (isinstance(index, pd.DatetimeIndex) or pd.api.types.is_numeric_dtype(index)):
            index = pd.RangeIndex(len(index), name="date tried")
        ax.plot(index, self._path.to_numpy(), label="F")
        critical = self._height * self.critical_values()["upper"]
        label = f"{100 * self._alpha:g}% bootstrap critical value of {name}"
        ax.axhline(critical, color="C3", linestyle="--", linewidth=1, label=label)
        if name != "supF":
            observed = self._height * self.statistic
            ax.axhline(observed, color="black", linewidth=1, label=f"observed {name}")
        ax.axvline(index[self._path.argmax()], color="grey", linestyle=":", linewidth=1)
        ax.set_ylim(0, 1.25 * max(critical, self._path.max()))
        ax.legend(ncols=3, loc="upper center", fontsize="small", framealpha=1)
        plots.label(ax, self._headline(), str(index.name or "last row before the break"), "F")
        return ax
