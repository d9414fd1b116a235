"""Check that errors which a parametric DGP draws from the normal distribution look normal."""

from __future__ import annotations

import numpy as np

from bootstrap_econ.calls.checks.advice import advise
from bootstrap_econ.calls.checks.residuals import Residuals, unit_length
from bootstrap_econ.numerics.arrays import sumsq
from bootstrap_econ.schemes.findings import Finding
from bootstrap_econ.schemes.options import Residual

# Jarque and Bera's statistic exceeds this in about 0.5% of normal samples of 30 to 500 rows. Its
# chi-squared limit would be exceeded too often.
_CRITICAL_VALUE = 18.0


def non_normal_errors(residuals: Residuals) -> Finding | None:
    """Return the evidence that the residuals are skewed or heavy-tailed, if it is strong."""
    nobs = residuals.values.shape[1]
    scaled = np.sqrt(nobs) * unit_length(residuals.values)
    squares = scaled * scaled
    skewness, kurtosis = (squares * scaled).mean(axis=1), sumsq(squares) / nobs
    statistics = nobs * (skewness**2 / 6 + (kurtosis - 3) ** 2 / 24)
    worst = int(statistics.argmax())
    if statistics[worst] < _CRITICAL_VALUE:
        return None
    return Finding(
        "normal errors",
        f"the residuals have a skewness of {skewness[worst]:.1f} and a kurtosis of "
        f"{kurtosis[worst]:.1f}",
        advise(Residual()),
        scheme=Residual(),
    )
