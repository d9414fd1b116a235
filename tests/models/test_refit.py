"""The pairs bootstrap of other statsmodels models."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from statsmodels.miscmodels.ordinal_model import OrderedModel

import bootstrap_econ as be
from tests.support import plain
from tests.support.cases import table

pytestmark = pytest.mark.filterwarnings(
    "ignore::RuntimeWarning", "ignore::statsmodels.tools.sm_exceptions.ConvergenceWarning"
)
TIGHT = {"method": "bfgs", "gtol": 1e-9, "maxiter": 500, "disp": False}
MODELS = {
    "MNLogit": (sm.MNLogit, "kind", {}, {"disp": False}),
    "Ordered": (OrderedModel, "kind", {"distr": "logit"}, TIGHT),
    "NB2": (sm.NegativeBinomial, "count", {}, TIGHT),
    "NB1": (sm.NegativeBinomial, "count", {"loglike_method": "nb1"}, TIGHT),
    "geometric": (sm.NegativeBinomial, "count", {"loglike_method": "geometric"}, TIGHT),
    "NBP": (sm.NegativeBinomialP, "count", {"p": 1}, TIGHT),
    "GP": (sm.GeneralizedPoisson, "count", {"p": 2}, TIGHT),
    "RLM": (sm.RLM, "latent", {"M": sm.robust.norms.TukeyBiweight()}, {"cov": "H2"}),
    "RLM, scale held": (sm.RLM, "latent", {}, {"update_scale": False}),
}


@pytest.mark.parametrize(
    ("name", "cluster"),
    [
        *((name, None) for name in MODELS),
        *((name, "g") for name in ("MNLogit", "Ordered", "NB2", "RLM")),
    ],
)
def test_equals_refits(name, cluster):
    (kind, outcome, options, fitting), data = MODELS[name], table()
    exog = data[["z", "x"]] if name == "Ordered" else sm.add_constant(data[["z", "x"]])
    exposure = {"exposure": data.w} if outcome == "count" else {}
    res = kind(data[outcome], exog, **options, **exposure).fit(**fitting)
    wrapper = be.wrap(res)
    matrix = np.eye(len(wrapper.params))[[1]]
    test = wrapper.bootstrap_test(
        matrix, cluster=cluster and data.g, cov_type="nonrobust", reps=3, rng=1
    )
    assert_allclose(test.statistic, np.ravel(res.tvalues, "F")[1], rtol=1e-4)

    def estimate(sample):
        offset = {"offset": sample.offset.copy()} if exposure else {}
        own = kind(sample.endog.copy(), sample.exog.copy(), **options, **offset).fit(**fitting)
        return np.ravel(own.params, "F"), own.cov_params()

    plain.assert_wald_refits(test, estimate, matrix, 0, 1e-3)


def test_robust_covariances_and_names():
    data = table()
    res = sm.MNLogit.from_formula("kind ~ z + x", data).fit(disp=False, cov_type="HC0")
    assert list(be.wrap(res).params.index[2:4]) == ["1:x", "2:Intercept"]
    assert_allclose(res.bootstrap_test("2:z", reps=9).statistic, res.tvalues.iloc[1, 1], rtol=1e-6)
    assert "1:x = 0, 2:x = 0" in str(res.bootstrap_test("x", reps=9))
    counts = sm.NegativeBinomial.from_formula("count ~ z", data).fit(
        **TIGHT, cov_type="cluster", cov_kwds={"groups": data.g}
    )
    assert_allclose(counts.bootstrap_test("z", reps=9).statistic, counts.tvalues.z, rtol=1e-4)
    huber = sm.RLM.from_formula("latent ~ z", data).fit()
    x, psi = huber.model.exog, huber.model.M
    bread = huber.scale * np.linalg.inv((x.T * psi.psi_deriv(np.asarray(huber.sresid))) @ x)
    variance = plain.sandwich(bread, x * np.asarray(psi.psi(huber.sresid))[:, None], None, "HC1")[
        1, 1
    ]
    assert_allclose(
        huber.bootstrap_test("z", reps=9).statistic, huber.params.z / variance**0.5, rtol=1e-6
    )


def test_a_fit_that_cannot_be_repeated_is_refused():
    data = table()
    early = sm.NegativeBinomial.from_formula("count ~ z", data).fit(
        [0, 0, 1], maxiter=1, disp=False
    )
    with pytest.raises(be.BootstrapError, match="does not give the fit's estimates"):
        be.wrap(early)
    serial = sm.NegativeBinomial.from_formula("count ~ z", data).fit(
        **TIGHT, cov_type="HAC", cov_kwds={"maxlags": 2}
    )
    with pytest.raises(be.BootstrapError, match="Fit the model with 'nonrobust'"):
        serial.bootstrap_test("z", cov_type="HC0")
    started = sm.RLM.from_formula("latent ~ z", data).fit(start_params=[3, 3], update_scale=False)
    with pytest.raises(be.BootstrapError, match="does not give the fit's scale"):
        be.wrap(started)
    with pytest.raises(be.UnsupportedModelError, match="ZeroInflatedPoisson"):
        be.wrap(sm.ZeroInflatedPoisson.from_formula("count ~ z", data).fit(disp=False))
    with pytest.raises(be.BootstrapError, match="only refitted on drawn rows"):
        sm.RLM.from_formula("latent ~ z", data).fit().bootstrap_test("z", method="wild")
