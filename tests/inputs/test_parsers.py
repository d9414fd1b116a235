"""Any text gives a result or a `BootstrapError`, and valid text means what it says."""

import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import bootstrap_econ as be
from tests.support.engines import using
from tests.support.helpers import instrumented

pytestmark = pytest.mark.filterwarnings("ignore::bootstrap_econ.BootstrapWarning")
DATA = instrumented(60, 10)
MODEL = be.BootstrapOLS.from_formula("y ~ x + z + C(s) + I(a + b)", DATA)
MARKS = [*"~[]()+-*/:,=^|'\"\\.%{}#;\n\0 ", "**", "==", "<", "0", "1", "1e999", "inf", "é"]
WORDS = [*"yxzeabsk", "C(s)", "I(", "Q('", "np.log(", "exp(", "I(a + b)", "C(s)[T.1]", "L1."]


@st.composite
def damaged(draw, *texts):
    """Valid text, with some of its pieces dropped, replaced or preceded by others."""
    pieces, others = draw(st.sampled_from(texts)).split(), st.sampled_from(MARKS + WORDS)
    for _ in range(draw(st.integers(1, 3))):
        at = draw(st.integers(0, len(pieces)))
        pieces[at : at + draw(st.integers(0, 2))] = draw(st.lists(others, max_size=2))
    return draw(st.sampled_from([" ", ""])).join(pieces)


BUILDERS = {
    "IV": (be.BootstrapIV2SLS, {}, "y ~ x + [ e ~ a + b ]", "y ~ 0 + [ e + x ~ a + b + z ] + C(s)"),
    "VAR": (be.BootstrapVAR, {"lags": 1}, "y + e ~ x", "y + I( e + 1 ) ~ 0 + C(s)"),
    "AR": (be.BootstrapAR, {"lags": 1}, "y ~ x + z"),
    "OLS": (be.BootstrapOLS, {}, "y ~ x + C(s)"),
    "GMM": (be.BootstrapGMM, {}, "y ~ x + [ e ~ a + b ]"),
    "System": (be.BootstrapSystem, {}, "y ~ x + z"),
    "NLS": (be.BootstrapNLS, {"start": {"k": 0.1}}, "y ~ z + exp( k * x )"),
}
EXAMPLES = [25, pytest.param(4000, marks=pytest.mark.slow)]


@pytest.mark.parametrize("examples", EXAMPLES)
@pytest.mark.parametrize("name", BUILDERS)
def test_formulas(name, examples):
    kind, options, *texts = BUILDERS[name]

    def fit(text):
        formula = [text, "e ~ a"] if name == "System" else text
        assert np.isfinite(kind.from_formula(formula, DATA, **options).params).all()

    for text in texts:
        fit(text)

    @settings(max_examples=examples)
    @given(damaged(*texts))
    def check(text):
        with contextlib.suppress(be.BootstrapError):
            fit(text)

    check()


@pytest.mark.parametrize("examples", [50, pytest.param(20_000, marks=pytest.mark.slow)])
def test_hypotheses(examples):
    texts = "x = 0 , z = 1", "2 * x - ( z + I(a + b) ) / 3 = 1", "C(s)"
    for text in texts:
        assert np.isfinite(MODEL.bootstrap_test(text, reps=1, rng=1).statistic)

    @settings(max_examples=examples)
    @given(damaged(*texts) | st.text(max_size=9))
    def check(text):
        with contextlib.suppress(be.BootstrapError):
            assert np.isfinite(MODEL.bootstrap_test(text, reps=1, rng=1).statistic)

    check()


@given(st.lists(st.integers(-9, 9).filter(bool), min_size=4, max_size=4))
def test_a_hypothesis_means_what_it_does_to_statsmodels(numbers):
    text = "{} * x - (z + {} * I(a + b)) / {} = C(s)[T.1] + {}".format(*numbers)
    test = MODEL.bootstrap_test(text, cov_type="nonrobust", reps=1, rng=1)
    with using("patsy"):
        assert_allclose(test.statistic, MODEL.results.t_test(text).tvalue.item())


@given(st.permutations(["x", "C(s)", "I(z - 1)", "[e ~ a + np.abs(DATA['b'])]"]))
def test_the_brackets_may_stand_anywhere(terms):
    usual = be.BootstrapIV2SLS.from_formula("y ~ x + s + z + [e ~ a + abs(b)]", DATA).params
    params = be.BootstrapIV2SLS.from_formula("y ~ " + " + ".join(terms), DATA).params
    assert_allclose(params[["x", "e"]], usual[["x", "e"]])
