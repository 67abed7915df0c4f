"""Ensembles: their distribution against SciPy's and closed forms, and series that break a fit."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import kfarma as kf
from kfarma.arima.predictive import Predictive
from kfarma.kernels import mixture
from tests.cases import needs_jit, noise

pytestmark = [needs_jit, pytest.mark.filterwarnings("error")]
AIR = kf.datasets.load("air_passengers").to_pandas()


@given(st.integers(0, 10**6))
def test_quantiles_invert_the_mixture_of_scipys_distributions(seed):
    rng = np.random.default_rng(seed)
    in_logs, df = rng.random(4) < 0.4, rng.integers(1, 101, 4)
    centre = np.where(in_logs, 2.0, 7.0) + rng.normal(size=4)
    scale = 10 ** rng.uniform(-4, 0.5, 4)
    weights, wanted = rng.dirichlet(np.ones(4)), np.array([0.01, 0.2, 0.5, 0.975])
    found = np.empty((4, 1))
    mixture.quantiles(
        mixture.Mixture(centre[None], scale[None], df, in_logs, weights), wanted, found
    )
    z = np.where(in_logs, np.log(np.maximum(found, 1e-300)), found)
    cdf = np.where(in_logs & (found <= 0), 0.0, stats.t.cdf(z, df, centre, scale)) @ weights
    assert (abs(cdf - wanted) < 1e-9)[abs(found[:, 0]) > 1e-100].all()


def test_a_regression_has_the_textbook_prediction_interval():
    X = np.column_stack([np.ones(23), np.arange(1.0, 24), noise(23, seed=1)])
    y = X[:20] @ [1.0, 0.5, 2.0] + noise(20)
    member = Predictive(kf.fit(y, exog=X[:20, 2], trend="t"))
    centre, scale, _ = member.ahead(X[20:, 2:])
    beta, squares, *_ = np.linalg.lstsq(X[:20], y, rcond=None)
    leverage = np.diag(X[20:] @ np.linalg.inv(X[:20].T @ X[:20]) @ X[20:].T)
    assert_allclose([centre, scale**2], [X[20:] @ beta, squares / 17 * (1 + leverage)])
    assert member.df == 17


def test_a_random_walk_has_the_error_of_its_drift():
    y = noise(12).cumsum()
    scale = Predictive(kf.fit(y, (0, 1, 0), trend="t")).ahead(np.empty((5, 0))).scale
    h = np.arange(1, 6)
    assert_allclose(scale**2, np.diff(y).var(ddof=1) * h * (1 + h / 11))


def test_paths_have_the_quantiles_of_the_forecast():
    y, exog = AIR[:60].copy(), noise(66)
    y.iloc[[5, 30]] = np.nan
    ensemble = kf.fit_ensemble(y, exog=exog[:60])
    assert len(ensemble.members) == 6 and ensemble.weights.sum() == pytest.approx(1)
    paths, forecast = (
        ensemble.forecast_paths(6, 60_000, exog[60:], rng=0),
        ensemble.forecast(6, exog[60:]),
    )
    for q, values in [(0.025, forecast.lower), (0.5, forecast.mean), (0.9, forecast.quantile(0.9))]:
        assert_allclose((paths < values[:, None]).mean(axis=1), q, atol=0.008)


def test_the_fan_is_drawn_from_the_quantiles(figures):
    forecast = kf.fit_ensemble(AIR).forecast(24)
    assert forecast.upper[-1] - forecast.mean[-1] > 1.2 * (forecast.mean[-1] - forecast.lower[-1])
    outer, inner, _ = (band.get_paths()[0].vertices[:, 1] for band in forecast.plot().collections)
    assert_allclose(
        [outer.max(), inner.min()], [forecast.upper.max(), forecast.interval(0.8)[0].min()]
    )


def test_intervals_hold_on_short_series_from_many_models():
    rng = np.random.default_rng(0)
    held = []
    for _ in range(250):
        model = kf.ARIMA([rng.uniform(-0.5, 0.8)], [rng.uniform(-0.6, 0.3)], d=1)
        y = 100 + model.simulate(26, rng) + rng.normal(0, 0.5) * np.arange(26)
        forecast = kf.fit_ensemble(y[:20], 1).forecast(6)
        held.append((forecast.lower < y[20:]) & (y[20:] < forecast.upper))
    assert 0.91 < np.mean(held) < 0.98


EXACT = {
    "zeros": np.zeros(30),
    "a constant": np.full(30, 2.5),
    "a line": 1e6 - 0.1 * np.arange(30),
    "a short line": np.arange(7.0),
    "a season on a line": np.tile([1.0, 5, 2, 3], 8) + np.arange(32),
    "a line with gaps": np.where(np.arange(30) % 7 == 1, np.nan, np.arange(30.0)),
}


@pytest.mark.parametrize("name", EXACT)
def test_a_series_without_noise_is_continued(name, tmp_path):
    y = EXACT[name]
    if np.ptp(y) == 0:
        warnings.filterwarnings("ignore", "y moves by")
    kf.fit_ensemble(y[:-4], 4).save(tmp_path / "exact.json")
    ensemble = kf.load(tmp_path / "exact.json")
    forecast = ensemble.forecast(3)
    assert_allclose([forecast.lower, forecast.mean, forecast.upper], [y[-4:-1]] * 3, atol=1e-6)
    assert len(ensemble.members) == 1 and "auto_fit" in repr(ensemble)


@settings(max_examples=150)
@given(
    st.lists(st.sampled_from([0.0, 1.0, 2.0, 1e6, 1e-3, -3.5, np.nan]), min_size=1, max_size=12),
    st.sampled_from([1, 2, 4]),
)
def test_any_short_series_gets_a_finite_forecast(y, period):
    if np.isnan(y).all():
        return
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "y moves by|some forecasts are negative|the members fall")
        forecast = kf.fit_ensemble(y, period).forecast(3)
    assert np.isfinite([forecast.lower, forecast.upper]).all()
    assert (forecast.lower <= forecast.mean).all() and (forecast.mean <= forecast.upper).all()


def test_a_member_that_explodes_is_dropped_and_listed():
    ensemble = kf.fit_ensemble(np.exp((1 + 0.5 * noise(15)).cumsum()), 1)
    assert "explodes" in ensemble.dropped["auto_fit in logs"]
    assert [fit.box_cox for fit in ensemble.members] == [None] * 4


def test_appending_a_zero_ends_the_members_in_logs():
    longer = kf.fit_ensemble(AIR).append([0.0])
    assert len(longer.members) == 4 and "not positive" in repr(longer)


def test_the_season_of_undated_data_is_seen():
    dated, plain = (kf.fit_ensemble(y).forecast(12).mean for y in (AIR, AIR.to_numpy()))
    assert_allclose(dated, plain)


@pytest.mark.parametrize("own", [False, True], ids=["kfarma's", "the user's"])
def test_a_panel_takes_a_fitter(own):
    table = pd.DataFrame({"ds": AIR.index, "y": AIR.to_numpy(), "price": noise(144)})
    table["shop"] = np.where(np.arange(144) % 5, "open", "shut")
    past = table[:-3].drop(20)
    long = pd.concat([past.assign(unique_id="a"), past.assign(unique_id="b", y=3.0)])
    fitter = (lambda y, X: kf.fit_ensemble(y, exog=X)) if own else kf.fit_ensemble
    with pytest.warns(kf.DataWarning, match="such as 'b'.*constant for long stretches"):
        fits = kf.fit_many(
            long.sample(frac=1, random_state=0), exog=["price", "shop"], fitter=fitter
        )
    found = pickle.loads(pickle.dumps(fits)).forecast(3, exog=table[-3:]).set_index("unique_id")
    exog = table.set_index("ds")[["price", "shop"]]
    alone = kf.fit_ensemble(past.set_index("ds").y, exog=exog).forecast(3, exog)
    assert_allclose([found.upper["a"], found["mean"]["b"]], [alone.upper, [3.0] * 3])


@pytest.mark.parametrize("start", [[0.0] * 24, [4.0], [1.0, 2.0, 3.0, 4.0]])
def test_a_series_without_noise_is_fitted_afresh_when_it_gets_some(start):
    later = [20.0, 22.0, 19.0, 21.0]
    warnings.filterwarnings("ignore", "y moves by")  # as it does after the zeros
    found = kf.fit_ensemble(start, 1).append(later).forecast(2)
    assert_allclose(found.upper, kf.fit_ensemble(start + later, 1).forecast(2).upper)


@pytest.mark.parametrize("spread", [0.0, 3.0])
def test_two_seasons_are_enough_to_forecast_a_third(spread):
    season = np.array([80.0, 75, 90, 100, 110, 130, 160, 155, 120, 100, 90, 190])
    forecast = kf.fit_ensemble(np.tile(season, 2) + spread * noise(24), 12).forecast(12)
    assert_allclose(forecast.mean, season, atol=1e-6 + 4 * spread)


def test_exact_growth_is_continued():
    assert_allclose(kf.fit_ensemble(1.05 ** np.arange(40), 1).forecast(11).mean[-1], 1.05**50)


@pytest.mark.parametrize("value", [0.0, 1.0])
def test_a_regressor_that_has_not_moved_is_ignored_with_a_warning(value):
    y = 50 + noise(80)
    with pytest.warns(kf.DataWarning, match="held at 0"):
        ensemble = kf.fit_ensemble(y, 1, {"price": np.full(80, value)})
    expected = kf.fit_ensemble(y, 1).forecast(1).upper
    with pytest.warns(kf.DataWarning, match="changes 'price'"):
        forecast = ensemble.forecast(1, {"price": [5.0]})
    assert_allclose(forecast.upper, expected, rtol=1e-6)


def test_values_too_large_to_square_get_a_clear_error():
    with pytest.raises(ValueError, match="rescale"):
        kf.fit_ensemble(1e200 * noise(30), 1)
