"""Stream a series through a filter in blocks that fit the processor's cache.

All the ARMA filters work on a buffer `e` with a row for each series. It starts as
phi(B) delta(B) y. Step t reads its innovation from e[:, t], and subtracts what that predicts from
the m entries that follow. So the state of the filter is the part of the buffer that lies ahead.
"""

import numpy as np

from .jit import Array, inner
from .numbers import index, is_zero

BLOCK = 512


@inner
def clear(x: Array) -> None:
    """Zero a matrix."""
    for i in range(x.shape[0]):
        for j in range(x.shape[1]):
            x[i, j] = 0.0


@inner
def carry(x: Array, used: int, kept: int) -> None:
    """In each row, move the `kept` entries that follow the first `used` to the front."""
    for i in range(x.shape[0]):
        for j in range(kept):
            x[i, j] = x[i, index(used + j)]


@inner
def read(y: Array, start: int, size: int, mean: float, x: Array, at: int, fill: bool) -> None:
    """Copy y - mean into x[:, at:]. With `fill`, a gap takes the value before it.

    The filter's results do not depend on that value, which only keeps the numbers small.
    """
    for column in range(y.shape[0]):
        for t in range(size):
            x[column, index(at + t)] = y[column, index(start + t)] - mean
        if fill:
            for t in range(at, at + size):
                if np.isnan(x[column, t]):
                    x[column, t] = x[column, t - 1] if t else 0.0


@inner
def transform(x: Array, w: Array, e: Array, size: int, m: int, delta: Array, phi: Array) -> None:
    """Add phi(B) delta(B) x to the m carried entries of e, and start the rest afresh.

    x begins with the values that delta needs. w takes the differences, after p older ones; without
    differencing it is x itself.
    """
    d, p = delta.size, phi.size
    for column in range(x.shape[0]):
        if d:
            for t in range(size):
                w[column, index(p + t)] = x[column, index(d + t)]
            for j in range(d):
                factor = delta[j]
                if factor != 0.0:
                    for t in range(size):
                        w[column, index(p + t)] -= factor * x[column, index(d - 1 - j + t)]
        for t in range(min(m, size)):
            e[column, t] += w[column, index(p + t)]
        for t in range(m, size):
            e[column, index(t)] = w[column, index(p + t)]
        for t in range(max(m, size), size + m):
            e[column, index(t)] = 0.0
        for j in range(p):
            weight = phi[j]
            if not is_zero(weight):
                for t in range(size):
                    e[column, t] -= weight * w[column, index(p - 1 - j + t)]


@inner
def predict(e: Array, t: int, c: Array, inverse_F: float) -> None:
    """The state update of step t, with the gain c / F (de Jong and Penzer 2000, (3) and (6))."""
    for column in range(e.shape[0]):
        v = e[column, t] * inverse_F
        for i in range(c.size):
            e[column, index(t + 1 + i)] -= v * c[i]


@inner
def accumulate(e: Array, weight: Array, size: int, cross: Array) -> None:
    """Add the weighted products of the innovations to the lower triangle of `cross`."""
    for a in range(e.shape[0]):
        for b in range(a + 1):
            total = 0.0 * cross[a, b]
            for t in range(size):
                total += e[a, t] * e[b, t] * weight[t]
            cross[a, b] += total
