"""Checks that the data of a fit can be bootstrapped."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from bootstrap_econ import arguments
from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.numerics.span import factorize


def numbers(values: Any, name: str) -> Array:
    """Return one of the fit's arrays as floats, refusing values that are not finite."""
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


def require_weights(weights: Any) -> None:
    """Refuse weights that are negative or not finite."""
    if not (np.isfinite(weights) & (weights >= 0)).all():
        raise BootstrapError("weights must be finite and not negative. Correct or drop those rows.")


def require_independent(exog: Array, names: Sequence[str]) -> None:
    """Refuse collinear regressors."""
    null_space = factorize(exog)[1]
    if null_space.size:
        columns = ", ".join(names[place] for place in np.flatnonzero(null_space[:, 0]).tolist())
        raise BootstrapError(
            f"The regressors {arguments.shorten(columns, 200)} are zero or perfectly collinear, so "
            "their coefficients are not estimable. Drop one."
        )
