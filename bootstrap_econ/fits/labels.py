"""The names and origins that every reader gives a fit."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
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
    """What a fit is called, where its rows came from, and its default covariance."""

    dependent: str
    names: list[str]
    terms: Terms
    rows: Rows
    covariance: FitCovariance

    def fitted(self, capabilities: Capabilities, label: str, **fields: Any) -> Fitted:
        """Return the fit with these labels, and the further `fields` of `Fitted`."""
        return Fitted(capabilities, label, **vars(self), **fields)

    def extremum_fit(
        self, model: Model, capabilities: Capabilities, label: str, **fields: Any
    ) -> Fitted:
        """Return the fit of a model that maximises a criterion."""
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
        fit = self.fitted(
            capabilities, label, params=model.params, estimator=Extremum(model), **usual
        )
        fit.require("cov_type", self.covariance.kind, capabilities.cov_types, "Fit the model with")
        return fit

    def keeping(self, columns: Sequence[int]) -> Labels:
        """Return the labels of only some of the parameters."""
        place = {column: new for new, column in enumerate(columns)}
        terms = {term: [place[j] for j in own if j in place] for term, own in self.terms.items()}
        return replace(
            self,
            names=[self.names[column] for column in place],
            terms={term: own for term, own in terms.items() if own},
        )

    def estimated_again(self) -> Labels:
        """Return the labels without the standard errors that the original fit reported."""
        return replace(self, covariance=replace(self.covariance, variances=None))
