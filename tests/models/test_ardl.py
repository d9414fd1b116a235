"""ARDL and UECM fits, against statsmodels' refits and plain recursions."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.ar_model import AutoReg
from statsmodels.tsa.ardl import ARDL, UECM

import bootstrap_econ as be
from tests.support.ardl import DATA, related_series

RUN = {"reps": 39, "rng": 1}
X = DATA[["x", "w"]]
MODELS = [
    (ARDL, {"lags": [1, 4], "order": {"w": [0, 2], "x": 1}, "trend": "ct", "fixed": DATA[["d"]]}),
    (ARDL, {"lags": 1, "order": 3, "causal": True, "seasonal": True, "hold_back": 6}),
    (UECM, {"lags": 3, "order": {"w": 1, "x": 2}, "fixed": DATA[["d"]], "hold_back": 5}),
    (UECM, {"lags": 0, "order": 2, "causal": True, "trend": "n", "seasonal": True}),
]
LEVELS, CHANGES = (kind(DATA.y, 3, X, 2).fit() for kind in (ARDL, UECM))


@pytest.mark.parametrize(("kind", "options"), MODELS)
@pytest.mark.parametrize("cov_type", ["nonrobust", "HC1"])
def test_refits_of_the_samples_give_the_statistics(kind, options, cov_type):
    res = kind(DATA.y, exog=X, **options).fit(cov_type=cov_type)
    assert list(be.wrap(res).params.index) == list(res.params.index)
    name = "w.L1" if "causal" in options else "D.x.L0" if kind is UECM else "x.L1"
    test = res.bootstrap_test(name, method="residual", **RUN)
    assert test.statistic == pytest.approx(res.tvalues[name])
    for sample, value in zip(test.dgp.sample(3, rng=1), test.boot_statistics, strict=False):
        endog = pd.Series(sample.endog, DATA.index, name="y")
        refit = kind(endog, exog=X, **options).fit(cov_type=cov_type)
        assert refit.tvalues[name] == pytest.approx(value)


def test_the_error_correction_dgp_is_a_plain_recursion():
    dgp = be.wrap(CHANGES).dgp("x.L1 = 0.3", method=be.Wild(transform="none"))
    y, params = next(dgp.sample(9, rng=1)).endog, dgp.params.to_numpy()
    rows, resid = CHANGES.model._x.copy(), np.diff(DATA.y)[2:] - CHANGES.model._x @ params
    assert dgp.params["x.L1"] == pytest.approx(0.3)
    assert np.array_equal(y[:3], DATA.y[:3])
    for t, row in enumerate(rows, 3):
        row[[1, 4, 5]] = y[t - 1], y[t - 1] - y[t - 2], y[t - 2] - y[t - 3]
        assert abs(y[t] - y[t - 1] - row @ params) == pytest.approx(abs(resid[t - 3]))


@pytest.mark.parametrize("options", [{}, {"initial": "stationary"}, {"bias_correct": True}])
def test_both_forms_give_one_test(options):
    levels = be.BootstrapARDL(LEVELS, **options).bootstrap_test("x.L0 + x.L1 + x.L2 = 0.3", **RUN)
    changes = be.BootstrapARDL(CHANGES, **options).bootstrap_test("x.L1 = 0.3", **RUN)
    np.testing.assert_allclose(levels.boot_statistics, changes.boot_statistics, rtol=1e-6)


def test_an_ardl_without_distributed_lags_is_an_autoregression():
    fits = ARDL(DATA.y, 2, X, 0).fit(), AutoReg(DATA.y, 2, exog=X).fit(use_t=True)
    ours, theirs = (res.bootstrap_test("y.L2 = 0", **RUN).boot_statistics for res in fits)
    np.testing.assert_allclose(ours, theirs)


def test_both_forms_give_one_long_run_multiplier():
    def in_levels(b):
        return (b["x.L0"] + b["x.L1"] + b["x.L2"]) / (1 - b["y.L1"] - b["y.L2"] - b["y.L3"])

    def in_changes(b):
        return -b["x.L1"] / b["y.L1"]

    first, second = (
        res.bootstrap_params(function, **RUN)
        for res, function in [(LEVELS, in_levels), (CHANGES, in_changes)]
    )
    assert first.params.item() == pytest.approx(-CHANGES.ci_params["x"])
    assert first.bse.item() == pytest.approx(second.bse.item())


@pytest.mark.slow
def test_the_set_of_a_long_run_multiplier_holds_its_estimate():
    def multiplier(b):
        return -b["x.L1"] / b["y.L1"]

    assert -CHANGES.ci_params["x"] in CHANGES.bootstrap_conf_int(multiplier, **RUN)["multiplier"]


def test_a_fit_has_the_tests_p_values():
    table = CHANGES.bootstrap_fit("D.x.L0", **RUN)
    assert table.pvalues.item() == CHANGES.bootstrap_test("D.x.L0", **RUN).pvalue


def test_an_explosive_estimate_is_shrunk_alike_in_both_forms_with_a_warning():
    data, samples = related_series(root=1.1), []
    for kind in (ARDL, UECM):
        with pytest.warns(be.BootstrapWarning, match="explosive"):
            dgp = be.wrap(kind(data.y, 3, data[["x"]], 1).fit()).dgp(method="wild")
        samples.append(next(dgp.sample(9, rng=1)).endog)
    np.testing.assert_allclose(*samples, rtol=1e-6)


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ValueWarning")
@pytest.mark.parametrize("lags", [0, 1])
def test_gaps_and_disorder_are_warned_of(lags):
    for data, fault in [(DATA.drop(DATA.index[30]), "gap"), (DATA[::-1], "not sorted")]:
        data = data.set_axis(data.index.asi8)
        with pytest.warns(be.BootstrapWarning) as caught:
            ARDL(data.y, lags, data[["x"]], 1).fit().bootstrap_test("x.L1", **RUN)
        assert any(fault in str(warning.message) for warning in caught)


def test_from_formula():
    options = {"lags": 2, "order": 1, "cov_type": "HC3"}
    model = be.BootstrapARDL.from_formula(
        "y ~ x + d", DATA, fixed="d", error_correction=True, **options
    )
    res = UECM(DATA.y, 2, DATA[["x"]], 1, fixed=DATA[["d"]]).fit(cov_type="HC3")
    pd.testing.assert_series_equal(model.params, res.params)
    assert model.bootstrap_test("d", **RUN).statistic == pytest.approx(res.tvalues["d"])
    for formula, given, message in [
        ("y ~ x", {"lags": 1}, "order is required"),
        ("y ~ x", {**options, "fixed": "d"}, "fixed must name"),
        ("y ~ 1", options, "no regressor to lag"),
        ("y ~ x", {"lags": 30, "order": 30}, "larger than the sample"),
    ]:
        with pytest.raises(be.BootstrapError, match=message):
            be.BootstrapARDL.from_formula(formula, DATA, **given)


def test_the_tests_of_residuals_take_either_form():
    levels, changes = (be.serial_test(res, **RUN) for res in (LEVELS, CHANGES))
    np.testing.assert_allclose(levels.boot_statistics, changes.boot_statistics, rtol=1e-6)
