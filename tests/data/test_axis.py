"""Labels that can mean only one thing give the clean result, and others warn or are refused."""

import contextlib
import io
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import kfarma as kf
from tests.cases import noise

pytestmark = pytest.mark.filterwarnings("error")
N = 60
Y = noise(N).cumsum()
MODEL = kf.ARIMA([0.5], d=1)
MONTHS = pd.date_range("2015-01", periods=N + 3, freq="MS")
SIX_DAYS = pd.offsets.CustomBusinessDay(weekmask="Mon Tue Wed Thu Fri Sat")


def text(form):
    return lambda dates: dates.strftime(form)


def integers(form):
    return lambda dates: dates.strftime(form).astype(int)


ANY_TIME = {
    "timestamps": lambda dates: pd.DatetimeIndex(list(dates)),
    "seconds": lambda dates: pd.DatetimeIndex(list(dates)).as_unit("s"),
    "nanoseconds": lambda dates: pd.DatetimeIndex(list(dates)).as_unit("ns"),
    "objects": lambda dates: pd.Index(list(dates.to_pydatetime()), object),
    "categorical": pd.CategoricalIndex,
    "categorical text": lambda dates: pd.CategoricalIndex(dates.astype(str)),
    "ISO": text("%Y-%m-%dT%H:%M:%S"),
    "basic ISO": text("%Y%m%dT%H%M%S"),
    "twelve hours": text("%b %d, %Y %I:%M %p"),
    "YYYYMMDDHHMM": integers("%Y%m%d%H%M"),
}
DAYS = ANY_TIME | {
    "YYYYMMDD": integers("%Y%m%d"),
    "YYYYDDD": lambda dates: dates.strftime("%Y%j").astype(int).rename("day"),
    "floats": lambda dates: dates.strftime("%Y%m%d").astype(float),
    **{
        form: text(form)
        for form in (
            *("%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m/%d/%y", "%Y/%m/%d"),
            *("%d-%b-%y", "%A, %d %B %Y"),
        )
    },
}
MONTH_STARTS = DAYS | {
    "YYYYMM": integers("%Y%m"),
    "2012M1": lambda dates: [f"{date.year}M{date.month}" for date in dates],
    "levels": lambda dates: pd.MultiIndex.from_arrays(
        [dates.year, dates.month], names=["year", "month"]
    ),
    **{form: text(form) for form in ("%B-%Y", "%b %y", "%Y %b", "%m/%Y", "%Y-%m")},
}
QUARTER_STARTS = MONTH_STARTS | {
    "1949Q1": lambda dates: dates.to_period("Q").astype(str),
    "Q1 1949": lambda dates: [f"Q{date.quarter} {date.year}" for date in dates],
    "1Q49": lambda dates: [f"{date.quarter}Q{date:%y}" for date in dates],
    "YYYYQ": lambda dates: 10 * dates.year + dates.quarter,
}
CALENDARS = {
    **dict.fromkeys(["h", "15min"], ANY_TIME),
    **dict.fromkeys(["D", "B", "W-WED", "2W", "ME", "BME", "BMS", "QE", "SMS", "WOM-3FRI"], DAYS),
    "MS": MONTH_STARTS,
    "QS": QUARTER_STARTS,
}


@pytest.mark.slow
@pytest.mark.parametrize("freq", CALENDARS)
@given(st.data())
def test_any_calendar_shuffled_thinned_and_spelled_gives_the_clean_result(freq, data):
    start = data.draw(st.dates(pd.Timestamp("1950").date(), pd.Timestamp("2025").date()))
    spelling = data.draw(st.sampled_from(sorted(CALENDARS[freq])))
    skipped = data.draw(st.sets(st.integers(1, N - 2), max_size=15))
    dates = pd.date_range(start, periods=N + 3, freq=freq)
    rows = np.delete(np.arange(N), list(skipped))
    if shuffled := data.draw(st.booleans()):
        rows = np.random.default_rng(len(rows)).permutation(rows)
    y = pd.Series(Y[rows], CALENDARS[freq][spelling](dates[rows]))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        forecast = MODEL.forecast(y, 3)
    clean = np.where(np.isin(np.arange(N), rows), Y, np.nan)
    assert ["reordered" in str(warning.message) for warning in caught] == [True] * shuffled
    assert_array_equal(forecast.stderr, MODEL.forecast(clean, 3).stderr)
    assert_array_equal(forecast.mean, MODEL.forecast(clean, 3).mean)
    assert list(forecast.index) == list(dates[N:])


@pytest.mark.parametrize("spelling", QUARTER_STARTS)
def test_every_spelling_is_read(spelling):
    dates = pd.date_range("1995", periods=N, freq="QS")
    assert list(MODEL.filter(pd.Series(Y, QUARTER_STARTS[spelling](dates))).index) == list(dates)


@given(
    st.sampled_from(["D", "B", "h", "W", "MS"]),
    st.sampled_from(["Europe/London", "America/New_York", "Australia/Sydney", "Asia/Kolkata"]),
    st.sampled_from(["2021-03-13", "2021-03-27", "2021-10-02", "2021-10-30", "2021-11-06"]),
    st.sampled_from(["text", "parsed", "zone"]),
    st.sets(st.integers(1, N - 2), max_size=8),
)
def test_zones_and_changing_offsets(freq, zone, start, form, skipped):
    dates = pd.date_range(start, periods=N, freq=freq, tz=zone).delete(list(skipped))
    labels = {
        "text": dates.astype(str),
        "parsed": pd.Index([pd.Timestamp(str(date)) for date in dates], object),
        "zone": pd.DatetimeIndex(list(dates)),
    }
    y = pd.Series(np.delete(Y, list(skipped)), labels[form])
    assert MODEL.loglike(y) == MODEL.loglike(np.where(np.isin(range(N), list(skipped)), np.nan, Y))


def test_local_days_in_utc_name_the_remedy():
    days = pd.bdate_range("2021-02-15", periods=N, tz="America/New_York").tz_convert("UTC")
    with pytest.raises(ValueError, match="tz_convert"):
        MODEL.loglike(pd.Series(Y, list(days)))


@pytest.mark.parametrize(
    ("freq", "days"), [("BME", -3), ("BMS", 1), ("BQE", -1), ("W-FRI", -1), ("MS", 2)]
)
@pytest.mark.parametrize("moved", [[0], [7, 30], [N - 1]])
def test_dates_moved_by_a_holiday(freq, days, moved):
    grid = pd.date_range("2015-01", periods=N + 2, freq=freq)
    dates = grid[:N] + pd.to_timedelta(np.isin(range(N), moved) * days, "D")
    x = pd.Series(noise(N + 2, seed=1), grid)
    fit = kf.fit(pd.Series(Y, dates), (0, 1, 0), exog=x)
    assert fit.params == kf.fit(Y, (0, 1, 0), exog=x.to_numpy()[:N]).params
    assert list(fit.index) == list(dates) and list(fit.forecast(2, x).index) == list(grid[N:])
    longer = fit.append(pd.Series([1.0], [grid[N] + pd.Timedelta(days=days)]), x)
    assert longer.forecast(1, x).index[0] == grid[N + 1]


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (MONTHS[:12].strftime("%d/%m/%Y"), "several ways"),
        ([*MONTHS[:20].strftime("%b %Y"), "Total"], "'Total' is none"),
        ([1960, 1961, 1963, 1964], "name the index 'year'"),
        ([f"{year}-{year % 100 + 1:02d}" for year in (2003, 2002, 2001)], "fiscal"),
        (pd.to_datetime(MONTHS[:N].strftime("%Y-%d-%m")), "most of the grid.*dayfirst"),
    ],
)
def test_the_warning_says_why_and_points_at_the_caller(labels, message):
    with pytest.warns(kf.DataWarning, match=message) as caught:
        MODEL.loglike(pd.Series(Y[: len(labels)], labels))
    assert caught[0].filename == __file__


def test_years_are_sorted_matched_and_continued():
    x = pd.Series(noise(N + 2, seed=1), range(1960, 1962 + N), name="x")
    y = pd.Series(Y, x.index[:N])
    fit = kf.fit(y, exog=x[::-1])
    assert fit.params["x"] == kf.fit(Y, exog=x.to_numpy()[:N]).params["x1"]
    dated = x.set_axis(pd.date_range("1960", periods=N + 2, freq="YE"))
    assert kf.fit(y, exog=dated).params == fit.params
    assert kf.fit(y.set_axis(dated.index[:N]), exog=x).params == fit.params
    with pytest.raises(ValueError, match="lacks the date 1960"):
        kf.fit(y, exog=x.iloc[1:-1])
    with pytest.warns(kf.DataWarning, match="skipped ones are gaps"):
        assert kf.fit(y).append(pd.Series([1.0], [2025])).index[-1] == 2025
    with pytest.warns(kf.DataWarning, match="reordered"):
        assert MODEL.loglike(y[::-1]) == MODEL.loglike(Y)
    assert len(MODEL.filter(y.rename_axis("year").drop(1970)).index) == N


def test_a_month_without_a_day_matches_any_day_in_it():
    ends = MONTHS + pd.offsets.MonthEnd()
    x = noise(N + 3, seed=1)
    expected = kf.fit(Y, exog=x[:N]).forecast(3, x[N:]).mean
    for y_labels, x_labels in [(MONTHS.strftime("%b %Y"), ends), (ends, MONTHS.strftime("%Y-%m"))]:
        exog = pd.Series(x, x_labels)[::-1]
        fit = kf.fit(pd.Series(Y, y_labels[:N]), exog=exog)
        assert_array_equal(fit.forecast(3, exog).mean, expected)


def test_row_numbers_never_reorder_exog():
    x = noise(N, seed=1)
    y = pd.Series(Y, np.arange(N)[::-1])
    with pytest.warns(kf.DataWarning, match="matched by position"):
        assert kf.fit(y, exog=pd.DataFrame(x)).params == kf.fit(Y, exog=x).params
    names = [f"run {i}" for i in range(N)]
    with pytest.warns(kf.DataWarning, match="y counts by position"):
        by_name = kf.fit(pd.Series(Y, names), exog=pd.Series(x, names)[::-1])
    assert by_name.params == kf.fit(Y, exog=x).params


def test_row_numbers_that_look_like_years_do_not_warn_against_months():
    x = pd.Series(noise(N, seed=1), range(1900, 1900 + N))
    assert kf.fit(pd.Series(Y, MONTHS[:N]), exog=x).params == kf.fit(Y, exog=x.to_numpy()).params


def test_ambiguous_future_dates_are_spelled_like_those_of_y():
    x = pd.Series(noise(N + 3, seed=1), MONTHS.strftime("%d/%m/%Y"))
    fit = kf.fit(pd.Series(Y, x.index[:N]), exog=x)
    assert_allclose(fit.forecast(3, x[N:][::-1]).mean, fit.forecast(3, x.to_numpy()[N:]).mean)


@pytest.mark.parametrize("holiday", [N, N + 2])
def test_a_holiday_in_the_forecast_period_shifts_nothing(holiday):
    x = pd.Series(noise(N + 6, seed=1), pd.bdate_range("2023-01-02", periods=N + 6))
    fit = kf.fit(pd.Series(Y, x.index[:N]), (0, 1, 0), exog=x)
    expected = fit.forecast(5, x).mean.copy()
    expected[holiday - N] = np.nan
    assert_array_equal(fit.forecast(5, x[N:].drop(x.index[holiday])).mean, expected)
    with pytest.warns(kf.DataWarning, match="skips 4 date"):
        fit.forecast(5, x[N + 4 :])
    with pytest.raises(ValueError, match="lacks the date"):
        fit.forecast(5, x.shift(260, freq="B"))


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, dict])
def test_text_regressors_become_dummies(make):
    days = np.resize(["Mon", "Tue", "Wed"], N + 3)
    x = noise(N + 3, seed=1)
    by_hand = np.c_[days == "Tue", days == "Wed", x]
    plain = kf.fit(Y, (0, 1, 0), exog=by_hand[:N])
    fit = kf.fit(Y, (0, 1, 0), exog=make({"day": days[:N].tolist(), "x": x[:N]}))
    assert list(fit.params) == ["day[Tue]", "day[Wed]", "x"]
    future = make({"x": x[N : N + 2], "day": days[N : N + 2].tolist()})
    assert_allclose(fit.forecast(2, future).mean, plain.forecast(2, by_hand[N : N + 2]).mean)
    with pytest.raises(ValueError, match="'Sun' of 'day', which the fit never saw"):
        fit.forecast(1, make({"day": ["Sun"], "x": [0.0]}))


def test_categories_keep_their_order_and_numbers_are_no_categories():
    sizes = pd.Categorical(np.resize([3, 1], N), categories=[3, 2, 1])
    fit = kf.fit(Y, exog=pd.DataFrame({"size": sizes}))
    assert list(fit.params) == ["mean", "size[1]"]
    assert_allclose(fit.forecast(1, {"size": [1]}).mean, Y[1::2].mean())
    with pytest.raises(TypeError, match="to_numeric"):
        kf.fit(Y, exog=pd.DataFrame({"price": [*map(str, Y[1:]), "n/a"]}))


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame])
@pytest.mark.parametrize(
    "dates",
    [MONTHS.date.tolist(), MONTHS.strftime("%b-%Y").tolist(), MONTHS.year * 100 + MONTHS.month],
)
def test_one_date_column_is_the_index(make, dates):
    x = noise(N + 3, seed=1)
    dates = list(dates)
    exog = make({"date": dates[::-1], "x": x[::-1].copy()})
    fit = kf.fit(make({"date": dates[:N], "y": Y}), exog=exog)
    assert fit.params == kf.fit(Y, exog={"x": x[:N]}).params
    assert list(fit.forecast(3, exog).index) == list(MONTHS[N:])
    pair = kf.VARMA(cov=np.eye(2)).filter(make({"date": dates[:N], "a": Y, "b": x[:N]}))
    assert pair.names == ("a", "b")


def test_stacked_series_are_refused():
    keys = pd.MultiIndex.from_product([["a", "b"], MONTHS[:30]])
    with pytest.raises(ValueError, match="fit_many"):
        kf.fit(pd.Series(Y, keys))


def test_append_keeps_a_custom_calendar():
    days = pd.date_range("2023-01-02", periods=N + 3, freq=SIX_DAYS)
    fit = kf.fit(pd.Series(Y, days[:N]))
    for day in days[N : N + 2]:
        fit = fit.append(pd.Series([0.5], [day]))
    assert fit.forecast(1).index[0] == days[-1]
    assert kf.auto_fit(pd.Series(Y, days[:N]), "auto").seasonal_order[3] in (0, 6)


def opening_hours():
    hours = pd.date_range("2023-01-02", periods=24 * 8, freq="h")
    return hours[(hours.hour >= 6) & (hours.hour < 20)]


@pytest.mark.parametrize(
    ("dates", "wrong", "right"),
    [
        (pd.date_range("2023-01-02", periods=N, freq=SIX_DAYS), 6, 7),
        (pd.bdate_range("2023-01-02", periods=N).union(pd.to_datetime(["2023-01-14"])), 5, 7),
        (pd.bdate_range("2023-01-02", periods=N), 7, 5),
        (opening_hours(), 14, 24),
    ],
)
def test_a_period_that_does_not_fit_the_grid_warns(dates, wrong, right):
    y = pd.Series(noise(len(dates)), list(dates))
    with pytest.warns(kf.DataWarning, match=f"use the period {right}"):
        kf.fit(y, seasonal_order=(1, 0, 0, wrong))
    kf.fit(y, seasonal_order=(1, 0, 0, right))


def test_an_hourly_season_warns_at_a_clock_change():
    hours = pd.date_range("2021-03-20", "2021-03-30", freq="h", tz="Europe/London")
    y = pd.Series(noise(len(hours)), hours)
    fit = kf.fit(y[:"2021-03-27"], seasonal_order=(1, 0, 0, 24))
    fit.forecast(1)
    kf.fit(y, (1, 0, 0)).forecast(72)
    with pytest.warns(kf.DataWarning, match="forecast crosses a clock change"):
        fit.forecast(72)
    for crossing in (y, pd.read_csv(io.StringIO(y.to_csv()), index_col=0)):
        with pytest.warns(kf.DataWarning, match="y crosses a clock change"):
            kf.fit(crossing, seasonal_order=(1, 0, 0, 24))


@pytest.mark.parametrize(
    ("freq", "period"), [("MS", 12), ("QE", 4), ("D", 7), ("B", 5), ("2h", 12), ("bh", 8)]
)
def test_the_period_comes_from_the_dates(freq, period):
    values = 9 * np.resize(noise(period), N) + noise(N, seed=1)
    y = pd.Series(values, pd.date_range("2020", periods=N, freq=freq))
    has_short_week = pytest.warns(kf.DataWarning, match="too little of the season of 40")
    with has_short_week if freq == "bh" else contextlib.nullcontext():
        assert kf.auto_fit(y, "auto").params == kf.auto_fit(values, period).params
    with pytest.warns(kf.DataWarning, match=f"imply a season of {period}"):
        assert kf.auto_fit(y).params == kf.auto_fit(y, 1).params


def test_years_have_no_season_and_positions_no_dates():
    assert kf.auto_fit(pd.Series(Y, range(1900, 1900 + N)), "auto").params == kf.auto_fit(Y).params
    with pytest.raises(ValueError, match="needs dates"):
        kf.auto_fit(Y, "auto")


def test_the_summary_and_the_frame_show_how_the_rows_were_read():
    y = pd.Series(Y, MONTHS[:N]).drop(MONTHS[[4, 9, 10]])
    with pytest.warns(kf.DataWarning, match="reordered"):
        fit = kf.fit(y[::-1], (1, 1, 0))
    assert "monthly, 2015-01 to 2019-12, 3 gaps" in fit.summary()
    frame = fit.to_frame()
    assert frame.index.equals(MONTHS[:N]) and frame.fitted[1:].notna().all()
    assert_allclose((y - frame.fitted).to_numpy(), frame.residuals, atol=1e-12)
