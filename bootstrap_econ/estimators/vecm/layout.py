"""The parameters of a vector error-correction model, and batches of its data."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bootstrap_econ.estimators.base import Sample
from bootstrap_econ.estimators.johansen.recursion import level_coefficients
from bootstrap_econ.estimators.johansen.regression import ErrorCorrection
from bootstrap_econ.estimators.johansen.terms import Terms
from bootstrap_econ.numerics.arrays import Array, member, swap


@dataclass(frozen=True, eq=False)
class SeriesBatch:
    """The (B, m, n) `levels` of some data sets, starting values included, and the fit's `exog`."""

    levels: Array
    true_params: Array
    exog: Array | None

    def __len__(self) -> int:
        return len(self.levels)

    def sample(self, index: int) -> Sample:
        """Return one data set."""
        return Sample(member(self.levels, index).T, self.exog)

    def recast(self, own: Any, true_params: Array, endog: Array | None = None) -> SeriesBatch:
        """Return the same data sets, to be tested against other parameters."""
        assert endog is None
        return replace(self, true_params=true_params)


@dataclass(frozen=True, eq=False)
class Layout:
    """
    The order of the parameters of a model of m `series`.

    First come the equations, each with its adjustment coefficients, lagged changes and free terms.
    Then come the cointegrating vectors, without their first `rank` entries, which statsmodels
    normalises to an identity matrix. The complete parameters include those entries.
    """

    series: int
    rank: int
    terms: Terms

    @property
    def width(self) -> int:
        """The number of coefficients in an equation."""
        return self.rank + self.series * self.terms.lags + len(self.terms.free)

    @property
    def entries(self) -> int:
        """The length of a cointegrating vector."""
        return self.series + len(self.terms.restricted)

    @property
    def equation_places(self) -> Array:
        """The (m, width) positions of the equations' coefficients."""
        return np.arange(self.series * self.width).reshape(self.series, self.width)

    @property
    def vector_places(self) -> Array:
        """The (r, entries) positions of the vectors among the complete parameters."""
        places = self.series * self.width + np.arange(self.rank * self.entries)
        return places.reshape(self.rank, self.entries)

    @property
    def complete_count(self) -> int:
        """The number of complete parameters."""
        return self.series * self.width + self.rank * self.entries

    @property
    def estimated_places(self) -> Array:
        """The positions of the parameters among the complete ones."""
        return np.append(self.equation_places, self.vector_places[:, self.rank :])

    def complete(self, model: ErrorCorrection) -> Array:
        """Return the complete parameters of a batch of models."""
        equations = np.concatenate([model.alpha, model.gamma, model.phi], axis=2)
        return np.hstack([part.reshape(len(part), -1) for part in (equations, swap(model.beta))])

    def of_complete(self, complete: Array) -> ErrorCorrection:
        """Return the models that have these complete parameters."""
        cuts = [self.rank, self.width - len(self.terms.free)]
        alpha, gamma, phi = np.split(complete[:, self.equation_places], cuts, axis=2)
        return ErrorCorrection(alpha, swap(complete[:, self.vector_places]), gamma, phi)

    def params(self, model: ErrorCorrection) -> Array:
        """Return the (B, k) parameters of a batch of models, whatever their normalisation."""
        return self.complete(normalised(model))[:, self.estimated_places]

    def model(self, params: Array) -> ErrorCorrection:
        """Return the models that have these (B, k) parameters."""
        complete = np.zeros((len(params), self.complete_count))
        complete[:, self.estimated_places] = params
        complete[:, np.diag(self.vector_places)] = 1.0
        return self.of_complete(complete)

    def regressors(self, variables: Array, beta: Array) -> Array:
        """Turn Johansen's (B, k + m, T) variables into an equation's (B, width, T) regressors."""
        free, short = len(self.terms.free), self.width - self.rank
        relations = swap(beta) @ variables[:, short : short + self.entries]
        return np.concatenate([relations, variables[:, free:short], variables[:, :free]], axis=1)


def in_levels(model: ErrorCorrection) -> Array:
    """
    Return the (B, m k) parameters of the VAR in levels, equation by equation.

    Its regressors are the restricted terms, the free terms and the lags, shortest first.
    """
    size, m, _ = model.alpha.shape
    lagged = level_coefficients(model)[:, :, ::-1].reshape(size, m, -1)
    inside = model.alpha @ swap(model.beta[:, m:])
    return np.concatenate([inside, model.phi, lagged], axis=2).reshape(size, -1)


def normalised(model: ErrorCorrection) -> ErrorCorrection:
    """Return the same models with an identity matrix as the first rows of beta."""
    top = model.beta[:, : model.alpha.shape[2]]
    return replace(model, alpha=model.alpha @ swap(top), beta=model.beta @ inverse(top))


def inverse(matrices: Array) -> Array:
    """Invert (B, k, k) matrices, giving NaN for a singular one."""
    with np.errstate(all="ignore"):
        usable = np.isfinite(np.linalg.slogdet(matrices)[1])[:, None, None]
    inverted = np.linalg.inv(np.where(usable, matrices, np.eye(matrices.shape[1])))
    return np.where(usable, inverted, np.nan)
