"""An ensemble with several seasons on M4's hourly and weekly series, beside MSTL.

The variable KFARMA_M4 names the folder of the data, which docs/performance.md describes.
"""

import os
import time
import warnings
from pathlib import Path

import numpy as np
import pytest
from statsforecast import models

import kfarma as kf
from tests.benchmarks import harness
from tests.benchmarks.test_ensemble import scores

FOLDER = os.environ.get("KFARMA_M4")
PERIODS = {"hourly": [24, 168], "weekly": [52, 365.25 / 7]}
NAIVE_LAGS = {"hourly": 24, "weekly": 1}
METHODS = ("fit_ensemble", "MSTL")
PARTS = {"": slice(None), " held out": slice(1, None, 2)}

pytestmark = pytest.mark.skipif(not FOLDER, reason="KFARMA_M4 names no folder")


def read(kind, part):
    lines = Path(FOLDER, f"{kind}_{part}.csv").read_text().splitlines()
    return [np.array(line.rstrip(",").split(",")[1:], float) for line in lines]


def forecast(method, y, periods, steps):
    """The point forecasts, and the ends of the 80% and the 95% intervals."""
    if method == "fit_ensemble":
        found = kf.fit_ensemble(y, periods).forecast(steps)
        return [found.mean, *found.interval(0.8), found.lower, found.upper]
    whole = [period for period in periods if period == int(period)]
    found = models.MSTL(whole).forecast(y, steps, level=[80, 95])
    return [np.maximum(found[key], 0) for key in ("mean", "lo-80", "hi-80", "lo-95", "hi-95")]


@pytest.mark.table("m4")
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", PERIODS)
def test_accuracy(results, kind, method):
    warnings.simplefilter("ignore")
    series = list(zip(read(kind, "train"), read(kind, "test"), strict=True))
    forecast(method, series[0][0], PERIODS[kind], 1)  # compiles
    rows = []
    for y, test in series:
        start = time.process_time()
        found = forecast(method, y, PERIODS[kind], test.size)
        seconds = time.process_time() - start
        rows.append([*scores(found, y, test, NAIVE_LAGS[kind]), seconds])
    assert np.isfinite(rows).all()
    results[kind, method] = np.array(rows)


def report_m4(results):
    rows = []
    for kind in PERIODS:
        for name, part in PARTS.items():
            for method in METHODS:
                each = results[kind, method][part]
                mase, _, coverage, score, seconds = each.mean(axis=0)
                figures = [f"{mase:.3f}", f"{coverage:.1%}", f"{score:.2f}"]
                label = f"{kind}, {len(each)}{name}"
                rows.append([label, method, *figures, harness.duration(seconds)])
    header = ["series", "method", "MASE", "95% coverage", "interval score", "time"]
    harness.publish("m4", header, rows)
