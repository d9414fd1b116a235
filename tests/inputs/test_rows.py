"""Rows that are dropped, repeated, out of order or without information."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import bootstrap_econ as be
from tests.support import cases, families
from tests.support.cases import table
from tests.support.every_model import (
    DATA,
    SERIES,
    each_clustered,
    fit,
    models,
    only,
    refused,
    run,
    term,
)
from tests.support.helpers import (
    FAILURES,
    REGRESSION_SCHEMES,
    assert_refits,
    assert_same_test,
    notes,
    refit,
    run_on,
)


@each_clustered
def test_a_dropped_row_and_every_way_to_give_clusters(name):
    data, g = DATA.assign(x=DATA.x.mask(DATA.index == 0)), DATA.g
    model, expected = fit(name, data), run(name, data[1:], cluster="g")
    # Labels of other types become codes before any model sees them.
    for cluster in ["g", g.to_numpy(), g.sample(frac=1, random_state=0), g.astype(str).to_frame()]:
        test = model.bootstrap_test(term(name), cluster=cluster, reps=19, rng=1)
        assert_same_test(test, expected, 1e-5)
    for cluster, message in [(g.mask(g.index == 9), "missing"), (g.to_numpy()[9:], "values")]:
        with refused(message):
            model.bootstrap_test(term(name), cluster=cluster)


@models(*SERIES, "Refit")
def test_a_duplicated_index(name):
    data = DATA.assign(x=DATA.x.mask(DATA.index == 5))
    twice, expected = data.set_axis(data.index // 2), run(name, data.dropna(), cluster="g")
    for cluster in ("g", twice.g):
        assert_same_test(run(name, twice, cluster=cluster), expected, 1e-5)
    with refused():
        run(name, twice, cluster=twice.g.sample(frac=1, random_state=0))


@only("OLS", "WLS", "absorbed", "IV", "GLM", "BoxCox", "System", "AR", "VAR", "ARIMA")
def test_a_dummy_for_one_row(name):
    one = (DATA.index == DATA["count"].idxmax()) * 1.0
    test = run(name, DATA.assign(one=one), "one + x")
    assert test.reps == 19
    assert abs(test.statistic - run(name).statistic) < 1.5


@only(*SERIES)
def test_a_series_out_of_order_or_with_a_gap(name):
    dated = DATA.set_axis(pd.period_range("1900", periods=200, freq="Y"))
    for data in (dated.sample(frac=1, random_state=0), dated.drop(dated.index[90])):
        with pytest.warns(be.BootstrapWarning, match="order|gap|sorted"):
            run(name, data)


@pytest.mark.parametrize("method", REGRESSION_SCHEMES)
@pytest.mark.parametrize("cov", ["nonrobust", "HC0", "HC2", "HC3"])
def test_rows_that_carry_no_information(data, method, cov):
    """A dummy for the last row, or zero weight on it, is the same as leaving it out."""
    options = {"null": "x = -0.25", "method": method, "cov_type": cov, "reps": 1999}
    without = run_on(smf.ols("y ~ x", data[:-1]).fit(), **options)
    last = data.index == 199
    dummy = run_on(smf.ols("y ~ x + last", data.assign(last=1.0 * last)).fit(), **options)
    weighted = run_on(smf.wls("y ~ x", data, weights=1.0 * ~last).fit(), **options)
    for test, rtol in ((dummy, 1e-9), (weighted, 3e-3 if cov == "nonrobust" else 1e-9)):
        assert test.failed == 0
        assert_allclose(test.statistic, without.statistic, rtol)
        assert abs(test.pvalue - without.pvalue) < 5 * without.pvalue_se
        if method == "wild":
            assert test.pvalue == without.pvalue
    assert "leverage 1.000" in notes(dummy)
    assert "zero weight" in notes(weighted)


def test_the_dummy_of_one_row_has_no_hc3_test(data):
    res = smf.ols("y ~ x + last", data.assign(last=1.0 * (data.index == 199))).fit()
    with pytest.raises(be.BootstrapError, match="without one particular row"):
        run_on(res, "last")


@pytest.mark.parametrize("method", REGRESSION_SCHEMES)
def test_zero_weights_in_samples(data, method):
    data.loc[::4, "w"] = 0
    data.loc[::4, "y"] = 1e8
    test = run_on(
        smf.wls("y ~ x", data, weights=data.w).fit(), method=method, cov_type="HC1", reps=19
    )
    assert_refits(test, lambda sample: refit(sample, "HC1")[0].tvalues[1], 1)
    assert (
        max(abs(sample.endog[sample.weights > 0]).max() for sample in test.dgp.sample(19, 1)) < 50
    )


@pytest.mark.parametrize("method", ["pairs", "residual"])
@FAILURES
def test_five_rows_are_all_drawn(data, method):
    test = run_on(smf.ols("y ~ x", data[:5]).fit(), method=method, reps=999)
    drawn = [
        sample.endog - sample.exog @ test.dgp.params.to_numpy()
        for sample in test.dgp.sample(999, 1)
    ]
    shares = np.unique(np.round(drawn, 8), return_counts=True)[1] / 4995
    assert_allclose(shares, np.full(5, 0.2), atol=0.025)
    # A perfect fit has no t statistic: one residual five times, or at most two distinct rows.
    assert test.failed == sum(
        len(set(row)) <= 1 + (method == "pairs") for row in np.round(drawn, 8)
    )


@FAILURES
@pytest.mark.parametrize("name", cases.ROWS)
def test_row_order(name):
    assert_allclose(
        cases.run(name, table().sample(frac=1, random_state=1)).statistic,
        cases.run(name).statistic,
        rtol=1e-4,
    )


@families.each_static
@pytest.mark.parametrize("seed", [0, 1])
def test_row_order_and_labels_do_not_matter_under_enumeration(case, seed):
    data = families.frame(case).assign(g=np.arange(200) % 6)
    method = (be.Wild if case == "iv" else be.Score)("rademacher")
    shuffled = data.sample(frac=1, random_state=seed).assign(g=lambda d: (d.g * 7 + seed) % 11)
    one, other = (families.run(case, d, cluster="g", method=method) for d in (data, shuffled))
    assert (one.pvalue, one.reps) == (other.pvalue, 64)
    assert_allclose(np.sort(one.boot_statistics), np.sort(other.boot_statistics), 1e-6)
