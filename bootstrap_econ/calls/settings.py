"""Choose the covariance and the number of replications of a call."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from bootstrap_econ import arguments
from bootstrap_econ.engine.run import FEWER_REPS, REPS
from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.estimators.covariance import COV_TYPES, Covariance
from bootstrap_econ.fits.fitted import Fitted
from bootstrap_econ.inputs.covariances import make_covariance
from bootstrap_econ.numerics.partition import Clustering
from bootstrap_econ.schemes.options import Score
from bootstrap_econ.schemes.plan import Plan


def choose_covariance(
    fit: Fitted, plan: Plan, kind: str | None, keywords: dict[str, Any], own_clusters: bool
) -> Covariance:
    """Return the covariance that a call names, or else the default for its fit and scheme."""
    inherits_all = kind is None and not keywords and own_clusters
    if fit.capabilities.own_groups and own_clusters:
        kind = kind or fit.covariance.kind
    kind = kind or _default_cov_type(fit, plan)
    fit.require("cov_type", kind, fit.capabilities.cov_types)
    inherited = fit.covariance.keywords if kind == fit.covariance.kind else {}
    covariance = make_covariance(kind, inherited | keywords, fit.design.length)
    if kind == "nonrobust":
        covariance = replace(covariance, correction=fit.covariance.unbiased)
    if inherits_all and kind == fit.covariance.kind:
        covariance = replace(
            fit.covariance.matched or covariance,
            cluster_df=fit.covariance.cluster_df,
            stated_df=fit.covariance.df,
        )
    if covariance.clustered and plan.clustering is None:
        raise BootstrapError(f"cov_type={kind!r} needs clusters. Give them as cluster=.")
    if kind == "CR2" and len(covariance.terms(plan.clustering)) > 1:
        raise BootstrapError("cov_type='CR2' needs one-way clusters. Use 'CR3' or 'cluster'.")
    scores = isinstance(plan.scheme, Score) and not fit.capabilities.likelihood
    if covariance.multiway_jackknife(plan.clustering) and (plan.scheme._draws_rows or scores):
        raise BootstrapError(
            f"cov_type='CR3' needs one-way clusters with method={plan.scheme.name!r}. Use "
            "method='auto', or cov_type='cluster'."
        )
    if fit.panel is not None and plan.scheme._draws_rows:
        raise BootstrapError(
            f"cov_type={kind!r} depends on the rows' periods, which method={plan.scheme.name!r} "
            "does not keep. Use method='block', or another cov_type."
        )
    if kind == "HAC" and plan.scheme.name in ("pairs", "el"):
        raise BootstrapError(
            f"cov_type='HAC' depends on the rows' order, which method={plan.scheme.name!r} "
            "destroys. Use Block(resample='rows'), or another cov_type."
        )
    if plan.scheme._reweights and covariance.power:
        raise BootstrapError(
            f"cov_type={kind!r} corrects for the leverage of a whole row or cluster, and "
            "weights='exponential' leaves fractions of them. Use an HC1 or cluster covariance, or "
            "method='pairs'."
        )
    if isinstance(plan.scheme, Score) and kind in ("nonrobust", "HAC"):
        raise BootstrapError(
            f"method='score' gives independent weights to the scores, which cov_type={kind!r} "
            "does not describe. Use an HC or cluster covariance, or another method."
        )
    return covariance


def own_covariance(fit: Fitted) -> tuple[Covariance, Clustering | None]:
    """Return the covariance that a fit was estimated with, and its clusters."""
    reported = fit.covariance
    fit.require("cov_type", reported.kind, fit.capabilities.cov_types)
    return make_covariance(
        reported.kind, reported.keywords, fit.design.length
    ), reported.clustering(fit.rows)


def default_reps(fit: Fitted, plan: Plan) -> int:
    """Return 999 where a replication is an optimisation, and 9999 elsewhere."""
    return FEWER_REPS if fit.capabilities.iterative and not isinstance(plan.scheme, Score) else REPS


def _default_cov_type(fit: Fitted, plan: Plan) -> str:
    fit_kind = fit.covariance.kind
    if fit_kind not in (*COV_TYPES, *fit.capabilities.cov_types):
        raise BootstrapError(
            f"The fit's covariance ({fit_kind}) has no bootstrap counterpart that can be read from "
            f"it. Name the one to use as cov_type: {arguments.listing(fit.capabilities.cov_types)}."
        )
    if plan.scheme._reweights and Covariance(fit_kind).power:
        return "HC1" if plan.clustering is None else "cluster"
    if plan.clustering is not None:
        return "CR3" if fit_kind == "CR3" else "cluster"
    if fit_kind not in ("nonrobust", "cluster", "CR3"):
        return fit_kind
    if plan.scheme._keeps_dependence == "time":
        return "HAC"
    if plan.scheme.name == "wild" and not plan.recursive and fit.has_leverage:
        return fit.capabilities.wild_cov
    return "HC1" if plan.scheme._keeps_dependence else "nonrobust"
