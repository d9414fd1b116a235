"""The DGPs of nonlinear and feasible weighted least squares, and of models that only draw rows."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import optimize, stats

import bootstrap_econ as be
from tests.support import definitions as plain
from tests.support.definitions import NULL

NOBS = 20
RNG = np.random.default_rng(0)
X, Z = RNG.uniform(1, 9, NOBS), RNG.normal(size=NOBS)
Y = 3 + 2 * X**1.2 + 2 * np.exp(Z / 2) * RNG.normal(size=NOBS)
DATA = pd.DataFrame({"y": Y, "x": X, "z": Z, "g": plain.clusters(NOBS, 6, RNG)})
each_null = pytest.mark.parametrize("null", [NULL, None])


def curve(**options):
    return be.BootstrapNLS.from_formula("y ~ a * x**b", DATA, start={"a": 2, "b": 1}, **options)


def fit_curve(null, weights=None):
    """Fit by Gauss-Newton steps. The derivatives take the place of the regressors."""
    params = np.array([3, null or 1.0])
    for _ in range(60):
        fitted = params[0] * X ** params[1]
        slopes = np.column_stack([X ** params[1], fitted * np.log(X)])
        step = plain.least_squares(Y - fitted, slopes, None if null is None else 0.0, weights)
        params = params + step.params
    return plain.Estimates(params, fitted, Y - fitted, step.free)


@each_null
@pytest.mark.parametrize(
    "method", ["residual", "unrestricted", "wild", "cluster", "parametric", "block", "sieve"]
)
def test_errors_are_added_to_the_nonlinear_regression_function(null, method):
    fit = fit_curve(null)
    scheme = {
        "unrestricted": be.Residual(unrestricted_residuals=True),
        "wild": be.Wild("mammen"),
        "cluster": be.Wild("mammen"),
        "parametric": be.Parametric(stats.bernoulli(0.5)),
        "block": be.Block(4),
        "sieve": be.Sieve(1),
    }.get(method, method)
    cluster = "g" if method == "cluster" else None
    dgp = curve().dgp(null and f"b = {null}", method=scheme, cluster=cluster)
    errors, resid = plain.outcomes(dgp) - fit.fitted, plain.rescaled(fit.resid, fit.free.shape[1])
    assert_allclose(dgp.params, fit.params)
    if method == "residual":
        plain.assert_resampled(errors, plain.residual_pool(fit))
    elif method == "unrestricted":
        plain.assert_resampled(errors, plain.residual_pool(fit_curve(None)))
    elif method == "wild":
        plain.assert_wild(errors, plain.wild_residuals(fit))
    elif method == "cluster":
        plain.assert_wild(errors, fit.resid, DATA.g)
    elif method == "block":
        plain.assert_residual_blocks(errors, resid, 4, "moving")
    elif method == "sieve":
        plain.assert_sieve(errors, resid, 1)
    else:
        plain.assert_resampled(errors, np.sqrt(np.mean(resid**2)) * np.array([-1, 1]))


@each_null
@pytest.mark.parametrize("linear", [True, False])
def test_standardised_residuals_get_the_spread_of_the_skedastic_function(null, linear):
    def estimate(weights=None):
        exog = np.column_stack([Z, X])
        return plain.least_squares(Y, exog, null, weights) if linear else fit_curve(null, weights)

    family = sm.families.Gamma(sm.families.links.Log())
    skedastic = sm.GLM(estimate().resid ** 2, sm.add_constant(Z), family)
    spread = np.sqrt(skedastic.fit(tol=1e-12, tol_criterion="params").fittedvalues)
    fit = estimate(1 / spread**2)
    if linear:
        model = be.BootstrapOLS.from_formula("y ~ 0 + z + x", DATA, skedastic="z")
    else:
        model = curve(skedastic="z")
    dgp = model.dgp(null and f"{'x' if linear else 'b'} = {null}", method="residual")
    assert_allclose(dgp.params, fit.params, rtol=1e-5)
    pool = plain.residual_pool(fit._replace(resid=fit.resid / spread))
    plain.assert_resampled((plain.outcomes(dgp) - fit.fitted) / spread, pool, 1e-5)


def test_a_nonlinear_null_is_imposed_by_constrained_least_squares():
    exog = np.column_stack([np.ones(NOBS), X])

    def params(slope):
        return np.array([12 / slope, slope])

    def loss(slope):
        return ((Y - exog @ params(slope)) ** 2).sum()

    expected = params(optimize.minimize_scalar(loss, (2.5, 3.5)).x)
    test = be.BootstrapOLS.from_formula("y ~ x", DATA).bootstrap_test(
        lambda p: p["Intercept"] * p["x"] - 12, restricted=True, method="residual", reps=19, rng=1
    )
    assert_allclose(test.dgp.params, expected, rtol=1e-6)
    pool = plain.centred(plain.rescaled(Y - exog @ expected, 1))
    plain.assert_resampled(plain.outcomes(test.dgp) - exog @ expected, pool, 1e-5)


@pytest.mark.parametrize("name", ["quantile", "smoothed quantile", "maximum score", "refit"])
@pytest.mark.parametrize("clustered", [False, True])
def test_rows_are_drawn_as_they_are_and_the_estimates_are_true_of_them(name, clustered):
    data = DATA.assign(y=(X - 5 + 2 * np.sin(9 * X) + Z > 0) * 1.0) if "score" in name else DATA
    if name == "refit":
        model = be.wrap(sm.RLM.from_formula("y ~ x + z", data).fit())
    elif name == "maximum score":
        model = be.BootstrapMaxScore.from_formula("y ~ x + z", data, bandwidth=3.0)
    else:
        bandwidth = 3.0 if "smoothed" in name else None
        model = be.BootstrapQuantReg.from_formula("y ~ x + z", data, q=0.33, bandwidth=bandwidth)
    dgp = model.dgp(method="pairs", cluster="g" if clustered else None)
    samples, pool = plain.draw(dgp), np.column_stack([data.y, np.ones(NOBS), X, Z])
    drawn = [np.column_stack([own.endog, own.exog]) for own in samples]
    if name == "maximum score":
        # The regressor whose coefficient is normalised is handed out as the offset.
        drawn = [
            np.insert(rows, 2, own.offset, 1) for rows, own in zip(drawn, samples, strict=True)
        ]
    rows = [plain.locate(own, pool) for own in drawn]
    if clustered:
        pairs = zip(rows, samples, strict=True)
        rows = [plain.drawn_clusters(row, own.groups, DATA.g.to_numpy()) for row, own in pairs]
    plain.assert_equally_likely(np.array(rows), 6 if clustered else NOBS)
    assert_allclose(dgp.params, model.params, rtol=1e-5)


def test_the_quantile_that_is_true_of_blocks_weights_each_row_by_its_chance_of_being_drawn():
    exog, frequency = sm.add_constant(X), plain.block_chances(NOBS, 8, "moving").sum(axis=0)
    costs = np.concatenate([np.zeros(2), 0.33 * frequency, 0.67 * frequency])
    constraints = np.hstack([exog, np.eye(NOBS), -np.eye(NOBS)])
    bounds = [(None, None)] * 2 + [(0, None)] * (2 * NOBS)
    expected = optimize.linprog(costs, A_eq=constraints, b_eq=Y, bounds=bounds).x[:2]
    model = be.BootstrapQuantReg.from_formula("y ~ x", DATA, q=0.33)
    assert not np.allclose(model.params, expected, rtol=1e-3)
    assert_allclose(model.dgp(method=be.Block(8)).params, expected, rtol=1e-6)
