"""Filtering, forecasting, smoothing and the moments of ARIMA models."""

import pickle
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg

import kfarma as kf
from tests import dense
from tests.cases import MODELS, each_gap_pattern, each_model, needs_jit, noise


def same(found, expected):
    assert_allclose(found, expected, rtol=1e-8, atol=1e-8)


def moments(reference, y):
    mean, cov = reference.given(y)
    return mean, np.diag(cov)


def until(y, stop):
    return np.where(np.arange(y.size) < stop, y, np.nan)


@each_model
@each_gap_pattern
def test_filter_forecast_and_smoother_equal_dense_conditioning(spec, gaps):
    model, y, reference = kf.ARIMA(**spec), noise(60, gaps), dense.arima(75, **spec)
    longer = np.append(y, np.full(15, np.nan))
    mean, variance = moments(reference, longer)
    forecast, smoothed, filtered = model.forecast(y, 15), model.smooth(y), model.filter(y)
    same(forecast.mean, mean[60:])
    same(forecast.stderr**2, variance[60:])
    same(smoothed.interpolated, mean[:60])
    same(smoothed.interpolated_var, variance[:60])
    for t in (0, 2, 4, 14, 26, 33, 58):
        mean, variance = moments(reference, until(longer, t))
        same([filtered.predicted[t], filtered.innovation_var[t]], [mean[t], variance[t]])
        same(filtered.innovations[t], y[t] - mean[t])
        if not np.isnan(y[t]):
            mean, variance = moments(reference, np.where(np.arange(75) == t, np.nan, longer))
            same([smoothed.loo_errors[t], smoothed.loo_var[t]], [y[t] - mean[t], variance[t]])
            same(smoothed.outlier_stat[t], (y[t] - mean[t]) / np.sqrt(variance[t]))
    general = model.smooth(y, lag=60)
    for name in ("smoothations", "smoothation_var", "interpolated", "interpolated_var"):
        same(getattr(general, name), getattr(smoothed, name))


def test_a_series_no_longer_than_its_differencing():
    model, y = kf.ARIMA(d=2), np.array([np.nan, 1.0, 3.0])
    same(model.forecast(y, 2).mean, [5, 7])
    same(model.smooth(y).interpolated, [-1, 1, 3])
    assert np.isinf(model.forecast([1.0], 2).stderr).all()
    assert np.isinf(model.smooth([np.nan, 1.0]).interpolated_var[0])
    assert model.filter(y).nobs == 0
    with pytest.raises(ValueError, match="too few observations"):
        model.loglike(y)


def test_a_lag_uses_only_the_data_up_to_it():
    spec, y = MODELS["arima112"], noise(30, [10, 12])
    mean, variance = moments(dense.arima(30, **spec), until(y, 14))
    smoothed = kf.ARIMA(**spec).smooth(y, lag=3)
    same([smoothed.interpolated[10], smoothed.interpolated_var[10]], [mean[10], variance[10]])


def test_smoothed_shocks_and_states_add_up_to_the_data():
    model, y = kf.ARIMA(ar=[0.5], ma=[0.4], mean=1.0, sigma2=2.0), noise(40)
    smoothed = model.smooth(y)
    cov = 2 * linalg.toeplitz(dense.autocovariance([1, -0.5], [1, 0.4], 40))
    across = 2 * np.triu(linalg.toeplitz(model.impulse_response(40)))
    same(smoothed.disturbances, across @ np.linalg.solve(cov, y - 1))
    same(smoothed.disturbance_var, 2 - np.diag(across @ np.linalg.solve(cov, across.T)))
    same(smoothed.states[:, 0] + smoothed.disturbances + 1, y)
    same(smoothed.state_cov[:, 0, 0], smoothed.disturbance_var)


def test_collapse_time():
    y = noise(400)
    assert kf.ARIMA().filter(y).collapsed_at == 0
    assert kf.ARIMA(ar=[0.5, 0.1, -0.2], d=1).filter(y).collapsed_at == 4
    assert kf.ARIMA(ma=[-1.0]).filter(y).collapsed_at is None
    y[200] = np.nan
    collapsed = kf.ARIMA(ma=[0.5]).filter(y).collapsed
    assert collapsed[[199, 205, 300]].tolist() == [True, False, True]


@pytest.mark.parametrize("name", ["arma21", "mixed seasonal", "non-invertible", "white"])
def test_moments(name):
    model, (phi, theta, _) = kf.ARIMA(**MODELS[name]), dense.polynomials(**MODELS[name])
    gamma = model.sigma2 * dense.autocovariance(phi, theta, 21)
    same(model.autocovariance(20), gamma)
    same(model.autocovariance([3, -1]), gamma[[3, 1]])
    same(np.fft.ifft(model.spectrum(np.arange(1024) / 1024)).real[:21], gamma)
    same(np.convolve(model.impulse_response(40), phi)[: theta.size], theta)


def test_a_unit_root_has_no_autocovariance_and_an_infinite_spectrum():
    with pytest.raises(ValueError, match="not stationary"):
        kf.ARIMA(ar=[1.3, -0.3]).autocovariance(2)
    same(kf.ARIMA(d=1).spectrum([0, 0.5]), [np.inf, 0.25])


def test_simulation_starts_stationary():
    model, rng = (
        kf.ARIMA(ar=[1.2, -0.3, -0.1], ma=[0.5], mean=4.0, sigma2=2.0),
        np.random.default_rng(0),
    )
    draws = np.array([model.simulate(6, rng) for _ in range(4000)])
    root = np.linalg.cholesky(linalg.toeplitz(model.autocovariance(5)))
    white = np.linalg.solve(root, draws.T - 4)
    assert_allclose(white @ white.T / 4000, np.eye(6), atol=0.08)
    assert (model.simulate(5, rng=1) == model.simulate(5, rng=1)).all()


def test_paths_have_the_joint_forecast_distribution():
    spec, y = {"ma": [-0.95], "ar": [0.4], "d": 1, "sigma2": 3.0}, noise(8, [6])
    mean, cov = dense.arima(12, **spec).given(np.append(y, np.full(4, np.nan)))
    paths = kf.ARIMA(**spec).forecast_paths(y, 4, 100_000, rng=0)
    white = np.linalg.solve(np.linalg.cholesky(cov[8:, 8:]), paths - mean[8:, None])
    assert_allclose(white @ white.T / 100_000, np.eye(4), atol=0.015)


def test_the_invertible_equivalent():
    model = kf.ARIMA(ar=[0.3], ma=np.poly([2.0, 1.0, 0.5])[1:], seasonal_ma=[-1.25], period=4)
    twin = model.invertible()
    same(twin.ma, np.poly([0.5, 1.0, 0.5])[1:])
    same([*twin.seasonal_ma, twin.sigma2], [-0.8, 6.25])
    same(twin.autocovariance(9), model.autocovariance(9))


@pytest.mark.parametrize("name", ["arma21", "non-invertible", "arima112", "ma2", "white"])
@pytest.mark.parametrize("horizon", [1, 4])
def test_forecast_weights_give_the_forecast(name, horizon):
    model, y = kf.ARIMA(**MODELS[name]), noise(300)
    by_weights = model.mean + model.forecast_weights(300, horizon) @ (y[::-1] - model.mean)
    same(by_weights, model.forecast(y, horizon).mean[-1])


@needs_jit
def test_smoothing_a_long_period_stores_no_covariances():
    model = kf.ARIMA(ma=[-0.4], d=1, seasonal_ma=[-0.6], seasonal_d=1, period=365)
    y = model.simulate(1500, rng=0)
    loo = model.smooth(y)
    tracemalloc.start()  # it sees the arrays of NumPy and of the kernels
    model.smooth(np.where(np.arange(1500) == 900, np.nan, y))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    states = 366
    gains = 8 * (y.size - states) * states  # in bytes; the covariances are `states` times that
    assert gains < peak < 4 * gains
    for t in (100, 900):
        filled = model.smooth(np.where(np.arange(1500) == t, np.nan, y))
        same(
            [filled.interpolated[t], filled.interpolated_var[t]],
            [y[t] - loo.loo_errors[t], loo.loo_var[t]],
        )


def test_models_and_results_are_frozen_and_pickle():
    model, y = kf.ARIMA(**MODELS["airline"]), noise(30)
    assert (
        repr(model)
        == "ARIMA(ma=[-0.4], d=1, seasonal_ma=[-0.6], seasonal_d=1, period=12, sigma2=1.0)"
    )
    assert pickle.loads(pickle.dumps(model)).loglike(y) == model.loglike(y)
    with pytest.raises(AttributeError):
        model.d = 2
    for result, name in [
        (model, "ma"),
        (model.filter(y), "innovations"),
        (model.smooth(y), "loo_var"),
        (model.forecast(y, 2), "mean"),
    ]:
        copy = pickle.loads(pickle.dumps(result))
        same(getattr(copy, name), getattr(result, name))
        assert f"{name}=" in repr(copy)
        with pytest.raises(ValueError, match="read-only"):
            getattr(copy, name)[0] = 1


@needs_jit
@pytest.mark.parametrize(("d", "gap"), [(3, 50), (3, 200), (2, 3000)])
def test_a_long_gap_has_the_same_variance_at_both_ends(d, gap):
    y = np.insert(noise(60).cumsum(), 30, np.full(gap, np.nan))
    variance = kf.ARIMA(d=d).smooth(y).interpolated_var[30:-30]
    assert_allclose(variance, variance[::-1], rtol=1e-7)
    assert 0.8 < variance[0] < 1


def test_leading_gaps_are_backcasts():
    y = np.append(np.full(5000, np.nan), noise(20, [2]))
    same(
        kf.ARIMA(d=2).smooth(y).interpolated[:5000][::-1],
        kf.ARIMA(d=2).forecast(y[:4999:-1], 5000).mean,
    )
    mean, variance = moments(dense.arima(24, [1, -1.2], ar=[0.3]), y[-24:])
    smoothed = kf.ARIMA(-np.convolve([1, -1.2], [1, -0.3])[1:]).smooth(y[-24:])
    same([smoothed.interpolated, smoothed.interpolated_var], [mean, variance])


@each_model
def test_given_shocks_drive_the_equation_from_zero(spec):
    phi, theta, delta = dense.polynomials(**spec)
    expected = dense.signal.lfilter(theta, np.convolve(phi, delta), noise(30)) + spec.get("mean", 0)
    assert_allclose(kf.ARIMA(**spec).simulate(30, shocks=noise(30)), expected, atol=1e-10)


@pytest.mark.parametrize("shocks", [np.ones(4), np.ones((3, 2)), [1.0, np.nan, 1.0]])
def test_shocks_must_be_n_finite_numbers(shocks):
    with pytest.raises(ValueError, match="shocks must"):
        kf.ARIMA([0.5]).simulate(3, shocks=shocks)
