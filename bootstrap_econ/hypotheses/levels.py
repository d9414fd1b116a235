"""Read the series and the terms of a test of the cointegration rank."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from bootstrap_econ import arguments, tables
from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.estimators.johansen.regression import ReducedRank
from bootstrap_econ.estimators.johansen.terms import Terms
from bootstrap_econ.inputs.series import read_series
from bootstrap_econ.limits import MAX_RANK_SERIES

#: statsmodels' deterministic cases, in words.
CASES = {
    "n": "no deterministic terms",
    "ci": "a restricted constant",
    "co": "a free constant",
    "coli": "a free constant and a restricted trend",
    "colo": "a free constant and a free trend",
    "li": "a restricted trend and no constant",
    "lo": "a free trend and no constant",
    "cili": "a restricted constant and a restricted trend",
    "cilo": "a restricted constant and a free trend",
}


def read_case(deterministic: Any) -> str:
    """Return the key of `CASES`, from any spelling that some release of statsmodels takes."""
    if isinstance(deterministic, str):
        spellings = {"": "n", "nc": "n"} | {case[2:] + case[:2]: case for case in CASES}
        deterministic = spellings.get(deterministic, deterministic)
    return arguments.choice("deterministic", deterministic, list(CASES))


def read_levels(data: Any) -> pd.DataFrame:
    """Return finite floats with text as names, without the incomplete rows at either end."""
    data = tables.to_pandas(data)
    if not isinstance(data, pd.DataFrame):
        try:
            frame = pd.DataFrame(data)
        except (TypeError, ValueError) as error:
            raise BootstrapError(
                "data must be a DataFrame or an array with the levels of a series in each "
                f"column; got {arguments.show(data)}. For a fit, pass the series that it used."
            ) from error
        if isinstance(frame.columns, pd.RangeIndex):
            frame = frame.rename(columns=lambda place: f"y{place + 1}")
        data = frame
    if not 2 <= data.shape[1] <= MAX_RANK_SERIES:
        raise BootstrapError(
            f"data has {data.shape[1]} column(s), and the test takes from 2 to the limit of "
            f"{MAX_RANK_SERIES} series. Give each series a column and each period a row; for one "
            "series, use unit_root_test."
        )
    names = [str(name) for name in data.columns]
    if len(set(names)) < len(names):
        repeated = next(name for name in names if names.count(name) > 1)
        raise BootstrapError(f"data has two columns named {repeated!r}. Drop or rename one.")
    complete = np.flatnonzero(data.notna().all(axis=1))
    if not len(complete):
        raise BootstrapError("data has no row without missing values. Drop the empty series.")
    data = data.iloc[complete[0] : complete[-1] + 1]
    columns = {
        name: read_series(data.iloc[:, place], f"data's column {name!r}", 3, False).to_numpy()
        for place, name in enumerate(names)
    }
    return pd.DataFrame(columns, index=data.index)


def read_terms(
    levels: pd.DataFrame, k_ar_diff: Any, case: str, seasons: Any, first_season: Any
) -> Terms:
    """Return the model's terms, refusing too few rows for them and collinear series."""
    rows, series = levels.shape
    lags = arguments.count("k_ar_diff", k_ar_diff, 0)
    seasons = arguments.count("seasons", seasons, 0)
    first_season = arguments.count("first_season", first_season, 0, max(seasons - 1, 0))
    fixed = len(case) // 2 + max(seasons - 1, 0)
    needed = (lags + 1) * (series + 1) + fixed + series
    if rows < needed:
        raise BootstrapError(
            f"data has {rows} rows, too few for {series} series with k_ar_diff={lags} and "
            f"{fixed} deterministic term(s), which need {needed}. Lower k_ar_diff, or use fewer "
            "series or more rows."
        )
    terms, values = Terms.of(rows, lags, case, seasons, first_season), levels.to_numpy().T[None]
    for place, name in enumerate(levels.columns):
        if not ReducedRank(values[:, : place + 1], terms).valid[0]:
            raise BootstrapError(
                f"data's column {name!r} is collinear with the columns before it, the lags or "
                "the deterministic terms, as a total, a lag of another series or a date is. Drop "
                "it."
            )
    return terms


def slope_names(series: list[str], lags: int, case: str, seasons: int) -> list[str]:
    """Name each equation's coefficients, in the order of `ErrorCorrection.slopes`."""
    regressors = [
        *["const"] * ("co" in case),
        *(f"season{season}" for season in range(1, seasons)),
        *["lin_trend"] * ("lo" in case),
        *(f"D.L{lag}.{name}" for lag in range(1, lags + 1) for name in series),
        *(f"L1.{name}" for name in series),
        *["const"] * ("ci" in case),
        *["lin_trend"] * ("li" in case),
    ]
    return [f"D.{name}: {regressor}" for name in series for regressor in regressors]
