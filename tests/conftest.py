import matplotlib
import pytest
import statsmodels.formula.api as smf
from hypothesis import settings

from tests.support.engines import engine  # noqa: F401
from tests.support.helpers import clustered, dataset

matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, max_examples=10, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture
def data():
    return clustered()


@pytest.fixture
def res(data):
    return smf.ols("y ~ x", data).fit()


@pytest.fixture
def grunfeld():
    return smf.ols("invest ~ value + capital", dataset("grunfeld")).fit()


@pytest.fixture(autouse=True)
def close_figures():
    yield
    import matplotlib.pyplot as plt

    plt.close("all")
