"""What every wrapper of an extremum estimator owes its user."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import bootstrap_econ as be
from tests.support import cases
from tests.support.helpers import FAILURES, assert_crossings


@FAILURES
@pytest.mark.parametrize(
    "name",
    # These two share their wrappers with the system and with linear GMM.
    [
        pytest.param(name, marks=pytest.mark.slow if name in ("FIML", "Moments") else ())
        for name in cases.CASES
    ],
)
@pytest.mark.slow
def test_sets_invert_the_test(name):
    sets = assert_crossings(cases.fit(name), cases.CASES[name][1], 2e-3, reps=19)
    assert np.isfinite(sets.to_frame()[["lower", "upper"]]).all(axis=None)


@cases.each
@FAILURES
def test_estimates(name):
    model = cases.fit(name)
    draws, term = model.bootstrap_params(reps=99, rng=1), cases.CASES[name][1]
    errors = pd.Series(np.ravel(model.results.bse), model.params.index)
    assert 0.6 < draws.bse[term] / errors[term] < (3 if name == "MaxScore" else 1.6)
    for kind in ("bca", "studentized"):
        low, high = draws.conf_int(0.3, kind).loc[term]
        assert low < model.params[term] < high


@cases.each
@FAILURES
def test_results_wrap_pickle_and_iterate(name):
    model = cases.fit(name)
    again = be.wrap(pickle.loads(pickle.dumps(model.results)))
    assert type(again) is type(model)
    test = again.bootstrap_test(cases.CASES[name][1], reps=19, rng=1, iterate="fdb")
    assert_allclose(test.boot_statistics, cases.run(name).boot_statistics, rtol=1e-6)
    assert str(pickle.loads(pickle.dumps(test))) == str(test)
    assert model.params.index[0] in str(model.results.summary())
