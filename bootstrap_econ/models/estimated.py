"""What the wrappers share whose models the package estimates itself."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bootstrap_econ.errors import BootstrapError, UnsupportedModelError
from bootstrap_econ.estimators.design import Design
from bootstrap_econ.estimators.extremum.model import Model
from bootstrap_econ.estimators.extremum.problem import Extremum
from bootstrap_econ.models import checks, dynamics, fit_options
from bootstrap_econ.models.base import Wrapper
from bootstrap_econ.models.checks import require_independent
from bootstrap_econ.models.covariances import FitCovariance
from bootstrap_econ.models.family import Family
from bootstrap_econ.models.fit_options import steps_notes
from bootstrap_econ.models.fitted import Fitted
from bootstrap_econ.models.hypothesis import Terms
from bootstrap_econ.models.matrices import Matrices
from bootstrap_econ.models.rows import Rows
from bootstrap_econ.numerics.arrays import Array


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
        cls,
        formula: str,
        data: Any,
        env: Any,
        options: Mapping[str, Any],
        *extra: str,
        cov_type: str = "nonrobust",
    ) -> Equation:
        """Evaluate a formula, for a model with `extra` parameters after the coefficients."""
        parts = Matrices.of_equation(formula, data, env, options)
        if not parts.sides[0].shape[1]:
            raise BootstrapError("formula must have a regressor, if only the intercept.")
        names = [*map(str, parts.sides[0]), *extra]
        covariance = fit_options.covariance(options, parts.rows, cov_type)
        labels = Labels(parts.dependent, names, parts.positions(names), parts.rows, covariance)
        return cls(parts.endog.to_numpy()[:, 0], np.ascontiguousarray(parts.sides[0].T), labels)

    @property
    def design(self) -> Design:
        """The regressors as a design."""
        return Design(self.exog[None])

    @property
    def notes(self) -> tuple[str, ...]:
        """Those on lags of the dependent variable."""
        return dynamics.fixed_lag_notes(self.endog, self.exog, self.labels.names)
