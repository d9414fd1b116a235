"""The DGPs of a likelihood model with one index."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from bootstrap_econ.engine import Draws, Sampler
from bootstrap_econ.estimators.base import DGP, Process
from bootstrap_econ.estimators.likelihood.fit import Likelihood, OutcomeBatch
from bootstrap_econ.estimators.likelihood.score import ScoreDGP
from bootstrap_econ.numerics.arrays import Array, gather
from bootstrap_econ.schemes.plan import Plan
from bootstrap_econ.schemes.rows import RowSampler
from bootstrap_econ.schemes.weights import Weights

if TYPE_CHECKING:
    from bootstrap_econ.estimators.likelihood.model import LikelihoodProblem


@dataclass(eq=False)
class ParametricProcess(Process):
    """Estimate the law of the outcomes."""

    problem: LikelihoodProblem
    sampler: Sampler
    restricted: bool

    def fit(self, data: OutcomeBatch) -> DGP:
        likelihood, optimum = self.problem.estimate(data, self.restricted)
        params = likelihood.params(optimum.point)
        return ParametricDGP(likelihood, params, likelihood.dispersion(optimum.point)[:, None])


class ParametricDGP(DGP):
    """Outcomes drawn from the model's law."""

    def __init__(self, likelihood: Likelihood, params: Array, dispersion: Array) -> None:
        self.design, self.law = likelihood.data.design, likelihood.law
        self.params = params
        self.dispersion = dispersion
        self.weights = None if self.design.weights is None else self.design.weights[:, 0]
        self.mean = self.law.mean(self.design.index(params))
        self.width = self.design.length // 8

    def simulate(self, draws: Draws) -> OutcomeBatch:
        outcomes = self.law.draw(self.mean, draws, self.weights, self.dispersion)
        return OutcomeBatch(self.design, self.params, outcomes)


@dataclass(eq=False)
class ScoreProcess(Process):
    """Find the point whose scores get the weights."""

    problem: LikelihoodProblem
    sampler: Weights
    restricted: bool
    plan: Plan

    def fit(self, data: OutcomeBatch) -> DGP:
        likelihood, optimum = self.problem.estimate(data, self.restricted)
        return ScoreDGP(
            likelihood, optimum.point, self.problem.restriction, self.plan, self.sampler
        )


@dataclass(eq=False)
class OutcomeRowProcess(Process):
    """Find the parameters that are true of the population from which rows are drawn."""

    problem: LikelihoodProblem
    sampler: RowSampler
    restricted: bool = False

    def fit(self, data: OutcomeBatch) -> DGP:
        likelihood, optimum = self.problem.estimate(data, False)
        frequency = self.sampler.frequency()
        if frequency is not None:
            weighted = replace(data, design=data.design.counted(frequency))
            likelihood, optimum = self.problem.estimate(weighted, False)
        return OutcomeRowDGP(replace(data, truth=likelihood.params(optimum.point)), self.sampler)


class OutcomeRowDGP(DGP):
    """Rows drawn as they are."""

    def __init__(self, population: OutcomeBatch, sampler: RowSampler) -> None:
        self.population = population
        self.sampler = sampler
        self.params = population.truth
        self.width = population.design.exog[0].size // 4

    def simulate(self, draws: Draws) -> OutcomeBatch:
        design, rows = self.population.design.resample(self.sampler, draws)
        return OutcomeBatch(
            design, self.params, gather(self.population.outcomes[:, None], rows)[:, 0]
        )
