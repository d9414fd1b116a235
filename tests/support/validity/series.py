"""Ingredients of the designs."""

import numpy as np
from scipy import signal


def with_constant(*columns):
    return np.column_stack([np.ones(len(columns[0])), *columns])


def autoregression(shocks, root):
    """Return a stationary AR(1) along the last axis."""
    shocks = np.array(shocks, dtype=float)
    shocks[..., 0] /= np.sqrt(1 - root**2)
    return signal.lfilter([1], [1, -root], shocks)


def garch(rng, shape, arch, persistence):
    """Return GARCH(1, 1) series of unit variance along the first axis."""
    shocks = rng.normal(size=(shape[0] + 100, *shape[1:]))
    variance = np.ones(shape[1:])
    for period in range(len(shocks)):
        shocks[period] *= np.sqrt(variance)
        variance = 1 - persistence + arch * shocks[period] ** 2 + (persistence - arch) * variance
    return shocks[100:]


def variance_break(nobs, before, share=0.3):
    """Return standard deviations that change from `before` to one."""
    return np.where(np.arange(nobs) < share * nobs, before, 1.0)
