"""Seasonal adjustment beside X-13ARIMA-SEATS: the same model, the outliers, and the whole run."""

import time
import warnings

import numpy as np
import pandas as pd
import pytest

import kfarma as kf
from tests import x13
from tests.benchmarks import harness
from tests.benchmarks.workloads import m3

STRIDES = {"monthly": 7, "quarterly": 5}
ORDERS = {"(0,1,1)(0,1,1)": (0, 1, 1), "(2,1,0)(0,1,1)": (2, 1, 0)}


def series(kind):
    return [(y, period) for y, _, period in m3(kind, STRIDES[kind])]


@pytest.mark.table("seats")
@pytest.mark.parametrize("kind", STRIDES)
@pytest.mark.parametrize("name", ORDERS)
def test_same_model(results, kind, name):
    warnings.simplefilter("ignore")
    rows = []
    for y, period in series(kind):
        fit = kf.fit(np.log(y), ORDERS[name], (0, 1, 1, period))
        if (tables := x13.seats(y, fit.model)) is None:
            continue
        parts = fit.model.canonical()
        ours = parts.extract(np.log(y)).adjusted()
        theirs = tables["ase"] / np.exp(ours.mean)
        endless = parts.extract(np.zeros(y.size + 300 * period)).adjusted().stderr[-y.size :]
        endless = endless * np.sqrt(fit.nobs / (fit.nobs - len(fit.params)))
        later = slice(y.size // 2 + 1, None)  # SEATS mirrors these for the first half
        adjusted = np.log(tables["s11"]), x13.seats_extended(y, fit.model)
        gaps = [np.ptp(ours.mean - x) / 2 for x in adjusted]
        rows.append(
            [*gaps, np.median(ours.stderr / theirs), abs(endless / theirs - 1)[later].max()]
        )
    results[f"{kind} {name}"] = np.array(rows)


@pytest.mark.table("outliers")
@pytest.mark.parametrize("kind", STRIDES)
def test_outliers(results, kind):
    warnings.simplefilter("ignore")
    counts = np.zeros(3, int)
    for y, period in series(kind):
        theirs = x13.outliers(y, period)
        found = kf.seasonal_adjust(y, order=(0, 1, 1), seasonal_order=(0, 1, 1, period), log=True)
        ours = {(x.kind, x.position) for x in found.outliers}
        counts += len(ours & theirs), len(ours - theirs), len(theirs - ours)
    results[kind] = counts


@pytest.mark.table("automatic")
@pytest.mark.parametrize("kind", ["air passengers", *STRIDES])
def test_automatic(results, kind):
    """The two programs are interleaved. The first pass compiles all that kfarma needs."""
    warnings.simplefilter("ignore")
    airline = [(kf.datasets.load("air_passengers").values, 12)]
    cases, year = (series(kind), 1960) if kind in STRIDES else (airline * 10, 1949)
    freq = {12: "M", 4: "Q"}
    dated = [pd.Series(y, pd.period_range(year, periods=y.size, freq=freq[s])) for y, s in cases]
    assert all(np.isfinite(kf.seasonal_adjust(y).to_frame()).all(axis=None) for y in dated)
    seconds, failures = np.zeros(2), 0
    for y, (_, period) in zip(dated, cases, strict=True):
        start = time.perf_counter()
        kf.seasonal_adjust(y)
        middle = time.perf_counter()
        found = x13.run(y, period, x13.AUTOMATIC, year)
        seconds += middle - start, found.seconds
        failures += "seatsadj" not in found.facts
    title = f"{kind}, {len(cases)}" if kind in STRIDES else kind
    results[title] = seconds / len(cases), failures


def report_seats(results):
    rows = []
    for name, found in results.items():
        gaps, extended, ratios, misfits = found.T
        spread = "{:.2f} ({:.2f} to {:.2f})".format(*np.quantile(ratios, [0.5, 0.1, 0.9]))
        close = [f"{(gaps < 1e-4).mean():.0%}", f"{gaps.max():.0e}", f"{extended.max():.0e}"]
        rows.append([name, len(found), *close, spread, f"{(misfits < 0.01).mean():.0%}"])
    gaps = ["gap under 1e-4", "largest gap", "largest gap when extended"]
    errors = ["ratio of standard errors: median (10% to 90%)", "within 1% under SEATS' assumptions"]
    harness.publish("seats", ["series", "kept by SEATS", *gaps, *errors], rows)


def report_outliers(results):
    rows = [[kind, *found, f"**{found[0] / found.sum():.0%}**"] for kind, found in results.items()]
    header = ["series", "found by both", "only kfarma", "only X-13", "shared"]
    harness.publish("outliers", header, rows)


def report_automatic(results):
    rows = []
    for title, ((ours, theirs), failures) in results.items():
        times = map(harness.duration, (ours, theirs))
        rows.append([title, *times, f"**{harness.rounded(theirs / ours)}**", f"0 and {failures}"])
    harness.publish("automatic", ["series", "kfarma", "X-13", "ratio", "failures"], rows)
