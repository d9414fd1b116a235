"""Inputs that give plausible forecasts which are wrong."""

import pytest
import statsmodels.api as sm

import bootstrap_econ as be
from tests.support.helpers import dataset, series

pytestmark = pytest.mark.filterwarnings("ignore:::statsmodels")


def test_past_regressors_in_place_of_future_ones():
    data = series()
    res = sm.tsa.AutoReg(data.y, 1, exog=data[["x"]]).fit()
    with pytest.warns(be.BootstrapWarning, match="repeats the first rows"):
        be.forecast_bands(res, 3, exog=data[["x"]].head(3), reps=199, rng=1)


@pytest.mark.filterwarnings("ignore::bootstrap_econ.BootstrapWarning")
def test_an_arima_root_near_one():
    res = sm.tsa.ARIMA(dataset("macrodata").realgdp.head(60), order=(1, 0, 0)).fit()
    assert any(
        "within 0.01 of one" in note for note in be.forecast_bands(res, 2, reps=19, rng=1).notes
    )
