"""The arguments of a test, and the ways to call it."""

import inspect
import pickle

import numpy as np
import pytest
import statsmodels.formula.api as smf

import bootstrap_econ as be
from tests.support.helpers import assert_same_test, clustered

RES = smf.ols("y ~ x + z + np.log(w) + C(h) + x:z", clustered()).fit(cov_type="HC1")


def run(hypothesis, res=RES, **options):
    return res.bootstrap_test(hypothesis, **{"reps": 19, "rng": 1, **options})


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("reps", reps) for reps in (0, -1, 2.5, True, 1e12, 10**12, "many")),
        *(("rng", rng) for rng in (-1, 1.5, "1", True, np.random.RandomState(0))),
        *(("alpha", alpha) for alpha in (0, 5, "5%", np.nan)),
        *(("n_jobs", n_jobs) for n_jobs in (0, 1.5, True)),
        ("progress", "yes"),
        ("restricted", "no"),
        ("recursive", True),
        ("method", "jackknife"),
        ("statistic", "z"),
        ("alternative", "greater"),
        ("cov_type", "HC4"),
        ("cov_kwds", {"maxlags": 3}),
        ("cov_kwds", "firm"),
    ],
)
def test_bad_arguments_are_named(name, value):
    with pytest.raises(be.BootstrapError, match=f"^{name}" + ".*10,000,000" * (name == "reps")):
        run("x", **{name: value})


def test_combinations_that_mean_nothing():
    for null, options, message in [
        ("x, z", {"statistic": "t"}, "one restriction"),
        ("x, z", {"alternative": "smaller"}, "sign"),
        ("x", {"statistic": "F", "alternative": "larger"}, "statistic='t'"),
        ("x", {"statistic": "lr", "cov_type": "HC1"}, "no effect"),
        ("x", {"method": be.Wild(lambda rng, size: rng.random(size))}, "mean 0"),
        ("x", {"method": be.Wild(lambda size: 1)}, r"weights\(rng, size\)"),
        ("x", {"method": be.Wild(lambda rng, size: rng.normal())}, "shape"),
    ]:
        with pytest.raises(be.BootstrapError, match=message):
            run(null, **options)


def test_the_three_ways_to_call(res):
    tests = [
        call("x", reps=99, rng=1)
        for call in (res.bootstrap_test, res._results.bootstrap_test, be.wrap(res).bootstrap_test)
    ]
    for test in tests:
        assert_same_test(test, be.bootstrap_test(res=res, hypothesis="x", reps=99, rng=1))
    assert "bootstrap_test" in dir(res)
    assert next(iter(inspect.signature(res.bootstrap_test).parameters)) == "hypothesis"
    assert pickle.loads(pickle.dumps(be.bootstrap_test)) is be.bootstrap_test
    assert be.wrap(res).results is res
    assert be.wrap(res).params.equals(res.params)
