"""What the information matrix test needs of a model whose rows depend on a few indices."""

from __future__ import annotations

from dataclasses import dataclass

from bootstrap_econ.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class Derivatives:
    """
    Derivatives of each row's log-likelihood in the index X b and, if there is one, in the scale.

    Every array broadcasts to (B, n).

    Attributes
    ----------
    basis : ndarray (1 or B, r, n)
        Spans the regressors.
    scores : list
        One for each index.
    hessian : list of lists
        The derivatives of each score.
    indicators : list
        Second derivative plus product of scores, for the pairs of indices (X b, X b), then
        (X b, scale) and (scale, scale). A multiple of a score may be added to the last.
    slopes : list of lists
        The derivatives of each indicator.
    valid : ndarray of bool (B,)
    """

    basis: Array
    scores: list[Array]
    hessian: list[list[Array]]
    indicators: list[Array]
    slopes: list[list[Array]]
    valid: Array
