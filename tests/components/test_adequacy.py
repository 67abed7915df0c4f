"""A fit of components says when it lacks a mean or a drift, or a part has lost its kind."""

import numpy as np
import pytest

import kfarma as kf
from tests.cases import needs_jit, noise

pytestmark = [needs_jit, pytest.mark.filterwarnings("error")]
PARTS = {"level": kf.level(0.1), "c": kf.cycle(12)}
TIME = np.arange(120.0)


def said(*arguments, **options):
    with pytest.warns(UserWarning) as caught:
        fit = kf.fit_components(*arguments, **options)
    return fit, " ".join(str(warning.message) for warning in caught)


def test_a_cycle_around_a_mean():
    y = kf.datasets.load("sunspots").values
    _, words = said(y, {"c": kf.cycle(11)})
    assert "y has a mean of about 4" in words and "no longer a cycle" in words
    mended = kf.fit_components(y, {"c": kf.cycle(11)}, exog={"one": np.ones(y.size)})
    assert 10 < mended.params["c.period"] < 13


def test_a_cycle_around_a_drifting_level():
    y = kf.Components(PARTS, 0.25).simulate(120, rng=0) + 3 * TIME
    assert "y has a drift of about 3" in said(y, PARTS)[1]
    mended = kf.fit_components(y, PARTS, exog={"time": TIME})
    assert mended.params["c.period"] == pytest.approx(12, rel=0.2)


def test_an_autoregression_that_carries_a_trend_ends_on_a_unit_root():
    y = kf.datasets.load("bj_sales").values[:, 0] + 2 * np.arange(150)
    fit, words = said(y, {"level": kf.level(), "gap": kf.ARIMA([1.3, -0.4])}, {"noise_var": 0.0})
    assert fit.params["gap.ar1"] + fit.params["gap.ar2"] > 0.999
    assert "'gap' has ended on a unit root" in words
    assert "'gap' has ended on a unit root" in " ".join(str(fit.summary()).split())


def test_a_fixed_sinusoid_is_no_damped_cycle_unless_that_is_held():
    y = 3 * np.sin(TIME / 2) + noise(120)
    assert "'c' has ended on a unit root" in said(y, {"c": kf.cycle(12)})[1]
    kf.fit_components(y, {"c": kf.cycle(12)}, {"c.damping": 0.9999})


def test_a_mean_that_differencing_removes():
    y = kf.datasets.load("nile").values
    assert "has no effect" in said(y, {"level": kf.ARIMA(d=1, mean=3.0)})[1]


@pytest.mark.parametrize("parts", [{"level": kf.level(0.3)}, {"c": kf.ARIMA([0.8])}, PARTS])
def test_sound_models_say_nothing(parts):
    for seed in range(5):
        kf.fit_components(kf.Components(parts, 0.5).simulate(150, rng=seed), parts)
