"""
Run the checks that suit a call, and act on those that fail.

A default moves to the scheme that holds, and a scheme that the user named stays and is called
doubtful. A failure with no remedy is a warning. Moving costs little, so weak evidence is enough for
it; doubt and warnings need strong evidence, or they would be ignored.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial

from bootstrap_econ.calls.call import Call
from bootstrap_econ.calls.checks.advice import scheme_phrase
from bootstrap_econ.calls.checks.chains import correlation_within_units
from bootstrap_econ.calls.checks.clusters import few_clusters
from bootstrap_econ.calls.checks.dispersion import excess_variance
from bootstrap_econ.calls.checks.influence import Influence
from bootstrap_econ.calls.checks.instruments import weak_instruments
from bootstrap_econ.calls.checks.leverage import dominant_rows, skewed_estimate
from bootstrap_econ.calls.checks.normality import non_normal_errors
from bootstrap_econ.calls.checks.panels import unclustered_panel
from bootstrap_econ.calls.checks.periods import correlated_periods
from bootstrap_econ.calls.checks.predictors import endogenous_predictors
from bootstrap_econ.calls.checks.residuals import Residuals
from bootstrap_econ.calls.checks.serial import may_be_series, serial_correlation
from bootstrap_econ.calls.checks.variance import uneven_variance
from bootstrap_econ.errors import BootstrapError, warn
from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.schemes.findings import Finding
from bootstrap_econ.schemes.options import Parametric, Residual, Score, Sieve, Wild
from bootstrap_econ.schemes.plan import Plan

#: A check must be significant at this level to cast doubt on a result.
DOUBT_LEVEL = 0.005


def check_call(call: Call, residuals: Callable[[], Residuals] | None = None) -> Call:
    """
    Return the call with its findings and, if its default fails a check, with the remedy.

    `residuals` gives estimates of the errors that suit the call better than the fit's own.
    """
    if call.automatic is not None and call.automatic.settled is not None:
        return act_on(call, [f for f in call.automatic.settled if f.scheme and not f.in_doubt])
    found = _check_scheme(call, cache(residuals or partial(Residuals.of, call)))
    return act_on(call, [*call.fit.findings, *call.plan.findings, *filter(None, found)])


def _check_scheme(call: Call, residuals: Callable[[], Residuals]) -> Iterator[Finding | None]:
    """Yield the result of each check, those whose remedies cover the most first."""
    fit, scheme, unchecked = call.fit, call.plan.scheme, call.requirements.unchecked
    if "predictors" not in unchecked:
        yield endogenous_predictors(call)
    if call.plan.chained:
        yield correlation_within_units(call) if "serial" not in unchecked else None
    elif "serial" not in unchecked and scheme._keeps_dependence != "time" and may_be_series(call):
        yield serial_correlation(call, residuals())
    yield unclustered_panel(call)
    if fit.capabilities.likelihood:
        if isinstance(scheme, Parametric) and "distribution" not in unchecked:
            yield excess_variance(call)
    elif "variance" not in unchecked:
        if isinstance(scheme, Residual | Parametric):
            yield uneven_variance(residuals(), Wild())
        elif isinstance(scheme, Sieve) and isinstance(scheme.innovations, Residual):
            yield uneven_variance(residuals(), replace(scheme, innovations=Wild()))
    normal = scheme == Parametric() and not fit.capabilities.likelihood
    if normal and "distribution" not in unchecked:
        yield non_normal_errors(residuals())


def act_on(call: Call, findings: Sequence[Finding]) -> Call:
    """Move a default to the first remedy that the call allows, and record what is left in doubt."""
    if not findings:
        return call
    moved, kept = call, []
    for finding in findings:
        if call.automatic and moved is call and (candidate := _remedy(call, finding)):
            moved = candidate
        if moved is not call and _covers(moved.plan, finding):
            kept.append(finding.remedied(_action(moved, finding)))
        elif finding.pvalue < DOUBT_LEVEL:
            # A default that cannot move is not the user's own choice, so they must be told.
            stuck = call.automatic is not None and finding.scheme is not None
            kept.append(replace(finding, status="warning") if stuck else finding)
    moved = replace(moved, automatic=call.automatic, findings=(*call.findings, *kept))
    announce(moved, kept)
    return moved


def _remedy(call: Call, finding: Finding) -> Call | None:
    """Return the call with a finding's remedy, or None if its other arguments rule that out."""
    if finding.scheme is None or call.requirements.keeps_scheme:
        return None
    if finding.regenerate:
        return replace(call, plan=replace(call.plan, predictors=finding.regenerate))
    if isinstance(finding.scheme, Score) and call.test_options.iterate:
        return None
    try:
        return call.with_scheme(finding.scheme)
    except BootstrapError:
        return None


def _covers(plan: Plan, finding: Finding) -> bool:
    """Tell whether a plan is the finding's remedy, or includes it."""
    remedy, scheme = finding.scheme, plan.scheme
    if remedy is None or finding.regenerate:
        return bool(finding.regenerate) and plan.predictors == finding.regenerate
    inner = scheme.innovations if isinstance(scheme, Sieve) else scheme
    # Wild errors keep the residuals' own distribution, as drawn ones do.
    return remedy.name in (scheme.name, inner.name) or (remedy.name, inner.name) == (
        "residual",
        "wild",
    )


def _action(call: Call, finding: Finding) -> str:
    if finding.regenerate:
        names = ", ".join(call.fit.names[column] for column in finding.regenerate)
        return (
            f"So the samples regenerate {names} with the errors, from an AR(1) in the rows' order."
        )
    return f"So {scheme_phrase(call.plan.scheme)} is used."


def check_estimates(
    call: Call, restricted: bool, matrix: Array, labels: Sequence[str]
) -> list[Finding]:
    """Return the findings that depend on the (q, k) combinations that are tested or estimated."""
    key = (restricted, matrix.tobytes())
    if key not in call.memory:
        found = [weak_instruments(call, restricted)]
        if call.plan.clustering is None and (influence := Influence.of(call.fit, matrix, labels)):
            found += [dominant_rows(call, influence), skewed_estimate(call, influence)]
        if call.plan.clustering is not None:
            found += few_clusters(call, restricted, matrix, labels)
            found.append(correlated_periods(call, matrix, list(labels)))
        call.memory[key] = list(filter(None, found))
        announce(call, call.memory[key])
    return call.memory[key]


def announce(call: Call, findings: Sequence[Finding]) -> None:
    """Issue the warnings among some findings, each once in a call."""
    for finding in findings:
        if finding.status == "warning" and finding not in call.memory:
            call.memory[finding] = True
            warn(finding.text)
