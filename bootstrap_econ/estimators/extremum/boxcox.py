"""
A normal regression of the Box-Cox transform of a positive variable, and its DGP.

The DGP draws only errors for which the transform can be inverted.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from bootstrap_econ.engine.run import Draws
from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.estimators.base import POSITIVE_OUTCOMES
from bootstrap_econ.estimators.design import Design
from bootstrap_econ.estimators.extremum.batch import ExtremumBatch
from bootstrap_econ.estimators.extremum.criterion import Expansion, Solution, WithResiduals
from bootstrap_econ.estimators.extremum.dgp import NewErrors
from bootstrap_econ.estimators.extremum.index import IndexCriterion, IndexModel, border
from bootstrap_econ.numerics.arrays import Array, member, mul, sumsq, swap, tiled
from bootstrap_econ.numerics.boxcox import nonzero_power, transform
from bootstrap_econ.numerics.linalg import invert
from bootstrap_econ.numerics.newton import Evaluation, climb
from bootstrap_econ.numerics.span import Span
from bootstrap_econ.schemes.noise import Uniforms
from bootstrap_econ.schemes.options import Parametric, Residual
from bootstrap_econ.schemes.plan import Plan

# A vector lies in a span if its residuals keep less than this share of its sum of squares.
_COLLINEAR = 1e-22
# The transformed data must vary by this share of their size, or rounding would swamp them.
_MIN_VARIATION = 1e-7
# A note is added when more than this share of the errors is inadmissible.
_MAX_TRUNCATED = 0.01


class BoxCox(IndexModel):
    """
    A Box-Cox regression, with the variance concentrated out.

    The parameters are the coefficients and then lambda.
    """

    outcome_range = POSITIVE_OUTCOMES

    def __init__(self, endog: Array, design: Design, steps: int | None) -> None:
        super().__init__(endog, design, 1)
        self.steps = steps
        start = np.append(self.least_squares(np.log(endog)), 0.0)
        self.data = replace(self.data, true_params=start[None])
        advice = "If its values are far from one, divide it by its mean."
        self.fit(f"The Box-Cox likelihood has no maximum in lambda for this variable. {advice}")
        values = special.boxcox(endog, self.params[-1])
        if values.std() < _MIN_VARIATION * np.abs(values).max():
            raise BootstrapError(
                f"With lambda = {self.params[-1]:.3g}, the transformed dependent variable is "
                f"constant to rounding error. {advice}"
            )

    def criterion(self, data: ExtremumBatch) -> BoxCoxLikelihood:
        return BoxCoxLikelihood(self, data)

    def dgp_estimator(self, null_model: Any, plan: Plan, restricted: bool) -> NewErrors | None:
        if not isinstance(plan.scheme, Parametric | Residual):
            return None
        return AdmissibleErrors(null_model, plan, restricted)


class BoxCoxLikelihood(IndexCriterion, WithResiduals):
    """For a given lambda the coefficients come from least squares, so the search is in lambda."""

    # The search has the exact curvature, so its last step squares the error.
    tolerance = 1e-6

    def __init__(self, model: BoxCox, data: ExtremumBatch) -> None:
        super().__init__(model, data)
        self.logs = np.log(data.endog[:, 0])

    def _span(self, directions: Array) -> Span:
        """Return the span of the weighted regressors along (k, r) directions of the coordinates."""
        return Span.along(self.data.design.scale(self.columns), directions)

    def _split(self, axes: Array) -> tuple[Span, Array | None]:
        """Return the span of the axes that hold lambda fixed, and the axis that moves it by one."""
        if sumsq(axes[-1]) <= 1e-18 * sumsq(self.model.unit[-1]):
            return self._span(axes[:-1]), None
        rotation = np.linalg.qr(axes[-1:].T, mode="complete")[0]
        span, lambda_axis = self._span((axes @ rotation[:, 1:])[:-1]), axes @ rotation[:, 0]
        # Make the axis of lambda orthogonal to the others.
        fixed_axes = np.linalg.qr((axes @ rotation[:, 1:])[:-1])[0]
        rest = lambda_axis[:-1] - fixed_axes @ (fixed_axes.T @ lambda_axis[:-1])
        rest = rest * (rest @ rest > 1e-16 * (lambda_axis[:-1] @ lambda_axis[:-1]))
        return span, np.append(rest, lambda_axis[-1]) / lambda_axis[-1]

    def solve(self, axes: Array, steps: int | None = None) -> Solution:
        data, design, size = self.data, self.data.design, len(self.data)
        span, lambda_axis = self._split(axes)
        drift = np.zeros(self.k) if lambda_axis is None else lambda_axis[:-1]
        # What the free coefficients cannot match: a constant, the true index, and its drift with
        # lambda.
        fixed = [np.ones((1, design.length)), self.origin, drift @ self.columns]
        fixed = [self._outside(span, design.scale(values[:, None])) for values in fixed]
        logs = self.logs
        if not any(values.any() for values in fixed):
            # The units of y then do not matter, and in those of its geometric mean no digits are
            # lost.
            logs = logs - (data.weigh(logs).sum(axis=1) / data.total)[:, None]
        profile = _Profile(data, span, logs, fixed[1], fixed[2])
        shift = np.zeros((size, 1))
        if lambda_axis is None:
            value = profile(shift, np.arange(size))[0]
            failed = ~np.isfinite(value)
        else:
            # The estimates with and without the null have much the same lambda.
            for earlier in data.solved.values() if steps is None else ():
                shift = earlier.move[:, -1:] / profile.unit
            shift, value, failed = climb(profile, shift, self.tolerance, steps)
        shift = shift * profile.unit
        move = shift * np.append(drift, 1.0)
        resid = self._resid(move)
        move[:, :-1] += span.params(span.coords(design.scale(resid)))[:, 0]
        value = (
            value - data.weigh(self.logs).sum(axis=1) - data.total / 2 * np.log(2 * np.pi * np.e)
        )
        failed = (
            failed | ((~span.kept).sum(axis=1) != self.lacking) | ~np.isfinite(move).all(axis=1)
        )
        return Solution(np.where(failed[:, None], 0.0, move), value, failed, axes)

    def _outside(self, span: Span, values: Array) -> Array:
        resid = span.resid(values)
        return resid * (sumsq(resid) > _COLLINEAR * sumsq(values))[:, :, None]

    def expand(self, solution: Solution) -> Expansion:
        data, design, span = self.data, self.data.design, self._span(np.eye(self.k))
        terms = transform(self.logs, self.params(solution.move)[:, -1:]).swapaxes(0, 1)
        terms[:, 0] -= self.index(solution.move)
        terms = design.scale(terms)
        # The last coordinate moves the coefficients along with lambda, so as to keep the fit.
        follow = span.coords(terms[:, 1:2])
        resid, slope = terms[:, 0], terms[:, 1] - span.expand(follow)[:, 0]
        variance = (sumsq(resid) / data.total)[:, None]
        gradient = np.column_stack(
            [-span.coords(resid[:, None])[:, 0], np.einsum("bn,bn->b", slope, resid)]
        )
        corner = sumsq(slope) + np.einsum("bn,bn->b", resid, terms[:, 2])
        curvature = border(np.eye(self.k), 0 * gradient[:, :-1], corner)
        curvature -= 2 * gradient[:, :, None] * gradient[:, None] / sumsq(resid)[:, None, None]
        axes = border(span.to_params, 0 * gradient[:, :-1], np.ones(len(gradient)))
        axes[:, :-1, -1] = span.params(follow)[:, 0]

        def scores() -> Array:
            rows = np.concatenate(
                [span.basis() * resid[:, None], -(slope * resid)[:, None]], axis=1
            )
            variance_score = resid**2 / variance - data.weigh(np.ones(resid.shape))
            rows += (gradient / data.total[:, None])[:, :, None] * variance_score[:, None]
            rows /= variance[:, None]
            rows[:, -1] += data.weigh(self.logs)
            return rows

        inverse = invert(curvature / variance[:, None])
        return Expansion(
            self.model.to_params @ axes,
            inverse,
            scores,
            design,
            solution.axes.shape[1],
            inverse,
            lacking=self.lacking,
        )

    def residuals(self, solution: Solution) -> tuple[Array, Span]:
        return self._resid(solution.move), self._split(solution.axes)[0]

    def _resid(self, move: Array) -> Array:
        power = nonzero_power(self.params(move)[:, -1:])
        return (np.expm1(power * self.logs) / power - self.index(move))[:, None]

    def generator(self, solution: Solution) -> tuple[ExtremumBatch, Array]:  # type: ignore[override]
        return replace(self.data, true_params=self.params(solution.move)), self.index(solution.move)


class _Profile:
    """The concentrated log-likelihood of a change in lambda, in approximate standard errors."""

    def __init__(
        self, data: ExtremumBatch, span: Span, logs: Array, offset: Array, drift: Array
    ) -> None:
        self.data, self.logs, self.offset, self.drift = data, logs, offset, drift
        self.basis = span.basis()
        self.jacobian = data.weigh(logs).sum(axis=1)
        self.shifted = bool(offset.any() or drift.any())
        self.unit = 1 / np.sqrt(sumsq(logs - logs.mean(axis=1, keepdims=True)))[:, None]

    def __call__(self, point: Array, members: Array) -> Evaluation:
        return tiled(self._evaluate, point, members, self.logs.shape[1], 10_000)

    def _evaluate(self, point: Array, members: Array) -> Evaluation:
        data, basis, unit = self.data, member(self.basis, members), member(self.unit, members)
        power = member(data.true_params, members)[:, -1:] + point * unit
        terms = transform(member(self.logs, members), power)
        if data.design.root is not None:
            terms *= member(data.design.root, members)[:, 0]
        if self.shifted:
            drift = member(self.drift, members)[:, 0]
            terms[0] -= member(self.offset, members)[:, 0] + point * unit * drift
            terms[1] -= drift
        coords = terms[:2, :, None] @ swap(basis) if len(basis) > 1 else terms[:2] @ basis[0].T
        coords = coords.reshape(2, len(point), 1, -1)
        resid = terms[0]
        resid -= mul(coords[0], basis)[:, 0]
        total, jacobian = member(data.total, members), member(self.jacobian, members)
        ssr, first, second = np.einsum("bn,jbn->jb", resid, terms)
        first, second = first / ssr, second / ssr
        slope_ss = (sumsq(terms[1]) - sumsq(coords[1, :, 0])) / ssr
        value = power[:, 0] * jacobian - total / 2 * np.log(ssr / total)
        gradient, curvature = jacobian - total * first, total * (slope_ss + second - 2 * first**2)
        return value, gradient[:, None] * unit, (curvature[:, None] * unit**2)[:, None]


class AdmissibleErrors(NewErrors):
    """Draws errors only from those for which the Box-Cox transform can be inverted."""

    def __init__(self, null_model: Any, plan: Plan, restricted: bool) -> None:
        design = null_model.data.design
        self.normal = isinstance(plan.scheme, Parametric)
        scheme = Residual("none") if self.normal else plan.scheme
        super().__init__(
            null_model, plan, Plan(scheme).noise(design.positive_weight, 1), restricted
        )
        self.sampler = Uniforms(design.length)

    def source(self, data: ExtremumBatch) -> Array:
        if not self.normal:
            return np.sort(super().source(data)[:, 0], axis=1)
        criterion, solution = self.null_model.solve(data, self.restricted)
        return np.sqrt(sumsq(criterion.residuals(solution)[0]) / data.design.length)

    def function(self, generator: Any, source: Array) -> _Outcomes:
        data, index = generator
        power = data.true_params[:, -1:]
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

    data: ExtremumBatch
    index: Array
    source: Array
    normal: bool
    low: Array
    length: Array

    @property
    def notes(self) -> tuple[str, ...]:
        truncated = 1 - float(self.length[0].mean())
        note = (
            f"{truncated:.1%} of the errors would give outcomes with no inverse transform, so "
            "the DGP draws only from the others. The model can then be only approximately right."
        )
        return (note,) if truncated > _MAX_TRUNCATED else ()

    def __call__(self, draws: Draws) -> ExtremumBatch:
        quantiles = self.low + self.length * draws
        if self.normal:
            errors = self.source * special.ndtri(quantiles)
        else:
            count = self.source.shape[1]
            places = np.nan_to_num(quantiles * count).astype(np.intp).clip(0, count - 1)
            errors = np.take_along_axis(self.source, places, axis=1)
        power = nonzero_power(self.data.true_params[:, -1:])
        endog = np.exp(np.log1p(power * (self.index + errors)) / power)
        return replace(self.data, endog=endog[:, None])
