"""Steps (a)-(c) of Kohn and Ansley (1984) as they stand: the baseline of their savings.

It skips no zeros, but takes every economy that the text names. F only shifts, gg' is formed once,
and the first row of S(t|t) is not computed. S is symmetric, so only its upper triangle is kept.
"""

import numpy as np

from ..compiler.jit import Array, inner, kernel
from ..numbers import Number, determinant


@inner
def _advance(x: Array, S: Array, gg: Array, error: Number, inverse_R: Number, c: Array) -> None:
    """(3) and (4), written one place up and to the left, which is step (a) of the next time."""
    r = x.size - 1
    for i in range(r):
        c[i] = S[0, i + 1]
    for i in range(r):
        gain = c[i] * inverse_R
        x[i] = x[i + 1] + gain * error
        for j in range(i, r):
            S[i, j] = S[i + 1, j + 1] - gain * c[j] + gg[i, j]


@kernel
def moving_average(y: Array, g: Array) -> tuple[Number, Number]:
    """The two sums of (5), for y = g[0] e(t) + g[1] e(t-1) + ... with g[0] = 1."""
    size = g.size
    gg = np.empty((size, size), g.dtype)
    S = np.empty((size, size), g.dtype)
    for i in range(size - 1, -1, -1):  # the stationary S = F S F' + gg'
        for j in range(i, size):
            gg[i, j] = g[i] * g[j]
            S[i, j] = gg[i, j] + S[i + 1, j + 1] if j + 1 < size else gg[i, j]
    x = np.empty(size, g.dtype)
    for i in range(size):
        x[i] = 0.0
    column = np.empty(size - 1, g.dtype)
    squares = x[0]
    det = determinant.one(squares)
    for t in range(y.size):
        error = y[t] - x[0]  # (b)
        inverse_R = 1.0 / S[0, 0]
        squares += error * error * inverse_R
        det = determinant.times(det, S[0, 0])
        _advance(x, S, gg, error, inverse_R, column)
    return squares, determinant.logarithm(det)
