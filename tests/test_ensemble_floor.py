"""An ensemble's floor and its mean, and the warning of steps that it shares with `auto_fit`."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import kfarma as kf
from kfarma.arima.periods import Periods
from kfarma.arima.predictive import Predictive
from kfarma.arima.steps import moves_in_steps
from kfarma.ensemble.floor import is_never_negative
from tests.cases import needs_jit, noise
from tests.storage.damage import damaged, is_refused

pytestmark = [needs_jit, pytest.mark.filterwarnings("error")]
AIR = kf.datasets.load("air_passengers").values
SALES = np.random.default_rng(0).poisson(np.linspace(60, 4, 48)).astype(float)
COUNTS = np.random.default_rng(0).poisson(2, 60).astype(float)
AUTUMN = np.linspace(25, 5, 90) + 1.5 * noise(90)

NEVER_NEGATIVE = {
    "falling counts": lambda rng: rng.poisson(np.linspace(60, 4, 48)),
    "small counts": lambda rng: rng.poisson(3, 60),
    "rain": lambda rng: rng.gamma(2, 1, 60) * (rng.random(60) < 0.7),
    "falling revenue": lambda rng: np.linspace(100, 5, 60) * rng.lognormal(0, 0.15, 60),
}
TEMPERATURES = {
    "summer": lambda rng: 20 + rng.normal(0, 2, 90),
    "autumn": lambda rng: np.linspace(25, 6, 90) + rng.normal(0, 1.5, 90),
    "whole degrees": lambda rng: (np.linspace(25, 6, 90) + rng.normal(0, 1.5, 90)).round(),
    "months": lambda rng: (
        14 + 9 * np.sin(np.arange(60) * np.pi / 6) + rng.normal(size=60)
    ).round(),
}


@pytest.mark.parametrize("name", NEVER_NEGATIVE | TEMPERATURES)
def test_what_cannot_be_negative_is_told_from_what_has_not_been(name):
    rng, draw = np.random.default_rng(0), (NEVER_NEGATIVE | TEMPERATURES)[name]
    found = [is_never_negative(draw(rng).astype(float)) for _ in range(200)]
    assert np.mean(found) == pytest.approx(float(name in NEVER_NEGATIVE), abs=0.05)


@given(st.lists(st.sampled_from([0.0, 1.0, 2.5, 1e100, 1e-100, -1.0, np.nan]), max_size=15))
def test_the_rules_take_any_series_and_ignore_gaps_at_its_ends(values):
    y, padded = np.array(values), np.array([np.nan, *values, np.nan])
    assert is_never_negative(y) == is_never_negative(padded) <= (-1.0 not in values)
    no_exog = np.empty((0, 0))
    assert moves_in_steps(y, no_exog, Periods()) == moves_in_steps(-padded, no_exog, Periods())


@pytest.mark.parametrize("y", [SALES, COUNTS], ids=["sales", "counts"])
def test_the_floor_raises_what_is_below_it_and_changes_nothing_else(y):
    ensemble, free = kf.fit_ensemble(y, 1), kf.fit_ensemble(y, 1, floor=None)
    assert ensemble.floor == 0 and "below 0" in repr(ensemble)
    assert free.floor is None and "floor" not in repr(free)
    for view in (
        lambda x: x.forecast(12).mean,
        lambda x: x.forecast(12).lower,
        lambda x: pickle.loads(pickle.dumps(x.forecast(12))).quantile([0.001, 0.3, 0.9]),
        lambda x: x.forecast_paths(12, 50, rng=0),
        lambda x: x.append([1.0]).forecast(12).lower,
    ):
        assert_array_equal(view(ensemble), np.maximum(view(free), 0))
    assert free.forecast(12).lower.min() < 0 <= ensemble.forecast(12, point="mean").mean.min()


def test_a_temperature_may_cross_zero_and_that_is_said_unless_it_was_allowed():
    with pytest.warns(kf.DataWarning, match="negative, though y has never been"):
        found = kf.fit_ensemble(AUTUMN, 1).forecast(60).mean
    assert found[-1] < 0
    assert_array_equal(found, kf.fit_ensemble(AUTUMN, 1, floor=None).forecast(60).mean)
    assert kf.fit_ensemble(AUTUMN, 1, floor=-0.5).forecast(60).mean[-1] == -0.5


def test_a_value_below_the_floor_lifts_it_unless_the_caller_set_it():
    with pytest.warns(kf.DataWarning, match="new_y falls to -2.*lifted"):
        assert kf.fit_ensemble(COUNTS, 1).append([np.nan, -2.0]).floor is None
    with pytest.warns(kf.DataWarning, match="new_y falls to -2.*still keep"):
        assert kf.fit_ensemble(COUNTS, 1, floor=0).append([-2.0]).floor == 0
    with pytest.warns(kf.DataWarning, match="^y falls to 0.*still keep"):
        assert kf.fit_ensemble(COUNTS, 1, floor=1).forecast(1).lower == 1


@pytest.mark.parametrize(("floor", "expected"), [("auto", 0), (None, None), (-1, -1)])
def test_an_ensemble_that_is_fitted_afresh_keeps_what_was_asked_for(floor, expected):
    first = pickle.loads(pickle.dumps(kf.fit_ensemble([2.0] * 3, 1, floor=floor)))
    assert first.append(COUNTS).floor == expected


def test_a_forecast_that_the_floor_leaves_no_interval_is_warned_of():
    y = np.linspace(100, 1, 48) + np.tile([9.0, -2, -8, -30], 12) + 0.1 * noise(48)
    with pytest.warns(kf.DataWarning, match="still keep"):
        ensemble = kf.fit_ensemble(y, 4, floor=0)
    with pytest.warns(kf.DataWarning, match="no width"):
        ensemble.forecast(12)


@pytest.mark.parametrize("later", [3.0, -1.0])
def test_a_back_test_in_one_pass_has_the_floor_of_each_origin(later):
    warnings.filterwarnings("ignore", "new_y falls")
    y, origins = np.append(COUNTS, [1.0, later, 2.0, 1.0, 0.0]), [60, 61, 62, 63]
    test = kf.cross_validate(y, kf.fit_ensemble, 2, origins=origins, refit=False, progress=False)
    first = kf.fit_ensemble(COUNTS)
    each = [first, *(first.append(y[60:n]) for n in origins[1:])]
    assert_allclose(test.lower, [x.forecast(2).lower for x in each])
    assert not test.lower[:2].any() and (test.lower[2:] < 0).all() == (later < 0)


@pytest.mark.parametrize("floor", ["auto", None, -0.5])
def test_the_floor_is_saved(floor, tmp_path):
    ensemble = kf.fit_ensemble(COUNTS, 1, floor=floor)
    ensemble.save(tmp_path / "counts.json")
    for copy in kf.load(tmp_path / "counts.json"), pickle.loads(pickle.dumps(ensemble)):
        assert repr(copy) == repr(ensemble)
        assert_array_equal(copy.forecast(3).lower, ensemble.forecast(3).lower)


@pytest.mark.parametrize(("key", "new"), [("floor", "0"), ("floor", None), ("floor_is_auto", 1)])
def test_a_damaged_floor_is_refused(key, new, tmp_path):
    assert is_refused(damaged("ensemble", (key,), new, tmp_path / "file.json"))


@pytest.mark.parametrize("floor", ["zero", np.nan, -np.inf, True, [0]])
def test_a_bad_floor_is_named(floor):
    with pytest.raises((ValueError, TypeError), match="floor"):
        kf.fit_ensemble(COUNTS, floor=floor)


def test_the_mean_averages_those_of_scipys_distributions():
    ensemble = kf.fit_ensemble(AIR[:48], 12)
    each = []
    for fit in ensemble.members:
        centre, scale, _ = Predictive(fit).ahead(np.empty((24, 0)))
        each.append(stats.lognorm.mean(scale, 0, np.exp(centre)) if fit.box_cox == 0 else centre)
    found = ensemble.forecast(24, point="mean")
    assert_allclose(found.mean, ensemble.weights @ each)
    assert_array_equal(found.upper, ensemble.forecast(24).upper)
    with pytest.raises(ValueError, match="point must be"):
        ensemble.forecast(1, point="mode")


def test_a_mean_that_rests_on_the_far_tail_is_warned_of():
    ensemble = kf.fit_ensemble(np.exp(3 + 0.15 * noise(60).cumsum()), 1)
    with pytest.warns(kf.DataWarning, match="far tail"):
        ensemble.forecast(2000, point="mean")


def test_the_mean_of_sparse_counts_is_near_their_rate():
    warnings.filterwarnings("ignore", "y moves by")
    samples = np.random.default_rng(0).poisson(0.2, (40, 100))
    found = np.array([kf.fit_ensemble(y, 1).forecast(6, point="mean").mean for y in samples])
    assert found.mean() == pytest.approx(0.2, abs=0.03) and found.std() < 0.1


PRICES = {
    "two equal rises": np.repeat([9.99, 10.99, 11.99], [5, 12, 7]),
    "three rises": np.repeat([9.99, 10.49, 10.79, 11.29], [8, 12, 12, 7]),
    "with a little noise": np.repeat([9.99, 10.99, 11.99], [5, 12, 7]) + 1e-3 * noise(24),
    "two offers a year apart": np.where(np.arange(24) % 12 == 5, 7.99, 9.99),
    "launched late": np.append(np.zeros(40), 20 + noise(12)),
}


@pytest.mark.parametrize("name", PRICES)
def test_steps_are_warned_of_and_an_ensemble_allows_for_them(name):
    y = pd.Series(PRICES[name], pd.date_range("2015-01", periods=PRICES[name].size, freq="MS"))
    with pytest.warns(kf.DataWarning, match="another step"):
        kf.auto_fit(y, "auto")
    with pytest.warns(kf.DataWarning, match="another step"):
        forecast = kf.fit_ensemble(y).forecast(12)
    assert forecast.upper[-1] - forecast.lower[-1] > y.diff().abs().max()
    assert forecast.lower[-1] < y.iloc[-1] < forecast.upper[-1]


def test_a_long_constant_is_not_certain_in_silence():
    with pytest.warns(kf.DataWarning, match="constant for long stretches"):
        assert kf.fit_ensemble(np.full(24, 9.99), 12).forecast(1).mean == pytest.approx(9.99)


def test_ordinary_series_do_not_move_in_steps():
    sparse = np.random.default_rng(0).poisson(0.2, 100).astype(float)
    timetable = np.tile([5.0, 5, 5, 5, 5, 0, 0], 10)
    gapped_line = np.where(abs(np.arange(60) - 30) < 15, np.nan, np.arange(60.0))
    for y in AIR, COUNTS, sparse, timetable, gapped_line, 1.05 ** np.arange(300):
        assert not moves_in_steps(y, np.empty((y.size, 0)), Periods())


def test_a_step_that_a_regressor_explains_is_none():
    law = 1.0 * (np.arange(60) >= 30)
    y = 100 * law + noise(60)
    assert moves_in_steps(y, noise(60, seed=1)[:, None], Periods())
    assert not moves_in_steps(y, law[:, None], Periods())


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(4))
def test_a_product_that_sells_in_one_season_makes_no_steps(seed):
    y = np.random.default_rng(seed).poisson(200 * (np.arange(48) % 12 > 9))
    mean = kf.fit_ensemble(y, 12).forecast(12, point="mean").mean
    assert mean[:10].sum() < 10 and mean.sum() == pytest.approx(400, rel=0.2)


def test_a_price_that_rises_each_year_still_moves_in_steps():
    y = np.repeat([10.0, 11.0, 12.1, 13.0], 12)
    assert moves_in_steps(y, np.empty((48, 0)), Periods((12,)))


@pytest.mark.filterwarnings("ignore::kfarma.DataWarning")
def test_sparse_counts_keep_a_clear_season():
    on_weekdays = []
    for seed in range(10):
        y = np.random.default_rng(seed).poisson(1.0 * (np.arange(168) % 7 > 4))
        mean = kf.fit_ensemble(y, 7).forecast(7, point="mean").mean
        on_weekdays.append(mean[:5].sum() / mean.sum())
    assert max(on_weekdays) < 0.25
