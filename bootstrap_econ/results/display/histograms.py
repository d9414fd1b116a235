"""Draw the bootstrap distribution of each estimate."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any

import numpy as np

from bootstrap_econ import arguments
from bootstrap_econ.distributions.asymptotic import NamedDistribution
from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.results.display import plots
from bootstrap_econ.results.display.coefficients import INTERCEPTS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAX_PANELS = 5


def draw_estimates(result: Any, ax: Axes | None, terms: Any) -> Axes:
    """Draw some estimates of a `BootstrapResults`, a panel for each."""
    if terms is None:
        terms = _of_most_interest(result._names)[-(_MAX_PANELS if ax is None else 1) :]
    names = (
        [terms] if isinstance(terms, tuple) and terms in result._names else arguments.items(terms)
    )
    if not names or not set(names) <= set(result._names) or (ax is not None and len(names) > 1):
        raise BootstrapError(
            f"terms must be among {arguments.show(result._names)}, and only one with ax."
        )
    panels = plots.column(ax, len(names))
    for panel, name in zip(panels, names, strict=True):
        index = result._names.index(name)
        estimate, std_error = result._estimates[index], result.bse.iloc[index]
        draws = (
            result._draws[:, index]
            if np.isnan(std_error)
            else estimate + result._deviations[:, index]
        )
        if not np.isfinite(draws).any():
            raise BootstrapError(f"terms: no replication estimates {name}. Plot others.")
        distribution = NamedDistribution("norm", (), estimate, std_error) if std_error > 0 else None
        studentized = result._default and index in result._default_ratios.ratios
        kind = result._kind(None) if studentized else result._scaling.kinds[0]
        labels = "normal", f"95% {kind} interval"
        plots.distribution(
            panel,
            draws[np.isfinite(draws)],
            estimate,
            result.conf_int().iloc[index],
            distribution,
            labels,
        )
        plots.label(panel, "", str(name), "density")
    return panels[0]


def _of_most_interest(names: tuple[Any, ...]) -> list[Any]:
    """Return the names without those of dummies, unless only an intercept would be left."""
    others = [name for name in names if not re.search(r"\[T\.|^C\(.*\]$", str(name))]
    return others if set(others) - set(INTERCEPTS) else list(names)
