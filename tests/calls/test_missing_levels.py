"""A pairs replication that lacks a level fails only for what it cannot estimate."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from hypothesis import given, settings
from hypothesis import strategies as st
from statsmodels.miscmodels.ordinal_model import OrderedModel

import bootstrap_econ as be
from tests.support import every_model
from tests.support.every_model import UNWARNED

pytestmark = UNWARNED
RUN = {"method": "pairs", "reps": 99, "rng": 1}


def rare_levels():
    """Levels a, the reference, and p have two rows each."""
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"x": rng.normal(size=80), "f": [*"aapp", *"bc" * 38]})
    return data.assign(y=data.x + rng.normal(size=80), n=1 + rng.poisson(np.exp(0.3 * data.x)))


def in_clusters():
    """Eight clusters of 25 rows. The reference level and level r each fill one of them."""
    g = np.arange(200) // 25
    data = every_model.DATA.assign(g=g, q=1.0 * (g > 4), r=1.0 * (g == 1))
    return data.assign(p=1.0 * np.isin(g, [2, 3, 4]), third=pd.qcut(data.latent, 3, labels=False))


DATA, CLUSTERED = rare_levels(), in_clusters()
OLS = smf.ols("y ~ x + f", DATA).fit()
BY_CLUSTER = {"method": "pairs", "cluster": "g", "reps": 12, "rng": 1}


def can_estimate(exog, rows):
    return np.array([np.allclose(row @ np.linalg.pinv(exog, 1e-10) @ exog, row) for row in rows])


def independent_columns(exog):
    ranks = [0, *(np.linalg.matrix_rank(exog[:, : j + 1]) for j in range(exog.shape[1]))]
    return exog[:, np.diff(ranks) > 0]


@pytest.mark.parametrize("method", ["pairs", be.Pairs(nested=True)], ids=["counts", "samples"])
def test_least_squares_keeps_exactly_the_estimable_coefficients(method):
    cluster = np.arange(80) // 2
    boot = OLS.bootstrap_params(**RUN | {"method": method}, cluster=cluster)
    expected = [
        np.where(can_estimate(s.exog, np.eye(5)), np.linalg.pinv(s.exog, 1e-10) @ s.endog, np.nan)
        for s in boot.dgp.sample(99, rng=1)
    ]
    assert (boot.reps, boot.failed) == (99, 0)
    assert boot.boot_params.Intercept.isna().any()
    np.testing.assert_allclose(boot.boot_params, expected, atol=1e-9)


def test_functions_are_kept_where_the_reference_level_cancels():
    def func(p):
        return {"gap": p["f[T.b]"] - p["f[T.c]"], "b": p["f[T.b]"], "sign": 1.0 * (p["f[T.p]"] > 9)}

    draws, plain = (OLS.bootstrap_params(f, **RUN).boot_params for f in (func, None))
    samples = OLS.bootstrap_params(**RUN).dgp.sample(99, rng=1)
    fits = np.array([np.linalg.pinv(s.exog, 1e-10) @ s.endog for s in samples])
    np.testing.assert_allclose(draws.gap, fits[:, 1] - fits[:, 2], atol=1e-9)
    np.testing.assert_allclose(draws.b, plain["f[T.b]"], atol=1e-9)
    assert draws.sign.isna().equals(plain["f[T.p]"].isna())


def test_every_figure_of_an_estimate_comes_from_its_own_replications(tmp_path):
    boot = OLS.bootstrap_params(**RUN, inner_reps=29)
    draws, name = boot.boot_params, "f[T.p]"
    alone = OLS.bootstrap_params(lambda p: p[name], **RUN, inner_reps=29)
    assert alone.failed == draws[name].isna().sum() > 0
    assert f"{name} in {alone.failed}" in " ".join(boot.notes)
    np.testing.assert_allclose(boot.bse, draws.std())
    np.testing.assert_allclose(boot.cov_params(), draws.cov())
    for kind in (
        "normal",
        "percentile",
        "basic",
        "bc",
        "bca",
        "studentized",
        "symmetric",
        "shortest",
    ):
        np.testing.assert_allclose(
            boot.to_frame(kind=kind).loc[name], alone.to_frame(kind=kind).iloc[0], 1e-5
        )
    assert np.isfinite(boot.conf_int(kind="calibrated").loc["x"]).all()
    assert np.isfinite(boot.calibrated_pvalue()["x"])
    for kind in ("normal", "percentile", "symmetric"):
        assert np.isfinite(boot.conf_int(kind=kind, uniform=True)).all(axis=None)
    boot.save(tmp_path / "levels.boot")
    loaded = be.load(tmp_path / "levels.boot")
    assert str(loaded.summary()) == str(boot.summary())
    assert loaded.boot_params.equals(draws)


def test_cluster_dummies_give_the_results_of_absorbed_effects():
    options = RUN | {"cluster": "g"}
    dummies = smf.ols("y ~ x + C(g)", CLUSTERED).fit().bootstrap_params(**options)
    absorbed = be.BootstrapOLS.from_formula("y ~ x", CLUSTERED, absorb="g").bootstrap_params(
        **options
    )
    np.testing.assert_allclose(dummies.to_frame().loc["x"], absorbed.to_frame().loc["x"])
    scarce = dummies.boot_params.count() < 50
    assert scarce.any()
    for kind in (None, "bca"):
        assert dummies.conf_int(kind=kind).lower.isna().equals(scarce)
    assert dummies.bse.isna().equals(scarce)
    assert "Most replications cannot estimate" in str(dummies.summary())
    with pytest.raises(be.BootstrapError, match="uniform=True"):
        dummies.conf_int(kind="percentile", uniform=True)


@every_model.models("ARIMA", "AR", "VAR", "NLS", "MaxScore", "absorbed", "Refit", "GMM")
def test_a_slope_equals_that_of_a_refit_without_the_lost_dummies(name):
    model, slope = (
        every_model.fit(name, CLUSTERED, "x + p + q + r"),
        every_model.CASES[name].prefix + "x",
    )
    boot = model.bootstrap_params(**BY_CLUSTER)
    test = model.bootstrap_test(f"{slope} = 0", **BY_CLUSTER, restricted=False, statistic="t")
    assert boot.failed == test.failed == 0
    prefix = slope[:-1]
    assert boot.boot_params[prefix + "p"].isna().any()
    assert boot.boot_params[prefix + "r"].isna().any()
    lacking = np.flatnonzero(boot.boot_params.isna().any(axis=1))[:3]
    samples = list(boot.dgp.sample(12, rng=1))
    for place in lacking:
        column = next(c for c in samples[place].exog.T if np.isin(c, CLUSTERED.x).all())
        rows = CLUSTERED.set_index("x", drop=False).loc[column].reset_index(drop=True)
        present = [dummy for dummy in "pqr" if rows[dummy].any()]
        terms = " + ".join(["x", *present[int(rows.g.min() > 0) :]])
        refit = every_model.fit(name, rows, terms)
        assert boot.boot_params[slope][place] == pytest.approx(refit.params[slope], abs=1e-5)


def test_exactly_identified_gmm_loses_the_moments_of_the_lost_dummies():
    formula = "y ~ x + p + q + r + [e ~ a]"
    gmm, iv = (
        kind.from_formula(formula, CLUSTERED).bootstrap_params(**BY_CLUSTER).boot_params
        for kind in (be.BootstrapGMM, be.BootstrapIV2SLS)
    )
    assert iv.p.isna().any()
    np.testing.assert_allclose(gmm[iv.columns], iv, atol=1e-6)


@every_model.only("AR", "VAR", "NLS", "MaxScore", "GMM")
def test_the_other_models_keep_a_slope(name):
    model = every_model.fit(name, CLUSTERED, "x + r")
    slope = every_model.CASES[name].prefix + ("x_" if name == "NLS" else "x")
    boot = model.bootstrap_params(**BY_CLUSTER)
    assert boot.boot_params[slope].count() == 12 > boot.boot_params.count().min()
    assert model.bootstrap_test(f"{slope} = 0", **BY_CLUSTER).failed == 0


REFITS = {
    "count": lambda y, x: sm.NegativeBinomial(y, x).fit(
        disp=0, method="bfgs", gtol=1e-8, maxiter=500
    ),
    "latent": lambda y, x: sm.RLM(y, x).fit(),
    "third": lambda y, x: sm.MNLogit(y, x).fit(disp=0),
    "ordered": lambda y, x: OrderedModel(y, x[:, 1:]).fit(disp=0, method="bfgs", gtol=1e-7),
}


@pytest.mark.parametrize("kind", REFITS)
def test_refitted_models_equal_statsmodels(kind):
    exog = sm.add_constant(CLUSTERED[["x", "p", "q", "r"]]).to_numpy()
    res, ordered = (
        REFITS[kind](CLUSTERED.get(kind, CLUSTERED.third).to_numpy(), exog),
        kind == "ordered",
    )
    boot = be.bootstrap_params(res, **BY_CLUSTER | {"cluster": CLUSTERED.g.to_numpy(), "reps": 5})
    assert boot.failed == 0
    assert boot.boot_params.iloc[:, 2 - ordered].isna().any()
    for value, s in zip(
        boot.boot_params.iloc[:, 1 - ordered], boot.dgp.sample(5, rng=1), strict=True
    ):
        columns = independent_columns(sm.add_constant(s.exog))
        expected = np.ravel(REFITS[kind](s.endog.copy(), columns).params, "F")[1 - ordered]
        assert value == pytest.approx(expected, abs=1e-3)


@every_model.only("Tobit", "QuantReg", "GMM", "BoxCox", "GLM")
def test_a_test_fails_where_its_own_level_is_missing(name):
    model = every_model.fit(name, CLUSTERED, "x + r")
    options = RUN | {"reps": 39, "cluster": "g", "cov_type": "HC1"}
    missing = model.bootstrap_params(**options).boot_params.r.isna().sum()
    assert model.bootstrap_test("r = 0", **options).failed == missing > 0
    assert model.bootstrap_test(lambda p: p["x"] ** 3 - 1, **options, restricted=False).failed == 0


def test_fits_sets_and_marginal_effects_count_each_terms_replications():
    missing = OLS.bootstrap_params(**RUN).boot_params.isna().sum()
    effects = be.marginal_effects(OLS, **RUN)
    assert effects.to_frame().failed.to_dict() == missing.drop("Intercept").to_dict()
    assert np.isfinite(effects.conf_int()).all(axis=None)
    poisson = smf.poisson("n ~ x + f", DATA).fit(disp=0)
    # An average over all the rows needs every level, and an effect at one level does not.
    assert be.marginal_effects(poisson, "x", **RUN).to_frame().failed["x"] > missing.max() - 1
    assert be.marginal_effects(poisson, "x", at={"f": "b"}, **RUN).to_frame().failed.iloc[0] == 0
    fit = smf.quantreg("y ~ x + f", DATA).fit().bootstrap_fit("x", **RUN)
    assert fit.to_frame().failed["x"] == 0
    assert np.isfinite(fit.conf_int(uniform=True)).all(axis=None)


def test_a_sample_that_loses_its_instrument_fails():
    data = DATA.assign(z=1.0 * (DATA.f == "p"), e=lambda d: d.x + 5 * d.z)
    boot = be.BootstrapIV2SLS.from_formula("y ~ [e ~ z]", data).bootstrap_params(**RUN)
    assert (
        boot.failed
        == sum(np.ptp(s.instrument, axis=0).max() == 0 for s in boot.dgp.sample(99, rng=1))
        > 0
    )


@settings(max_examples=5, deadline=None, derandomize=True)
@given(st.integers(-8, 8), st.integers(0, 4), st.sampled_from("abcp"))
def test_a_slope_does_not_depend_on_units_or_on_the_reference(power, shift, reference):
    data = DATA.assign(x=(DATA.x + 10.0**shift) * 10.0**power)
    boot = smf.ols(f"y ~ x + C(f, Treatment('{reference}'))", data).fit().bootstrap_params(**RUN)
    expected = OLS.bootstrap_params(**RUN).boot_params
    np.testing.assert_allclose(boot.boot_params.x * 10.0**power, expected.x, 1e-7)
    if reference == "a":
        np.testing.assert_array_equal(boot.boot_params.isna(), expected.isna())
