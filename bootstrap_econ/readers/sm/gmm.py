"""Read statsmodels' GMM fits, which do not record all that their estimator did."""

from __future__ import annotations

import contextlib
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bootstrap_econ.errors import BootstrapError, UnsupportedModelError
from bootstrap_econ.estimators.gmm.estimator import GMM, ITERATED, Weighting
from bootstrap_econ.fits.labels import Labels
from bootstrap_econ.inputs import checks
from bootstrap_econ.inputs.covariances import FitCovariance, make_covariance
from bootstrap_econ.inputs.moments import moments_of_model
from bootstrap_econ.inputs.rows import Rows
from bootstrap_econ.numerics.arrays import Array

# statsmodels' searches stop early, so its estimates and weights agree with ours only this well.
_ESTIMATES, _WEIGHTS = 0.1, 0.02


def read_gmm(res: Any) -> tuple[GMM, Labels, tuple[str, ...]]:
    """Find the estimator that gives a fit's estimates and weights, and return it with its notes."""
    from statsmodels.sandbox.regression.gmm import IVGMM

    model, start = res.model, checks.numbers(res.params, "params")
    moments = moments_of_model(model, start)
    # Only such a search leaves weights on the model, and its estimates may pass for iterated ones.
    if moments.count > len(start) and np.array_equal(
        res.weights, vars(model).get("_weights_cu", 0)
    ):
        raise UnsupportedModelError(
            "res has continuously updated weights (maxiter='cue'), which the bootstrap would not "
            "repeat. Refit it with a number for maxiter."
        )
    arrays = model.endog, model.exog, model.instrument
    source = tuple(None if own is None else checks.numbers(own, "data") for own in arrays)
    own, weighting = _read_weighting(res, moments.length)
    if type(model).start_weights is IVGMM.start_weights:
        weighting = replace(weighting, instruments=np.asarray(source[2]).T)
    else:
        weighting = replace(weighting, first=np.asarray(model.start_weights(inv=False), float))
    misses, weights = {}, checks.numbers(res.weights, "weights")
    for steps in (1, 2, 3, 4, ITERATED):
        with contextlib.suppress(*[BootstrapError] * (steps > 1)):
            fitted = GMM(moments, replace(weighting, steps=steps), start, source)
            misses[fitted] = _miss(fitted, start, weights)
            if misses[fitted] < 1e-3:
                break
    fitted = min(misses, key=misses.__getitem__)
    if not misses[fitted] < 1:
        raise UnsupportedModelError(
            "res: no GMM estimator from the default first weights gives this fit's estimates. "
            "Refit it without inv_weights and with a tighter optim_args, or state the "
            "moments with BootstrapGMM.from_moments."
        )
    names = [str(name) for name in model.exog_names or ()]
    names = names if len(names) == len(start) else [f"p{place}" for place in range(len(start))]
    note = (
        "statsmodels took this one-step fit's weights for optimal ones. The statistics here use "
        "the sandwich that such weights need, so they differ from the fit's."
    )
    mistaken = fitted.weighting.steps == 1 and res.options_other["has_optimal_weights"]
    labels = Labels(str(model.endog_names), names, {}, Rows.of(model), own)
    return fitted, labels, (note,) * bool(mistaken and moments.count > len(start))


def _read_weighting(res: Any, nobs: int) -> tuple[FitCovariance, Weighting]:
    method, given = res.options_other["weights_method"], dict(res.wargs)
    if method not in ("cov", "hac"):
        raise UnsupportedModelError(
            f"res has weights_method={method!r}, whose formula in statsmodels is not a covariance "
            "of the moments. Refit it with 'cov' or 'hac'."
        )
    own, ddof = FitCovariance("HC0"), given.get("ddof", 0)
    if method == "hac":
        keywords = {"maxlags": given["maxlag"], "kernel": given.get("kernel", "bartlett")}
        own, ddof = FitCovariance("HAC", keywords), 0
    # statsmodels takes ``moments.mean()``: each column's of a DataFrame, but one for a whole array.
    each = isinstance(res.model.momcond(np.asarray(res.params)), pd.DataFrame)
    centre = ("each" if each else "all") if given.get("centered", True) else "none"
    covariance = make_covariance(own.kind, own.keywords, nobs)
    return own, Weighting(
        1, None, None, covariance, None, centre, res.model.k_params if ddof == "k_params" else ddof
    )


def _miss(fitted: GMM, params: Array, weights: Array) -> float:
    """Return how far a fit is from an estimator's, as a share of what is allowed."""
    ratios = np.linalg.eigvals(np.linalg.solve(fitted.state[0], weights)).real
    unlike = np.ptp(ratios) / np.abs(ratios).mean() * (len(weights) > len(params))
    return float(max(fitted.distance(params) / _ESTIMATES, unlike / _WEIGHTS))
