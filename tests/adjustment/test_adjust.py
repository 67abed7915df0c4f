"""`seasonal_adjust` on series whose parts are known."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
import scipy
from numpy.testing import assert_allclose, assert_array_equal

import kfarma as kf
from tests.cases import needs_jit

pytestmark = [needs_jit, pytest.mark.filterwarnings("error::UserWarning")]
PASSENGERS = kf.datasets.load("air_passengers").to_pandas()
MONTHS = pd.period_range("2005-01", periods=180, freq="M")
TIME = np.arange(180)
SEASON = 4 * np.sin(2 * np.pi * TIME / 12) + 2 * np.cos(np.pi * TIME / 3)
AIRLINE = {"order": (0, 1, 1), "seasonal_order": (0, 1, 1, 12)}


def sales(seed=0):
    shocks = np.random.default_rng(seed).standard_normal((2, 180))
    return pd.Series(0.3 * shocks[0].cumsum() + SEASON + 0.5 * shocks[1], MONTHS)


def check_parts(result, y):
    table = result.to_frame()[~np.isnan(np.asarray(y))]
    combine = np.prod if result.log else np.sum
    parts = table[["trend", "irregular", "seasonal", "calendar"]].to_numpy()
    size = 1e-9 * np.nanmax(abs(y))
    assert_allclose(combine(parts, axis=1), table.observed, rtol=1e-9, atol=size)
    assert_allclose(combine(parts[:, :2], axis=1), table.adjusted, rtol=1e-9, atol=size)


def test_the_airline_data_get_the_choices_of_x13():
    result = kf.seasonal_adjust(PASSENGERS)
    check_parts(result, PASSENGERS)
    assert result.log and (result.fit.order, result.fit.seasonal_order) == tuple(AIRLINE.values())
    assert [(x.kind, x.label) for x in result.outliers] == [("AO", PASSENGERS.index[28])]
    assert result.fit.params["weekday"] == pytest.approx(-0.00295, abs=1e-4)
    assert result.to_frame().index.equals(PASSENGERS.index)


def test_planted_outliers_are_found_and_go_to_their_parts():
    step, passing = 5.0 * (TIME >= 70), -6 * 0.7 ** abs(TIME - 120) * (TIME >= 120)
    spike = 6.0 * (TIME == 30)
    y = sales() + step + passing + spike
    y.iloc[[0, 5, 90, 91, 179]] = np.nan
    result, plain = kf.seasonal_adjust(y), kf.seasonal_adjust(y - step - passing - spike)
    check_parts(result, y)
    assert [(x.kind, x.position) for x in result.outliers] == [("AO", 30), ("LS", 70), ("TC", 120)]
    assert_allclose([x.size for x in result.outliers], [6, 5, -6], atol=1.5)
    assert_allclose(result.trend.mean - plain.trend.mean, step, atol=1)
    assert_allclose(result.irregular.mean - plain.irregular.mean, passing + spike, atol=1.5)
    assert_allclose(result.seasonal.mean, SEASON, atol=0.5)
    again = kf.seasonal_adjust(y, outliers=result.outliers)
    assert_allclose(again.adjusted.mean, result.adjusted.mean, atol=1e-4)


def test_planted_calendar_effects_are_found_and_removed():
    days = [pd.date_range(x.start_time, x.end_time) for x in MONTHS]
    saturdays = np.array([(x.day_of_week == 5).sum() - x.size / 7 for x in days])
    easters = pd.date_range("2005", "2020", freq=pd.offsets.Easter()) - pd.Timedelta(days=1)
    effect = 1.5 * saturdays + 4.0 * MONTHS.isin(easters.to_period("M"))
    result = kf.seasonal_adjust(sales() + effect)
    assert {"trading_day[Sat]", "leap_year", "easter[1]"} < set(result.fit.params)
    assert np.std(result.adjusted.mean - (sales() - SEASON)) < 0.3
    assert not kf.seasonal_adjust(sales()).calendar.mean.any()
    assert not kf.seasonal_adjust(sales() + effect, calendar=False).calendar.mean.any()


def test_regressors_stay_in_the_adjusted_series_unless_the_calendar_names_them():
    price = 100 + np.random.default_rng(1).standard_normal(180)
    y, effect = sales() + 3 * price - 300, 3 * (price - price.mean())
    kept = kf.seasonal_adjust(y, exog={"price": price})
    removed = kf.seasonal_adjust(y, exog={"price": price}, calendar=["auto", "price"])
    check_parts(kept, y)
    check_parts(removed, y)
    assert_allclose(kept.adjusted.mean - removed.adjusted.mean, effect, atol=0.4)
    assert_allclose(kept.trend.mean, removed.trend.mean, atol=1e-9)


def test_the_errors_with_regressors_are_those_of_a_dense_gaussian():
    y = np.log(PASSENGERS) + 0.3 * (TIME[:144] >= 25)
    y.iloc[[3, 40]] = np.nan
    result = kf.seasonal_adjust(
        y, **AIRLINE, outliers=[("LS", "1951-02")], calendar=["weekday"], log=False
    )
    parts = result.decomposition

    def precision(name, differences):
        part = parts.components[name]
        average = scipy.linalg.convolution_matrix([1.0, *part.ma], len(differences))
        return differences.T @ np.linalg.solve(part.sigma2 * average.T @ average, differences)

    eye, observed = np.eye(144), y.notna().to_numpy()
    weekday, step = result.calendar.mean / result.fit.params["weekday"], 1.0 * (TIME[:144] >= 25)
    Z = np.column_stack([eye, eye, weekday, step])[observed]
    prior = scipy.linalg.block_diag(
        precision("trend", np.diff(eye, 2, axis=0)),
        precision("seasonal", scipy.linalg.convolution_matrix(np.ones(12), 144, "valid")),
        np.zeros((2, 2)),
    )
    cov = np.linalg.inv(prior + Z.T @ Z / parts.noise_var)
    mean = cov @ Z.T @ y[observed] / parts.noise_var
    trend = np.column_stack([eye, 0 * eye, 0 * step, step])
    removed = np.column_stack([0 * eye, eye, weekday, 0 * step])[observed]
    assert_allclose(result.trend.mean, trend @ mean, atol=1e-7)
    assert_allclose(result.trend.stderr**2, np.diag(trend @ cov @ trend.T), rtol=1e-6)
    variances = np.diag(removed @ cov @ removed.T)
    assert_allclose(result.adjusted.stderr[observed] ** 2, variances, rtol=1e-6)


def test_the_revision_is_that_of_simulated_series():
    result = kf.seasonal_adjust(PASSENGERS, outliers=False, calendar=False)
    changes = []
    for seed in range(400):
        y = result.fit.model.simulate(156, seed)
        first, later = (result.decomposition.extract(x)["seasonal"].mean[143] for x in (y[:144], y))
        changes.append(later - first)
    stated = float(result.summary().split("% within a year")[0].split()[-1]) / 100
    assert stated == pytest.approx(np.std(changes), rel=0.1)


def test_a_season_that_the_model_leaves_is_reported():
    assert "season left  none" in kf.seasonal_adjust(sales()).summary()
    with pytest.warns(kf.DataWarning):
        result = kf.seasonal_adjust(sales(), order=(0, 1, 1), seasonal_order=(0, 0, 0, 12))
    assert "season left  YES" in result.summary()


def test_weekly_data_are_adjusted():
    weeks = pd.date_range("2015-01-04", periods=320, freq="W")
    season = 5 * np.sin(2 * np.pi * weeks.day_of_year.to_numpy() / 365.25)
    y = pd.Series(kf.ARIMA(ma=[-0.7], d=1).simulate(320, 0) + season, weeks)
    result = kf.seasonal_adjust(y)
    check_parts(result, y)
    assert result.period == 52 and np.std(result.seasonal.mean - season) < 0.6


@pytest.mark.parametrize("model", [kf.ARIMA(), kf.ARIMA(d=1), kf.ARIMA([0.7]), kf.ARIMA(d=2)])
def test_a_series_without_a_season_comes_back_with_a_warning(model):
    unadjusted = 0
    for seed in range(20):
        y = pd.Series(model.simulate(180, seed), MONTHS)
        with warnings.catch_warnings(record=True) as given:
            warnings.simplefilter("always")
            result = kf.seasonal_adjust(y)
        check_parts(result, y)
        is_same = np.array_equal(result.adjusted.mean, y)
        assert [x.category for x in given] == [kf.DataWarning] * is_same
        unadjusted += is_same
    assert unadjusted >= 19


def test_a_series_without_noise_is_split_exactly():
    y = 20 + 0.1 * TIME + SEASON
    assert_allclose(kf.seasonal_adjust(y, 12).seasonal.mean, SEASON, atol=1e-8)
    spoilt = kf.seasonal_adjust(y + 9.0 * (TIME == 50), 12, log=False)
    assert [(x.kind, x.position) for x in spoilt.outliers] == [("AO", 50)]
    assert_allclose(spoilt.seasonal.mean, SEASON, atol=1e-8)
    for flat in (np.zeros(48), np.full(48, 3.0), np.arange(48.0)):
        with pytest.warns(kf.DataWarning, match="no season"):
            assert_array_equal(kf.seasonal_adjust(flat, 12).adjusted.mean, flat)


@pytest.mark.parametrize("unit", [1e-9, 1e12])
@pytest.mark.parametrize("y", [PASSENGERS, sales()])
def test_units_do_not_matter(y, unit):
    expected = kf.seasonal_adjust(y).adjusted
    found = kf.seasonal_adjust(y * unit).adjusted
    assert_allclose(
        [found.mean / unit, found.stderr / unit], [expected.mean, expected.stderr], 1e-4
    )


def test_a_model_that_cannot_be_split_gives_way_to_a_near_one():
    y = kf.ARIMA(ma=[-0.4], d=1, seasonal_ma=[0.6], seasonal_d=1, period=12).simulate(180, 0)
    with pytest.warns(kf.IdentificationWarning, match="no admissible"):
        result = kf.seasonal_adjust(y, **AIRLINE)
    check_parts(result, y)
    assert result.fit.seasonal_order == (0, 1, 0, 12)
    assert "in place of ARIMA(0,1,1)(0,1,1)[12]" in result.summary()


def test_a_clearly_better_order_is_chosen():
    model = kf.ARIMA([0.3], seasonal_ma=[-0.6], seasonal_d=1, period=12)
    assert kf.seasonal_adjust(model.simulate(360, 0) + np.tile(SEASON, 2), 12).fit.order[1] == 0


def test_a_saved_result_is_the_same(tmp_path):
    result = kf.seasonal_adjust(PASSENGERS.drop(PASSENGERS.index[50]))
    result.save(tmp_path / "result.json")
    loaded = kf.load(tmp_path / "result.json")
    pd.testing.assert_frame_equal(loaded.to_frame(), result.to_frame(), check_exact=True)
    assert loaded.summary() == result.summary()


def test_the_plot_marks_each_outlier_on_the_series_and_on_its_part():
    panels = kf.seasonal_adjust(PASSENGERS, outliers=[("LS", 40), ("TC", 90)]).plot()
    marks = [
        [x.get_marker() for x in ax.lines if x.get_marker() in "so^" and x.get_marker()]
        for ax in panels
    ]
    assert marks == [["s", "^"], ["s"], [], [], ["^"]]


@pytest.mark.parametrize(
    ("y", "options", "cause"),
    [
        (PASSENGERS[:35], {}, "three years"),
        (PASSENGERS.where(PASSENGERS.index.month != 8), {}, "never observed at step 8"),
        (sales(), {"log": True}, "positive"),
        (sales(), {"log": "yes"}, "log must be"),
        (sales(), {"period": 4, **AIRLINE}, "give one"),
        (sales(), {"calendar": ["christmas"]}, "must be one of"),
        (sales().values, {"period": 12, "calendar": ["weekday"]}, "dates"),
        (sales(), {"outliers": 0.05}, "threshold"),
        (sales(), {"outliers": [("XX", 3)]}, "kind"),
        (sales(), {"outliers": [("AO", 180)]}, "position"),
        (sales(), {"outliers": [("AO", "1990-01")]}, "not one date"),
        (PASSENGERS, {"outliers": [("AO", "1955.4")]}, "not one date"),
        (sales(), {"outliers": [("LS", 0)]}, r"LS\[0\]"),
    ],
)
def test_bad_input_is_named(y, options, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        kf.seasonal_adjust(y, **options)


def test_a_collapse_does_not_turn_logs_into_levels():
    level = 100 * np.exp(np.random.default_rng(1).normal(0.003, 0.01, 180).cumsum())
    level[122:132] *= [0.5, 0.05, 0.1, 0.25, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9]
    factors = np.exp(SEASON / 16) / np.exp(SEASON / 16).mean()
    assert_allclose(kf.seasonal_adjust(level * factors, 12).adjusted.mean, level, rtol=0.02)
    with pytest.warns(kf.DataWarning, match="never negative"):
        kf.seasonal_adjust(level * np.exp(SEASON / 4), 12, log=False, outliers=False)


def test_a_strong_season_keeps_the_totals():
    y = np.exp(SEASON / 3 + 0.02 * sales().to_numpy())
    assert kf.seasonal_adjust(y, 12).adjusted.mean.sum() == pytest.approx(y.sum(), rel=0.01)


def test_known_outliers_go_by_date_and_may_join_the_search():
    (found,) = kf.seasonal_adjust(PASSENGERS).outliers
    assert kf.seasonal_adjust(PASSENGERS[12:], outliers=[found]).outliers[0].label == found.label
    both = kf.seasonal_adjust(PASSENGERS, outliers=["auto", ("LS", 100)]).outliers
    assert [x.position for x in both] == [28, 100]


@pytest.mark.parametrize("freq", ["QS", "QE"])
@pytest.mark.parametrize("date", ["1955Q2", pd.Period("1955Q2")])
def test_a_quarter_is_that_of_the_calendar(freq, date):
    y = pd.Series(sales().to_numpy()[::3], pd.date_range("1950", periods=60, freq=freq))
    assert kf.seasonal_adjust(y, outliers=[("LS", date)]).outliers[0].position == 21


def test_a_named_effect_is_removed_even_without_a_season():
    x, shocks = np.random.default_rng(1).standard_normal((2, 180))
    y = pd.Series(shocks.cumsum() + 5 * x, MONTHS)
    with pytest.warns(kf.DataWarning, match="no season"):
        result = kf.seasonal_adjust(y, exog={"weekday": x}, calendar=["auto", "weekday"])
    assert_allclose(result.calendar.mean, 5 * (x - x.mean()), atol=0.5)


def test_the_choices_are_made_again_for_a_model_that_replaces_another():
    with pytest.warns(kf.IdentificationWarning):
        result = kf.seasonal_adjust(PASSENGERS, order=(0, 2, 0))
    assert result.log and [x.position for x in result.outliers] == [28]


def passed_back(result, y, **options):
    listed = re.search(r"^calendar +(.*) \(", result.summary(), re.M)[1]
    return kf.seasonal_adjust(
        y,
        log=result.log,
        order=result.fit.order,
        seasonal_order=result.fit.seasonal_order,
        outliers=result.outliers,
        calendar=[] if listed == "none" else listed.split(", "),
        **options,
    )


@pytest.mark.parametrize(
    ("errors", "season"), [(kf.ARIMA([0.3]), SEASON), (kf.ARIMA(d=1), 0)], ids=["season", "none"]
)
def test_the_choices_passed_back_keep_the_drift(errors, season):
    warnings.filterwarnings("ignore", ".*no season")
    shop = np.random.default_rng(3).choice(["open", "shut", "sale"], 180)
    y = pd.Series(0.5 * TIME + season + errors.simulate(180, 1) + 3 * (shop == "sale"), MONTHS)
    first = kf.seasonal_adjust(y, exog={"shop": shop}, calendar=["auto", "shop"])
    again = passed_back(first, y, exog={"shop": shop})
    assert again.fit.params["drift"] == pytest.approx(0.5, abs=0.15)
    assert_allclose(again.to_frame(), first.to_frame(), atol=1e-5)


def test_a_column_of_times_stands_in_for_the_drift():
    y = 0.5 * TIME + SEASON + kf.ARIMA([0.3]).simulate(180, 1)
    model = {"order": (1, 0, 0), "seasonal_order": (0, 1, 1, 12), "log": False}
    own, plain = kf.seasonal_adjust(y, **model, exog={"t": TIME}), kf.seasonal_adjust(y, **model)
    assert own.fit.params["t"] == pytest.approx(plain.fit.params["drift"], abs=1e-6)
    assert_allclose(own.adjusted.mean, plain.adjusted.mean, atol=1e-4)


@pytest.mark.parametrize("own_season", [0, 1])
def test_a_season_that_a_regressor_holds_is_named(own_season):
    warmth = 9 * np.cos(np.pi * TIME / 6) + np.random.default_rng(5).standard_normal(180)
    strike = 1.0 * (TIME == 77)
    y = sales() + (own_season - 1) * SEASON - 2 * warmth - 900 * strike
    exog = {"strike": strike, "warmth": warmth}
    with pytest.warns(kf.DataWarning, match="keeps the effect of 'warmth' of exog"):
        kept = kf.seasonal_adjust(y, exog=exog)
    assert "season left  YES, in the effect of warmth:" in kept.summary()
    removed = kf.seasonal_adjust(y, exog=exog, calendar=["auto", "warmth"])
    assert "season left  none" in removed.summary()
    assert np.std(removed.adjusted.mean + 900 * strike - (sales() - SEASON)) < 0.5


@pytest.mark.parametrize(("period", "years", "every"), [(12, 8, 12), (4, 10, 4), (12, 5, 6)])
def test_outliers_that_recur_are_warned_of(period, years, every):
    time = np.arange(period * years)
    y = 30 + np.random.default_rng(0).uniform(0.5, 1, time.size).cumsum()[(time + 1) // every]
    with pytest.warns(UserWarning) as given:
        result = kf.seasonal_adjust(y, period)
    assert any("cannot be told from the season" in str(x.message) for x in given)
    assert "season left  none" not in result.summary()


def test_equal_steps_that_leave_no_noise_are_warned_of():
    y = np.repeat(np.cumsum([30, 0.5, 0.5, 0.5, 1, 0.5, 0.5, 0.5]), 12)
    with pytest.warns(kf.DataWarning, match="standard errors are far too small"):
        kf.seasonal_adjust(y, 12)
    assert kf.seasonal_adjust(y, 12, outliers=False).adjusted.stderr.min() > 1e-3


def test_a_few_giant_steps_at_one_time_of_year_are_warned_of():
    rises = np.where(np.isin(np.arange(15), [2, 5, 9, 12]), 0.5, 0.25)
    y = 30 + np.repeat(rises.cumsum(), 12) + 0.002 * np.random.default_rng(0).standard_normal(180)
    with pytest.warns(kf.DataWarning, match="outliers recur at step 1 "):
        found = kf.seasonal_adjust(y, 12, log=False)
    assert [x.position for x in found.outliers] == [24, 60, 108, 144]


def test_breaks_that_are_rare_or_known_are_not_warned_of():
    two_januaries = sales() + 200 * (TIME >= 24) + 200 * (TIME >= 120)
    assert len(kf.seasonal_adjust(two_januaries, 12).outliers) == 2
    kf.seasonal_adjust(sales(), 12, outliers=[("LS", start) for start in range(12, 120, 12)])


def test_a_regressor_that_is_named_mean_does_not_displace_it():
    noise = np.random.default_rng(0).standard_normal((2, 180))
    model = {"order": (0, 0, 0), "seasonal_order": (1, 0, 0, 12)}
    with pytest.raises(ValueError, match="rename it"):
        kf.seasonal_adjust(100 + SEASON + noise[0], **model, exog={"mean": noise[1]})


@pytest.mark.parametrize("column", [np.full(180, 0.1), 2000 + TIME / 12], ids=["ones", "years"])
def test_rounding_in_a_regressor_is_no_season(column):
    warnings.filterwarnings("ignore", "the given seasonal_order")
    model = {"order": (0, int(np.ptp(column) > 0), 0), "seasonal_order": (0, 0, 0, 12)}
    for scale in (1, 3, 7):
        found = kf.seasonal_adjust(scale * sales(), **model, outliers=False, exog={"x": column})
        assert "season left  YES: " in found.summary()


def test_a_regressor_named_drift_stands_in_for_the_drift():
    y = np.sqrt(TIME) + SEASON + kf.ARIMA([0.3]).simulate(180, 1) / 10
    model = {"order": (1, 0, 0), "seasonal_order": (0, 1, 1, 12), "log": False}
    found = kf.seasonal_adjust(y, **model, exog={"drift": np.sqrt(TIME)})
    assert found.fit.params["drift"] == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(
    ("index", "period", "spans"),
    [
        (pd.date_range("2021-01-04", periods=180), 7, "7 more observations, .* within 35\n"),
        (MONTHS, 6, "6 more observations, .* within 30\n"),
        (pd.date_range("2021", periods=180, freq="h"), 12, "12 more observations"),
        (pd.date_range("1980", periods=180, freq="QE"), 4, "a year, .* within five"),
    ],
)
@pytest.mark.filterwarnings("ignore::kfarma.DataWarning")
def test_the_revision_names_the_span_that_it_is_for(index, period, spans):
    y = kf.ARIMA(ma=[-0.4], d=1, seasonal_ma=[-0.6], seasonal_d=1, period=period).simulate(180, 0)
    orders = {"order": (0, 1, 1), "seasonal_order": (0, 1, 1, period)}
    result = kf.seasonal_adjust(pd.Series(y, index), **orders, outliers=False, calendar=False)
    assert re.search(f"within {spans}", result.summary())


@pytest.mark.parametrize("log", [False, True])
def test_the_forecast_is_that_of_a_fit_with_the_same_regressors(log, tmp_path):
    months = pd.period_range("2005-01", periods=198, freq="M")
    time = np.arange(198)
    days = [pd.date_range(month.start_time, month.end_time) for month in months]
    X = pd.DataFrame(
        {
            "kind": np.random.default_rng(1).choice(["a", "b", "c"], 198),
            "weekday": [sum(x.day_of_week < 5) - 2.5 * sum(x.day_of_week > 4) for x in days],
            "leap": np.where(months.month == 2, months.days_in_month - 28.25, 0.0),
            "AO": 1.0 * (time == 30),
            "LS": 1.0 * (time >= 90),
            "TC": (time >= 177) * 0.7 ** np.maximum(time - 177, 0),
        },
        months,
    )
    y = 100 + sales() + (X[["weekday", "leap", "AO", "LS", "TC"]] @ [0.5, 2, 9, 7, 8])[:180]
    result = kf.seasonal_adjust(
        y,
        **AIRLINE,
        log=log,
        outliers=[("AO", 30), ("LS", 90), ("TC", 177)],
        calendar=["weekday", "leap_year"],
        exog=X[["kind"]][:180],
    )
    right = kf.fit(y, **AIRLINE, exog=X[:180], box_cox=0 if log else None)
    result.save(tmp_path / "adjustment.json")
    for adjustment in (result, kf.load(tmp_path / "adjustment.json")):
        for steps in (1, 18):
            found = adjustment.forecast(steps, X[["kind"]][180:], 0.8).to_frame()
            expected = right.forecast(steps, X[180:], 0.8).to_frame()
            pd.testing.assert_frame_equal(found, expected, rtol=1e-4)
    with pytest.raises(ValueError, match=r"pass 2 row\(s\) of kind$"):
        result.forecast(2)


def test_easter_is_forecast_in_the_month_in_which_it_falls():
    y = sales() + 6 * (MONTHS.isin(pd.PeriodIndex(["2005-03", "2008-03", "2013-03"], freq="M")))
    result = kf.seasonal_adjust(y[:"2015"], **AIRLINE, outliers=False, calendar=["easter[1]"])
    # Easter fell on 27 March in 2016, and on 16 April in 2017.
    without = result.fit.forecast(24, np.zeros(24)).mean
    effect = (result.forecast(24).mean - without) / result.fit.params["easter[1]"]
    assert_allclose(effect[[2, 3]] - effect[[14, 15]], [1, -1])
    assert_allclose(np.delete(effect, [2, 3, 14, 15]), 0, atol=1e-12)


def test_a_forecast_has_no_value_on_a_holiday_that_exog_skips():
    days = pd.bdate_range("2021-01-04", periods=186)
    x = pd.Series(np.random.default_rng(2).normal(size=186), days, name="x")
    y = x[:180] + sales().to_numpy() - SEASON + 3 * (days[:180].day_of_week == 0)
    result = kf.seasonal_adjust(y, 5, log=False, outliers=[("LS", 50)], exog=x[:180])
    whole, skipping = (result.forecast(5, z[180:]).mean for z in (x, x.drop(days[182])))
    assert_allclose(skipping, np.where(np.arange(5) == 2, np.nan, whole))


@pytest.mark.parametrize(
    "index", [MONTHS, MONTHS.to_timestamp(), pd.RangeIndex(1800, 1980, name="year")], ids=type
)
def test_outliers_follow_their_dates_into_another_window(index):
    y = sales().set_axis(index)
    options = {**AIRLINE, "calendar": False}
    given = [("AO", 14), ("LS", 24), ("TC", 70), ("AO", 175)]
    earlier = kf.seasonal_adjust(y, **options, outliers=given).outliers
    with pytest.warns(kf.DataWarning, match="is left out") as caught:
        later = kf.seasonal_adjust(y.iloc[24:170], **options, outliers=earlier)
    assert [(x.kind, x.position, x.label) for x in later.outliers] == [("TC", 46, index[70])]
    assert "AO at" in str(caught[0].message) and "lies outside y" in str(caught[0].message)


def test_outliers_that_land_on_other_row_numbers_warn():
    y = sales().reset_index(drop=True)
    earlier = kf.seasonal_adjust(y, **AIRLINE, outliers=[("AO", 70)]).outliers
    with pytest.warns(kf.DataWarning, match="by position, and falls on the row labelled 94"):
        kf.seasonal_adjust(y.iloc[24:], **AIRLINE, outliers=earlier)
