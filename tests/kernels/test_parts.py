"""Kernels whose errors the layers above would hide, by falling back on a slower route."""

import mpmath
import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, signal

import kfarma as kf
from kfarma.arima.gaps import find_gaps, make_plan
from kfarma.arima.likelihood import Sums
from kfarma.arima.model import arma_of
from kfarma.components.likelihood import ComponentsLikelihood
from kfarma.inference.search import minimize
from kfarma.kernels import numbers, scan
from kfarma.kernels.arma import likelihood
from kfarma.kernels.compiler.jit import kernel
from tests import dense
from tests.cases import MODELS, needs_jit, noise


@kernel
def _formula(x):
    a, b = x[0], x[1]
    return numbers.sqrt(a * b + 1.0) / (a - b) - 3.0 / b * (a / 9.0) + (-a) / 7.0


@kernel
def _in_double_double(x):
    found = _formula(numbers.as_double_double(x))
    return numbers.value(found), numbers.value(found - numbers.value(found))


@kernel
def _in_dual_numbers(x, lane):
    dual = numbers.as_dual(x)
    dual[1] = numbers.variable(x[1], lane)
    found = numbers.log(_formula(dual)) * numbers.sin(dual[1])
    return numbers.value(found), numbers.tangent(found, lane)


def formula(a, b):
    return mpmath.sqrt(a * b + 1) / (a - b) - 3 / b * (a / 9) - a / 7


@needs_jit
def test_double_double_has_thirty_digits():
    with mpmath.workdps(50):
        for x in np.random.default_rng(0).uniform(1, 9, (20, 2)):
            error = mpmath.fsum(_in_double_double(x)) - formula(*map(mpmath.mpf, x))
            assert abs(error) < 1e-29


@pytest.mark.parametrize("lane", range(numbers.LANES))
def test_dual_numbers_carry_the_derivative(lane):
    expected = mpmath.taylor(lambda b: mpmath.log(formula(3.1, b)) * mpmath.sin(b), 2.7, 1)
    assert_allclose(
        _in_dual_numbers(np.array([3.1, 2.7]), lane), np.array(expected, float), rtol=1e-12
    )


@pytest.mark.skipif(
    not numba.config.BOUNDSCHECK or numba.config.DISABLE_JIT, reason="needs bounds checks"
)
def test_bounds_checking_is_really_on():
    with pytest.raises(IndexError):
        _formula(np.ones(1))


@pytest.mark.parametrize(
    "name",
    ["arma21", "far from invertible", "ma unit root", "mixed seasonal", "wide seasonal ma", "ma4"],
)
@pytest.mark.parametrize("method", ["chandrasekhar", "kohn_ansley_mixed", "cholesky", "planned"])
def test_float64_alone_is_right_and_says_so(name, method):
    model, y = kf.ARIMA(**MODELS[name]), noise(600)
    if method == "planned":
        y[[5, 30, 31, 32, 33, 34, 300]] = np.nan
        plan = make_plan(arma_of(model), find_gaps(y, arma_of(model).delta))
        found = likelihood.planned(y[None], arma_of(model), likelihood.COLLAPSE, plan)
    else:
        found = getattr(likelihood, method)(y, arma_of(model))
    value = Sums(*found[:2], np.count_nonzero(~np.isnan(y))).loglike(model.sigma2)
    assert (
        value == pytest.approx(dense.arima(600, **MODELS[name]).loglike(y), abs=1e-8)
        and found[2] < 1e4
    )


@pytest.mark.parametrize(
    ("ar", "ma"), [([0.9, -0.5], []), ([], [0.9, 0.5, 0.3]), ([], [-2.0, 1.0]), ([0.99], [-1.0])]
)
def test_the_condition_number_is_the_variance_times_the_gain_of_the_inverse(ar, ma):
    def gain(numerator, denominator, n):
        return (signal.lfilter(numerator, denominator, np.eye(1, n)[0]) ** 2).sum()

    phi, theta, _ = dense.polynomials(ar, ma)
    expected = max(gain(theta, phi, 5000), gain([1], phi, 5000)) * gain([1], theta, 400)
    found = likelihood.chandrasekhar(noise(400), arma_of(kf.ARIMA(ar, ma)))[2]
    assert found == pytest.approx(expected)


def test_a_gap_in_a_long_period_collapses_again_without_a_matrix():
    model, y = kf.ARIMA(seasonal_ma=[0.2], period=24), noise(900, [400])
    assert not make_plan(arma_of(model), find_gaps(y, arma_of(model).delta)).may_need_full
    assert model.filter(y).collapsed[[399, 430, 899]].tolist() == [True, False, True]


def test_scans():
    y = np.array([np.nan, np.nan, 3.0, np.nan, -4.0])
    assert scan.count_nonfinite(np.append(y, np.inf)) == (3, 2, 1)
    assert scan.range_and_norm(y) == (-4, 3, 5)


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


def test_the_differenced_route_of_components_equals_the_general_filter(monkeypatch):
    parts = {
        "trend": kf.trend(level_var=1),
        "seasonal": kf.seasonal(3),
        "a": kf.ARIMA([0.5]),
        "b": kf.ARIMA([0.2], [0.3]),
    }
    evaluate = ComponentsLikelihood.evaluate

    def both(self, x, raw, concentrate, differenced):
        x = np.append(
            1e6 * x[:5], x[5:]
        )  # so large that the product of the variances must be rescaled
        quick, general = (
            evaluate(self, x, raw, concentrate, route) for route in (differenced, None)
        )
        assert_allclose(np.hstack(quick), np.hstack(general), atol=1e-10)
        raise InterruptedError  # one point is enough

    monkeypatch.setattr(ComponentsLikelihood, "evaluate", both)
    with pytest.raises(InterruptedError):
        kf.fit_components(noise(25), parts)


def test_the_general_filter_stops_updating_only_at_its_limit():
    system = kf.StateSpace(0.5, 1.0, 1.0, 1e-9, initial_cov=2.0)  # here P comes to equal its noise
    assert system.filter(noise(20)).collapsed_at <= 4
    slow = kf.StateSpace(1.0, 1.0, 1e-4, 1.0)
    assert_allclose(slow.riccati(5000).cov[-1], slow.steady_state().cov, rtol=1e-11)
    assert kf.ARIMA(ma=[0.5]).state_space().filter(noise(60)).collapsed_at in range(20, 30)
