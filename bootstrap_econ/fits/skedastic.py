"""Regressions whose weights come from a skedastic function."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.estimators.design import Design
from bootstrap_econ.estimators.extremum.nls import Linear, Regression
from bootstrap_econ.fits.capabilities import NONLINEAR, cov_types
from bootstrap_econ.fits.equation import Equation
from bootstrap_econ.fits.fitted import Fitted
from bootstrap_econ.inputs.checks import require_independent
from bootstrap_econ.inputs.rows import Rows
from bootstrap_econ.numerics.span import factorize

SKEDASTIC = replace(
    NONLINEAR,
    schemes=("residual", "wild", "pairs", "parametric"),
    cov_types=cov_types("CR3", "HAC"),
    statistics=("t", "F", "wald", "lm"),
    estimates="feasible weighted least squares",
    reasons={
        **NONLINEAR.reasons,
        **dict.fromkeys(("block", "sieve", "HAC"), "its weights assume uncorrelated errors"),
        "lr": "its estimates do not maximise a likelihood",
    },
    default="residual",
)


def weighted_linear(equation: Equation, skedastic: Any) -> Fitted:
    """Estimate a linear regression again, by feasible weighted least squares."""
    design = with_skedastic(equation.design, equation.labels.rows, skedastic)
    require_independent(design.exog[0], equation.labels.names)
    model = Regression(equation.endog, design, Linear(), equation.start)
    return equation.labels.estimated_again().extremum_fit(
        model, SKEDASTIC, "Feasible WLS", use_t=equation.use_t, notes=equation.lag_notes
    )


def with_skedastic(design: Design, rows: Rows, skedastic: Any) -> Design:
    """Return the design with any variables of the skedastic function stored as its instruments."""
    if design.weights is not None and not (design.weights > 0).all():
        raise BootstrapError("weights must be positive for this model. Drop the other rows.")
    if skedastic is None:
        return design
    variables = np.array([rows.numbers(way, "skedastic") for way in rows.split(skedastic)])
    if not len(variables) or factorize(np.vstack([np.ones(design.length), variables]))[1].size:
        raise BootstrapError(
            "skedastic must give variables that are neither constant nor collinear. A constant is "
            "added to them."
        )
    return replace(design, instrument=variables[None])
