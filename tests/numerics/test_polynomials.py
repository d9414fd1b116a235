"""The roots of polynomials."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from bootstrap_econ.numerics.polynomials import quartic_roots


@given(st.lists(st.floats(-50, 50), min_size=4, max_size=4), st.integers(-12, 0))
def test_quartic_roots(roots, power):
    roots = np.sort(roots) + np.arange(4)
    found = quartic_roots(10.0**power * np.poly(roots)[::-1, None])[:, 0]
    assert_allclose(np.sort(found), roots, atol=1e-6)
    pair = quartic_roots(np.polymul(np.poly(roots[:2]), [10.0**power, 0, 1])[::-1, None])[:, 0]
    assert_allclose(np.sort(pair), [*roots[:2], np.nan, np.nan], atol=1e-7)
