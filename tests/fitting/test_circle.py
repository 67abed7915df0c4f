"""Maxima on the unit circle, against grids and searches that use only the models' likelihoods."""

import numpy as np
import pytest
from scipy import linalg, optimize

import kfarma as kf
from tests.cases import needs_jit

pytestmark = needs_jit


def profile(y, ma):
    """The log-likelihood of a moving average at its best variance, from the dense covariance."""
    theta = np.r_[1.0, ma]
    gamma = np.correlate(theta, theta, "full")[len(ma) :]
    root = linalg.cholesky(linalg.toeplitz(np.pad(gamma, (0, y.size - gamma.size))), lower=True)
    variance = np.mean(linalg.solve_triangular(root, y, lower=True) ** 2)
    return -y.size / 2 * (np.log(2 * np.pi * variance) + 1) - np.log(root.diagonal()).sum()


@pytest.mark.parametrize(("n", "theta", "seed"), [(200, -1.0, 729), (10, -0.5, 784)])
def test_a_higher_maximum_on_the_circle_beats_one_inside(n, theta, seed):
    y = kf.ARIMA(ma=[theta]).simulate(n, rng=seed)
    fit = kf.fit(y, (0, 0, 1), trend="n")
    assert abs(fit.params["ma1"]) == 1.0 and fit.converged
    assert fit.loglike == pytest.approx(max(profile(y, [x]) for x in np.linspace(-1, 1, 41)))


def test_a_seasonal_factor_reaches_the_circle():
    y = np.zeros((200, 2))  # two copies of a series, which a period of 2 keeps apart
    y.T[:] = kf.ARIMA(ma=[-1.0]).simulate(200, rng=729)
    fit = kf.fit(y.ravel(), (0, 0, 0), (0, 0, 1, 2), trend="n")
    assert fit.params["sma1"] == -1.0
    assert fit.loglike == pytest.approx(2 * profile(y[:, 0], [-1.0]))


def test_a_component_reaches_the_circle():
    y = kf.ARIMA(ma=[-1.0]).simulate(200, rng=729)
    fit = kf.fit_components(y, {"c": kf.ARIMA(ma=[-0.5])}, {"noise_var": 0.0})
    assert fit.params["c.ma1"] == pytest.approx(-1.0, abs=1e-12)
    assert fit.loglike == pytest.approx(profile(y, [-1.0]))


def test_estimates_pile_up_exactly_on_the_circle():
    """Cryer and Ledolter (1981) give a probability near 0.66."""
    series = (kf.ARIMA(ma=[-1.0]).simulate(50, rng=seed) for seed in range(1000))
    estimates = np.array([kf.fit(y, (0, 0, 1), trend="n").params["ma1"] for y in series])
    assert 0.6 < np.mean(estimates == -1.0) < 0.7


def test_a_pair_of_roots_finds_its_place_along_the_circle():
    angles = np.linspace(0, np.pi, 60)
    for seed in range(60):
        y = kf.ARIMA(ma=[1.1, 1.0]).simulate(12, rng=seed)
        on_circle = max(profile(y, [2 * np.cos(angle), 1.0]) for angle in angles)
        assert kf.fit(y, (0, 0, 2), trend="n").loglike > on_circle - 1e-6


def test_a_partly_held_factor_reaches_the_circle():
    y = kf.ARIMA(ma=[-1.0]).simulate(200, rng=729)
    fit = kf.fit(y, (0, 0, 2), trend="n", fixed={"ma2": 0.0})
    assert fit.converged and fit.loglike == pytest.approx(profile(y, [-1.0, 0.0]), abs=1e-6)


def test_a_partly_held_component_reaches_the_circle():
    y = kf.ARIMA(ma=[-0.97]).simulate(40, rng=0)
    fit = kf.fit_components(y, {"c": kf.ARIMA(ma=[-0.5, 0, 0])}, {"noise_var": 0, "c.ma2": 0})
    with_root_at_one = max(profile(y, [-1 - x, 0, x]) for x in np.linspace(-0.4, 0.4, 201))
    assert fit.converged and fit.loglike == pytest.approx(with_root_at_one, abs=1e-3)


def test_a_vector_moving_average_leaves_nothing_to_gain():
    y = kf.VARMA(ma=[[[-0.9, 0.2], [0, -0.5]]], cov=[[1, 0.3], [0.3, 1]]).simulate(60, rng=96)
    fit = kf.fit_varma(y, (0, 1))

    def loss(x):
        root = np.array([[x[4], 0], [x[5], x[6]]])
        return -kf.VARMA(ma=[x[:4].reshape(2, 2)], cov=root @ root.T, mean=x[7:]).loglike(y)

    root = np.linalg.cholesky(fit.model.cov)[np.tril_indices(2)]
    start = np.r_[fit.model.ma.ravel(), root, fit.model.mean]
    assert fit.converged and -optimize.minimize(loss, start).fun < fit.loglike + 1e-6
    assert abs(np.linalg.eigvals(fit.model.ma[0])).max() == pytest.approx(1.0, abs=1e-5)


def test_estimates_on_the_circle_can_be_held():
    y = kf.VARMA(ma=[-0.9 * np.eye(2)], cov=np.eye(2)).simulate(50, rng=1)
    fit = kf.fit_varma(y, (0, 1), fixed={"ma1[y1,y2]": 0.0})
    assert fit.converged
    assert kf.fit_varma(y, (0, 1), fixed=fit.params).loglike == pytest.approx(fit.loglike)


def test_a_triple_root_on_the_circle_can_be_held():
    y = kf.ARIMA(ma=[-3.0, 3.0, -1.0]).simulate(15, rng=0)
    fit = kf.fit(y, (0, 0, 3), trend="n", fixed={"ma1": -3.0, "ma2": 3.0, "ma3": -1.0})
    assert fit.loglike == pytest.approx(profile(y, [-3.0, 3.0, -1.0]))


def test_a_partly_held_component_may_end_on_a_double_root():
    y = kf.ARIMA(ma=[-0.97, 0, 0]).simulate(40, rng=37)
    fit = kf.fit_components(y, {"c": kf.ARIMA(ma=[-0.5, 0, 0])}, {"noise_var": 0, "c.ma2": 0})
    assert fit.loglike == pytest.approx(profile(y, [-1.5, 0, 0.5]))
