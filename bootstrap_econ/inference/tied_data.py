"""Check for data so heavily tied that a statistic such as a quantile takes only a few values."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from bootstrap_econ import arguments
from bootstrap_econ.errors import warn
from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.results.display.report import Report
from bootstrap_econ.schemes.findings import Finding

# Tied residuals do harm if they are this many standard deviations of the count below the quantile,
# and at least this number.
_TIED_DEVIATIONS = 1.5
_FEWEST_TIED = 4
# A distribution is too coarse if its two likeliest values have this probability.
_TWO_VALUES = 0.75
_FEWEST_REPS = 39
# An outcome is rare in fewer rows than both of these allow.
_RARE_ROWS = 15
_RARE_SHARE = 0.3
_USE_SHARES = (
    "No bootstrap is reliable then, and standard errors mean little. For a quantile of ratings or "
    "counts, analyse the share at or below a value instead."
)


def tied_quantile(resid: Array, q: float, rank: int) -> Finding | None:
    """Return a warning if many of a quantile regression's residuals tie at or next to zero."""
    nobs, ordered = len(resid), np.sort(resid)
    tolerance = 1e-6 * np.abs(resid).mean()
    nearest = resid[np.argsort(np.abs(resid))[: rank + int(np.sqrt(nobs) / 2)]]
    counts = np.searchsorted(ordered, nearest + tolerance, "right")
    counts -= np.searchsorted(ordered, nearest - tolerance)
    # The fit itself sets as many residuals to zero as it has coefficients.
    excess = counts - (rank - 1) * (np.abs(nearest) <= tolerance)
    if excess.max() < max(_FEWEST_TIED, _TIED_DEVIATIONS * np.sqrt(nobs * q * (1 - q))):
        return None
    return Finding(
        "an outcome that is continuous near the quantile",
        f"{counts[excess.argmax()]} of the {nobs} rows tie there",
        _USE_SHARES,
        "warning",
    )


def rare_outcome(values: Array) -> Finding | None:
    """Return the finding that all but a few values are equal, as with a small headcount."""
    others = int((values != np.median(values)).sum())
    if not 0 < others < min(_RARE_ROWS, _RARE_SHARE * len(values)):
        return None
    return Finding(
        "that the variance in the sample is that under the null",
        f"all but {others} of the {len(values)} values are equal, so that it depends on the mean",
        "True nulls may be rejected three times as often as they should be. Use method='el'.",
    )


def few_values(
    replications: Array, names: Sequence[Any], data: Any, cluster: Any = None
) -> Finding | None:
    """Return a warning if tied data leave some of (B, k) statistics hardly any values."""
    if len(replications) < _FEWEST_REPS:
        return None
    # Most statistics show in their first few replications that they are continuous.
    first = np.sort(replications[:_FEWEST_REPS], axis=0)
    suspects = np.flatnonzero(2 * (first[1:] == first[:-1]).sum(axis=0) > _FEWEST_REPS // 2)
    if not len(suspects):
        return None
    frame = pd.DataFrame(
        data if isinstance(data, pd.DataFrame) else np.asarray(data).reshape(len(data), -1)
    )
    frame = frame.drop(columns=cluster, errors="ignore") if isinstance(cluster, str) else frame
    numeric = frame.select_dtypes(["number", "bool"]).to_numpy(float, na_value=np.nan).T
    tied = [column for column in numeric if 2 * len(np.unique(column)) <= len(column)]
    # The second term allows for two simulation errors.
    coarse, needed = [], _TWO_VALUES * len(replications) + np.sqrt(0.75 * len(replications))
    for index in suspects:
        values, counts = np.unique(replications[:, index], return_counts=True)
        if np.sort(counts)[-2:].sum() >= needed and any(
            _takes_after(column, values) for column in tied
        ):
            coarse.append(str(names[int(index)]))
    if not coarse:
        return None
    return Finding(
        "a statistic that changes smoothly with the data",
        f"the data are heavily tied, and {arguments.shorten(', '.join(coarse), 60)} takes only one "
        "or two values in most replications",
        _USE_SHARES,
        "warning",
    )


def _takes_after(column: Array, values: Array) -> bool:
    """
    Tell whether a statistic's distinct values may come from a tied column.

    A constant must be zero, as a difference of medians is, or a value that is inside the column's
    range or common in it. Any other is more likely a count of rows or groups.
    """
    if len(values) > 1 or values[0] == 0:
        return True
    inside = np.nanmin(column) < values[0] < np.nanmax(column)
    return bool(inside or np.mean(column == values[0]) > 0.25)


def with_warning(report: Report, finding: Finding | None) -> Report:
    """Return the report with a finding, if there is one, and issue it as a warning."""
    if finding is None:
        return report
    warn(finding.text)
    return report.with_findings([finding])
