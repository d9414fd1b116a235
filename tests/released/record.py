"""
Record what the catalogue's calls give, with whichever bootstrap_econ is importable.

    python tests/released/record.py OUT.json               everything, to the last bit
    python tests/released/record.py --compare A.json B.json
    python tests/released/record.py --figures tests/released/figures.json

Two full records are comparable only if they were made with the same libraries on one machine.
"""

import argparse
import difflib
import hashlib
import importlib
import json
import re
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

#: The public attributes of the results classes. Each class has some of them.
ATTRIBUTES = [
    *("statistic", "pvalue", "pvalues", "pvalue_se", "asymptotic_pvalue", "single_pvalue"),
    *("adjusted_pvalue", "overall_pvalue", "alternative", "boot_statistics", "break_date", "path"),
    *("params", "params_bc", "bias", "bse", "bse_iqr", "boot_params", "bandwidth", "alpha"),
    *("boot_irfs", "irf", "irf_bc", "lower", "upper", "fevd", "fevd_lower", "fevd_upper"),
    *("rejection", "rejection_se", "effect", "sims", "reps", "failed", "ties", "seed"),
    *("restricted", "notes"),
]
SAMPLE = ["endog", "exog", "instrument", "weights", "groups", "offset", "effects"]
CLOCK = re.compile(r"\w{3}, \d\d,? \w{3},? \d{4}|\w{3}, \w{3} \d\d \d{4}|\d\d:\d\d:\d\d")


def scrub(text):
    """Drop the dates, times and memory addresses."""
    return re.sub(r"0x[0-9a-f]{6,}", "0x", CLOCK.sub("", text))


def exact(value):
    """Return a value as JSON that tells apart any two that differ by a bit."""
    if isinstance(value, pd.Series):
        value = value.to_frame()
    if isinstance(value, pd.DataFrame):
        head = f"{list(value.index.names)} {list(value.columns)} {list(map(str, value.dtypes))}"
        return [head, *(" ".join(map(cell, row)) for row in value.itertuples(name=None))]
    if isinstance(value, np.ndarray) and value.dtype != object:
        digest = hashlib.sha256(value.tobytes()).hexdigest()[:24]
        return f"{value.dtype}{list(value.shape)} {digest} {value.ravel()[:2].tolist()}"
    if isinstance(value, dict):
        return {str(key): exact(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [exact(item) for item in value]
    if isinstance(value, str) and "\n" in value:
        return scrub(value).splitlines()
    return cell(value)


def cell(value):
    if type(value).__name__ == "ConfidenceSet":
        return repr([[float(end) for end in piece] for piece in value.intervals])
    return scrub(repr(value.item() if isinstance(value, np.generic) else value))


def attempt(function):
    try:
        return function()
    except Exception as error:
        return f"{type(error).__name__}: {error}"


def samples(dgp):
    return [{key: getattr(one, key) for key in SAMPLE} for one in dgp.sample(2, rng=1)]


def contents(result):
    """Return all that a result shows."""
    if isinstance(result, dict):
        return result
    shown = {key: getattr(result, key) for key in ATTRIBUTES if hasattr(result, key)}
    shown |= {"class": type(result).__name__, "frame": result.to_frame()}
    shown["summary"] = result.summary().as_text()
    if hasattr(result, "critical_values"):
        shown["critical values"] = attempt(result.critical_values)
    dgp = result if hasattr(result, "sample") else getattr(result, "dgp", None)
    if dgp is not None:
        shown["dgp"] = {"method": dgp.method, "params": dgp.params}
        shown["dgp"] |= {"summary": str(dgp.summary()), "samples": attempt(lambda: samples(dgp))}
    if shown["class"] == "BootstrapTestTable":
        shown["members"] = {key: result[key].boot_statistics for key in shown["frame"].index}
    return shown


def record(call):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = call()
        except Exception as error:
            shown = {"error": f"{type(error).__name__}: {error}"}
        else:
            shown = contents(result)
    # A warning should point at the caller's line, so whether it does is a result too.
    here = Path(__file__).resolve().parent
    shown["warnings"] = [
        f"{one.category.__name__} ({'caller' if Path(one.filename).parent == here else 'library'})"
        f": {one.message}"
        for one in caught
    ]
    return exact(shown)


def figures(result):
    """Return a result's main numbers, as one short list."""

    def first(values, count):
        return np.asarray(values, dtype=float).ravel()[:count]

    def last(values, count):
        return np.asarray(values, dtype=float).ravel()[-count:]

    kind = type(result).__name__
    if isinstance(result, dict):
        # statsmodels changed a GLM's bic in 0.15, and aic adds nothing to llf.
        values = [value for key, value in result.items() if key not in ("aic", "bic")]
        parts = [first(value, 2) for value in values if not isinstance(value, str)]
    elif kind in ("BootstrapTestResults", "BreakTestResults"):
        boot = result.boot_statistics
        parts = [[result.statistic, result.pvalue], first(boot, 2), last(boot, 1)]
    elif kind == "BootstrapTestTable":
        parts = [first(result.to_frame()[["statistic", "pvalue", "adjusted_pvalue"]], 15)]
    elif kind == "BootstrapConfInt":
        parts = [first(result.to_frame()[["params", "lower", "upper"]], 9)]
    elif kind == "BootstrapResults":
        frame = result.to_frame(alpha=0.2)[["params", "bse", "lower", "upper"]]
        parts = [last(frame, 4), first(result.boot_params, 2)]
    elif kind == "BootstrapDGP":
        parts = [first(result.params, 3), first(next(result.sample(1, rng=1)).endog, 3)]
    elif kind == "BootstrapSizeStudy":
        parts = [first(result.pvalues, 12)]
    else:
        parts = [last(result.to_frame(), 12)]
    return np.concatenate(parts).tolist()


def write_figures(calls, path):
    lines = []
    for name, call in calls.items():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                result = call()
            except Exception:
                # A call that fails has no figures. The full record has its message.
                continue
            numbers = [float(f"{number:.9g}") for number in figures(result)]
        lines.append(f"{json.dumps(name)}: {json.dumps(numbers, separators=(',', ':'))}")
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")
    print(f"Wrote the figures of {len(lines)} calls.")


def compare(first, second):
    old, new = (json.loads(path.read_text()) for path in (first, second))
    changed = [name for name in old | new if old.get(name) != new.get(name)]
    for name in changed:
        print(f"== {name}")
        sides = [json.dumps(side.get(name), indent=1).splitlines() for side in (old, new)]
        print(*list(difflib.unified_diff(*sides, lineterm="", n=1))[2:42], sep="\n")
    print(f"{len(changed)} of {len(old | new)} calls differ.")
    return int(bool(changed))


def load(module):
    """Import a neighbour without putting the repository's own package first on the path."""
    folder = Path(__file__).resolve().parent
    sys.path.append(str(folder.parent))
    return importlib.import_module(f"{folder.name}.{module}")


def main():
    parser = argparse.ArgumentParser(description=__doc__.strip().splitlines()[0])
    action = parser.add_mutually_exclusive_group(required=True)
    action.add_argument("out", nargs="?", type=Path)
    action.add_argument("--compare", nargs=2, type=Path)
    action.add_argument("--figures", type=Path)
    args = parser.parse_args()
    if args.compare:
        return compare(*args.compare)
    catalogue = load("calls")
    print(f"Calling bootstrap_econ {catalogue.be.__version__} at {catalogue.be.__file__}")
    if args.figures:
        write_figures(catalogue.CALLS, args.figures)
        return 0
    records = {name: record(call) for name, call in catalogue.CALLS.items()}
    args.out.write_text(json.dumps(records, indent=1) + "\n")
    refused = sum("error" in one for one in records.values())
    print(f"Recorded {len(records)} calls, of which {refused} were refused.")
    return 0


if __name__ == "__main__":
    sys.exit(main())
