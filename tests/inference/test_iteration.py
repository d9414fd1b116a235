"""Double bootstraps and the pretest."""

from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from statsmodels.sandbox.regression.gmm import IV2SLS

import bootstrap_econ as be
from bootstrap_econ.engine import run as engine
from bootstrap_econ.inference.iteration import Double, FastDouble, Seeds, TwoLevels
from tests.support.helpers import FAILURES, binary, clustered, instrumented, notes, series

OLS = be.BootstrapOLS.from_formula("y ~ x + z", clustered(60, 12, equal=False))
IV = be.BootstrapIV2SLS.from_formula("y ~ x + [e ~ a + b]", instrumented())
AR = be.BootstrapAR.from_formula("y ~ x", series(50), lags=2)
VAR = be.BootstrapVAR.from_formula("y + p ~ 1", series(50), lags=1)
PROBIT = be.BootstrapProbit.from_formula("y ~ x + z", binary())


def refit_like(model, s):
    if model is AR:
        return sm.tsa.AutoReg(s.endog, 2, exog=s.exog).fit()
    if model is VAR:
        return sm.tsa.VAR(s.endog).fit(1)
    if model is IV:
        return IV2SLS(s.endog, s.exog, s.instrument).fit()
    return (
        sm.OLS(s.endog, s.exog).fit()
        if model is OLS
        else sm.Probit(s.endog, s.exog).fit(disp=False)
    )


def coefficient(model, place, value):
    null = (np.eye(len(model.params))[[place]], [value])
    return lambda res, **options: be.bootstrap_test(res, null, **options)


CASES = [
    *(
        (OLS, coefficient(OLS, 1, 0.1), {"method": m})
        for m in ("wild", "residual", "parametric", "pairs")
    ),
    *(
        (OLS, coefficient(OLS, 1, 0.1), {"method": m})
        for m in (be.Block(4), be.Block(4, resample="rows"), be.Sieve(1))
    ),
    (
        OLS,
        coefficient(OLS, 1, 0.1),
        {"cluster": clustered(60, 12, equal=False).g, "alternative": "smaller"},
    ),
    (IV, coefficient(IV, 2, 1.0), {}),
    (IV, coefficient(IV, 2, 1.0), {"method": "pairs"}),
    (AR, coefficient(AR, 1, 0.6), {}),
    (VAR, coefficient(VAR, 2, 0.0), {"method": "residual"}),
    (PROBIT, coefficient(PROBIT, 1, 0.0), {}),
    (AR, be.supf_test, {"method": "residual"}),
    (OLS, be.het_test, {}),
    (PROBIT, be.im_test, {}),
]
each_case = pytest.mark.parametrize(("model", "helper", "options"), CASES)


@each_case
def test_the_fast_double_bootstrap_equals_a_plain_loop(model, helper, options):
    test = helper(model, iterate="fdb", reps=19, rng=1, **options)
    single = helper(model, reps=19, rng=1, **options)
    assert test.single_pvalue == single.pvalue
    assert_allclose(test.boot_statistics, single.boot_statistics, 1e-7)
    sampler = test._prepared.dgp_estimator.sampler
    draws, second = next(engine.chunks(TwoLevels(sampler, sampler), 1, 0, 19)), []
    for j, sample in enumerate(test.dgp.sample(19, 1)):
        # Fit the sample afresh, as a user would, and give its DGP this replication's draw.
        again = helper(refit_like(model, sample), reps=1, **options)._prepared
        second.append(again.statistic(again.dgp._dgp.simulate(draws.parts[1][j : j + 1]))[0])
    prepared = test._prepared
    batched = FastDouble(prepared.dgp._dgp, prepared.dgp_estimator, prepared.statistic)(draws)
    assert_allclose(batched[:, -1], second, rtol=1e-5, atol=1e-7)

    def upper(change):
        first = change(test.boot_statistics)
        beyond = min(18, (first > change(test.statistic)).sum())
        return (first > np.sort(change(np.array(second)))[::-1][beyond]).mean()

    sides = {
        "symmetric": upper(np.abs),
        "larger": upper(np.positive),
        "smaller": upper(np.negative),
    }
    assert test.pvalue == sides.get(
        test.alternative, min(1, 2 * min(sides["larger"], sides["smaller"]))
    )


@each_case
def test_stopping_rules_leave_the_double_bootstrap_unchanged(model, helper, options):
    test = helper(model, iterate="double", reps=19, inner_reps=99, rng=1, **options)
    prepared, sampler = test._prepared, TwoLevels(test._prepared.dgp_estimator.sampler, Seeds())
    parts = prepared.dgp._dgp, prepared.dgp_estimator, prepared.statistic, test.alternative
    task = Double(*parts, test.single_pvalue, 99)
    stopped, whole = (
        engine.replicate(replace(task, stop=stop), sampler, engine.Run(19, 1))
        for stop in (True, False)
    )
    assert_allclose(stopped, whole)
    assert test.pvalue == whole.mean()


def test_stopping_rules_save_most_of_the_work(res):
    calls = []

    def statistic(sample):
        calls.append(1)
        return np.corrcoef(sample.endog, sample.exog[:, 1])[0, 1]

    test = be.custom_test(
        res, statistic, hypothesis="x", iterate="double", reps=39, inner_reps=399, rng=1
    )
    assert min(test.single_pvalue, 1 - test.single_pvalue) < 0.3
    assert len(calls) < 0.5 * 39 * 399


@pytest.mark.parametrize(
    ("iterate", "alternative"),
    [
        *(("fdb", side) for side in ("symmetric", "equal-tail", "smaller")),
        ("double", "equal-tail"),
        *(
            pytest.param("double", side, marks=pytest.mark.slow)
            for side in ("symmetric", "smaller")
        ),
    ],
)
def test_iteration_leaves_a_pivotal_test_exact(iterate, alternative):
    options = {"method": "parametric", "alternative": alternative, "reps": 1999, "rng": 1}
    test = OLS.bootstrap_test("z = 0.75", iterate=iterate, **options)
    assert abs(test.pvalue - test.asymptotic_pvalue) < 3 * test.pvalue_se
    assert "Single bootstrap" in str(test)


@pytest.mark.slow
def test_the_double_bootstrap_repairs_a_statistic_that_is_not_pivotal():
    # With t(2) = 1 the exact P value is 0.423, and a bootstrap of the bare mean gives 0.317.
    res = sm.OLS(np.array([-1, 0, 1]) + 3**-0.5, np.ones(3)).fit()
    options = {"hypothesis": "const", "method": "parametric", "rng": 1, "reps": 799}
    test = be.custom_test(res, lambda sample: sample.endog.mean(), iterate="double", **options)
    assert abs(test.pvalue - res.pvalues[0]) < 3 * test.pvalue_se
    assert res.pvalues[0] - test.single_pvalue > 3 * test.pvalue_se


@FAILURES
@pytest.mark.parametrize("iterate", ["fdb", "double"])
def test_workers_enumeration_tables_and_unit_roots(iterate):
    options = {"iterate": iterate, "rng": 1, "inner_reps": 19 if iterate == "double" else None}
    one, two = (PROBIT.bootstrap_test("x", n_jobs=jobs, reps=2099, **options) for jobs in (1, 2))
    assert one.pvalue == two.pvalue
    few = {"cluster": np.arange(60) % 6, "method": be.Wild("rademacher")}
    table = OLS.bootstrap_test(**few, **options)
    assert (table["x"].reps, table["x"].single_pvalue) == (
        64,
        OLS.bootstrap_test("x", **few).pvalue,
    )
    for test in (
        OLS.bootstrap_test("x", cluster="g", method=be.Pairs(nested=True), reps=39, **options),
        be.BootstrapAR(AR.results, initial="stationary").bootstrap_test("x", reps=39, **options),
        be.unit_root_test(series().y, lags=1, reps=39, **options),
    ):
        assert abs(test.pvalue - test.single_pvalue) < 0.3


@pytest.mark.parametrize(("null", "reps"), [("z = 0.5", 99), ("z = -1", 199)])
def test_the_pretest_stops_once_the_decision_is_clear(null, reps):
    test = OLS.bootstrap_test(null, reps="auto", rng=1)
    assert test.reps == reps
    assert_allclose(
        test.boot_statistics, OLS.bootstrap_test(null, reps=reps, rng=1).boot_statistics
    )


def test_the_pretest_goes_on_near_the_level():
    close = OLS.bootstrap_test("z = 0.75", reps=12_799, rng=1).pvalue
    test = OLS.bootstrap_test("z = 0.75", reps="auto", alpha=close, rng=1)
    assert test.reps > 6000
    assert "too near" in notes(test)
    assert AR.bootstrap_test("x = 0.5", reps="auto", rng=1).reps % 40 == 39
    assert OLS.bootstrap_test("x", reps="auto", cluster="g").reps == 4096


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"iterate": "triple"}, "iterate must be"),
        ({"inner_reps": 99}, "second level"),
        ({"iterate": "double", "reps": 999_999, "inner_reps": 999}, "limit is 100,000,000"),
        ({"iterate": "fdb", "reps": "auto"}, "binomial"),
        ({"iterate": "fdb", "method": "score"}, "no samples"),
    ],
)
def test_choices_that_are_refused(options, message):
    with pytest.raises(be.BootstrapError, match=message):
        PROBIT.bootstrap_test("x", **options)
