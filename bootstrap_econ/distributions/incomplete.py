"""Summaries of replications of which some, marked by NaN, lack some of the estimates."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from bootstrap_econ.distributions.intervals import quantiles
from bootstrap_econ.numerics.arrays import Array


def each_column(summary: Callable[[Array], Any], values: Array) -> Array:
    """Summarise each column of (B, m) values without its NaN. The columns are the last axis."""
    nothing = np.nan * summary(np.zeros(2))
    columns = (column[~np.isnan(column)] for column in values.T)
    return np.stack([summary(own) if len(own) > 1 else nothing for own in columns], axis=-1)


def by_column(summary: Callable[[Array], Any], values: Array) -> Array:
    """Do as `each_column`, in one call if there is no NaN. `summary` works along the first axis."""
    return each_column(summary, values) if np.isnan(values).any() else summary(values)


def column_quantiles(values: Array, shares: Any) -> Array:
    """Return the `quantiles` of each column of (B, m) values, without its NaN."""
    return by_column(lambda own: quantiles(own, shares), values)
