"""The summary's lines on how much information the clusters hold."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bootstrap_econ.numerics.arrays import Array, sumsq, swap
from bootstrap_econ.numerics.partition import Clustering
from bootstrap_econ.numerics.span import Span
from bootstrap_econ.results.report import Lines


@dataclass(frozen=True, eq=False)
class ClusterFacts:
    """
    Computes them when a summary is made, since they can cost more than the test.

    A cluster's leverage is the sum of its rows', without any absorbed effects. The effective
    number is Carter, Schnepel and Steigerwald's for uncorrelated errors: one over the sum of the
    clusters' squared shares in the variance of the tested combinations, `matrix`.
    """

    span: Span | None
    clustering: Clustering | None
    matrix: Array | None = None

    def __call__(self) -> Lines:
        if self.clustering is None:
            return ()
        ways = self.clustering.dimensions
        sizes = [
            f"{way.sizes.min()} to " * bool(np.ptp(way.sizes)) + str(way.sizes.max())
            for way in ways
        ]
        if self.span is None:
            return (("Cluster Sizes", ", ".join(sizes)),)
        leverage = [way.sum(self.span.own_leverage[None])[0, 0] for way in ways]
        facts = {
            "Cluster Sizes": sizes,
            "Largest Leverage": [
                f"{own.max():.3g} (mean {own.mean().round(9):.2g})"
                if len(ways) == 1
                else f"{own.max():.3g}"
                for own in leverage
            ],
        }
        if self.matrix is not None and len(self.matrix):
            to_params = self.span.to_params[0]
            loadings = self.matrix.reshape(-1, len(to_params)) @ to_params
            loadings = loadings[loadings.any(axis=1)]
            _, singular, axes = np.linalg.svd(loadings / np.sqrt(sumsq(loadings))[:, None], False)
            partial = sumsq(swap(self.span.expand(axes[None, singular > 1e-10])))[None]
            shares = [way.sum(partial / partial.sum())[0, 0] for way in ways]
            facts["Effective Clusters"] = [f"{1 / sumsq(own):.1f}" for own in shares]
        return tuple((label, ", ".join(values)) for label, values in facts.items())
