"""The optimiser, driven from Python."""

import numpy as np
from numpy.testing import assert_allclose
from scipy import optimize

from kfarma.fitting.search import minimize


def test_bfgs_is_superlinear_on_rosenbrock():
    found = minimize(
        lambda x: (optimize.rosen(x) / 100, optimize.rosen_der(x) / 100),
        np.array([-1.2, 1.0]),
        1e-14,
        budget=70,
    )
    assert found.converged
    assert_allclose(found.x, 1, atol=1e-5)


def test_bfgs_does_not_take_a_poor_guess_of_the_curvature_for_convergence():
    found = minimize(lambda x: (x @ x / 2, x.copy()), np.ones(2), 1e-9, 1e-10 * np.eye(2))
    assert found.converged and abs(found.x).max() < 1e-4


def test_bfgs_reports_a_wall_as_no_convergence():
    found = minimize(lambda x: (x[0] if x[0] > 0 else np.inf, np.ones(1)), np.ones(1), 1e-9)
    assert not found.converged and 0 < found.x[0] < 1e-6
