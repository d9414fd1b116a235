"""Davidson and MacKinnon's rule for the number of replications."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import special

from bootstrap_econ.distributions import pvalues
from bootstrap_econ.engine.run import Run, replicate
from bootstrap_econ.inference.prepared import PreparedTest
from bootstrap_econ.inference.ties import Rescalings
from bootstrap_econ.numerics.arrays import Array

_MIN_REPS = 99
# The level of each binomial test of whether the P value is on the other side of alpha.
_PRETEST_LEVEL = 0.001


def decision_pvalue(
    boot: Array, observed: float, alternative: str, alpha: float, rescaled: Array | bool = False
) -> float:
    """
    Return the binomial P value for the null that the ideal P value is across `alpha`.

    The ideal P value is the one that infinitely many replications would give.
    """
    tails, valid = pvalues.tails(alternative), int((~np.isnan(boot)).sum())
    count = int(pvalues.count_extreme(boot, observed, alternative, rescaled)[0]) // tails
    tail_level = alpha / tails
    return float(
        min(special.bdtr(count, valid, tail_level), special.bdtrc(count - 1, valid, tail_level))
    )


def replicate_until_clear(
    prepared: PreparedTest, rescalings: Rescalings, run: Run, alpha: float
) -> tuple[Array, str]:
    """
    Double the replications, up to ``run.reps``, until the decision is clear.

    Returns the replications, and a note on why they stopped.
    """
    tail_level, level = alpha / pvalues.tails(prepared.alternative), f"{100 * alpha:g}%"
    suitable = (n for n in range(_MIN_REPS, run.reps) if pvalues.is_exact_size(n, tail_level))
    reps, records = next(suitable, _MIN_REPS), list[Array]()
    while True:
        done = sum(map(len, records))
        values = replicate(rescalings.task, rescalings.sampler, replace(run, reps=reps), done)
        records.append(values.reshape(reps - done, -1))
        record = np.concatenate(records)
        boot = prepared.scale * record[:, 0]
        rescaled = rescalings.among_replications(boot, prepared.observed, run.seed)
        doubt = decision_pvalue(boot, prepared.observed, prepared.alternative, alpha, rescaled)
        if doubt < _PRETEST_LEVEL:
            return record, (
                f"The decision at the {level} level was clear after {reps} replications. The P "
                "value itself is only as precise as its simulation error says."
            )
        if 2 * reps + 1 > run.reps:
            return record, (
                f"After {reps} replications the P value is still too near {level} for the "
                "decision to be clear. Give reps as a larger number to settle it."
            )
        reps = 2 * reps + 1
