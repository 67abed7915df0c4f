"""De Jong's (1988) smoother on the record of the general filter. It inverts no covariance.

In the diffuse phase r and N have further terms in 1 / kappa, as in Koopman and Durbin (2000); the
first axis of each holds the powers.
"""

from typing import Any, NamedTuple

import numpy as np

from ..arrays import clear
from ..compiler.jit import Array, inner, kernel, step, summing
from ..numbers import is_zero, value
from . import sparse
from .filter import Record
from .sparse import Sparse


class Estimates(NamedTuple):
    """Moments of the selected rows, with time or lead first."""

    mean: Array
    cov: Array
    cov_inf: Array  # the diffuse part that the data leave, for the times that can have one
    u: Array  # (n, p): the smoothations
    M: Array  # their variances
    terms: Array  # (n, rows): the size of what was subtracted, which sets each variance's rounding


@summing
def _dot(x: Array, y: Array) -> Any:
    total = 0.0
    for i in range(x.size):
        total += x[i] * y[i]
    return total


@inner
def _multiply(x: Array, N: Array, out: Array) -> None:
    """out += N x, for a symmetric N."""
    for i in range(x.size):
        factor = x[i]
        if not is_zero(factor):
            for j in range(out.size):
                out[j] += factor * N[i, j]


@inner
def _through_element(N: Array, C: Sparse, i: int, g: Array, corner: Any) -> None:
    """N += corner z z' - z g' - g z', where z is row i of C."""
    sparse.add_row(C, i, -corner / 2, g)
    for at in range(C[0][i], C[0][i + 1]):
        j, z = C[1][at], C[2][at]
        for other in range(g.size):
            N[j, other] -= z * g[other]
        for other in range(g.size):
            N[other, j] -= z * g[other]


@inner
def element(
    f: Record, C: Sparse, t: int, i: int, star: int, orders: int, state: tuple
) -> tuple[Any, Any]:
    """Take r and N back through one element. Returns its u and M."""
    r, N, g, peak = state
    k, v, F, F_inf = f.k[t, i], f.v[t, i], f.F[t, i], f.F_inf[t, i]
    clear(g)
    for order in range(orders):
        _multiply(k, N[order], g[order])
        for j in range(k.size):
            peak[order, j] = max(peak[order, j], abs(value(N[order, j, j])))
    u, M = -_dot(k, r[0]), _dot(k, g[0])
    u1 = corner1 = corner2 = 0.0 * u
    if orders > 1:
        u1, corner1, corner2 = -_dot(k, r[1]), _dot(k, g[1]), _dot(k, g[2])
    if value(F_inf) > 0.0:
        k1 = f.k_star[star]
        _multiply(k1, N[0], g[3])
        u1 += v / F_inf - _dot(k1, r[0])
        corner2 += 2 * _dot(k1, g[1]) + _dot(k1, g[3]) - F / F_inf / F_inf
        corner1 += 2 * _dot(k1, g[0]) + 1 / F_inf
        _multiply(k1, N[0], g[1])
        _multiply(k1, N[1], g[2])
    else:
        u, M = u + v / F, M + 1 / F
    for order in range(orders):
        _through_element(N[order], C, i, g[order], (M, corner1, corner2)[order])
        if order < 2:
            sparse.add_row(C, i, (u, u1)[order], r[order])
    return u, M


@inner
def _estimate(f: Record, t: int, diffuse: bool, state: tuple, out: Estimates) -> None:
    r, N, g, peak = state
    X = f.X[t]
    for a in range(X.shape[0]):
        clear(g[0 : 3 if diffuse else 1])
        _multiply(X[a], N[0], g[0])
        mean, terms = f.mean[t, a] + _dot(X[a], r[0]), 0.0
        for j in range(X.shape[1]):
            terms += value(X[a, j]) ** 2 * peak[0, j]
        if diffuse:
            mean += _dot(f.X_inf[t, a], r[1])
            _multiply(f.X_inf[t, a], N[1], g[0])
            _multiply(X[a], N[1], g[1])
            _multiply(f.X_inf[t, a], N[2], g[1])
            _multiply(f.X_inf[t, a], N[1], g[2])
            for j in range(X.shape[1]):
                terms += value(f.X_inf[t, a, j]) ** 2 * peak[2, j]
        out.mean[t, a], out.terms[t, a] = value(mean), terms
        for b in range(a + 1):
            V = f.cov[t, a, b] - _dot(g[0], X[b])
            if diffuse:
                V -= _dot(g[1], f.X_inf[t, b])
                left = _dot(f.X_inf[t, a], f.select[b]) - _dot(g[2], f.X_inf[t, b])
                out.cov_inf[t, a, b] = out.cov_inf[t, b, a] = value(left)
            out.cov[t, a, b] = out.cov[t, b, a] = value(V)


@step
def backward(f: Record, A: Array, C: Array, lag: int, out: Estimates) -> None:
    """Estimate each time t from the data up to t + lag."""
    (n, p), (m, M) = f.v.shape, A.shape
    back, C_rows, work = sparse.transposed(A), sparse.compress(C), np.empty((M, m), A.dtype)
    r, g, N = np.empty((2, M), A.dtype), np.empty((4, M), A.dtype), np.empty((3, M, M), A.dtype)
    peak = np.empty((3, M))
    state, diffuse_until = (r, N, g, peak), out.cov_inf.shape[0]
    stars = 0  # the diffuse steps up to the time `last`
    for last in range(n):
        for i in range(p):
            stars += value(f.F_inf[last, i]) > 0.0
        if last < min(lag, n - 1):
            continue
        clear(r)
        clear(peak)
        for order in range(3):
            clear(N[order])
        star = stars
        for t in range(last, max(last - lag, 0) - 1, -1):
            orders = 3 if t < diffuse_until else 1
            wanted = t == last - lag or last == n - 1
            for i in range(p - 1, -1, -1):
                if value(f.F[t, i]) > 0.0 or value(f.F_inf[t, i]) > 0.0:
                    star -= value(f.F_inf[t, i]) > 0.0
                    u, variance = element(f, C_rows, t, i, star, orders, state)
                    if wanted:
                        out.u[t, i], out.M[t, i] = value(u), value(variance)
            if wanted:
                _estimate(f, t, orders > 1, state, out)
            for order in range(orders if t > last - lag else 0):
                sparse.sandwich(back, N[order], work, N[order])
                if order < 2:
                    sparse.apply(back, r[order], g[0])


@kernel
def smooth(f: Record, A: Array, C: Array, lag: int, out: Estimates) -> None:
    """`backward`, in float64."""
    backward(f, A, C, lag, out)
