"""Regressors as diffuse states, on ramps, bumps and other shapes that begin tiny."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special

import kfarma as kf
from tests.cases import needs_jit, noise
from tests.statespace.regressions import AHEAD, Regression, draw_regressor

pytestmark = needs_jit
N = 120
TIME = np.arange(N)
allows_an_inaccurate_constant = pytest.mark.filterwarnings("ignore:the log-likelihood's constant")


def regression(X, obs_var=1.0):
    k = X.shape[1]
    return kf.StateSpace(np.eye(k), X[:, None, :], np.zeros((k, k)), obs_var)


def ramps(*middles):
    return np.column_stack([np.ones(N), *(special.expit((TIME - x) / 2) for x in middles)])


def test_estimates_and_forecasts_equal_dense_least_squares():
    for seed in range(80):
        errors = Regression(seed).errors()
        assert {name: x for name, x in errors.items() if not x < 1e-7} == {}, seed


@allows_an_inaccurate_constant
def test_the_constant_of_the_likelihood_does_not_move_with_the_parameters():
    for seed in range(80):
        assert Regression(seed).likelihood_error() < 1e-7, seed


@allows_an_inaccurate_constant
def test_a_fit_finds_the_variance_of_the_residuals():
    X = ramps(50, 70, 90)
    y = X @ [1.0, 3.7, -2.0, 0.5] + noise(N)
    fit = kf.fit_state_space(y, lambda variance: regression(X, variance), {"variance": 2.0})
    squares = np.linalg.lstsq(X, y, rcond=None)[1][0]
    assert fit.params["variance"] == pytest.approx(squares / (N - 4), rel=1e-5)


@pytest.mark.parametrize(
    "repeat",
    [
        lambda X: X[:, 1],
        lambda X: X[:, 1] / 3,
        lambda X: 1 - X[:, 1],
        lambda X: X[:, 1] + X[:, 2],
        lambda X: X @ [0.3, -1.7, 2.9],
    ],
    ids=["copy", "scaled", "complement", "sum", "mixture"],
)
def test_a_regressor_that_the_others_repeat_changes_no_forecast(repeat):
    for seed in range(15):
        rng = np.random.default_rng(seed)
        X = np.column_stack([np.ones(N + AHEAD), draw_regressor(rng, N), draw_regressor(rng, N)])
        y = X[:N] @ [1.0, 3.7, -2.0] + rng.standard_normal(N)
        system = regression(rng.permutation(np.column_stack([X, repeat(X)]), axis=1))
        weights = X[N:] @ np.linalg.pinv(X[:N])
        found = system.forecast(y, AHEAD)
        assert_allclose(found.mean, weights @ y, atol=1e-7)
        assert_allclose(found.stderr**2, 1 + (weights**2).sum(axis=1), rtol=1e-7)
        assert np.isinf(system.smooth(y).state_cov[0].diagonal()).sum() >= 2


def test_a_forecast_that_breaks_a_repeat_is_undetermined():
    X = ramps(50)
    X = np.column_stack([X, np.where(TIME < N - 1, 1 - X[:, 1], 0.5)])
    stderr = regression(X).forecast(noise(N - 2), 2).stderr
    assert np.isfinite(stderr[0]) and np.isinf(stderr[1])


@pytest.mark.parametrize("outlier", [1e12, 1e16, 1e37])
def test_regressors_that_share_an_outlier_are_no_repeats(outlier):
    X, y = np.column_stack([np.ones(N), noise((N, 2))]), noise(N) ** 2
    X[50, 1:] = outlier
    apart = np.column_stack([X[:, 0], X[:, 1] - X[:, 2], X[:, 2] / outlier])
    expected = np.linalg.lstsq(apart, y, rcond=None)[0][:2]
    assert_allclose(regression(X).smooth(y).states[0, :2], expected, rtol=1e-7)


@pytest.mark.parametrize("origin", [1.7e9, 1.7e12, 1.7e13])
def test_a_trend_may_count_from_a_distant_origin(origin):
    y = 0.1 * TIME[:-1] + noise(N - 1)
    found = regression(np.column_stack([np.ones(N), origin + TIME])).forecast(y, 1)
    assert found.mean[0] == pytest.approx(np.polyval(np.polyfit(TIME[:-1], y, 1), N - 1))


def test_rows_past_the_data_have_no_say():
    X = ramps(40, 60)
    y = (X @ [1.0, 3.7, -2.0] + noise(N))[:100]
    X[100:, 1] = 1e30
    expected = np.linalg.lstsq(X[:100], y, rcond=None)[0]
    assert_allclose(regression(X).smooth(y).states[0], expected, rtol=1e-9)


def test_one_system_serves_series_with_different_gaps():
    X = ramps(40, 80)
    system, y = regression(X), X @ [1.0, 3.7, -2.0] + noise(N)
    for used in (TIME < 90, TIME > 30, TIME % 3 == 0):
        expected = np.linalg.lstsq(X[used], y[used], rcond=None)[0]
        assert_allclose(system.smooth(np.where(used, y, np.nan)).states[0], expected, rtol=1e-8)


def test_a_harmonic_that_is_only_rounding_is_named():
    X = np.column_stack([np.ones(N), np.cos(np.pi * TIME), np.sin(np.pi * TIME)])
    with pytest.warns(kf.DataWarning, match="the design of state 2 never passes"):
        regression(X).smooth(noise(N))
    with pytest.warns(kf.DataWarning, match="the column 'sin' of exog never passes"):
        kf.fit(noise(N), exog={"cos": X[:, 1], "sin": X[:, 2]})


@allows_an_inaccurate_constant
def test_a_parameter_that_shapes_a_diffuse_regressor_is_named_and_the_remedy_works():
    def ramp(width):
        return special.expit((TIME - 60) / width)

    def as_states(width, variance):
        return regression(np.column_stack([np.ones(N), ramp(width)]), variance)

    def in_the_mean(width, variance, height):
        return kf.StateSpace(1.0, 1.0, 0.0, variance, obs_mean=height * ramp(width)[:, None])

    y, start = 3 * ramp(2.0) + noise(N), {"width": 2.0, "variance": 1.0}
    bounds = {"width": (0.2, 30), "variance": (0, None)}
    with pytest.warns(kf.IdentificationWarning, match="diffuse state on y depends on 'width',"):
        kf.fit_state_space(y, as_states, start, bounds=bounds)
    found = kf.fit_state_space(y, in_the_mean, start | {"height": 1.0}, bounds=bounds)
    expected = optimize.least_squares(lambda x: y - x[0] - x[1] * ramp(x[2]), [0, 3, 2]).x
    assert found.params["width"] == pytest.approx(expected[2], abs=1e-3)


def test_a_loading_on_a_diffuse_trend_gives_no_warning():
    def common_trend(loading):
        return kf.StateSpace(1.0, [[1.0], [loading]], 1.0, np.eye(2))

    found = kf.fit_state_space(common_trend(2.0).simulate(N, rng=0), common_trend, {"loading": 1.0})
    assert found.params["loading"] == pytest.approx(2, abs=0.2)
