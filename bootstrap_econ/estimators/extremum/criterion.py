"""
What a model must supply to be bootstrapped as the maximiser of a criterion.

A model works in coordinates of its own, chosen so that its curvature is well conditioned, and
`Model.to_params` turns a move in them into a change of the parameters. A linear null is imposed by
searching along fewer axes.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.estimators.base import OutcomeRange
from bootstrap_econ.estimators.covariance import Covariance
from bootstrap_econ.estimators.design import Design
from bootstrap_econ.estimators.extremum.batch import ExtremumBatch
from bootstrap_econ.numerics.arrays import Array, member, mul, outer_sum, sumsq, swap, tiled
from bootstrap_econ.numerics.gaps import Gaps
from bootstrap_econ.numerics.linalg import covariance_root, invert
from bootstrap_econ.numerics.newton import EVALUATION_TILE, Evaluation, climb
from bootstrap_econ.numerics.span import adjust_rows_for_leverage


@dataclass(frozen=True, eq=False)
class Solution:
    """
    The results of maximising the criteria of a batch.

    Attributes
    ----------
    move : ndarray (B, p)
        The estimates minus the true parameters, in the model's coordinates.
    value : ndarray (B,)
    failed : ndarray of bool (B,)
    axes : ndarray (p, r)
        The directions that were searched.
    state : object
        Anything else that the model needs in `Criterion.expand`.
    """

    move: Array
    value: Array
    failed: Array
    axes: Array
    state: Any = None


@dataclass(frozen=True, eq=False)
class Expansion:
    """
    The linear expansion of an estimator.

    The estimation error is ``to_params @ inverse`` times the sum of the rows' scores.

    Attributes
    ----------
    to_params : ndarray (1 or B, p, p)
    inverse : ndarray (1 or B, p, p)
        The inverse curvature, NaN where there is none.
    scores : callable
        Returns each row's (B, p, n) gradient.
    design : Design
    used : int
        The number of parameters that were estimated.
    classical : ndarray (B, p, p) or None
        The nonrobust covariance of the coordinates. None if the model has only a sandwich.
    leverage : callable or None
    lacking : ndarray (B,) or int
        How many of the `used` parameters a resample has no information on.
    """

    to_params: Array
    inverse: Array
    scores: Callable[[], Array]
    design: Design
    used: int
    classical: Array | None
    leverage: Callable[[], Array] | None = None
    lacking: Array | int = field(default=0, kw_only=True)

    @cached_property
    def rows(self) -> Array:
        """The scores."""
        return self.scores()

    def influence(self, gradients: Array) -> Array:
        """Return each row's (B, m, n) influence on (1 or B, m, p) parameter combinations."""
        return mul(gradients @ self.to_params @ self.inverse, self.rows)

    def variance(self, gradients: Array, covariance: Covariance, joint: bool) -> Array:
        """Return the (B, m) variances of combinations, or their joint covariance."""
        if not covariance.robust and self.classical is not None:
            loadings = gradients @ self.to_params
            matrix = loadings @ self.classical @ swap(loadings)
            return matrix if joint else np.einsum("bii->bi", matrix)
        scores, design = self.influence(gradients), self.design
        if covariance.power and self.leverage is not None:
            scores = adjust_rows_for_leverage(scores, covariance.power, self.leverage())[0]
        separate = (score[:, None] for score in scores.swapaxes(0, 1))
        rank = np.array([self.used]) - self.lacking
        return covariance.of_combinations(separate, design, rank, self.used, joint)


class Criterion(ABC):
    """The objective functions of a batch, in terms of a move away from the true parameters."""

    #: The remaining gain at which a search stops.
    tolerance = 1e-11

    def __init__(self, model: Any, data: ExtremumBatch) -> None:
        self.model = model
        self.data = data

    def params(self, move: Array, members: Any = slice(None)) -> Array:
        """Return the (b, p) parameters of some data sets."""
        return member(self.data.true_params, members) + move @ self.model.to_params.T

    def find_gaps(self) -> Gaps | None:
        """Return the directions that resampled data sets have no information on, if known."""
        return None

    @property
    def gaps(self) -> Gaps | None:
        """The result of `find_gaps` if the rows were resampled, found once for each batch."""
        known = self.data.gaps
        if self.model not in known:
            known[self.model] = self.find_gaps() if self.data.design.resampled else None
        return known[self.model]

    @property
    def lacking(self) -> Array | int:
        """The (B,) numbers of directions in the `gaps`."""
        return 0 if self.gaps is None else self.gaps.count

    @cached_property
    def flat(self) -> Array | None:
        """The (B, p, p) projections on the `gaps`, along which the criterion is flat."""
        return None if self.gaps is None else self.gaps.projection(self.model.to_params)

    def filled(self, curvature: Array) -> Array:
        """Add curvature along the gaps. The inverse is then right for estimable combinations."""
        if self.flat is None:
            return curvature
        typical = np.abs(np.einsum("bii->b", curvature)) / curvature.shape[1]
        return curvature + typical[:, None, None] * self.flat

    def pinned(self, axes: Array, point: Array, members: Array, found: Evaluation) -> Evaluation:
        """Penalise moves along the gaps, which makes a maximum unique and leaves its value."""
        if self.flat is None:
            return found
        penalty = axes.T @ member(self.flat, members) @ axes / np.median(sumsq(self.model.unit))
        pull = (point[:, None] @ penalty)[:, 0]
        return found[0] - (pull * point).sum(axis=1) / 2, found[1] - pull, found[2] + penalty

    def estimates(self, solution: Solution) -> Array:
        """Return the (B, p) estimates, NaN where the maximisation failed."""
        return np.where(solution.failed[:, None], np.nan, self.params(solution.move))

    @abstractmethod
    def solve(self, axes: Array, steps: int | None = None) -> Solution:
        """Maximise along (p, r) axes that are about a standard error long."""

    @abstractmethod
    def expand(self, solution: Solution) -> Expansion:
        """Linearise the unrestricted estimator at these points."""

    def expansion(
        self,
        solution: Solution,
        curvature: Array,
        scores: Callable[[], Array],
        dispersion: Array | float | None = 1.0,
    ) -> Expansion:
        """Make the usual expansion, whose classical covariance is a multiple of the inverse."""
        inverse, used = invert(self.filled(curvature)), solution.axes.shape[1]
        classical = None if dispersion is None else inverse * np.reshape(dispersion, (-1, 1, 1))
        return Expansion(
            self.model.to_params[None],
            inverse,
            scores,
            self.data.design,
            used,
            classical,
            lacking=self.lacking,
        )


class NewtonCriterion(Criterion):
    """A criterion that is maximised by Newton steps from the true parameters."""

    @abstractmethod
    def along(self, axes: Array, point: Array, members: Array) -> Evaluation:
        """Return the values and two derivatives, in the coordinates of (p, r) axes."""

    def solve(self, axes: Array, steps: int | None = None) -> Solution:
        origin = np.zeros((len(self.data), axes.shape[1]))
        point, value, failed = climb(
            lambda point, members: self.along(axes, point, members), origin, self.tolerance, steps
        )
        return Solution(point @ axes.T, value, failed, axes)


class Differentiable(NewtonCriterion):
    """A criterion whose derivatives are known in the model's own coordinates."""

    @abstractmethod
    def evaluate(self, move: Array, members: Array) -> Evaluation:
        """Return the values, the gradients, and the negative Hessians or approximations to them."""

    def along(self, axes: Array, point: Array, members: Array) -> Evaluation:
        length = self.data.design.length
        value, gradient, curvature = tiled(
            self.evaluate, point @ axes.T, members, length, EVALUATION_TILE
        )
        return self.pinned(
            axes, point, members, (value, gradient @ axes, axes.T @ curvature @ axes)
        )


class Generative(Criterion):
    """The criterion of a model that says how errors become outcomes."""

    @abstractmethod
    def generator(self, solution: Solution) -> Callable[[Array], ExtremumBatch]:
        """Return the function that builds data sets from new errors."""


class WithResiduals(Generative):
    """The criterion of a model whose errors can also be estimated, as residuals."""

    @abstractmethod
    def residuals(self, solution: Solution) -> tuple[Array, Any]:
        """Return (B, m, n) residuals on a common scale, and the span that was fitted."""


class Model(ABC):
    """A model with its observed data, whose `true_params` are the estimates after `fit`."""

    data: ExtremumBatch
    to_params: Array
    #: Axes of one standard error each.
    unit: Array
    #: The criterion's maximum, and the state of the search that found it.
    best = 0.0
    state: Any = None
    #: Why a replication usually fails.
    failure = "a search that did not converge, or a sample that does not identify the parameters"
    #: The most Newton steps in a bootstrap sample.
    steps: int | None = None
    #: A t ratio below this is the error of the search, and is zero.
    resolution = 0.0
    #: The most data sets in a batch: few enough that workers can share 999.
    max_batch = 256
    #: Whether its criterion and its scores follow the fractional frequencies of a design's rows.
    takes_weights = False
    #: The outcomes that it allows, or None if new outcomes alone do not make a data set.
    outcome_range: OutcomeRange | None = None

    @abstractmethod
    def criterion(self, data: ExtremumBatch) -> Criterion:
        """Return the functions that the estimates of a batch maximise."""

    def dgp_estimator(self, null_model: Any, plan: Any, restricted: bool) -> Any:
        """Return the model's own DGP estimator for a plan, or None to use a shared one."""
        return None

    @property
    def params(self) -> Array:
        """The estimates."""
        return self.data.true_params[0]

    @property
    def llf(self) -> float:
        """The log-likelihood, if the criterion is one."""
        return self.best

    def fit(self, trouble: str) -> None:
        """Maximise from the observed data's `true_params`, or raise with the message `trouble`."""
        self.unit = np.eye(len(self.to_params))
        with np.errstate(all="ignore"):
            # The second search has better axes. It must not follow a first that ran off to
            # infinity.
            for _ in range(2):
                self.measure()
                criterion = self.criterion(self.data)
                solution = criterion.solve(self.unit)
                self.data = replace(self.data, true_params=criterion.params(solution.move))
                self.best, self.state = float(solution.value[0]), solution.state
                if solution.failed[0]:
                    break
            regular = self.measure()
        if solution.failed[0] or not regular:
            raise BootstrapError(trouble)

    def distance(self, params: Array) -> float:
        """Return how many standard errors some parameters lie from the estimates."""
        move = np.linalg.solve(self.to_params @ self.unit, self.params - params)
        return float(np.linalg.norm(move))

    def at_estimates(self) -> Solution:
        """Return the observed data's solution, as a move from their `true_params`."""
        no_move = np.zeros((1, len(self.unit)))
        return Solution(no_move, np.array([self.best]), np.zeros(1, bool), self.unit, self.state)

    def measure(self) -> bool:
        """Set `unit` from the covariance at the current parameters, and tell if it is regular."""
        expansion = self.criterion(self.data).expand(self.at_estimates())
        axes = np.linalg.solve(self.to_params, expansion.to_params[0])
        covariance = expansion.classical
        if covariance is None:
            covariance = outer_sum(expansion.inverse @ expansion.rows)
        if not (np.isfinite(covariance).all() and (np.diag(covariance[0]) > 0).all()):
            return False
        self.unit = axes @ covariance_root(covariance)[0]
        return bool(np.isfinite(invert(covariance)).all())
