"""Read the results of statsmodels' ``fit_constrained``."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.estimators.constraints import Constraints
from bootstrap_econ.estimators.restriction import Restriction
from bootstrap_econ.inputs import checks
from bootstrap_econ.inputs.covariances import FitCovariance, Reported


def estimated(res: Any) -> Any:
    """
    Return the results that know how a fit was made: its covariance, scale and method.

    A constrained fit copies the estimates of a smaller model into results with default options,
    which call any covariance nonrobust.
    """
    return getattr(res, "results_constrained", res)


def read_covariance(res: Any) -> FitCovariance:
    """Return the covariance that a fit, constrained or not, was made with."""
    covariance = FitCovariance.of(estimated(res))
    if estimated(res) is res or covariance.reported is None:
        return covariance
    return replace(covariance, reported=Reported.of(res, any_factor=covariance.reported.any_factor))


def read_constraints(res: Any, names: list[str]) -> Constraints | None:
    """Return a fit's constraints, if it has any."""
    if not hasattr(res, "constraints"):
        return None
    matrix = np.atleast_2d(checks.numbers(res.constraints.coefs, "constraints"))
    value = checks.numbers(res.constraints.constants, "constraints").ravel()
    equations = Restriction(matrix, value, names)
    if not equations.independent:
        raise BootstrapError(
            f"The fit's constraints ({equations.describe()}) repeat or contradict each other, and "
            "statsmodels does not estimate such a model correctly. Remove one, and refit."
        )
    return Constraints.of(equations)
