"""The canonical decomposition against closed forms, the model's own likelihood, and SEATS."""

import warnings

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import kfarma as kf
from kfarma.core.polynomials import from_reflections
from tests import x13

PASSENGERS = kf.datasets.load("air_passengers").values
NEAR_ONE = [1.0, 1 - 1e-12, 1 - 1e-8, 1 - 1e-5, 0.999]


def airline(theta=-0.4, big_theta=-0.6, period=12, **others):
    usual = {"ma": [theta], "d": 1, "seasonal_ma": [big_theta], "seasonal_d": 1, "period": period}
    return kf.ARIMA(**usual | others)


def check(model):
    """The likelihood is the same, and no component holds white noise."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        parts = model.canonical()
        y = model.simulate(max(80, 4 * np.max(model.period)), rng=0)
        assert_allclose(parts.loglike(y), model.loglike(y), rtol=1e-8, atol=1e-7)
    for part in parts.components.values():
        assert part.sigma2 == 0 or abs(abs(np.roots([1.0, *part.ma])) - 1).min() < 1e-3
    return parts


def test_the_airline_model_has_the_components_that_seats_prints():
    parts = check(airline(-0.4018, -0.5569))
    trend, seasonal = parts.components["trend"], parts.components["seasonal"]
    assert (trend.d, seasonal.ar.tolist()) == (2, [-1.0] * 11)
    found = [*trend.ma, trend.sigma2, seasonal.sigma2, parts.noise_var]
    assert_allclose(found, [0.0475, -0.9525, 0.0540, 0.0542, 0.2978], atol=1e-4)


@pytest.mark.parametrize("theta", [-1.0, -0.7, 0.0, 0.5, 1.0, -2.0])
def test_exponential_smoothing_has_its_closed_form(theta):
    parts = check(kf.ARIMA(ma=[theta], d=1, sigma2=3.0))
    found = parts.components["trend"].sigma2, parts.noise_var
    assert_allclose(found, [3 * (1 + theta) ** 2 / 4, 3 * (1 - theta) ** 2 / 4], atol=1e-14)


@pytest.mark.parametrize("period", [2, 3, 4, 12, 52])
@pytest.mark.parametrize("root", NEAR_ONE)
def test_ma_roots_may_lie_at_the_circle(period, root):
    check(airline(-root, -0.6, period))
    check(airline(-root, -root, period, d=2, ma=[-root - 0.5, 0.5 * root]))
    seasonal = check(airline(-0.4, -root, period)).components["seasonal"]
    assert seasonal.sigma2 <= 10 * (1 - root) ** 2


def reflections(most, low, high):
    first = st.floats(low, high) | st.sampled_from(NEAR_ONE if high == 1 else [high])
    later = st.lists(st.floats(-0.3, 0.3), max_size=most - 1)
    return st.just([]) | st.builds(lambda a, b: [a, *b], first, later)


@given(
    ar=reflections(5, -0.9, 0.95),
    ma=reflections(5, -0.5, 1),
    seasonal_ar=reflections(2, -0.2, 0.95),
    seasonal_ma=reflections(2, 0, 1),
    differences=st.tuples(st.integers(0, 2), st.integers(0, 1)),
    period=st.sampled_from([2, 3, 4, 7, 12]),
)
def test_any_admissible_model_keeps_its_likelihood(
    ar, ma, seasonal_ar, seasonal_ma, differences, period
):
    regular = from_reflections(ar), np.negative(from_reflections(ma)), differences[0]
    seasonal = from_reflections(seasonal_ar), np.negative(from_reflections(seasonal_ma))
    try:
        check(kf.ARIMA(*regular, *seasonal, differences[1], period, mean=3.0))
    except ValueError as error:
        assume("no admissible" not in str(error))
        raise


@pytest.mark.slow
@pytest.mark.parametrize(
    "model",
    [
        airline(period=52, ar=[-0.3], seasonal_ar=[0.55, 0.09], seasonal_ma=[-1.0]),
        kf.ARIMA([0.3], seasonal_ar=[0.33], seasonal_d=1, period=52),
        kf.ARIMA(ma=[-0.4], d=1, seasonal_ma=[[-0.7], [-0.6]], seasonal_d=[1, 1], period=[4, 12]),
        kf.ARIMA([2.0, -1.0], [-0.5]),
        kf.ARIMA(mean=5.0),
    ],
)
def test_long_and_unusual_models_keep_their_likelihood(model):
    check(model)


@pytest.mark.parametrize(
    "model",
    [
        airline(period=168),
        airline(0.3, -0.9, 53),
        airline(-0.9, period=52, ar=[0.2, -0.6]),
        airline(period=24, seasonal_ar=[-0.3]),
    ],
)
def test_the_floor_is_the_lowest_of_many_minima(model):
    """A higher one would leave a spectrum that is negative somewhere, and has no MA factor."""
    parts = model.canonical()
    freq = (np.arange(5000) + 0.3) / 10_000
    total = parts.noise_var + sum(part.spectrum(freq) for part in parts.components.values())
    assert_allclose(total, model.spectrum(freq), rtol=1e-7)
    assert abs(abs(np.roots([1.0, *parts.components["seasonal"].ma])) - 1).min() < 1e-6


def pair(modulus, degrees):
    return [2 * modulus * np.cos(np.radians(degrees)), -(modulus**2)]


@pytest.mark.parametrize(
    ("terms", "owners"),
    [
        ({"ar": [0.8]}, {"trend": 1}),
        ({"ar": [0.3]}, {"transitory": 1}),
        ({"ar": [-0.7]}, {"seasonal": 1}),
        ({"ar": pair(0.55, 5)}, {"trend": 2}),
        ({"ar": pair(0.8, 91)}, {"seasonal": 2}),
        ({"ar": pair(0.8, 105)}, {"transitory": 2}),
        ({"seasonal_ar": [0.1]}, {"trend": 1, "seasonal": 11}),
        ({"seasonal_ar": [-0.4]}, {"transitory": 12}),
    ],
)
def test_ar_roots_go_by_their_frequency_as_in_seats(terms, owners):
    model = airline(**terms)
    parts = check(model)
    sizes = {name: x.ar.size - 11 * (name == "seasonal") for name, x in parts.components.items()}
    assert {name: size for name, size in sizes.items() if size} == owners
    adjusted = parts.extract(np.log(PASSENGERS)).adjusted().mean
    assert np.ptp(adjusted - x13.seats_extended(PASSENGERS, model)) < 1e-9


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (airline(big_theta=0.5), "no admissible decomposition"),
        (kf.ARIMA([1.1]), "explosive"),
        (kf.ARIMA(sigma2=0.0), "sigma2 is 0"),
        (airline(period=500), "too long"),
    ],
)
def test_a_model_that_cannot_be_split_says_why(model, cause):
    with pytest.raises(ValueError, match=cause):
        model.canonical()
