"""Check that the errors have one variance: across the regressors, over time, and given the past."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import special

from bootstrap_econ.calls.checks.advice import advise
from bootstrap_econ.calls.checks.residuals import (
    FEWEST_ROWS,
    Residuals,
    least_pvalue,
    quote_pvalue,
    unit_length,
)
from bootstrap_econ.numerics.arrays import Array, sumsq, tiles
from bootstrap_econ.schemes.findings import Finding
from bootstrap_econ.schemes.options import Scheme

# The level of each of the three checks. A needless move to the wild bootstrap costs little power.
_LEVEL = 0.03
# The level of a check whose failure has no remedy, and so is warned of.
_WARNING_LEVEL = 0.015
# Absolute residuals are cut off at this multiple of their mean, so that no outlier decides.
_CUTOFF = 4.0
# The weight that the recent mean of the absolute residuals keeps from one period to the next.
_MEMORY = (0.5, 0.9)


def uneven_variance(residuals: Residuals, scheme: Scheme) -> Finding | None:
    """
    Return the strongest evidence of heteroskedasticity, if any is significant.

    The checks are Glejser's: they correlate the absolute residuals with each regressor and with its
    distance from its mean, with a cubic in time, and with their own recent means.
    """
    if residuals.values.shape[1] < FEWEST_ROWS:
        return None
    sizes = _sizes(residuals.values)
    pvalues = {"varies with the regressors": _by_regressor(sizes, residuals.regressors)}
    if residuals.in_time_order:
        pvalues["changes over time"] = _over_time(sizes)
        pvalues["depends on their recent size (ARCH)"] = _given_the_past(sizes)
    # A variance that drifts also looks like ARCH, so among plain failures the first is named.
    pattern = min(pvalues, key=lambda name: max(pvalues[name], 1e-4))
    if pvalues[pattern] >= _LEVEL:
        return None
    return Finding(
        "errors of equal variance",
        f"the size of the residuals {pattern} ({quote_pvalue(pvalues[pattern])})",
        advise(scheme),
        scheme=scheme,
        pvalue=pvalues[pattern],
    )


def clustered_volatility(residuals: Residuals) -> Finding | None:
    """Return the evidence that a VAR's shocks have a variance that persists or drifts."""
    nobs = residuals.values.shape[1]
    if nobs < FEWEST_ROWS or not residuals.in_time_order:
        return None
    sizes = _sizes(residuals.values)
    # Volatility that persists does the harm, so it gets most of the level.
    pvalue = min(_given_the_past(sizes, _MEMORY[1:]) / 0.9, _over_time(sizes) / 0.1)
    if pvalue >= _WARNING_LEVEL:
        return None
    return Finding(
        "shocks of constant variance",
        f"their volatility changes over time ({quote_pvalue(pvalue)})",
        "Bands for orthogonalised responses are too narrow, above all on impact. Those of "
        "orth=False do not depend on the shocks' size.",
    )


def _sizes(values: Array) -> Array:
    """Return the absolute residuals of unit length, and for several equations also their sum."""
    if len(values) > 1:
        # Shocks that are uncorrelated each add their own evidence to the sum.
        values = _uncorrelated(values)
    sizes = np.abs(values)
    sizes = unit_length(np.minimum(sizes, _CUTOFF * sizes.mean(axis=1, keepdims=True)))
    return sizes if len(sizes) == 1 else np.vstack([sizes, unit_length(sizes.sum(axis=0)[None])])


def _uncorrelated(values: Array) -> Array:
    """Whiten the residuals symmetrically, so that the order of the equations does not matter."""
    scaled = unit_length(values)
    roots, axes = np.linalg.eigh(scaled @ scaled.T)
    return (axes / np.sqrt(roots.clip(1e-12))) @ axes.T @ scaled


def _by_regressor(sizes: Array, regressors: Array) -> float:
    nobs, ratios = sizes.shape[1], []
    squared_distance = np.zeros(nobs)
    for run in tiles(len(regressors), nobs, 1 << 20):
        columns = unit_length(regressors[run])
        squared_distance += np.einsum("kn,kn->n", columns, columns)
        ratios.append(_correlations(sizes, np.vstack([columns, unit_length(np.abs(columns))])))
    if len(regressors) > 3:
        # A variance that grows a little with each of many regressors shows in their joint size.
        ratios.append(_correlations(sizes, unit_length(np.sqrt(squared_distance)[None])))
    return least_pvalue(np.sqrt(nobs) * np.concatenate([np.zeros(0), *ratios]))


def _correlations(sizes: Array, columns: Array) -> Array:
    """Correlate the sizes with those columns that vary, and not mainly in a few rows."""
    squares = columns * columns
    concentration = sumsq(squares)
    return (sizes @ columns.T)[:, (concentration > 0) & (concentration < 0.4)].ravel()


def _over_time(sizes: Array) -> float:
    nobs = sizes.shape[1]
    # Gram's polynomials, which are orthogonal on equally spaced points.
    time = np.arange(nobs) - (nobs - 1) / 2
    squares = time * time
    cubic = np.array(
        [time, squares - (nobs**2 - 1) / 12, time * (squares - (3 * nobs**2 - 7) / 20)]
    )
    explained = nobs * ((sizes @ cubic.T) ** 2 / sumsq(cubic)).sum(axis=1)
    return min(1.0, len(sizes) * float(special.chdtrc(3, explained.max())))


def _given_the_past(sizes: Array, memories: Sequence[float] = _MEMORY) -> float:
    nobs, ratios = sizes.shape[1], []
    for memory in memories:
        recent = discounted_past(sizes, memory)
        # Removing the mean takes about 1/n from each autocorrelation, which is put back.
        covariance = np.einsum("mn,mn->m", sizes, recent) + 1 / ((1 - memory) * nobs)
        ratios.append(covariance * np.sqrt(nobs * (1 - memory**2)))
    return least_pvalue(np.array(ratios), tails=1)


def discounted_past(values: Array, memory: float) -> Array:
    """Sum the earlier values of (m, n) series, with weights that fall by `memory` a period."""
    weights = memory ** np.arange(-1.0, min(values.shape[1], int(-7 / np.log(memory))))
    weights[0] = 0
    return np.array([np.convolve(row, weights)[: len(row)] for row in values])
