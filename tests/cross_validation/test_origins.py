"""Origins as dates: the training sample is y up to and including each."""

import datetime

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import kfarma as kf
from tests.cases import needs_jit, noise

pytestmark = needs_jit
MONTHS = pd.date_range("2015-01", periods=60, freq="MS")
ENDS = pd.date_range("2015-01", periods=60, freq="ME")
DAYS = pd.date_range("2020-01-01", periods=100)
HOURS = pd.date_range("2021-10-29", periods=100, freq="h", tz="Europe/Berlin")  # the clocks go back
SUMMER = DAYS.tz_localize("Europe/Berlin").astype(str)  # with two offsets from UTC
YEARS = pd.Index(range(1950, 2010), name="year")
MOVED = MONTHS.delete(36).insert(36, pd.Timestamp("2018-01-02"))


def lengths(index, origins):
    y = pd.Series(noise(len(index)), index)
    return kf.cross_validate(y, kf.fit, 1, origins=origins, refit=False, period=1).origins.tolist()


@pytest.mark.parametrize("index", [MONTHS, ENDS, MONTHS.to_period(), ENDS.strftime("%b %Y")])
@pytest.mark.parametrize(
    "origins",
    [
        ["2017-06", "2018-06"],
        ["June 2017", "Jun-18"],
        ["2017Q2", "2018Q2"],
        ["201706", "201806"],
        pd.PeriodIndex(["2017-06", "2018-06"], freq="M"),
        [pd.Period("2017Q2"), "2018-06"],
    ],
)
def test_a_month_matches_any_date_in_it(index, origins):
    assert lengths(index, origins) == [30, 42]


@pytest.mark.parametrize(
    ("index", "origins", "expected"),
    [
        (MONTHS, "2017", [36]),
        (MONTHS, pd.Timestamp("2017-06-01"), [30]),
        (MONTHS, MONTHS[[29, 41]].to_numpy(), [30, 42]),
        (MONTHS, pd.Series(MONTHS[[29, 41]], [7, 8]), [30, 42]),
        (MONTHS, [datetime.date(2017, 6, 1), datetime.datetime(2018, 6, 1)], [30, 42]),
        (MONTHS.delete([3, 29]), ["2017-06-01"], [30]),
        (MONTHS.to_period(), ["2017-06-30"], [30]),
        (MONTHS.strftime("%Y%m").astype(int), ENDS[[29]], [30]),
        (MOVED, ["2018-01-01"], [37]),
        (MOVED, ["2018-01-02"], [37]),
        (DAYS, ["2020-01", "2020-W06", "2020-02-10"], [31, 40, 41]),
        (DAYS, ["31/01/2020", "01/02/2020"], [31, 32]),
        (DAYS.strftime("%d/%m/%Y"), ["01/02/2020"], [32]),
        (DAYS.strftime("%m/%d/%Y"), ["02/01/2020"], [32]),
        (HOURS, ["2021-10-30 00:00", "2021-10-30", "2021-10-31"], [25, 48, 73]),
        (HOURS, HOURS[[50, 51]].tz_convert("UTC"), [51, 52]),
        (HOURS, HOURS[[50, 51]].astype(str), [51, 52]),
        (SUMMER, SUMMER[[30, 95]], [31, 96]),
        (YEARS, ["1979", pd.Timestamp("1980-06-01"), pd.Period("1990")], [30, 31, 41]),
        (YEARS, [30, 40], [30, 40]),
    ],
)
def test_each_spelling_of_an_origin(index, origins, expected):
    assert lengths(index, origins) == expected


@pytest.mark.parametrize("index", [ENDS, MONTHS.to_period(), HOURS])
def test_the_index_of_a_result_gives_it_again(index):
    y = pd.Series(noise(len(index)), index)
    first = kf.cross_validate(y, kf.fit, 2, origins=[30, 51, 52])
    assert_array_equal(kf.cross_validate(y, kf.fit, 2, origins=first.index).errors, first.errors)


def test_a_date_between_two_rows_warns():
    with pytest.warns(kf.DataWarning, match="2017-06-01, which is not one.*ends at 2017-05-31"):
        assert lengths(ENDS, ["2017-06-01"]) == [29]


@pytest.mark.parametrize(
    ("index", "origins", "message"),
    [
        (MONTHS, ["2014-12"], "runs from 2015-01-01 to 2019-12-01"),
        (MONTHS, ["2019-12"], "needs a row after it"),
        (MONTHS, ["2018-06", "2017-06"], "rising order"),
        (MONTHS, ["2018-06", "2018Q2"], "another row"),
        (MONTHS, ["01/02/2018"], "not certainly one date"),
        (MONTHS, "last", "not certainly one date"),
        (MONTHS, [30, "2018-06"], "must be an integer"),
        (MONTHS, ["2017-06", 40], "all lengths or all dates"),
        (MONTHS, [pd.NaT], "missing date"),
        (MONTHS, HOURS[:1], "no time zone"),
        (range(60), ["2017-06"], "y has no dates"),
        (YEARS, [1980], "as text, such as '1980'"),
        (YEARS, [], "rising order"),
    ],
)
def test_origins_that_cannot_be_placed(index, origins, message):
    with pytest.raises((TypeError, ValueError), match=message):
        lengths(index, origins)


def test_the_integer_times_of_a_panel_are_written_as_text():
    table = pd.DataFrame({"unique_id": "a", "ds": np.arange(10, 70), "y": noise(60)})
    assert kf.cross_validate(table, kf.fit, 1, origins=["39"])["a"].origins == [30]
    with pytest.raises(ValueError, match="times of y are integers"):
        kf.cross_validate(table, kf.fit, 1, origins=["2017-06"])


def test_a_date_without_a_time_takes_in_its_whole_day():
    assert lengths(HOURS, [datetime.date(2021, 10, 30)]) == lengths(HOURS, ["2021-10-30"]) == [48]
