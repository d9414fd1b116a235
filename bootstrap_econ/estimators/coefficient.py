"""The statistic of the bootstrap-c: an estimate less its true value, with no standard error."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from bootstrap_econ.engine.run import Draws, Task, max_batch_of
from bootstrap_econ.estimators.base import OfEstimates
from bootstrap_econ.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class Combination:
    """A linear combination of the parameters, with (1, k) weights."""

    matrix: Array

    def __call__(self, params: Array) -> Array:
        used = np.flatnonzero(self.matrix[0])
        return params[:, used] @ self.matrix[:, used].T


@dataclass(frozen=True, eq=False)
class Coefficient(OfEstimates):
    """
    The estimate of a `function` of the parameters, less its true value.

    For the `observed` data that is `value`. The difference is divided by `unit`, one number for all
    samples, so that tolerances do not depend on the units of the data.
    """

    function: Callable[[Array], Array]
    value: Array
    observed: Any
    unit: float

    failure = "the tested coefficient cannot be estimated from the sample"

    def __call__(self, data: Any) -> Array:
        truth = self.value if data is self.observed else self.function(data.true_params)
        return self.of(self.estimates(data), truth)

    def of(self, params: Array, truth: Array) -> Array:
        """Return the statistics of (B, k) estimates."""
        return (self.function(params) - truth)[:, 0] / self.unit


@dataclass(frozen=True, eq=False)
class CoefficientTask:
    """The statistic from a DGP's fastest route to its estimates. `params` are the DGP's."""

    statistic: Coefficient
    estimates: Task
    params: Array

    @property
    def max_batch(self) -> int:
        return max_batch_of(self.estimates)

    def __call__(self, draws: Draws) -> Array:
        return self.statistic.of(self.estimates(draws), self.statistic.function(self.params))
