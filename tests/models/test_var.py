"""Vector autoregressions and Granger causality."""

import itertools

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import bootstrap_econ as be
from tests.support.fits import ENDOG, each_shape
from tests.support.helpers import (
    DOUBTS,
    assert_refits,
    assert_same_test,
    dataset,
    first_sample,
    reference,
    series,
    true_value,
    wald,
)

DATA = series()


@DOUBTS
def test_statistics_equal_r():
    model = be.BootstrapVAR.from_formula("infl + unemp ~ 1", dataset("macrodata"), lags=2)
    expected = reference("models")
    assert_allclose(be.granger_test(model, "infl", "unemp", reps=19).statistic, expected["granger"])
    null = "infl:L1.unemp = unemp:L1.infl, infl:L2.infl = 0.2"
    for name in ("wald", "lr"):
        test = model.bootstrap_test(null, statistic=name, method="residual", reps=19)
        assert_allclose(test.statistic, expected["var"][name], 1e-7)
    assert_allclose(test.dgp.params, expected["var"]["restricted"], 1e-6)


@each_shape
def test_t_tests_and_causality_equal_statsmodels(trend, exog):
    res = sm.tsa.VAR(ENDOG, exog).fit(2, trend=trend)
    frame = res.bootstrap_test(method="residual", reps=39).to_frame()
    assert_allclose(frame.statistic, res.tvalues.T.to_numpy().ravel(), 1e-8)
    assert_allclose(frame.asymptotic_pvalue, res.pvalues.T.to_numpy().ravel(), 1e-6)
    for caused, causing in [("p", "y"), (["y", "r"], "p"), (0, [1, 2])]:
        ours = be.granger_test(res, caused, causing, reps=19)
        theirs = res.test_causality(caused, causing)
        assert_allclose(
            [ours.statistic, ours.asymptotic_pvalue], [theirs.test_statistic, theirs.pvalue]
        )


@each_shape
@pytest.mark.parametrize(
    "method",
    ["wild", "residual", "parametric", "pairs", be.Block(4), be.Block(4, resample="rows")],
    ids=str,
)
def test_refits(trend, exog, method):
    model = be.BootstrapVAR(sm.tsa.VAR(ENDOG, exog).fit(2, trend=trend))
    names = list(model.params.index)
    matrix, stated = np.zeros((2, len(names))), np.array([0.1, -0.3])
    matrix[0, names.index("y:L2.r")] = matrix[1, names.index("y:L1.p")] = 1
    matrix[1, names.index("p:L1.y")] = -1
    for cov, restricted in itertools.product(["nonrobust", "HC0"], [True, False]):
        options = {"method": method, "cov_type": cov, "restricted": restricted}
        test = model.bootstrap_test((matrix, stated), reps=3, rng=6, **options)
        value = true_value(test, matrix, stated)
        assert_allclose(matrix @ test.dgp.params, value)

        def statistic(sample, cov=cov, value=value):
            y, x = sample.endog, sample.exog
            if len(y) == len(DATA):
                y, x = y[2:], sm.tsa.VAR(y, x).fit(2, trend=trend).endog_lagged
            influence = np.linalg.pinv(x)
            resid = y - x @ influence @ y
            if cov == "nonrobust":
                sigma = resid.T @ resid / (len(x) - x.shape[1])
                covariance = np.kron(sigma, influence @ influence.T)
            else:
                scores = np.vstack([influence * column for column in resid.T])
                covariance = scores @ scores.T
            return wald((influence @ y).T.ravel(), covariance, matrix, value)

        assert_refits(test, statistic, 6)


def test_lr_and_lm_of_a_whole_lag_equal_refits():
    model = be.BootstrapVAR.from_formula("y + p ~ 1", DATA, lags=2)
    null = [name for name in model.params.index if "L2" in name]
    for name in ("lr", "lm"):
        test = model.bootstrap_test(null, statistic=name, method="residual", reps=9, rng=1)

        def statistic(sample, name=name):
            long = sm.tsa.VAR(sample.endog).fit(2).sigma_u_mle
            ratio = np.linalg.solve(sm.tsa.VAR(sample.endog[1:]).fit(1).sigma_u_mle, long)
            return 78 * (-np.log(np.linalg.det(ratio)) if name == "lr" else 2 - np.trace(ratio))

        assert_refits(test, statistic, 1)


@each_shape
def test_the_original_residuals_rebuild_the_data(trend, exog):
    def ones(rng, size):
        return np.ones(size) if size[1] == 78 else rng.standard_normal(size)

    dgp = be.wrap(sm.tsa.VAR(ENDOG, exog).fit(2, trend=trend)).dgp(method=be.Wild(ones, "none"))
    assert_allclose(first_sample(dgp).endog, ENDOG, atol=1e-10)


@pytest.mark.parametrize("method", [be.Residual("none"), be.Wild(transform="none")], ids=str)
def test_residual_rows_stay_whole(method):
    model = be.BootstrapVAR.from_formula("y + p ~ 1", DATA, lags=1)
    y, coefficients = first_sample(model.dgp(method=method)).endog, model.results.params.to_numpy()
    errors = y[1:] - coefficients[0] - y[:-1] @ coefficients[1:]
    resid = model.results.resid.to_numpy()
    assert np.abs(errors[:, None] - np.vstack([resid, -resid])).sum(axis=2).min(axis=1).max() < 1e-9


def test_a_later_fit_of_the_same_model_does_no_harm():
    model = sm.tsa.VAR(ENDOG)
    first = model.fit(1)
    before = be.granger_test(first, "p", reps=19, rng=1)
    model.fit(3, trend="ct")
    assert_same_test(before, be.granger_test(first, "p", reps=19, rng=1))


def test_granger_defaults_and_refusals():
    res = sm.tsa.VAR(ENDOG).fit(1)
    assert be.granger_test(res, "p", reps=19).dgp.method.name == "residual"
    assert be.granger_test(res, "p", cov_type="HC1", reps=19).dgp.method.name == "wild"
    with pytest.raises(be.BootstrapError, match="caused must name variables"):
        be.granger_test(res, "q")
    with pytest.raises(be.UnsupportedModelError, match="is for 'VAR'"):
        be.granger_test(sm.tsa.AutoReg(DATA.y, 1).fit(), "y")
    with pytest.raises(TypeError, match="repetitions"):
        be.granger_test(res, "p", repetitions=9)
    with pytest.raises(be.BootstrapError, match="its own sieve"):
        be.granger_test(res, "p", method="sieve")
