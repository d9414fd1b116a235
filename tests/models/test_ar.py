"""Autoregressions, and regressions with lags of the dependent variable."""

import itertools

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from statsmodels.tsa.ar_model import AutoReg

import bootstrap_econ as be
from tests.support.helpers import (
    DOUBTS,
    assert_refits,
    assert_same_test,
    autoregress,
    dataset,
    first_sample,
    notes,
    reference,
    refit,
    series,
    true_value,
    wald,
)

DATA = series()
SHAPES = [
    {"lags": 1, "trend": "n"},
    {"lags": 2, "trend": "ct"},
    {"lags": [1, 4], "seasonal": True, "period": 4, "exog": DATA[["x"]]},
    {"lags": 1, "hold_back": 5, "exog": DATA[["x"]]},
]


def with_lags(data=DATA):
    return data.assign(y1=data.y.shift(1), y3=data.y.shift(3))


@pytest.mark.parametrize("cov", ["nonrobust", "HC0", "HC1", "HC2", "HC3", "HAC"])
@DOUBTS
def test_statistics_equal_r(cov):
    model = be.BootstrapAR.from_formula("infl ~ unemp", dataset("macrodata"), lags=2, use_t=True)
    expected, options = reference("models")["ar"][cov], {"cov_type": cov, "reps": 39}
    assert_allclose(model.bootstrap_test(**options).to_frame().statistic, expected["t"], 1e-9)
    joint = model.bootstrap_test("infl.L1, infl.L2", statistic="wald", **options)
    assert_allclose(joint.statistic, expected["wald"], 1e-9)


@pytest.mark.parametrize("use_t", [False, True])
@pytest.mark.parametrize("cov", ["nonrobust", "HC0", "HC3", "HAC"])
def test_the_fits_own_covariance_is_recognised(cov, use_t):
    keywords = {"maxlags": 5} if cov == "HAC" else None
    res = AutoReg(DATA.y, 2).fit(cov_type=cov, cov_kwds=keywords, use_t=use_t)
    frame = res.bootstrap_test(method="residual", reps=39).to_frame()
    assert_allclose(frame.statistic, res.tvalues, 1e-9)
    assert_allclose(frame.asymptotic_pvalue, res.pvalues, 1e-7)


def test_a_covariance_that_cannot_be_recognised_must_be_named():
    res = AutoReg(DATA.y, 1).fit(cov_type="cluster", cov_kwds={"groups": np.arange(79) // 8})
    with pytest.raises(be.BootstrapError, match="does not record.*cov_type"):
        res.bootstrap_test("y.L1")


@pytest.mark.parametrize("shape", SHAPES, ids=range(len(SHAPES)))
@pytest.mark.parametrize(
    ("method", "cov", "own"),
    [
        ("wild", "HC1", {}),
        ("wild", "HC3", {"bias_correct": True}),
        ("residual", "nonrobust", {}),
        ("parametric", "nonrobust", {"initial": "stationary"}),
        (be.Block(3), "HC0", {}),
    ],
    ids=str,
)
def test_recursive_refits(shape, method, cov, own):
    model = be.BootstrapAR(AutoReg(DATA.y, **shape).fit(), **own)
    place = list(model.params.index).index("y.L1")
    for restricted in (True, False):
        options = {"method": method, "cov_type": cov, "restricted": restricted}
        test = model.bootstrap_test("y.L1 = 0.5", reps=7, rng=4, **options)
        value = test.dgp.params["y.L1"]
        assert (value == 0.5) == restricted

        def statistic(sample, value=value):
            res = AutoReg(sample.endog, **shape | {"exog": sample.exog}).fit(cov_type=cov)
            return (res.params[place] - value) / res.bse[place]

        assert_refits(test, statistic, 4)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"method": "residual"},
        {"method": "parametric"},
        {"recursive": False},
        {"method": "pairs"},
        {"method": be.Block(5, resample="rows")},
    ],
    ids=str,
)
def test_regression_refits(options):
    data = with_lags().assign(w=np.linspace(1, 2, 80))
    matrix, stated = np.array([[0.0, 1, 0, 1], [0, 0, 1, 0]]), np.array([0.5, 0.4])
    for weights, restricted in itertools.product([None, "w"], [True, False]):
        model = be.BootstrapOLS.from_formula("y ~ y1 + x + y3", data, weights=weights)
        test = model.bootstrap_test(
            (matrix, stated), restricted=restricted, cov_type="HC2", reps=7, rng=4, **options
        )
        value = true_value(test, matrix, stated)
        assert_allclose(matrix @ test.dgp.params, value)

        def statistic(sample, value=value):
            res, cov = refit(sample, "HC2")
            return wald(res.params, cov, matrix, value)

        assert_refits(test, statistic, 4)


def test_lags_are_detected_regenerated_and_named():
    res = smf.ols("y ~ y1 + x + y3", with_lags()).fit()
    test = res.bootstrap_test("x = 0.5", reps=199, rng=1)
    assert "regenerates y1, y3" in " ".join(str(test).split())
    sample = first_sample(test.dgp)
    assert_allclose(sample.exog[1:, 1], sample.endog[:-1])
    assert_allclose(sample.exog[3:, 3], sample.endog[:-3])
    same = AutoReg(DATA.y, [1, 3], exog=DATA[["x"]]).fit()
    assert_same_test(test, same.bootstrap_test("x = 0.5", reps=199, rng=1))
    for fixed in (be.wrap(res).dgp(recursive=False), be.BootstrapOLS(res, lags={}).dgp()):
        assert_allclose(first_sample(fixed).exog, res.model.exog)


def test_a_rounded_lag_can_be_declared():
    res = smf.ols("y ~ y1", with_lags().round({"y1": 2})).fit()
    assert "recursive" not in str(res.bootstrap_test("y1", reps=19))
    sample = first_sample(be.BootstrapOLS(res, lags={"y1": 1}).dgp())
    assert_allclose(sample.exog[1:, 1], sample.endog[:-1])
    for lags, message in [({"y1": 2}, "2 rows earlier"), ({"y2": 1}, "'y1'"), (1, "must map")]:
        with pytest.raises(be.BootstrapError, match=message):
            be.BootstrapOLS(res, lags=lags)


def test_lags_that_cannot_be_regenerated_are_held_fixed_with_a_note():
    panel = DATA.assign(y1=DATA.y.groupby(DATA.index // 20).shift(1))
    fixed = smf.ols("y ~ y1", panel).fit().bootstrap_test("y1", method="wild", reps=19)
    assert "not regenerated" in notes(fixed)
    res = smf.ols("y ~ y1 * x", with_lags()).fit()
    assert "y1:x is a function of a lag" in notes(res.bootstrap_test("x", reps=19))
    res = smf.ols("y ~ x + y.shift() + y.shift().rolling(5).mean()", DATA).fit()
    assert "mean() is a function of a lag" in notes(res.bootstrap_test("x", reps=19))


@pytest.mark.parametrize("shape", SHAPES, ids=range(len(SHAPES)))
def test_the_original_residuals_rebuild_the_data(shape):
    model = be.wrap(AutoReg(DATA.y, **shape).fit())
    rows = len(model.results.resid)

    def ones(rng, size):
        return np.ones(size) if size[1] == rows else rng.standard_normal(size)

    assert_allclose(first_sample(model.dgp(method=be.Wild(ones, "none"))).endog, DATA.y)


def test_an_explosive_estimate_is_shrunk_unless_the_null_sets_the_root():
    y = pd.Series(autoregress(np.random.default_rng(0).normal(size=60), 1.06), name="y")
    model = be.wrap(AutoReg(y, 2).fit())
    dgp = model.dgp("y.L2 = 0.1")
    assert dgp.params["y.L2"] == 0.1
    assert_allclose(np.abs(np.roots([1, *-dgp.params[1:]])).max(), 0.99)
    assert "shrunk to 0.99" in str(dgp)
    unit = model.dgp("y.L1 + y.L2 = 1")
    assert_allclose(unit.params[1:].sum(), 1)
    assert "null sets its root" in " ".join(str(unit).split())


def test_stationary_starting_values_have_the_stationary_law():
    model = be.BootstrapAR.from_formula("y ~ 1", DATA, lags=2, initial="stationary")
    dgp = model.dgp(method="parametric")
    draws = np.array([sample.endog[[0, 1, -2, -1]] for sample in dgp.sample(6000, 1)])
    const, *slopes = dgp.params
    assert_allclose(draws.mean(axis=0), const / (1 - sum(slopes)), atol=0.06)
    assert_allclose(np.cov(draws[:, :2].T), np.cov(draws[:, 2:].T), rtol=0.1)
    observed = be.wrap(model.results).dgp(method="parametric")
    assert_allclose(first_sample(observed).endog[:2], DATA.y[:2])


def test_bias_correction_agrees_with_kendalls_formula():
    model = be.BootstrapAR.from_formula("y ~ 1", DATA, lags=1, bias_correct=True)
    root = model.params["y.L1"]
    corrected = model.dgp(method="residual").params["y.L1"]
    assert_allclose(corrected - root, (1 + 3 * root) / 79, atol=0.012)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "sieve"}, "break the null"),
        ({"method": "pairs", "recursive": True}, "draws them with their rows"),
        ({"method": "score"}, "does not suit AutoReg"),
    ],
)
def test_choices_that_are_refused(options, message):
    with pytest.raises(be.BootstrapError, match=message):
        AutoReg(DATA.y, 1).fit().bootstrap_test("y.L1", **options)


def test_options_that_would_do_nothing_are_refused():
    with pytest.raises(be.BootstrapError, match="needs lags"):
        be.BootstrapOLS.from_formula("y ~ x", DATA, bias_correct=True)
    with pytest.raises(be.BootstrapError, match="shape a recursive DGP"):
        be.BootstrapAR.from_formula("y ~ x", DATA, lags=1, bias_correct=True).dgp(recursive=False)
    with pytest.raises(be.BootstrapError, match="lags is required"):
        be.BootstrapAR.from_formula("y ~ x", DATA)
    with pytest.raises(be.UnsupportedModelError, match="ARDL"):
        be.BootstrapAR(sm.tsa.ARDL(DATA.y, 1, DATA[["x"]], 1).fit())
