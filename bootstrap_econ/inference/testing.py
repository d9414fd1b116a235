"""Run one bootstrap test."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bootstrap_econ.distributions import pvalues
from bootstrap_econ.engine import failures
from bootstrap_econ.engine.run import replicate
from bootstrap_econ.estimators.base import Statistic
from bootstrap_econ.inference.auto_reps import replicate_until_clear
from bootstrap_econ.inference.iteration import (
    Double,
    FastDouble,
    Keys,
    TwoLevels,
    fast_double_pvalue,
)
from bootstrap_econ.inference.prepared import Experiment, Procedure
from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.results.single import BootstrapTestResults


def run_test(experiment: Experiment, procedure: Procedure) -> BootstrapTestResults:
    """Compare the observed statistic with its bootstrap distribution."""
    observed, alternative, alpha = experiment.observed, experiment.alternative, procedure.alpha
    dgp, process, statistic = experiment.generator, experiment.process, experiment.statistic
    sampler = experiment.sampler.for_reps(procedure.run.reps)
    run, notes = replace(procedure.run, reps=sampler.total or procedure.run.reps), []
    if procedure.iterate == "fdb":
        both = TwoLevels(experiment.sampler, process.inner_sampler).for_reps(run.reps)
        record = replicate(FastDouble(dgp, process, statistic), both, run)
    elif procedure.pretest and sampler.total is None:
        record, note = replicate_until_clear(experiment, dgp.task(statistic), sampler, run, alpha)
        notes.append(note)
    else:
        record = replicate(dgp.task(statistic), sampler, run).reshape(run.reps, -1)
    single = _single(experiment, record, run.seed, alpha, sampler.total is not None, notes)
    if procedure.iterate == "fdb":
        second = experiment.scale * record[:, -1]
        notes = _inner_failures(single, second, statistic)
        pvalue = fast_double_pvalue(single._replications, second, observed, alternative)
        return _iterated(single, pvalue, "Fast double", notes)
    if procedure.iterate == "double":
        task = Double(dgp, process, statistic, alternative, single.pvalue, procedure.inner_reps)
        below = replicate(task, TwoLevels(experiment.sampler, Keys()).for_reps(run.reps), run)
        notes, name = _inner_failures(single, below, statistic), f"Double, {task.inner_reps} inner"
        return _iterated(single, float(np.nanmean(below)), name, notes)
    return single


def recount(experiment: Experiment, done: BootstrapTestResults) -> BootstrapTestResults:
    """Run a test whose bootstrap statistics are those of a test that is `done`."""
    record = done._replications[:, None] / experiment.scale
    return _single(experiment, record, done.seed, done._alpha, done._enumerated, [])


def reject_outright(
    experiment: Experiment, procedure: Procedure, reason: str
) -> BootstrapTestResults:
    """Return the result for a null that no DGP of the scheme can obey."""
    report = replace(experiment.report, rules=("No DGP of this scheme obeys the null.",))
    experiment = replace(experiment, report=report)
    return _single(
        experiment, np.zeros((0, 1)), procedure.run.seed, procedure.alpha, False, [reason]
    )


def _inner_failures(single: BootstrapTestResults, second: Array, statistic: Statistic) -> list[str]:
    failed = int(np.isnan(second[~np.isnan(single._replications)]).sum())
    return failures.report_failures(
        failed, single.reps, statistic.failure, "second-level replications"
    )


def _iterated(
    single: BootstrapTestResults, pvalue: float, name: str, notes: list[str]
) -> BootstrapTestResults:
    # The single P value and its calibration each bring a binomial error.
    error = pvalues.simulation_error(pvalue, single.reps, single.alternative)
    return replace(
        single,
        pvalue=pvalue,
        pvalue_se=float(np.hypot(error, single.pvalue_se)),
        notes=(*single.notes, *notes),
        _iteration=name,
    )


def _single(
    experiment: Experiment,
    record: Array,
    seed: int,
    alpha: float,
    enumerated: bool,
    notes: list[str],
) -> BootstrapTestResults:
    """Count the statistics in the first column of `record`, and the events in the next."""
    observed, alternative = experiment.observed, experiment.alternative
    boot = experiment.scale * record[:, 0]
    failed = int(np.isnan(boot).sum())
    notes += failures.report_failures(failed, len(boot), experiment.statistic.failure)
    events = zip(experiment.statistic.events, record[:, 1:].sum(axis=0), strict=False)
    notes += [
        f"{count:.0f} of {len(boot)} replications {event}" for event, count in events if count
    ]
    reps = len(boot) - failed
    extreme, ties = map(int, pvalues.tally(boot, observed, alternative))
    pvalue = extreme / max(1, reps)
    notes += _tie_notes(extreme, ties, max(1, reps), alpha, alternative)
    if reps and not enumerated:
        notes += reps_notes(len(boot), alpha, alternative)
    reference = experiment.reference
    return BootstrapTestResults(
        statistic=observed,
        pvalue=pvalue,
        pvalue_se=0.0
        if enumerated or not reps
        else pvalues.simulation_error(pvalue, reps, alternative),
        asymptotic_pvalue=float(reference.pvalue(observed, alternative)) if reference else np.nan,
        single_pvalue=pvalue,
        alternative=alternative,
        reps=reps,
        failed=failed,
        ties=ties,
        seed=seed,
        dgp=experiment.dgp,
        notes=(*experiment.report.notes, *notes),
        _replications=boot,
        _alternatives=experiment.alternatives,
        _alpha=alpha,
        _enumerated=enumerated,
        _reference=reference,
        _report=experiment.report,
        _iteration="",
        _experiment=experiment,
    )


def _tie_notes(extreme: int, ties: int, reps: int, alpha: float, alternative: str) -> list[str]:
    inclusive = min(1.0, (extreme + pvalues.tails(alternative) * ties) / reps)
    if not extreme / reps < alpha <= inclusive:
        return []
    return [
        f"The observed statistic ties with {ties} of the bootstrap ones. Counting them would "
        f"give P = {inclusive:.4f}, and the test would not reject at the {100 * alpha:g}% level."
    ]


def reps_notes(reps: int, alpha: float, alternative: str) -> list[str]:
    """Note a number of replications that cannot give the level exactly."""
    share = alpha / pvalues.tails(alternative)
    if pvalues.is_exact_size(reps, share):
        return []
    return [
        f"{share:g} (reps + 1) is not an integer, so even an exact bootstrap would not reject at "
        f"quite the {100 * alpha:g}% level. Choose reps to make it one, as 999 does for 5%."
    ]
