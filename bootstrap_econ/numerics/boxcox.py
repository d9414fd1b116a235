"""The Box-Cox transform and its derivatives in the power."""

from __future__ import annotations

import numpy as np

from bootstrap_econ.numerics.arrays import Array, member, sumsq

# Below this size of lambda log y, the transform's derivatives come from their series.
_SERIES = 2e-3
_FAINT = 2e-2


def nonzero_power(power: Array) -> Array:
    """Move a power of zero so little that the formulas for other powers give its limit."""
    return np.where(power == 0, 1e-100, power)


def transform(logs: Array, power: Array) -> Array:
    """Return the (3, b, n) transform and two derivatives in (b, 1) powers, given log y."""
    power = nonzero_power(power)
    value, first, second = result = np.empty((3, len(power), logs.shape[1]))
    grown = np.exp(np.multiply(power, logs, out=second), out=second)
    np.subtract(grown, 1, out=value)
    # The slower expm1 is needed only where a whole sample's products are small.
    near = np.flatnonzero(power[:, 0] ** 2 * sumsq(logs) < _FAINT**2 * logs.shape[1])
    if len(near):
        product = power[near] * member(logs, near)
        value[near] = np.expm1(product)
    grown *= logs
    value *= (inverse := 1 / power)
    np.subtract(grown, value, out=first)
    first *= inverse
    second *= logs
    second -= first
    second -= first
    second *= inverse
    if len(near) and (series := np.abs(product).max(axis=1) < _SERIES).any():
        small = near[series]
        x, own = product[series], member(logs, small)
        first[small] = own**2 * (1 / 2 + x * (1 / 3 + x * (1 / 8 + x / 30)))
        second[small] = own**3 * (1 / 3 + x * (1 / 4 + x / 10))
    return result
