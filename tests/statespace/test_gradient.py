"""The gradient from the smoother, against differences of the log-likelihood."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import kfarma as kf
from kfarma.statespace import filtering
from kfarma.statespace.gradient import Arguments, Wanted, gradient
from kfarma.statespace.system import realization_of
from tests import dense


def gradient_of(system, y, wanted=None):
    return gradient(system, y, filtering.totals(realization_of(system, y), y), wanted)


def slope(function, step=1e-4):
    near, far = (function(h) - function(-h) for h in (step, 2 * step))
    return (8 * near - far) / (12 * step)


def along(found, line, n):
    """The derivative along a line of systems' arguments, by the chain rule."""
    total = 0.0
    for name in line(0.0).keys() & Arguments._fields:
        change = slope(lambda h, name=name: line(h)[name])
        by_entry = getattr(found, name)
        has_times = change.ndim == by_entry.ndim and not name.startswith("initial")
        total += (by_entry * (change[:n] if has_times else change)).sum()
    return total


def random_line(seed, n, may_vary, M=3, P=2):
    """Arguments that depend on a number, with any mixture of the hard features."""
    shape = np.random.default_rng(seed)
    start = shape.choice(["default", "unit root", "marked", "all", "given", "marked and given"])
    start = "marked" if start == "all" and M > 3 else start  # so many would be ill conditioned
    noise = shape.choice(["diagonal", "none", "correlated", "shared"])
    units = 10.0 ** shape.integers(-4, 5, M) if shape.random() < 0.5 else np.ones(M)
    varies = shape.random(5) < 0.3 * may_vary
    has_mean, rank = shape.random() < 0.5, shape.integers(P if noise == "none" else 1, M + 1)
    is_seen = np.eye(P, M) + np.eye(1, M) > 0 if M > 3 and shape.random() < 0.5 else 1.0

    def line(h):
        rng = np.random.default_rng([seed, 1])

        def draw(*size, varies=False):
            size = (n + 2, *size) if varies else size
            return rng.uniform(-1, 1, size) + h * rng.uniform(-1, 1, size)

        T = 0.9 / M * draw(M, M, varies=varies[0])
        if start in ("unit root", "all"):
            T[..., 0] = np.eye(M)[0]
        if start == "all":
            T += np.diag([0, *np.linspace(0.8, -0.8, M - 1)])
        H, G = units[:, None] * draw(M, rank, varies=varies[1]), draw(P, rank, varies=varies[1])
        R = np.eye(P) * (2 + draw(P, P, varies=varies[2] and noise != "shared")) * (noise != "none")
        found = {
            "transition": T * units[:, None] / units,
            "design": draw(P, M, varies=varies[3]) * is_seen / units,
            "state_cov": H @ H.swapaxes(-1, -2),
            "obs_cov": R + G @ G.swapaxes(-1, -2) if noise in ("correlated", "shared") else R,
            "obs_mean": draw(P, varies=varies[4]),
            "state_mean": units * draw(M, varies=varies[4]),
        }
        if noise == "shared":
            found["cross_cov"] = H @ G.swapaxes(-1, -2)
        if has_mean:
            found["initial_mean"] = units * draw(M)
        if "given" in start:
            root = units[:, None] * draw(M, P)
            found["initial_cov"] = root @ root.T
        if "marked" in start or start == "all":
            found["diffuse"] = True if start == "all" else [0]
        return found

    return line


@given(st.integers(0, 10**6), st.booleans(), st.sampled_from([(3, 2), (9, 6), (16, 3)]))
def test_it_is_the_slope_of_the_likelihood(seed, is_long, size):
    """A long series has steady stretches between its few gaps."""
    n = 400 if is_long else 12
    line, rng = random_line(seed, n, not is_long, *size), np.random.default_rng(seed)
    y = 2 * rng.normal(size=(n, size[1]))
    y[rng.random(y.shape) < 6 / y.size] = np.nan
    found = gradient_of(kf.StateSpace(**line(0.0)), y)
    assume(found is not None)
    expected = slope(lambda h: kf.StateSpace(**line(h)).loglike(y), 1e-5)
    assert along(found, line, n) == pytest.approx(expected, rel=1e-6, abs=1e-5)


def test_it_is_the_slope_of_the_dense_likelihood_with_a_loading_on_a_common_trend():
    def line(h):
        return {
            "transition": np.array([[1.0, 0.2 + h], [0.0, 0.5 - h]]),
            "design": np.array([[0.7 + 2 * h, 1.0], [1.0, h]]),
            "state_cov": np.diag([1.0 + h, 2.0]),
            "obs_cov": np.array([[1.0, h], [h, 0.5]]),
        }

    def loglike(h):
        T, Z, Q, R = line(h).values()
        first = np.diag([0.0, Q[1, 1] / (1 - T[1, 1] ** 2)])
        return dense.System(9, T, Z, Q, R, np.zeros((2, 2)), first, np.eye(2, 1)).loglike(y)

    y = np.random.default_rng(0).normal(size=(9, 2))
    y[0], y[4, 1] = np.nan, np.nan
    assert along(gradient_of(kf.StateSpace(**line(0.0)), y), line, 9) == pytest.approx(
        slope(loglike), rel=1e-8
    )


def test_a_variance_of_zero_has_its_slope_though_the_filter_is_steady_at_once():
    y = np.random.default_rng(0).normal(size=(200, 1))
    found = gradient_of(kf.StateSpace(0.9, 1.0, 0.0, 1.0), y)
    cov = 0.9 ** abs(np.subtract.outer(*[np.arange(200)] * 2)) / (1 - 0.81)
    assert found.state_cov.item() == pytest.approx((y.T @ cov @ y - cov.trace()).item() / 2)


def test_regressors_that_begin_late_and_in_any_units():
    rng = np.random.default_rng(0)
    X = np.column_stack([np.ones(60), 1e6 * rng.normal(size=60), np.arange(60) >= 45])
    y, move = 1e3 + rng.normal(size=(60, 1)), rng.normal(size=X.shape)

    def line(h):
        return {
            "transition": np.eye(3),
            "design": (X * (1 + h * move))[:, None],
            "state_cov": np.diag([0.1 + h, 0.0, 0.0]),
            "obs_cov": np.array([[1.0 - h]]),
        }

    expected = slope(lambda h: kf.StateSpace(**line(h)).loglike(y), 1e-6)
    assert along(gradient_of(kf.StateSpace(**line(0.0)), y), line, 60) == pytest.approx(expected)


def test_some_columns_are_those_of_the_whole():
    system = kf.StateSpace(**random_line(1, 30, True)(0.0))
    y = np.random.default_rng(0).normal(size=(30, 2))
    whole, part = gradient_of(system, y), gradient_of(system, y, Wanted(np.array([2]), False))
    np.testing.assert_allclose(part.transition[..., 2], whole.transition[..., 2])
    np.testing.assert_allclose(part.design[..., 2], whole.design[..., 2])


DECLINED = {
    "an element that is known": (kf.StateSpace(0.5, [[1], [2]], 1.0, np.zeros((2, 2))), [1, 2]),
    "a hidden state": (kf.StateSpace(np.eye(2), [1, 0], np.eye(2), 1.0), [1]),
    "a vast start": (kf.StateSpace(1.0, 1.0, 1.0, 1.0, initial_cov=1e14), [1]),
}


@pytest.mark.parametrize("name", DECLINED)
def test_what_needs_more_care_is_declined(name):
    system, loadings = DECLINED[name]
    assert gradient_of(system, np.outer(np.sin(np.arange(9.0)), loadings)) is None
