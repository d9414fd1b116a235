"""Tell whether local projections have the lags and the rows that their bands need."""

from __future__ import annotations

import numpy as np
from scipy import special

from bootstrap_econ.calls.checks.policy import DOUBT_LEVEL
from bootstrap_econ.numerics.arrays import Array, sumsq
from bootstrap_econ.readers.sm.projections import ProjectionFit
from bootstrap_econ.schemes.findings import Finding

_AUGMENTED = "lag-augmented projections"
_FURTHER_LAGS = 4
# Further lags are tried only while each regressor keeps this many rows.
_ROWS_PER_REGRESSOR = 3


def too_few_rows(fit: ProjectionFit, periods: int) -> Finding | None:
    """Warn if the rows are few beside the regressors, or beside the last horizon shown."""
    if fit.nobs >= 2 * max(fit.width, periods):
        return None
    return Finding(
        "many more rows than regressors and horizons",
        f"horizons={fit.horizons} leaves only {fit.nobs} rows, for {fit.width} regressors and "
        f"responses up to period {periods}, so the bands may be too narrow",
        "Refit with fewer horizons or lags, until the rows are twice either number.",
        status="warning",
    )


def too_few_lags(fit: ProjectionFit) -> Finding | None:
    """
    Look for lags that the projections omit.

    The bands need the controls to leave only an innovation in each shock. It is a warning if BIC
    gives the shocks' equations more lags, and a test that allows for heteroskedasticity agrees.
    """
    (m, total), fixed, lags = fit.series.shape, fit.fixed, fit.lags
    room = (total - _ROWS_PER_REGRESSOR * len(fixed)) // (_ROWS_PER_REGRESSOR * m + 1)
    most = max(lags, min(lags + _FURTHER_LAGS, room))
    current, nobs = fit.series[:, most:], total - most
    lagged = [fit.series[:, most - lag : total - lag] for lag in range(1, most + 1)]
    basis = np.linalg.qr(np.vstack([fixed[:, most:], *lagged]).T)[0].T
    widths = len(fixed) + m * np.arange(lags, most + 1)
    resids = np.array([current - current @ basis[:k].T @ basis[:k] for k in widths])

    def further_lags(resid: Array) -> int:
        fits = np.linalg.slogdet(resid @ resid.swapaxes(1, 2))[1]
        return int(np.argmin(nobs * fits + np.log(nobs) * resid.shape[1] * widths))

    of_shocks = further_lags(resids[:, fit.shocks])
    order = max(1, lags + max(of_shocks, further_lags(resids)))
    if order == lags:
        return None
    remedy = f"Refit with lags={order} or more."
    if not lags:
        evidence = (
            "the fit has lags=0, so the bands may be wrong unless the shocks are unpredictable"
        )
        return Finding(_AUGMENTED, evidence, remedy, status="warning")
    if of_shocks:
        pvalue = _score_test(resids[0, fit.shocks], basis[widths[0] : widths[of_shocks]])
        if pvalue < DOUBT_LEVEL:
            evidence = (
                f"with lags={lags} earlier values still predict the shocks, so the responses may "
                "be biased and the bands too narrow"
            )
            return Finding(_AUGMENTED, evidence, remedy, status="warning", pvalue=pvalue)
    return Finding(_AUGMENTED, f"BIC suggests that lags={lags} may be too few", remedy)


def _score_test(resid: Array, added: Array) -> float:
    """Return the robust score test's P value, for regressors orthogonal to those of `resid`."""
    scores = (resid[:, None] / np.sqrt(sumsq(resid))[:, None, None] * added).reshape(
        -1, len(added.T)
    )
    explained = np.linalg.lstsq(scores.T, np.ones(len(scores.T)), rcond=None)[0] @ scores
    return float(special.chdtrc(len(scores), explained @ explained))
