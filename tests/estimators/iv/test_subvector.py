"""Anderson and Rubin's test of some of the endogenous regressors."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import linalg

import bootstrap_econ as be
from tests.support.helpers import DOUBTS, assert_crossings, assert_same_test, instrumented, wald

pytestmark = DOUBTS
DATA = instrumented()
FORMULA = "y ~ x + [e + f ~ a + b + c]"
MODEL = be.BootstrapIV2SLS.from_formula(FORMULA, DATA, weights="w")
RUN = {"reps": 19, "rng": 1}


def residuals(values, regressors):
    return values - regressors @ np.linalg.pinv(regressors) @ values


def plain_statistic(sample, cov_type):
    """Return the statistic of e = 1, and LIML's estimate of the coefficient of f."""
    root = np.sqrt(sample.weights)[:, None]
    controls, instruments = root * sample.exog[:, :2], root * sample.instrument
    both = residuals(root * np.c_[sample.endog - sample.exog[:, 2], sample.exog[:, 3]], controls)
    outside = residuals(both, instruments)
    kappa, vectors = linalg.eigh(both.T @ both, outside.T @ outside)
    estimate = -vectors[1, 0] / vectors[0, 0]
    if cov_type == "nonrobust":
        return (kappa[0] - 1) * (90 - 5) / 2, estimate
    excluded = linalg.orth(residuals(instruments, controls), 1e-9)
    keywords = {"groups": np.array(sample.groups)} if cov_type == "cluster" else {}
    res = sm.OLS(both @ vectors[:, 0], np.c_[excluded, controls]).fit(
        cov_type=cov_type, cov_kwds=keywords
    )
    tested = linalg.null_space((both @ vectors[:, 1] @ excluded)[None]).T
    return wald(res.params[:3], res.cov_params()[:3, :3], tested, 0), estimate


@pytest.mark.parametrize("cov_type", ["nonrobust", "HC3", "cluster"])
def test_statistics_equal_a_plain_construction(cov_type):
    cluster = "g" if cov_type == "cluster" else None
    test = be.anderson_rubin_test(MODEL, "e = 1", cov_type=cov_type, cluster=cluster, **RUN)
    samples = list(test.dgp.sample(19, 1))
    assert_allclose(test.boot_statistics, [plain_statistic(s, cov_type)[0] for s in samples])
    exog = np.c_[np.ones(90), DATA[["x", "e", "f"]]]
    observed = type(samples[0])(**vars(samples[0]) | {"endog": DATA.y, "exog": exog})
    assert_allclose([test.statistic, test.dgp.params["f"]], plain_statistic(observed, cov_type))
    assert test.dgp.params["e"] == 1


def test_the_statistic_is_that_of_ivmodels():
    # ivmodels 0.10.0: anderson_rubin_test(Z=[a, b, c], X=[e], y, W=[f], C=[x], beta=[1]).
    test = be.anderson_rubin_test(be.BootstrapIV2SLS.from_formula(FORMULA, DATA), "e = 1", **RUN)
    assert_allclose(test.statistic, 0.6490618056059089)


@pytest.mark.parametrize(
    ("formula", "null", "options"),
    [
        ("y ~ x + C(h) + [e + f ~ a + b + c]", "e = f", {"estimator": "fuller"}),
        ("y ~ x + [e + I(1e6 * (e + f)) ~ a + b + c]", "e = 0", {"absorb": "h"}),
    ],
)
def test_the_form_of_the_model_does_not_matter(formula, null, options):
    models = (
        be.BootstrapIV2SLS.from_formula(FORMULA, DATA, absorb="h"),
        be.BootstrapIV2SLS.from_formula(formula, DATA, **options),
    )
    pairs = zip(models, ("e = f", null), strict=True)
    assert_same_test(*(be.anderson_rubin_test(*pair, cluster="g", **RUN) for pair in pairs), 1e-6)


def test_a_set_holds_the_values_that_are_not_rejected():
    sets = assert_crossings(MODEL, "e", 1e-4, statistic="ar", reps=99)
    assert np.isfinite(sets["e"].intervals).all()


@pytest.mark.parametrize(
    ("null", "options", "message"),
    [
        ("x = 0", {}, "no others"),
        ("e = 1", {"method": "pairs"}, "instruments valid"),
        ("e = 1", {"cluster": "s"}, "too many"),
    ],
)
def test_refusals(null, options, message):
    with pytest.raises(be.BootstrapError, match=message):
        be.anderson_rubin_test(MODEL, null, **options)
