"""The general filter where float64 is not enough. CI runs these on every compiler and processor."""

import numpy as np
from numpy.testing import assert_allclose

import kfarma as kf
from tests.cases import noise


def test_a_vast_first_variance_gives_the_diffuse_smoother():
    arguments = [[1.0, 1.0], [0.0, 1.0]], [1.0, 0.0], np.eye(2), 1.0
    y = noise(20).cumsum()
    vast = kf.StateSpace(*arguments, initial_cov=1e9 * np.eye(2)).smooth(y)
    second = np.diff(np.eye(20), 2, axis=0)  # the differences are an MA(1) with 3 and -1
    cov = 3 * np.eye(18) - np.eye(18, k=1) - np.eye(18, k=-1)
    expected = np.linalg.inv(np.eye(20) + second.T @ np.linalg.solve(cov, second))
    assert_allclose(vast.state_cov[:, 0, 0], expected.diagonal(), rtol=1e-7)
    assert_allclose(vast.states[:, 0], expected @ y, atol=1e-7)
