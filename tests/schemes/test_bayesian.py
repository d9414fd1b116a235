"""The Bayesian bootstrap, against its formulas and against weighted refits."""

import numpy as np
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from hypothesis import given, settings
from hypothesis import strategies as st

import bootstrap_econ as be
from tests.support import every_model
from tests.support.every_model import DATA, UNWARNED

pytestmark = UNWARNED
BAYESIAN = be.Pairs(weights="exponential")
RUN = {"method": BAYESIAN, "reps": 19, "rng": 1}
X = np.random.default_rng(0).exponential(size=8)
OLS = smf.ols("y ~ x", DATA).fit()
UNEVEN = np.sqrt(np.arange(200)).astype(int)


def test_the_variance_of_a_mean_is_rubins():
    expected, options = ((X - X.mean()) ** 2).sum() / (8 * 9), RUN | {"reps": 99_999}
    plain = be.bootstrap(X, np.average, vectorized=True, **options)
    model = sm.OLS(X, np.ones(8)).fit().bootstrap_params(**options)
    assert plain.bse.iloc[0] ** 2 == pytest.approx(expected, rel=0.02)
    np.testing.assert_allclose(plain.boot_params, model.boot_params)


def test_weights_are_by_cluster_with_mean_one_in_each_stratum_and_multiply_the_fits():
    scheme = be.Pairs(strata=DATA.g % 3, weights="exponential")
    dgp = be.wrap(smf.wls("y ~ x", DATA, weights=DATA.w).fit()).dgp(method=scheme, cluster="g")
    for sample in dgp.sample(3, rng=1):
        np.testing.assert_allclose(sample.endog, DATA.y)
        by_cluster = (sample.weights / DATA.w).groupby(DATA.g)
        assert by_cluster.std().max() < 1e-12 < by_cluster.mean().std()
        np.testing.assert_allclose(by_cluster.mean().groupby(np.arange(20) % 3).mean(), 1)
    assert "lose about" in " ".join(
        OLS.bootstrap_params(**RUN | {"method": scheme}, cluster="g").notes
    )


@pytest.mark.parametrize("cluster", [None, UNEVEN], ids=["rows", "clusters"])
@pytest.mark.parametrize("outcome", ["y", "count", "absorbed"])
def test_t_ratios_are_those_of_refits_with_frequency_weights(outcome, cluster):
    family = sm.families.Poisson() if outcome == "count" else sm.families.Gaussian()
    if outcome == "absorbed":
        model = be.BootstrapOLS.from_formula("y ~ x", DATA, absorb="h")
        exog = smf.ols("y ~ x + C(h)", DATA).exog
    else:
        res = OLS if outcome == "y" else smf.glm("count ~ x", DATA, family=family).fit()
        model, exog = be.wrap(res), OLS.model.exog
    options = RUN | {"cluster": cluster}
    test = model.bootstrap_test("x = 0", statistic="t", restricted=False, **options)
    boot, expected = model.bootstrap_params(**options), []
    for sample in test.dgp.sample(19, rng=1):
        w, groups = sample.weights, np.arange(200) if cluster is None else cluster
        refit = sm.GLM(sample.endog, exog, family, freq_weights=w).fit(tol=1e-12)
        bread = np.linalg.inv(exog.T * (w * family.variance(refit.mu)) @ exog)
        scores = np.bincount(groups, np.sqrt(w) * (exog @ bread[-1]) * (sample.endog - refit.mu))
        n, k, count = w.sum(), exog.shape[1], len(scores)
        factor = n / (n - k) if cluster is None else count / (count - 1) * (n - 1) / (n - k)
        expected.append([refit.params[-1], np.sqrt(factor * scores @ scores)])
    values, errors = np.transpose(expected)
    np.testing.assert_allclose(boot.boot_params.x, values, atol=1e-7)
    ratios = (values - boot.params.x) / errors
    np.testing.assert_allclose(test.boot_statistics, ratios, atol=1e-5)
    length = np.ptp(boot.conf_int(0.1, "studentized").loc["x"])
    assert length == pytest.approx(np.ptp(ratios) * boot.params.x / test.statistic, rel=1e-5)


@every_model.models("ARIMA", "Refit")
def test_whole_weights_give_the_statistics_of_repeated_rows(name):
    model = every_model.fit(name)
    null = every_model.CASES[name].prefix + ("x_" if name == "NLS" else "x") + " = 0"
    length = model._fit.design.length
    counts = 1 + np.random.default_rng(0).permuted(np.tile(np.arange(length) % 3, (2, 1)), axis=1)
    picks = np.array([np.repeat(np.arange(length), row) for row in counts])
    for statistic in {"wald", "lm", "lr"} & set(model._fit.capabilities.statistics):
        values = []
        for method, draws in ((BAYESIAN, 1.0 * counts), ("pairs", picks)):
            test = model.bootstrap_test(null, statistic=statistic, method=method, reps=2, rng=1)
            values.append(test._prepared.statistic(test.dgp._dgp.simulate(draws)))
        assert np.isfinite(values).all()
        np.testing.assert_allclose(*values, rtol=1e-4, atol=1e-6)


def test_no_level_is_lost():
    res = smf.poisson("count ~ x + C(k)", DATA.assign(k=DATA.g // 2)).fit(disp=0)
    assert res.bootstrap_params(cluster="k", **RUN).boot_params.notna().all(axis=None)
    assert be.marginal_effects(res, "x", cluster="k", **RUN).to_frame().failed["x"] == 0


def test_a_statistic_gets_the_weights_by_name_by_position_or_for_each_sample():
    def mean(frame, w):
        return np.average(frame.y, weights=w)

    boot = be.bootstrap(DATA, mean, cluster=UNEVEN, **RUN)
    model = smf.ols("y ~ 1", DATA).fit().bootstrap_params(cluster=UNEVEN, **RUN)
    np.testing.assert_allclose(boot.boot_params, model.boot_params)
    assert np.isfinite(boot.conf_int(kind="bca")).all(axis=None)

    def gap(first, second, weights):
        return np.average(first, weights=weights[0]) - np.average(second, weights=weights[1])

    both = be.bootstrap((X, X[:5]), gap, **RUN | {"reps": 1999})
    assert both.bse.iloc[0] ** 2 == pytest.approx(X.var() / 9 + X[:5].var() / 6, rel=0.15)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: be.Pairs(weights="gamma"), "weights"),
        (lambda: be.Pairs(nested=True, weights="exponential"), "nested"),
        (lambda: be.bootstrap(X, np.mean, **RUN), "takes no weights"),
        (lambda: be.bootstrap(X, np.average, se=np.std, **RUN), "se takes no weights"),
        (lambda: be.bootstrap(X, lambda x, weights: x.mean(), **RUN), "ignore"),
        (lambda: be.bootstrap((X, X + 1), max, method=(BAYESIAN, "pairs")), "every sample"),
        (lambda: OLS.bootstrap_test("x = 0", cluster=["g", "h"], **RUN), "one-way"),
        (lambda: OLS.bootstrap_test("x = 0", cov_type="HC3", **RUN), "leverage"),
        (lambda: OLS.bootstrap_test("x = 0", iterate="fdb", **RUN), "again"),
        (lambda: OLS.bootstrap_params(**RUN).conf_int(kind="calibrated"), "again"),
        (lambda: be.custom_test(OLS, lambda sample: sample.endog.mean(), **RUN), "custom_test"),
        (lambda: be.size_study(OLS, "x = 0", truth=BAYESIAN, sims=2, reps=9), "truth"),
        (lambda: smf.rlm("y ~ x", DATA).fit().bootstrap_params(**RUN), "refitted with weights"),
    ],
)
def test_what_cannot_take_the_weights_is_refused(call, message):
    with pytest.raises(be.BootstrapError, match=message):
        call()


def test_the_default_repr_is_kept_and_a_file_keeps_the_weights(tmp_path):
    assert repr(be.Pairs()) == "Pairs(strata=None, nested=False)"
    OLS.bootstrap_params(**RUN).save(tmp_path / "bayesian.boot")
    assert be.load(tmp_path / "bayesian.boot").dgp.method == BAYESIAN


@settings(max_examples=5, deadline=None, derandomize=True)
@given(st.integers(-6, 6), st.integers(0, 99))
def test_units_labels_and_the_order_within_clusters_do_not_matter(power, seed):
    order = np.lexsort([np.random.default_rng(seed).random(200), DATA.g])
    data = DATA.iloc[order].assign(x=lambda d: d.x * 10.0**power, g=lambda d: 100 + 2 * d.g)
    fits = OLS, smf.ols("y ~ x", data).fit()
    tests = [res.bootstrap_test("x = 0", cluster="g", **RUN) for res in fits]
    np.testing.assert_allclose(*(test.boot_statistics for test in tests), atol=1e-8)
