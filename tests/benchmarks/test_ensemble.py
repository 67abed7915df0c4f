"""The intervals of an ensemble on whole collections, beside those of other methods."""

import time
import warnings

import numpy as np
import pytest
from statsforecast import models

import kfarma as kf
from tests.benchmarks import harness
from tests.benchmarks.workloads import competition

KINDS = ("yearly", "quarterly", "monthly")
OURS = ("fit_ensemble", "auto_fit")
METHODS = {
    "M3": (*OURS, "AutoETS", "AutoARIMA", "AutoTheta"),
    "M1": (*OURS, "AutoETS"),
    "Tourism": (*OURS, "AutoETS"),
}
CASES = [(name, kind, method) for name in METHODS for kind in KINDS for method in METHODS[name]]


def forecast(method, y, period, steps):
    """The point forecasts, and the ends of the 80% and the 95% intervals."""
    if method in OURS:
        found = getattr(kf, method)(y, period).forecast(steps)
        return np.array([found.mean, *found.interval(0.8), found.lower, found.upper])
    found = getattr(models, method)(season_length=period).forecast(y, steps, level=[80, 95])
    return np.array([found[key] for key in ("mean", "lo-80", "hi-80", "lo-95", "hi-95")])


def scores(found, y, test, period):
    """MASE, the two coverages, and the scaled interval score of Gneiting and Raftery (2007)."""
    mean, low, high, lower, upper = found
    scale = abs(y[period:] - y[:-period]).mean()
    misses = np.maximum(lower - test, 0) + np.maximum(test - upper, 0)
    return [
        abs(test - mean).mean() / scale,
        ((low <= test) & (test <= high)).mean(),
        ((lower <= test) & (test <= upper)).mean(),
        (upper - lower + 40 * misses).mean() / scale,
    ]


@pytest.mark.table("ensemble")
@pytest.mark.parametrize(("name", "kind", "method"), CASES)
def test_accuracy(results, name, kind, method):
    warnings.simplefilter("ignore")
    rows = [
        scores(forecast(method, y, period, test.size), y, test, period)
        for y, test, period in competition(name, kind)
    ]
    assert np.isfinite(rows).all()
    results[name, kind, method] = len(rows), np.mean(rows, axis=0)


@pytest.mark.table("ensemble")
@pytest.mark.parametrize("kind", KINDS)
def test_cost(results, kind):
    """The two are interleaved, after the runs above have compiled all that they need."""
    seconds = dict.fromkeys(OURS, 0.0)
    for y, test, period in competition("M3", kind):
        for method in OURS:
            start = time.perf_counter()
            getattr(kf, method)(y, period).forecast(test.size)
            seconds[method] += time.perf_counter() - start
    results[kind] = seconds


def report_ensemble(results):
    rows = []
    for name, kind, method in CASES:
        count, (mase, inner, outer, score) = results[name, kind, method]
        figures = [f"{mase:.3f}", f"{inner:.1%}", f"{outer:.1%}", f"{score:.2f}"]
        rows.append([f"{name} {kind}, {count:,}", method, *figures])
    header = ["series", "method", "MASE", "80% coverage", "95% coverage", "interval score"]
    harness.publish("ensemble", header, rows)
    rows = []
    for kind in KINDS:
        ensemble, auto = (results[kind][x] / results["M3", kind, x][0] for x in OURS)
        times = map(harness.duration, (ensemble, auto))
        rows.append([kind, *times, harness.rounded(ensemble / auto)])
    harness.publish("ensemble cost", ["M3", *(f"`{x}`" for x in OURS), "ratio"], rows)
