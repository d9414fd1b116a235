"""
The exact P value function of a t test whose bootstrap statistics depend simply on the null.

Each bootstrap statistic has a numerator that is linear in the null value, and a variance that is
quadratic in it.
"""

from __future__ import annotations

import numpy as np

from bootstrap_econ.distributions.pvalues import TIE
from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.numerics.polynomials import evaluate, quadratic_roots, quartic_roots

# Roots closer than this are one root that rounding has split.
_ROOT_TOLERANCE = 1e-9
# Gaps and intervals narrower than this many standard errors are dropped from a set.
_MIN_WIDTH = 1e-6
# Values more than this many standard errors from the estimate count as infinite.
FAR = 1e9


def pvalue_steps(t_ratio_polynomials: Array, alternative: str) -> tuple[Array, Array, Array, Array]:
    """
    Return the sorted values of the observed t at which the P value changes.

    Also returns the P value and the number of valid draws before, between and after them, and the
    P value at each of them, where the draws that change side are ties and count as extreme.

    A draw (n0, n1, v0, v1, v2) changes side only where (n0 + n1 t)^2 = t^2 (v0 + v1 t + v2 t^2),
    and becomes valid or not only where its variance is zero.
    """
    n0, n1, v0, v1, v2 = coefficients = np.ascontiguousarray(t_ratio_polynomials.T)
    roots = quartic_roots(np.array([n0 * n0, 2 * n0 * n1, n1 * n1 - v0, -v1, -v2]))
    roots = np.vstack([roots, quadratic_roots(coefficients[2:])])
    roots = np.sort(np.where(np.abs(roots) < FAR, roots, FAR), axis=0)
    roots = roots[: (roots < FAR).sum(axis=0).max()]
    edges = np.pad(roots, ((1, 1), (0, 0)), constant_values=((-FAR, FAR), (0, 0)))
    # One point inside each interval between a draw's roots, as near to the estimate as is safe.
    low, high = edges[:-1], edges[1:]
    inset = np.minimum((high - low) / 3, 1 + np.minimum(np.abs(low), np.abs(high)))
    points = np.clip(0.618, low + inset, high - inset)
    variance = evaluate(coefficients[2:], points)
    valid = variance > 1e-18
    boot = evaluate(coefficients[:2], points) / np.sqrt(np.where(valid, variance, 1.0))
    if alternative == "symmetric":
        boot, points = np.abs(boot), np.abs(points)
    margin = TIE * np.abs(points)
    states = np.array([boot > points + margin, boot < points - margin, valid]) & valid
    changes = np.diff(states.astype(np.int8), axis=1)
    is_change = (roots < FAR) & changes.any(axis=0)
    order = np.argsort(roots[is_change])
    breakpoints, start = roots[is_change][order], states[:, 0].sum(axis=1, keepdims=True)
    counts = np.hstack([start, start + changes[:, is_change][:, order].cumsum(axis=1)])
    is_distinct = np.diff(breakpoints, append=np.inf) > _ROOT_TOLERANCE * (1 + np.abs(breakpoints))
    above, below, total = counts[:, np.append(True, is_distinct)]
    entered = changes[:2, is_change][:, order].clip(0).cumsum(axis=1)[:, is_distinct]
    entering = np.diff(entered, axis=1, prepend=0)

    def share(above: Array, below: Array, total: Array) -> Array:
        both = np.minimum(2 * np.minimum(above, below), total)
        return {"smaller": below, "equal-tail": both}.get(alternative, above) / np.maximum(total, 1)

    at_breakpoints = share(above[:-1] + entering[0], below[:-1] + entering[1], total[:-1])
    # Where a variance passes through zero, a draw fails and does not tie.
    at_breakpoints[np.diff(total) != 0] = 0.0
    return breakpoints[is_distinct], share(above, below, total), total, at_breakpoints


def runs(edges: Array, inside: Array, unit: float) -> list[tuple[float, float]]:
    """
    Return a set's intervals, by joining the segments that are `inside` it.

    The segments lie before, between and after the sorted `edges`. `unit` is a standard error.
    """
    turns = np.flatnonzero(np.diff(np.concatenate([[False], inside, [False]])))
    ends = np.concatenate([[-np.inf], edges, [np.inf]])[turns]
    kept: list[float] = []
    for end in ends.tolist():
        # A variance that only touches zero leaves a gap of no real width.
        if kept and end - kept[-1] < _MIN_WIDTH * unit:
            kept.pop()
        else:
            kept.append(end)
    return list(zip(kept[::2], kept[1::2], strict=True))


def with_points(
    intervals: list[tuple[float, float]], points: Array, unit: float
) -> list[tuple[float, float]]:
    """
    Add to a set the single values that only the ties of a discrete statistic keep in it.

    Each gets a trace of width, so that rounding does not decide whether it belongs.
    """
    width, pieces = _ROOT_TOLERANCE * unit, list(intervals)
    for point in points.tolist():
        if all(point < low - width or point > high + width for low, high in pieces):
            pieces.append((point - width, point + width))
    return sorted(pieces)
