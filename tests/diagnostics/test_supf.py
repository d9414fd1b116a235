"""Break tests: against strucchange, against a refit of every date, and on awkward input."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import bootstrap_econ as be
from tests.support.helpers import assert_refits, dataset, notes, reference, refit, series, wald

DATA = series(40).assign(w=np.linspace(1, 2, 40), g=np.arange(40) % 10, y1=lambda d: d.y.shift())


def real(name):
    if name == "nile":
        return smf.ols("volume ~ 1", dataset("nile")).fit()
    macro = dataset("macrodata").assign(growth=lambda d: 400 * np.log(d.realgdp).diff())
    fit = smf.ols("growth ~ unemp + infl", macro).fit
    return fit(cov_type="HC0") if name == "robust" else fit()


@pytest.mark.parametrize("kind", ["sup", "ave", "exp"])
@pytest.mark.parametrize("name", ["nile", "macro", "robust"])
def test_statistics_equal_strucchange(name, kind):
    res, expected = real(name), reference("diagnostics")[name]
    test, k = be.supf_test(res, kind=kind, reps=19), len(res.params)
    assert_allclose(k * test.path, expected["path"], 1e-8)
    assert_allclose(test.statistic * (1 if kind == "exp" else k), expected["statistic"][kind], 1e-8)
    assert test.break_date == res.resid.index[expected["date"] - 1]
    # R's P values come from a fitted approximation to a simulation on a grid.
    assert_allclose(test.asymptotic_pvalue, expected["pvalue"][kind], rtol=0.2, atol=0.003)


def plain_path(sample, columns, cov, least):
    n, k = sample.exog.shape
    for date in range(least, n - least + 1):
        exog = np.column_stack(
            [sample.exog, sample.exog[:, columns] * (np.arange(n) >= date)[:, None]]
        )
        wider = be.Sample(sample.endog, exog, weights=sample.weights, groups=sample.groups)
        res, covariance = refit(wider, cov, **({"maxlags": 3} if cov == "HAC" else {}))
        value = wald(res.params, covariance, np.eye(exog.shape[1])[k:], 0)
        yield value ** (2 if len(columns) == 1 else 1)


@pytest.mark.parametrize("terms", [None, "x"])
@pytest.mark.parametrize(
    ("formula", "method", "cov"),
    [
        *(
            ("y ~ x + r", "wild", cov)
            for cov in ("nonrobust", "HC0", "HC1", "HC3", "cluster", "CR3")
        ),
        *(("y ~ x + r", method, "nonrobust") for method in ("residual", "parametric", "pairs")),
        ("y ~ x + r", "sieve", "HAC"),
        ("y ~ x + r", "block", "nonrobust"),
        ("y ~ x + y1", "residual", "nonrobust"),
        ("y ~ x + y1", "wild", "HC2"),
    ],
)
def test_refits(formula, method, cov, terms):
    model = be.BootstrapOLS.from_formula(formula, DATA, weights="w")
    options = {
        "method": method,
        "cov_type": cov,
        "cluster": "g" if cov in ("cluster", "CR3") else None,
    }
    test = be.supf_test(model, trim=0.3, terms=terms, reps=2, rng=1, **options)
    columns = [1] if terms else [0, 1, 2]
    assert_refits(test, lambda sample: max(plain_path(sample, columns, cov, 12)), 1)
    assert ("does badly" in notes(test)) == (method in ("pairs", "block"))


def test_the_short_side_is_rounded_half_up():
    res = smf.ols("y ~ x", series(50)).fit()
    assert list(be.supf_test(res, reps=19).path.index[[0, -1]]) == [7, 41]


@pytest.mark.parametrize(
    "index",
    [
        pd.period_range("1990", periods=40, freq="Q"),
        pd.date_range("2001", periods=40),
        pd.Index([f"${j}" for j in range(40)]),
    ],
)
def test_dates_plots_and_pickles(index):
    data = DATA.assign(y=DATA.y + 9 * (np.arange(40) >= 25)).set_axis(index)
    test = be.supf_test(be.BootstrapOLS.from_formula("y ~ x", data), reps=99)
    assert test.break_date == index[24] == test.to_frame().break_date.iloc[0]
    assert str(pickle.loads(pickle.dumps(test))) == str(test)
    path, critical = test.plot().lines[:2]
    assert_allclose(path.get_ydata(), test.path)
    assert critical.get_ydata()[0] == test.critical_values()["upper"]
    assert test.plot(kind="distribution").patches


def test_a_short_trim_and_a_flat_regressor_get_a_clear_answer():
    res = smf.ols("y ~ x + r + d", DATA.assign(d=(DATA.index > 20) * 1.0)).fit()
    with pytest.raises(be.BootstrapError, match="leaves 2 of the 40 rows.*trim=0.13"):
        be.supf_test(res, trim=0.05)
    with pytest.raises(be.BootstrapError, match="d is constant.*terms="):
        be.supf_test(res)
    assert np.isfinite(be.supf_test(res, terms=["x", "r"], reps=19).path).all()
    with pytest.raises(be.BootstrapError, match="trim must be"):
        be.supf_test(res, trim=0.5)
    with pytest.raises(be.BootstrapError, match="terms: no parameter"):
        be.supf_test(res, terms="q")
