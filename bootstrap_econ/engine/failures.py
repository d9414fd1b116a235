"""Errors, warnings and notes about failed replications."""

from __future__ import annotations

import numpy as np

from bootstrap_econ.errors import BootstrapError, warn
from bootstrap_econ.numerics.arrays import Array

_WARN_SHARE = 0.01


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
