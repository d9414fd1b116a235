"""HAC statistics, blocks and the sieve."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import bootstrap_econ as be
from bootstrap_econ.numerics.recursion import burg
from bootstrap_econ.schemes.blocks import Blocks, block_length
from tests.support.cases import table
from tests.support.helpers import (
    FAILURES,
    assert_refits,
    autoregress,
    first_sample,
    notes,
    pairwise,
    refit,
    series,
    true_value,
    wald,
)

KINDS = ["moving", "circular", "nonoverlapping", "stationary"]
BLOCKS = [be.Block(7, kind, what) for kind in KINDS for what in ("residuals", "rows")]
DATA = series().assign(w=np.linspace(1, 3, 80))
MODEL = be.BootstrapOLS.from_formula("p ~ r + x", DATA)


@pytest.mark.parametrize(
    "keywords",
    [
        {"maxlags": None},
        {"maxlags": 6, "use_correction": True},
        {"maxlags": 2, "kernel": "uniform"},
    ],
)
def test_a_hac_fit_keeps_its_covariance_and_gets_blocks(keywords):
    res = smf.ols("p ~ r + x", DATA).fit(cov_type="HAC", cov_kwds=keywords)
    table = res.bootstrap_test(reps=19, rng=1)
    assert_allclose(table.to_frame().statistic, res.tvalues, 1e-10)
    assert table["r"].dgp.method.name == "block"


@pytest.mark.parametrize(
    "method",
    [*BLOCKS, be.Sieve(), be.Sieve(0), be.Sieve(3, be.Wild()), "wild", "residual"],
    ids=str,
)
def test_refits(method):
    nulls = [(np.eye(3)[1:2], np.array([0.1])), (np.eye(3)[1:], np.zeros(2))]
    for weights, null, restricted in pairwise([None, "w"], nulls, [True, False]):
        model = be.BootstrapOLS.from_formula("p ~ r + x", DATA, weights=weights)
        options = {"method": method, "cov_type": "HAC", "restricted": restricted}
        test = model.bootstrap_test(null, reps=7, rng=3, **options)
        value = true_value(test, *null)

        def statistic(sample, matrix=null[0], value=value):
            res, cov = refit(sample, "HAC", maxlags=3)
            return wald(res.params, cov, matrix, value)

        assert_refits(test, statistic, 3)


@pytest.mark.parametrize("restricted", [True, False])
@pytest.mark.parametrize("method", [*BLOCKS, be.Sieve(1)], ids=str)
def test_the_dgps_parameters_are_true_of_its_samples(method, restricted):
    # Large residuals at the ends, which moving blocks seldom draw, would bias these moments.
    data = DATA.head(24).copy()
    data.loc[[0, 23], "p"] += 12
    model = be.BootstrapOLS.from_formula("p ~ x", data)
    dgp = model.dgp("x = 0" if restricted else None, method=method)
    params = dgp.params.to_numpy()
    moments = np.array([s.exog.T @ (s.endog - s.exog @ params) for s in dgp.sample(4000, 1)])
    assert (np.abs(moments.mean(axis=0)) < 3.5 * moments.std(axis=0) / np.sqrt(4000)).all()


@pytest.mark.parametrize("kind", KINDS)
def test_blocks_are_runs_of_the_stated_length(kind):
    model = be.BootstrapOLS.from_formula("p ~ t", DATA.assign(t=np.arange(80.0)))
    dgp = model.dgp(method=be.Block(8, kind, "rows"))
    rows = np.array([sample.exog[:, 1] for sample in dgp.sample(300, 1)])
    breaks = np.diff(rows) % 80 != 1
    if kind == "stationary":
        assert_allclose(breaks.mean(), 1 / 8, rtol=0.06)
        return
    assert set(np.flatnonzero(breaks.any(axis=0))) == set(range(7, 79, 8))
    starts = {"moving": range(73), "circular": range(80), "nonoverlapping": range(0, 80, 8)}
    assert set(rows[:, ::8].ravel()) == set(starts[kind])


@FAILURES
@pytest.mark.parametrize("kind", KINDS)
def test_each_of_five_rows_gets_drawn(kind):
    model = be.BootstrapOLS.from_formula("p ~ x", DATA.head(5))
    samples = model.dgp(method=be.Block(2, kind, "rows")).sample(50, 1)
    assert {x for sample in samples for x in sample.exog[:, 1]} == set(DATA.x[:5])


@pytest.mark.parametrize(("kind", "constant"), [("circular", 6), ("stationary", 4)])
def test_the_chosen_length_is_near_the_optimum_for_an_ar1(kind, constant):
    shocks = np.random.default_rng(0).normal(size=(21, 5000))
    lengths = [block_length(autoregress(row, 0.5)[None], kind) for row in shocks]
    assert_allclose(np.median(lengths), (constant * 5000 * (0.5 / 0.75) ** 2) ** (1 / 3), 0.15)
    assert np.median([block_length(row[None], kind) for row in shocks]) <= 3


def test_the_sieve_fits_and_reproduces_the_autocorrelation():
    u = autoregress(np.random.default_rng(0).normal(size=3000), 0.7)
    assert_allclose(
        burg((u - u.mean())[None], 3)[0][0], sm.regression.linear_model.burg(u, 3)[0], 1e-8
    )
    model = be.wrap(sm.OLS(u, np.ones(3000)).fit())
    for innovations in ("residual", "wild"):
        dgp = model.dgp(method=be.Sieve(innovations=innovations))
        assert 1 <= dgp.method.order <= 4
        assert_allclose(sm.tsa.acf(first_sample(dgp).endog, nlags=2), [1, 0.7, 0.49], atol=0.06)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": be.Block(81)}, "shorter than the sample"),
        ({"method": be.Sieve(40)}, "under half"),
        ({"method": "block", "cluster": np.arange(80) // 8}, "one time series"),
        ({"method": "pairs", "cov_type": "HAC"}, "order"),
        ({"cov_type": "HAC", "cov_kwds": {"maxlags": 80}}, "maxlags"),
    ],
)
def test_choices_that_are_refused(options, message):
    with pytest.raises(be.BootstrapError, match=message):
        MODEL.bootstrap_test("x", **options)


ORDERED = {
    "block": lambda data: smf.ols("p ~ x", data).fit().bootstrap_test("x", method="block", reps=19),
    "sieve": lambda data: smf.ols("p ~ x", data).fit().bootstrap_test("x", method="sieve", reps=19),
    "AR": lambda data: be.BootstrapAR.from_formula("p ~ x", data, lags=1).bootstrap_test(
        "x", reps=39
    ),
    "VAR": lambda data: be.granger_test(
        be.BootstrapVAR.from_formula("p + y ~ 1", data, lags=1), "p", reps=19
    ),
}


@pytest.mark.parametrize("call", ORDERED)
def test_an_unsorted_index_or_a_gap_gets_a_warning(call):
    dated = DATA.set_axis(pd.date_range("2000", periods=80, freq="MS"))
    assert "consecutive" not in notes(ORDERED[call](dated))
    for data, message in [
        (dated.sample(frac=1, random_state=0), "not sorted"),
        (dated.drop(dated.index[30]), "gap after 2002-06"),
        (DATA.assign(p=DATA.p.mask(DATA.index == 30)), "gap"),
    ]:
        with pytest.warns(be.BootstrapWarning, match=message):
            assert message in notes(ORDERED[call](data))


@pytest.mark.parametrize("kind", ["moving", "circular", "nonoverlapping", "stationary"])
def test_the_exact_variance_of_block_sums(kind):
    values, blocks = table(23, 5)[["level", "latent"]].to_numpy().T, Blocks(23, 5, kind)
    sums = values[:, blocks.draw(np.random.default_rng(1), 0, 200_000)].sum(axis=2)
    assert_allclose(blocks.variance(values[None])[0], np.cov(sums), rtol=0.02)
