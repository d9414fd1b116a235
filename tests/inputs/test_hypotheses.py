"""Reading hypotheses."""

import contextlib

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import bootstrap_econ as be
from tests.support.engines import using
from tests.support.helpers import assert_same_test, clustered

RES = smf.ols("y ~ x + z + np.log(w) + C(h) + x:z", clustered()).fit(cov_type="HC1")


def run(hypothesis, res=RES, **options):
    return res.bootstrap_test(hypothesis, **{"reps": 19, "rng": 1, **options})


@pytest.mark.parametrize(
    "null",
    [
        "x = 0, z = 0.5, np.log(w) = -1e-1",
        ["x = z", "C(h)[T.1] + C(h)[T.2] = 1", "x:z"],
        "x = z = 0",
        "(x + z) / 2 = -(1 - x:z) * 3",
        np.eye(11)[[1, 4, 7]],
        (np.eye(11)[[1, 4, 7]], [1, 2, 3]),
        list(range(11)),
    ],
)
def test_what_wald_test_takes(null):
    with using("patsy"):
        expected = RES.wald_test(null, use_f=False, scalar=True).statistic
    assert_allclose(run(null, statistic="wald").statistic, expected, 1e-9)


def test_terms_dicts_and_labelled_weights():
    columns = [name for name in RES.params.index if name.startswith("C(h)")]
    for null in ("C(h)", "C( h ) = 0", dict.fromkeys(columns, 0)):
        assert_same_test(run(null), run(columns))
    assert_same_test(run(["C(h)", "x"]), run([*columns, "x"]))
    assert_same_test(run((pd.Series({"z": -1, "x": 2}), 1)), run("2*x - z = 1"))


@pytest.mark.parametrize(
    "name",
    ["my var", "a-b", "a,b", "%ch", "-a", "(a)", "<b>x</b>", "a_b^2", "=1+1", "größe", "2x", "p0_"],
)
def test_awkward_names(data, name):
    exog = sm.add_constant(data[["x", "z"]])
    renamed = sm.OLS(data.y, exog.rename(columns={"x": name, "z": "a"})).fit()
    assert_same_test(run(f"{name} = 2 * a", renamed), run("x = 2 * z", sm.OLS(data.y, exog).fit()))


@pytest.mark.parametrize(
    ("null", "message"),
    [
        ("x = 0, 2*x = 0", "redundant"),
        (np.zeros(11), "redundant"),
        ("x = 0, x = 1", "contradictory"),
        ("xx = 0", "no parameter is named 'xx'. Did you mean 'x'"),
        ("np.log(W) = 0", r"Did you mean 'np.log\(w\)'"),
        ("C(h)[T.9]", r"Did you mean 'C\(h\)"),
        ("x * z = 0", "not a set of linear equations"),
        ("x > 0", "alternative='larger'"),
        ("x == 0", "not a set of linear"),
        ("x = 1e999", "not finite"),
        ("x / 0 = 1", "not finite"),
        ("", "empty"),
        ("1 = 0", "not a set of linear"),
        ([], "11 columns"),
        ({}, "11 columns"),
        (np.eye(3), "11 columns"),
        ((np.eye(11)[:2], [1, 2, 3]), "value for each row"),
        (object(), "must be a string"),
        pytest.param("(" * 10_000 + "x" + ")" * 10_000, "limit is 50", id="deep"),
        pytest.param("x + " * 30_000 + "x", "limit is 100,000", id="long"),
        pytest.param("x + " * 5000 + "x", "too many terms", id="many"),
    ],
)
def test_bad_hypotheses(null, message):
    with pytest.raises(be.BootstrapError, match=f"^hypothesis.*{message}"):
        run(null)


def test_duplicate_names(data):
    res = sm.OLS(data.y, data[["x", "z", "w"]].set_axis(["a", "a", "w"], axis=1)).fit()
    for null in ("a = 0", None):
        with pytest.raises(be.BootstrapError, match="everal parameters"):
            run(null, res)
    assert_allclose(run("w", res, method="residual").statistic, res.tvalues["w"])


@settings(max_examples=100)
@given(
    st.lists(
        st.sampled_from([*"xz=,+-*/()[]. 012e'", "C(h)", "Q('x')", "x:z", "inf", "\n", "²", "٣"]),
        max_size=9,
    )
)
def test_any_text_gives_a_test_or_a_bootstrap_error(pieces):
    with contextlib.suppress(be.BootstrapError):
        assert np.isfinite(run("".join(pieces)).statistic)
