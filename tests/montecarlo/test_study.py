"""Size studies against the public tests of the same data, and against known sizes."""

import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.sandbox.regression.gmm import IV2SLS

import bootstrap_econ as be
from bootstrap_econ.engine import run as engine
from bootstrap_econ.montecarlo import study as module
from bootstrap_econ.montecarlo.data import generator
from tests.support.cases import CASES, fit, table
from tests.support.helpers import assert_size, binary, clustered, instrumented, series

pytestmark = pytest.mark.filterwarnings("ignore::bootstrap_econ.BootstrapWarning")
DATA = clustered(60, 12, equal=False)
GROUPS = DATA.g.to_numpy()
EXOG = sm.add_constant(DATA[["x", "z"]].to_numpy())
OLS = sm.WLS(DATA.y.to_numpy(), EXOG, DATA.w.to_numpy()).fit()
BINARY, INSTRUMENTED, SERIES = binary(60), instrumented(60), series(50)


def regression(s):
    return sm.WLS(s.endog, s.exog, s.weights).fit()


def logit(s):
    return sm.Logit(s.endog, s.exog).fit(disp=False)


def two_stage(s):
    return IV2SLS(s.endog, s.exog, s.instrument).fit()


def autoregression(s):
    return sm.tsa.AutoReg(s.endog, 1).fit()


def vector(s):
    return sm.tsa.VAR(s.endog).fit(1)


def tobit(s):
    return be.BootstrapTobit.from_formula("y ~ x1", {"y": s.endog, "x1": s.exog[:, 1]})


def arrays(frame, *columns):
    return sm.add_constant(frame[list(columns)].to_numpy())


LOGIT = logit(be.Sample(BINARY.y.to_numpy(), arrays(BINARY, "x", "z")))
IV = two_stage(
    be.Sample(INSTRUMENTED.y.to_numpy(), arrays(INSTRUMENTED, "e"), arrays(INSTRUMENTED, "a", "b"))
)
AR = autoregression(be.Sample(SERIES.y.to_numpy(), None))
VAR = vector(be.Sample(SERIES[["y", "p"]].to_numpy(), None))
TOBIT = tobit(be.Sample(DATA.y.clip(0).to_numpy(), EXOG))
UNRESTRICTED = {"method": "wild", "restricted": False}
FDB = {"method": "residual", "iterate": "fdb"}


@pytest.mark.parametrize(
    ("res", "refit", "null", "methods", "options"),
    [
        (OLS, regression, "x1 = 0.2", ["wild", UNRESTRICTED, "residual", "pairs", FDB], {}),
        (
            OLS,
            regression,
            "x1",
            ["wild", be.Wild("webb", "jackknife"), "pairs"],
            {"cluster": GROUPS},
        ),
        (OLS, regression, "x1", ["wild"], {"cluster": GROUPS % 5, "statistic": "lm"}),
        (
            OLS,
            regression,
            "x1",
            [be.Wild("rademacher")],
            {"cluster": GROUPS % 5, "cov_type": "CR3"},
        ),
        (OLS, regression, "x1, x2", ["wild", be.Block(4), be.Sieve(1)], {"effect": [0.3, 0]}),
        (OLS, regression, "x1", ["wild", "pairs", "residual"], {"truth": "pairs", "effect": 0.2}),
        (OLS, regression, be.supf_test, ["residual", "wild", "pairs"], {"kind": "ave"}),
        (OLS, regression, be.het_test, ["residual", "parametric"], {}),
        (LOGIT, logit, "x1", ["parametric", "score", "pairs"], {"effect": 0.3}),
        (LOGIT, logit, "x1", ["score"], {"cluster": BINARY.g.to_numpy()}),
        (LOGIT, logit, be.im_test, ["parametric"], {}),
        (IV, two_stage, "x1 = 1", ["wild", "residual", "pairs", UNRESTRICTED], {"effect": 0.1}),
        (IV, two_stage, be.overid_test, ["residual", "wild"], {}),
        (
            AR,
            autoregression,
            "y.L1 = 0.7",
            ["wild", {"recursive": False}, "pairs", FDB],
            {"effect": -0.2},
        ),
        (AR, autoregression, be.supf_test, ["residual", be.Block(4, resample="rows")], {}),
        (VAR, vector, "y1:L1.y2", ["wild", "residual"], {"effect": 0.1}),
        (TOBIT, tobit, "x1", ["parametric", "score", "pairs"], {"effect": 0.2}),
    ],
)
def test_each_pvalue_is_that_of_the_public_test(res, refit, null, methods, options, monkeypatch):
    worlds, replicate = [], engine.replicate
    monkeypatch.setattr(module, "replicate", lambda *a: worlds.append(a[0]) or replicate(*a))
    study = be.size_study(res, null, methods=methods, sims=3, reps=39, rng=1, **options)
    dgp = next(world.dgp for world in worlds if isinstance(world, module.FromScheme))
    keys = next(engine.chunks(module._SimulationSeeds(50), 1, 0, 3))
    batch = dgp._dgp.simulate(dgp._sampler.draw(generator(keys[0]), 0, 3))
    call = null if callable(null) else partial(be.bootstrap_test, hypothesis=null)
    shared = {name: value for name, value in options.items() if name not in ("effect", "truth")}
    for row, key in enumerate(keys.tolist()):
        own = [item if isinstance(item, dict) else {"method": item} for item in methods]
        tests = [call(refit(batch.sample(row)), reps=39, rng=key, **shared, **o) for o in own]
        expected = [tests[0].asymptotic_pvalue, *(test.pvalue for test in tests)]
        assert_allclose(study.pvalues.iloc[row], expected, atol=1e-6)


@pytest.mark.parametrize("fast", [False, True])
@pytest.mark.slow
def test_exact_tests_have_their_size_and_students_power(fast):
    options = {"methods": ["parametric"], "truth": "parametric", "sims": 2000, "rng": 1}
    options |= {"fast": True} if fast else {"reps": 99}
    study = be.size_study(OLS, "x1", **options)
    assert (abs(study.rejection - [0.01, 0.05, 0.1]) < 3.5 * study.rejection_se).all(axis=None)
    restricted = sm.WLS(OLS.model.endog - 0.3 * EXOG[:, 1], EXOG[:, [0, 2]], DATA.w).fit()
    centre = 0.3 / np.sqrt(restricted.scale * OLS.normalized_cov_params[1, 1])
    power = stats.ncf.sf(stats.f.isf(0.05, 1, 57), 1, 57, centre**2)
    found = be.size_study(OLS, "x1", effect=0.3, **options)
    assert_allclose(found.rejection[0.05], power, atol=0.04)


def heteroskedastic(rng):
    return EXOG[:, 2] + EXOG[:, 1] ** 2 * rng.normal(size=60)


def test_a_function_may_return_outcomes_a_sample_or_a_fit():
    res = sm.OLS(DATA.y, EXOG).fit()
    run = partial(be.size_study, res, "x1", methods=["residual", "wild"], reps=99, rng=1)
    study = run(truth=heteroskedastic, sims=1000)
    assert study.rejection.loc[["asymptotic", "residual"], 0.05].min() > 0.2
    assert_size(study.pvalues.wild, "wild", 0.015)
    for truth in (
        lambda rng: be.Sample(heteroskedastic(rng), EXOG),
        lambda rng: pd.Series(heteroskedastic(rng), DATA.index).iloc[::-1],
        lambda rng: sm.OLS(heteroskedastic(rng), EXOG).fit(),
    ):
        assert_allclose(run(truth=truth, sims=20).pvalues, study.pvalues[:20], atol=1e-9)


def test_fixed_regressors_are_those_of_each_simulated_series():
    res = sm.tsa.AutoReg(SERIES.y.to_numpy(), 1).fit()
    options = {"method": "residual", "recursive": False}
    study = be.size_study(res, be.supf_test, methods={"fixed": options}, sims=1000, reps=19, rng=1)
    assert_size(study.pvalues.fixed, "fixed regressors", 0.015)


def studies_of_a_series(sims):
    """Return the P values of the unit root test and of each test of a mean, under their nulls."""
    run = partial(be.size_study, sims=sims, reps=99, rng=1)
    mean = run(DATA.w, be.mean_test, value=1.2, methods=["el", "pairs", "wild"]).pvalues
    root = run(SERIES.y.cumsum(), be.unit_root_test, lags=0).pvalues
    return mean[["el", "pairs", "wild"]].join(root.sieve)


@pytest.mark.slow
def test_the_size_of_the_helpers_of_a_series():
    for name, pvalues in studies_of_a_series(3000).items():
        assert_size(pvalues, name)


def test_helpers_of_a_series():
    # The mean of 60 uniform P values has a standard error of 0.037.
    assert_allclose(studies_of_a_series(60).mean(), 0.5, atol=3 * 0.037)
    noise = be.size_study(
        SERIES.y.cumsum(),
        be.unit_root_test,
        truth=lambda rng: rng.normal(size=50),
        lags=0,
        sims=20,
        fast=True,
        rng=1,
    )
    assert (noise.rejection[0.05] == 1).all()


def fast_rejection(name, **options):
    model, term = fit(name, table(150)), CASES[name][1]
    return be.size_study(model, term, methods=["auto"], fast=True, rng=1, **options).rejection.loc[
        "auto"
    ]


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_every_model_has_its_size(name):
    # The fast estimate has an error of about 0.01 with this many runs.
    assert 0.01 < fast_rejection(name, sims=1000)[0.05] < 0.09


@pytest.mark.parametrize("name", CASES)
@pytest.mark.slow
def test_every_model_has_power(name):
    effect, sims = 0.15 if name == "BoxCox" else 0.8, 30 if name in ("Refit", "ARIMA") else 100
    assert fast_rejection(name, effect=effect, sims=sims)[0.1] > 0.5


@settings(max_examples=4)
@given(power=st.integers(-6, 9), shift=st.integers(0, 1000))
def test_units_do_not_matter(power, shift):
    run = partial(be.size_study, hypothesis="x1", sims=30, reps=39, rng=1)
    moved = sm.WLS(OLS.model.endog + shift, EXOG * [1, 10.0**power, 1], DATA.w).fit()
    assert_allclose(run(moved).pvalues, run(OLS).pvalues, atol=1e-7)


def test_the_result():
    run = partial(be.size_study, OLS, "x1", sims=120, reps=19, rng=1)
    study = run()
    assert list(study.rejection.index) == ["asymptotic", "wild", "residual", "parametric", "pairs"]
    assert list(study.rejection) == [0.01, 0.05, 0.1]
    assert study.to_frame().loc[("wild", 0.1), "rejection"] == (study.pvalues.wild < 0.1).mean()
    assert str(pickle.loads(pickle.dumps(study))) == str(study)
    assert "favours that method" in study.notes[-2]
    assert "misses its level at 1%. " in study.notes[0]
    assert "misses" not in str(run(reps=99))
    pd.testing.assert_frame_equal(run(n_jobs=2).pvalues, study.pvalues)
    line = study.plot().lines[1]
    assert_allclose(line.get_ydata()[20], study.rejection.loc["wild", 0.05] - 0.05)
    labels = run(methods=[be.Wild("webb"), UNRESTRICTED, be.Block(3)]).rejection.index
    assert list(labels[1:]) == ["wild (webb)", "wild, restricted=False", "block (length=3)"]


@pytest.mark.parametrize(
    ("res", "null", "options", "message"),
    [
        (OLS, None, {}, "one null"),
        (OLS, be.diagnose, {}, "one null"),
        (OLS, be.maximized_test, {}, "one null"),
        (OLS, "x1", {"sims": 10**7}, "sims times reps"),
        (OLS, "x1", {"method": "wild"}, "in methods"),
        (OLS, "x1", {"methods": []}, "methods must"),
        (OLS, "x1", {"methods": ["wild", "wild"]}, "each once"),
        (OLS, "x1", {"methods": [{"cluster": GROUPS}]}, "give cluster"),
        (OLS, "x1", {"fast": True, "reps": 99}, "reps has no use"),
        (OLS, "x1", {"fast": True, "methods": [FDB]}, "iterate"),
        (OLS, "x1", {"effect": [1, 2]}, "effect must"),
        (OLS, be.supf_test, {"effect": 1}, "another kind of null"),
        (OLS, be.het_test, {"truth": "wild"}, "truth cannot.*break the null"),
        (OLS, lambda p: p["x1"] ** 3 - 1, {}, "nonlinear"),
        (OLS, "x1", {"truth": "pairs", "cluster": GROUPS, "methods": "wild"}, "draws rows"),
        (OLS, "x1", {"truth": heteroskedastic, "effect": 1}, "effect has no use"),
        (OLS, "x1", {"truth": lambda rng: DATA}, "60 finite values"),
        (OLS, "x1", {"truth": lambda: 1}, "Generator alone"),
        (OLS, "x1", {"truth": lambda rng: be.Sample(EXOG[:, 1], 2 * EXOG)}, "exog is not"),
        (OLS, "x1", {"truth": lambda rng: LOGIT}, "one model"),
        (LOGIT, "x1", {"truth": heteroskedastic}, "zeros and ones"),
        (LOGIT, "x1", {"truth": "score"}, "no samples"),
        (TOBIT, "x1", {"truth": heteroskedastic}, "outside the range"),
        (IV, "x1", {"truth": heteroskedastic}, "needs more"),
    ],
)
def test_refusals(res, null, options, message):
    with pytest.raises(be.BootstrapError, match=message):
        be.size_study(res, null, **{"sims": 4} | options)
