"""Turn the equation of a ``fepois`` or ``feglm`` fit into a likelihood model."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import linalg
from statsmodels.genmod import families
from statsmodels.genmod.generalized_linear_model import GLM

from bootstrap_econ import arguments
from bootstrap_econ.errors import BootstrapError, UnsupportedModelError, ignoring
from bootstrap_econ.estimators.glm.estimator import LikelihoodModel
from bootstrap_econ.fits.absorbed_poisson import absorbed_poisson
from bootstrap_econ.fits.equation import Equation
from bootstrap_econ.fits.fitted import Fitted
from bootstrap_econ.inputs.rows import RepeatedRows
from bootstrap_econ.limits import MAX_EFFECT_DUMMIES
from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.readers.pyfixest import read_fixest
from bootstrap_econ.readers.sm.glm import read_glm

# Estimates may differ from the fit's by this many standard errors, since its search stops early.
_NEAR = 0.02
_REPEATED_SCORES = "pyfixest does not repeat the rows of frequency weights in this covariance."


def read_fixest_likelihood(res: Any, newton_steps: Any) -> Fitted:
    """Read a Poisson, logit or probit fit, and check it against its public estimates."""
    equation, kind = read_fixest(res), type(res).__name__
    labels = equation.labels
    if isinstance(labels.rows, RepeatedRows) and labels.covariance.kind.startswith("HC"):
        labels = replace(labels, covariance=labels.covariance.knowing(reason=_REPEATED_SCORES))
        equation = replace(equation, labels=labels)
    if kind == "Fepois" and equation.effects:
        arguments.require_unused("newton_steps", newton_steps, "absorbed effects")
        fit = absorbed_poisson(
            labels, equation.endog, equation.design, equation.effects, notes=equation.notes
        )
        if fit.names != labels.names or fit.design.length < len(equation.endog):
            # Rows that pyfixest did not see to be separated are dropped, and a note says so.
            fit = replace(fit, covariance=replace(fit.covariance, reported=None))
    else:
        fit = _with_dummies(equation, kind, newton_steps)
    shared = [name for name in labels.names if name in fit.names]
    gaps = np.abs(fit.params[[fit.names.index(name) for name in shared]] - res.coef()[shared])
    separated = getattr(fit.estimator, "separated", False) or fit.design.length < len(
        equation.endog
    )
    if not separated and (gaps > _NEAR * res.se()[shared]).any():
        raise BootstrapError(
            f"The fit's estimate of {(gaps / res.se()).idxmax()} is not the one that its data "
            "give. Either its search did not converge, or its data were changed. Refit it, with a "
            "larger iwls_maxiter or a smaller iwls_tol."
        )
    return replace(fit, label=equation.label)


def _with_dummies(equation: Equation, kind: str, newton_steps: Any) -> Fitted:
    """Return the GLM that has a dummy for each effect."""
    design, labels, notes = equation.design, equation.labels, equation.notes
    exog, names = equation.exog, labels.names
    if equation.effects:
        dummies = _dummies(equation)
        exog, names = np.vstack([exog, *dummies.values()]), [*names, *dummies]
        notes += (
            f"The effects are {len(dummies)} dummies here. With few rows for each, the estimates "
            "are biased (the incidental parameter problem), which only the parametric bootstrap "
            "reproduces.",
        )
    link = families.links.Probit() if kind == "Feprobit" else families.links.Logit()
    with ignoring(), np.errstate(all="ignore"):
        glm = GLM(
            equation.endog,
            exog.T,
            families.Poisson() if kind == "Fepois" else families.Binomial(link),
            offset=None if design.offset is None else design.offset[0, 0],
            var_weights=None if design.weights is None else design.weights[0, 0],
        ).fit(None if equation.effects else equation.params)
    fit = read_glm(glm, newton_steps)
    assert isinstance(fit.estimator, LikelihoodModel)
    fit.estimator.distribution.expected_in_sandwich = True
    covariance = labels.covariance
    assert covariance.reported is not None
    unreported = np.full(len(names) - len(labels.names), np.nan)
    covariance = covariance.knowing(variances=np.append(covariance.reported.variances, unreported))
    labels = replace(labels, names=names, covariance=covariance)
    notes += (*fit.notes, *equation.lag_notes)
    return replace(fit, **vars(labels), notes=tuple(dict.fromkeys(notes)))


def _dummies(equation: Equation) -> dict[str, Array]:
    """Return independent dummies that span the effects, numbered in order of appearance."""
    count = sum(way.count for way in equation.effects.values())
    if count > MAX_EFFECT_DUMMIES:
        raise UnsupportedModelError(
            f"res is a fit of {equation.label} with {count:,} effects, which become dummies here, "
            f"and the limit is {MAX_EFFECT_DUMMIES}. Absorb them in a linear probability model, "
            "with pf.feols."
        )
    dummies = {
        f"{name} effect {level + 1}": way.codes[0] == level
        for name, way in equation.effects.items()
        for level in range(way.count)
    }
    columns = np.array(list(dummies.values()), float)
    triangle, order = linalg.qr(columns @ columns.T, mode="r", pivoting=True)
    rank = np.count_nonzero(np.abs(np.diag(triangle)) > 1e-10 * abs(triangle[0, 0]))
    names = list(dummies)
    return {names[place]: columns[place] for place in np.sort(order[:rank])}
