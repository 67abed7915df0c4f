"""The Kalman filter for any time-invariant system, exact through gaps and a diffuse start.

The system is (1)-(2) of de Jong and Penzer (2000): y = Z x + G e and x+ = T x + H e, with white e
of unit variance. The filter runs on the extended state (x, e), with A = [T H] and C = [Z G]. That
leaves no observation noise, so correlated, singular and missing elements all reduce to taking one
element of y at a time. Only the non-zeros of A and C are used, so a step of each ARMA form costs
O(m^2). The diffuse covariance is B'B, treated as by Koopman (1997).
"""

from typing import Any, NamedTuple

import numpy as np

from ..arrays import clear
from ..compiler.jit import Array, inner, kernel, step
from ..numbers import epsilon, log, value
from . import sparse
from .sparse import Sparse

_RESOLVES = 1e-10  # a smaller loading on the diffuse directions is rounding
_SINGULAR = 50  # so is an F within this many roundings of the terms that make it up
_STEADY = 9  # and so is a relative change in P of this many


class Record(NamedTuple):
    """What the filter stores. The caller chooses rows `select` of the extended state to follow."""

    select: Array
    v: Array  # (n, p): the innovation of each element, given the elements before it
    F: Array  # (n, p): its variance, or the finite part of that; 0 where it is skipped
    F_inf: Array  # (n, p): the diffuse part
    k: Array  # (n, p, M): the gain
    k_star: Array  # the 1 / kappa term of the gain, for each diffuse step in turn
    mean: Array  # (n, rows): the predicted selection
    cov: Array  # (n, rows, rows)
    X: Array  # (n, rows, M): select P
    X_inf: Array  # the same for B'B, while it lasts


class Totals(NamedTuple):
    squares: Any
    log_det: Any
    nobs: int
    loss: float  # the largest ratio of an earlier variance to F: rounding grows by this much
    echo: float  # and by this much in a closed loop with roots near the circle
    impossible: int  # the first time at which y contradicts an exact relation, or -1
    diffuse_until: int
    steady_at: int


@inner
def _size(C: Sparse, i: int, P: Array) -> float:
    """The size of the terms of row i's F."""
    total = 0.0
    for k in range(C[0][i], C[0][i + 1]):
        total += value(C[2][k]) ** 2 * abs(value(P[C[1][k], C[1][k]]))
    return total


@inner
def _loading(C: Sparse, i: int, B: Array, u: Array) -> Any:
    """Fill u = B z, and return F_inf, or zero if that is rounding."""
    F_inf, largest, norm = 0.0, 0.0, 0.0
    for r in range(B.shape[0]):
        u[r] = sparse.dot(C, i, B[r])
        F_inf += u[r] * u[r]
        for j in range(B.shape[1]):
            largest = max(largest, abs(value(B[r, j])))
    for k in range(C[0][i], C[0][i + 1]):
        if C[1][k] < u.size - 1:  # the noise has no diffuse part
            norm += abs(value(C[2][k]))
    return F_inf if value(F_inf) > (_RESOLVES * largest * norm) ** 2 else 0.0


@inner
def _subtract_outer(P: Array, x: Array, y: Array) -> None:
    for i in range(P.shape[0]):
        factor = x[i]
        for j in range(P.shape[1]):
            P[i, j] -= factor * y[j]


@inner
def _condition(P: Array, Pz: Array, k: Array) -> None:
    """P -= Pz k'. A variance that cancels to rounding becomes an exact zero, with its row."""
    _subtract_outer(P, Pz, k)
    for i in range(k.size):
        if value(P[i, i]) < 4 * epsilon(k[i]) * value(Pz[i]) * value(k[i]):
            for j in range(k.size):
                P[i, j] = P[j, i] = 0.0


@inner
def _advance(A: Sparse, P: Array, previous: Array, work: Array, noise: Array) -> bool:
    """P = diag(A P A', I). Returns whether it has stopped changing."""
    m, M = previous.shape[0], P.shape[0]
    sparse.sandwich(A, P, work, P)
    for i in range(m, M):
        for j in range(M):
            P[i, j] = P[j, i] = 0.0
        P[i, i] = 1.0
    steady = True
    for i in range(m):
        scale = (_STEADY * epsilon(P[i, i])) ** 2 * (value(P[i, i]) + noise[i])
        for j in range(i + 1):
            now = value(P[i, j])
            if steady and not (now - previous[i, j]) ** 2 <= scale * (value(P[j, j]) + noise[j]):
                steady = False
            previous[i, j] = now
    return steady


@inner
def _store(out: Record, G: Sparse, t: int, a: Array, P: Array, B: Array, diffuse: bool) -> None:
    sparse.sandwich(G, P, out.X[t], out.cov[t])
    for i in range(out.select.shape[0]):
        out.mean[t, i] = sparse.dot(G, i, a)
        for r in range(B.shape[0] if diffuse else 0):
            loading = sparse.dot(G, i, B[r])
            for j in range(a.size):
                out.X_inf[t, i, j] += loading * B[r, j]


@step
def run(
    y: Array, A: Array, C: Array, a1: Array, P1: Array, B1: Array, offset: Array, out: Record | None
) -> Totals:
    """Filter y - offset, which is (n, p), from the mean a1, the covariance P1 and the rows B1."""
    (n, p), (m, M) = y.shape, A.shape
    P, work = np.empty((M, M), A.dtype), np.empty((m, M), A.dtype)
    B, gains = np.empty((B1.shape[0], M), A.dtype), np.empty((p, M), A.dtype)
    vectors, per_series = np.empty((5, M + 1), A.dtype), np.empty((2, p), A.dtype)
    previous, sizes = np.empty((m, m)), np.empty((3, max(p, m)))
    clear(P)
    clear(B)
    clear(vectors)
    clear(sizes)
    a, Pz, spare, u = vectors[0][0:M], vectors[1][0:M], vectors[2][0:M], vectors[3][0 : m + 1]
    probe, seed, echo = vectors[4][0:M], 1, 1.0
    variances, inverses = per_series[0], per_series[1]
    size, peak, noise = sizes[0], sizes[1], sizes[2]
    for i in range(m):
        a[i] = a1[i]
        for j in range(m):
            P[i, j] = P1[i, j]
            previous[i, j] = value(P1[i, j])
        for r in range(B.shape[0]):
            B[r, i] = B1[r, i]
        for j in range(m, M):
            noise[i] += value(A[i, j]) ** 2
    for j in range(m, M):
        P[j, j] = 1.0
    A_rows, C_rows = sparse.compress(A), sparse.compress(C)
    if out is not None:
        G = sparse.compress(out.select)

    squares = u[0]
    log_det, det = squares, squares + 1.0
    unresolved, steady, loss, largest = B.shape[0], False, 1.0, np.empty(p)
    nobs, impossible, diffuse_until, steady_at = (
        0,
        -1,
        0,
        -1,
    )
    for i in range(p):
        largest[i] = 0.0
    for t in range(n):
        complete = unresolved == 0
        for i in range(p):
            complete = complete and not np.isnan(y[t, i])
        steady = steady and complete
        if unresolved:
            diffuse_until = t + 1
        if out is not None:
            _store(out, G, t, a, P, B, unresolved > 0)
        for i in range(0 if steady else p):
            size[i] = _size(C_rows, i, P)
        for i in range(p):
            if np.isnan(y[t, i]):
                continue
            k = gains[i]
            predicted = sparse.dot(C_rows, i, a)
            v = y[t, i] - offset[i] - predicted
            F_inf = 0.0 * v
            if not steady:
                sparse.combine(C_rows, i, P, Pz)
                F = variances[i] = sparse.dot(C_rows, i, Pz)
                largest[i] = max(largest[i], size[i])
                if unresolved:
                    F_inf = _loading(C_rows, i, B, u)
                if value(F_inf) > 0.0:
                    for j in range(M):
                        total = 0.0 * v
                        for r in range(B.shape[0]):
                            total += u[r] * B[r, j]
                        k[j] = total / F_inf
                        spare[j] = Pz[j] - F * k[j]
                    _subtract_outer(P, Pz, k)
                    _subtract_outer(P, k, spare)
                    if out is not None:
                        for j in range(M):
                            out.k_star[B.shape[0] - unresolved, j] = spare[j] / F_inf
                    unresolved -= 1
                elif value(F) > _SINGULAR * epsilon(F) * max(size[i], peak[i]):
                    inverse = inverses[i] = 1.0 / F
                    for j in range(M):
                        k[j] = inverse * Pz[j]
                    _condition(P, Pz, k)
                    peak[i], loss = size[i], max(loss, largest[i] / value(F))
                else:
                    variances[i] = 0.0
                    for j in range(M):
                        k[j] = 0.0
                probed = sparse.dot(C_rows, i, probe)
                for j in range(M):
                    probe[j] -= probed * k[j]
                if value(F_inf) == 0.0 and value(variances[i]) > 0.0:
                    echo = max(echo, value(probed) ** 2 / value(F))
                if unresolved:  # at an ordinary step this only damps the rounding in B
                    _subtract_outer(B, u, k)
            for j in range(M):
                a[j] += v * k[j]
            if value(F_inf) == 0.0:
                if value(variances[i]) > 0.0:
                    squares += v * v * inverses[i]
                    det *= variances[i]
                    nobs += 1
                    if not 1e-100 < value(det) < 1e100:
                        log_det += log(det)
                        det = 0.0 * v + 1.0
                elif impossible < 0:
                    slack = 1e-12 * size[i] + (1e-9 * y[t, i]) ** 2 + 1e-24 * peak[i]
                    impossible = -1 if value(v) ** 2 <= slack else t
            if out is not None:
                out.v[t, i], out.F[t, i], out.F_inf[t, i] = v, variances[i], F_inf
                for j in range(M):
                    out.k[t, i, j] = k[j]
        sparse.apply(A_rows, a, spare)
        if not steady:
            steady = _advance(A_rows, P, previous, work, noise) and complete
            sparse.apply(A_rows, probe, spare)
            for j in range(m):  # random errors of the size of P's entries, which go round the loop
                seed = seed * 48271 % 2147483647
                probe[j] += (seed / 1073741824 - 1.0) * np.sqrt(abs(previous[j, j]) + noise[j])
            if steady and steady_at < 0:
                steady_at = t + 1
            for r in range(B.shape[0] if unresolved else 0):
                sparse.apply(A_rows, B[r], spare)
    return Totals(
        squares, log_det + log(det), nobs, loss, echo, impossible, diffuse_until, steady_at
    )


@kernel
def filter_system(
    y: Array, A: Array, C: Array, a1: Array, P1: Array, B1: Array, offset: Array, out: Record | None
) -> Totals:
    """`run`, in float64."""
    return run(y, A, C, a1, P1, B1, offset, out)
