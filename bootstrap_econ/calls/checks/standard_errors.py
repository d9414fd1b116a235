"""Check that the spread of an unrestricted bootstrap's estimates can be believed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from bootstrap_econ.calls.call import Call
from bootstrap_econ.calls.checks.influence import Influence
from bootstrap_econ.calls.checks.residuals import Residuals, autocorrelation, quote_pvalue
from bootstrap_econ.calls.checks.variance import uneven_variance
from bootstrap_econ.fits.fitted import Fitted
from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.numerics.partition import Partition
from bootstrap_econ.schemes.findings import Finding
from bootstrap_econ.schemes.options import Block

# The level of the check of blocks of residuals.
_UNEVEN_LEVEL = 0.03
# The adjusted jackknife disagrees once its interval is the first of these times as long as the t
# interval, and from the second on that is a warning.
_LONGER, _MUCH_LONGER = 1.5, 1.8
# It is computed for at most this many estimates, and quoted for this many.
_MOST_COMPARED, _MOST_QUOTED = 10, 3


def longer_by_jackknife(
    call: Call, matrix: Array, labels: Sequence[str], values: Array, std_errors: Array
) -> Finding | None:
    """
    Return the finding that Hansen's intervals of some (q, k) combinations are far longer.

    A cluster of high leverage pulls the fit towards itself, so that its residuals hide its error
    from the standard errors and from the bootstrap alike. Deleting it shows that error.
    """
    fit, clustering = call.fit, call.plan.clustering
    if clustering is None or len(clustering.dimensions) > 1 or call.plan.recursive:
        return None
    clusters, rows = clustering.coarsest, np.arange(len(matrix))
    if len(matrix) > _MOST_COMPARED:
        influence = Influence.of(fit, matrix, labels)
        if influence is None or len(influence.matrix) < len(matrix):
            return None
        rows = np.argsort(influence.effective_number(clusters).round(6), kind="stable")
        rows = rows[:_MOST_COMPARED]
    jackknife = fit.adjusted_jackknife(matrix[rows], clusters)
    if jackknife is None:
        return None
    margins = np.diff(jackknife.interval())[:, 0] / 2
    usual = special.stdtrit(clusters.count - 1, 0.975) * std_errors[rows]
    longer = np.flatnonzero(margins > _LONGER * usual)
    if not len(longer):
        return None
    longer = longer[np.argsort(usual[longer] / margins[longer], kind="stable")]
    quoted = ", ".join(
        f"[{values[row] - margin:.4g}, {values[row] + margin:.4g}] for {labels[row]}"
        for row, margin in zip(rows[longer[:_MOST_QUOTED]], margins[longer], strict=False)
    )
    return Finding(
        "that each cluster's residuals show the size of its errors",
        f"deleting clusters moves {', '.join(labels[row] for row in rows[longer])} far more than "
        "they suggest",
        f"Even a studentized interval may then be too short. Hansen's adjusted jackknife gives, at "
        f"95%, {quoted}.",
        "warning" if (margins > _MUCH_LONGER * usual).any() else "doubtful",
    )


def uneven_blocks(call: Call) -> Finding | None:
    """
    Return the evidence that blocks of residuals lose a link between regressors and variance.

    A robust t ratio is little harmed by that, but standard errors from such blocks are wrong.
    """
    scheme = None if call.fit.panel else call.plan.scheme
    if not isinstance(scheme, Block) or scheme.resample == "rows" or call.plan.predictors:
        return None
    residuals = replace(Residuals.of(call), in_time_order=False)
    finding = uneven_variance(residuals, Block(kind=scheme.kind, resample="rows"))
    if finding is None:
        return None
    # The check takes the rows to be independent, and two persistent series correlate by chance.
    both = (
        autocorrelation(np.abs(residuals.values)).max()
        * autocorrelation(residuals.regressors).max()
    )
    inflation = max(1.0, (1 + both) / (1 - both))
    pvalue = float(2 * special.ndtr(special.ndtri(finding.pvalue / 2) / np.sqrt(inflation)))
    if pvalue >= _UNEVEN_LEVEL:
        return None
    evidence = f"the size of the residuals varies with the regressors ({quote_pvalue(pvalue)})"
    return replace(finding, evidence=evidence, pvalue=pvalue)


def cluster_effects(fit: Fitted, clusters: Partition) -> Array:
    """
    Return the (k,) mask of the coefficients that are clusters' own effects or trends.

    Their regressors are zero outside one cluster, and most clusters have them. A cluster that has
    more than the others may be a single treated one, so its further regressors are not counted.
    """
    own = np.zeros(len(fit.names), bool)
    exog, codes = fit.design.exog[0], clusters.codes[0]
    if not fit.indexed or fit.equations > 1 or 2 * len(exog) < clusters.count or clusters.count < 3:
        return own
    owner, level = np.full(len(exog), -1), np.zeros(len(exog), bool)
    for place, values in enumerate(exog):
        rows = np.flatnonzero(values)
        if len(rows) and not np.ptp(codes[rows]):
            owner[place] = codes[rows[0]]
            level[place] = len(rows) == clusters.sizes[0, owner[place]] and not np.ptp(values[rows])
    for kind in (level, (owner >= 0) & ~level):
        counts = np.bincount(owner[kind], minlength=clusters.count)
        own[: len(exog)] |= kind & (counts[owner] <= np.sort(counts)[clusters.count // 2])
    for places in map(np.asarray, fit.terms.values()):
        if len(places) and places.max() < len(exog) and (owner[places] >= 0).all():
            own[places] |= 2 * len(set(owner[places])) >= clusters.count
    if own.any():
        # The constant is then the effect of the cluster that has none.
        own[: len(exog)] |= np.ptp(exog, axis=1) == 0
    return own
