"""Run one bootstrap test."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bootstrap_econ import engine
from bootstrap_econ.engine import Run
from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.estimators.base import Batch, Process, Statistic
from bootstrap_econ.results import pvalues
from bootstrap_econ.results.dgp import BootstrapDGP
from bootstrap_econ.results.reference import Reference
from bootstrap_econ.results.report import Report
from bootstrap_econ.results.single import BootstrapTestResults


@dataclass(frozen=True, eq=False)
class Experiment:
    """
    A test, ready to run.

    Attributes
    ----------
    data : Batch
        The observed data.
    statistic : Statistic
    process : Process
    dgp : BootstrapDGP
        What the process estimates from the observed data.
    alternative : str
    alternatives : tuple of str
        All that apply to the statistic.
    reference : Reference or None
        The asymptotic distribution, if one is known.
    report : Report
    scale : float
        Multiplies the statistic, as one over q turns a Wald statistic into F.
    """

    data: Batch
    statistic: Statistic
    process: Process
    dgp: BootstrapDGP
    alternative: str
    alternatives: tuple[str, ...]
    reference: Reference | None
    report: Report
    scale: float = 1.0

    @cached_property
    def observed(self) -> float:
        """The observed statistic. Data for which it is undefined are refused."""
        value = self.scale * float(self.statistic(self.data)[0])
        if np.isnan(value):
            raise BootstrapError(self.statistic.explain(self.data))
        return value


def run_test(experiment: Experiment, run: Run, alpha: float) -> BootstrapTestResults:
    """Compare the observed statistic with its bootstrap distribution."""
    observed, alternative = experiment.observed, experiment.alternative
    sampler = experiment.process.sampler.for_reps(run.reps)
    run = replace(run, reps=sampler.total or run.reps)
    task = experiment.dgp._dgp.task(experiment.statistic)
    record = engine.replicate(task, sampler, run).reshape(run.reps, -1)
    boot = experiment.scale * record[:, 0]

    failed = int(np.isnan(boot).sum())
    notes = engine.report_failures(failed, len(boot), experiment.statistic.failure)
    events = zip(experiment.statistic.events, record[:, 1:].sum(axis=0), strict=False)
    notes += [
        f"{count:.0f} of {len(boot)} replications {event}" for event, count in events if count
    ]
    reps = len(boot) - failed
    extreme, ties = map(int, pvalues.tally(boot, observed, alternative))
    pvalue, enumerated = extreme / reps, sampler.total is not None
    notes += _tie_notes(extreme, ties, reps, alpha, alternative)
    if not enumerated:
        notes += _reps_notes(len(boot), alpha, alternative)
    reference = experiment.reference
    return BootstrapTestResults(
        statistic=observed,
        pvalue=pvalue,
        pvalue_se=0.0 if enumerated else pvalues.simulation_error(pvalue, reps, alternative),
        asymptotic_pvalue=float(reference.pvalue(observed, alternative)) if reference else np.nan,
        single_pvalue=pvalue,
        alternative=alternative,
        reps=reps,
        failed=failed,
        ties=ties,
        seed=run.seed,
        dgp=experiment.dgp,
        notes=(*experiment.report.notes, *notes),
        _replications=boot,
        _alternatives=experiment.alternatives,
        _alpha=alpha,
        _enumerated=enumerated,
        _reference=reference,
        _report=experiment.report,
    )


def _tie_notes(extreme: int, ties: int, reps: int, alpha: float, alternative: str) -> list[str]:
    inclusive = min(1.0, (extreme + pvalues.tails(alternative) * ties) / reps)
    if not extreme / reps < alpha <= inclusive:
        return []
    return [
        f"The observed statistic ties with {ties} of the bootstrap ones. Counting them would "
        f"give P = {inclusive:.4f}, and the test would not reject at the {100 * alpha:g}% level."
    ]


def _reps_notes(reps: int, alpha: float, alternative: str) -> list[str]:
    share = alpha / pvalues.tails(alternative)
    if abs(share * (reps + 1) - round(share * (reps + 1))) < 1e-9:
        return []
    return [
        f"{share:g} (reps + 1) is not an integer, so even an exact bootstrap would not reject at "
        f"quite the {100 * alpha:g}% level. Choose reps to make it one, as 999 does for 5%."
    ]
