"""Simulate future paths: refit each bootstrap sample, and run forward on new errors."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from bootstrap_econ.engine.run import Bundle, Joint, Run, Sampler, replicate
from bootstrap_econ.numerics.arrays import Array, gather, outer_sum
from bootstrap_econ.numerics.linalg import covariance_root
from bootstrap_econ.results.dgp import BootstrapDGP
from bootstrap_econ.schemes.noise import Integers, Variates
from bootstrap_econ.schemes.options import Parametric


class Forecaster(ABC):
    """A fitted model that can be refitted to samples, and run on from the observed series."""

    #: Why a replication usually fails, to finish the sentence "The usual cause: ...".
    failure = "the sample's regressors are collinear, or its path overflows"
    #: The DGP of the samples.
    dgp: BootstrapDGP
    #: The (m, N) observed series.
    series: Array
    #: The (m, n) rescaled residuals, from which future errors are drawn.
    resid: Array
    #: The fit's parameters and the DGP's, in the form that `run_forward` takes.
    reference_params: Array
    #: Whether the bias of the estimates is removed.
    corrected = False

    @abstractmethod
    def estimate(self, data: Any) -> Array:
        """Return the (B, k) estimates of a batch of samples, NaN where there are none."""

    @abstractmethod
    def run_forward(self, params: Array, errors: Array) -> Array:
        """Return the (B, m, steps) paths that (B, k) parameters make of as many errors."""

    def point_forecasts(self, steps: int) -> Array:
        """Return the (2, steps, m) forecasts of the fit and of the DGP."""
        with np.errstate(all="ignore"):
            paths = self.run_forward(self.reference_params, np.zeros((2, len(self.resid), steps)))
        return paths.swapaxes(1, 2)

    def simulate(self, steps: int, run: Run) -> Array:
        """Return (reps, steps, m) future paths, one for each sample of the DGP."""
        scheme, (m, nobs) = self.dgp.method, self.resid.shape
        future: Sampler
        if isinstance(scheme, Parametric):
            future = Variates((m, steps), scheme.dist)
            source = covariance_root(outer_sum(self.resid[None]) / nobs)
        else:
            future = Integers(nobs, steps)
            source = (self.resid - self.resid.mean(axis=1, keepdims=True))[None]
        # Both samplers must fill chunks of the same size.
        future.nbytes = self.dgp._sampler.nbytes
        task = _Paths(self, source, isinstance(scheme, Parametric))
        return replicate(task, Joint(self.dgp._sampler, future), run)


@dataclass(frozen=True, eq=False)
class _Paths:
    """The task that turns the draws of samples and of future errors into paths."""

    forecaster: Forecaster
    #: The residuals to draw from or, if `parametric`, the root of their covariance.
    source: Array
    parametric: bool

    def __call__(self, draws: Bundle) -> Array:
        (past, future), model = draws.parts, self.forecaster
        dgp = model.dgp._dgp
        errors = self.source @ future if self.parametric else gather(self.source, future)
        with np.errstate(all="ignore"):
            params = np.vstack([model.estimate(dgp.simulate(part)) for part in dgp.split(past)])
            failed = ~np.isfinite(params).all(axis=1)
            params[failed] = model.reference_params[1]
            paths = np.ascontiguousarray(model.run_forward(params, errors).swapaxes(1, 2))
        paths[failed] = np.nan
        return paths
