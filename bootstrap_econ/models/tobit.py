"""The wrapper of the Tobit model."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bootstrap_econ import arguments
from bootstrap_econ.errors import BootstrapError, warn
from bootstrap_econ.estimators.extremum.tobit import Tobit
from bootstrap_econ.fits.capabilities import LIKELIHOOD, NO_HAT, SANDWICHES
from bootstrap_econ.fits.equation import Equation
from bootstrap_econ.inputs import formulas
from bootstrap_econ.inputs.options import read_steps, take_options
from bootstrap_econ.models.base import Estimated
from bootstrap_econ.numerics.arrays import Array

_TOBIT = replace(LIKELIHOOD, cov_types=SANDWICHES, reasons=NO_HAT)
# This many equal outcomes at one end of the sample look like censoring.
_MIN_TIES = 3


class BootstrapTobit(Estimated):
    """
    The bootstrap of a normal regression whose outcomes are censored. Fit it with `from_formula`.

    The parameters are the coefficients and ``sigma``, the errors' standard deviation.
    ``method="auto"`` is the parametric bootstrap, or the score bootstrap with clusters.

    Parameters
    ----------
    res : results
        The ``results`` of another wrapper of this class.

    Attributes
    ----------
    params : Series
    results : results
        With statsmodels' ``bse``, ``llf``, ``cov_params()``, ``t_test()`` and ``summary()``.

    Examples
    --------
    >>> import bootstrap_econ as be
    >>> import statsmodels.api as sm
    >>> people = sm.datasets.fair.load_pandas().data[::10]
    >>> model = be.BootstrapTobit.from_formula("affairs ~ age + rate_marriage", people)
    >>> model.bootstrap_test("rate_marriage = 0", reps=199, rng=1).pvalue
    0.0
    """

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: pd.DataFrame,
        *,
        left: float | None = 0.0,
        right: float | None = None,
        **options: Any,
    ) -> BootstrapTobit:
        """
        Fit the model by maximum likelihood.

        Parameters
        ----------
        formula : str
            A patsy formula. It has an intercept unless it starts with ``0 +``.
        data : DataFrame
            Rows with a missing value in the formula's columns are dropped.
        left, right : float or None, default 0 and None
            The limits. An outcome that equals one, in double or single precision, is censored.
        **options
            ``newton_steps``, ``missing``, ``cluster``, ``cov_type`` and ``cov_kwds``, as for
            `BootstrapProbit`.

        Returns
        -------
        BootstrapTobit

        Examples
        --------
        >>> import bootstrap_econ as be
        >>> import statsmodels.api as sm
        >>> people = sm.datasets.fair.load_pandas().data
        >>> be.BootstrapTobit.from_formula("affairs ~ rate_marriage", people).params.index[-1]
        'sigma'
        """
        env = formulas.caller_environment()
        take_options(options, [], ["newton_steps", "missing"])
        equation = Equation.from_formula(formula, data, env, options, "sigma")
        endog = equation.endog
        limits = _read_limits(left, right, endog)
        counts = [int((endog == limit).sum()) for limit in limits]
        if len(endog) - sum(counts) <= len(equation.exog):
            raise BootstrapError(
                f"Only {len(endog) - sum(counts)} outcomes are not censored, too few for "
                f"{len(equation.exog)} coefficients. Check left and right, or use a probit model."
            )
        model = Tobit(endog, equation.design, limits, read_steps(options.get("newton_steps")))
        censored = [
            f"{n} at {limit:g}"
            for n, limit in zip(counts, limits, strict=True)
            if np.isfinite(limit)
        ]
        notes = (*equation.lag_notes, *_censoring_notes(endog, limits, counts))
        facts = (("Censored", ", ".join(censored)),)
        return cls._of(
            equation.labels.extremum_fit(model, _TOBIT, "Tobit", notes=notes, facts=facts)
        )


def _read_limit(name: str, limit: Any, absent: float) -> float:
    if limit is None or (isinstance(limit, float) and limit == absent):
        return absent
    return arguments.real(name, limit)


def _read_limits(left: Any, right: Any, endog: Array) -> tuple[float, float]:
    low, high = _read_limit("left", left, -np.inf), _read_limit("right", right, np.inf)
    if not low < high or np.isinf([low, high]).all():
        raise BootstrapError(
            f"left must be below right, and one of them finite; got {left} and {right}."
        )
    smallest, largest = float(endog.min()), float(endog.max())
    low, high = _as_stored(low, smallest), _as_stored(high, largest)
    if beyond := int(((endog < low) | (endog > high)).sum()):
        raise BootstrapError(
            f"left={left} and right={right} leave {beyond} outcomes beyond the limits: they run "
            f"from {smallest} to {largest}. Give the limits at which the data were censored "
            "(None for none), or clip the outcomes to these."
        )
    return low, high


def _as_stored(limit: float, extreme: float) -> float:
    """Return the extreme outcome if it is the limit in single precision, as Stata stores it."""
    with np.errstate(over="ignore"):
        return extreme if float(np.float32(limit)) == extreme else limit


def _censoring_notes(endog: Array, limits: tuple[float, float], counts: list[int]) -> list[str]:
    """Warn of a limit that censors nothing while outcomes pile up short of it."""
    notes = []
    sides = zip(("left", "right"), limits, counts, (endog.min(), endog.max()), strict=True)
    for name, limit, count, extreme in sides:
        if np.isfinite(limit) and not count and (ties := (endog == extreme).sum()) >= _MIN_TIES:
            notes.append(
                f"{name}={limit} censors no outcome, but {ties} equal {extreme}. If they are "
                f"censored, these estimates are wrong: pass that value as {name}."
            )
            warn(notes[-1])
    if not notes and not any(counts):
        return ["No outcome is at a limit, so this is least squares. Check left and right."]
    return notes
