"""What gaps cost: fits beside those of the complete series."""

import numpy as np
import pytest

import kfarma as kf
from tests.benchmarks import harness
from tests.benchmarks.harness import best_times, duration, rounded
from tests.benchmarks.workloads import AIRLINE

SHARES = (0.01, 0.02)


def daily():
    """Several series, since gaps can change which orders the search visits."""
    model = kf.ARIMA([0.6], [-0.2], seasonal_ma=[-0.8], seasonal_d=1, period=7)
    return [model.simulate(1095, rng=seed) for seed in range(6)], lambda y: kf.auto_fit(y, 7)


def weekly():
    y = kf.ARIMA(**AIRLINE, d=1, seasonal_d=1, period=52).simulate(520, rng=0)
    return [y], lambda y: kf.fit(y, (0, 1, 1), (0, 1, 1, 52))


def hourly(n):
    rng = np.random.default_rng(0)
    parts = {"level": kf.level(0.1), "season": kf.seasonal(24, 0.01)}
    y = sum(part.simulate(n, rng) for part in parts.values()) + rng.standard_normal(n)
    return [y], lambda y: kf.fit_components(y, {"level": kf.level(), "season": kf.seasonal(24)})


def two_seasons():
    model = kf.ARIMA([0.9], seasonal_ma=[[-0.7], [-0.6]], seasonal_d=[1, 1], period=[24, 168])
    seasons = [(0, 1, 1, 24), (0, 1, 1, 168)]
    return [model.simulate(12_000, rng=0)], lambda y: kf.fit(y, (1, 0, 0), seasons)


FITS = {
    "`auto_fit` of six daily series, n = 1,095": daily,
    "weekly airline, n = 520": weekly,
    "hourly level and season, n = 2,000": lambda: hourly(2000),
    "the same, n = 8,760": lambda: hourly(8760),
    "(1,0,0)(0,1,1)[24] × (0,1,1)[168], n = 12,000": two_seasons,
}


def with_gaps(series, share):
    rng = np.random.default_rng(1)
    return [np.where(rng.random(y.size) < share, np.nan, y) for y in series]


@pytest.mark.table("gaps")
@pytest.mark.parametrize("name", FITS)
def test_fit(results, name):
    series, fit = FITS[name]()
    samples = [series, *(with_gaps(series, share) for share in SHARES)]
    timed = best_times(*(lambda x=x: [fit(y) for y in x] for x in samples), seconds=2)
    for sample, (_, fits) in zip(samples, timed, strict=True):
        for y, found in zip(sample, fits, strict=True):
            drift = found.params.get("drift", 0.0) * np.arange(1, y.size + 1)
            assert found.converged
            assert found.loglike == pytest.approx(found.model.loglike(y - drift), abs=1e-6)
    complete, *others = (seconds for seconds, _ in timed)
    results[name] = [name, duration(complete), *(rounded(x / complete) for x in others)]


def report_gaps(results):
    shares = [f"{share:.0%} missing" for share in SHARES]
    harness.publish("gaps", ["fit", "complete", *shares], [results[name] for name in FITS])
