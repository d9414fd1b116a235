"""Checks that a fit is what it claims to be, and that its data can be bootstrapped."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from bootstrap_econ import arguments
from bootstrap_econ.errors import BootstrapError, UnsupportedModelError
from bootstrap_econ.estimators.linear.iv import TwoStage
from bootstrap_econ.estimators.linear.model import LeastSquares
from bootstrap_econ.numerics.arrays import Array, sumsq
from bootstrap_econ.numerics.span import factorize


def model_name(res: Any) -> str:
    """Return the package and class of the model that `res` is a usable fit of."""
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
    if hasattr(getattr(res.model, "data", None), "fitted"):
        raise UnsupportedModelError(
            "res holds a wrapper's own estimates, which cannot be wrapped with other options. "
            "Use that wrapper, or be.wrap(res)."
        )
    return f"{model.__module__.partition('.')[0]}.{model.__name__}"


def require_model(res: Any, wrapper: Any) -> None:
    """Refuse a fit that `wrapper` is not for."""
    name = model_name(res)
    if name not in wrapper._models:
        wanted = " or ".join(model.partition(".")[2] for model in wrapper._models)
        raise UnsupportedModelError(
            f"res is a fit of {name}, but {type(wrapper).__name__} takes {wanted}. "
            "be.wrap(res) picks the right wrapper, if there is one."
        )


def numbers(values: Any, name: str) -> Array:
    """Return an array of the fit's as finite floats."""
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise BootstrapError(f"The fit's {name} is not numeric. Convert it and refit.") from error
    flat = array.ravel(order="K")
    with np.errstate(all="ignore"):
        finite = np.isfinite(flat @ flat)
    if not finite:
        raise BootstrapError(
            f"The fit's {name} holds missing, infinite or enormous values. Drop those rows, as "
            "missing='drop' does for NaN, and refit."
        )
    return array


def arrays(model: Any) -> tuple[Array, Array]:
    """Return a statsmodels model's dependent variable and (n, k) regressors as finite floats."""
    return numbers(model.endog, "dependent variable"), numbers(model.exog, "exog")


def require_rows(nobs: int, columns: int) -> None:
    """Refuse a model with no degrees of freedom."""
    if nobs <= columns:
        raise BootstrapError(
            f"The fit has {nobs} rows for {columns} columns, so its residuals say nothing about "
            "the errors. It needs more rows than columns: drop regressors or add data."
        )


def require_variation(endog: Array, name: str) -> None:
    """Refuse a constant dependent variable."""
    if np.ptp(endog) == 0:
        raise BootstrapError(f"The dependent variable {name} is constant: nothing can be tested.")


def require_least_squares(model: LeastSquares | TwoStage, dependent: Sequence[str]) -> None:
    """Refuse a regression with no residual variation, or whose estimates are not its data's."""
    ssr, total = sumsq(model.resid)[0], sumsq(model.design.scale(model.endog))[0]
    for name, endog, left, whole in zip(dependent, model.endog[0], ssr, total, strict=True):
        require_variation(endog if model.design.weights is None else endog[model.design.live], name)
        if left <= 1e-26 * whole:
            raise BootstrapError(
                f"The model is a perfect fit of {name}, so there are no errors to bootstrap. "
                "Check whether a regressor repeats the dependent variable."
            )
    if (model.moved > 1e-4 * ssr + 1e-12 * total).any():
        raise BootstrapError(
            "The fit's parameters are not the estimates that its data give. Either the data were "
            "changed in place after the fit, or the columns differ so much in scale that "
            "statsmodels lost accuracy. Rescale any such column, and refit."
        )


def require_weights(weights: Any) -> None:
    """Refuse weights that are not usable."""
    if not (np.isfinite(weights) & (weights >= 0)).all():
        raise BootstrapError("weights must be finite and not negative. Correct or drop those rows.")


def require_independent(exog: Array, names: Sequence[str]) -> None:
    """Refuse collinear regressors."""
    unseen = factorize(exog)[1]
    if unseen.size:
        columns = ", ".join(names[place] for place in np.flatnonzero(unseen[:, 0]).tolist())
        raise BootstrapError(
            f"The regressors {arguments.shorten(columns, 200)} are zero or perfectly collinear, so "
            "their coefficients are not estimable. Drop one."
        )
