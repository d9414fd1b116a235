"""Plain forms of CR2 and of the multiway jackknife, with whole matrices and real deletions."""

import numpy as np
import pandas as pd

from tests.support.helpers import wald


def regression(sample):
    """Return a sample's outcomes, its regressors with dummies for any effects, and its weights."""
    effects = [] if sample.effects is None else sample.effects.T
    x = np.column_stack([sample.exog, *(pd.get_dummies(codes) for codes in effects)]).astype(float)
    return sample.endog, x, np.ones(len(x)) if sample.weights is None else sample.weights


def cr2(sample):
    """Return the estimates and their CR2 covariance."""
    y, x, w = regression(sample)
    solver = np.linalg.pinv(x * np.sqrt(w)[:, None], 1e-11) * np.sqrt(w)
    maker, scores = np.eye(len(y)) - x @ solver, []
    for rows in (sample.groups == g for g in np.unique(sample.groups)):
        values, vectors = np.linalg.eigh(maker[rows] @ maker[rows].T)
        root = vectors * np.where(values > 1e-9, values, np.inf) ** -0.5 @ vectors.T
        scores.append(solver[:, rows] @ root @ maker[rows] @ y)
    return solver @ y, np.transpose(scores) @ scores


def two_way_candidates(groups, shift):
    """Return the three-term and one-way variances, given the shift from deleting some rows."""
    first, second = groups.T
    each = []
    for codes in (first, second, first * 1000 + second):
        shifts = np.array([shift(codes == g) for g in np.unique(codes)])
        each.append((1 - 1 / len(shifts)) * shifts.T @ shifts)
    return [each[0] + each[1] - each[2], *each[:2]]


def two_way(sample):
    """Return the estimates and the two-way jackknife's candidates, by refits."""
    y, x, w = regression(sample)
    y, x = y * np.sqrt(w), x * np.sqrt(w)[:, None]
    params = np.linalg.lstsq(x, y, rcond=1e-11)[0]
    return params, two_way_candidates(
        sample.groups, lambda out: np.linalg.lstsq(x[~out], y[~out], rcond=1e-11)[0] - params
    )


def least(params, candidates, columns, value=0.0):
    """Return the t or F statistic of some coefficients that is nearest to zero."""
    matrix = np.eye(len(params))[columns]
    found = np.array([wald(params, each, matrix, value) for each in candidates])
    return found[np.nanargmin(np.abs(found))]
