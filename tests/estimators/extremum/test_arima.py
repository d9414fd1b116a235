"""ARIMA against R and statsmodels."""

import warnings

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from statsmodels.tsa.arima_process import arma_acovf

import bootstrap_econ as be
from tests.support import plain
from tests.support.cases import fit, table
from tests.support.helpers import assert_refits, dataset, reference

pytestmark = pytest.mark.filterwarnings(
    "ignore::UserWarning:statsmodels", "ignore::statsmodels.tools.sm_exceptions.ConvergenceWarning"
)


def test_equals_r():
    macro, figures = dataset("macrodata"), reference("extremum")
    model = be.BootstrapARIMA.from_formula("infl ~ unemp", macro, order=(2, 0, 1))
    assert_allclose(model.params.iloc[[2, 3, 4, 0, 1, 5]], figures["arma"]["params"], rtol=2e-4)
    assert_allclose(model._fit.estimator.model.best, figures["arma"]["llf"], rtol=1e-8)
    model = be.BootstrapARIMA.from_formula(
        "infl ~ 1", macro, order=(0, 1, 1), seasonal_order=(1, 0, 1, 4)
    )
    assert_allclose(model.params, figures["sarima"]["params"], rtol=2e-4)


@pytest.mark.parametrize("cov_type", ["opg", "oim", "robust"])
def test_the_t_statistic_is_statsmodels(cov_type):
    data = table()
    model = sm.tsa.ARIMA(data.level, data.x, order=(1, 0, 1))
    wrapper = be.wrap(model.fit(cov_type=cov_type))
    res = model.smooth(wrapper.params, cov_type=cov_type)
    test = wrapper.bootstrap_test("ma.L1 = 0", statistic="t", reps=9)
    assert_allclose(test.statistic, res.tvalues["ma.L1"], rtol=1e-4)
    assert test.dgp.method.name == ("wild" if cov_type == "robust" else "residual")


@pytest.mark.parametrize(
    ("orders", "method"),
    [
        ({"order": (1, 0, 1)}, "residual"),
        ({"order": ([1, 3], 1, 0), "trend": "t"}, "parametric"),
        ({"order": (1, 0, 0), "seasonal_order": (0, 1, 1, 4)}, "wild"),
    ],
)
def test_lr_equals_refits(orders, method):
    data = table(70)
    series = data.level if orders["order"][1] == 0 else data.level.cumsum()
    if "seasonal_order" in orders:
        series = series.groupby(data.index % 4).cumsum()
    wrapper = be.wrap(sm.tsa.ARIMA(series, data.x, **orders).fit())
    test = wrapper.bootstrap_test("ar.L1 = 0.4", statistic="lr", method=method, reps=2, rng=1)
    place = list(wrapper.params.index).index("ar.L1")

    autoregressive = wrapper.params.index.str.startswith("ar.")

    def lr(sample):
        model = sm.tsa.ARIMA(sample.endog.copy(), sample.exog.copy(), **orders)
        assert_allclose(
            sample.endog[: model.loglikelihood_burn], series[: model.loglikelihood_burn]
        )

        def rows(params):
            # Outside the stationary region statsmodels' values mean nothing.
            inside = params[-1] > 0 and np.abs(params[autoregressive]).sum() < 1
            return model.loglikeobs(params) if inside else np.array(np.nan)

        values = [plain.maximize(rows, test.dgp.params, fixed)[1] for fixed in ([], [place])]
        return 2 * (values[0] - values[1])

    # statsmodels starts an integrated series from a large variance, not an infinite one.
    assert_refits(test, lr, 1, 1e-3)


@pytest.mark.parametrize("method", ["parametric", "residual"])
@pytest.mark.slow
def test_samples_are_stationary_from_the_start(method):
    dgp = fit("ARIMA").dgp("ar.L1 = 0.8, x = 0, sigma2 = 2", method=method)
    series = np.array([sample.endog[:3] for sample in dgp.sample(8000, 1)])
    moments = arma_acovf([1, -0.8], [1, dgp.params["ma.L1"]], 3, 2.0)
    assert_allclose(np.cov(series.T)[[0, 0, 0, 2], [0, 1, 2, 2]], moments[[0, 1, 2, 0]], rtol=0.06)


def test_estimates_pile_up_at_the_edge_of_invertibility_and_stay_inside():
    noise = np.random.default_rng(3).normal(size=41)
    res = sm.tsa.ARIMA(noise[1:] - 0.85 * noise[:-1], order=(0, 0, 1), trend="n").fit()
    draws = res.bootstrap_params(reps=399, rng=1)
    roots = draws.boot_params["ma.L1"]
    assert draws.failed == 0
    assert roots.min() >= -1 - 1e-9
    assert (roots < -0.999).mean() > 0.1


def test_another_estimator_is_not_taken_for_maximum_likelihood():
    model = sm.tsa.ARIMA(table().level, order=(1, 0, 0))
    with pytest.warns(be.BootstrapWarning, match="standard errors from"):
        wrapper = be.wrap(model.smooth([2, 0.2, 1]))
    assert_allclose(wrapper.params, model.fit().params, atol=1e-3)
    concentrated = be.wrap(
        sm.tsa.ARIMA(table().level, order=(1, 0, 0), concentrate_scale=True).fit()
    )
    assert_allclose(concentrated.params, wrapper.params, rtol=1e-5)


def test_refusals():
    level = table().level
    with pytest.raises(be.UnsupportedModelError, match="fixed parameters"):
        be.wrap(sm.tsa.ARIMA(level, order=(1, 0, 1)).fit_constrained({"ma.L1": 0.1}))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        gappy = sm.tsa.ARIMA(level.mask(level.index == 9), order=(1, 0, 0)).fit()
    with pytest.raises(be.BootstrapError, match="missing"):
        be.wrap(gappy)
    for options, message in [
        ({"recursive": False}, "no lags to hold fixed"),
        ({"method": "pairs"}, "whole past"),
        ({"method": be.Wild(transform="hc2")}, "no leverage"),
    ]:
        with pytest.raises(be.BootstrapError, match=message):
            fit("ARIMA").bootstrap_test("x = 0", **options)
    with pytest.raises(be.BootstrapError, match="did not converge"):
        fit("ARIMA").bootstrap_test("ar.L1 = 1")
