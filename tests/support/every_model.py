"""Every model, fitted from one data set by a formula whose terms a test may change."""

from functools import cache
from typing import NamedTuple

import numpy as np
import pytest
import statsmodels.api as sm

import bootstrap_econ as be
from tests.support.cases import table

UNWARNED = pytest.mark.filterwarnings(
    "ignore::bootstrap_econ.BootstrapWarning", "ignore:::statsmodels"
)
DATA = table(200).assign(g=np.arange(200) // 10, d=lambda d: (d.c > 0) * 1.0)
OUTCOMES = ["latent", "high", "count", "hours", "size", "curve", "y", "level", "other"]


class Case(NamedTuple):
    build: object
    formula: str
    options: dict
    prefix: str = ""


def curve(formula, data, **options):
    """Write the terms of a linear formula into a nonlinear one, and name parameters after them."""
    terms = formula.split(" ~ ")[1].split(" + ")
    names = ["x_" if term == "x" else f"b{j}_" for j, term in enumerate(terms)]
    index = " + ".join(f"{name} * {term}" for name, term in zip(names, terms, strict=True))
    start = dict.fromkeys(names, 0.0) | {"k": 1}
    return be.BootstrapNLS.from_formula(f"curve ~ k + exp({index})", data, start=start, **options)


def negative_binomial(formula, data, **options):
    return be.wrap(sm.NegativeBinomial.from_formula(formula, data).fit(disp=False, **options))


def system(formula, data, **options):
    return be.BootstrapSystem.from_formula([formula, "other ~ a"], data, **options)


CASES = {
    "OLS": Case(be.BootstrapOLS, "latent ~ z + {}", {}),
    "WLS": Case(be.BootstrapOLS, "latent ~ z + {}", {"weights": "w"}),
    "absorbed": Case(be.BootstrapOLS, "latent ~ z + {}", {"absorb": "h"}),
    "skedastic": Case(be.BootstrapOLS, "latent ~ z + {}", {"skedastic": "w"}),
    "Probit": Case(be.BootstrapProbit, "high ~ z + {}", {}),
    "Logit": Case(be.BootstrapLogit, "high ~ z + {}", {}),
    "GLM": Case(be.BootstrapGLM, "count ~ z + {}", {"family": sm.families.Poisson()}),
    "IV": Case(be.BootstrapIV2SLS, "y ~ z + {} + [e ~ a + b]", {}),
    "Tobit": Case(be.BootstrapTobit, "hours ~ z + {}", {}),
    "BoxCox": Case(be.BootstrapBoxCox, "size ~ z + {}", {}),
    "NLS": Case(curve, "curve ~ z + {}", {}),
    "System": Case(system, "latent ~ z + {}", {}, "latent:"),
    "GMM": Case(be.BootstrapGMM, "y ~ z + {} + [e ~ a + b]", {}),
    "QuantReg": Case(be.BootstrapQuantReg, "latent ~ z + {}", {}),
    "MaxScore": Case(be.BootstrapMaxScore, "high ~ z + {}", {}),
    "Refit": Case(negative_binomial, "count ~ z + {}", {}),
    "AR": Case(be.BootstrapAR, "level ~ z + {}", {"lags": 1}),
    "VAR": Case(be.BootstrapVAR, "level + other ~ z + {}", {"lags": 1}, "level:"),
    "ARIMA": Case(be.BootstrapARIMA, "level ~ z + {}", {"order": (1, 0, 0)}),
}
SERIES = ["AR", "VAR", "ARIMA"]


def only(*names):
    return pytest.mark.parametrize("name", [pytest.param(name, marks=UNWARNED) for name in names])


def models(*skipped):
    return only(*(name for name in CASES if name not in skipped))


each, each_clustered = models(), models("ARIMA")


def fit(name, data=DATA, terms="x", **more):
    if data is DATA and not more:
        return _shared_fit(name, terms)
    return _new_fit(name, data, terms, **more)


@cache
def _shared_fit(name, terms):
    return _new_fit(name, DATA, terms)


def _new_fit(name, data, terms, **more):
    build, formula, options, _ = CASES[name]
    return getattr(build, "from_formula", build)(formula.format(terms), data, **options | more)


def term(name, column="x"):
    return "x_" if name == "NLS" else CASES[name].prefix + column


def run(name, data=DATA, terms="x", **options):
    return fit(name, data, terms).bootstrap_test(term(name), **{"reps": 19, "rng": 1} | options)


def refused(match=None):
    return pytest.raises(be.BootstrapError, match=match)
