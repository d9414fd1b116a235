"""
Every model meets every call, alone and with random options.

The table of models says which calls must answer and which schemes must be refused. An answer is
finite and shows its options, and a refusal names an option to change.
"""

import pickle
import re
import warnings
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import pytest
import statsmodels.api as sm

import bootstrap_econ as be
from tests.support.helpers import instrumented, series

pytestmark = pytest.mark.filterwarnings("ignore::bootstrap_econ.BootstrapWarning")
DATA = instrumented(60, 10).assign(high=lambda d: (d.y > 1) * 1.0, v=series(60).y, p=series(60).p)
DATA = DATA.assign(v1=DATA.v.shift(), rare=(DATA.index < 2) * 1.0, idle=DATA.w * (DATA.index > 3))

# Every model answers these calls, and those that its case lists. It refuses the rest.
GENERAL = "test table nonlinear set params multiple custom study "
JOINT = "joint "
MAXIMIZED = JOINT + "maximized "
SPECIFICATION = "supf het serial normality im diagnose study_supf study_serial "
LIKELIHOOD = MAXIMIZED + "im diagnose"
INSTRUMENTS = "overid study_overid anderson_rubin "
# The schemes that suit each kind of model, as in the manual's table.
ERRORS = "wild residual parametric "
ROWS = "pairs block "
REGRESSION = ERRORS + ROWS + "sieve"
SCORES = ROWS + "parametric score "


class Case(NamedTuple):
    kind: type
    formula: str | list
    options: dict
    calls: str
    schemes: str


def ols(formula, calls, **options):
    return Case(
        be.BootstrapOLS,
        formula,
        options,
        calls,
        REGRESSION + " score" * options.keys().isdisjoint({"skedastic", "cov_type"}),
    )


def dynamic(kind, formula, calls, **options):
    score = "score" * (kind is be.BootstrapOLS)
    return Case(kind, formula, options, MAXIMIZED + calls, ERRORS + ROWS + score)


def iv(formula, calls, **options):
    score = "score" * options.keys().isdisjoint({"estimator", "fuller"})
    return Case(be.BootstrapIV2SLS, formula, options, INSTRUMENTS + calls, ERRORS + ROWS + score)


def likelihood(kind, formula, calls=LIKELIHOOD, **options):
    return Case(kind, formula, options, calls, SCORES)


MODELS = {
    "OLS": ols("y ~ x + z", MAXIMIZED + SPECIFICATION + "j"),
    "one column": ols("y ~ 0 + x", SPECIFICATION + "j", weights="w"),
    "collinear": ols("y ~ x + z + I(2 * z) + rare", MAXIMIZED, weights="idle"),
    "absorbed": ols("y ~ x + z", MAXIMIZED, absorb=["g", "h"], weights="idle"),
    "lagged": dynamic(be.BootstrapOLS, "v ~ x + v1", SPECIFICATION, cov_type="HC1"),
    "HAC": ols("y ~ x + z", MAXIMIZED + SPECIFICATION + "j", cov_type="HAC"),
    "AR(2)": dynamic(be.BootstrapAR, "v ~ x", SPECIFICATION, lags=2, initial="stationary"),
    "AR(1)": dynamic(be.BootstrapAR, "v ~ 0 + x", SPECIFICATION, lags=1),
    "VAR": dynamic(be.BootstrapVAR, "v + p ~ x", "irf granger", lags=1),
    "2SLS": iv("y ~ x + [e ~ a + b]", MAXIMIZED),
    "LIML": iv("y ~ 0 + [x ~ a + z]", "", estimator="liml", weights="idle"),
    "Fuller": iv("y ~ rare + [x + e ~ a + b + z]", MAXIMIZED, fuller=4, absorb="s"),
    "probit": likelihood(be.BootstrapProbit, "high ~ x + z", offset="w", newton_steps=2),
    "logit": likelihood(be.BootstrapLogit, "high ~ x + rare"),
    "Poisson": likelihood(
        be.BootstrapGLM, "h ~ x + rare", family=sm.families.Poisson(), exposure="w"
    ),
    "gamma": likelihood(
        be.BootstrapGLM, "w ~ x + z", MAXIMIZED, family=sm.families.Gamma(), freq_weights="h"
    ),
    "Tobit": likelihood(be.BootstrapTobit, "I(y.clip(1, 4)) ~ x + rare", left=1, right=4),
    "Box-Cox": Case(be.BootstrapBoxCox, "w ~ x + z", {}, MAXIMIZED, SCORES + "residual"),
    "NLS": Case(
        be.BootstrapNLS,
        "y ~ k + exp(bx * x)",
        {"start": {"k": 1, "bx": 0.1}, "weights": "w"},
        MAXIMIZED + "j",
        REGRESSION,
    ),
    "skedastic": ols("y ~ x + z", MAXIMIZED, skedastic="w"),
    "ARIMA": Case(be.BootstrapARIMA, "v ~ x", {"order": (1, 0, 0)}, MAXIMIZED, ERRORS),
    "SUR": dynamic(be.BootstrapSystem, ["v ~ x + v1", "p ~ z"], "", estimator="iterated"),
    "3SLS": Case(
        be.BootstrapSystem,
        ["y ~ x + e"],
        {"endog": "e", "instrument": "a + b"},
        MAXIMIZED,
        ERRORS + ROWS,
    ),
    "GMM": Case(
        be.BootstrapGMM, "y ~ x + [e ~ a + b]", {}, JOINT + "overid study_overid", ROWS + "el"
    ),
    "quantile": Case(be.BootstrapQuantReg, "y ~ x + z", {"q": 0.3}, JOINT, ROWS),
    "smoothed": Case(be.BootstrapQuantReg, "y ~ x + z", {"bandwidth": "auto"}, JOINT, ROWS),
    "maximum score": Case(be.BootstrapMaxScore, "high ~ e + x", {}, JOINT, ROWS),
    "RLM": Case(sm.RLM, "y ~ x + z", {}, JOINT, "pairs"),
}
# Schemes that suit the kind of model but not this fit, with the reason that is given.
EXCEPTIONS = {
    "collinear": ("sieve block", "zero weight"),
    "absorbed": ("sieve block", "zero weight"),
    "LIML": ("block", "zero weight"),
    "HAC": ("pairs", "rows' order"),
    "AR(2)": ("pairs", "recursive DGP"),
    "skedastic": ("sieve block", "uncorrelated errors"),
}
SCHEMES = ["wild", "residual", "parametric", "pairs", "score", "sieve", "block", "el"]
SHARED = {
    "method": [
        *SCHEMES,
        be.Wild("mammen", "jackknife"),
        be.Wild(level=False),
        be.Residual("leverage", True),
        be.Pairs(strata="s", nested=True),
        be.Sieve(2, "wild"),
        be.Block(3, "stationary", "rows"),
        be.Block(7, "nonoverlapping", "rows"),
    ],
    "cluster": ["g", "s", ["g", "h"], False],
    "cov_type": ["nonrobust", "HC0", "HC2", "HC3", "cluster", "CR2", "CR3", "HAC"],
    "recursive": [True, False],
}
TEST = {
    "statistic": ["t", "F", "wald", "lr", "lm", "ar"],
    "alternative": ["symmetric", "equal-tail", "larger", "smaller"],
    "restricted": [True, False],
}
ITERATE = {"iterate": ["fdb", "double"]}
OTHER_CAUSES = ["replications", "hypothesis", "Block", "Wild", "Pairs", "Residual", "Sieve"]
# Searches take long. The default suite makes them in these models, and the slow suite in all.
SEARCHES = {
    "set": ["collinear", "LIML"],
    "maximized": ["OLS", "absorbed", "VAR", "Box-Cox", "NLS", "3SLS"],
}
KINDS = ["normal", "basic", "bca", "studentized", "shortest", "calibrated"]


@cache
def wrapper(name):
    kind, formula, options, *_ = MODELS[name]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model = kind.from_formula(formula, DATA, **options)
        return be.wrap(model.fit()) if kind is sm.RLM else model


def assert_honoured(result, options):
    """Check that a result shows every option that its call accepted."""
    if isinstance(result, be.BootstrapTestTable):
        result = next(iter(result.values()))
    if not isinstance(result, be.BootstrapTestResults):
        return
    text, method = " ".join(str(result).split()), options.get("method", result.dgp.method)
    assert result.dgp.method.name == getattr(method, "name", method)
    assert result.dgp.restricted == options.get("restricted", result.dgp.restricted)
    if "cluster" in options:
        assert ("No. Clusters:" in text) == bool(options["cluster"])
    if "cov_type" in options:
        assert f"Covariance Type: {options['cov_type']}" in text
    if "recursive" in options:
        assert ("recursive" in text.split("Golden")[0]) == options["recursive"]
    if "iterate" in options:
        assert {"fdb": "Fast double", "double": "Double, 19"}[options["iterate"]] in text
    if "alternative" in options:
        # The two are one for a statistic that cannot be negative.
        same = ("larger",) * (options["alternative"] == "symmetric" and len(result.pvalues) == 1)
        assert result.alternative in (options["alternative"], *same)
    if "statistic" in options:
        names = {"t": " [tz] ", "F": " F ", "wald": "Wald", "lr": "LR", "lm": "LM", "ar": "AR"}
        assert re.search(names[options["statistic"]], text)


def assert_answer(result, options):
    assert_honoured(result, options)
    frame = result if hasattr(result, "columns") else pickle.loads(pickle.dumps(result)).to_frame()
    assert len(frame)
    assert not frame.filter(["lower", "upper"]).isna().any(axis=None)
    assert "nan" not in str(result).lower().split()
    assert np.isfinite(frame.filter(["pvalue", "statistic", "adjusted_pvalue", "irf"])).all(
        axis=None
    )


@cache
def calls(name):
    """Return each call of a model, with the options that it takes besides the shared ones."""
    model = wrapper(name)
    x = next(term for term in model.params.index if term.endswith("x"))
    # With one column the two are the same, so a joint or a maximised test is refused.
    other = next((term for term in model.params.index if term != x), x)
    near = float(model.params[other])
    both = [x, f"{other} = {near}"]
    endogenous = {"2SLS": "e", "Fuller": "x, e"}.get(name, x)
    weights = MODELS[name].options.get("weights")
    rival = be.BootstrapOLS.from_formula("y ~ a + b", DATA, weights=weights)

    def interval(kind="percentile", **options):
        return model.bootstrap_params(inner_reps=9, **options).conf_int(0.5, kind)

    def study(hypothesis, method="auto", **options):
        return be.size_study(model, hypothesis, methods=[method], sims=4, **options)

    def test(hypothesis=x, **options):
        return model.bootstrap_test(hypothesis, **options)

    studied = {"fast": [True], "truth": ["wild", "parametric", "pairs"]}
    return {
        "test": (test, TEST | ITERATE | {"hypothesis": [f"{x} = 30"]}),
        "joint": (partial(test, both), TEST | ITERATE),
        "table": (partial(test, None), TEST | ITERATE),
        "nonlinear": (partial(test, lambda p: np.exp(p[x]) - 1.2), TEST | ITERATE),
        "set": (partial(model.bootstrap_conf_int, x), TEST),
        "params": (interval, {"kind": KINDS}),
        "multiple": (
            partial(be.multiple_test, model, both),
            TEST | {"adjust": ["max-t", "min-p", "min-p-bootstrap"]},
        ),
        "supf": (partial(be.supf_test, model), ITERATE | {"terms": [x], "kind": ["ave", "exp"]}),
        "het": (partial(be.het_test, model), ITERATE | {"kind": ["white", "arch"]}),
        "serial": (
            partial(be.serial_test, model),
            ITERATE | {"kind": ["ljung-box", "point-optimal"]},
        ),
        "normality": (partial(be.normality_test, model), ITERATE),
        "im": (partial(be.im_test, model), ITERATE),
        "diagnose": (partial(be.diagnose, model), ITERATE),
        "overid": (partial(be.overid_test, model), ITERATE),
        "j": (partial(be.j_test, model, rival), ITERATE),
        "custom": (
            partial(be.custom_test, model, lambda s: s.endog.std()),
            ITERATE | {"hypothesis": [x]},
        ),
        "maximized": (partial(be.maximized_test, model, x, {other: (near, near + 0.1)}), {}),
        "irf": (partial(be.irf_bands, model, 2), {"bias_correct": [False]}),
        "granger": (partial(be.granger_test, model, "v", "p"), ITERATE),
        "anderson_rubin": (partial(be.anderson_rubin_test, model, endogenous), ITERATE),
        "study": (partial(study, x), TEST | studied | {"effect": [0.3]}),
        "study_supf": (partial(study, be.supf_test), studied),
        "study_serial": (partial(study, be.serial_test), studied),
        "study_overid": (partial(study, be.overid_test), studied),
    }


def answered(name):
    return set((GENERAL + MODELS[name].calls).split())


def outcome(call, options):
    """Return the message of a call's refusal, or check its answer and return nothing."""
    inner = {"inner_reps": 19} if options.get("iterate") == "double" else {}
    try:
        result = call(reps=19, rng=1, **options, **inner)
    except be.BootstrapError as error:
        return str(error)
    assert_answer(result, options)
    return None


@pytest.mark.parametrize("name", MODELS)
def test_a_model_answers_its_calls_and_refuses_the_others(name):
    for label, (call, _) in calls(name).items():
        if label not in answered(name):
            assert outcome(call, {}), label
        elif label not in SEARCHES:
            assert outcome(call, {}) is None, label


@pytest.mark.parametrize(
    ("name", "label"),
    [
        pytest.param(name, label, marks=() if name in SEARCHES[label] else pytest.mark.slow)
        for name in MODELS
        for label in SEARCHES
        if label in answered(name)
    ],
)
def test_a_model_answers_its_searches(name, label):
    assert outcome(calls(name)[label][0], {}) is None


@pytest.mark.parametrize("name", MODELS)
def test_a_model_takes_its_schemes_and_refuses_the_others(name):
    test = calls(name)["test"][0]
    refusals = {scheme: outcome(test, {"method": scheme}) for scheme in SCHEMES}
    unsuited, reason = EXCEPTIONS.get(name, ("", None))
    for scheme, message in refusals.items():
        if scheme in unsuited.split():
            assert reason in message
        elif scheme in MODELS[name].schemes.split():
            assert message is None
        else:
            assert "method" in message


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(s, marks=pytest.mark.slow) for s in range(1, 9))]
)
@pytest.mark.parametrize("name", MODELS)
def test_random_options_are_honoured_or_refused_by_name(name, seed):
    rng = np.random.default_rng([list(MODELS).index(name), seed])
    # The default suite tries three of the calls, and no search.
    labels = answered(name).difference(() if seed else SEARCHES)
    answering = [pair for label, pair in calls(name).items() if label in labels]
    for place in rng.permutation(len(answering))[: None if seed else 3].repeat(2 if seed else 1):
        call, own = answering[place]
        options = {
            option: values[rng.integers(len(values))]
            for option, values in (SHARED | own).items()
            if rng.random() < (0.6 if option == "method" else 0.25)
        }
        # The call answers without options, so taking them away one by one leads to an answer.
        while message := outcome(call, options):
            assert options, message
            assert re.search("|".join([*SHARED, *own, *OTHER_CAUSES]), message), (options, message)
            del options[next((o for o in options if o in message), next(iter(options)))]
        if method := options.get("method"):
            assert getattr(method, "name", method) in MODELS[name].schemes.split(), options
