"""joblib's other backends, and the warning filters that threads share."""

import pickle
import threading
import time
import warnings

import joblib
import numpy as np
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_array_equal

import bootstrap_econ as be
from bootstrap_econ.errors import ignoring


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("backend", ["multiprocessing", "threading"])
def test_a_backend_gives_the_same_results(backend, res):
    x = np.sin(np.arange(30.0))
    for call in [
        lambda: res.bootstrap_test("x", rng=1).boot_statistics,
        lambda: res.bootstrap_params(lambda p: p["x"] ** 2, rng=1).boot_params,
        lambda: be.bootstrap((x, x[:9]), lambda a, b: a.sum() - b.sum(), rng=1).boot_params,
    ]:
        expected = call()
        with joblib.parallel_config(backend=backend, n_jobs=2):
            assert_array_equal(call(), expected)


def test_threads_leave_the_filters_alone(data):
    def careless(x):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            time.sleep(1e-4)
            return x.mean()

    robust, before = smf.rlm("y ~ x", data).fit(), list(warnings.filters)
    with joblib.parallel_config(backend="threading", n_jobs=4):
        robust.bootstrap_params(reps=64, rng=1)
        assert warnings.filters == before
        be.bootstrap(np.arange(9.0), careless, reps=999, rng=1)
        assert warnings.filters == before


def test_a_thread_silences_only_itself_however_it_overlaps_with_another():
    entered, release = threading.Event(), threading.Event()

    def other():
        with ignoring():
            entered.set()
            release.wait(10)

    before, thread = list(warnings.filters), threading.Thread(target=other)
    thread.start()
    entered.wait(10)
    with pytest.raises(UserWarning):
        warnings.warn("heard", stacklevel=1)
    with ignoring(UserWarning, "quiet"):
        release.set()
        thread.join()
        warnings.warn("quiet, please", stacklevel=1)
        with pytest.raises(UserWarning):
            warnings.warn("heard", stacklevel=1)
        assert pickle.loads(pickle.dumps(warnings.filters))[0][1].match("quiet")
    assert warnings.filters == before
