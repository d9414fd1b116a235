"""Batches of data for the models that maximise a criterion."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from bootstrap_econ.estimators.base import Sample
from bootstrap_econ.estimators.design import Design
from bootstrap_econ.numerics.arrays import Array, count_rows, gather, member
from bootstrap_econ.numerics.gaps import Gaps
from bootstrap_econ.schemes.rows import RowSampler


@dataclass(frozen=True, eq=False)
class ExtremumBatch:
    """
    A batch of data sets for an extremum estimator.

    Attributes
    ----------
    design : Design
    true_params : ndarray (1 or B, p)
        The parameters that generated them, where every search starts.
    endog : ndarray (1 or B, m, n)
    rows : ndarray (B, n) or None
        Which observed rows were drawn, if any were.
    solved : dict
        A cache of the solutions already found for these data.
    gaps : dict
        A cache of what these data cannot estimate, by model.
    """

    design: Design
    true_params: Array
    endog: Array
    rows: Array | None = None
    solved: dict[Any, Any] = field(default_factory=dict, init=False)
    gaps: dict[Any, Gaps | None] = field(default_factory=dict, init=False)

    def __len__(self) -> int:
        return max(len(self.endog), len(self.true_params), len(self.design.exog))

    def sample(self, index: int) -> Sample:
        """Return one data set."""
        return self.design.sample(index, member(self.endog, index))

    def recast(self, own: Any, true_params: Array, endog: Array | None = None) -> ExtremumBatch:
        """Return the same data sets, to be tested against other true parameters."""
        design = self.design if own is None else own.design.adopt(self.design)
        values = self.endog if endog is None else endog[:, None]
        return replace(self, design=design, true_params=true_params, endog=values)

    @property
    def weights(self) -> Array | None:
        """The design's `row_weights`."""
        return self.design.row_weights

    @cached_property
    def total(self) -> Array:
        """The (1 or B,) sums of the weights."""
        return self.design.nobs if self.weights is None else self.weights.sum(axis=1)

    def weigh(self, values: Array, members: Any = slice(None)) -> Array:
        """Multiply the (b, n) values of some data sets by their rows' weights."""
        return values if self.weights is None else values * member(self.weights, members)

    def counts(self, nobs: int) -> Array:
        """Return the (1 or B, nobs) total weight of each observed row in each data set."""
        if self.rows is None:
            return np.ones((1, nobs)) if self.weights is None else self.weights
        return count_rows(self.rows, nobs, self.weigh(np.ones(self.rows.shape)))

    def resample(self, sampler: RowSampler, draws: Array) -> ExtremumBatch:
        """Return the data sets that the draws select."""
        design, rows = self.design.resample(sampler, draws)
        sources = rows if self.rows is None else gather(self.rows[:, None], rows)[:, 0]
        return replace(self, design=design, endog=gather(self.endog, rows), rows=sources)
