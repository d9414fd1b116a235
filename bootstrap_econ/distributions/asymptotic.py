"""The asymptotic distributions that are shown beside bootstrap ones."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import interpolate, optimize, stats

from bootstrap_econ.numerics.arrays import Array

_KNOTS = 60
_LABELS = {"t": "t({})", "f": "F({}, {})", "chi2": "chi2({})"}


class Reference(ABC):
    """A continuous reference distribution for a test statistic."""

    @property
    @abstractmethod
    def label(self) -> str:
        """The distribution's usual short name."""

    @abstractmethod
    def sf(self, values: Any) -> Array:
        """Return the probability above each value."""

    @abstractmethod
    def ppf(self, shares: Array) -> Array:
        """Return the quantiles at the given probabilities."""

    def cdf(self, values: Any) -> Array:
        """Return the probability below each value."""
        return 1 - self.sf(values)

    def curve(self, low: float, high: float) -> tuple[Array, Array]:
        """Return a grid from `low` to `high`, and the density on it."""
        edges = np.linspace(low, high, 61)
        return (edges[1:] + edges[:-1]) / 2, np.diff(self.cdf(edges)) / np.diff(edges)

    def pvalue(self, statistic: Any, alternative: str) -> Array:
        """Return the asymptotic P value of each statistic."""
        if alternative == "symmetric":
            return self.sf(np.abs(statistic)) + self.cdf(-np.abs(statistic))
        if alternative == "equal-tail":
            return 2 * np.minimum(self.sf(statistic), self.cdf(statistic))
        return self.sf(statistic) if alternative == "larger" else self.cdf(statistic)

    def critical_values(self, alpha: float, alternative: str) -> tuple[float, float]:
        """Return the lower and upper critical values of the asymptotic test."""
        tail = alpha if alternative in ("larger", "smaller") else alpha / 2
        low, high = self.ppf(np.array([tail, 1 - tail]))
        return (
            -np.inf if alternative == "larger" else low,
            np.inf if alternative == "smaller" else high,
        )


@dataclass(frozen=True)
class NamedDistribution(Reference):
    """A SciPy distribution, by name and degrees of freedom."""

    name: str
    df: tuple[float, ...] = ()
    loc: float = 0.0
    scale: float = 1.0

    @property
    def label(self) -> str:
        if self.name == "norm":
            return f"N({self.loc:g}, {self.scale**2:.2g})"
        multiple = f"{self.scale:.3g} " if self.name == "f" and self.scale != 1 else ""
        shown = (
            f"{df:.10g}" if df >= 1000 and df % 1 == 0 else f"{round(df, 2):g}" for df in self.df
        )
        return multiple + _LABELS[self.name].format(*shown)

    def _apply(self, function: str, values: Any) -> Array:
        return getattr(getattr(stats, self.name), function)(values, *self.df, self.loc, self.scale)

    def sf(self, values: Any) -> Array:
        return self._apply("sf", values)

    def cdf(self, values: Any) -> Array:
        return self._apply("cdf", values)

    def ppf(self, shares: Array) -> Array:
        return self._apply("ppf", shares)

    def curve(self, low: float, high: float) -> tuple[Array, Array]:
        grid = np.linspace(low, high, 400)
        return grid, self._apply("pdf", grid)


@dataclass(frozen=True)
class LimitingDistribution(Reference):
    """The distribution of `scale` times a variable above `low` with survival function `tail`."""

    name: str
    tail: Callable[[float], float]
    scale: float = 1.0
    low: float = 0.0

    @property
    def label(self) -> str:
        return self.name

    def sf(self, values: Any) -> Array:
        values = np.asarray(values) / self.scale
        finite = values[np.isfinite(values)]
        if len(np.unique(finite)) > 2 * _KNOTS:
            # The tail is smooth, and costly, so for many values its logarithm is interpolated.
            knots = np.unique(np.quantile(finite, (1 - np.cos(np.linspace(0, np.pi, _KNOTS))) / 2))
            logs = np.log([max(self.tail(knot), 1e-300) for knot in knots])
            curve = interpolate.PchipInterpolator(knots, logs)
            return np.exp(curve(values.clip(knots[0], knots[-1])))
        tails = [np.nan if np.isnan(value) else self.tail(value) for value in values.flat]
        return np.reshape(tails, values.shape)

    def ppf(self, shares: Array) -> Array:
        def excess(value: float, share: float) -> float:
            return 1 - self.tail(value) - share

        high = 4.0
        while excess(high, shares.max()) < 0:
            high *= 2
        ends = [optimize.brentq(excess, self.low, high, (share,), 1e-6) for share in shares]
        return self.scale * np.array(ends)


@dataclass(frozen=True)
class SimulatedDistribution(Reference):
    """The empirical distribution of `scale` times the sorted values that `draws` returns."""

    name: str
    draws: Callable[[], Array]
    scale: float = 1.0

    @property
    def label(self) -> str:
        return self.name

    def sf(self, values: Any) -> Array:
        below = np.searchsorted(self.draws(), np.asarray(values) / self.scale)
        return np.where(np.isnan(values), np.nan, 1 - below / len(self.draws()))

    def ppf(self, shares: Array) -> Array:
        return self.scale * np.quantile(self.draws(), shares)
