"""Ensembles and automatic fits with several seasons, against the signals that made the data."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import kfarma as kf
from kfarma.arima.periods import Periods, ensemble_periods
from kfarma.data.series import read_series
from tests.cases import needs_jit, noise

pytestmark = [needs_jit, pytest.mark.filterwarnings("error")]


def load(days, freq="3h"):
    """A daily wave with quiet weekends, without noise."""
    times = pd.date_range(
        "2023-01-02", periods=pd.Timedelta(days=days) // pd.Timedelta(freq), freq=freq
    )
    return pd.Series(
        100 + 25 * np.sin(np.pi * times.hour / 12) - 20 * (times.day_of_week > 4), times
    )


def sales(count, freq):
    """A yearly wave with quiet weekends, without noise."""
    days = pd.date_range("2010-01-04", periods=count, freq=freq)
    angle = 2 * np.pi * (days - days[0]).days / 365.25
    return pd.Series(
        100 + 15 * np.sin(angle) + 5 * np.cos(2 * angle) - 8 * (days.day_of_week > 4), days
    )


def noisy(signal, seed=0):
    return signal + 2 * noise(len(signal), seed=seed)


def miss(fit, signal, steps):
    return abs(fit.forecast(steps).mean - signal.to_numpy()[-steps:]).mean()


def waves(fit):
    return [name for name in fit.params if name.startswith(("sin", "cos"))]


@pytest.mark.parametrize(
    ("freq", "lags", "smooth"),
    [
        ("h", (24, 168), ()),
        ("30min", (48, 336), ()),
        ("5min", (288, 2016), ()),
        ("2min", (720,), (5040,)),
        ("min", (60,), (1440, 10080)),
        ("bh", (8, 40), ()),
        ("D", (7,), (365.25,)),
        ("B", (5,), (365.25 * 5 / 7,)),
        ("W", (52,), (365.25 / 7,)),
        ("MS", (12,), ()),
        ("YS", (), ()),
    ],
)
def test_the_periods_of_a_calendar(freq, lags, smooth):
    y = pd.Series(noise(30), pd.date_range("2020-01-06 09:00", periods=30, freq=freq))
    assert ensemble_periods("auto", read_series(y)) == Periods(lags, smooth)


@pytest.mark.parametrize("fitter", [kf.fit_ensemble, kf.auto_fit])
def test_the_week_of_hourly_dates_is_found(fitter):
    signal = load(35, "1h")
    assert miss(fitter(noisy(signal)[:-168], "auto"), signal, 168) < 1.3


def test_undated_hours_get_their_week():
    y = noisy(load(15, "1h"))
    dated, plain = (kf.fit_ensemble(x).forecast(3).upper for x in (y, y.to_numpy()))
    assert_array_equal(dated, plain)


@pytest.mark.parametrize("case", ["gaps", "long", "negative", "nine days", "closed at night"])
def test_awkward_series_keep_their_week(case):
    signal = load({"long": 200, "nine days": 16}.get(case, 42)) - 100 * (case == "negative")
    y = noisy(signal)[:-56]
    if case == "gaps":
        y.iloc[[3, 40, 41, 200, *range(100, 120), -1]] = np.nan
    if case == "closed at night":
        y[y.index.hour < 6] = signal[signal.index.hour < 6] = np.nan
    errors = kf.fit_ensemble(y).forecast(56).mean - signal[-56:]
    assert errors.count() == signal[-56:].count() and abs(errors).mean() < 3


def test_a_pilot_leaves_an_exact_fit_of_the_whole_series():
    y = noisy(load(120))
    y.iloc[[5, 700, 900]] = np.nan
    for member in kf.fit_ensemble(y).members:
        again = kf.fit(
            y, member.order, member.seasonal_order, fixed=member.params, box_cox=member.box_cox
        )
        assert member.loglike == pytest.approx(again.loglike)


def test_a_model_that_is_chosen_without_gaps_is_fitted_with_them():
    y, price = noisy(load(35)), noise(280, seed=1)
    y.iloc[[5, 70, 200]] = price[70] = np.nan
    fit = kf.auto_fit(y, "auto", price)
    again = kf.fit(y, fit.order, fit.seasonal_order, price, fit.trend)
    assert fit.nobs == again.nobs and fit.loglike == pytest.approx(again.loglike, abs=1e-3)


def test_a_season_that_the_data_do_not_cover_is_listed():
    y = noisy(load(8))
    ensemble = kf.fit_ensemble(y)
    assert "the season of 56 steps" in ensemble.dropped
    assert_array_equal(ensemble.forecast(3).upper, kf.fit_ensemble(y, 8).forecast(3).upper)


def test_a_week_without_noise_is_continued_and_fitted_afresh(tmp_path):
    signal = load(28).round()
    kf.fit_ensemble(signal[:-56]).save(tmp_path / "exact.json")
    ensemble = kf.load(tmp_path / "exact.json")
    assert miss(ensemble, signal, 56) < 1e-6
    y = pd.concat([signal[:-56], noisy(signal[-56:])])
    assert_allclose(ensemble.append(y[-56:]).weights, kf.fit_ensemble(y).weights)


@pytest.mark.parametrize(
    ("count", "freq", "steps"), [(900, "D", 120), (2500, "D", 120), (700, "B", 90), (400, "W", 26)]
)
def test_the_year_is_found(count, freq, steps):
    signal = sales(count, freq)
    ensemble = kf.fit_ensemble(noisy(signal)[:-steps])
    assert "harmonic(s)" in repr(ensemble) and miss(ensemble, signal, steps) < 1.2


def test_a_random_walk_seldom_gets_a_year():
    walks = (noise(160, seed=seed).cumsum() for seed in range(30))
    assert sum(bool(waves(kf.auto_fit(y, 52.18, max_order=(0, 1, 0)))) for y in walks) <= 3


def test_harmonics_are_the_regressors_of_fourier():
    y = noisy(sales(200, "W")).to_numpy()
    fit = kf.auto_fit(y, 52.18)
    names = [f"{wave}{j}[52.18]" for j in range(1, 27) for wave in ("sin", "cos")]
    exog = pd.DataFrame(kf.fourier(210, 52.18, 26), columns=names)[waves(fit)]
    same = kf.fit(y, fit.order, exog=exog[:200], trend=fit.trend)
    assert_allclose(fit.forecast(10).upper, same.forecast(10, exog[200:]).upper, rtol=1e-5)
    assert "sin1[52.18]" in str(fit.summary())


def test_harmonics_that_overlap_are_dropped():
    t = np.arange(400)
    y = noisy(10 * np.sin(2 * np.pi * t / 7) + 10 * np.sin(2 * np.pi * t / 3.5))
    found = waves(kf.auto_fit(y, [7.001, 21.003], max_order=(0, 0, 0)))
    assert "sin2[7.001]" in found and not {"sin3[21.003]", "sin6[21.003]"} & set(found)
    assert not waves(kf.auto_fit(y, [7, 3.5001], max_order=(0, 0, 0)))


def test_the_users_own_harmonics_are_not_repeated():
    y = noisy(sales(800, "D"))
    ensemble = kf.fit_ensemble(y, exog=kf.fourier(y.index, 365.25, 2).to_numpy())
    assert not ensemble.dropped and "sin1[365.25]" not in ensemble.members[0].params


def test_a_week_past_the_limit_of_lags():
    t = np.arange(9000)
    signal = pd.Series(100 + 9 * np.sin(2 * np.pi * t / 24) + 20 * np.sin(2 * np.pi * t / 4032))
    assert miss(kf.fit_ensemble(noisy(signal)[:-500], [24, 4032]), signal, 500) < 1
    with pytest.warns(kf.DataWarning, match="1,440 steps, which is too long"):
        kf.auto_fit(
            noisy(load(2, "1min")), "auto", max_order=(0, 0, 0), max_seasonal_order=(0, 0, 0)
        )


@pytest.mark.parametrize("y", [noisy(load(30)), noisy(sales(450, "W"))], ids=["lags", "harmonics"])
def test_files_paths_and_back_tests_need_no_exog(y, tmp_path):
    n = len(y) - 12
    ensemble = kf.fit_ensemble(y[:n])
    ensemble.save(tmp_path / "seasons.json")
    forecast = ensemble.append(y[n : n + 5]).forecast(4)
    for copy in (kf.load(tmp_path / "seasons.json"), pickle.loads(pickle.dumps(ensemble))):
        assert_array_equal(copy.append(y[n : n + 5]).forecast(4).upper, forecast.upper)
    tested = kf.cross_validate(y, kf.fit_ensemble, 4, origins=[n, n + 5], refit=False)
    assert_allclose(tested.upper, [ensemble.forecast(4).upper, forecast.upper])
    paths = ensemble.forecast_paths(4, 20_000, rng=0)
    assert_allclose((paths < ensemble.forecast(4).upper[:, None]).mean(axis=1), 0.975, atol=0.005)
    assert ensemble.append([0.0]).weights.sum() == pytest.approx(1)


@pytest.mark.parametrize("fitter", [None, kf.fit_ensemble])
def test_a_panel_takes_several_periods(fitter, tmp_path):
    y = noisy(load(28)).to_numpy()
    kf.fit_many({"a": y}, period=[56, 8], fitter=fitter).save(tmp_path / "panel.json")
    found, alone = kf.load(tmp_path / "panel.json")["a"], (fitter or kf.auto_fit)(y, [8, 56])
    assert_allclose(found.forecast(3).upper, alone.forecast(3).upper)
    assert "[56]" in repr(getattr(found, "candidates", found))


@pytest.mark.parametrize("size", [0.2, 5.0])
def test_a_long_series_has_the_variance_of_its_recent_errors(size):
    shocks = noise(1000) * np.where(np.arange(1000) < 850, 1.0, size)
    variance = 0.25 * np.mean(shocks**2) + 0.75 * np.mean(shocks[-104:] ** 2)
    stderr = kf.fit_ensemble(shocks.cumsum(), 1).forecast(1).stderr
    assert_allclose(stderr, np.sqrt(variance), rtol=0.06)


def test_a_quiet_spell_of_sparse_counts_does_not_narrow_the_intervals():
    y = np.append(np.random.default_rng(0).poisson(0.5, 500), np.zeros(110))
    assert kf.fit_ensemble(y, 1).forecast(1).upper > y.std()


@pytest.mark.parametrize("fitter", [kf.fit_ensemble, kf.auto_fit])
@pytest.mark.parametrize(
    ("period", "message"),
    [
        ([], "number of periods"),
        ([7, 7.0], "repeat"),
        ([7, 0], "from 2"),
        ([7, "a"], "real number"),
    ],
)
def test_bad_periods_are_named(fitter, period, message):
    with pytest.raises((TypeError, ValueError), match=message):
        fitter(noise(40), period)


def test_auto_fit_warns_of_a_week_that_it_has_too_few_hours_for():
    hours = np.arange(220)
    y = 100 + 25 * np.sin(np.pi * hours / 12) - 20 * (hours // 24 % 7 > 4) + 2 * noise(220)
    with pytest.warns(kf.DataWarning, match="too little of the season of 168"):
        kf.auto_fit(y, [24, 168])
