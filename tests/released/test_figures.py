"""
Seeded calls still give the figures of release 0.1.0.

``figures.json`` was written by ``record.py --figures`` with that release. A difference means that
users' seeded results have changed, so a correction must be listed in ``corrected.py`` and on the
manual's Upgrading page.
"""

import json
from pathlib import Path

import numpy as np
import pytest

from .calls import CALLS
from .corrected import CORRECTED
from .record import figures

RELEASED = json.loads(Path(__file__).with_name("figures.json").read_text())
SLOW = ("conf_int; ols; [x - 2*z, ratio]", "test; ordered", "size_study; arima")


def case(name):
    return pytest.param(name, marks=[pytest.mark.slow] * name.startswith(SLOW))


# Cautions may be added or reworded without changing a figure. The BIC's is statsmodels 0.14's own.
@pytest.mark.filterwarnings("ignore:The bic value is computed:FutureWarning")
@pytest.mark.filterwarnings("ignore::bootstrap_econ.BootstrapWarning")
@pytest.mark.parametrize("name", [case(name) for name in RELEASED if name not in CORRECTED])
def test_a_seeded_call_gives_the_released_figures(name):
    np.testing.assert_allclose(figures(CALLS[name]()), RELEASED[name], rtol=1e-6, atol=1e-8)


@pytest.mark.filterwarnings("ignore::bootstrap_econ.BootstrapWarning")
@pytest.mark.parametrize("name", [case(name) for name in CORRECTED])
def test_a_corrected_call_differs_and_says_why(name):
    result = CALLS[name]()
    now, then = np.array(figures(result)), np.array(RELEASED[name])
    assert now.shape != then.shape or not np.allclose(now, then, 1e-6, 1e-8, equal_nan=True)
    assert CORRECTED[name] in " ".join(getattr(result, "notes", ()))
