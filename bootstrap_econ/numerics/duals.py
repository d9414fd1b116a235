"""Exact derivatives of NumPy expressions, by forward-mode automatic differentiation."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from scipy import special


def _log(x: Any) -> Any:
    """Return log x for the derivative of x**y in y, or zero at x = 0, where x**y is constant."""
    return np.log(np.where(x == 0, 1.0, x))


# For each argument, the derivative as a function of the result and the arguments.
_RULES: dict[Any, tuple[Callable[..., Any], ...]] = {
    np.add: (lambda r, x, y: 1.0, lambda r, x, y: 1.0),
    np.subtract: (lambda r, x, y: 1.0, lambda r, x, y: -1.0),
    np.multiply: (lambda r, x, y: y, lambda r, x, y: x),
    np.true_divide: (lambda r, x, y: 1 / y, lambda r, x, y: -r / y),
    np.power: (lambda r, x, y: y * x ** (y - 1.0), lambda r, x, y: r * _log(x)),
    np.maximum: (lambda r, x, y: 1.0 * (x >= y), lambda r, x, y: 1.0 * (x < y)),
    np.minimum: (lambda r, x, y: 1.0 * (x <= y), lambda r, x, y: 1.0 * (x > y)),
    np.negative: (lambda r, x: -1.0,),
    np.positive: (lambda r, x: 1.0,),
    np.absolute: (lambda r, x: np.sign(x),),
    np.square: (lambda r, x: 2 * x,),
    np.sqrt: (lambda r, x: 0.5 / r,),
    np.exp: (lambda r, x: r,),
    np.expm1: (lambda r, x: r + 1,),
    np.log: (lambda r, x: 1 / x,),
    np.log1p: (lambda r, x: 1 / (1 + x),),
    np.sin: (lambda r, x: np.cos(x),),
    np.cos: (lambda r, x: -np.sin(x),),
    np.tanh: (lambda r, x: 1 - r * r,),
    np.arctan: (lambda r, x: 1 / (1 + x * x),),
    special.expit: (lambda r, x: r * (1 - r),),
    special.ndtr: (lambda r, x: np.exp(-x * x / 2) / np.sqrt(2 * np.pi),),
}


class Dual(NDArrayOperatorsMixin):
    """
    An array with its derivatives, kept only for the parameters that it depends on.

    An operation that has no rule raises TypeError.
    """

    def __init__(self, value: Any, slopes: dict[int, Any]) -> None:
        self.value = value
        self.slopes = slopes

    def __array__(self, *_: Any, **__: Any) -> Any:
        raise TypeError("a value with derivatives cannot become a plain array")

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        if method != "__call__" or options or ufunc not in _RULES:
            return NotImplemented
        values = [item.value if isinstance(item, Dual) else item for item in inputs]
        result = ufunc(*values)
        slopes: dict[int, Any] = {}
        for item, rule in zip(inputs, _RULES[ufunc], strict=True):
            if isinstance(item, Dual):
                factor = rule(result, *values)
                for index, slope in item.slopes.items():
                    term = (
                        slope if _is_one(factor) else factor if _is_one(slope) else slope * factor
                    )
                    slopes[index] = slopes[index] + term if index in slopes else term
        return Dual(result, slopes)


def _is_one(value: Any) -> bool:
    return isinstance(value, float) and value == 1.0
