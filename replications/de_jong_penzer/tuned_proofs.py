"""Proofs of the kernels behind `loglike` and the smoother, which are tuned for speed."""

import numpy as np

from kfarma.arima.factors import LagFactor, make_arma
from kfarma.kernels.arma import chandrasekhar, de_jong_penzer, polynomial, smoother
from kfarma.kernels.arma.model import AR, MA

from ..common import symbolic
from ..common.symbolic import (
    SCALAR,
    Argument,
    Matrix,
    Refuted,
    Same,
    Symmetric,
    companion,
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


def matrices(phi: Matrix, theta: Matrix) -> tuple[Matrix, Matrix, Matrix]:
    """T, H and Z of the max(p, q) form."""
    m = max(phi.size, theta.size, 1)
    return companion(phi, m), padded(phi, m) + padded(theta, m), eye(m)[0]


def equation_3(phi: Matrix, theta: Matrix, P: Matrix) -> tuple[Matrix, Matrix, Matrix]:
    """F, K and the next P, where G = 1."""
    T, H, Z = matrices(phi, theta)
    F = Z @ P @ Z + 1
    K = (T @ P @ Z + H) / F
    L, J = T - np.outer(K, Z), H - K
    return F, K, T @ P @ L.T + np.outer(H, J)


@TEXT.claim("(3)", source=PROOF)
@proof
def tuned_step_is_equation_3() -> Argument:
    """After many gaps, `loglike` uses the kernels `gain` and `advance`. They give the F, K and next
    P of (3) from any symmetric P with F ≠ 0, whatever is stored to the left of its diagonal. So by
    induction they do so at every observed time. This is proved for the orders (3, 1), (2, 4) and
    (1, 6)."""
    for p, q in (3, 1), (2, 4), (1, 6):
        m = max(p, q)
        width = (m + 3) // 4 * 4  # rows run over groups of four
        phi, theta, P, F, stale = unknowns(p, q, Symmetric(m), SCALAR, SCALAR)
        P[0, 0] = F - 1  # as general, and quicker to divide by
        F, K, next_P = equation_3(phi, theta, P)
        upper, c = padded(P, width + 1), zeros(width)
        upper[np.tril_indices(m, -1)] = stale
        found = source(de_jong_penzer.gain)(upper, padded(theta, width), c)
        source(de_jong_penzer.advance)(upper, padded(theta, m), c, 1 / found, zeros(width))
        yield Same([found, *c[:m] / found + padded(phi, m)], [F, *K])
        yield Same(symbolic.symmetrized(upper, m), next_P)


@TEXT.claim("(3)", source=PROOF, ours=True)
@proof
def morf_sidhu_kailath_step() -> Argument:
    """The recursion of Morf, Sidhu and Kailath in `chandrasekhar` gives the F and K of (3) at every
    time before the collapse, for every stationary ARMA(2, 2), (3, 1) and (1, 3) without gaps. The
    kernel `start` gives those of the stationary P, and a W such that (3) changes P by -WW′/F. For
    any symmetric P and any W, the kernel `advance` gives those of P - WW′/F, and a W that does the
    same a step later. Induction does the rest. No F may be 0."""
    for p, q in (2, 2), (3, 1), (1, 3):
        m = max(p, q)
        phi, theta = unknowns(p, q)
        T, H, Z = matrices(phi, theta)
        state, F = source(chandrasekhar.start)(phi, theta, m)
        upper = zeros(m + 1, m + 1)
        source(chandrasekhar.covariance)(state, F, upper)
        P, W = symbolic.symmetrized(upper, m), state.W[:m]
        yield Same(P - T @ P @ T.T, np.outer(H, H))
        # For that P, (3) is P - F K K′.
        yield Same([F, *state.c + F * padded(phi, m)], [Z @ P @ Z + 1, *T @ P @ Z + H])
        yield Same(W, T @ P @ Z + H)

        phi, theta, P, W, F = unknowns(p, q, Symmetric(m), m, SCALAR)
        P[0, 0] = F - 1
        _, K, next_P = equation_3(phi, theta, P)
        later_F, later_K, later_P = equation_3(phi, theta, P - np.outer(W, W) / F)
        c, W = F * (K - padded(phi, m)), padded(W, m + 1)
        found = source(chandrasekhar.advance)(c, W, F, 1 / F)
        yield Same([found, *c / found + padded(phi, m)], [later_F, *later_K])
        yield Same(later_P - next_P, -np.outer(W[:m], W[:m]) / found)


@TEXT.claim("§3, §5.1", source=PROOF)
@proof
def collapsed_filter_divides_by_theta() -> Argument:
    """After the collapse, the kernel `run_collapsed` solves θ(B) v = e, and subtracts the effect of
    v from the later e. This is proved for any nine values and every θ(B) that is of order 1, 2 or
    3, or (1 + θB)(1 + ΘB³), or (1 + θ1 B + θ2 B²)(1 + Θ1 B³ + Θ2 B⁶), as the kernel `expand` forms
    it. The kernel handles four values at once, so the nine cover two such groups and one value left
    over."""
    start, stop = 1, 10
    for shapes in [(1, 1)], [(1, 2)], [(1, 3)], [(1, 1), (3, 1)], [(1, 2), (3, 2)]:
        factors = [LagFactor(MA, spacing, np.ones(order)) for spacing, order in shapes]
        table = make_arma(0.0, np.ones(1), [LagFactor(AR, 1, np.ones(1)), *factors]).factors
        r = sum(spacing * order for spacing, order in shapes)
        coef, e = unknowns(table[-1].stop, stop + r)
        product = eye(r + 1)[0]
        for factor in table[1:]:
            own = enumerate(coef[factor.start : factor.stop], 1)
            product = product + sum(c * eye(r + 1, -j * factor.spacing) @ product for j, c in own)
        theta = source(polynomial.expand)(coef, table, MA)
        yield Same(theta, product[1:])

        rows, weight = exact([e]), zeros(stop)
        source(de_jong_penzer.run_collapsed)(rows, weight, start, stop, coef, table, theta)
        A = eye(e.size)
        A[start:, start:stop] = lag_matrix(theta, e.size - start)[:, : stop - start]
        yield Same(A @ rows[0], e)
        yield Same(weight[start:], 1)


def _smoothed(
    v: Matrix, weight: Matrix, phi: Matrix, theta: Matrix, gains: Matrix, decays: Matrix
) -> smoother.Backward:
    """The kernel's pass, where the steps after those that have `gains` are collapsed."""
    n, m = v.size, phi.size
    out = smoother.Backward(zeros(1, n), zeros(n), zeros(decays.size, n))
    carried = smoother.Carried(zeros(1, m), zeros(m, m), zeros(decays.size, m))
    missing, collapsed = np.zeros(n, bool), np.arange(n) >= len(gains)
    steps = exact([v]), weight, missing, collapsed, gains
    source(smoother.smooth)(*steps, phi, theta, decays, out, carried)
    return out


@TEXT.claim("§4", source=PROOF)
@proof
def smoother_is_that_of_section_4() -> Argument:
    """For four values without gaps and m = 1, 2 or 3, the kernel `smooth` gives the u and M of §4,
    for any v, any F ≠ 0, and any gains at the first three times and K = H at the last. It also
    gives the variance of Σ ρ^k u(t+k) for any ρ, where each v has the variance F."""
    n = 4
    for m in (1, 2, 3):
        phi, theta, v, weight, gains, [rho] = unknowns(m, m, n, n, (n - 1, m), 1)
        T, H, Z = matrices(phi, theta)
        found = _smoothed(v, weight, phi, theta, gains - phi, exact([rho]))
        r, N, U = zeros(m, n), zeros(m, m), zeros(n)  # r, u and U hold their weights on v/F
        for t, K in reversed(list(enumerate([*gains, H]))):
            L = T - np.outer(K, Z)
            u, M = eye(n)[t] - K @ r, weight[t] + K @ N @ K
            r, N = np.outer(Z, u) + T.T @ r, weight[t] * np.outer(Z, Z) + L.T @ N @ L
            U = u + rho * U
            yield Same([found.u[0, t], found.M[t]], [u @ (weight * v), M])
            yield Same(found.spread[0, t], U @ (weight * U))


def _smoothations(shocks: Matrix, phi: Matrix, theta: Matrix) -> Matrix:
    """u, for a filter that has collapsed from the start."""
    return _smoothed(shocks, zeros(shocks.size) + 1, phi, theta, zeros(0, phi.size), zeros(0)).u[0]


@TEXT.claim("(5)", source=PROOF)
@proof
def smoothations_at_the_end() -> Argument:
    """For n = 5 and every collapsed ARMA(m, m) with m ≤ 2, the kernel `smooth` gives
    θ(1/B) u = φ(1/B) ε with ε zero after n, which is the first form of (5). For every AR(1) it
    gives u(n) = y(n) - φ y(n-1). The form in y, with y zero after n, gives (1 + φ²) y(n) - φ y(n-1)
    instead, and is right only before n."""
    n = 5
    for m in (1, 2):
        phi, theta, shocks = unknowns(m, m, n)
        u = _smoothations(shocks, phi, theta)
        yield Same(lag_matrix(theta, n).T @ u, lag_matrix(-phi, n).T @ shocks)
    phi, y = unknowns(1, n)
    u = _smoothations(lag_matrix(-phi, n) @ y, phi, zeros(1))
    printed = (lag_matrix(-phi, n + 1).T @ lag_matrix(-phi, n + 1) @ padded(y, n + 1))[:n]
    yield Same(u, [*printed[:-1], y[-1] - phi[0] * y[-2]])
    yield Same(printed[-1], (1 + phi[0] ** 2) * y[-1] - phi[0] * y[-2])
    yield Refuted(printed[-1], u[-1])


@TEXT.claim("§4, end", source=PROOF)
@proof
def later_values_move_the_smoothations() -> Argument:
    """For every collapsed ARMA(m, m) with m ≤ 2, a fifth value moves the u(t) of the kernel
    `smooth` by ε(5) times the coefficient of lag 5 - t in φ(B)/θ(B). For t ≤ n - m = 4 - m that is
    zero if θ = 0. Otherwise it is not, though the paper has those u equal to the infinite-sample
    ones."""
    n = 4
    for m in (1, 2):
        phi, theta, shocks = unknowns(m, m, n + 1)
        moves = [
            _smoothations(shocks, phi, ma)[:n] - _smoothations(shocks[:n], phi, ma)
            for ma in (theta, zeros(m))
        ]
        weights = inverse(lag_matrix(theta, n + 1)) @ lag_matrix(-phi, n + 1)[:, 0]
        yield Same(moves[0], weights[:0:-1] * shocks[n])
        yield Same(moves[1][: n - m], 0)
        yield Refuted(zeros(n - m), moves[0][: n - m])
