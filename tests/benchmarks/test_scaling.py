"""How the time of each method grows with the period, the length and the gaps."""

import tracemalloc

import numpy as np
import pytest
from matplotlib.figure import Figure

import kfarma as kf
from tests.benchmarks import harness
from tests.benchmarks.harness import best_time, duration
from tests.cases import METHODS

PERIODS = (4, 12, 24, 36, 52, 100, 200, 365)
ARMA = {"ar": [0.6, -0.3], "ma": [0.4]}
DAILY = {"ma": [-0.4], "d": 1, "seasonal_ma": [-0.6], "seasonal_d": 1, "period": 365}
LENGTHS = {
    "ARMA(2,1), n = 1e6": (ARMA, 10**6, 0),
    "ARMA(2,1), n = 3e6": (ARMA, 3 * 10**6, 0),
    "ARMA(2,1), n = 1e7": (ARMA, 10**7, 0),
    "ARMA(2,1), n = 1e7, 10 gaps": (ARMA, 10**7, 10),
    "airline[365], n = 3,650": (DAILY, 3650, 0),
    "airline[365], n = 3,650, 5 gaps": (DAILY, 3650, 5),
}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("period", PERIODS)
def test_period(benchmark, results, period, method):
    model, benchmark.group = (
        kf.ARIMA(ma=[-0.4], seasonal_ma=[-0.6], period=period),
        f"period {period}",
    )
    y = model.simulate(10 * period, rng=0)
    seconds, value = best_time(benchmark, lambda: model.loglike(y, method), 0.3)
    results[period, method] = seconds / y.size
    assert value == pytest.approx(model.loglike(y), abs=1e-8)


@pytest.mark.parametrize("name", LENGTHS)
def test_length(benchmark, results, name):
    (spec, n, gaps), benchmark.group = LENGTHS[name], "length"
    model = kf.ARIMA(**spec)
    y = model.simulate(n, rng=0)
    y[np.random.default_rng(0).choice(n, gaps)] = np.nan
    seconds, value = best_time(benchmark, lambda: model.loglike(y))
    tracemalloc.start()
    model.loglike(y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    results[name] = [
        name,
        duration(seconds),
        f"{1e9 * seconds / n:.3g} ns",
        f"{peak / 1000:.0f} kB",
    ]
    assert value == pytest.approx(model.loglike(y, "collapse"), rel=1e-10)


def report(results):
    harness.publish(
        "length",
        ["workload", "time", "per point", "peak memory"],
        [results[name] for name in LENGTHS],
    )
    figure = Figure(figsize=(7, 4.2), layout="constrained")
    ax = figure.subplots()
    for method, style in zip(METHODS, ("k-", "s-", "x--", "o-", "^-", "d-"), strict=True):
        ax.loglog(PERIODS, [1e9 * results[s, method] for s in PERIODS], style, label=method, ms=4)
    ax.set_xticks(PERIODS, PERIODS)
    ax.set(
        xlabel="period s of a (0,1)(0,1) model, with n = 10 s",
        ylabel="nanoseconds per observation",
        title="Kohn and Ansley's time per step does not grow with the period",
    )
    ax.legend()
    figure.savefig(harness.DOCS / "period.png", dpi=110)
