"""Poisson and other GLM fits, against R and statsmodels refits."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats

import bootstrap_econ as be
from bootstrap_econ.estimators.glm.families import LogPoisson
from tests.support.helpers import (
    assert_crossings,
    assert_refits,
    assert_same_test,
    clustered,
    dataset,
    each_pair,
    notes,
    reference,
)
from tests.support.numerical import numerical

F, L = sm.families, sm.families.links
DATA = clustered(80, 10, equal=False).assign(
    trials=lambda d: 1 + d.h, rate=lambda d: np.exp(0.5 + 0.2 * d.z)
)
DRAW = np.random.default_rng(0)
DATA = DATA.assign(
    count=DRAW.poisson(DATA.rate * DATA.w),
    level=DRAW.gamma(9, DATA.rate / 9),
    share=DRAW.binomial(DATA.trials, DATA.rate / (1 + DATA.rate)) / DATA.trials,
)
CASES = {
    "poisson": ("count", F.Poisson(), {"exposure": "w"}),
    "poisson sqrt": ("count", F.Poisson(L.Sqrt()), {}),
    "binomial": ("share", F.Binomial(L.CLogLog()), {"var_weights": "trials"}),
    "negative binomial": ("count", F.NegativeBinomial(alpha=0.3), {"offset": "s"}),
    "gamma": ("level", F.Gamma(L.Log()), {"var_weights": "w"}),
    "gamma inverse": ("level", F.Gamma(), {}),
    "gaussian": ("level", F.Gaussian(L.Log()), {}),
    "inverse gaussian": ("level", F.InverseGaussian(L.Log()), {}),
}
each_case = pytest.mark.parametrize("case", CASES)
pytestmark = pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ModelWarning")
RUN = {"reps": 39, "rng": 1}


def fitted(case, data=DATA, **more):
    outcome, family, options = CASES[case]
    return be.BootstrapGLM.from_formula(
        f"{outcome} ~ z + x", data, family=family, **options, **more
    )


@pytest.mark.filterwarnings("ignore:.*overdispersed")
@pytest.mark.parametrize("name", ["poisson", "quasi", "gamma"])
def test_statistics_equal_r(name):
    cards, formula = (
        dataset("ccard").assign(w=lambda d: 1 + d.OWNRENT),
        "AGE ~ INCOME + AVGEXP + OWNRENT",
    )
    res = {
        "poisson": lambda: sm.Poisson.from_formula(formula, cards, exposure=cards.w).fit(
            disp=False
        ),
        "quasi": lambda: sm.GLM.from_formula(formula, cards, family=F.Poisson()).fit(scale="X2"),
        "gamma": lambda: sm.GLM.from_formula(
            formula, cards, family=F.Gamma(L.Log()), var_weights=cards.w
        ).fit(),
    }[name]()
    for statistic in ("wald", "lr"):
        options = {"cov_type": "nonrobust", "method": "pairs", "statistic": statistic}
        test = res.bootstrap_test("AVGEXP, OWNRENT", **options, **RUN)
        assert_allclose(test.statistic, reference("models")["glm"][name][statistic], 1e-5)


@pytest.mark.parametrize(
    ("case", "cov"),
    [
        *((case, cov) for case in CASES for cov in ("nonrobust", "HC0")),
        *((case, "cluster") for case in ("poisson", "binomial", "gamma")),
    ],
)
def test_the_fits_own_t_tests_are_reproduced(case, cov):
    model = fitted(case, cov_type=cov, cov_kwds={"groups": "g"} if cov == "cluster" else None)
    method = "parametric" if cov == "nonrobust" else "auto"
    table = model.results.bootstrap_test(statistic="t", method=method, reps=19, rng=1)
    # Under these links a zero intercept leaves no admissible means, so it cannot be tested.
    expected = model.results.tvalues.iloc[int(case in ("poisson sqrt", "gamma inverse")) :]
    assert_allclose(table.to_frame().statistic, expected, atol=1e-3)
    assert table["x"].dgp.method.name == ("parametric" if cov == "nonrobust" else "score")


@each_pair(case=CASES, method=["parametric", "pairs"], name=["lr", "t", "robust"])
def test_refits(case, method, name):
    cov, family = "HC0" if name == "robust" else "nonrobust", CASES[case][1]
    test = fitted(case).bootstrap_test(
        "x", statistic="lr" if name == "lr" else "t", cov_type=cov, method=method, reps=4, rng=2
    )
    value = test.dgp.params["x"]
    assert (value == 0) == (method == "parametric")

    def statistic(s):
        offset, options = 0 if s.offset is None else s.offset, {"var_weights": s.weights}
        full = sm.GLM(s.endog, s.exog, family, offset + 0 * s.endog, **options).fit(
            cov_type=cov, tol=1e-14
        )
        null = sm.GLM(s.endog, s.exog[:, :2], family, offset + value * s.exog[:, 2], **options).fit(
            tol=1e-14
        )
        return (
            (null.deviance - full.deviance) / full.scale
            if name == "lr"
            else (full.params[2] - value) / full.bse[2]
        )

    assert_refits(test, statistic, 2, 1e-5)


@each_case
def test_samples_have_the_models_mean_and_variance(case):
    model = fitted(case)
    res, draws = model.results, np.array([sample.endog for sample in model.dgp().sample(150, 1)])
    variance = res.scale * res.family.variance(res.mu) / res.model.var_weights
    standard = (draws - res.mu) / np.sqrt(np.asarray(variance))
    assert_allclose([standard.mean(), standard.std()], [0, 1], atol=0.035)


def test_poisson_draws_are_its_quantiles():
    uniforms, mean = np.random.default_rng(0).random((300, 40)), np.geomspace(1e-3, 1e4, 40)[None]
    for means in (mean, mean.repeat(300, axis=0)):
        assert_allclose(
            LogPoisson().draw(means, uniforms, None, 1), stats.poisson.ppf(uniforms, mean)
        )


def test_frequency_weights_repeat_rows():
    weighted, long = (
        fitted("poisson", freq_weights="h"),
        fitted("poisson", DATA.loc[DATA.index.repeat(DATA.h)].reset_index()),
    )
    for options in ({}, {"method": "pairs"}, {"cluster": "g"}):
        assert_same_test(
            *(model.bootstrap_test("x", **options, **RUN) for model in (weighted, long)), 1e-5
        )
    with pytest.raises(be.BootstrapError, match="counts of rows"):
        fitted("poisson", freq_weights="w")


def test_overdispersed_counts_and_quasi_likelihoods():
    model = fitted("poisson", DATA.assign(count=4 * DATA["count"]))
    with pytest.warns(be.BootstrapWarning, match="overdispersed"):
        model.bootstrap_test("x", method="parametric", **RUN)
    assert model.bootstrap_test("x", **RUN).dgp.method.name == "score"
    assert "overdispersed" not in notes(model.bootstrap_test("x", cov_type="HC0", **RUN))
    for outcome, options in [
        ("level", {"family": F.Poisson()}),
        ("count", {"family": F.Poisson(), "scale": "X2"}),
        ("count", {"family": F.Tweedie(var_power=1.5)}),
    ]:
        model = be.BootstrapGLM.from_formula(f"{outcome} ~ x + z", DATA, **options)
        assert model.bootstrap_test("x", **RUN).dgp.method.name == "score"
        with pytest.raises(be.BootstrapError, match="'parametric' does not suit"):
            model.bootstrap_test("x", method="parametric")


def test_the_units_of_a_continuous_outcome_do_not_matter():
    for case in ("gamma", "gaussian", "gamma inverse"):
        tests = [
            fitted(case, DATA.assign(level=DATA.level * unit)).bootstrap_test("x", **RUN)
            for unit in (1, 1e4)
        ]
        assert_same_test(*tests, 1e-5)


def test_a_cell_of_zero_counts_is_separation():
    data = DATA.assign(d=DATA.index < 3, count=DATA["count"].mask(DATA.index < 3, 0))
    model = be.BootstrapGLM.from_formula("count ~ d", data, family=F.Poisson())
    assert "show separation" in notes(model.bootstrap_test("d", **RUN))
    with pytest.raises(be.BootstrapError, match="separation"):
        model.bootstrap_test("d", statistic="t")


def test_sets_and_estimates():
    for case in ("poisson", "gamma"):
        assert_crossings(fitted(case), "z", 2e-4, reps=39)
        assert_allclose(fitted(case).bootstrap_params(rng=1).bse, fitted(case).results.bse, 0.1)


@pytest.mark.parametrize("form", ["opg", "white", "orme"])
def test_the_poisson_information_matrix_test_equals_numerical_derivatives(form):
    res = sm.Poisson.from_formula("count ~ z", DATA, exposure=DATA.w).fit(disp=False)
    x, mean = res.model.exog, res.predict()
    outcomes = [(np.full(80, count), stats.poisson.pmf(count, mean)) for count in range(30)]
    expected = numerical(
        lambda b, y: y * (x @ b) - DATA.w.to_numpy() * np.exp(x @ b),
        res.params.to_numpy(),
        res.model.endog,
        outcomes,
        form,
    )
    assert_allclose(be.im_test(res, form=form, reps=19).statistic, expected[0], 1e-4)
    with pytest.raises(be.BootstrapError, match="log link"):
        be.im_test(fitted("gamma"))
