"""The autocovariances of a dynamic regression's errors within its units."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from bootstrap_econ.estimators.chains import Chains
from bootstrap_econ.estimators.linear.batch import Fit
from bootstrap_econ.estimators.linear.nickell import LagMoments, row_sums
from bootstrap_econ.numerics.arrays import Array, sumsq


def autocovariance_scores(chains: Chains, fit: Fit, lags: Sequence[int]) -> Array:
    """
    Return each row's (lags, n) terms of sums that have mean zero if the errors are uncorrelated.

    Each is a product of residuals less its expectation, which is negative once unit means are
    removed, and less the effect of estimating the lags' coefficients.
    """
    moments = LagMoments(chains, fit, False)
    solution, count = moments.solve()[0], len(chains.columns)
    # Steps that move the residuals by a ten-thousandth of their length.
    steps = 1e-4 * np.sqrt(sumsq(moments.start_resid) / np.diag(moments.own[0]).clip(1e-300))
    scores = _scores(moments, solution + np.vstack([np.zeros(count), np.diag(steps)]), lags)
    slopes = (scores[1:] - scores[0]).sum(axis=2)
    scale = np.sqrt(sumsq(scores[0, :count])).clip(1e-300)[:, None]
    loadings = np.linalg.lstsq(slopes[:, :count] / scale.T, slopes[:, count:], rcond=1e-10)[0]
    return scores[0, count:] - (loadings / scale).T @ scores[0, :count]


def _scores(moments: LagMoments, candidates: Array, lags: Sequence[int]) -> Array:
    """Return each row's share of the lags' moments and of the autocovariances, less their means."""
    timeline, plain = moments.chains.timeline, moments.plain
    params, resid = moments.at(candidates)
    own = moments.influence * resid[:, None]
    if plain is not None:
        own = own - moments.own @ moments.expected(params, resid)
        variances = moments.variances(resid)
        pooled = row_sums(variances * plain.weights**2, plain.groups)
    products = []
    for lag in lags:

        def earlier(values: Array, lag: int = lag) -> Array:
            return timeline.read(timeline.spread(values), lag)

        product = resid * earlier(resid)
        if plain is not None:
            shares, root = variances * plain.weights, plain.root
            product += earlier(root) * (shares - root * pooled) + root * earlier(shares)
        products.append(product)
    return np.concatenate([own, np.stack(products, axis=1)], axis=1)
