"""The smallest case of each fault that the search has found, with its right value."""

import numpy as np
import pytest

import kfarma as kf


def test_a_tiny_loading_leaves_the_gain_of_an_undetectable_system_right():
    system = kf.StateSpace(np.eye(2), [1e-17, 1], [[1, 0.5], [0.5, 1]], 1, initial_cov=np.eye(2))
    assert system.riccati(2).gain[1, :, 0] == pytest.approx([0.2, 0.6])


def test_a_regression_with_ill_conditioned_errors_is_generalised_least_squares():
    """The AR part has a triple root at 0.999. The likelihood is a parabola in the coefficient."""
    errors = kf.ARIMA([2.997, -2.994003, 0.997002999])
    t = np.arange(30)
    x, y = np.cos(t**2), 1e7 + 1e4 * t + 5 * t**2 + np.sin(t**2)
    low, middle, high = (errors.loglike(y - beta * x) for beta in (-1, 0, 1))
    held = {f"ar{lag}": c for lag, c in enumerate(errors.ar, 1)}
    fit = kf.fit(y, (3, 0, 0), exog=x, trend="n", fixed=held)
    assert fit.params["x1"] == pytest.approx(
        (high - low) / (2 * (2 * middle - low - high)), abs=1e-6
    )


def test_an_unseen_stable_root_near_a_seen_double_unit_root_is_detectable():
    transition = [[1, 0, 0], [1, 1, 0], [0, 1, 0.99999]]
    system = kf.StateSpace(transition, [0, 1, 0], np.eye(3), 1, initial_cov=np.eye(3))
    assert system.steady_state().cov[2, 2] == pytest.approx(100_000.5)


def test_components_with_near_but_distinct_unstable_roots_share_no_factor():
    parts = {"S": kf.ARIMA([2, -1]), "C": kf.ARIMA([1 + 2**-16])}
    assert not kf.Components(parts, 1.0).shared_factors


def test_a_shared_pair_on_the_circle_is_found_beside_a_near_double_pair():
    shared, near = [1, 0.25, 1], [1, 0.25, 1 - 2**-11]
    crowded = np.convolve(shared, np.convolve(near, near))
    parts = {"S": kf.ARIMA([-0.25, -1]), "C": kf.ARIMA(-crowded[1:])}
    assert kf.Components(parts, 1.0).shared_factors


def test_a_shared_root_is_found_beside_a_near_miss():
    parts = {"S": kf.ARIMA([-2 + 2**-19, -1 + 2**-19]), "C": kf.ARIMA([-3, -3, -1])}
    assert not kf.Components(parts, 1.0).state_space().diagnose().detectable


def test_an_autoregression_collapses_after_p_steps_despite_rounding():
    roots = np.linspace(0.9, 0.99, 10)
    times = [kf.ARIMA([2 * root, -(root**2)]).filter(np.ones(40)).collapsed_at for root in roots]
    assert times == [2] * 10
