"""Seeds, chunks, workers, progress and failures."""

import os
import sys
from itertools import islice

import joblib
import numpy as np
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import bootstrap_econ as be
from bootstrap_econ.engine import failures
from bootstrap_econ.engine import run as engine
from bootstrap_econ.schemes.noise import Variates
from tests.support.helpers import clustered

SCHEMES = [
    "wild",
    be.Wild("webb"),
    be.Wild(lambda rng, size: rng.standard_normal(size)),
    "residual",
    "parametric",
    be.Parametric(stats.skewnorm(3)),
    "pairs",
    be.Pairs("s", nested=True),
]


@pytest.mark.parametrize("method", SCHEMES)
def test_workers_and_length_do_not_change_the_draws(res, method):
    state = np.random.get_state()[1].copy()  # noqa: NPY002
    options = {"method": method, "rng": 3, "cluster": "g" if getattr(method, "nested", 0) else None}
    one, two = (res.bootstrap_test("x", reps=4999, n_jobs=n, **options) for n in (1, 2))
    assert_array_equal(one.boot_statistics, two.boot_statistics)
    short = res.bootstrap_test("x", reps=99, **options)
    assert_allclose(short.boot_statistics, one.boot_statistics[:99], atol=1e-12)
    assert len(np.unique(one.boot_statistics)) == 4999
    assert_array_equal(np.random.get_state()[1], state)  # noqa: NPY002


def test_enumeration_is_split_among_workers():
    res = smf.ols("y ~ x", clustered(groups=13)).fit()
    one, two = (res.bootstrap_test("x", cluster="g", n_jobs=n) for n in (1, 2))
    assert_array_equal(one.boot_statistics, two.boot_statistics)
    assert len(np.unique(one.boot_statistics)) == 8192


def test_parallel_config_is_followed():
    def process_ids(n_jobs):
        run = engine.Run.of(9999, 0, n_jobs)
        return set(
            engine.replicate(lambda draws: np.full(len(draws), os.getpid()), Variates((1,)), run)
        )

    assert process_ids(None) == {os.getpid()}
    with joblib.parallel_config(n_jobs=2):
        assert os.getpid() not in process_ids(None)
        assert process_ids(1) == {os.getpid()}


@pytest.mark.parametrize(
    "make",
    [
        lambda: 7,
        lambda: np.int64(7),
        lambda: None,
        lambda: np.random.default_rng(7),
        lambda: np.random.SeedSequence(7).spawn(2)[1],
    ],
)
def test_the_recorded_seed_repeats_the_run(res, make):
    first = res.bootstrap_test("x", reps=99, rng=make())
    again = res.bootstrap_test("x", reps=99, rng=first.seed)
    assert_array_equal(first.boot_statistics, again.boot_statistics)
    assert (res.bootstrap_test("x", reps=99, rng=make()).seed == first.seed) == (make() is not None)


def test_a_generator_moves_on_and_a_seed_sequence_does_not(res):
    generator, sequence = np.random.default_rng(0), np.random.SeedSequence(5)
    assert len({res.bootstrap_test("x", reps=19, rng=generator).seed for _ in range(2)}) == 2
    assert {res.bootstrap_test("x", reps=19, rng=sequence).seed for _ in range(2)} == {5}
    assert sequence.n_children_spawned == 0


@pytest.mark.parametrize(
    ("progress", "terminal", "delay", "shown"),
    [
        (True, False, 9, True),
        (False, True, 0, False),
        ("auto", True, 0, True),
        ("auto", True, 99, False),
        ("auto", False, 0, False),
    ],
)
def test_progress(res, capsys, monkeypatch, progress, terminal, delay, shown):
    monkeypatch.setattr("bootstrap_econ.engine.progress._DELAY", delay)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    res.bootstrap_test("x", progress=progress)
    output = capsys.readouterr()
    assert ("9999/9999" in output.err) == shown
    assert not output.out


def test_failures_are_noted_then_warned_of_then_refused():
    assert failures.report_failures(0, 1000, "bad luck") == []
    assert "10 of 1000" in failures.report_failures(10, 1000, "bad luck")[0]
    with pytest.warns(be.BootstrapWarning, match="11 of 1000.*bad luck") as caught:
        failures.report_failures(11, 1000, "bad luck")
    assert caught[0].filename == __file__
    with pytest.raises(be.BootstrapError, match="501 of 1000.*bad luck"):
        failures.report_failures(501, 1000, "bad luck")


def test_the_long_chunks_of_a_few_clusters(res):
    options = {"hypothesis": "x", "cluster": np.arange(int(res.nobs)) % 25, "rng": 1}
    short = res.bootstrap_test(reps=17_000, **options).boot_statistics
    long = res.bootstrap_test(reps=40_000, n_jobs=2, **options)
    assert np.allclose(long.boot_statistics[:17_000], short, 1e-10)
    sample = next(islice(long.dgp.sample(40_000, 1), 16_500, None))
    fit = sm.OLS(sample.endog, sample.exog).fit("pinv", "cluster", {"groups": sample.groups})
    assert np.isclose(fit.tvalues[res.model.exog_names.index("x")], short[16_500])
