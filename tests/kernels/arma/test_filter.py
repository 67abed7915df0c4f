"""The ARMA kernels on their own, since the layers above would hide an error by a slower route."""

import numpy as np
import pytest
from scipy import signal

import kfarma as kf
from kfarma.arima.likelihood import Sums, find_gaps, make_plan
from kfarma.arima.model import arma_of
from kfarma.kernels.arma import likelihood
from tests import dense
from tests.cases import MODELS, noise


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
