"""Simulate a default call, and judge its rates."""

import warnings
import zlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

import bootstrap_econ as be

REPS = 199


@dataclass(frozen=True)
class Design:
    """
    `draw(rng)` gives data, and `rejects(data, rng)` tells whether the default call rejects at 5%,
    or its 95% interval misses. The `goal` is one of:

    - "size": that rate is at most `limit`.
    - "warning": the rate of rejections without a warning is at most `limit`.
    - "sound": the rate is from 4% to 6%, give or take two simulation errors, and under 3% of the
      calls warn.
    - "power": the rate is at most 10 points below that of `unchecked(data, rng)`, the call with
      the usual scheme named.

    A design that misses its goal stays, with `fails=True`.
    """

    name: str
    draw: Callable
    rejects: Callable
    goal: str = "size"
    limit: float = 8.0
    unchecked: Callable | None = None
    runs: int = 1000
    fails: bool = False


@dataclass(frozen=True)
class Rates:
    """Percentages of the runs."""

    rejected: float
    silent: float
    warned: float
    unchecked: float | None


def measure(design, runs=None):
    outcomes, key = [], zlib.crc32(design.name.encode())
    for run in range(runs or design.runs):
        data = design.draw(np.random.default_rng([key, run]))
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            rejected = design.rejects(data, run)
            warned = any(issubclass(each.category, be.BootstrapWarning) for each in caught)
            unchecked = design.unchecked(data, run) if design.unchecked else 0
        outcomes.append((rejected, rejected and not warned, warned, unchecked))
    *rates, unchecked = (100 * np.mean(outcomes, axis=0)).round(6)
    return Rates(*rates, unchecked if design.unchecked else None)


def meets_goal(design, rates):
    if design.goal == "sound":
        margin = 1 + 200 * np.sqrt(0.05 * 0.95 / design.runs)
        return abs(rates.rejected - 5) <= margin and rates.warned < 3
    if design.goal == "power":
        return rates.rejected >= rates.unchecked - 10
    return {"size": rates.rejected, "warning": rates.silent}[design.goal] <= design.limit
