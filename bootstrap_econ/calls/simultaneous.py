"""The bootstrap t ratios of several terms on one set of unrestricted samples."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bootstrap_econ import limits
from bootstrap_econ.calls.call import Call
from bootstrap_econ.calls.nonlinear import Null, Transform
from bootstrap_econ.calls.params import ModelEstimation
from bootstrap_econ.estimators.restriction import Restriction
from bootstrap_econ.fits.fitted import Fitted
from bootstrap_econ.numerics.arrays import Array, ratio
from bootstrap_econ.numerics.gaps import Gaps


class _Terms(Transform):
    """The values of some linear combinations and functions of the parameters."""

    def __init__(self, fit: Fitted, nulls: Sequence[Null]) -> None:
        self.index, self.hidden, self.nulls = pd.Index(fit.names), [], nulls
        self.names = tuple(range(len(nulls)))
        used = [
            np.flatnonzero(null.matrix[0])
            if isinstance(null, Restriction)
            else null.function.columns
            for null in nulls
        ]
        self.columns = np.unique(np.concatenate(used))

    def __call__(self, params: Array) -> Array:
        known = np.isin(np.arange(params.shape[1]), self.columns)
        return np.hstack(
            [
                params[:, known] @ null.matrix[:, known].T
                if isinstance(null, Restriction)
                else null.function(params)
                for null in self.nulls
            ]
        )

    def gradients(self, params: Array) -> Array:
        rows = [
            null.matrix[None] if isinstance(null, Restriction) else null.function.gradients(params)
            for null in self.nulls
        ]
        return np.concatenate(np.broadcast_arrays(*rows), axis=1)

    def estimable(self, params: Array, gaps: Gaps) -> Array:
        return np.hstack(
            [
                gaps.estimable(null.matrix[None])
                if isinstance(null, Restriction)
                else null.function.estimable(params, gaps)
                for null in self.nulls
            ]
        )


def unrestricted_ratios(call: Call, nulls: Sequence[Null]) -> Array:
    """Return the (B, m) t ratios of the terms, each centred on its value in the DGP."""
    fit = call.fit
    limits.require_storable(call.test_options.run.reps, len(nulls))
    transform, places = Transform(fit), []
    for null in nulls:
        if isinstance(null, Restriction) and np.count_nonzero(null.matrix) == 1:
            places.append(transform.columns.searchsorted(np.flatnonzero(null.matrix)[0]))
    if len(places) < len(nulls):
        transform, places = _Terms(fit, nulls), list(np.arange(len(nulls)))
    # Coefficients have fast routes, which take each of them once and in order.
    chosen = np.unique(places)
    source = ModelEstimation(call, transform, inner_reps=0)
    rows = source.second_pass(chosen)
    centre = transform(source.dgp.params)[0, chosen]
    deviations = rows[:, 2] if rows.shape[1] > 2 else rows[:, 0] - centre
    observed = source.std_errors(chosen)
    return ratio(deviations, rows[:, 1], rows[:, 1] > 1e-12 * observed)[:, observed > 0]
