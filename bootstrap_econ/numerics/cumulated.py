"""Quadratic forms in the running sums of many series."""

from __future__ import annotations

import numpy as np

from bootstrap_econ.numerics.arrays import TILE, Array, swap, tiles

_BLOCK = 8


class CumulatedForms:
    """
    The squared lengths of ``roots[t]' s``, where s sums `columns` times a series to row first + t.

    `columns` is (q, n) and `roots` (dates, q, q). The dates come in blocks, and one small product
    takes the sum before a block and the block's own values to all of its forms.
    """

    def __init__(self, columns: Array, roots: Array, first: int) -> None:
        self.dates, q, _ = roots.shape
        blocks, spare = -(-self.dates // _BLOCK), -self.dates % _BLOCK
        self.before = columns[:, :first]
        within = np.pad(columns[:, first : first + self.dates], ((0, 0), (0, spare)))
        self.within = within.reshape(q, blocks, _BLOCK).swapaxes(0, 1).copy()
        roots = swap(np.pad(roots, ((0, spare), (0, 0), (0, 0)))).reshape(blocks, _BLOCK, q, q)
        own = roots @ self.within[:, None] * np.tri(_BLOCK)[:, None]
        self.matrices = np.concatenate([own, roots], axis=3).reshape(blocks, _BLOCK * q, -1)

    def __call__(self, series: Array) -> Array:
        """Return the (dates, B) forms of (B, n) series."""
        (blocks, q, _), first = self.within.shape, self.before.shape[1]
        result = np.empty((blocks * _BLOCK, len(series)))
        # Long series still go several at a time, or each would fetch all the matrices again.
        for run in tiles(len(series), min(len(result) * q, TILE // 16)):
            values = series[run].T
            rows = np.zeros((blocks, _BLOCK, values.shape[1]))
            rows.reshape(len(result), -1)[: self.dates] = values[first : first + self.dates]
            sums = np.concatenate([[self.before @ values[:first]], self.within[:-1] @ rows[:-1]])
            whitened = self.matrices @ np.concatenate([rows, sums.cumsum(axis=0)], axis=1)
            whitened = whitened.reshape(len(result), q, -1)
            np.einsum("tqb,tqb->tb", whitened, whitened, out=result[:, run])
        return result[: self.dates]
