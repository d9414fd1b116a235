"""Tell which library and model a fit comes from, and refuse one that cannot be bootstrapped."""

from __future__ import annotations

from typing import Any

from bootstrap_econ.errors import UnsupportedModelError
from bootstrap_econ.fits.fitted import Fitted


def model_name(res: Any) -> str:
    """Return "package.Class" for the model of `res`, refusing a fit that cannot be used."""
    kind = type(res).__name__
    if hasattr(res, "fit") and not hasattr(res, "params"):
        raise UnsupportedModelError(f"res is an unfitted {kind} model. Call its fit() first.")
    if not hasattr(res, "model") or not hasattr(getattr(res, "_results", res), "params"):
        raise UnsupportedModelError(
            f"res must be a fitted model, not a {kind}. Pass the result of a model's fit()."
        )
    model = type(res.model)
    if "Regularized" in kind or kind.startswith("L1") or getattr(res, "regularized", False):
        raise UnsupportedModelError(
            f"res is a regularized {model.__name__} fit, and the bootstrap would not repeat its "
            "penalty or selection. Use fit() instead of fit_regularized()."
        )
    if hasattr(res, "constraints"):
        raise UnsupportedModelError(
            "res comes from fit_constrained, whose constraints the bootstrap would not repeat. "
            "Use fit(), and give the constraints as the hypothesis."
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
    return f"{model.__module__.partition('.')[0]}.{model.__name__}"


def require_model(res: Any, wrapper: Any) -> None:
    """Refuse a fit of a model that `wrapper` does not accept."""
    name = model_name(res)
    if name not in wrapper._models:
        wanted = " or ".join(model.partition(".")[2] for model in wrapper._models)
        raise UnsupportedModelError(
            f"res is a fit of {name}, but {type(wrapper).__name__} takes {wanted}. "
            "be.wrap(res) picks the right wrapper, if there is one."
        )


def is_linearmodels(res: Any) -> bool:
    """Tell whether the fit comes from linearmodels."""
    return model_name(res).startswith("linearmodels.")


def is_gmm(res: Any) -> bool:
    """Tell whether `res` is a fit of statsmodels' GMM, or of a subclass with its estimator."""
    classes = type(res.model).__mro__
    base = next(
        (k for k in classes if k.__name__ == "GMM" and k.__module__.startswith("statsmodels")), None
    )
    methods = ("fit", "fititer", "calc_weightmatrix")
    return base is not None and all(
        getattr(classes[0], name) is getattr(base, name) for name in methods
    )
