"""The likelihood, IV and dynamic models, each with its own data."""

import numpy as np
import pytest
import statsmodels.api as sm

import bootstrap_econ as be
from tests.support.helpers import binary, instrumented, series

TIMED = series(160).assign(g=np.arange(160) // 8)
# The wrapper, its formula, its data, its options, and the name of x's coefficient.
CASES = {
    "probit": (be.BootstrapProbit, "y ~ x + z", binary(200, 20), {}, "x"),
    "logit": (be.BootstrapLogit, "y ~ x + z", binary(200, 20), {}, "x"),
    "glm": (be.BootstrapGLM, "y ~ x + z", binary(200, 20), {"family": sm.families.Poisson()}, "x"),
    "iv": (be.BootstrapIV2SLS, "y ~ x + [e ~ a + b]", instrumented(200, 20), {}, "x"),
    "ar": (be.BootstrapAR, "y ~ x", TIMED, {"lags": 2}, "x"),
    "var": (be.BootstrapVAR, "y + p ~ x", TIMED, {"lags": 1}, "p:x"),
}
each_case = pytest.mark.parametrize("case", CASES)
each_static = pytest.mark.parametrize("case", ["probit", "logit", "glm", "iv"])


def fit(case, data=None, **more):
    wrapper, formula, default, options, _ = CASES[case]
    return wrapper.from_formula(formula, default if data is None else data, **options | more)


def run(case, data=None, **options):
    return fit(case, data).bootstrap_test(CASES[case][4], **{"reps": 199, "rng": 1} | options)


def frame(case):
    return CASES[case][2].copy()
