"""GMM and minimum distance against R and plain refits."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import linalg, optimize
from statsmodels.tools.numdiff import approx_fprime

import bootstrap_econ as be
from tests.support import plain
from tests.support.cases import exponential, fit, table
from tests.support.helpers import assert_refits, assert_same_test, dataset

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning:scipy")


def arrays():
    data = table()
    return (
        data.y,
        sm.add_constant(data[["x", "z", "e"]]),
        sm.add_constant(data[["x", "z", "a", "b"]]),
    )


def centred(rows, sample=None):
    rows = rows - rows.mean(axis=0)
    if sample is not None and sample.groups is not None:
        rows = np.array([rows[sample.groups == g].sum(axis=0) for g in np.unique(sample.groups)])
    return rows.T @ rows


def two_step(moments, sample, start, first, spread=centred):
    """Return the estimates, their covariance, J, and the derivatives of the moments' sums."""

    def rows(params):
        return moments(params, sample) - (0 if sample.offset is None else sample.offset)

    def minimize(weights):
        root = np.linalg.cholesky(weights)
        return optimize.least_squares(
            lambda p: rows(p).sum(axis=0) @ root,
            start,
            "3-point",
            xtol=1e-15,
            ftol=1e-15,
            gtol=1e-15,
        )

    found = minimize(np.linalg.inv(spread(rows(minimize(first).x), sample)))
    slopes = approx_fprime(found.x, lambda p: rows(p).sum(axis=0), centered=True).reshape(
        len(first), -1
    )
    return (
        found.x,
        np.linalg.inv(slopes.T @ np.linalg.solve(spread(rows(found.x), sample), slopes)),
        2 * found.cost,
        slopes,
    )


def linear(params, sample):
    return sample.instrument * (sample.endog - sample.exog @ params)[:, None]


def linear_refit(sample, spread=centred):
    return two_step(
        linear, sample, np.zeros(4), np.linalg.inv(sample.instrument.T @ sample.instrument), spread
    )


@pytest.mark.parametrize(("name", "steps"), [("gmm", 2), ("gmm_iterated", "iterated")])
def test_equals_r(name, steps):
    model = be.BootstrapGMM.from_formula(
        "AVGEXP ~ [INCOME ~ AGE + OWNRENT + INCOMESQ]", dataset("ccard"), steps=steps
    )
    figures = plain.assert_reference(model, name)
    assert_allclose(be.overid_test(model, reps=9, rng=1).statistic, figures["J"], rtol=1e-6)


@pytest.mark.parametrize("clustered", [False, True])
@pytest.mark.parametrize("method", ["pairs", "el"])
@pytest.mark.parametrize("restricted", [True, False])
def test_linear_statistics_equal_refits(method, clustered, restricted):
    own = (
        {"cov_type": "cluster", "cov_kwds": {"groups": "g", "use_correction": False}}
        if clustered
        else {}
    )
    model, options = fit("GMM", **own), {"method": method, "reps": 4, "rng": 1}
    test = model.bootstrap_test("x = 0, e = 1", restricted=restricted, **options)
    assert test.dgp.restricted == restricted
    plain.assert_wald_refits(test, lambda s: linear_refit(s)[:2], np.eye(4)[[1, 3]], [0, 1], 1e-5)
    assert_refits(be.overid_test(model, **options), lambda s: linear_refit(s)[2], 1, 1e-5)


@pytest.mark.parametrize("method", ["pairs", "el", be.Block(7), be.Block(7, "nonoverlapping")])
def test_the_moments_hold_in_the_dgp(method):
    dgp = fit("GMM").dgp("x = 0.2", method=method)
    params = dgp.params.to_numpy()
    means = np.array(
        [
            (linear(params, s) - (0 if s.offset is None else s.offset)).mean(axis=0)
            for s in dgp.sample(3000, 1)
        ]
    )
    assert (np.abs(means.mean(axis=0)) < 3.5 * means.std(axis=0) / 3000**0.5).all()


def test_a_moment_function_equals_refits():
    data = table()[["curve", "z", "x", "a"]]

    def moments(params, sample):
        return np.array(
            exponential(
                dict(zip("kbx", params, strict=True)), dict(zip(data, sample.endog.T, strict=True))
            )
        ).T

    test = fit("Moments", data).bootstrap_test("x = 0", reps=2, rng=1)
    plain.assert_wald_refits(
        test, lambda s: two_step(moments, s, [1, 0.3, 0], np.eye(4))[:2], [0, 0, 1], 0, 1e-5
    )
    for route, function in [
        ("duals", exponential),
        ("loop", lambda params, data: np.column_stack(exponential(params, data))),
        ("loop", lambda params, data: pd.concat(exponential(params.to_dict(), data), axis=1)),
    ]:
        model = be.BootstrapGMM.from_moments(function, data, start={"k": 1, "b": 0.3, "x": 0})
        assert model._fit.estimator.model.moments.function.route == route
        assert_same_test(model.bootstrap_test("x = 0", reps=2, rng=1), test, 1e-5)


def test_hall_and_horowitzs_correction():
    """With blocks of 6 that do not overlap and one lag, their formulas are short."""
    model = fit("GMM", cov_type="HAC", cov_kwds={"maxlags": 1})
    observed = be.Sample(*(np.array(own) for own in arrays()))
    block, options = be.Block(6, "nonoverlapping"), {"reps": 4, "rng": 1}
    test = model.bootstrap_test("x = 0", restricted=False, method=block, **options)
    theta = model.params.to_numpy()

    def refit(sample):
        places = np.array([np.flatnonzero(observed.endog == y)[0] for y in sample.endog])
        ahead = np.minimum(places + 1, 119)
        wide = be.Sample(
            *(
                np.concatenate([own[places], own[ahead]])
                for own in (observed.endog, observed.exog, observed.instrument)
            )
        )
        shift = 0 if sample.offset is None else sample.offset[0]

        def spread(params):
            rows = linear(params, wide)
            now, later = np.split(rows - rows[:120].mean(axis=0), 2)
            lagged = now.T @ (later * (places < 119)[:, None]) / 2
            return now.T @ now + lagged + lagged.T

        slopes, sums = (
            sample.instrument.T @ sample.exog,
            sample.instrument.T @ sample.endog - 120 * shift,
        )
        weights = np.linalg.inv(sample.instrument.T @ sample.instrument)
        for _ in range(2):
            used, params = (
                weights,
                np.linalg.solve(slopes.T @ weights @ slopes, slopes.T @ weights @ sums),
            )
            weights = np.linalg.inv(spread(params))
        return params, slopes, weights, sums - slopes @ params, used

    _, slopes, weights, *_ = refit(observed)
    exact = centred(linear(theta, observed).reshape(20, 6, 5).sum(axis=1))
    usual = np.linalg.inv(slopes.T @ weights @ slopes)
    ratio = usual[1, 1] / (usual @ slopes.T @ weights @ exact @ weights @ slopes @ usual)[1, 1]

    def t(sample):
        params, slopes, weights, *_ = refit(sample)
        return (params - theta)[1] * np.sqrt(
            ratio / np.linalg.inv(slopes.T @ weights @ slopes)[1, 1]
        )

    def j(sample):
        _, slopes, _, sums, used = refit(sample)
        spare = linalg.null_space(slopes.T)[:, 0]
        return (
            sums @ used @ sums * (spare @ np.linalg.solve(weights, spare)) / (spare @ exact @ spare)
        )

    assert abs(ratio - 1) > 0.05
    assert_refits(test, t, 1, 1e-6)
    assert_refits(be.overid_test(model, method=block, **options), j, 1, 1e-6)


def band(params):
    return params["v"] * np.array([[1, 0.4, np.nan], [0.4, 1, 0.4], [np.nan, 0.4, 1]])


def moving_average(n=100, seed=0):
    shocks = np.random.default_rng(seed).normal(size=(n, 4))
    return pd.DataFrame(3 + (shocks[:, :-1] + shocks[:, 1:] / 2) / 1.25**0.5)


@pytest.mark.parametrize("steps", [1, 2])
@pytest.mark.parametrize("method", ["pairs", "el"])
def test_minimum_distance_equals_refits(steps, method):
    model = be.BootstrapGMM.from_covariances(band, moving_average(), start={"v": 0.5}, steps=steps)
    first, second, slopes = [0, 1, 1, 2, 2], [0, 0, 1, 1, 2], np.array([1, 0.4, 1, 0.4, 1])

    def estimate(sample):
        gaps = sample.endog - sample.endog.mean(axis=0)
        products = gaps[:, first] * gaps[:, second] - (
            0 if sample.offset is None else sample.offset
        )
        spread = centred(products) / 100**2
        pull = slopes if steps == 1 else np.linalg.solve(spread, slopes)
        pull = pull[None] / (pull @ slopes)
        return pull @ products.mean(axis=0), pull @ spread @ pull.T

    params, cov = estimate(be.Sample(moving_average().to_numpy(), None))
    assert_allclose([model.params.v, model.results.bse.v], [params[0], cov[0, 0] ** 0.5])
    plain.assert_wald_refits(
        model.bootstrap_test("v = 1", method=method, reps=4, rng=1), estimate, [1.0], 1
    )


@pytest.mark.parametrize("sims", [50, pytest.param(150, marks=pytest.mark.slow)])
def test_the_bootstrap_reduces_the_bias_of_optimal_weights(sims):
    draws = [
        be.BootstrapGMM.from_covariances(
            band, moving_average(40, seed), start={"v": 1}
        ).bootstrap_params(reps=49, rng=seed)
        for seed in range(sims)
    ]
    before, after = np.mean([[own.params.v - 1, own.params_bc.v - 1] for own in draws], axis=0)
    assert before < -0.1
    assert abs(after) < abs(before) / 2


def test_refusals():
    data, start = table(), {"m": 1}
    for function, options, message in [
        (lambda p, d: [d.y - d.y.mean() - p.m], {}, "from that row alone"),
        (lambda p, d: [d.nothing - p.m], {}, "moments must return"),
        (lambda p, d: [d.y - p.m, 2 * (d.y - p.m)], {}, "collinear"),
        (lambda p, d: [d.y + 0 * p.m], {}, "not identified"),
        (lambda p, d: [d.y - p.m], {"steps": 0}, "steps must be"),
        (lambda p, d: [d.y - p.m], {"first_weights": [[-1]]}, "positive definite"),
        (lambda p, d: [d.y - p.m], {"cov_type": "nonrobust"}, "cov_type"),
    ]:
        with pytest.raises(be.BootstrapError, match=message):
            be.BootstrapGMM.from_moments(function, data, start=start, **options)
    with pytest.raises(be.BootstrapError, match="exactly identified"):
        be.overid_test(be.BootstrapGMM.from_formula("y ~ [e ~ a]", data))
    with pytest.raises(be.BootstrapError, match="no probabilities"):
        be.BootstrapGMM.from_moments(lambda p, d: [d.y - p.m], data, start=start).bootstrap_test(
            "m = 99", method="el"
        )
    with pytest.raises(be.BootstrapError, match="clusters that the fit's weights use"):
        fit("GMM", cov_type="cluster", cov_kwds={"groups": "g"}).bootstrap_test("x", cluster="h")
    with pytest.raises(be.BootstrapError, match="HAC weights"):
        fit("GMM", cov_type="HAC").bootstrap_test("x", method="pairs", cov_type="HC0")
    with pytest.raises(be.BootstrapError, match="3 by 3"):
        be.BootstrapGMM.from_covariances(lambda p: np.eye(2), moving_average(), start=start)
