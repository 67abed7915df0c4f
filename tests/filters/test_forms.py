"""The filter of each form, and Kohn and Ansley's, against dense algebra and many digits."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import linalg, signal

import kfarma as kf
from kfarma import filters
from tests import dense
from tests.cases import FORMS, MODELS, factors, needs_jit, noise, reference

STATIONARY = {name: x for name, x in MODELS.items() if not {"d", "seasonal_d"} & x.keys()}
HARD = reference("hard_likelihoods.json")
NEAR = st.sampled_from([0.3, 0.9, 0.99, 0.999, 0.9999])
each_form = pytest.mark.parametrize("form", FORMS)


def expanded(spec):
    phi, theta, _ = dense.polynomials(**spec)
    return -phi[1:], theta[1:]


def matrices(form, ar, ma):
    """T, and the loadings of the shock on the next state and on y, as each paper writes them."""
    p, q = len(ar), len(ma)
    m = {"pearlman": max(p, q, 1), "lagged": max(p, 1) + q}.get(form, max(p, q + 1))
    phi, theta = (np.append(x, np.zeros(m))[:m] for x in (ar, ma))
    T = np.eye(m, k=1)
    if form == "akaike":
        T[-1] = phi[::-1]
        return T, signal.lfilter([1, *ma], [1, *-phi], np.eye(m)[0]), 0.0
    if form == "lagged":
        T = np.eye(m, k=-1)
        T[0] = np.append(phi[: m - q], ma)
        T[m - q : m - q + 1] = 0.0
        return T, np.isin(np.arange(m), [0, m - q]) * 1.0, 0.0
    T[:, 0] = phi
    return (T, phi + theta, 1.0) if form == "pearlman" else (T, np.append(1, theta)[:m], 0.0)


def assert_is_dense_gaussian(run, y, form, ar, ma, sigma2, mean=None, cov=None):
    T, H, G = matrices(form, ar, ma)
    m, Q = len(T), sigma2 * np.outer(H, H)
    first = linalg.solve_discrete_lyapunov(T, Q) if cov is None else cov
    R, S = np.full((1, 1), sigma2 * G), sigma2 * G * H[:, None]
    system = dense.System(y.size, T, np.eye(1, m), Q, R, S, first, np.zeros((m, 0)), mean)
    assert run.loglike == pytest.approx(system.loglike(y), abs=1e-8)
    for t in (1, 4, 5, y.size - 1):
        moments = system.given(y[:t])
        assert_allclose(run.state[t], moments["x"][0][t], atol=1e-8)
        assert_allclose(run.state_cov[t], moments["x"][1][t], atol=1e-8)
        assert_allclose(run.innovations[t], y[t] - moments["y"][0][t, 0], atol=1e-8)
        assert_allclose(run.innovation_var[t], moments["y"][1][t, 0, 0], atol=1e-8)
    moves = run.gain * np.nan_to_num(run.innovations)[:, None]
    assert_allclose(run.state[1:], (run.state @ T.T + moves)[:-1], atol=1e-9)
    assert_allclose(run.state_cov[0], first, atol=1e-9)
    assert not run.gain[np.isnan(y)].any()


@each_form
@pytest.mark.parametrize(
    "name", ["white", "ar3", "ma2", "arma21", "non-invertible", "mixed seasonal"]
)
def test_every_quantity_is_a_moment_of_the_dense_gaussian(form, name):
    ar, ma = expanded(MODELS[name])
    y = noise(10, [3, 4])
    assert_is_dense_gaussian(getattr(filters, form)(y, ar, ma, 1.7), y, form, ar, ma, 1.7)


@each_form
@pytest.mark.parametrize(("ar", "ma"), [([1.3], [-1.5]), ([1.0], [0.2, 0.3]), ([0.5, 0.1], [])])
def test_any_start_and_any_roots(form, ar, ma):
    m = len(matrices(form, ar, ma)[0])
    root, mean, y = noise(m * m).reshape(m, m), noise(m, seed=1), noise(10, [4], seed=2)
    run = getattr(filters, form)(y, ar, ma, 0.6, mean, root @ root.T)
    assert_is_dense_gaussian(run, y, form, ar, ma, 0.6, mean, root @ root.T)


@each_form
@pytest.mark.parametrize("spec", STATIONARY.values(), ids=STATIONARY)
def test_long_series_with_gaps(form, spec):
    spec, y = spec | {"mean": 0.0}, noise(200, [0, 1, 30, 150, 151, 199])
    run = getattr(filters, form)(y, *expanded(spec), spec.get("sigma2", 1.0))
    assert run.loglike == pytest.approx(dense.arima(200, **spec).loglike(y), abs=1e-8)
    general = kf.ARIMA(*expanded(spec), sigma2=spec.get("sigma2", 1.0)).state_space(form).filter(y)
    assert_allclose(run.state, general.predicted_state, atol=1e-9)
    assert_allclose(run.gain, general.gain[..., 0], atol=1e-9)


@each_form
@pytest.mark.parametrize("case", HARD, ids=lambda case: case["name"])
def test_hard_cases(form, case):
    run = getattr(filters, form)(case["y"], case["ar"], case["ma"], case["sigma2"])
    assert run.loglike == pytest.approx(case["loglik"], abs=1e-8)


@pytest.mark.slow
@needs_jit
@settings(max_examples=120)
@given(factors(NEAR), factors(NEAR | st.sampled_from([1.0, 1.001, 1.1, 3.0])), st.integers(0, 9))
def test_roots_near_on_and_beyond_the_circle(ar, ma, seed):
    y = kf.ARIMA(-ar, ma).simulate(90, rng=seed)
    assume(filters.loglike(y, -ar, ma) > -np.inf)  # else rounding has put a root on the circle
    exact = dense.exact_loglike(-ar, ma, y)
    assert filters.loglike(y, -ar, ma) == pytest.approx(exact, abs=1e-7)
    for form in FORMS:
        assert getattr(filters, form)(y, -ar, ma).loglike == pytest.approx(exact, abs=1e-7), form


@each_form
@pytest.mark.parametrize("scale", [1e-120, 1e120])
def test_the_units_of_y_change_nothing(form, scale):
    y = noise(30, [7])
    unit, scaled = (getattr(filters, form)(s * y, [0.5], [0.4], s * s) for s in (1.0, scale))
    assert scaled.loglike == pytest.approx(unit.loglike - 29 * np.log(scale), rel=1e-13)
    assert_allclose(scaled.state_cov / scale**2, unit.state_cov, atol=1e-14)


@each_form
def test_a_huge_first_variance_loses_no_digit(form):
    """Under a flat prior, all but the first value of a random walk are differences."""
    y = noise(20).cumsum()
    run = getattr(filters, form)(y, [1.0], [], initial_cov=[[1e15 / 3]])
    assert_allclose(run.innovations[1:], np.diff(y), atol=1e-12)
    assert_allclose(run.innovation_var[1:], 1.0, atol=1e-12)


@each_form
@pytest.mark.parametrize("phi", [3.0, 30.0, 1000.0])
def test_an_explosive_root_costs_no_digit(form, phi):
    m = len(matrices(form, [phi, 0.3], [0.4, 0.1])[0])
    run = getattr(filters, form)(np.zeros(40), [phi, 0.3], [0.4, 0.1], initial_cov=np.eye(m))
    assert run.innovation_var[-1] == pytest.approx(1.0, abs=1e-11)


@pytest.mark.parametrize("tolerance", [1e-3, 1e-8, 1e-13])
def test_the_collapse_comes_when_p_is_under_the_tolerance(tolerance):
    t = np.arange(150)
    P = 0.8 ** (2 * t + 2) * (1 - 0.8**2) / (1 - 0.8 ** (2 * t + 2))
    found = filters.pearlman(noise(150), [], [0.8], tolerance=tolerance).state_cov[:, 0, 0]
    assert_allclose(found, np.where(tolerance > P, 0.0, P), rtol=1e-11)


def test_without_a_tolerance_p_keeps_its_digits_as_it_vanishes():
    P = filters.pearlman(noise(200), [], [0.5], tolerance=0).state_cov[-1, 0, 0]
    assert pytest.approx(0.75 * 0.25**200, rel=1e-11, abs=0) == P


@pytest.mark.parametrize(("start", "limit"), [(0.0, 0.0), (1e-20, 1.25)])
def test_a_non_invertible_model_never_collapses(start, limit):
    run = filters.pearlman(noise(150), [0.3], [1.5], initial_cov=[[start]])
    assert run.state_cov[-1, 0, 0] == pytest.approx(limit, abs=1e-12)


def test_a_path_that_rounding_loses_is_never_silent():
    """From this start the variances follow an unstable cycle (Burridge and Wallis 1986, §3.1)."""
    call = [], [0.0, -4.0], 1.0, None, np.full((2, 2), 7.5)
    assert_allclose(filters.pearlman(noise(12), *call).innovation_var[-2:], [8.5, 32 / 17])
    with pytest.warns(kf.AccuracyWarning):
        filters.pearlman(noise(200), *call)


@pytest.mark.parametrize("case", HARD[:5], ids=lambda case: case["name"])
def test_the_first_variance_is_the_exact_one(case):
    exact = dense.exact_loglike(case["ar"], case["ma"], [0.0])
    P0 = filters.state_covariance(case["ar"], case["ma"], 2.0)
    assert P0[0, 0] == pytest.approx(np.exp(-2 * exact) / np.pi, rel=1e-13)


@given(factors(st.floats(0.1, 0.8), 2), factors(st.floats(0.1, 1.5), 2))
def test_the_state_covariance_solves_the_lyapunov_equation(ar, ma):
    T, G, _ = matrices("akaike", -ar, ma)
    P0 = filters.state_covariance(-ar, ma, 0.3)
    assert_allclose(P0, T @ P0 @ T.T + 0.3 * np.outer(G, G), atol=1e-12 * P0.max())


@given(
    factors(st.floats(0.1, 1.3), 2),
    factors(st.floats(0.1, 1.3), 2),
    st.sampled_from([2, 3, 4, 7, 12]),
    st.integers(1, 70),
)
def test_the_sparse_filter_gives_the_cholesky_factor(ma, seasonal_ma, period, n):
    phi, theta, _ = dense.polynomials(ma=ma, seasonal_ma=seasonal_ma, period=period)
    root = np.linalg.cholesky(linalg.toeplitz(0.7 * dense.autocovariance(phi, theta, n)))
    y = root @ noise(n)
    run = filters.kohn_ansley(y, ma, seasonal_ma, period, 0.7)
    assert_allclose(run.innovation_var, root.diagonal() ** 2, rtol=1e-6)
    assert_allclose(run.innovations, root.diagonal() * noise(n), atol=1e-6)


@pytest.mark.parametrize("seasonal_ma", [[-1.0], [-3.0, 3.0, -1.0]])
def test_the_sparse_filter_with_roots_on_the_circle(seasonal_ma):
    model = kf.ARIMA(ma=[-2.0, 1.0], seasonal_ma=seasonal_ma, period=6)
    y = model.simulate(200, rng=0)
    _, theta, _ = dense.polynomials(ma=model.ma, seasonal_ma=seasonal_ma, period=6)
    found = filters.kohn_ansley(y, model.ma, seasonal_ma, 6).loglike
    assert found == pytest.approx(dense.exact_loglike([], theta[1:], y), abs=1e-8)
