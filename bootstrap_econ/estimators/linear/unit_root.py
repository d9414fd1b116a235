"""The DGP of a series with a unit root."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from bootstrap_econ.engine.run import Draws
from bootstrap_econ.estimators.base import DGP, DGPEstimator, Sample
from bootstrap_econ.estimators.linear.batch import RegressionBatch
from bootstrap_econ.estimators.linear.ols import LinearNullModel
from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.schemes.plan import Plan


@dataclass(frozen=True, eq=False)
class RandomWalks:
    """A batch of (B, n) series."""

    levels: Array
    true_params: Array

    def __len__(self) -> int:
        return len(self.levels)

    def sample(self, index: int) -> Sample:
        return Sample(self.levels[index])

    def recast(self, own: Any, true_params: Array, endog: Array | None = None) -> RandomWalks:
        return RandomWalks(self.levels if endog is None else endog, true_params)


class UnitRootNullModel:
    """A series with a unit root. `changes` regresses its first differences on a constant."""

    def __init__(self, changes: LinearNullModel, levels: Array, drift: bool) -> None:
        self.changes = changes
        self.restriction = changes.restriction
        self.data = RandomWalks(levels[None], changes.data.true_params)
        self.drift = drift

    def dgp_estimator(self, plan: Plan, restricted: bool) -> DGPEstimator:
        """Return the DGP estimator for the plan's scheme."""
        return UnitRootDGPEstimator(self, self.changes.dgp_estimator(plan, restricted))


class UnitRootDGPEstimator(DGPEstimator):
    """Estimates the DGP of the differences, with a drift only if the test allows for a trend."""

    def __init__(self, null_model: UnitRootNullModel, changes: DGPEstimator) -> None:
        self.null_model = null_model
        self.changes = changes
        self.sampler, self.restricted = changes.sampler, True

    def fit(self, data: RandomWalks) -> DGP:
        design, differences = self.null_model.changes.data.design, np.diff(data.levels)[:, None]
        source = self.changes.fit(RegressionBatch(design, np.zeros((1, 1)), differences))
        return UnitRootDGP(source, source.params * self.null_model.drift, data.levels[:, :1])


class UnitRootDGP(DGP):
    """First differences cumulated from the first observed value."""

    def __init__(self, source: Any, params: Array, start: Array) -> None:
        self.source = source
        self.params = params
        self.start = start
        self.width = source.width

    def simulate(self, draws: Draws) -> RandomWalks:
        differences = self.source.simulate(draws).errors[:, 0] + self.params
        return RandomWalks(
            self.start + np.pad(differences, ((0, 0), (1, 0))).cumsum(axis=1), self.params
        )
