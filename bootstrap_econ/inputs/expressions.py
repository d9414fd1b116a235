"""Read a nonlinear regression's formula: Python expressions in columns and parameters."""

from __future__ import annotations

import ast
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from patsy import EvalEnvironment

from bootstrap_econ import arguments
from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.inputs import cells
from bootstrap_econ.inputs.columns import names_in, operand, operands, plain
from bootstrap_econ.inputs.formulas import halves, require_defined
from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.numerics.derivatives import Function

_FUNCTIONS = {"exp": np.exp, "log": np.log, "sqrt": np.sqrt, "I": lambda x: x}
_UNSUPPORTED_SYNTAX = (ast.Lambda, ast.comprehension, ast.NamedExpr, ast.Starred)
_MAX_CHARACTERS = 10_000


@dataclass(frozen=True, eq=False)
class Expression:
    """
    A nonlinear formula in which the subexpressions without parameters are already evaluated.

    Attributes
    ----------
    dependent : str
    endog : ndarray (n,)
    columns : dict
        The evaluated subexpressions that have a value in each row, keyed by their source text.
    function : callable
        The regression function, which takes the parameters and those columns.
    """

    dependent: str
    endog: Array
    columns: dict[str, Array]
    function: Function

    @classmethod
    def read(
        cls, formula: str, frame: pd.DataFrame, names: Sequence[str], env: EvalEnvironment
    ) -> Expression:
        """Read a formula in the parameters `names`."""
        left, right = halves(formula)
        precomputer = _Precomputer(frame, names, env)
        try:
            endog = precomputer.column(precomputer.evaluate(_parse(left)), left)
            tree = _parse(right)
            used = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}
            for name in names:
                if name in frame or name not in used:
                    fault = "also a column of data" if name in frame else "not in the formula"
                    raise BootstrapError(
                        f"start names {name!r}, which is {fault}. Rename or remove it."
                    )
            code = compile(
                ast.fix_missing_locations(ast.Expression(precomputer.visit(tree))),
                "formula",
                "eval",
            )
        except (RecursionError, MemoryError) as error:
            raise BootstrapError(
                "formula is nested too deeply. Move part of it to a function."
            ) from error
        constants = precomputer.constants
        slots = list(precomputer.slots.values())
        names = list(names)

        def function(params: Sequence[Any], columns: Sequence[Any]) -> list[Any]:
            scope = {**constants, **dict(zip(slots, columns, strict=True))}
            return [eval(code, scope, dict(zip(names, params, strict=True)))]

        return cls(left, endog, precomputer.columns, function)


def _parse(text: str) -> ast.expr:
    try:
        if len(text) > _MAX_CHARACTERS:
            raise ValueError(f"it has over {_MAX_CHARACTERS:,} characters")
        tree = ast.parse(f"({text})", mode="eval").body
    except (SyntaxError, ValueError) as error:
        raise BootstrapError(
            f"formula: {arguments.show(text)} is not a Python expression ({error}). Write it as in "
            "'y ~ a + b * x**c', with Q('name') for a column whose name is not a Python name."
        ) from error
    for node in ast.walk(tree):
        if isinstance(node, ast.BitXor):
            raise BootstrapError("formula: ^ is not a power in Python. Write ** instead.")
        if isinstance(node, _UNSUPPORTED_SYNTAX):
            raise BootstrapError(
                "formula must be plain arithmetic and calls. Move the rest to a function."
            )
    return tree


class _Precomputer(ast.NodeTransformer):
    """Replaces each largest subexpression without parameters by a name bound to its value."""

    def __init__(self, frame: pd.DataFrame, names: Sequence[str], env: EvalEnvironment) -> None:
        self.frame, self.names = frame, set(names)
        self.env = env
        self.constants: dict[str, Any] = {}
        self.columns: dict[str, Array] = {}
        self.slots: dict[str, str] = {}

    def _read(self, computed: set[str | None], name: Any) -> pd.Series:
        if isinstance(self.frame[name], pd.DataFrame):
            raise ValueError(f"data has several columns named {name!r}")
        column = plain(self.frame[name], alone=False)
        return operand(column) if name in computed else column

    def evaluate(self, node: ast.expr) -> Any:
        text, read = ast.unparse(node), partial(self._read, operands(node))
        env = self.env.with_outer_namespace({**_FUNCTIONS, "Q": read})
        used = {child.id for child in ast.walk(node) if isinstance(child, ast.Name)}
        try:
            columns: Mapping[str, Any] = {name: read(name) for name in used if name in self.frame}
            with np.errstate(all="ignore"):
                return env.eval(text, inner_namespace=columns)
        except Exception as error:  # The user's own expression, which may raise anything.
            if isinstance(error, NameError | KeyError):
                require_defined(node, self.frame, env, " or a parameter in start")
            self._require_no_text(node)
            raise BootstrapError(
                f"formula: {text} cannot be evaluated ({error!r}). Each name must be a column of "
                "data, a parameter in start, or a variable where from_formula is called."
            ) from error

    def _require_no_text(self, node: ast.expr) -> None:
        """Blame a failure on a column of the expression whose numbers are text, if it has one."""
        used = self.frame.loc[:, self.frame.columns.isin(names_in(node))]
        for name, column in used.items():
            if cells.is_numeric_text(column):
                raise BootstrapError(f"formula: column {name!r} {cells.text_fault(column)}")

    def column(self, value: Any, text: str) -> Array:
        """Return a value as floats for the rows of the data."""
        aligned = not isinstance(value, pd.Series) or value.index.equals(self.frame.index)
        if aligned and np.shape(value) == (len(self.frame),):
            series = plain(pd.Series(value), alone=True)
            if pd.api.types.is_numeric_dtype(series):
                return series.to_numpy(float)
            if text in self.frame and cells.is_numeric_text(series):
                raise BootstrapError(f"formula: column {text!r} {cells.text_fault(series)}")
        raise BootstrapError(
            f"formula: {text} must hold a number for each row of data. Convert text with "
            "pandas.to_numeric, or compare it, as in (region == 'west')."
        )

    def visit(self, node: ast.AST) -> Any:
        if any(isinstance(child, ast.Name) and child.id in self.names for child in ast.walk(node)):
            return self.generic_visit(node)
        if not isinstance(node, ast.expr) or isinstance(node, ast.Constant | ast.Slice):
            return self.generic_visit(node)
        text, value = ast.unparse(node), self.evaluate(node)
        slot = f"_part_{len(self.constants) + len(self.slots)}"
        if isinstance(value, pd.Series) or getattr(value, "shape", None) == (len(self.frame),):
            self.columns[text] = self.column(value, text)
            slot = self.slots.setdefault(text, slot)
        else:
            self.constants[slot] = value
        return ast.Name(slot, ast.Load())
