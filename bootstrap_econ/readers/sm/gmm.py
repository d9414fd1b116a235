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
from bootstrap_econ.inputs.covariances import FitCovariance, Reported, make_covariance
from bootstrap_econ.inputs.moments import moments_of_model
from bootstrap_econ.inputs.rows import Rows
from bootstrap_econ.numerics.arrays import Array

# statsmodels' optimisers stop early, so its estimates (in standard errors) and its weights agree
# with ours only to these tolerances.
_ESTIMATE_TOLERANCE = 0.1
_WEIGHT_TOLERANCE = 0.02


def read_gmm(res: Any) -> tuple[GMM, Labels, tuple[str, ...]]:
    """Find the estimator that gives a fit's estimates and weights, and return it with its notes."""
    from statsmodels.sandbox.regression.gmm import IVGMM

    model, start = res.model, checks.numbers(res.params, "params")
    moments = moments_of_model(model, start)
    # Only continuous updating leaves these weights on the model, and its estimates could be
    # mistaken for iterated ones.
    if moments.count > len(start) and np.array_equal(
        res.weights, vars(model).get("_weights_cu", 0)
    ):
        raise UnsupportedModelError(
            "res has continuously updated weights (maxiter='cue'), which the bootstrap would not "
            "repeat. Refit it with a number for maxiter."
        )
    arrays = model.endog, model.exog, model.instrument
    source = tuple(None if array is None else checks.numbers(array, "data") for array in arrays)
    fit_covariance, weighting = _read_weighting(res, moments.length)
    if type(model).start_weights is IVGMM.start_weights:
        weighting = replace(weighting, instruments=np.asarray(source[2]).T)
    else:
        weighting = replace(weighting, first=np.asarray(model.start_weights(inv=False), float))
    discrepancies = {}
    weights = checks.numbers(res.weights, "weights")
    for steps in (1, 2, 3, 4, ITERATED):
        with contextlib.suppress(BootstrapError) if steps > 1 else contextlib.nullcontext():
            estimator = GMM(moments, replace(weighting, steps=steps), start, source)
            discrepancies[estimator] = _discrepancy(estimator, start, weights)
            if discrepancies[estimator] < 1e-3:
                break
    estimator = min(discrepancies, key=discrepancies.__getitem__)
    if not discrepancies[estimator] < 1:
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
    mistaken = estimator.weighting.steps == 1 and res.options_other["has_optimal_weights"]
    if not mistaken:
        slack = _ESTIMATE_TOLERANCE + _WEIGHT_TOLERANCE
        fit_covariance = replace(fit_covariance, reported=Reported.of(res, slack=slack))
    labels = Labels(str(model.endog_names), names, {}, Rows.of(model), fit_covariance)
    return estimator, labels, (note,) if mistaken and moments.count > len(start) else ()


def _read_weighting(res: Any, nobs: int) -> tuple[FitCovariance, Weighting]:
    method, given = res.options_other["weights_method"], dict(res.wargs)
    if method not in ("cov", "hac"):
        raise UnsupportedModelError(
            f"res has weights_method={method!r}, whose formula in statsmodels is not a covariance "
            "of the moments. Refit it with 'cov' or 'hac'."
        )
    fit_covariance, ddof = FitCovariance("HC0"), given.get("ddof", 0)
    if method == "hac":
        keywords = {"maxlags": given["maxlag"], "kernel": given.get("kernel", "bartlett")}
        fit_covariance, ddof = FitCovariance("HAC", keywords), 0
    # statsmodels takes ``moments.mean()``: column means of a DataFrame, but an array's grand mean.
    by_column = isinstance(res.model.momcond(np.asarray(res.params)), pd.DataFrame)
    centre = ("each" if by_column else "all") if given.get("centered", True) else "none"
    covariance = make_covariance(fit_covariance.kind, fit_covariance.keywords, nobs)
    ddof = res.model.k_params if ddof == "k_params" else ddof
    return fit_covariance, Weighting(1, None, None, covariance, None, centre, ddof)


def _discrepancy(estimator: GMM, params: Array, weights: Array) -> float:
    """Return the distance of a fit from an estimator's results, relative to the tolerances."""
    ratios = np.linalg.eigvals(np.linalg.solve(estimator.state[0], weights)).real
    weight_gap = np.ptp(ratios) / np.abs(ratios).mean() * (len(weights) > len(params))
    return float(
        max(estimator.distance(params) / _ESTIMATE_TOLERANCE, weight_gap / _WEIGHT_TOLERANCE)
    )
