"""Derivatives by dual numbers."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

from bootstrap_econ.numerics.duals import _RULES, Dual


@pytest.mark.parametrize("function", _RULES, ids=lambda function: function.__name__)
def test_derivative_rules(function):
    point = np.array([0.7, 1.3][: function.nin])
    slopes = function(*(Dual(value, {place: 1.0}) for place, value in enumerate(point))).slopes
    assert_allclose(
        list(slopes.values()), optimize.approx_fprime(point, lambda at: function(*at)), atol=1e-6
    )
