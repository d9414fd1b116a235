"""What the wrappers share whose models the package estimates itself."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.estimators.design import Design
from bootstrap_econ.estimators.extremum.criterion import Model
from bootstrap_econ.estimators.extremum.null_model import Extremum
from bootstrap_econ.fits.capabilities import Family
from bootstrap_econ.fits.fitted import Fitted
from bootstrap_econ.inputs import checks
from bootstrap_econ.inputs.checks import require_independent
from bootstrap_econ.inputs.covariances import FitCovariance
from bootstrap_econ.inputs.hypothesis import Terms
from bootstrap_econ.inputs.lags import fixed_lag_notes
from bootstrap_econ.inputs.matrices import Matrices
from bootstrap_econ.inputs.options import covariance_from_options, steps_notes
from bootstrap_econ.inputs.rows import Rows
from bootstrap_econ.numerics.arrays import Array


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
        covariance = covariance_from_options(options, parts.rows, cov_type)
        labels = Labels(parts.dependent, names, parts.positions(names), parts.rows, covariance)
        return cls(parts.endog.to_numpy()[:, 0], np.ascontiguousarray(parts.sides[0].T), labels)

    @property
    def design(self) -> Design:
        """The regressors as a design."""
        return Design(self.exog[None])

    @property
    def notes(self) -> tuple[str, ...]:
        """Those on lags of the dependent variable."""
        return fixed_lag_notes(self.endog, self.exog, self.labels.names)
