"""Size and power where asymptotic tests are off. `make test-slow` prints the rates."""

import numpy as np
import pytest

import bootstrap_econ as be
from tests.support.designs import ar, clustered_iv, clustered_logit, iv, logit, probit, serial, var
from tests.support.helpers import assert_rate, assert_size, rates, report_rate

# The design, the call's options, the least asymptotic rate, and how far from 5% ours may be.
# Asymptotic LM tests are close to their level, so their rates are only reported.
CASES = [
    (probit, {}, 0.07, 0.01),
    (logit, {}, 0.07, 0.01),
    (logit, {"statistic": "lm"}, None, 0.01),
    (clustered_logit, {}, None, 0.01),
    (clustered_logit, {"statistic": "t"}, 0.08, 0.025),
    (clustered_logit, {"statistic": "t", "method": "pairs"}, 0.08, 0.025),
    *((ar, {"method": method}, 0.2, 0.01) for method in ("wild", "residual", "parametric")),
    *((var, {"method": method}, 0.1, 0.02) for method in ("wild", "residual", "parametric")),
    *((iv, {"method": method}, 0.35, 0.01) for method in ("wild", "residual", "parametric")),
    (clustered_iv, {"cluster": np.arange(100) // 5}, 0.35, 0.02),
    *(
        (serial, {"method": be.Sieve(innovations=kind)}, 0.11, 0.02)
        for kind in ("residual", "wild")
    ),
    *(
        (serial, {"method": be.Block(kind=kind)}, 0.11, 0.03)
        for kind in ("moving", "circular", "nonoverlapping", "stationary")
    ),
    (serial, {"method": be.Block(resample="rows")}, 0.11, 0.03),
]


pytestmark = pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ModelWarning")


def simulated_rates(design, options, effect, sims):
    def simulate(rng):
        res, null = design(rng, effect)
        return res.bootstrap_test(null, reps=199, rng=rng, **options)

    return rates(simulate, sims)


def label(case):
    return f"{case[0].__name__} {str(case[1])[:60]}"


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES, ids=label)
def test_size_and_power(case):
    design, options, asymptotic, slack = case
    boot, theory = simulated_rates(design, options, 0, 4000)
    if asymptotic is None:
        report_rate(theory, "asymptotic")
    else:
        assert_rate(theory, asymptotic, 1, "asymptotic")
    assert_size(boot, "bootstrap", slack)
    assert_rate(simulated_rates(design, options, 1, 500)[0], 0.5, 1, "power")


@pytest.mark.parametrize("design", [probit, clustered_logit, ar, var, iv, clustered_iv, serial])
def test_a_false_null_is_rejected(design):
    options = next(case[1] for case in CASES if case[0] is design)
    assert_rate(simulated_rates(design, options, 1, 20)[0], 0.5, 1, "power")
