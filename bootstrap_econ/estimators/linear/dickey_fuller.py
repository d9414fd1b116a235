"""The augmented Dickey-Fuller statistic, and the choice of its lags."""

from __future__ import annotations

from typing import Any

import numpy as np

from bootstrap_econ import arguments
from bootstrap_econ.distributions.brownian import GLS_LOCAL_ROOTS
from bootstrap_econ.estimators.base import Statistic
from bootstrap_econ.estimators.linear.unit_root import RandomWalks, detrended
from bootstrap_econ.numerics.arrays import Array, mul, outer_sum, ratio, sumsq, swap
from bootstrap_econ.numerics.linalg import whiten


class DickeyFuller(Statistic):
    """The ADF statistic, from regressing the differences on their lags and the lagged level."""

    failure = "the series is an exact function of time and its own past"
    #: The criteria for which the largest number of lags is rounded down, and not up.
    rounds_down: tuple[str, ...] = ("maic",)

    def __init__(self, nobs: int, trends: int, lags: Any, coefficient: bool) -> None:
        self.trends = trends
        self.coefficient = coefficient
        max_lags = max(0, (nobs - 3 - trends) // 2)
        self.criterion = None
        if lags is None or isinstance(lags, str):
            self.criterion = arguments.choice("lags", lags or "aic", ["aic", "bic", "maic"])
            rounded = np.floor if self.criterion in self.rounds_down else np.ceil
            lags = min(int(rounded(12 * (nobs / 100) ** 0.25)), nobs // 2 - trends - 1, max_lags)
        self.lags = arguments.count("lags", max(lags, 0) if self.criterion else lags, 0, max_lags)
        # Without a constant, the first value matters.
        self.pivotal = trends > 0

    def _moments(self, levels: Array, lags: int, trends: int) -> tuple[Array, int]:
        """
        Return detrended cross-products, and the number of rows that they use.

        The variables are the lagged level, the lagged differences and the current difference.
        """
        differences, nobs = np.diff(levels), levels.shape[1] - 1 - lags
        scale = np.sqrt(sumsq(differences)).clip(1e-150)[:, None, None]
        values = np.empty((len(levels), lags + 2, nobs))
        values[:, 0], values[:, -1] = levels[:, lags:-1], differences[:, lags:]
        for lag in range(1, lags + 1):
            values[:, lag] = differences[:, lags - lag : -lag]
        values = detrended(values, trends)
        return outer_sum(values) / scale**2, nobs

    def choose(self, levels: Array) -> Array:
        """Return each series' number of lags, comparing them on the rows that all can use."""
        if self.criterion is None:
            return np.full(len(levels), self.lags)
        modified = self.criterion == "maic"
        if modified:
            moments, nobs = self._moments(
                detrended(levels[:, None], self.trends)[:, 0], self.lags, 0
            )
        else:
            moments, nobs = self._moments(levels, self.lags, self.trends)
        root = whiten(moments[:, :-1, :-1])[0]
        coords = (moments[:, -1:, :-1] @ root)[:, 0]
        ssr = (moments[:, -1, -1:] - np.cumsum(coords**2, axis=1)).clip(1e-100)
        size = np.arange(self.lags + 1.0)
        if modified:
            # The root is triangular, so partial sums give the level's slope in each regression.
            slopes = np.cumsum(root[:, 0] * coords, axis=1)
            size = size + slopes**2 * moments[:, 0, :1] * nobs / ssr
        penalty = np.log(nobs) if self.criterion == "bic" else 2.0
        return (nobs * np.log(ssr) + penalty * size).argmin(axis=1)

    def __call__(self, data: RandomWalks) -> Array:
        chosen, values = self.choose(data.levels), np.empty(len(data))
        for lags in np.unique(chosen):
            moments, nobs = self._moments(data.levels[chosen == lags], int(lags), self.trends)
            root, kept = whiten(moments[:, :-1, :-1])
            coords = moments[:, -1:, :-1] @ root
            slopes, ssr = (coords @ swap(root))[:, 0], moments[:, -1, -1] - sumsq(coords[:, 0])
            if self.coefficient:
                scale = (1 - slopes[:, 1:].sum(axis=1)) / nobs
            else:
                scale = np.sqrt(np.abs(ssr) / (nobs - lags - 1 - self.trends) * sumsq(root[:, 0]))
            values[chosen == lags] = ratio(slopes[:, 0], scale, kept.all(axis=1) & (ssr > 1e-13))
        return values


class DickeyFullerGLS(DickeyFuller):
    """
    Elliott, Rothenberg and Stock's statistic: that of the series detrended by GLS, with no terms.

    The lags are chosen on the series detrended by least squares, as Perron and Qu advise.
    """

    rounds_down = ()

    def __init__(self, nobs: int, trends: int, lags: Any, coefficient: bool) -> None:
        super().__init__(nobs, 0, lags, coefficient)
        self.pivotal = True
        root = 1 + GLS_LOCAL_ROOTS[trends] / nobs
        self.powers = np.vander(np.linspace(0, 1, nobs), trends).T
        differenced = self.powers - root * np.pad(self.powers[:, :-1], ((0, 0), (1, 0)))
        weights = np.linalg.pinv(differenced)
        #: Turns a series into the GLS coefficients of the powers of time.
        self.weights = weights - root * np.pad(weights[1:], ((0, 1), (0, 0)))

    def choose(self, levels: Array) -> Array:
        return super().choose(detrended(levels[:, None], len(self.powers))[:, 0])

    def __call__(self, data: RandomWalks) -> Array:
        levels = data.levels - data.levels[:, :1]
        remainder = levels - mul(mul(levels[:, None], self.weights[None]), self.powers[None])[:, 0]
        # What is left of an exact trend is rounding error.
        remainder[sumsq(remainder) < 1e-24 * sumsq(data.levels)] = 0.0
        return super().__call__(RandomWalks(remainder, data.true_params))
