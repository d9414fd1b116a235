"""The terms of an error-correction model, other than the series themselves."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bootstrap_econ.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class Terms:
    """
    The lags and the fixed regressors of an error-correction model, in statsmodels' order.

    Of n rows, the first ``lags + 1`` are starting values and the other T are explained.

    Attributes
    ----------
    lags : int
        The number of lagged changes.
    restricted : ndarray (c, T)
        The terms inside the cointegrating relations: constant, trend, then others.
    free : ndarray (d, T)
        The terms outside them: constant, centred seasonal dummies, trend, then others.
    """

    lags: int
    restricted: Array
    free: Array

    @classmethod
    def of(
        cls,
        rows: int,
        lags: int,
        deterministic: str,
        seasons: int = 0,
        first_season: int = 0,
        exog: Array | None = None,
        exog_coint: Array | None = None,
    ) -> Terms:
        """Build the terms from the arguments of statsmodels' VECM. Regressors are (rows, k)."""
        time = np.arange(lags + 1.0, rows)[None]
        restricted, free = [time[:0]], [time[:0]]
        if "ci" in deterministic:
            restricted.append(np.ones_like(time))
        if "li" in deterministic:
            restricted.append(time)
        if exog_coint is not None:
            restricted.append(exog_coint[lags:-1].T)
        if "co" in deterministic:
            free.append(np.ones_like(time))
        if seasons:
            season = (time + first_season) % seasons
            free.append((season == np.arange(seasons - 1)[:, None]) - 1 / seasons)
        if "lo" in deterministic:
            free.append(time + 1)
        if exog is not None:
            free.append(exog[lags + 1 :].T)
        return cls(lags, np.vstack(restricted), np.vstack(free))

    @property
    def nobs(self) -> int:
        """The number of rows that are explained."""
        return self.free.shape[1]

    def regressors(self, series: int) -> int:
        """Return the number of regressors in each equation when the rank is full."""
        return len(self.free) + len(self.restricted) + series * (self.lags + 1)
