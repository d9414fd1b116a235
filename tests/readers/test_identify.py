"""Fits that cannot be read are refused by name."""

import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import bootstrap_econ as be
from tests.support import cases, families
from tests.support.helpers import COLLINEAR, FAILURES


@COLLINEAR
def test_other_estimators_are_refused_by_name(data):
    model = smf.ols("y ~ x", data)
    emptied = smf.ols("y ~ x", data).fit()
    emptied.remove_data()

    class Ridge(sm.OLS):
        pass

    for res, name in [
        (sm.GLSAR(model.endog, model.exog, 1).iterative_fit(), "GLSAR"),
        (sm.GLS(model.endog, model.exog).fit(), "GLS"),
        (sm.tsa.SARIMAX(model.endog).fit(disp=False), "SARIMAX"),
        (smf.gee("y ~ x", "g", data).fit(), "GEE"),
        (Ridge(model.endog, model.exog).fit(), "Ridge"),
        (model.fit_regularized(alpha=0.01), "regularized OLS"),
        (model.fit_regularized(alpha=0.01, refit=True), "regularized OLS"),
        (model.fit_regularized(alpha=0.01, L1_wt=0), "regularized OLS"),
        (emptied, "remove_data"),
    ]:
        for call in (res.bootstrap_test, lambda res=res: be.BootstrapOLS(res)):
            with pytest.raises(be.UnsupportedModelError, match=name):
                call()
    with pytest.raises(be.UnsupportedModelError, match="unfitted OLS"):
        be.bootstrap_test(model)


@pytest.mark.parametrize("case", ["probit", "logit", "ar"])
def test_remove_data_is_refused(case):
    res = families.fit(case).results
    res.remove_data()
    with pytest.raises(be.UnsupportedModelError, match="remove_data"):
        res.bootstrap_test()


@FAILURES
def test_a_constructor_takes_only_its_own_results():
    model = cases.fit("Tobit")
    assert be.BootstrapTobit(model.results).params.equals(model.params)
    assert_allclose(
        model.results.t_test("x = 0").tvalue, cases.run("Tobit", statistic="t").statistic
    )
    with pytest.raises(be.UnsupportedModelError, match="from_formula"):
        be.BootstrapBoxCox(model.results)
