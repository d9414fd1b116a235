"""Kernel estimates of a density and of a regression."""

import pickle

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import bootstrap_econ as be
from bootstrap_econ.engine.run import chunks
from bootstrap_econ.schemes.rows import UnitSampler
from tests.support.cases import table
from tests.support.helpers import notes


def kernel_terms(x, y, at, h=0.9):
    """Return the estimate and its standard error, by Horowitz's section 4.2."""
    weights = 0.75 * np.clip(1 - ((x - at) / h) ** 2, 0, None)
    if y is None:
        estimate = weights.mean() / h
        return estimate, np.sqrt((weights**2).sum() / (len(x) * h) ** 2 - estimate**2 / len(x))
    estimate = np.average(y, weights=weights)
    return estimate, np.linalg.norm((y - estimate) * weights) / weights.sum()


@pytest.mark.parametrize("regression", [False, True])
def test_kernel_statistics_equal_refits(regression):
    data, at, options = table(), [-1.0, 0.5], {"bandwidth": 0.9, "reps": 19, "rng": 1}
    x, y = data.z.to_numpy(), data.curve.to_numpy() if regression else None
    curve = (
        be.kernel_regression(y, x, at, **options)
        if regression
        else be.kernel_density(x, at, **options)
    )
    observed = np.array([kernel_terms(x, y, point) for point in at])
    assert_allclose(np.column_stack([curve.params, curve.bse]), observed)
    for rows, ratios in zip(
        next(chunks(UnitSampler(120), 1, 0, 19)), curve.boot_statistics, strict=True
    ):
        drawn = np.array(
            [kernel_terms(x[rows], None if y is None else y[rows], point) for point in at]
        )
        assert_allclose(ratios, (drawn[:, 0] - observed[:, 0]) / drawn[:, 1])


def test_kernel_estimates_equal_statsmodels():
    data = table()
    density = sm.nonparametric.KDEUnivariate(data.z.to_numpy())
    density.fit(kernel="epa", bw=0.9, fft=False)
    assert_allclose(
        be.kernel_density(data.z, 0.3, bandwidth=0.9, reps=9).params, density.evaluate(0.3)
    )
    weighted = sm.nonparametric.KDEUnivariate(data.z.to_numpy())
    weighted.fit(kernel="epa", bw=0.9, fft=False, weights=data.w.to_numpy(copy=True))
    smooth = weighted.evaluate(0.3) * data.w.mean() / density.evaluate(0.3)
    assert_allclose(
        be.kernel_regression(data.w[::-1], data.z, 0.3, bandwidth=0.9, reps=9).params, smooth
    )


def test_a_curves_intervals_invert_its_tests():
    curve = be.kernel_regression(table().curve, table().z, reps=999, rng=1)
    for uniform, column in ((False, "pvalue"), (True, "adjusted_pvalue")):
        upper = curve.conf_int(uniform=uniform).upper
        assert (curve.test(upper - 1e-6)[column] >= 0.05).all()
        assert (curve.test(upper + 1e-6)[column] < 0.05).all()
    assert curve.test(lambda z: 1 + np.exp(0.4 * z)).adjusted_pvalue.min() > 0.05
    assert pickle.loads(pickle.dumps(curve)).to_frame().equals(curve.to_frame())
    assert len(curve.plot().collections) == 2
    assert "Epanechnikov" in curve.summary().as_html()


def test_clusters_of_copies_count_once():
    data, options = table(), {"points": [0.0, 1.0], "bandwidth": 1, "reps": 99, "rng": 1}
    thrice = data.loc[data.index.repeat(3)]
    clustered = be.kernel_density(thrice.z.to_numpy(), cluster=thrice.index, **options)
    assert_allclose(clustered.to_frame(), be.kernel_density(data.z, **options).to_frame())


def test_points_at_the_edge_of_the_data_are_noted_or_left_out():
    x = np.random.default_rng(0).uniform(size=400)
    asked = be.kernel_density(x, [0.01, 0.5], reps=999, rng=1)
    assert list(asked.test(1).pvalue < 0.05) == [True, False]
    assert "1 of the points lie within the bandwidth of the least" in notes(asked)
    usual = be.kernel_density(x, reps=99, rng=1)
    assert usual.params.index[0] > usual.bandwidth
    assert not usual.notes


def test_kernel_refusals():
    z = table().z
    assert "unreliable" in notes(be.kernel_density(z, z.nlargest(2).mean(), bandwidth=0.8, reps=99))
    for call, message in [
        (lambda: be.kernel_density(z, 99), "too few different data"),
        (lambda: be.kernel_density(z.mask(z > 2)), "missing"),
        (lambda: be.kernel_density(z.clip(lower=2)), "Give a bandwidth"),
        (lambda: be.kernel_regression(z.to_numpy()[1:], z), "y has 119 values"),
        (lambda: be.kernel_density(z, [0, 1], reps=9).test([1, 2, 3]), "one for each"),
    ]:
        with pytest.raises(be.BootstrapError, match=message):
            call()
