"""What the wrappers share whose models the package estimates itself."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bootstrap_econ import arguments
from bootstrap_econ.errors import BootstrapError, UnsupportedModelError
from bootstrap_econ.estimators.design import Design
from bootstrap_econ.estimators.extremum.model import Model
from bootstrap_econ.estimators.extremum.problem import Extremum
from bootstrap_econ.models import checks, dynamics, formulas
from bootstrap_econ.models.base import Wrapper
from bootstrap_econ.models.covariances import FitCovariance
from bootstrap_econ.models.family import Family, Fitted, cov_types
from bootstrap_econ.models.hypothesis import Terms
from bootstrap_econ.models.likelihood import LIKELIHOOD, steps_notes
from bootstrap_econ.models.matrices import Matrices, halves
from bootstrap_econ.models.rows import Rows
from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.numerics.span import factorize

#: The covariances of a model with no hat matrix, and why there are no others.
SANDWICHES = cov_types("HC2", "HC3", "CR3")
NO_HAT = {**LIKELIHOOD.reasons, **dict.fromkeys(("HC2", "HC3"), "it has no hat matrix")}


class Estimated(Wrapper):
    """The wrapper of a model that statsmodels lacks."""

    def __init__(self, res: Any) -> None:
        data: Any = getattr(getattr(res, "model", None), "data", None)
        name = type(self).__name__
        if getattr(data, "wrapper", None) is not type(self):
            raise UnsupportedModelError(
                f"res must be the results of another {name}, as statsmodels has no such model. "
                f"Fit it with {name}.from_formula."
            )
        super().__init__(res, data.fitted)


@dataclass(frozen=True, eq=False)
class Labels:
    """What a fit is called, where its rows came from, and its default covariance."""

    dependent: str
    names: list[str]
    terms: Terms
    rows: Rows
    covariance: FitCovariance

    def fitted(self, model: Model, family: Family, label: str, **fields: Any) -> Fitted:
        """Return the fit that a model of these data makes."""
        if len(set(self.names)) < len(self.names):
            twice = next(name for name in self.names if self.names.count(name) > 1)
            raise BootstrapError(f"Two parameters are named {twice}. Rename that column.")
        design = model.data.design
        usual: dict[str, Any] = {
            "design": Design(design.exog, design.weights),
            "df_resid": design.length - len(self.names),
            "use_t": False,
            **fields,
            "notes": (*fields.get("notes", ()), *steps_notes(model.steps)),
        }
        fit = Fitted(
            family, label, params=model.params, estimator=Extremum(model), **vars(self), **usual
        )
        fit.require("cov_type", self.covariance.kind, family.cov_types, "Fit the model with")
        return fit


@dataclass(frozen=True, eq=False)
class Equation:
    """One dependent variable, its (k, n) regressors, and their labels."""

    endog: Array
    exog: Array
    labels: Labels

    def __post_init__(self) -> None:
        checks.require_variation(self.endog, self.labels.dependent)
        checks.require_rows(len(self.endog), max(len(self.exog), len(self.labels.names)))
        require_independent(self.exog, self.labels.names)

    @classmethod
    def read(
        cls, formula: str, data: Any, env: Any, options: Mapping[str, Any], *extra: str
    ) -> Equation:
        """Evaluate a formula, for a model with `extra` parameters after the coefficients."""
        left, right = halves(formula)
        parts = Matrices.build(left, [right], data, env, options.get("missing"))
        if parts.endog.shape[1] != 1 or not parts.sides[0].shape[1]:
            raise BootstrapError(
                "formula must have one numeric dependent variable, and a regressor."
            )
        names = [*map(str, parts.sides[0]), *extra]
        covariance = formulas.covariance(options, parts.rows)
        labels = Labels(
            str(parts.endog.columns[0]), names, parts.positions(names), parts.rows, covariance
        )
        return cls(parts.endog.to_numpy()[:, 0], np.ascontiguousarray(parts.sides[0].T), labels)

    @property
    def design(self) -> Design:
        """The regressors as a design."""
        return Design(self.exog[None])

    @property
    def notes(self) -> tuple[str, ...]:
        """Those on lags of the dependent variable."""
        return dynamics.fixed_lag_notes(self.endog, self.exog, self.labels.names)


def require_independent(exog: Array, names: Sequence[str]) -> None:
    """Refuse collinear regressors."""
    unseen = factorize(exog)[1]
    if unseen.size:
        columns = ", ".join(names[place] for place in np.flatnonzero(unseen[:, 0]).tolist())
        raise BootstrapError(
            f"The regressors {arguments.shorten(columns, 200)} are zero or perfectly collinear, so "
            "their coefficients are not estimable. Drop one."
        )


def read_start(start: Any) -> tuple[list[str], Array]:
    """Return the names and the starting values of parameters."""
    if not isinstance(start, Mapping | pd.Series) or not len(start):
        raise BootstrapError(
            "start must map each parameter's name to a starting value, as in {'a': 1, 'b': 0.5}; "
            f"got {arguments.show(start)}."
        )
    given = dict(start)
    return list(map(str, given)), np.array(
        [arguments.real(f"start[{n!r}]", v) for n, v in given.items()]
    )


def read_bandwidth(bandwidth: Any) -> float | None:
    """Return a positive number, or None for "auto"."""
    if isinstance(bandwidth, str):
        arguments.choice("bandwidth", bandwidth, ["auto"])
        return None
    if arguments.real("bandwidth", bandwidth) <= 0 or isinstance(bandwidth, bool):
        raise BootstrapError(f"bandwidth must be a positive number or 'auto'; got {bandwidth}.")
    return float(bandwidth)
