"""Kohn and Ansley's formulas, proved for all values of the coefficients. Times count from 0."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from kfarma.filters import kohn_ansley_1984, running
from kfarma.filters import prediction_error_notes as plain
from kfarma.kernels.arma import akaike, ansley
from kfarma.kernels.arma import kohn_ansley as pruned
from kfarma.kernels.numbers import determinant

from ..common import symbolic
from ..common.symbolic import (
    SCALAR,
    Argument,
    Matrix,
    Refuted,
    Run,
    Same,
    Symmetric,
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


def _product(theta: Matrix, big_theta: Matrix, s: int) -> Matrix:
    """v1, ..., vr of θ(B) Θ(B^s)."""
    seasonal = zeros(s * big_theta.size)
    seasonal[s - 1 :: s] = big_theta
    m = theta.size + seasonal.size + 1
    return (lag_matrix(theta, m) @ lag_matrix(seasonal, m)[:, 0])[1:]


def _first_cov(v: Matrix) -> Matrix:
    """S(1|0), from the definition of the state after (2)."""
    loadings = exact([padded(exact([1, *v])[j:], v.size + 1) for j in range(v.size + 1)])
    return loadings @ loadings.T


def _plain(y: Any, v: Matrix, x: Matrix, S: Matrix) -> Run:
    """Steps of `filters.harvey`, which skips no zero."""
    model = v[:0], source(plain.noise_cov)(v, v.size + 1)
    return symbolic.filtered(plain.recursion, y, model, x, S)


def _is_zero(t: int, j: int, q: int, s: int) -> bool:
    """Whether the paper lists l(t, j) among Ansley's zeros."""
    return (t - j) % s in range(q + 1, s) and t % s + 1 in range(1, s - q + 1)


@TEXT.claim("(2)-(4)", source=PROOF)
@proof
def plain_step_is_the_kalman_filter() -> Argument:
    """For every MA(r) with r ≤ 4, one step of the recursion of `filters.harvey` is (b), (c) and
    then (a), from any state and any symmetric S with R ≠ 0. So by induction the two agree at every
    time. The same algebra shows that (4) leaves the first row of S zero."""
    for r in range(1, 5):
        v, x, S, y = unknowns(r, r + 1, Symmetric(r + 1), SCALAR)
        F, g, h = eye(r + 1, 1), exact([1, *v]), eye(r + 1)[0]
        error, R = y - x[0], S[0, 0]
        updated = S - np.outer(S @ h, h @ S) / R
        run = _plain([y], v, x, S)
        yield Same([*run.innovations, *run.variances], [error, R])
        yield Same(run.state, F @ (x + S @ h * error / R))
        yield Same(run.cov, F @ updated @ F.T + np.outer(g, g))
        yield Same(updated[0], 0)


@TEXT.claim("Lemma 1", source=PROOF)
@proof
def lemma_by_induction() -> Argument:
    """Lemma 1 holds at every t for `filters.harvey` and every MA(r) with r ≤ 4. Let Γ be the
    covariance of y(t), y(t+1), ..., and let D be S(1|0) - S(t|t-1), padded with zeros to the size
    of Γ. Suppose that their covariance given the past is Γ - D, as it is at t = 1. Then its first
    column, which is R(t) l(·, t), is that of S. And for any symmetric D with R ≠ 0, conditioning on
    y(t) leaves the same relation with the filter's next S."""
    for r in range(1, 5):
        v, S = unknowns(r, Symmetric(r + 1))
        n = r + 3  # later rows have a zero in the first column, and so do not change
        shocks = lag_matrix(v, n + r)[r:]
        Gamma = shocks @ shocks.T
        Psi = source(plain.noise_cov)(v, r + 1)
        first = symbolic.symmetrized(source(plain.stationary_cov)(v[:0], v, Psi), r + 1)
        yield Same(first, _first_cov(v))
        now = Gamma - padded(first - S, n)
        yield Same(now[:, 0], padded(S[:, 0], n))
        conditioned = now[1:, 1:] - np.outer(now[1:, 0], now[0, 1:]) / now[0, 0]
        following = _plain([0], v, zeros(r + 1), S).cov
        yield Same(conditioned, Gamma[1:, 1:] - padded(first - following, n - 1))


@TEXT.claim("after Lemma 1", source=PROOF)
@proof
def pattern_of_zeros() -> Argument:
    """In the first column of S(t|t-1) from `filters.harvey`, the entries that vanish for all
    coefficients are just those that the paper lists, and that the kernel `nonzero_lags` skips. This
    is proved for (q, Q, s) = (1, 1, 3), (1, 1, 4) and (0, 2, 3) with t ≤ 2s, and for (2, 1, 5) and
    (1, 2, 3) with t ≤ 3."""
    for q, Q, s, n in (1, 1, 3, 6), (1, 1, 4, 8), (0, 2, 3, 6), (2, 1, 5, 3), (1, 2, 3, 3):
        theta, Theta = unknowns(q, Q)
        v = _product(theta, Theta, s)
        r = v.size
        covs = _plain(zeros(n), v, zeros(r + 1), _first_cov(v)).steps.state_cov
        for t, S in enumerate(covs):
            lags = np.empty(r, int)
            visited = lags[: source(ansley.nonzero_lags)(t, q, s, r, lags)]
            listed = [_is_zero(t + lag, t, q, s) for lag in range(1, r + 1)]
            yield Same([lag not in visited for lag in range(1, r + 1)], listed)
            yield Same([entry == 0 for entry in S[0, 1:]], listed)


class _Series:
    """The same value at each time. Reading time t, which begins a step, first calls `begin(t)`."""

    def __init__(self, y: Any, size: int, begin: Callable[[int], None]) -> None:
        self.y, self.size, self.begin = y, size, begin

    def __getitem__(self, t: int) -> Any:
        self.begin(t)
        return self.y


def _sparse_step(t: int, y: Any, v: Matrix, q: int, s: int, x: Matrix, S: Matrix) -> list[Matrix]:
    """ε and R, and the next x and S, from step t of `filters.kohn_ansley`."""
    m = v.size + 1
    first = _first_cov(v)
    ring_x, ring_D = zeros(m), zeros(m, m)

    def begin(now: int) -> None:
        """Put the state in place for step t. Those before it only count the time, with S = I."""
        ring_x[:], ring_D[:] = zeros(m), zeros(m, m)
        ring_D[now % m] = first[0] - eye(m)[0]
        for i in range(m if now == t else 0):
            ring_x[(t + i) % m] = x[i]
            ring_D[(t + i) % m, : m - i] = first[i, i:] - S[i, i:]

    out = source(running.new_steps)(t + 1, 0)
    source(kohn_ansley_1984.recursion)(_Series(y, t + 1, begin), v, q, s, ring_x, ring_D, out)
    rows = [(t + 1 + i) % m for i in range(m)]
    next_D = exact([[ring_D[rows[min(i, j)], abs(j - i)] for j in range(m)] for i in range(m)])
    return [exact([out.innovations[t], out.innovation_var[t]]), ring_x[rows], first - next_D]


@TEXT.claim("(3)-(4), after Lemma 1", source=PROOF)
@proof
def sparse_step_is_the_plain_one() -> Argument:
    """One step of `filters.kohn_ansley` equals that of `filters.harvey`, from any state and any
    symmetric S that has R ≠ 0 and the listed zeros in its first column. This is proved for
    (q, Q, s) = (1, 1, 4) and (1, 1, 3), at every t until the season and the storage both repeat.
    So by induction the filters agree for as long as Ansley's zeros hold."""
    for q, Q, s in (1, 1, 3), (1, 1, 4):
        m = q + s * Q + 1
        theta, big_theta, x, free, y = unknowns(q, Q, m, Symmetric(m), SCALAR)
        v = _product(theta, big_theta, s)
        for season in range(s):
            S = free.copy()
            for lag in range(1, m):
                if _is_zero(season + lag, season, q, s):
                    S[0, lag] = S[lag, 0] = 0
            run = _plain([y], v, x, S)
            wanted = [*run.innovations, *run.variances], run.state, run.cov
            for t in range(season, math.lcm(s, m), s):
                yield from map(Same, _sparse_step(t, y, v, q, s, x, S), wanted)


@TEXT.claim("(3)-(4), after Lemma 1", source=PROOF, ours=True)
@proof
def pruned_step_is_the_plain_one() -> Argument:
    """The pruned filter behind `loglike` keeps just the entries of S that will reach a non-zero
    place of its first column. On those, its kernel `_steps` is (3) and (4), from any state with
    R ≠ 0 and the listed zeros, for y and a regressor beside it. This is proved in every season, for
    (q, Q, s) = (1, 1, 12), (2, 1, 5), (3, 1, 5), (1, 2, 4) and (0, 2, 3). So by induction it is
    exact for as long as Ansley's zeros hold. The switch to a fixed gain, once S has converged, is
    not part of the proof."""
    for q, Q, s in (0, 2, 3), (1, 2, 4), (2, 1, 5), (3, 1, 5), (1, 1, 12):
        tables = source(pruned.make_tables)(ansley.Pattern(q, Q, s), s)
        for season in range(s):
            yield from _pruned_step(tables, season, q, q + s * Q, s)


def _pruned_step(tables: pruned.Tables, t: int, q: int, r: int, s: int) -> Argument:
    """Step t, where e is y less its prediction, and D is S(1|0) - S with a row for each time."""
    width = tables.lags.shape[1]
    slots, gamma, first_D, first_e = unknowns(width, r + 1, (r + 1, width), (2, r + 1))
    kept = [
        [(slot, lag) for slot, lag in enumerate(tables.lags[(t + i) % s]) if lag or not slot]
        for i in range(r + 1)
    ]
    nonzero = [lag for lag in range(r + 1) if not _is_zero(t + lag, t, q, s)]
    yield Same(sorted(int(lag) for _, lag in kept[0]), nonzero)

    column, D, e = zeros(2 * r + 1), first_D.copy(), first_e.copy()
    for slot, lag in kept[0]:
        column[lag] = slots[slot]
        D[0, slot] = gamma[lag] - slots[slot]
    R, weight = column[0], zeros(1)
    state = pruned._State(tables, gamma, D.reshape(1, -1), zeros(width), zeros(width))
    _, det = source(pruned._steps)(e, weight, t, 1, state, source(determinant.one)(R), -math.inf)
    yield Same([weight[0], det.product], [1 / R, R])
    yield Same(e[:, 1:], first_e[:, 1:] - np.outer(first_e[:, 0], column[1 : r + 1]) / R)
    for i in range(1, r + 1):
        removed = [first_D[i, slot] + column[i] * column[i + lag] / R for slot, lag in kept[i]]
        yield Same([D[i, slot] for slot, _ in kept[i]], removed)


@TEXT.claim("(3)-(4), Lemma 1", source=PROOF, ours=True)
@proof
def pruned_run_is_the_plain_one() -> Argument:
    """The first five steps of the pruned kernel `_steps` give the ε and R of `filters.harvey`, for
    every model with (q, Q, s) = (1, 1, 3). Those steps run past the end of a season."""
    n = 5
    theta, big_theta, y = unknowns(1, 1, n)
    v = _product(theta, big_theta, 3)
    run = _plain(y, v, zeros(v.size + 1), _first_cov(v))
    tables = source(pruned.make_tables)(ansley.Pattern(1, 1, 3), n)
    gamma, width = source(ansley.moving_average_covariance)(v), tables.lags.shape[1]
    state = pruned._State(tables, gamma, zeros(1, (n + v.size) * width), *zeros(2, width))
    e, weight = exact([padded(y, n + v.size)]), zeros(n)
    source(pruned._steps)(e, weight, 0, n, state, source(determinant.one)(y[0]), -math.inf)
    yield Same([e[0, :n], 1 / weight], [run.innovations, run.variances])


@TEXT.claim("(5)", source=PROOF)
@proof
def likelihood_as_corrected() -> Argument:
    """For n = 4 and every model with (q, Q, s) = (1, 1, 3), `filters.kohn_ansley` gives
    Σ ε²/R = y′Γ⁻¹y and Π R = det Γ, where σ²Γ is their covariance. So -2 log L, less n log 2π, is
    Σ ε²/(σ²R) + log Π R + n log σ². It is not (5), which lacks σ². The logarithms are taken as
    unknowns."""
    n = 4
    theta, big_theta, y = unknowns(1, 1, n)
    v = _product(theta, big_theta, 3)
    Gamma = symbolic.toeplitz(_first_cov(v)[0, :n])
    out = source(running.new_steps)(n, 0)
    source(kohn_ansley_1984.from_the_start)(y, v, 1, 3, out)
    sums = source(running.error_sums)(y, out.innovations, out.innovation_var)
    yield Same(sums, [y @ symbolic.inverse(Gamma) @ y, symbolic.det(Gamma)])
    squares, sigma2, log_det, log_sigma2, log_2pi = unknowns(*[SCALAR] * 5)
    found = symbolic.log_density(squares, log_det, n, sigma2, log_sigma2, log_2pi)
    yield Same(-2 * found - n * log_2pi, squares / sigma2 + log_det + n * log_sigma2)
    yield Refuted(squares + log_det, -2 * found - n * log_2pi)


@TEXT.claim("after (5)", source=PROOF)
@proof
def backward_transform_leaves_a_moving_average() -> Argument:
    """The kernel `backward_transform` gives z = φ(1/B) w, except for the last p values. Here w is y
    minus its mean, after any filter of order 2. For n = 6 and every stationary ARMA(1, 2) and (2,
    2), the first n - p values of z then have the covariances of the MA part alone."""
    n = 6
    for p in (1, 2):
        phi, v, y, mean, delta = unknowns(p, 2, n + 2, SCALAR, 2)
        A = eye(n)
        A[: n - p] = lag_matrix(-phi, n).T[: n - p]
        w = (lag_matrix(-delta, n + 2) @ (y - mean))[2:]
        yield Same(source(ansley.backward_transform)(y, mean, delta, phi), A @ w)
        A = A[: n - p]
        gamma = source(akaike.autocovariance)(phi, source(akaike.right_side)(phi, v, 3), n)
        own = symbolic.toeplitz(padded(_first_cov(v)[0], n - p))
        yield Same(A @ symbolic.toeplitz(gamma) @ A.T, own)
