"""Akaike's formulas, proved for all values of the coefficients. His b is -φ and his a is θ."""

import itertools

import numpy as np

from kfarma.filters import akaike_1978, running
from kfarma.filters.arguments import Parameters
from kfarma.kernels.arma import akaike, polynomial
from kfarma.kernels.compiler.sources import Sources

from ..common import symbolic
from ..common.symbolic import (
    GAP,
    SCALAR,
    Argument,
    Matrix,
    Refuted,
    Same,
    Symmetric,
    det,
    exact,
    eye,
    inverse,
    lag_matrix,
    padded,
    proof,
    source,
    unknowns,
    zeros,
)
from ..suite.claims import PROOF
from . import TEXT


def _matrices(phi: Matrix, theta: Matrix) -> tuple[Matrix, Matrix, Matrix]:
    """F, G and H of (3.2)."""
    K = max(phi.size, theta.size + 1)
    F = eye(K, 1)
    F[-1] = padded(phi, K)[::-1]
    return F, inverse(lag_matrix(-phi, K)) @ lag_matrix(theta, K)[:, 0], eye(K)[0]


def _left_side(b: Matrix, size: int) -> Matrix:
    """The matrix of (4.4), with this many rows."""
    matrix = zeros(size, size)
    for k in range(size):
        for i, coefficient in enumerate([1, *b]):
            matrix[k, abs(k - i)] += coefficient
    return matrix


def _right_side(phi: Matrix, theta: Matrix, size: int) -> Matrix:
    """C(1), C(2), ... as they are defined after (4.4)."""
    _, w, _ = _matrices(phi, theta)
    return padded(lag_matrix(w[1:], w.size).T @ lag_matrix(theta, w.size)[:, 0], size)


@TEXT.claim("(3.1)-(3.2), (4.2)", source=PROOF)
@proof
def impulse_response_solves_the_model() -> Argument:
    """The kernel `impulse_response` gives the w with b(B) w = a, at lags 0 to 5, for every
    ARMA(p, q) with p, q ≤ 4."""
    for p, q in itertools.product(range(5), repeat=2):
        phi, theta = unknowns(p, q)
        w = source(akaike.impulse_response)(phi, theta, 6)
        yield Same(lag_matrix(-phi, 6) @ w, lag_matrix(theta, 6)[:, 0])


@TEXT.claim("(4.4)-(4.7)", source=PROOF)
@proof
def elimination_solves_the_equations() -> Argument:
    """The kernels `right_side` and `autocovariance` solve (4.4), and its two next equations, for
    every ARMA(p, q) with p, q ≤ 3, for the ARMA(4, 1), and for an AR(5) without lags 2 and 3.
    This holds wherever no stage of (4.5) has a last coefficient of ±1."""
    models = [unknowns(p, q) for p, q in [*itertools.product(range(4), repeat=2), (4, 1)]]
    (a, b, c), none = unknowns(3, 0)
    for phi, theta in [*models, [exact([a, 0, 0, b, c]), none]]:
        n = max(phi.size, theta.size + 1) + 3
        S = source(akaike.autocovariance)(phi, source(akaike.right_side)(phi, theta, n), n)
        yield Same(_left_side(-phi, n) @ S, _right_side(phi, theta, n))


@TEXT.claim("(2.1), (3.2)-(3.3), (4.3)", source=PROOF)
@proof
def p0_solves_lyapunov() -> Argument:
    """The kernel `state_covariance` solves P0 = F P0 F′ + GG′ for every ARMA(p, q) with p, q ≤ 3,
    wherever no stage of (4.5) has a last coefficient of ±1. A stationary model has no such stage,
    and no other solution."""
    for p, q in itertools.product(range(4), repeat=2):
        phi, theta = unknowns(p, q)
        F, G, _ = _matrices(phi, theta)
        P0 = source(akaike.state_covariance)(phi, theta, G.size)
        yield Same(P0 - F @ P0 @ F.T, np.outer(G, G))


@TEXT.claim("(2.2)-(2.4)", source=PROOF)
@proof
def step_is_the_kalman_filter() -> Argument:
    """One step of the recursion of `filters.akaike` is (2.2)-(2.4) with q = 1, from any state and
    any symmetric P with r ≠ 0. At a gap it is the same with K = 0. So by induction the two agree at
    every time. This is proved for the orders (0, 0), (1, 2), (3, 1) and (3, 2)."""
    for p, q in (0, 0), (1, 2), (3, 1), (3, 2):
        m = max(p, q + 1)
        phi, theta, z, P, y = unknowns(p, q, m, Symmetric(m), SCALAR)
        F, G, H = _matrices(phi, theta)
        e, K, r = y - H @ z, F @ P @ H, H @ P @ H
        unobserved = F @ P @ F.T + np.outer(G, G)
        run = symbolic.filtered(akaike_1978.recursion, [y], (phi, G), z, P)
        yield Same([*run.innovations, *run.variances, *run.gains[0]], [e, r, *K / r])
        yield Same(run.state, F @ z + K / r * e)
        yield Same(run.cov, unobserved - np.outer(K, K) / r)
        run = symbolic.filtered(akaike_1978.recursion, [GAP], (phi, G), z, P)
        yield Same([run.state, *run.cov], [F @ z, *unobserved])


@TEXT.claim("(4.5)", source=PROOF)
@proof
def step_down_lowers_the_order() -> Argument:
    """The kernel `step_down` is (4.5), and `step_up` undoes it, for K = 2, ..., 7 and b_K ≠ ±1."""
    for K in range(2, 8):
        [b] = unknowns(K)
        phi = -b
        source(polynomial.step_down)(phi, K)
        yield Same(-phi[:-1], (b[:-1] - b[-1] * b[-2::-1]) / (1 - b[-1] ** 2))
        source(polynomial.step_up)(phi, K)
        yield Same(-phi, b)


@TEXT.claim("(4.5)", source=PROOF, ours=True)
@proof
def branches_are_equal() -> Argument:
    """The elimination uses the kernel `plus_multiple` to avoid cancellation. Each of that kernel's
    three branches equals a + k b, so the other proofs need to follow only one of them."""
    a, k, b = unknowns(SCALAR, SCALAR, SCALAR)
    for seen in (-1.0, 0.0, 1.0):
        branch = Sources(value=lambda _, seen=seen: seen)(polynomial.plus_multiple)
        yield Same(branch(a, k, b), a + k * b)


@TEXT.claim("(4.4), after (4.7)", source=PROOF, ours=True)
@proof
def determinant_of_the_equations() -> Argument:
    """For K ≤ 4, the determinant of (4.4) is the product over j of (1 + k)^(⌊j/2⌋+1) and
    (1 - k)^⌈j/2⌉, where k is the last coefficient of stage j, and the kernel `step_up` gives b from
    those. So the solution is unique if none is ±1, as the paper says."""
    for K in range(1, 5):
        [last] = unknowns(K)
        phi = -last
        product = 1
        for j, k in enumerate(last, 1):
            source(polynomial.step_up)(phi, j)
            product *= (1 + k) ** (j // 2 + 1) * (1 - k) ** ((j + 1) // 2)
        yield Same(det(_left_side(-phi, K + 1)), product)


def _swept(b: Matrix, *, own_multiplier: bool = False, last_row: bool = False) -> Matrix:
    """The matrix of (4.4) after the row operations of the first stage."""
    K = b.size
    rows = _left_side(b, K + 1)
    half = (K + 2) // 2
    for i in range(half):
        multiplier = b[i] if own_multiplier else b[-1]
        rows[i] = (rows[i] - multiplier * rows[K - i]) / (1 - multiplier**2)
    for i in range(half, K + 1 if last_row else K):
        rows[i] -= b[-1] * rows[K - i]
    return rows


@TEXT.claim("(4.5)-(4.6)", source=PROOF)
@proof
def row_operations_as_corrected() -> Argument:
    """For K = 2, 3 and 4, a stage's row operations give (4.4) for the b of the kernel `step_down`,
    and keep the last row as (4.6) has it, if the multiplier is b_K^K ≠ ±1 and the second sweep ends
    at row K. With the printed multiplier b_i^K, or a sweep to row K+1, they do not."""
    for K in (2, 3, 4):
        [b] = unknowns(K)
        phi = -b
        source(polynomial.step_down)(phi, K)
        wanted = padded(_left_side(-phi[:-1], K), K + 1)
        wanted[K] = exact([*b[::-1], 1])
        yield Same(_swept(b), wanted)
        yield Refuted(_swept(b, own_multiplier=True), wanted)
        yield Refuted(_swept(b, last_row=True), wanted)


@TEXT.claim("(4.3)-(4.4)", source=PROOF)
@proof
def right_side_needs_the_variance() -> Argument:
    """For every stationary ARMA(2, 2), the kernel of `filters.state_covariance` solves
    P0 = F P0 F′ + σ²GG′. The autocovariances H F^k P0 H′ then meet (4.4) with σ² C(m) on its
    right, and not with the printed C(m)."""
    phi, theta, sigma2, none = unknowns(2, 2, SCALAR, 0)
    F, G, H = _matrices(phi, theta)
    P0 = source(akaike_1978._state_covariance)(Parameters(phi, theta, sigma2, none, none, 0))
    yield Same(P0 - F @ P0 @ F.T, sigma2 * np.outer(G, G))
    left = _left_side(-phi, 4) @ exact([H @ symbolic.power(F, k) @ P0 @ H for k in range(4)])
    yield Same(left, sigma2 * _right_side(phi, theta, 4))
    yield Refuted(_right_side(phi, theta, 4), left)


@TEXT.claim("before (4.4)", source=PROOF)
@proof
def last_term_as_corrected() -> Argument:
    """For every stationary ARMA(1, 2) with σ² = 1, and k = 0, 1, 2, the left side of the equation
    before (4.4) is a sum that ends in a_(K-1) w_(K-1-k). With the printed a_(K-k) in that term, the
    equation fails at k = 0 or 2. The autocovariances are those of the kernel `state_covariance`."""
    phi, theta = unknowns(1, 2)
    _, w, H = _matrices(phi, theta)
    K, a = 3, exact([1, *theta, 0])
    P0 = source(akaike.state_covariance)(phi, theta, K)
    left = _left_side(-phi, K) @ (P0 @ H)
    for k in range(K):
        earlier = a[k : K - 1] @ w[: K - 1 - k] if k < K - 1 else 0
        yield Same(left[k], earlier + a[K - 1] * w[K - 1 - k])
        if k != 1:  # where the two subscripts are the same
            yield Refuted(earlier + a[K - k] * w[K - 1 - k], left[k])


@TEXT.claim("§5", source=PROOF)
@proof
def likelihood_is_the_normal_density() -> Argument:
    """For n = 3 and every stationary ARMA(1, 1) and AR(2), the recursion of `filters.akaike`
    from P0 gives the two parts of the normal density with the covariance σ²Γ: the product of the r
    is det Γ, and the sum of e²/r is y′Γ⁻¹y."""
    for p, q in (1, 1), (2, 0):
        phi, theta, y = unknowns(p, q, 3)
        F, G, H = _matrices(phi, theta)
        P0 = source(akaike.state_covariance)(phi, theta, 2)
        Gamma = symbolic.toeplitz(exact([H @ symbolic.power(F, k) @ P0 @ H for k in range(3)]))
        run = symbolic.filtered(akaike_1978.recursion, y, (phi, G), zeros(2), P0)
        sums = source(running.error_sums)(y, run.innovations, run.variances)
        yield Same(sums, [y @ inverse(Gamma) @ y, det(Gamma)])
