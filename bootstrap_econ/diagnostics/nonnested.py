"""Davidson and MacKinnon's J test of a regression against rivals."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal, get_args

import numpy as np

from bootstrap_econ import arguments
from bootstrap_econ.diagnostics.call import (
    REGRESSIONS,
    Call,
    Claim,
    Rules,
    Shared,
)
from bootstrap_econ.diagnostics.residuals import ResidualStatistic
from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.estimators.linear.added import added_scores, complement
from bootstrap_econ.estimators.linear.data import Fit, RegressionBatch
from bootstrap_econ.estimators.linear.model import LinearProblem
from bootstrap_econ.models.dispatch import wrap
from bootstrap_econ.models.family import Fitted
from bootstrap_econ.models.forms import Form, choose_form, reference_for
from bootstrap_econ.numerics.arrays import Array, sumsq
from bootstrap_econ.restrictions import Restriction
from bootstrap_econ.results.pvalues import TAILS, Alternative
from bootstrap_econ.results.single import BootstrapTestResults

if TYPE_CHECKING:
    from typing_extensions import Unpack

Combine = Literal["joint", "min-p"]

_KEEPS_RIVAL = "drawn rows keep whatever the rival's regressors explain of their residuals"
_RULES = Rules(
    "j_test", REGRESSIONS, refused=dict.fromkeys(("pairs", "block of rows"), _KEEPS_RIVAL)
)


def j_test(
    res: Any,
    rival: Any,
    *,
    combine: Combine = "joint",
    alternative: Alternative = "two-sided",
    **options: Unpack[Shared],
) -> BootstrapTestResults:
    """
    Test a regression against others that it does not nest.

    The statistic tests the rivals' fitted values as added regressors. The asymptotic test rejects
    far too often, because those values are fitted to the same errors.

    Parameters
    ----------
    res : OLS, WLS or AutoReg fit, or its wrapper
        The null. (statsmodels' ``compare_j`` takes the null second.)
    rival : fit or list of fits
        Of the same dependent variable, on the same rows. Their lags of it are regenerated
        unless ``recursive=False``.
    combine : {"joint", "min-p"}, default "joint"
        For several rivals: an F test of them all, or the smallest of their separate P values,
        which is reported as the most extreme t.
    alternative : str, default "two-sided"
        As in `bootstrap_test`. A better rival makes t large, so "larger" has most power.
    **options
        The arguments that all tests share; see `bootstrap_test`. ``method="auto"`` is the
        residual bootstrap, or the wild one with a robust covariance.

    Returns
    -------
    BootstrapTestResults

    Examples
    --------
    >>> import bootstrap_econ as be
    >>> import statsmodels.api as sm
    >>> cards = sm.datasets.ccard.load_pandas().data
    >>> res = sm.OLS.from_formula("AVGEXP ~ INCOME", cards).fit()
    >>> rival = sm.OLS.from_formula("AVGEXP ~ AGE + OWNRENT", cards).fit()
    >>> be.j_test(res, rival, rng=1).pvalue > 0.1
    True
    """
    separate = arguments.choice("combine", combine, get_args(Combine)) == "min-p"
    call = Call.of(_RULES, res, options)
    fit, plan = call.fit, call.settings.plan
    rivals = [_read(call, one) for one in (rival if isinstance(rival, list | tuple) else [rival])]
    if not rivals:
        raise BootstrapError("rival is empty. Give a fit, or a list of fits.")
    added = Restriction.zero(range(1 if separate else len(rivals)), ["rival"] * len(rivals))
    form = choose_form(fit, call.settings, added, "auto", alternative)
    regenerate = options.get("recursive") is not False and (plan.recursive or fit.lags is None)
    separate &= len(rivals) > 1
    statistic = JStatistic(call.problem, rivals, form, separate, regenerate)
    words = "Nonnested J Test", f"the {fit.label} model of {fit.dependent} is right"
    against = "a rival explains more" if len(rivals) > 1 else "the rival explains more"
    if separate:
        name = {"larger": "max t", "smaller": "max -t"}.get(form.alternative, "max |t|")
        return call.test(statistic, Claim(*words, against, name))
    law = reference_for(replace(fit, df_resid=fit.df_resid - len(rivals)), plan, form, len(rivals))
    tails = TAILS if form.signed else ("larger",)
    return call.test(statistic, Claim(*words, against, form.name, law, form.alternative, tails))


class JStatistic(ResidualStatistic):
    """The t or F statistic of the rivals' fitted values, or the most extreme of their t."""

    failure = "the rivals' fitted values add nothing to the null's regressors, or to each other"
    # The fitted values depend on the null's coefficients.
    pivotal = False

    def __init__(
        self,
        problem: LinearProblem,
        rivals: list[Fitted],
        form: Form,
        separate: bool,
        regenerate: bool,
    ) -> None:
        super().__init__(problem)
        self.rivals: list[Any] = [rival.estimator for rival in rivals]
        self.form = form
        self.separate = separate
        self.regenerate = regenerate

    def compute(self, fit: Fit, resid: Array) -> Array:
        design, form = fit.data.design, self.form
        fitted = [self._fitted(rival, fit.data) for rival in self.rivals]
        groups = fitted if self.separate else [np.concatenate(fitted, axis=1)]
        scores = np.hstack(
            [
                added_scores(fit.basis.full, resid, one, design, form.covariance, True)
                for one in groups
            ]
        )
        if self.separate:
            sides = {"larger": scores, "smaller": -scores}
            return sides.get(form.alternative, np.abs(scores)).max(axis=1)
        return scores[:, 0] if form.signed else sumsq(scores) / len(fitted)

    def _fitted(self, rival: Any, data: RegressionBatch) -> Array:
        span, design = rival.span, data.design
        if self.regenerate and rival.lags is not None:
            history = rival.lags.history[:, -rival.lags.longest :]
            start = np.broadcast_to(history, (len(data), *history.shape))
            series = np.concatenate([start, data.endog], axis=2)
            span = span.follow(design.scale(rival.lags.fill(rival.design.exog[0], series)))
        return span.expand(span.coords(design.scale(data.endog)))


def _read(call: Call, res: Any) -> Fitted:
    wrapper = wrap(res)
    _RULES.require_model(wrapper)
    fit, rival = call.fit, wrapper._fit
    if rival.design.effects is not None:
        raise BootstrapError("rival absorbs effects, which j_test cannot. Write them as C() terms.")
    null: Any = fit.estimator
    other: Any = rival.estimator
    if not fit.rows.matches(rival.rows) or not np.allclose(null.endog, other.endog, 1e-12, 0):
        raise BootstrapError(
            "rival must explain the same dependent variable on the same rows as res; they have "
            f"{rival.design.length} and {fit.design.length} rows. Drop the rows that either model "
            "lacks (for AutoReg, give both one hold_back), and refit both."
        )
    ones = np.ones((1, 1, fit.design.length))
    if not np.allclose(fit.design.scale(ones), rival.design.scale(ones), 1e-12, 0):
        raise BootstrapError("rival has other weights than res. Refit it with the same ones.")
    if rival.lags is not None and fit.lags is not None and fit.lags.stationary_start:
        raise BootstrapError(
            "initial='stationary' draws no starting values for rival. Leave it out."
        )
    for inner, outer in ((rival, null.span), (fit, other.span)):
        if not complement(outer, inner.design.scale(inner.design.exog))[1].any():
            raise BootstrapError(
                "res and rival are nested: one has all the regressors of the other. Test the extra "
                "ones in the larger model with bootstrap_test."
            )
    return rival
