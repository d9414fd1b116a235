"""A kernel estimate at some points, with bootstrap-t intervals and tests."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from bootstrap_econ import arguments
from bootstrap_econ.distributions import pvalues
from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.results.display import plots
from bootstrap_econ.results.display.report import Report
from bootstrap_econ.results.display.summary import (
    BootstrapSummary,
    Panel,
    Summarised,
    interval_headers,
    number,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_MAX_SUMMARY_POINTS = 15


@dataclass(frozen=True, eq=False, repr=False)
class BootstrapCurve(Summarised):
    """
    A density or a regression function at some points, with symmetric bootstrap-t intervals.

    Attributes
    ----------
    params, bse : Series
        The estimates and their standard errors, indexed by the points.
    boot_statistics : ndarray (reps, points)
        The bootstrap t statistics. One is infinite where its sample has no data near the point.
    bandwidth : float
    alpha : float
    reps, seed : int
    notes : tuple of str

    Examples
    --------
    >>> import bootstrap_econ as be
    >>> import statsmodels.api as sm
    >>> homes = sm.datasets.engel.load_pandas().data
    >>> curve = be.kernel_regression(homes.foodexp, homes.income, [600, 900], rng=1)
    >>> curve.conf_int().shape, list(curve.test(450).pvalue < 0.05)
    ((2, 2), [True, True])
    """

    bandwidth: float
    alpha: float
    reps: int
    seed: int
    notes: tuple[str, ...]
    _points: pd.Index
    _quantity: str
    _estimates: Array
    _errors: Array
    _ratios: Array
    _lowest: float
    _report: Report

    @property
    def params(self) -> pd.Series:
        """The estimates."""
        return pd.Series(self._estimates, self._points, name=self._quantity, copy=True)

    @property
    def bse(self) -> pd.Series:
        """The standard errors of the estimates."""
        return pd.Series(self._errors, self._points, name="bse", copy=True)

    @property
    def boot_statistics(self) -> Array:
        """The bootstrap t statistics."""
        return self._ratios.copy()

    def conf_int(self, alpha: float | None = None, *, uniform: bool = False) -> pd.DataFrame:
        """
        Return the columns ``lower`` and ``upper``: the values that `test` does not reject.

        Parameters
        ----------
        alpha : float, optional
            One minus the coverage; by default the call's.
        uniform : bool, default False
            Whether the intervals are to cover at all the points together.

        Returns
        -------
        DataFrame
        """
        level = self.alpha if alpha is None else arguments.fraction("alpha", alpha)
        abs_t = np.abs(self._ratios).T
        if arguments.flag("uniform", uniform):
            abs_t = abs_t.max(axis=0, keepdims=True)
        half_width = self._errors * [
            pvalues.critical_values(row, level, "larger")[1] for row in abs_t
        ]
        ends = {
            "lower": (self._estimates - half_width).clip(self._lowest),
            "upper": self._estimates + half_width,
        }
        return pd.DataFrame(ends, self._points)

    def test(self, value: Any) -> pd.DataFrame:
        """
        Test at each point that the curve equals a given value.

        Parameters
        ----------
        value : float, array_like or callable
            One value for all the points, one for each, or a function of the points. A Series must
            be indexed by them.

        Returns
        -------
        DataFrame
            The t ``statistic``, its ``pvalue`` and ``asymptotic_pvalue``, and an
            ``adjusted_pvalue`` from the largest absolute t. The smallest adjusted P value tests the
            whole curve.
        """
        if callable(value):
            value = np.asarray(value(self._points.to_numpy(copy=True))).tolist()
        values = arguments.one_or_each("value", value, list(self._points))
        observed, abs_t = (self._estimates - values) / self._errors, np.abs(self._ratios).T

        def pvalue_from(boot: Array) -> Array:
            return pvalues.count_extreme(boot, np.abs(observed), "larger")[0] / self.reps

        columns = {
            "statistic": observed,
            "pvalue": pvalue_from(abs_t),
            "adjusted_pvalue": pvalue_from(abs_t.max(axis=0, keepdims=True)),
            "asymptotic_pvalue": 2 * special.ndtr(-np.abs(observed)),
        }
        return pd.DataFrame(columns, self._points)

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each point."""
        uniform = self.conf_int(uniform=True).add_prefix("uniform_")
        return pd.concat([self.params.rename("params"), self.bse, self.conf_int(), uniform], axis=1)

    def summary(self) -> BootstrapSummary:
        """Return the summary, with up to 15 of the points."""
        frame, report = self.to_frame(), self._report
        positions = np.linspace(0, len(frame) - 1, min(len(frame), _MAX_SUMMARY_POINTS))
        shown = np.unique(positions.round()).astype(int)
        header = [str(self._points.name), self._quantity, "std err", *interval_headers(self.alpha)]
        rows = [[f"{frame.index[row]:.6g}", *map(number, frame.iloc[row, :4])] for row in shown]
        head = report.head(str(self.reps), 0, self.seed)
        return BootstrapSummary(report.title, [*head, Panel("grid", [header, *rows])], self.notes)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the estimate with its pointwise and uniform bands. This needs matplotlib."""
        ax, frame = plots.axes(ax), self.to_frame().sort_index()
        frame = frame.where(np.isfinite(frame))
        level = f"{100 * (1 - self.alpha):g}%"
        ax.fill_between(
            frame.index,
            frame.uniform_lower,
            frame.uniform_upper,
            color="C0",
            alpha=0.15,
            linewidth=0,
            label=f"{level} uniform band",
        )
        ax.fill_between(
            frame.index,
            frame.lower,
            frame.upper,
            color="C0",
            alpha=0.3,
            linewidth=0,
            label=f"{level} at each point",
        )
        ax.plot(
            frame.index,
            frame["params"],
            "C0",
            marker="o" if len(frame) < 10 else "",
            label="estimate",
        )
        plots.label(ax, self._report.title, str(self._points.name), self._quantity)
        ax.legend(fontsize="small")
        return ax
