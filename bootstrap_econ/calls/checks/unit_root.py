"""Check a series for what misleads a unit root test."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd
from scipy import signal

from bootstrap_econ.calls.checks.residuals import Residuals
from bootstrap_econ.numerics.arrays import Array, outer_sum
from bootstrap_econ.numerics.recursion import burg
from bootstrap_econ.schemes.findings import Finding

#: What a test whose lags are chosen by AIC assumes.
SHORT_AUTOREGRESSION = "changes that a short autoregression describes"
# The moving-average coefficients that are compared. The first makes the series stationary, and the
# last two do the test little harm.
_COEFFICIENTS = np.array([-1, -0.95, -0.9, -0.85, -0.8, -0.7, -0.6, -0.5, -0.25, 0])
_HARMFUL = slice(1, -2)
_MAX_ORDER = 3
_FEWEST_CHANGES = 24
# In units of twice the log-likelihood: what a parameter costs, a difference too small to decide
# anything, and the lead that makes the evidence strong.
_PENALTY = 3.0
_MARGIN = 1.0
_STRONG_LEAD = 3.0


def sieve_innovations(changes: Array, order: int) -> Residuals:
    """Return the innovations of the changes' autoregression, for the checks of their variance."""
    centred = changes - changes.mean()
    polynomial = np.append(1.0, -burg(centred[None], order)[0][0, :order])
    innovations = np.convolve(centred, polynomial, "valid")
    return Residuals(innovations[None], np.empty((0, len(innovations))), True)


def moving_average_root(levels: Array, trends: int) -> tuple[Finding | None, bool]:
    """
    Return the evidence that the changes have a large negative moving-average coefficient.

    ARIMA(p, 1, 1) models are compared by penalised likelihood. A coefficient of -1 makes the series
    a stationary autoregression, and one of 0 makes its changes one, so a coefficient between them
    must beat both. The first comparison keeps the test's power, as the changes of every stationary
    series look like those of a negative moving average. Also tell whether it was narrowly lost.
    """
    changes = np.diff(levels)
    if len(changes) < _FEWEST_CHANGES:
        return None, False
    criteria = _criteria(changes, trends)
    harmful = criteria[_HARMFUL]
    over_stationary = criteria[0] - harmful.min()
    over_harmless = criteria[_HARMFUL.stop :].min() - harmful.min() - _MARGIN
    lead = min(over_stationary, over_harmless)
    if not lead > 0:
        return None, bool(over_harmless > 0 and over_stationary > -_MARGIN)
    coefficient = _COEFFICIENTS[_HARMFUL][harmful.argmin()]
    finding = Finding(
        SHORT_AUTOREGRESSION,
        f"they have a moving-average coefficient of about {coefficient:g}, with which too few lags "
        "reject a unit root far too often",
        "Use lags='maic'.",
        pvalue=0.0 if lead > _STRONG_LEAD else 1.0,
    )
    return finding, False


def _criteria(changes: Array, trends: int) -> Array:
    """Return the penalised deviance of each moving-average coefficient, at its best order."""
    nobs, terms = len(changes) - _MAX_ORDER, max(trends - 1, 0)
    changes = changes - changes.mean() * bool(terms)
    changes = changes / np.abs(changes).max()
    lagged = [changes[_MAX_ORDER - lag :][:nobs] for lag in (*range(1, _MAX_ORDER + 1), 0)]
    # The first column stands for the innovation before the sample, whose variance is known.
    columns = np.vstack([np.eye(1, nobs), np.vander(np.linspace(-1, 1, nobs), terms).T, *lagged])
    moments = np.concatenate(
        [outer_sum(signal.lfilter([1.0], [1.0, theta], columns)[None]) for theta in _COEFFICIENTS]
    )
    moments[:, 0, 0] += 1 / np.maximum(_COEFFICIENTS**2, 1e-8)
    determinant = np.log(moments[:, 0, 0] * np.maximum(_COEFFICIENTS**2, 1e-8))
    factor = np.linalg.cholesky(moments + 1e-10 * nobs * np.eye(len(columns)))
    ssr = np.cumsum(factor[:, -1, :terms:-1] ** 2, axis=1)[:, ::-1]
    size = np.arange(_MAX_ORDER + 1) + (np.abs(_COEFFICIENTS + 0.5) < 0.5)[:, None]
    return (nobs * np.log(ssr) + _PENALTY * size).min(axis=1) + determinant


def estimated_residuals(series: pd.Series) -> Finding | None:
    """Return a warning if the series has the name or the zero mean of a regression's residuals."""
    values = series.to_numpy()
    standardised = np.isclose([values.std(), values.std(ddof=1)], 1, 1e-10, 0).any()
    if re.search(r"(?<![a-z])resid(ual)?s?(?![a-z])", str(series.name).lower()):
        evidence = f"it is named {series.name}"
    elif abs(values.mean()) < 1e-9 * values.std() and not standardised and not _rounded(values):
        evidence = "its mean is exactly zero, as that of a regression's residuals is"
    else:
        return None
    return Finding(
        "a series that was observed and not estimated",
        evidence,
        "On residuals it finds cointegration far too often: use statsmodels' coint. If the series "
        "was only demeaned, test the original.",
        "warning",
    )


def _rounded(values: Array) -> bool:
    """Tell whether the changes have few digits, as those of published data do even if demeaned."""
    changes = np.diff(values)
    scaled = changes * 10 ** (6 - np.ceil(np.log10(np.abs(changes).max())))
    return bool(np.abs(scaled - scaled.round()).max() < 1e-4)
