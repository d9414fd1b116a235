"""Panels with tied outcomes, correlated errors, several fits, or roots near one."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import bootstrap_econ as be
from bootstrap_econ.calls.checks.panels import autocovariance_terms
from tests.support.validity.dynamics import panel

FORMULA, RUN = be.BootstrapOLS.from_formula, {"reps": 99, "rng": 1}
DYNAMIC = panel(np.random.default_rng(1), units=40, periods=10, roots=(0.3,)).reset_index()


def switches(rng, leave, enter, units=200, periods=8):
    y = np.zeros((units, periods + 2))
    for period in range(1, periods + 2):
        y[:, period] = rng.random(units) < np.where(y[:, period - 1], 1 - leave, enter)
    unit, year = np.indices((units, periods)).reshape(2, -1)
    columns = {"y": y[:, 2:], "lag1": y[:, 1:-1], "lag2": y[:, :-2]}
    frame = pd.DataFrame({name: values.ravel() for name, values in columns.items()})
    return frame.assign(unit=unit, year=year, x=rng.normal(size=len(unit)))


@pytest.mark.parametrize(("leave", "enter"), [(0.4, 0.4), (0.05, 0.08), (0.0, 0.02)])
@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.parametrize("lags", [None, {"lag1": 1, "lag2": 2}])
def test_binary_lags_are_found_however_persistent(leave, enter, shuffled, lags):
    data = switches(np.random.default_rng(1), leave, enter)
    data = data.sample(frac=1, random_state=1) if shuffled else data.drop(columns="year")
    chains = FORMULA("y ~ lag1 + lag2 + x", data, absorb="unit", lags=lags)._fit.dynamics.chains
    assert chains.timeline.count == 200
    assert_allclose(chains.filters, np.eye(2))


def test_a_persistent_dummy_is_not_a_lag():
    data, other = (switches(np.random.default_rng(seed), 0.0, 0.03) for seed in (1, 2))
    fit = FORMULA("y ~ d + x", data.assign(d=other["y"]), absorb="unit")._fit
    assert fit.dynamics is None
    assert not fit.findings


@pytest.mark.parametrize(
    ("formula", "absorb"),
    [("y ~ x", "unit"), ("y ~ x", ["unit", "year"]), ("y ~ x + C(unit)", None)],
)
def test_a_static_panel_with_correlated_errors_needs_clusters(formula, absorb):
    model = FORMULA(formula, DYNAMIC, absorb=absorb)
    with pytest.warns(be.BootstrapWarning, match="panel of 40 units.*cluster="):
        model.bootstrap_test("x = 0", **RUN)
    model.bootstrap_test("x = 0", cluster="unit", **RUN)


def test_sound_panels_and_sorted_cross_sections_pass():
    sound = panel(np.random.default_rng(2), periods=4, roots=(0.0,), growth=4).reset_index()
    for data in (sound, DYNAMIC.drop(columns="year").sort_values(["unit", "y"])):
        assert "Doubtful" not in str(
            FORMULA("y ~ x", data, absorb="unit").bootstrap_test("x", **RUN)
        )


def test_the_terms_have_mean_zero_whatever_the_variances():
    # The terms are quadratic, so their mean is a weighted sum of those of the unit vectors.
    for errors in np.eye(5):
        terms = autocovariance_terms(errors, np.zeros(5, int), np.arange(5), True)[0]
        assert_allclose(terms, np.zeros(4), atol=1e-14)


def test_a_dynamic_and_a_static_fit_share_their_draws():
    fits = [FORMULA(formula, DYNAMIC, absorb="unit") for formula in ("y ~ lag1 + x", "lag1 ~ x")]
    with pytest.warns(be.BootstrapWarning, match="Nickell"):
        table = be.multiple_test(fits, "x = 0", cluster="unit", **RUN)
    fixed = be.multiple_test(fits, "x = 0", cluster="unit", recursive=False, **RUN)
    assert_allclose(table.adjusted_pvalue, fixed.adjusted_pvalue)


@pytest.mark.parametrize("kind", ["bc", "bca"])
def test_corrected_intervals_are_free_of_nickells_bias(kind):
    model = FORMULA("y ~ lag1", panel(np.random.default_rng(1), 200).reset_index(), absorb="unit")
    boot = model.bootstrap_params(cluster="unit", reps=399, rng=1)
    lower, upper = boot.conf_int(kind=kind).loc["lag1"]
    assert boot.params["lag1"] < lower < 0.5 < upper
    assert_allclose(upper - lower, np.ptp(boot.conf_int().loc["lag1"]), 0.25)


def test_a_capped_root_is_warned_of_and_lies_inside_its_interval():
    data = pytest.importorskip("linearmodels.datasets.jobtraining").load()
    model = FORMULA("lscrap ~ lscrap_1 + grant", data, absorb="fcode")
    with pytest.warns(be.BootstrapWarning, match="1 or more"):
        boot = model.bootstrap_params(cluster="fcode", reps=399, rng=1)
    assert "from 0.349 to above 1" in boot.notes[0]
    for kind in (None, "bc"):
        lower, upper = boot.conf_int(kind=kind).loc["lscrap_1"]
        assert lower < boot.params_bc["lscrap_1"] < upper


def test_absorbed_effects_and_dummies_give_the_same_figures():
    models = [
        FORMULA("y ~ lag1 + x", DYNAMIC, absorb=["unit", "year"]),
        FORMULA("y ~ lag1 + x + C(unit) + C(year)", DYNAMIC),
    ]
    options = {"cluster": "unit", **RUN}
    tests = [model.bootstrap_test("x = 0", cov_type="CR3", **options) for model in models]
    assert_allclose(*(test.boot_statistics for test in tests), 1e-6)
    ends = [model.bootstrap_params(**options).conf_int().loc[["lag1", "x"]] for model in models]
    assert_allclose(*ends, 1e-5)
