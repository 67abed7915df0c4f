"""`loglike`, `score` and `operations`."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import linalg

import kfarma as kf
from kfarma import filters
from kfarma.filters import likelihood
from tests import dense
from tests.cases import METHODS, factors, needs_jit, noise
from tests.filters.test_forms import HARD, NEAR, STATIONARY

NAMES = "ar", "ma", "sigma2", "seasonal_ar", "seasonal_ma"
each_model = pytest.mark.parametrize("spec", STATIONARY.values(), ids=STATIONARY)
each_series = pytest.mark.parametrize("gaps", [[], [0, 9, 10, 11, 50]], ids=["complete", "gaps"])


def arguments(spec):
    return {"ar": [], "ma": [], "sigma2": 1.0} | {k: x for k, x in spec.items() if k != "mean"}


@each_model
@each_series
def test_loglike_is_the_dense_gaussian(spec, gaps):
    y, given = noise(600, gaps), arguments(spec)
    assert filters.loglike(y, **given) == pytest.approx(
        dense.arima(600, **given).loglike(y), abs=1e-8
    )


@each_series
@pytest.mark.parametrize("name", ["arma21", "ma unit root", "long period", "mixed seasonal"])
def test_an_ordinary_model_needs_no_help_from_python(name, gaps, monkeypatch):
    y, given = noise(300, gaps), arguments(STATIONARY[name])
    expected = kf.ARIMA(**given).loglike(y)
    monkeypatch.delattr(likelihood, "ARIMA")
    assert filters.loglike(y, **given) == pytest.approx(expected, abs=1e-10)
    assert np.isfinite(filters.score(y, **given)).all()
    assert filters.loglike(y, **given | {"ar": [1.01]}) == -np.inf


def dense_score(y, given):
    """Half the trace of (u u' - inverse) times the covariance's derivative, by the complex step."""
    seen = np.ix_(*[~np.isnan(y)] * 2)

    def covariance(values):
        polynomials = []
        for name, sign in (("ar", -1), ("ma", 1)):
            spread = np.kron(
                [1, *sign * values["seasonal_" + name]], np.eye(given.get("period") or 1)[0]
            )
            polynomials.append(np.convolve([1, *sign * values[name]], spread))
        weights = dense.signal.lfilter(*polynomials[::-1], np.eye(1, 3000)[0])
        gamma = [weights[lag:] @ weights[: 3000 - lag] for lag in range(y.size)]
        return values["sigma2"] * linalg.toeplitz(gamma, gamma)[seen]

    values = {name: np.atleast_1d(given.get(name, [])).astype(complex) for name in NAMES}
    inverse = np.linalg.inv(covariance(values).real)
    u = inverse @ y[~np.isnan(y)]
    return [
        ((np.outer(u, u) - inverse) * covariance(values | {name: values[name] + move}).imag).sum()
        / 2e-20
        for name in NAMES
        for move in 1e-20j * np.eye(values[name].size)
    ]


@each_model
@each_series
def test_the_score_is_that_of_the_dense_gaussian(spec, gaps):
    y, given = noise(120, gaps), arguments(spec)
    assert_allclose(filters.score(y, **given), dense_score(y, given), rtol=1e-8, atol=1e-8)


@each_series
@pytest.mark.parametrize("sar", [0.3, 0.999999], ids=["float64", "double-double"])
def test_a_score_of_more_coefficients_than_one_run_carries(gaps, sar):
    y = noise(60, gaps)
    given = {"ar": noise(5) / 9, "ma": noise(6, seed=1) / 5, "sigma2": 1.3}
    given |= {"seasonal_ar": [sar], "seasonal_ma": [0.2, 0.1], "period": 3}
    found = filters.score(y, **given)
    assert found.size == 15
    for place, name, step in [(0, "ar", 1e-5), (11, "sigma2", 1e-5), (12, "seasonal_ar", 1e-9)]:
        move = step * np.eye(np.size(given[name]))[0].reshape(np.shape(given[name]))
        up, down = (filters.loglike(y, **given | {name: given[name] + x}) for x in (move, -move))
        assert found[place] == pytest.approx((up - down) / (2 * step), rel=1e-4)
    if sar < 0.5:
        assert_allclose(found, dense_score(y, given), rtol=1e-8)


@pytest.mark.parametrize("case", HARD, ids=lambda case: case["name"])
def test_hard_cases(case):
    found = filters.loglike(case["y"], case["ar"], case["ma"], case["sigma2"])
    assert found == pytest.approx(case["loglik"], abs=1e-8)


@needs_jit
@pytest.mark.parametrize("case", HARD, ids=lambda case: case["name"])
def test_the_score_of_the_hard_cases(case):
    ar, ma, y = case["ar"], case["ma"], case["y"][:50]
    assert_allclose(filters.score(y, ar, ma)[:-1], dense.exact_score(ar, ma, y), 1e-7, 1e-7)


@needs_jit
@settings(max_examples=30)
@given(factors(NEAR, 2), factors(NEAR | st.sampled_from([1.0, 1.1, 3.0]), 2), st.integers(0, 9))
def test_the_score_near_on_and_beyond_the_circle(ar, ma, seed):
    y = kf.ARIMA(-ar, ma).simulate(30, rng=seed)
    assume(filters.loglike(y, -ar, ma) > -np.inf)
    assert_allclose(filters.score(y, -ar, ma)[:-1], dense.exact_score(-ar, ma, y), 1e-7, 1e-7)


@pytest.mark.parametrize(
    "given",
    [
        {"ar": [1.0]},
        {"ar": [-1.01]},
        {"ar": [1e300, -1e300]},
        {"ar": [1.2, -0.2]},  # rounding leaves this unit root just inside the circle
        {"ar": -np.convolve([1, -2 * np.cos(1.0), 1], [1, -0.3])[1:]},
        {"seasonal_ar": [1.0], "period": 4},
        {"seasonal_ar": [0.5, 0.6], "period": 4},
        {"sigma2": 0.0},
        {"sigma2": -2.0},
        {"sigma2": -2.0, "ar": [1.0]},
    ],
    ids=str,
)
@each_series
def test_a_point_outside_the_model_is_rejected(given, gaps):
    y, given = noise(60, gaps), arguments(given)
    assert filters.loglike(y, **given) == -np.inf
    assert np.isnan(filters.score(y, **given)).all()


@given(factors(st.floats(0.1, 0.99) | st.floats(1.01, 3.0), 4))
def test_just_the_stationary_models_have_a_likelihood(ar):
    is_stationary = abs(np.roots([1, *ar])).max(initial=0) < 1
    assert np.isfinite(filters.loglike(noise(5), -ar, [])) == is_stationary


@pytest.mark.parametrize(("p", "q"), [(0, 1), (1, 1), (3, 1), (2, 4)])
def test_the_counts_are_those_that_the_equations_need(p, q):
    def triangle(m):
        return m * (m + 1) // 2

    model = kf.ARIMA(np.full(p, 0.1), np.full(q, 0.2), d=1)
    m, r, size = max(p, q), max(p, q + 1), max(p, 1) + q
    by_hand = {
        "pearlman": 4 + p + 3 * m + 2 * triangle(m) - triangle(m - q),
        "collapse": 3 + p + m,
        "harvey": 4 + p + 2 * (r - 1) + triangle(r - 1),
        "akaike": 4 + (r + 2) * p + 2 * r + triangle(r),
        "lagged": 4 + (size + 2) * (p + q) + 2 * size + triangle(size),
    }
    assert {method: filters.operations(model, method) for method in by_hand} == by_hand


def test_every_method_of_loglike_has_a_count():
    model = kf.ARIMA(ma=[0.3], seasonal_ma=[0.5], period=60)
    counts = {method: filters.operations(model, method) for method in METHODS}
    assert counts["auto"] == counts["cholesky"] == filters.operations(model, "pruned")
    assert counts["auto"] < counts["kohn_ansley"] < counts["chandrasekhar"] < counts["kalman"]


def test_operations_refuses_what_it_cannot_count():
    with pytest.raises(ValueError, match="method must be one of 'pearlman'"):
        filters.operations(kf.ARIMA(), "fastest")
    with pytest.raises(TypeError, match="model must be an ARIMA"):
        filters.operations([0.5], "harvey")
    with pytest.raises(ValueError, match="size of the state"):
        filters.operations(kf.ARIMA(seasonal_ma=[0.5], period=3000), "harvey")
