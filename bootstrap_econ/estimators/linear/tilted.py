"""The DGP that imposes a null on a mean by drawing rows with empirical likelihood weights."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bootstrap_econ.engine import Draws
from bootstrap_econ.estimators.base import DGP, Process
from bootstrap_econ.estimators.linear.data import RegressionBatch
from bootstrap_econ.estimators.linear.dgp import RowDGP
from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.numerics.tilting import el_weights
from bootstrap_econ.schemes.noise import Uniforms
from bootstrap_econ.schemes.tilted import AliasPicks, invert


class TiltedProcess(Process):
    """Weight the rows or clusters of a regression on a constant so that its errors average zero."""

    sampler: AliasPicks
    restricted = True

    def __init__(self, observed: RegressionBatch) -> None:
        weights, exist = self._weights(observed)
        #: Whether any weights do so for the observed data.
        self.feasible = bool(exist[0])
        self.sampler = AliasPicks(weights[0])

    @property
    def inner_sampler(self) -> Uniforms:
        return Uniforms(self.sampler.units)

    def _weights(self, data: RegressionBatch) -> tuple[Array, Array]:
        groups = data.design.groups
        return el_weights(data.errors if groups is None else groups.sum(data.errors))

    def fit(self, data: RegressionBatch) -> DGP:
        weights, exist = self._weights(data)
        # Errors of zero make the statistic undefined in the samples of a DGP that does not exist.
        errors = data.errors * exist[:, None, None]
        return TiltedDGP(replace(data, errors=errors), self.sampler, weights)


class TiltedDGP(RowDGP):
    """Rows drawn with `weights`. The first level's draws are picks, and the second's uniforms."""

    def __init__(self, population: RegressionBatch, sampler: AliasPicks, weights: Array) -> None:
        super().__init__(population, sampler)
        self.weights = weights

    def picks(self, draws: Draws) -> Array:
        if draws.dtype.kind != "f":
            return draws
        return invert(np.broadcast_to(self.weights, draws.shape), draws)
