"""
Read pyfixest's fits, without importing it.

Its arrays are private. The estimates and standard errors that they give are therefore compared with
the public ones, and a fit that lacks one of them is refused with the version's number.
"""

from __future__ import annotations

import contextlib
import re
import sys
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bootstrap_econ import arguments
from bootstrap_econ.errors import BootstrapError, UnsupportedModelError
from bootstrap_econ.estimators.design import Design
from bootstrap_econ.fits.equation import Equation
from bootstrap_econ.fits.labels import Labels
from bootstrap_econ.inputs import checks
from bootstrap_econ.inputs.covariances import FitCovariance, Reported
from bootstrap_econ.inputs.rows import RepeatedRows
from bootstrap_econ.inputs.terms import RegressorFormula
from bootstrap_econ.limits import MAX_REPEATED_ROWS
from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.numerics.partition import Partition
from bootstrap_econ.readers import unsupported
from bootstrap_econ.readers.fixest.columns import (
    Columns,
    read_effects,
    reference_periods,
    term_columns,
)
from bootstrap_econ.readers.fixest.rows import RenumberedRows

_OLDEST = (0, 60)
LABELS = {
    "Feols": "feols",
    "Feiv": "feols (2SLS)",
    "Fegaussian": "feglm (Gaussian)",
    "Fepois": "fepois",
    "Felogit": "feglm (logit)",
    "Feprobit": "feglm (probit)",
}
# The two estimators of event_study that are one regression keep the class Feols, as did2s does.
_METHODS = ("feols", "twfe", "saturated", "fepois", "feglm-gaussian", "feglm-logit", "feglm-probit")
_COV_TYPES = {
    "iid": "nonrobust",
    "hetero": "HC1",
    "HC1": "HC1",
    "HC2": "HC2",
    "HC3": "HC3",
    "CRV1": "cluster",
    "CRV3": "CR3",
}
# pyfixest removes effects by iteration, and takes a GLM's covariance from its last step but one.
_SLACK = 2e-4


def model_class(res: Any) -> str:
    """Return the name of the estimator behind one of pyfixest's results."""
    kind = type(res).__name__
    if kind == "FixestMulti":
        raise UnsupportedModelError(
            "res is a pyfixest.FixestMulti, which holds several fits. Pass one of them, as in "
            "res.fetch_model(0), or pass res.to_list() to be.multiple_test."
        )
    method = getattr(res, "_method", "feols")
    return method if kind in LABELS and method not in _METHODS else kind


def read_fixest(res: Any) -> Equation:
    """Read a fit of ``feols``, ``fepois`` or ``feglm``, with no effects removed."""
    with _readable(res):
        _require_data(res)
        estimates = res.coef()
        names, spec = [str(name) for name in estimates.index], res._model_spec["second_stage"].rhs
        rows, terms = RenumberedRows.of_fit(res, RegressorFormula(spec)), term_columns(spec)
        columns = Columns(res, read_effects(res))
        places = {name: place for place, name in enumerate(names)}
        positions = {
            term: found
            for term, members in terms.items()
            if (found := [places[name] for name in members if name in places])
        }
        references = reference_periods({term: terms[term] for term in positions}, res._data)
        labels = Labels(str(res._depvar), names, positions, rows, _covariance(res), references)
        equation = Equation(
            labels,
            _vector(res._Y_untransformed, res, "dependent variable")[0, 0],
            _design(res, columns, names),
            checks.numbers(estimates, "estimates"),
            LABELS[type(res).__name__],
            use_t=type(res).__name__ in ("Feols", "Feiv"),
            effects=dict(columns.effects),
            notes=_notes(res, columns),
        )
        frequencies = res._has_weights and res._weights_type == "fweights"
    return _repeated(equation) if frequencies else equation


@contextlib.contextmanager
def _readable(res: Any) -> Iterator[None]:
    """Refuse a version of pyfixest that keeps its arrays in some other way."""
    version = str(getattr(sys.modules.get("pyfixest"), "__version__", "of unknown version"))
    oldest = ".".join(map(str, _OLDEST))
    refusal = (
        f"res is a {type(res).__name__} fit of pyfixest {version}, whose arrays cannot be read "
        f"here: the layout that is known is that of pyfixest {oldest}. Refit it with that "
        f"version, or with {unsupported.ABSORB}."
    )
    if () < tuple(map(int, re.findall(r"\d+", version)[:2])) < _OLDEST:
        raise UnsupportedModelError(refusal)
    try:
        yield
    except BootstrapError:
        raise
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        raise UnsupportedModelError(refusal) from error


def _require_data(res: Any) -> None:
    if res._lean or not res._store_data:
        option = "lean=True" if res._lean else "store_data=False"
        raise UnsupportedModelError(
            f"res is a pyfixest fit made with {option}, which deletes the data that the bootstrap "
            "needs. Refit it without that option."
        )
    if res._X_is_empty:
        raise BootstrapError("res has effects but no coefficient to test. Add a regressor.")


def _vector(table: pd.DataFrame, res: Any, name: str) -> Array:
    """Return a table of one column as (1, 1, n) values, less any rows that were separated."""
    if len(table) != len(res._data):
        table = table.loc[res._data.index]
    return checks.numbers(table.to_numpy(), name).reshape(1, 1, len(table))


def _design(res: Any, columns: Columns, names: list[str]) -> Design:
    if hasattr(res, "_irls_weights"):
        # A GLM keeps only the weighted regressors of its last step.
        with np.errstate(all="ignore"):
            unweighted = res._X / np.sqrt(res._irls_weights).reshape(-1, 1)
        partialled = pd.DataFrame(unweighted, columns=names, copy=False)
    else:
        partialled = res._Xd
    design = Design(columns.original("second_stage", names, partialled)[None])
    if res._is_iv:
        instruments = columns.original("first_stage", res._coefnames_z, res._Zd)
        design = replace(design, instrument=instruments[None])
    if res._has_weights:
        weights = _vector(res._weights_df, res, "weights")
        checks.require_weights(weights)
        design = replace(design, weights=weights)
    if res._offset_df is not None:
        design = replace(design, offset=_vector(res._offset_df, res, "offset"))
    return design


def _covariance(res: Any) -> FitCovariance:
    """Return the covariance as it is now, which ``vcov`` may have changed since the fit."""
    name, groups = res._vcov_type_detail, None
    kind = _COV_TYPES.get(name, f"pyfixest's {name}")
    if res._is_clustered:
        groups = res._cluster_df[res._clustervar].squeeze(axis=1)
        if kind == "CR3" and groups.ndim > 1:
            kind = "pyfixest's two-way CRV3"
    options = res._ssc_dict
    reported = Reported(
        res.se().to_numpy(float) ** 2,
        any_factor=True,
        slack=_SLACK,
        factor_per_term=options["G_adj"] and options["G_df"] == "conventional",
    )
    return FitCovariance(kind, {}, groups, reported=reported, df=int(res._df_t))


def _notes(res: Any, columns: Columns) -> tuple[str, ...]:
    notes = []
    if res._collin_vars:
        dropped = arguments.shorten(", ".join(res._collin_vars), 200)
        notes.append(f"{dropped}: dropped by pyfixest as collinear.")
    if res.n_separation_na:
        notes.append(f"pyfixest dropped {res.n_separation_na} rows because of separation.")
    if columns.lost:
        notes.append(
            f"{arguments.shorten(', '.join(columns.lost), 200)}: known only with the effects "
            "removed, so not checked for being a lag or for treating few clusters. For those "
            "checks, make each a column of the data and refit."
        )
    return tuple(notes)


def _repeated(equation: Equation) -> Equation:
    """Return the equation with each row repeated as often as its frequency weight says."""
    design, labels = equation.design, equation.labels
    assert design.weights is not None
    counts = design.weights[0, 0]
    if (counts != counts.round()).any() or counts.sum() > max(MAX_REPEATED_ROWS, len(counts)):
        raise BootstrapError(
            f"The fit's fweights must be counts of rows, at most {MAX_REPEATED_ROWS:,} in all. For "
            "sampling or precision weights, refit with weights_type='aweights'."
        )
    rows = replace(RepeatedRows.of_copies(labels.rows, counts.astype(np.intp)), labels_given=False)
    arrays = {
        name: values[..., rows.places]
        for name in ("exog", "instrument", "offset")
        if (values := getattr(design, name)) is not None
    }
    note = "Each row is repeated as often as its frequency weight says, and counts so often."
    return replace(
        equation,
        labels=replace(labels, rows=replace(rows, formula=RegressorFormula())),
        endog=equation.endog[rows.places],
        design=Design(**arrays),
        effects={
            name: Partition.of(way.codes[0, rows.places]) for name, way in equation.effects.items()
        },
        notes=(*equation.notes, note),
    )
