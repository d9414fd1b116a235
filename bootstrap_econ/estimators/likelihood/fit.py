"""Batches of binary data, and their likelihoods."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bootstrap_econ.estimators.base import Sample
from bootstrap_econ.estimators.design import Design
from bootstrap_econ.estimators.likelihood.links import Link
from bootstrap_econ.numerics.arrays import Array, dot, member, mul, swap
from bootstrap_econ.numerics.newton import Evaluation, Optimum, maximize
from bootstrap_econ.numerics.span import Span

# Row-wise products of a shared design are stored if they take no more elements than this.
_ALLOWANCE = 1 << 22
# The remaining gain at which a search stops, if only the likelihood's value is needed, or else.
ROUGH, EXACT = 1e-8, 1e-11


@dataclass(frozen=True, eq=False)
class BinaryBatch:
    """Data sets of outcomes `ones` (B, n), which are True where y is 1."""

    design: Design
    truth: Array
    ones: Array

    def __len__(self) -> int:
        return len(self.ones)

    @cached_property
    def index(self) -> Array:
        """The (1 or B, n) index at the truth."""
        return self.design.index(self.truth)

    def sample(self, index: int) -> Sample:
        """Return one data set."""
        return self.design.sample(index, self.ones[index, None].astype(float))


class Regressors:
    """The orthonormal basis of each design, and weighted cross-products of it."""

    def __init__(self, span: Span) -> None:
        self.span = span
        self.columns = span.basis()
        self.products: Array | None = None
        rows, columns = np.tril_indices(span.width)
        if len(self.columns) == 1 and len(rows) * self.columns.shape[2] <= _ALLOWANCE:
            # In this order, the products of the first d columns come first.
            self.products = np.ascontiguousarray(
                (self.columns[0, rows] * self.columns[0, columns]).T
            )
            self.place = np.empty((span.width,) * 2, dtype=np.intp)
            self.place[rows, columns] = self.place[columns, rows] = np.arange(len(rows))

    def gram(self, weights: Array, width: int, members: Array | slice) -> Array:
        """Return Z diag(weights) Z' for the first `width` columns."""
        if self.products is not None:
            sums = dot(weights, self.products[:, : width * (width + 1) // 2])
            return sums[:, self.place[:width, :width]]
        columns = member(self.columns, members)[:, :width]
        return (columns * weights[:, None]) @ swap(columns)


class Likelihood:
    """
    The log-likelihoods of a batch, as functions of a move away from the truth.

    A point is in the coordinates of the basis. One with fewer coordinates leaves the last ones at
    zero, which is how the null is imposed.
    """

    def __init__(self, link: Link, regressors: Regressors, data: BinaryBatch) -> None:
        self.link = link
        self.regressors = regressors
        self.data = data
        self.signs = data.ones * 2.0 - 1.0
        root = data.design.root
        self.weights = None if root is None else root[:, 0] ** 2.0

    def index(self, point: Array, members: Array | slice = slice(None)) -> Array:
        """Return the (b, n) index at each point."""
        columns = member(self.regressors.columns, members)[:, : point.shape[1]]
        index = mul(point[:, None], columns)[:, 0]
        index += member(self.data.index, members)
        return index

    def weigh(self, values: Array, members: Array | slice = slice(None)) -> Array:
        """Multiply (b, n) values by how often their rows count."""
        return values if self.weights is None else values * member(self.weights, members)

    def terms(self, point: Array, members: Array | slice = slice(None)) -> Evaluation:
        """Return each row's log-likelihood, score and curvature with respect to its index."""
        index, signs = self.index(point, members), self.signs[members]
        index *= signs
        value, slope, curvature = self.link.terms(index)
        slope *= signs
        return (
            self.weigh(value, members),
            self.weigh(slope, members),
            self.weigh(curvature, members),
        )

    def _total(self, terms: Evaluation, width: int, members: Array | slice) -> Evaluation:
        value, slope, curvature = terms
        columns = member(self.regressors.columns, members)[:, :width]
        gradient = mul(slope[:, None], swap(columns))[:, 0]
        return value.sum(axis=1), gradient, self.regressors.gram(curvature, width, members)

    def evaluate(self, point: Array, members: Array) -> Evaluation:
        """Return the log-likelihood, gradient and negative Hessian at each point."""
        chosen = slice(None) if len(members) == len(self.data) else members
        return self._total(self.terms(point, chosen), point.shape[1], chosen)

    @cached_property
    def at_truth(self) -> Evaluation:
        """The evaluation that every search starts from."""
        data, width = self.data, self.regressors.span.width
        if len(data.index) > 1 or self.weights is not None:
            return self.evaluate(np.zeros((len(data), width)), np.arange(len(data)))
        # With one index for the whole batch, each row's terms take only two values.
        (a, b, c), (x, y, z) = self.link.terms(data.index), self.link.terms(-data.index)
        terms = np.where(data.ones, a, x), np.where(data.ones, b, -y), np.where(data.ones, c, z)
        return self._total(terms, width, slice(None))

    def maximize(self, width: int, tolerance: float = EXACT, steps: int | None = None) -> Optimum:
        """Maximise over the first `width` coordinates."""
        value, gradient, curvature = self.at_truth
        first = value, gradient[:, :width], curvature[:, :width, :width]
        return maximize(
            self.evaluate, first, 10 * np.sqrt(self.data.design.length), tolerance, steps
        )

    def params(self, point: Array) -> Array:
        """Return the (B, k) coefficients at each point."""
        span = self.regressors.span.part(slice(point.shape[1]))
        return self.data.truth + span.params(point[:, None])[:, 0]
