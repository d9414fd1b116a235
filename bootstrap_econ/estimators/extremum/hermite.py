"""The derivatives of a censored normal likelihood that its information matrix test needs."""

from __future__ import annotations

import numpy as np
from scipy import special

from bootstrap_econ.estimators.likelihood.links import Normal
from bootstrap_econ.numerics.arrays import Array

_Matrix = list[list[Array]]


def hermite_means(e: Array, side: Array) -> list[Array]:
    """Return the means of the Hermite polynomials 0 to 6 of the error, given each outcome."""
    powers = [np.ones(e.shape), e]
    for order in range(1, 6):
        powers.append(e * powers[-1] - order * powers[-2])
    # Below a limit c, polynomial j has the mean -H(j - 1) pdf(c) / cdf(c).
    ratio = -side * Normal().rows(np.where(side == 0, 0.0, side * e))[1]
    return [
        powers[0],
        *(np.where(side == 0, powers[j], ratio * powers[j - 1]) for j in range(1, 7)),
    ]


def arrange(h: list[Array]) -> tuple[list[Array], list[Array], _Matrix, _Matrix]:
    """
    Return scores, indicators and the derivatives of both, from the means of Hermite polynomials.

    The scores are means 1 and 2 over sigma, and the indicators are means 2 to 4 over its square.
    """

    def slopes(j: int, power: int) -> list[Array]:
        return [h[j + 1] - h[j] * h[1], h[j + 2] + (j - power) * h[j] - h[j] * h[2]]

    return h[1:3], h[2:5], [slopes(j, 1) for j in (1, 2)], [slopes(j, 2) for j in (2, 3, 4)]


def expected_slopes(limits: list[Array]) -> tuple[_Matrix, _Matrix]:
    """Return the expected derivatives of the scores and indicators: minus products with scores."""
    # products[i][j] sums h(i) h(j) over the outcomes, starting from the uncensored law's.
    products = {(i, j): np.array(float(i == j) * i) for i in range(1, 5) for j in (1, 2)}
    for side, limit in zip((1, -1), limits, strict=True):
        if np.isfinite(limit).any():
            h, mass = hermite_means(limit, np.array(side)), special.ndtr(side * limit)
            # The tail's own product of polynomials gives way to the product of their means.
            exact = {(i, 1): h[i + 1] + i * h[i - 1] for i in range(1, 5)}
            for i in range(1, 5):
                exact[i, 2] = h[i + 2] + 2 * i * h[i] + (i * (i - 1) * h[i - 2] if i > 1 else 0)
            products = {
                key: old + mass * (h[key[0]] * h[key[1]] - exact[key])
                for key, old in products.items()
            }
    rows = [[np.atleast_2d(-products[i, j]) for j in (1, 2)] for i in range(1, 5)]
    return rows[:2], rows[1:]
