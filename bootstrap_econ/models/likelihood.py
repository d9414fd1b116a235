"""What the wrappers of likelihood models share."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bootstrap_econ import arguments
from bootstrap_econ.errors import BootstrapError, UnsupportedModelError
from bootstrap_econ.estimators.design import Design
from bootstrap_econ.estimators.likelihood.laws import Law
from bootstrap_econ.estimators.likelihood.model import LikelihoodModel
from bootstrap_econ.estimators.likelihood.statistic import SEPARATION
from bootstrap_econ.models import checks, dynamics, formulas
from bootstrap_econ.models.covariances import FitCovariance
from bootstrap_econ.models.family import Family, Fitted, cov_types
from bootstrap_econ.models.hypothesis import formula_terms
from bootstrap_econ.models.rows import Rows
from bootstrap_econ.numerics.arrays import Array

OWN_OUTCOME = "each row keeps its own outcome"
_NO_RESIDUALS = "its outcomes cannot be rebuilt from redrawn residuals"

LIKELIHOOD = Family(
    schemes=("parametric", "score", "pairs", "block"),
    cov_types=cov_types("CR3"),
    statistics=("t", "F", "wald", "lr", "lm"),
    estimates="maximum likelihood",
    reasons={
        **dict.fromkeys(("wild", "residual", "sieve"), _NO_RESIDUALS),
        "CR3": "it would need a refit without each cluster in every replication",
    },
    likelihood=True,
    searched=True,
    ratio=True,
    rows=OWN_OUTCOME,
    rows_obey=False,
)

# Estimates whose log-likelihood is this far below the maximum are about 0.1 standard errors off.
_SHORTFALL = 0.005


def read_fit(res: Any, outcomes: Array, design: Design, law: Law, newton_steps: Any) -> Fitted:
    """Check that a fit maximises a law's likelihood on these data, and convert it."""
    model = res.model
    if hasattr(res, "constraints"):
        raise UnsupportedModelError(
            "res comes from fit_constrained, whose constraints the bootstrap would not repeat. "
            "Use fit(), and give the constraints as the hypothesis."
        )
    newton_steps = read_steps(newton_steps)
    params = checks.numbers(res.params, "params")
    estimator = LikelihoodModel(outcomes, design, law, params, newton_steps)
    names = [str(name) for name in model.exog_names]
    covariance = FitCovariance.of(res)
    notes = list(dynamics.fixed_lag_notes(outcomes * 1.0, design.exog[0], names))
    if estimator.separated:
        notes.append(
            f"The data show separation: {SEPARATION}. The fit's estimates are on their way "
            "to infinity, but LR and LM statistics have limits, which are used."
        )
    elif not estimator.shortfall < _SHORTFALL:
        raise BootstrapError(
            f"The fit has not converged: its log-likelihood is {estimator.shortfall:.3g} below "
            "the maximum. Refit it with method='newton' or a larger maxiter, or rescale "
            "regressors whose units are extreme."
        )
    covariance = really_used(covariance, notes)
    notes += steps_notes(newton_steps)
    return Fitted(
        family=LIKELIHOOD,
        label=type(model).__name__,
        dependent=str(model.endog_names),
        names=names,
        terms=formula_terms(model),
        params=params,
        estimator=estimator,
        design=design,
        rows=Rows.of(model),
        covariance=covariance,
        df_resid=design.length - estimator.span.width,
        use_t=bool(res.use_t),
        notes=tuple(notes),
    )


def fit_quietly(model: Any, options: Mapping[str, Any], **fixed: Any) -> Any:
    """Fit a model. Its wrapper finds separation and non-convergence, and more reliably."""
    steps = arguments.count("maxiter", options.get("maxiter", 100))
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        try:
            return formulas.fit(model, options, maxiter=steps, **fixed)
        except ValueError as error:
            if isinstance(error, BootstrapError):
                raise
            raise BootstrapError(
                f"statsmodels cannot fit this formula ({error}). Either columns are collinear, or "
                f"{SEPARATION}. Drop the one responsible."
            ) from error


def really_used(covariance: FitCovariance, notes: list[str]) -> FitCovariance:
    """Return the covariance that statsmodels computed for a likelihood model, noting a change."""
    if covariance.kind not in ("HC1", "HC2", "HC3"):
        return covariance
    notes.append(
        f"For this model statsmodels computes HC0 when asked for {covariance.kind}, so HC0 is the "
        "fit's covariance. Name a cov_type in the call to get the real one."
    )
    return replace(covariance, kind="HC0")


def read_steps(newton_steps: Any) -> int | None:
    """Return the most Newton steps in a replication, if there is a limit."""
    return None if newton_steps is None else arguments.count("newton_steps", newton_steps, 1, 1000)


def steps_notes(steps: int | None) -> list[str]:
    """Note such a limit."""
    return [f"Bootstrap estimates stop after {steps} Newton steps."] * (steps is not None)
