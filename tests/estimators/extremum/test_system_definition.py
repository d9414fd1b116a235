"""The DGPs of systems of equations: MacKinnon (2009), equations (16) and (19)."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, optimize, stats

import bootstrap_econ as be
from tests.support import definitions as plain
from tests.support.definitions import NULL

NOBS = 24
RNG = np.random.default_rng(0)
DATA = pd.DataFrame(RNG.normal(size=(NOBS, 4)), columns=["a", "b", "c", "d"])
SHOCKS = 1 + RNG.normal(size=(NOBS, 2)) @ [[2, 1], [0, 1.5]]
DATA["q"] = 2 * DATA.c - 3 * DATA.d + SHOCKS[:, 1]
DATA["p"] = DATA.a + 1.5 * DATA.b + 0.5 * DATA.q + SHOCKS[:, 0]
ENDOG = DATA[["p", "q"]].to_numpy()
each_null = pytest.mark.parametrize("restricted", [True, False])


def estimate(data, columns, restricted, projection=None):
    """Fit both equations by iterated GLS, with the second coefficient held at the null or not."""
    regressors = [data[own].to_numpy() for own in columns]
    matrix = np.eye(sum(map(len, columns)))[[1] * restricted]
    endog = data[["p", "q"]].to_numpy()
    return plain.generalised_least_squares(
        endog, regressors, matrix, [NULL] * restricted, projection
    )


def make_dgp(data, columns, restricted, method, estimator="iterated", **options):
    formulas = [f"{y} ~ 0 + {' + '.join(own)}" for y, own in zip("pq", columns, strict=True)]
    model = be.BootstrapSystem.from_formula(formulas, data, estimator=estimator)
    return model.dgp(f"p:b = {NULL}" if restricted else None, method=method, **options)


@each_null
@pytest.mark.parametrize("method", ["residual", "wild", "parametric", "block"])
def test_seemingly_unrelated_regressions_keep_each_row_of_residuals_whole(restricted, method):
    columns = [["a", "b"], ["c", "d"]]
    params, resid = estimate(DATA, columns, restricted)
    scheme = {
        "wild": be.Wild("mammen"),
        "parametric": be.Parametric(stats.bernoulli(0.5)),
        "block": be.Block(4),
    }.get(method, method)
    dgp = make_dgp(DATA, columns, restricted, scheme)
    errors, pool = (
        plain.outcomes(dgp) - (ENDOG - resid),
        plain.rescaled(resid, (4 - restricted) / 2),
    )
    assert_allclose(dgp.params, params, rtol=1e-6)
    if method == "residual":
        plain.assert_resampled(errors, plain.centred(pool), 1e-6)
    elif method == "wild":
        plain.assert_wild(errors, resid, tolerance=1e-6)
    elif method == "block":
        plain.assert_residual_blocks(errors, pool, 4, "moving")
    else:
        plain.assert_covariance_of_signs(errors, pool.T @ pool / NOBS)


@each_null
def test_simultaneous_equations_are_solved_for_their_endogenous_variables(restricted):
    columns, instruments = [["a", "b", "q"], ["c", "d"]], DATA[["a", "b", "c", "d"]].to_numpy()
    params, resid = estimate(DATA, columns, restricted, plain.hat(instruments))
    dgp = make_dgp(DATA, columns, restricted, "residual")
    assert_allclose(dgp.params, params, rtol=1e-6)
    p, q = plain.outcomes(dgp).transpose(2, 0, 1)
    first = p - instruments[:, :2] @ params[:2] - params[2] * q
    errors = np.stack([first, q - instruments[:, 2:] @ params[3:]], axis=2)
    plain.assert_resampled(errors, plain.centred(plain.rescaled(resid, (5 - restricted) / 2)), 1e-6)


@each_null
@pytest.mark.parametrize("recursive", [True, False])
def test_lagged_endogenous_variables_are_regenerated_unless_held_fixed(restricted, recursive):
    data = DATA.assign(lag=DATA.p.shift())
    params, resid = estimate(data[1:], [["a", "b"], ["c", "lag"]], restricted)
    columns = [["a", "b"], ["c", "p.shift()"]]
    dgp = make_dgp(DATA, columns, restricted, "residual", recursive=recursive)
    assert_allclose(dgp.params, params, rtol=1e-6)
    p, q = plain.outcomes(dgp).transpose(2, 0, 1)
    a, b, c, lag = data[["a", "b", "c", "lag"]].to_numpy()[1:].T
    lag = np.insert(p[:, :-1], 0, lag[0], axis=1) if recursive else lag
    errors = np.stack([p - params[0] * a - params[1] * b, q - params[2] * c - params[3] * lag], 2)
    plain.assert_resampled(errors, plain.centred(plain.rescaled(resid, (4 - restricted) / 2)), 1e-6)


def structural_errors(endog, columns, params):
    """Return the (..., n, 2) errors that both equations leave of these values of p and q."""
    values = {**{name: DATA[name].to_numpy() for name in "abcd"}, "p": endog[..., 0]}
    values["q"], parts = endog[..., 1], np.split(params, [len(columns[0])])
    errors = [
        values[y] - sum(values[name] * slope for name, slope in zip(own, part, strict=True))
        for y, own, part in zip("pq", columns, parts, strict=True)
    ]
    return np.stack(errors, axis=-1)


def assert_structural_errors_are_resampled(columns, restricted, estimator, params):
    dgp = make_dgp(DATA, columns, restricted, "residual", estimator)
    assert_allclose(dgp.params, params, rtol=1e-5)
    resid = structural_errors(ENDOG, columns, params)
    pool = plain.centred(plain.rescaled(resid, (len(params) - restricted) / 2))
    plain.assert_resampled(structural_errors(plain.outcomes(dgp), columns, params), pool, 1e-5)


@each_null
@pytest.mark.parametrize("simultaneous", [False, True], ids=["SUR", "3SLS"])
def test_two_step_estimates_generate_the_data_of_a_two_step_fit(restricted, simultaneous):
    columns = [["a", "b", "q"], ["c", "d", "p"]] if simultaneous else [["a", "b"], ["c", "d"]]
    projection = plain.hat(DATA[["a", "b", "c", "d"]].to_numpy())
    exog = linalg.block_diag(*(projection @ DATA[own].to_numpy() for own in columns))

    def weighted(sigma, imposed):
        root = np.kron(np.linalg.inv(np.linalg.cholesky(sigma)), np.eye(NOBS))
        order = np.roll(np.arange(exog.shape[1]), -2)
        fit = plain.least_squares(root @ ENDOG.T.ravel(), root @ exog[:, order], imposed)
        return np.roll(fit.params, 2)

    # The first step fits each equation alone. Under a null, the covariance is estimated once
    # more, from restricted residuals.
    params = weighted(np.eye(2), None)
    for _ in range(1 + restricted):
        resid = structural_errors(ENDOG, columns, params)
        params = weighted(resid.T @ resid / NOBS, NULL if restricted else None)
    assert_structural_errors_are_resampled(columns, restricted, "gls", params)


@each_null
def test_fiml_generates_data_from_the_maximum_of_the_likelihood(restricted):
    columns = [["a", "b", "q"], ["c", "d", "p"]]

    def complete(free):
        return np.insert(free, 1, NULL) if restricted else free

    def deviance(free):
        params = complete(free)
        resid, jacobian = structural_errors(ENDOG, columns, params), 1 - params[2] * params[5]
        return np.linalg.slogdet(resid.T @ resid)[1] - 2 * np.log(abs(jacobian))

    start = np.delete([1, 1.5, 0.5, 2, -3, 0], [1] * restricted)
    free = optimize.minimize(deviance, start, jac="3-point", tol=1e-9).x
    assert_structural_errors_are_resampled(columns, restricted, "fiml", complete(free))
