"""Observed statistics and asymptotic P values, against R and statsmodels."""

import numpy as np
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import bootstrap_econ as be
from tests.support.helpers import dataset, reference

COVARIANCES = ["nonrobust", "HC0", "HC1", "HC2", "HC3", "cluster", "CR3", "twoway"]


@pytest.mark.filterwarnings("ignore:.*replications:bootstrap_econ.BootstrapWarning")
@pytest.mark.filterwarnings("ignore:The test of:bootstrap_econ.BootstrapWarning")
@pytest.mark.parametrize("cov", COVARIANCES)
@pytest.mark.parametrize("model", ["ols", "wls"])
def test_statistics_equal_r(model, cov):
    firms = dataset("grunfeld")
    weights = 1 / firms.value if model == "wls" else None
    fit = be.BootstrapOLS.from_formula("invest ~ value + capital", firms, weights=weights)
    cluster = {"cluster": "firm", "CR3": "firm", "twoway": ["firm", "year"]}.get(cov)
    options = {
        "cov_type": cov.replace("twoway", "cluster"),
        "cluster": cluster,
        "reps": 99,
        "rng": 0,
    }
    expected = reference("regression")[model]
    assert_allclose(fit.bootstrap_test(**options).to_frame().statistic, expected[cov]["t"], 1e-9)
    joint = fit.bootstrap_test("value, capital", statistic="wald", **options)
    assert_allclose(joint.statistic, expected[cov]["wald"], 1e-9)
    assert_allclose(fit.bootstrap_test("capital", statistic="lr").statistic, expected["lr"], 1e-9)


def test_longley_equals_r():
    data = dataset("longley")
    res = sm.OLS(data.TOTEMP, sm.add_constant(data.drop(columns="TOTEMP"))).fit()
    table = res.bootstrap_test(method="residual", reps=19)
    assert_allclose(table.to_frame().statistic, reference("regression")["longley"]["t"], 1e-9)


@pytest.mark.parametrize("use_t", [True, False])
@pytest.mark.parametrize(
    ("cov_type", "keywords"),
    [(kind, {}) for kind in COVARIANCES[:6]] + [("cluster", {"use_correction": False})],
)
def test_the_fits_own_tests_are_reproduced(data, cov_type, keywords, use_t):
    keywords = {"groups": data.g, **keywords} if cov_type == "cluster" else {}
    model = smf.wls("y ~ x + z", data, weights=data.w)
    res = model.fit(cov_type=cov_type, cov_kwds=keywords, use_t=use_t)
    options = {"method": "residual", "reps": 19}
    frame = res.bootstrap_test(**options).to_frame()
    assert_allclose(frame.statistic, res.tvalues, 1e-10)
    assert_allclose(frame.asymptotic_pvalue, res.pvalues, 1e-8)
    null = "x = 0.1, Intercept = 2*z"
    for name, use_f in (("F", True), ("wald", False)):
        ours = res.bootstrap_test(null, statistic=name, **options)
        theirs = res.wald_test(null, use_f=use_f, scalar=True)
        assert_allclose(
            [ours.statistic, ours.asymptotic_pvalue], [theirs.statistic, theirs.pvalue], 1e-9
        )


def test_classical_lr_and_lm_equal_statsmodels(data):
    res, null = smf.ols("y ~ x + z + w", data).fit(), smf.ols("y ~ z", data).fit()
    for name, expected in (
        ("lr", res.compare_lr_test(null)),
        ("lm", res.compare_lm_test(null._results)),
    ):
        test = res.bootstrap_test("x, w", statistic=name, method="residual", reps=19)
        assert_allclose([test.statistic, test.asymptotic_pvalue], expected[:2], 1e-10)


def test_robust_lm_equals_wooldridges_regression(data):
    products = np.column_stack([smf.ols(f"{name} ~ z", data).fit().resid for name in "xw"])
    products *= smf.ols("y ~ z", data).fit().resid.to_numpy()[:, None]
    expected = len(data) - sm.OLS(np.ones(len(data)), products).fit().ssr
    res = smf.ols("y ~ x + z + w", data).fit()
    test = res.bootstrap_test("x, w", statistic="lm", cov_type="HC0", reps=19)
    assert_allclose(test.statistic, expected, 1e-9)
