"""The information matrix statistic from numerical derivatives."""

import numpy as np


def derivative(function, params, step=4e-3):
    """Differentiate an array-valued function to fourth order, along a new last axis."""

    def along(move):
        near, far = (function(params + j * move) - function(params - j * move) for j in (1, 2))
        return (8 * near - far) / (12 * step)

    return np.stack([along(move) for move in step * np.eye(len(params))], axis=-1)


def numerical(loglike, params, y, outcomes, form):
    """`outcomes` lists values of y with their probabilities, for expectations."""

    def scores(at, y):
        return derivative(lambda b: loglike(b, y), at)

    def hessian(at, y):
        return derivative(lambda b: scores(b, y), at)

    def indicators(at, y):
        s = scores(at, y)
        return (hessian(at, y) + s[:, :, None] * s[:, None])[
            (slice(None), *np.triu_indices(len(at)))
        ]

    s, d = scores(params, y), indicators(params, y)
    if form == "opg":
        corrected = d - s @ np.linalg.lstsq(s, d, rcond=None)[0]
    else:
        cases = outcomes if form == "orme" else [(y, np.ones(len(y)))]
        slope = sum(
            np.tensordot(p, derivative(lambda b, v=v: indicators(b, v), params), 1)
            for v, p in cases
        )
        curvature = sum(np.tensordot(p, hessian(params, v), 1) for v, p in cases)
        corrected = d - s @ np.linalg.solve(curvature, slope.T)
    left, singular, _ = np.linalg.svd(corrected, full_matrices=False)
    basis = left[:, singular > 1e-5 * singular[0]]
    return (basis.sum(axis=0) ** 2).sum(), basis.shape[1]
