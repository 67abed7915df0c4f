"""The arguments `bounds` and `starts` of `fit_components`."""

import numpy as np
import pytest
from scipy import optimize

import kfarma as kf
from kfarma.components.likelihood import ComponentsLikelihood
from tests.cases import needs_jit, noise

pytestmark = needs_jit

NILE = kf.datasets.load("nile").values
LEVEL = {"level": kf.level()}
TIME = np.arange(200)
TWO_CYCLES = 2 * np.sin(2 * np.pi * TIME / 3) + np.sin(2 * np.pi * TIME / 17) + noise(200)
CYCLE = {"cycle": kf.cycle(17, 0.95)}
HELD_DAMPING = {"cycle.damping": 0.98}


def test_bounds_that_are_not_reached_change_nothing():
    bounds = {"level.sigma2": (0, None), "noise_var": (None, 1e6)}
    fits = kf.fit_components(NILE, LEVEL, bounds=bounds), kf.fit_components(NILE, LEVEL)
    assert dict(fits[0].params) == dict(fits[1].params)


@pytest.mark.parametrize(
    ("name", "pair", "end"),
    [
        ("level.sigma2", (None, 500), 500),
        ("level.sigma2", (4000, 5000), 4000),
        ("noise_var", (0, 1e4), 1e4),
        ("dam", (-100, 100), -100),
    ],
)
def test_a_parameter_on_its_bound_is_as_if_fixed_but_counts(name, pair, end, tmp_path):
    exog = {"dam": np.arange(100) >= 28} if name == "dam" else None
    fit = kf.fit_components(NILE, LEVEL, exog=exog, bounds={name: pair})
    held = kf.fit_components(NILE, LEVEL, {name: end}, exog=exog)
    assert fit.converged and fit.params[name] == end
    assert fit.loglike == pytest.approx(held.loglike, abs=1e-7)
    assert fit.aic == pytest.approx(held.aic + 2)
    fit.save(tmp_path / "fit.json")
    assert dict(kf.load(tmp_path / "fit.json").stderr) == pytest.approx(dict(held.stderr), rel=1e-3)


def test_bounds_choose_among_maxima():
    free = kf.fit_components(TWO_CYCLES, CYCLE, HELD_DAMPING)
    slow = kf.fit_components(TWO_CYCLES, CYCLE, HELD_DAMPING, bounds={"cycle.period": (10, 40)})
    assert free.params["cycle.period"] == pytest.approx(3, abs=0.2)
    assert slow.params["cycle.period"] == pytest.approx(17, abs=1)
    assert slow.converged and slow.stderr["cycle.period"] > 0


def test_the_maximum_within_a_box_is_that_of_another_optimiser():
    y = kf.ARIMA([1.2, -0.5]).simulate(150, rng=0) + noise(150, [7, 80], seed=1)
    bounds = {"a.sigma2": (0.1, 5), "noise_var": (1.3, 5), "a.ar1": (0, 0.9), "a.ar2": (-0.9, 0)}
    fit = kf.fit_components(y, {"a": kf.ARIMA([0.1, 0.1])}, bounds=bounds)

    def loss(x):
        return -kf.Components({"a": kf.ARIMA(x[2:], sigma2=x[0])}, x[1]).loglike(y)

    expected = optimize.minimize(loss, [1, 2, 0.5, -0.2], bounds=list(bounds.values()), tol=1e-12)
    assert fit.loglike == pytest.approx(-expected.fun, abs=1e-6)
    assert list(fit.params.values()) == pytest.approx(expected.x, abs=1e-3)


def test_starts_decide_which_maximum_is_found():
    def period(starts):
        fit = kf.fit_components(TWO_CYCLES, CYCLE, HELD_DAMPING, starts=starts)
        return round(fit.params["cycle.period"])

    near = {"cycle.period": 3.02, "cycle.sigma2": 0.1}
    assert [period(x) == 3 for x in (1, [], [near], 60)] == [False, False, True, True]


@pytest.mark.parametrize("count", [1, 3, 12])
def test_a_count_is_the_number_of_starts(monkeypatch, count):
    optima, counts = ComponentsLikelihood.optima, []
    monkeypatch.setattr(
        ComponentsLikelihood, "optima", lambda self, x: counts.append(len(x)) or optima(self, x)
    )
    kf.fit_components(NILE, LEVEL, starts=count)
    assert counts[0] == count


def test_the_params_of_a_fit_are_a_start():
    parts = {"trend": kf.trend(level_var=1), "a": kf.ARIMA([0.5], [0.2])}
    y = noise(80).cumsum() + kf.ARIMA([-0.7]).simulate(80, rng=1)
    fit = kf.fit_components(y, parts, exog=noise(80, seed=2))
    again = kf.fit_components(y, parts, exog=noise(80, seed=2), starts=[fit.params])
    assert again.loglike == pytest.approx(fit.loglike, abs=1e-6)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"bounds": [(0, 1)]}, "bounds must map names to pairs"),
        ({"bounds": {"noise": (0, 1)}}, "bounds names 'noise'"),
        ({"bounds": {"noise_var": 1}}, r"must be \(low, high\)"),
        ({"bounds": {"noise_var": (2, 1)}}, "is above"),
        ({"bounds": {"noise_var": (1, 1)}}, "leaves one value"),
        ({"bounds": {"noise_var": (None, 0)}}, "no positive variance"),
        ({"bounds": {"noise_var": (1, 2)}, "fixed": {"noise_var": 3}}, "outside its bounds"),
        ({"bounds": {"t.sigma2": (1, 2)}}, "follows from t.level_var and t.slope_var"),
        ({"bounds": {"a.ar1": (2, 3)}, "starts": 1}, "no valid model within the bounds"),
        ({"starts": 0}, "starts"),
        ({"starts": True}, "must be a count, or a list"),
        ({"starts": {"noise_var": 1}}, "must be a count, or a list"),
        ({"starts": [1.0]}, r"starts\[0\] must map"),
        ({"starts": [{"noise": 1}]}, "names 'noise'"),
        ({"starts": [{"noise_var": -1}]}, "must not be negative"),
        ({"starts": [{"noise_var": np.nan}]}, "noise_var"),
        ({"starts": [{"t.ma1": -0.5}]}, "follows from"),
        ({"starts": [{}, {"a.ar1": 1.5}]}, r"starts\[1\] gives no valid model"),
        ({"starts": [{"a.ar1": 0.9}], "bounds": {"a.ar1": (0, 0.5)}}, "outside its bounds"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        kf.fit_components(NILE, {"t": kf.trend(level_var=1), "a": kf.ARIMA([0.5])}, **arguments)
