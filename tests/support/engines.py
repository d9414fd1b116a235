"""Run a test under each of statsmodels' formula engines."""

import contextlib

import pytest
import statsmodels.formula

OPTIONS = getattr(statsmodels.formula, "options", None)


@contextlib.contextmanager
def using(name):
    if OPTIONS is None:
        if name == "formulaic":
            pytest.skip("statsmodels 0.14 has only patsy")
        yield name
        return
    before, OPTIONS.formula_engine = OPTIONS.formula_engine, name
    try:
        yield name
    finally:
        OPTIONS.formula_engine = before


@pytest.fixture(params=["patsy", "formulaic"])
def engine(request):
    with using(request.param) as name:
        yield name
