"""The user's data and fits stay as they were."""

import pickle

import numpy as np
import pandas as pd

import bootstrap_econ as be
from tests.support import families
from tests.support.helpers import REGRESSION_SCHEMES, run_on


def test_the_users_objects_are_untouched(data):
    data["flag"], keywords = data.x > 0, {"groups": "g"}
    before = data.copy()
    model = be.BootstrapOLS.from_formula(
        "y ~ x + flag", data, cov_type="cluster", cov_kwds=keywords
    )
    res = model.results
    state = (set(vars(res._results)), res.params.copy(), res.model.exog.copy())
    for method in REGRESSION_SCHEMES:
        sample = next(run_on(res, method=method, cov_kwds=keywords).dgp.sample(1, 0))
        assert not sample.exog.flags.writeable
    pd.testing.assert_frame_equal(data, before)
    assert keywords == {"groups": "g"}
    assert state[0] == set(vars(res._results))
    assert (state[1] == res.params).all()
    assert (state[2] == res.model.exog).all()


@families.each_case
def test_the_user_keeps_their_objects_and_the_global_generator(case):
    data, state = families.frame(case), np.random.get_state()[1].copy()  # noqa: NPY002
    model = families.fit(case, data)
    before = np.array(model.results.params)
    test = model.bootstrap_test(families.CASES[case][4], reps=199, rng=1)
    pd.testing.assert_frame_equal(data, families.frame(case))
    assert (np.array(model.results.params) == before).all()
    assert (np.random.get_state()[1] == state).all()  # noqa: NPY002
    assert str(pickle.loads(pickle.dumps(test))) == str(test)
