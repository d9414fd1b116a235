"""Input that users bring, and invariances, for every model but the plain regression."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import bootstrap_econ as be
from tests.helpers import FAILURES, assert_same_test, binary, instrumented, notes, series

TIMED = series(160).assign(g=np.arange(160) // 8)
# The wrapper, its formula, its data, its options, and the name of x's coefficient.
CASES = {
    "probit": (be.BootstrapProbit, "y ~ x + z", binary(200, 20), {}, "x"),
    "logit": (be.BootstrapLogit, "y ~ x + z", binary(200, 20), {}, "x"),
    "glm": (be.BootstrapGLM, "y ~ x + z", binary(200, 20), {"family": sm.families.Poisson()}, "x"),
    "iv": (be.BootstrapIV2SLS, "y ~ x + [e ~ a + b]", instrumented(200, 20), {}, "x"),
    "ar": (be.BootstrapAR, "y ~ x", TIMED, {"lags": 2}, "x"),
    "var": (be.BootstrapVAR, "y + p ~ x", TIMED, {"lags": 1}, "p:x"),
}
each_case = pytest.mark.parametrize("case", CASES)
each_static = pytest.mark.parametrize("case", ["probit", "logit", "glm", "iv"])


def fit(case, data=None, **more):
    wrapper, formula, default, options, _ = CASES[case]
    return wrapper.from_formula(formula, default if data is None else data, **options | more)


def run(case, data=None, **options):
    return fit(case, data).bootstrap_test(CASES[case][4], **{"reps": 199, "rng": 1} | options)


def frame(case):
    return CASES[case][2].copy()


@each_case
def test_a_clustered_fit_is_clustered(case):
    model = fit(case, cov_type="cluster", cov_kwds={"groups": "g"})
    test = model.results.bootstrap_test(CASES[case][4], reps=199, rng=1)
    assert_same_test(test, run(case, cluster="g"))


@each_case
def test_bad_columns_are_refused(case):
    data = frame(case)
    for changed, message in [
        (data.assign(x=data.x.round(1).astype(str)), "'x' holds text"),
        (data.assign(x=data.x.mask(data.index == 7, np.inf)), "finite"),
        (data.assign(y=1.0), "constant"),
        (data.head(3), "rows|constant"),
    ]:
        with pytest.raises(be.BootstrapError, match=message):
            run(case, changed)


@each_case
def test_the_user_keeps_their_objects_and_the_global_generator(case):
    data, state = frame(case), np.random.get_state()[1].copy()  # noqa: NPY002
    model = fit(case, data)
    before = np.array(model.results.params)
    test = model.bootstrap_test(CASES[case][4], reps=199, rng=1)
    pd.testing.assert_frame_equal(data, frame(case))
    assert (np.array(model.results.params) == before).all()
    assert (np.random.get_state()[1] == state).all()  # noqa: NPY002
    assert str(pickle.loads(pickle.dumps(test))) == str(test)


@FAILURES
@each_static
@pytest.mark.parametrize("count", [2, 4, 13, 14])
def test_few_clusters(case, count):
    test = run(case, cluster=np.arange(200) % count, reps=9999)
    assert 0 <= test.pvalue <= 1
    assert ("cannot resolve" in notes(test)) == (count < 14)


@pytest.mark.parametrize("case", ["probit", "logit", "ar"])
def test_remove_data_is_refused(case):
    res = fit(case).results
    res.remove_data()
    with pytest.raises(be.UnsupportedModelError, match="remove_data"):
        res.bootstrap_test()


def test_collinear_columns_of_an_autoregression():
    model = be.BootstrapAR.from_formula("y ~ x + I(2 * x)", TIMED, lags=2)
    options = {"hypothesis": "y.L2", "reps": 199, "rng": 1}
    assert_same_test(model.bootstrap_test(**options), fit("ar").bootstrap_test(**options))
    with pytest.raises(be.BootstrapError, match="not estimable"):
        model.bootstrap_test("x")


@each_case
@given(power=st.integers(-4, 5), shift=st.floats(-100, 100))
def test_units_do_not_matter(case, power, shift):
    data = frame(case)
    data["x"] = (data.x + shift) * 10.0**power
    if case not in ("probit", "logit", "glm"):
        data["y"] = (data.y - shift) * 3.0**power
    assert_same_test(run(case, data, reps=39), run(case, reps=39), rtol=1e-5)


@each_static
@given(seed=st.integers(0, 1000))
def test_row_order_and_labels_do_not_matter_under_enumeration(case, seed):
    data = frame(case).assign(g=np.arange(200) % 6)
    method = (be.Wild if case == "iv" else be.Score)("rademacher")
    shuffled = data.sample(frac=1, random_state=seed).assign(g=lambda d: (d.g * 7 + seed) % 11)
    one, other = (run(case, d, cluster="g", method=method) for d in (data, shuffled))
    assert (one.pvalue, one.reps) == (other.pvalue, 64)
    assert_allclose(np.sort(one.boot_statistics), np.sort(other.boot_statistics), 1e-6)
