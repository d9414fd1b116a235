"""The names, rows and default covariance that every reader records for a fit."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.estimators.design import Design
from bootstrap_econ.estimators.extremum.criterion import Model
from bootstrap_econ.estimators.extremum.null_model import Extremum
from bootstrap_econ.fits.capabilities import Capabilities
from bootstrap_econ.fits.fitted import Fitted
from bootstrap_econ.inputs.covariances import FitCovariance
from bootstrap_econ.inputs.hypothesis import Terms
from bootstrap_econ.inputs.options import steps_notes
from bootstrap_econ.inputs.rows import Rows


@dataclass(frozen=True, eq=False)
class Labels:
    """A fit's variable names, the origin of its rows, and its default covariance."""

    dependent: str
    names: list[str]
    terms: Terms
    rows: Rows
    covariance: FitCovariance
    references: Mapping[str, float] = field(default_factory=dict)

    def fitted(self, capabilities: Capabilities, label: str, **fields: Any) -> Fitted:
        """Return the fit with these labels, and the further `fields` of `Fitted`."""
        return Fitted(capabilities, label, **vars(self), **fields)

    def extremum_fit(
        self, model: Model, capabilities: Capabilities, label: str, **fields: Any
    ) -> Fitted:
        """Return the fit of a model that maximises a criterion."""
        if len(set(self.names)) < len(self.names):
            duplicate = next(name for name in self.names if self.names.count(name) > 1)
            raise BootstrapError(f"Two parameters are named {duplicate}. Rename that column.")
        design = model.data.design
        all_fields: dict[str, Any] = {
            "design": Design(design.exog, design.weights),
            "df_resid": design.length - len(self.names),
            "use_t": False,
            **fields,
            "notes": (*fields.get("notes", ()), *steps_notes(model.steps)),
        }
        fit = self.fitted(
            capabilities, label, params=model.params, estimator=Extremum(model), **all_fields
        )
        fit.require("cov_type", self.covariance.kind, capabilities.cov_types, "Fit the model with")
        return fit

    def keeping(self, columns: Sequence[int]) -> Labels:
        """Return the labels of only some of the parameters."""
        new_position = {column: new for new, column in enumerate(columns)}
        terms = {
            term: [new_position[j] for j in positions if j in new_position]
            for term, positions in self.terms.items()
        }
        return replace(
            self,
            names=[self.names[column] for column in new_position],
            terms={term: positions for term, positions in terms.items() if positions},
        )

    def estimated_again(self) -> Labels:
        """Return the labels without the standard errors that the original fit reported."""
        return replace(self, covariance=replace(self.covariance, reported=None))
