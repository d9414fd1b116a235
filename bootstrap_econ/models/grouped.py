"""The bootstrap of GEE and mixed models, which draws their own groups."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.estimators.extremum.grouped import GroupedModel
from bootstrap_econ.fits.capabilities import Capabilities
from bootstrap_econ.fits.equation import Equation
from bootstrap_econ.inputs import checks
from bootstrap_econ.models.base import Wrapper
from bootstrap_econ.numerics.partition import Partition
from bootstrap_econ.readers.identify import require_model
from bootstrap_econ.readers.sm.gee import read_gee
from bootstrap_econ.readers.sm.linear import model_arrays, read_labels
from bootstrap_econ.readers.sm.mixed import read_mixed
from bootstrap_econ.results.display.report import Lines
from bootstrap_econ.schemes.findings import Finding

_GEE = Capabilities(
    schemes=("pairs",),
    cov_types=("nonrobust", "cluster", "CR3"),
    statistics=("t", "F", "wald"),
    estimates="GEE",
    reasons={
        **dict.fromkeys(
            ("wild", "residual", "parametric", "score", "sieve", "block", "lr", "lm"),
            "this model is only estimated again, without a null, on drawn groups",
        ),
        **dict.fromkeys(("HC0", "HC1", "HC2", "HC3", "HAC"), "it would ignore the model's groups"),
    },
    default="pairs",
    iterative=True,
    rows="each group keeps its own outcomes",
    rows_obey=False,
    leverage=False,
    own_groups=True,
)
_MIXED = replace(_GEE, cov_types=("nonrobust", "cluster"))
# Refuse a fit whose estimates are more than this many standard errors from the refitted ones.
_MAX_DISTANCE = 0.1
# A standard error that is off by more than this share is reported.
_HARMLESS = 0.1


class BootstrapGrouped(Wrapper):
    """
    The bootstrap of a ``GEE`` or ``MixedLM`` fit, which `wrap` returns.

    The model's groups are drawn with replacement, and a group that is drawn twice is two groups.
    The working correlation, or the variances of the random effects, are estimated again in each
    sample. The parameters of a mixed model are its fixed effects.

    Parameters
    ----------
    res : fitted result
        It is never changed. It is refused if its data do not give its estimates.
    """

    _models = ("statsmodels.GEE", "statsmodels.MixedLM")

    def __init__(self, res: Any) -> None:
        require_model(res, self)
        source = res.model
        label = type(source).__name__
        endog, exog = model_arrays(source)
        codes = np.empty(len(endog), np.intp)
        members = source.group_indices if label == "GEE" else source.row_indices
        for code, group in enumerate(source.group_labels):
            codes[members[group]] = code
        groups = Partition(codes[None], len(members))
        if groups.count < 2:
            raise BootstrapError(
                f"The {label} model has one group, as it does with crossed random effects, so "
                "there are none to draw. Use OLS or a GLM, with the effects as cluster=."
            )
        params = checks.numbers(res.params, "params")[: exog.shape[1]]
        arrays = endog, np.ascontiguousarray(exog.T), groups, params
        checks.require_independent(arrays[1], [str(name) for name in source.exog_names])
        model, classical, covariance = (read_gee if label == "GEE" else read_mixed)(res, arrays)
        labels = read_labels(source, replace(covariance, groups=codes, cluster_df=False))
        equation = Equation.of_full_rank(labels, endog, exog)
        if not model.adopt(classical) <= _MAX_DISTANCE or not (np.diag(classical) > 0).all():
            raise BootstrapError(
                f"The {label} model, estimated again from its own data, does not give the fit's "
                "estimates with positive variances. Refit it until it converges, perhaps with "
                "another method, or use a smaller model."
            )
        if label == "GEE":
            capabilities = _GEE
            facts: Lines = (
                ("Family", f"{type(source.family).__name__}, {type(source.family.link).__name__}"),
                ("Working Correlation", type(source.cov_struct).__name__),
            )
        else:
            capabilities = replace(_MIXED, estimates=res.method)
            facts = (
                ("Method", res.method),
                ("Variance Parameters", str(source.k_re2 + source.k_vc)),
            )
        fields: dict[str, Any] = {
            "notes": equation.lag_notes,
            "facts": facts,
            "use_t": bool(res.use_t),
        }
        fields["findings"] = _unreliable_errors(model, labels.names) if label != "GEE" else ()
        super().__init__(res, labels.extremum_fit(model, capabilities, label, **fields))


def _unreliable_errors(model: GroupedModel, names: list[str]) -> tuple[Finding, ...]:
    """Return a warning if a mixed model's standard errors are not those of its maximum."""
    ratios = model.error_ratios()
    worst = int(np.abs(np.log(ratios)).argmax())
    if abs(np.log(ratios[worst])) <= _HARMLESS:
        return ()
    evidence = f"that of {names[worst]} is {ratios[worst]:.3g} times the one that its data give"
    remedy = (
        "statsmodels' are unreliable if a variance is zero, a correlation is one, or the search "
        "stopped early. Drop that random effect, refit, or pass cov_type='cluster'."
    )
    return (Finding("that the fit's standard errors are accurate", evidence, remedy, "warning"),)
