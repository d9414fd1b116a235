"""Check that no estimate rests on a few rows whose errors the bootstrap cannot imitate."""

from __future__ import annotations

import numpy as np

from bootstrap_econ.calls.call import Call
from bootstrap_econ.calls.checks.influence import Influence
from bootstrap_econ.calls.checks.residuals import unit_length
from bootstrap_econ.schemes.findings import Finding

# From this leverage on, a row's residual says almost nothing about its error.
_HIGH_LEVERAGE = 0.9
# Such a row matters to an estimate of whose variance it carries this share.
_LARGE_SHARE = 0.1
# The skewness of an estimate from which a symmetric bootstrap is noticeably wrong.
_SKEWED_ESTIMATE = 0.25
# Below this skewness of the weights, no likely errors give the estimate so much.
_SKEWED_WEIGHTS = 0.05
# The skewness of deciles has a standard error of about this over the root of the number of rows,
# even with heavy tails, and must be this many standard errors from zero.
_DECILE_ERROR, _SIGNIFICANT = 1.25, 3.0


def dominant_rows(call: Call, influence: Influence) -> Finding | None:
    """Return the finding that a row of leverage near one carries much of an estimate."""
    fit = call.fit
    leverage = fit.estimator.leverage
    if leverage is None or leverage.max() < _HIGH_LEVERAGE or not call.covariance.robust:
        return None
    rows = np.flatnonzero(leverage >= _HIGH_LEVERAGE)
    shares = influence.weights[:, rows] ** 2
    if shares.max() < _LARGE_SHARE:
        return None
    term, place = divmod(int(shares.argmax()), len(rows))
    row = rows[place]
    return Finding(
        "that each row's residual shows the size of its error",
        f"row {row if fit.rows.labels is None else fit.rows.labels[row]}, of leverage "
        f"{leverage[row]:.3f}, carries {shares.max():.0%} of the weight in "
        f"{influence.labels[term]}",
        "See whether the result holds without that row, or transform the regressor.",
    )


def skewed_estimate(call: Call, influence: Influence) -> Finding | None:
    """
    Return the finding that skewed errors in a few rows make an estimate skewed.

    Its skewness is about the errors' times the sum of the cubed weights. That is large for a dummy
    that is rarely one, and the signs of a wild bootstrap make every estimate symmetric.
    """
    fit, weights = call.fit, influence.weights
    if call.plan.scheme.name != "wild" or fit.equations > 1 or fit.capabilities.iterative:
        return None
    cubes = np.abs(np.einsum("qn,qn,qn->q", weights, weights, weights))
    if cubes.max() < _SKEWED_WEIGHTS:
        return None
    resid = fit.estimator.resid[0, 0, fit.design.positive_weight]
    ordered = np.sort(resid)
    outer = len(resid) // 10
    low, middle, high = ordered[outer], np.median(ordered), ordered[-1 - outer]
    if abs(high + low - 2 * middle) * np.sqrt(len(resid)) <= (
        _SIGNIFICANT * _DECILE_ERROR * (high - low)
    ):
        return None
    skewness = float(np.sqrt(len(resid)) * (unit_length(resid[None]) ** 3).sum())
    if abs(skewness) * cubes.max() < _SKEWED_ESTIMATE:
        return None
    term = int(cubes.argmax())
    return Finding(
        "that the estimate is about symmetrically distributed",
        f"the residuals have a skewness of {skewness:.1f}, and {influence.labels[term]} rests on "
        f"about {influence.effective_number()[term]:.0f} rows",
        "No bootstrap is known to be reliable then, and true nulls may be rejected twice as often "
        "as they should be. Model the outcome in a less skewed form, such as its logarithm.",
        "warning" if call.automatic else "doubtful",
    )
