"""A panel's means, and its naive forecasts on the scale of its fits."""

import pickle
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import kfarma as kf
from kfarma.many.fallback import Fallback
from tests.cases import needs_jit

pytestmark = [needs_jit, pytest.mark.filterwarnings("ignore:.*series failed")]
AIR = kf.datasets.load("air_passengers").values[:48]
NEW = np.array([2.0, 9.0, np.nan, 3.0])
AIRLINE = (0, 1, 1), (0, 1, 1, 12)
COLUMNS = ["mean", "stderr", "lower", "upper"]


def naive(fits, **options):
    table = fits.forecast(3, fallback=True, **options)
    return table.loc[table.fallback, COLUMNS].to_numpy()


def random_walk(y, power, **options):
    return kf.fit(y, (0, 1, 0), box_cox=power).forecast(3, **options).to_frame().to_numpy()


@pytest.mark.parametrize("point", ["median", "mean"])
@pytest.mark.parametrize("power", [None, 0, 0.5, 1])
def test_a_fallback_is_the_random_walk_of_the_transform(power, point, tmp_path):
    fits = kf.fit_many({"old": AIR, "new": NEW}, *AIRLINE, box_cox=power)
    fits.save(tmp_path / "fits.json")
    for each in fits, kf.load(tmp_path / "fits.json"), pickle.loads(pickle.dumps(fits)):
        assert_allclose(naive(each, point=point), random_walk(NEW, power, point=point), rtol=1e-7)


@pytest.mark.parametrize("has_fit", [True, False])
def test_the_power_is_found_in_a_fitter_too(has_fit):
    fitter = partial(kf.fit, order=AIRLINE[0], seasonal_order=AIRLINE[1], box_cox=0)
    series = {"new": NEW} | ({"old": AIR} if has_fit else {})
    fits = kf.fit_many(series, fitter=(lambda y: fitter(y)) if has_fit else fitter)
    assert_allclose(naive(fits), random_walk(NEW, 0), rtol=1e-7)


def test_estimated_powers_lend_their_median():
    series = {"a": AIR, "b": AIR**2, "c": AIR + 50, "new": NEW}
    fits = kf.fit_many(series, *AIRLINE, box_cox="auto")
    power = np.clip(np.median([fit.box_cox for fit in fits.values()]), 0, 1)
    assert_allclose(naive(fits), random_walk(NEW, power), rtol=1e-7)
    alone = kf.fit_many({"new": NEW}, *AIRLINE, box_cox="auto")
    assert_allclose(naive(alone), random_walk(NEW, 0), rtol=1e-7)


def test_values_that_have_no_transform():
    zeros, negative = np.array([2.0, 0.0, 3.0]), np.array([2.0, -1.0, 3.0])
    series = {"zeros": zeros, "negative": negative, "one": [7.0], "none": []}
    found = naive(kf.fit_many(series, *AIRLINE, box_cox=0), point="mean").reshape(4, 3, 4)
    assert_allclose(found[0][:, [0, 2, 3]], random_walk(zeros, None)[:, [0, 2, 3]].clip(0))
    assert_allclose(found[1], random_walk(negative, None))
    assert_array_equal(found[2:, 0], [[7, np.inf, 0, np.inf], [np.nan, np.inf, 0, np.inf]])


def test_the_units_do_not_matter():
    small, plain = (kf.fit_many({"new": NEW * x}, *AIRLINE, box_cox=1) for x in (1e-20, 1))
    assert_allclose(naive(small, point="mean") * 1e20, naive(plain, point="mean"))


def test_an_infinite_bound_of_a_fallback_warns():
    with pytest.warns(kf.DataWarning, match="'new'.*infinite"):
        naive(kf.fit_many({"new": NEW}, *AIRLINE, box_cox=-1))


def test_a_series_without_future_regressors_keeps_its_own_power():
    table = pd.DataFrame({"a": AIR, "b": AIR**2, "x": np.cos(np.arange(48.0))})
    fits = kf.fit_many(table, *AIRLINE, exog=["x"], box_cox="auto")
    with pytest.warns(kf.DataWarning, match="naive"):
        found = naive(fits, exog=pd.DataFrame({"unique_id": "a", "x": np.zeros(3)}))
    assert_allclose(found, random_walk(AIR**2, fits["b"].box_cox), rtol=1e-7)


def test_a_panel_that_was_saved_without_a_power_stays_in_levels(tmp_path):
    fits = kf.fit_many({"old": AIR, "new": NEW}, *AIRLINE, box_cox=0)
    replace(fits, _fallback=Fallback()).save(tmp_path / "old.json")
    assert "fallback" not in (tmp_path / "old.json").read_text()
    assert_allclose(naive(kf.load(tmp_path / "old.json")), random_walk(NEW, None), rtol=1e-7)


class Wrapped:
    def __init__(self, y, box_cox=None, floor=None):
        self.fit, self.floor = kf.fit(y, *AIRLINE, box_cox=box_cox), floor

    def forecast(self, steps, exog=None, level=0.95):
        return self.fit.forecast(steps, exog, level)


def test_a_fallback_keeps_to_the_floor_of_the_fits_unless_it_has_been_below():
    fits = kf.fit_many({"old": AIR, "new": NEW, "low": NEW - 2}, fitter=Wrapped, floor=1)
    found, plain = naive(pickle.loads(pickle.dumps(fits))), random_walk(NEW, None)
    assert_allclose(found[:3, [0, 2, 3]], plain[:, [0, 2, 3]].clip(1), rtol=1e-7)
    assert_allclose(found[3:], random_walk(NEW - 2, None), rtol=1e-7)


def test_the_means_are_those_of_each_fit():
    fits = kf.fit_many({"a": AIR, "b": AIR[5:]}, *AIRLINE, box_cox=0)
    means = [fit.forecast(4, point="mean").mean for fit in fits.values()]
    table, medians = fits.forecast(4, point="mean"), fits.forecast(4)
    assert_array_equal(table["mean"], np.ravel(means))
    assert (table["mean"] > medians["mean"]).all() and table.upper.equals(medians.upper)
    with pytest.raises(ValueError, match="point must be"):
        fits.forecast(4, point="mode", fallback=True)


def test_fits_of_other_kinds_have_means_too():
    fits = kf.fit_many({"a": AIR}, fitter=lambda y: kf.fit_components(y, {"level": kf.level()}))
    assert fits.forecast(2, point="mean").equals(fits.forecast(2))
    adjust = partial(kf.seasonal_adjust, period=12, log=True, outliers=False)
    fits = kf.fit_many({"a": AIR}, *AIRLINE, fitter=adjust)
    means = fits["a"].fit.forecast(2, point="mean").mean
    assert_array_equal(fits.forecast(2, point="mean")["mean"], means)
    with pytest.warns(kf.DataWarning, match="may hold medians"):
        kf.fit_many({"a": AIR}, fitter=Wrapped, box_cox=0).forecast(2, point="mean")
