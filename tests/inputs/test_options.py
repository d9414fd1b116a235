"""The hypotheses, counts and options that every model reads."""

import numpy as np
from numpy.testing import assert_allclose

import bootstrap_econ as be
from tests.support.every_model import DATA, each, fit, models, refused, term


@each
def test_hypotheses(name):
    model, x = fit(name, terms="d + c + x"), term(name)
    last = model.params.index.get_loc(x)
    rows = np.eye(len(model.params))[last - 2 : last + 1]
    own = "nonrobust" if name not in ("GMM", "QuantReg", "MaxScore") else None
    test = model.bootstrap_test(rows, statistic="wald", cov_type=own, reps=19, rng=1)
    # statsmodels' VAR has no such test, and its other two covariances are not the ones used here.
    if name not in ("VAR", "ARIMA", "QuantReg"):
        wald = model.results.wald_test(rows, use_f=False, scalar=True).statistic
        assert_allclose(test.statistic, wald, rtol=0.03 if name == "AR" else 1e-3)
    for hypothesis, message in [
        (f"{x} = 0, {x} = 0", "redundant|repeat|implied"),
        (f"{x} = 0, {x} = 1", "contradict"),
        (f"{x}x", f"Did you mean '{x}'"),
        ("(" * 10_000 + x + ")" * 10_000, "50"),
    ]:
        with refused(message):
            model.bootstrap_test(hypothesis)
    if name != "ARIMA":
        with refused("cluster"):
            model.bootstrap_test(rows, cluster=np.arange(200) % 3)


@each
def test_bad_counts_are_refused_by_every_call(name):
    model = fit(name)
    for reps in (0, 2.5, True, 1e12, 10**12):
        for call in (model.bootstrap_test, model.bootstrap_conf_int, model.bootstrap_params):
            with refused("10,000,000"):
                call(reps=reps)
    with refused("100,000,000"):
        model.bootstrap_test(term(name), iterate="double", reps=10**6, inner_reps=999)
    with refused():
        model.bootstrap_test(term(name), method=be.Block(201))


@models("Refit")
def test_options_of_the_wrong_kind_are_refused(name):
    for option in ("cov_type", "missing", "scale", "order", "seasonal_order"):
        for value in (DATA.w, [1], "junk", -1):
            with refused(option):
                fit(name, **{option: value})
    with refused("data must map"):
        fit(name, {"x": 1})


def test_covariances_have_their_usual_names_in_an_arima_formula():
    theirs, ours = (fit("ARIMA", cov_type=kind).results for kind in ("robust", "HC0"))
    assert ours.cov_type == theirs.cov_type == "robust"
