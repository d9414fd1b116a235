"""Every model gives the same draws with any number of workers."""

import numpy as np

from tests.support import cases
from tests.support.every_model import each, run
from tests.support.helpers import FAILURES, assert_same_test


@each
def test_workers_and_the_global_generator(name):
    reps = {"Refit": 70, "ARIMA": 300, "MaxScore": 300, "QuantReg": 300}.get(name, 2100)
    state = np.random.get_state()[1].copy()  # noqa: NPY002
    one, two = (run(name, reps=reps, n_jobs=n).boot_statistics for n in (1, 2))
    assert np.array_equal(one, two)
    assert np.array_equal(np.random.get_state()[1], state)  # noqa: NPY002


@FAILURES
def test_a_moment_function_reaches_workers():
    assert_same_test(cases.run("Moments", reps=300, n_jobs=2), cases.run("Moments", reps=300))
