"""Autocovariances and the stationary state covariance, without iteration (Akaike 1978, §4).

The shock variance is 1. Akaike's b is -phi and his a is theta.
"""

import numpy as np

from ..arrays import copy, rounded
from ..compiler.jit import Array, kernel, step
from ..numbers import as_double_double, is_zero, value
from .model import AR, MA
from .polynomial import expand, plus_multiple, step_down, step_up


@step
def impulse_response(phi: Array, theta: Array, n: int) -> Array:
    """w[0], ..., w[n-1] of (3.2)."""
    w = np.empty(n, phi.dtype)
    w[0] = 1.0
    for i in range(1, n):
        w[i] = theta[i - 1] if i <= theta.size else 0.0
    if phi.size:
        for i in range(n - 1):
            weight = w[i]
            if not is_zero(weight):
                for j in range(min(phi.size, n - 1 - i)):
                    w[i + 1 + j] += weight * phi[j]
    return w


@step
def right_side(phi: Array, theta: Array, n: int) -> Array:
    """C of (4.4): C[k] = cov(theta(B) x[t], y[t-k]) for k < n, where n > q."""
    q = theta.size
    w = impulse_response(phi, theta, q + 1)
    C = np.empty(n, phi.dtype)
    for k in range(n):
        C[k] = 0.0
    C[0] = 1.0
    for j in range(1, q + 1):
        a = theta[j - 1]
        if not is_zero(a):
            for k in range(j + 1):
                C[k] += a * w[j - k]
    return C


@step
def autocovariance(phi: Array, C: Array, n: int) -> Array:
    """The autocovariances S[0], ..., S[n-1], where n > p, by the elimination (4.4)-(4.7)."""
    p = phi.size
    S = np.empty(n, phi.dtype)
    b = np.empty(p, phi.dtype)
    for i in range(n):
        S[i] = C[i] if i < C.size else 0.0
    copy(phi, b)
    for K in range(p, 0, -1):  # each stage leaves its last row alone
        k = b[K - 1]
        if not is_zero(k):
            scale = 1.0 / ((1.0 - k) * (1.0 + k))
            S[0] = scale * plus_multiple(S[0], k, S[K])
            for i in range(1, K // 2 + 1):
                low, high = S[i], S[K - i]
                S[i] = scale * plus_multiple(low, k, high)
                S[K - i] = scale * plus_multiple(high, k, low)
            step_down(b, K)
    for m in range(1, n):  # (4.7); stepping up again spares a table of all the stages
        if m <= p and not is_zero(b[m - 1]):
            step_up(b, m)
        total = S[m]
        for i in range(min(m, p)):
            total += b[i] * S[m - 1 - i]
        S[m] = total
    return S


@step
def state_covariance(phi: Array, theta: Array, K: int) -> Array:
    """P0 of (4.3): the covariance of the predictions y[t|t], ..., y[t+K-1|t], where K > q."""
    R = autocovariance(phi, right_side(phi, theta, K), max(K, phi.size + 1))
    w = impulse_response(phi, theta, K)
    P0 = np.empty((K, K), phi.dtype)
    for lag in range(K):
        entry = R[lag]
        for i in range(K - lag):
            P0[i, i + lag] = P0[i + lag, i] = entry
            entry -= w[i] * w[i + lag]
    return P0


@kernel
def precise_autocovariance(coef: Array, factors: Array, n: int) -> Array:
    """The first n autocovariances, computed in double-double and rounded."""
    wide = as_double_double(coef)
    phi = expand(wide, factors, AR)
    theta = expand(wide, factors, MA)
    S = autocovariance(phi, right_side(phi, theta, theta.size + 1), max(n, phi.size + 1))
    out = np.empty(n)
    for i in range(n):
        out[i] = value(S[i])
    return out


@kernel
def precise_state_covariance(coef: Array, factors: Array, K: int) -> Array:
    """`state_covariance`, computed in double-double and rounded."""
    wide = as_double_double(coef)
    phi = expand(wide, factors, AR)
    theta = expand(wide, factors, MA)
    return rounded(state_covariance(phi, theta, K))
