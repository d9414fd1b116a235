"""What is recorded of a fit: its covariance, and the data that it had."""

import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import bootstrap_econ as be
from tests.support.helpers import run_on


@pytest.mark.parametrize(
    ("fit", "call", "expected"),
    [
        ("nonrobust", {}, "HC3"),
        ("nonrobust", {"method": "pairs"}, "HC1"),
        ("nonrobust", {"method": "residual"}, "nonrobust"),
        ("nonrobust", {"method": "parametric"}, "nonrobust"),
        ("nonrobust", {"cluster": "g"}, "cluster"),
        ("hc1", {}, "HC1"),
        ("HC1", {"cluster": "g"}, "cluster"),
        ("HC1", {"cov_type": "hc2"}, "HC2"),
        ("cluster", {"cluster": False}, "HC3"),
    ],
)
def test_default_covariance(data, fit, call, expected):
    def fitted(kind):
        keywords = {"groups": data.g} if kind == "cluster" else {}
        return smf.ols("y ~ x", data).fit(cov_type=kind, cov_kwds=keywords)

    test = fitted(fit).bootstrap_test("x", reps=19, **call)
    assert_allclose(test.statistic, fitted(expected).tvalues["x"], 1e-10)


def test_data_changed_after_the_fit_are_noticed(data):
    exog = sm.add_constant(data.x.to_numpy())
    res = sm.OLS(data.y.to_numpy(), exog).fit()
    res.model.exog[:, 1] = data.z
    with pytest.raises(be.BootstrapError, match="changed in place"):
        run_on(res, "x1")
