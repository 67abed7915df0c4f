"""How the time grows with the outliers of an adjustment, a forecast's steps, and a split's period.

No peer does this work: X-13 takes neither such periods nor such lengths.
"""

import numpy as np
import pytest

import kfarma as kf
from tests.benchmarks import harness
from tests.cases import noise

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def adjustment(days):
    y = 100 + 0.2 * noise(days).cumsum() + np.resize([3, 1, 0, -1, -2, 4, -5], days)
    y += noise(days, seed=1)
    y[15::30] += 12

    def check(found):
        assert {x.position for x in found.outliers} >= set(range(15, days, 30))

    return lambda: kf.seasonal_adjust(y, 7), check


def transfer_forecast(steps):
    x = noise(200).cumsum()
    y = 2 * np.r_[0, x[:-1]] + 0.5 * noise(200, seed=1).cumsum()
    fit = kf.fit_transfer(y, x, (0, 1, 1), delay=1, input_model=kf.ARIMA(d=1))

    def check(found):
        added = np.cumsum(fit.impulse_response(steps).cumsum() ** 2)
        expected = fit.forecast(steps, np.zeros(steps)).stderr ** 2 + added
        assert found.stderr**2 == pytest.approx(expected, rel=1e-9)

    return lambda: fit.forecast(steps), check


def split(period):
    model = kf.ARIMA(ma=[-0.4], d=1, seasonal_ma=[-0.6], seasonal_d=1, period=period)
    freq = (np.arange(100) + 1 / np.e) / 200

    def check(found):
        total = found.noise_var + sum(part.spectrum(freq) for part in found.components.values())
        assert total == pytest.approx(model.spectrum(freq), rel=1e-6)

    return model.canonical, check


CASES = {
    "`seasonal_adjust`, by days, with a spike every 30": (adjustment, 400, 1600),
    "a transfer forecast without future inputs, by steps": (transfer_forecast, 300, 3000),
    "`canonical` of the airline model, by period": (split, 90, 360),
}


@pytest.mark.table("growth")
@pytest.mark.parametrize("name", CASES)
def test_growth(results, name):
    make, *sizes = CASES[name]
    calls, checks = zip(*map(make, sizes), strict=True)
    times, answers = zip(*harness.best_times(*calls), strict=True)
    for check, answer in zip(checks, answers, strict=True):
        check(answer)
    results[name] = [
        name,
        " and ".join(f"{size:,}" for size in sizes),
        " and ".join(map(harness.duration, times)),
        harness.rounded(times[1] / times[0]),
    ]


def report_growth(results):
    harness.publish("growth", ["work", "sizes", "times", "ratio"], list(results.values()))
