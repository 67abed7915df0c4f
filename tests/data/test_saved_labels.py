"""A loaded fit has the labels, the calendar and the categories of the saved one."""

import datetime

import numpy as np
import pandas as pd
import pytest
from dateutil.relativedelta import FR
from pandas.testing import assert_frame_equal
from pandas.tseries.holiday import USFederalHolidayCalendar

import kfarma as kf
from tests.cases import noise

N = 40
MONTHS = pd.date_range("2020-01", periods=N, freq="MS", name="month")
OFFSETS = pd.offsets


def dates(freq, start="2020-03-02", **options):
    return pd.date_range(start, periods=N, freq=freq, **options)


INDEXES = {
    "months": MONTHS,
    "skipped": dates("D").delete([5, 6]),
    "month ends": dates("ME"),
    "fiscal quarters": dates("QE-NOV"),
    "mid-month": pd.DatetimeIndex(list(MONTHS + pd.Timedelta(days=14))),
    "moved by a holiday": dates("W-FRI").map(
        lambda day: day - pd.Timedelta(days=int(day.day == 3))
    ),
    "working days": dates("B"),
    "with holidays": dates(OFFSETS.CustomBusinessDay(calendar=USFederalHolidayCalendar())),
    "six-day week": dates(OFFSETS.CustomBusinessDay(weekmask="Mon Tue Wed Thu Fri Sat")),
    "working hours": dates(OFFSETS.BusinessHour(start="08:00", end="12:00")),
    "third Friday": dates("WOM-3FRI"),
    "third Friday by an offset": dates(pd.DateOffset(months=1, day=1, weekday=FR(3)), "2020-03-20"),
    "alternate Fridays": dates(pd.DateOffset(weeks=2, weekday=FR), "2020-03-20"),
    "twice a month": dates("SMS"),
    "minutes": dates("15min", unit="s"),
    "zoned days": dates("D", tz="Europe/Paris"),
    "zoned days without a freq": pd.DatetimeIndex(list(dates("D", tz="Europe/Paris"))),
    "zoned hours": dates("h", "2020-10-24", tz="Europe/Paris"),
    "dateutil": dates("h", tz="dateutil/America/New_York"),
    "fixed offset": dates("h", tz=datetime.timezone(datetime.timedelta(hours=5.5))),
    "periods": pd.period_range("2000Q1", periods=N, freq="Q-MAR"),
    "weeks as periods": pd.period_range("2000", periods=N, freq="W"),
    "double periods": pd.period_range("2000", periods=N, freq="2M"),
    "text dates": pd.Index(MONTHS.strftime("%Y-%m")),
    "date objects": pd.Index([day.date() for day in MONTHS]),
    "years": pd.Index(np.arange(1950, 1950 + 2 * N, 2), name="year"),
    "row numbers": pd.RangeIndex(5, 5 + N),
    "floats": pd.Index(np.arange(N) / 4),
    "names": pd.Index([f"row {chr(945 + i)}" for i in range(N)]),
    "mixed": pd.Index(
        [None, np.int64(-1), ("a", 1), 2.5, pd.Timestamp("2020"), *range(N - 5)], dtype=object
    ),
    "two levels": pd.MultiIndex.from_product([list("abcd"), list("klmnopqrst")], names=["x", 0]),
    "categories": pd.CategoricalIndex([f"c{chr(65 + i)}" for i in range(N)]),
    "durations": pd.timedelta_range("1h", periods=N, freq="30min"),
    "intervals": pd.interval_range(0, N),
}


@pytest.mark.filterwarnings("ignore::kfarma.DataWarning")
@pytest.mark.parametrize("name", INDEXES)
def test_labels_survive(name, tmp_path):
    index = INDEXES[name]
    y = pd.Series(noise(len(index)), index, name=("sales", 1))
    fit = kf.fit(y.iloc[:-3], (1, 0, 0))
    fit.save(tmp_path / "fit.json")
    back = kf.load(tmp_path / "fit.json")
    for ours, theirs in ((back, fit), (back.append(y.iloc[-2:]), fit.append(y.iloc[-2:]))):
        assert ours.summary() == theirs.summary()
        assert_frame_equal(ours.to_frame(), theirs.to_frame(), check_freq=False)
        ahead = (x.forecast(300).to_frame() for x in (ours, theirs))
        assert_frame_equal(*ahead, check_freq=False)


@pytest.mark.parametrize("levels", [["b", "a"], [True, False], pd.interval_range(0, 2)], ids=str)
def test_the_levels_of_a_regressor_survive(levels, tmp_path):
    exog = pd.DataFrame({"kind": pd.Categorical.from_codes([0, 1] * (N // 2), levels)})
    fit = kf.fit(noise(N), exog=exog)
    fit.save(tmp_path / "fit.json")
    ahead = (x.forecast(2, exog[1:3]).to_frame() for x in (kf.load(tmp_path / "fit.json"), fit))
    assert_frame_equal(*ahead)


def test_a_loaded_fit_knows_that_its_years_may_be_row_numbers(tmp_path):
    kf.fit(pd.Series(noise(N), range(1700, 1700 + N))).save(tmp_path / "fit.json")
    with pytest.warns(kf.DataWarning, match="years.*row numbers"):
        kf.load(tmp_path / "fit.json").append(pd.Series([1.0], pd.Index([1750], name="year")))


def test_a_label_that_cannot_be_saved_is_named_and_nothing_is_written(tmp_path):
    fit = kf.fit(pd.Series(noise(N), name=frozenset("a")))
    with pytest.raises(TypeError, match="frozenset, which cannot be saved"):
        fit.save(tmp_path / "fit.json")
    assert not list(tmp_path.iterdir())
