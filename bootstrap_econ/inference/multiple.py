"""P values that control the chance of any false rejection among tests on the same draws."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal

import numpy as np
from scipy import stats

from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.results import pvalues
from bootstrap_econ.results.single import BootstrapTestResults

Adjust = Literal["romano-wolf", "max-t", "min-p", "min-p-bootstrap"]


def bonferroni(own: Array) -> Array:
    """Multiply P values by their number."""
    return np.minimum(1.0, len(own) * own)


def holm(own: Array) -> Array:
    """Adjust P values by Holm's step-down rule, which is valid however the tests are related."""
    order = np.argsort(own, kind="stable")
    stepped = np.maximum.accumulate(own[order] * np.arange(len(own), 0, -1))
    return np.minimum(stepped, 1.0)[np.argsort(order)]


def common_scale(tests: Sequence[BootstrapTestResults], adjust: str) -> str:
    """Choose what is compared across tests: "statistics", or "asymptotic" or "bootstrap" P."""
    if adjust == "min-p-bootstrap" or any(test._reference is None for test in tests):
        return "bootstrap"
    if adjust == "romano-wolf" and any(test.alternative == "equal-tail" for test in tests):
        return "bootstrap"
    alike = len({(test._reference, test.alternative) for test in tests}) == 1
    return "statistics" if adjust == "max-t" or (alike and adjust != "min-p") else "asymptotic"


def adjusted_pvalues(tests: Sequence[BootstrapTestResults], scale: str, step_down: bool) -> Array:
    """
    Compare each test with the most extreme of the tests in each replication.

    Stepping down leaves out the tests that are more extreme in the data. A test that failed in a
    replication takes no part in it.
    """
    scores = np.array([_scores(test, scale) for test in tests])
    order = np.argsort(scores[:, 0], kind="stable")
    observed, boot = scores[order, 0], scores[order, 1:]
    peaks = np.fmax.accumulate(boot, axis=0)
    peaks = peaks if step_down else peaks[-1:]
    beyond, ties = pvalues.tally(peaks, observed, "larger")
    if scale == "bootstrap":
        # Ranks tie across tests by construction, and leaving those ties out would over-reject.
        beyond = beyond + np.maximum(0, ties - np.array([tests[place].ties for place in order]))
    own = np.array([tests[place].pvalue for place in order])
    shares = np.maximum(own, beyond / (~np.isnan(peaks)).sum(axis=1))
    if step_down:
        shares = np.maximum.accumulate(shares[::-1])[::-1]
    return shares[np.argsort(order)]


def _scores(test: BootstrapTestResults, scale: str) -> Array:
    """Return the observed statistic and then the bootstrap ones, large where they are extreme."""
    values, tail = np.append(test.statistic, test._replications), test.alternative
    if scale == "bootstrap":
        values = np.abs(values) if tail == "symmetric" else values
        values[np.abs(values - values[0]) <= pvalues.TIE * np.abs(values[0])] = values[0]
        ranks = stats.rankdata(values, nan_policy="omit") / (test.reps + 2)
        sides = {"smaller": ranks, "equal-tail": 2 * np.minimum(ranks, 1 - ranks)}
        return -sides.get(tail, 1 - ranks)
    if scale == "asymptotic":
        assert test._reference is not None
        return -np.log(test._reference.pvalue(values, tail).clip(1e-300))
    return {"larger": values, "smaller": -values}.get(tail, np.abs(values))
