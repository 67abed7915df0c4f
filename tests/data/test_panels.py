"""Tables of many series: their columns, their shared grid, regressors and fallbacks."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose

import kfarma as kf
from tests.cases import noise

pytestmark = pytest.mark.filterwarnings("error")
MONTHS = pd.date_range("2015-01", periods=39, freq="MS")
ORDER = (0, 1, 1)
WHOLE = pd.DataFrame(
    {
        "unique_id": np.repeat(["a", "b"], 39),
        "ds": MONTHS.append(MONTHS),
        "y": noise(78).cumsum(),
        "price": noise(78, seed=1),
        "deal": np.resize(["none", "half", "none", "gift"], 78),
    }
)
PAST = WHOLE[WHOLE.ds < MONTHS[36]]
FUTURE = WHOLE[WHOLE.ds >= MONTHS[36]].drop(columns="y")
LONG = PAST[["unique_id", "ds", "y"]]
NAMES = {"unique_id": "shop", "ds": "month", "y": "sales"}
FORMS = {
    "YYYYMM": (LONG.assign(ds=LONG.ds.dt.year * 100 + LONG.ds.dt.month), {}),
    "day first": (LONG.assign(ds=LONG.ds.dt.strftime("%d/%m/%Y")), {}),
    "categorical": (LONG.astype({"ds": "category", "unique_id": "category"}), {}),
    "shuffled": (LONG.sample(frac=1, random_state=0), {}),
    "MultiIndex": (LONG.set_index(["unique_id", "ds"]), {}),
    "unnamed levels": (LONG.set_index(["ds", "unique_id"]).rename_axis([None, None]).y, {}),
    "named levels": (LONG.rename(columns=NAMES).set_index(["shop", "month"]), {}),
    "dates as index": (LONG.set_index("ds"), {}),
    "other names": (
        LONG.rename(columns=NAMES),
        {"id_col": "shop", "time_col": "month", "target_col": "sales"},
    ),
    "wide": (LONG.pivot(index="ds", columns="unique_id", values="y"), {}),
    "wide polars": (
        pl.DataFrame({"day": MONTHS[:36].date.tolist(), "a": LONG.y[:36], "b": LONG.y[36:]}),
        {},
    ),
}


@pytest.mark.parametrize(("table", "options"), FORMS.values(), ids=FORMS)
def test_every_layout_gives_the_clean_forecasts(table, options):
    expected = kf.fit_many(LONG, ORDER).forecast(3)
    found = kf.fit_many(table, ORDER, **options).forecast(3)
    found = found.sort_values(list(found.columns[:2]))
    assert found.to_numpy().tolist() == expected.to_numpy().tolist()


def test_several_columns_name_a_series():
    table = LONG.assign(region="north").set_index(["region", "unique_id", "ds"])
    fits = kf.fit_many(table, ORDER, id_col=["region", "unique_id"])
    assert list(fits) == [("north", "a"), ("north", "b")]
    assert list(fits.forecast(1).columns[:3]) == ["region", "unique_id", "ds"]


@pytest.mark.parametrize(
    "as_time", [lambda ds: ds, lambda ds: 12 * (ds.dt.year - 2015) + ds.dt.month]
)
def test_regressors_are_matched_by_series_and_time(as_time):
    past = PAST.assign(ds=as_time(PAST.ds)).sample(frac=1, random_state=0)
    future = FUTURE.assign(ds=as_time(FUTURE.ds))[::-1]
    fits = kf.fit_many(past, ORDER, exog=["price", "deal"])
    b = WHOLE[WHOLE.unique_id == "b"].set_index("ds")
    single = kf.fit(b.y[:36], ORDER, exog=b[["price", "deal"]])
    table = fits.forecast(3, exog=future)
    assert_allclose(
        table["mean"][table.unique_id == "b"], single.forecast(3, b[["price", "deal"]]).mean
    )
    with pytest.raises(ValueError, match="no rows for 1 series"):
        fits.forecast(3, exog=future[:3])
    with pytest.raises(ValueError, match="lacks the date"):
        fits.forecast(4, exog=future)
    with pytest.raises(ValueError, match="exog is needed"):
        fits.forecast(3)


def test_all_series_share_the_grid():
    thin = pd.DataFrame({"unique_id": "c", "ds": MONTHS[[31, 33, 35]], "y": [3.0, 5.0, 4.0]})
    table = kf.fit_many(pd.concat([LONG, thin]), (0, 0, 0)).forecast(3)
    assert list(table.ds) == 3 * list(MONTHS[36:])


def test_weekly_series_keep_their_own_weekdays():
    weeks = [pd.date_range("2020", periods=36, freq=f"W-{day}") for day in ("MON", "THU")]
    fits = kf.fit_many(LONG.assign(ds=weeks[0].append(weeks[1])), ORDER)
    assert [list(fit.index) for fit in fits.values()] == [list(dates) for dates in weeks]


def test_a_stray_date_costs_no_other_series():
    table = LONG.assign(ds=LONG.ds.mask(LONG.index == 5, pd.Timestamp("2015-06-19")))
    with pytest.warns(kf.DataWarning, match="share no grid|1 of 2 series failed"):
        assert list(kf.fit_many(table, ORDER)) == ["b"]


def test_absent_rows_are_zeros_from_the_first_sale_to_the_end_of_the_table():
    table = LONG.assign(y=LONG.y.mask(LONG.index == 9)).drop([0, 5, 34, 35])
    frame = kf.fit_many(table, ORDER, absent="zero")["a"].to_frame()
    assert frame.index.equals(MONTHS[1:36])
    assert_allclose(frame.y.iloc[[4, 8, 33, 34]], [0, np.nan, 0, 0])


def test_rare_sales_are_on_a_daily_grid():
    days = pd.Timestamp("2021") + pd.to_timedelta([0, 4, 13, 15, 22, 33, 39, 42, 55], "D")
    table = pd.DataFrame({"unique_id": "a", "ds": days, "y": 1.0})
    assert len(kf.fit_many(table, (0, 0, 0), absent="zero")["a"].index) == 56


def test_each_kind_of_warning_comes_once_with_its_count():
    with pytest.warns(kf.DataWarning) as caught:
        kf.fit_many(PAST)
    ignored, season = (str(warning.message) for warning in caught)
    assert ignored.startswith("2 column(s)") and season.startswith("in 2 of 2 series")


def test_a_fallback_keeps_every_series_in_the_report():
    columns = {"flat": 40.0, "a": LONG.y[:36].to_numpy(), "dead": 0.0, "empty": np.nan}
    with pytest.warns(kf.DataWarning, match="3 of 4 series failed") as caught:
        fits = kf.fit_many(pd.DataFrame(columns, MONTHS[:36]), ORDER)
    table = pickle.loads(pickle.dumps(fits)).forecast(1, fallback=True)
    assert len(caught) == 1 and list(table.unique_id) == list(columns)
    assert list(table.fallback) == [True, False, True, True] and (table.ds == MONTHS[36]).all()
    assert_allclose(table["mean"], [40, fits["a"].forecast(1).mean[0], 0, np.nan])
    assert "fallback" not in fits.forecast(1)


def test_a_fallback_for_series_that_can_hardly_be_read():
    series = {"one": [7.0], "infinite": [1.0, 3.0, np.inf], "text": ["a"], "none": []}
    with pytest.warns(kf.DataWarning, match="4 of 4"):
        table = kf.fit_many(series, ORDER).forecast(1, fallback=True)
    assert_allclose(table["mean"], [7, 3, np.nan, np.nan])
    assert_allclose(table.stderr, [np.inf, 8**0.5, np.inf, np.inf])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (LONG.rename(columns=NAMES), "id_col"),
        (LONG.assign(ds=[100 * (2000 + i // 4) + i % 4 + 1 for i in range(72)]), "to_datetime"),
    ],
)
def test_tables_that_cannot_be_read_name_the_remedy(table, message):
    with pytest.raises(ValueError, match=message):
        kf.fit_many(table, ORDER)


@pytest.mark.parametrize(
    "options",
    [
        {"time_col": ["year", "month"]},
        {"target_col": ["y"]},
        {"id_col": []},
        {"id_col": [["unique_id"]]},
        {"exog": [["price"]]},
        {"exog": pl.DataFrame({"price": [1.0]}).lazy()},
    ],
    ids=lambda options: next(iter(options)),
)
def test_what_is_no_name_of_a_column_is_refused_by_its_argument(options):
    with pytest.raises(TypeError, match=f"^{next(iter(options))} must be"):
        kf.fit_many(PAST, ORDER, **options)


def in_polars(table):
    return pl.DataFrame({name: column.tolist() for name, column in table.items()})


def test_lazy_frames_are_collected():
    options = {"order": ORDER, "exog": ["price", "deal"]}
    expected = kf.fit_many(PAST, **options).forecast(3, exog=FUTURE)
    fits = kf.fit_many(in_polars(PAST).lazy(), **options)
    assert_allclose(fits.forecast(3, exog=in_polars(FUTURE).lazy())["mean"], expected["mean"])
    wide = pl.DataFrame({"a": LONG.y[:36].to_numpy()}).lazy()
    assert kf.fit_many(wide, ORDER)["a"].params == kf.fit(LONG.y[:36].to_numpy(), ORDER).params


RANKED = LONG.astype({"unique_id": pd.CategoricalDtype(["b", "unused", "a"], ordered=True)})
CATEGORICAL = {
    "pandas": (RANKED, ["b", "unused", "a"]),
    "level": (RANKED.set_index(["unique_id", "ds"]), ["b", "unused", "a"]),
    "wide": (RANKED.pivot(index="ds", columns="unique_id", values="y"), ["b", "unused", "a"]),
    "Enum": (in_polars(LONG).cast({"unique_id": pl.Enum(["b", "a"])}), ["b", "a"]),
    "Categorical": (in_polars(LONG).cast({"unique_id": pl.Categorical}), ["a", "b"]),
}


@pytest.mark.parametrize(("table", "categories"), CATEGORICAL.values(), ids=CATEGORICAL)
def test_categorical_ids_keep_their_categories(table, categories, tmp_path):
    fits = kf.fit_many(table, ORDER)
    fits.save(tmp_path / "fits")
    for each in (fits, kf.load(tmp_path / "fits"), pickle.loads(pickle.dumps(fits))):
        ids = each.forecast(1, fallback=True).unique_id
        assert list(ids) == list(fits) and list(ids.cat.categories) == categories
        assert ids.dtype == fits.forecast(1).unique_id.dtype


def test_only_the_categorical_one_of_several_ids_comes_back_so(tmp_path):
    kf.fit_many(RANKED.assign(shop=7), ORDER, id_col=["shop", "unique_id"]).save(tmp_path / "fits")
    table = kf.load(tmp_path / "fits").forecast(1)
    assert table.unique_id.dtype == RANKED.unique_id.dtype and table.shop.dtype.kind == "i"
