"""Size and power where asymptotic tests are off. `make test-slow` prints the rates."""

import numpy as np
import pytest

import bootstrap_econ as be
from tests.support.designs import ar, clustered_iv, clustered_logit, iv, logit, probit, serial, var
from tests.support.helpers import assert_rate, assert_size, rates

# The design, the call's options, the least asymptotic rate, and how far from 5% ours may be.
CASES = [
    (probit, {}, 0.07, 0.01),
    (logit, {}, 0.07, 0.01),
    (logit, {"statistic": "lm"}, 0, 0.01),
    (clustered_logit, {}, 0, 0.01),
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


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ModelWarning")
@pytest.mark.parametrize(
    ("design", "options", "asymptotic", "slack", "sims"),
    [
        pytest.param(
            *case,
            sims,
            id=f"{case[0].__name__} {str(case[1])[:60]} {sims}",
            marks=marks,
        )
        for place, case in enumerate(CASES)
        # The default suite runs each design once, briefly. The probit stands in for the logit.
        for sims, marks in [(4000, pytest.mark.slow), (300, ())][
            : 1 + (case[0] not in (CASES[place - 1][0], logit))
        ]
    ],
)
def test_size_and_power(design, options, asymptotic, slack, sims):
    def simulate(rng, effect=0):
        res, null = design(rng, effect)
        return res.bootstrap_test(null, reps=199, rng=rng, **options)

    boot, theory = rates(simulate, sims)
    assert_rate(theory, asymptotic, 1, "asymptotic")
    assert_size(boot, "bootstrap", slack)
    assert_rate(rates(lambda rng: simulate(rng, 1), sims // 8)[0], 0.5, 1, "power")
