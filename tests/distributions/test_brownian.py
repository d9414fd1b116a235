"""Limiting distributions that are functions of Brownian motion."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from bootstrap_econ.distributions.brownian import sup_wald_tail, unit_root_draws


@pytest.mark.parametrize(("q", "level"), [(1, 8.85), (3, 14.15), (10, 27.03)])
def test_the_limit_agrees_with_a_fine_simulation_of_brownian_bridges(q, level):
    rng, t = np.random.default_rng(0), np.arange(1, 401) / 400
    inside, peaks = (t >= 0.15) & (t <= 0.85), []
    for _ in range(20):
        walk = rng.standard_normal((400, q, 400)).cumsum(axis=2) / 20
        bridge = (walk - t * walk[:, :, -1:])[:, :, inside]
        spread = (t * (1 - t))[inside]
        # Siegmund's correction for the peaks that fall between the points of the grid.
        peaks.append((np.sqrt((bridge**2).sum(axis=1) / spread) + 0.5826 / 20 / spread**0.5).max(1))
    assert_allclose(
        sup_wald_tail(level, q, 0.15), (np.array(peaks) ** 2 > level).mean(), atol=0.007
    )


@pytest.mark.parametrize(("trends", "fuller"), [(0, -8.1), (1, -14.1), (2, -21.7)])
def test_the_coefficients_limit_has_fullers_five_percent_points(trends, fuller):
    assert_allclose(np.quantile(unit_root_draws(trends), 0.05), fuller, rtol=0.025)
