"""The DGP of a Box-Cox regression, whose errors must leave outcomes with an inverse transform."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from bootstrap_econ.engine import Draws
from bootstrap_econ.estimators.extremum.data import Data
from bootstrap_econ.estimators.extremum.processes import NewErrors
from bootstrap_econ.numerics.arrays import Array, sumsq
from bootstrap_econ.numerics.boxcox import nonzero_power
from bootstrap_econ.schemes.noise import Uniforms
from bootstrap_econ.schemes.options import Parametric, Residual
from bootstrap_econ.schemes.plan import Plan

_TRUNCATED = 0.01


class AdmissibleErrors(NewErrors):
    """Errors drawn from those that leave an outcome with an inverse transform."""

    def __init__(self, problem: Any, plan: Plan, restricted: bool) -> None:
        design = problem.data.design
        self.normal = isinstance(plan.scheme, Parametric)
        scheme = Residual("none") if self.normal else plan.scheme
        super().__init__(problem, plan, Plan(scheme).noise(design.live, 1), restricted)
        self.sampler = Uniforms(design.length)

    def source(self, data: Data) -> Array:
        if not self.normal:
            return np.sort(super().source(data)[:, 0], axis=1)
        criterion, solution = self.problem.solve(data, self.restricted)
        return np.sqrt(sumsq(criterion.residuals(solution)[0]) / data.design.length)

    def function(self, generator: Any, source: Array) -> _Outcomes:
        data, index = generator
        power = data.truth[:, -1:]
        # The error must lie above this bound if lambda is positive, and otherwise below it.
        bound = -1 / nonzero_power(power) - index
        if self.normal:
            below = special.ndtr(bound / source)
        else:
            pools = np.broadcast_to(source, (len(bound), source.shape[1]))
            below = np.array(list(map(np.searchsorted, pools, bound))) / source.shape[1]
        low, high = np.where(power >= 0, below, 0.0), np.where(power >= 0, 1.0, below)
        return _Outcomes(data, index, source, self.normal, low, high - low)


@dataclass(frozen=True, eq=False)
class _Outcomes:
    """Turns uniforms into outcomes, through each row's admissible range of quantiles."""

    data: Data
    index: Array
    source: Array
    normal: bool
    low: Array
    length: Array

    @property
    def notes(self) -> tuple[str, ...]:
        lost = 1 - float(self.length[0].mean())
        note = (
            f"{lost:.1%} of the errors would give outcomes with no inverse transform, so the DGP "
            "draws only from the others. The model can then be only approximately right."
        )
        return (note,) * (lost > _TRUNCATED)

    def __call__(self, draws: Draws) -> Data:
        shares = self.low + self.length * draws
        if self.normal:
            errors = self.source * special.ndtri(shares)
        else:
            count = self.source.shape[1]
            places = np.nan_to_num(shares * count).astype(np.intp).clip(0, count - 1)
            errors = np.take_along_axis(self.source, places, axis=1)
        power = nonzero_power(self.data.truth[:, -1:])
        endog = np.exp(np.log1p(power * (self.index + errors)) / power)
        return replace(self.data, endog=endog[:, None])
