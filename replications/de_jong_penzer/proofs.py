"""De Jong and Penzer's formulas, proved for all values of the coefficients: the public filters."""

import itertools

import numpy as np

from kfarma.filters import akaike_1978, burridge_wallis_1986
from kfarma.filters import de_jong_penzer_2000 as pearlman
from kfarma.filters import prediction_error_notes as harvey
from kfarma.kernels.arma.akaike import impulse_response

from ..common import symbolic
from ..common.symbolic import (
    GAP,
    SCALAR,
    Argument,
    Matrix,
    Refuted,
    Run,
    Same,
    Symmetric,
    companion,
    exact,
    eye,
    lag_matrix,
    padded,
    proof,
    source,
    unknowns,
    zeros,
)
from ..suite.claims import PROOF
from . import TEXT
from .tuned_proofs import equation_3, matrices


def _pearlman(y: Matrix, phi: Matrix, theta: Matrix, a: Matrix, P: Matrix) -> Run:
    return symbolic.filtered(pearlman.recursion, y, (phi, theta), a, P, 0.0)


def _harvey(y: Matrix, phi: Matrix, theta: Matrix, a: Matrix, P: Matrix) -> Run:
    model = phi, source(harvey.noise_cov)(theta, a.size)
    return symbolic.filtered(harvey.recursion, y, model, a, P)


def _first_cov(phi: Matrix, theta: Matrix) -> Matrix:
    m = max(phi.size, theta.size, 1)
    return symbolic.symmetrized(source(pearlman.stationary_cov)(phi, theta, m), m)


@TEXT.claim("(1)-(3)", source=PROOF)
@proof
def step_is_equation_3() -> Argument:
    """One step of the recursion of `filters.pearlman` is (3), from any state and any symmetric P
    with F ≠ 0. At a gap it is the same with K = 0. So by induction the two agree at every time
    before the collapse. This is proved for the orders (0, 0), (1, 2), (3, 1) and (4, 4)."""
    for p, q in (0, 0), (1, 2), (3, 1), (4, 4):
        m = max(p, q, 1)
        phi, theta, a, P, y, F = unknowns(p, q, m, Symmetric(m), SCALAR, SCALAR)
        P[0, 0] = F - 1  # as general, and quicker to divide by
        T, H, Z = matrices(phi, theta)
        F, K, next_P = equation_3(phi, theta, P)
        v = y - Z @ a
        run = _pearlman([y], phi, theta, a, P)
        yield Same([*run.innovations, *run.variances, *run.gains[0]], [v, F, *K])
        yield Same([run.state, *run.cov], [T @ a + K * v, *next_P])
        run = _pearlman([GAP], phi, theta, a, P)
        yield Same([run.state, *run.cov], [T @ a, *T @ P @ T.T + np.outer(H, H)])


@TEXT.claim("(2)", source=PROOF, ours=True)
@proof
def start_is_stationary() -> Argument:
    """The `stationary_cov` of `filters.pearlman` solves P = T P T′ + HH′ for every stationary
    ARMA(p, q) with p, q ≤ 2, and for the ARMA(3, 1) and (1, 3)."""
    for p, q in [*itertools.product(range(3), repeat=2), (3, 1), (1, 3)]:
        phi, theta = unknowns(p, q)
        T, H, _ = matrices(phi, theta)
        P = _first_cov(phi, theta)
        yield Same(P - T @ P @ T.T, np.outer(H, H))


@TEXT.claim("(4), §3", source=PROOF)
@proof
def zero_is_a_fixed_point() -> Argument:
    """For every ARMA(p, q) with p, q ≤ 3, a step of `filters.pearlman` from P = 0 has F = 1 and
    K = H, and leaves P = 0, so by induction every later step does. For the five steps from a = 0,
    v = φ(B)/θ(B) y, and the next state is (4) with v for ε. All this holds with the collapse
    switched off, and with it on."""
    n = 5
    for p, q, tolerance in itertools.product(range(4), range(4), (0.0, 1e-13)):
        m = max(p, q, 1)
        phi, theta, y = unknowns(p, q, n)
        _, H, _ = matrices(phi, theta)
        model = phi, theta
        run = symbolic.filtered(pearlman.recursion, y, model, zeros(m), zeros(m, m), tolerance)
        yield Same([*run.steps.state_cov, run.cov], 0)
        yield Same(run.variances, 1)
        yield Same(run.gains, [H] * n)
        v = run.innovations
        yield Same(lag_matrix(theta, n) @ v, lag_matrix(-phi, n) @ y)
        past = [padded(phi[j:], n) @ y[::-1] + padded(theta[j:], n) @ v[::-1] for j in range(m)]
        yield Same(run.state, past)


@TEXT.claim("§3", source=PROOF)
@proof
def autoregression_collapses() -> Argument:
    """For every AR(p) with p ≤ 3, and any symmetric first P for which no F is 0, the P of
    `filters.pearlman` is exactly 0 after p steps. A step earlier it is not identically 0."""
    for p in (1, 2, 3):
        phi, none, P = unknowns(p, 0, Symmetric(p))
        run = _pearlman(zeros(p), phi, none, zeros(p), P)
        yield Same(run.cov, 0)
        yield Same(run.steps.state_cov[-1, 0, 0] == 0, False)


@TEXT.claim("§3", source=PROOF)
@proof
def l_at_the_fixed_point() -> Argument:
    """For every ARMA(m, m) with m ≤ 4, the L = T - KZ of `filters.pearlman` at P = 0 has -θ in its
    first column, and not the printed θ."""
    for m in range(1, 5):
        phi, theta = unknowns(m, m)
        T, _, Z = matrices(phi, theta)
        L = T - np.outer(_pearlman([0], phi, theta, zeros(m), zeros(m, m)).gains[0], Z)
        yield Same(L, companion(-theta, m))
        yield Refuted(companion(theta, m), L)


@TEXT.claim("§3", source=PROOF)
@proof
def usual_form_at_its_fixed_point() -> Argument:
    """For every ARMA(m, m - 1) with m = 2, 3 and 4, P = HH′ is a fixed point of `filters.harvey`,
    with F = 1. There K is φ + θ, and not the printed φ. And L has -θ in its first column: it is not
    T with a zero corner."""
    for m in (2, 3, 4):
        phi, theta = unknowns(m, m - 1)
        T, H = companion(phi, m), exact([1, *theta])
        run = _harvey([0], phi, theta, zeros(m), np.outer(H, H))
        K = run.gains[0]
        L = T - np.outer(K, eye(m)[0])
        yield Same(run.cov, np.outer(H, H))
        yield Same([*run.variances, *K], [1, *phi + padded(theta, m)])
        yield Same(L, companion(-theta, m))
        yield Refuted(phi, K)
        yield Refuted(companion(exact([0, *phi[1:]]), m), L)


@TEXT.claim("§5.3", source=PROOF)
@proof
def first_variance_as_corrected() -> Argument:
    """For every stationary AR(1), `filters.pearlman` has F1 = 1/(1 - φ²), and not the printed
    1 - φ². Its errors are y1 and y2 - φ y1, and F2 = 1."""
    phi, none, y = unknowns(1, 0, 2)
    run = _pearlman(y, phi, none, zeros(1), _first_cov(phi, none))
    yield Same(run.variances, [1 / (1 - phi[0] ** 2), 1])
    yield Same(run.innovations, [y[0], y[1] - phi[0] * y[0]])
    yield Refuted(1 - phi[0] ** 2, run.variances[0])


@TEXT.claim("§2", source=PROOF, ours=True)
@proof
def four_forms_are_similar() -> Argument:
    """A linear map takes the prediction and P of each of the filters `pearlman`, `akaike` and
    `lagged` to those of `harvey`, and keeps the first element. Akaike's map is a
    similarity, Pearlman's adds zeros and the present shock, and the lagged form's is (4). Each
    commutes with a step, observed or missing, from any state and symmetric P with F ≠ 0. So by
    induction all four have the same v and F from starts that correspond. The orders are (1, 2),
    (3, 1) and (2, 2)."""
    for (p, q), is_gap in itertools.product([(1, 2), (3, 1), (2, 2)], (False, True)):
        m = max(p, q + 1)
        phi, theta, x, P, value = unknowns(p, q, p + q, Symmetric(p + q), SCALAR)
        y, mu = [GAP if is_gap else value], padded(exact([1, *theta]), m)
        later = [[0, *padded(phi[j:], p - 1), *padded(theta[j - 1 :], q)] for j in range(1, m)]
        of_lags = exact([eye(p + q)[0], *later])
        G = source(impulse_response)(phi, theta, m)
        forms: list[tuple] = [
            (pearlman.recursion, (phi, theta), (0.0,), eye(m)[:, : max(p, q)], np.outer(mu, mu)),
            (akaike_1978.recursion, (phi, G), (), lag_matrix(-phi, m), 0),
            (burridge_wallis_1986.recursion, (phi, theta), (), of_lags, 0),
        ]
        for recursion, model, options, M, more in forms:
            size = M.shape[1]
            a, cov = x[:size], P[:size, :size]
            run = symbolic.filtered(recursion, y, model, a, cov, *options)
            usual = _harvey(y, phi, theta, M @ a, M @ cov @ M.T + more)
            yield Same(usual.variances, run.variances)
            yield Same([usual.state, *usual.cov], [M @ run.state, *M @ run.cov @ M.T + more])
            if not is_gap:
                yield Same(usual.innovations, run.innovations)
