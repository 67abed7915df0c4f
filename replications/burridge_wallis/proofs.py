"""Burridge and Wallis's formulas for one ARMA model, proved for all values of its coefficients.

Their θ has the other sign than the kernels'.
"""

import itertools

import numpy as np

from kfarma.filters import burridge_wallis_1986 as lagged
from kfarma.filters import de_jong_penzer_2000 as pearlman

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
    det,
    exact,
    eye,
    inverse,
    padded,
    power,
    proof,
    source,
    unknowns,
    zeros,
)
from ..suite.claims import PROOF
from . import TEXT
from .general_proofs import general_step


def _pearlman(y: Matrix, phi: Matrix, theta: Matrix, x: Matrix, P: Matrix) -> Run:
    """Steps in the form (4.2)-(4.3), in units of σ²."""
    return symbolic.filtered(pearlman.recursion, y, (phi, -theta), x, P, 0.0)


def _lag_polynomial(coefficients: Matrix, z: Matrix) -> Matrix:
    return 1 - sum(c * z**j for j, c in enumerate(coefficients, 1))


def _lagged_form(phi: Matrix, theta: Matrix) -> tuple[Matrix, Matrix, Matrix]:
    """F, G and H of (5.2), for one component."""
    p = max(phi.size, 1)
    m = p + theta.size
    F, G = eye(m, -1), eye(m)[0]
    F[0] = exact([*padded(phi, p), *-theta])
    if theta.size:
        F[p], G[p] = zeros(m), 1
    return F, G, eye(m)[0]


@TEXT.claim("(2.10)-(2.13)", source=PROOF)
@proof
def arma11_fixed_points() -> Argument:
    """For every ARMA(1, 1), a step of `filters.pearlman` from any p ≠ -σ² is (2.10), so that p
    becomes the h(p) of (2.11). And h(p) - p = p ((θ² - 1)σ² - p)/Σ, so the only fixed points are 0
    and (θ² - 1)σ². The forecasts there are (2.12) and, for θ ≠ 0, (2.13)."""
    phi, theta, sigma2, p, x, y = unknowns(*[SCALAR] * 6)

    def step(p: Matrix) -> list[Matrix]:
        run = _pearlman([y], exact([phi]), exact([theta]), exact([x]), exact([[p / sigma2]]))
        return [run.state[0], sigma2 * run.variances[0], sigma2 * run.cov[0, 0]]

    Sigma, second = p + sigma2, (theta**2 - 1) * sigma2
    forecast = phi * y - theta * sigma2 / Sigma * (y - x)
    yield Same(step(p), [forecast, Sigma, theta**2 * sigma2 * p / Sigma])
    yield Same(step(p)[2] - p, p * (second - p) / Sigma)
    yield Same(step(0), [phi * y - theta * (y - x), sigma2, 0])
    yield Same(step(second), [phi * y - (y - x) / theta, theta**2 * sigma2, second])


@TEXT.claim("(2.4), (2.6)", source=PROOF)
@proof
def updated_variance_as_corrected() -> Argument:
    """For any p and σ² with Σ ≠ 0, the general kernel `update` has the gain p/Σ, and leaves the
    variance p - p²/Σ = σ²p/Σ. The printed p - p/Σ differs from that."""
    p, sigma2 = unknowns(SCALAR, SCALAR)
    found = general_step(eye(1), exact([1]), zeros(1, 1), sigma2, exact([[p]]))
    Sigma = p + sigma2
    yield Same([found.C[0], found.updated[0, 0]], [p / Sigma, p - p**2 / Sigma])
    yield Same(found.updated[0, 0], sigma2 * p / Sigma)
    yield Refuted(p - p / Sigma, found.updated[0, 0])


@TEXT.claim("(4.2)-(4.5)", source=PROOF)
@proof
def covariance_is_free_of_phi() -> Argument:
    """For every ARMA(r, r) with r ≤ 4 and σ² = 1, a step of `filters.pearlman` from any symmetric P
    with Σ ≠ 0 gives the next P of (4.4) and the closed loop of (4.5), in which there is no φ. So by
    induction a later P depends on φ only through the first P."""
    for r in range(1, 5):
        phi, theta, P, Sigma = unknowns(r, r, Symmetric(r), SCALAR)
        P[0, 0] = Sigma - 1
        F_theta, H = companion(theta, r), eye(r)[0]
        run = _pearlman([0], phi, theta, zeros(r), P)
        yield Same(run.cov, F_theta @ (P - np.outer(P @ H, H @ P) / Sigma) @ F_theta.T)
        loop = companion(phi, r) - np.outer(run.gains[0], H)
        yield Same(loop, F_theta @ (eye(r) - np.outer(P @ H, H) / Sigma))


@TEXT.claim("after (3.4), (4.4)", source=PROOF)
@proof
def a_cycle_despite_a_stable_gain() -> Argument:
    """For θ(L) = 1 - cL² with c² ≠ 0 or 1, start `filters.pearlman` from the P whose entries are
    all (c² - 1)/2. It returns there after two steps, and not after one, so P does not converge,
    though the gain F H makes the closed loop nilpotent."""
    c, phi = unknowns(SCALAR, 2)
    P, F, H = zeros(2, 2) + (c**2 - 1) / 2, companion(phi, 2), eye(2)[0]
    run = _pearlman(zeros(2), phi, exact([0, c]), zeros(2), P)
    yield Same(power(F - np.outer(F @ H, H), 2), 0)
    yield Same(run.cov, P)
    yield Same(run.variances[0] - run.variances[1], (c**2 - 1) ** 2 / (2 * (c**2 + 1)))
    yield Refuted(P, run.steps.state_cov[1])


@TEXT.claim("(3.5), §4.2", source=PROOF)
@proof
def steady_forecasts_as_corrected() -> Argument:
    """For every ARMA(2, 2) with σ² = 1, start `filters.pearlman` from P = 0 and any estimate. For
    t ≤ 3 its prediction is Σ F_θ^i G y(t-i), plus that estimate times F_θ^(t+1), and not F_θ^t. For
    j = 3 and 4 its j-step covariance sums F^i GG′ F′^i, and not F_θ^i GG′ F′^i."""
    phi, theta, x, y = unknowns(2, 2, 2, 4)
    F, F_theta, G = companion(phi, 2), companion(theta, 2), phi - theta
    for t in range(4):
        found = _pearlman(y[: t + 1], phi, theta, x, zeros(2, 2)).state
        past = sum(power(F_theta, i) @ G * y[t - i] for i in range(t + 1))
        yield Same(found, past + power(F_theta, t + 1) @ x)
        yield Refuted(past + power(F_theta, t) @ x, found)
    for j in (3, 4):
        found = _pearlman([GAP] * (j - 1), phi, theta, x, zeros(2, 2)).cov
        right, printed = (
            sum(np.outer(power(left, i) @ G, power(F, i) @ G) for i in range(j - 1))
            for left in (F, F_theta)
        )
        yield Same(found, right)
        yield Refuted(printed, found)


@TEXT.claim("(2.16), (4.6)-(4.7)", source=PROOF)
@proof
def weights_are_whittles() -> Argument:
    """For every ARMA(r, r) with r ≤ 3 and for j ≤ 3, (4.6) and (4.7) are the same rational function
    of z. For r = j = 1 it is (2.16). This is the paper's algebra alone, and runs no kernel."""
    for r in (1, 2, 3):
        phi, theta, z = unknowns(r, r, SCALAR)
        F, H = companion(phi, r), eye(r)[0]
        ratio = _lag_polynomial(theta, z) / _lag_polynomial(phi, z)
        psi = inverse(symbolic.lag_matrix(-phi, 3)) @ symbolic.lag_matrix(-theta, 3)[:, 0]
        of_the_state = inverse(eye(r) - z * companion(theta, r)) @ (phi - theta)
        for j in (1, 2, 3):
            annihilated = (ratio - sum(psi[i] * z**i for i in range(j))) / z**j
            yield Same(H @ power(F, j - 1) @ of_the_state, annihilated / ratio)
        if r == 1:
            yield Same(of_the_state, (phi - theta) / (1 - theta * z))


@TEXT.claim("(4.9)-(4.10)", source=PROOF)
@proof
def a_flipped_root_needs_the_gain() -> Argument:
    """For every ARMA(2, 2) with θ(L) = (1 - aL)(1 - bL), a ≠ 0 and σ² = 1, `filters.pearlman` has
    the fixed point (a² - 1)(1, -b)′(1, -b). There Σ = a² and θ*(L) = (1 - L/a)(1 - bL), which meet
    (4.10). Its first four weights are those of (4.9) with the gain K, and not with G."""
    phi, a, b, z = unknowns(2, SCALAR, SCALAR, SCALAR)
    theta, flipped = exact([a + b, -a * b]), exact([1 / a + b, -b / a])
    P, H = (a**2 - 1) * exact([[1, -b], [-b, b**2]]), eye(2)[0]
    run = _pearlman(eye(5)[0], phi, theta, zeros(2), P)
    K, Sigma, loop = run.gains[0], run.variances[0], companion(flipped, 2)
    yield Same(run.steps.state_cov[1], P)
    yield Same([Sigma, *phi - K], [a**2, *flipped])
    spectra = [_lag_polynomial(c, z) * _lag_polynomial(c, 1 / z) for c in (flipped, theta)]
    yield Same(Sigma * spectra[0], spectra[1])
    weights = run.steps.state[1:] @ H
    yield Same(weights, [H @ power(loop, i) @ K for i in range(4)])
    yield Refuted([H @ power(loop, i) @ (phi - theta) for i in range(4)], weights)


@TEXT.claim("(3.1)-(3.3), (5.2)", source=PROOF)
@proof
def lagged_step_is_the_kalman_filter() -> Argument:
    """One step of the recursion of `filters.lagged` is (3.3) for the matrices (5.2) of one
    component, from any state and any symmetric P with Σ ≠ 0. At a gap it is (3.5). So by induction
    the two agree at every time. This is proved for the orders (0, 0), (0, 2), (3, 0), (2, 1) and
    (3, 3), with σ² = 1."""
    for p, q in (0, 0), (0, 2), (3, 0), (2, 1), (3, 3):
        m = max(p, 1) + q
        phi, theta, x, P, y = unknowns(p, q, m, Symmetric(m), SCALAR)
        F, G, H = _lagged_form(phi, theta)
        error, Sigma = y - H @ x, H @ P @ H
        K, unobserved = F @ P @ H / Sigma, F @ P @ F.T + np.outer(G, G)
        run = symbolic.filtered(lagged.recursion, [y], (phi, -theta), x, P)
        yield Same([*run.innovations, *run.variances, *run.gains[0]], [error, Sigma, *K])
        yield Same(run.state, F @ x + K * error)
        yield Same(run.cov, unobserved - np.outer(K * Sigma, K))
        run = symbolic.filtered(lagged.recursion, [GAP], (phi, -theta), x, P)
        yield Same([run.state, *run.cov], [F @ x, *unobserved])


@TEXT.claim("(3.1), (5.2)", source=PROOF, ours=True)
@proof
def lagged_start_is_stationary() -> Argument:
    """The `stationary_cov` of `filters.lagged` solves P = F P F′ + GG′ for every stationary
    ARMA(p, q) with p, q ≤ 2, and for the ARMA(3, 1) and (2, 3)."""
    for p, q in [*itertools.product(range(3), repeat=2), (3, 1), (2, 3)]:
        phi, theta = unknowns(p, q)
        F, G, _ = _lagged_form(phi, theta)
        P = source(lagged.stationary_cov)(phi, -theta)
        yield Same(P - F @ P @ F.T, np.outer(G, G))


@TEXT.claim("§5.1 (ii)", source=PROOF)
@proof
def a_common_factor_is_not_controllable() -> Argument:
    """For a component with φ(L) = (1 - aL)(1 - bL) and θ(L) = 1 - cL, the determinant of
    (G, FG, F²G) in (5.2) is (a - c)(b - c). So it is controllable unless φ and θ share a factor. If
    c = a, then (1, -b, -1) is a left eigenvector for a that no noise reaches, which the paper rules
    out. This is the paper's algebra alone, and runs no kernel."""
    a, b, c = unknowns(SCALAR, SCALAR, SCALAR)
    phi = exact([a + b, -a * b])
    F, G, _ = _lagged_form(phi, exact([c]))
    yield Same(det(exact([power(F, i) @ G for i in range(3)])), (a - c) * (b - c))
    F, G, _ = _lagged_form(phi, exact([a]))
    left = exact([1, -b, -1])
    yield Same([*left @ F, left @ G], [*a * left, 0])
