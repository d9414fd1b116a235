"""Run one test on many simulated data sets."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from bootstrap_econ.distributions import pvalues
from bootstrap_econ.engine.run import Run, chunks
from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.estimators.base import Batch
from bootstrap_econ.inference.prepared import Experiment, Procedure
from bootstrap_econ.inference.testing import run_test
from bootstrap_econ.numerics.arrays import Array, ratio, tiles

#: Returns a run of the simulated data sets.
Samples = Callable[[slice], Batch]

# A shortcut holds all of one data set's draws at once, so it serves up to this many weights.
_MOST_WEIGHTS = 1 << 20


@dataclass(frozen=True, eq=False)
class Trial:
    """
    Gives each data set's statistic and its P value, NaN where the test is refused.

    With `fast`, one bootstrap statistic takes the P value's place. Data set j uses the seed
    ``keys[j]``, so its P value is the one that a call with that seed would give.
    """

    experiment: Experiment
    procedure: Procedure
    fast: bool

    def __call__(self, samples: Samples, keys: Array) -> Array:
        experiment, count = self.experiment, len(keys)
        scheme = experiment.dgp.method.name
        if self.fast and scheme != "score":
            runs = tiles(count, experiment.generator.width)
            return np.concatenate([self._once(samples(run), keys[run.start]) for run in runs])
        small = self.procedure.run.reps * experiment.generator.width <= _MOST_WEIGHTS
        plain = not self.procedure.iterate and not self.procedure.pretest
        if plain and small and experiment.generator.batch_task(experiment.statistic):
            together = self._together(samples(slice(count)), keys)
            if together is not None:
                return together
        return np.array([self._alone(samples(slice(j, j + 1)), int(keys[j])) for j in range(count)])

    def _once(self, data: Batch, key: int) -> Array:
        process, statistic = self.experiment.process, self.experiment.statistic
        draws = process.inner_sampler.draw(np.random.default_rng([key, 2]), 0, len(data))
        both = statistic(data), statistic(process.fit(data).simulate(draws))
        return self.experiment.scale * np.column_stack(both)

    def _together(self, data: Batch, keys: Array) -> Array | None:
        experiment, reps = self.experiment, self.procedure.run.reps
        task = experiment.process.fit(data).batch_task(experiment.statistic)
        if task is None:
            return None
        sampler = experiment.process.inner_sampler.for_reps(reps)
        reps, observed = sampler.total or reps, experiment.statistic(data)
        draws = np.array([np.concatenate(list(chunks(sampler, int(key), 0, reps))) for key in keys])
        runs = tiles(len(keys), reps * experiment.generator.width, 1 << 17)
        boot = np.concatenate([task(draws[run], run) for run in runs])
        valid = (~np.isnan(boot)).sum(axis=1)
        extreme = pvalues.tally(boot, observed, experiment.alternative)[0]
        shares = ratio(extreme, valid, (2 * valid >= reps) & ~np.isnan(observed))
        return np.column_stack([experiment.scale * observed, shares])

    def _alone(self, data: Batch, key: int) -> tuple[float, float]:
        experiment = replace(self.experiment, data=data, reference=None, simulated=True)
        run = Run(1 if self.fast else self.procedure.run.reps, key)
        try:
            observed, dgp = experiment.observed, experiment.process.fit(data)
            if not dgp.feasible:
                return observed, 0.0
            experiment = replace(experiment, shortcut=dgp)
            vars(experiment)["observed"] = observed
            test = run_test(experiment, replace(self.procedure, run=run))
        except BootstrapError:
            return np.nan, np.nan
        return observed, test._replications[0] if self.fast else test.pvalue
