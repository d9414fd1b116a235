"""
Pickle one small result of each kind with release 0.1.0, and keep what the release showed of it.

    python tests/released/make_pickles.py

Run it with that release first on PYTHONPATH: once under pandas 3, and once under pandas 2, which
adds a few whose names end in ``_pandas2``. ``pickles/shown.json`` has an entry for each file.
"""

import json
import pickle
import platform
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd
import statsmodels.api as sm
import statsmodels.formula.api as smf

import bootstrap_econ as be

FOLDER = Path(__file__).with_name("pickles")
SEEDED = {"reps": 19, "rng": 1}
LATER_KINDS = ["bca", "studentized", "calibrated"]
UNDER_PANDAS_2 = ["test_cluster", "break", "params", "params_statistic"]


def results():
    rng = np.random.default_rng(30)
    d = pd.DataFrame(rng.normal(size=(36, 5)), columns=["x", "z", "u", "i1", "i2"])
    d["y"] = 1 + 0.5 * d.x + d.u
    d["p"] = d.i1 + d.i2 + 0.4 * d.u + rng.normal(size=36)
    d["binary"] = (d.y > 1).astype(float)
    d["firm"] = [f"firm {row // 3}" for row in range(36)]
    dated = d.set_index(pd.period_range("2000Q1", periods=36, freq="Q"))
    ols = smf.ols("y ~ x + z", d).fit()
    probit = smf.probit("binary ~ x + z", d).fit(disp=False)
    iv = be.BootstrapIV2SLS.from_formula("y ~ x + [p ~ i1 + i2]", d)
    var = sm.tsa.VAR(d[["y", "z"]]).fit(1)
    nls = be.BootstrapNLS.from_formula("y ~ a * exp(b * x)", d, start={"a": 1, "b": 0.1})
    tobit = be.BootstrapTobit.from_formula("y.clip(lower=0) ~ x + z", d)
    asked = be.bootstrap_params(ols, reps=99, inner_reps=39, rng=1)
    for kind in LATER_KINDS:
        asked.conf_int(0.4, kind)
    two_ways = np.column_stack([np.arange(36) % 5, np.arange(36) // 6])
    return {
        "params_asked": asked,
        "test_two_way": be.bootstrap_test(ols, "z = 0", cluster=two_ways, **SEEDED),
        "test_strata": be.bootstrap_test(ols, "z = 0", method=be.Pairs(d.binary), **SEEDED),
        "dgp": be.wrap(ols).dgp("z = 0"),
        "test": be.bootstrap_test(ols, "z = 0", **SEEDED),
        "test_cluster": be.bootstrap_test(ols, "z = 0", cluster="firm", **SEEDED),
        "test_probit": be.bootstrap_test(probit, "z = 0", **SEEDED),
        "test_tobit": be.bootstrap_test(tobit, "z = 0", **SEEDED),
        "test_nls": be.bootstrap_test(nls, "b = 0.3", **SEEDED),
        "test_block": be.bootstrap_test(ols, "x = 0.5, z = 0", method=be.Block(3), **SEEDED),
        "test_double": be.bootstrap_test(ols, "z = 0", iterate="double", inner_reps=9, **SEEDED),
        "test_unit_root": be.unit_root_test(d.u.cumsum(), lags=1, **SEEDED),
        "test_mean": be.mean_test(d.y, 1, **SEEDED),
        "table": be.bootstrap_test(ols, **SEEDED),
        "table_diagnose": be.diagnose(ols, **SEEDED),
        "table_multiple": be.multiple_test(ols, ["x = 0.5", "z = 0"], **SEEDED),
        "conf_int": be.bootstrap_conf_int(ols, ["x", "z"], alpha=0.2, **SEEDED),
        "conf_int_iv": be.bootstrap_conf_int(iv, "p", alpha=0.2, **SEEDED),
        "params": be.bootstrap_params(ols, **SEEDED),
        "params_statistic": be.bootstrap(d.y, np.median, **SEEDED),
        "params_jackknife": be.jackknife(d.y, np.mean),
        "break": be.supf_test(smf.ols("y ~ x", dated).fit(), **SEEDED),
        "bands": be.irf_bands(var, 2, **SEEDED),
        "curve": be.kernel_regression(d.y, d.x, [-0.5, 0.5], **SEEDED),
        "study": be.size_study(ols, "z = 0", methods=["wild", "pairs"], sims=5, **SEEDED),
        "set": be.ConfidenceSet(((-np.inf, -2.0), (0.5, 3.0))),
    }


def table(frame):
    """Return a frame or a Series as JSON, with its numbers in full and all else as text."""

    def cell(value):
        value = value.item() if isinstance(value, np.generic) else value
        return value if isinstance(value, int | float) else str(value)

    frame = pd.DataFrame(frame)
    return {
        "index": [str(label) for label in frame.index],
        "columns": [str(label) for label in frame.columns],
        "data": [[cell(value) for value in row] for row in frame.itertuples(index=False)],
    }


def shown(result):
    """Return what a result shows, as ``shown.json`` keeps it. NaN is unequal to itself there."""
    if isinstance(result, be.ConfidenceSet):
        return {"text": repr(result), "intervals": [list(piece) for piece in result.intervals]}
    kept = {"summary": result.summary().as_text(), "frame": table(result.to_frame())}
    if hasattr(result, "critical_values"):
        kept["critical_values"] = table(result.critical_values())
    return kept


def main():
    if be.__version__ != "0.1.0":
        raise SystemExit(f"These are the pickles of 0.1.0, and this is {be.__version__}.")
    FOLDER.mkdir(exist_ok=True)
    index = FOLDER / "shown.json"
    entries = json.loads(index.read_text()) if index.exists() else {}
    made = results()
    if pd.__version__.startswith("2."):
        made = {f"{name}_pandas2": made[name] for name in UNDER_PANDAS_2}
    libraries = {name: version(name) for name in ("numpy", "scipy", "pandas", "statsmodels")}
    for name, result in made.items():
        if name in entries:
            continue
        # Pickle first, so that the file holds nothing that showing the result computes.
        stored = pickle.dumps(result)
        kept = shown(result)
        assert json.dumps(shown(pickle.loads(stored))) == json.dumps(kept), name
        if name == "params_asked":
            kept["kinds"] = {kind: table(result.conf_int(0.3, kind)) for kind in LATER_KINDS}
        (FOLDER / f"{name}.pkl").write_bytes(stored)
        made_with = {"python": platform.python_version(), **libraries}
        entries[name] = {"class": type(result).__name__, "made_with": made_with, **kept}
    lines = [f"{json.dumps(name)}: {json.dumps(entries[name])}" for name in sorted(entries)]
    index.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
