"""The limiting distributions of Johansen's statistics of the cointegration rank."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from numpy.polynomial import legendre

from bootstrap_econ.numerics.arrays import Array, sumsq, swap

# The limits use their own seed, so that an asymptotic P value depends on the data alone.
_SEED = 1988
_PATHS = 40_000
_BATCH = 1_000


@lru_cache(maxsize=64)
def rank_draws(trends: int, deterministic: str, trace: bool) -> Array:
    """
    Simulate the limit of the trace or largest eigenvalue statistic, with `trends` common trends.

    It is the trace or the largest eigenvalue of (int F dW')' (int F F')^-1 (int F dW'), where F
    holds the Brownian motion W and the restricted terms, net of the free terms. A free term
    cumulates to the next power of time, which takes the place of one element of W unless it is
    a restricted term.

    dW is expanded in Legendre polynomials, in which powers of time are exact. The omitted
    polynomials add their mean to int W W', and a normal, antisymmetric matrix to int W dW'.
    """
    rng, order = np.random.default_rng(_SEED), 16 + 8 * trends
    free, restricted = (
        [power for power, code in enumerate(codes) if code in deterministic]
        for codes in (("co", "lo"), ("ci", "li"))
    )
    cumulated = [free[-1] + 1] if free and free[-1] + 1 not in restricted else []
    walks = trends - len(cumulated)
    integral, basis = _integration(order), np.linalg.qr(_powers(free, order).T)[0]
    net = np.eye(order + 1) - basis @ basis.T
    fixed = _powers(cumulated + restricted, order) @ net
    fixed = np.broadcast_to(fixed, (_BATCH, *fixed.shape))
    own, draws = np.arange(walks), []
    for _ in range(_PATHS // _BATCH):
        shocks = rng.standard_normal((_BATCH, trends, order))
        paths = np.concatenate([shocks[:, :walks] @ (integral @ net), fixed], axis=1)
        gram, cross = paths @ swap(paths), paths[:, :, :order] @ swap(shocks)
        gram[:, own, own] += 0.5 - (integral**2).sum()
        area = rng.standard_normal((_BATCH, trends, trends)) / np.sqrt(8 * (2 * order - 1))
        # Half the identity turns Stratonovich's integral into Ito's.
        cross[:, :walks] += (area - swap(area) - np.eye(trends) / 2)[:, :walks]
        scaled = np.linalg.solve(np.linalg.cholesky(gram), cross)
        if trace:
            draws.append(sumsq(scaled).sum(axis=1))
        else:
            draws.append(np.linalg.eigvalsh(swap(scaled) @ scaled)[:, -1])
    return np.sort(np.concatenate(draws))


def _integration(order: int) -> Array:
    """Return the integrals of the orthonormal Legendre polynomials on [0, 1], in the same basis."""
    norms = np.sqrt(2 * np.arange(order + 1) + 1)
    return legendre.legint(np.diag(norms[:-1]), lbnd=-1, scl=0.5).T / norms


def _powers(powers: list[int], order: int) -> Array:
    """Return multiples of some powers of time, in that basis."""
    rows, integral = [np.eye(order + 1)[0]], _integration(order)
    for _ in range(max(powers, default=0)):
        rows.append(rows[-1][:order] @ integral)
    return np.array(rows)[powers]
