"""Regressions on an IV fit's instruments: the first stage, and the Anderson-Rubin regression."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bootstrap_econ import arguments
from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.estimators.covariance import Covariance
from bootstrap_econ.estimators.design import Design
from bootstrap_econ.estimators.iv.kclass import KClass
from bootstrap_econ.estimators.iv.subvector import SubvectorAR
from bootstrap_econ.estimators.iv.two_stage import IVNullModel, TwoStage
from bootstrap_econ.estimators.linear.ols import LeastSquares
from bootstrap_econ.estimators.restriction import Restriction
from bootstrap_econ.fits.fitted import Fitted
from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.results.display.report import Lines
from bootstrap_econ.schemes.plan import Plan


def is_subvector(fit: Fitted, null: Restriction) -> bool:
    """Tell whether an Anderson-Rubin null leaves some endogenous coefficients free."""
    assert isinstance(fit.estimator, TwoStage)
    endogenous = fit.estimator.endogenous
    if np.delete(null.matrix, endogenous, axis=1).any():
        listed = arguments.listing([fit.names[column] for column in endogenous] or ["none"], "and")
        raise BootstrapError(
            "hypothesis: the Anderson-Rubin test is about the coefficients of endogenous "
            f"regressors ({listed}) and no others. For other hypotheses use t or F."
        )
    return null.count < len(endogenous)


def under_liml(fit: Fitted) -> Fitted:
    """Return an IV fit whose null models are estimated by LIML, for the Anderson-Rubin test."""
    model = copy.copy(fit.estimator)
    assert isinstance(model, TwoStage)
    model.rule = KClass()
    return replace(
        fit,
        capabilities=replace(fit.capabilities, estimates="LIML"),
        estimator=model,
        remarks=FirstStage(model, fit.names, False),
    )


def subvector_statistic(fit: Fitted, null: Restriction, covariance: Covariance) -> SubvectorAR:
    """Return the Anderson-Rubin statistic of a null that leaves some endogenous regressors free."""
    assert isinstance(fit.estimator, TwoStage)
    return SubvectorAR(fit.estimator, null, covariance)


def reduced_form(fit: Fitted, null: Restriction) -> tuple[Fitted, Restriction, Array]:
    """
    Regress y, less the endogenous regressors' part under the null, on all the instruments.

    Returns that fit, the restriction that the excluded instruments have no effect in it, and the
    structural parameters under the null. Those that the null leaves free are LIML's.
    """
    model, design = fit.estimator, fit.design
    assert isinstance(model, TwoStage)
    endogenous = model.endogenous
    included = np.setdiff1d(np.arange(len(fit.names)), endogenous)
    params = np.zeros(len(fit.names))
    if is_subvector(fit, null):
        null_model = under_liml(fit).estimator.null_model(null, None)
        assert isinstance(null_model, IVNullModel)
        params[endogenous] = null_model.fit(null_model.data).params(True)[0, endogenous]
    else:
        params[endogenous] = np.linalg.solve(null.matrix[:, endogenous], null.value)
    explained, shown = params @ design.exog, design.shown or design
    exog = np.concatenate([design.exog[:, included], design.unscale(model.excluded)], axis=1)
    # Users see samples of the structural equation, with its regressors held fixed.
    offset = explained[None] + (0.0 if shown.offset is None else shown.offset)
    reduced_design = Design(
        exog, design.weights, effects=design.effects, shown=replace(shown, offset=offset)
    )
    estimator = LeastSquares(
        model.endog[0] - explained, reduced_design, np.zeros((1, exog.shape[1]))
    )
    count = model.excluded.shape[1]
    names = [fit.names[column] for column in included] + [
        f"instrument {j + 1}" for j in range(count)
    ]
    excluded = Restriction.zero(np.arange(len(included), len(names)), names)
    params[included] = estimator.null_model(excluded, None).data.true_params[0, : len(included)]
    regression = replace(
        fit,
        capabilities=replace(fit.capabilities, estimates="least squares"),
        names=names,
        params=estimator.params,
        estimator=estimator,
        design=reduced_design,
        covariance=replace(fit.covariance, reported=None, matched=None),
        df_resid=design.length - int(estimator.span.rank[0]),
        remarks=FirstStage(model, fit.names, False),
    )
    return regression, excluded, params


# A first-stage F statistic below this indicates weak instruments.
WEAK_INSTRUMENTS = 10.0


@dataclass(frozen=True, eq=False)
class FirstStage:
    """The summary's lines on the strength of the instruments."""

    model: TwoStage
    names: Sequence[str]
    #: Whether weak instruments make the test unreliable.
    matters: bool = True

    def strengths(self, plan: Plan, covariance: Covariance | None) -> dict[str, Array]:
        """Return each endogenous regressor's first-stage F, and a robust one if the call is."""
        strengths = {"First-stage F": self.model.first_stage(Covariance("nonrobust"), None)}
        if covariance is not None and covariance.robust:
            strengths["Robust first-stage F"] = self.model.first_stage(covariance, plan.clustering)
        return strengths

    def __call__(
        self, plan: Plan, covariance: Covariance | None, restricted: bool
    ) -> tuple[Lines, list[str]]:
        if not len(self.model.endogenous):
            return (), ["The instruments span every regressor, so these estimates are OLS's."]
        strengths = self.strengths(plan, covariance)
        endogenous = ", ".join(self.names[column] for column in self.model.endogenous.tolist())
        facts = [("Endogenous", arguments.shorten(endogenous, 30))]
        facts += [
            (label, arguments.shorten(", ".join(f"{value:.2f}" for value in values), 30))
            for label, values in strengths.items()
            if not np.isnan(values).any()
        ]
        if not self.matters or not any(
            (values < WEAK_INSTRUMENTS).any() for values in strengths.values()
        ):
            return tuple(facts), []
        return tuple(facts), [
            f"A first-stage F under {WEAK_INSTRUMENTS:g} means weak instruments: distrust "
            "asymptotic theory."
        ]
