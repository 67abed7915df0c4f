"""Ill-conditioned models against likelihoods computed in many digits."""

import os
import subprocess
import sys
import warnings

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import kfarma as kf
from kfarma.arima.model import arma_of
from kfarma.kernels.arma import likelihood
from tests import dense
from tests.cases import METHODS, factors, needs_jit, noise, reference

HARD = reference("hard_likelihoods.json")
NEAR = st.sampled_from([0.3, 0.9, 0.99, 0.999, 0.9999])


@pytest.mark.parametrize("case", HARD, ids=lambda case: case["name"])
def test_hard_cases(case):
    model = kf.ARIMA(case["ar"], case["ma"], sigma2=case["sigma2"])
    for method in METHODS:
        assert model.loglike(case["y"], method) == pytest.approx(case["loglik"], abs=1e-8), method
    assert model.filter(case["y"]).loglike == pytest.approx(case["loglik"], abs=1e-8)


@pytest.mark.parametrize("angle", [0.43, 1.6, 2.7])
def test_a_pair_of_roots_near_the_circle_needs_no_fused_multiply_add(angle):
    ar = [2 * 0.99997 * np.cos(angle), -(0.99997**2)]
    y = kf.ARIMA(ar).simulate(90, rng=0)
    assert kf.ARIMA(ar).loglike(y) == pytest.approx(dense.exact_loglike(ar, [], y), abs=1e-8)


def test_the_reference_meets_the_stored_answer():
    case = HARD[2]
    exact = dense.exact_loglike(case["ar"], case["ma"], case["y"])
    assert exact == pytest.approx(case["loglik"], abs=1e-11)


@pytest.mark.slow
@needs_jit
@settings(max_examples=120)
@given(factors(NEAR), factors(NEAR | st.sampled_from([1.0, 1.001, 1.1, 3.0])), st.integers(0, 9))
def test_roots_near_on_and_beyond_the_circle(ar, ma, seed):
    model = kf.ARIMA(-ar, ma)
    assume(arma_of(model).delta.size == 0)  # else rounding has put an AR root on the circle
    y = model.simulate(90, rng=seed)
    assert model.loglike(y) == pytest.approx(dense.exact_loglike(-ar, ma, y), abs=1e-7)


@pytest.mark.parametrize("period", [4, 7, 24])
@pytest.mark.parametrize(("sar", "sma"), [([0.99999], [-0.5]), ([], [-2.0, 1.0]), ([0.999], [1.0])])
def test_other_periods(period, sar, sma):
    spec = {"ar": [0.9995], "ma": [-1.0], "seasonal_ar": sar, "seasonal_ma": sma, "period": period}
    model, (phi, theta, _) = kf.ARIMA(**spec), dense.polynomials(**spec)
    y = model.simulate(200, rng=period)
    with dense.mpmath.workdps(90):  # the product of the factors, unrounded
        ar = -np.convolve(
            *(
                np.array([*map(dense.mpmath.mpf, x)])
                for x in ([1, -0.9995], dense.lag_poly(sar, -1, period))
            )
        )[1:]
    assert np.allclose(ar.astype(float), -phi[1:])
    assert model.loglike(y) == pytest.approx(dense.exact_loglike(ar, theta[1:], y), abs=1e-7)


def test_a_long_gap_in_an_explosive_model():
    y = noise(64, range(2, 62))
    step = 1.5**61
    bridge = -0.5 * np.log(2 * np.pi * (step**2 - 1) / 1.25) - 0.625 * (
        y[62] - step * y[1]
    ) ** 2 / (step**2 - 1)
    ends = -np.log(2 * np.pi) - 0.5 * ((y[1] - 1.5 * y[0]) ** 2 + (y[63] - 1.5 * y[62]) ** 2)
    assert kf.ARIMA(ar=[1.5]).loglike(y) == pytest.approx(bridge + ends, abs=1e-8)


@needs_jit
def test_beyond_double_double_is_never_silent():
    model = kf.ARIMA(ma=np.poly([1.0] * 8)[1:])
    with (
        warnings.catch_warnings(),
        pytest.raises((kf.AccuracyWarning, ValueError), match="double-double"),
    ):
        warnings.simplefilter("error")
        model.loglike(model.simulate(2000, rng=0))


@needs_jit
def test_well_conditioned_models_never_take_the_precise_path(monkeypatch):
    monkeypatch.delattr(likelihood, "precise")
    for spec in (
        {"ar": [0.99], "ma": [0.9]},
        {"ma": [-1.0]},
        {"ma": [2.0]},
        {"ma": [-0.9], "seasonal_ma": [-0.9], "period": 12},
    ):
        y = kf.ARIMA(**spec).simulate(300, rng=0)
        assert kf.ARIMA(**spec).loglike(y) == pytest.approx(
            dense.arima(300, **spec).loglike(y), abs=1e-8
        )


@pytest.mark.slow
def test_the_hard_cases_hold_with_the_jit_off():
    test = f"{__file__}::test_hard_cases"
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", test]
    done = subprocess.run(command, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, capture_output=True)
    assert f"{len(HARD)} passed" in done.stdout.decode()
