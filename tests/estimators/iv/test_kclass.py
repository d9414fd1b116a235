"""LIML and the instrument tests, against linearmodels."""

import linearmodels as lm
import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import bootstrap_econ as be
from tests.support.helpers import (
    FAILURES,
    assert_crossings,
    assert_refits,
    each_pair,
    instrumented,
    notes,
    refit,
    wald,
)

DATA = instrumented(150, 15).assign(t=lambda d: d.groupby("g").cumcount())
FORMULA = "y ~ 1 + x + [e + f ~ a + b + c + z]"
RUN = {"reps": 39, "rng": 1}
pytestmark = FAILURES

ESTIMATORS = {
    "2sls": (lm.IV2SLS, {}),
    "liml": (lm.IVLIML, {}),
    "fuller": (lm.IVLIML, {"fuller": 1}),
    "k-class": (lm.IVLIML, {"kappa": 0.6}),
}


def theirs(sample, estimator, **fit):
    model, options = ESTIMATORS[estimator]
    parts = sample.endog, sample.exog[:, :2], sample.exog[:, 2:], sample.instrument[:, 2:]
    return model(*parts, weights=sample.weights, **options).fit(**fit)


@each_pair(
    estimator=["2sls", "liml", "fuller"],
    scheme=[("wild", None), ("wild", "g"), ("residual", None), ("pairs", "g")],
    restricted=[True, False],
)
def test_refits(estimator, scheme, restricted):
    method, cluster = scheme
    model = be.BootstrapIV2SLS.from_formula(FORMULA, DATA, estimator=estimator, weights="w")
    test = model.bootstrap_test(
        "e = 1", method=method, cluster=cluster, restricted=restricted, reps=4, rng=1
    )

    def statistic(sample):
        config = {"cov_type": "clustered", "clusters": sample.groups.copy()} if cluster else {}
        config = {"cov_type": "unadjusted"} if method == "residual" else config
        res = theirs(sample, estimator, debiased=True, **config)
        return (res.params.iloc[2] - test.dgp.params["e"]) / res.std_errors.iloc[2]

    assert_refits(test, statistic, 1, 1e-7)


@pytest.mark.parametrize("estimator", ["liml", "fuller"])
def test_estimates_under_the_null_and_without_it(estimator):
    model, options = (
        be.BootstrapIV2SLS.from_formula(FORMULA, DATA, estimator=estimator),
        ESTIMATORS[estimator][1],
    )
    res = lm.IVLIML.from_formula(FORMULA, DATA, **options).fit(cov_type="unadjusted", debiased=True)
    assert_allclose([model.results.params, model.results.bse], [res.params, res.std_errors])
    assert f"{res.kappa:.5f}" in str(model.dgp()) + model.results.summary().as_text()
    null = lm.IVLIML.from_formula(
        "u ~ 1 + x + [f ~ a + b + c + z]", DATA.assign(u=DATA.y - DATA.e), **options
    ).fit()
    assert_allclose(model.dgp("e = 1").params[["Intercept", "x", "f"]], null.params)
    assert_crossings(model, "e", 1e-6, cluster="g", reps=39)
    assert_allclose(model.bootstrap_params(reps=999, rng=1).bse, res.std_errors, rtol=0.3)


@pytest.mark.parametrize(
    ("method", "cov"),
    [("residual", "nonrobust"), ("wild", "HC1"), ("wild", "cluster"), ("pairs", "HC1")],
)
def test_anderson_rubin(method, cov):
    model = be.BootstrapIV2SLS.from_formula(FORMULA, DATA, weights="w")
    options = {"method": method, "cov_type": cov, "cluster": "g" if cov == "cluster" else None}
    test = be.anderson_rubin_test(model, "e = 1, e + f = 1.1", **options, **RUN)

    def statistic(sample):
        left = sample.endog - sample.exog[:, 2:] @ [1, 0.1]
        res, covariance = refit(
            be.Sample(left, sample.instrument, None, sample.weights, sample.groups), cov
        )
        return wald(res.params, covariance, np.eye(6)[2:], 0)

    columns = (
        sm.add_constant(DATA[names].to_numpy())
        for names in (["x", "e", "f"], ["x", "a", "b", "c", "z"])
    )
    assert_allclose(
        test.statistic,
        statistic(be.Sample(DATA.y.to_numpy(), *columns, DATA.w.to_numpy(), DATA.g.to_numpy())),
    )
    assert_refits(test, statistic, 1)
    assert_allclose(test.dgp.params[["e", "f"]], [1, 0.1])
    with pytest.raises(be.BootstrapError, match="no others"):
        be.anderson_rubin_test(model, "e = 1, x = 0")


def test_anderson_rubin_sets_take_every_shape():
    def found(formula):
        return assert_crossings(
            be.BootstrapIV2SLS.from_formula(formula, DATA), "e", 1e-6, statistic="ar", cluster="g"
        )

    assert 1 in found("y ~ x + z + [e ~ a + b]")["e"]
    assert "unbounded" in notes(found("y ~ x + [e ~ w]"))
    assert "empty" in notes(found("I(y + 5 * c) ~ x + [e ~ a + b + c]"))


@pytest.mark.parametrize("cov", ["nonrobust", "HC0", "cluster"])
def test_overidentification(cov):
    model = be.BootstrapIV2SLS.from_formula(FORMULA, DATA, weights="w")
    test = be.overid_test(
        model, cov_type=cov, cluster="g" if cov == "cluster" else None, reps=5, rng=1
    )

    def statistic(sample):
        root = np.sqrt(sample.weights)[:, None]
        y, x, z = sample.endog[:, None] * root, sample.exog * root, sample.instrument * root
        if cov == "nonrobust":
            return lm.IV2SLS(y, x[:, :2], x[:, 2:], z[:, 2:]).fit().sargan.stat
        config = (
            {"weight_type": "clustered", "clusters": sample.groups.copy()}
            if cov == "cluster"
            else {}
        )
        return lm.IVGMM(y, x[:, :2], x[:, 2:], z[:, 2:], **config).fit().j_stat.stat

    columns = (
        sm.add_constant(DATA[names].to_numpy())
        for names in (["x", "e", "f"], ["x", "a", "b", "c", "z"])
    )
    assert_allclose(
        test.statistic,
        statistic(be.Sample(DATA.y.to_numpy(), *columns, DATA.w.to_numpy(), DATA.g.to_numpy())),
    )
    assert_refits(test, statistic, 1, 1e-7)


def test_calls_that_are_refused():
    exact = be.BootstrapIV2SLS.from_formula("y ~ [e ~ a]", DATA, estimator="liml")
    assert_allclose(exact.params, be.BootstrapIV2SLS.from_formula("y ~ [e ~ a]", DATA).params)
    for call, message in [
        (lambda: be.overid_test(exact), "exactly identified"),
        (lambda: be.overid_test(exact, method="pairs"), "break the null"),
        (lambda: exact.bootstrap_test("e", cov_type="HC3"), "no hat matrix"),
        (
            lambda: be.BootstrapIV2SLS.from_formula(FORMULA, DATA, estimator="2sls", fuller=1),
            "no use",
        ),
        (lambda: be.BootstrapIV2SLS(exact.results, absorb="g"), "own estimates"),
        (
            lambda: be.BootstrapOLS.from_formula("y ~ x", DATA).bootstrap_test("x", statistic="ar"),
            "needs instruments",
        ),
    ]:
        with pytest.raises(be.BootstrapError, match=message):
            call()
