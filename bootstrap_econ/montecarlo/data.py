"""Generate the data sets of a size study, and run its tests on them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bootstrap_econ import arguments
from bootstrap_econ.errors import BootstrapError, BootstrapWarning, ignoring
from bootstrap_econ.estimators.base import Sample
from bootstrap_econ.inference.prepared import PreparedTest
from bootstrap_econ.inputs.rows import Rows
from bootstrap_econ.montecarlo.trial import Samples, Trial
from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.results.dgp import BootstrapDGP

Draw = Callable[[np.random.Generator], Any]


def generator(key: int) -> np.random.Generator:
    """Return the random generator for a simulation's data, independent of that for its test."""
    return np.random.default_rng([key, 1])


class DataGenerator(ABC):
    """
    Simulates one data set for each seed, and tests it by each method.

    The result has shape (S, methods, 3): the two values that `Trial` returns, and the asymptotic P
    value.
    """

    def __call__(self, keys: Array) -> Array:
        with ignoring(BootstrapWarning):
            # The tests on the user's own data have already issued these warnings.
            return self.run(keys)

    @abstractmethod
    def run(self, keys: Array) -> Array:
        """Return the (S, methods, 3) results of the simulations with these seeds."""


@dataclass(frozen=True, eq=False)
class Batched(DataGenerator):
    """Simulates data on the user's own rows, and passes them to the tests in batches."""

    trials: Sequence[Trial]

    def run(self, keys: Array) -> Array:
        drawn = self.draw(keys)
        values = np.full((len(keys), len(self.trials), 3), np.nan)
        for place, trial in enumerate(self.trials):
            samples: Samples = partial(self.batch, drawn, trial.prepared)
            values[:, place, :2] = trial(samples, keys)
        return values

    @abstractmethod
    def draw(self, keys: Array) -> Any:
        """Return the random draws that all the methods share."""

    @abstractmethod
    def batch(self, drawn: Any, prepared: PreparedTest, run: slice) -> Any:
        """Return the slice `run` of the data sets, as a batch for one method's test."""


@dataclass(frozen=True, eq=False)
class FromScheme(Batched):
    """The samples of a bootstrap `dgp`, tested against the parameters `null`."""

    dgp: BootstrapDGP
    null: Array

    def draw(self, keys: Array) -> Any:
        return self.dgp._sampler.draw(generator(keys[0]), 0, len(keys))

    def batch(self, drawn: Any, prepared: PreparedTest, run: slice) -> Any:
        observed = None if self.dgp.method._draws_rows else prepared.data
        return self.dgp._dgp.simulate(drawn[run]).recast(observed, self.null)


@dataclass(frozen=True, eq=False)
class Outcomes(Batched):
    """The user's draws of the dependent variable, on the observed regressors."""

    function: Draw
    check: Callable[[Array], str]
    #: The rows with which a returned Series is aligned.
    rows: Rows | None

    def draw(self, keys: Array) -> Array:
        observed = self.trials[0].prepared.data.sample(0)
        drawn = (self.function(generator(key)) for key in keys)
        values = np.array([_outcomes(value, observed, self.rows) for value in drawn])
        if fault := self.check(values):
            raise BootstrapError(f"truth returned outcomes that {fault}. Correct the function.")
        return values

    def batch(self, drawn: Array, prepared: PreparedTest, run: slice) -> Any:
        return prepared.data.recast(prepared.data, prepared.data.true_params, drawn[run])


def _outcomes(value: Any, observed: Sample, rows: Rows | None) -> Array:
    """Return the dependent variable from what the user's function returned, and check it."""
    if isinstance(value, pd.Series) and rows is not None:
        value = rows.align(value, "The Series that truth returned")
    elif isinstance(value, Sample):
        for name, given in vars(value).items():
            expected = getattr(observed, name)
            if name != "endog" and given is not None and not np.array_equal(given, expected):
                raise BootstrapError(
                    f"truth returned a Sample whose {name} is not the fit's. To draw more than "
                    "the dependent variable, fit the model in the function and return the fit."
                )
        value = value.endog
    try:
        values = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        values = np.zeros(0)
    if values.shape != observed.endog.shape or not np.isfinite(values).all():
        raise BootstrapError(
            f"truth must return the {len(observed.endog)} finite values of the dependent variable, "
            f"or a model fitted to new data; got {arguments.show(value)}."
        )
    return values


@dataclass(frozen=True, eq=False)
class Fits(DataGenerator):
    """The user's own fits of new data, each given to the public `calls` in turn."""

    function: Draw
    calls: Sequence[Callable[..., Any]]
    read: Callable[[Any], Any]
    fast: bool

    def run(self, keys: Array) -> Array:
        values = np.full((len(keys), len(self.calls), 3), np.nan)
        for rows, key in zip(values, keys.tolist(), strict=True):
            try:
                fit = self.read(self.function(generator(key)))
            except BootstrapError:
                continue
            for row, call in zip(rows, self.calls, strict=True):
                try:
                    test = call(fit, rng=key, **{"reps": 1} if self.fast else {})
                except BootstrapError:
                    continue
                bootstrap = next(iter(test._replications), np.nan) if self.fast else test.pvalue
                row[:] = test.statistic, bootstrap, test.asymptotic_pvalue
        return values
