"""Set up the bootstrap-c, which compares an estimate itself with its bootstrap distribution."""

from __future__ import annotations

import numpy as np

from bootstrap_econ.calls.call import Call
from bootstrap_econ.calls.checks.instruments import weakest_first_stage
from bootstrap_econ.calls.nonlinear import Null
from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.estimators.base import NullModel
from bootstrap_econ.estimators.coefficient import Coefficient, Combination
from bootstrap_econ.estimators.covariance import Covariance
from bootstrap_econ.estimators.restriction import Restriction
from bootstrap_econ.fits.instruments import WEAK_INSTRUMENTS
from bootstrap_econ.limits import SMALLEST_STD_ERROR
from bootstrap_econ.numerics.arrays import Array

# A robust variance below this share of the classical one is rounding error.
_VANISHED = 1e-14


def coefficient_statistic(null: Null, null_model: NullModel, unit: float) -> Coefficient:
    """Return the statistic of a null with one equation. `null_model` may be a smaller model's."""
    matrix = null_model.restriction.matrix
    function = Combination(matrix) if isinstance(null, Restriction) else null.function
    return Coefficient(null_model.estimates(), function, null.value, null_model.data, unit)


def coefficient_unit(call: Call, null: Null) -> float:
    """Return the classical standard error, refusing an estimate that the samples cannot move."""
    fit = call.fit
    if getattr(fit.estimator, "separated", False):
        raise BootstrapError(
            "statistic='coef' needs finite estimates, and the data show separation. Use "
            "statistic='lr', which has a limit, or drop the regressor responsible."
        )
    matrix = (null if isinstance(null, Restriction) else null.tangent(fit.params)).matrix
    key = ("unit of the coefficient", matrix.tobytes())
    if key not in call.memory:
        call.memory[key] = _classical_error(call, matrix)
    return call.memory[key]


def _classical_error(call: Call, matrix: Array) -> float:
    fit, covariance, clustering = call.fit, call.covariance, call.plan.clustering
    classical = fit.joint_covariance(matrix, Covariance("nonrobust"), None).item()
    if not classical >= SMALLEST_STD_ERROR**2:
        raise BootstrapError(
            f"statistic='coef' needs a standard error of at least {SMALLEST_STD_ERROR:g}, to tell "
            "estimates from ties. Rescale the variables, or use statistic='t'."
        )
    # A negative multiway variance is no obstacle, since the statistic does not use it.
    plain = Covariance("cluster" if covariance.clustered else "HC0")
    if covariance.robust and (
        abs(fit.joint_covariance(matrix, plain, clustering).item()) < _VANISHED * classical
    ):
        raise BootstrapError(
            "statistic='coef': the scores of the tested coefficient vanish, as a fixed effect's "
            "do, so it would be the same in every sample. Test other coefficients."
        )
    return float(np.sqrt(classical))


def coefficient_notes(call: Call) -> list[str]:
    """Say what is lost without a standard error."""
    notes = [
        "The bootstrap-c compares the estimate itself, with no standard error. That is not "
        "asymptotically pivotal, so the test has no asymptotic refinement: statistic='t' is "
        "usually more accurate."
    ]
    if weakest_first_stage(call) < WEAK_INSTRUMENTS:
        notes.append("It is not reliable with weak instruments, as statistic='ar' is.")
    return notes
