"""The maximum likelihood estimator of a binary model, and its DGPs."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from bootstrap_econ.engine import Draws, Sampler
from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.estimators.base import DGP, Estimates, Problem, Process, Statistic
from bootstrap_econ.estimators.covariance import Covariance
from bootstrap_econ.estimators.design import Design
from bootstrap_econ.estimators.indicators import Derivatives
from bootstrap_econ.estimators.likelihood.estimates import LikelihoodEstimates
from bootstrap_econ.estimators.likelihood.fit import BinaryBatch, Likelihood, Regressors
from bootstrap_econ.estimators.likelihood.links import Link
from bootstrap_econ.estimators.likelihood.score import ScoreDGP
from bootstrap_econ.estimators.likelihood.statistic import SEPARATION, LikelihoodStatistic
from bootstrap_econ.numerics.arrays import Array, gather
from bootstrap_econ.numerics.newton import Optimum
from bootstrap_econ.numerics.partition import Clustering
from bootstrap_econ.numerics.span import factorize
from bootstrap_econ.restrictions import Restriction
from bootstrap_econ.schemes.noise import Uniforms
from bootstrap_econ.schemes.options import Score
from bootstrap_econ.schemes.plan import Plan
from bootstrap_econ.schemes.rows import RowSampler
from bootstrap_econ.schemes.weights import Weights, weight_sampler


class BinaryModel:
    """
    A probit or logit model of the (n,) outcomes `ones`.

    `shortfall` is how far the log-likelihood at `start` is below its maximum.
    """

    leverage = None

    def __init__(
        self, ones: Array, design: Design, link: Link, start: Array, steps: int | None
    ) -> None:
        self.ones = ones[None]
        self.design = design
        self.link = link
        self.steps = steps
        self.span, self.unseen = factorize(design.exog[0])
        regressors = Regressors(self.span)
        likelihood = Likelihood(link, regressors, BinaryBatch(design, 0 * start[None], self.ones))
        optimum = likelihood.maximize(self.span.width)
        self.separated = bool(optimum.unbounded[0])
        reached = link.terms(design.index(start[None]) * likelihood.signs)[0][0]
        self.resid = likelihood.terms(optimum.point)[1][None]
        self.shortfall = float(optimum.value[0] - reached)

    def problem(self, restriction: Restriction, clustering: Clustering | None) -> BinaryProblem:
        """Prepare for a hypothesis, refusing one that the data cannot test."""
        restriction.require_estimable(self.unseen)
        return BinaryProblem(self, restriction, clustering)


class BinaryProblem(Problem):
    """A binary model under one hypothesis."""

    data: BinaryBatch

    def __init__(
        self, model: BinaryModel, restriction: Restriction, clustering: Clustering | None
    ) -> None:
        self.model = model
        self.restriction = restriction
        self.design = replace(model.design, clustering=clustering)
        # The search starts where the null holds with the index nearest to zero.
        origin = -model.span.params(
            model.span.coords(self.design.index(np.zeros((1, len(restriction.names))))[None])
        )[0, 0]
        rotation, distance = restriction.align(model.span.to_params[0], origin)
        self.regressors = Regressors(model.span.mix(rotation))
        self.free = model.span.width - restriction.count
        start = origin - self.regressors.span.to_params[:, :, self.free :] @ distance
        likelihood = self.likelihood(BinaryBatch(self.design, start, model.ones))
        truth = restriction.snap(likelihood.params(likelihood.maximize(self.free).point))
        # Under separation, a search that began at `truth` would not see the likelihood level off.
        self.data = BinaryBatch(
            self.design, restriction.snap(start) if model.separated else truth, model.ones
        )

    def likelihood(self, data: BinaryBatch) -> Likelihood:
        """Return the log-likelihoods of a batch."""
        regressors, design = self.regressors, data.design
        if design.exog is not self.design.exog:
            exog = design.exog if design.present is None else design.exog * design.present
            regressors = Regressors(regressors.span.follow(exog))
        return Likelihood(self.model.link, regressors, data)

    def estimate(self, data: BinaryBatch, restricted: bool) -> tuple[Likelihood, Optimum]:
        """Maximise the likelihoods of a batch, for a DGP."""
        likelihood = self.likelihood(data)
        optimum = likelihood.maximize(self.free if restricted else self.model.span.width)
        if data is self.data and not restricted and self.model.separated:
            raise BootstrapError(
                f"The data show separation: {SEPARATION}. The unrestricted estimates are infinite "
                "and cannot generate data. Impose a null with method='parametric', or drop the "
                "regressor responsible."
            )
        return likelihood, optimum

    def statistic(self, kind: str, covariance: Covariance, signed: bool) -> Statistic:
        q, steps = self.restriction.count, self.model.steps
        return LikelihoodStatistic(self.likelihood, self.data, q, kind, covariance, signed, steps)

    def estimates(self) -> Estimates:
        return LikelihoodEstimates(self.likelihood, self.data, self.model.steps)

    def derivatives(self, data: BinaryBatch, expected: bool) -> Derivatives:
        """Differentiate each row's log-likelihood in its index, at the estimates."""
        likelihood, link = self.likelihood(data), self.model.link
        optimum = likelihood.maximize(
            self.free, steps=None if data is self.data else self.model.steps
        )
        index, signs = likelihood.index(optimum.point), likelihood.signs
        _, score, curvature = likelihood.terms(optimum.point)
        indicator, slope = link.indicator(signs * index)
        slope *= signs
        if expected:
            curvature = link.information(index)
            up, down = (link.probability(x) * link.indicator(x)[1] for x in (index, -index))
            slope = up - down
        valid = ~(optimum.unbounded | optimum.failed)
        basis = likelihood.regressors.columns
        return Derivatives(basis, [score], [[-curvature]], [indicator], [[slope]], valid)

    def process(self, plan: Plan, restricted: bool) -> Process:
        sampler = plan.row_sampler(self.design.length)
        if sampler is not None:
            return RowProcess(self, sampler)
        if isinstance(plan.scheme, Score):
            weights = weight_sampler(plan.scheme.weights, plan.units(self.design.length))
            return ScoreProcess(self, weights, restricted, plan)
        return ParametricProcess(self, Uniforms(self.design.length), restricted)


@dataclass(eq=False)
class ParametricProcess(Process):
    """Estimate the probabilities of the outcomes."""

    problem: BinaryProblem
    sampler: Sampler
    restricted: bool

    def fit(self, data: BinaryBatch) -> DGP:
        likelihood, optimum = self.problem.estimate(data, self.restricted)
        params = likelihood.params(optimum.point)
        return ParametricDGP(data.design, params, self.problem.model.link)


class ParametricDGP(DGP):
    """Outcomes drawn with the model's probabilities."""

    def __init__(self, design: Design, params: Array, link: Link) -> None:
        self.design = design
        self.params = params
        self.probability = link.probability(design.index(params))
        self.width = design.length // 8

    def simulate(self, draws: Draws) -> BinaryBatch:
        return BinaryBatch(self.design, self.params, draws < self.probability)


@dataclass(eq=False)
class ScoreProcess(Process):
    """Find the point whose scores get the weights."""

    problem: BinaryProblem
    sampler: Weights
    restricted: bool
    plan: Plan

    def fit(self, data: BinaryBatch) -> DGP:
        likelihood, optimum = self.problem.estimate(data, self.restricted)
        return ScoreDGP(
            likelihood, optimum.point, self.problem.restriction, self.plan, self.sampler
        )


@dataclass(eq=False)
class RowProcess(Process):
    """Find the parameters that are true of the population from which rows are drawn."""

    problem: BinaryProblem
    sampler: RowSampler
    restricted: bool = False

    def fit(self, data: BinaryBatch) -> DGP:
        likelihood, optimum = self.problem.estimate(data, False)
        frequency = self.sampler.frequency()
        if frequency is not None:
            weighted = replace(data, design=replace(data.design, weights=frequency[None, None]))
            likelihood, optimum = self.problem.estimate(weighted, False)
        return RowDGP(replace(data, truth=likelihood.params(optimum.point)), self.sampler)


class RowDGP(DGP):
    """Rows drawn as they are."""

    def __init__(self, population: BinaryBatch, sampler: RowSampler) -> None:
        self.population = population
        self.sampler = sampler
        self.params = population.truth
        self.width = population.design.exog[0].size // 4

    def simulate(self, draws: Draws) -> BinaryBatch:
        design, rows = self.population.design.resample(self.sampler, draws)
        return BinaryBatch(design, self.params, gather(self.population.ones[:, None], rows)[:, 0])
