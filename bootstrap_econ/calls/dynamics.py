"""Decide what one call does with the chains or the leads of its fit."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from bootstrap_econ import arguments
from bootstrap_econ.calls.requirements import Requirements
from bootstrap_econ.estimators.chains import Chains
from bootstrap_econ.fits.fitted import Fitted
from bootstrap_econ.fits.fixed_lags import ASSUMPTION, NICKELL
from bootstrap_econ.inputs.resampling import wild_plan
from bootstrap_econ.numerics.partition import Clustering, Partition
from bootstrap_econ.schemes.findings import Finding
from bootstrap_econ.schemes.options import Parametric, Residual, Scheme, Wild
from bootstrap_econ.schemes.plan import Plan

# A projection whose responses sum to this share of the rows is biased by 0.4 standard errors or so.
_LONG_HORIZON = 0.04
_SERIES_BIAS = (
    "In a persistent series, that biases the estimates and skews the t statistic (the bias of "
    "Hurwicz, or of Dickey and Fuller)"
)


def regenerates(
    requirements: Requirements, fit: Fitted, scheme: Scheme, automatic: bool, recursive: Any
) -> bool:
    """Tell whether a call regenerates the chains of its fit."""
    recursive, dynamics = arguments.optional_flag("recursive", recursive), fit.dynamics
    if dynamics is None or dynamics.chains is None or recursive is False:
        return False
    if not requirements.follows_chains:
        return False
    if fit.lags is not None and (fit.lags.stationary_start or fit.lags.bias_correct):
        return False
    asked = bool(recursive) or dynamics.declared
    return automatic or (asked and isinstance(scheme, Wild | Residual | Parametric))


def follow_dynamics(
    requirements: Requirements,
    fit: Fitted,
    plan: Plan,
    *,
    scheme: Scheme,
    chained: bool,
    automatic: bool,
    recursive: bool | None,
) -> tuple[Fitted, Plan]:
    """
    Return the fit and the plan of a call, with the finding about its dynamics.

    `plan` is the one that the call would have if its rows formed no chains.
    """
    dynamics = fit.dynamics
    if dynamics is None or (requirements.wrappers and not dynamics.horizon):
        return fit, plan
    if dynamics.chains is None:
        return _with_leads(fit, plan, dynamics.horizon, automatic and recursive is None)
    chains = dynamics.chains
    finding = _finding(fit, chains)
    if chained:
        action = (
            f"{_bias(chains)}. So the samples regenerate it."
            if _is_biased(chains)
            else "So the samples regenerate it."
        )
        found = [finding.remedied(action)] if automatic else []
        fit = replace(fit, findings=(*fit.findings, *found, *dynamics.findings))
        return fit, _chained_plan(fit, chains, scheme, plan.clustering)
    if not _is_biased(chains):
        note = f"{_names(fit, chains)}: lags of the dependent variable, which are not regenerated."
        return replace(fit, notes=(*fit.notes, note)), plan
    if automatic and recursive is None:
        remedy = (
            f"{_bias(chains)}, and the samples of this call lack that bias. Use bootstrap_test."
        )
        finding = replace(finding, remedy=remedy, status="warning")
    return replace(fit, findings=(*fit.findings, finding)), plan


def _is_biased(chains: Chains) -> bool:
    """Tell whether holding the lags fixed may do harm, which in a pooled panel it does not."""
    return chains.groups is not None or (chains.cumulates and chains.timeline.count < 20)


def _bias(chains: Chains) -> str:
    return _SERIES_BIAS if chains.groups is None else NICKELL


def _names(fit: Fitted, chains: Chains) -> str:
    return arguments.shorten(", ".join(fit.names[column] for column in chains.columns), 80)


def _finding(fit: Fitted, chains: Chains) -> Finding:
    verb = "cumulates" if chains.cumulates else "is built from"
    where = " in each unit" if chains.timeline.count > 1 else ""
    column = chains.columns[abs(chains.filters.sum(axis=1)).argmax()]
    return Finding(
        ASSUMPTION,
        f"{fit.names[column]} {verb} earlier values of the dependent variable{where}",
        f"{_bias(chains)}, and these samples lack that bias. Leave method and recursive out, or "
        "use recursive=True with method='wild'.",
    )


def _chained_plan(
    fit: Fitted, chains: Chains, scheme: Scheme, clustering: Clustering | None
) -> Plan:
    """
    Return the plan that regenerates the chains, with errors that are independent over time.

    One weight for a unit's whole history would make the lags predict the errors. So each cluster
    gets a weight in each period, which keeps the correlation between its units.
    """
    if isinstance(scheme, Residual | Parametric):
        return Plan(scheme, clustering, recursive=True, chained=True)
    scheme = scheme if isinstance(scheme, Wild) else Wild()
    if scheme.transform == "auto" and not fit.has_leverage:
        scheme = replace(scheme, transform="none")
    named = wild_plan(fit.rows, scheme, clustering)
    level: Partition | None = None
    if named.level is not None and clustering is not None:
        ways = clustering.dimensions if scheme.level is None else [named.level]
        level = min((way.intersect(chains.periods) for way in ways), key=lambda cells: cells.count)
        level = level if level.count < fit.design.length else None
    elif fit.panel is not None and fit.panel.units is None and scheme.level is None:
        # Driscoll and Kraay's covariance allows for shocks that the units of a period share.
        level = fit.panel.periods
        if scheme.transform == "auto":
            named = wild_plan(fit.rows, replace(scheme, transform="none"), None)
    assert isinstance(named.scheme, Wild)
    weights = scheme.weights
    if isinstance(weights, str) and weights == "auto":
        weights = "webb" if level is not None and level.count < 10 else "rademacher"
    scheme = replace(named.scheme, weights=weights)
    return Plan(scheme, clustering, level, recursive=True, chained=True)


def _with_leads(fit: Fitted, plan: Plan, horizon: int, free: bool) -> tuple[Fitted, Plan]:
    assert fit.lags is not None
    name = fit.names[fit.lags.columns[fit.lags.orders.argmin()]]
    finding = Finding(
        f"an autoregression on lag {horizon}, whose errors are uncorrelated",
        f"the residuals overlap, as they do if the dependent variable is {name} {horizon} periods "
        "ahead",
        "Leave method and recursive out, or pass recursive=False. If it is an autoregression, add "
        "the shorter lags.",
    )
    if plan.recursive and not free:
        return replace(fit, findings=(*fit.findings, finding)), plan
    action = (
        "So it is taken for a lead, and the regressors are not regenerated. To have them "
        "regenerated, declare them with BootstrapOLS(res, lags=...)."
    )
    found = _long_horizon(fit, int(fit.lags.columns[fit.lags.orders.argmin()]), horizon)
    fit = replace(
        fit, lags=None, dynamics=None, leads=fit.lags.columns, findings=(*fit.findings, *found)
    )
    if not plan.recursive:
        note = f"The dependent variable is taken for a lead, {horizon} periods after {name}."
        return replace(fit, notes=(*fit.notes, note)), plan
    fit = replace(fit, findings=(*fit.findings, finding.remedied(action)))
    return fit, replace(plan, recursive=False)


def _long_horizon(fit: Fitted, column: int, horizon: int) -> list[Finding]:
    """Return a warning if a projection's responses stay large for much of the sample's length."""
    values = fit.design.exog[0, column] - fit.design.exog[0, column].mean()
    root = max(0.0, float(values[1:] @ values[:-1] / (values @ values)))
    if sum(root**step for step in range(horizon)) < _LONG_HORIZON * len(values):
        return []
    evidence = (
        f"{fit.names[column]} is persistent, and a horizon of {horizon} periods is long for "
        f"{len(values)} rows"
    )
    remedy = (
        "That biases the projection towards zero (Hurwicz's bias), and the samples lack that bias. "
        "Fit an autoregression or a VAR, and bootstrap its responses."
    )
    return [Finding(ASSUMPTION, evidence, remedy, "warning")]
