"""The bootstrap distribution of a fit's parameters, or of a function of them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bootstrap_econ import arguments, engine
from bootstrap_econ.engine import Draws, Run, Task
from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.estimators.base import Estimates, Statistic
from bootstrap_econ.estimators.covariance import Covariance
from bootstrap_econ.inference.estimation import Estimation, valid_rows
from bootstrap_econ.inference.functions import UserFunction
from bootstrap_econ.models.experiments import make_dgp
from bootstrap_econ.models.family import Fitted
from bootstrap_econ.models.settings import Settings
from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.restrictions import Restriction
from bootstrap_econ.results.estimates import BootstrapResults, Scaling

# The step of a numerical derivative, in standard errors.
_STEP = 1e-4


class Transform:
    """The user's function of the parameters, or else the parameters that can be estimated."""

    def __init__(self, fit: Fitted, func: Any, vectorized: bool) -> None:
        self.index = pd.Index(fit.names)
        hidden = np.tile(fit.estimator.unseen.any(axis=1), fit.equations)
        self.columns, self.hidden = np.flatnonzero(~hidden), list(self.index[hidden])
        self.names = tuple(self.index[~hidden])
        self.function: UserFunction | None = None
        if func is not None:
            arguments.require_callable("func", func, "the parameters, as a Series")
            observed = pd.Series(fit.params, self.index, copy=True)
            self.function = UserFunction(
                "func", func, observed.to_frame().T if vectorized else observed, vectorized
            )
            self.names = self.function.names
            moved = self(
                fit.params
                + np.kron(np.eye(fit.equations), fit.estimator.unseen).T * np.abs(fit.params).max()
            )
            if not np.allclose(moved, self.function.observed, 1e-7, 0):
                raise BootstrapError(
                    f"func is not estimable: it depends on how {', '.join(self.hidden[:5])}, which "
                    "are perfectly collinear, share their effect. Drop one and refit."
                )
        elif vectorized:
            raise BootstrapError(
                "vectorized says how func is called, and there is no func. Leave it out."
            )
        elif hidden.all():
            raise BootstrapError(
                "No parameter is estimable, as all are collinear. Drop one and refit."
            )

    def __call__(self, params: Array) -> Array:
        """Turn (B, k) parameters into (B, m) estimates."""
        if self.function is None:
            return params[:, self.columns]
        valid = np.isfinite(params).all(axis=1)
        values, rows = np.full((len(params), len(self.names)), np.nan), params[valid]
        if self.function.vectorized and len(rows):
            values[valid] = self.function.batch(pd.DataFrame(rows, columns=self.index))
        elif len(rows):
            inputs = (pd.Series(row, self.index, copy=False) for row in rows)
            values[valid] = self.function.each(inputs, len(rows))
        return values

    def gradients(self, params: Array, steps: Array) -> Array:
        """Return the (1 or B, m, k) derivatives."""
        if self.function is None:
            return np.eye(len(self.index))[None, self.columns]
        moves = np.diag(steps)
        changes = [self(params + move) - self(params - move) for move in moves]
        return np.stack(changes, axis=2) / (2 * steps)


@dataclass(frozen=True)
class Transformed(Statistic):
    """A `Transform` of each data set's estimates."""

    estimates: Estimates
    transform: Transform

    def __call__(self, data: Any) -> Array:
        return self.transform(self.estimates(data))


@dataclass(frozen=True)
class Studentized(Statistic):
    """Gives (B, 2, m) values and their standard errors, by the delta method."""

    estimates: Estimates
    transform: Transform
    covariance: Covariance
    steps: Array

    def __call__(self, data: Any) -> Array:
        params = self.estimates(data)
        gradients = self.transform.gradients(params, self.steps)
        variance = self.estimates.variance(data, gradients, self.covariance)
        return np.stack(
            [self.transform(params), np.sqrt(np.where(variance > 0, variance, np.nan))], 1
        )


@dataclass(frozen=True)
class _Then:
    """A DGP's fastest route to the parameters, then the transform."""

    task: Task
    transform: Transform

    def __call__(self, draws: Draws) -> Array:
        return self.transform(self.task(draws))


class ModelEstimation(Estimation):
    """The unrestricted bootstrap of a model."""

    def __init__(
        self, fit: Fitted, settings: Settings, transform: Transform, run: Run, inner_reps: int
    ) -> None:
        plan, self.covariance, self.transform = settings.plan, settings.covariance, transform
        problem = fit.estimator.problem(Restriction.none(fit.names), plan.clustering)
        process, self.described = make_dgp(fit, problem, plan, False, settings.covariance)
        self.data, self.estimates = problem.data, problem.estimates()
        self.groups = plan.deletion_groups(fit.design.length)
        statistic = Transformed(self.estimates, transform)
        super().__init__(process, self.described._dgp, statistic, run, inner_reps)

    def draws(self) -> Array:
        dgp, estimates = self.dgp.with_samples(self.estimates)
        return self.replicate(_Then(dgp.task(estimates), self.transform))

    def errors(self) -> tuple[Array, Array]:
        axes = np.eye(len(self.transform.index))[None]
        variance = self.estimates.variance(self.data, axes, Covariance("nonrobust"))[0]
        steps = _STEP * np.sqrt(np.where(variance > 0, variance, 1.0))
        statistic = Studentized(self.estimates, self.transform, self.covariance, steps)
        observed = statistic(self.data)[0, 1]
        if np.isnan(observed).any():
            name = self.transform.names[int(np.isnan(observed).argmax())]
            raise BootstrapError(
                f"kind: {name} has no positive {self.covariance.kind} standard error, "
                "so it cannot be studentized. Use kind='bca' or 'calibrated'."
            )
        dgp, estimates = self.dgp.with_samples(self.estimates)
        return observed, self.replicate(dgp.task(replace(statistic, estimates=estimates)))

    def deletions(self) -> Array:
        return self.transform(self.estimates.deletions(self.groups))


def bootstrap_parameters(
    fit: Fitted, settings: Settings, transform: Transform, run: Run, inner_reps: int
) -> BootstrapResults:
    """Run the unrestricted DGP, and gather its estimates."""
    engine.require_storable(run.reps, len(transform.names))
    source = ModelEstimation(fit, settings, transform, run, inner_reps)
    values, cause = source.draws(), source.estimates.failure
    valid, notes = valid_rows(
        values,
        cause
        if transform.function is None
        else f"func raised an exception or returned NaN, or {cause}",
    )
    if transform.hidden and transform.function is None:
        notes.append(
            f"{', '.join(transform.hidden[:8])} are left out: they are perfectly collinear."
        )
    report = source.described._report
    report = replace(report, title="Bootstrap Estimates", rules=(), notes=(*report.notes, *notes))
    estimates, centre = transform(np.vstack([fit.params, source.dgp.params]))
    if np.allclose(source.dgp.params[0], fit.params, 1e-9, 0):
        centre = estimates
    return BootstrapResults(
        run.seed,
        source.described,
        transform.names,
        estimates,
        centre,
        values[valid],
        valid,
        Scaling(),
        source,
        report,
    )
