"""Small, ordinary systems on which a filter that decides ranks by a tolerance goes wrong."""

import json

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg

import kfarma as kf
from tests.cases import REFERENCE, needs_jit, noise
from tests.statespace.exact import strong_solution

TREND = np.array([[1.0, 1.0], [0.0, 1.0]])


def rotation(size, seed):
    return np.linalg.qr(noise((size, size), seed=seed))[0] if seed else np.eye(size)


def rotated(T, Z, Q, R, turn):
    return kf.StateSpace(turn @ T @ turn.T, Z @ turn.T, turn @ Q @ turn.T, R)


@pytest.mark.parametrize("loading", [0.3, 1.0, 1e-7, 7e5])
@pytest.mark.parametrize("seed", [0, 1, 2])
def test_an_exact_series_while_the_start_is_diffuse(loading, seed):
    level = np.arange(10) + noise(10).cumsum()
    level[:3] = np.nan
    turn = rotation(2, seed)
    system = rotated(TREND, np.diag([1, loading]), np.diag([1, 0]), np.diag([1, 0]), turn)
    y = np.column_stack([level, np.full(10, loading)])
    walk = kf.StateSpace(1.0, 1.0, 1.0, 1.0)
    assert system.filter(y).nobs == 6
    assert system.loglike(y) == pytest.approx(walk.loglike(level - np.arange(10)), abs=1e-9)
    first = walk.smooth(level - np.arange(10)).states[0, 0]
    assert_allclose(system.smooth(y).states[0] @ turn, [first, 1])


@needs_jit
def test_a_redundant_series_keeps_a_long_run_stable():
    """One shock drives two series. The first alone is a non-invertible moving average."""
    e = noise(301)
    y = np.column_stack([e[1:] + 3 * e[:-1], e[1:] + 0.5 * e[:-1]])
    system = kf.StateSpace(0.0, [3.0, 0.5], 1.0, np.ones((2, 2)), [1.0, 1.0])
    assert system.filter(y).nobs == 301
    assert system.loglike(y) == pytest.approx(-(301 * np.log(2 * np.pi) + e @ e) / 2 - np.log(2.5))
    assert_allclose(system.smooth(y).states[:, 0], e[:-1], atol=1e-8)


@pytest.mark.parametrize("unit", [1e-18, 1e-9, 1e9])
def test_a_noiseless_state_in_any_unit(unit):
    y = 2 * np.arange(30) + noise(30)
    plain, scaled = (
        kf.StateSpace([[1, size], [0, 1]], [1, 0], np.diag([0.01, 0]), 1.0) for size in (1, unit)
    )
    assert scaled.loglike(y) == pytest.approx(plain.loglike(y), abs=1e-9)
    assert_allclose(scaled.forecast(y, 3).upper, plain.forecast(y, 3).upper)
    assert scaled.diagnose().observable


def test_the_rounded_sine_of_pi_is_no_coupling():
    turn = np.array([[np.cos(np.pi), np.sin(np.pi)], [-np.sin(np.pi), np.cos(np.pi)]])
    y = noise(20)
    found = kf.StateSpace(turn, [1, 0], np.eye(2), 1.0).loglike(y)
    assert found == pytest.approx(kf.StateSpace(-1.0, 1.0, 1.0, 1.0).loglike(y))


def daily(harmonics):
    """Two years of a line and fixed yearly harmonics, which is plain least squares."""
    t = np.arange(730)
    angles = 2 * np.pi * np.arange(1, harmonics + 1) / 365.25
    turns = [[[np.cos(x), np.sin(x)], [-np.sin(x), np.cos(x)]] for x in angles]
    X = np.column_stack([t**0, t, *(f(x * t) for x in angles for f in (np.cos, np.sin))])
    y = 10 + 0.01 * t + 3 * np.sin(angles[0] * t) + noise(730)
    return y, linalg.block_diag(TREND, *turns), X


@pytest.mark.slow
@needs_jit
@pytest.mark.parametrize(("harmonics", "seed"), [(2, 0), (4, 0), (4, 1), (10, 2), (16, 0)])
def test_yearly_harmonics_in_daily_data(harmonics, seed):
    y, T, X = daily(harmonics)
    y[[1, 4, 100]] = np.nan
    seen = np.flatnonzero(~np.isnan(y))
    turn = rotation(len(T), seed)
    system = rotated(T, X[0], 0 * T, 1.0, turn)
    coef, (squares,), _, _ = np.linalg.lstsq(X[seen], y[seen], rcond=None)
    smoothed = system.smooth(y)
    assert_allclose(smoothed.states[0] @ turn, coef, atol=1e-8)
    cov = turn.T @ smoothed.state_cov[0] @ turn
    assert_allclose(cov, np.linalg.inv(X[seen].T @ X[seen]), atol=1e-10)
    with mpmath.workdps(150):
        angles = [2 * mpmath.pi * j / 365.25 for j in range(1, harmonics + 1)]
        first = [
            [1, t, *(f(x * t) for x in angles for f in (mpmath.cos, mpmath.sin))]
            for t in seen[: len(T)].tolist()
        ]
        resolving = float(mpmath.log(abs(mpmath.det(mpmath.matrix(first)))))
    log_det = np.linalg.slogdet(X[seen].T @ X[seen])[1]
    expected = resolving - ((seen.size - len(T)) * np.log(2 * np.pi) + squares + log_det) / 2
    assert system.loglike(y) == pytest.approx(expected, abs=1e-7)


@needs_jit
def test_rounded_harmonic_regressors_leave_only_the_constant_uncertain():
    y, T, X = daily(4)
    system = kf.StateSpace(np.eye(len(T)), X[:, None, :], 0 * T, 1.0)
    assert_allclose(system.smooth(y).states[0], np.linalg.lstsq(X, y, rcond=None)[0], atol=1e-9)
    with pytest.warns(kf.AccuracyWarning, match="log-likelihood's constant"):
        system.loglike(y)


@needs_jit
@pytest.mark.parametrize(("d", "gap"), [(1, 3000), (2, 3000), (3, 100), (3, 3000), (6, 1000)])
def test_a_leading_gap_changes_nothing(d, gap):
    y = noise(60).cumsum()
    late = np.append(np.full(gap, np.nan), y)
    model = kf.Components({"trend": kf.ARIMA(d=d)}, 1.0)
    plain, found = model.extract(y)["trend"], model.extract(late)["trend"]
    assert_allclose([found.mean[gap:], found.stderr[gap:]], [plain.mean, plain.stderr], atol=1e-8)
    backcast = model.forecast(y[::-1], gap, component="trend")
    assert_allclose(found.stderr[:gap], backcast.stderr[::-1], rtol=1e-7)
    assert model.loglike(late) == pytest.approx(model.loglike(y), abs=1e-8)


@needs_jit
@pytest.mark.parametrize("seed", [0, 1])
def test_one_series_may_start_long_after_another(seed):
    T = linalg.block_diag(1.02, TREND)
    y = noise((2030, 2))
    y[:2000, 1] = np.nan
    both = rotated(T, np.eye(2, 3), np.eye(3), np.eye(2), rotation(3, seed))
    first = kf.StateSpace(1.02, 1.0, 1.0, 1.0).loglike(y[:, 0])
    second = kf.StateSpace(TREND, [1, 0], np.eye(2), 1.0).loglike(y[2000:, 1])
    assert both.loglike(y) == pytest.approx(first + second, abs=1e-7)


@needs_jit
def test_variances_beyond_every_precision_get_a_warning():
    y = np.concatenate([noise(3), np.full(150, np.nan), noise(5)])
    with pytest.warns(kf.AccuracyWarning, match="variances may be inaccurate"):
        kf.StateSpace(2.0, 1.0, 1.0, 1.0).smooth(y)


def test_a_non_invertible_moving_average_reaches_its_strong_solution():
    system = kf.ARIMA([0.5], [-2.85, 1.2, 1.0]).state_space("harvey")
    assert_allclose(system.steady_state().innovation_cov, (2 * 1.25) ** 2)


@pytest.mark.parametrize("seed", range(20))
def test_a_noiseless_explosive_mode_with_singular_observation_noise(seed):
    T, Z = np.diag([0.5, 2.0]), noise((2, 2), seed=seed)
    Q, R = np.diag([0.3, 0.0]), np.diag([0.0, 1.0])
    expected = linalg.solve_discrete_are(T.T, Z.T, Q, R, balanced=False)
    assert_allclose(kf.StateSpace(T, Z, Q, R).steady_state().cov, expected, rtol=1e-7, atol=1e-9)


def test_a_repeated_unit_root_of_a_moving_average_in_any_basis():
    form = kf.ARIMA(ma=[-3, 3, -1]).state_space("harvey")
    for seed in range(750, 850):
        system = rotated(form.transition, form.design, form.state_cov, 0.0, rotation(4, seed))
        assert_allclose(system.steady_state().innovation_cov, 1.0, rtol=1e-9)


@pytest.mark.parametrize("d", [5, 6, 8])
def test_a_trend_of_high_degree_is_diffuse_in_any_basis(d):
    T, y = np.eye(d) + np.eye(d, k=1), noise(60).cumsum()
    found = [
        rotated(T, np.eye(1, d), np.eye(d), 1.0, rotation(d, seed)).loglike(y) for seed in range(12)
    ]
    assert_allclose(found, found[0], rtol=0, atol=1e-7)


@needs_jit
def test_a_rounded_zero_in_an_early_regressor_resolves_nothing():
    t = np.arange(100)
    X = np.column_stack([np.where(t < 50, np.sin(np.pi * t), 1.0), t**0])
    rounded, exact = (
        kf.StateSpace(np.eye(2), x[:, None], np.zeros((2, 2)), 1.0) for x in (X, X.round())
    )
    assert rounded.loglike(noise(100)) == pytest.approx(exact.loglike(noise(100)), abs=1e-9)


@needs_jit
@pytest.mark.parametrize("slope_var", [1e-8, 1e-14, 1e-20])
def test_a_steady_state_near_the_unit_circle_keeps_its_digits(slope_var):
    T = linalg.block_diag(TREND, [[-1, -1], [1, 0]])
    Z, H = np.array([[1, 0, 1, 0.0]]), np.diag(np.sqrt([0, slope_var, 1, 0]))
    expected = strong_solution(T, Z, np.hstack([H, np.zeros((4, 1))]), np.eye(1, 5, 4))
    sizes = np.sqrt(np.outer(expected.diagonal(), expected.diagonal()))
    found = kf.StateSpace(T, Z, H @ H, 1.0).steady_state().cov
    assert_allclose(found / sizes, expected / sizes, atol=1e-8)


def check_riccati(A, B, Q, R, expected):
    """The equation of control, in which the benchmarks are stated, is the filter's transposed."""
    found = kf.StateSpace(np.transpose(A), np.transpose(B), Q, R).steady_state().cov
    assert_allclose(found, expected, rtol=0, atol=1e-7 * np.abs(expected).max())


def scalar_solution(a, b, q, r):
    """The positive root of x = a² x r / (r + b² x) + q."""
    half = (r * (1 - a) * (1 + a) - q * b**2) / (2 * b**2)
    return np.sqrt(half**2 + q * r / b**2) - half


def solved_benchmarks():
    """The examples of Benner, Laub and Mehrmann (1995) that have solutions in closed form."""
    first, last = np.eye(2, 1), np.eye(2, 1, k=-1)
    Q = np.array([[9, 6], [6, 4]])
    yield "1", ([[4, 3], [-4.5, -3.5]], [[1], [-1]], Q, 1, (1 + 5**0.5) / 2 * Q)
    yield "3", ([[2, -1], [1, 0]], first, np.diag([0, 1]), 0, np.eye(2))
    yield "5", (np.eye(2, k=1), last, [[1, 2], [2, 4]], 1, [[1, 2], [2, 2 + 5**0.5]])
    reflection = np.eye(3) - 2 / 3
    A = reflection @ np.diag([0, 1, 3]) @ reflection
    X = reflection @ np.diag([scalar_solution(a, 1, 1, 1) for a in (0, 1, 3)]) @ reflection
    for size in 1.0, 1e3, 1e6:
        yield (
            f"12 at {size:g}",
            (size * np.eye(2, k=1), last, np.eye(2), 1, np.diag([1, 1 + size**2])),
        )
        yield f"13 at {size:g}", (A, np.eye(3), size * np.eye(3), size * np.eye(3), size * X)
    for rate in 1e-2, 1e-8:
        A = np.eye(4, k=-1) + np.diag([1 - rate, 0, 0, 0])
        X = np.diag([scalar_solution(1 - rate, rate, 1, 0.25), 1, 1, 1])
        yield f"14 at {rate:g}", (A, rate * np.eye(4, 1), np.diag([0, 0, 0, 1]), 0.25, X)
    n = 100
    yield "15", (np.eye(n, k=1), np.eye(n, 1, k=1 - n), np.eye(n), 1, np.diag(range(1, n + 1)))


SOLVED = dict(solved_benchmarks())
UNSOLVED = json.loads((REFERENCE / "darex.json").read_text())


@pytest.mark.parametrize("example", SOLVED)
def test_a_riccati_benchmark_has_its_known_solution(example):
    check_riccati(*SOLVED[example])


@pytest.mark.parametrize("example", UNSOLVED)
def test_a_riccati_benchmark_has_the_solution_of_the_schur_method(example):
    matrices = [np.array(UNSOLVED[example][name], float) for name in "ABQR"]
    check_riccati(*matrices, expected=linalg.solve_discrete_are(*matrices))
