"""DGPs in which overidentifying moment conditions hold exactly."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bootstrap_econ.engine.run import Draws, Sampler
from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.estimators.base import DGP, DGPEstimator
from bootstrap_econ.estimators.extremum.batch import ExtremumBatch
from bootstrap_econ.estimators.extremum.dgp import DrawnRows, Simulator
from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.numerics.empirical_likelihood import el_weights
from bootstrap_econ.schemes.blocks import Blocks
from bootstrap_econ.schemes.noise import Uniforms
from bootstrap_econ.schemes.plan import Plan
from bootstrap_econ.schemes.rows import UnitSampler, pick

# A batch's moments may take this many times the usual elements: few enough to stay near the cache.
_BATCH_MULTIPLE = 12


class Recentring(DGPEstimator):
    """Resamples rows, and recentres the moments by subtracting their mean at the estimates."""

    def __init__(self, null_model: Any, plan: Plan, restricted: bool) -> None:
        self.null_model = null_model
        self.restricted = restricted
        self.plan = plan
        self.sampler: Any = plan.row_sampler(null_model.data.design.length)

    def fit(self, data: Any) -> DGP:
        criterion, solution = self.null_model.solve(data, self.restricted)
        true_params = criterion.estimates(solution)
        with np.errstate(all="ignore"):
            function = self.population(
                replace(data, true_params=true_params), criterion, solution.move
            )
        return Simulator(
            true_params,
            data.design.length * criterion.model.moments.count // _BATCH_MULTIPLE,
            function,
        )

    def population(self, data: Any, criterion: Any, move: Array) -> Any:
        """Return the function from draws to data sets."""
        rows, frequency = criterion.drawn(criterion.rows(move)), self.sampler.frequency()
        shift = (rows if frequency is None else rows * frequency).sum(axis=2) / data.total[:, None]
        data = replace(data, shift=shift, blocks=None)
        if isinstance(self.sampler, Blocks):
            data = replace(data, blocks=(data, self.sampler.variance(rows)))
        return DrawnRows(data, self.sampler)


class EmpiricalLikelihoodWeighting(Recentring):
    """Resamples rows with empirical likelihood probabilities, giving moments of mean zero."""

    def __init__(self, null_model: Any, plan: Plan, restricted: bool) -> None:
        super().__init__(null_model, plan, restricted)
        if plan.clustering is not None and len(plan.clustering.dimensions) > 1:
            raise BootstrapError("method='el' needs one-way clusters. Use method='pairs'.")
        self.sampler: Sampler = Uniforms(plan.units(null_model.data.design.length))

    def fit(self, data: Any) -> DGP:
        dgp: Any = super().fit(data)
        if data is self.null_model.data and np.isnan(dgp.function.population.true_params).any():
            raise BootstrapError(
                "method='el': no probabilities on the rows give the moments a mean of zero, so the "
                "data are far from the model or the hypothesis. Use method='pairs'."
            )
        return dgp

    def population(self, data: Any, criterion: Any, move: Array) -> Any:
        rows = criterion.model.moments.conditions(criterion.params(move), criterion.prepared)
        rows, groups = np.nan_to_num(criterion.drawn(rows)), data.design.groups
        weights, feasible = el_weights(rows if groups is None else groups.sum(rows))
        return _Tilted(
            replace(data, true_params=np.where(feasible[:, None], data.true_params, np.nan)),
            weights,
        )


@dataclass(frozen=True, eq=False)
class _Tilted:
    population: ExtremumBatch
    weights: Array

    def __call__(self, draws: Draws) -> ExtremumBatch:
        picks = pick(self.weights, draws)
        return self.population.resample(UnitSampler(draws.shape[1]), picks)
