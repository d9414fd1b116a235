"""Errors, warnings and notes about failed replications."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from bootstrap_econ import arguments
from bootstrap_econ.errors import BootstrapError, warn
from bootstrap_econ.numerics.arrays import Array

_WARN_SHARE = 0.01
# A note counts the missing replications of this many estimates one by one.
_LISTED = 5


def report_failures(failed: int, total: int, cause: str, what: str = "replications") -> list[str]:
    """Return notes on the failures. Raise if most replications failed, and warn if many did."""
    if not failed:
        return []
    text = f"{failed} of {total} {what} ({failed / total:.1%}) failed"
    if 2 * failed > total:
        raise BootstrapError(
            f"{text}, too many for the rest to be trusted. The usual cause: {cause}. "
            "Choose another method, statistic or cov_type, or a smaller model."
        )
    note = f"{text} and were dropped. The usual cause: {cause}."
    if failed > _WARN_SHARE * total:
        warn(note)
    return [note]


def valid_rows(values: Array, cause: str) -> tuple[Array, list[str]]:
    """Return a mask of the replications whose values are all finite, and notes on the others."""
    valid = np.all(np.isfinite(values.reshape(len(values), -1)), axis=1)
    notes = report_failures(int((~valid).sum()), len(values), cause)
    if valid.sum() < 2:
        raise BootstrapError("reps must be at least 2, for the replications to have a spread.")
    return valid, notes


def partly_valid_rows(values: Array, names: Sequence[Any], cause: str) -> tuple[Array, list[str]]:
    """Return a mask of the replications that have any of their (B, m) values, and notes."""
    present = np.isfinite(values)
    counts = present.sum(axis=0)
    if 2 * counts.max() < len(values):
        report_failures(len(values) - int(counts.max()), len(values), cause)
    valid, notes = valid_rows(np.where(present.any(axis=1), 0.0, np.nan), cause)
    missing, scarce = valid.sum() - counts, too_scarce(counts, len(values))
    if missing.any():
        places = np.flatnonzero(missing).tolist()
        listed = ", ".join(f"{names[place]} in {missing[place]}" for place in places[:_LISTED])
        if len(others := missing[places[_LISTED:]]):
            listed += f", and {len(others)} more in up to {others.max()}"
        notes.append(
            f"{(~present[valid].all(axis=1)).sum()} of {len(values)} replications lack a level of "
            f"some regressor. Each is left out only for what it cannot estimate: {listed}."
        )
    if scarce.any():
        listed = arguments.shorten(
            ", ".join(str(names[j]) for j in np.flatnonzero(scarce).tolist()), 60
        )
        notes.append(
            f"Most replications cannot estimate {listed}, so their standard errors and intervals "
            "are NaN. Pairs(weights='exponential') keeps every level."
        )
    return valid, notes


def too_scarce(counts: Array, total: int) -> Array:
    """Mark the estimates that too few of the replications have for those to be trusted."""
    return (2 * counts < total) | (counts < 2)
