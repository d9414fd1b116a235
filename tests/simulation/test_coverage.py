"""Coverage by simulation. `make test-slow` prints the rates at which intervals miss."""

import warnings

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import bootstrap_econ as be
from tests.support import designs
from tests.support.helpers import assert_rate, assert_size, autoregress, rates, report_rate

slow = pytest.mark.slow


def few_clusters(rng):
    g = np.arange(80) ** 2 // 640
    x, u = rng.normal(size=(2, 80)) + rng.normal(size=(2, 10))[:, g]
    res = sm.OLS(u, sm.add_constant(x)).fit(cov_type="cluster", cov_kwds={"groups": g})
    return res, "x1", 0.0


def near_unit_root(rng):
    return sm.tsa.AutoReg(autoregress(rng.normal(size=200), 0.95)[140:], 1).fit(), "y.L1", 0.95


def var(rng):
    return designs.var(rng, 0)[0], "y1:L1.y1", 0.9


def iv(rng):
    return designs.iv(rng, 0)[0], "x1", 0.0


def choice(model):
    def design(rng):
        x = sm.add_constant(rng.normal(size=(60, 3)))
        u = rng.normal(size=60) if model is sm.Probit else rng.logistic(size=60)
        return model(x[:, 1] + u > 0, x).fit(disp=False), "x1", 1.0

    return design


@slow
@pytest.mark.parametrize(
    ("design", "sims"),
    [
        pytest.param(few_clusters, 4000, id="clusters"),
        pytest.param(near_unit_root, 1000, id="AR"),
        pytest.param(var, 1000, id="VAR"),
        pytest.param(iv, 1000, id="IV"),
        pytest.param(choice(sm.Probit), 1000, id="probit"),
        pytest.param(choice(sm.Logit), 1000, id="logit"),
    ],
)
def test_inverted_sets(design, sims):
    rng, boot, theory = np.random.default_rng(1), [], []
    for _ in range(sims):
        res, term, truth = design(rng)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", be.BootstrapWarning)
            boot.append(truth in res.bootstrap_conf_int(term, reps=199, rng=rng)[term])
            theory.append(res.bootstrap_test(f"{term} = {truth}", reps=1).asymptotic_pvalue)
    report_rate(theory, "asymptotic")
    # The test that is inverted rejects about 7% of the time in a VAR this persistent.
    assert_size(boot, "misses", 0.015 if design is var else 0.01)


def covers(ends, truth):
    return ends.lower.iloc[0] <= truth <= ends.upper.iloc[0]


@pytest.mark.parametrize("sims", [1000, pytest.param(10_000, marks=slow)])
def test_horowitzs_examples(sims):
    """Examples 3.1 and 3.2 of Horowitz (2001): the exponential of a mean of ten normal values."""

    def theta(x):
        return np.exp(x.mean(axis=1))

    def error(x):
        return theta(x) * x.std(axis=1, ddof=1) / np.sqrt(10)

    rng, rows = np.random.default_rng(1), []
    for x in rng.normal(0, np.sqrt(6), (sims, 10)):
        boot = be.bootstrap(x, theta, se=error, vectorized=True, reps=199, rng=rng)
        estimate = boot.params.iloc[0]
        usual = abs(estimate - 1) <= 1.96 * error(x[None])[0]
        rows.append(
            [
                estimate - 1,
                boot.params_bc.iloc[0] - 1,
                usual,
                covers(boot.conf_int(kind="symmetric"), 1),
            ]
        )
    means, errors = np.mean(rows, axis=0), np.std(rows, axis=0) / np.sqrt(sims)
    print(
        "bias, corrected bias, asymptotic and bootstrap coverage:", means.round(3), errors.round(3)
    )
    assert (
        np.abs(means - [0.356, -0.063, 0.886, 0.943]) < 3 * errors + [0.01, 0.03, 0.01, 0.01]
    ).all()


@slow
def test_subsampling_works_for_a_maximum_where_the_bootstrap_fails():
    rng, hits = np.random.default_rng(1), []
    schemes = [be.Subsample(25, rate=1), be.Subsample(25, True, lambda n: n), be.Pairs()]
    for x in rng.random((4000, 500)):
        runs = [
            be.bootstrap(x, np.max, method=m, vectorized=True, reps=199, rng=rng) for m in schemes
        ]
        hits.append(
            [
                *(covers(run.conf_int(kind="basic"), 1) for run in runs),
                covers(runs[2].conf_int(), 1),
            ]
        )
    without, replaced, basic, percentile = np.transpose(hits)
    assert_size(without, "misses without replacement", 0.015)
    assert_size(replaced, "misses with replacement", 0.015)
    assert_rate(basic, 0.08, 1, "misses of the basic interval")
    assert not percentile.any()


@pytest.mark.parametrize("method", [be.Subsample(25, rate=1), be.Subsample(25, True, lambda n: n)])
def test_a_subsampling_interval_for_a_maximum_shrinks_at_the_rate_given(method):
    x = np.random.default_rng(1).random(500)
    boot = be.bootstrap(x, np.max, method=method, vectorized=True, reps=1999, rng=1)
    # The sample size times the error of a uniform maximum is a standard exponential in the limit.
    reach = 500 * (boot.conf_int(kind="basic").upper.iloc[0] - x.max())
    assert_allclose(reach, -np.log(0.025), rtol=0.4)


@slow
@pytest.mark.filterwarnings("ignore:.*most extreme:bootstrap_econ.BootstrapWarning")
def test_every_kind_for_a_skewed_mean():
    rng, hits = np.random.default_rng(1), {}
    for x in rng.exponential(size=(1500, 30)):
        boot = be.bootstrap(x, np.mean, vectorized=True, reps=399, inner_reps=99, rng=rng)
        for kind in boot._scaling.kinds:
            hits.setdefault(kind, []).append(covers(boot.conf_int(kind=kind), 1))
    for kind, own in hits.items():
        if kind in ("studentized", "symmetric", "calibrated"):
            assert_size(own, kind)
        else:
            # With 30 skewed values the other kinds tend to be too short.
            assert_rate(own, 0.033, 0.105, kind)


@slow
def test_kilians_correction_restores_the_coverage_of_bands():
    rng, hits = np.random.default_rng(1), []
    for _ in range(1000):
        res = sm.tsa.VAR(autoregress(rng.normal(size=(2, 160)), 0.9)[:, 100:].T).fit(1)
        both = (
            be.irf_bands(res, 8, bias_correct=flag, reps=399, rng=rng) for flag in (True, False)
        )
        hits.append([bands.lower[8, 0, 0] <= 0.9**8 <= bands.upper[8, 0, 0] for bands in both])
    # The correction leaves 9%, with a simulation error of 0.9.
    assert_rate(np.transpose(hits)[0], 0.03, 0.11, "misses, corrected")
    assert_rate(np.transpose(hits)[1], 0.25, 1, "misses, uncorrected")


def poverty_pvalues(method, value, sims):
    def simulate(rng):
        return be.poverty_test(
            rng.exponential(size=30), 1, value, power=1, method=method, reps=199, rng=rng
        )

    return rates(simulate, sims)[0]


@slow
@pytest.mark.parametrize("method", ["el", "pairs"])
def test_the_size_of_a_poverty_test(method):
    # For exponential incomes and a line of 1, the poverty gap is 1/e.
    assert_size(poverty_pvalues(method, 1 / np.e, 4000), "size")


@pytest.mark.parametrize("sims", [30, pytest.param(500, marks=slow)])
@pytest.mark.parametrize("method", ["el", "pairs"])
def test_the_power_of_a_poverty_test(method, sims):
    assert_rate(poverty_pvalues(method, 0.6, sims), 0.8, 1, "power")
