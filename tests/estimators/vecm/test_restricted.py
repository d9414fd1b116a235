"""Restricted maximum likelihood against R's urca, closed forms and a general optimiser."""

import numpy as np
import pytest
from scipy import linalg, optimize
from statsmodels.tsa.vector_ar.vecm import VECM

import bootstrap_econ as be
from tests.support.cointegrated import pair, triple
from tests.support.helpers import dataset, reference

pytestmark = pytest.mark.filterwarnings("ignore::bootstrap_econ.BootstrapWarning")


@pytest.mark.parametrize(
    ("name", "rank", "null"),
    [
        ("alpha", 1, "unemp:ec1 = 0"),
        ("first_alpha", 1, "infl:ec1 = 0"),
        ("beta", 1, "ec1:tbilrate = -1"),
        ("both", 1, "unemp:ec1 = 0, ec1:tbilrate = -1"),
        ("alpha_of_two", 2, "unemp:ec1 = 0, unemp:ec2 = 0"),
        ("beta_of_two", 2, "ec1:const = 0, ec2:const = 0"),
    ],
)
def test_likelihood_ratios_equal_urcas(name, rank, null):
    data = dataset("macrodata")[["infl", "tbilrate", "unemp"]]
    res, theirs = VECM(data, deterministic="ci", coint_rank=rank).fit(), reference("vecm")[name]
    test = res.bootstrap_test(null, statistic="lr", reps=3, rng=1)
    assert test.statistic == pytest.approx(theirs["lr"], rel=1e-7)
    if rank == 1:
        assert test.dgp.params.iloc[-3:].tolist() == pytest.approx(theirs["beta"][1:], rel=1e-4)


def partial_eigenvalue(changes, levels, given):
    left, right = (x - given @ np.linalg.lstsq(given, x, rcond=None)[0] for x in (changes, levels))
    return np.cos(linalg.subspace_angles(left, right).min()) ** 2


@pytest.mark.parametrize("which", [0, 1])
def test_the_search_finds_the_global_maximum_when_cointegration_is_weak(which):
    res = VECM(pair(np.random.default_rng(0), 40, 0.05), deterministic="ci").fit()
    test = res.bootstrap_test(f"{'yx'[which]}:ec1 = 0", statistic="lr", reps=99, rng=1)
    expected = []
    for sample in test.dgp.sample(99, rng=1):
        changes = np.diff(sample.endog, axis=0)
        now, before, levels = changes[1:], changes[:-1], np.c_[sample.endog[1:-1], np.ones(38)]
        null = partial_eigenvalue(now[:, [1 - which]], levels, np.c_[before, now[:, which]])
        expected.append(38 * np.log((1 - null) / (1 - partial_eigenvalue(now, levels, before))))
    assert test.boot_statistics == pytest.approx(expected, abs=1e-6)


def test_a_restriction_that_ties_alpha_beta_and_gamma():
    data = pair(np.random.default_rng(1), 60, 0.4)
    res, changes = VECM(data).fit(), np.diff(data, axis=0)

    def complete(free):
        return np.array([*free[:2], 0.1, *free[2:], free[0] - 0.6])

    def deviance(free):
        params = complete(free)
        regressors = np.c_[data.to_numpy()[1:-1] @ [1, params[6]], changes[:-1]]
        resid = changes[1:] - regressors @ params[:6].reshape(2, 3).T
        return 58 * np.linalg.slogdet(resid.T @ resid / 58)[1]

    best = optimize.minimize(deviance, [-0.4, 0.3, 0, 0, 0.3])
    test = res.bootstrap_test("y:ec1 - ec1:x = 0.6, y:L1.x = 0.1", statistic="lr", reps=3, rng=1)
    assert test.dgp.params.to_numpy() == pytest.approx(complete(best.x), abs=1e-5)
    assert test.statistic == pytest.approx(best.fun - 58 * np.linalg.slogdet(res.sigma_u)[1])


@pytest.mark.parametrize(
    ("rank", "caused", "causing"), [(1, 0, 1), (1, 2, 0), (2, 1, 0), (2, 0, 2)]
)
def test_the_dgp_without_causality_has_the_highest_likelihood_of_its_rank(rank, caused, causing):
    data = triple(50).to_numpy()
    res, changes = VECM(data, k_ar_diff=0, coint_rank=rank).fit(), np.diff(data, axis=0)[1:]
    params = be.granger_test(res, caused, causing, reps=3, rng=1).dgp.params
    first, second = np.hsplit(params.to_numpy().reshape(3, 6), 2)
    assert first[caused, causing] == 0
    assert not second.any()
    assert np.linalg.matrix_rank(first - np.eye(3), 1e-8) == rank

    def deviance(impact):
        resid = changes - data[1:-1] @ impact.T
        return np.linalg.slogdet(resid.T @ resid)[1]

    def impact(free):
        return free[: 3 * rank].reshape(3, rank) @ free[3 * rank :].reshape(rank, 3)

    null = {"type": "eq", "fun": lambda free: impact(free)[caused, causing]}
    found = [
        optimize.minimize(lambda free: deviance(impact(free)), start, constraints=null, tol=1e-10)
        for start in np.random.default_rng(0).normal(size=(4, 6 * rank))
    ]
    best = min(each.fun for each in found if each.success)
    assert deviance(first - np.eye(3)) == pytest.approx(best, abs=1e-6)
