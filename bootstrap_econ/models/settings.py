"""Turn the arguments shared by every call into a plan and a covariance."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from bootstrap_econ import arguments
from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.estimators.covariance import COV_TYPES, Covariance
from bootstrap_econ.models.covariances import make_covariance, read_cov_kwds, read_cov_type
from bootstrap_econ.models.family import Fitted
from bootstrap_econ.numerics.partition import Clustering, Partition
from bootstrap_econ.schemes.options import Pairs, Wild, as_scheme
from bootstrap_econ.schemes.plan import Plan

_WEBB_BELOW = 10


@dataclass(frozen=True, eq=False)
class Settings:
    """A call's plan and covariance. `chosen` tells whether the call named the covariance."""

    plan: Plan
    covariance: Covariance
    chosen: bool


def resolve(
    fit: Fitted, method: Any, cluster: Any, recursive: Any, cov_type: Any, cov_kwds: Any
) -> Settings:
    """Make every automatic choice of a call that computes statistics."""
    kind, keywords = read_cov_type(cov_type), read_cov_kwds(cov_kwds)
    if "groups" in keywords:
        if cluster is not None:
            raise BootstrapError("cluster and cov_kwds['groups'] are both given. Keep one.")
        cluster = keywords.pop("groups")
    plan = make_plan(fit, method, cluster, recursive)
    chosen = kind is not None
    kind = kind or _default_cov_type(fit, plan)
    require_offered(fit, "cov_type", kind, fit.family.cov_types)
    inherited = fit.covariance.keywords if kind == fit.covariance.kind else {}
    covariance = make_covariance(kind, inherited | keywords)
    if covariance.clustered and plan.clustering is None:
        raise BootstrapError(f"cov_type={kind!r} needs clusters. Give them as cluster=.")
    if kind == "CR3" and len(covariance.terms(plan.clustering)) > 1:
        raise BootstrapError("cov_type='CR3' needs one-way clusters. Use cov_type='cluster'.")
    return Settings(plan, covariance, chosen or bool(keywords))


def make_plan(fit: Fitted, method: Any, cluster: Any, recursive: Any) -> Plan:
    """Choose the scheme and find its partitions in the data."""
    if arguments.optional_flag("recursive", recursive):
        raise BootstrapError(
            "recursive=True needs lags of the dependent variable, and this model has none. "
            "Leave recursive at None."
        )
    if cluster is None:
        clustering = fit.covariance.clustering(fit.rows)
    else:
        clustering = None if cluster is False else fit.rows.clustering(cluster)
    scheme = as_scheme(method) or Wild()
    require_offered(fit, "method", scheme.name, fit.family.schemes)
    if isinstance(scheme, Wild):
        return _wild_plan(fit, scheme, clustering)
    if isinstance(scheme, Pairs):
        return _pairs_plan(fit, scheme, clustering)
    return Plan(scheme, clustering)


def require_offered(fit: Fitted, argument: str, value: str, offered: Any) -> None:
    """Refuse a choice that does not suit the model, with the reason and the ones that do."""
    if value not in offered:
        reason = fit.family.reasons.get(value, "it is not defined for this model")
        raise BootstrapError(
            f"{argument}={value!r} does not suit {fit.label}: {reason}. "
            f"Use {arguments.listing(offered)}."
        )


def _default_cov_type(fit: Fitted, plan: Plan) -> str:
    own = fit.covariance.kind
    if own not in COV_TYPES:
        raise BootstrapError(
            f"The fit's covariance ({own}) has no bootstrap counterpart here. Name the one to use "
            f"as cov_type: {arguments.listing(fit.family.cov_types)}."
        )
    if plan.clustering is not None:
        return "CR3" if own == "CR3" else "cluster"
    if own not in ("nonrobust", "cluster", "CR3"):
        return own
    return {"wild": fit.family.wild_cov, "pairs": "HC1"}.get(plan.scheme.name, "nonrobust")


def _wild_plan(fit: Fitted, scheme: Wild, clustering: Clustering | None) -> Plan:
    level = clustering.coarsest if clustering else None
    if scheme.level is False:
        level = None
    elif scheme.level is not None:
        if clustering is None:
            raise BootstrapError(
                "level places the weights of a clustered test, but there are no clusters. "
                "Give them as cluster=."
            )
        level = _known(fit.rows.partition(scheme.level, "level"), clustering)
    if scheme.weights == "auto":
        few = level is not None and level.count < _WEBB_BELOW
        scheme = replace(scheme, weights="webb" if few else "rademacher")
    if scheme.transform == "auto":
        scheme = replace(scheme, transform="hc2" if clustering is None else "none")
    return Plan(scheme, clustering, level)


def _known(level: Partition, clustering: Clustering) -> Partition:
    """Return the cluster dimension that `level` is, or `level` if it subdivides one."""
    parents = [way for way in clustering.dimensions if level.owners(way) is not None]
    if not parents:
        raise BootstrapError(
            "level must be one of the clusterings or subdivide one, but some of its groups "
            "straddle clusters. For subclusters whose labels repeat, join them to the cluster's."
        )
    return next((way for way in parents if way.count == level.count), level)


def _pairs_plan(fit: Fitted, scheme: Pairs, clustering: Clustering | None) -> Plan:
    if clustering is not None and len(clustering.dimensions) > 1:
        raise BootstrapError(
            "method='pairs' draws the clusters of one dimension, and cluster has several. "
            "Use method='wild'."
        )
    if scheme.nested and clustering is None:
        raise BootstrapError("nested=True draws rows within clusters. Give them as cluster=.")
    level = clustering.coarsest if clustering else None
    if scheme.strata is None:
        return Plan(scheme, clustering, level)
    strata = fit.rows.partition(scheme.strata, "strata")
    if level is not None:
        owners = level.owners(strata)
        if owners is None:
            raise BootstrapError(
                "strata must not cut through a cluster, as clusters are drawn whole. "
                "Use strata that are constant within each cluster."
            )
        strata = Partition.of(owners)
    if strata.sizes.max() == 1:
        raise BootstrapError(
            "strata leaves one row or cluster in every stratum, so there is nothing to draw. "
            "Use coarser strata."
        )
    return Plan(scheme, clustering, level, strata)
