"""The short way to a model of plain floats, against the general one."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import kfarma as kf
from kfarma.arima.model import arguments_of, arma_of
from tests.cases import noise

NAMES = "ar", "ma", "seasonal_ar", "seasonal_ma"
factors = st.lists(st.integers(-10, 10).map(lambda k: k / 8), max_size=2)


def with_factors_as(convert, spec):
    return kf.ARIMA(**spec | {name: convert(spec[name]) for name in NAMES if name in spec})


def as_objects(values):
    """Such an array takes the general way."""
    return np.array(values, object)


@given(
    st.fixed_dictionaries(
        dict.fromkeys(NAMES, factors)
        | {"d": st.integers(0, 1), "seasonal_d": st.integers(0, 1), "period": st.integers(2, 4)}
    ),
    st.sampled_from([list, tuple, np.array]),
)
def test_plain_floats_give_the_same_model(spec, convert):
    spec |= {"mean": 0.5, "sigma2": 2.0}
    short, general = with_factors_as(convert, spec), with_factors_as(as_objects, spec)
    np.testing.assert_equal(arguments_of(short), arguments_of(general))
    np.testing.assert_equal(tuple(arma_of(short)), tuple(arma_of(general)))
    assert not any(getattr(short, name).flags.writeable for name in NAMES)


@pytest.mark.parametrize(
    "spec",
    [
        {"ar": [np.nan]},
        {"ma": [np.inf, -np.inf]},
        {"seasonal_ma": [0.5]},
        {"seasonal_ar": [0.5], "period": 1},
        {"seasonal_d": -1, "period": 4},
        {"seasonal_d": True, "period": 4},
        {"seasonal_ma": [0.5], "period": -4},
        {"seasonal_ma": [0.5], "period": 4.0},
        {"seasonal_ma": [0.5], "period": 10**9},
        {"d": 10**6},
    ],
    ids=str,
)
def test_plain_floats_are_refused_in_the_same_words(spec):
    messages = []
    for convert in list, as_objects:
        with pytest.raises((TypeError, ValueError)) as caught:
            with_factors_as(convert, {"ar": [0.5]} | spec)
        messages.append(str(caught.value))
    assert messages[0] == messages[1]


def test_models_of_one_order_share_no_coefficients():
    ar, y = np.array([0.5]), noise(40)
    first = kf.ARIMA(ar)
    ar[0] = -0.25
    second = kf.ARIMA(ar)
    for model, phi in (first, 0.5), (second, -0.25):
        squares = (1 - phi**2) * y[0] ** 2 + ((y[1:] - phi * y[:-1]) ** 2).sum()
        expected = (np.log(1 - phi**2) - 40 * np.log(2 * np.pi) - squares) / 2
        assert model.ar == [phi] and model.loglike(y) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("fixed", [None, {"ar1": 0.25, "mean": 0.1, "sigma2": 2.0}], ids=str)
def test_a_fit_builds_its_model_once_it_is_asked_for(fixed):
    y = noise(60)
    fit = kf.fit(y, (1, 0, 1), (0, 0, 1, 4), fixed=fixed)
    assert "model" not in vars(fit) and fit.model is fit.model
    assert fit.model.loglike(y) == pytest.approx(fit.loglike, abs=1e-9)
    with pytest.raises(AttributeError):
        fit.model = kf.ARIMA()
