"""Evaluate and differentiate a function of parameters for a batch, by the fastest safe route."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from typing import Any

import numpy as np

from bootstrap_econ.errors import ignoring
from bootstrap_econ.numerics.arrays import Array, member
from bootstrap_econ.numerics.duals import Dual

# Takes a sequence of parameters and one of data columns, and returns a sequence of outputs.
Function = Callable[[Any, Any], Any]

_STEP = 6e-6


class Smooth:
    """
    A differentiable function that returns `count` outputs for each of `length` rows.

    `single` evaluates one data set. `batched`, if there is one, may also broadcast over parameters
    of shape (b, 1) and columns of shape (1 or b, n), and may even support automatic
    differentiation. It is used as far as it agrees with `single` near `start`; central differences
    make up the rest.
    """

    def __init__(
        self, single: Function, batched: Function | None, start: Array, columns: Array
    ) -> None:
        self.single = single
        self.batched = batched
        self.count, self.length = np.shape(single(start, columns[0]))
        self.route = "loop"
        self.rescale(start, columns)
        shifts = np.random.default_rng(0).standard_normal((3, len(start)))
        probes = start + 1e3 * self.steps * shifts
        reference = self.slopes(probes, columns)
        for route in ("duals", "batch") if batched is not None else ():
            self.route = route
            with contextlib.suppress(Exception), ignoring():
                if all(map(_agree, self.slopes(probes, columns), reference, (1e-11, 1e-4))):
                    return
        self.route = "loop"

    def rescale(self, params: Array, columns: Array) -> None:
        """Choose difference steps that each change the outputs by a small fraction."""
        self.steps = default = _STEP * np.where(params == 0, 1.0, np.abs(params))
        # A larger step than the parameter's own size allows might leave the domain.
        max_steps = np.where(params == 0, np.inf, 30 * default)
        for _ in range(8):
            with np.errstate(all="ignore"):
                values, slopes = self.slopes(params[None], columns)
                size = np.abs(values[0]).mean(axis=1).clip(1e-300)
                sensitivity = (np.abs(slopes[0]).mean(axis=2) / size).max(axis=1)
                # A step that overflows, or is lost in rounding, says only which way to go.
                wanted = np.fmax(
                    np.where(sensitivity == 0, 1e4 * self.steps, _STEP / sensitivity),
                    self.steps / 1e4,
                )
            min_steps, previous = np.minimum(1e-3 * wanted, _STEP), self.steps
            self.steps = np.maximum(np.minimum(wanted, max_steps), min_steps)
            if np.allclose(self.steps, previous, 0.1, 0):
                break
        self.steps = np.where(np.isfinite(sensitivity) & (sensitivity > 0), self.steps, default)

    def __getstate__(self) -> dict[str, Any]:
        # Closures can then travel to workers.
        from joblib import wrap_non_picklable_objects as portable

        functions = {name: vars(self)[name] for name in ("single", "batched") if vars(self)[name]}
        return vars(self) | {name: portable(f, keep_wrapper=False) for name, f in functions.items()}

    def values(self, params: Array, columns: Array) -> Array:
        """Return the (b, count, n) outputs, NaN where the function raises."""
        length = columns.shape[2]
        result = np.full((max(len(params), len(columns)), self.count, length), np.nan)
        with np.errstate(all="ignore"):
            if self.route != "loop" and self.batched is not None:
                outputs = self.batched(params.T[:, :, None], columns.swapaxes(0, 1))
                for position, output in zip(range(self.count), outputs, strict=True):
                    result[:, position] = output
                return result
            for index, row in enumerate(result):
                with contextlib.suppress(Exception):
                    row[:] = self.single(member(params, index), member(columns, index))
        return result

    def slopes(self, params: Array, columns: Array) -> tuple[Array, Array]:
        """Return the outputs, and their (b, p, count, n) derivatives."""
        shape = max(len(params), len(columns)), params.shape[1], self.count, columns.shape[2]
        slopes = np.empty(shape)
        if self.route != "duals" or self.batched is None:
            for index, step in enumerate(np.diag(self.steps)):
                above, below = (self.values(params + side * step, columns) for side in (1, -1))
                with np.errstate(all="ignore"):
                    slopes[:, index] = (above - below) / (2 * step[index])
            return self.values(params, columns), slopes
        values = np.empty(slopes[:, 0].shape)
        duals = [Dual(column[:, None], {index: 1.0}) for index, column in enumerate(params.T)]
        with np.errstate(all="ignore"):
            outputs = self.batched(duals, columns.swapaxes(0, 1))
        for row, output in zip(range(self.count), outputs, strict=True):
            dual = output if isinstance(output, Dual) else Dual(output, {})
            values[:, row] = dual.value
            for index in range(params.shape[1]):
                slopes[:, index, row] = dual.slopes.get(index, 0.0)
        return values, slopes


def _agree(one: Array, other: Array, tolerance: float) -> bool:
    size = np.abs(other).max(axis=(0, -1), keepdims=True)
    return bool((np.abs(one - other) <= tolerance * size).all())
