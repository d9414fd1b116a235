"""Give statsmodels' fitted results their ``bootstrap_*`` methods."""

from statsmodels.base.model import Results
from statsmodels.base.wrapper import ResultsWrapper
from statsmodels.tsa.vector_ar.var_model import VARResults
from statsmodels.tsa.vector_ar.vecm import VECMResults

from bootstrap_econ.models.dispatch import (
    bootstrap_conf_int,
    bootstrap_fit,
    bootstrap_params,
    bootstrap_test,
)


def attach() -> None:
    """Add the methods. A model with no wrapper gets them too, so that it is refused by name."""
    # Wrapped results do not subclass bare ones, and those of a VAR or VECM have no base.
    for results in (ResultsWrapper, Results, VARResults, VECMResults):
        for method in (bootstrap_test, bootstrap_conf_int, bootstrap_fit, bootstrap_params):
            setattr(results, method.__name__, method)
