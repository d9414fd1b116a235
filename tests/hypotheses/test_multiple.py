"""Several tests at once, against the algorithms written out."""

import numpy as np
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import stats

import bootstrap_econ as be
from tests.support.helpers import DOUBTS, assert_same_test, clustered, instrumented, notes

DATA = clustered(80, 16, seed=2).assign(y2=lambda d: d.y + 2 * d.w * d.s, y3=lambda d: d.h)
RES = smf.ols("y ~ x + z + w + s", DATA).fit()
NULLS = ["x = 0.2", "z = 0.2", "w = 0.9", "s = 0"]
RUN = {"reps": 399, "rng": 1}


def columns(table, score):
    values = np.array([score(np.append(t.statistic, t.boot_statistics)) for t in table.values()])
    return values[:, 0], values[:, 1:]


def test_romano_wolf_steps_down():
    table = be.multiple_test(RES, NULLS, **RUN)
    for null in NULLS:
        assert_same_test(table[null], RES.bootstrap_test(null, **RUN))
    (observed, boot), left, last = columns(table, np.abs), [0, 1, 2, 3], 0
    for j in np.argsort(-observed):
        last = max(last, (boot[left].max(axis=0) > observed[j]).mean())
        assert table.adjusted_pvalue.iloc[j] == last
        left.remove(j)
    frame = table.to_frame()
    assert_allclose(frame.bonferroni_pvalue, np.minimum(1, 4 * frame.pvalue))
    assert table.overall_pvalue == frame.adjusted_pvalue.min()
    assert all(word in str(table) for word in ("P RW", "P Bonf.", "Overall P Value"))


@pytest.mark.parametrize("adjust", ["max-t", "min-p"])
def test_single_steps(adjust):
    table = be.multiple_test(RES, NULLS, adjust=adjust, **RUN)
    observed, boot = columns(table, np.abs)
    assert_allclose(table.adjusted_pvalue, (boot.max(axis=0) > observed[:, None]).mean(axis=1))


def test_min_p_across_statistics_of_different_kinds():
    table = be.multiple_test(RES, ["x = 0.2", "w, s"], adjust="min-p", **RUN)
    t, f = (np.append(test.statistic, test.boot_statistics) for test in table.values())
    p = np.array([2 * stats.t.sf(np.abs(t), 75), stats.f.sf(f, 2, 75)])
    assert_allclose(table.adjusted_pvalue, (p[:, 1:].min(axis=0) < p[:, :1]).mean(axis=1))
    with pytest.raises(be.BootstrapError, match="different kinds"):
        be.multiple_test(RES, ["x = 0.2", "w, s"], adjust="max-t")


def test_min_p_with_bootstrap_pvalues_inside():
    table = be.multiple_test(RES, NULLS, adjust="min-p-bootstrap", **RUN)
    observed, boot = columns(table, lambda t: (np.abs(t) > np.abs(t)[:, None]).sum(axis=1))
    assert_allclose(table.adjusted_pvalue, (boot.min(axis=0) <= observed[:, None]).mean(axis=1))


def test_the_balanced_version_steps_down_through_bootstrap_pvalues():
    table = be.multiple_test(RES, NULLS, adjust="romano-wolf-balanced", **RUN)
    observed, boot = columns(table, lambda t: (np.abs(t) > np.abs(t)[:, None]).sum(axis=1))
    left, last = [0, 1, 2, 3], 0
    for j in np.argsort(observed):
        last = max(last, (boot[left].min(axis=0) <= observed[j]).mean())
        assert table.adjusted_pvalue.iloc[j] == last
        left.remove(j)


@DOUBTS
def test_a_note_names_the_balanced_version_where_bonferroni_does_better():
    # The dummy of two rows has a t statistic with far wider tails than a slope's.
    res = smf.ols("y ~ x + z + w + rare", DATA.assign(rare=1.0 * (DATA.index < 2))).fit(
        "pinv", "HC1"
    )
    nulls = [f"z = {res.params['z'] - 2.5 * res.bse['z']}", f"rare = {res.params['rare']}"]
    options = {"method": "residual", "reps": 1999, "rng": 1}
    table = be.multiple_test(res, nulls, **options)
    balanced = be.multiple_test(res, nulls, adjust="romano-wolf-balanced", **options)
    assert table.overall_pvalue > 4 * table.pvalue.min() > balanced.overall_pvalue
    assert "adjust='romano-wolf-balanced'" in table.notes[-1]
    assert f"gives {balanced.overall_pvalue:.4f}" in table.notes[-1]
    assert "Bonferroni" not in notes(balanced) + notes(be.multiple_test(RES, NULLS, **RUN))


@pytest.mark.parametrize("adjust", ["romano-wolf", "max-t", "min-p", "min-p-bootstrap"])
@pytest.mark.parametrize("method", ["wild", "pairs", "residual", "block"])
def test_copies_of_one_test_cost_nothing(adjust, method):
    twin = smf.ols("I(3 * y + z) ~ x + z + w + s", DATA).fit()
    table = be.multiple_test([RES, twin], "x = 0", adjust=adjust, method=method, **RUN)
    assert_allclose(table.adjusted_pvalue, table.pvalue)


def test_fits_of_different_families_share_cluster_weights():
    data = instrumented(160, 20).assign(high=lambda d: (d.y > 1) * 1.0)
    fits = {
        "ols": smf.ols("y ~ x + z", data).fit(),
        "iv": be.BootstrapIV2SLS.from_formula("y ~ x + [e ~ a + b]", data),
        "logit": be.BootstrapLogit.from_formula("high ~ x", data),
    }
    table = be.multiple_test(fits, ["x = 0", "e = 1"], cluster="g", **RUN)
    assert list(table) == ["ols: x = 0", "iv: x = 0", "iv: e = 1", "logit: x = 0"]
    assert (table.adjusted_pvalue >= table.pvalue).all()
    assert (
        np.corrcoef(
            table["ols: x = 0"].boot_statistics ** 2, table["logit: x = 0"].boot_statistics
        )[0, 1]
        > 0.2
    )


@pytest.mark.parametrize(
    ("other", "options", "message"),
    [
        (smf.ols("y2 ~ x", DATA[1:]).fit(), {"method": "residual"}, "same rows"),
        (
            smf.ols("y2 ~ x", DATA).fit(cov_type="cluster", cov_kwds={"groups": DATA.g}),
            {},
            "same clusters",
        ),
        (
            smf.ols("y2 ~ x", DATA).fit(cov_type="HAC", cov_kwds={"maxlags": 2}),
            {},
            "share their draws",
        ),
        (smf.ols("y2 ~ z", DATA).fit(), {}, "no parameter is named 'x'"),
        (RES, {"method": "parametric"}, "how the fits' errors are related"),
        (RES, {"iterate": "fdb"}, "single test"),
        (RES, {"reps": "auto"}, "single test"),
    ],
)
def test_families_that_are_refused(other, options, message):
    with pytest.raises(be.BootstrapError, match=message):
        be.multiple_test([RES, other], "x = 0", **options)
