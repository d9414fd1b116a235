"""Nonlinear hypotheses: their Wald statistic, and estimation under them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.estimators.base import OfEstimates
from bootstrap_econ.estimators.covariance import Covariance
from bootstrap_econ.models.fitted import Fitted
from bootstrap_econ.models.hypothesis import read_hypothesis
from bootstrap_econ.models.transforms import Function
from bootstrap_econ.numerics.arrays import Array, sumsq
from bootstrap_econ.numerics.linalg import standardize_units
from bootstrap_econ.restrictions import Restriction

_MAX_ROUNDS = 300
# Steps this short, in steps of the numerical derivative, end the search.
_SETTLED = 1e-3


@dataclass(frozen=True, eq=False)
class Curved:
    """The equations ``function(params) = value``."""

    function: Function
    value: Array

    @property
    def count(self) -> int:
        """The number of equations."""
        return len(self.value)

    def describe(self, relation: str = "=") -> str:
        """Write the equations, or the inequalities with another `relation`."""
        names = (
            f"function[{name}]" if isinstance(name, int) else name for name in self.function.names
        )
        pairs = zip(names, self.value, strict=True)
        return ", ".join(f"{name}(params) {relation} {value:.12g}" for name, value in pairs)

    def tangent(self, params: Array) -> Restriction:
        """Return the linear restriction that agrees with these equations to first order."""
        matrix, excess = (
            self.function.gradients(params[None])[0],
            self.function(params[None])[0] - self.value,
        )
        null = Restriction(matrix, matrix @ params - excess, list(self.function.index))
        scaled = matrix * self.function.steps
        lengths = np.sqrt(sumsq(scaled))[:, None]
        regular = np.isfinite(null.value).all() and lengths.all()
        if not regular or np.linalg.matrix_rank(scaled / lengths, 1e-7) < self.count:
            raise BootstrapError(
                "hypothesis must be a smooth function whose equations are independent and vary "
                "with the parameters, from the estimates to the null. Check it, or write it in "
                "another form, such as a - 2*b for a/b - 2."
            )
        return null

    def solve(self, estimate: Callable[[Restriction], Array], params: Array) -> Restriction:
        """
        Return the tangent at the restricted estimates, searching from `params`.

        `estimate` fits the model under a linear restriction. Where that gives back the point of
        tangency, the point meets the first-order conditions under the equations themselves.
        """
        share, last = 1.0, np.inf
        for _ in range(_MAX_ROUNDS):
            null = self.tangent(params)
            step = estimate(null) - params
            length = np.abs(step / self.function.steps).max()
            if length < _SETTLED:
                return null
            share, last = min(1.0, 1.2 * share) if length < last else share / 2, length
            # A step that leaves the function's domain, or jumps a pole, is cut back.
            miss = np.abs(self.function(params[None])[0] - self.value)
            room = miss + 1e4 * np.abs(null.matrix) @ self.function.steps
            while not (
                np.abs(self.function((params + share * step)[None])[0] - self.value) <= room
            ).all():
                share /= 2
            params = params + share * step
        raise BootstrapError(
            "hypothesis: no estimates that obey it were found. Check that some parameters can, "
            "write it in a form that is nearer to linear, or pass restricted=False."
        )


Null = Restriction | Curved


def read_null(hypothesis: Any, fit: Fitted) -> Null:
    """Read a hypothesis of any form."""
    if not callable(hypothesis):
        return read_hypothesis(hypothesis, fit.names, fit.terms)
    function = Function(fit, hypothesis, "hypothesis")
    return Curved(function, np.zeros(len(function.names)))


@dataclass(frozen=True, eq=False)
class DeltaWald(OfEstimates):
    """The Wald statistic of the delta method, or its t ratio."""

    null: Curved
    observed: Any
    covariance: Covariance
    signed: bool

    failure = "the hypothesis's function or its variance is undefined at the sample's estimates"

    def __call__(self, data: Any) -> Array:
        function, params = self.null.function, self.estimates(data)
        true = self.null.value if data is self.observed else function(data.truth)
        gradients = function.gradients(params)
        valid = np.isfinite(gradients).all(axis=(1, 2), keepdims=True)
        variance = self.estimates.variance(
            data, np.where(valid, gradients, 0.0), self.covariance, True
        )
        scaled = standardize_units(function(params) - true, variance)
        return scaled[:, 0] if self.signed else sumsq(scaled)
