"""Linear and quadratic forms in a word of sign bits, by table look-up."""

from __future__ import annotations

import numpy as np

from bootstrap_econ.numerics.arrays import Array

_PIECE_BITS = 6
#: Row b holds the signs that the bits of the byte b stand for, lowest first.
BYTE_SIGNS = 2.0 * np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], 1, bitorder="little") - 1
# A look-up takes about as long as this many multiplications inside a matrix product.
_LOOKUP_COST = 32


class SignForms:
    """
    The forms c'v and v'Av, for at most 64 signs v.

    The word is cut into pieces. The quadratic form is a sum over pairs of pieces, and a pair
    takes few enough values for a table of them to stay in the cache.
    """

    @staticmethod
    def beats_product(signs: int, columns: int) -> bool:
        """Tell whether look-up is faster than multiplying the signs by `columns` columns."""
        pieces = -(-signs // _PIECE_BITS)
        return (
            _PIECE_BITS < signs <= 64
            and _LOOKUP_COST * pieces * (pieces + 1) // 2 < signs * columns
        )

    def __init__(self, linear: Array, quadratic: Array) -> None:
        pieces, signs = -(-len(linear) // _PIECE_BITS), BYTE_SIGNS[: 1 << _PIECE_BITS, :_PIECE_BITS]
        padding = (0, pieces * _PIECE_BITS - len(linear))
        self.linear = np.pad(linear, padding).reshape(pieces, _PIECE_BITS) @ signs.T
        blocks = np.pad(quadratic + quadratic.T, padding).reshape(
            pieces, _PIECE_BITS, pieces, _PIECE_BITS
        )
        self.first, self.second = np.triu_indices(pieces, 1)
        self.pairs = signs @ blocks[self.first, :, self.second] @ signs.T
        # Each piece's own terms are shared among the pairs that it belongs to.
        diagonal = np.einsum("si,pipj,sj->ps", signs, blocks, signs) / (2 * (pieces - 1))
        self.pairs += diagonal[self.first, :, None] + diagonal[self.second, None, :]

    def __call__(self, words: Array) -> tuple[Array, Array]:
        """Evaluate both forms at (B,) words."""
        pieces = np.empty((len(self.linear), len(words)), dtype=np.uint16)
        for index, piece in enumerate(pieces):
            piece[:] = words >> np.uint64(_PIECE_BITS * index)
        pieces &= (1 << _PIECE_BITS) - 1
        high = pieces << _PIECE_BITS
        linear, quadratic = np.zeros((2, len(words)))
        for table, piece in zip(self.linear, pieces, strict=True):
            linear += table.take(piece, mode="wrap")
        for table, first, second in zip(self.pairs, self.first, self.second, strict=True):
            quadratic += table.take(high[first] + pieces[second], mode="wrap")
        return linear, quadratic
