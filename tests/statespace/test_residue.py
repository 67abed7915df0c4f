"""What rounding leaves of a zero must not pass for a variance, nor a variance for rounding."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import kfarma as kf
from tests.cases import needs_jit, noise


def rotation(size, seed):
    return np.linalg.qr(noise(size * size, seed=seed).reshape(size, size))[0]


@pytest.mark.parametrize("units", [[3, 1, 1, 1], [1e8, 1, 1e-3, 1e-9], [10, 1, 0.1, 0.01]])
def test_a_known_state_beside_an_unseen_unit_root_is_no_observation(units):
    T = np.array([[0, 0, -0.5, -1], [-0.5, -0.5, 1, 1], [-1, 0, 0, -1], [0, 0, 0, 1]])
    root = np.array([[0, 1.5], [-1, -0.5], [0, 0], [-1, 0]])
    y = np.array([0, 1, -1, 2, 0.5, 1])
    states = [np.hstack([root, np.zeros((4, 20))])]
    for shocks in np.eye(22)[2:].reshape(5, 4, 22):
        states.append(T @ states[-1] + shocks)
    later = np.array(states)[1:, 2]
    cov = later @ later.T
    dense = -0.5 * (np.linalg.slogdet(2 * np.pi * cov)[1] + y[1:] @ np.linalg.solve(cov, y[1:]))
    B, inverse = np.diag(units), np.diag(np.reciprocal(units, dtype=float))
    system = kf.StateSpace(B @ T @ inverse, inverse[2], B @ B, 0, initial_cov=B @ root @ root.T @ B)
    run = system.filter(y)
    assert (run.nobs, run.loglike) == (5, pytest.approx(dense, abs=1e-9))


def test_a_small_variance_survives_an_unrelated_large_one():
    Q = np.zeros((4, 4))
    Q[:2, :2] = [[1, 1], [1, 1 + 2.0**-30]]
    Q[2:, 2:] = 1e18
    found = kf.StateSpace(np.zeros((4, 4)), [1, -1, 0, 0], Q, 0).riccati(2).innovation_cov[1]
    assert_allclose(found, 2.0**-30, rtol=1e-7)


@pytest.mark.parametrize("seed", range(3))
def test_exact_zeros_are_possible_in_any_basis(seed):
    B = rotation(2, seed)
    T = np.array([[0, 0], [0.5, 0.5]])
    system = kf.StateSpace(B @ T @ B.T, 0.5 * B[:, 1], np.zeros((2, 2)), 0, diffuse=True)
    assert_allclose(system.smooth([-0.75, 0, 0, 0]).states[0] @ B, [1.5, -1.5])


def test_a_diffuse_stable_state_outlasts_a_long_gap_or_warns():
    system = kf.StateSpace(0.1, 1, 1, 1, diffuse=True)
    y = noise(6)
    late = np.append(np.full(400, np.nan), y)
    assert system.loglike(late) == pytest.approx(system.loglike(y), abs=1e-9)
    with pytest.warns(kf.AccuracyWarning, match="lost to rounding"):
        system.smooth(late)


@needs_jit
def test_a_rotated_trend_that_a_long_gap_loses_is_not_silent():
    B = rotation(4, 1)
    T = np.eye(4) + np.eye(4, k=1)
    system = kf.StateSpace(B @ T @ B.T, B[:, 0], np.outer(B[:, -1], B[:, -1]), 1)
    with pytest.warns(kf.AccuracyWarning, match="lost to rounding"):
        system.smooth(np.append(np.full(8000, np.nan), noise(40).cumsum()))
