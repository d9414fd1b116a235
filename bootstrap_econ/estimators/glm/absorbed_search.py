"""Newton's method for Poisson regression with fixed effects, whose dummies are never formed."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from bootstrap_econ.estimators.design import Design
from bootstrap_econ.numerics.arrays import Array, sumsq
from bootstrap_econ.numerics.fixed_effects import Absorbed

_MAX_STEPS, _MAX_HALVINGS = 200, 40
# No step raises an index by more than this, and no mean is below the exponential of the second.
_LONGEST_STEP, _LOWEST_INDEX = 5.0, -300.0
# A search ends with a step whose weighted mean square is below this.
_CONVERGED = 1e-15
# Changes in an index that count as none, as nearly none, and as a fall without end.
_STILL, _SETTLED, _FALLING = 1e-6, 1e-4, 0.01


@dataclass(frozen=True, eq=False)
class Point:
    """
    The (k,) coefficients and the (n,) index, effects and offset included, where a search ended.

    `separated` marks the rows, if any, whose means fall to zero as the likelihood rises.
    """

    params: Array
    index: Array
    converged: bool = False
    separated: Array | None = None


@dataclass(frozen=True, eq=False)
class PoissonData:
    """The (n,) outcomes and weights, the (k, n) regressors, and the (d, n) codes of the effects."""

    outcomes: Array
    weights: Array
    exog: Array
    codes: Array

    def balanced(self, index: Array) -> Array:
        """Shift an index by effects, so that each set's means in turn add up to its outcomes."""
        for codes in self.codes:
            highest = np.full(codes.max() + 1, -np.inf)
            np.maximum.at(highest, codes, index)
            index = index - highest[codes]
            means = np.bincount(codes, self.weights * np.exp(index))
            index += np.log(np.bincount(codes, self.weights * self.outcomes) / means)[codes]
        return index

    def linearized(self, index: Array) -> tuple[Design, Array]:
        """Return the design of the working regression at an index, and each row's score."""
        information = self.weights * np.exp(index.clip(_LOWEST_INDEX))
        root = np.sqrt(information)
        effects = Absorbed(self.codes[None], root[None, None])
        within = np.empty(self.exog.shape)
        for row, column in zip(within, self.exog, strict=True):
            # A constant is among the effects, and removing it first preserves precision.
            row[:] = column - column[information.argmax()]
            row -= effects.each[0].projection(root * row) / root
        design = Design(
            within[None], information[None, None], effects=effects, shown=Design(self.exog[None])
        )
        return design, self.weights * self.outcomes - information

    def maximize(self, start: Point, directions: Array, may_separate: bool) -> Point:
        """Maximise the likelihood over the effects, and along (k, r) directions from `start`."""
        point, zero = Point(start.params, self.balanced(start.index)), self.outcomes == 0
        for _ in range(_MAX_STEPS):
            design, score = self.linearized(point.index)
            change, step = _newton_step(design, score, directions)
            if not np.isfinite(step).all():
                break
            # A combination of the columns that lowers some zeros' means, and moves no other mean,
            # proves that the likelihood has no maximum.
            falling = step < -_FALLING
            if may_separate and falling.any() and max(step.max(), -step[~zero].min()) < _STILL:
                return replace(point, separated=falling)
            assert design.weights is not None
            information = design.weights[0, 0]
            settled = not may_separate or np.abs(step).max() < _SETTLED
            if settled and information @ step**2 < _CONVERGED * information.sum():
                return Point(point.params + change, point.index + step, converged=True)
            length = _step_length(step, score, information)
            if not length:
                break
            point = Point(point.params + length * change, point.index + length * step)
        return point


def _newton_step(design: Design, score: Array, directions: Array) -> tuple[Array, Array]:
    """Return the changes in the coefficients and in the index."""
    assert design.root is not None
    assert design.effects is not None
    root = design.root[0, 0]
    columns = directions.T @ design.exog[0]
    lengths = np.sqrt(sumsq(columns * root)).clip(1e-150)
    columns /= lengths[:, None]
    coords = np.linalg.lstsq((columns * root**2) @ columns.T, columns @ score, rcond=None)[0]
    step = coords @ columns + design.effects.each[0].projection(score / root) / root
    return directions @ (coords / lengths), step


def _step_length(step: Array, score: Array, information: Array) -> float:
    """Return a share of the step that does not lower the likelihood, or zero if there is none."""
    length = _LONGEST_STEP / max(float(step.max()), _LONGEST_STEP)
    for _ in range(_MAX_HALVINGS):
        part = length * step
        if score @ part - information @ (np.expm1(part) - part) >= -1e-18 * information.sum():
            return length
        length /= 2
    return 0.0
