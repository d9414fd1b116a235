"""The size and the power of the randomization test, with one and two treated clusters of twenty."""

import numpy as np
import pytest

import bootstrap_econ as be
from tests.support.events import event_study, states
from tests.support.helpers import assert_rate, assert_size, report_rate

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore::bootstrap_econ.BootstrapWarning"),
]


def simulate(treated, effect=0.0, spread=1.0):
    """Return the P values, less a trace so that one equal to the level counts as a rejection."""
    rng, found = np.random.default_rng(1), []
    for _ in range(1000):
        data = states(rng, count=20, treated=treated, years=6)
        data["y"] = data.y * np.where(data.state < treated, spread, 1) + effect * data.post
        test = be.randomization_test(event_study(data, "post"), "post", cluster="state")
        found.append([test.pvalue - 1e-9, test.asymptotic_pvalue])
    return np.transpose(found)


@pytest.mark.parametrize("treated", [1, 2])
def test_size_and_power(treated):
    pvalues, asymptotic = simulate(treated)
    report_rate(asymptotic, "asymptotic")
    assert_size(pvalues, "size")
    assert_rate(simulate(treated, effect=3.0)[0], 0.5, 1, "power")


def test_it_rejects_too_often_if_the_treated_vary_more():
    assert_rate(simulate(2, spread=2.0)[0], 0.08, 0.3, "twice the spread")
