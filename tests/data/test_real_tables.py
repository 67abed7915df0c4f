"""Labels from spreadsheets and exports give the result of the clean series, or a warning."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose

import kfarma as kf
from tests.cases import noise

pytestmark = pytest.mark.filterwarnings("error")
N = 60
Y = noise(N).cumsum()
X = np.cos(np.arange(N + 2.0) ** 2)
KEPT = np.delete(np.arange(N), [7, 20])
MONTHS = pd.date_range("2015-01", periods=N, freq="MS")
DAYS = pd.date_range("2021-02-20", periods=N)
YEARS = np.arange(1960, 1960 + N)
ORDER = (1, 1, 0)


@pytest.mark.parametrize(
    ("dates", "form"),
    [
        (MONTHS, "%m/%y"),
        (MONTHS, "%y-%m"),
        (MONTHS, "%m%Y"),
        (DAYS, "%y%m%d"),
        (DAYS - pd.Timedelta(days=730), "%y%m%d"),
        (DAYS, "%y/%m/%d"),
        (DAYS, "%d%m%Y"),
        (DAYS, "%m%d%Y"),
        (pd.date_range("1943", periods=N, freq="MS"), "%b-%y"),
        (pd.date_range("1920", periods=N, freq="YS"), "%d/%m/%y"),
        (pd.date_range("2015", periods=N, freq="WOM-3FRI"), "%Y-%m-%d"),
    ],
)
def test_thinned_text_is_put_on_its_calendar(dates, form):
    y = pd.Series(Y, dates.strftime(form)).iloc[KEPT]
    assert list(kf.fit(y, ORDER).index) == list(dates)


def test_weeks_as_pandas_writes_them():
    weeks = pd.period_range("2020-03-02", periods=N, freq="W")
    y = pd.Series(Y, weeks.astype(str)).iloc[KEPT]
    assert list(kf.fit(y, ORDER).index) == list(weeks.start_time)


def test_years_in_text_are_no_row_numbers():
    y = pd.Series(Y, YEARS.astype(str)).iloc[KEPT]
    assert list(kf.fit(y, ORDER).index) == list(YEARS)


@pytest.mark.parametrize("days", [15, 60, 365])
@pytest.mark.parametrize("form", ["%m-%d", "%d/%m"])
def test_days_without_a_year_are_no_months(days, form):
    labels = pd.date_range("2021", periods=days).strftime(form)
    with pytest.warns(kf.DataWarning, match="counts by position"):
        assert list(kf.fit(pd.Series(noise(days), labels)).index) == list(labels)


@pytest.mark.parametrize("open_days", [5, 7])
def test_working_hours_keep_their_weekend(open_days):
    hours = pd.date_range("2023-01-02", periods=24 * 35, freq="h")
    hours = hours[(hours.hour >= 9) & (hours.hour < 17) & (hours.day_of_week < open_days)]
    fit = kf.fit(pd.Series(noise(len(hours) - 30), hours[:-30]), (1, 0, 0))
    assert list(fit.forecast(30).index) == list(hours[-30:])


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_a_column_of_years_labels_y_and_exog(frame):
    exog = frame({"Year": np.arange(1959, 2021), "x": X})
    fit = kf.fit(frame({"Year": YEARS, "y": Y}), ORDER, exog=exog)
    clean = kf.fit(Y, ORDER, exog=X[1:-1])
    assert_allclose(fit.forecast(1, exog=exog).mean, clean.forecast(1, exog=X[-1:]).mean)
    with pytest.raises(ValueError, match="lacks the date 1960"):
        kf.fit(pd.Series(Y, YEARS), exog=frame({"Year": YEARS + 1, "x": X[:N]}))


def test_years_stay_a_trend_where_they_label_nothing():
    exog = pd.DataFrame({"year": YEARS, "x": X[:N]})
    assert "year" in kf.fit(Y, exog=exog).params
    fit = kf.fit(pd.Series(Y, YEARS), exog=exog.set_axis(YEARS))
    assert "year" in fit.params
    assert fit.forecast(1, exog=pd.DataFrame({"year": [2020], "x": [0.0]})).index[0] == 2020


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
@pytest.mark.parametrize(
    ("index", "years"), [(YEARS, YEARS), (MONTHS.strftime("%Y-%m"), MONTHS.year.to_numpy())]
)
def test_years_that_repeat_the_index_of_y_are_a_trend(frame, index, years):
    fit = kf.fit(pd.Series(Y, index), ORDER, exog=frame({"year": years, "x": X[:N]}))
    clean = kf.fit(Y, ORDER, exog=np.column_stack([years, X[:N]]))
    assert_allclose(fit.params["year"], clean.params["x1"])


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_columns_of_years_and_months_are_no_series(frame):
    keys = {"year": MONTHS.year.to_numpy(), "month": MONTHS.month.to_numpy()}
    fit = kf.fit(frame(keys | {"y": Y}), ORDER, exog=frame(keys | {"x": X[:N]}))
    assert list(fit.params) == ["ar1", "x"]
    assert list(fit.index) == list(MONTHS)
    assert list(kf.fit_many(frame(keys | {"a": Y, "b": -Y}), ORDER)) == ["a", "b"]
    assert list(kf.fit_many(frame({"Year": YEARS, "a": Y}), ORDER)) == ["a"]


@pytest.mark.parametrize("keys", [[], ["shop", "year", "month"]])
def test_a_long_table_by_year_and_month(keys):
    months = pd.date_range("2015-01", periods=N + 2, freq="MS")
    columns = {"year": months.year, "month": months.month, "x": X, "units": np.append(Y, [0, 0])}
    table = pd.concat([pd.DataFrame(columns).assign(shop=shop) for shop in "ab"])
    past = table[table["year"] < 2020]
    if keys:
        past = past.set_index(keys)
        table = table.set_index(keys)
    fits = kf.fit_many(past, ORDER, id_col=None if keys else "shop", exog=["x"])
    report = fits.forecast(2, exog=table)
    clean = kf.fit(Y, ORDER, exog=X[:N]).forecast(2, exog=X[N:])
    assert list(report["ds"]) == 2 * list(months[N:])
    assert_allclose(report["mean"], np.tile(clean.mean, 2))


@pytest.mark.parametrize("times", [MONTHS, MONTHS.strftime("%b-%y"), YEARS.astype(str)])
def test_series_in_rows_warn(times):
    table = pd.DataFrame(noise(8 * N).reshape(8, N), columns=times)
    with pytest.warns(kf.DataWarning, match="transpose"):
        kf.fit_many(table, (0, 0, 0))


def test_a_long_table_keeps_the_name_of_its_years():
    table = pd.DataFrame({"country": "a", "Year": YEARS, "gdp": Y})
    assert list(kf.fit_many(table, ORDER, id_col="country").forecast(1)["Year"]) == [2020]


def test_columns_of_years_and_weeks_warn_in_a_panel():
    weeks = pd.MultiIndex.from_product([[2021, 2022], range(1, 53)], names=["year", "week"])
    y = pd.Series(noise(len(weeks)), weeks, name="sales")
    with pytest.warns(kf.DataWarning, match="'year' of series is fitted as a series"):
        kf.fit_many(y.reset_index(), (0, 0, 0))
