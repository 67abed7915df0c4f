"""The choice of differencing and order."""

import numpy as np
import pytest

import kfarma as kf
from tests.cases import needs_jit, noise

pytestmark = needs_jit
AIR = np.log(kf.datasets.load("air_passengers").values)


def test_the_airline_data_get_the_airline_model():
    fit = kf.auto_fit(AIR, 12)
    assert (fit.order, fit.seasonal_order, fit.trend) == ((0, 1, 1), (0, 1, 1, 12), "n")
    assert fit.aicc == pytest.approx(kf.fit(AIR, fit.order, fit.seasonal_order).aicc)
    assert fit.aicc == pytest.approx(min(c.aicc for c in fit.candidates if not c.rejected))
    assert "ARIMA(0,1,1)(0,1,1)[12] trend='n' AICc=-483.20" in map(repr, fit.candidates)


@pytest.mark.parametrize(
    ("truth", "drift", "order", "trend"),
    [
        (kf.ARIMA([0.5, -0.4], mean=3.0), 0, (2, 0, 0), "c"),
        (kf.ARIMA(ma=[0.6], d=1), 0.5, (0, 1, 1), "t"),
        (kf.ARIMA(d=2), 0, (0, 2, 0), "n"),
    ],
)
def test_the_true_model_is_the_usual_choice(truth, drift, order, trend):
    fits = [kf.auto_fit(truth.simulate(400, seed) + drift * np.arange(400)) for seed in range(20)]
    assert sum((fit.order, fit.trend) == (order, trend) for fit in fits) >= 8


def test_exhaustive_search_keeps_to_its_bounds_and_is_no_worse():
    y, bounds = kf.datasets.load("sunspots").values, {"max_order": (3, 0, 2)}
    every = kf.auto_fit(y, stepwise=False, **bounds)
    assert {c.order for c in every.candidates} == {(p, 0, q) for p in range(4) for q in range(3)}
    assert every.aicc <= kf.auto_fit(y, **bounds).aicc + 1e-6


def test_roots_at_the_circle_and_cancelling_factors_are_passed_over():
    reasons = {
        c.rejected
        for seed in range(15)
        for walks in (False, True)
        for c in kf.auto_fit(noise(300, seed=seed), stepwise=walks, max_order=(1, 0, 1)).candidates
    }
    assert {"an MA root at the unit circle", "cancelling AR and MA factors"} <= reasons
    assert abs(np.roots([1, *kf.auto_fit(noise(200), d=1).model.ma])).max(initial=0) < 0.99


def test_regressors_gaps_and_given_choices():
    x = noise(144, seed=1)
    y = AIR + 0.3 * x
    y[[2, 50, 51, 143]] = np.nan
    fit = kf.auto_fit(y, 12, exog=x)
    assert fit.params["x1"] == pytest.approx(0.3, abs=0.02) and fit.nobs < 140
    assert kf.auto_fit(AIR, 12, trend="c").order[1] == 0
    assert kf.auto_fit(AIR, 12, d=0, seasonal_d=0, trend="t").params.keys() >= {"mean", "drift"}
    assert kf.auto_fit(AIR, 12, exog=np.arange(144) % 12 == 6).seasonal_order[1] == 0
    assert kf.auto_fit(noise(60) + 5, exog=np.ones(60)).trend == "n"


@pytest.mark.parametrize("n", [2, 3, 4, 7, 13, 25, 26])
def test_short_series_get_a_simple_sound_model(n):
    fit = kf.auto_fit(AIR[:n], 12)
    forecast = fit.forecast(3)
    assert (
        fit.converged
        and np.isfinite(forecast.stderr).all()
        and abs(forecast.mean - 4.9).max() < 0.5
    )


def test_very_regular_series():
    for y in (100 + 2.5 * np.arange(36), np.tile([1, 2, 5, 3.0], 20)):
        with pytest.raises(ValueError, match="deterministic"):
            kf.auto_fit(y, 4)
    cycle = 10 * np.sin(np.arange(206) * np.pi / 6)
    forecast = kf.auto_fit(cycle[:200] + 0.01 * noise(200)).forecast(6)
    assert abs(forecast.mean - cycle[200:]).max() < 0.3
    assert kf.auto_fit(np.where(np.arange(144) % 2, np.nan, AIR)).forecast(1).mean > 5.8


@pytest.mark.parametrize("every", [2, 3, 6])
@pytest.mark.parametrize("seed", range(4))
def test_a_series_seen_only_now_and_then_is_forecast_calmly(every, seed):
    seen = np.arange(180) % every == 0
    walk = 100 + np.cumsum(2 + noise(180, seed=seed))
    forecast = kf.auto_fit(np.where(seen, walk, np.nan)).forecast(6)
    assert abs(forecast.mean - walk[-1] - 2 * np.arange(1, 7)).max() < 12
    assert forecast.stderr.max() < 12
    level = kf.auto_fit(np.where(seen, noise(180, seed=seed), np.nan)).forecast(6)
    assert abs(level.mean).max() < 3


@pytest.mark.parametrize("constant", [np.ones((144, 1)), np.eye(12)[np.arange(144) % 12]])
def test_a_constant_among_the_regressors_does_not_stop_differencing(constant):
    x = noise(144, seed=1)
    y = 100 + np.cumsum(1 + noise(120)) + 2 * x[:120]
    full = np.c_[constant, x]
    reduced = np.c_[constant[:, :-1], x]
    with pytest.warns(kf.DataWarning, match=f"'x{constant.shape[1]}' is held at 0"):
        fit = kf.auto_fit(y, exog=full[:120])
    expected = kf.auto_fit(y, exog=reduced[:120])
    assert fit.order == expected.order and fit.order[1] == 1 and fit.aicc == expected.aicc
    forecast = fit.forecast(24, full[120:])
    assert forecast.mean == pytest.approx(expected.forecast(24, reduced[120:]).mean)
