"""Clusters that are few, unbalanced or taken from the fit, in every model."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import bootstrap_econ as be
from tests.support import families
from tests.support.every_model import DATA, SERIES, each_clustered, fit, models, run, term
from tests.support.helpers import DOUBTS, FAILURES, assert_same_test, notes


@models(*SERIES)
def test_a_clustered_fit_is_clustered(name):
    model = fit(name, cov_type="cluster", cov_kwds={"groups": DATA.g})
    test = model.bootstrap_test(term(name), statistic="t", reps=19, rng=1)
    # A GMM fit's covariance is also its weights, and so decides its estimates.
    if name != "GMM":
        assert_same_test(test, run(name, statistic="t", cluster="g"), 1e-5)
    place = model.params.index.get_loc(term(name))
    assert_allclose(test.statistic, np.ravel(model.results.tvalues)[place], rtol=1e-3)


@each_clustered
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


@models("ARIMA", "Refit")
def test_two_way_clusters_on_a_small_grid(name):
    rows = np.arange(200)
    try:
        test = run(name, cluster=[rows // 50, rows % 4], reps=99)
    except be.BootstrapError as error:
        test = str(error)
    if isinstance(test, str):
        assert "two-way variance is negative" in test
    else:
        assert np.isfinite([test.statistic, *test.boot_statistics]).all()


@models("ARIMA", "Refit", "MaxScore")
@pytest.mark.slow
def test_a_set_from_five_clusters(name):
    model = fit(name)
    sets = model.bootstrap_conf_int(term(name), cluster=np.arange(200) // 40, reps=39, rng=1)
    assert model.params[term(name)] in sets[term(name)]


@families.each_case
def test_the_results_of_a_clustered_fit_are_clustered(case):
    model = families.fit(case, cov_type="cluster", cov_kwds={"groups": "g"})
    test = model.results.bootstrap_test(families.CASES[case][4], reps=199, rng=1)
    assert_same_test(test, families.run(case, cluster="g"))


@FAILURES
@families.each_static
@pytest.mark.parametrize("count", [2, 4, 13, 14])
@DOUBTS
def test_few_clusters_cannot_resolve_a_pvalue(case, count):
    test = families.run(case, cluster=np.arange(200) % count, reps=9999)
    assert np.isfinite(test.boot_statistics).all()
    assert ("cannot resolve" in notes(test)) == (count < 14)
