"""Limiting distributions that are functionals of Brownian motion."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from scipy import linalg, special

from bootstrap_econ.numerics.arrays import Array, sumsq

_CELLS = 160
# Simulated limits use their own seed, so that an asymptotic P value depends on the data alone.
_SEED = 1993
_PATHS = 40_000
_STEPS = 100
#: Elliott, Rothenberg and Stock detrend at the root 1 + c / n. This is c, by the number of terms.
GLS_LOCAL_ROOTS = {1: -7.0, 2: -13.5}


@lru_cache(maxsize=256)
def sup_wald_tail(level: float, q: int, trim: float) -> float:
    """
    Return the limiting probability that the sup-Wald statistic for a break exceeds `level`.

    On the time scale log(t / (1 - t)), the square root of the Wald process is the norm of a
    stationary Ornstein-Uhlenbeck process in q dimensions. Its diffusion equation, with an absorbing
    barrier at the level, is solved on a grid of cells.
    """
    chi2_tail = float(special.chdtrc(q, max(level, 0.0)))
    if not 1e-14 < chi2_tail < 1 - 1e-10:
        return chi2_tail
    edges, width = np.linspace(
        special.chdtri(q, 1 - 1e-12) ** 0.5, level**0.5, _CELLS + 1, retstep=True
    )

    def density(radius: Array) -> Array:
        log_constant = (q / 2 - 1) * np.log(2) + special.gammaln(q / 2)
        return np.exp(special.xlogy(q - 1, radius) - radius**2 / 2 - log_constant)

    mass = width * density(edges[1:] - width / 2)
    flow = density(edges) / (2 * width)
    flow[0], flow[-1] = 0.0, 2 * flow[-1]
    rates, modes = linalg.eigh_tridiagonal(
        (flow[:-1] + flow[1:]) / mass, -flow[1:-1] / np.sqrt(mass[:-1] * mass[1:])
    )
    absorbed = -np.expm1(-rates.clip(0) * 2 * np.log((1 - trim) / trim))
    return min(1.0, chi2_tail + float((np.sqrt(mass) @ modes) ** 2 @ absorbed))


@lru_cache(maxsize=32)
def mean_wald_draws(q: int, trim: float, exponential: bool) -> Array:
    """Simulate the limit of the mean of the Wald process W, or of log(mean(exp(W / 2)))."""
    rng = np.random.default_rng(_SEED)
    dates = trim + (1 - 2 * trim) * (np.arange(_STEPS) + 0.5) / _STEPS
    wald = rng.chisquare(q, _PATHS)
    total = wald / 2 if exponential else wald
    for persistence in np.exp(-np.diff(special.logit(dates)) - 1e-9):
        wald = (1 - persistence) * rng.noncentral_chisquare(
            q, persistence * wald / (1 - persistence)
        )
        total = np.logaddexp(total, wald / 2) if exponential else total + wald
    return np.sort(total - np.log(_STEPS) if exponential else total / _STEPS)


@lru_cache(maxsize=4)
def unit_root_draws(trends: int) -> Array:
    """Simulate the limit of the Dickey-Fuller statistic n (rho - 1), with `trends` trend terms."""
    rng, steps = np.random.default_rng(_SEED), 2 * _STEPS
    basis = np.linalg.qr(np.vander(np.linspace(-1, 1, steps + 1), trends + 1, True))[0][:, :trends]
    draws = []
    for _ in range(_PATHS // 2000):
        walk = np.pad(rng.standard_normal((2000, steps)).cumsum(axis=1), ((0, 0), (1, 0)))
        walk = (walk - walk @ basis @ basis.T) / np.sqrt(steps)
        integral = (sumsq(walk) - (walk[:, 0] ** 2 + walk[:, -1] ** 2) / 2) / steps
        # Ito's formula gives the stochastic integral from the ends of the path.
        draws.append((walk[:, -1] ** 2 - walk[:, 0] ** 2 - 1) / 2 / integral)
    return np.sort(np.concatenate(draws))


@lru_cache(maxsize=2)
def gls_trend_draws(coefficient: bool) -> Array:
    """Simulate the limit of the DF-GLS t ratio, or of n (rho - 1), with a linear trend."""
    rng, steps, local = np.random.default_rng(_SEED), 2 * _STEPS, GLS_LOCAL_ROOTS[2]
    time, weight = np.linspace(0, 1, steps + 1), (1 - local) / (1 - local + local**2 / 3)
    trapezoid = np.r_[0.5, np.ones(steps - 1), 0.5] / steps
    draws = []
    for _ in range(_PATHS // 2000):
        walk = np.pad(rng.standard_normal((2000, steps)).cumsum(axis=1), ((0, 0), (1, 0)))
        slope = weight * walk[:, -1] + 3 * (1 - weight) * walk @ (time * trapezoid)
        walk = (walk - slope[:, None] * time) / np.sqrt(steps)
        integral = walk**2 @ trapezoid
        draws.append((walk[:, -1] ** 2 - 1) / 2 / (integral if coefficient else np.sqrt(integral)))
    return np.sort(np.concatenate(draws))
