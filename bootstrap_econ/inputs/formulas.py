"""Check a formula and its data before patsy evaluates them, and split a formula into sides."""

from __future__ import annotations

import ast
import builtins
import re
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from tokenize import TokenError
from typing import Any

import numpy as np
import pandas as pd
import patsy.builtins
from patsy import EvalEnvironment, ModelDesc, PatsyError

from bootstrap_econ import arguments
from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.inputs import cells
from bootstrap_econ.inputs.columns import name_of, names_in, operand, operands, plain
from bootstrap_econ.inputs.rows import UNLABELLED, is_unlabelled

# The names that a formula may use though the user has not defined them. The last is formulaic's.
_PROVIDED = frozenset([*dir(builtins), *patsy.builtins.__all__, "contr"])


def caller_environment() -> EvalEnvironment:
    """Capture the names visible to whoever called this function's caller, and ``np``."""
    caller = sys._getframe(2)
    # One namespace, because statsmodels merges several for formulaic with the outermost winning.
    return EvalEnvironment([{"np": np, **caller.f_globals, **caller.f_locals}])


@contextmanager
def reading(formula: str) -> Iterator[None]:
    """Re-raise patsy's errors as a BootstrapError about the formula."""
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
        remedy = (
            "Make that Series a column of data, so that its rows are matched by label."
            if cause.startswith("Index mismatch")
            else "Check its names against the columns of data, and write a name that is not a "
            "Python name as Q('name')."
        )
        raise BootstrapError(
            f"formula {arguments.shorten(formula, 200)!r} cannot be evaluated: {cause}. {remedy}"
        ) from error


def read_frame(data: Any) -> pd.DataFrame:
    """Return a shallow copy of `data` as a DataFrame."""
    if not isinstance(data, pd.DataFrame | Mapping):
        raise BootstrapError(f"data must be a pandas DataFrame, not a {type(data).__name__}.")
    try:
        frame = pd.DataFrame(data).copy(deep=False)
    except (TypeError, ValueError) as error:
        raise BootstrapError(
            f"data must map names to columns of one length, and pandas says: {error}."
        ) from error
    if not len(frame):
        raise BootstrapError("data has no rows. Check the filter or the merge that made it.")
    if is_unlabelled(data):
        frame.attrs[UNLABELLED] = True
    return frame


def prepare(formula: str, data: Any, env: EvalEnvironment) -> pd.DataFrame:
    """Return a copy of `data` with dtypes that patsy interprets as the user intends."""
    require_text(formula)
    frame = read_frame(data)
    _require_no_numeric_names(formula, frame)
    with reading(formula):
        description = ModelDesc.from_formula(formula)
        left = {factor.code for term in description.lhs_termlist for factor in term.factors}
        right = [factor.code for term in description.rhs_termlist for factor in term.factors]
        trees = {code: ast.parse(code, mode="eval").body for code in [*left, *right]}
        # Converting categorical variables to floats would change the names of their dummies.
        categorical = {
            name for code in trees if code.startswith("C(") for name in names_in(trees[code])
        }
        for code, tree in trees.items():
            require_defined(tree, frame, env)
            columns = [name for name in names_in(tree) if name in frame]
            in_arithmetic = operands(tree) - categorical
            for name in columns:
                if isinstance(frame[name], pd.DataFrame):
                    raise BootstrapError(f"data has several columns named {name!r}. Rename them.")
                if name_of(tree) == name and frame[name].isna().all():
                    raise BootstrapError(
                        f"data has no complete rows: column {name!r} holds only missing "
                        "values. Leave it out of the formula."
                    )
                frame[name] = plain(frame[name], alone=name_of(tree) == name)
                if name in in_arithmetic:
                    frame[name] = operand(frame[name])
            if not code.startswith("C("):
                _require_no_text(code, columns, frame, env, dependent=code in left)
    return frame


def require_defined(
    tree: ast.expr, frame: pd.DataFrame, env: EvalEnvironment, otherwise: str = ""
) -> None:
    """Refuse a variable that is neither a column nor the caller's, and name the nearest columns."""
    nodes = list(ast.walk(tree))
    if any(isinstance(node, ast.Lambda | ast.comprehension | ast.NamedExpr) for node in nodes):
        return
    functions = {node.func for node in nodes if isinstance(node, ast.Call)}
    for node in nodes:
        name = name_of(node)
        if name is None or node in functions or name in frame:
            continue
        # A function cannot be a term by itself, so there ``type`` is a slip for a column ``Type``.
        alone = node is tree
        if name in env.namespace:
            if not (alone and callable(env.namespace[name])):
                continue
        elif name in _PROVIDED and not alone:
            continue
        raise BootstrapError(
            f"formula: {arguments.shorten(ast.unparse(tree), 100)} cannot be evaluated, as "
            f"{name!r} is not a column of data{otherwise}. " + cells.column_hint(name, frame)
        )


def _require_no_numeric_names(formula: str, frame: pd.DataFrame) -> None:
    """Refuse a term that names a column which patsy would read as a number."""
    without_calls = formula
    while (shorter := re.sub(r"(?<=[\w.])\([^()]*\)", "", without_calls)) != without_calls:
        without_calls = shorter
    tokens = set(re.split(r"[\s~+\-*/:()\[\]]+", without_calls))
    for column in frame.columns:
        try:
            float(column)
        except (TypeError, ValueError):
            continue
        if str(column) in tokens:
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
        if not dependent and not cells.is_numeric_text(frame[name]):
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
            remedy = "" if dependent else f" If it is a category, write C({name})."
            raise BootstrapError(
                f"formula: column {name!r} {cells.text_fault(frame[name])}{remedy}"
            )


def require_text(formula: Any) -> None:
    """Refuse a formula that is not text with a dependent variable."""
    if not isinstance(formula, str) or formula.count("~") < 1 or formula.strip().startswith("~"):
        raise BootstrapError(
            f"formula must be a string like 'y ~ x'; got {arguments.show(formula)}."
        )


def split_outside_brackets(text: str, separators: str) -> list[str]:
    """Split text at each of the `separators` that is in no quotation and no kind of bracket."""
    parts, depth, start = [], 0, 0
    for token in re.finditer(r"""(["'`]).*?\1|.""", text, re.DOTALL):
        depth += (token[0] in ("(", "[", "{")) - (token[0] in (")", "]", "}"))
        if not depth and token[0] in tuple(separators):
            parts.append(text[start : token.start()].strip())
            start = token.end()
    return [*parts, text[start:].strip()]


def halves(formula: Any) -> tuple[str, str]:
    """Return the left and right sides of a formula, split at its first tilde."""
    require_text(formula)
    left, _, right = formula.partition("~")
    return left.strip(), right.strip()


def instrumented_sides(right: str, formula: str) -> list[str]:
    """Split the right side of an IV formula into one of regressors and one of instruments."""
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
