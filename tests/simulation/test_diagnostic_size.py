"""Size, power and familywise error. `make test-slow` prints the rates."""

from functools import partial

import numpy as np
import pytest
import statsmodels.api as sm

import bootstrap_econ as be
from tests.support.helpers import assert_rate, assert_size, autoregress, rates, report_rate

N = 50
TIME = np.arange(N)
FAULTS = {
    "break": lambda u, x, rng: u + 2.5 * (TIME > 25),
    "variance": lambda u, x, rng: u * np.exp(x[:, 1]),
    "volatility": lambda u, x, rng: u * np.where(abs(TIME - 25) < 6, 8, 1),
    "correlation": lambda u, x, rng: autoregress(u, 0.7),
    "skew": lambda u, x, rng: u**2,
    "tails": lambda u, x, rng: u**3,
}


def regression(fault, robust=False):
    def design(rng, false):
        x, u = sm.add_constant(rng.normal(size=(N, 2))), rng.normal(size=N)
        u = u * np.sqrt(0.3 + x[:, 1] ** 2) if robust else u
        y = x.sum(axis=1) + (FAULTS[fault](u, x, rng) if false else u)
        return [sm.OLS(y, x).fit(cov_type="HC1" if robust else "nonrobust")]

    return design


def dynamic(rng, false):
    u = rng.normal(size=N + 50)
    return [sm.tsa.AutoReg(autoregress(u + false * 0.9 * np.roll(u, 1), 0.8)[50:], 1).fit()]


def rivals(count, robust=False):
    def design(rng, false):
        x, z = sm.add_constant(rng.normal(size=30)), rng.normal(size=(count, 30, 5))
        u = rng.normal(size=30) * (np.sqrt(0.3 + x[:, 1] ** 2) if robust else 1)
        y = 0.3 * x[:, 1] + false * 1.5 * z[0, :, 0] + u
        null = sm.OLS(y, x).fit(cov_type="HC1" if robust else "nonrobust")
        return [null, [sm.OLS(y, sm.add_constant(one)).fit() for one in z]]

    return design


def choices(model):
    def design(rng, false):
        x = sm.add_constant(rng.normal(size=400 if false else 100))
        u = rng.normal(size=len(x)) if model is sm.Probit else rng.logistic(size=len(x))
        return [model(0.5 + x[:, 1] - false * 0.7 * x[:, 1] ** 2 + u > 0, x).fit(disp=False)]

    return design


def walk(volatile):
    def design(rng, false):
        u = rng.normal(size=201) * (1 + 3 * volatile * (np.arange(201) < 40))
        return [autoregress(u[1:] + 0.5 * u[:-1], 1 - 0.5 * false)]

    return design


def outlier(sample):
    resid = sample.endog - sample.exog @ np.linalg.lstsq(sample.exog, sample.endog, rcond=None)[0]
    return np.abs(resid).max() / resid.std()


def case(label, helper, design, slack=0.0, quick=False, **options):
    """Describe a test and its design. The default suite checks the power of the quick ones."""
    return label, partial(helper, **options), design, slack, quick


CASES = [
    case("supF", be.supf_test, regression("break"), quick=True),
    case("aveF", be.supf_test, regression("break"), kind="ave"),
    case("expF", be.supf_test, regression("break"), kind="exp"),
    case("supF robust", be.supf_test, regression("break", True), 0.015, trim=0.25),
    case("J", be.j_test, rivals(1), 0.01, quick=True),
    case("J robust", be.j_test, rivals(1, True), 0.015),
    case("J joint", be.j_test, rivals(2), 0.01),
    case("J min-P", be.j_test, rivals(2), 0.01, combine="min-p"),
    case("IM probit opg", be.im_test, choices(sm.Probit), 0.01, quick=True),
    case("IM probit white", be.im_test, choices(sm.Probit), 0.01, form="white"),
    case("IM logit orme", be.im_test, choices(sm.Logit), 0.01, form="orme"),
    case("IM regression", be.im_test, regression("skew")),
    case("Koenker", be.het_test, regression("variance"), 0.005, quick=True),
    case(
        "Breusch-Pagan",
        be.het_test,
        regression("variance"),
        kind="breusch-pagan",
        method="parametric",
    ),
    case("White", be.het_test, regression("variance"), 0.005, kind="white"),
    case("ARCH", be.het_test, regression("volatility"), 0.005, kind="arch", lags=2),
    case("Breusch-Godfrey", be.serial_test, dynamic, 0.005, quick=True, lags=2),
    case("Breusch-Godfrey robust", be.serial_test, regression("correlation", True), 0.01, lags=2),
    case("Durbin-Watson", be.serial_test, dynamic, 0.01, kind="durbin-watson"),
    case("Ljung-Box", be.serial_test, regression("correlation"), kind="ljung-box"),
    case(
        "point-optimal",
        be.serial_test,
        regression("correlation"),
        kind="point-optimal",
        rho=[0.3, 0.8],
    ),
    case("Jarque-Bera", be.normality_test, regression("skew"), quick=True),
    case("skew", be.normality_test, regression("skew"), kind="skew"),
    case("kurtosis", be.normality_test, regression("tails"), kind="kurtosis"),
    case("unit root", be.unit_root_test, walk(False), 0.01),
    case("unit root coef", be.unit_root_test, walk(False), 0.01, kind="coef", lags=2),
    case("unit root wild", be.unit_root_test, walk(True), 0.015, quick=True, method="wild", lags=2),
]


def simulated_rates(helper, design, false, sims):
    return rates(lambda rng: helper(*design(rng, false), reps=199, rng=rng), sims)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("helper", "design", "slack"), [pytest.param(*own[1:4], id=own[0]) for own in CASES]
)
def test_size_and_power(helper, design, slack):
    boot, theory = simulated_rates(helper, design, False, 3000)
    report_rate(theory, "asymptotic")
    assert_size(boot, "bootstrap", slack)
    assert_rate(simulated_rates(helper, design, True, 300)[0], 0.5, 1, "power")


@pytest.mark.parametrize(
    ("helper", "design"), [pytest.param(*own[1:3], id=own[0]) for own in CASES if own[-1]]
)
@pytest.mark.slow
def test_a_false_null_is_rejected(helper, design):
    assert_rate(simulated_rates(helper, design, True, 30)[0], 0.5, 1, "power")


@pytest.mark.slow
def test_a_custom_test_rejects_with_the_exact_critical_value():
    rng, design = np.random.default_rng(1), regression("tails")
    exact = np.quantile([outlier(design(rng, False)[0].model) for _ in range(40_000)], 0.95)

    def simulate(false):
        return be.custom_test(*design(rng, false), outlier, method="parametric", reps=199, rng=rng)

    tests = [simulate(False) for _ in range(3000)]
    gaps = [(t.pvalue < 0.05) - (t.statistic > exact) * 1.0 for t in tests]
    assert abs(np.mean(gaps)) < 3 * np.hypot(np.std(gaps) / np.sqrt(3000), np.sqrt(0.0475 / 40_000))
    assert_rate([simulate(True).pvalue for _ in range(300)], 0.5, 1, "power")


@pytest.mark.slow
def test_the_fast_double_bootstrap_moves_the_recursive_supf_test_toward_its_level():
    rng, tests = np.random.default_rng(1), []
    for _ in range(10_000):
        res = sm.tsa.AutoReg(autoregress(rng.normal(size=151), 0.9)[100:], 1).fit()
        test = be.supf_test(res, iterate="fdb", reps=199, rng=rng)
        tests.append((test.single_pvalue, test.pvalue))
    single, double = np.transpose(tests)
    assert_rate(single, 0.055, 0.09, "single")
    assert_rate(double, 0.04, np.mean(single < 0.05) - 0.003, "fast double")


def familywise_pvalues(adjust, sims):
    """Return the least adjusted and unadjusted P values of four true nulls, and a false one's."""
    rng, g, tables = np.random.default_rng(1), np.arange(90) // 3, []
    for _ in range(sims):
        x = sm.add_constant(rng.normal(size=30)[g])
        y = rng.normal(size=(5, 90)) + rng.normal(size=(5, 30))[:, g] + 1.5 * rng.normal(size=30)[g]
        y[0] += 2 * x[:, 1]
        fits = [sm.OLS(column, x).fit() for column in y]
        table = be.multiple_test(fits, "x1", adjust=adjust, cluster=g, reps=399, rng=rng)
        tables.append(
            [
                table.adjusted_pvalue.iloc[1:].min(),
                table.pvalue.iloc[1:].min(),
                table.adjusted_pvalue.iloc[0],
            ]
        )
    return np.transpose(tables)


def test_a_false_null_in_a_family_is_rejected():
    assert_rate(familywise_pvalues("romano-wolf", 30)[2], 0.85, 1, "power")


@pytest.mark.slow
@pytest.mark.parametrize("adjust", ["romano-wolf", "max-t", "min-p", "min-p-bootstrap"])
def test_familywise_error(adjust):
    adjusted, unadjusted, false = familywise_pvalues(adjust, 4000)
    assert_size(adjusted, "familywise", slack=0.005 if adjust == "romano-wolf" else 0.015)
    assert_rate(unadjusted, 0.1, 1, "unadjusted")
    assert_rate(false, 0.85, 1, "power")


@pytest.mark.slow
def test_the_overall_pvalue_of_diagnose():
    rng, design = np.random.default_rng(1), regression("variance")
    null, false = (
        [be.diagnose(*design(rng, broken), reps=399, rng=rng).overall_pvalue for _ in range(sims)]
        for broken, sims in [(False, 3000), (True, 300)]
    )
    assert_size(null, "overall", slack=0.005)
    assert_rate(false, 0.7, 1, "power")


@pytest.mark.slow
def test_the_maximised_test_keeps_its_level_near_a_unit_root():
    rng, tests = np.random.default_rng(1), []
    for _ in range(1000):
        res = sm.tsa.AutoReg(autoregress(rng.normal(size=31), 0.98), 1, "ct").fit()
        test = be.maximized_test(
            res, "trend = 0", {"y.L1": (0.5, 1)}, method="parametric", reps=199, rng=rng
        )
        tests.append((test.pvalue, test.single_pvalue))
    assert_rate(np.transpose(tests)[0], 0, 0.065, "maximised")
    assert_rate(np.transpose(tests)[1], 0.07, 1, "ordinary")


@pytest.mark.slow
def test_the_maximised_test_has_power():
    def simulate(rng):
        x, u = rng.normal(size=(2, 50))
        res = sm.tsa.AutoReg(autoregress(0.6 * x + u, 0.8), 1, exog=x).fit()
        return be.maximized_test(res, "x1 = 0", {"y.L1": (0.5, 1)}, reps=199, rng=rng)

    assert_rate(rates(simulate, 100)[0], 0.5, 1, "power")
