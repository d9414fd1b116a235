"""Run a test under each of statsmodels' formula engines."""

import pytest
import statsmodels.formula


@pytest.fixture(params=["patsy", "formulaic"])
def engine(request):
    options = getattr(statsmodels.formula, "options", None)
    if options is None:
        if request.param == "formulaic":
            pytest.skip("statsmodels 0.14 has only patsy")
        yield request.param
        return
    before, options.formula_engine = options.formula_engine, request.param
    yield request.param
    options.formula_engine = before
