"""What the tests of saved results share."""

import datetime as dt
import json
import re
import zipfile
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

import bootstrap_econ as be
from bootstrap_econ.calls.fit import fit_of_estimates
from bootstrap_econ.errors import ignoring
from tests.released.make_pickles import shown
from tests.support.fits import OLS

LABELS = [
    *("\u03b2 \u5e74 $x$", 7, -(2**70), 0.1, ("a", (1, 2.5)), b"raw", Decimal("1.10")),
    *(pd.Timestamp("2001-02-03 04:05:06.000000007"), pd.Timestamp("2020-07-01", tz="Asia/Tokyo")),
    *(pd.Timestamp("2000-01-01 00:00+05:30"), pd.Period("2001Q3", "Q-MAR"), pd.Timedelta("36h")),
    *(pd.Period("2000-01-05", "W"), pd.Interval(0, 1.5), dt.date(1999, 12, 31), np.float32(0.3)),
    *(dt.datetime(1980, 1, 2, 3), dt.timedelta(3)),
]


def asked(boot):
    """Return estimates whose every kind of interval has been asked for."""
    with ignoring(be.BootstrapWarning):
        for kind in ("bca", "studentized", "calibrated"):
            boot.conf_int(0.3, kind)
    return boot


def studentized_fit():
    """Return a fit whose intervals come from t ratios, as those of marginal effects do."""
    call = OLS.bootstrap_fit("x", reps=99, rng=1)._source.inverter.call
    return fit_of_estimates(call, OLS.bootstrap_params(reps=99, rng=1), title="Estimates")


def document(path):
    with zipfile.ZipFile(path) as archive:
        return json.loads(archive.read("result.json"))


def assert_shows(result, entry):
    """Check a result against what it showed. A summary's words may change, and columns grow."""
    assert type(result).__name__ == entry["class"]
    now = shown(result)
    for key in entry.keys() & {"frame", "critical_values"}:
        assert now[key]["index"] == entry[key]["index"]
        places = [now[key]["columns"].index(name) for name in entry[key]["columns"]]
        for row, expected in zip(now[key]["data"], entry[key]["data"], strict=True):
            for place, value in zip(places, expected, strict=True):
                rounded = isinstance(value, float)
                assert row[place] == (pytest.approx(value, 1e-9, nan_ok=True) if rounded else value)
    for key in entry.keys() & {"text", "intervals"}:
        assert now[key] == entry[key]
    old, new = (set(re.findall(r"-?\d[\d.e+-]*", each.get("summary", ""))) for each in (entry, now))
    assert old <= new
