"""The recursive DGP of a regression on lags of its dependent variables."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bootstrap_econ.engine.run import Draws, Joint, chunks
from bootstrap_econ.estimators.base import DGP, Sample
from bootstrap_econ.estimators.design import Design
from bootstrap_econ.estimators.linear.batch import RegressionBatch
from bootstrap_econ.estimators.linear.dgp import ErrorDGPEstimator
from bootstrap_econ.estimators.linear.lags import CEILING, UNIT, Lags, Roots, backcast
from bootstrap_econ.estimators.linear.statistic import Fitter
from bootstrap_econ.estimators.restriction import Restriction
from bootstrap_econ.numerics.arrays import TILE, Array, member, mul, outer_sum, tiles
from bootstrap_econ.numerics.linalg import covariance_root
from bootstrap_econ.numerics.recursion import Recursion, stationary_covariance
from bootstrap_econ.schemes.noise import Noise, Variates
from bootstrap_econ.schemes.plan import Plan

# The bias is simulated with its own seed, so that a DGP depends on the data alone.
_BIAS_REPS, _BIAS_SEED = 499, 20090
_PAST_PERIODS = 1000


@dataclass(frozen=True, eq=False)
class SeriesBatch(RegressionBatch):
    """Recursive samples that are returned as whole series, starting values included."""

    start: Array | None = None
    lags: Lags | None = None

    def sample(self, index: int) -> Sample:
        assert self.lags is not None
        assert self.start is not None
        earlier = self.lags.history[:, : self.lags.history.shape[1] - self.lags.longest]
        later = self.lags.series(member(self.start, index), self.endog[index])
        series = np.hstack([earlier, later])
        endog = series[0] if len(series) == 1 else series.T
        return replace(super().sample(index), endog=endog, exog=self.lags.series_exog)


class RecursiveDGPEstimator(ErrorDGPEstimator):
    """Estimates a stationary autoregression, and the distribution of its errors."""

    def __init__(
        self,
        fit: Fitter,
        data: RegressionBatch,
        plan: Plan,
        restricted: bool,
        lags: Lags,
        restriction: Restriction,
    ) -> None:
        super().__init__(fit, data, plan, restricted)
        self.lags = lags
        self.design = data.design
        self.roots = Roots(
            lags, restriction if restricted else Restriction.none(restriction.names), data
        )
        if lags.stationary_start:
            self.sampler = Joint(self.sampler, Variates((len(lags.history) * lags.longest,)))

    def fit(self, data: RegressionBatch) -> DGP:
        fit = self.estimate(data)
        resid = self.rescaled(fit)
        source = self.noise.fit(resid)
        notes: list[str] = []
        params = self._make_stationary(fit.params(self.restricted), data, "estimated", notes)
        bias = None
        if self.lags.bias_correct:
            pilot = RecursiveDGP(self.design, self.lags, params, self.noise, source)
            before = self.roots.largest(params)[0]
            bias = self._mean_estimate(pilot) - params
            corrected = self.roots.refit(params - bias, data, np.arange(len(data)))
            params = self._make_stationary(corrected, data, "bias-corrected", notes)
            after = self.roots.largest(params)[0]
            notes.append(
                f"Bias correction moved the DGP's largest root from {before:.3f} to {after:.3f}."
            )
        dgp = RecursiveDGP(self.design, self.lags, params, self.noise, source)
        if self.lags.stationary_start:
            stationary = self.roots.largest(params) < UNIT
            dgp.start_stationary(outer_sum(self.design.unscale(resid)) / resid.shape[2], stationary)
            if not stationary[0]:
                notes.append(
                    "With no stationary distribution, samples start from the observed values."
                )
        dgp.notes, dgp.bias = tuple(dict.fromkeys(notes)), bias
        return dgp

    def as_sampled(self, data: RegressionBatch) -> RegressionBatch:
        if not self.lags.whole:
            return data
        start = self.lags.history[None, :, -self.lags.longest :]
        return SeriesBatch(
            data.design, data.true_params, data.errors, data.observed, start, self.lags
        )

    def _make_stationary(
        self, params: Array, data: RegressionBatch, origin: str, notes: list[str]
    ) -> Array:
        largest = self.roots.largest(params)
        nonstationary = np.flatnonzero(largest >= UNIT)
        if not len(nonstationary):
            return params
        params, shrunk = params.copy(), self.roots.shrink(params[nonstationary])
        moved = (shrunk != params[nonstationary]).any(axis=1)
        if moved.any():
            params[nonstationary[moved]] = self.roots.refit(
                shrunk[moved], data, nonstationary[moved]
            )
        if nonstationary[0] == 0:
            notes.append(
                f"The {origin} model is not stationary (largest root {largest[0]:.3f}), so the "
                f"DGP's root was shrunk to {CEILING}."
                if moved[0]
                else f"The DGP is not stationary (largest root {largest[0]:.3f}), as the null "
                "sets its root."
            )
        return params

    def _mean_estimate(self, pilot: RecursiveDGP) -> Array:
        """Average the estimates over samples from each DGP of a batch."""
        size, total = len(pilot.params), np.zeros_like(pilot.params)
        for chunk in chunks(self.noise.sampler, _BIAS_SEED, 0, _BIAS_REPS):
            # One DGP takes many draws at once, and many DGPs take one draw together.
            runs = (
                pilot.split(chunk) if size == 1 else (chunk[[j] * size] for j in range(len(chunk)))
            )
            for draws in runs:
                estimates = self.estimate(pilot.simulate(draws)).params(self.restricted)
                total += estimates.sum(axis=0) if size == 1 else estimates
        return total / _BIAS_REPS


class RecursiveDGP(DGP):
    """New errors fed through the lags, with the other regressors held fixed."""

    #: The estimated bias that was removed from `params`, if any was.
    bias: Array | None = None

    def __init__(
        self, design: Design, lags: Lags, params: Array, noise: Noise, source: Any
    ) -> None:
        self.design = design
        self.lags = lags
        self.params = params
        self.noise = noise
        self.source = source
        self.width = design.exog.size
        self.recursion = Recursion(lags.coefficients(params))
        self.coefficients = params.reshape(len(params), len(lags.history), -1)
        self.drift = mul(self.coefficients, lags.static(design.exog[0])[None])
        self.start = lags.history[None, :, -lags.longest :]
        self.spread: Array | None = None

    def start_stationary(self, innovation: Array, stationary: Array) -> None:
        """Draw starting values from a normal distribution with the stationary moments."""
        lags, mask = self.lags, stationary[:, None, None]
        coefficients = lags.coefficients(self.params) * mask[..., None]
        past = backcast(lags.static(self.design.exog[0]), _PAST_PERIODS)
        drift = mul(self.coefficients, past[None])
        level = np.linalg.solve(
            np.eye(len(lags.history)) - coefficients.sum(axis=2), drift[:, :, :1]
        )
        mean = Recursion(coefficients)(level.repeat(lags.longest, axis=2), drift)
        self.start = np.where(mask, mean[:, :, -lags.longest :], self.start)
        self.spread = covariance_root(stationary_covariance(coefficients, innovation)) * mask

    def split(self, draws: Draws) -> Iterator[Draws]:
        # Longer runs than usual, since the steps of the recursion cost the same for any number.
        return (draws[run] for run in tiles(len(draws), self.width, 7 * TILE))

    def simulate(self, draws: Draws) -> RegressionBatch:
        lags, start, p = self.lags, self.start, self.lags.longest
        if self.spread is not None:
            draws, normals = draws.parts
            shift = (self.spread @ normals[:, :, None]).reshape(len(normals), p, -1)
            start = start + shift.swapaxes(1, 2)
        errors = self.noise.errors(self.source, draws)
        with np.errstate(over="ignore", invalid="ignore"):
            series = self.recursion(start, self.drift + self.design.unscale(errors))
        series = np.ascontiguousarray(series)
        # A null can set an explosive root. Samples that overflow count as failures.
        if not np.abs(series[:, :, -1]).max() < 1e100:
            series[~(np.abs(series[:, :, -1]).max(axis=1) < 1e100)] = 0.0
        exog = lags.fill(self.design.exog[0], series)
        parts = (replace(self.design, exog=exog), self.params, errors, lags.outcomes(series))
        return SeriesBatch(*parts, start, lags) if lags.whole else RegressionBatch(*parts)
