"""Data that are bad, collinear or far from the null."""

import numpy as np
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import bootstrap_econ as be
from tests.support import cases, families
from tests.support.cases import table
from tests.support.every_model import DATA, OUTCOMES, fit, models, refused, run, term
from tests.support.helpers import (
    COLLINEAR,
    FAILURES,
    REGRESSION_SCHEMES,
    assert_refits,
    assert_same_test,
    notes,
    refit,
    run_on,
)


@models("Refit")
def test_bad_data(name):
    for broken, message in [
        (DATA.assign(x=DATA.x.round(1).astype(str).str.replace(".", ",")), "'?x'?"),
        (DATA.assign(x=DATA.x.mask(DATA.index == 3, np.inf)), "infinite|finite"),
        (DATA.assign(**dict.fromkeys(OUTCOMES, 1.0)), None),
        (DATA[:2], None),
        (None, "data"),
    ]:
        with refused(message):
            run(name, broken)


@models("Refit")
@COLLINEAR
def test_a_column_that_is_twice_another(name):
    data = DATA.assign(twice=2 * DATA.d)
    try:
        model = fit(name, data, "d + twice + x")
    except be.BootstrapError as error:
        # The models that this package fits itself refuse at once.
        model, message = None, str(error)
    if model is None:
        assert "collinear" in message or "identif" in message
        return
    test = model.bootstrap_test(term(name), reps=19, rng=1)
    assert_allclose(test.statistic, run(name, terms="d + x").statistic, rtol=0.02)
    with refused("estimable"):
        model.bootstrap_test(term(name, "twice"))


@models("MaxScore", "NLS", "absorbed")
def test_a_null_that_leaves_no_regressor(name):
    model = fit(name, terms="x - z - 1")
    for method in ("auto", "wild", "residual", "parametric", "pairs", "score", "sieve", "block"):
        try:
            fit(name).dgp(term(name), method=method)
        except be.BootstrapError:
            continue
        # Every scheme that suits the model must do without the other regressors.
        test = model.bootstrap_test(term(name), method=method, reps=19, rng=1)
        assert np.isfinite(test.boot_statistics).all()
        assert test.reps > 9


@models("MaxScore", "BoxCox", "NLS")
def test_a_huge_statistic(name):
    test = fit(name).bootstrap_test(f"{term(name)} = 1.5", reps=19, rng=1)
    assert test.pvalue == 0
    assert f"< 1/{test.reps}" in str(test)


@COLLINEAR
@pytest.mark.parametrize("method", REGRESSION_SCHEMES)
def test_collinear_columns_of_a_regression(data, method):
    res = smf.ols("y ~ x + z + twice", data.assign(twice=2 * data.z)).fit()
    plain = smf.ols("y ~ x + z", data).fit()
    assert_same_test(run_on(res, method=method), run_on(plain, method=method))
    assert_same_test(run_on(res, "z + 2*twice", method=method), run_on(plain, "z", method=method))
    for name in ("z", "twice"):
        with pytest.raises(be.BootstrapError, match=f"{name} is not estimable.*z, twice"):
            run_on(res, name, method=method)
    table = run_on(res, None, method=method)
    assert list(table) == ["Intercept", "x"]
    assert "twice is not tested" in notes(table)


@pytest.mark.parametrize("cluster", [None, "g"])
@pytest.mark.parametrize(
    "method", [*REGRESSION_SCHEMES, be.Wild(transform="jackknife"), be.Residual("leverage")]
)
def test_a_regression_with_no_regressor_under_the_null(data, method, cluster):
    cov = "CR3" if cluster else "HC3"
    test = run_on(
        smf.ols("y ~ 0 + x", data).fit(), method=method, cluster=cluster, cov_type=cov, reps=19
    )

    def statistic(sample):
        fit, covariance = refit(sample, cov)
        return fit.params[0] / covariance[0, 0] ** 0.5

    assert_refits(test, statistic, 1)
    assert run_on(smf.ols("y ~ 0 + x", data).fit(), method=method, statistic="lm").failed == 0
    if isinstance(test.dgp.method, be.Residual):
        assert (
            abs(np.mean([sample.endog for sample in test.dgp.sample(200, 0)]))
            < 0.05
            < data.y.mean()
        )


def test_a_pvalue_of_zero_is_shown_as_a_bound(data):
    test = smf.ols("y ~ x", data.assign(y=data.y + 2.5 * data.x)).fit().bootstrap_test("x", rng=1)
    assert test.statistic > 15
    assert test.pvalue == 0
    assert "< 1/9999" in str(test)


@COLLINEAR
@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d.assign(y=3.0), "constant"),
        (lambda d: d.assign(y=1 + 2 * d.x), "perfect fit"),
        (lambda d: d.assign(y=d.y.where(d.index != 4, np.inf)), "infinite"),
        (lambda d: d[:2], "more rows than columns"),
    ],
)
def test_degenerate_data(data, change, message):
    with pytest.raises(be.BootstrapError, match=message):
        run_on(smf.ols("y ~ x", change(data)).fit())
    with pytest.raises(be.BootstrapError, match=message):
        be.BootstrapOLS.from_formula("y ~ x", change(data))


@families.each_case
@COLLINEAR
def test_bad_columns_are_refused(case):
    data = families.frame(case)
    for changed, message in [
        (data.assign(x=data.x.round(1).astype(str)), "'x' holds text"),
        (data.assign(x=data.x.mask(data.index == 7, np.inf)), "finite"),
        (data.assign(y=1.0), "constant"),
        (data.head(3), "rows|constant"),
    ]:
        with pytest.raises(be.BootstrapError, match=message):
            families.run(case, changed)


@COLLINEAR
def test_collinear_columns_of_an_autoregression():
    model = be.BootstrapAR.from_formula("y ~ x + I(2 * x)", families.TIMED, lags=2)
    options = {"hypothesis": "y.L2", "reps": 199, "rng": 1}
    assert_same_test(model.bootstrap_test(**options), families.fit("ar").bootstrap_test(**options))
    with pytest.raises(be.BootstrapError, match="not estimable"):
        model.bootstrap_test("x")


@pytest.mark.parametrize("name", [name for name in cases.CASES if name not in ("Refit", "Moments")])
@FAILURES
@COLLINEAR
def test_an_extremum_estimator_refuses_bad_data_at_once(name):
    data = table()
    for broken in [
        data.assign(x=data.x.mask(data.index == 3, np.inf)),
        data.assign(x=data.x.round(1).astype(str)),
        data.assign(
            **dict.fromkeys(["hours", "size", "curve", "latent", "level", "y", "high"], 1.0)
        ),
        data.assign(x=0.0),
        data[:3],
        None,
    ]:
        with pytest.raises(be.BootstrapError):
            cases.CASES[name][0](broken)
