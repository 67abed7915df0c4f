"""Every kind of container and date index gives the result of the plain array."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import kfarma as kf
from tests.cases import noise

pytestmark = pytest.mark.filterwarnings("ignore:the rows of y were reordered")
WHOLE = np.round(8 * noise(40)).cumsum()
GAPPY = np.where(np.isin(np.arange(40), [3, 20]), np.nan, WHOLE)
NONES = [None if np.isnan(x) else int(x) for x in GAPPY]
MODEL = kf.ARIMA([0.5], [0.2], sigma2=60.0)
CALLS = {
    "loglike": MODEL.loglike,
    "filter": lambda y: MODEL.filter(y).innovations,
    "smooth": lambda y: MODEL.smooth(y).interpolated,
    "forecast": lambda y: MODEL.forecast(y, 2).mean,
    "StateSpace": lambda y: MODEL.state_space().smooth(y).interpolated,
    "Components": lambda y: kf.Components({"a": MODEL}, 1.0).extract(y)["a"].mean,
    "VARMA": kf.VARMA([0.5], [], 60.0).loglike,
    "fit": lambda y: kf.fit(y, (1, 0, 0)).loglike,
    "fit_components": lambda y: kf.fit_components(y, {"a": kf.level()}).loglike,
    "prewhiten": lambda y: kf.prewhiten(y, noise(40, seed=1), MODEL).weights,
}


def read_only(y):
    return np.frombuffer(y.tobytes())


CONTAINERS = {
    "list": (WHOLE, WHOLE.tolist()),
    "integers": (WHOLE, WHOLE.astype(np.int16)),
    "float32": (GAPPY, GAPPY.astype(np.float32)),
    "big-endian": (WHOLE, WHOLE.astype(">f8")),
    "strided": (WHOLE, np.repeat(WHOLE[::-1], 2)[::-2]),
    "read-only": (WHOLE, read_only(WHOLE)),
    "unaligned": (WHOLE, np.frombuffer(bytearray(b"0" + WHOLE.tobytes()), offset=1)),
    "masked": (GAPPY, np.ma.array(np.nan_to_num(GAPPY, nan=np.inf), mask=np.isnan(GAPPY))),
    "None": (GAPPY, NONES),
    "column": (GAPPY, GAPPY[:, None]),
    "pandas": (GAPPY, pd.Series(GAPPY)),
    "nullable": (GAPPY, pd.Series(NONES, dtype="Int64")),
    "frame": (GAPPY, pd.DataFrame({"y": pd.array(NONES, dtype="Float64")})),
    "polars": (GAPPY, pl.Series(NONES)),
    "polars frame": (GAPPY, pl.DataFrame({"y": NONES})),
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_containers(call):
    for name, (plain, container) in CONTAINERS.items():
        own = plain.copy()
        assert_array_equal(call(container), call(own), name)
        assert_array_equal(own, plain)
        assert own.flags.writeable


def test_results_do_not_share_the_callers_arrays():
    y = WHOLE.copy()
    x = noise(40)
    ar = np.array([0.5])
    fit = kf.fit(y, (1, 0, 0), exog=x)
    model = kf.ARIMA(ar)
    smoothed = MODEL.smooth(y)
    y[:] = 0
    x[:] = 0
    ar[:] = 0
    assert_allclose(fit.residuals, kf.fit(WHOLE, (1, 0, 0), exog=noise(40)).residuals)
    assert_allclose(smoothed.disturbances, MODEL.smooth(WHOLE).disturbances)
    assert model.ar[0] == 0.5


def grid(freq, **more):
    return pd.date_range("2021-02-25", periods=43, freq=freq, **more)


GRIDS = {
    **{
        freq: grid(freq)
        for freq in (
            "D",
            "B",
            "3D",
            "W-WED",
            "2W",
            "MS",
            "ME",
            "BME",
            "BMS",
            "QS",
            "QE",
            "YS",
            "YE",
            "h",
            "15min",
        )
    },
    "mid-month": grid("MS") + pd.Timedelta(days=14, hours=9),
    "days across daylight saving": grid("D", tz="Europe/London"),
    "hours across daylight saving": pd.date_range(
        "2021-03-27", periods=43, freq="h", tz="Europe/London"
    ),
    "seconds as the unit": grid("MS", unit="s"),
    "periods": pd.period_range("2021-02", periods=43, freq="M"),
}


@pytest.mark.parametrize("dates", GRIDS.values(), ids=GRIDS)
def test_dates_without_a_frequency_shuffled_and_with_rows_skipped(dates):
    order = np.random.default_rng(0).permutation(np.flatnonzero(~np.isnan(GAPPY)))
    y = pd.Series(WHOLE[order], type(dates)(list(dates[order])))
    run = MODEL.filter(y)
    forecast = MODEL.forecast(y, 3)
    assert run.loglike == MODEL.filter(GAPPY).loglike
    assert list(run.index) == list(dates[:40]) and list(forecast.to_frame().index) == list(
        dates[40:]
    )


@given(
    st.sampled_from(["D", "B", "W", "MS", "ME", "QS", "h"]),
    st.sets(st.integers(1, 38), max_size=12),
)
def test_any_skipped_dates_are_gaps(freq, skipped):
    y = pd.Series(WHOLE, grid(freq)[:40])
    index = MODEL.filter(y.drop(y.index[list(skipped)])).index
    assert index.equals(y.index)


def test_other_labels():
    assert MODEL.forecast(pd.Series(WHOLE, range(1900, 2100, 5)), 2).index.tolist() == [2100, 2105]
    assert MODEL.forecast(pd.Series(WHOLE, grid("D")[:40].date), 1).index[0] == grid("D")[40]
    with pytest.warns(kf.DataWarning, match="counts by position"):
        named = MODEL.forecast(pd.Series(WHOLE, [f"row {i}" for i in range(40)]), 1)
    assert named.index.tolist() == [40]
    assert MODEL.forecast(pd.Series(WHOLE, grid("bh")[:40].tolist()), 3).index.equals(
        grid("bh")[40:]
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d.insert(9, d[8]).delete(10), "repeats the date 2021-11-01"),
        (lambda d: d.delete(9).insert(9, d[9] + pd.Timedelta(days=11)), "2021-12-12.*regular"),
        (lambda d: d.delete(9).insert(9, pd.NaT), "missing date in row 9"),
        (
            lambda d: (
                d[0] + pd.to_timedelta(np.random.default_rng(0).integers(1, 9, 40).cumsum(), "D")
            ),
            "no regular grid; resample",
        ),
    ],
)
def test_bad_dates_name_the_first_offender(change, message):
    with pytest.raises(ValueError, match=message):
        MODEL.loglike(pd.Series(WHOLE, change(grid("MS")[:40])))


def test_exog_is_matched_by_date_and_by_name():
    exog = pd.DataFrame(noise((43, 2)), grid("MS"), ["a", "b"])
    y = pd.Series(GAPPY, exog.index[:40]).dropna()
    plain = kf.fit(GAPPY, (1, 1, 0), exog=exog.to_numpy()[:40])
    dated = kf.fit(y, (1, 1, 0), exog=exog[::-1].drop(exog.index[3]))
    assert_allclose(list(dated.params.values()), list(plain.params.values()))
    assert_allclose(
        kf.fit(y[::-1], (1, 1, 0), exog=exog.loc[y.index[::-1]].to_numpy()).loglike, plain.loglike
    )
    expected = plain.forecast(3, exog.to_numpy()[40:]).mean
    for future in (
        exog[["b", "a"]],
        exog[40:].to_numpy(),
        {"b": exog.b[40:].tolist(), "a": exog.a},
    ):
        assert_allclose(dated.forecast(3, future).mean, expected)
    with pytest.raises(ValueError, match="exog lacks the date 2021-08-01"):
        kf.fit(y, exog=exog.drop(exog.index[5]))
    with pytest.raises(ValueError, match="exog lacks the date 2024-10-01"):
        dated.forecast(4, exog)
    with pytest.raises(ValueError, match=r"must have the columns \('a', 'b'\)"):
        dated.forecast(3, exog.rename(columns={"b": "c"}))


def test_append_follows_the_dates():
    y = pd.Series(WHOLE, grid("B")[:40])
    first = kf.fit(y[:30], (1, 1, 0))
    longer = first.append(y[[y.index[31]]]).append(WHOLE[32:])
    assert longer.index.equals(y.index) and longer.forecast(1).index[0] == grid("B")[40]
    assert_allclose(longer.residuals, first.model.filter(y.drop(y.index[30])).innovations)
    with pytest.raises(ValueError, match="must begin after"):
        first.append(y[29:])


def test_unusual_grids_text_dates_and_zones():
    elapsed = pd.date_range("2021-03-01", periods=43, tz="UTC").tz_convert("US/Eastern")
    for dates in (elapsed, grid("SMS"), grid("SME"), grid(pd.offsets.LastWeekOfMonth(weekday=4))):
        assert list(MODEL.forecast(pd.Series(WHOLE, list(dates[:40])), 3).index) == list(dates[40:])
    text = pd.Series(GAPPY, grid("MS")[:40].strftime("%Y-%m")).dropna()[::-1]
    assert MODEL.loglike(text) == MODEL.loglike(GAPPY)
    berlin = grid("D", tz="Europe/Berlin")
    frame = pl.DataFrame({"ds": berlin[:40].tz_convert(None).to_numpy(), "y": WHOLE})
    frame = frame.with_columns(
        pl.col("ds").dt.replace_time_zone("UTC").dt.convert_time_zone("Europe/Berlin")
    )
    assert kf.fit_many(frame, (1, 0, 0)).forecast(1).ds[0] == berlin[40]


def test_one_row_of_exog_and_dates_of_another_kind():
    exog = pd.DataFrame(noise((41, 2)), grid("MS")[:41], ["a", "b"])
    fit = kf.fit(pd.Series(WHOLE, exog.index[:40]), exog=exog)
    assert fit.forecast(1, exog.iloc[40][::-1]).mean == fit.forecast(1, exog).mean
    with pytest.raises(TypeError, match="exog has dates of type period"):
        fit.forecast(1, exog.to_period())


@pytest.mark.filterwarnings("error::UserWarning", "ignore::DeprecationWarning")
def test_a_forecast_shows_on_axes_that_pandas_made(figures):
    y = pd.Series(WHOLE, grid("MS")[:40])
    ax = MODEL.forecast(y, 12).plot(y.plot())
    assert ax.get_xlim()[1] >= ax.lines[-1].get_xydata()[-1, 0] > ax.lines[0].get_xydata()[-1, 0]
