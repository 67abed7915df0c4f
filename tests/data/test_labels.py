"""The rule: certain times place the rows, row numbers are silent, and other labels warn once."""

import locale
import shutil
import subprocess
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import kfarma as kf
from tests.cases import noise

pytestmark = pytest.mark.filterwarnings("error")
N = 60
Y = noise(N).cumsum()
X = noise(N, seed=1)
SEASONAL = 9 * np.cos(np.arange(N) * np.pi / 6) + noise(N)
MODEL = kf.ARIMA([0.5], d=1)
MONTHS = pd.date_range("2015-01", periods=N, freq="MS")
STEPS = np.arange(N)
SPANISH = ["ene", "feb", "mar", "abr", "may", "jun", "jul", "ago", "sep", "oct", "nov", "dic"]
NAMES = pd.Index([f"run {i}" for i in STEPS])
REMEDY = "counts by position.*pandas.to_datetime.*to_numpy"
EITHER = "years.*row numbers"


def outcome(call, *arguments):
    """What the call returns, and its warnings about the data."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        value = call(*arguments)
    return value, [str(x.message) for x in caught if x.category is kf.DataWarning]


def rearranged(seed):
    """The rows of a table after any of: a filter, turning it round, and a shuffle."""
    rng = np.random.default_rng(seed)
    rows = np.delete(STEPS, rng.integers(1, N - 1, 6)) if seed % 2 else STEPS
    return [rows, rows[::-1], rng.permutation(rows)][seed % 3]


def pairs(*levels, names=None):
    return pd.MultiIndex.from_arrays(levels, names=names)


OTHER = {
    "names": NAMES,
    "categories": pd.CategoricalIndex(NAMES),
    "numbered weeks": [f"Week {i}" for i in STEPS],
    "numbers as text": STEPS.astype(str),
    "Spanish months": [f"{SPANISH[day.month - 1]}-{day:%y}" for day in MONTHS],
    "words that begin like months": [f"Decile {10 + i}" for i in STEPS],
    "days without a year": pd.date_range("2021", periods=N).strftime("%b-%d"),
    "fiscal years": [f"{year}-{(year + 1) % 100:02}" for year in 1960 + STEPS],
    "French months": [f"{('août', 'févr')[i % 2]} {1990 + i // 2}" for i in STEPS],
    "prefixed years": [f"FY{year}" for year in 1960 + STEPS],
    "fiscal quarters": [f"FY{i // 4:02} Q{i % 4 + 1}" for i in STEPS],
    "the same with the year last": [f"Q{i % 4 + 1}FY{1995 + i // 4}" for i in STEPS],
    "half years": [f"{1990 + i // 2}H{i % 2 + 1}" for i in STEPS],
    "quarters like months": [f"{2001 + i // 4}-{i % 4 + 1:02}" for i in STEPS],
    "the same as integers": 200101 + 100 * (STEPS // 4) + STEPS % 4,
    "half years as integers": 19901 + 10 * (STEPS // 2) + STEPS % 2,
    "thirds of years as integers": 19901 + 10 * (STEPS // 3) + STEPS % 3,
    "six periods": 200101 + 100 * (STEPS // 6) + STEPS % 6,
    "the days of one year": 2_024_001 + STEPS,
    "thirteen periods": 200101 + 100 * (STEPS // 13) + STEPS % 13,
    "weeks from 0": pd.date_range("2015-06", periods=N, freq="W").strftime("%Y%U").astype(int),
    "a total": [*MONTHS[:-1].strftime("%b %Y"), "Total"],
    "decimal years": 1949 + STEPS / 12,
    "year.month": MONTHS.year + MONTHS.month / 100,
    "whole floats": 10.0 * STEPS,
    "huge floats": 1e300 * (1 + STEPS),
    "seconds since 1970": 1_600_000_000 + 3600 * STEPS,
    "durations": pd.to_timedelta(STEPS, "h"),
    "intervals": pd.interval_range(0, N),
    "mixed": pd.Index([*STEPS[:-1].tolist(), "last"], object),
    "integers with a hole": pd.Index([*STEPS[:-1], None], "Int64"),
    "unnamed month names": pairs(MONTHS.year, MONTHS.month_name()),
    "a thirteenth month": pairs(
        2015 + STEPS // 13, [f"M{i % 13 + 1:02}" for i in STEPS], names=["year", "month"]
    ),
    "years and weeks": pairs(2021 + STEPS // 52, STEPS % 52 + 1, names=["year", "week"]),
    "two counters": pairs(STEPS // 10, STEPS % 10),
}


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("name", OTHER)
def test_other_labels_count_by_position_with_one_warning(name, seed):
    y = pd.Series(Y, OTHER[name]).iloc[rearranged(seed)]
    with pytest.warns(kf.DataWarning, match=REMEDY) as caught:
        run = MODEL.filter(y)
    assert len(caught) == 1
    assert run.loglike == MODEL.loglike(y.to_numpy()) and run.index.equals(y.index)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("name", [None, "row", "id"])
@pytest.mark.parametrize("first", [0, 1, 1590, 2090, 17_001, 201_501, 2_015_400, 30_000_000])
def test_row_numbers_count_by_position_in_silence(first, name, seed):
    rows = rearranged(seed)
    y = pd.Series(Y[rows], pd.Index(first + rows, name=name))
    assert MODEL.loglike(y) == MODEL.loglike(Y[rows])


def test_integers_named_like_a_time_are_row_numbers_only_if_they_rise_evenly():
    y = pd.Series(Y, pd.Index(42_005 + STEPS, name="date"))
    assert MODEL.loglike(y) == MODEL.loglike(Y)
    for changed in y[::-1], y.drop(42_010):
        with pytest.warns(kf.DataWarning, match=REMEDY):
            assert MODEL.loglike(changed) == MODEL.loglike(changed.to_numpy())


@pytest.mark.parametrize("seed", range(120))
def test_any_format_gives_the_clean_result_or_else_the_plain_one_and_a_warning(seed):
    rng = np.random.default_rng(seed)
    dates = pd.date_range(f"{rng.integers(1950, 2020)}-01", periods=N, freq="MS")
    year, month = rng.choice(["%Y", "%y"]), rng.choice(["%m", "%b", "%B", "P%m", "M%m"])
    orders = [(year, month), (month, year), (year, month, "%d"), ("%d", month, year)]
    orders += [(month, "%d", year), (year, "No", month)]
    fields = orders[rng.integers(len(orders))]
    form = str(rng.choice(list("-/. _#"))).join(fields)
    rows = rearranged(seed)
    found, said = outcome(MODEL.filter, pd.Series(Y[rows], dates[rows].strftime(form)))
    if isinstance(found.index, pd.DatetimeIndex):
        assert list(found.index) == list(dates), form
        assert found.loglike == MODEL.loglike(np.where(np.isin(STEPS, rows), Y, np.nan))
        assert ["reordered" in message for message in said] == [True] * (seed % 3 > 0)
    else:
        assert found.loglike == MODEL.loglike(Y[rows])
        assert ["counts by position" in message for message in said] == [True]


@pytest.mark.parametrize(
    "call",
    [
        lambda y, x: kf.fit(y, exog=x),
        lambda y, x: kf.fit(Y, exog={"a": x, "b": x**2}),
        lambda y, x: kf.fit(Y[:50], exog=X[:50]).append(y[50:], x[50:]),
        lambda y, x: kf.fit(Y[:50], exog=X[:50]).forecast(10, x[50:]),
        lambda y, x: kf.auto_fit(y),
        lambda y, x: kf.fit_ensemble(y),
        lambda y, x: kf.fit_ensemble(Y[:50], exog=X[:50]).append(y[50:], x[50:]),
        lambda y, x: kf.fit_ensemble(Y[:50], exog=X[:50]).forecast(10, x[50:]),
        lambda y, x: kf.fit_transfer(y, x),
        lambda y, x: kf.seasonal_adjust(y + SEASONAL, 12, exog=x, log=False, outliers=False),
        lambda y, x: kf.prewhiten(y, x),
        lambda y, x: kf.fit_components(y, {"level": kf.level()}).smooth(),
        lambda y, x: kf.fit_varma(pd.concat([y.diff(), x], axis=1)),
        lambda y, x: kf.cross_validate(y, lambda y: kf.fit(y), 2, origins=3, refit=True),
        lambda y, x: kf.fit_many(pd.concat([y, x], axis=1), fitter=lambda y: kf.fit(y)),
        lambda y, x: kf.fit_many({"a": y, "b": x}, (0, 1, 0)),
    ],
)
def test_a_call_warns_once_however_often_it_reads_the_labels(call):
    _, said = outcome(call, pd.Series(Y, NAMES), pd.Series(X, NAMES))
    assert ["counts by position" in message for message in said] == [True]


@pytest.mark.parametrize("times", [1_600_000_000 + 3600 * STEPS, 1700 + STEPS])
def test_the_integer_times_of_a_panel_stay_certain_in_a_fitter(times):
    table = pd.DataFrame({"unique_id": "a", "ds": times, "y": SEASONAL})
    fit = kf.fit_many(table, fitter=lambda y: kf.auto_fit(y, "auto" if times[0] < 2000 else 1))["a"]
    assert_array_equal(fit.index, times)


def test_only_floats_that_rise_evenly_are_continued():
    with pytest.warns(kf.DataWarning, match=REMEDY):
        even = MODEL.forecast(pd.Series(Y, OTHER["decimal years"]), 2)
        uneven = MODEL.forecast(pd.Series(Y, OTHER["year.month"]), 2)
    assert_allclose(even.index, [1954, 1954 + 1 / 12])
    assert_array_equal(uneven.index, [N, N + 1])


# Integers that may be years or row numbers


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("step", [1, 3])
@pytest.mark.parametrize("name", [None, "row", "date"])
def test_years_or_row_numbers_warn_once_unless_both_give_the_same(name, step, seed):
    rows = rearranged(seed)
    y = pd.Series(Y[rows], pd.Index(1700 + step * rows, name=name))
    found, said = outcome(MODEL.loglike, y)
    as_years, _ = outcome(MODEL.loglike, y.rename_axis("year"))
    assert as_years == MODEL.loglike(np.where(np.isin(STEPS, rows), Y, np.nan))
    is_filtered_table = name is None and seed == 3
    assert found == (MODEL.loglike(Y[rows]) if is_filtered_table else as_years)
    assert ["years" in text and "row numbers" in text for text in said] == [True] * (seed > 0)


@pytest.mark.parametrize(
    "fitter",
    [
        kf.fit_ensemble,
        lambda y: kf.auto_fit(y, "auto"),
        lambda y: kf.cross_validate(y, kf.fit_ensemble, 1, origins=2, refit=True),
    ],
)
@pytest.mark.parametrize("rows", [1700 + STEPS, 1700 + 3 * STEPS, 17_001 + 10 * STEPS])
def test_they_warn_if_the_values_have_a_season_that_years_cannot(fitter, rows):
    with pytest.warns(kf.DataWarning, match="years.*season of 12.*row numbers") as caught:
        fitter(pd.Series(SEASONAL, rows))
    assert len(caught) == 1


def test_yearly_values_without_a_season_are_silent():
    years = pd.Series(Y, 1900 + STEPS)
    assert_array_equal(kf.fit_ensemble(years).forecast(2).mean, kf.fit_ensemble(Y).forecast(2).mean)
    assert kf.auto_fit(pd.Series(SEASONAL, years.index.rename("year")), "auto").index[0] == 1900


def test_they_warn_if_appended_rows_are_not_the_next():
    fit = kf.fit(pd.Series(Y[:50], 1700 + STEPS[:50]), (0, 1, 1))
    new = pd.Series(Y[50:], 1700 + STEPS[50:])
    assert fit.append(new).loglike == fit.append(Y[50:]).loglike
    for moved in new.set_axis(new.index + 5), new[::-1]:
        with pytest.warns(kf.DataWarning, match=EITHER):
            fit.append(moved)
    with pytest.raises(ValueError, match=f"must begin after.*{EITHER}"):
        fit.append(new.set_axis(new.index - 5))


def test_they_warn_if_exog_is_matched_otherwise_than_by_position():
    y, x = pd.Series(Y, 1700 + STEPS), pd.Series(X, 1700 + STEPS)
    fit = kf.fit(y, exog=x)
    assert fit.params == kf.fit(Y, exog=X).params
    with pytest.warns(kf.DataWarning, match=EITHER):
        assert kf.fit(y, exog=x[::-1]).params == fit.params
    with pytest.warns(kf.DataWarning, match=EITHER):
        assert kf.fit(Y, exog=x[::-1]).params == kf.fit(Y, exog=X[::-1]).params
    with pytest.raises(ValueError, match=f"lacks the date 1760.*{EITHER}"):
        fit.forecast(2, pd.Series([0.0, 1.0], [1765, 1766]))
    assert kf.fit(y.rename_axis("year"), exog=x.rename_axis("year")[::-1]).params == fit.params


def test_a_column_of_years_outranks_row_numbers_under_any_name():
    table = pd.DataFrame({"year": 1960 + STEPS, "y": Y}, pd.Index(1700 + STEPS, name="row"))
    assert kf.fit(table).index[0] == 1960


def test_one_integer_month_that_is_appended_is_no_row_number():
    fit = kf.fit(pd.Series(Y, MONTHS.strftime("%Y%m").astype(int)))
    assert len(fit.append(pd.Series([1.0], [202003])).index) == N + 3


# Spellings


@pytest.fixture
def german(tmp_path, monkeypatch):
    """Dates in German, from the system's own locale or from one that is built here."""
    if shutil.which("localedef"):
        build = ["localedef", "-i", "de_DE", "-f", "UTF-8", tmp_path / "de_DE.UTF-8"]
        if subprocess.run(build, capture_output=True).returncode == 0:
            monkeypatch.setenv("LOCPATH", str(tmp_path))
    before = locale.setlocale(locale.LC_TIME)
    try:
        locale.setlocale(locale.LC_TIME, "de_DE.UTF-8")
    except locale.Error:
        pytest.skip("there is no German locale")
    yield
    locale.setlocale(locale.LC_TIME, before)


def test_english_names_are_read_under_any_locale(german):
    months = pd.Series(Y, MONTHS.month_name() + MONTHS.strftime(" %Y"))
    assert list(MODEL.filter(months).index) == list(MONTHS)
    clocks = ["11:00 AM", "12:00 PM", "01:00 PM"]
    hours = pd.Series(Y[:3], [f"5 Oct 2021 {clock}" for clock in clocks])
    assert list(MODEL.filter(hours).index.hour) == [11, 12, 13]


def test_hours_and_minutes_without_a_colon():
    times = pd.date_range("2021-03-01", periods=N, freq="30min")
    assert list(MODEL.filter(pd.Series(Y, times.strftime("%Y%m%dT%H%M"))).index) == list(times)


def test_filtered_row_numbers_of_exog_count_by_position_against_yearly_dates():
    x, y = X[:40], Y[:40]
    dated = pd.Series(y, pd.date_range("1960", periods=40, freq="YS", unit="ns"))
    rows = 1700 + np.arange(40) * 3 // 2
    with pytest.warns(kf.DataWarning, match="or row numbers"):
        fit = kf.fit(dated, exog=pd.Series(x, rows))
    assert fit.params == kf.fit(y, exog=x).params
    with pytest.raises(ValueError, match="lacks the date 1960"):
        kf.fit(dated, exog=pd.Series(x, pd.Index(rows, name="year")))
