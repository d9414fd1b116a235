"""The score bootstrap of OLS and 2SLS, against its formula."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import bootstrap_econ as be
from tests.support.helpers import DOUBTS, assert_crossings, clustered, instrumented, series, wald

pytestmark = DOUBTS
DATA = instrumented().sort_values("g")
WEIGHTS = np.random.default_rng(0).normal(size=(19, 15))
RUN = {"method": be.Score(lambda rng, size: np.resize(WEIGHTS, size)), "cluster": "g", "reps": 19}


@pytest.mark.parametrize("absorb", [None, "h"])
@pytest.mark.parametrize(
    ("instruments", "statistic", "tested", "restricted"),
    [
        (None, "t", 1, True),
        (None, "F", 2, False),
        (None, "lm", 2, True),
        (["a", "b"], "t", 1, True),
        (["a", "b"], "F", 2, False),
        (["a", "b"], "lm", 1, True),
    ],
)
def test_statistics_equal_the_formula(instruments, statistic, tested, restricted, absorb):
    wrapper = be.BootstrapIV2SLS if instruments else be.BootstrapOLS
    formula = "y ~ x + [e ~ a + b]" if instruments else "y ~ x + e"
    model = wrapper.from_formula(formula, DATA, weights="w", absorb=absorb)
    null = "e = 0" if tested == 1 else "e = 0, x = 0"
    test = model.bootstrap_test(null, statistic=statistic, restricted=restricted, **RUN)

    root = np.sqrt(DATA[["w"]].to_numpy())
    controls = pd.get_dummies(DATA.h if absorb else 0 * DATA.h).to_numpy(float)
    x, y = root * np.c_[DATA[["e", "x"]], controls], root[:, 0] * DATA.y.to_numpy()
    z = root * np.c_[DATA[[*instruments, "x"]], controls] if instruments else x
    projected, first = z @ np.linalg.pinv(z) @ x, tested * restricted
    resid = y - x[:, first:] @ np.linalg.pinv(projected[:, first:]) @ y
    member = pd.get_dummies(DATA.g).to_numpy(float)
    scores = member.T @ (np.linalg.pinv(projected)[:tested] * resid).T
    shares = member.T @ DATA.w.to_numpy() / DATA.w.sum()
    lm, plain = statistic == "lm", []
    factor = 15 / 14 * 89 / (90 - x.shape[1] + lm * tested)
    for weights in [*WEIGHTS, np.ones(15)]:
        total = weights @ scores
        parts = weights[:, None] * scores - (not lm) * np.outer(shares, total)
        variance = factor * parts.T @ parts
        plain.append(
            total @ np.linalg.solve(variance, total)
            if lm
            else wald(total, variance, np.eye(tested), 0)
        )
    assert_allclose(test.boot_statistics, plain[:-1])
    usual = None if lm else model.bootstrap_test(null, cluster="g", reps=19)
    assert_allclose(test.statistic, plain[-1] if lm else usual.statistic)


def test_for_a_mean_it_is_the_wild_bootstrap():
    model = be.BootstrapOLS.from_formula("y ~ 1", DATA)
    score, wild = (
        model.bootstrap_test(
            "Intercept = 1", method=method, statistic="t", cov_type="HC1", reps=99, rng=1
        )
        for method in ("score", be.Wild(transform="none"))
    )
    assert_allclose(score.boot_statistics, wild.boot_statistics)


def test_sets_and_estimates():
    model = be.BootstrapOLS.from_formula("y ~ x + e", DATA)
    assert_crossings(model, "x", 1e-4, method="score", cluster="g")
    score, wild = (
        model.bootstrap_params(method=method, cluster="g", reps=99, rng=1).bse
        for method in ("score", "wild")
    )
    assert_allclose(score, wild)


def test_what_needs_samples_is_refused():
    model = be.BootstrapOLS.from_formula("y ~ x + lag", series().assign(lag=lambda d: d.y.shift()))
    assert model.bootstrap_test("x", method="score", reps=19).dgp.method.name == "score"
    for call in (
        lambda: model.bootstrap_test("x", method="score", recursive=True),
        lambda: model.bootstrap_test("x", method="score", iterate="fdb"),
        lambda: be.supf_test(model, method="score"),
    ):
        with pytest.raises(be.BootstrapError, match="no samples"):
            call()
    liml = be.BootstrapIV2SLS.from_formula("y ~ [e ~ a + b]", DATA, estimator="liml")
    with pytest.raises(be.BootstrapError, match="does not suit LIML"):
        liml.bootstrap_test("e", method="score")


def test_the_two_way_jackknife_is_refused():
    res = smf.ols("y ~ x", clustered()).fit()
    with pytest.raises(be.BootstrapError, match="needs one-way clusters with method='score'"):
        res.bootstrap_test("x", method="score", cluster=["g", "h"], cov_type="CR3")
