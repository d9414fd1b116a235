"""How often a band covers every coefficient of an event study."""

import numpy as np
import pytest

from tests.support.events import event_study, states
from tests.support.helpers import assert_rate, report_rate

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore::bootstrap_econ.BootstrapWarning"),
]


def covers_zero(ends):
    return float(((ends.lower <= 0) & (ends.upper >= 0)).all())


@pytest.mark.parametrize("treated", [20, 8])
def test_an_event_study_with_forty_clusters(treated):
    rng, covered = np.random.default_rng(1), []
    for _ in range(1000):
        model = event_study(states(rng, treated=treated))
        fit = model.bootstrap_fit(cluster="state", reps=399, rng=rng)
        estimates = model.bootstrap_params(cluster="state", reps=399, rng=rng)
        bands = fit.conf_int(), fit.conf_int(uniform=True), estimates.conf_int(uniform=True)
        covered.append([covers_zero(band) for band in bands])
    pointwise, of_fit, of_estimates = np.transpose(covered)
    report_rate(pointwise, "pointwise")
    assert_rate(of_fit, 0.03, 0.07, "bootstrap_fit")
    assert_rate(of_estimates, 0.03, 0.07, "bootstrap_params")
