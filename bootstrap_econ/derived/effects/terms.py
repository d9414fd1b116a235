"""The terms that made a fit's regressors, and their columns at other values of the variables."""

from __future__ import annotations

import ast
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import patsy

from bootstrap_econ import arguments
from bootstrap_econ.errors import BootstrapError, ignoring
from bootstrap_econ.inputs.columns import name_of, plain
from bootstrap_econ.inputs.rows import RepeatedRows, Rows
from bootstrap_econ.inputs.witnesses import words_of
from bootstrap_econ.numerics.arrays import Array

_STEP = re.compile(r"[<>%]|[=!]=|//|\b(q?cut|floor|ceil|round|sign|digitize|between|isin)\(")


@dataclass(frozen=True, eq=False)
class Term:
    """
    Some columns of the regressors, and the variables that they are made from.

    Attributes
    ----------
    columns, variables : tuple of str
    key : object
        What `Terms.evaluate` makes the columns from. None if the one column is the variable itself.
    categories : mapping
        The number of categories into which a factor sorts a variable.
    stepped : tuple of str
        The variables that pass through a comparison or a rounding.
    hidden : tuple of str
        The variables that it uses in a way that cannot be followed, as in ``df.x``.
    """

    columns: tuple[str, ...]
    variables: tuple[str, ...]
    key: Any = None
    categories: Mapping[str, int] = field(default_factory=dict)
    stepped: tuple[str, ...] = ()
    hidden: tuple[str, ...] = ()


class Terms:
    """The terms of a fit, and their variables on its rows. Here each column is its own variable."""

    def __init__(self, names: Sequence[str], exog: Array) -> None:
        self.terms = [Term((name,), (name,)) for name in names]
        self.data = {name: pd.Series(column) for name, column in zip(names, exog, strict=True)}

    def evaluate(self, terms: Sequence[Term], data: Mapping[str, pd.Series]) -> dict[str, Array]:
        """Return the columns of some terms, by name, for other values of the variables."""
        columns = {t.columns[0]: data[t.variables[0]] for t in terms if t.key is None}
        if keys := [term.key for term in terms if term.key is not None]:
            with np.errstate(all="ignore"), ignoring():
                columns |= self._compute(keys, data)
        return {name: np.asarray(values, float) for name, values in columns.items()}

    def _compute(self, keys: list[Any], data: Mapping[str, pd.Series]) -> dict[str, Any]:
        """Return the columns that are more than a variable itself. Plain columns have none."""
        return {}


class NamedTerms(Terms):
    """The terms of a formula of which only the columns' names are left, such as ``x:I(z**2)``."""

    def __init__(self, names: Sequence[str], exog: Array, namespace: Mapping[str, Any]) -> None:
        super().__init__(names, exog)
        self.namespace = {**namespace, "I": lambda values: values}
        self.data = {name: values for name, values in self.data.items() if name.isidentifier()}
        self.terms = [self._term(name) for name in names]

    def _term(self, name: str) -> Term:
        if name in self.data:
            return Term((name,), (name,))
        used = tuple(dict.fromkeys(word for word in words_of(name) if word in self.data))
        if "[" in name:
            return Term((), (), hidden=used)
        return Term((name,), used, name, stepped=used if _STEP.search(name) else ())

    def _compute(self, keys: list[Any], data: Mapping[str, pd.Series]) -> dict[str, Any]:
        # These names are the user's own formula, which its library has evaluated before.
        products = {name: "(" + name.replace(":", ") * (") + ")" for name in keys}
        return {name: eval(code, {**self.namespace, **data}) for name, code in products.items()}


class FormulaTerms(Terms):
    """The terms of patsy's or formulaic's record, with the state that its transforms learnt."""

    def __init__(self, rows: Rows, namespace: Mapping[str, Any]) -> None:
        single = rows.single if isinstance(rows, RepeatedRows) else rows
        self.frame, self.namespace = single.frame, namespace
        assert single.formula is not None
        self.spec, self.renamed = single.formula.spec, single.formula.renamed
        if isinstance(self.spec, str):
            self.spec = self._learn_again(self.spec)
        self.by_patsy = hasattr(self.spec, "factor_infos")
        names = [self.renamed.get(name, name) for name in self.spec.column_names]
        self.terms = [
            self._term(term, tuple(names[span]))
            for term, span in self.spec.term_slices.items()
            if names[span]
        ]
        self.data = {}
        for name in dict.fromkeys(name for term in self.terms for name in term.variables):
            values = single.variable(name)
            values = values.iloc[rows.places] if isinstance(rows, RepeatedRows) else values
            # patsy requires a Series from outside the data to have the same index as the rest.
            index = rows.labels if self.by_patsy and rows.labels is not None else range(len(values))
            self.data[name] = plain(values.set_axis(index), alone=False)

    def _learn_again(self, text: str) -> Any:
        """Return patsy's record of a formula whose first one was lost in a pickle."""
        try:
            environment = patsy.EvalEnvironment([self.namespace])
            return patsy.incr_dbuilder(text, lambda: iter([self.frame]), environment)
        except patsy.PatsyError as error:
            raise BootstrapError(
                f"res was unpickled, and its formula cannot be evaluated here: "
                f"{arguments.shorten(error.message, 200)}. Define what it uses, or refit the model."
            ) from error

    def _factor(self, factor: Any) -> tuple[str, int]:
        """Return a factor's Python code, and its number of categories, which is 0 for a number."""
        if self.by_patsy:
            return factor.name(), len(self.spec.factor_infos[factor].categories or ())
        state = self.spec.encoder_state.get(factor.expr, (None, {}))[1]
        code = f"`{factor.expr}`" if factor.eval_method.value == "lookup" else factor.expr
        quoted = re.sub(r"`([^`]*)`", lambda match: f"Q({match[1]!r})", code)
        return quoted, len(state.get("categories", ()))

    def _term(self, term: Any, columns: tuple[str, ...]) -> Term:
        variables, categories, stepped, hidden, is_variable = [], {}, [], [], False
        for factor in term.factors:
            code, count = self._factor(factor)
            tree = ast.parse(code.strip(), mode="eval").body
            direct, indirect = _names(tree)
            used = [name for name in direct if name in self.frame]
            variables += used
            hidden += indirect
            if count and len(used) == 1:
                categories[used[0]] = count
            if count or _STEP.search(re.sub(r"""(["']).*?\1""", "", code)):
                stepped += used
            is_variable = len(term.factors) == 1 and not count and used == [name_of(tree)]
        key = None if is_variable else term
        unique = tuple(dict.fromkeys(variables))
        return Term(columns, unique, key, categories, tuple(stepped), tuple(hidden))

    def _compute(self, keys: list[Any], data: Mapping[str, pd.Series]) -> dict[str, Any]:
        if self.by_patsy:
            spec = self.spec.subset([term.name() for term in keys])
            keep_all = patsy.NAAction(NA_types=[])
            matrix = patsy.build_design_matrices([spec], data, NA_action=keep_all)[0]
        else:
            spec = self.spec.subset(keys).update(na_action="ignore", output="numpy")
            matrix = spec.get_model_matrix(pd.DataFrame(data), context=self.namespace)
        names = [self.renamed.get(name, name) for name in spec.column_names]
        return dict(zip(names, np.asarray(matrix).T, strict=True))


def _names(tree: ast.expr) -> tuple[list[str], list[str]]:
    """Return the names that an expression uses, and those that it reads as ``df.x``."""
    nodes = list(ast.walk(tree))
    functions = {node.func for node in nodes if isinstance(node, ast.Call)}
    nodes = [node for node in nodes if node not in functions]
    indirect = [node.attr for node in nodes if isinstance(node, ast.Attribute)]
    indirect += [
        str(node.slice.value)
        for node in nodes
        if isinstance(node, ast.Subscript) and isinstance(node.slice, ast.Constant)
    ]
    return list(dict.fromkeys(filter(None, map(name_of, nodes)))), indirect


def read_terms(rows: Rows, names: list[str], exog: Array, namespace: Mapping[str, Any]) -> Terms:
    """Return the terms of a fit whose (k, n) regressors have these names."""
    formula = (rows.single if isinstance(rows, RepeatedRows) else rows).formula
    if formula is None:
        return Terms(names, exog)
    if formula.spec is None:
        return NamedTerms(names, exog, namespace)
    return FormulaTerms(rows, namespace)
