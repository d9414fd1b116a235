"""
From format version 1, the pickled results of release 0.1.0, to the records of version 2.

This file describes the classes of that release, so it does not change when today's classes do.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from bootstrap_econ.distributions.intervals import accelerations
from bootstrap_econ.results.display.report import Lines
from bootstrap_econ.results.storable import Storable
from bootstrap_econ.results.storage.absent import NotStored
from bootstrap_econ.results.storage.archive import FOREIGN, UnreadableError
from bootstrap_econ.results.storage.kinds import KINDS
from bootstrap_econ.results.storage.pickles import Node, parse, plain

#: Each class's kind of record, and the attributes that are not its fields. The others are, under
#: their names without a leading underscore.
_CLASSES = {
    "results.single.BootstrapTestResults": ("test", "_experiment"),
    "results.breaks.BreakTestResults": ("break test", "_experiment"),
    "results.table.BootstrapTestTable": ("table", ""),
    "results.sets.ConfidenceSet": ("set", ""),
    "results.sets.Inverted": ("inverted test", ""),
    "results.sets.BootstrapConfInt": ("sets", "_joint"),
    "results.estimates.BootstrapResults": ("estimates", "_source _deletions"),
    "results.estimates.Scaling": ("scaling", ""),
    "results.dgp.BootstrapDGP": ("DGP", "_dgp _sampler"),
    "results.bands.BootstrapBands": ("bands", "_irf _fevd"),
    "results.curves.BootstrapCurve": ("curve", ""),
    "results.study.BootstrapSizeStudy": ("size study", ""),
    "results.report.Report": ("report", "later"),
    "results.reference.Named": ("named distribution", "name"),
    "results.reference.Limit": ("limiting distribution", "tail"),
    "results.reference.Simulated": ("simulated distribution", "draws"),
    "schemes.options.Wild": ("wild scheme", ""),
    "schemes.options.Residual": ("residual scheme", ""),
    "schemes.options.Pairs": ("pairs scheme", ""),
    "schemes.options.Parametric": ("parametric scheme", ""),
    "schemes.options.Score": ("score scheme", ""),
    "schemes.options.Sieve": ("sieve scheme", ""),
    "schemes.options.Block": ("block scheme", ""),
    "schemes.options.Subsample": ("subsample scheme", ""),
    "schemes.options.EmpiricalLikelihood": ("empirical likelihood scheme", ""),
}
_FUNCTIONS = {
    "sup_wald_tail": "sup Wald tail",
    "mean_wald_draws": "mean Wald draws",
    "unit_root_draws": "unit root draws",
    "_mackinnon_tail": "MacKinnon tail",
}
_LATER = (
    "is a pickle from a release after 0.1.0, and load opens only the pickles of 0.1.0. If you "
    "trust the file, open it with pickle.load under the release that wrote it, and call the "
    "result's save(): that is the form that keeps."
)


def migrate(content: bytes) -> Any:
    """Return the result, or the list, tuple or dict of results, that 0.1.0 pickled."""
    root = parse(content)
    ours = [node for node in _members(root) if node.module.startswith("bootstrap_econ.")]
    if not any(node.module.startswith("bootstrap_econ.results.") for node in ours):
        raise UnreadableError(FOREIGN)
    # Every later release keeps its reports elsewhere. Sets and size studies have none.
    for node in ours:
        report = node.state.get("_report") if isinstance(node.state, dict) else None
        if report is not None and report.module != "bootstrap_econ.results.report":
            raise UnreadableError(_LATER)
    result = plain(root, _record)
    if not isinstance(result, Storable | list | tuple | dict):
        raise UnreadableError(FOREIGN)
    return result


def _members(value: Any) -> list[Node]:
    if isinstance(value, list | tuple | dict):
        items = value.values() if isinstance(value, dict) else value
        return [node for item in items for node in _members(item)]
    return [value] if isinstance(value, Node) else []


def _record(node: Node) -> Any:
    place = f"{node.module}.{node.name}".removeprefix("bootstrap_econ.")
    if place not in _CLASSES:
        return plain(node)
    (kind, skipped), state = _CLASSES[place], node.state or {}
    kept = {name.lstrip("_"): state[name] for name in state if name not in skipped.split()}
    if kind.endswith("scheme"):
        return KINDS[kind].join({name: _option(name, value) for name, value in kept.items()})
    fields = plain(kept, _record)
    if kind == "report" and state["later"] is not None:
        fields["facts"] += _cluster_facts(**state["later"].state)
    elif kind == "estimates":
        source = state["_source"]
        # A model always has standard errors, and a statistic of plain data only if given se=.
        has_errors = source is not None and source.state.get("error", True) is not None
        passes = {"has_errors": has_errors, "may_be_biased": False}
        fields["source"] = source and KINDS["second passes"].join(passes)
        if "_deletions" in state:
            fields["accelerations"] = accelerations(plain(state["_deletions"]))
    elif kind == "named distribution":
        fields["family"] = state["name"]
    elif kind.endswith("distribution"):
        function, args, keywords, _ = state[skipped].state
        fields[skipped] = [_FUNCTIONS[function.name], plain(args), plain(keywords or {})]
    return KINDS[kind].join(fields)


def _option(name: str, value: Any) -> Any:
    """Return a scheme's option, without any function or any label of the rows."""
    if not isinstance(value, Node | type | list | tuple | dict):
        return value
    if name in ("level", "strata"):
        return NotStored(f"the array of {name}=")
    if name == "dist":
        frozen = value.state if isinstance(value, Node) and isinstance(value.state, dict) else {}
        family = frozen.get("dist")
        if not isinstance(family, Node) or not family.module.startswith("scipy.stats._"):
            return NotStored("the errors' distribution")
        parts = {"name": family.state["name"], "args": frozen["args"], "keywords": frozen["kwds"]}
        return KINDS["SciPy distribution"].join(plain(parts))
    if name == "innovations" or getattr(value, "name", "") == "scalar":
        return plain(value, _record)
    return NotStored(f"the function of {name}=")


def _cluster_facts(span: Node | None, clustering: Node | None, matrix: Node | None) -> Lines:
    """Compute the summary's lines on the clusters, which 0.1.0 left until they were shown."""
    if clustering is None:
        return ()
    ways = [plain(way.state["codes"])[0] for way in clustering.state["dimensions"]]
    counts = [plain(way.state["sizes"]) for way in clustering.state["dimensions"]]
    facts = {
        "Cluster Sizes": [
            f"{sizes.min()} to {sizes.max()}" if np.ptp(sizes) else str(sizes.max())
            for sizes in counts
        ]
    }
    if span is not None:
        columns, transform, to_params = (
            plain(span.state[name])[0] for name in ("columns", "transform", "to_params")
        )
        basis = transform.T @ columns
        leverages = [np.bincount(codes, (basis**2).sum(axis=0)) for codes in ways]
        facts["Largest Leverage"] = [
            f"{each.max():.3g}" + (f" (mean {each.mean().round(9):.2g})" if len(ways) == 1 else "")
            for each in leverages
        ]
        if matrix is not None and len(tested := plain(matrix)):
            loadings = tested.reshape(-1, len(to_params)) @ to_params
            loadings = loadings[loadings.any(axis=1)]
            loadings /= np.linalg.norm(loadings, axis=1, keepdims=True)
            _, singular, axes = np.linalg.svd(loadings, full_matrices=False)
            partial = ((axes[singular > 1e-10] @ basis) ** 2).sum(axis=0)
            shares = [np.bincount(codes, partial / partial.sum()) for codes in ways]
            facts["Effective Clusters"] = [f"{1 / (each**2).sum():.1f}" for each in shares]
    return tuple((label, ", ".join(values)) for label, values in facts.items())
