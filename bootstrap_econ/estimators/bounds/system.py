"""An error-correction equation, and the marginal model of its regressors."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.estimators.design import Design
from bootstrap_econ.estimators.linear.ols import LeastSquares
from bootstrap_econ.numerics.arrays import Array, sumsq

# Residuals whose length is below this share of the changes' are rounding error.
_EXACT = 1e-7


@dataclass(frozen=True)
class Term:
    """A series lagged `lag` times, less the same series lagged `less` times if that is given."""

    series: int
    lag: int
    less: int | None = None

    def name(self, names: list[str]) -> str:
        """Return its name, which is statsmodels' if a ``UECM`` can have it."""
        level = f"{names[self.series]}.L{self.lag}"
        if self.less is None:
            return level
        single = self.less == self.lag + 1
        return f"D.{level}" if single else f"{level} - {names[self.series]}.L{self.less}"


@dataclass(frozen=True, eq=False)
class Regressors:
    """(s, n) regressors that are the same in every sample, followed by `terms` of the series."""

    static: Array
    terms: list[Term]

    def __call__(self, levels: Array) -> Array:
        """Return the (B, k, n) regressors for the last n periods of (B, m, N) series."""
        (count, nobs), end = self.static.shape, levels.shape[2]
        values = np.empty((len(levels), count + len(self.terms), nobs))
        values[:, :count] = self.static
        for column, term in enumerate(self.terms, count):
            values[:, column] = levels[:, term.series, end - nobs - term.lag : end - term.lag]
            if term.less is not None:
                values[:, column] -= levels[
                    :, term.series, end - nobs - term.less : end - term.less
                ]
        return values

    def in_levels(self, params: Array, series: int, longest: int) -> tuple[Array, Array]:
        """Split (e, k) coefficients into (e, n) drifts and (e, 1 + longest, m) ones of each lag."""
        count, lagged = len(self.static), np.zeros((len(params), 1 + longest, series))
        for term, values in zip(self.terms, params.T[count:], strict=True):
            lagged[:, term.lag, term.series] += values
            if term.less is not None:
                lagged[:, term.less, term.series] -= values
        return params[:, :count] @ self.static, lagged


def error_correction_terms(orders: list[list[int]]) -> list[Term]:
    """
    Rewrite each series' lags as one level and some changes, in the order of a ``UECM``.

    The level is the first lag, or the shortest one of a series that lacks it.
    """
    levels = [Term(series, 1 if 1 in lags else lags[0]) for series, lags in enumerate(orders)]
    return levels + [
        Term(series, lag, less)
        for series, lags in enumerate(orders)
        for lag, less in pairwise(lags)
    ]


@dataclass(frozen=True, eq=False)
class Marginal:
    """
    The regressors' vector error-correction model, which has no level of the dependent variable.

    Attributes
    ----------
    regressors : Regressors
    params : ndarray (m - 1, k)
    resid : ndarray (m - 1, n)
    rank : int
        That of the coefficients of the lagged levels: the number of stationary combinations.
    fit : LeastSquares or None
        The regression given those combinations, or None if it has no regressors.
    """

    regressors: Regressors
    params: Array
    resid: Array
    rank: int
    fit: LeastSquares | None

    @classmethod
    def of(
        cls, levels: Array, static: Array, tied: Array, longest: int, rank: int | None
    ) -> Marginal:
        """
        Estimate the model of all but the first of (m, N) series by reduced rank regression.

        `static` regressors are unrestricted, and `tied` ones enter only with the lagged levels.
        With no `rank`, the Bayesian information criterion chooses it.
        """
        m, nobs = len(levels), static.shape[1]
        terms = [Term(series, 1) for series in range(1, m)]
        terms += [Term(series, lag, lag + 1) for series in range(m) for lag in range(1, longest)]
        regressors = Regressors(np.vstack([static, tied]), terms)
        exog, changes = regressors(levels[None])[0], np.diff(levels[1:])[:, -nobs:]
        if nobs < len(exog) + m + 1:
            raise BootstrapError(
                f"res has {nobs} rows, too few for the model that regenerates its regressors, "
                f"which has {len(exog)} coefficients in each of {m - 1} equations. Use fewer lags "
                "or regressors, or more data."
            )
        long_run = np.zeros(len(exog), dtype=bool)
        long_run[len(static) : len(regressors.static) + m - 1] = True
        squares, vectors = _canonical_correlations(changes, exog[long_run], exog[~long_run])
        if rank is None:
            ranks = np.arange(m)
            fits = nobs * np.append(0, np.log1p(-squares).cumsum())
            rank = int((fits + np.log(nobs) * ranks * (m - 1 + long_run.sum() - ranks)).argmin())
        combinations = np.vstack([np.eye(len(exog))[~long_run], np.zeros((rank, len(exog)))])
        combinations[len(combinations) - rank :, long_run] = vectors[:rank]
        if not len(combinations):
            return cls(regressors, np.zeros((m - 1, len(exog))), changes, rank, None)
        fit = _regress(changes, combinations @ exog)
        return cls(
            regressors, fit.params.reshape(m - 1, -1) @ combinations, fit.resid[0], rank, fit
        )


def _regress(endog: Array, exog: Array) -> LeastSquares:
    return LeastSquares(endog, Design(exog[None]), np.zeros((len(endog), len(exog))))


def _canonical_correlations(changes: Array, levels: Array, others: Array) -> tuple[Array, Array]:
    """Return the squared correlations given `others`, largest first, and the levels' weights."""
    lengths = np.sqrt(sumsq(changes))[:, None].clip(1e-300)
    if len(others):
        changes, levels = (_regress(values, others).resid[0] for values in (changes, levels))
    left, sizes, _ = np.linalg.svd((changes / lengths).T, full_matrices=False)
    right, triangle = np.linalg.qr(levels.T)
    _, correlations, weights = np.linalg.svd(left.T @ right, full_matrices=False)
    if sizes[-1] < _EXACT or correlations[0] > 1 - _EXACT**2 * 100:
        raise BootstrapError(
            "res has a regressor, or a combination of regressors, that follows an exact pattern, "
            "as a trend or a season does. It cannot be regenerated: give it to the model as fixed=."
        )
    return correlations**2, np.linalg.solve(triangle, weights.T).T
