"""Marginal effects of each model, against other packages and against differences of predictions."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.miscmodels.ordinal_model import OrderedModel
from statsmodels.tools.numdiff import approx_fprime

import bootstrap_econ as be
from tests.support.helpers import DOUBTS
from tests.support.margins import FITS, by_differences, effects, people

pytestmark = DOUBTS
DATA = people()
REFERENCE = json.loads((Path(__file__).parents[1] / "reference" / "margins.json").read_text())
links = sm.families.links


@pytest.mark.parametrize("name", FITS)
def test_formulas_match_the_marginaleffects_package(name):
    res = be.wrap(FITS[name](DATA))
    for label, at in {"overall": "overall", "z=2": {"z": 2}}.items():
        ours, theirs = effects(res, at=at), pd.DataFrame(REFERENCE[name][label]).T
        assert set(ours.params.index) == set(theirs.index)
        assert_allclose(ours.params[theirs.index], theirs[0], rtol=1e-6, atol=1e-8)
        # Its standard errors come from forward differences of differences.
        assert_allclose(ours.bse[theirs.index], theirs[1], rtol=2e-3)


@pytest.mark.parametrize("at", ["overall", "mean"])
@pytest.mark.parametrize(
    ("model", "outcome"), [(sm.Probit, "works"), (sm.Logit, "works"), (sm.Poisson, "count")]
)
def test_plain_terms_match_get_margeff(model, outcome, at):
    by_formula = model.from_formula(f"{outcome} ~ x + z + d", DATA).fit(disp=0)
    by_column = model(DATA[outcome].to_numpy(), by_formula.model.exog).fit(disp=0)
    theirs = by_formula.get_margeff(at, dummy=True)
    for res, names in (by_formula, ["x", "z", "d"]), (by_column, ["x1", "x2", "x3"]):
        ours = effects(res, at=at)
        assert list(ours.params.index) == names
        assert_allclose(ours.params, theirs.margeff, rtol=1e-7)
        assert_allclose(ours.bse, theirs.margeff_se, rtol=1e-6)


def test_multinomial_logit_matches_get_margeff():
    res = smf.mnlogit("grade ~ x + z", DATA).fit(disp=0)
    ours, theirs = effects(res), res.get_margeff()
    assert list(ours.params.index) == ["0:x", "0:z", "1:x", "1:z", "2:x", "2:z"]
    assert_allclose(ours.params, theirs.margeff.T.ravel(), rtol=1e-6)
    assert_allclose(ours.bse, theirs.margeff_se.T.ravel(), rtol=1e-5)


def design(data):
    return np.column_stack([np.ones(len(data)), data.x, data.x**2, data.d, data.d * data.x])


RIGHT = "x + I(x**2) + d + d:x"


def assert_definition(res, predict, params, covariance, weights=None, **options):
    def function(params):
        return by_differences(lambda data: predict(params, design(data)), DATA, weights)

    ours, gradients = effects(res, **options), approx_fprime(params, function, 1e-4, centered=True)
    assert_allclose(ours.params, function(params), rtol=2e-5, atol=1e-7)
    assert_allclose(ours.bse, np.sqrt(np.diag(gradients @ covariance @ gradients.T)), rtol=2e-4)


@pytest.mark.filterwarnings("ignore:The .* link function does not respect")
@pytest.mark.parametrize(
    ("outcome", "family"),
    [
        ("works", sm.families.Binomial(links.Cauchy())),
        ("works", sm.families.Binomial(links.LogLog())),
        ("works", sm.families.Binomial(links.Probit())),
        ("spending", sm.families.Gamma(links.Log())),
        ("z", sm.families.Gamma()),
        ("z", sm.families.InverseGaussian()),
        ("z", sm.families.Poisson(links.Sqrt())),
        ("y", sm.families.Gaussian()),
    ],
)
def test_links_with_weights_and_an_offset(outcome, family):
    offset = DATA.years.to_numpy() / 100
    model = smf.glm(f"{outcome} ~ {RIGHT}", DATA, family=family, var_weights=DATA.w, offset=offset)
    res = model.fit(tol=1e-13)

    def predict(params, exog):
        return family.link.inverse(exog @ params + offset)

    assert_definition(
        res, predict, res.params.to_numpy(), res.cov_params().to_numpy(), DATA.w, method="pairs"
    )


@pytest.mark.parametrize("model", [sm.Poisson, sm.NegativeBinomialP, sm.GeneralizedPoisson])
def test_count_models_with_exposure(model):
    res = model.from_formula(f"count ~ {RIGHT}", DATA, exposure=DATA.years)
    res = res.fit(method="newton", disp=0)

    def predict(params, exog):
        return np.exp(exog @ params[:5]) * DATA.years.to_numpy()

    assert_definition(res, predict, res.params.to_numpy(), res.cov_params().to_numpy())


@pytest.mark.parametrize("distr", ["probit", "logit"])
def test_ordered_models(distr):
    model = OrderedModel.from_formula(f"grade ~ {RIGHT}", DATA, distr=distr)
    res = model.fit(method="newton", disp=0)

    def predict(params, exog):
        return model.predict(params, exog[:, 1:])

    covariance = res.cov_params().to_numpy()
    assert_definition(res, predict, res.params.to_numpy(), covariance, reps=3, alpha=0.5)


@pytest.mark.parametrize(("left", "right"), [(0, 2), (0, None), (None, 2)])
def test_tobit_is_of_the_censored_mean(left, right):
    data = DATA.assign(hours=DATA.y.clip(left, right))
    model = be.BootstrapTobit.from_formula(f"hours ~ {RIGHT}", data, left=left, right=right)
    low, high = -50 if left is None else left, 50 if right is None else right

    def predict(params, exog):
        index, sigma = exog @ params[:-1], params[-1]
        a, b, normal = (low - index) / sigma, (high - index) / sigma, stats.norm
        inside = index * (normal.cdf(b) - normal.cdf(a)) + sigma * (normal.pdf(a) - normal.pdf(b))
        return low * normal.cdf(a) + inside + high * normal.sf(b)

    assert_definition(model, predict, model.params.to_numpy(), np.array(model.results.cov_params()))


def test_weighted_least_squares_with_clusters():
    res = smf.wls(f"y ~ {RIGHT}", DATA, weights=DATA.w)
    res = res.fit(cov_type="cluster", cov_kwds={"groups": DATA.firm})
    params, covariance = res.params.to_numpy(), res.cov_params().to_numpy()
    assert_definition(res, lambda b, exog: exog @ b, params, covariance, DATA.w, cov_type=None)


@pytest.mark.parametrize("at", ["overall", "mean"])
def test_a_frequency_weight_repeats_its_row(at):
    formula, family = f"works ~ {RIGHT} + g", sm.families.Binomial()
    weighted = effects(smf.glm(formula, DATA, family=family, freq_weights=DATA.copies).fit(), at=at)
    repeated = DATA.loc[DATA.index.repeat(DATA.copies)].reset_index()
    plain = effects(smf.logit(formula, repeated).fit(disp=0), at=at)
    assert_allclose(weighted.params, plain.params, rtol=1e-6)
    assert_allclose(weighted.bse, plain.bse, rtol=1e-5)


def test_absorbed_effects_and_linearmodels_give_the_effects_of_dummies():
    panel = pytest.importorskip("linearmodels")
    expected = effects(smf.ols(f"y ~ {RIGHT} + C(firm)", DATA).fit(), ["x", "d"]).params
    absorbed = be.BootstrapOLS.from_formula(f"y ~ {RIGHT}", DATA, absorb="firm")
    indexed = DATA.assign(t=np.arange(len(DATA)) // 60).set_index(["firm", "t"])
    within = panel.PanelOLS.from_formula(f"y ~ {RIGHT} + EntityEffects", indexed).fit()
    for res in absorbed, within:
        assert_allclose(effects(res).params, expected, rtol=1e-7)


def test_instrumental_variables():
    data = DATA.assign(v=DATA.x + DATA.w)
    model = be.BootstrapIV2SLS.from_formula("y ~ d + [x + I(x**2) ~ v + I(v**2)]", data)
    slope = model.params["x"] + 2 * model.params["I(x ** 2)"] * DATA.x.mean()
    assert effects(model).params.to_dict() == pytest.approx({"d": model.params["d"], "x": slope})


@pytest.mark.parametrize("method", ["parametric", "pairs"])
def test_the_interval_is_that_of_plain_refits(method):
    res = smf.probit("works ~ x + z", DATA).fit(disp=0)
    options = {"method": method, "reps": 19, "rng": 3, "alpha": 0.1}
    ours, ratios = effects(res, **options), []

    def function(params):
        return stats.norm.pdf(res.model.exog @ params).mean() * params[1:]

    for sample in be.wrap(res).dgp(method=method).sample(19, rng=3):
        refit = sm.Probit(sample.endog, sample.exog).fit(disp=0)
        gradients = approx_fprime(refit.params, function, centered=True)
        errors = np.sqrt(np.diag(gradients @ refit.cov_params() @ gradients.T))
        ratios.append(np.abs(function(refit.params) - ours.params) / errors)
    reach = np.sort(ratios, axis=0)[17] * ours.bse
    assert_allclose(ours.conf_int()["upper"], ours.params + reach, rtol=1e-5)
    assert_allclose(ours.pvalues, (np.array(ratios) > ours.tvalues.abs().to_numpy()).mean(axis=0))


@settings(max_examples=4)
@given(st.integers(-6, 6), st.integers(0, 100))
def test_units_and_row_order_do_not_matter(power, seed):
    formula, scale = "y ~ standardize(x) * np.log(z) + I(standardize(x)**2)", 10.0**power
    moved = DATA.assign(x=scale * (DATA.x + 50), z=DATA.z / scale).sample(frac=1, random_state=seed)
    before, after = (effects(smf.ols(formula, data).fit()) for data in (DATA, moved))
    assert_allclose(after.params * [scale, 1 / scale], before.params, rtol=1e-6)
    assert_allclose(after.tvalues, before.tvalues, rtol=1e-6)


def test_a_model_without_an_index_is_refused():
    res = sm.tsa.AutoReg(DATA.y.to_numpy(), 1).fit()
    with pytest.raises(be.UnsupportedModelError, match="linear index"):
        be.marginal_effects(res)
