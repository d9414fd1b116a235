"""The whole P value function of a t test whose bootstrap statistics have a pencil's form."""

from __future__ import annotations

import numpy as np

from bootstrap_econ.distributions.pvalues import TIE
from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.numerics.polynomials import evaluate, quadratic_roots, quartic_roots

# Roots closer than this are one root that rounding has split.
_SLIVER = 1e-9
_HAIRLINE = 1e-6
# Farther from the estimate than this many standard errors is infinitely far.
FAR = 1e9


def pvalue_steps(t_ratio_polynomials: Array, alternative: str) -> tuple[Array, Array, Array]:
    """
    Return the sorted values of the observed t at which the P value changes.

    Also returns the P value and the number of valid draws before, between and after them.
    A draw (n0, n1, v0, v1, v2) changes side only where (n0 + n1 t)^2 = t^2 (v0 + v1 t + v2 t^2),
    and becomes valid or not only where its variance is zero.
    """
    n0, n1, v0, v1, v2 = numbers = np.ascontiguousarray(t_ratio_polynomials.T)
    roots = quartic_roots(np.array([n0 * n0, 2 * n0 * n1, n1 * n1 - v0, -v1, -v2]))
    roots = np.vstack([roots, quadratic_roots(numbers[2:])])
    roots = np.sort(np.where(np.abs(roots) < FAR, roots, FAR), axis=0)
    roots = roots[: (roots < FAR).sum(axis=0).max()]
    edges = np.pad(roots, ((1, 1), (0, 0)), constant_values=((-FAR, FAR), (0, 0)))
    # One point inside each of a draw's stretches, as near to the estimate as is safe.
    low, high = edges[:-1], edges[1:]
    room = np.minimum((high - low) / 3, 1 + np.minimum(np.abs(low), np.abs(high)))
    points = np.clip(0.618, low + room, high - room)
    variance = evaluate(numbers[2:], points)
    valid = variance > 1e-18
    boot = evaluate(numbers[:2], points) / np.sqrt(np.where(valid, variance, 1.0))
    if alternative == "symmetric":
        boot, points = np.abs(boot), np.abs(points)
    margin = TIE * np.abs(points)
    states = np.array([boot > points + margin, boot < points - margin, valid]) & valid
    changes = np.diff(states.astype(np.int8), axis=1)
    real = (roots < FAR) & changes.any(axis=0)
    order = np.argsort(roots[real])
    places, start = roots[real][order], states[:, 0].sum(axis=1, keepdims=True)
    counts = np.hstack([start, start + changes[:, real][:, order].cumsum(axis=1)])
    last = np.diff(places, append=np.inf) > _SLIVER * (1 + np.abs(places))
    above, below, total = counts[:, np.append(True, last)]
    extreme = {"smaller": below, "equal-tail": 2 * np.minimum(above, below)}.get(alternative, above)
    return places[last], extreme / np.maximum(total, 1), total


def runs(edges: Array, inside: Array, unit: float) -> list[tuple[float, float]]:
    """Join the stretches before, between and after sorted `edges` that are `inside` a set."""
    turns = np.flatnonzero(np.diff(np.concatenate([[False], inside, [False]])))
    ends = np.concatenate([[-np.inf], edges, [np.inf]])[turns]
    kept: list[float] = []
    for end in ends.tolist():
        # A variance that only touches zero leaves a gap of no real width.
        if kept and end - kept[-1] < _HAIRLINE * unit:
            kept.pop()
        else:
            kept.append(end)
    return list(zip(kept[::2], kept[1::2], strict=True))
