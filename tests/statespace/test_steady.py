"""Steady states, non-detectable systems and the diagnosis."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import linalg

import kfarma as kf
from tests import dense
from tests.cases import FORMS, noise


def rotated(T, Z, Q, seed, initial_cov=None):
    """The system with unit observation noise, in a random basis M."""
    M = (
        np.random.default_rng(seed).standard_normal(T.shape) + 2 * np.eye(len(T))
        if seed
        else np.eye(len(T))
    )
    inverse = np.linalg.inv(M)
    start = None if initial_cov is None else M @ initial_cov @ M.T
    return kf.StateSpace(M @ T @ inverse, Z @ inverse, M @ Q @ M.T, 1.0, initial_cov=start), M


@given(st.integers(0, 10_000), st.integers(1, 5), st.integers(1, 3))
def test_regular_systems_equal_scipy(seed, m, p):
    rng = np.random.default_rng(seed)
    T, Z, root = (
        0.6 * rng.standard_normal((m, m)),
        rng.standard_normal((p, m)),
        rng.standard_normal((m + p, m + p + 1)),
    )
    joint = root @ root.T
    Q, R, S = joint[:m, :m], joint[m:, m:], joint[:m, m:]
    steady = kf.StateSpace(T, Z, Q, R, S).steady_state()
    assert_allclose(
        steady.cov, linalg.solve_discrete_are(T.T, Z.T, Q, R, s=S), rtol=1e-7, atol=1e-8
    )
    assert steady.bounded and abs(np.linalg.eigvals(steady.closed_loop)).max() < 1


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("ar", [[], [0.5], [1.4, -0.2, 0.1]], ids=str)
@pytest.mark.parametrize(
    "roots", [[0.4], [-1, -1], [1, 1, 1], [1j, -1j, 1j, -1j], [2], [-1, -1, 3, 0.2]], ids=str
)
def test_the_strong_solution_flips_the_roots_outside(form, ar, roots):
    steady = kf.ARIMA(ar, np.poly(roots).real[1:], sigma2=2.0).state_space(form).steady_state()
    flipped = np.poly([r if abs(r) <= 1 else 1 / r for r in roots]).real
    assert_allclose(np.poly(steady.closed_loop)[: flipped.size], flipped, atol=1e-8)
    assert_allclose(
        steady.innovation_cov, 2 * np.prod([max(abs(r), 1) ** 2 for r in roots]), rtol=1e-9
    )


@pytest.mark.parametrize("q", [0.0, 1e-14, 1e-6, 1.0, 1e12])
def test_local_level(q):
    steady = kf.StateSpace(1.0, 1.0, q, 1.0).steady_state()
    assert_allclose(steady.cov, (q + np.sqrt(q * q + 4 * q)) / 2, rtol=1e-8)


def test_an_observation_that_arrives_a_step_late_without_noise():
    steady = kf.StateSpace([[0, 1], [0, 0.5]], [1, 0], np.diag([0, 1.0]), 0.0).steady_state()
    assert_allclose(steady.cov, [[1, 0.5], [0.5, 1.25]], atol=1e-12)


@pytest.mark.parametrize("phi", [1.0, -1.0, 1.1, 1.5])
@pytest.mark.parametrize("seed", [0, 1, 2])
@pytest.mark.parametrize("start", [None, np.eye(2)], ids=["diffuse", "given"])
def test_a_shared_root_keeps_its_gain_in_any_basis(phi, seed, start):
    system, M = rotated(phi * np.eye(2), np.ones(2), np.diag([1.0, 2.0]), seed, start)
    middle = 2 + phi**2
    P = (middle + np.sqrt(middle**2 + 12)) / 2
    gain = M @ [[1 / 3], [2 / 3]] * phi * P / (P + 1)
    steady, path, y = system.steady_state(), system.riccati(5000), noise(5000)
    for found in (steady.gain, path.gain[-1], system.filter(y).gain[-1]):
        assert_allclose(found, gain, atol=1e-10)
    assert not steady.bounded and np.isinf(steady.cov).all() and not np.isnan(path.cov).any()
    summed = kf.StateSpace(phi, 1.0, 3.0, 1.0, initial_cov=None if start is None else 2.0)
    assert system.loglike(y) == pytest.approx(summed.loglike(y), abs=1e-8)
    assert_allclose(system.forecast(y, 2).stderr, summed.forecast(y, 2).stderr)
    assert not system.diagnose().detectable


@pytest.mark.parametrize("seed", [0, 3])
def test_a_shared_unit_root_in_a_trend_and_a_seasonal(seed):
    T = linalg.block_diag([[1, 1], [0, 1]], np.roll(np.eye(4), 1, axis=0))
    Z, Q, y = np.array([1, 0, 1, 0, 0, 0.0]), np.diag([1, 0.1, 0.5, 0, 0, 0]), noise(20, [2])
    system, M = rotated(T, Z, Q, seed, np.eye(6))
    assert_allclose(system.riccati(3000).gain[-1], system.steady_state().gain, atol=1e-9)
    twin = dense.System(20, T, Z[None], Q, np.eye(1), np.zeros((6, 1)), np.eye(6), np.zeros((6, 0)))
    assert_allclose(system.smooth(y).state_cov, M @ twin.given(y)["x"][1] @ M.T, atol=1e-8)
    assert_allclose(system.revisions(y, 3).states[-1], M @ twin.given(y)["x"][0][3], atol=1e-8)


def test_only_the_unidentified_states_are_infinite():
    T, Z = np.diag([1, 1, 0.5]), np.ones((1, 3))
    smoothed = kf.StateSpace(T, Z, np.eye(3), 1.0).smooth(noise(12))
    twin = dense.System(
        12, T, Z, np.eye(3), np.eye(1), np.zeros((3, 1)), np.diag([0, 0, 4 / 3]), np.eye(3, 2)
    )
    assert_allclose(
        *(np.einsum("tii->ti", x) for x in (smoothed.state_cov, twin.given(noise(12))["x"][1]))
    )


def test_a_gain_without_a_limit_is_an_error():
    system = kf.StateSpace(np.diag([3.0, 0.9]), [0, 1], [[1, 0.05], [0.05, 0.01]], 1.0)
    with pytest.raises(ValueError, match="gain has no limit"):
        system.steady_state()


@pytest.mark.parametrize(
    ("diagonal", "design", "noise_var", "expected"),
    [
        ([1.2, 0.5], [1, 1], [1, 1], (True, True, True, True)),
        ([1.2, 0.5], [1, 0], [1, 0], (True, False, True, False)),
        ([1.2, 0.5], [0, 1], [1, 1], (False, False, True, True)),
        ([1.0, 0.5], [1, 1], [0, 1], (True, True, False, False)),
    ],
)
@pytest.mark.parametrize("seed", [0, 1])
def test_diagnosis(diagonal, design, noise_var, expected, seed):
    found = rotated(np.diag(diagonal), np.array(design), np.diag(noise_var), seed)[0].diagnose()
    assert (found.detectable, found.observable, found.stabilizable, found.controllable) == expected
    assert str(found).count("not ") == expected.count(False) + ("cannot" in str(found))


@given(st.integers(0, 10_000), st.integers(1, 4), st.booleans())
def test_more_series_than_shocks(seed, m, noisy):
    rng = np.random.default_rng(seed)
    T, Z, H, G = (rng.standard_normal(shape) for shape in [(m, m), (2, m), (m, 1), (2, 1)])
    T, G = 0.8 * T / abs(np.linalg.eigvals(T)).max(), noisy * G
    steady = kf.StateSpace(T, Z, H @ H.T, G @ G.T, H @ G.T).steady_state()
    assert_allclose(steady.cov, (not noisy) * H @ H.T, atol=1e-8)  # the past gives the past shocks
