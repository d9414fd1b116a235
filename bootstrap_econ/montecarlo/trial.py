"""Run one test on many simulated data sets."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from bootstrap_econ.distributions import pvalues
from bootstrap_econ.engine.run import Run, chunks
from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.estimators.base import Batch
from bootstrap_econ.inference.prepared import PreparedTest, TestOptions
from bootstrap_econ.inference.testing import run_test
from bootstrap_econ.inference.ties import is_constant
from bootstrap_econ.numerics.arrays import Array, ratio, tiles
from bootstrap_econ.results.single import BootstrapTestResults
from bootstrap_econ.schemes.weights import Weights

#: Returns a slice of the simulated data sets.
Samples = Callable[[slice], Batch]

# A shortcut holds all of one data set's draws at once, so it is used up to this many weights.
_MAX_WEIGHTS = 1 << 20


@dataclass(frozen=True, eq=False)
class Trial:
    """
    Computes each data set's statistic and P value, which are NaN where the test is refused.

    With `fast`, one bootstrap statistic takes the P value's place. Data set j uses the seed
    ``keys[j]``, so its P value is the one that a call with that seed would give.
    """

    prepared: PreparedTest
    test_options: TestOptions
    fast: bool

    def __call__(self, samples: Samples, keys: Array) -> Array:
        prepared, count = self.prepared, len(keys)
        scheme = prepared.dgp.method.name
        if self.fast and scheme != "score":
            slices = tiles(count, prepared.generator.width)
            return np.concatenate(
                [self._one_replication(samples(part), keys[part.start]) for part in slices]
            )
        small = self.test_options.run.reps * prepared.generator.width <= _MAX_WEIGHTS
        plain = not self.test_options.iterate and not self.test_options.pretest
        if plain and small and prepared.generator.batch_task(prepared.statistic):
            results = self._test_batch(samples, keys)
            if results is not None:
                return results
        return np.array(
            [self._test_single(samples(slice(j, j + 1)), int(keys[j])) for j in range(count)]
        )

    def _one_replication(self, data: Batch, key: int) -> Array:
        """Return each data set's statistic and one bootstrap statistic."""
        dgp_estimator, statistic = self.prepared.dgp_estimator, self.prepared.statistic
        draws = dgp_estimator.inner_sampler.draw(np.random.default_rng([key, 2]), 0, len(data))
        both = statistic(data), statistic(dgp_estimator.fit(data).simulate(draws))
        return self.prepared.scale * np.column_stack(both)

    def _test_batch(self, samples: Samples, keys: Array) -> Array | None:
        """Return the statistics and P values of a whole batch, or None if it has no shortcut."""
        prepared, reps, data = self.prepared, self.test_options.run.reps, samples(slice(len(keys)))
        task = prepared.dgp_estimator.fit(data).batch_task(prepared.statistic)
        if task is None:
            return None
        sampler = prepared.dgp_estimator.inner_sampler.for_reps(reps)
        reps = sampler.total or reps
        observed = prepared.statistic(data)
        draws = np.array([np.concatenate(list(chunks(sampler, int(key), 0, reps))) for key in keys])
        runs = tiles(len(keys), reps * prepared.generator.width, 1 << 17)
        boot = np.concatenate([task(draws[run], run) for run in runs])
        valid = (~np.isnan(boot)).sum(axis=1)
        extreme = pvalues.count_extreme(boot, observed, prepared.alternative, rescaled=True)[0]
        shares = ratio(extreme, valid, (2 * valid >= reps) & ~np.isnan(observed))
        # Ties that are not plainly those of constant weights need the full test.
        assert isinstance(sampler, Weights)
        tied = pvalues.tied(boot, observed, prepared.alternative)
        varying = ~is_constant(sampler.values(draws[tied]))
        for j in np.unique(np.nonzero(tied)[0][varying]):
            shares[j] = self._test_single(samples(slice(j, j + 1)), int(keys[j]))[1]
        return np.column_stack([prepared.scale * observed, shares])

    def _test_single(self, data: Batch, key: int) -> tuple[float, float]:
        """Return the statistic and P value of one data set, by running the full test."""
        prepared = replace(self.prepared, data=data, reference=None, simulated=True)
        run = Run(1 if self.fast else self.test_options.run.reps, key)
        try:
            observed, dgp = prepared.observed, prepared.dgp_estimator.fit(data)
            if not dgp.feasible:
                return observed, 0.0
            prepared = replace(prepared, shortcut=dgp)
            vars(prepared)["observed"] = observed
            test = run_test(prepared, replace(self.test_options, run=run))
        except BootstrapError:
            return np.nan, np.nan
        return observed, test._replications[0] if self.fast else test.pvalue


def ties_count(test: BootstrapTestResults) -> bool:
    """Tell whether ties among a study's pooled statistics are those of a discrete statistic."""
    weighted = test._prepared is not None and isinstance(test._prepared.sampler, Weights)
    return not weighted or bool(test._discrete_ties.any())
