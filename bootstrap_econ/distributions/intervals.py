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
    Return the order statistics of rank ``shares * (B + 1)``, along the first axis.

    A fractional rank is interpolated on the normal scale, as in R's boot. A rank beyond the sample
    gives the most extreme value.
    """
    ordered, count = np.sort(values, axis=0), len(values)
    ranks = np.round(np.asarray(shares) * (count + 1), 9).clip(1, count)
    below = np.minimum(ranks.astype(int), count - 1)
    z, z_low, z_high = special.ndtri(np.array([ranks, below, below + 1]) / (count + 1))
    weight = ((z - z_low) / (z_high - z_low)).reshape(-1, *[1] * (values.ndim - 1))
    return ordered[below - 1] + weight * (ordered[below] - ordered[below - 1])


def studentized_quantiles(ratios: Array, alpha: float, kind: str) -> Array:
    """Return the lower and upper critical values of bootstrap t ratios."""
    if kind == "symmetric":
        return quantiles(np.abs(ratios), [1 - alpha]) * [-1, 1]
    lower_levels = np.array([alpha / 2])
    if kind == "shortest":
        lower_levels = np.append(
            lower_levels, np.arange(1, alpha * (len(ratios) + 1) - 0.5) / (len(ratios) + 1)
        )
    ends = quantiles(ratios, np.concatenate([lower_levels, lower_levels + 1 - alpha])).reshape(
        2, -1
    )
    return ends[:, (ends[1] - ends[0]).argmin()]


def why_uncorrectable(name: str, deviations: Array, tied: bool) -> str:
    """Explain why BC and BCa fail when the replications all lie on one side of the estimate."""
    start = (
        f"kind: the bias-corrected intervals are undefined for {name}, as no replication "
        f"falls {'below' if deviations.min() >= 0 else 'above'} the estimate"
    )
    equal = np.mean(deviations == 0)
    if equal == 1 or (tied and equal):
        return (
            f"{start}, and {equal:.0%} equal it. That happens for a median or another quantile of "
            "tied values, where no bootstrap is reliable. Analyse the share at or below a value "
            "instead."
        )
    return (
        f"{start}. That happens for an extreme value, where the bootstrap itself fails. Use "
        "method=Subsample(rate=1)."
    )


def accelerations(deletions: Array) -> Array:
    """Return BCa's accelerations from (G, m) jackknife estimates, NaN where they are undefined."""
    values = np.full(deletions.shape[1], np.nan)
    for place, column in enumerate(deletions.T):
        if np.isfinite(column).all() and np.ptp(column) > 0:
            influence = (column.mean() - column) / column.std()
            values[place] = (influence**3).mean() / (6 * np.sqrt(len(influence)))
    return values


def corrected_shares(name: str, deviations: Array, acceleration: float, alpha: float) -> Array:
    """Return the quantile levels of Efron's BCa interval, which is BC with no acceleration."""
    if np.isnan(acceleration):
        raise BootstrapError(
            f"kind='bca' needs the jackknife's values of {name} to exist and to vary, and they "
            "do not. Use kind='bc'."
        )
    bias_correction = special.ndtri(0.5 - np.sign(deviations).mean() / 2)
    shifted = bias_correction + special.ndtri([alpha / 2, 1 - alpha / 2])
    return special.ndtr(bias_correction + shifted / np.maximum(1 - acceleration * shifted, 1e-9))
