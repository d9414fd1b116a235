"""Horowitz's smoothed maximum score estimator of a binary response."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from bootstrap_econ.estimators.design import Design
from bootstrap_econ.estimators.extremum.batch import ExtremumBatch
from bootstrap_econ.estimators.extremum.criterion import Differentiable, Expansion, Solution
from bootstrap_econ.estimators.extremum.index import IndexCriterion, IndexModel
from bootstrap_econ.numerics.arrays import Array, member, tiles
from bootstrap_econ.numerics.newton import Evaluation, climb
from bootstrap_econ.numerics.smoothing import step

# The score has many local maxima. It is evaluated at up to _POINTS candidates, whose terms may take
# _STORED elements, and maximised from the best few: more of them in the observed data.
_POINTS, _STORED = 1000, 1 << 22
_CLIMBS, _FIRST_CLIMBS = 2, 20


class MaxScore(IndexModel):
    """
    The coefficients of an index whose normalised regressor is the design's offset.

    Candidates for each resample's maximum lie around the observed one, so that one matrix product
    with the resamples' counts scores them all.
    """

    failure = "a resample with too few rows whose index is within the bandwidth of zero"

    def __init__(self, endog: Array, design: Design, bandwidth: float, start: Array) -> None:
        super().__init__(endog, design)
        self.bandwidth, self.best = bandwidth, -np.inf
        self.data = replace(self.data, true_params=start[None])
        self.unit = np.eye(len(start)) * bandwidth * np.sqrt(design.length / len(start))
        # Candidates lie around the start at several scales, from a fraction of the bandwidth up.
        for scale in (3.0, 1.0, 0.3):
            self._draw_candidates(scale, _FIRST_CLIMBS)
            criterion = self.criterion(self.data)
            solution = criterion.solve(self.unit / np.sqrt(design.length))
            if not solution.failed[0]:
                self.data = replace(self.data, true_params=criterion.params(solution.move))
                self.best = float(solution.value[0])

    def finish(self) -> None:
        """Complete the fit, and place the candidates by its standard errors."""
        self.fit(
            "The smoothed score has no regular maximum: a regressor may separate the outcomes, or "
            "too few rows lie within the bandwidth. Use a larger bandwidth, or fewer regressors."
        )
        self._draw_candidates(2.0, _CLIMBS)

    def _draw_candidates(self, scale: float, climbs: int) -> None:
        design, rng = self.data.design, np.random.default_rng(0)
        count = max(2 * climbs, min(_POINTS, _STORED // design.length))
        # The axes are those of the parameters, so the candidates do not depend on row order.
        root = np.linalg.cholesky((axes := self.to_params @ self.unit) @ axes.T)
        moves = rng.standard_normal((count, len(root))) * rng.uniform(0, 2 * scale, (count, 1))
        self.candidates = self.params + moves @ root.T
        self.scores = np.empty((count, design.length))
        for run in tiles(count, design.length):
            self.scores[run] = step(design.index(self.candidates[run]) / self.bandwidth)[0]
        self.scores *= 2 * self.data.endog[0] - 1
        self.climbs = climbs

    def criterion(self, data: ExtremumBatch) -> SmoothedScore:
        return SmoothedScore(self, data)


class SmoothedScore(IndexCriterion, Differentiable):
    """The sum of the outcomes' signs times a smooth step in the index."""

    def _terms(self, move: Array, members: Any) -> tuple[Array, Array, Array]:
        signs = self.data.weigh(2 * member(self.data.endog, members)[:, 0] - 1, members)
        h = self.model.bandwidth
        level, slope, curvature = step(self.index(move, members) / h)
        return level * signs, slope * signs / h, curvature * signs / -(h**2)

    def evaluate(self, move: Array, members: Any) -> Evaluation:
        level, slope, curvature = self._terms(move, members)
        return level.sum(axis=1), self.cross(slope, members), self.gram(curvature, members)

    def solve(self, axes: Array, steps: int | None = None) -> Solution:
        model, data = self.model, self.data
        totals = data.counts(model.scores.shape[1]) @ model.scores.T
        best = np.argsort(-totals, axis=1)[:, : model.climbs]
        starts = (model.candidates[best] - data.true_params[:, None]) @ np.linalg.inv(
            model.to_params @ axes
        ).T
        starts = np.concatenate([0 * starts[:, :1], starts], axis=1)
        size, count, order = starts.shape
        point, value, failed = climb(
            lambda point, members: self.along(axes, point, members // count),
            starts.reshape(-1, order),
            self.tolerance,
        )
        # A search that ends on a plateau, where no row is within the bandwidth, has no maximum.
        maxima = np.where(failed, -np.inf, value).reshape(size, count)
        chosen = maxima.argmax(axis=1) + count * np.arange(size)
        return Solution(point[chosen] @ axes.T, value[chosen], failed[chosen], axes)

    def expand(self, solution: Solution) -> Expansion:
        _, slope, curvature = self._terms(solution.move, slice(None))
        return self.expansion(
            solution, self.gram(curvature), lambda: self.columns * slope[:, None], None
        )
