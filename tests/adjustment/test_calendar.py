"""The calendar's regressors against a count of days, under each way to write the dates."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from kfarma.adjustment.calendar import day_edges, effects
from kfarma.data.series import read_series


def columns(index):
    axis = read_series(pd.Series(0.0, index)).axis
    groups = effects(day_edges(axis)).values()
    return pd.DataFrame({name: x for group in groups for name, x in group.items()}, index)


@pytest.mark.parametrize("freq", ["M", "Q", "Q-JAN"])
def test_trading_days_are_counted(freq):
    periods = pd.period_range("1999-02", periods=30, freq=freq)
    days = [pd.date_range(x.start_time, x.end_time) for x in periods]
    counts = np.array([np.bincount(x.day_of_week) for x in days])
    found = columns(periods)
    assert_allclose(found.filter(like="trading_day"), counts[:, :6] - counts[:, 6:])
    assert_allclose(found.weekday, counts[:, :5].sum(axis=1) - 2.5 * counts[:, 5:].sum(axis=1))
    february = np.array([(x.month == 2).sum() for x in days])
    assert_allclose(found.leap_year, np.where(february, february - 28.25, 0))


@pytest.mark.parametrize(
    ("periods", "dates"),
    [
        (("2000-01", "M"), ("2000-01-01", "MS")),
        (("2000-01", "M"), ("2000-01-31", "BME")),
        (("2000Q1", "Q"), ("2000-01-01", "QS")),
        (("2000Q1", "Q"), ("2000-03-01", "QS-MAR")),
        (("2000Q1", "Q"), ("2000-03-31", "QE")),
        (("2000-01", "Q-JAN"), ("1999-11-01", "QS-NOV")),
        (("2000-01", "Q-JAN"), ("2000-01-31", "QE-JAN")),
        (("2000-01-09", "W"), ("2000-01-09", "W")),
        (("2000-01-09", "W"), ("2000-01-03", "W-MON")),
    ],
)
def test_dates_stand_for_their_periods(periods, dates):
    expected = columns(pd.period_range(periods[0], periods=60, freq=periods[1]))
    found = columns(pd.date_range(dates[0], periods=60, freq=dates[1], tz="Europe/Paris"))
    assert_allclose(found, expected)


def test_easter_moves_between_march_and_april_and_averages_zero():
    found = columns(pd.period_range("1700-01", "2099-12", freq="M"))["easter[8]"]
    # Easter fell on 23 March 2008, 4 April 2010 and 24 April 2011.
    assert_allclose(found[["2008-03", "2010-03"]] - found["2011-03"], [1, 5 / 8])
    assert_allclose(found["2011-04"], 0.382, atol=1e-3)  # X-13's long-run share of March
    assert abs(found.groupby(found.index.month).mean()).max() < 0.005
    assert set(found.index.month[abs(found) > 1e-12]) == {3, 4}
