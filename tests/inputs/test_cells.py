"""Errors point to the cell or the column at fault."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula

import bootstrap_econ as be
from tests.support.every_model import CASES, DATA, fit, models, refused

# A global that a test's local variable must hide.
power = 1


def spoilt(name, dtype=object):
    column = DATA[name].astype(dtype)
    column[17] = "n/a"
    return DATA.assign(**{name: column})


@models("Refit")
def test_every_formula_names_the_fault(name):
    dependent = CASES[name].formula.split()[0]
    for column, dtype in (("x", object), ("x", "string"), (dependent, str)):
        with refused(f"column '{column}' holds text.*'n/a' in row 17"):
            fit(name, spoilt(column, dtype))
    with refused("data has no rows"):
        fit(name, DATA[:0])
    with refused("'x' is not a column.*Did you mean 'X'"):
        fit(name, DATA.rename(columns={"x": "X"}))
    with refused("Did you mean 'x '.*str.strip"):
        fit(name, DATA.rename(columns={"x": "x "}))


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ("np.log(Income)", "Did you mean 'income'"),
        ("C(incme)", "Did you mean 'income'"),
        ("Q('Income')", "Did you mean 'income'"),
        ("Income.shift()", "Did you mean 'income'"),
        ("type", "Did you mean 'Type'"),
        ("year", "reset_index"),
        ("qqqqqq", "Its columns are"),
    ],
)
def test_misspelt_columns(terms, message):
    data = DATA.assign(income=DATA.w, Type=DATA.x).rename_axis("year")
    with refused(message):
        be.BootstrapOLS.from_formula(f"latent ~ {terms}", data)


def test_names_that_are_not_columns_are_still_found():
    outside = DATA.x  # noqa: F841
    terms = "outside + C(h, Sum) + z.astype(float) + I(abs(w) ** power)"
    assert "outside" in be.BootstrapOLS.from_formula(f"latent ~ {terms}", DATA).params


@pytest.mark.parametrize("engine", ["patsy", "formulaic"])
def test_a_local_variable_hides_a_global(engine, monkeypatch):
    if hasattr(statsmodels.formula, "options"):
        monkeypatch.setattr(statsmodels.formula.options, "formula_engine", engine)
    power = 2
    model = be.BootstrapOLS.from_formula("latent ~ I(x**power)", DATA)
    assert model.params.to_numpy()[::-1] == pytest.approx(np.polyfit(DATA.x**power, DATA.latent, 1))


def test_plain_data_name_the_cell():
    data, start = spoilt("x")[["x", "z"]], {"m": 1}
    for call in [
        lambda: be.bootstrap(data.x, np.mean),
        lambda: be.bootstrap(list(data.x), np.mean),
        lambda: be.bootstrap(data, lambda d: d.x.mean()),
        lambda: be.bootstrap((data.z, data.x), lambda a, b: a.mean() - b.mean()),
        lambda: be.bootstrap(data.x, np.mean, method="block"),
        lambda: be.jackknife(data.x, np.mean),
        lambda: be.mean_test(data.x, 0),
        lambda: be.unit_root_test(data.x),
        lambda: be.kernel_density(data.x),
        lambda: be.kernel_regression(data.x, data.z),
        lambda: be.BootstrapGMM.from_moments(lambda p, d: [d.x - p.m], data, start=start),
        lambda: be.BootstrapGMM.from_covariances(lambda p: p.m * np.eye(2), data, start=start),
    ]:
        with refused("'n/a' in row 17"):
            call()
    with refused(r"labelled 2017 \(position 17\)"):
        be.mean_test(data.x.set_axis(2000 + np.arange(200)), 0)
    with refused("first in row 3"):
        be.unit_root_test(DATA.x.mask(DATA.index.isin([0, 3])))
    with refused("DataFrame with no rows"):
        be.bootstrap(pd.DataFrame(), len)


def test_an_infinite_cell_and_an_empty_column_are_named():
    with refused("'x' is infinite in row 4"):
        fit("OLS", DATA.assign(x=DATA.x.mask(DATA.index == 4, np.inf)))
    with refused("'x' holds only missing values"):
        fit("OLS", DATA.assign(x=None))


def test_a_bad_weight_shows_its_cell():
    data = pd.DataFrame({"y": [1.0, 2, 4, 3], "x": [1.0, 3, 2, 5], "w": ["1", "2", "n/a", "1"]})
    with pytest.raises(be.BootstrapError, match="weights holds text .* 'n/a' in row 2"):
        be.BootstrapOLS.from_formula("y ~ x", data, weights="w")
    with pytest.raises(be.BootstrapError, match="Give that as rng= to the call"):
        be.BootstrapOLS.from_formula("y ~ x", data, seed=1)
    with pytest.raises(be.BootstrapError, match="'x' is infinite in row 1"):
        be.BootstrapTobit.from_formula("y ~ x", data.replace({"x": {3: np.inf}}))
