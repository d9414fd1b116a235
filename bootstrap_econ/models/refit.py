"""The pairs bootstrap of other statsmodels models, by refitting."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.fits.capabilities import NO_HAT, OWN_OUTCOME, Capabilities
from bootstrap_econ.fits.equation import Equation
from bootstrap_econ.fits.labels import Labels
from bootstrap_econ.inputs import checks
from bootstrap_econ.inputs.covariances import FitCovariance, Reported
from bootstrap_econ.inputs.rows import Rows
from bootstrap_econ.inputs.terms import formula_terms
from bootstrap_econ.models.base import Wrapper
from bootstrap_econ.readers.identify import require_model
from bootstrap_econ.readers.sm.likelihood import really_used
from bootstrap_econ.readers.sm.linear import model_arrays
from bootstrap_econ.readers.sm.refit import REBUILDABLE, Rebuilt

_ONLY_PAIRS = "this model is only refitted on drawn rows"
_REFIT = Capabilities(
    schemes=("pairs",),
    cov_types=("nonrobust", "HC0", "HC1", "cluster"),
    statistics=("t", "F", "wald", "lr"),
    estimates="maximum likelihood",
    reasons={
        **NO_HAT,
        **dict.fromkeys(
            ("wild", "residual", "parametric", "score", "sieve", "block", "HAC"), _ONLY_PAIRS
        ),
    },
    default="pairs",
    iterative=True,
    rows=OWN_OUTCOME,
    rows_obey=False,
)
# Refuse a fit whose estimates are more than this many standard errors from the refitted ones.
_MAX_DISTANCE = 0.1


class BootstrapRefit(Wrapper):
    """
    The pairs bootstrap of a statsmodels model that has no faster one.

    It takes ``MNLogit``, ``OrderedModel``, ``NegativeBinomial``, ``NegativeBinomialP``,
    ``GeneralizedPoisson`` and ``RLM`` fits. Rows or clusters are drawn with their offsets and
    exposure, and the model is built again on each sample; ``n_jobs`` shares that work. MNLogit's
    parameters are named ``outcome:regressor``.

    Parameters
    ----------
    res : fitted result
        It is never changed. It is refused if the rebuilt model does not give its estimates.

    Attributes
    ----------
    params : Series
    results : fitted result

    Examples
    --------
    >>> import bootstrap_econ as be
    >>> import statsmodels.api as sm
    >>> res = sm.RLM.from_formula("foodexp ~ income", sm.datasets.engel.load_pandas().data).fit()
    >>> res.bootstrap_test("income = 0", reps=99, rng=1).pvalue
    0.0
    """

    _models = tuple(f"statsmodels.{name}" for name in REBUILDABLE)

    def __init__(self, res: Any) -> None:
        require_model(res, self)
        source = res.model
        label = type(source).__name__
        notes: list[str] = []
        endog, exog = model_arrays(source)
        params = checks.numbers(res.params, "params").ravel(order="F")
        names, terms = _names_and_terms(res, len(params))
        if label == "RLM":
            covariance = FitCovariance(reported=Reported(np.asarray(res.bse) ** 2))
        else:
            covariance = really_used(FitCovariance.of(res), notes)
        covariance = covariance.knowing(slack=_MAX_DISTANCE)
        labels = Labels(
            str(np.ravel(source.endog_names)[0]), names, terms, Rows.of(source), covariance
        )
        equation = Equation.of_full_rank(labels, endog, exog)
        # statsmodels keeps the logarithm of the exposure.
        offset = sum(
            values
            for name in ("offset", "exposure")
            if (values := getattr(source, name, None)) is not None
        )
        design = equation.design
        if np.any(offset):
            design = replace(
                design,
                offset=np.broadcast_to(checks.numbers(offset, "offset"), endog.shape)[None, None],
            )
        model = Rebuilt(res, endog, design, params)
        if model.distance(params) > _MAX_DISTANCE:
            raise BootstrapError(
                f"The {label} model, built again on its own data, does not give the fit's "
                "estimates. Refit it until it converges, with the default options of fit()."
            )
        capabilities = _REFIT
        if label == "RLM":
            capabilities = replace(capabilities, statistics=("t", "F", "wald"), estimates="robust")
        notes += equation.lag_notes
        super().__init__(
            res,
            labels.extremum_fit(
                model, capabilities, label, notes=tuple(notes), use_t=bool(res.use_t)
            ),
        )


def _names_and_terms(res: Any, count: int) -> tuple[list[str], Any]:
    """Return the parameter names and each term's positions, for all outcomes of an MNLogit."""
    model = res.model
    names, terms = [str(name) for name in model.exog_names], formula_terms(model)
    if np.ndim(res.params) == 1:
        return names[:count], terms
    width, outcomes = len(names), list(model._ynames_map.values())[1:]
    terms = {
        term: [width * j + c for j in range(len(outcomes)) for c in columns]
        for term, columns in terms.items()
    }
    terms |= {name: list(range(column, count, width)) for column, name in enumerate(names)}
    prefixes = [str(outcome).removesuffix(".0") for outcome in outcomes]
    return [f"{prefix}:{name}" for prefix in prefixes for name in names], terms
