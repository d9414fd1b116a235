"""Read statsmodels' fit of two-stage least squares."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.estimators.design import Design
from bootstrap_econ.fits.equation import Equation
from bootstrap_econ.fits.labels import Labels
from bootstrap_econ.inputs import checks
from bootstrap_econ.inputs.covariances import FitCovariance
from bootstrap_econ.inputs.rows import Rows
from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.readers.sm.formula_record import FormulaRecord


def read_iv2sls(res: Any, record: FormulaRecord) -> Equation:
    """Read a fit of ``IV2SLS``, with what ``from_formula`` recorded of it."""
    model, covariance = res.model, FitCovariance.of(res)
    names = [str(name) for name in model.exog_names]
    notes: tuple[str, ...] = ()
    if covariance.kind != "nonrobust":
        notes = (
            "statsmodels' robust covariances of IV2SLS use the regressors in place of their "
            "projections on the instruments, so this statistic differs from the fit's.",
        )
    endog, design = iv_arrays(model.endog, model.exog, model.instrument)
    # statsmodels' IV2SLS takes no weights, so `from_formula` leaves them to the wrapper.
    weights = record.weights
    if notes or weights is not None:
        covariance = replace(covariance, reported=None)
    covariance = covariance if notes else record.covariance or covariance
    return Equation(
        Labels(str(model.endog_names), names, record.terms(names), Rows.of(model), covariance),
        endog[0],
        design if weights is None else replace(design, weights=weights[None, None]),
        checks.numbers(res.params, "params") if weights is None else None,
        "IV2SLS",
        bool(res.use_t),
        notes=notes,
    )


def iv_arrays(endog: Any, exog: Any, instrument: Any) -> tuple[Array, Design]:
    """Return the (1, n) dependent variable and the design of an IV equation."""
    if instrument is None:
        raise BootstrapError("The fit has no instruments. Give IV2SLS its instrument argument.")
    endog, exog = checks.numbers(endog, "dependent variable"), checks.numbers(exog, "exog")
    instrument = checks.numbers(instrument, "instrument").reshape(len(instrument), -1)
    checks.require_rows(len(endog), max(exog.shape[1], instrument.shape[1]))
    return endog[None], Design(exog.T[None], instrument=instrument.T[None])
