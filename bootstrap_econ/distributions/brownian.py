"""Limiting distributions that are functionals of Brownian motion."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from scipy import linalg, special

from bootstrap_econ.numerics.arrays import Array, sumsq

_CELLS = 160
# Simulated limits use their own seed, so that an asymptotic P value depends on the data alone.
_SEED, _PATHS, _STEPS = 1993, 40_000, 100


@lru_cache(maxsize=256)
def sup_wald_tail(level: float, q: int, trim: float) -> float:
    """
    Return the chance that the limit of a path of Wald statistics for a break exceeds `level`.

    In the time log(t / (1 - t)) the path's root is the length of a stationary Ornstein-Uhlenbeck
    process in q dimensions. Its diffusion equation, absorbed at the level, is solved on cells.
    """
    start = float(special.chdtrc(q, max(level, 0.0)))
    if not 1e-14 < start < 1 - 1e-10:
        return start
    edges, width = np.linspace(
        special.chdtri(q, 1 - 1e-12) ** 0.5, level**0.5, _CELLS + 1, retstep=True
    )

    def density(radius: Array) -> Array:
        scale = (q / 2 - 1) * np.log(2) + special.gammaln(q / 2)
        return np.exp(special.xlogy(q - 1, radius) - radius**2 / 2 - scale)

    mass = width * density(edges[1:] - width / 2)
    flow = density(edges) / (2 * width)
    flow[0], flow[-1] = 0.0, 2 * flow[-1]
    rates, modes = linalg.eigh_tridiagonal(
        (flow[:-1] + flow[1:]) / mass, -flow[1:-1] / np.sqrt(mass[:-1] * mass[1:])
    )
    escaped = -np.expm1(-rates.clip(0) * 2 * np.log((1 - trim) / trim))
    return min(1.0, start + float((np.sqrt(mass) @ modes) ** 2 @ escaped))


@lru_cache(maxsize=32)
def mean_wald_draws(q: int, trim: float, exponential: bool) -> Array:
    """Simulate the limit of the mean of such a path W, or of the log of the mean of exp(W / 2)."""
    rng, dates = (
        np.random.default_rng(_SEED),
        trim + (1 - 2 * trim) * (np.arange(_STEPS) + 0.5) / _STEPS,
    )
    wald = rng.chisquare(q, _PATHS)
    total = wald / 2 if exponential else wald
    for kept in np.exp(-np.diff(special.logit(dates)) - 1e-9):
        wald = (1 - kept) * rng.noncentral_chisquare(q, kept * wald / (1 - kept))
        total = np.logaddexp(total, wald / 2) if exponential else total + wald
    return np.sort(total - np.log(_STEPS) if exponential else total / _STEPS)


@lru_cache(maxsize=4)
def unit_root_draws(trends: int) -> Array:
    """Simulate the limit of n times the estimated root less one, after so many trend terms."""
    rng, steps = np.random.default_rng(_SEED), 2 * _STEPS
    powers = np.linalg.qr(np.vander(np.linspace(-1, 1, steps + 1), trends + 1, True))[0][:, :trends]
    draws = []
    for _ in range(_PATHS // 2000):
        walk = np.pad(rng.standard_normal((2000, steps)).cumsum(axis=1), ((0, 0), (1, 0)))
        walk = (walk - walk @ powers @ powers.T) / np.sqrt(steps)
        area = (sumsq(walk) - (walk[:, 0] ** 2 + walk[:, -1] ** 2) / 2) / steps
        # Ito's formula gives the stochastic integral from the ends of the path.
        draws.append((walk[:, -1] ** 2 - walk[:, 0] ** 2 - 1) / 2 / area)
    return np.sort(np.concatenate(draws))
