"""Base classes for the models with a linear index."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import linalg

from bootstrap_econ.estimators.design import Design
from bootstrap_econ.estimators.extremum.batch import ExtremumBatch
from bootstrap_econ.estimators.extremum.criterion import Criterion, Model
from bootstrap_econ.numerics.arrays import Array, member, mul, outer_sum, swap
from bootstrap_econ.numerics.gaps import Gaps
from bootstrap_econ.numerics.span import Regressors, Span, factorize


class IndexModel(Model):
    """A model whose parameters are the regressors' coefficients, followed by `extra` others."""

    takes_weights = True

    def __init__(self, endog: Array, design: Design, extra: int = 0) -> None:
        self.basis = factorize(design.exog[0])[0]
        self.regressors = Regressors(self.basis)
        self.to_params = linalg.block_diag(self.basis.to_params[0], np.eye(extra))
        self.data = ExtremumBatch(design, np.zeros((1, len(self.to_params))), endog[None, None])

    def least_squares(self, values: Array) -> Array:
        """Return the coefficients of (n,) values on the regressors."""
        return self.basis.params(self.basis.coords(values[None, None]))[0, 0]


class IndexCriterion(Criterion):
    """Holds the regressors in the model's coordinates, and the index at the true parameters."""

    def __init__(self, model: IndexModel, data: ExtremumBatch) -> None:
        super().__init__(model, data)
        design, self.regressors = data.design, model.regressors
        self.k = model.basis.width
        if design.exog is not model.data.design.exog:
            columns = mul(swap(design.exog), model.basis.to_params).swapaxes(1, 2)
            self.regressors = Regressors(Span.of_basis(columns), columns)
        self.columns = self.regressors.columns
        self.origin = design.index(data.true_params[:, : self.k])

    def find_gaps(self) -> Gaps | None:
        gram = outer_sum(self.data.design.scale(self.columns))
        gaps = Gaps.of(gram, self.model.basis.to_params[0])
        return gaps and gaps.extended(len(self.model.to_params))

    def index(self, move: Array, members: Any = slice(None)) -> Array:
        """Return the (b, n) index after some moves."""
        index = mul(move[:, None, : self.k], member(self.columns, members))[:, 0]
        index += member(self.origin, members)
        return index

    def cross(self, values: Array, members: Any = slice(None)) -> Array:
        """Return the (b, k) products of (b, n) values with the regressors."""
        return mul(values[:, None], swap(member(self.columns, members)))[:, 0]

    def gram(self, weights: Array, members: Any = slice(None)) -> Array:
        """Return the regressors' (b, k, k) weighted cross-products."""
        return self.regressors.gram(weights, self.k, members)


def border(block: Array, edge: Array, corner: Array) -> Array:
    """Extend (B, k, k) symmetric matrices by a (B, k) column and its (B,) last element."""
    bordered = np.empty((len(edge), edge.shape[1] + 1, edge.shape[1] + 1))
    bordered[:, :-1, :-1], bordered[:, -1, -1] = block, corner
    bordered[:, :-1, -1] = bordered[:, -1, :-1] = edge
    return bordered
