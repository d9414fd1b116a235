"""The DGP that imposes a null on a mean by drawing rows with empirical likelihood weights."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from bootstrap_econ.engine.run import Draws, Task
from bootstrap_econ.estimators.base import DGP, DGPEstimator, Statistic
from bootstrap_econ.estimators.linear.batch import RegressionBatch
from bootstrap_econ.estimators.linear.dgp import ResidualRowDGP
from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.numerics.empirical_likelihood import el_weights
from bootstrap_econ.schemes.noise import Uniforms
from bootstrap_econ.schemes.rows import WeightedUnitSampler, pick


class EmpiricalLikelihoodDGPEstimator(DGPEstimator):
    """Weights the rows or clusters of a regression on a constant to give errors of mean zero."""

    sampler: WeightedUnitSampler
    restricted = True

    def __init__(self, observed: RegressionBatch) -> None:
        self.sampler = WeightedUnitSampler(self._weights(observed)[0][0])

    @property
    def inner_sampler(self) -> Uniforms:
        return Uniforms(self.sampler.units)

    def _weights(self, data: RegressionBatch) -> tuple[Array, Array]:
        groups = data.design.groups
        return el_weights(data.errors if groups is None else groups.sum(data.errors))

    def fit(self, data: RegressionBatch) -> DGP:
        weights, feasible = self._weights(data)
        # Errors of zero make the statistic undefined in the samples of a DGP that does not exist.
        errors = data.errors * feasible[:, None, None]
        dgp = EmpiricalLikelihoodDGP(replace(data, errors=errors), self.sampler, weights)
        dgp.feasible = bool(feasible[0])
        return dgp


class EmpiricalLikelihoodDGP(ResidualRowDGP):
    """
    Rows drawn with probabilities `weights`.

    First-level draws are the indices of the rows or clusters, and second-level draws are uniforms.
    """

    def __init__(
        self, population: RegressionBatch, sampler: WeightedUnitSampler, weights: Array
    ) -> None:
        super().__init__(population, sampler)
        self.weights = weights

    def picks(self, draws: Draws) -> Array:
        if draws.dtype.kind != "f":
            return draws
        return pick(self.weights, draws)

    def task(self, statistic: Statistic) -> Task:
        return partial(self._run_on_picks, super().task(statistic))

    def _run_on_picks(self, task: Task, draws: Draws) -> Array:
        return task(self.picks(draws))
