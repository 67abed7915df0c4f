"""The zeros in the Cholesky factor of a seasonal moving average (Ansley 1979, Theorem 4.1)."""

import numpy as np

from ..compiler.jit import Array, inner, step
from .akaike import right_side


@inner
def is_structural_zero(row: int, column: int, q: int, s: int) -> bool:
    """Whether l(row, column) is zero for all coefficients, with times counted from 0."""
    return (row - column) % s > q and row % s < s - q


@inner
def pattern(orders: Array) -> tuple[int, int, int]:
    """(q, Q, s) for the zero pattern. With none to use, the band counts as one ordinary MA."""
    q, big_q, s = orders[1], orders[3], orders[4]
    width = (big_q + 1) * (q + 1) + big_q * q
    if big_q == 0 or q >= s - 1 or s * width * width > 20_000_000:
        return q + s * big_q, 0, 1
    return q, big_q, s


@step
def backward_transform(y: Array, mean: float, delta: Array, phi: Array) -> Array:
    """z = phi(1/B) w for the differences w of y, whose last p values are left as they are."""
    d, p = delta.size, phi.size
    z = np.empty(y.size - d, phi.dtype)
    for t in range(z.size):
        w = y[d + t] - mean
        for j in range(d):
            if delta[j] != 0.0:
                w -= delta[j] * (y[d + t - 1 - j] - mean)
        z[t] = w
    for t in range(z.size - p):
        for j in range(p):
            z[t] -= phi[j] * z[t + 1 + j]
    return z


@step
def moving_average_covariance(theta: Array) -> Array:
    """The autocovariances of theta(B) e at lags 0 to r."""
    return right_side(theta[0:0], theta, theta.size + 1)
