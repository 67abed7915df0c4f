"""The notes' formulas, proved for all values of the coefficients."""

import itertools

import numpy as np

from kfarma.filters import prediction_error_notes as notes
from kfarma.filters import running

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
    proof,
    source,
    unknowns,
    zeros,
)
from ..suite.claims import PROOF
from . import TEXT


def _matrices(phi: Matrix, theta: Matrix) -> tuple[Matrix, Matrix, Matrix]:
    """Φ, Ψ/σ² and H of (15) and (16)."""
    m = max(phi.size, theta.size + 1)
    mu = padded(exact([1, *theta]), m)
    return companion(phi, m), np.outer(mu, mu), eye(m)[0]


def _from_the_start(y: Matrix, phi: Matrix, theta: Matrix) -> Run:
    """What `filters.harvey` computes, in units of σ²."""
    m = max(phi.size, theta.size + 1)
    Psi = source(notes.noise_cov)(theta, m)
    P0 = source(notes.stationary_cov)(phi, theta, Psi)
    return symbolic.filtered(notes.recursion, y, (phi, Psi), zeros(m), P0[:m, :m])


@TEXT.claim("(3)-(12), (15)-(16)", source=PROOF)
@proof
def step_is_the_kalman_filter() -> Argument:
    """One step of the recursion of `filters.harvey`, with its `noise_cov`, is (8)-(12) and then
    (6)-(7), from any state and any symmetric P with F ≠ 0. At a gap it is (6)-(7) alone. So by
    induction the two agree at every time. This is proved for the orders (0, 0), (1, 2), (3, 1) and
    (4, 3), with σ² = 1."""
    for p, q in (0, 0), (1, 2), (3, 1), (4, 3):
        m = max(p, q + 1)
        phi, theta, x, P, y = unknowns(p, q, m, Symmetric(m), SCALAR)
        Phi, Psi, H = _matrices(phi, theta)
        e, F = y - H @ x, H @ P @ H
        K = P @ H / F
        model = phi, source(notes.noise_cov)(theta, m)
        run = symbolic.filtered(notes.recursion, [y], model, x, P)
        yield Same([*run.innovations, *run.variances, *run.gains[0]], [e, F, *Phi @ K])
        yield Same(run.state, Phi @ (x + K * e))
        yield Same(run.cov, Phi @ (eye(m) - np.outer(K, H)) @ P @ Phi.T + Psi)
        run = symbolic.filtered(notes.recursion, [GAP], model, x, P)
        yield Same([run.state, *run.cov], [Phi @ x, *Phi @ P @ Phi.T + Psi])


@TEXT.claim("(13)", source=PROOF)
@proof
def start_solves_the_dispersion_equation() -> Argument:
    """The `stationary_cov` of `filters.harvey` solves (13) for every stationary ARMA(p, q) with
    p, q ≤ 2, and for the ARMA(3, 1) and (1, 3), with σ² = 1."""
    for p, q in [*itertools.product(range(3), repeat=2), (3, 1), (1, 3)]:
        phi, theta = unknowns(p, q)
        Phi, Psi, H = _matrices(phi, theta)
        P0 = symbolic.symmetrized(source(notes.stationary_cov)(phi, theta, Psi), H.size)
        yield Same(P0 - Phi @ P0 @ Phi.T, Psi)


@TEXT.claim("(1)-(2), (14)", source=PROOF)
@proof
def density_is_a_product() -> Argument:
    """For n = 3 and every stationary ARMA(1, 1), and also with the second value missing,
    the errors of `filters.harvey` give the two parts of the normal density with the covariance
    σ²Γ. In units of σ², the product of the F is det Γ, and the sum of e²/F is y′Γ⁻¹y."""
    [phi], [theta], y = unknowns(1, 1, 3)
    first = (1 + phi * theta) * (phi + theta)
    gamma = exact([1 + 2 * phi * theta + theta**2, first, phi * first]) / (1 - phi**2)
    for seen in [0, 1, 2], [0, 2]:
        given = exact([y[t] if t in seen else GAP for t in range(3)])
        run = _from_the_start(given, exact([phi]), exact([theta]))
        sums = source(running.error_sums)(given, run.innovations, run.variances)
        Gamma = symbolic.toeplitz(gamma)[np.ix_(seen, seen)]
        yield Same(sums, [y[seen] @ inverse(Gamma) @ y[seen], det(Gamma)])


@TEXT.claim("(14)", source=PROOF)
@proof
def log_likelihood_as_corrected() -> Argument:
    """Given the determinant and the quadratic form, the kernel `log_density` is the logarithm of
    the normal density of T = 2, ..., 5 values. So is (14), if it has the constant -(T/2) log 2π and
    no term in log σ². If either of those is left as printed, (14) is wrong. The logarithms are
    treated as unknowns."""
    squares, sigma2, log_det, log_sigma2, log_2pi = unknowns(*[SCALAR] * 5)
    for T in range(2, 6):
        found = symbolic.log_density(squares, log_det, T, sigma2, log_sigma2, log_2pi)
        sum_of_log_F = T * log_sigma2 + log_det  # F holds σ², so this is log det σ²Γ
        data_terms = -sum_of_log_F / 2 - squares / sigma2 / 2
        yield Same(found, -T * log_2pi / 2 + data_terms)
        yield Refuted(-log_2pi / 2 + data_terms, found)
        yield Refuted(-T * log_2pi / 2 - T * log_sigma2 / 2 + data_terms, found)


@TEXT.claim("(17)-(19)", source=PROOF)
@proof
def moving_average_example() -> Argument:
    """For every MA(1), `filters.harvey` starts from (19), which solves (18). Its first error is y1,
    with the dispersion σ²(1 + θ²)."""
    theta, y, sigma2, none = unknowns(SCALAR, 1, SCALAR, 0)
    run = _from_the_start(y, none, exact([-theta]))
    P0 = sigma2 * run.steps.state_cov[0]
    Phi, Psi = exact([[0, 1], [0, 0]]), sigma2 * exact([[1, -theta], [-theta, theta**2]])
    yield Same(P0, sigma2 * exact([[1 + theta**2, -theta], [-theta, theta**2]]))
    yield Same(P0, Phi @ P0 @ Phi.T + Psi)
    yield Same([run.innovations[0], sigma2 * run.variances[0]], [y[0], sigma2 * (1 + theta**2)])


@TEXT.claim("(20)", source=PROOF)
@proof
def first_update_as_corrected() -> Argument:
    """For every MA(1), the first step of `filters.harvey` gives the second state the gain
    -θ/(1+θ²), the estimate -θ y1/(1+θ²) and the dispersion σ²θ⁴/(1+θ²). The printed θ/(1+θ), θ
    y1/(1+θ²) and θ⁴/(1+θ²) differ from these. Φ moves that state to the first place, where we read
    it."""
    theta, y, sigma2, none = unknowns(SCALAR, SCALAR, SCALAR, 0)
    run = _from_the_start(exact([y]), none, exact([-theta]))
    found = run.gains[0, 0], run.state[0], sigma2 * (run.cov[0, 0] - 1)
    F = 1 + theta**2
    yield Same(found, [-theta / F, -theta * y / F, sigma2 * theta**4 / F])
    for printed, true in zip(
        [theta / (1 + theta), theta * y / F, theta**4 / F], found, strict=True
    ):
        yield Refuted(printed, true)
