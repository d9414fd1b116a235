"""The replications of a statistic of plain data, and the second passes that intervals need."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bootstrap_econ.engine.run import Bundle, Run
from bootstrap_econ.estimators.base import Statistic
from bootstrap_econ.inference.estimation import Estimation
from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.plain_data.data import DataStatistic, Table
from bootstrap_econ.plain_data.dgp import make_dgp_estimator
from bootstrap_econ.plain_data.independent import (
    IndependentDGPEstimator,
    SamplesStatistic,
    pooled_deletions,
)
from bootstrap_econ.schemes.plan import Plan

UserStatistic = DataStatistic | SamplesStatistic


@dataclass(frozen=True)
class _WithStandardErrors(Statistic):
    statistic: UserStatistic
    error: UserStatistic

    @property
    def max_batch(self) -> int:
        return self.statistic.max_batch

    def __call__(self, batch: Any) -> Array:
        return np.stack([self.statistic(batch), self.error(batch)], axis=1)


class DataEstimation(Estimation):
    """The bootstrap of one sample of plain data, or of several independent ones."""

    statistic: UserStatistic

    def __init__(
        self,
        tables: Sequence[Table],
        plans: Sequence[Plan],
        statistic: UserStatistic,
        error: UserStatistic | None,
        run: Run,
        inner_reps: int,
    ) -> None:
        parts = list(map(make_dgp_estimator, tables, plans))
        groups = [plan.deletion_groups(own.nobs) for own, plan in zip(tables, plans, strict=True)]
        several = len(tables) > 1
        dgp_estimator = IndependentDGPEstimator(parts) if several else parts[0]
        whole = Bundle(tuple(table.whole for table in tables)) if several else tables[0].whole
        # The plan is asked only whether it allows an inner bootstrap, which every sample's must.
        plan = min(plans, key=lambda own: own.can_iterate)
        super().__init__(plan, dgp_estimator, dgp_estimator.fit(whole), statistic, run, inner_reps)
        self.error = error
        self.groups: Any = groups if isinstance(statistic, SamplesStatistic) else groups[0]

    @property
    def has_errors(self) -> bool:
        return self.error is not None

    def errors(self) -> tuple[Array, Array] | None:
        if self.error is None:
            return None
        task = self.dgp.task(_WithStandardErrors(self.statistic, self.error))
        return self.error.function.observed, self.replicate(task)

    def deletions(self) -> Array:
        if isinstance(self.statistic, SamplesStatistic):
            return pooled_deletions(self.statistic.deletions(self.groups))
        return self.statistic.deletions(self.groups)

    def may_be_tied(self, estimate: float) -> bool:
        statistic = self.statistic
        tables = statistic.tables if isinstance(statistic, SamplesStatistic) else [statistic.data]
        frames = (
            pd.DataFrame(own.table if own.labelled else own.table.reshape(own.nobs, -1))
            for own in tables
        )
        columns = [column for frame in frames for _, column in frame.items()]
        # An extreme value of continuous data is the value of exactly one row.
        if rows := max(int(column.isin([estimate]).sum()) for column in columns):
            return rows > 1
        return any(2 * column.map(str).nunique() <= len(column) for column in columns)
