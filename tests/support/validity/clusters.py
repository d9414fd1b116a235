"""Designs with few, uneven, uninformative or serially correlated clusters."""

from functools import partial

import numpy as np
import statsmodels.api as sm

import bootstrap_econ as be
from tests.support.validity.runner import REPS, Design
from tests.support.validity.series import autoregression, with_constant


def sizes(total, count, spread):
    """Return MacKinnon and Webb's cluster sizes."""
    shares = np.exp(spread * np.arange(1, count + 1) / count)
    return np.maximum(2, np.round(total * shares / shares.sum())).astype(int)


def correlated(rng, groups, correlation):
    common = rng.normal(size=groups.max() + 1)[groups]
    return np.sqrt(correlation) * common + np.sqrt(1 - correlation) * rng.normal(size=len(groups))


def regression(y, groups, *regressors, absorb=None):
    return be.BootstrapOLS(sm.OLS(y, with_constant(*regressors)).fit(), absorb=absorb), groups


def dominant(rng, share, count=50, nobs=2000):
    counts = np.append(sizes(nobs * (1 - share), count - 1, 2), int(nobs * share))
    groups = np.arange(count).repeat(counts)
    x, z = correlated(rng, groups, 0.5), correlated(rng, groups, 0.5)
    return regression(correlated(rng, groups, 0.1), groups, x, z)


def dose(rng, count=20, power=1.0, slope=0.0):
    groups = np.arange(count).repeat(sizes(600, count, 2))
    x = rng.lognormal(size=count)[groups]
    y = slope * x + correlated(rng, groups, 0.2) * (1 + x) ** power
    return regression(y, groups, x, correlated(rng, groups, 0.5))


def differences(rng, treated, spread=1.0):
    errors = autoregression(rng.normal(size=(40, 10)), 0.5)
    errors[:treated] *= spread
    state, year = np.divmod(np.arange(400), 10)
    policy = 1.0 * (state < treated) * (year >= 5)
    years = (year == each for each in range(1, 10))
    return regression(errors.ravel(), state, policy, *years, absorb=state)


def two_way(rng, years, root):
    firm, year = np.divmod(np.arange(50 * years), years)

    def draw():
        shocks = np.sqrt(1 - root**2) * autoregression(rng.normal(size=years), root)
        return rng.normal(size=50)[firm] + shocks[year] + rng.normal(size=len(firm))

    return regression(draw(), np.column_stack([firm, year]), draw())


def singletons(rng, count, extra):
    groups = np.append(np.arange(count).repeat(10), count + np.arange(extra))
    y, x = rng.normal(size=(2, len(groups)))
    return regression(y, groups, x, absorb=groups)


def even(rng, count, slope=0.0):
    groups = np.arange(count).repeat(10)
    x = correlated(rng, groups, 0.5)
    return regression(slope * x + correlated(rng, groups, 0.3), groups, x)


def rejects(data, rng, **options):
    model, groups = data
    test = model.bootstrap_test("x1 = 0", cluster=groups, reps=REPS, rng=rng, **options)
    return test.pvalue < 0.05


def misses_one(data, rng):
    model, groups = data
    return 1 not in model.bootstrap_conf_int("x1", cluster=groups, reps=REPS, rng=rng)["x1"]


def warned(name, draw, check=rejects, **settings):
    return Design(name, partial(draw, **settings), check, "warning")


DESIGNS = [
    warned("One of 50 clusters holds 30% of the rows", dominant, share=0.3),
    warned("One of 50 clusters holds half of the rows", dominant, share=0.5),
    warned("One of 30 clusters holds 70% of the rows", dominant, share=0.7, count=30),
    warned("Lognormal dose in 40 clusters; errors grow with its root", dose, count=40, power=0.5),
    warned("Lognormal dose in 20 clusters; errors grow with it", dose),
    warned("Lognormal dose in 12 clusters; errors grow faster", dose, count=12, power=1.5),
    warned("Confidence set for a dose's effect of 1; 20 clusters", dose, misses_one, slope=1),
    warned("4 of 40 states treated; twice as noisy", differences, treated=4, spread=2),
    warned("3 of 40 states treated; 3 times as noisy", differences, treated=3, spread=3),
    warned("2 of 40 states treated; 5 times as noisy", differences, treated=2, spread=5),
    warned("Two-way clusters; 30 years with shocks of root 0.4", two_way, years=30, root=0.4),
    warned("Two-way clusters; 20 years with shocks of root 0.7", two_way, years=20, root=0.7),
    warned("Two-way clusters; 15 years with shocks of root 0.9", two_way, years=15, root=0.9),
    warned("8 clusters beside 5 absorbed singletons", singletons, count=8, extra=5),
    warned("4 clusters beside 20 absorbed singletons", singletons, count=4, extra=20),
    warned("3 clusters beside 100 absorbed singletons", singletons, count=3, extra=100),
    Design("12 even clusters", partial(even, count=12), rejects, "sound"),
    Design("50 even clusters", partial(even, count=50), rejects, "sound"),
    Design("5 of 40 states treated", partial(differences, treated=5), rejects, "sound"),
    Design(
        "Two-way clusters; 10 independent years",
        partial(two_way, years=10, root=0.0),
        rejects,
        "sound",
    ),
    Design(
        "20 even clusters; a slope of 0.3",
        partial(even, count=20, slope=0.3),
        rejects,
        "power",
        unchecked=partial(rejects, method="wild"),
    ),
]
