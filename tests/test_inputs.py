"""The input that users bring, tried on every model that it can touch."""

import contextlib
import io
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import bootstrap_econ as be
from tests.extremum.cases import table
from tests.helpers import assert_same_test, notes

pytestmark = pytest.mark.filterwarnings(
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


def models(*skipped):
    return pytest.mark.parametrize("name", [name for name in CASES if name not in skipped])


each, clustered = models(), models("ARIMA")


def fit(name, data=DATA, terms="x", **more):
    build, formula, options, _ = CASES[name]
    return getattr(build, "from_formula", build)(formula.format(terms), data, **options | more)


def term(name, column="x"):
    return "x_" if name == "NLS" else CASES[name].prefix + column


def run(name, data=DATA, terms="x", **options):
    return fit(name, data, terms).bootstrap_test(term(name), **{"reps": 19, "rng": 1} | options)


def refused(match=None):
    return pytest.raises(be.BootstrapError, match=match)


@clustered
def test_a_dropped_row_and_every_way_to_give_clusters(name):
    data, g = DATA.assign(x=DATA.x.mask(DATA.index == 0)), DATA.g
    model, expected = fit(name, data), run(name, data[1:], cluster="g")
    for cluster in [
        "g",
        g.to_numpy(),
        g.sample(frac=1, random_state=0),
        -g,
        g / 4,
        g.astype(str),
        pd.to_datetime(g, unit="D"),
        g.astype(pd.CategoricalDtype(range(30, -1, -1))),
        g.to_frame(),
    ]:
        test = model.bootstrap_test(term(name), cluster=cluster, reps=19, rng=1)
        assert_same_test(test, expected, 1e-5)
    for cluster, message in [(g.mask(g.index == 9), "missing"), (g.to_numpy()[9:], "values")]:
        with refused(message):
            model.bootstrap_test(term(name), cluster=cluster)


@models(*SERIES, "Refit")
def test_a_duplicated_index(name):
    data = DATA.assign(x=DATA.x.mask(DATA.index == 5))
    twice, expected = data.set_axis(data.index // 2), run(name, data.dropna(), cluster="g")
    for cluster in ("g", twice.g):
        assert_same_test(run(name, twice, cluster=cluster), expected, 1e-5)
    with refused():
        run(name, twice, cluster=twice.g.sample(frac=1, random_state=0))


@models(*SERIES)
def test_a_clustered_fit_is_clustered(name):
    model = fit(name, cov_type="cluster", cov_kwds={"groups": DATA.g})
    test = model.bootstrap_test(term(name), statistic="t", reps=19, rng=1)
    # A GMM fit's covariance is also its weights, and so decides its estimates.
    if name != "GMM":
        assert_same_test(test, run(name, statistic="t", cluster="g"), 1e-5)
    place = model.params.index.get_loc(term(name))
    assert_allclose(test.statistic, np.ravel(model.results.tvalues)[place], rtol=1e-3)


@models("Refit")
@pytest.mark.parametrize("backend", ["numpy_nullable", "pyarrow"])
def test_column_types(name, backend):
    data = DATA.assign(d=DATA.d > 0, high=DATA.high > 0).convert_dtypes(dtype_backend=backend)
    before = data.copy()
    assert_same_test(run(name, data, "d + x"), run(name, DATA, "d + x"), 1e-5)
    pd.testing.assert_frame_equal(data, before)


@models("Refit")
def test_bad_data(name):
    for broken, message in [
        (DATA.assign(x=DATA.x.round(1).astype(str).str.replace(".", ",")), "'?x'?"),
        (DATA.assign(x=DATA.x.mask(DATA.index == 3, np.inf)), "infinite|finite"),
        (DATA.assign(**dict.fromkeys(OUTCOMES, 1.0)), None),
        (DATA[:2], None),
        (None, "data"),
    ]:
        with refused(message):
            run(name, broken)


@models("Refit", "NLS")
@pytest.mark.parametrize("column", ["inf", "nan", "1"])
def test_names_that_patsy_reads_as_numbers(name, column):
    data = DATA.rename(columns={"x": column})
    with refused(r"Q\("):
        fit(name, data, column)
    quoted = f"Q('{column}')"
    test = fit(name, data, quoted).bootstrap_test(term(name, quoted), reps=19, rng=1)
    assert_same_test(test, run(name), 1e-5)


@models("Refit")
def test_a_column_that_is_twice_another(name):
    data = DATA.assign(twice=2 * DATA.d)
    try:
        model = fit(name, data, "d + twice + x")
    except be.BootstrapError as error:
        # The models that this package fits itself refuse at once.
        model, message = None, str(error)
    if model is None:
        assert "collinear" in message or "identif" in message
        return
    test = model.bootstrap_test(term(name), reps=19, rng=1)
    assert_allclose(test.statistic, run(name, terms="d + x").statistic, rtol=0.02)
    with refused("estimable"):
        model.bootstrap_test(term(name, "twice"))


@models("Refit")
def test_extreme_units(name):
    for scale in (1e9, 1e-6):
        assert_same_test(run(name, DATA.assign(x=DATA.x * scale)), run(name), 1e-3)


@pytest.mark.parametrize("scale", [1e12, 1e-12])
def test_a_curve_started_at_zero_finds_its_units(scale):
    assert_same_test(run("NLS", DATA.assign(x=DATA.x * scale)), run("NLS"), 1e-7)


@models("MaxScore", "NLS", "absorbed")
def test_a_null_that_leaves_no_regressor(name):
    model, answers = fit(name, terms="x - z - 1"), 0
    for method in ("auto", "wild", "residual", "parametric", "pairs", "score", "sieve", "block"):
        with contextlib.suppress(be.BootstrapError):
            test = model.bootstrap_test(term(name), method=method, reps=19, rng=1)
            answers += np.isfinite(test.boot_statistics).all() and test.reps > 9
    assert answers > 1


@pytest.mark.parametrize(
    "name", ["OLS", "WLS", "absorbed", "IV", "GLM", "BoxCox", "System", "AR", "VAR", "ARIMA"]
)
def test_a_dummy_for_one_row(name):
    one = (DATA.index == DATA["count"].idxmax()) * 1.0
    test = run(name, DATA.assign(one=one), "one + x")
    assert test.reps == 19
    assert abs(test.statistic - run(name).statistic) < 1.5


@clustered
@pytest.mark.parametrize("count", [2, 4, 13])
def test_few_clusters(name, count):
    cluster = np.arange(200) * count // 200
    try:
        test = run(name, cluster=cluster, reps=39)
    except be.BootstrapError:
        assert count == 2
        return
    assert np.isfinite(test.boot_statistics).all()
    assert count == 13 or "clusters" in notes(test)


@models("ARIMA", "NLS")
def test_one_treated_cluster(name):
    try:
        remarks = notes(run(name, DATA.assign(x=(DATA.g == 7) * 1.0), cluster="g"))
    except be.BootstrapError as error:
        remarks = str(error)
    assert "treated" in remarks or "failed" in remarks


@models(*SERIES, "QuantReg", "MaxScore", "Refit", "GMM")
def test_six_clusters_are_enumerated(name):
    data = DATA.assign(g=DATA.g % 6)
    method = be.Wild("rademacher") if run(name, cluster="g").dgp.method.name == "wild" else None
    options = {"cluster": "g", "method": method or be.Score("rademacher"), "reps": 999}
    one, other = run(name, data, **options), run(name, data[::-1], **options, rng=2)
    assert (one.reps + one.failed, one.pvalue) == (64, other.pvalue)


@pytest.mark.parametrize(
    "name", ["OLS", "WLS", "absorbed", "skedastic", "IV", "System", "GMM", "QuantReg"]
)
def test_a_null_value_is_a_shift(name):
    shifted = DATA.assign(latent=DATA.latent + DATA.x / 2, y=DATA.y + DATA.x / 2)
    test = fit(name, shifted).bootstrap_test(f"{term(name)} = 0.5", reps=19, rng=1)
    assert_same_test(test, run(name), 1e-5)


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


@models("MaxScore", "BoxCox", "NLS")
def test_a_huge_statistic(name):
    test = fit(name).bootstrap_test(f"{term(name)} = 1.5", reps=19, rng=1)
    assert "< 1/19" in str(test) or "< 0.05" in str(test) or "< 0.1" in str(test)


@models("ARIMA", "Refit")
def test_two_way_clusters_on_a_small_grid(name):
    rows = np.arange(200)
    try:
        test = run(name, cluster=[rows // 50, rows % 4], reps=99)
    except be.BootstrapError as error:
        test = str(error)
    assert isinstance(test, str) or np.isfinite([test.statistic, *test.boot_statistics]).all()


@models("ARIMA", "Refit", "MaxScore")
def test_a_set_from_five_clusters(name):
    model = fit(name)
    sets = model.bootstrap_conf_int(term(name), cluster=np.arange(200) // 40, reps=39, rng=1)
    assert model.params[term(name)] in sets[term(name)]


@pytest.mark.parametrize("name", SERIES)
def test_a_series_out_of_order_or_with_a_gap(name):
    dated = DATA.set_axis(pd.period_range("1900", periods=200, freq="Y"))
    for data in (dated.sample(frac=1, random_state=0), dated.drop(dated.index[90])):
        with pytest.warns(be.BootstrapWarning, match="order|gap|sorted"):
            run(name, data)


@models("NLS")
@pytest.mark.parametrize("column", ["<b>x</b>", "a_b^2", "=1+1", "größe"])
def test_odd_names_stay_text(name, column):
    model = fit(name, DATA.rename(columns={"x": column}), f"Q('{column}')")
    label = term(name, f"Q('{column}')")
    summary = model.bootstrap_test(label, reps=19, rng=1).summary()
    assert column in summary.as_text()
    assert "<b>" not in summary.as_html()
    assert "a_b^2" not in summary.as_latex()
    cells = pd.read_csv(io.StringIO(summary.as_csv()), names=range(9), dtype=str).stack().dropna()
    assert not cells.str.startswith("=").any()


@each
def test_workers_and_the_global_generator(name):
    reps = {"Refit": 70, "ARIMA": 300, "MaxScore": 300, "QuantReg": 300}.get(name, 2100)
    state = np.random.get_state()[1].copy()  # noqa: NPY002
    one, two = (run(name, reps=reps, n_jobs=n).boot_statistics for n in (1, 2))
    assert np.array_equal(one, two)
    assert np.array_equal(np.random.get_state()[1], state)  # noqa: NPY002


@models("Refit")
@pytest.mark.parametrize(
    ("text", "dtype"),
    [
        ("I(m * m)", "int8"),
        ("np.square(m)", "UInt8"),
        ("I((m - 50)**12 / 1e19)", "int64"),
        ("I(d+h)", "bool"),
    ],
)
def test_arithmetic_on_integers_and_booleans_is_that_of_floats(name, text, dtype):
    floats = DATA.assign(m=np.arange(200) * 37 % 101 * 1.0)
    if dtype == "bool":
        floats = floats.assign(h=(DATA.a > 0) * 1.0)
    stored = floats.astype(dict.fromkeys("dh" if dtype == "bool" else "m", dtype))
    assert_allclose(fit(name, stored, text).params, fit(name, floats, text).params, rtol=1e-6)


@models("NLS", "System", "Refit", *SERIES)
@pytest.mark.parametrize("index", [np.arange(200) * 37 % 200, np.arange(200) // 2])
def test_a_series_of_the_callers_keeps_its_rows_in_a_formula(name, index):
    data = DATA.set_axis(index).assign(z=lambda d: d.z.where(np.arange(200) != 7))
    centre = data.a  # noqa: F841
    build, formula, options, _ = CASES[name]
    outside = build.from_formula(formula.format("I(x - centre)"), data, **options)
    assert_allclose(outside.params, fit(name, data, "I(x - a)").params, rtol=1e-9)


def test_a_series_of_the_callers_in_another_order_is_refused():
    centre = DATA.a[::-1]  # noqa: F841
    with refused("Make that Series a column"):
        be.BootstrapQuantReg.from_formula("y ~ x + centre", DATA)


def test_a_moment_function_gets_wide_integers():
    def moments(params, data):
        return [data["k"] * data["k"] - params["square"]]

    data = pd.DataFrame({"k": np.arange(100, dtype="int8")})
    model = be.BootstrapGMM.from_moments(moments, data, start={"square": 1})
    assert_allclose(model.params, np.mean(np.arange(100) ** 2))
    assert data.k.dtype == "int8"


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
