"""Stream a series through a filter in blocks that fit the processor's cache.

All the ARMA filters work on a buffer `e` with a row for each series. It starts as
phi(B) delta(B) y. Step t reads its innovation from e[:, t], and subtracts what that predicts from
the m entries that follow. So the state of the filter is the part of the buffer that lies ahead.
"""

import numpy as np

from ..compiler.jit import Array, inner, summing
from ..numbers import is_zero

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
            x[i, j] = x[i, used + j]


@inner
def read(y: Array, start: int, size: int, mean: float, x: Array, at: int, fill: bool) -> None:
    """Copy y - mean into x[:, at:]. With `fill`, a gap takes the value before it.

    The filter's results do not depend on that value, which only keeps the numbers small.
    """
    for column in range(y.shape[0]):
        for t in range(size):
            x[column, at + t] = y[column, start + t] - mean
        if fill:
            for t in range(at, at + size):
                if np.isnan(x[column, t]):
                    x[column, t] = x[column, t - 1] if t else 0.0


@inner
def _apply(coef: Array, x: Array, out: Array, carried: int) -> None:
    """out = (1 - coef1 B - ...) x, where x has a lead of coef.size older values.

    The first `carried` entries of out are added to. One pass takes the first two lags, and one more
    each other lag that is not zero.
    """
    lead, n = coef.size, out.size
    now, last, before = x[lead:], x[max(lead - 1, 0) :], x[max(lead - 2, 0) :]
    if lead == 0:
        for t in range(carried):
            out[t] += now[t]
        for t in range(carried, n):
            out[t] = now[t]
        return
    a, b = coef[0], coef[1] if lead > 1 else 0.0
    for t in range(carried):
        out[t] += now[t] - a * last[t] - b * before[t]
    for t in range(carried, n):
        out[t] = now[t] - a * last[t] - b * before[t]
    for j in range(2, lead):
        factor, lagged = coef[j], x[lead - 1 - j :]
        if not is_zero(factor):
            for t in range(n):
                out[t] -= factor * lagged[t]


@inner
def transform(x: Array, w: Array, e: Array, size: int, m: int, delta: Array, phi: Array) -> None:
    """Add phi(B) delta(B) x to the m carried entries of e, and start the rest afresh.

    x begins with the values that delta needs. w takes the differences, after p older ones; without
    differencing it is x itself.
    """
    for column in range(x.shape[0]):
        if delta.size:
            _apply(delta, x[column], w[column][phi.size : phi.size + size], 0)
        _apply(phi, w[column], e[column][0:size], min(m, size))
        for t in range(max(m, size), size + m):
            e[column, t] = 0.0


@inner
def predict(e: Array, t: int, c: Array, inverse_F: float) -> None:
    """The state update of step t, with the gain c / F (de Jong and Penzer 2000, (3) and (6))."""
    for column in range(e.shape[0]):
        v = e[column, t] * inverse_F
        for i in range(c.size):
            e[column, t + 1 + i] -= v * c[i]


@summing
def accumulate(e: Array, weight: Array, size: int, cross: Array) -> None:
    """Add the weighted products of the innovations to the lower triangle of `cross`."""
    for a in range(e.shape[0]):
        for b in range(a + 1):
            total = 0.0 * cross[a, b]
            for t in range(size):
                total += e[a, t] * e[b, t] * weight[t]
            cross[a, b] += total
