"""Put a DGP into words."""

from __future__ import annotations

from bootstrap_econ.estimators.covariance import Covariance
from bootstrap_econ.models.clusters import ClusterFacts
from bootstrap_econ.models.fitted import Fitted
from bootstrap_econ.results.report import Lines, Report
from bootstrap_econ.schemes.options import (
    Block,
    Pairs,
    Parametric,
    Residual,
    Score,
    Sieve,
    Subsample,
    Wild,
)
from bootstrap_econ.schemes.plan import Plan

_VARIANTS = {
    ("none", "cluster"): "C",
    ("none", "CR3"): "V",
    ("jackknife", "cluster"): "S",
    ("jackknife", "CR3"): "B",
}
_TREATMENTS = {
    "none": "as they are",
    "hc2": "rescaled for leverage (HC2)",
    "jackknife": "jackknifed",
    "dof": "rescaled for degrees of freedom",
    "leverage": "rescaled for leverage",
}


def describe(
    fit: Fitted, plan: Plan, restricted: bool, covariance: Covariance | None, extra: Lines = ()
) -> Report:
    """Return a report's facts, its DGP and its Golden Rule lines."""
    scheme, dgp, errors = _scheme(fit, plan, restricted, covariance)
    side = "restricted" if restricted else "unrestricted"
    if fit.family.recursive:
        dgp = f"recursive {dgp} of the innovations, from a stationary start"
    elif plan.recursive and fit.lags is not None:
        start = "stationary" if fit.lags.stationary_start else "observed"
        dgp = f"recursive {dgp}; regenerates {_lag_names(fit)} from {start} starting values"
    elif fit.lags is not None and not plan.scheme._draws_rows:
        dgp += f"; holds {_lag_names(fit)} fixed"
    first = "Met: the DGP obeys the null."
    if not restricted:
        first = "Met by recentring: the bootstrap statistics test the values in the DGP."
    second = f"{side} {fit.family.estimates} estimates; {errors}."
    if restricted and fit.design.instrument is not None and not plan.scheme._draws_rows:
        second = second.replace(";", ", with efficient reduced forms;", 1)
    if plan.clustering is not None and plan.scheme._keeps != "clusters":
        second = f"Given up: the errors are not clustered. It uses {second}"
    elif fit.lags is not None and not plan.recursive and plan.scheme._keeps != "time":
        second = f"Given up: the samples lack the model's dynamics. It uses {second}"
    else:
        second = ("Met: " if restricted else "Given up: ") + second
    facts = _facts(fit, plan) + ((("Covariance Type", covariance.label),) if covariance else ())
    later = ClusterFacts(fit.estimator.span, plan.clustering)
    return Report(
        "Bootstrap Test Results",
        facts + extra,
        scheme,
        f"{side} {dgp}",
        (first, second),
        later=later,
    )


def _lag_names(fit: Fitted) -> str:
    assert fit.lags is not None
    if len(fit.lags.history) > 1 or not fit.indexed or len(fit.lags.columns) > 12:
        return "the lags"
    return ", ".join(fit.names[column] for column in fit.lags.columns)


def _facts(fit: Fitted, plan: Plan) -> Lines:
    facts = list(fit.heading)
    if plan.clustering is not None:
        counts = " x ".join(str(way.count) for way in plan.clustering.dimensions)
        facts.append(("No. Clusters", counts))
    return (*facts, *fit.facts)


def _scheme(
    fit: Fitted, plan: Plan, restricted: bool, covariance: Covariance | None
) -> tuple[str, str, str]:
    """Return the scheme's short name, its description, and what it does with the residuals."""
    scheme = plan.scheme
    if isinstance(scheme, Wild):
        name, dgp = _wild(scheme, plan, restricted, covariance)
        return name, dgp, f"residuals {_TREATMENTS[scheme.transform]}"
    if isinstance(scheme, Residual):
        which = "unrestricted " * (scheme.unrestricted_residuals and restricted)
        rescaled = f" and {_TREATMENTS[scheme.rescale]}" * (scheme.rescale != "none")
        return "residual", "residual bootstrap", f"{which}residuals centred{rescaled}"
    if isinstance(scheme, Score):
        units = "row" if plan.level is None else "cluster"
        return "score", f"score bootstrap, {_weights(scheme)}", f"each {units} keeps its own score"
    if isinstance(scheme, Parametric) and fit.family.likelihood:
        return "parametric", "parametric bootstrap", "outcomes drawn from the model's own law"
    if isinstance(scheme, Parametric):
        law = scheme.dist
        if not isinstance(law, str):
            shape = ", ".join(map(str, getattr(law, "args", ())))
            law = f"{getattr(getattr(law, 'dist', law), 'name', 'user')}({shape})"
        return (
            "parametric",
            f"parametric bootstrap, {law} errors",
            ("the fitted" if fit.family.recursive else "unbiased") + " error variance",
        )
    name, words, errors = describe_rows(plan)
    if isinstance(scheme, Sieve):
        errors = _scheme(fit, Plan(scheme.innovations), restricted, covariance)[2]
    if isinstance(scheme, Pairs):
        errors = fit.family.rows or "each row keeps its own unrestricted residual"
        if not fit.family.rows:
            words = words.replace(",", f" ({'Flachaire' if restricted else 'Freedman'}),", 1)
    return name, words, errors


def describe_rows(plan: Plan) -> tuple[str, str, str]:
    """Do `_scheme` for the schemes that need no model."""
    scheme, units = plan.scheme, "rows" if plan.level is None else "clusters"
    if isinstance(scheme, Sieve):
        inner = scheme.innovations.name
        return "sieve", f"sieve bootstrap, AR({scheme.order}) errors with {inner} innovations", ""
    if isinstance(scheme, Block):
        length = f"{'mean ' * (scheme.kind == 'stationary')}length {scheme.length}"
        dgp = f"{scheme.kind} block bootstrap of {scheme.resample}, {length}"
        return "block", dgp, "blocks recentred so that their errors have mean zero"
    if isinstance(scheme, Subsample):
        rate = "as given" if callable(scheme.rate) else f"n^{scheme.rate:g}"
        how = f"with{'out' * (not scheme.replace)} replacement"
        return (
            "subsample",
            f"subsamples of {scheme.size} {units} {how}, rescaled at the rate {rate}",
            "",
        )
    if isinstance(scheme, Pairs):
        if plan.clustering is not None and len(plan.clustering.dimensions) > 1:
            return (
                "pigeonhole",
                "pigeonhole bootstrap, each dimension's clusters drawn",
                "",
            )
        strata = f" within {plan.strata.count} strata" if plan.strata else ""
        words = f"pairs bootstrap, {units}{', then rows,' * scheme.nested} drawn{strata}"
        return "pairs" if plan.level is None else "pairs cluster", words, ""
    words = f"bootstrap of {units}, drawn with empirical likelihood weights"
    return "empirical likelihood", words, "the weights are the likeliest that obey the null"


def _weights(scheme: Wild | Score) -> str:
    law = scheme.weights if isinstance(scheme.weights, str) else "user-supplied"
    return f"{law.title() if law in ('rademacher', 'webb', 'mammen') else law} weights"


def _wild(
    scheme: Wild, plan: Plan, restricted: bool, covariance: Covariance | None
) -> tuple[str, str]:
    weights = _weights(scheme)
    if plan.clustering is None:
        return "wild", f"wild bootstrap, {weights}"
    if plan.level not in plan.clustering.dimensions:
        units = f"{plan.level.count} subclusters" if plan.level else "single rows"
        return "wild subcluster", f"wild subcluster bootstrap, {weights} on {units}"
    variant = _VARIANTS.get((scheme.transform, covariance.kind if covariance else ""))
    code = f" (WC{'R' if restricted else 'U'}-{variant})" if variant else ""
    if len(plan.clustering.dimensions) > 1 and plan.level is not None:
        weights += f" on dimension {plan.clustering.dimensions.index(plan.level) + 1}"
    return "wild cluster", f"wild cluster bootstrap{code}, {weights}"
