"""Percentile bands around paths, such as impulse responses: pointwise or simultaneous."""

from __future__ import annotations

import numpy as np

from bootstrap_econ.distributions.intervals import quantiles
from bootstrap_econ.distributions.simultaneous import quantile_band
from bootstrap_econ.numerics.arrays import Array

# A range below this share of the path's largest value is rounding error.
_NO_VARIANCE = 1e-12


def path_bands(draws: Array, alpha: float, uniform: bool) -> tuple[Array, int]:
    """
    Return the (2, H, ...) ends of the bands of (B, H, ...) draws of paths over H periods.

    With `uniform`, each path is a family of its own, less the periods in which it does not vary.
    Also return how many such bands are their draws' whole range, and so may be too narrow.
    """
    ends, whole_range = quantiles(draws, [alpha / 2, 1 - alpha / 2]), 0
    for place in np.ndindex(draws.shape[2:]) if uniform else ():
        path, band = draws[(..., *place)], ends[(..., *place)]
        varies = np.ptp(path, axis=0) > _NO_VARIANCE * np.abs(path).max()
        if varies.any():
            (low, high), depth = quantile_band(path[:, varies], alpha)
            # Pointwise ranks are interpolated, and may lie a fraction of a rank further out.
            band[0, varies] = np.minimum(low, band[0, varies])
            band[1, varies] = np.maximum(high, band[1, varies])
            whole_range += depth == 1
    return ends, whole_range
