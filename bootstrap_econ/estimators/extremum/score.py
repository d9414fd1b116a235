"""The score bootstrap: wild weights on the scores, and one Newton step in place of a search."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bootstrap_econ.engine.run import Draws
from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.estimators.base import DGP, NO_SAMPLES, DGPEstimator, Sample
from bootstrap_econ.estimators.extremum.batch import ExtremumBatch
from bootstrap_econ.estimators.extremum.criterion import Criterion, Expansion, Solution
from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.schemes.noise import WildNoise
from bootstrap_econ.schemes.options import Score, Wild
from bootstrap_econ.schemes.plan import Plan


@dataclass(frozen=True, eq=False)
class Perturbed(ExtremumBatch):
    """The observed scores, with weights for them as `endog`."""

    origin: Any = None

    def sample(self, index: int) -> Sample:
        raise BootstrapError(NO_SAMPLES)


class PerturbedScores(Criterion):
    """The quadratic criterion whose gradient is the sum of the weighted scores."""

    data: Perturbed

    def solve(self, axes: Array, steps: int | None = None) -> Solution:
        data, origin = self.data, self.data.origin
        move = np.zeros((len(data), len(axes)))
        # Only the tested combinations matter, and under the null they keep their true values.
        if axes.shape[1] == len(axes):
            step = np.linalg.solve(
                self.model.to_params, origin.to_params @ origin.inverse @ origin.rows
            )
            move = data.endog[:, 0] @ step.T
        return Solution(move, np.zeros(len(data)), np.zeros(len(data), bool), axes)

    def expand(self, solution: Solution) -> Expansion:
        data, origin, used = self.data, self.data.origin, solution.axes.shape[1]

        def scores() -> Array:
            rows = origin.rows * data.endog
            # At the estimates, scores sum to zero.
            return rows - rows.mean(axis=2, keepdims=True) if used == len(origin.rows) else rows

        return Expansion(
            origin.to_params[None], origin.inverse[None], scores, data.design, used, None
        )


@dataclass(frozen=True, eq=False)
class _Origin:
    """The parts of one data set's `Expansion`."""

    to_params: Array
    inverse: Array
    rows: Array


class PerturbedDGPEstimator(DGPEstimator):
    """Estimates the parameters at which the score bootstrap evaluates the scores."""

    def __init__(self, null_model: Any, plan: Plan, restricted: bool) -> None:
        assert isinstance(plan.scheme, Score)
        self.null_model = null_model
        self.restricted = restricted
        scheme = Wild(plan.scheme.weights, "none")
        self.noise = WildNoise(scheme, plan.level, null_model.data.design.length)
        self.sampler = self.noise.sampler

    def fit(self, data: ExtremumBatch) -> DGP:
        if isinstance(data, Perturbed):
            raise BootstrapError(NO_SAMPLES)
        criterion, solution = self.null_model.solve(data, self.restricted)
        expansion = criterion.expand(solution)
        origin = _Origin(expansion.to_params[0], expansion.inverse[0], expansion.rows[0])
        start = Perturbed(data.design, criterion.params(solution.move), data.endog, origin=origin)
        return _PerturbedDGP(start, self.noise)


class _PerturbedDGP(DGP):
    def __init__(self, start: Perturbed, noise: WildNoise) -> None:
        self.start = start
        self.noise = noise
        self.params = start.true_params
        self.width = start.origin.rows.size

    def simulate(self, draws: Draws) -> ExtremumBatch:
        return replace(self.start, endog=self.noise.errors(np.ones((1, 1, 1)), draws))
