"""The wrapper of two-stage least squares fits."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.sandbox.regression.gmm import IV2SLS

from bootstrap_econ import arguments
from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.estimators.covariance import Covariance
from bootstrap_econ.estimators.design import Design
from bootstrap_econ.estimators.linear.iv import TwoStage
from bootstrap_econ.models import checks, dynamics, formulas
from bootstrap_econ.models.base import Wrapper
from bootstrap_econ.models.covariances import FitCovariance
from bootstrap_econ.models.family import Family, Fitted, cov_types
from bootstrap_econ.models.matrices import Matrices, halves, marked_terms
from bootstrap_econ.models.ols import LEAST_SQUARES
from bootstrap_econ.models.rows import Rows
from bootstrap_econ.results.report import Lines
from bootstrap_econ.schemes.plan import Plan

INSTRUMENTAL = Family(
    schemes=("wild", "residual", "parametric", "pairs", "block"),
    cov_types=cov_types("CR3"),
    statistics=("t", "F", "wald"),
    estimates="2SLS",
    reasons={
        **LEAST_SQUARES.reasons,
        **dict.fromkeys(("lr", "lm"), "two-stage least squares maximises no likelihood"),
        "sieve": "it models one equation's errors, and these move with the reduced forms'",
        "CR3": "it would need both stages refitted without each cluster in every replication",
    },
    two_sided="equal-tail",
)
_WEAK = 10.0


class BootstrapIV2SLS(Wrapper):
    """
    The bootstrap of two-stage least squares.

    The default DGP is Davidson and MacKinnon's wild restricted efficient bootstrap, which stays
    reliable with weak instruments. A regressor is endogenous if the instruments do not span it.

    Parameters
    ----------
    res : IVRegressionResults
        A fit of ``statsmodels.sandbox.regression.gmm.IV2SLS``. It is never changed.

    Attributes
    ----------
    params : Series
    results : IVRegressionResults

    Examples
    --------
    >>> import bootstrap_econ as be
    >>> import statsmodels.api as sm
    >>> cards = sm.datasets.ccard.load_pandas().data
    >>> model = be.BootstrapIV2SLS.from_formula("AVGEXP ~ [INCOME ~ AGE + OWNRENT]", cards)
    >>> model.bootstrap_test("INCOME = 0", rng=1).alternative
    'equal-tail'
    """

    _models = ("statsmodels.IV2SLS",)

    def __init__(self, res: Any) -> None:
        checks.require_model(res, self)
        model = res.model
        params = checks.numbers(res.params, "params")
        estimator = _estimate(model.endog, model.exog, model.instrument, params)
        dependent, names = str(model.endog_names), [str(name) for name in model.exog_names]
        checks.require_least_squares(estimator, [dependent])
        design, covariance = estimator.design, FitCovariance.of(res)
        notes = dynamics.fixed_lag_notes(estimator.endog[0, 0], design.exog[0], names)
        if covariance.kind != "nonrobust":
            notes += (
                "statsmodels' robust covariances of IV2SLS use the regressors in place of their "
                "projections on the instruments, so this statistic differs from the fit's.",
            )
        fit = Fitted(
            family=INSTRUMENTAL,
            label="IV2SLS",
            dependent=dependent,
            names=names,
            terms=marked_terms(model, names),
            params=params,
            estimator=estimator,
            design=design,
            rows=Rows.of(model),
            covariance=covariance
            if covariance.kind != "nonrobust"
            else getattr(model.data, "covariance", covariance),
            df_resid=design.length - estimator.span.width,
            use_t=bool(res.use_t),
            notes=notes,
            remarks=FirstStage(estimator, names),
        )
        super().__init__(res, fit)

    @classmethod
    def from_formula(cls, formula: str, data: pd.DataFrame, **options: Any) -> BootstrapIV2SLS:
        """
        Fit two-stage least squares and wrap it.

        Parameters
        ----------
        formula : str
            ``"y ~ x + [endog ~ z1 + z2]"``: the brackets hold the endogenous regressors and the
            excluded instruments. It has an intercept unless it starts with ``0 +``.
        data : DataFrame
            Rows with a missing value in the formula's columns are dropped.
        **options
            ``missing``. ``cov_type`` and ``cov_kwds`` set the default covariance of the
            bootstrap's calls; statsmodels' own results keep the classical one.

        Returns
        -------
        BootstrapIV2SLS

        Examples
        --------
        >>> import bootstrap_econ as be
        >>> import statsmodels.api as sm
        >>> cards = sm.datasets.ccard.load_pandas().data
        >>> model = be.BootstrapIV2SLS.from_formula("AVGEXP ~ AGE + [INCOME ~ OWNRENT]", cards)
        >>> list(model.params.index)
        ['Intercept', 'AGE', 'INCOME']
        """
        env = formulas.caller_environment()
        formulas.take(options, [], ["missing"])
        left, right = halves(formula)
        parts = Matrices.build(left, _split(right, formula), data, env, options.get("missing"))
        exog, instrument = parts.sides
        if parts.endog.shape[1] != 1:
            raise BootstrapError("formula must have one numeric dependent variable.")
        endog = parts.endog.iloc[:, 0]
        if _estimate(endog, exog, instrument, np.zeros(exog.shape[1])).unseen.size:
            raise BootstrapError(
                "formula has collinear regressors, which statsmodels' IV2SLS cannot fit. Drop one."
            )
        with formulas.building("IV2SLS"):
            model = parts.mark(IV2SLS(endog, exog, instrument))
            res = model.fit()
        model.data.covariance = formulas.covariance(options, Rows.of(model))
        return cls(res)


@dataclass(frozen=True, eq=False)
class FirstStage:
    """The summary's lines on the strength of the instruments."""

    model: TwoStage
    names: Sequence[str]

    def __call__(
        self, plan: Plan, covariance: Covariance | None, restricted: bool
    ) -> tuple[Lines, list[str]]:
        if not len(self.model.endogenous):
            return (), ["The instruments span every regressor, so these estimates are OLS's."]
        strengths = {"First-stage F": self.model.first_stage(Covariance("nonrobust"), None)}
        if covariance is not None and covariance.robust:
            strengths["Robust first-stage F"] = self.model.first_stage(covariance, plan.clustering)
        endogenous = ", ".join(self.names[column] for column in self.model.endogenous.tolist())
        facts = [("Endogenous", arguments.shorten(endogenous, 30))]
        facts += [
            (label, arguments.shorten(", ".join(f"{value:.2f}" for value in values), 30))
            for label, values in strengths.items()
            if not np.isnan(values).any()
        ]
        if not any((values < _WEAK).any() for values in strengths.values()):
            return tuple(facts), []
        note = f"A first-stage F under {_WEAK:g} means weak instruments: distrust asymptotic theory"
        if not restricted or plan.scheme._draws_rows:
            note += ", and this bootstrap too. The restricted wild bootstrap holds up best"
        return tuple(facts), [note + "."]


def _estimate(endog: Any, exog: Any, instrument: Any, start: Any) -> TwoStage:
    if instrument is None:
        raise BootstrapError("The fit has no instruments. Give IV2SLS its instrument argument.")
    endog, exog = checks.numbers(endog, "dependent variable"), checks.numbers(exog, "exog")
    instrument = checks.numbers(instrument, "instrument").reshape(len(instrument), -1)
    checks.require_rows(len(endog), max(exog.shape[1], instrument.shape[1]))
    model = TwoStage(endog[None], Design(exog.T[None], instrument=instrument.T[None]), start)
    if not model.identified:
        raise BootstrapError(
            f"The model is not identified: {len(model.endogenous)} regressors are endogenous, and "
            "the instruments cannot tell them apart. Add excluded instruments; an instrument "
            "matrix must also hold the exogenous regressors."
        )
    return model


def _split(right: str, formula: str) -> list[str]:
    """Turn the right side of an IV formula into the regressors' side and the instruments'."""
    # Blank out quoted text and nested brackets, so that only the structure is left.
    outline = re.sub(r"""(["']).*?\1""", lambda match: "_" * len(match[0]), right)
    inner = r"\([^()]*\)|\[[^\[\]~]*\]"
    while (flatter := re.sub(inner, lambda match: "_" * len(match[0]), outline)) != outline:
        outline = flatter
    match = re.fullmatch(
        r"([^\[\]~]*\+)?\s*\[([^\[\]~]+)~([^\[\]~]+)\]\s*([+-][^\[\]~]*)?", outline
    )
    if match is None or not match[2].strip() or not match[3].strip():
        raise BootstrapError(
            f"formula must add one bracket of endogenous regressors and their instruments, as in "
            f"'y ~ x + [endog ~ z1 + z2]'; got {arguments.show(formula)}."
        )
    before, endogenous, excluded, after = (right[slice(*match.span(i))] for i in range(1, 5))
    if shared := set(_terms(endogenous)) & {*_terms(excluded), *_terms(before + " " + after)}:
        raise BootstrapError(
            f"formula lists {min(shared)} as endogenous, and also as an instrument or an "
            "exogenous regressor. Keep it in one place."
        )
    return [f"{before} ({middle}) {after}" for middle in (endogenous, excluded)]


def _terms(side: str) -> list[str]:
    return [term for term in re.sub(r"\s", "", side).split("+") if term not in ("", "0", "1")]
