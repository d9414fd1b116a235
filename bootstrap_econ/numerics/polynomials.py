"""Roots of many polynomials of low degree. Coefficients run along the first axis, lowest first."""

from __future__ import annotations

import numpy as np

from bootstrap_econ.numerics.arrays import Array


def evaluate(coefficients: Array, points: Array) -> Array:
    """Evaluate (d + 1, B) polynomials at their own (m, B) points."""
    total = np.zeros_like(points)
    for coefficient in coefficients[::-1]:
        total = total * points + coefficient
    return total


def quadratic_roots(coefficients: Array) -> Array:
    """Return the (2, B) real roots, with NaN for those that do not exist."""
    c, b, a = coefficients
    with np.errstate(all="ignore"):
        far = -(b + np.copysign(np.sqrt(b * b - 4 * a * c), b)) / 2
        roots = np.array([far / a, c / far])
    return np.where(np.isfinite(roots), roots, np.nan)


def quartic_roots(coefficients: Array) -> Array:
    """
    Return the (4, B) real roots, with NaN for those that do not exist.

    Ferrari's formula splits each quartic into two quadratics. Where their product does not
    reproduce it, as when the leading coefficient is nearly zero, an eigenvalue routine takes over.
    """
    with np.errstate(all="ignore"):
        d, c, b, a = coefficients[:4] / coefficients[4]
        y = _largest_cubic_root(-b, a * c - 4 * d, d * (4 * b - a * a) - c * c)
        slope, level, cross = a * a / 4 - b + y, y * y / 4 - d, (a * y / 2 - c) / 2
        by_slope = slope * (np.abs(y) + a * a) > level
        pivot = np.sqrt(np.where(by_slope, slope, level))
        slope, level = np.where(by_slope, [pivot, cross / pivot], [cross / pivot, pivot])
        (p, q), (r, s) = ((a / 2 + sign * slope, y / 2 + sign * level) for sign in (1, -1))
        # The smaller constant term comes from a product, not from a difference.
        q, s = np.where(np.abs(q) > np.abs(s), [q, d / q], [d / s, s])
        one = np.ones_like(a)
        roots = np.vstack(
            [quadratic_roots(np.array([q, p, one])), quadratic_roots(np.array([s, r, one]))]
        )
        accurate = np.abs(q + s + p * r - b) <= 1e-9 * (np.abs(q) + np.abs(s) + np.abs(p * r))
        accurate &= np.abs(p * s + r * q - c) <= 1e-9 * (np.abs(p * s) + np.abs(r * q))
    for index in np.flatnonzero(~accurate):
        eigen_roots = np.roots(coefficients[::-1, index])
        eigen_roots = eigen_roots.real[eigen_roots.imag == 0]
        roots[:, index] = np.pad(eigen_roots, (0, 4 - len(eigen_roots)), constant_values=np.nan)
    return roots


def _largest_cubic_root(a: Array, b: Array, c: Array) -> Array:
    """Return the largest real root of x^3 + a x^2 + b x + c."""
    p, q = b / 3 - a * a / 9, a * a * a / 27 - a * b / 6 + c / 2
    discriminant = q * q + p * p * p
    cube = np.cbrt(-q - np.copysign(np.sqrt(discriminant), q))
    trigonometric = 2 * np.sqrt(-p) * np.cos(np.arccos((q / (p * np.sqrt(-p))).clip(-1, 1)) / 3)
    root = np.where(discriminant > 0, cube - p / cube, trigonometric) - a / 3
    for _ in range(2):
        root = root - (((root + a) * root + b) * root + c) / ((3 * root + 2 * a) * root + b)
    return root
