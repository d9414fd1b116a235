"""Linear and quadratic forms in a word of sign bits, by table look-up."""

from __future__ import annotations

import numpy as np

from bootstrap_econ.numerics.arrays import Array

_BITS = 6
#: Row b holds the signs that the bits of the byte b stand for, lowest first.
BYTE_SIGNS = 2.0 * np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], 1, bitorder="little") - 1
# A look-up takes about as long as this many multiplications inside a matrix product.
_LOOKUP = 32


class SignForms:
    """
    The forms c'v and v'Av, for at most 64 signs v.

    The word is cut into pieces. The quadratic form is a sum over pairs of pieces, and a pair
    takes few enough values for a table of them to stay in the cache.
    """

    @staticmethod
    def beats_product(signs: int, columns: int) -> bool:
        """Tell whether this is faster than multiplying the signs by so many columns."""
        pieces = -(-signs // _BITS)
        return _BITS < signs <= 64 and _LOOKUP * pieces * (pieces + 1) // 2 < signs * columns

    def __init__(self, linear: Array, quadratic: Array) -> None:
        pieces, signs = -(-len(linear) // _BITS), BYTE_SIGNS[: 1 << _BITS, :_BITS]
        padding = (0, pieces * _BITS - len(linear))
        self.linear = np.pad(linear, padding).reshape(pieces, _BITS) @ signs.T
        blocks = np.pad(quadratic + quadratic.T, padding).reshape(pieces, _BITS, pieces, _BITS)
        self.first, self.second = np.triu_indices(pieces, 1)
        self.pairs = signs @ blocks[self.first, :, self.second] @ signs.T
        # Each piece's own terms are shared among the pairs that it belongs to.
        own = np.einsum("si,pipj,sj->ps", signs, blocks, signs) / (2 * (pieces - 1))
        self.pairs += own[self.first, :, None] + own[self.second, None, :]

    def __call__(self, words: Array) -> tuple[Array, Array]:
        """Evaluate both forms at (B,) words."""
        pieces = np.empty((len(self.linear), len(words)), dtype=np.uint16)
        for place, piece in enumerate(pieces):
            piece[:] = words >> np.uint64(_BITS * place)
        pieces &= (1 << _BITS) - 1
        high = pieces << _BITS
        linear, quadratic = np.zeros((2, len(words)))
        for table, piece in zip(self.linear, pieces, strict=True):
            linear += table.take(piece, mode="wrap")
        for table, first, second in zip(self.pairs, self.first, self.second, strict=True):
            quadratic += table.take(high[first] + pieces[second], mode="wrap")
        return linear, quadratic
