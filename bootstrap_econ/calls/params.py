"""The bootstrap distribution of a fit's parameters, or of a function of them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bootstrap_econ import limits
from bootstrap_econ.calls.build import make_dgp
from bootstrap_econ.calls.call import Call
from bootstrap_econ.calls.nonlinear import Transform
from bootstrap_econ.engine.failures import valid_rows
from bootstrap_econ.engine.run import Draws, Task, max_batch_of
from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.estimators.base import Estimates, OfEstimates, Statistic
from bootstrap_econ.estimators.covariance import Covariance
from bootstrap_econ.estimators.restriction import Restriction
from bootstrap_econ.inference.estimation import Estimation
from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.results.estimates import BootstrapResults, Scaling


@dataclass(frozen=True, eq=False)
class Transformed(Statistic):
    """A `Transform` of each data set's estimates."""

    estimates: Estimates
    transform: Transform

    @property
    def max_batch(self) -> int:
        return self.estimates.max_batch

    def __call__(self, data: Any) -> Array:
        return self.transform(self.estimates(data))


@dataclass(frozen=True, eq=False)
class Studentized(OfEstimates):
    """The transformed estimates and their delta-method standard errors, as a (B, 2, m) array."""

    transform: Transform
    covariance: Covariance

    def __call__(self, data: Any) -> Array:
        params = self.estimates(data)
        gradients = self.transform.gradients(params)
        variance = self.estimates.variance(data, gradients, self.covariance)
        return np.stack(
            [self.transform(params), np.sqrt(np.where(variance > 0, variance, np.nan))], 1
        )


@dataclass(frozen=True)
class _TransformedTask:
    """Computes the parameters by a DGP's fastest method, and then transforms them."""

    task: Task
    transform: Transform

    @property
    def max_batch(self) -> int:
        return max_batch_of(self.task)

    def __call__(self, draws: Draws) -> Array:
        return self.transform(self.task(draws))


class ModelEstimation(Estimation):
    """The unrestricted bootstrap of a model."""

    def __init__(self, call: Call, transform: Transform, inner_reps: int) -> None:
        fit, plan, run = call.fit, call.plan, call.test_options.run
        self.covariance, self.transform = call.covariance, transform
        null_model = fit.estimator.null_model(Restriction.none(fit.names), plan.clustering)
        dgp_estimator, self.described = make_dgp(call, null_model, False, call.covariance)
        self.data, self.estimates = null_model.data, null_model.estimates()
        self.groups = plan.deletion_groups(fit.design.length)
        statistic = Transformed(self.estimates, transform)
        super().__init__(plan, dgp_estimator, self.described._dgp, statistic, run, inner_reps)

    def draws(self) -> Array:
        dgp, estimates = self.dgp.with_samples(self.estimates)
        return self.replicate(_TransformedTask(dgp.task(estimates), self.transform))

    def errors(self) -> tuple[Array, Array]:
        statistic = Studentized(self.estimates, self.transform, self.covariance)
        observed = statistic(self.data)[0, 1]
        if np.isnan(observed).any():
            name = self.transform.names[int(np.isnan(observed).argmax())]
            raise BootstrapError(
                f"kind: {name} has no positive {self.covariance.kind} standard error, "
                "so it cannot be studentized. Use kind='bca' or 'calibrated'."
            )
        return observed, self.replicate(self.dgp.task(statistic))

    def deletions(self) -> Array:
        return self.transform(self.estimates.deletions(self.groups))


def bootstrap_parameters(call: Call, transform: Transform, inner_reps: int) -> BootstrapResults:
    """Return the bootstrap distribution of the estimates under the unrestricted DGP."""
    fit, run = call.fit, call.test_options.run
    limits.require_storable(run.reps, len(transform.names))
    source = ModelEstimation(call, transform, inner_reps)
    values, cause = source.draws(), source.estimates.failure
    if type(transform) is not Transform:
        cause = f"func raised an exception or returned NaN, or {cause}"
    valid, notes = valid_rows(values, cause)
    if transform.hidden:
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
