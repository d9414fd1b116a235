"""The statistic and the DGP of several independent samples. A batch is a `Bundle` of theirs."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from bootstrap_econ.engine.run import Bundle, Sampler
from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.estimators.base import DGP, DGPEstimator, Statistic
from bootstrap_econ.inputs import cells
from bootstrap_econ.inputs.functions import UserFunction
from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.numerics.partition import Partition
from bootstrap_econ.plain_data.data import DataStatistic, Resamples, Table, checked_function


class SamplesStatistic(Statistic):
    """The user's statistic, which takes one argument for each sample."""

    failure = DataStatistic.failure

    def __init__(
        self, name: str, function: Callable[..., Any], tables: Sequence[Table], vectorized: bool
    ) -> None:
        self.tables = tables
        own = checked_function(name, function, tables, vectorized)

        def unpacked(samples: Bundle) -> Any:
            return own(*samples.parts)

        unpacked.__name__ = getattr(function, "__name__", name)
        whole = Bundle(tuple(table.whole for table in tables))
        observed = self._stack(whole) if vectorized else next(self._each(whole))
        try:
            self.function = UserFunction(name, unpacked, observed, vectorized)
        except BootstrapError as error:
            hints = (cells.text_hint(table.table, f"data[{j}]") for j, table in enumerate(tables))
            call = f" As data is a tuple, it is given {len(tables)} samples, one in each argument."
            raise BootstrapError(f"{error}{next(filter(None, hints), call)}") from error.__cause__

    @property
    def max_batch(self) -> int:
        return super().max_batch if self.function.vectorized else 128

    def _stack(self, batch: Bundle) -> Bundle:
        return Bundle(tuple(map(Table.stack, self.tables, batch.parts)))

    def _each(self, batch: Bundle) -> Any:
        return map(Bundle, zip(*map(Table.each, self.tables, batch.parts), strict=True))

    def __call__(self, batch: Bundle) -> Array:
        if self.function.vectorized:
            return self.function.batch(self._stack(batch))
        return self.function.each(self._each(batch), len(batch))

    def deletions(self, groups: Sequence[Partition | None]) -> list[Array]:
        """Return each sample's jackknife values, for which the other samples stay whole."""
        width = sum(table.table.size for table in self.tables)
        values = []
        for own, own_groups in zip(self.tables, groups, strict=True):
            batches = (
                Bundle(
                    tuple(batch if table is own else _copies(table, batch) for table in self.tables)
                )
                for batch in own.deletions(own_groups, width - own.table.size)
            )
            values.append(np.concatenate([self(batch) for batch in batches]))
        return values


def _copies(table: Table, batch: Resamples) -> Resamples:
    """Return the whole table, once for each member of the batch."""
    return Resamples(np.broadcast_to(np.arange(table.nobs), (len(batch), table.nobs)))


def pooled_deletions(deletions: Sequence[Array]) -> Array:
    """
    Pool the samples' jackknife values so that the one-sample formula gives BCa's acceleration.

    Those of a sample of n are centred at their own mean, and multiplied by (n - 1) / n (Efron and
    Tibshirani, 1993, equation 15.36).
    """
    # Subtracting the first value leaves exact zeros where all the values are equal.
    changes = [values - values[0] for values in deletions]
    return np.concatenate([(1 - 1 / len(own)) * (own - own.mean(axis=0)) for own in changes])


class _IndependentSampler(Sampler):
    """Gives each sample a random stream of its own."""

    def __init__(self, samplers: Sequence[Sampler]) -> None:
        self.samplers = samplers
        self.nbytes = sum(sampler.nbytes for sampler in samplers)

    def draw(self, rng: np.random.Generator, first: int, count: int) -> Bundle:
        streams = zip(self.samplers, rng.spawn(len(self.samplers)), strict=True)
        return Bundle(tuple(sampler.draw(stream, first, count) for sampler, stream in streams))


class IndependentDGPEstimator(DGPEstimator):
    """Estimate each sample's DGP from that sample alone."""

    restricted = False

    def __init__(self, parts: Sequence[DGPEstimator]) -> None:
        self.parts = parts
        self.sampler = _IndependentSampler([part.sampler for part in parts])

    def fit(self, data: Bundle) -> DGP:
        pairs = zip(self.parts, data.parts, strict=True)
        return _IndependentDGP([part.fit(sample) for part, sample in pairs])


class _IndependentDGP(DGP):
    def __init__(self, parts: Sequence[DGP]) -> None:
        self.parts = parts
        self.width = sum(part.width for part in parts)

    def simulate(self, draws: Bundle) -> Any:
        pairs = zip(self.parts, draws.parts, strict=True)
        return Bundle(tuple(part.simulate(own) for part, own in pairs))
