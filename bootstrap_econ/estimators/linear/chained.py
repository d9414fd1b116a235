"""
The recursive DGP of a regression whose rows form chains.

It is the recursive wild bootstrap of Goncalves and Kaffo (2015, Journal of Econometrics 186), with
two changes that short panels need. Its coefficients are free of Nickell's bias. And its samples
keep each unit's mean of y - X b, the sufficient statistic for its effect, so that the noise in the
estimated effects does not add to the variation of the lags.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy import linalg

from bootstrap_econ.engine.run import Draws, Task
from bootstrap_econ.estimators.base import DGP, Estimates, Statistic
from bootstrap_econ.estimators.chains import Chains
from bootstrap_econ.estimators.linear.batch import Fit, RegressionBatch
from bootstrap_econ.estimators.linear.dgp import ErrorDGPEstimator
from bootstrap_econ.estimators.linear.estimates import LinearEstimates
from bootstrap_econ.estimators.linear.nickell import Corrected, LagMoments, UnitMeans
from bootstrap_econ.estimators.linear.statistic import Fitter
from bootstrap_econ.estimators.restriction import Restriction
from bootstrap_econ.numerics.arrays import TILE, Array, outer_sum, swap, tiles
from bootstrap_econ.numerics.linalg import whiten
from bootstrap_econ.numerics.span import Span, factorize
from bootstrap_econ.schemes.noise import Noise, WildNoise
from bootstrap_econ.schemes.plan import Plan


class ChainedDGPEstimator(ErrorDGPEstimator):
    """Estimates the dynamics of the chains, and the distribution of their errors."""

    def __init__(
        self,
        fit: Fitter,
        data: RegressionBatch,
        plan: Plan,
        restricted: bool,
        chains: Chains,
        restriction: Restriction,
    ) -> None:
        super().__init__(fit, data, plan, restricted)
        matrix = restriction.matrix if restricted else restriction.matrix[:0]
        if 2 * matrix[:, chains.dummies].any(axis=0).sum() > len(chains.dummies):
            # The null is about the effects, so its model has none to estimate.
            chains = replace(chains, groups=None)
        self.chains = chains
        self.kept: Span | None = None
        if len(matrix) and chains.cumulates and chains.timeline.count == 1:
            self.kept = _free_span(data, chains, matrix)

    def fit(self, data: RegressionBatch) -> DGP:
        fit, chains = self.estimate(data), self.chains
        moments = LagMoments(chains, fit, self.restricted)
        model = source = moments.estimate()
        if self.restricted and not self.restricted_resid:
            source = LagMoments(chains, fit, False).estimate()
        means = moments.plain
        if means is not None and isinstance(self.noise, WildNoise):
            means = UnitMeans.efficient(chains, data.design, source.resid)
        errors = self.noise.fit(self._rescale(source.resid, fit, moments.plain, means)[:, None])
        dgp = ChainedDGP(data, chains, model, self.noise, errors, means, self.kept)
        dgp.notes = _notes(chains, moments.start, model)
        dgp.near_cap = moments.is_near_cap(model)
        return dgp

    def _rescale(
        self, resid: Array, fit: Fit, plain: UnitMeans | None, means: UnitMeans | None
    ) -> Array:
        noise, span = self.noise, fit.basis.span(self.restricted_resid)
        if not isinstance(noise, WildNoise):
            return noise.rescale(resid[:, None], span)[:, 0]
        # The size of the bias depends on the variance, so what the effects take is always restored.
        if plain is not None and means is not None:
            resid = means.remove(resid) * means.gain * np.abs(1 - plain.leverage) ** noise.power
        if not noise.power:
            return resid
        return span.adjust_for_leverage(resid[:, None], noise.power, None)[0][:, 0]


def _free_span(data: RegressionBatch, chains: Chains, matrix: Array) -> Span:
    """
    Return the span of the fixed regressors whose coefficients the null leaves free.

    Near a unit root the noise in those estimates would cumulate into a trend, unless the samples
    keep the estimates as they are.
    """
    design = data.design
    exog = design.scale(design.exog)[0]
    units = np.linalg.norm(exog, axis=1).clip(1e-300)
    fixed = np.vstack([matrix, np.eye(len(exog))[chains.columns]]) / units
    free = linalg.null_space(fixed / np.linalg.norm(fixed, axis=1, keepdims=True))
    return replace(factorize((free.T / units) @ exog)[0], effects=design.effects)


def _notes(chains: Chains, start: Array, model: Corrected) -> tuple[str, ...]:
    before, after = (chains.coefficients(params[:1]).sum() for params in (start, model.params))
    subject = "the sum of the autoregressive coefficients"
    if model.capped[0]:
        if before >= 1:
            return (f"The DGP would be explosive, so {subject} ({before:.3f}) was set to 1.",)
        return (
            f"Removing Nickell's bias would move {subject} from {before:.3f} to above 1, which is "
            "explosive, so the DGP sets it to 1.",
        )
    if abs(after - before) < 5e-4:
        return ()
    return (
        f"Removing Nickell's bias from the DGP moved {subject} from {before:.3f} to {after:.3f}.",
    )


class ChainedDGP(DGP):
    """New errors in place of the residuals, with the difference fed through the lags."""

    def __init__(
        self,
        data: RegressionBatch,
        chains: Chains,
        model: Corrected,
        noise: Noise,
        source: Any,
        means: UnitMeans | None,
        kept: Span | None,
    ) -> None:
        self.design, self.endog = data.design, data.endog
        self.chains = chains
        self.params, self.resid = model.params, model.resid
        #: Whether the cap at a unit root would cut off many of the samples' corrected estimates.
        self.near_cap = False
        self.noise, self.source = noise, source
        self.means, self.kept = means, kept
        self.width = max(self.design.exog[0].size, chains.timeline.size)

    def split(self, draws: Draws) -> Iterator[Draws]:
        return (draws[run] for run in tiles(len(draws), self.width, 4 * TILE))

    def changes(self, draws: Draws) -> tuple[Array, Array, Array]:
        """Return the (B, 1, n) errors, and the changes in the outcomes and in the lags."""
        errors = self.noise.errors(self.source, draws)
        if self.kept is not None:
            errors = self.kept.resid(errors)
        drive = errors[:, 0] - self.resid
        if self.means is not None:
            drive = self.means.remove(drive)
        with np.errstate(over="ignore", invalid="ignore"):
            outcomes, lags = self.chains.respond(
                self.params, self.design.unscale(drive[:, None])[:, 0]
            )
        # A null can set an explosive root. Samples that overflow count as failures.
        if (failed := ~(np.abs(outcomes).max(axis=1) < 1e100)).any():
            errors[failed], outcomes[failed], lags[failed] = 0.0, 0.0, 0.0
        return errors, outcomes, lags

    def simulate(self, draws: Draws) -> RegressionBatch:
        errors, outcomes, lags = self.changes(draws)

        def moved(exog: Array) -> Array:
            result = np.array(np.broadcast_to(exog, (len(lags), *exog.shape[1:])), order="C")
            for place, column in enumerate(self.chains.columns):
                result[:, column] += lags[:, place]
            return result

        design, shown = self.design, self.design.shown
        design = replace(
            design, exog=moved(design.exog), shown=shown and replace(shown, exog=moved(shown.exog))
        )
        # The errors keep their means within units, which only the effects' own estimates feel.
        return RegressionBatch(design, self.params, errors, self.endog + outcomes[:, None])

    def consistent(self, estimates: Estimates) -> Callable[[Any], Array] | None:
        if self.means is None or self.near_cap or not isinstance(estimates, LinearEstimates):
            return None
        return partial(_without_bias, estimates.fit, self.chains, self.means)

    def task(self, statistic: Statistic) -> Task:
        exog = self.design.exog
        if type(statistic) is LinearEstimates and len(exog) == 1:
            fixed = np.delete(np.arange(exog.shape[1]), self.chains.columns)
            span, null_space = factorize(self.design.scale(exog[:, fixed])[0])
            if not null_space.size:
                return _PartialledEstimates(self, replace(span, effects=self.design.effects), fixed)
        return super().task(statistic)


def _without_bias(fit: Fitter, chains: Chains, means: UnitMeans, data: RegressionBatch) -> Array:
    return LagMoments(chains, fit(data), False).estimate_given(means)


@dataclass(frozen=True, eq=False)
class _PartialledEstimates:
    """Least squares estimates with the `fixed` regressors, such as dummies, factorised once."""

    dgp: ChainedDGP
    span: Span
    fixed: Array

    def __call__(self, draws: Draws) -> Array:
        width = self.dgp.chains.timeline.size * (1 + len(self.dgp.chains.columns))
        runs = tiles(len(draws), width, 4 * TILE)
        return np.concatenate([self._estimates(draws[run]) for run in runs])

    def _estimates(self, draws: Draws) -> Array:
        dgp, span, columns = self.dgp, self.span, self.dgp.chains.columns
        errors, _, changes = dgp.changes(draws)
        lags = dgp.design.scale(dgp.design.exog[:, columns] + changes)
        net = span.resid(lags)
        root, kept = whiten(outer_sum(net), 1e-20)
        slopes = errors @ swap(net) @ root @ swap(root)
        params = np.repeat(dgp.params, len(errors), axis=0)
        params[:, columns] += slopes[:, 0]
        params[:, self.fixed] += span.params(span.coords(errors - slopes @ lags))[:, 0]
        return np.where(kept.all(axis=1, keepdims=True), params, np.nan)
