"""The options of the schemes."""

import pytest
from scipy import stats

import bootstrap_econ as be


def test_bad_scheme_options():
    for scheme, name, value in [
        (be.Wild, "weights", "coin"),
        (be.Wild, "transform", "hc9"),
        (be.Residual, "rescale", True),
        (be.Residual, "unrestricted_residuals", "yes"),
        (be.Pairs, "nested", "g"),
        (be.Parametric, "dist", stats.cauchy()),
        (be.Parametric, "dist", stats.t),
        (be.Parametric, "dist", "t"),
    ]:
        with pytest.raises(be.BootstrapError, match=f"^{name}"):
            scheme(**{name: value})
