"""Systems of linear equations: seemingly unrelated regressions, 3SLS and FIML."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.estimators.design import Design
from bootstrap_econ.estimators.extremum.batch import ExtremumBatch
from bootstrap_econ.estimators.extremum.criterion import (
    Differentiable,
    Expansion,
    Model,
    Solution,
    WithResiduals,
)
from bootstrap_econ.estimators.extremum.dgp import NewErrors, Rank
from bootstrap_econ.estimators.linear.lags import Lags
from bootstrap_econ.numerics.arrays import Array, member, mul, outer_sum, sumsq, swap
from bootstrap_econ.numerics.gaps import Gaps
from bootstrap_econ.numerics.linalg import invert
from bootstrap_econ.numerics.newton import Evaluation, climb
from bootstrap_econ.numerics.recursion import Recursion, modulus
from bootstrap_econ.numerics.span import factorize
from bootstrap_econ.schemes.plan import Plan

_MAX_ROUNDS = 1000
# Iteration stops when a round moves the estimates by less than this many standard errors.
_TOLERANCE = 1e-8


class System(Model):
    """
    Equations in the variables [endogenous; predetermined].

    Equation e explains variable ``dependent[e]``, and parameter j multiplies variable
    ``columns[j]`` in equation ``equations[j]``. `rule` is "gls", "iterated" or "fiml".
    """

    failure = "a singular covariance of the equations' errors, or estimates that did not converge"
    takes_weights = True

    def __init__(
        self,
        endog: Array,
        design: Design,
        dependent: Array,
        equations: Array,
        columns: Array,
        rule: str,
        lags: Lags | None,
    ) -> None:
        self.dependent = dependent
        self.equations = equations
        self.columns = columns
        self.lags = lags
        self.simultaneous = bool((columns < len(endog)).any())
        #: Iterated seemingly unrelated regressions maximise the likelihood.
        self.rule = "fiml" if rule == "iterated" and not self.simultaneous else rule
        self.instruments = factorize(design.exog[0])[0] if self.simultaneous else None
        #: The (m, p) table of which equation has each parameter.
        self.owners = (np.arange(len(dependent))[:, None] == equations) * 1.0
        variables = np.vstack([endog, design.exog[0]])
        start, self.scales = np.zeros(len(columns)), np.ones(len(dependent))
        self.to_params = np.zeros((len(columns),) * 2)
        for equation, in_equation in enumerate(self.owners > 0):
            regressors, values = variables[columns[in_equation]], endog[dependent[equation]]
            span, null_space = factorize(regressors)
            if null_space.size:
                raise BootstrapError(f"Equation {equation + 1} has collinear regressors. Drop one.")
            if self.instruments is not None:
                correlations = np.linalg.svd(
                    self.instruments.coords(span.basis())[0], compute_uv=False
                )
                if (correlations > 1e-8).sum() < span.width:
                    raise BootstrapError(
                        f"Equation {equation + 1} is not identified: it needs as many excluded "
                        "instruments as it has endogenous regressors. Add some as instrument=."
                    )
            start[in_equation] = span.params(span.coords(values[None, None]))[0, 0]
            self.scales[equation] = np.sqrt(
                np.mean((values - start[in_equation] @ regressors) ** 2)
            )
            if self.scales[equation] <= 1e-11 * np.abs(values).max():
                raise BootstrapError(
                    f"Equation {equation + 1} is a perfect fit. Leave identities out, and name "
                    "their variables in endog and instrument."
                )
            self.to_params[np.ix_(in_equation, in_equation)] = (
                span.to_params[0] * self.scales[equation]
            )
        self.data = ExtremumBatch(design, start[None], endog[None])
        self.fit(
            "The system cannot be estimated: its equations' errors are collinear, as when shares "
            "add up to one, or the iteration did not converge. Drop a redundant equation."
        )

    @property
    def llf(self) -> float:
        """The normal log-likelihood of the endogenous variables, NaN if they obey an identity."""
        criterion = self.criterion(self.data)
        resid = criterion.residuals(self.at_estimates())[0][0]
        if factorize(resid)[1].size:
            return np.nan
        order, nobs = resid.shape
        return (
            -nobs
            / 2
            * (np.linalg.slogdet(resid @ resid.T / nobs)[1] + order * np.log(2 * np.pi * np.e))
        )

    def criterion(self, data: ExtremumBatch) -> SystemCriterion:
        return SystemCriterion(self, data)

    def dgp_estimator(self, null_model: Any, plan: Plan, restricted: bool) -> NewErrors | None:
        if not plan.recursive:
            return None
        noise = plan.noise(self.data.design.positive_weight, self.data.endog.shape[1])
        return _RecursiveErrors(null_model, plan, noise, restricted)


class SystemCriterion(Differentiable, WithResiduals):
    """
    A system's criterion, from cross-products of the regressors and the true errors.

    A solution's state is the inverse error covariance that weighted its equations.
    """

    def __init__(self, model: System, data: ExtremumBatch) -> None:
        super().__init__(model, data)
        design, self.m = data.design, len(model.dependent)
        exog = np.broadcast_to(design.exog, (len(data), *design.exog.shape[1:]))
        endog = np.broadcast_to(data.endog, (len(data), *data.endog.shape[1:]))
        regressors = np.concatenate([endog, exog], axis=1)[:, model.columns]
        resid = endog[:, model.dependent] - (model.owners * data.true_params[:, None]) @ regressors
        regressors = (model.to_params / model.scales[model.equations]).T @ regressors
        self.stack = design.scale(np.concatenate([resid / model.scales[:, None], regressors], 1))
        self.whole = self.explained = outer_sum(self.stack)
        self.span: Any = model.instruments
        if self.span is not None:
            if design.exog is not model.data.design.exog or design.root is not None:
                self.span = self.span.follow(design.scale(design.exog))
            self.coords = self.span.coords(self.stack)
            self.explained = outer_sum(self.coords)

    def find_gaps(self) -> Gaps | None:
        gram = self._curvature(np.eye(self.m)[None], self.whole[:, self.m :, self.m :])
        return Gaps.of(gram, self.model.to_params)

    def _loading(self, move: Array) -> Array:
        """Return the (b, m, m + p) matrices that turn the stack into residuals."""
        identity = np.broadcast_to(np.eye(self.m), (len(move), self.m, self.m))
        return np.concatenate([identity, -self.model.owners * move[:, None]], axis=2)

    def _precision(self, move: Array) -> Array:
        loading = self._loading(move)
        return invert(loading @ self.whole @ swap(loading) / self.data.total[:, None, None])

    def _curvature(self, precision: Array, moments: Array) -> Array:
        places = self.model.equations
        return precision[:, places[:, None], places] * moments

    def _weighted(self, precision: Array, axes: Array) -> Array:
        """Return the generalised least squares estimates along some axes, as moves."""
        m, moments = self.m, self.explained
        curvature = axes.T @ self.filled(self._curvature(precision, moments[:, m:, m:])) @ axes
        gradient = (precision @ moments[:, :m, m:] * self.model.owners).sum(axis=1) @ axes
        return (gradient[:, None] @ invert(curvature))[:, 0] @ axes.T

    def _determinant(self, move: Array, moments: Array) -> Evaluation:
        """Differentiate minus half the log determinant of the residuals' `moments`."""
        m, places, loading = self.m, self.model.equations, self._loading(move)
        products = loading @ moments
        resid_moments = products @ swap(loading)
        precision = invert(resid_moments)
        slopes = precision @ products[:, :, m:]
        partialled, crossed = (
            moments[:, m:, m:] - swap(products[:, :, m:]) @ slopes,
            slopes[:, places],
        )
        curvature = self._curvature(precision, partialled) - crossed * swap(crossed)
        return -np.linalg.slogdet(resid_moments)[1] / 2, np.einsum("bjj->bj", crossed), curvature

    def evaluate(self, move: Array, members: Array) -> Evaluation:
        # Concentrating out the unrestricted reduced form leaves a ratio of determinants, which is
        # the likelihood of a complete system and of a part of one alike.
        terms = self._determinant(move, self.whole[members])
        if self.span is not None:
            others = self._determinant(move, self.whole[members] - self.explained[members])
            terms = terms[0] - others[0], terms[1] - others[1], terms[2] - others[2]
        total = member(self.data.total, members)
        return total * terms[0], total[:, None] * terms[1], total[:, None, None] * terms[2]

    def solve(self, axes: Array, steps: int | None = None) -> Solution:
        rule, order = self.model.rule, len(axes)
        move = self._weighted(np.eye(self.m)[None], np.eye(order))
        # Under a null, the covariance is estimated once more, from restricted residuals.
        rounds = _MAX_ROUNDS if rule == "iterated" else 1 + (axes.shape[1] < order)
        lengths = np.linalg.inv(self.model.unit).T
        for _ in range(rounds):
            precision, last = self._precision(move), move
            move = self._weighted(precision, axes)
            unconverged = sumsq((move - last) @ lengths) > _TOLERANCE**2
            if not unconverged.any():
                break
        failed = ~np.isfinite(move).all(axis=1) | unconverged & (rule == "iterated")
        move, value = np.nan_to_num(move), np.zeros(len(move))
        if rule == "fiml":
            start = move @ np.linalg.pinv(axes).T
            point, value, failed = climb(lambda *at: self.along(axes, *at), start, self.tolerance)
            move = point @ axes.T
            precision = self._precision(move)
        return Solution(move, value, failed, axes, precision)

    def _purged(self, values: Array, move: Array) -> Array:
        """Regress values on instruments and residuals, and return the instruments' coordinates."""
        resid = self._loading(move) @ self.stack
        inside = self.span.coords(resid)
        outside = resid - self.span.expand(inside)
        slopes = values @ swap(outside) @ np.nan_to_num(invert(outer_sum(outside)))
        return self.span.coords(values) - slopes @ inside

    def expand(self, solution: Solution) -> Expansion:
        m, move = self.m, solution.move
        precision = self._precision(move) if solution.state is None else solution.state
        moments, coords = self.explained[:, m:, m:], None
        if self.span is not None:
            full = self.model.rule == "fiml"
            coords = self._purged(self.stack[:, m:], move) if full else self.coords[:, m:]
            moments = outer_sum(coords)

        def scores() -> Array:
            regressors = self.stack[:, m:] if coords is None else self.span.expand(coords)
            return (
                regressors * (precision @ self._loading(move) @ self.stack)[:, self.model.equations]
            )

        expansion = self.expansion(solution, self._curvature(precision, moments), scores)
        return replace(expansion, used=round(expansion.used / m), lacking=expansion.lacking // m)

    def _reduced_form(self, move: Array) -> Array:
        """Return the (B, g, l) coefficients of the endogenous variables on the predetermined."""
        model, data = self.model, self.data
        if self.span is not None:
            # With the residuals among the regressors, these obey the structural equations exactly.
            return self.span.params(self._purged(data.endog, move))
        g, l = data.endog.shape[1], data.design.exog.shape[1]  # noqa: E741
        coefficients = np.zeros((len(move), g, l))
        coefficients[:, model.dependent[model.equations], model.columns - g] = self.params(move)
        return coefficients

    def residuals(self, solution: Solution) -> tuple[Array, Rank]:
        fitted = mul(self._reduced_form(solution.move), self.data.design.exog)
        return self.data.endog - fitted, Rank(np.array([solution.axes.shape[1] / self.m]))

    def generator(self, solution: Solution) -> _Static:
        data = replace(self.data, true_params=self.params(solution.move))
        return _Static(data, self._reduced_form(solution.move))


@dataclass(frozen=True, eq=False)
class _Static:
    """Adds errors to the reduced form, with all its regressors fixed."""

    data: ExtremumBatch
    coefficients: Array

    def __call__(self, errors: Array) -> ExtremumBatch:
        return replace(self.data, endog=mul(self.coefficients, self.data.design.exog) + errors)


class _RecursiveErrors(NewErrors):
    def function(self, generator: _Static, source: Any) -> Any:
        return super().function(_Dynamic(generator, self.null_model.model), source)


class _Dynamic:
    """Runs the reduced form forward from the observed starting values."""

    def __init__(self, static: _Static, model: System) -> None:
        assert model.lags is not None
        self.data, self.lags, self.exog = static.data, model.lags, model.data.design.exog[0]
        self.drive = static.coefficients @ self.lags.static(self.exog)
        dynamics = self.lags.coefficients(static.coefficients.reshape(len(self.drive), -1))
        self.recursion = Recursion(np.nan_to_num(dynamics))
        root = float(modulus(dynamics[:1])[0])
        note = (
            f"The DGP is not stationary: its largest root has modulus {root:.3f}. The bootstrap "
            "may then be unreliable. Difference the series, or pass recursive=False."
        )
        self.notes = (note,) if root >= 1 else ()

    def __call__(self, errors: Array) -> ExtremumBatch:
        series = self.recursion(self.lags.history[None], self.drive + errors)
        design = replace(self.data.design, exog=self.lags.fill(self.exog, series))
        return replace(self.data, design=design, endog=series[:, :, self.lags.longest :])
