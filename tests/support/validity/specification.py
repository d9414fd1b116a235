"""The specification tests, on errors that are not independent draws from one distribution."""

from functools import partial

import numpy as np
import statsmodels.api as sm
from statsmodels.sandbox.regression.gmm import IV2SLS

import bootstrap_econ as be
from tests.support.validity.runner import REPS, Design
from tests.support.validity.series import autoregression, garch, variance_break, with_constant


def independent(rng, x):
    return rng.normal(size=len(x))


def by_regressor(floor, power=1):
    return lambda rng, x: rng.normal(size=len(x)) * (floor + np.abs(x) ** power)


def falling(before):
    return lambda rng, x: rng.normal(size=len(x)) * variance_break(len(x), before)


def volatile(arch, persistence):
    return lambda rng, x: garch(rng, x.shape, arch, persistence)


def correlated(root):
    return lambda rng, x: autoregression(rng.normal(size=len(x)), root)


def shifted(rng, x):
    return rng.normal(size=len(x)) + 0.7 * (np.arange(len(x)) > 50)


def regression(errors, nobs=120, root=0.5):
    """Return a function that draws a regression on an AR(1), and fits it."""

    def draw(rng):
        x = autoregression(rng.normal(size=nobs), root)
        return sm.OLS(errors(rng, x), with_constant(x)).fit()

    return draw


def rejects(helper, **options):
    return lambda data, seed: helper(data, reps=REPS, rng=seed, **options).pvalue < 0.05


def row_rejects(label):
    return lambda res, seed: be.diagnose(res, reps=REPS, rng=seed).pvalue[label] < 0.05


def any_row_rejects(res, seed):
    return be.diagnose(res, reps=REPS, rng=seed).overall_pvalue < 0.05


def rivals(rng, floor=0.0, power=1.0, rival_effect=0.0, nobs=100):
    x = rng.normal(size=(nobs, 2))
    z = 0.7 * x + 0.7 * rng.normal(size=(nobs, 2))
    errors = 2 * rng.normal(size=nobs) * (floor + np.abs(z[:, 0]) ** power)
    y = x.sum(axis=1) + rival_effect * z.sum(axis=1) + errors
    return sm.OLS(y, with_constant(x)).fit(), sm.OLS(y, with_constant(z)).fit()


def j_rejects(fits, seed, **options):
    return be.j_test(*fits, reps=REPS, rng=seed, **options).pvalue < 0.05


def instrumented(rng, count=4, strength=30.0, floor=0.0, power=1.0, endogeneity=0.7, invalid=0.0):
    nobs = 200
    z, (u, v) = rng.normal(size=(nobs, count)), rng.normal(size=(2, nobs))
    spread = floor + np.abs(z[:, 0]) ** power
    first_stage = endogeneity * u + np.sqrt(1 - endogeneity**2) * v
    x = z.sum(axis=1) * np.sqrt(strength / nobs) + spread * first_stage
    return IV2SLS(spread * u + invalid * z[:, 0], with_constant(x), with_constant(z)).fit()


def var(shocks, effect=0.0, nobs=200):
    """Return a function that draws a VAR(1) whose second variable has `effect` on the first."""

    def draw(rng):
        errors = shocks(rng, nobs) @ np.array([[1, 0.5], [0, 0.75**0.5]])
        values, lag = np.zeros((nobs + 1, 2)), np.array([[0.5, 0.3], [effect, 0.5]])
        for period in range(nobs):
            values[period + 1] = values[period] @ lag + errors[period]
        return sm.tsa.VAR(values[1:]).fit(2)

    return draw


def normal_shocks(rng, nobs):
    return rng.normal(size=(nobs, 2))


def falling_shocks(before):
    return lambda rng, nobs: normal_shocks(rng, nobs) * variance_break(nobs, before)[:, None]


def stochastic_volatility(spread):
    def shocks(rng, nobs):
        path = spread * np.sqrt(1 - 0.95**2) * autoregression(rng.normal(size=nobs), 0.95)
        return normal_shocks(rng, nobs) * np.exp(path)[:, None]

    return shocks


def garch_shocks(arch, persistence):
    return lambda rng, nobs: garch(rng, (nobs, 2), arch, persistence)


def impact_missed(res, seed):
    bands = be.irf_bands(res, 1, reps=REPS, rng=seed)
    return not bands.lower[0, 0, 0] <= 1 <= bands.upper[0, 0, 0]


SUPF, SERIAL, HET = (rejects(test) for test in (be.supf_test, be.serial_test, be.het_test))
OVERID, NORMALITY = rejects(be.overid_test), rejects(be.normality_test)
GRANGER = rejects(be.granger_test, caused=0)
ANDERSON_RUBIN = rejects(be.anderson_rubin_test, hypothesis="x1 = 0")
STRONG, WEAK = partial(instrumented, power=0), partial(instrumented, power=0, endogeneity=0.9)


def sound(name, draw, test):
    return Design(name, draw, test, "sound", runs=2000)


def power(name, draw, helper, **options):
    usual = rejects(helper, method="residual", **options)
    return Design(name, draw, rejects(helper, **options), "power", unchecked=usual)


DESIGNS = [
    Design("supF: spread 1 + abs(x)", regression(by_regressor(1)), SUPF),
    Design("supF: spread abs(x)", regression(by_regressor(0)), SUPF),
    Design("supF: spread x squared, n=60", regression(by_regressor(0, 2), 60), SUPF),
    Design("supF: spread falls from 1.5 to 1", regression(falling(1.5)), SUPF),
    Design("supF: spread falls from 3 to 1", regression(falling(3)), SUPF),
    Design("supF: spread falls from 6 to 1, n=250", regression(falling(6), 250), SUPF),
    Design("supF: AR(1) errors, root 0.2", regression(correlated(0.2)), SUPF),
    Design("supF: AR(1) errors, root 0.5", regression(correlated(0.5)), SUPF),
    Design("supF: AR(1) errors, root 0.8", regression(correlated(0.8)), SUPF),
    sound("supF: normal errors", regression(independent), SUPF),
    power("supF: the mean shifts by 0.7", regression(shifted), be.supf_test),
    Design("serial: spread falls from 1.5 to 1", regression(falling(1.5)), SERIAL),
    Design("serial: spread falls from 3 to 1", regression(falling(3)), SERIAL),
    Design("serial: spread falls from 6 to 1, n=250", regression(falling(6), 250), SERIAL),
    Design("serial: GARCH(0.05, 0.9)", regression(volatile(0.05, 0.95)), SERIAL),
    Design("serial: GARCH(0.15, 0.8)", regression(volatile(0.15, 0.95)), SERIAL, limit=8.6),
    Design("serial: GARCH(0.3, 0.68), n=250", regression(volatile(0.3, 0.98), 250), SERIAL),
    sound("serial: normal errors", regression(independent), SERIAL),
    power("serial: AR(1) errors, root 0.35", regression(correlated(0.35)), be.serial_test),
    Design("Koenker: AR(1) errors, root 0.4", regression(correlated(0.4), root=0.9), HET),
    Design("Koenker: AR(1) errors, root 0.8", regression(correlated(0.8), root=0.9), HET),
    Design("Koenker: AR(1) errors, root 0.95", regression(correlated(0.95), 250, 0.95), HET),
    sound("Koenker: normal errors", regression(independent), HET),
    power(
        "Koenker: spread exp(x / 6)",
        regression(lambda rng, x: independent(rng, x) * np.exp(x / 6)),
        be.het_test,
    ),
    Design("normality: AR(1) errors, root 0.9", regression(correlated(0.9), 250), NORMALITY),
    Design("diagnose, break: spread abs(x)", regression(by_regressor(0)), row_rejects("break")),
    Design("diagnose, break: AR(1) errors", regression(correlated(0.5)), row_rejects("break")),
    Design(
        "diagnose, serial: spread falls from 3 to 1",
        regression(falling(3)),
        row_rejects("serial correlation"),
    ),
    Design("diagnose, overall: normal errors", regression(independent), any_row_rejects, "sound"),
    Design("J: spread 1 + abs(z)", partial(rivals, floor=1), j_rejects),
    Design("J: spread abs(z)", rivals, j_rejects),
    Design("J: spread z squared, n=50", partial(rivals, power=2, nobs=50), j_rejects),
    sound("J: normal errors", partial(rivals, power=0), j_rejects),
    Design(
        "J: the rival matters",
        partial(rivals, power=0, rival_effect=0.6),
        j_rejects,
        "power",
        unchecked=partial(j_rejects, method="residual"),
    ),
    Design("Sargan: spread 1 + abs(z)", partial(instrumented, floor=1, strength=100), OVERID),
    Design("Sargan: spread abs(z)", instrumented, OVERID),
    Design("Sargan: spread z squared", partial(instrumented, power=2, strength=100), OVERID),
    Design(
        "Sargan: 8 instruments, F near 5", partial(WEAK, count=8, strength=4), OVERID, "warning"
    ),
    Design(
        "Sargan: 8 instruments, F near 2", partial(WEAK, count=8, strength=1), OVERID, "warning"
    ),
    Design(
        "Sargan: 20 instruments, F near 2", partial(WEAK, count=20, strength=1), OVERID, "warning"
    ),
    sound("Sargan: normal errors, strong instruments", STRONG, OVERID),
    power("Sargan: an invalid instrument", partial(STRONG, invalid=0.25), be.overid_test),
    Design("Anderson-Rubin: spread abs(z)", partial(instrumented, strength=1), ANDERSON_RUBIN),
    Design("Granger: spread falls from 1.5 to 1", var(falling_shocks(1.5)), GRANGER),
    Design("Granger: spread falls from 3 to 1", var(falling_shocks(3)), GRANGER),
    Design("Granger: spread falls from 6 to 1, n=80", var(falling_shocks(6), nobs=80), GRANGER),
    Design("Granger: log volatility of spread 0.25", var(stochastic_volatility(0.25)), GRANGER),
    Design("Granger: log volatility of spread 0.5", var(stochastic_volatility(0.5)), GRANGER),
    Design("Granger: log volatility of spread 1", var(stochastic_volatility(1)), GRANGER),
    sound("Granger: normal shocks", var(normal_shocks), GRANGER),
    power("Granger: an effect of 0.15", var(normal_shocks, 0.15), be.granger_test, caused=0),
    Design(
        "impact response: GARCH(0.05, 0.9)",
        var(garch_shocks(0.05, 0.95)),
        impact_missed,
        "warning",
        fails=True,
    ),
    Design(
        "impact response: GARCH(0.15, 0.8)", var(garch_shocks(0.15, 0.95)), impact_missed, "warning"
    ),
    Design(
        "impact response: GARCH(0.3, 0.68)", var(garch_shocks(0.3, 0.98)), impact_missed, "warning"
    ),
    Design("impact response: normal shocks", var(normal_shocks), impact_missed, "sound"),
]
