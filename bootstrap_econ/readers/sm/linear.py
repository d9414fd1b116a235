"""Read statsmodels' fit of a linear regression, and the data and terms of any of its models."""

from __future__ import annotations

from typing import Any

import numpy as np
from statsmodels.regression.linear_model import OLS

from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.estimators.design import Design
from bootstrap_econ.fits.equation import Equation
from bootstrap_econ.fits.labels import Labels
from bootstrap_econ.inputs import checks
from bootstrap_econ.inputs.checks import numbers
from bootstrap_econ.inputs.covariances import FitCovariance
from bootstrap_econ.inputs.rows import Rows
from bootstrap_econ.inputs.terms import formula_terms, reference_levels
from bootstrap_econ.numerics.arrays import Array


def model_arrays(model: Any) -> tuple[Array, Array]:
    """Return a statsmodels model's dependent variable and (n, k) regressors as finite floats."""
    return numbers(model.endog, "dependent variable"), numbers(model.exog, "exog")


def read_labels(model: Any, covariance: FitCovariance) -> Labels:
    """Return the names, terms and rows of a statsmodels model."""
    names = [str(name) for name in model.exog_names]
    terms = formula_terms(model)
    references = reference_levels(model, terms, names)
    return Labels(str(model.endog_names), names, terms, Rows.of(model), covariance, references)


def read_regression(res: Any) -> Equation:
    """Read a fit of ``OLS`` or ``WLS``."""
    model = res.model
    endog, design = regression_data(model)
    params = checks.numbers(res.params, "params")
    labels = read_labels(model, FitCovariance.of(res))
    return Equation(labels, endog, design, params, type(model).__name__, bool(res.use_t))


def regression_data(model: Any) -> tuple[Array, Design]:
    """Return a regression's dependent variable and its design, refusing unusable ones."""
    endog = checks.numbers(model.endog, "dependent variable")
    if endog.ndim != 1 or model.exog is None:
        raise BootstrapError(
            "The fit must have one dependent variable and at least one regressor. A text or "
            "boolean dependent variable becomes several columns: convert it to numbers."
        )
    exog, weights = checks.numbers(model.exog, "exog"), None
    if not isinstance(model, OLS):
        weights = checks.numbers(model.weights, "weights")
        checks.require_weights(weights)
        weights = np.broadcast_to(weights, endog.shape)[None, None]
    design = Design(exog.T[None], weights)
    checks.require_rows(int(design.positive_weight.sum()), exog.shape[1])
    return endog, design
