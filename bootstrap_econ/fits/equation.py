"""One equation as any library fitted it, and the absorption of its fixed effects."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from bootstrap_econ import arguments
from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.estimators.design import Design
from bootstrap_econ.estimators.iv.kclass import KClass
from bootstrap_econ.estimators.iv.two_stage import TwoStage
from bootstrap_econ.estimators.linear.ols import LeastSquares
from bootstrap_econ.estimators.restriction import Restriction
from bootstrap_econ.fits.capabilities import Capabilities
from bootstrap_econ.fits.fitted import Fitted
from bootstrap_econ.fits.labels import Labels
from bootstrap_econ.inputs import checks
from bootstrap_econ.inputs.checks import require_variation
from bootstrap_econ.inputs.effects import read_effects
from bootstrap_econ.inputs.lags import fixed_lag_notes
from bootstrap_econ.inputs.matrices import Matrices
from bootstrap_econ.inputs.options import covariance_from_options
from bootstrap_econ.numerics.arrays import Array, sumsq
from bootstrap_econ.numerics.fixed_effects import Absorbed
from bootstrap_econ.numerics.partition import Partition

# A column is absorbed if less than this share of its variation remains within the effects.
_ABSORBED = 1e-18


@dataclass(frozen=True, eq=False)
class Equation:
    """
    What a wrapper reads from a fit, or from a formula, with one dependent variable.

    Attributes
    ----------
    labels : Labels
    endog : ndarray (n,)
    design : Design
        As fitted, with no effects removed.
    params : ndarray or None
        None if the equation has changed since the fit, and must be estimated again.
    effects : dict
        The partitions whose effects are absorbed, by name.
    rule : KClass or None
        The estimator of an IV equation, if it is not two-stage least squares.
    """

    labels: Labels
    endog: Array
    design: Design
    params: Array | None = None
    label: str = ""
    use_t: bool = False
    effects: dict[str, Partition] = field(default_factory=dict)
    rule: KClass | None = None
    notes: tuple[str, ...] = ()

    @classmethod
    def of_full_rank(cls, labels: Labels, endog: Array, exog: Array) -> Equation:
        """Return an equation with (n, k) regressors, refusing data that cannot identify it."""
        exog = np.ascontiguousarray(exog.T)
        checks.require_variation(endog, labels.dependent)
        checks.require_rows(len(endog), max(len(exog), len(labels.names)))
        checks.require_independent(exog, labels.names)
        return cls(labels, endog, Design(exog[None]))

    @classmethod
    def from_formula(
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
        return cls.of_full_rank(labels, parts.endog.to_numpy()[:, 0], parts.sides[0].to_numpy())

    @property
    def exog(self) -> Array:
        """The (k, n) regressors."""
        return self.design.exog[0]

    @property
    def lag_notes(self) -> tuple[str, ...]:
        """The notes on lags of the dependent variable, for a model that holds them fixed."""
        return fixed_lag_notes(self.endog, self.exog, self.labels.names)

    @property
    def start(self) -> Array:
        """The starting values for estimation: the fit's estimates, or else zeros."""
        return np.zeros(len(self.labels.names)) if self.params is None else self.params

    def fitted(self, capabilities: Capabilities, estimator: LeastSquares | TwoStage) -> Fitted:
        """Return the `Fitted` record of this equation and its estimator."""
        design = estimator.design
        zero_weight_rows = design.length - int(design.positive_weight.sum())
        note = (
            f"{zero_weight_rows} rows have zero weight. They affect no estimate but, as in "
            "statsmodels, they count in the numbers of observations and clusters."
        )
        absorbed = ", ".join(f"{name} ({way.count})" for name, way in self.effects.items())
        return self.labels.fitted(
            capabilities,
            self.label,
            params=estimator.params if self.params is None else self.params,
            estimator=estimator,
            design=design,
            df_resid=design.length - int(estimator.span.rank[0]),
            use_t=self.use_t,
            absorbed=tuple(self.effects),
            notes=(*self.notes, *([note] if zero_weight_rows else [])),
            facts=(("Absorbed", arguments.shorten(absorbed, 30)),) if absorbed else (),
        )

    def absorbing(self, absorb: Any) -> Equation:
        """Return the equation with the named effects absorbed, less the columns that they span."""
        if absorb is None:
            return self
        effects = read_effects(self.labels.rows, absorb, self.effects)
        equation = replace(self, effects=effects, labels=self.labels.estimated_again())
        exog = self.design.exog[0]
        kept = equation.within()[1].exog[0].any(axis=1)
        if not kept.any():
            raise BootstrapError("absorb leaves no regressor that varies within the effects.")
        dropped = [
            name
            for name, column, keep in zip(self.labels.names, exog, kept, strict=True)
            if not keep and np.ptp(column)
        ]
        note = f"{arguments.shorten(', '.join(dropped), 200)}: dropped, as the effects span them."
        return replace(
            equation.keeping(np.flatnonzero(kept)),
            params=None,
            notes=(*self.notes, note) if dropped else self.notes,
        )

    def keeping(self, columns: Array) -> Equation:
        """Return the equation with only some of its regressors."""
        return replace(
            self,
            labels=self.labels.keeping(columns.tolist()),
            design=replace(self.design, exog=self.design.exog[:, columns]),
            params=self.start[columns],
        )

    def within(self) -> tuple[Array, Design]:
        """Return the (1, n) dependent variable and the design after the within transformation."""
        design, endog = self.design, self.endog[None, None]
        if not self.effects:
            return endog[0], design
        effects = Absorbed.of(list(self.effects.values()), design.root)
        checks.require_variation(self.endog, self.labels.dependent)

        def remove_effects(values: Array) -> Array:
            result = np.empty(values.shape)
            for row, column in zip(result[0], values[0], strict=True):
                # A constant is among the effects, and removing it first preserves precision.
                weighted = design.scale((column - column[0])[None, None])
                resid = effects.within(weighted)
                varies = (sumsq(resid) > _ABSORBED * sumsq(weighted))[0]
                row[:] = design.unscale(resid)[0, 0] * varies
            return result

        within_endog = remove_effects(endog)
        if not within_endog.any():
            raise BootstrapError(
                f"absorb: the effects explain all of {self.labels.dependent}. Absorb fewer."
            )
        within_design = replace(
            design,
            exog=remove_effects(design.exog),
            effects=effects,
            shown=replace(design, offset=endog - within_endog),
        )
        if design.instrument is not None:
            within_design = replace(within_design, instrument=remove_effects(design.instrument))
        checks.require_rows(int(design.positive_weight.sum()), within_design.columns)
        return within_endog[0], within_design


# A term with fewer dummies is not worth absorbing: the code for dense regressors is as fast.
_MIN_DUMMIES = 100


@dataclass(frozen=True, eq=False)
class Dummies:
    """Returns an equivalent, smaller fit that absorbs the dummies outside a hypothesis."""

    equation: Equation
    build: Callable[[Equation], Fitted]

    @cached_property
    def _smaller(self) -> tuple[Fitted, Array] | None:
        equation, exog = self.equation, self.equation.design.exog[0]
        large = {
            term: columns
            for term, columns in equation.labels.terms.items()
            if len(columns) >= _MIN_DUMMIES
        }
        if not large or "Intercept" not in equation.labels.terms:
            return None
        effects, kept = {}, np.ones(len(exog), dtype=bool)
        for term, columns in large.items():
            block = exog[columns[0] : columns[-1] + 1]
            count, codes = np.array([np.ones(len(columns)), np.arange(1, len(columns) + 1)]) @ block
            if count.max() == 1 and np.count_nonzero(block) == (block == 1).sum():
                effects[term], kept[columns] = Partition.of(codes), False
        kept[equation.labels.terms["Intercept"]] = False
        if not effects or not kept.any():
            return None
        return self.build(replace(equation.keeping(np.flatnonzero(kept)), effects=effects)), kept

    def __call__(self, null: Restriction) -> tuple[Fitted, Restriction] | None:
        if self._smaller is None:
            return None
        fit, kept = self._smaller
        effects = fit.design.effects
        equivalent = (
            effects is not None and effects.each[0].direct and fit.design.columns == len(kept)
        )
        if not equivalent or null.matrix[:, ~kept].any():
            return None
        return fit, Restriction(null.matrix[:, kept], null.value, fit.names)


def require_least_squares(model: LeastSquares | TwoStage, dependent: Sequence[str]) -> None:
    """Refuse a regression that fits perfectly, or whose estimates do not match its data."""
    ssr, total = sumsq(model.resid)[0], sumsq(model.design.scale(model.endog))[0]
    for name, endog, equation_ssr, equation_total in zip(
        dependent, model.endog[0], ssr, total, strict=True
    ):
        require_variation(
            endog if model.design.weights is None else endog[model.design.positive_weight], name
        )
        if equation_ssr <= 1e-26 * equation_total:
            raise BootstrapError(
                f"The model is a perfect fit of {name}, so there are no errors to bootstrap. "
                "Check whether a regressor repeats the dependent variable."
            )
    if (model.moved > 1e-4 * ssr + 1e-12 * total).any():
        raise BootstrapError(
            "The fit's parameters are not the estimates that its data give. Either the data were "
            "changed in place after the fit, or the columns differ so much in scale that "
            "statsmodels lost accuracy. Rescale any such column, and refit."
        )
