"""Build and fit a statsmodels model, re-raising its errors as a BootstrapError."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
import statsmodels.formula
from patsy import EvalEnvironment
from statsmodels.tools.sm_exceptions import MissingDataError, ValueWarning

from bootstrap_econ import arguments
from bootstrap_econ.errors import BootstrapError, ignoring
from bootstrap_econ.estimators.glm.statistic import SEPARATION
from bootstrap_econ.estimators.panel_covariance import PANEL_COV_TYPES
from bootstrap_econ.inputs.cells import infinity_hint
from bootstrap_econ.inputs.formulas import reading
from bootstrap_econ.inputs.options import covariance_from_options
from bootstrap_econ.inputs.rows import Rows
from bootstrap_econ.inputs.stacked.covariances import statsmodels_options
from bootstrap_econ.inputs.witnesses import words_of


def build(
    model_class: Any,
    formula: str,
    frame: pd.DataFrame,
    env: EvalEnvironment,
    options: Mapping[str, Any],
    own: Sequence[str],
) -> Any:
    """Build a statsmodels model from a formula, passing it the `options` named in `own`."""
    given = {name: options[name] for name in own if name in options}
    try:
        with reading(formula), building(model_class.__name__):
            engine = getattr(getattr(statsmodels.formula, "options", None), "formula_engine", "")
            if engine == "formulaic":
                return _build_on_numbered_rows(model_class, formula, frame, env, given)
            return model_class.from_formula(formula, frame, eval_env=env, **given)
    except BootstrapError as error:
        raise BootstrapError(f"{error}{infinity_hint(frame, formula)}") from error.__cause__


def _build_on_numbered_rows(
    model_class: Any, formula: str, frame: pd.DataFrame, env: EvalEnvironment, given: dict[str, Any]
) -> Any:
    """
    Build a model with formulaic, for which statsmodels replaces the data's index by row numbers.

    A Series of the caller's would be aligned with those numbers, so it is numbered too.
    """

    def numbered(value: Any) -> Any:
        labelled = isinstance(value, pd.Series | pd.DataFrame) and value.index.equals(frame.index)
        return value.reset_index(drop=True) if labelled else value

    names = {}
    for name in words_of(formula):
        if name not in frame and name in env.namespace:
            value = names[name] = numbered(env.namespace[name])
            unaligned = isinstance(value, pd.Series) and value is env.namespace[name]
            if unaligned and len(value) == len(frame):
                raise ValueError(f"Index mismatch between {name} and the data")
    given = {name: numbered(value) for name, value in given.items()}
    model = model_class.from_formula(formula, numbered(frame), eval_env=names, **given)
    data = model.data
    labels = frame.index[data.row_labels]
    data.orig_endog.index = data.orig_exog.index = data._cache["row_labels"] = labels
    data.frame = frame
    return model


@contextmanager
def building(model: str) -> Iterator[None]:
    """Re-raise statsmodels' errors as a BootstrapError, and silence irrelevant warnings."""
    with (
        # statsmodels 0.15 would rather have a dict of names, which 0.14 cannot take.
        ignoring(FutureWarning, "EvalEnvironment"),
        # Its warnings on an index are about forecasts. The order of the rows is checked later.
        ignoring(ValueWarning),
    ):
        try:
            yield
        except (ValueError, TypeError, MissingDataError) as error:
            raise BootstrapError(
                f"formula, data and options do not make a {model} model: {error}. The data "
                "need complete rows, finite values and a numeric dependent variable."
            ) from error


def fit(model: Any, options: Mapping[str, Any], rows: Rows | None = None, **fixed: Any) -> Any:
    """Fit a statsmodels model with the covariance options."""
    covariance = covariance_from_options(options, rows or Rows.of(model))
    keywords = dict(covariance.keywords)
    if covariance.groups is not None:
        codes = [pd.factorize(way)[0] for _, way in pd.DataFrame(covariance.groups).items()]
        if len(codes) > 2:
            raise BootstrapError(
                "cluster: statsmodels fits with at most two dimensions of clusters. Give more as "
                "cluster= in the bootstrap's call."
            )
        keywords["groups"] = np.squeeze(np.column_stack(codes))
    if covariance.kind in PANEL_COV_TYPES:
        keywords = statsmodels_options(covariance.kind, covariance.keywords)
    if options.get("use_t") is not None:
        fixed["use_t"] = arguments.flag("use_t", options["use_t"])
    res = model.fit(cov_type=covariance.kind, cov_kwds=keywords, **fixed)
    if covariance.groups is not None and hasattr(res, "cov_kwds"):
        # statsmodels computes with codes, but tables and joint tests need the names and labels.
        res.cov_kwds["groups"] = covariance.groups
    return res


def fit_quietly(model: Any, options: Mapping[str, Any], **fixed: Any) -> Any:
    """Fit without warnings. The wrapper detects separation and non-convergence more reliably."""
    maxiter = arguments.count("maxiter", options.get("maxiter", 100))
    with ignoring(), np.errstate(all="ignore"):
        try:
            return fit(model, options, maxiter=maxiter, **fixed)
        except ValueError as error:
            if isinstance(error, BootstrapError):
                raise
            raise BootstrapError(
                f"statsmodels cannot fit this formula ({error}). Either columns are collinear, or "
                f"{SEPARATION}. Drop the one responsible."
            ) from error
