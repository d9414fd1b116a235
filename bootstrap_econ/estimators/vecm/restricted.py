"""
Maximum likelihood under linear restrictions, with the rank kept.

The likelihood depends on a data set only through the triangular factor of its variables, so that
factor stands in for the rows. Each iteration switches between the errors' covariance and a
Gauss-Newton step in all the coefficients, which allows restrictions that tie alpha to beta.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bootstrap_econ.estimators.johansen.regression import ErrorCorrection, ReducedRank
from bootstrap_econ.estimators.vecm.layout import Layout, inverse, normalised
from bootstrap_econ.numerics.arrays import Array, sumsq, swap

_MAX_ITERATIONS, _MAX_TRIALS = 200, 10
# The rise in twice the log-likelihood that a further step promises: none, and a harmless one.
_CONVERGED, _HARMLESS = 1e-10, 1e-3
# Damping keeps a step finite along the rotations of beta that leave the model as it is.
_DAMPING = 1e-6


def deviance(layout: Layout, triangle: Array, complete: Array) -> Array:
    """Return T times the log determinant of the residuals' cross-products, or infinity."""
    with np.errstate(all="ignore"):
        factor = np.linalg.qr(_resid(layout, triangle, complete), mode="r")
        values = 2 * layout.terms.nobs * np.log(np.abs(np.einsum("bii->bi", factor))).sum(axis=1)
    return np.where(np.isfinite(values), values, np.inf)


def _resid(layout: Layout, triangle: Array, complete: Array) -> Array:
    slopes = layout.of_complete(complete).slopes
    return triangle[:, :, -layout.series :] - triangle[:, :, : -layout.series] @ swap(slopes)


def _linearise(layout: Layout, triangle: Array, complete: Array) -> tuple[Array, Array]:
    """Return the whitened residuals, stacked, and the derivatives of the fitted values."""
    size, m, short = len(triangle), layout.series, layout.width - layout.rank
    model, resid = layout.of_complete(complete), _resid(layout, triangle, complete)
    root, rows = inverse(np.linalg.qr(resid, mode="r")), swap(triangle[:, :-m])
    count = m * rows.shape[2]
    equations = np.einsum("bct,bie->bteic", layout.regressors(rows, model.beta), root)
    vectors = np.einsum("blt,bje->btejl", rows[:, short:-m], swap(model.alpha) @ root)
    blocks = [part.reshape(size, count, -1) for part in (equations, vectors)]
    return (resid[:, :-m] @ root).reshape(size, count), np.concatenate(blocks, axis=2)


def _least_squares(columns: Array, target: Array) -> tuple[Array, Array]:
    """Return the damped coefficients of (B, n, f) columns, and the explained sum of squares."""
    size, rows, count = columns.shape
    stacked = np.zeros((size, rows + count, count + 1))
    stacked[:, :rows, :count], stacked[:, :rows, count] = columns, target
    stacked[:, rows:, :count] = _DAMPING * np.eye(count)
    factor = np.linalg.qr(stacked, mode="r")
    explained = factor[:, :count, count:]
    return np.linalg.solve(factor[:, :count, :count], explained)[:, :, 0], sumsq(explained[:, :, 0])


def _project(
    layout: Layout, triangle: Array, complete: Array, matrix: Array, value: Array
) -> tuple[Array, Array]:
    """Return nearby parameters that obey the restrictions, and the (B, k, f) free directions."""
    q, slopes = matrix.shape[1], _linearise(layout, triangle, complete)[1]
    scale = np.sqrt(sumsq(swap(slopes)))
    scale = np.where(scale > 0, scale, 1.0)
    axes, factor = np.linalg.qr(swap(matrix / scale[:, None]), mode="complete")
    axes = axes / scale[:, :, None]
    gap = value[:, :, None] - matrix @ complete[:, :, None]
    move, free = axes[:, :, :q] @ swap(inverse(factor[:, :q])) @ gap, axes[:, :, q:]
    # Moves in the equations and in the vectors are measured apart, so that they cannot cancel.
    in_equations = np.arange(layout.complete_count) < layout.series * layout.width
    apart = np.concatenate([slopes * in_equations, slopes * ~in_equations], axis=1)
    step = _least_squares(apart @ free, -(apart @ move)[:, :, 0])[0]
    return complete + (move + free @ step[:, :, None])[:, :, 0], free


def _climb(
    layout: Layout, triangle: Array, start: Array, matrix: Array, value: Array
) -> tuple[Array, Array]:
    """Return the local maximum from one start, and its deviance: infinite if none is found."""
    complete, free = _project(layout, triangle, start, matrix, value)
    best = deviance(layout, triangle, complete)
    promised, active = np.full(len(best), np.inf), np.flatnonzero(np.isfinite(best))
    last_step, last_direction = np.zeros_like(complete), np.zeros_like(complete)
    for _ in range(_MAX_ITERATIONS):
        if not len(active):
            break
        resid, slopes = _linearise(layout, triangle[active], complete[active])
        step, explained = _least_squares(slopes @ free[active], resid)
        step = (free[active] @ step[:, :, None])[:, :, 0]
        gradient = layout.terms.nobs * (resid[:, None] @ slopes)[:, 0]
        # Where the relations are weak, plain steps zigzag. Polak and Ribiere's directions do not.
        share = (gradient * (step - last_step[active])).sum(axis=1) / promised[active]
        direction = step + share.clip(0)[:, None] * last_direction[active]
        promised[active] = layout.terms.nobs * explained
        uphill = (gradient * direction).sum(axis=1) > 0.1 * promised[active]
        direction = np.where(uphill[:, None], direction, step)
        last_step[active], last_direction[active] = step, direction
        going = promised[active] > _CONVERGED
        active, rate = active[going], (gradient * direction).sum(axis=1)[going]
        active = _advance(layout, triangle, complete, best, active, direction[going], rate)
    return complete, np.where(promised < _HARMLESS, best, np.inf)


def _advance(
    layout: Layout,
    triangle: Array,
    complete: Array,
    best: Array,
    active: Array,
    direction: Array,
    rate: Array,
) -> Array:
    """
    Update `complete` and `best` by a search along each direction, and return those that moved.

    The deviance starts to fall at twice `rate`, so one trial gives a parabola to minimise.
    """
    pending, length = np.arange(len(active)), np.ones(len(active))
    origin, before = complete[active], best[active]
    for attempt in range(_MAX_TRIALS):
        if not len(pending):
            break
        rows, tried = active[pending], length[pending]
        trial = origin[pending] + tried[:, None] * direction[pending]
        reached = deviance(layout, triangle[rows], trial)
        better = reached < best[rows]
        complete[rows[better]], best[rows[better]] = trial[better], reached[better]
        fall = rate[pending] * tried
        factor = (fall / (reached - before[pending] + 2 * fall).clip(1e-300)).clip(0.1, 10)
        length[pending] *= factor
        improvable = (np.abs(factor - 1) > 0.1) & (attempt < 2)
        pending = pending[(best[rows] == before[pending]) | improvable]
    return active[best[active] < before]


def _best(
    layout: Layout,
    regression: ReducedRank,
    attempts: Sequence[tuple[ErrorCorrection, Array, Array]],
) -> ErrorCorrection:
    """Return the highest maximum over some starts, each with its restrictions, or NaN."""
    with np.errstate(all="ignore"):
        climbs = [
            _climb(layout, regression.triangle, layout.complete(start), matrix, value)
            for start, matrix, value in attempts
        ]
    points, deviances = (np.array(part) for part in zip(*climbs, strict=True))
    complete = points[deviances.argmin(axis=0), np.arange(points.shape[1])]
    complete[~(np.isfinite(deviances.min(axis=0)) & regression.valid)] = np.nan
    return layout.of_complete(complete)


def _starts(layout: Layout, regression: ReducedRank) -> list[ErrorCorrection]:
    """Return the estimates, and those with the next eigenvector in place of the last."""
    rank, starts = layout.rank, [regression.fit(layout.rank)]
    if 0 < rank < layout.series:
        starts.append(regression.given(np.delete(regression.vectors(rank + 1), rank - 1, axis=2)))
    return starts


def restricted_fit(
    layout: Layout, regression: ReducedRank, matrix: Array, value: Array
) -> ErrorCorrection:
    """Estimate the models whose parameters satisfy a (q, k) matrix with (1 or B, q) values."""
    equations = _with_normalisation(layout, matrix, value)
    starts = [normalised(start) for start in _starts(layout, regression)]
    return normalised(_best(layout, regression, [(start, *equations) for start in starts]))


def _with_normalisation(layout: Layout, matrix: Array, value: Array) -> tuple[Array, Array]:
    """
    State the restrictions on the complete parameters, with as little normalisation as they need.

    A search that held beta's first rows fixed could not pass a point where they are singular.
    """
    rank, vectors, alpha = layout.rank, layout.vector_places, layout.equation_places
    rows = np.zeros((len(matrix), layout.complete_count))
    rows[:, layout.estimated_places] = matrix
    used = (rows != 0).sum(axis=1)

    def involve(places: Array) -> Array:
        return (rows[:, places.ravel()] != 0).sum(axis=1)

    homogeneous = (involve(alpha[:, :rank]) == used) & ~value.any(axis=0)
    known = rows[homogeneous] / np.abs(rows[homogeneous]).max(axis=1, keepdims=True)
    stated, value = np.tile(rows, (len(value), 1, 1)), value.copy()
    fixed, ones = [], []
    for i, j in np.ndindex(rank, rank):
        # Adding vector i to vector j takes alpha's column j from its column i.
        moved = np.zeros_like(known)
        moved[:, alpha[:, j]] = known[:, alpha[:, i]]
        alpha_allows = not involve(alpha[:, i])[~homogeneous].any() and (
            not moved.any() or np.linalg.matrix_rank(np.vstack([known, moved])) == len(known)
        )
        own = involve(vectors[j]) > 0
        beta_allows = not own.any() or (i == j and (involve(vectors[j]) == used)[own].all())
        if not (alpha_allows and beta_allows):
            fixed.append(vectors[j, i])
            ones.append(float(i == j))
        elif i == j:
            stated[:, own, vectors[j, j]], value[:, own] = -value[:, own], 0.0
    units = np.tile(np.eye(layout.complete_count)[fixed], (len(value), 1, 1))
    values = np.hstack([value, np.tile(ones, (len(value), 1))])
    return np.concatenate([stated, units], axis=1), values


def noncausal_fit(
    layout: Layout, regression: ReducedRank, caused: Array, causing: Array
) -> ErrorCorrection:
    """
    Estimate the models in which no level or change of `causing` enters the `caused` equations.

    That block of alpha beta' is zero if some vectors exclude `causing` and `caused` does not adjust
    to the others (Mosconi and Giannini, 1992). Every possible number of the former is tried.
    """
    m, rank, equations = layout.series, layout.rank, layout.equation_places[caused]
    changes = (rank + m * np.arange(layout.terms.lags)[:, None] + causing).ravel()
    starts = _starts(layout, regression)
    if rank > 1:
        starts = [turned for start in starts for turned in _turned(start, caused, causing)]
    attempts = []
    for count in range(max(0, rank - m + len(caused)), min(rank, m - len(causing)) + 1):
        zeros = equations[:, changes], equations[:, count:rank]
        places = np.append(np.hstack(zeros), layout.vector_places[:count, causing])
        matrix = np.eye(layout.complete_count)[None, places]
        attempts += [(start, matrix, np.zeros((1, len(places)))) for start in starts]
    return _best(layout, regression, attempts)


def _turned(model: ErrorCorrection, caused: Array, causing: Array) -> list[ErrorCorrection]:
    """Rotate the vectors to put first those that `caused` adjusts to, or that lack `causing`."""
    turns = []
    for block, order in ((model.alpha[:, caused], 1), (model.beta[:, causing], -1)):
        block = np.nan_to_num(block / np.sqrt(sumsq(block)).clip(1e-300)[:, :, None])
        turns.append(swap(np.linalg.svd(block)[2])[:, :, ::order])
    return [replace(model, alpha=model.alpha @ turn, beta=model.beta @ turn) for turn in turns]
