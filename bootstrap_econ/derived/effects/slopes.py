"""Differentiate columns numerically in one variable, allowing for kinks, jumps and boundaries."""

from __future__ import annotations

import contextlib
from collections.abc import Callable

import numpy as np

from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.numerics.arrays import Array

# The steps that are tried in turn, in standard deviations of the variable.
_STEPS = (1e-5, 1e-7, 1e-9, 1e-11, 1e-13, 1e-15)
# One-sided differences that agree this well give a central one that is good to about its square.
_SMOOTH = 1e-4
# A one-sided difference has a limit if two steps give values that agree this well.
_SETTLED = 1e-3


def slopes(columns: Callable[[Array], Array], values: Array, observed: Array) -> Array:
    """
    Return the (c, n) derivatives of a function of each of n values, NaN where there is none.

    No step leaves the range of the values and the `observed` ones, beyond which a spline may be
    undefined. A kink gets the mean of its two slopes, and a jump the slope of its continuous side.
    """
    low, high = min(values.min(), observed.min()), max(values.max(), observed.max())
    centre, spread = columns(values), observed.std()
    typical = np.ptp(columns(observed), axis=1, keepdims=True) / spread
    result, one_sided = np.full(centre.shape, np.nan), np.full((2, *centre.shape), np.nan)
    before = one_sided.copy()
    with np.errstate(all="ignore"):
        for step in _STEPS:
            ends = [np.clip(values + sign * step * spread, low, high) for sign in (1, -1)]
            sides = np.array([(columns(end) - centre) / (end - values) for end in ends])
            smooth = np.abs(sides[0] - sides[1]) <= _SMOOTH * (np.abs(sides).min(axis=0) + typical)
            result = np.where(np.isnan(result) & smooth, sides.mean(axis=0), result)
            settled = np.abs(sides - before) <= _SETTLED * (np.abs(sides) + typical)
            one_sided = np.where(np.isnan(one_sided) & settled, sides, one_sided)
            # A cell is done once each side that exists has a limit. Smaller steps add only noise.
            done = (np.isfinite(one_sided) | np.isnan(sides)).all(axis=0) | (step == _STEPS[-1])
            mean = np.nansum(one_sided, axis=0) / np.isfinite(one_sided).sum(axis=0)
            result, before = np.where(np.isnan(result) & done, mean, result), sides
            if np.isfinite(result).all():
                break
        else:
            # A jump at an end of the range, as in I(kids > 0), is flat only on the outer side.
            outward = _STEPS[0] * spread * (1.0 * (values == high) - (values == low))
            with contextlib.suppress(BootstrapError):
                flat = (columns(values + outward) == centre) & (outward != 0)
                result = np.where(np.isnan(result) & flat, 0.0, result)
    return result
