"""Check a formula and its data before patsy builds a design from them."""

from __future__ import annotations

import ast
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from tokenize import TokenError
from typing import Any

import numpy as np
import pandas as pd
from patsy import EvalEnvironment, ModelDesc, PatsyError
from statsmodels.tools.sm_exceptions import MissingDataError, ValueWarning

from bootstrap_econ import arguments
from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.estimators.covariance import COV_TYPES
from bootstrap_econ.models.columns import name_of, names_in, operand, operands, plain
from bootstrap_econ.models.covariances import FitCovariance, make_covariance, read_cov_kwds
from bootstrap_econ.models.rows import Rows

_FIT_COV_TYPES = [kind for kind in COV_TYPES if kind != "CR3"]
_NUMERIC_TEXT = re.compile(r"\s*[-+$€£]?\s*[\d.,' ]*\d[.,]?([eE][-+]?\d+)?\s*%?\s*")


def caller_environment() -> EvalEnvironment:
    """Capture the names visible to whoever called this function's caller, and ``np``."""
    return EvalEnvironment.capture(2).with_outer_namespace({"np": np})


@contextmanager
def reading(formula: str) -> Iterator[None]:
    """Report patsy's complaints as errors about the formula."""
    try:
        yield
    except BootstrapError:
        raise
    except (
        PatsyError,
        SyntaxError,
        TokenError,
        AssertionError,
        RecursionError,
        ValueError,
    ) as error:
        cause = getattr(error, "message", None) or str(error) or "invalid syntax"
        raise BootstrapError(
            f"formula {arguments.shorten(formula, 200)!r} cannot be evaluated: {cause}. Check its "
            "names against the columns of data, and write a name that is not a Python name as "
            "Q('name')."
        ) from error


def take(options: dict[str, Any], own: Sequence[str], others: Sequence[str]) -> dict[str, Any]:
    """Return the wrapper's `own` options, refusing any that statsmodels would pass over."""
    known = [*others, "cov_type", "cov_kwds", *own]
    for name in options:
        if name not in known:
            raise BootstrapError(
                f"{name} is not an option of this model's from_formula, which takes "
                f"{arguments.listing(known, 'and')}. Remove it; or, if statsmodels has the model, "
                "fit it there and wrap the result."
            )
    if not isinstance(kind := options.get("cov_type"), str | None):
        raise BootstrapError(f"cov_type must be a name, such as 'HC1'; got {arguments.show(kind)}.")
    if (missing := options.pop("missing", None)) is not None:
        options["missing"] = arguments.choice("missing", missing, ["drop", "raise"])
    return {name: options[name] for name in own if name in options}


def require_text(formula: Any) -> None:
    """Refuse a formula that is not text with a dependent variable."""
    if not isinstance(formula, str) or formula.count("~") < 1 or formula.strip().startswith("~"):
        raise BootstrapError(
            f"formula must be a string like 'y ~ x'; got {arguments.show(formula)}."
        )


def read_frame(data: Any) -> pd.DataFrame:
    """Return a shallow copy of `data` as a DataFrame."""
    if not isinstance(data, pd.DataFrame | Mapping):
        raise BootstrapError(f"data must be a pandas DataFrame, not a {type(data).__name__}.")
    try:
        return pd.DataFrame(data).copy(deep=False)
    except (TypeError, ValueError) as error:
        raise BootstrapError(
            f"data must map names to columns of one length, and pandas says: {error}."
        ) from error


def prepare(formula: str, data: Any, env: EvalEnvironment) -> pd.DataFrame:
    """Return a copy of `data` whose columns patsy reads as the user means them."""
    require_text(formula)
    frame = read_frame(data)
    _require_no_numeric_names(formula, frame)
    with reading(formula):
        description = ModelDesc.from_formula(formula)
        left = {factor.code for term in description.lhs_termlist for factor in term.factors}
        right = [factor.code for term in description.rhs_termlist for factor in term.factors]
        trees = {code: ast.parse(code, mode="eval").body for code in [*left, *right]}
        # As floats, these would name their dummies differently.
        coded = {name for code in trees if code.startswith("C(") for name in names_in(trees[code])}
        for code, tree in trees.items():
            columns = [name for name in names_in(tree) if name in frame]
            for name in columns:
                if isinstance(frame[name], pd.DataFrame):
                    raise BootstrapError(f"data has several columns named {name!r}. Rename them.")
                frame[name] = plain(frame[name], alone=name_of(tree) == name)
                if name in operands(tree) - coded:
                    frame[name] = operand(frame[name])
            if not code.startswith("C("):
                _require_no_text(code, columns, frame, env, dependent=code in left)
    return frame


def align_options(options: dict[str, Any], frame: pd.DataFrame, vectors: Sequence[str]) -> None:
    """Replace each option in `vectors` with floats for the rows of `frame`."""
    rows = Rows(np.ones(len(frame), bool), frame.index, frame)
    for name in vectors:
        if options.get(name) is None:
            options.pop(name, None)
            continue
        values = rows.align(options[name], name)
        if not pd.api.types.is_numeric_dtype(values):
            raise BootstrapError(f"{name} must hold numbers, not {values.dtype}. Convert it.")
        options[name] = pd.Series(values.to_numpy(float, na_value=np.nan), frame.index)


def build(
    model_class: Any,
    formula: str,
    frame: pd.DataFrame,
    env: EvalEnvironment,
    options: Mapping[str, Any],
    own: Sequence[str],
) -> Any:
    """Make a statsmodels model, giving it those of the `options` that are its `own`."""
    given = {name: options[name] for name in own if name in options}
    with reading(formula), building(model_class.__name__):
        return model_class.from_formula(formula, frame, eval_env=env, **given)


@contextmanager
def building(model: str) -> Iterator[None]:
    """Report statsmodels' complaints as errors about the call."""
    with warnings.catch_warnings():
        # statsmodels 0.15 would rather have a dict of names, which 0.14 cannot take.
        warnings.filterwarnings("ignore", "EvalEnvironment", FutureWarning)
        # Its warnings on an index are about forecasts. The order of the rows is checked later.
        warnings.filterwarnings("ignore", category=ValueWarning)
        try:
            yield
        except (ValueError, TypeError, MissingDataError) as error:
            raise BootstrapError(
                f"formula, data and options do not make a {model} model: {error}. The data "
                "need complete rows, finite values and a numeric dependent variable."
            ) from error


def covariance(options: Mapping[str, Any], rows: Rows) -> FitCovariance:
    """Read the covariance options, aligning cluster groups with the model's rows."""
    kind = arguments.choice("cov_type", options.get("cov_type") or "nonrobust", _FIT_COV_TYPES)
    keywords = read_cov_kwds(options.get("cov_kwds"))
    groups = keywords.pop("groups", None) if kind == "cluster" else None
    make_covariance(kind, keywords, rows.nobs)
    if kind == "HAC":
        keywords.setdefault("maxlags", None)
    if kind == "cluster":
        if groups is None:
            raise BootstrapError("cov_type='cluster' needs cov_kwds={'groups': ...}.")
        ways = rows.clustering(groups, "cov_kwds['groups']").dimensions
        groups = np.squeeze(np.column_stack([way.codes[0] for way in ways]))
    return FitCovariance(kind, keywords, groups)


def fit(model: Any, options: Mapping[str, Any], rows: Rows | None = None, **fixed: Any) -> Any:
    """Fit a statsmodels model with the covariance options."""
    chosen = covariance(options, rows or Rows.of(model))
    keywords = chosen.keywords | ({} if chosen.groups is None else {"groups": chosen.groups})
    if options.get("use_t") is not None:
        fixed["use_t"] = arguments.flag("use_t", options["use_t"])
    return model.fit(cov_type=chosen.kind, cov_kwds=keywords, **fixed)


def _require_no_numeric_names(formula: str, frame: pd.DataFrame) -> None:
    """Refuse a term that names a column which patsy would read as a number."""
    bare = formula
    while (shorter := re.sub(r"(?<=[\w.])\([^()]*\)", "", bare)) != bare:
        bare = shorter
    words = set(re.split(r"[\s~+\-*/:()\[\]]+", bare))
    for column in frame.columns:
        try:
            float(column)
        except (TypeError, ValueError):
            continue
        if str(column) in words:
            raise BootstrapError(
                f"formula: patsy reads {column} as a number, but data has a column of that name. "
                f"Write Q({column!r}) for the column, or rename it."
            )


def _require_no_text(
    code: str, columns: Sequence[str], frame: pd.DataFrame, env: EvalEnvironment, dependent: bool
) -> None:
    """Refuse a factor that would turn numbers stored as text into dummies."""
    for name in columns:
        if frame[name].dtype != object:
            continue
        levels = [str(level) for level in frame[name].dropna().unique()[:1000]]
        numeric = [level for level in levels if _NUMERIC_TEXT.fullmatch(level)]
        if not dependent and 2 * len(numeric) < max(1, len(levels)):
            continue
        try:
            result = env.with_outer_namespace({"Q": frame.get, "I": lambda x: x}).eval(
                code, inner_namespace=frame
            )
            converted = np.asarray(result).dtype.kind in "biuf" or isinstance(
                result.dtype, pd.CategoricalDtype
            )
        except Exception:  # The user's own expression, which may raise anything on text.
            converted = False
        if not converted:
            remedy = "" if dependent else f", or write C({name}) if it is a category"
            raise BootstrapError(
                f"formula: column {name!r} holds text, such as {(numeric or levels)[0]!r}, where "
                f"numbers are needed. Convert it with pandas.to_numeric{remedy}."
            )
