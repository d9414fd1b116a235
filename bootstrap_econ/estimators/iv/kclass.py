"""LIML, Fuller's modification of it, and other k-class estimators."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bootstrap_econ.estimators.iv.batch import IVFit, regressors
from bootstrap_econ.estimators.linear.batch import Basis, Fit
from bootstrap_econ.numerics.arrays import Array, outer_sum, sumsq, swap
from bootstrap_econ.numerics.linalg import whiten
from bootstrap_econ.numerics.partition import Partition


@dataclass(frozen=True)
class KClass:
    """A rule for kappa: a given value or else LIML's, minus `fuller` / (n - instruments)."""

    kappa: float | None = None
    fuller: float = 0.0

    @property
    def label(self) -> str:
        """The estimator's name."""
        if self.kappa is not None:
            return f"k-class({self.kappa:g})"
        return f"Fuller({self.fuller:g})" if self.fuller else "LIML"

    def refit(self, plain: IVFit, endogenous: Array) -> KClassFit:
        """Turn two-stage least squares estimates into k-class estimates."""
        span, data = plain.basis.full, plain.data
        # In the two-stage basis, [X u] has these parts inside and outside the instruments' span.
        # The residuals u stand in for the errors, which far from the estimate nearly repeat X.
        resid = plain.resid(False)
        stacked = np.concatenate([data.design.scale(regressors(data, endogenous)), resid], axis=1)
        loading = np.zeros((len(data), span.width + 1, len(endogenous) + 1))
        loading[:, :-1, :-1], loading[:, -1, -1] = swap(span.to_params[:, endogenous]), 1.0
        outside = loading @ outer_sum(plain.instruments.resid(stacked)) @ swap(loading)
        inside = np.zeros_like(outside)
        inside[:, :-1, :-1] = np.eye(span.width) * span.kept[:, None]
        inside[:, -1, -1] = sumsq(plain.instruments.coords(resid)[:, 0])
        moments = _Moments(
            self, inside, outside, plain.coords, data.design.nobs - plain.instruments.rank
        )
        root, kept, coords, kappa = moments.solve(span.width)
        whitened = span.mix(root, kept)
        return KClassFit(
            data,
            Basis(whitened, plain.basis.q),
            coords,
            plain.instruments,
            plain.loadings,
            plain,
            moments,
            kappa,
        )


@dataclass(frozen=True, eq=False)
class _Moments:
    """The cross-products of [X u] inside and outside the instruments' span, and 2SLS `coords`."""

    rule: KClass
    inside: Array
    outside: Array
    coords: Array
    df_resid: Array

    def solve(self, width: int) -> tuple[Array, Array, Array, Array]:
        """Return the whitener, kept axes, coordinates and kappa of the first `width` regressors."""
        # The regressors that are left out go back into the residuals.
        selection = np.tile(
            np.eye(self.inside.shape[1])[[*range(width), -1]], (len(self.inside), 1, 1)
        )
        selection[:, -1, width:-1] = self.coords[:, 0, width:]
        inside, outside = (
            selection @ part @ swap(selection) for part in (self.inside, self.outside)
        )
        kappa = np.full(len(inside), self.rule.kappa or 0.0)
        if self.rule.kappa is None:
            scale = np.sqrt(np.einsum("bii->bi", inside + outside).clip(1e-300))[:, :, None]
            root, kept = whiten((inside + outside) / scale / swap(scale))
            shares = (
                swap(root / scale) @ inside @ (root / scale) + np.eye(width + 1) * ~kept[:, None]
            )
            kappa = 1 / (1 - np.linalg.eigvalsh(shares)[:, 0].clip(0, 1 - 1e-12))
        kappa = kappa - self.rule.fuller / np.maximum(self.df_resid, 1)
        products = inside - (kappa - 1)[:, None, None] * outside
        root, kept = whiten(products[:, :-1, :-1])
        cross = products[:, -1:, :-1] + self.coords[:, :, :width] @ products[:, :-1, :-1]
        return root, kept, cross @ root, kappa


@dataclass(frozen=True, eq=False)
class KClassFit(IVFit):
    """Estimates whose basis is orthonormal in the metric of X'(I - kappa M)X."""

    plain: IVFit
    moments: _Moments
    kappa: Array

    @cached_property
    def _restricted_fit(self) -> Fit:
        """The restricted fit, which has its own kappa."""
        free = self.plain.basis.free
        root, kept, coords, _ = self.moments.solve(free.width)
        return IVFit(
            self.data, Basis(free.mix(root, kept), 0), coords, self.instruments, self.loadings
        )

    def params(self, restricted: bool) -> Array:
        return self._restricted_fit.params(False) if restricted else super().params(False)

    def resid(self, restricted: bool) -> Array:
        return self._restricted_fit.resid(False) if restricted else super().resid(False)

    @property
    def two_stage(self) -> IVFit:
        return self.plain

    def adjust_for_leverage(
        self, values: Array, power: float, groups: Partition | None, restricted: bool
    ) -> tuple[Array, Array]:
        return self.plain.adjust_for_leverage(values, power, groups, restricted)
