"""Tell whether the rows of a fit are one series."""

from __future__ import annotations

import numpy as np
import pandas as pd

from bootstrap_econ.estimators.panel_covariance import PANEL_COV_TYPES
from bootstrap_econ.fits.fitted import Fitted
from bootstrap_econ.inputs.order import Stacked, order_fault
from bootstrap_econ.inputs.stacked.evidence import evident_panel, is_calendar


def series_fault(fit: Fitted) -> str:
    """Return the reason why a fit's rows are not consecutive periods, or an empty string."""
    if fit.panel is not None or fit.covariance.kind in PANEL_COV_TYPES:
        return Stacked("they have the covariance of a panel")
    fault = order_fault(fit.rows)
    dated = isinstance(fit.rows.labels, pd.DatetimeIndex | pd.PeriodIndex) and not fault
    if dated or isinstance(fault, Stacked) or fit.design.effects is None:
        return fault
    sets = zip(fit.absorbed, fit.design.effects.codes[0], strict=False)
    effects = [pd.Series(codes, name=name) for name, codes in sets]
    if panel := evident_panel(fit.rows, effects):
        return Stacked.of(*panel)
    for codes in effects:
        runs = np.count_nonzero(np.diff(codes)) + 1
        if not is_calendar(codes.name) and 1 < runs == codes.nunique():
            return Stacked(f"they come in one run for each absorbed effect of {codes.name}")
    return fault
