"""The asymptotic distributions that are shown beside bootstrap ones."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from bootstrap_econ.numerics.arrays import Array

_LABELS = {"norm": "N(0, 1)", "t": "t({})", "f": "F({}, {})", "chi2": "chi2({})"}


@dataclass(frozen=True)
class Reference:
    """A SciPy distribution, by name and degrees of freedom."""

    name: str
    df: tuple[float, ...] = ()

    @property
    def label(self) -> str:
        """Its usual short name."""
        return _LABELS[self.name].format(*(f"{df:.10g}" for df in self.df))

    def evaluate(self, function: str, values: Any) -> Array:
        """Apply "pdf", "cdf", "sf" or "ppf"."""
        return getattr(getattr(stats, self.name), function)(values, *self.df)

    def pvalue(self, statistic: Any, alternative: str) -> Array:
        """Return the asymptotic P value of each statistic."""
        if alternative == "symmetric":
            size = np.abs(statistic)
            return self.evaluate("sf", size) + self.evaluate("cdf", -size)
        if alternative == "equal-tail":
            return 2 * np.minimum(self.evaluate("sf", statistic), self.evaluate("cdf", statistic))
        return self.evaluate("sf" if alternative == "larger" else "cdf", statistic)

    def critical_values(self, alpha: float, alternative: str) -> tuple[float, float]:
        """Return the ends of the region in which the asymptotic test does not reject."""
        share = alpha if alternative in ("larger", "smaller") else alpha / 2
        low, high = self.evaluate("ppf", np.array([share, 1 - share]))
        return (
            -np.inf if alternative == "larger" else low,
            np.inf if alternative == "smaller" else high,
        )
