"""
Write margins.json from the marginaleffects package, version 0.6.0, which needs polars below 2.

Run ``python -m tests.reference.margins`` from the project's root.
"""

import json
from pathlib import Path

from tests.support.margins import FITS, people

DATA = people().astype({"g": "category"})


def figures(res, at):
    from marginaleffects import avg_comparisons, avg_slopes

    data, found = DATA.assign(**at), {}
    for name in ("x", "z", "d", "g"):
        if name in ("x", "z"):
            table = avg_slopes(res, variables=name, newdata=data, eps=1e-3)
        else:
            table = avg_comparisons(res, variables=name, newdata=data)
        for row in table.to_dicts():
            label = f"g[T.{row['contrast'].split()[0]}]" if name == "g" else name
            outcome = f"{row['group']}:" if "group" in row else ""
            found[outcome + label] = [row["estimate"], row["std_error"]]
    return found


if __name__ == "__main__":
    points = {"overall": {}, "z=2": {"z": 2.0}}
    tables = {
        name: {label: figures(fit(DATA), at) for label, at in points.items()}
        for name, fit in FITS.items()
    }
    Path(__file__).with_suffix(".json").write_text(json.dumps(tables, indent=1) + "\n")
