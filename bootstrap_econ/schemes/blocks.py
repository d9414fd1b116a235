"""Blocks of consecutive rows, and the choice of their length."""

from __future__ import annotations

import numpy as np

from bootstrap_econ.numerics.arrays import Array, outer_sum, swap
from bootstrap_econ.schemes.rows import RowSampler


class Blocks(RowSampler):
    """
    Fill `nobs` positions with blocks of consecutive rows.

    Blocks that pass the last row wrap around to the first. Among non-overlapping blocks only the
    last can, and it does so that no row is left out.
    """

    def __init__(self, nobs: int, length: int, kind: str) -> None:
        self.nobs = nobs
        self.length = length
        self.kind = kind
        self.nbytes = 8 * nobs
        last = nobs - length if kind == "moving" else nobs - 1
        self.starts = np.arange(0, last + 1, length if kind == "nonoverlapping" else 1)
        #: Whether every row is equally likely in every position.
        self.even = kind in ("circular", "stationary")

    def draw(self, rng: np.random.Generator, first: int, count: int) -> Array:
        nobs, positions = self.nobs, np.arange(self.nobs)
        if self.kind != "stationary":
            blocks = rng.integers(len(self.starts), size=(count, -(-nobs // self.length)))
            return (
                self.starts[blocks][:, positions // self.length] + positions % self.length
            ) % nobs
        # A number below nobs, which has probability 1 / length, starts a block at that row.
        numbers = rng.integers(nobs * self.length, size=(count, nobs))
        block_start = np.maximum.accumulate(np.where(numbers < nobs, positions, 0), axis=1)
        return (np.take_along_axis(numbers, block_start, axis=1) + positions - block_start) % nobs

    def frequency(self) -> Array | None:
        if self.even:
            return None
        expected = np.zeros(self.nobs)
        for offset, uses in enumerate(np.bincount(np.arange(self.nobs) % self.length)):
            expected[(self.starts + offset) % self.nobs] += uses / len(self.starts)
        return expected

    def expectation(self, values: Array) -> Array:
        """Return the bootstrap expectation of (B, m, n) values at each position of a resample."""
        if self.even:
            return values.mean(axis=2, keepdims=True)
        means = [
            values[:, :, (self.starts + offset) % self.nobs].mean(axis=2)
            for offset in range(self.length)
        ]
        return np.stack(means, axis=2)[:, :, np.arange(self.nobs) % self.length]

    def variance(self, values: Array) -> Array:
        """Return the exact (B, m, m) variance of a resample's sum of (B, m, n) values."""
        nobs, length = self.nobs, self.length
        if self.kind == "stationary":
            centred = values - values.mean(axis=2, keepdims=True)
            lags = np.arange(nobs)
            weights = (1 - lags / nobs) * (1 - 1 / length) ** lags
            weights[0] = 0.5
            weighted_leads = np.fft.irfft(np.fft.rfft(centred) * np.fft.rfft(weights).conj(), nobs)
            half = centred @ swap(weighted_leads)
            return half + swap(half)
        cumulative = np.concatenate([0 * values[:, :, :1], values, values], axis=2).cumsum(axis=2)
        total = np.zeros(())
        for count, size in ((nobs // length, length), (1, nobs % length)):
            sums = cumulative[:, :, self.starts + size] - cumulative[:, :, self.starts]
            total = total + count * outer_sum(sums - sums.mean(axis=2, keepdims=True))
        return total / len(self.starts)


def block_length(series: Array, kind: str) -> int:
    """
    Choose a block length for the most persistent of (m, n) series.

    This is Politis and White's rule with Patton's correction: the length that minimises the mean
    squared error of the long-run variance, with both of its terms from a flat-top lag window.
    """
    nobs = series.shape[1]
    run_length = max(5, int(np.sqrt(np.log10(nobs))))
    max_lag = min(nobs - 1, int(np.ceil(np.sqrt(nobs))) + run_length)
    lags = np.arange(1, max_lag + 1)
    variance_factor = 4 / 3 if kind in ("moving", "circular") else 2.0
    length = 1.0
    for values in series - series.mean(axis=1, keepdims=True):
        if not values.any():
            continue
        correlations = np.array([values[lag:] @ values[:-lag] for lag in lags]) / (values @ values)
        insignificant = np.abs(correlations) < 2 * np.sqrt(np.log10(nobs) / nobs)
        # The window is twice the last lag before a run of insignificant correlations.
        last_lag = next(
            (m for m in range(max_lag - run_length + 1) if insignificant[m : m + run_length].all()),
            max_lag,
        )
        weighted = np.clip(2 - 2 * lags / min(2 * max(last_lag, 1), max_lag), 0, 1) * correlations
        bias_term, long_run_variance = 2 * lags @ weighted, max(1 + 2 * weighted.sum(), 1e-3)
        length = max(
            length, (2 * nobs * (bias_term / long_run_variance) ** 2 / variance_factor) ** (1 / 3)
        )
    return max(1, round(min(length, 3 * np.sqrt(nobs), nobs / 3)))
