"""Systems that vary with time, marked diffuse states, large dense systems, and random draws."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg
from statsmodels.tsa.statespace.initialization import Initialization
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

import kfarma as kf
from tests import dense
from tests.cases import noise

N = 30


def same(found, expected):
    assert_allclose(found, expected, rtol=1e-8, atol=1e-8)


def draw(m, p, times, diagonal):
    """The arguments of a dense system, in kfarma's names and in statsmodels'."""
    rng = np.random.default_rng(m)
    H, G = rng.normal(size=(*times, m, m)), rng.normal(size=(*times, p, p))
    ours = {
        "transition": 0.8 * rng.normal(size=(*times, m, m)) / np.sqrt(m),
        "design": rng.normal(size=(*times, p, m)),
        "state_cov": H @ np.swapaxes(H, -1, -2),
        "obs_cov": (G @ np.swapaxes(G, -1, -2) + np.eye(p)) * (np.eye(p) if diagonal else 1),
        "obs_mean": rng.normal(size=(*times, p)),
        "state_mean": rng.normal(size=(*times, m)),
    }
    theirs = {
        name.replace("mean", "intercept"): np.moveaxis(x, 0, -1) if times else x
        for name, x in ours.items()
    }
    return ours, theirs


def peer(theirs, y, start):
    m = len(theirs["transition"])
    model = KalmanSmoother(y.shape[1], m, m, nobs=len(y), selection=np.eye(m), **theirs)
    model.bind(y.copy())
    model.initialize(start)
    return model.smooth()


@pytest.mark.parametrize(("m", "p"), [(3, 2), (9, 3), (40, 5), (2, 12)])
@pytest.mark.parametrize("times", [(), (N,)], ids=["constant", "varying"])
@pytest.mark.parametrize("diagonal", [True, False], ids=["diagonal", "full"])
def test_everything_equals_statsmodels(m, p, times, diagonal):
    ours, theirs = draw(m, p, times, diagonal)
    system = kf.StateSpace(**ours, initial_mean=np.ones(m), initial_cov=np.eye(m))
    y = system.simulate(N, rng=0)
    y[noise((N, p)) > 1.2] = y[-3:] = np.nan
    start = Initialization(m, "known", constant=np.ones(m), stationary_cov=np.eye(m))
    expected, filtered, smoothed = peer(theirs, y, start), system.filter(y), system.smooth(y)
    same(system.loglike(y), expected.llf)
    same(filtered.filtered_state, expected.filtered_state.T)
    same(filtered.predicted_state_cov, expected.predicted_state_cov.T[:-1])
    same(
        filtered.gain[~np.isnan(y).any(1)],
        np.moveaxis(expected.kalman_gain, 2, 0)[~np.isnan(y).any(1)],
    )
    same(smoothed.states, expected.smoothed_state.T)
    same(smoothed.state_cov, expected.smoothed_state_cov.T)
    same(smoothed.state_disturbances, expected.smoothed_state_disturbance.T)
    same(smoothed.state_disturbance_cov, expected.smoothed_state_disturbance_cov.T)
    same(system.revisions(y, 5).state_cov[-1], smoothed.state_cov[5])
    forecast = system.forecast(y[:-3], 3)
    same(forecast.mean, expected.forecasts.T[-3:])
    same(forecast.cov, expected.forecasts_error_cov.T[-3:])
    same(system.riccati(N).cov, peer(theirs, np.zeros((N, p)), start).predicted_state_cov.T[:-1])


def test_marked_states_are_diffuse_and_the_rest_stationary():
    ours, theirs = draw(4, 1, (), True)
    ours["transition"] = theirs["transition"] = linalg.block_diag(0.9, 1, [[0.5, 1], [-0.3, 0]])
    start = Initialization(4)
    start.set((0, 2), "diffuse")
    start.set((2, 4), "stationary")
    y = noise((N, 1))
    expected = peer(theirs, y, start)
    for marks in ([True, True, False, False], [0, 1], [1, 1, 0, 0]):
        system = kf.StateSpace(**ours, diffuse=marks)
        same(system.loglike(y), expected.llf_obs[2:].sum())
        same(system.smooth(y).states, expected.smoothed_state.T)
        same(system.smooth(y).state_cov, expected.smoothed_state_cov.T)


def test_a_stationary_start_has_the_stationary_mean():
    system = kf.StateSpace(0.75, 1.0, 1.0, 0.0, state_mean=1.0)
    same(system.initial_mean, [4.0])
    same(system.loglike(noise(N)), kf.ARIMA([0.75], mean=4.0).loglike(noise(N)))


def test_a_regression_with_a_late_dummy_is_weighted_least_squares():
    X = np.column_stack([np.ones(400), noise(400, seed=1), np.arange(400) >= 390])
    y, variances = noise(400), np.linspace(1, 5, 400)
    smoothed = kf.StateSpace(np.eye(3), X[:, None], np.zeros((3, 3)), variances).smooth(y)
    cov = np.linalg.inv(X.T / variances @ X)
    same(smoothed.states, np.tile(cov @ X.T @ (y / variances), (400, 1)))
    same(smoothed.state_cov[0], cov)


@pytest.mark.parametrize("obs_noise", ["independent", "correlated", "none"])
def test_sampled_paths_have_the_joint_distribution(obs_noise):
    T, Z = linalg.block_diag([[1, 1], [0, 1]], 0.5), np.array([[1, 0, 1], [0, 1, -1.0]])
    Q, R = np.diag([0, 0.3, 0.75]), np.eye(2) * (obs_noise != "none")
    S = 0.3 * np.eye(3, 2, -1) * (obs_noise == "correlated")
    y = noise((6, 2))
    y[[0, 2, 2, 3, 4], [0, 0, 1, 1, 1]] = np.nan
    twin = dense.System(6, T, Z, Q, R, S, np.diag([0, 0, 1.0]), np.eye(3, 2))
    z = np.full((6, 10), np.nan)
    z[:, :2] = y
    mean, cov = twin.gaussian.given(z.ravel())
    states = (10 * np.arange(6)[:, None] + [2, 3, 4]).ravel()
    draws = 40_000
    paths = kf.StateSpace(T, Z, Q, R, S).sample_states(y, draws, rng=0).reshape(18, draws)
    spread = np.sqrt(cov.diagonal()[states]) + 1e-6
    assert (abs(paths.mean(axis=1) - mean[states]) < 4.5 * spread / np.sqrt(draws)).all()
    error = np.cov(paths) - cov[np.ix_(states, states)]
    assert (abs(error) < 6 * np.outer(spread, spread) / np.sqrt(draws)).all()
    same(paths[3::3], paths[0:-3:3] + paths[1:-3:3])  # the level has no noise of its own


def test_the_draws_of_an_explosive_state_keep_their_digits():
    system, y = kf.StateSpace(1.5, 1.0, 1.0, 1.0), noise(500)
    paths, smoothed = system.sample_states(y, 400, rng=0)[:, 0], system.smooth(y)
    standardised = (paths - smoothed.states) / np.sqrt(smoothed.state_cov[:, 0])
    assert_allclose([standardised.mean(), standardised.var()], [0, 1], atol=0.02)
    assert system.sample_states(y, rng=0).shape == (500, 1, 1)


@pytest.mark.parametrize("cross_cov", [None, 0.3 * np.eye(3, 2)], ids=["apart", "correlated"])
def test_a_simulated_series_has_standard_innovations(cross_cov):
    ours = draw(3, 2, (4000,), False)[0]
    ours["state_cov"] += np.eye(3)
    system = kf.StateSpace(**ours, cross_cov=cross_cov, initial_cov=np.eye(3))
    filtered = system.filter(system.simulate(4000, rng=1))
    roots = np.linalg.cholesky(filtered.innovation_cov)
    white = np.linalg.solve(roots, filtered.innovations[:, :, None])[:, :, 0]
    assert_allclose(white.T @ white / 4000, np.eye(2), atol=0.08)
    assert abs(white.mean()) < 0.05


VARYING = kf.StateSpace(1.0, np.ones((10, 1, 1)), 1.0, 1.0)
EYE = np.eye(2)
REFUSED = {
    "design has rows for 10 times, but y has 11": lambda: VARYING.loglike(noise(11)),
    "2 step.* of forecast need 11": lambda: VARYING.forecast(noise(9), 2),
    "but steps is 11": lambda: VARYING.riccati(11),
    "but n is 11": lambda: VARYING.simulate(11),
    "steady_state needs a system that does not vary": VARYING.steady_state,
    "diagnose needs a system that does not vary": VARYING.diagnose,
    "draws must be at least 1": lambda: VARYING.sample_states(noise(5), 0),
    "does not determine every": lambda: kf.StateSpace(EYE, [1, 1], EYE, 1).sample_states(noise(5)),
    "obs_cov at time 1 must be positive": lambda: kf.StateSpace(1, 1, 1, [1, -1, 1]),
    "cross_cov and state_cov at time 1": lambda: kf.StateSpace(1, 1, 1, 1, [0, 2]),
    "or that after a leading time": lambda: kf.StateSpace(EYE, np.ones((5, 1, 3)), EYE, 1),
    "state_mean must be finite": lambda: kf.StateSpace(1, 1, 1, 1, state_mean=[0, np.nan]),
    "flags or positions": lambda: kf.StateSpace(EYE, [1, 1], EYE, 1, diffuse=[0, 1]),
    "distinct positions from 0 to 1": lambda: kf.StateSpace(EYE, [1, 1], EYE, 1, diffuse=[2]),
    "no stationary distribution": lambda: kf.StateSpace(EYE, [1, 1], EYE, 1, diffuse=[0]),
}


@pytest.mark.parametrize("message", REFUSED)
def test_bad_input_names_its_cause(message):
    with pytest.raises(ValueError, match=message):
        REFUSED[message]()
