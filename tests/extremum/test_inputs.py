"""What every one of these wrappers owes its user."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import bootstrap_econ as be
from tests.extremum.cases import CASES, fit, table
from tests.helpers import FAILURES, assert_crossings, assert_same_test

pytestmark = FAILURES
each = pytest.mark.parametrize("name", CASES)
ROWS = [name for name in CASES if name != "ARIMA"]


def run(name, data=None, **options):
    return fit(name, data).bootstrap_test(CASES[name][1], **{"reps": 19, "rng": 1, **options})


@pytest.mark.parametrize("name", [name for name in CASES if name not in ("Refit", "Moments")])
@settings(max_examples=3)
@given(power=st.integers(-6, 9))
def test_units(name, power):
    data = table()
    scaled = run(name, data.assign(x=data.x * 10.0**power))
    assert_same_test(scaled, run(name), 1e-3)


@pytest.mark.parametrize("name", ROWS)
@settings(max_examples=2)
@given(seed=st.integers(0, 99))
def test_row_order(name, seed):
    assert_allclose(
        run(name, table().sample(frac=1, random_state=seed)).statistic,
        run(name).statistic,
        rtol=1e-4,
    )


@pytest.mark.parametrize(
    ("name", "column"),
    [("FWLS", "latent"), ("System", "latent"), ("GMM", "y"), ("QuantReg", "latent"), ("FIML", "y")],
)
def test_a_shift_of_the_dependent_variable(name, column):
    data = table()
    assert_same_test(run(name, data.assign(**{column: data[column] + 1e6})), run(name), 1e-4)


@each
def test_sets_invert_the_test(name):
    sets = assert_crossings(fit(name), CASES[name][1], 2e-3, reps=39)
    assert np.isfinite(sets.to_frame()[["lower", "upper"]]).all(axis=None)


@each
def test_estimates(name):
    model = fit(name)
    draws, term = model.bootstrap_params(reps=99, rng=1), CASES[name][1]
    errors = pd.Series(np.ravel(model.results.bse), model.params.index)
    assert 0.6 < draws.bse[term] / errors[term] < (3 if name == "MaxScore" else 1.6)
    for kind in ("bca", "studentized"):
        low, high = draws.conf_int(0.3, kind).loc[term]
        assert low < model.params[term] < high


@each
def test_results_wrap_pickle_and_iterate(name):
    model = fit(name)
    again = be.wrap(pickle.loads(pickle.dumps(model.results)))
    assert type(again) is type(model)
    test = again.bootstrap_test(CASES[name][1], reps=19, rng=1, iterate="fdb")
    assert_allclose(test.boot_statistics, run(name).boot_statistics, rtol=1e-6)
    assert str(pickle.loads(pickle.dumps(test))) == str(test)
    assert model.params.index[0] in str(model.results.summary())


def test_a_moment_function_reaches_workers():
    assert_same_test(run("Moments", reps=300, n_jobs=2), run("Moments", reps=300))


@pytest.mark.parametrize("name", [name for name in CASES if name not in ("Refit", "Moments")])
def test_bad_data(name):
    data = table()
    for broken in [
        data.assign(x=data.x.mask(data.index == 3, np.inf)),
        data.assign(x=data.x.round(1).astype(str)),
        data.assign(
            **dict.fromkeys(["hours", "size", "curve", "latent", "level", "y", "high"], 1.0)
        ),
        data.assign(x=0.0),
        data[:3],
        None,
    ]:
        with pytest.raises(be.BootstrapError):
            CASES[name][0](broken)


def test_a_constructor_takes_only_its_own_results():
    model = fit("Tobit")
    assert be.BootstrapTobit(model.results).params.equals(model.params)
    assert_allclose(model.results.t_test("x = 0").tvalue, run("Tobit", statistic="t").statistic)
    with pytest.raises(be.UnsupportedModelError, match="from_formula"):
        be.BootstrapBoxCox(model.results)
