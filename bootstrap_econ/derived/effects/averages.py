"""Averages over the rows of a response and of its slopes, with their gradients, for a batch."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from bootstrap_econ.derived.effects.responses import Curve, Response
from bootstrap_econ.numerics.arrays import Array

#: The (B, M) values for the M outcomes, and their (B, M, p) derivatives in the parameters.
Average = tuple[Array, Array]


@dataclass(frozen=True, eq=False)
class Population:
    """The (k, n) regressors, (n,) offsets and (n,) shares of the rows that are averaged over."""

    exog: Array
    offset: Array | None
    shares: Array

    def changing(self, places: Array, columns: Array) -> Population:
        """Return the same rows with other (c, n or 1) values in some columns."""
        exog = self.exog.copy()
        exog[places] = columns
        return Population(exog, self.offset, self.shares)

    def index(self, coefficients: Array) -> Array:
        """Return the (B, J, n) indices for (B, J, k) coefficients."""
        index = _product(coefficients, self.exog)
        return index if self.offset is None else index + self.offset

    def mean(self, values: Array, columns: Array) -> Array:
        """Return the (..., c) means of (..., n) values times each of (c, n or 1) columns."""
        return _product(values, (columns * self.shares).T)


def _product(stack: Array, matrix: Array) -> Array:
    """Multiply a stack of rows by one matrix, in a single product."""
    return (stack.reshape(-1, stack.shape[-1]) @ matrix).reshape(*stack.shape[:-1], -1)


class SingleIndex:
    """The averages of a `Response` at (B, p) parameters, the first of which are coefficients."""

    def __init__(self, response: Response, rows: Population, params: Array) -> None:
        self.response, self.rows, self.width = response, rows, params.shape[1]
        self.coefficients, self.rest = np.split(params, [len(rows.exog)], axis=1)
        self.index = rows.index(self.coefficients[:, None])

    def _average(self, values: Array, by_index: Array, by_rest: Array | None) -> Average:
        rows, count = self.rows, len(self.rows.exog)
        gradients = np.zeros((*values.shape[:2], self.width))
        gradients[:, :, :count] = rows.mean(by_index, rows.exog)
        if by_rest is not None:
            gradients[:, :, count:] = by_rest @ rows.shares
        return values @ rows.shares, gradients

    def level(self) -> Average:
        """Return the average response."""
        return self._average(*self.response.level(self.index, self.rest))

    @cached_property
    def _slope(self) -> Curve:
        return self.response.slope(self.index, self.rest)

    @cached_property
    def _mean_slope(self) -> Average:
        return self._average(*self._slope)

    def slope(self, places: Array, slopes: Array) -> Average:
        """Return the average derivative in a variable that moves some columns at these slopes."""
        rate = (self.coefficients[:, places] @ slopes)[:, None]
        first, second, by_rest = self._slope
        if slopes.shape[1] == 1:
            mean, gradients = self._mean_slope
            values, gradients = mean * rate[:, 0], gradients * rate
        else:
            by_rest = None if by_rest is None else by_rest * rate[:, None]
            values, gradients = self._average(first * rate, second * rate, by_rest)
        gradients[:, :, places] += self.rows.mean(first, slopes)
        return values, gradients


class Multinomial:
    """The averages of a multinomial logit's probabilities. The first outcome's index is zero."""

    def __init__(self, rows: Population, params: Array) -> None:
        free = params.reshape(len(params), -1, len(rows.exog))
        self.rows, self.coefficients = rows, np.concatenate([0 * free[:, :1], free], axis=1)
        self.probabilities = special.softmax(rows.index(self.coefficients), axis=1)
        # The (B, M, M - 1, n) derivatives of the log probabilities in the free indices.
        identity = np.eye(self.coefficients.shape[1])[:, 1:, None]
        self.by_index = identity - self.probabilities[:, None, 1:]

    def level(self) -> Average:
        """Return the average probabilities."""
        rows, probabilities = self.rows, self.probabilities
        gradients = rows.mean(probabilities[:, :, None] * self.by_index, rows.exog)
        return probabilities @ rows.shares, gradients.reshape(*gradients.shape[:2], -1)

    def slope(self, places: Array, slopes: Array) -> Average:
        """Return the average derivatives in a variable that moves some columns at these slopes."""
        rows, probabilities = self.rows, self.probabilities
        rates = self.coefficients[:, :, places] @ slopes
        effects = probabilities * (rates - (probabilities * rates).sum(axis=1, keepdims=True))
        second = (
            effects[:, :, None] * self.by_index - probabilities[:, :, None] * effects[:, None, 1:]
        )
        gradients = rows.mean(second, rows.exog)
        gradients[..., places] += rows.mean(probabilities[:, :, None] * self.by_index, slopes)
        return effects @ rows.shares, gradients.reshape(*gradients.shape[:2], -1)
