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


def stand_in(module, name, **attributes):
    """Make an object with the class name and the attributes of another library's fit."""
    item = type(name, (), {"__module__": module})()
    vars(item).update(attributes)
    return item


@pytest.mark.filterwarnings("ignore")
def test_a_fit_without_a_wrapper_is_told_the_nearest_route(data):
    series, garch = data[["y", "x"]].to_numpy(), stand_in("arch.univariate", "ConstantMean")
    for res, message in [
        (sm.tsa.ExponentialSmoothing(series[:, 0]).fit(), "ExponentialSmoothing.*ARIMA"),
        (stand_in("statsmodels.genmod", "OrdinalGEE", params=[0]), "GEE.*cluster=.*relabel=True"),
        (sm.PHReg(series[:, 0] ** 2, series[:, 1:]).fit(), "PHReg.*be.bootstrap"),
        (stand_in("pyfixest.estimation", "Feols", coef=len), "Feols fit of pyfixest.*absorb"),
        (stand_in("sklearn.svm", "SVR", fit=len, support_=[0]), "sklearn.SVR.*be.bootstrap"),
        (stand_in("arch.univariate", "Result", params=[0], model=garch), "arch.Const.*'block'"),
        (stand_in("sklearn.svm", "SVR", fit=len), "unfitted SVR"),
        (data.assign(model=1, params=2), "not a DataFrame.*be.bootstrap"),
        (sm.OLS, "the class OLS"),
    ]:
        with pytest.raises(be.UnsupportedModelError, match=message):
            be.bootstrap_test(res, "x = 0")


def test_constraints_of_another_model_are_refused(data):
    res = smf.ols("y ~ x + z", data).fit()
    res.constraints = "z = 1"
    with pytest.raises(be.UnsupportedModelError, match="offset.*the same hypothesis"):
        res.bootstrap_test("x = 0")
