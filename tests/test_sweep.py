"""Random combinations of models, calls and options give a finite answer or a clear refusal."""

import pickle
import re
import warnings
from functools import cache, partial

import numpy as np
import pytest
import statsmodels.api as sm

import bootstrap_econ as be
from tests.support.helpers import instrumented, series

DATA = instrumented(60, 10).assign(high=lambda d: (d.y > 1) * 1.0, v=series(60).y, p=series(60).p)
DATA = DATA.assign(v1=DATA.v.shift(), rare=(DATA.index < 2) * 1.0, idle=DATA.w * (DATA.index > 3))
MODELS = [
    (be.BootstrapOLS, "y ~ x + z", {}),
    (be.BootstrapOLS, "y ~ 0 + x", {"weights": "w"}),
    (be.BootstrapOLS, "y ~ x + z + I(2 * z) + rare", {"weights": "idle"}),
    (be.BootstrapOLS, "y ~ x + z", {"absorb": ["g", "h"], "weights": "idle"}),
    (be.BootstrapOLS, "v ~ x + v1", {"cov_type": "HC1"}),
    (be.BootstrapOLS, "y ~ x + z", {"cov_type": "HAC"}),
    (be.BootstrapAR, "v ~ x", {"lags": 2, "initial": "stationary"}),
    (be.BootstrapAR, "v ~ 0 + x", {"lags": 1}),
    (be.BootstrapVAR, "v + p ~ x", {"lags": 1}),
    (be.BootstrapIV2SLS, "y ~ x + [e ~ a + b]", {}),
    (be.BootstrapIV2SLS, "y ~ 0 + [x ~ a + z]", {"estimator": "liml", "weights": "idle"}),
    (be.BootstrapIV2SLS, "y ~ rare + [x + e ~ a + b + z]", {"fuller": 4, "absorb": "s"}),
    (be.BootstrapProbit, "high ~ x + z", {"offset": "w", "newton_steps": 2}),
    (be.BootstrapLogit, "high ~ x + rare", {}),
    (be.BootstrapGLM, "h ~ x + rare", {"family": sm.families.Poisson(), "exposure": "w"}),
    (be.BootstrapGLM, "w ~ x + z", {"family": sm.families.Gamma(), "freq_weights": "h"}),
    (be.BootstrapTobit, "I(y.clip(1, 4)) ~ x + rare", {"left": 1, "right": 4}),
    (be.BootstrapBoxCox, "w ~ x + z", {}),
    (be.BootstrapNLS, "y ~ k + exp(bx * x)", {"start": {"k": 1, "bx": 0.1}, "weights": "w"}),
    (be.BootstrapOLS, "y ~ x + z", {"skedastic": "w"}),
    (be.BootstrapARIMA, "v ~ x", {"order": (1, 0, 0)}),
    (be.BootstrapSystem, ["v ~ x + v1", "p ~ z"], {"estimator": "iterated"}),
    (be.BootstrapSystem, ["y ~ x + e"], {"endog": "e", "instrument": "a + b"}),
    (be.BootstrapGMM, "y ~ x + [e ~ a + b]", {}),
    (be.BootstrapQuantReg, "y ~ x + z", {"q": 0.3}),
    (be.BootstrapQuantReg, "y ~ x + z", {"bandwidth": "auto"}),
    (be.BootstrapMaxScore, "high ~ e + x", {}),
    (sm.RLM, "y ~ x + z", {}),
]
SHARED = {
    "method": [
        *("wild", "residual", "parametric", "pairs", "score", "sieve", "block", "el"),
        be.Wild("mammen", "jackknife"),
        be.Wild(level=False),
        be.Residual("leverage", True),
        be.Pairs(strata="s", nested=True),
        be.Sieve(2, "wild"),
        be.Block(3, "stationary", "rows"),
        be.Block(7, "nonoverlapping", "rows"),
    ],
    "cluster": ["g", "s", ["g", "h"], False],
    "cov_type": ["nonrobust", "HC0", "HC2", "HC3", "cluster", "CR3", "HAC"],
    "recursive": [True, False],
}
TEST = {
    "statistic": ["t", "F", "wald", "lr", "lm", "ar"],
    "alternative": ["symmetric", "equal-tail", "larger", "smaller"],
    "restricted": [True, False],
}
ITERATE = {"iterate": ["fdb", "double"]}
KINDS = ["normal", "basic", "bca", "studentized", "shortest", "calibrated"]


@cache
def wrapper(place):
    kind, formula, options = MODELS[place]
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


def calls(model, x, pick):
    other = model.params.index[0]
    return [
        (
            lambda **o: model.bootstrap_test(pick([x, f"{x} = 30", f"{x}, {other}", None]), **o),
            TEST | ITERATE,
        ),
        (lambda **o: model.bootstrap_test(lambda p: np.exp(p[x]) - 1.2, **o), TEST | ITERATE),
        (lambda **o: model.bootstrap_conf_int(x, **o), TEST),
        (lambda **o: model.bootstrap_params(inner_reps=9, **o).conf_int(0.5, pick(KINDS)), {}),
        (
            lambda **o: be.multiple_test(model, [x, other], **o),
            TEST | {"adjust": ["max-t", "min-p", "min-p-bootstrap"]},
        ),
        (lambda **o: be.supf_test(model, **o), ITERATE | {"terms": [x], "kind": ["ave", "exp"]}),
        (lambda **o: be.het_test(model, **o), ITERATE | {"kind": ["white", "arch"]}),
        (
            lambda **o: be.serial_test(model, **o),
            ITERATE | {"kind": ["ljung-box", "point-optimal"]},
        ),
        (
            lambda **o: pick([be.im_test, be.normality_test, be.diagnose, be.overid_test])(
                model, **o
            ),
            ITERATE,
        ),
        (lambda **o: be.j_test(model, wrapper(pick([0, 4])), **o), ITERATE),
        (
            lambda **o: be.custom_test(model, lambda s: s.endog.std(), **o),
            ITERATE | {"hypothesis": [x]},
        ),
        (lambda **o: be.maximized_test(model, x, {other: (0, 0.1)}, **o), {}),
        (lambda **o: be.irf_bands(model, 2, **o), {"bias_correct": [False]}),
        (
            lambda **o: pick(
                [
                    partial(be.granger_test, model, "v", "x"),
                    partial(be.anderson_rubin_test, model, f"{x} = 0, {model.params.index[-1]}"),
                ]
            )(**o),
            ITERATE,
        ),
        (
            lambda method="auto", **o: be.size_study(
                model,
                x if o.keys() & TEST else pick([x, be.supf_test, be.serial_test, be.overid_test]),
                methods=[method],
                sims=4,
                **o,
            ),
            TEST | {"fast": [True], "truth": ["wild", "parametric", "pairs"], "effect": [0.3]},
        ),
    ]


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(s, marks=pytest.mark.slow) for s in range(1, 9))]
)
@pytest.mark.parametrize("place", range(len(MODELS)))
@pytest.mark.filterwarnings("ignore::bootstrap_econ.BootstrapWarning")
def test_sweep(place, seed):
    rng, model, answers = np.random.default_rng([place, seed]), wrapper(place), 0

    def pick(choices):
        return choices[rng.integers(len(choices))]

    x = next(name for name in model.params.index if name.endswith("x"))
    for call, own in calls(model, x, pick) * (4 if seed else 2):
        options = {
            name: pick(values)
            for name, values in (SHARED | own).items()
            if rng.random() < (0.6 if name == "method" else 0.25)
        }
        if options.get("iterate") == "double":
            options["inner_reps"] = 19
        print(options)
        try:
            result = call(reps=19, rng=1, **options)
        except be.BootstrapError:
            continue
        answers += 1
        assert_honoured(result, options)
        frame = (
            result if hasattr(result, "columns") else pickle.loads(pickle.dumps(result)).to_frame()
        )
        assert "nan" not in str(result).lower().split()
        assert np.isfinite(frame.filter(["pvalue", "statistic", "adjusted_pvalue", "irf"])).all(
            axis=None
        )
    assert answers
