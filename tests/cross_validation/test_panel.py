"""A panel's back-test, against that of each series by itself."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import kfarma as kf
from tests.cases import needs_jit

pytestmark = needs_jit
MONTHS = pd.date_range("2015-01", periods=48, freq="MS", name="ds")
RNG = np.random.default_rng(0)
PRICE = pd.DataFrame(RNG.normal(size=(48, 3)), MONTHS, list("abc"))
WIDE = 2 * PRICE + RNG.normal(size=(48, 3)).cumsum(axis=0) * [1, 2, 5]
ROWS = {"a": MONTHS, "b": MONTHS[7:].delete(5), "c": MONTHS[:-4]}
SERIES = {name: WIDE.loc[rows, name] for name, rows in ROWS.items()}
LONG = pd.concat(
    pd.DataFrame({"unique_id": name, "ds": rows, "y": WIDE[name][rows], "x": PRICE[name][rows]})
    for name, rows in ROWS.items()
).reset_index(drop=True)
PLAIN = LONG.drop(columns="x")
FIELDS = "origins", "index", "actual", "forecasts", "lower", "upper", "scale", "mase", "coverage"


def walk(y, exog=None):
    return kf.fit(y, (0, 1, 1), exog=exog)


def assert_same(found, expected):
    for field in FIELDS:
        assert_array_equal(getattr(found, field), getattr(expected, field), field)


@pytest.mark.parametrize("origins", [4, [20, 25, 30], ["2017-06", "2017-09", "2018-02"]])
@pytest.mark.parametrize("refit", [True, 2, False])
def test_each_series_is_tested_as_by_itself(origins, refit):
    options = {"origins": origins, "refit": refit, "level": 0.8}
    shuffled = LONG.sample(frac=1, random_state=0)
    table = kf.cross_validate(shuffled, walk, 3, exog=["x"], **options)
    mapping = kf.cross_validate(SERIES, walk, 3, exog=dict(PRICE), **options)
    for i, (name, y) in enumerate(SERIES.items()):
        alone = kf.cross_validate(y, walk, 3, exog=PRICE[name], **options)
        assert_same(table[name], alone)
        assert_same(mapping[name], alone)
        assert_array_equal(mapping.errors[..., i], alone.errors)


@pytest.mark.parametrize(
    ("y", "columns"),
    [
        (PLAIN.set_index(["unique_id", "ds"]), {}),
        (PLAIN.set_index(["ds", "unique_id"]).rename_axis([None, None])["y"], {}),
        (PLAIN.set_index("unique_id"), {}),
        (pl.DataFrame({name: x.tolist() for name, x in PLAIN.items()}).lazy(), {}),
        (PLAIN.set_axis(list("kty"), axis=1), {"id_col": "k", "time_col": "t"}),
        (SERIES, {"executor": ThreadPoolExecutor(1)}),
    ],
)
def test_each_way_to_give_a_panel(y, columns):
    assert_same(kf.cross_validate(y, walk, 2, **columns), kf.cross_validate(PLAIN, walk, 2))


def test_one_series_with_a_multiindex_is_no_panel():
    one = PLAIN.set_index(["unique_id", "ds"]).loc[["a"]]
    by_parts = WIDE["a"].set_axis([MONTHS.year, MONTHS.month]).rename_axis(["year", "month"])
    for y in one, by_parts:
        assert kf.cross_validate(y, walk, 2).errors.shape == (5, 2)


@pytest.mark.filterwarnings("ignore::kfarma.IdentificationWarning")
def test_a_wide_table_is_a_panel_only_for_a_fitter_of_one_series():
    table = WIDE.assign(x=PRICE["a"])
    apart = kf.cross_validate(table, walk, 2, exog=["x"])
    assert_same(apart["b"], kf.cross_validate(WIDE["b"], walk, 2, exog=PRICE["a"]))
    assert_same(apart, kf.cross_validate(WIDE, walk, 2, exog={"b": PRICE["a"]}))
    assert kf.cross_validate(WIDE.to_numpy(), kf.fit, 2).names == (0, 1, 2)
    whole = kf.cross_validate(table, kf.fit_varma, 2, origins=[46], exog=["x"])
    fit = kf.fit_varma(WIDE[:46], exog=PRICE["a"])
    assert_allclose(whole.forecasts[0], fit.forecast(2, PRICE["a"]).mean)
    assert_array_equal(whole["c"].errors, whole.errors[..., 2])
    assert list(whole.to_frame().columns) == list(apart.to_frame().columns)


def test_absent_rows_may_be_zeros():
    found = kf.cross_validate(PLAIN, walk, 2, absent="zero")
    assert_same(found["c"], kf.cross_validate(SERIES["c"].reindex(MONTHS, fill_value=0), walk, 2))


def test_one_failure_costs_no_other():
    bad = {"short": SERIES["a"][:4], "flat": np.ones(30), "text": ["x"] * 30}
    with pytest.warns(kf.DataWarning, match="3 of 6 series failed.*'short'") as caught:
        found = pickle.loads(pickle.dumps(kf.cross_validate(bad | SERIES, walk, 2)))
    assert len(caught) == 1 and list(found.failures) == list(bad) and found.names == tuple("abc")
    assert_same(found, kf.cross_validate(SERIES, walk, 2))
    assert "3 series tested, 3 failed" in repr(found) and "a" in found and "flat" not in found
    with pytest.raises(KeyError, match=r"failed.*constant"):
        found["flat"]
    with pytest.raises(ValueError, match="3 of 3 series failed"):
        kf.cross_validate(bad, walk, 2)


def test_a_series_has_only_the_origins_within_it():
    dates = ["2017-06", "2018-02", "2018-10"]
    series = SERIES | {"late": WIDE["a"]["2017-07":]}
    with pytest.warns(kf.DataWarning, match="in 2 of 4 series.*1 of the 3 origins lie outside"):
        found = kf.cross_validate(series, walk, 2, origins=dates, period=1)
    assert_array_equal(found.origins.T, [[30, 38, 46], [23, 31, 39], [30, 38, 0], [0, 8, 16]])
    assert found.index[2, 2] is None and np.isnan(found.forecasts[0, :, 3]).all()
    alone = kf.cross_validate(series["late"], walk, 2, origins=dates[1:], period=1)
    assert_same(found["late"], alone)
    assert found["late"].index.equals(alone.index)


def test_a_column_of_a_wide_table_may_start_late():
    table = WIDE.assign(b=WIDE["b"][25:], c=np.nan)
    with pytest.warns(kf.DataWarning) as caught:
        found = kf.cross_validate(table, kf.fit, 2, origins=[25, 40], period=1)
    assert len(caught) == 2 and found["b"].origins == [40] and list(found.failures) == ["c"]
    with pytest.raises(ValueError, match=r"first 25 row.*all missing"):
        kf.cross_validate(table["b"], kf.fit, 2, origins=[25, 40])


def test_the_scores_by_series_by_horizon_and_overall():
    found = kf.cross_validate(PLAIN, walk, 3, origins=["2018-01", "2018-07"], level=0.5)
    rows = pd.DataFrame(
        (name, step + 1, abs(error) / own.scale[i], error**2, low <= y <= high)
        for name, own in ((name, found[name]) for name in "abc")
        for i in range(2)
        for step, (error, low, y, high) in enumerate(
            zip(own.errors[i], own.lower[i], own.actual[i], own.upper[i], strict=True)
        )
        if not np.isnan(error)
    ).set_axis(["series", "horizon", "mase", "rmse", "coverage"], axis=1)

    def scores(groups):
        means = groups[["mase", "rmse", "coverage"]].mean()
        return means.assign(rmse=np.sqrt(means.rmse), count=groups.size())

    for by in "series", "horizon":
        assert_allclose(found.to_frame(by=by), scores(rows.groupby(by)))
    assert_allclose(list(found.overall.values()), scores(rows.groupby(lambda _: 0)).iloc[0])
    assert found.overall["count"] == 16 and found.to_frame()["c"].equals(found["c"].to_frame())


def test_the_table_by_series_has_the_ids_of_the_panel():
    table = PLAIN.assign(shop=1, unique_id=pd.Categorical(PLAIN.unique_id, list("cba")))
    found = kf.cross_validate(table, walk, 1, id_col=["shop", "unique_id"])
    ids = found.to_frame(by="series").sort_index().index
    assert ids.names == ["shop", "unique_id"] and ids[0] == (1, "c")
    assert found.to_frame()[1]["c"].equals(found[1, "c"].to_frame())


@pytest.mark.parametrize(("size", "named"), [(1, []), (2, ["0", "1"]), (12, [])])
def test_the_plot_names_a_few_series_and_pools_all(size, named):
    found = kf.cross_validate({i: WIDE["a"][i:] for i in range(size)}, walk, 3, origins=[20, 30])
    panel, _, coverage = found.plot()
    texts = [text.get_text() for text in coverage.get_legend().get_texts()]
    assert texts[:-1] == named + [f"all {size} series"] * (size > 1)
    assert_allclose(panel.lines[-2].get_ydata(), found.to_frame(by="horizon").mase)
    plt.close(panel.figure)


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        ({}, {}, "empty"),
        (LONG, {"exog": PRICE}, "list of the table's column names"),
        (SERIES, {"exog": {"a": PRICE["a"]}}, "but not of 'b'"),
        (SERIES, {"exog": ["x"]}, "3 of 3 series failed"),
        (WIDE, {"exog": ["x"]}, "must name columns"),
        (WIDE, {"absent": "zero"}, "describe a long table"),
        (PLAIN, {"id_col": "shop"}, "lacks the column 'shop'"),
        (PLAIN, {"workers": 0}, "workers must be"),
    ],
)
def test_a_bad_call_is_refused(y, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        kf.cross_validate(y, walk, 2, **options)
