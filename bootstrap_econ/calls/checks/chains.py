"""Check that the errors of a regression with regenerated chains are serially uncorrelated."""

from __future__ import annotations

import numpy as np
from scipy import special

from bootstrap_econ.calls.call import Call
from bootstrap_econ.calls.checks.residuals import FEWEST_ROWS, quote_pvalue
from bootstrap_econ.estimators.linear.nickell import LagMoments, row_sums
from bootstrap_econ.estimators.linear.ols import LinearNullModel
from bootstrap_econ.estimators.restriction import Restriction
from bootstrap_econ.numerics.arrays import Array, sumsq
from bootstrap_econ.numerics.partition import Partition
from bootstrap_econ.schemes.findings import Finding

# The lags that are looked at, and their shares of the level.
_SHARES = {1: 0.8, 2: 0.2}
# With fewer units than this, their histories are long and the variance is taken over rows.
_MANY_UNITS = 30


def correlation_within_units(call: Call) -> Finding | None:
    """
    Return the evidence of serial correlation within units.

    The statistic is the autocovariance of the residuals less its expectation, which is negative
    once unit means are removed. It allows for the estimation of the lags' coefficients.
    """
    fit = call.fit
    if fit.design.length < FEWEST_ROWS:
        return None
    null_model = fit.estimator.null_model(Restriction.none(fit.names), None)
    assert isinstance(null_model, LinearNullModel)
    chains = null_model.model.chains
    moments = LagMoments(chains, null_model.observed, False)
    solution, count = moments.solve()[0], len(chains.columns)
    # Steps that move the residuals by a ten-thousandth of their length.
    steps = 1e-4 * np.sqrt(sumsq(moments.start_resid) / np.diag(moments.own[0]).clip(1e-300))
    scores = _scores(moments, solution + np.vstack([np.zeros(count), np.diag(steps)]))
    slopes = (scores[1:] - scores[0]).sum(axis=2)
    scale = np.sqrt(sumsq(scores[0, :count])).clip(1e-300)[:, None]
    loadings = np.linalg.lstsq(slopes[:, :count] / scale.T, slopes[:, count:], rcond=1e-10)[0]
    net = scores[0, count:] - (loadings / scale).T @ scores[0, :count]
    units = chains.timeline
    variance = sumsq(net)
    if units.count >= _MANY_UNITS:
        variance = sumsq(Partition(units.units[None], units.count).sum(net[None])[0])
    if call.plan.level is not None:
        variance = np.maximum(variance, sumsq(call.plan.level.sum(net[None])[0]))
    ratios = np.abs(net.sum(axis=1)) / np.sqrt(np.where(variance > 0, variance, np.inf))
    pvalue, lag = min(
        (2 * float(special.ndtr(-ratio)) / _SHARES[lag], lag)
        for ratio, lag in zip(ratios, _SHARES, strict=True)
    )
    where = " within units" if units.count > 1 else ""
    remedy = "The estimates of a dynamic model are then biased. Add lags until it disappears"
    if units.count > 1 and chains.groups is None:
        remedy += ", or absorb the units' effects"
    return Finding(
        "serially uncorrelated errors",
        f"the residuals are correlated{where} at lag {lag} ({quote_pvalue(pvalue)})",
        remedy + ".",
        "warning",
        pvalue=pvalue,
    )


def _scores(moments: LagMoments, candidates: Array) -> Array:
    """Return each row's share of the lags' moments and of the autocovariances, less their means."""
    timeline, plain = moments.chains.timeline, moments.plain
    params, resid = moments.at(candidates)
    own = moments.influence * resid[:, None]
    if plain is not None:
        own = own - moments.own @ moments.expected(params, resid)
        variances = moments.variances(resid)
        pooled = row_sums(variances * plain.weights**2, plain.groups)
    products = []
    for lag in _SHARES:

        def earlier(values: Array, lag: int = lag) -> Array:
            return timeline.read(timeline.spread(values), lag)

        product = resid * earlier(resid)
        if plain is not None:
            shares, root = variances * plain.weights, plain.root
            product += earlier(root) * (shares - root * pooled) + root * earlier(shares)
        products.append(product)
    return np.concatenate([own, np.stack(products, axis=1)], axis=1)
