"""Burridge and Wallis's formulas for any system, proved for all values of its matrices."""

from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from kfarma.kernels.statespace import covariance, fixed_point, sparse

from ..common import symbolic
from ..common.symbolic import (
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
    padded,
    power,
    proof,
    unknowns,
    zeros,
)
from ..suite.claims import PROOF
from . import TEXT

# These kernels ask whether a variance is lost in rounding. Here each is positive, and none rounds.
_source = symbolic.sources(value=lambda _: 1.0, epsilon=lambda _: 0.0)


class Step(NamedTuple):
    Sigma: Any
    C: Matrix  # the gain of (3.3c)
    updated: Matrix  # P of (3.3h)
    P: Matrix  # the next


def _compressed(A: Matrix) -> sparse.Varying:
    return _source(sparse.compress)(exact([A]), False)


def general_step(F: Matrix, H: Matrix, Q: Matrix, R: Any, P: Matrix) -> Step:
    """The kernels of `StateSpace`, for S = 0 and with Q for GQG′."""
    m = H.size
    found = {"k": zeros(1, m), "PZ": zeros(1, m), "F": zeros(1), "weight": zeros(1)}
    unrounded = SimpleNamespace(variances=np.zeros(m))
    cov = SimpleNamespace(
        P=exact(P), Q=Q, work=zeros(m, m), is_delayed=False, rounding=unrounded, **found
    )
    C = _source(sparse.at)(_compressed([H]), 0)
    now = SimpleNamespace(C=C, obs_var=[R], noise_scale=[0.0])
    _source(covariance.update)(cov, now, 0, False, 0.0)
    updated = cov.P.copy()
    model = SimpleNamespace(A=_compressed(F), back=_compressed(F.T), H=zeros(1, m, 0))
    _source(covariance.advance)(cov, model, 0)
    return Step(cov.F[0], cov.k[0], updated, cov.P)


@TEXT.claim("(3.3), (3.7)", source=PROOF)
@proof
def general_step_is_the_riccati_equation() -> Argument:
    """For every system with two states and one input, the general kernels `update` and `advance`
    give (3.3c-f) and (3.3h), from any symmetric P with Σ > 0 and R ≠ 0. They take w and v as
    further states, as `StateSpace` does if S ≠ 0. They give the same next P for the uncorrelated
    system (3.7). By induction this holds at every time."""
    F, G, H, P, (Q, slope, Sigma) = unknowns((2, 2), 2, 2, Symmetric(2), 3)
    R = Sigma - H @ P @ H  # with these two, Σ is the only denominator
    S = slope * R
    C = P @ H / Sigma
    K = F @ C + G * S / Sigma
    next_P = F @ P @ F.T + Q * np.outer(G, G) - np.outer(K * Sigma, K)
    A, noise = padded(F, 4), zeros(4, 4)
    A[:2, 2], noise[2:, 2:] = G, exact([[Q, S], [S, R]])
    found = general_step(A, exact([*H, 0, 1]), noise, 0, padded(P, 4) + noise)
    yield Same([found.Sigma, *found.C[:2], *(A @ found.C)[:2]], [Sigma, *C, *K])
    yield Same(found.updated[:2, :2], P @ (eye(2) - np.outer(H, C)))
    yield Same(found.P, padded(next_P, 4) + noise)
    starred = general_step(F - slope * np.outer(G, H), H, (Q - slope * S) * np.outer(G, G), R, P)
    yield Same(starred.P, next_P)


@TEXT.claim("(3.3)", source=PROOF)
@proof
def general_step_skips_only_zeros() -> Argument:
    """The general kernels skip the zeros of F and H. With four states, a triangular F, an H whose
    second entry is 0 and S = 0, they still give (3.3e), from any symmetric P with Σ > 0."""
    F, H, Q, P, Sigma = unknowns((4, 4), 4, Symmetric(4), Symmetric(4), SCALAR)
    F[np.tril_indices(4, -1)], H[1] = 0, 0
    K = F @ P @ H / Sigma
    found = general_step(F, H, Q, Sigma - H @ P @ H, P)
    yield Same(found.P, F @ P @ F.T + Q - np.outer(K * Sigma, K))


@TEXT.claim("(2.17)-(2.20), (2.23)-(2.24)", source=PROOF)
@proof
def signal_in_noise_fixed_points() -> Argument:
    """For every AR(1) in noise, the general kernels give (2.18c) and (2.19) from any p with Σ > 0,
    and h(p) - p = -f(p)/Σ for the f of (2.20). For β = φσ_η²/Σ ≠ 0, the left side of (2.24) is that
    same h(p) - p. So at a fixed point, b solves the equation of β."""
    phi, Q, R, p = unknowns(*[SCALAR] * 4)
    h = general_step(exact([[phi]]), exact([1]), exact([[Q]]), R, exact([[p]])).P[0, 0]
    Sigma = p + R
    beta = phi * R / Sigma
    yield Same([phi**2 * (p - p**2 / Sigma) + Q, phi**2 * p * R / Sigma + Q], h)
    yield Same(h - p, -(p**2 + (R * (1 - phi**2) - Q) * p - Q * R) / Sigma)
    yield Same(Q + R * (1 - phi * beta) * (1 - phi / beta), h - p)


def _revised(F: Matrix, H: Matrix, step: Step, cross: Matrix, cov: Matrix) -> list[Matrix]:
    """C, and the next P and P̄ of (3.6), from the kernel of `StateSpace.revisions`."""
    m = H.size
    now = SimpleNamespace(mean=zeros(m), cov=exact(cov), X=exact(cross.T))
    unit = {"v": exact([[1]]), "weight": exact([[1 / step.Sigma]]), "k": exact([[step.C]])}
    A, C = (_source(sparse.at)(_compressed(matrix), 0) for matrix in (F, [H]))
    _source(fixed_point._update)(now, C, SimpleNamespace(**unit), 0, 0, False, zeros(2, m))
    for row in now.X:
        _source(sparse.apply)(A, row, zeros(m))
    return [now.mean, now.cov, now.X.T]


@TEXT.claim("(3.6)", source=PROOF)
@proof
def smoother_as_corrected() -> Argument:
    """For every system with two states, S = 0 and Σ > 0, and any P̄, a step of the kernel
    `fixed_point` is the filter (3.3) of a state that also holds the fixed x(t). So C = P̄′H/Σ, P
    falls by CΣC′, and (3.6d) holds. The printed P̄H/Σ and CΣ⁻¹C′ differ from these. The revision
    has the covariance CΣC′ with the earlier estimate's error, where the paper has 0."""
    F, H, P, cross, cov, Sigma = unknowns((2, 2), 2, Symmetric(2), (2, 2), Symmetric(2), SCALAR)
    step = general_step(F, H, zeros(2, 2), Sigma - H @ P @ H, P)
    C, next_cov, next_cross = _revised(F, H, step, cross, cov)
    joint, both = np.block([[P, cross], [cross.T, cov]]), padded(F, 4)
    both[2:, 2:] = eye(2)
    K = both @ joint @ padded(H, 4) / Sigma
    following = both @ joint @ both.T - np.outer(K * Sigma, K)
    yield Same([C, *next_cov, *next_cross], [K[2:], *following[2:, 2:], *following[:2, 2:]])
    yield Same([C, *next_cov], [cross.T @ H / Sigma, *cov - np.outer(C * Sigma, C)])
    yield Same(next_cross, (F - np.outer(F @ step.C, H)) @ cross)
    yield Refuted(cross @ H / Sigma, C)
    yield Refuted(cov - np.outer(C / Sigma, C), next_cov)
    with_the_error = np.outer(C, H @ cross)
    yield Same(with_the_error, np.outer(C * Sigma, C))
    yield Refuted(zeros(2, 2), with_the_error)


@TEXT.claim("(5.13)-(5.14), (5.23)", source=PROOF)
@proof
def steady_smoother_gains() -> Argument:
    """For every system with two states and H = (1, 0)′, while K and Σ ≠ 0 stay constant, the kernel
    `fixed_point` has the gains C_i = P F̃′^i H/Σ for i ≤ 2. The P F̃^i H of (5.23) differs from
    that, even if it is divided by Σ."""
    F, P, Sigma = unknowns((2, 2), Symmetric(2), SCALAR)
    H, cross = eye(2)[0], P
    step = general_step(F, H, zeros(2, 2), Sigma - H @ P @ H, P)
    loop = F - np.outer(F @ P @ H / Sigma, H)
    for i in range(3):
        C, _, cross = _revised(F, H, step, cross, P)
        yield Same(C, P @ power(loop.T, i) @ H / Sigma)
        yield Refuted(P @ power(loop, i) @ H, C)
        if i:
            yield Refuted(P @ power(loop, i) @ H / Sigma, C)


@TEXT.claim("§3.2", source=PROOF)
@proof
def observability_needs_the_transpose() -> Argument:
    """For every system with n = 2 or 3 states, the n values of y that a state x gives without noise
    are O x, if O has the rows H, F′H, ... With the printed H, FH, ... they are not. This is the
    paper's algebra alone, and runs no kernel."""
    for n in (2, 3):
        F, H, x = unknowns((n, n), n, n)
        y = [H @ (power(F, t) @ x) for t in range(n)]
        yield Same(exact([power(F.T, i) @ H for i in range(n)]) @ x, y)
        yield Refuted(exact([power(F, i) @ H for i in range(n)]) @ x, y)


@TEXT.claim("(5.5), (5.10)-(5.12), §5.3", source=PROOF)
@proof
def substitutions_as_corrected() -> Argument:
    """For two states, any constant K and t ≤ 2, (3.3g) gives (5.10) with the first estimate times
    F̃^(t+1), and not F̃^t. It gives (5.5) plus H′F^t times that estimate. The inverse of (5.12) is
    1 + zH′(I - zF)⁻¹K, and not the same with F̃. This is the paper's algebra alone, and runs no
    kernel."""
    F, H, K, first, y, z = unknowns((2, 2), 2, 2, 2, 3, SCALAR)
    loop, x, errors = F - np.outer(K, H), first, []
    for t in range(3):
        errors.append(y[t] - H @ x)
        x = F @ x + K * errors[t]
        past = sum(power(loop, i) @ K * y[t - i] for i in range(t + 1))
        yield Same(x, past + power(loop, t + 1) @ first)
        yield Refuted(past + power(loop, t) @ first, x)
        shocks = errors[t] + sum(H @ power(F, i) @ K * errors[t - 1 - i] for i in range(t))
        yield Same(shocks + H @ power(F, t) @ first, y[t])
        yield Refuted(shocks, y[t])
    whitening = 1 - z * H @ inverse(eye(2) - z * loop) @ K
    right, printed = (1 + z * H @ inverse(eye(2) - z * matrix) @ K for matrix in (F, loop))
    yield Same(right, 1 / whitening)
    yield Refuted(printed, 1 / whitening)


@TEXT.claim("(A.1)-(A.3), (4.11)-(4.12), (5.4), (5.6)", source=PROOF)
@proof
def generating_functions_are_equal() -> Argument:
    """For every system with two states and H = (1, 0)′, and every fixed point P of (3.3e) with
    Σ ≠ 0, (A.1) and (A.2) are the same rational function of z. Any other H ≠ 0 is this one in
    another basis. This is the paper's algebra alone, and runs no kernel."""
    F, P, K, Sigma, z = unknowns((2, 2), Symmetric(2), 2, SCALAR, SCALAR)
    H = eye(2)[0]
    # Every system with such a fixed point has these R, GS and GQG′, for some P, K and Σ.
    R, GS, Q = Sigma - H @ P @ H, K * Sigma - F @ P @ H, P - F @ P @ F.T + Sigma * np.outer(K, K)
    back, ahead = H @ inverse(eye(2) - z * F), inverse(eye(2) - F.T / z) @ H
    first = R + back @ Q @ ahead + z * back @ GS + GS @ ahead / z
    yield Same(first, (1 + z * back @ K) * Sigma * (1 + K @ ahead / z))


@TEXT.claim("(5.9), (5.15)-(5.18)", source=PROOF)
@proof
def classical_filter_is_kalmans() -> Argument:
    """For every system with two states, H = (1, 0)′ and S = 0, and every fixed point P of (3.3e)
    with Σ ≠ 0, (5.9) and (5.16) have the same last factor. Their terms inside the annihilation
    operator are both (5.17) and (5.18). So they are equal for every k. This is the paper's algebra
    alone, and runs no kernel."""
    F, P, Sigma, z = unknowns((2, 2), Symmetric(2), SCALAR, SCALAR)
    H, one = eye(2)[0], eye(2)
    K = F @ P @ H / Sigma
    Q, loop = P - F @ P @ F.T + Sigma * np.outer(K, K), F - np.outer(K, H)
    back, ahead = inverse(one - z * F), inverse(one - F.T / z) @ H
    closed_back, closed_ahead = inverse(one - z * loop) @ K, inverse(one - loop.T / z) @ H
    whitening = 1 - z * H @ closed_back
    yield Same(1 / (1 + z * H @ back @ K), whitening)
    inner = back @ Q @ closed_ahead  # (5.17)
    yield Same(back @ Q @ (ahead / (1 + K @ ahead / z)), inner)  # of (5.9)
    yield Same(z * closed_back / whitening * Sigma + P @ closed_ahead, inner)  # of (5.16)
    yield Same(back @ (z * F @ P @ (one - loop.T / z) + (one - z * F) @ P) @ closed_ahead, inner)


@TEXT.claim("(6.1)-(6.3)", source=PROOF)
@proof
def undetectable_gain() -> Argument:
    """For two AR(1) components with the same φ, and any symmetric P with Σ > 0, the general kernels
    give (6.3) for P* = T⁻¹PT⁻¹′. The gain is φ T P* H*/Σ, in which the diverging P*(2,2) has no
    part. No gain moves the closed loop's root φ. Where (6.3a) and (6.3b) are at rest, the gain is
    φ P*(1,1)/Σ, shared in the ratio of σ_s² to σ_c². The slope of (6.3b) is φφ̃, and not the φ̃ on
    which the paper first puts its condition."""
    (phi, R, seasonal, cyclical, share), star, any_K = unknowns(5, Symmetric(2), 2)
    F, H, T = phi * eye(2), exact([1, 1]), exact([[1, 1], [0, -1]])
    (a, b), (_, c) = star
    Sigma = a + R
    tilde = phi - phi * a / Sigma

    def step(star: Matrix, seasonal: Any, cyclical: Any) -> tuple[Matrix, Matrix]:
        found = general_step(F, H, exact([[seasonal, 0], [0, cyclical]]), R, T @ star @ T.T)
        return F @ found.C, T @ found.P @ T.T

    K, following = step(star, seasonal, cyclical)
    top = [phi * a * tilde + seasonal + cyclical, phi * b * tilde - cyclical]
    yield Same([*following[0], following[1, 1]], [*top, phi * (c - b * b / Sigma) * phi + cyclical])
    yield Same(K, phi * T @ exact([a, b]) / Sigma)
    yield Same(det(F - np.outer(any_K, H) - phi * eye(2)), 0)
    yield Refuted(tilde * b - cyclical, following[0, 1])

    total = a * (1 - phi * tilde)  # the σ_s² + σ_c² for which (6.3a) is at rest
    at_rest = exact([[a, -share * a], [-share * a, c]])
    K, following = step(at_rest, (1 - share) * total, share * total)
    yield Same([following[0], K], [at_rest[0], phi * a / Sigma * exact([1 - share, share])])
