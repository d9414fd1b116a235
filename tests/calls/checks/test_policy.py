"""What a call does when the data fail a check: move the default, doubt a named scheme, or warn."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import bootstrap_econ as be
from tests.support.helpers import assert_same_test, notes
from tests.support.validity import coefficients
from tests.support.validity import specification as designs

RUN = {"reps": 99, "rng": 1}


def drawn(draw, **options):
    return draw(np.random.default_rng(0), **options)


def rule(result):
    """Return the second Golden Rule's line of the summary."""
    text = " ".join(result.summary().as_text().split())
    return text.split("Golden Rule 2: ")[1].split(" ===")[0]


def series(errors, **options):
    return drawn(designs.regression(errors, **options))


UNEVEN, FALLING = designs.by_regressor(0), designs.falling(4)
PLAIN, WILD_SIEVE = {"cov_type": "nonrobust"}, be.Sieve(innovations="wild")
MOVES = {
    "supF, by regressor": (be.supf_test, series(UNEVEN), "wild", PLAIN, "with the regressors"),
    "supF, over time": (be.supf_test, series(FALLING), "wild", PLAIN, "changes over time"),
    "supF, serial": (be.supf_test, series(designs.correlated(0.6)), WILD_SIEVE, PLAIN, "at lag 1"),
    "serial, ARCH": (
        be.serial_test,
        series(designs.volatile(0.6, 0.7), nobs=400),
        "wild",
        PLAIN,
        "(ARCH)",
    ),
    "Koenker": (be.het_test, series(designs.correlated(0.8)), "sieve", {}, "at lag 1"),
    "normality": (
        be.normality_test,
        series(designs.correlated(0.8)),
        be.Sieve(innovations="parametric"),
        {},
        "at lag 1",
    ),
    "Sargan": (be.overid_test, drawn(designs.instrumented), "wild", PLAIN, "with the regressors"),
    "Granger": (
        lambda res, **options: be.granger_test(res, 0, **options),
        drawn(designs.var(designs.falling_shocks(4))),
        "wild",
        PLAIN,
        "the size of the residuals",
    ),
    "Anderson-Rubin": (
        lambda res, **options: be.anderson_rubin_test(res, "x1 = 0", **options),
        drawn(designs.instrumented),
        "wild",
        PLAIN,
        "with the regressors",
    ),
    "J": (
        lambda fits, **options: be.j_test(*fits, **options),
        drawn(designs.rivals),
        "wild",
        PLAIN,
        "with the regressors",
    ),
}


@pytest.mark.parametrize("case", MOVES)
def test_a_default_moves_to_the_remedy_and_keeps_its_statistic(case):
    helper, res, remedy, options, evidence = MOVES[case]
    test = helper(res, **RUN)
    assert_same_test(test, helper(res, method=remedy, **options, **RUN))
    assert rule(test).startswith("Met: ")
    assert evidence in rule(test)
    assert "bootstrap is used" in rule(test)
    assert " ".join(test.summary().as_text().split()).count(evidence) == 1


@pytest.mark.parametrize("case", MOVES)
def test_a_named_scheme_stays_and_is_doubtful(case):
    helper, res, _, _, evidence = MOVES[case]
    method = "parametric" if case == "normality" else "residual"
    test = helper(res, method=method, **RUN)
    assert test.dgp.method.name == method
    assert test.statistic == pytest.approx(helper(res, **RUN).statistic)
    assert rule(test).startswith("Doubtful: ")
    assert evidence in rule(test)
    assert "Use method=" in rule(test)


def many(errors):
    return [designs.regression(errors)(np.random.default_rng(seed)) for seed in range(40)]


@pytest.mark.parametrize("helper", [be.supf_test, be.serial_test, be.het_test])
def test_most_sound_data_keep_the_usual_default(helper):
    tests = [(helper(res, **RUN), res) for res in many(designs.independent)]
    passed = [(test, res) for test, res in tests if not test.notes]
    assert len(passed) >= 30
    for test, res in passed[:3]:
        assert_same_test(test, helper(res, method="residual", **RUN))
        assert test.cross_checks.empty


def test_a_large_break_is_seldom_taken_for_serial_correlation():
    fits = many(lambda rng, x: rng.normal(size=len(x)) + 3 * (np.arange(len(x)) > 50))
    assert be.serial_test(fits[0], **RUN).pvalue == 0
    assert sum(be.supf_test(res, **RUN).dgp.method.name == "sieve" for res in fits) <= 5


def test_a_move_takes_one_seed_from_a_generator():
    seeds = [
        be.supf_test(series(errors), reps=19, rng=np.random.default_rng(3)).seed
        for errors in (designs.independent, UNEVEN)
    ]
    assert seeds[0] == seeds[1]


def test_each_row_of_diagnose_has_the_dgp_of_its_own_null():
    table = be.diagnose(series(UNEVEN), **RUN)
    schemes = {label: test.dgp.method.name for label, test in table.items()}
    assert (schemes["break"], schemes["serial correlation"]) == ("wild", "wild")
    assert (schemes["heteroskedasticity"], schemes["normality"]) == ("residual", "parametric")
    assert "Some rows needed a remedy" in rule(table)
    named = be.diagnose(series(UNEVEN), method="parametric", **RUN)
    assert {test.dgp.method.name for test in named.values()} == {"parametric"}
    assert rule(named).startswith("Doubtful: A check failed for some rows")
    assert_allclose(named.to_frame().statistic, table.to_frame().statistic)


def test_a_cross_section_sorted_by_its_outcome_is_not_a_series():
    model = series(designs.independent).model
    order = np.argsort(model.endog)
    res = sm.OLS(model.endog[order], model.exog[order]).fit()
    assert be.het_test(res, **RUN).dgp.method.name == "residual"
    assert not res.bootstrap_test("x1 = 0", **RUN).notes


def test_only_dates_make_a_plain_regression_a_series():
    res = drawn(coefficients.dated, root=0.7)
    undated = sm.OLS(res.model.endog, res.model.exog).fit()
    tests = [fit.bootstrap_test([0, 1], **RUN) for fit in (res, undated)]
    assert [test.dgp.method.name for test in tests] == ["sieve", "wild"]
    assert tests[0].statistic == pytest.approx(tests[1].statistic)


def test_too_few_lags_are_warned_of_once():
    y = sm.tsa.arma_generate_sample(
        [1, -0.3, -0.5], [1], 300, distrvs=np.random.default_rng(0).normal
    )
    with pytest.warns(be.BootstrapWarning, match="Add lags") as caught:
        table = sm.tsa.AutoReg(y, 1).fit().bootstrap_test(**RUN)
    assert len(caught) == 1
    assert rule(table).startswith("Doubtful: ")
    assert rule(sm.tsa.AutoReg(y, 2).fit().bootstrap_test(**RUN)).startswith("Met: ")


def test_tests_sets_estimates_and_tables_of_a_fit_give_the_same_finding():
    res = drawn(coefficients.counts, dispersion=2)
    test = res.bootstrap_test("x1 = 0", **RUN)
    (finding,) = test.notes
    assert "overdispersed" in finding
    assert_same_test(test, res.bootstrap_test("x1 = 0", method="score", **RUN))
    others = (
        res.bootstrap_test(**RUN),
        res.bootstrap_conf_int("x1", **RUN),
        res.bootstrap_params(**RUN),
    )
    assert all(finding in result.notes for result in others)


@pytest.mark.parametrize(
    "options", [{"statistic": "lr"}, {"cov_type": "nonrobust"}, {"iterate": "fdb"}]
)
def test_a_default_that_other_arguments_hold_in_place_is_warned_of(options):
    res = drawn(coefficients.logit, square=1.5, nobs=600, cov_type="nonrobust")
    assert res.bootstrap_test("x1 = 0", **RUN).dgp.method.name == "score"
    with pytest.warns(be.BootstrapWarning, match="robust variance of x1"):
        test = res.bootstrap_test("x1 = 0", **options, **RUN)
    assert test.dgp.method.name == "parametric"


def test_the_excess_of_variance_is_that_of_statsmodels_sandwich():
    robust = drawn(coefficients.logit, square=1.5, nobs=2000)
    factor = (robust.bse[1] / robust.model.fit(disp=False).bse[1]) ** 2
    quoted = notes(robust.bootstrap_test("x1 = 0", **RUN)).split("x1 is ")[1].split()[0]
    # They differ by the correction for leverage.
    assert float(quoted) == pytest.approx(factor, rel=0.01)


def test_arima_moves_unless_its_variance_is_under_test():
    y = np.random.default_rng(0).normal(size=200) * np.repeat([4, 1], 100)
    model = be.BootstrapARIMA.from_formula("y ~ 1", {"y": y}, order=(1, 0, 0))
    test = model.bootstrap_test("ar.L1 = 0", reps=19, rng=1)
    named = model.bootstrap_test("ar.L1 = 0", method="residual", reps=19, rng=1)
    assert (test.dgp.method.name, test.statistic) == ("wild", named.statistic)
    with pytest.warns(be.BootstrapWarning, match="equal variance"):
        assert model.bootstrap_test("sigma2 = 9", reps=19, rng=1).dgp.method.name == "residual"


@pytest.mark.filterwarnings("ignore:The test of:bootstrap_econ.BootstrapWarning")
def test_weak_instruments_give_sargans_test_a_cross_check_by_liml():
    res = drawn(designs.WEAK, count=8, strength=1)
    test = be.overid_test(res, **RUN)
    liml = be.overid_test(be.BootstrapIV2SLS(res, estimator="liml"), **RUN)
    assert test.cross_checks.to_dict() == {"LIML": liml.pvalue}
    assert "\nLIML " in test.summary().as_text()
    assert liml.cross_checks.empty
    assert be.overid_test(drawn(designs.STRONG), **RUN).cross_checks.empty


def test_a_rejection_that_the_cross_check_does_not_share_is_warned_of():
    res = drawn(designs.WEAK, count=20, strength=1)
    test = be.overid_test(res, alpha=1e-6, **RUN)
    between = (test.pvalue + test.cross_checks["LIML"]) / 2
    with pytest.warns(be.BootstrapWarning, match="but LIML gives P = "):
        assert "LIML gives" in notes(be.overid_test(res, alpha=between, **RUN))


def test_weak_instruments_put_an_unrestricted_bootstrap_in_doubt():
    res = drawn(designs.WEAK, strength=1)
    assert rule(res.bootstrap_test("x1 = 0", **RUN)).startswith("Met: ")
    assert "strong instruments" in rule(res.bootstrap_test("x1 = 0", restricted=False, **RUN))
    with pytest.warns(be.BootstrapWarning, match="strong instruments"):
        res.bootstrap_params(**RUN)


def test_a_rare_dummy_with_a_skewed_outcome_is_warned_of():
    res = drawn(coefficients.spending)
    with pytest.warns(be.BootstrapWarning, match="x1 rests on about 1[5-9] rows"):
        res.bootstrap_test("x1 = 0", **RUN)
    assert not res.bootstrap_test("x2 = 0", **RUN).notes


def test_a_row_of_high_leverage_puts_only_its_own_coefficient_in_doubt():
    x = np.random.default_rng(0).normal(size=(3, 60))
    x[1, 7] = 100
    res = sm.OLS(x[0], sm.add_constant(x[1:].T)).fit()
    assert "row 7, of leverage 0.99" in rule(res.bootstrap_test("x1 = 0", **RUN))
    assert rule(res.bootstrap_test("x2 = 0", **RUN)).startswith("Met: ")


def test_clustered_volatility_gives_response_bands_blocks_and_a_warning():
    res = drawn(designs.var(designs.stochastic_volatility(1)))
    with pytest.warns(be.BootstrapWarning, match="too narrow"):
        assert be.irf_bands(res, 2, **RUN).dgp.method == be.Block(21, kind="circular")
    named = be.irf_bands(res, 2, method="residual", **RUN)
    assert (named.dgp.method.name, "too narrow" in notes(named)) == ("residual", True)
    assert "too narrow" not in notes(be.irf_bands(res, 2, orth=False, **RUN))


def test_a_size_study_settles_the_default_once():
    def truth(rng):
        return designs.regression(designs.independent)(rng)

    options = {"truth": truth, "sims": 5, "reps": 19, "rng": 1}
    study = be.size_study(series(UNEVEN), be.supf_test, methods=["auto"], **options)
    named = be.size_study(series(UNEVEN), be.supf_test, methods=["wild"], **PLAIN, **options)
    assert_array_equal(study.pvalues["auto"], named.pvalues["wild"])
    assert "settled once, on your data, as the wild bootstrap" in notes(study)
    assert "settled" not in notes(named)


def test_a_size_study_takes_the_granger_test():
    res = drawn(designs.var(designs.normal_shocks))
    study = be.size_study(res, be.granger_test, caused=0, methods=["residual"], sims=20, reps=19)
    assert not study.failed.any()


@given(st.integers(0, 1000), st.floats(-6, 6), st.floats(-50, 50))
def test_findings_do_not_depend_on_units_labels_or_the_order_of_rows(seed, power, shift):
    rng = np.random.default_rng(seed)
    x, z, noise = rng.normal(size=(3, 80))
    data = pd.DataFrame({"y": noise * (1 + np.abs(x)), "x": x, "z": z})
    other = (data + shift) * 10.0 ** np.array([power, -power, 1])
    other = other.sample(frac=1, random_state=seed).set_axis(map(str, range(80)))
    tests = [
        sm.OLS.from_formula("y ~ x + z", each)
        .fit()
        .bootstrap_test("z = 0", method="residual", reps=19)
        for each in (data, other)
    ]
    assert tests[0].notes == tests[1].notes
