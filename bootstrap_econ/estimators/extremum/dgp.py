"""The DGPs that extremum estimators share: resampled rows, and new errors."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bootstrap_econ.engine.run import Draws, Sampler
from bootstrap_econ.estimators.base import DGP, DGPEstimator
from bootstrap_econ.estimators.extremum.batch import ExtremumBatch
from bootstrap_econ.estimators.extremum.score import PerturbedDGPEstimator
from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.schemes.noise import Noise
from bootstrap_econ.schemes.options import Score
from bootstrap_econ.schemes.plan import Plan
from bootstrap_econ.schemes.rows import RowSampler

# The optimiser tiles its own work, so a batch can be this many times the usual size.
_BATCH_MULTIPLE = 8


def choose_dgp_estimator(null_model: Any, plan: Plan, restricted: bool) -> DGPEstimator:
    """Return the DGP estimator for the plan's scheme."""
    design = null_model.data.design
    if (sampler := plan.row_sampler(design.length)) is not None:
        return DataRowDGPEstimator(null_model, sampler)
    if isinstance(plan.scheme, Score):
        return PerturbedDGPEstimator(null_model, plan, restricted)
    return NewErrors(
        null_model,
        plan,
        plan.noise(design.positive_weight, null_model.data.endog.shape[1]),
        restricted,
    )


@dataclass(eq=False)
class Simulator(DGP):
    """A DGP that is a function of its draws."""

    params: Array
    width: int
    function: Callable[[Draws], ExtremumBatch]
    notes: tuple[str, ...] = ()

    @classmethod
    def of(
        cls, data: ExtremumBatch, params: Array, function: Callable[[Draws], ExtremumBatch]
    ) -> Simulator:
        """Return a simulator whose data sets have the shape of `data`."""
        notes = getattr(getattr(function, "generator", function), "notes", ())
        return cls(
            params, data.design.length * (1 + params.shape[1]) // _BATCH_MULTIPLE, function, notes
        )

    def simulate(self, draws: Draws) -> ExtremumBatch:
        with np.errstate(all="ignore"):
            return self.function(draws)


@dataclass(eq=False)
class DataRowDGPEstimator(DGPEstimator):
    """Estimates the true parameters of the population from which rows are resampled."""

    null_model: Any
    sampler: RowSampler
    restricted: bool = False

    def fit(self, data: ExtremumBatch) -> DGP:
        true_params = self.null_model.estimate(data)
        if (frequency := self.sampler.frequency()) is not None:
            design = data.design.counted(frequency)
            true_params = self.null_model.estimate(
                replace(data, design=design, true_params=true_params)
            )
        return Simulator.of(
            data, true_params, DrawnRows(replace(data, true_params=true_params), self.sampler)
        )


@dataclass(frozen=True, eq=False)
class DrawnRows:
    """The pairs bootstrap: whole rows resampled from `population`."""

    population: ExtremumBatch
    sampler: RowSampler

    def __call__(self, draws: Draws) -> ExtremumBatch:
        return self.population.resample(self.sampler, draws)


class NewErrors(DGPEstimator):
    """Estimates the model, and the distribution of the errors from its residuals."""

    def __init__(self, null_model: Any, plan: Plan, noise: Noise, restricted: bool) -> None:
        self.null_model = null_model
        self.noise = noise
        self.sampler: Sampler = noise.sampler
        self.restricted = restricted
        self.restricted_resid = restricted and not plan.unrestricted_residuals

    def fit(self, data: ExtremumBatch) -> DGP:
        criterion, solution = self.null_model.solve(data, self.restricted)
        with np.errstate(all="ignore"):
            function = self.function(criterion.generator(solution), self.source(data))
        return Simulator.of(data, criterion.estimates(solution), function)

    def source(self, data: ExtremumBatch) -> Any:
        """Return the error distribution that `noise` estimates from each data set's residuals."""
        criterion, solution = self.null_model.solve(data, self.restricted_resid)
        resid, span = criterion.residuals(solution)
        resid = np.where(solution.failed[:, None, None], 0.0, np.nan_to_num(resid))
        return self.noise.fit(self.noise.rescale(resid, span))

    def function(self, generator: Any, source: Any) -> Callable[[Draws], ExtremumBatch]:
        """Return the function from draws to data sets, which feeds errors to `generator`."""
        return _GeneratorWithErrors(generator, self.noise, source)


@dataclass(frozen=True, eq=False)
class _GeneratorWithErrors:
    generator: Callable[[Array], ExtremumBatch]
    noise: Noise
    source: Any

    def __call__(self, draws: Draws) -> ExtremumBatch:
        return self.generator(self.noise.errors(self.source, draws))


@dataclass(frozen=True)
class Rank:
    """A substitute for a `Span` of which only the rank is known."""

    rank: Array
