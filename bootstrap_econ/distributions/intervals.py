"""Confidence intervals from the replications of one estimate."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np
from scipy import special

from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.numerics.arrays import Array

Kind = Literal[
    "normal",
    "percentile",
    "basic",
    "bc",
    "bca",
    "studentized",
    "symmetric",
    "shortest",
    "calibrated",
]


def quantiles(values: Array, shares: Any) -> Array:
    """
    Return order statistic number share (B + 1), along the first axis.

    Between two, it interpolates on the normal scale, as R's boot does. Beyond all, it is the last.
    """
    ordered, count = np.sort(values, axis=0), len(values)
    places = np.round(np.asarray(shares) * (count + 1), 9).clip(1, count)
    below = np.minimum(places.astype(int), count - 1)
    at, low, high = special.ndtri(np.array([places, below, below + 1]) / (count + 1))
    weight = ((at - low) / (high - low)).reshape(-1, *[1] * (values.ndim - 1))
    return ordered[below - 1] + weight * (ordered[below] - ordered[below - 1])


def studentized_quantiles(ratios: Array, alpha: float, kind: str) -> Array:
    """Return the lower and upper critical values of bootstrap t ratios."""
    if kind == "symmetric":
        return quantiles(np.abs(ratios), [1 - alpha]) * [-1, 1]
    lows = np.array([alpha / 2])
    if kind == "shortest":
        lows = np.append(lows, np.arange(1, alpha * (len(ratios) + 1) - 0.5) / (len(ratios) + 1))
    ends = quantiles(ratios, np.concatenate([lows, lows + 1 - alpha])).reshape(2, -1)
    return ends[:, (ends[1] - ends[0]).argmin()]


def corrected_shares(name: str, gaps: Array, deletions: Array | None, alpha: float) -> Array:
    """Return the levels of Efron's bias-corrected interval, accelerated if there is a jackknife."""
    if not gaps.min() < 0 < gaps.max():
        raise BootstrapError(
            f"kind: the bias-corrected intervals are undefined for {name}, as no replication "
            f"falls {'below' if gaps.min() >= 0 else 'above'} the estimate. That happens for an "
            "extreme value, where the bootstrap itself fails. Use method=Subsample(rate=1)."
        )
    shift, acceleration = special.ndtri(0.5 - np.sign(gaps).mean() / 2), 0.0
    if deletions is not None:
        if not np.isfinite(deletions).all() or np.ptp(deletions) == 0:
            raise BootstrapError(
                f"kind='bca' needs the jackknife's values of {name} to exist and to vary, and they "
                "do not. Use kind='bc'."
            )
        influence = (deletions.mean() - deletions) / deletions.std()
        acceleration = (influence**3).mean() / (6 * np.sqrt(len(influence)))
    moved = shift + special.ndtri([alpha / 2, 1 - alpha / 2])
    return special.ndtr(shift + moved / np.maximum(1 - acceleration * moved, 1e-9))
