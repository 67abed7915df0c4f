"""How the time of each method grows with the period, the length and the gaps."""

import tracemalloc

import pytest
from matplotlib.figure import Figure

from tests.benchmarks import harness
from tests.benchmarks.harness import best_time, duration
from tests.benchmarks.workloads import LENGTH_CASES, length_case, period_case
from tests.cases import METHODS

PERIODS = (4, 12, 24, 36, 52, 100, 200, 365)


@pytest.mark.table("length")
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("period", PERIODS)
def test_period(benchmark, results, period, method):
    benchmark.group = f"period {period}"
    model, y = period_case(period)
    seconds, value = best_time(benchmark, lambda: model.loglike(y, method), 0.3)
    results[period, method] = seconds / y.size
    assert value == pytest.approx(model.loglike(y), abs=1e-8)


@pytest.mark.table("length")
@pytest.mark.parametrize("name", LENGTH_CASES)
def test_length(benchmark, results, name):
    benchmark.group = "length"
    model, y = length_case(name)
    seconds, value = best_time(benchmark, lambda: model.loglike(y))
    tracemalloc.start()
    model.loglike(y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    results[name] = [
        name,
        duration(seconds),
        f"{1e9 * seconds / y.size:.3g} ns",
        f"{peak / 1000:.0f} kB",
    ]
    assert value == pytest.approx(model.loglike(y, "collapse"), rel=1e-10)


def report_length(results):
    harness.publish(
        "length",
        ["workload", "time", "time per value", "peak memory"],
        [results[name] for name in LENGTH_CASES],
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
