"""The forms of dynamics that are found in a fit, and what a call does with each."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import bootstrap_econ as be
from tests.support.validity.dynamics import fitted, panel, projection, seasonal

FORMULA, NULL = be.BootstrapOLS.from_formula, "lag1 = 0.5"
INDEXED = panel(np.random.default_rng(1), units=30, periods=10, slope=0.5, missing=0.04)
DATA = INDEXED.reset_index()
CORRECTED = fitted(INDEXED).dgp().params["lag1"]


def text(result):
    return " ".join(str(result.summary()).split())


def arrays(data):
    exog = np.column_stack([data[["lag1", "x"]], pd.get_dummies(data["unit"]).astype(float)])
    return be.wrap(sm.OLS(data["y"].set_axis(INDEXED.index), exog).fit())


def panel_ols(data):
    model = pytest.importorskip("linearmodels").PanelOLS
    return be.wrap(model.from_formula("y ~ lag1 + x + EntityEffects", INDEXED.sort_index()).fit())


SPELLINGS = {
    "absorbed": lambda data: FORMULA("y ~ lag1 + x", data, absorb="unit"),
    "dummies": lambda data: FORMULA("y ~ lag1 + x + C(unit)", data),
    "arrays": arrays,
    "PanelOLS": panel_ols,
    "single precision": lambda data: FORMULA(
        "y ~ lag1 + x", data.astype({"lag1": "float32"}), absorb="unit"
    ),
    "unnamed periods": lambda data: FORMULA(
        "y ~ lag1 + x", data.rename(columns={"year": "a"}), absorb="unit"
    ),
    "declared": lambda data: FORMULA(
        "y ~ lag1 + x", data.round({"lag1": 4}), absorb="unit", lags={"lag1": 1}
    ),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_one_dgp(spelling):
    params = SPELLINGS[spelling](DATA).dgp().params
    assert_allclose(params.get("lag1", params.iloc[0]), CORRECTED, atol=1e-4)


@settings(max_examples=4, deadline=None, derandomize=True)
@given(st.integers(0, 99), st.sampled_from([1e-6, 1.0, 1e6]), st.sampled_from([0, 1000]))
def test_the_dgp_does_not_depend_on_order_units_or_labels(seed, scale, shift):
    data = DATA.sample(frac=1, random_state=seed, ignore_index=True)
    data[["y", "lag1"]] = scale * (data[["y", "lag1"]] + shift)
    data = data.assign(unit="u" + data["unit"].astype(str), year=1900 + 5 * data["year"])
    assert_allclose(SPELLINGS["absorbed"](data).dgp().params["lag1"], CORRECTED, 1e-6)


def test_a_panel_sorted_by_period_is_not_a_seasonal_series():
    data = panel(np.random.default_rng(2), units=20).reset_index()
    params = [
        FORMULA("y ~ lag1 + C(unit)", data.sort_values(keys, ignore_index=True)).dgp().params
        for keys in (["year", "unit"], ["unit", "year"])
    ]
    assert_allclose(*params, 1e-6)


def test_growth_on_the_lagged_level_is_the_same_test():
    growth = FORMULA("I(100 * (y - lag1)) ~ lag1 + x", DATA, absorb="unit")
    test = growth.bootstrap_test("lag1 = -50", reps=39, rng=1)
    levels = fitted(INDEXED).bootstrap_test(NULL, reps=39, rng=1)
    assert_allclose(test.boot_statistics, levels.boot_statistics, 1e-6)


def test_named_choices_hold_the_lag_fixed_and_are_doubtful():
    model, options = fitted(INDEXED), {"reps": 39, "rng": 1, "cluster": "unit"}
    fixed = fitted(INDEXED, lags={}).bootstrap_test(NULL, **options)
    for choice in ({"method": "wild"}, {"recursive": False}):
        test = model.bootstrap_test(NULL, **choice, **options)
        assert_allclose(test.boot_statistics, fixed.boot_statistics)
        assert "Doubtful" in text(test)
        assert "Nickell" in text(test)
    default = model.bootstrap_test(NULL, **options)
    named = model.bootstrap_test(NULL, method="wild", recursive=True, **options)
    assert default.statistic == fixed.statistic
    assert_allclose(named.boot_statistics, default.boot_statistics)
    assert "equal-tail" in text(default)
    with pytest.raises(be.BootstrapError, match="recursive=True"):
        model.bootstrap_test(NULL, method="pairs", recursive=True)


def test_iteration_and_size_studies_regenerate_the_lag():
    model = fitted(INDEXED)
    assert model.bootstrap_test(NULL, iterate="fdb", reps=39, rng=1).pvalue > 0.05
    study = be.size_study(model, NULL, methods=["auto"], sims=10, reps=19, rng=1)
    assert "regenerates lag1 within 30 units" in text(study)


@pytest.mark.parametrize(
    "build",
    [
        lambda: FORMULA("y ~ lag1 * x", DATA, absorb="unit"),
        lambda: FORMULA("y ~ x + z + lag1", DATA.assign(z=DATA["lag1"] ** 2), absorb="unit"),
        lambda: FORMULA("y ~ x + z", DATA.assign(z=np.exp(DATA["lag1"] / 9)), absorb="unit"),
        lambda: be.BootstrapIV2SLS.from_formula(
            "y ~ lag1 + [x ~ z]", DATA.assign(z=DATA["x"].round()), absorb="unit"
        ),
    ],
)
def test_what_cannot_be_regenerated_gets_a_warning(build):
    with pytest.warns(be.BootstrapWarning, match="Nickell's bias"):
        build().bootstrap_test("x = 0.5", reps=19, rng=1)


def test_serial_correlation_within_units_gets_a_warning():
    data = panel(np.random.default_rng(1), units=150, moving_average=0.6)
    with pytest.warns(be.BootstrapWarning, match="correlated within units"):
        fitted(data).dgp()


def test_wrong_declarations_are_refused():
    with pytest.raises(be.BootstrapError, match="lags: lag1 cannot be matched"):
        fitted(INDEXED, lags={"lag1": 2})
    with pytest.raises(be.BootstrapError, match="initial and bias_correct"):
        fitted(INDEXED, bias_correct=True)


def test_a_lead_is_not_a_lag():
    fit, _ = projection(np.random.default_rng(1), root=0.7, horizon=4)
    assert "taken for a lead" in text(fit.bootstrap_test("x1 = 0", reps=19, rng=1))
    assert_allclose(next(be.wrap(fit).dgp().sample(1, rng=1)).exog, fit.model.exog)
    with pytest.warns(be.BootstrapWarning, match="correlated at lag 1"):
        declared = be.BootstrapOLS(fit, lags={"x1": 4, "x2": 5}).dgp()
    for dgp in (declared, be.wrap(seasonal(np.random.default_rng(1))).dgp()):
        sample = next(dgp.sample(1, rng=1))
        assert_allclose(sample.exog[4:, 1], sample.endog[:-4])


@pytest.mark.parametrize("decimals", [-1, 0, 1, 8])
def test_static_panels_have_no_chains(decimals):
    rng = np.random.default_rng(decimals + 1)
    for _ in range(5):
        values = (3 * rng.normal(size=(4, 20, 8)).cumsum(axis=2)).round(decimals)
        values[3] = values[0, :, :1] + values[2, :, 1:2]
        y, *exog = values.reshape(4, -1)
        fit = sm.OLS(y, np.column_stack([*exog, np.tile(np.arange(8), 20)])).fit()
        for absorb in (None, np.arange(20).repeat(8)):
            read = be.BootstrapOLS(fit, absorb=absorb)._fit
            assert read.dynamics is None
            assert not read.findings
