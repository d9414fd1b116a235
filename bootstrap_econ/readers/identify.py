"""Tell which library and model a fit comes from, and refuse one that cannot be bootstrapped."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from bootstrap_econ.errors import UnsupportedModelError
from bootstrap_econ.fits.equation import Equation
from bootstrap_econ.fits.fitted import Fitted
from bootstrap_econ.readers import linearmodels, pyfixest, transformed_panels, unsupported

_SIGNS_OF_A_FIT = ("params", "coef", "predict", "resid", "all_fitted_models")

#: The reader of each model of another library that is one equation. statsmodels' models are read
#: by their wrappers.
_READERS: dict[str, Callable[[Any], Equation]] = {
    "linearmodels.PanelOLS": linearmodels.read_panel,
    "linearmodels.PooledOLS": linearmodels.read_panel,
    "linearmodels.FirstDifferenceOLS": transformed_panels.read_first_differences,
    "linearmodels.BetweenOLS": transformed_panels.read_between,
    "linearmodels.RandomEffects": transformed_panels.read_random_effects,
    "linearmodels.AbsorbingLS": linearmodels.read_absorbing,
    "linearmodels.OLS": linearmodels.read_least_squares,
    "linearmodels.IV2SLS": linearmodels.read_iv,
    "linearmodels.IVLIML": linearmodels.read_iv,
    **dict.fromkeys((f"pyfixest.{name}" for name in pyfixest.LABELS), pyfixest.read_fixest),
}


def model_name(res: Any) -> str:
    """Return "package.Class" for the model of `res`, refusing a fit that cannot be used."""
    kind = type(res).__name__
    if _qualified(res).startswith("pyfixest."):
        # In pyfixest the model is the result.
        return f"pyfixest.{pyfixest.model_class(res)}"
    estimates = "alpha" if _qualified(res) == "statsmodels.VECMResults" else "params"
    if not _holds_model(res) or not hasattr(getattr(res, "_results", res), estimates):
        raise UnsupportedModelError(_why_unreadable(res))
    model = type(res.model)
    if "Regularized" in kind or kind.startswith("L1") or getattr(res, "regularized", False):
        raise UnsupportedModelError(
            f"res is a regularized {model.__name__} fit, and the bootstrap would not repeat its "
            "penalty or selection. Use fit() instead of fit_regularized()."
        )
    if hasattr(res, "constraints") and model.__name__ not in ("GLM", "Poisson", "Logit", "Probit"):
        raise UnsupportedModelError(
            "res comes from fit_constrained, whose constraints the bootstrap keeps only in a GLM, "
            "Poisson, Logit or Probit model. "
            "Build them into the model and use fit(): leave out a regressor whose coefficient is "
            "zero, put one whose coefficient is known in the offset, and add together those whose "
            "coefficients are equal. Then test the same hypothesis."
        )
    if getattr(res.model, "endog", True) is None:
        raise UnsupportedModelError(
            f"res is an {model.__name__} fit whose data were deleted by remove_data(), and the "
            "bootstrap needs them. Refit the model."
        )
    if isinstance(getattr(res.model, "fitted", None), Fitted):
        raise UnsupportedModelError(
            "res holds a wrapper's own estimates, which cannot be wrapped with other options. "
            "Use that wrapper, or be.wrap(res)."
        )
    name = _qualified(res.model)
    instrumental = name in ("linearmodels.IV2SLS", "linearmodels.IVLIML", "linearmodels._OLS")
    return "linearmodels.OLS" if instrumental and not res.model.endog.shape[1] else name


def _qualified(item: Any) -> str:
    return f"{type(item).__module__.partition('.')[0]}.{type(item).__name__}"


def _holds_model(res: Any) -> bool:
    """Tell whether `res` has a model, and not merely a column or a label called "model"."""
    return not isinstance(res, pd.DataFrame | pd.Series) and not isinstance(
        getattr(res, "model", None), str | None
    )


def _why_unreadable(res: Any) -> str:
    """Explain the refusal of an object that lacks the model or the estimates of a readable fit."""
    if isinstance(res, type):
        return f"res is the class {res.__name__}. Build the model, and pass what its fit() returns."
    kind, name = type(res).__name__, _qualified(res)
    if isinstance(res, pd.DataFrame | pd.Series | np.ndarray):
        return (
            f"res must be a fitted model, not a {kind}. Pass the result of a model's fit(), or "
            "use be.bootstrap for a statistic of plain data."
        )
    if _holds_model(res):
        return unsupported.refusal(_qualified(res.model))
    # scikit-learn's estimators keep their estimates, in attributes that end with an underscore.
    estimated = any(word[0] != "_" and word[-1] == "_" for word in getattr(res, "__dict__", ()))
    if hasattr(res, "fit") and not hasattr(res, "params") and not estimated:
        return f"res is an unfitted {kind} model. Call its fit() first."
    has_estimates = estimated or any(hasattr(res, word) for word in _SIGNS_OF_A_FIT)
    if unsupported.is_listed(name) or (has_estimates and not name.startswith("bootstrap_econ.")):
        return unsupported.refusal(name)
    return f"res must be a fitted model, not a {kind}. Pass the result of a model's fit()."


def require_model(res: Any, wrapper: Any) -> None:
    """Refuse a fit of a model that `wrapper` does not accept."""
    name = model_name(res)
    if name not in wrapper._models:
        if unsupported.is_listed(name):
            raise UnsupportedModelError(unsupported.refusal(name))
        wanted = " or ".join(dict.fromkeys(model.partition(".")[2] for model in wrapper._models))
        raise UnsupportedModelError(
            f"res is a fit of {name}, but {type(wrapper).__name__} takes {wanted}. "
            "be.wrap(res) picks the right wrapper, if there is one."
        )


def read_other_library(res: Any) -> Equation | None:
    """Read a fit of linearmodels or pyfixest, or return None for one of statsmodels."""
    reader = _READERS.get(model_name(res))
    return reader(res) if reader else None


def is_panel(res: Any) -> bool:
    """Tell whether the fit is one of linearmodels' on rows of entities and periods."""
    module = type(getattr(res, "model", None)).__module__
    return module.startswith("linearmodels.panel")


def is_gmm(res: Any) -> bool:
    """Tell whether `res` is a fit of statsmodels' GMM, or of a subclass with its estimator."""
    classes = type(getattr(res, "model", None)).__mro__
    base = next(
        (k for k in classes if k.__name__ == "GMM" and k.__module__.startswith("statsmodels")), None
    )
    methods = ("fit", "fititer", "calc_weightmatrix")
    return base is not None and all(
        getattr(classes[0], name) is getattr(base, name) for name in methods
    )
