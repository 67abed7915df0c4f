"""Every likelihood method and form against a dense Gaussian."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import kfarma as kf
from tests import dense
from tests.cases import (
    FORMS,
    METHODS,
    MODELS,
    each_gap_pattern,
    each_model,
    factors,
    needs_jit,
    noise,
)


def close(value):
    return pytest.approx(value, abs=1e-8, rel=1e-11)


@each_model
@pytest.mark.parametrize("n", [1, 2, 3, 5, 13, 14, 101])
def test_methods_and_forms_equal_the_dense_gaussian(spec, n):
    n += dense.polynomials(**spec)[2].size - 1
    model, y = kf.ARIMA(**spec), noise(n)
    expected = close(dense.arima(n, **spec).loglike(y))
    for method in METHODS:
        assert model.loglike(y, method) == expected, method
    for form in FORMS:
        assert model.state_space(form).loglike(y) == expected, form


@each_model
@each_gap_pattern
def test_gaps_equal_the_dense_gaussian(spec, gaps):
    model, y = kf.ARIMA(**spec), noise(60, gaps)
    expected = close(dense.arima(60, **spec).loglike(y))
    for method in METHODS[:4]:
        assert model.loglike(y, method) == expected, method
    for form in FORMS:
        assert model.state_space(form).loglike(y) == expected, form
    assert model.filter(y).loglike == expected


@pytest.mark.slow
@each_model
def test_long_series_cross_blocks_and_collapse(spec):
    model, y = kf.ARIMA(**spec), noise(1400)
    delta = dense.polynomials(**spec)[2]
    stationary = {k: v for k, v in spec.items() if k not in ("d", "seasonal_d")}
    w = np.convolve(y, delta, "valid")
    expected = close(dense.arima(w.size, **stationary).loglike(w))
    for method in METHODS:
        assert model.loglike(y, method) == expected, method
    y[[3, 400, 510, 511, 512, 513, 514, 700, 1023, 1036, 1399]] = np.nan
    expected = close(model.state_space("akaike").loglike(y))
    for method in METHODS[:4]:
        assert model.loglike(y, method) == expected, method


@each_gap_pattern
@pytest.mark.parametrize(
    "unstable",
    [[1, -1.05], [1, -1], [1, 1], [1, -2, 1], [1, -1, 1], [1, 0.2, 1.1], [1, 1, 1, 1]],
    ids=str,
)
def test_unstable_roots_start_diffuse(unstable, gaps):
    ar = -np.convolve([1, -0.3, 0.2], unstable)[1:]
    model, y = kf.ARIMA(ar=ar, ma=[0.4], mean=1.0), noise(60, gaps)
    expected = close(dense.arima(60, unstable, ar=[0.3, -0.2], ma=[0.4], mean=1.0).loglike(y))
    assert model.loglike(y) == expected
    for form in FORMS:
        assert model.state_space(form).loglike(y) == expected, form


@given(
    factors(st.floats(0, 0.7), 2),
    factors(st.floats(0, 0.7), 2),
    factors(st.floats(0, 0.7), 1),
    factors(st.floats(0, 0.7) | st.floats(1.4, 2), 1),
    st.integers(2, 9),
    st.integers(1, 50),
)
def test_random_models(ar, ma, sar, sma, period, n):
    spec = {"ar": -ar, "ma": ma, "seasonal_ar": -sar, "seasonal_ma": sma, "period": period}
    model = kf.ARIMA(**spec)
    y = model.simulate(n, rng=n)
    expected = close(dense.arima(n, **spec).loglike(y))
    for method in METHODS:
        assert model.loglike(y, method) == expected, method


@needs_jit
def test_period_365_with_and_without_gaps():
    spec = {"ma": [-0.4], "seasonal_ma": [-0.6], "period": 365}
    model, y, reference = kf.ARIMA(**spec), noise(1200), dense.arima(1200, **spec)
    for method in METHODS:
        assert model.loglike(y, method) == close(reference.loglike(y)), method
    y[[5, 364, 365, 800]] = np.nan
    assert model.loglike(y) == close(reference.loglike(y))


@needs_jit
@pytest.mark.parametrize("name", ["arma21", "airline", "long period"])
def test_auto_keeps_no_array_as_long_as_the_series(name):
    model, y = kf.ARIMA(**MODELS[name]), noise(2_000_000)
    for _ in ("complete", "with gaps"):
        model.loglike(y)
        tracemalloc.start()
        model.loglike(y)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < y.size / 4
        y[[1, 70, 1_000_000]] = np.nan


@pytest.mark.parametrize("method", ["kohn_ansley", "cholesky"])
def test_banded_methods_refuse_gaps(method):
    with pytest.raises(ValueError, match=r"missing values.*position 4"):
        kf.ARIMA(ma=[0.5]).loglike(noise(10, [4]), method)
