"""Leave out the effects that a fit cannot estimate, and say what the others are."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from bootstrap_econ import arguments
from bootstrap_econ.derived.effects.averages import Population
from bootstrap_econ.derived.effects.changes import describe
from bootstrap_econ.derived.effects.estimation import Change, effects_of
from bootstrap_econ.derived.effects.models import Prediction
from bootstrap_econ.derived.effects.regressors import Regressors, Settings
from bootstrap_econ.derived.effects.terms import Terms
from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.fits.fitted import Fitted
from bootstrap_econ.numerics.arrays import Array

_ABSORBED = "the absorbed effects span the variable or one of its terms"
_COLLINEAR = "the effect depends on how perfectly collinear columns share their coefficients"
_FLAT = (
    "the prediction has no slope in the variable there, whatever the parameters (for the size "
    "of a step, make the step a 0/1 column of the data)"
)
# Squares are looked for in this many evenly spaced rows.
_SCREENED_ROWS = 200


def _names(names: list[str]) -> str:
    return arguments.shorten(", ".join(dict.fromkeys(names)), 100)


def estimable(
    fit: Fitted,
    prediction: Prediction,
    regressors: Regressors,
    changes: list[tuple[str, Change]],
    named: bool,
) -> tuple[list[Change], list[str]]:
    """Return the changes whose effects can be estimated, and notes on the others."""
    kept, answered, unanswered = [], set(), {}
    lost: dict[str, str] = {}
    for variable, change in changes:
        if _is_absorbed(fit, regressors, variable):
            reasons = [_ABSORBED] * len(change.names)
        else:
            gradients = effects_of(prediction, [change], fit.params[None])[1][0]
            if not np.isfinite(gradients).all():
                raise BootstrapError(
                    f"at: the model's prediction is not finite where {variable} is changed. Use "
                    "values nearer to the data, or leave that variable out."
                )
            reasons = [_fault(fit, part) for part in np.split(gradients, len(change.names))]
        good = [place for place, reason in enumerate(reasons) if not reason]
        lost |= {name: why for name, why in zip(change.names, reasons, strict=True) if why}
        unanswered[variable] = reasons[0]
        if good:
            answered.add(variable)
            names, columns = [change.names[j] for j in good], [change.columns[j] for j in good]
            kept.append(replace(change, names=names, columns=columns))
    for variable, reason in unanswered.items():
        if variable not in answered and (named or not kept):
            raise BootstrapError(
                f"variables: {variable} has no marginal effect to estimate, as {reason}. Leave it "
                "out, or change the model."
            )
    return kept, [
        f"No effect is given for {_names([name for name in lost if lost[name] == reason])}, as "
        f"{reason}."
        for reason in dict.fromkeys(lost.values())
    ]


def _is_absorbed(fit: Fitted, regressors: Regressors, variable: str) -> bool:
    """Tell whether a change in a variable would also change the absorbed effects."""
    if fit.design.effects is None:
        return False
    if any(c not in regressors.places for t in regressors.terms([variable]) for c in t.columns):
        return True
    values = pd.Series(pd.factorize(regressors.data[variable])[0])
    return any(values.groupby(codes).nunique().max() == 1 for codes in fit.design.effects.codes[0])


def _fault(fit: Fitted, gradients: Array) -> str:
    """Return the reason why effects with these (M, p) gradients cannot be estimated, if any."""
    if not gradients.any():
        return _FLAT
    if (constraints := fit.design.constraints) is not None and constraints.fixes(gradients):
        return "the fit's constraints fix the effect"
    null_space = fit.estimator.null_space
    if not null_space.size:
        return ""
    moved, size = np.abs(gradients @ null_space), np.abs(gradients) @ np.abs(null_space)
    return _COLLINEAR if (moved > 1e-6 * size).any() else ""


def definition_notes(
    prediction: Prediction, rows: Population, points: Mapping[str, Settings], at_means: bool
) -> Iterator[str]:
    """Say what the effects are effects on, and where they are evaluated."""
    settings = list(points.values())
    common = {
        name: value
        for name, value in settings[0].items()
        if all(other[name] == value for other in settings)
    }
    where = "averaged over the fit's rows" + (f" with {describe(common)}" if common else "")
    if at_means:
        where = "at the means of the variables and the shares of the categories"
    yield (
        f"These are effects on {prediction.subject}, {where}. The standard errors and intervals "
        f"take those {'means' if at_means else 'rows'} as given."
    )
    if np.ptp(rows.shares):
        yield "Averages over the rows are weighted by the fit's weights."
    if rows.offset is not None:
        yield (
            "The offset, with the logarithm of any exposure, is held at "
            + ("its mean." if at_means else "each row's own value.")
        )


def variable_notes(regressors: Regressors, variables: list[str]) -> Iterator[str]:
    """Say which effects are differences, and what the derivatives leave out."""
    discrete = [name for name in variables if name in regressors.levels]
    if binary := [name for name in discrete if regressors.is_binary(name)]:
        yield f"The effect of {_names(binary)} is that of a change from 0 to 1."
    if bases := {name: regressors.reference(name) for name in discrete if name not in binary}:
        yield f"Categories are compared with {describe(bases)}."
    stepped = {name for term in regressors.source.terms for name in term.stepped}
    if steps := [name for name in variables if name in stepped and name not in discrete]:
        yield f"The derivative in {_names(steps)} leaves out any jump at a threshold."
    if type(regressors.source) is Terms:
        yield "The fit has no formula, so each column is changed with the others held fixed."
    for name, square in _squares(regressors):
        if name in variables or square in variables:
            yield (
                f"{square} looks like the square of {name}, but is taken for a separate variable. "
                f"For the whole effect of {name}, write I({name}**2) in a formula."
            )


def _squares(regressors: Regressors) -> Iterator[tuple[str, str]]:
    """Yield the pairs of variables of which the second is a multiple of the first one's square."""
    step = 1 + regressors.observed.shape[1] // _SCREENED_ROWS
    names = [
        name
        for name in regressors.variables
        if name not in regressors.levels and regressors.data[name].dtype.kind == "f"
    ]
    if len(names) < 2:
        return
    values = np.array([regressors.data[name].to_numpy()[::step] for name in names])
    with np.errstate(all="ignore"):
        first, second = (v / np.linalg.norm(v, axis=1, keepdims=True) for v in (values**2, values))
        pairs = np.argwhere(first @ second.T > 1 - 1e-10)
    yield from ((names[base], names[square]) for base, square in pairs if base != square)


def unexplained_notes(regressors: Regressors, at_means: bool) -> list[str]:
    """Name the columns whose variables are not in the data, unless their means are needed."""
    columns = regressors.unexplained()
    if not columns:
        return []
    cause = (
        "the fit's data do not hold their variables, which were removed after the fit or come "
        "from elsewhere"
    )
    # A column of two values is at its share whether or not its variable is known.
    numbers = [c for c in columns if len(np.unique(regressors.observed[regressors.places[c]])) > 2]
    if at_means and numbers:
        raise BootstrapError(
            f"at='mean' cannot set {_names(numbers)}: {cause}. Refit with from_formula of "
            "statsmodels or a wrapper, and every variable a column of the data."
        )
    return [f"No effect is given for {_names(columns)}, as {cause}."]
