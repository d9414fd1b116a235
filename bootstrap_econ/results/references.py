"""The reference distribution that comes from statsmodels' tables."""

from __future__ import annotations

from statsmodels.tsa.adfvalues import mackinnonp


def mackinnon_tail(statistic: float, trend: str) -> float:
    """Return the probability above a Dickey-Fuller t statistic, by MacKinnon's approximation."""
    return 1 - float(mackinnonp(statistic, trend))
