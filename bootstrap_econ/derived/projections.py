"""Percentile-t bands for local projections (Montiel Olea and Plagborg-Moller, 2021)."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bootstrap_econ import arguments, limits
from bootstrap_econ.calls.build import make_dgp
from bootstrap_econ.calls.call import Call
from bootstrap_econ.calls.checks.policy import announce, check_call
from bootstrap_econ.calls.requirements import Requirements
from bootstrap_econ.derived.augmentation import too_few_lags, too_few_rows
from bootstrap_econ.engine.failures import valid_rows
from bootstrap_econ.engine.run import replicate_all
from bootstrap_econ.errors import BootstrapError, warn
from bootstrap_econ.estimators.linear.recursive import RecursiveDGP, RecursiveDGPEstimator
from bootstrap_econ.estimators.projections import TwoWeights, impact
from bootstrap_econ.inputs.covariances import read_cov_type
from bootstrap_econ.models.ar import BootstrapAR
from bootstrap_econ.models.var import BootstrapVAR
from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.numerics.recursion import moving_average
from bootstrap_econ.readers.sm.projections import ProjectionFit
from bootstrap_econ.results.dgp import BootstrapDGP
from bootstrap_econ.results.projections import ProjectionBands
from bootstrap_econ.schemes.options import Residual, Wild, as_scheme

_REQUIREMENTS = Requirements(
    "irf_bands",
    (BootstrapVAR, BootstrapAR),
    lambda fit, clustering, cov_type: Wild(),
    covariance=False,
    unchecked=("serial", "predictors"),
)
_ORDER_NOTE = (
    "LocalProjections keeps no index, so gaps and unsorted dates cannot be seen here. The rows are "
    "taken as consecutive periods, oldest first."
)
_HC1_NOTE = (
    "The t ratios use HC1 standard errors, which suffice for lag-augmented projections. "
    "cov_type='HAC' uses the fit's Newey-West ones."
)
_EXOG_NOTE = "The samples hold exog fixed, so it should not respond to the shocks."
_TWO_WEIGHTS = "; the shocks and the rest of each row of residuals get separate weights"


def projection_bands(
    res: Any,
    periods: int | None,
    orth: bool,
    long_run: bool,
    cumulative: bool,
    bias_correct: bool,
    uniform: bool,
    options: Mapping[str, Any],
) -> ProjectionBands:
    """Compute `irf_bands` for a fit of ``LocalProjections``, by default at all its horizons."""
    fit = ProjectionFit.of(res)
    _require_own_shocks(fit, orth, long_run)
    periods = fit.horizons if periods is None else arguments.count("periods", periods, 0)
    if periods > fit.horizons:
        raise BootstrapError(
            f"periods={periods} is beyond the fit's horizons={fit.horizons}. Leave periods out, "
            "or refit with more horizons."
        )
    newey_west = _uses_newey_west(fit, options)
    call = _call(fit, arguments.flag("bias_correct", bias_correct), options)
    run = call.test_options.run
    limits.require_storable(run.reps, 2 * (periods + 1) * len(fit.series) * len(fit.shocks))
    findings = [*filter(None, [too_few_rows(fit, periods), too_few_lags(fit)])]
    announce(call, findings)
    dgp, responses = _make_dgp(replace(call, findings=(*call.findings, *findings)), fit, periods)
    centre = responses.cumsum(axis=0) if cumulative else responses
    statistic = fit.statistic(periods, cumulative, newey_west)
    values, _ = replicate_all(dgp._dgp.task(statistic), dgp._sampler, run)
    valid, failures = valid_rows(values, statistic.failure)
    notes = (
        *dgp._report.notes,
        *([] if newey_west else [_HC1_NOTE]),
        *([] if fit.exog is None else [_EXOG_NOTE]),
        _ORDER_NOTE,
        *failures,
    )
    facts = (
        ("Model", "LocalProjections"),
        ("Observations", str(fit.nobs)),
        ("Lags", str(fit.lags)),
        ("Covariance", "HAC" if newey_west else "HC1"),
        ("Shocks", "unit, ordered first"),
        ("Cumulative", "yes" if cumulative else "no"),
        ("Bands", "simultaneous" if uniform else "pointwise"),
        ("Interval", "percentile-t"),
        ("Samples from", f"{'VAR' if len(fit.series) > 1 else 'AR'}({max(fit.lags, 1)})"),
    )
    report = replace(dgp._report, title="Bootstrap Local Projections", facts=facts, rules=())
    observed, generating = statistic.of(fit.series[None]), [[centre, np.zeros_like(centre)]]
    bands = ProjectionBands(
        call.test_options.alpha,
        int(valid.sum()),
        int((~valid).sum()),
        run.seed,
        dgp,
        notes,
        fit.variables,
        False,
        cumulative,
        np.concatenate([observed, generating, values[valid]]),
        replace(report, deferred_facts=None),
        uniform,
        _shocks=[fit.variables[shock] for shock in fit.shocks],
    )
    if uniform and (doubt := bands._irf_and_doubt[1]):
        warn(doubt)
        return replace(bands, notes=(*bands.notes, doubt))
    return bands


def _require_own_shocks(fit: ProjectionFit, orth: bool, long_run: bool) -> None:
    if long_run:
        raise BootstrapError(
            "identify='long-run' needs a VAR: local projections order their shocks first. "
            "Leave it out, or pass a fit of sm.tsa.VAR."
        )
    if not orth and len(fit.shocks) < len(fit.series):
        raise BootstrapError(
            "orth=False holds the other variables fixed on impact, and these projections let them "
            "move. Leave it out, to get the fit's own responses to a shock of one unit, or refit "
            "with every variable in shock_idx."
        )


def _uses_newey_west(fit: ProjectionFit, options: Mapping[str, Any]) -> bool:
    """Choose the fit's own standard errors if it sets their lags, or is not lag-augmented."""
    if options.get("cov_kwds"):
        raise BootstrapError(
            "cov_kwds is not used by local projections. Set Newey and West's lags with nw_lags in "
            "LocalProjections."
        )
    cov_type = read_cov_type(options.get("cov_type"))
    if cov_type is None:
        return fit.nw_lags is not None or not fit.lags
    return arguments.choice("cov_type", cov_type, ["HC1", "HAC"]) == "HAC"


def _call(fit: ProjectionFit, bias_correct: bool, options: Mapping[str, Any]) -> Call:
    """Validate the shared arguments, as a call on the VAR that generates the samples."""
    scheme, cluster = as_scheme(options.get("method", "auto")), options.get("cluster")
    if scheme is not None and not isinstance(scheme, Wild | Residual):
        raise BootstrapError(
            f"method={scheme.name!r} is not offered for local projections, whose samples come "
            "from a VAR with uncorrelated errors. Use 'wild' or 'residual'."
        )
    if cluster is not None and cluster is not False:
        raise BootstrapError("cluster does not apply to projections of one series. Leave it out.")
    if arguments.optional_flag("recursive", options.get("recursive")) is False:
        raise BootstrapError(
            "recursive=False would hold the lags fixed, but the leads and lags of local "
            "projections must come from one series. Leave it out."
        )
    wrapper = BootstrapAR if len(fit.series) == 1 else BootstrapVAR
    generating = wrapper(fit.autoregression(), bias_correct=bias_correct)._fit
    shared = {name: options[name] for name in options if name not in ("cov_type", "cov_kwds")}
    call = Call.of(_REQUIREMENTS, generating, shared)
    call.test_options.require_plain("irf_bands")
    return check_call(call)


def _make_dgp(call: Call, fit: ProjectionFit, periods: int) -> tuple[BootstrapDGP, Array]:
    """Return the DGP, and its (periods + 1, m, s) responses, on which the t ratios are centred."""
    estimator, dgp = make_dgp(call, call.null_model, False, None)
    var = dgp._dgp
    assert isinstance(estimator, RecursiveDGPEstimator)
    assert isinstance(var, RecursiveDGP)
    resid = estimator.rescaled(estimator.estimate(call.null_model.data))
    if isinstance(call.plan.scheme, Residual):
        resid = resid - resid.mean(axis=2, keepdims=True)
    elif len(fit.shocks) < len(fit.series):
        noise = TwoWeights(var.noise, fit.shocks)
        dgp = replace(
            dgp,
            _dgp=RecursiveDGP(var.design, var.lags, var.params, noise, noise.fit(resid)),
            _sampler=noise.sampler,
            _report=replace(dgp._report, dgp=dgp._report.dgp + _TWO_WEIGHTS),
        )
    unit_responses = moving_average(var.lags.coefficients(var.params), periods)[0]
    return dgp, unit_responses @ impact(resid[0], fit.shocks)
