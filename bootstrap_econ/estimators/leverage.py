"""The corrections for the clusters' leverage that CR2 and CR3 make."""

from __future__ import annotations

import numpy as np

from bootstrap_econ.estimators.covariance import Covariance
from bootstrap_econ.estimators.design import Design
from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.numerics.span import Span
from bootstrap_econ.numerics.weighted_hat import adjust_weighted

#: Tested vectors have unit length, so a part this large inside a group of leverage one is not
#: rounding error.
LOST = 1e-10


def cluster_corrected(
    values: Array, span: Span, design: Design, covariance: Covariance, residuals: bool = False
) -> tuple[Array, Array]:
    """
    Correct (B, m, n) weighted residuals, or else the factors that turn them into scores.

    The multiway jackknife corrects them for each of its terms, along a new first axis. The second
    result is the (B,) sum of squares in directions that some cluster fits exactly, where the
    jackknife does not exist. CR2 takes a generalised inverse, and so loses nothing.
    """
    terms = [cells for _, cells in covariance.terms(design.clustering)]
    if covariance.kind == "CR2":
        if design.weights is None:
            corrected = span.adjust_for_leverage(values, covariance.power, terms[0])[0]
        else:
            assert design.root is not None
            assert terms[0] is not None
            corrected = adjust_weighted(span, values, design.root, terms[0], residuals)
        return corrected, np.zeros(len(corrected))
    if len(terms) == 1:
        return span.adjust_for_leverage(values, covariance.power, terms[0])
    # The cells of a panel are often single rows, which need no matrices.
    terms = [None if cells and cells.count == design.length else cells for cells in terms]
    each = [span.adjust_for_leverage(values, covariance.power, cells) for cells in terms]
    lost = np.broadcast_arrays(*(lost for _, lost in each))
    return np.stack([corrected for corrected, _ in each]), np.max(lost, axis=0)


def cluster_influence(tested: Array, span: Span, design: Design, covariance: Covariance) -> Array:
    """Correct (B, q, n) tested vectors, giving NaN where the covariance does not exist."""
    influence, lost = cluster_corrected(tested, span, design, covariance)
    return np.where(lost[:, None, None] > LOST, np.nan, influence)
