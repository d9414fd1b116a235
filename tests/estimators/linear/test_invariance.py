"""Results do not depend on units, labels or the order of the rows."""

import numpy as np
import statsmodels.formula.api as smf
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import bootstrap_econ as be
from tests.support.helpers import assert_same_test, clustered

seeds = st.integers(0, 1000)
scales = st.floats(-4, 4).map(lambda power: 10.0**power)
shifts = st.floats(-1000, 1000)
methods = st.sampled_from(["wild", "residual", "parametric", "pairs"])


@given(
    seeds,
    scales,
    scales,
    scales,
    shifts,
    methods,
    st.sampled_from([None, "g"]),
    st.sampled_from(["auto", "lm", "lr"]),
)
def test_units(seed, a, b, c, shift, method, cluster, statistic):
    data = clustered(80, 16, seed)
    changed = data.assign(y=a * (data.y + shift), x=b * data.x, z=data.z + shift, w=c * data.w)
    options = {
        "method": method,
        "cluster": cluster,
        "statistic": statistic,
        "reps": 39,
        "rng": seed,
    }
    tests = [
        be.BootstrapOLS.from_formula("y ~ x + z", frame, weights="w").bootstrap_test(
            {"x": value}, **options
        )
        for frame, value in ((data, 0.2), (changed, 0.2 * a / b))
    ]
    assert_same_test(*tests, rtol=1e-6)


@given(seeds, st.permutations(range(16)), st.permutations(["x", "z", "w"]), methods)
def test_labels_and_column_order(seed, labels, columns, method):
    data = clustered(80, 16, seed, equal=False)
    options = {"method": method, "reps": 39, "rng": seed}
    one = (
        smf.ols("y ~ x + z + w", data).fit().bootstrap_test("x = 0, z = w", cluster="g", **options)
    )
    other = smf.ols(f"y ~ {' + '.join(columns)}", data).fit()
    relabelled = np.array(labels)[data.g].astype(str)
    assert_same_test(one, other.bootstrap_test("2*w = 2*z + x, x", cluster=relabelled, **options))


@given(
    seeds,
    st.permutations(range(40)),
    st.sampled_from(["none", "hc2", "jackknife"]),
    st.sampled_from(["cluster", "CR3"]),
)
def test_row_order(seed, order, transform, cov):
    data = clustered(40, 7, seed, equal=False)
    options = {"method": be.Wild("rademacher", transform), "cluster": "g", "cov_type": cov}
    one, other = (
        smf.ols("y ~ x + z", frame).fit().bootstrap_test("x", **options)
        for frame in (data, data.iloc[order])
    )
    assert one.pvalues.equals(other.pvalues)
    assert_allclose(np.sort(one.boot_statistics), np.sort(other.boot_statistics), atol=1e-9)
