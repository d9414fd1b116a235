"""The place of each row in the history of its unit, and autoregressions along those histories."""

from __future__ import annotations

import numpy as np

from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.numerics.recursion import Recursion

# Histories up to this long are filtered by one matrix product.
_SHORT = 64


class Timeline:
    """
    A cell for each period of each unit, whether or not a row was observed in it.

    Units of similar length share a rectangular block of cells, so padding at most doubles them.

    Parameters
    ----------
    units : ndarray of int (n,)
        Codes from zero, with none left out.
    steps : ndarray of int (n,)
        The periods since the unit's first row.
    """

    def __init__(self, units: Array, steps: Array) -> None:
        self.units = units
        self.steps = steps
        lengths = np.zeros(units.max() + 1, dtype=np.intp)
        np.maximum.at(lengths, units, steps + 1)
        self.count = len(lengths)
        classes, starts = np.ceil(np.log2(lengths)), np.empty_like(lengths)
        self.blocks: list[tuple[slice, int]] = []
        self.size = 0
        for value in np.unique(classes):
            members = np.flatnonzero(classes == value)
            length = int(lengths[members].max())
            starts[members] = self.size + length * np.arange(len(members))
            self.blocks.append((slice(self.size, self.size + length * len(members)), length))
            self.size += length * len(members)
        self.cells = starts[units] + steps
        #: Whether the rows are the cells, in order.
        self.regular = np.array_equal(self.cells, np.arange(self.size))

    def spread(self, values: Array) -> Array:
        """Put (B, n) values in their cells, and zeros in the others."""
        if self.regular:
            return values
        path = np.zeros((len(values), self.size))
        path[:, self.cells] = values
        return path

    def read(self, path: Array, lag: int = 0) -> Array:
        """Return each row's value of a path `lag` periods earlier, zero before its unit began."""
        if not lag:
            return path if self.regular else np.take(path, self.cells, axis=1)
        if not self.regular:
            return np.take(path, self.cells - lag, axis=1, mode="clip") * (self.steps >= lag)
        values = np.zeros(path.shape)
        np.multiply(path[:, :-lag], self.steps[lag:] >= lag, out=values[:, lag:])
        return values

    def respond(self, coefficients: Array, drive: Array) -> Array:
        """
        Return the path z_t = sum_j a_j z_(t-j) + drive_t of each unit, from a start at zero.

        The coefficients are (1 or B, p), shortest lag first, and the drive is (B, n).
        """
        cells, (models, order) = self.spread(drive), coefficients.shape
        size, path = len(cells), np.empty(cells.shape)
        for block, length in self.blocks:
            inputs = cells[:, block].reshape(size, -1, length)
            if length <= _SHORT:
                outputs = inputs @ _responses(coefficients, length)
            else:
                each = coefficients if models == 1 else coefficients.repeat(inputs.shape[1], 0)
                recursion = Recursion(each[:, None, ::-1, None])
                start = np.zeros((1, 1, order))
                outputs = recursion(start, inputs.reshape(-1, 1, length))[:, 0, order:]
            path[:, block] = outputs.reshape(size, -1)
        return path


def _responses(coefficients: Array, length: int) -> Array:
    """Return the (B, s, t) responses in period t to a unit input in period s."""
    order = min(coefficients.shape[1], length)
    impulse, weights = np.zeros((len(coefficients), 2 * length)), coefficients[:, order - 1 :: -1]
    impulse[:, length] = 1.0
    for at in range(length + 1, 2 * length):
        impulse[:, at] = np.einsum("bj,bj->b", weights, impulse[:, at - order : at])
    periods = np.arange(length)
    return np.take(impulse, length + periods - periods[:, None], axis=1)
