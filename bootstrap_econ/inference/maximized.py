"""Dufour's maximised Monte Carlo P value."""

from __future__ import annotations

from collections.abc import Callable
from itertools import product

import numpy as np
from scipy.stats import qmc

from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.results.single import BootstrapTestResults

_GRID = 21
_POINTS_PER_DIMENSION = 32
_ZOOMS = 3


def maximize_pvalue(
    test: Callable[[Array], BootstrapTestResults], low: Array, high: Array, estimate: Array
) -> tuple[BootstrapTestResults, Array, int]:
    """
    Return the test with the largest P value in a box, its point, and the number of points tried.

    With fixed draws the P value is a step function, so the search uses no derivatives: it covers
    the box, its corners and the point nearest to `estimate`, then looks closer around the best.
    """
    size = len(low)
    if size == 1:
        cover, spacing = np.linspace(0, 1, _GRID)[:, None], 1 / (_GRID - 1)
    else:
        cover = qmc.Halton(size, scramble=False).random(_POINTS_PER_DIMENSION * size)
        cover = np.vstack([cover, list(product((0.0, 1.0), repeat=size))])
        spacing = len(cover) ** (-1 / size)
    where = estimate.clip(low, high)
    best, tried = test(where), {tuple(where)}
    points = low + cover * (high - low)
    for zoom in range(1, _ZOOMS + 2):
        for point in points.clip(low, high):
            if tuple(point) not in tried:
                tried.add(tuple(point))
                if (result := test(point)).pvalue > best.pvalue:
                    best, where = result, point
        steps = np.diag(spacing * (high - low) / 2**zoom)
        points = where + np.vstack([steps, -steps])
    return best, where, len(tried)
