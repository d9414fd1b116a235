"""Impulse responses with bootstrap bands."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from bootstrap_econ import arguments
from bootstrap_econ.distributions.intervals import quantiles
from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.results.dgp import BootstrapDGP
from bootstrap_econ.results.display import plots
from bootstrap_econ.results.display.report import Report
from bootstrap_econ.results.display.summary import (
    BootstrapSummary,
    Panel,
    Summarised,
    interval_headers,
    number,
)

Quantity = Literal["irf", "fevd"]


@dataclass(frozen=True, eq=False, repr=False)
class BootstrapBands(Summarised):
    """
    A VAR's impulse responses and variance decompositions, with pointwise percentile bands.

    Attributes
    ----------
    irf, lower, upper : ndarray (periods + 1, m, m)
        As statsmodels' ``irfs``: element [t, i, j] is the response of i to j after t periods.
    irf_bc : ndarray
        The responses of the DGP, around which the bands lie: the bias-corrected ones, if asked.
    boot_irfs : ndarray (reps, periods + 1, m, m)
    fevd, fevd_lower, fevd_upper : ndarray (m, periods, m)
        As statsmodels' ``decomp``: element [i, t, j] is the share of orthogonalised shock j in
        the variance of the forecast of i, t + 1 periods ahead.
    alpha : float
    reps, failed, seed : int
    dgp : BootstrapDGP
    notes : tuple of str

    Examples
    --------
    >>> import bootstrap_econ as be
    >>> import statsmodels.api as sm
    >>> macro = sm.datasets.macrodata.load_pandas().data[:97]
    >>> growth = 100 * macro[["realgdp", "realinv"]].pct_change().dropna()
    >>> res = sm.tsa.VAR(growth.reset_index(drop=True)).fit(2)
    >>> bands = be.irf_bands(res, 8, reps=199, rng=1)
    >>> bands.lower.shape, bands.fevd_upper.shape
    ((9, 2, 2), (2, 8, 2))
    """

    alpha: float
    reps: int
    failed: int
    seed: int
    dgp: BootstrapDGP
    notes: tuple[str, ...]
    _variables: list[str]
    _orth: bool
    _cumulative: bool
    # Moving average matrices and then a Cholesky factor: of the fit, the DGP and each replication.
    _models: Array
    _report: Report

    def _responses(self, models: Array, orth: bool, cumulative: bool) -> Array:
        size, _, m, _ = models.shape
        values = (
            models[:, :-1].reshape(size, -1, m) @ models[:, -1] if orth else models[:, :-1].copy()
        )
        values = values.reshape(size, -1, m, m)
        return values.cumsum(axis=1) if cumulative else values

    def _band(self, values: Array) -> Array:
        """Return the fit's values, the lower and upper ends, and the DGP's values."""
        low, high = quantiles(values[2:], [self.alpha / 2, 1 - self.alpha / 2])
        band = np.array([values[0], low, high, values[1]])
        band.flags.writeable = False
        return band

    @cached_property
    def _irf(self) -> Array:
        return self._band(self._responses(self._models, self._orth, self._cumulative))

    @cached_property
    def _fevd(self) -> Array:
        parts = (self._responses(self._models, True, False)[:, :-1] ** 2).cumsum(axis=1)
        return self._band(parts / parts.sum(axis=3, keepdims=True))

    irf = property(lambda self: self._irf[0], doc="The fit's responses.")
    lower = property(lambda self: self._irf[1], doc="The lower ends of their bands.")
    upper = property(lambda self: self._irf[2], doc="The upper ends of their bands.")
    irf_bc = property(lambda self: self._irf[3], doc="The DGP's responses.")
    fevd = property(lambda self: self._fevd[0].swapaxes(0, 1), doc="The fit's variance shares.")
    fevd_lower = property(lambda self: self._fevd[1].swapaxes(0, 1), doc="The shares' lower ends.")
    fevd_upper = property(lambda self: self._fevd[2].swapaxes(0, 1), doc="The shares' upper ends.")

    @property
    def boot_irfs(self) -> Array:
        """The responses of each valid replication."""
        return self._responses(self._models[2:], self._orth, self._cumulative)

    def _choose(self, kind: Any) -> tuple[str, Array, Array]:
        """Return the chosen quantity's name, band and horizons."""
        name = arguments.choice("kind", kind, ["irf", "fevd"])
        band = self._irf if name == "irf" else self._fevd
        return name, band, np.arange(band.shape[1]) + (name == "fevd")

    def to_frame(self, *, kind: Quantity = "irf") -> pd.DataFrame:
        """Return a row for each impulse, response and period."""
        name, band, periods = self._choose(kind)
        levels = [self._variables, self._variables, periods]
        index = pd.MultiIndex.from_product(levels, names=["impulse", "response", "period"])
        return pd.DataFrame(
            band.T.reshape(-1, 4), index, [name, "lower", "upper", f"{name}_bc"], copy=True
        )

    def summary(self, *, kind: Quantity = "irf") -> BootstrapSummary:
        """Return the summary, which shows the first and last periods and the powers of two."""
        frame, report = self.to_frame(kind=kind), self._report
        last = frame.index[-1][2]
        rows = [["", "period", frame.columns[0], *interval_headers(self.alpha)]]
        for (impulse, response, period), values in zip(frame.index, frame.to_numpy(), strict=True):
            if period == last or not period & (period - 1):
                rows.append([f"{impulse} -> {response}", str(period), *map(number, values[:3])])
        head = report.head(str(self.reps), self.failed, self.seed)
        return BootstrapSummary(
            report.title, [*head, Panel("grid", rows), report.foot()], self.notes
        )

    def plot(self, ax: Any = None, *, kind: Quantity = "irf") -> Array:
        """
        Draw a grid with a row for each response and a column for each impulse.

        Parameters
        ----------
        ax : array of Axes, optional
            An m by m grid to draw on; by default a new figure. This needs matplotlib.
        kind : {"irf", "fevd"}, default "irf"

        Returns
        -------
        ndarray of Axes
        """
        name, band, periods = self._choose(kind)
        m = len(self._variables)
        panels = plots.grid(ax, m, m, 3.0, 2.3)
        for (i, j), panel in np.ndenumerate(panels):
            fitted, low, high, corrected = band[:, :, i, j]
            panel.fill_between(
                periods, low, high, alpha=0.25, label=f"{100 * (1 - self.alpha):g}% band"
            )
            panel.plot(periods, fitted, label="estimate")
            if not np.allclose(band[0], band[3]):
                panel.plot(periods, corrected, "C0--", linewidth=1, label="corrected")
            panel.axhline(0, color="black", linewidth=0.6)
            panel.locator_params("x", integer=True)
            vertical = {"irf": "response", "fevd": "share of variance"}[name] if j == 0 else ""
            plots.label(
                panel,
                f"{self._variables[j]} \u2192 {self._variables[i]}",
                "period" if i == m - 1 else "",
                vertical,
            )
        panels[0, 0].legend(fontsize="small")
        return panels
