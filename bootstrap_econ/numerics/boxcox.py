"""The Box-Cox transform and its derivatives in the power."""

from __future__ import annotations

import numpy as np

from bootstrap_econ.numerics.arrays import Array, member, sumsq

# Below this size of lambda log y, the transform's derivatives come from their Taylor series.
_TAYLOR_BELOW = 2e-3
# Below this root mean square of lambda log y, the transform is computed with expm1.
_EXPM1_BELOW = 2e-2


def nonzero_power(power: Array) -> Array:
    """Replace a power of zero by a tiny one, for which the general formulas give the limit."""
    return np.where(power == 0, 1e-100, power)


def transform(logs: Array, power: Array) -> Array:
    """Return the (3, b, n) transform and two derivatives in (b, 1) powers, given log y."""
    power = nonzero_power(power)
    value, first, second = result = np.empty((3, len(power), logs.shape[1]))
    powered = np.exp(np.multiply(power, logs, out=second), out=second)
    np.subtract(powered, 1, out=value)
    # The slower expm1 is needed only where a whole sample's products are small.
    near_zero = np.flatnonzero(power[:, 0] ** 2 * sumsq(logs) < _EXPM1_BELOW**2 * logs.shape[1])
    if len(near_zero):
        product = power[near_zero] * member(logs, near_zero)
        value[near_zero] = np.expm1(product)
    powered *= logs
    value *= (inverse := 1 / power)
    np.subtract(powered, value, out=first)
    first *= inverse
    second *= logs
    second -= first
    second -= first
    second *= inverse
    if len(near_zero) and (use_taylor := np.abs(product).max(axis=1) < _TAYLOR_BELOW).any():
        small = near_zero[use_taylor]
        x, log_y = product[use_taylor], member(logs, small)
        first[small] = log_y**2 * (1 / 2 + x * (1 / 3 + x * (1 / 8 + x / 30)))
        second[small] = log_y**3 * (1 / 3 + x * (1 / 4 + x / 10))
    return result
