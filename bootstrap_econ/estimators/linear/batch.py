"""Batches of regression data, and least squares fits of them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bootstrap_econ.estimators.base import Sample
from bootstrap_econ.estimators.design import Design
from bootstrap_econ.numerics.arrays import Array, member, mul
from bootstrap_econ.numerics.partition import Partition
from bootstrap_econ.numerics.span import Span


@dataclass(frozen=True, eq=False)
class RegressionBatch:
    """
    Data sets y = X true_params + errors, with one equation or several.

    The errors are stored and y is derived. Statistics need only the errors, so a large mean of
    y costs them no precision.

    Attributes
    ----------
    design : Design
    true_params : ndarray (1 or B, m k)
        Coefficients, equation by equation.
    errors : ndarray (B, m, n)
        Weighted, and zero on padding.
    observed : ndarray (B, m, n) or None
        The exact dependent variables, where they are rows of the user's data.
    """

    design: Design
    true_params: Array
    errors: Array
    observed: Array | None = None

    def __len__(self) -> int:
        return len(self.errors)

    @cached_property
    def endog(self) -> Array:
        """The (B, m, n) dependent variables, not weighted."""
        if self.observed is not None:
            return self.observed
        coefficients = self.true_params.reshape(len(self.true_params), self.errors.shape[1], -1)
        return self.combine(coefficients) + self.design.unscale(self.errors)

    def combine(self, coefficients: Array) -> Array:
        """Multiply the regressors by (1 or B, m, k) coefficients."""
        return mul(coefficients, self.design.exog)

    def sample(self, index: int) -> Sample:
        """Return one data set."""
        return self.design.sample(index, member(self.endog, index))

    def recast(self, own: Any, true_params: Array, endog: Array | None = None) -> RegressionBatch:
        """Return the same data sets with their errors measured from other true parameters."""
        values = self.endog if endog is None else endog[:, None]
        design = self.design if own is None else own.design.adopt(self.design)
        errors = values - self.combine(true_params.reshape(len(true_params), values.shape[1], -1))
        return replace(
            self,
            design=design,
            true_params=true_params,
            errors=design.scale(errors),
            observed=values,
        )

    def written_out(self) -> RegressionBatch:
        """Return the batch with all its regressors stored explicitly in its design."""
        return self


@dataclass(frozen=True, eq=False)
class Basis:
    """
    An orthonormal basis of the regressors, rotated so that the null concerns its last q vectors.

    The vectors before them span the restricted model.
    """

    full: Span
    q: int

    @cached_property
    def free(self) -> Span:
        """The span of the restricted model."""
        return self.full.part(slice(self.full.width - self.q)) if self.q else self.full

    @cached_property
    def tested(self) -> Array:
        """The last q basis vectors, (1 or B, q, n)."""
        return self.full.part(slice(self.full.width - self.q, None)).basis()

    @property
    def testable(self) -> Array:
        """Whether each design can estimate the combinations under test."""
        return np.all(self.full.kept[:, self.full.width - self.q :], axis=1)

    def span(self, restricted: bool) -> Span:
        """Return the span of the restricted or the unrestricted model."""
        return self.free if restricted else self.full


@dataclass(frozen=True, eq=False)
class Fit:
    """
    Estimates for a batch, with and without the restriction.

    Attributes
    ----------
    data : RegressionBatch
    basis : Basis
    coords : ndarray (B, m, r)
        The estimates minus the true parameters, as coordinates in the basis.
    """

    data: RegressionBatch
    basis: Basis
    coords: Array

    @property
    def distance(self) -> Array:
        """The (B, q) estimates of the tested combinations minus their true values."""
        return self.coords[:, 0, self.basis.free.width :]

    def estimates(self, restricted: bool) -> Array:
        """Return the coordinates of the restricted or the unrestricted estimates."""
        return self.coords[:, :, : self.basis.span(restricted).width]

    def params(self, restricted: bool) -> Array:
        """Return the (B, m k) estimates."""
        change = self.basis.span(restricted).params(self.estimates(restricted))
        return self.data.true_params + change.reshape(len(change), -1)

    def resid(self, restricted: bool) -> Array:
        """Return the (B, m, n) weighted residuals."""
        span = self.basis.span(restricted)
        fitted = span.expand(self.estimates(restricted))
        return np.subtract(span.within(self.data.errors), fitted, out=fitted)

    def adjust_for_leverage(
        self, values: Array, power: float, groups: Partition | None, restricted: bool
    ) -> tuple[Array, Array]:
        """Adjust values for leverage with this fit's hat matrix; see `Span.adjust_for_leverage`."""
        return self.basis.span(restricted).adjust_for_leverage(values, power, groups)


@dataclass(frozen=True, eq=False)
class ObservedFit(Fit):
    """The fit of the observed data, whose residuals are known without another pass over X."""

    unrestricted_resid: Array

    def resid(self, restricted: bool) -> Array:
        return self.data.errors if restricted else self.unrestricted_resid
