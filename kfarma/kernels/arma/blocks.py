"""Stream a series through a filter in blocks that fit the processor's cache.

All the ARMA filters work on a buffer `e` with a row for each series. It starts as
phi(B) delta(B) y. Step t reads its innovation from e[:, t], and subtracts what that predicts from
the m entries that follow. So the state of the filter is the part of the buffer that lies ahead.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import clear
from ..compiler.jit import Array, inner, routine, step
from ..numbers import Number, add_in_any_order, is_zero, value
from ..numbers.double_double import extended

BLOCK = 512


class Stream(NamedTuple):
    """The buffers of one block. Each row belongs to a series, and time t counts from the block."""

    x: Array  # y - mean, after the older values that delta needs (or phi, without differencing)
    w: Array  # the differences, after the older ones that phi needs; x itself without differencing
    e: Array  # a block and m more entries
    weight: Array  # 1 / F, or 0 for a step that adds nothing to the likelihood
    cross: Array  # the sums of v v' / F over the finished blocks, in the lower triangle


@inner
def carry(x: Array, used: int, kept: int) -> None:
    """In each row, move the `kept` entries that follow the first `used` to the front."""
    for i in range(x.shape[0]):
        for j in range(kept):
            x[i, j] = x[i, used + j]


@inner
def _read(y: Array, start: int, size: int, mean: float, x: Array, at: int, fill: bool) -> None:
    """Copy y - mean into x[:, at:]. With `fill`, a gap takes the value before it.

    The filter's results do not depend on that value, which only keeps the numbers small.
    """
    for series in range(y.shape[0]):
        for t in range(size):
            x[series, at + t] = y[series, start + t] - mean
        if fill:
            for t in range(at, at + size):
                if np.isnan(x[series, t]):
                    x[series, t] = x[series, t - 1] if t else 0.0


@inner
def _apply(coef: Array, x: Array, out: Array, carried: int) -> None:
    """out = (1 - coef1 B - ...) x, where x has a lead of coef.size older values.

    The first `carried` entries of out are added to. One pass takes the first two lags, and one more
    each other lag that is not zero.
    """
    lead = coef.size
    now = x[lead:]
    if lead == 0:
        for t in range(carried):
            out[t] += now[t]
        for t in range(carried, out.size):
            out[t] = now[t]
        return
    last = x[lead - 1 :]
    before = x[max(lead - 2, 0) :]
    a = coef[0]
    b = coef[1] if lead > 1 else 0.0
    for t in range(carried):
        out[t] += now[t] - a * last[t] - b * before[t]
    for t in range(carried, out.size):
        out[t] = now[t] - a * last[t] - b * before[t]
    for j in range(2, lead):
        factor = coef[j]
        if not is_zero(factor):
            lagged = x[lead - 1 - j :]
            for t in range(out.size):
                out[t] -= factor * lagged[t]


@inner
def difference(delta: Array, x: Array, t: int) -> float:
    """delta(B) x at t. It is summed in double-double, since x may be 1e15 times the result."""
    total = extended(x[t])
    for j in range(delta.size):
        if delta[j] != 0.0:
            total -= extended(delta[j]) * x[t - 1 - j]
    return value(total)


@inner
def _is_high_order(delta: Array) -> bool:
    """Whether there are three differences or more, which round by more than the data do."""
    large = 0  # a count vectorises, where a maximum would not
    for j in range(delta.size):
        large += abs(delta[j]) > 2.0
    return large > 0


@routine
def _difference_exactly(delta: Array, y: Array, x: Array, w: Array) -> None:
    """w = delta(B) x. A gap in y takes the value that keeps w small, as its neighbour would not."""
    for t in range(w.size):
        if np.isnan(y[t]):
            x[delta.size + t] -= difference(delta, x, delta.size + t)
        w[t] = difference(delta, x, delta.size + t)


@step
def start(y: Array, mean: float, d: int, phi: Array, m: int, fill: bool) -> Stream:
    """The buffers for a filter with m states, holding the d values that differencing uses up."""
    count, n = y.shape
    block = min(max(BLOCK, 2 * m), max(n - d, 1))
    x = np.empty((count, (d if d else phi.size) + block))
    w = np.empty((count, phi.size + block)) if d else x
    e = np.empty((count, block + m), phi.dtype)
    cross = np.empty((count, count), phi.dtype)
    for series in range(count):
        for i in range(phi.size):
            w[series, i] = 0.0
        for i in range(m):
            e[series, i] = 0.0
    clear(cross)
    _read(y, 0, d, mean, x, 0, fill)
    return Stream(x, w, e, np.empty(block, phi.dtype), cross)


@inner
def load(
    stream: Stream, y: Array, first: int, mean: float, delta: Array, phi: Array, fill: bool
) -> int:
    """Add phi(B) delta(B) (y - mean), from the time `first` on, to the state that e carries.

    Returns the size of this block.
    """
    x, w, e, weight, _ = stream
    size = min(weight.size, y.shape[1] - first)
    m = e.shape[1] - weight.size
    _read(y, first, size, mean, x, x.shape[1] - weight.size, fill)
    for series in range(x.shape[0]):
        differences = w[series][phi.size : phi.size + size]
        if _is_high_order(delta):
            _difference_exactly(delta, y[series][first:], x[series], differences)
        elif delta.size:
            _apply(delta, x[series], differences, 0)
        _apply(phi, w[series], e[series][0:size], min(m, size))
        for t in range(max(m, size), size + m):
            e[series, t] = 0.0
    return size


@inner
def predict(e: Array, t: int, c: Array, inverse_F: Number) -> None:
    """The state update of step t, with the gain c / F (de Jong and Penzer 2000, (3) and (6))."""
    for series in range(e.shape[0]):
        v = e[series, t] * inverse_F
        for i in range(c.size):
            e[series, t + 1 + i] -= v * c[i]


@inner
def accumulate(e: Array, weight: Array, size: int, cross: Array) -> None:
    """Add the weighted products of the innovations to the lower triangle of `cross`."""
    for a in range(e.shape[0]):
        for b in range(a + 1):
            total = 0.0 * cross[a, b]
            for t in range(size):
                total = add_in_any_order(total, e[a, t] * e[b, t] * weight[t])
            cross[a, b] += total


@inner
def finish(stream: Stream, size: int, d: int, is_last: bool) -> bool:
    """Add up a filtered block, and make ready for the next.

    Returns whether to go on, which is pointless once the sum of squares has overflowed.
    """
    x, w, e, weight, cross = stream
    accumulate(e, weight, size, cross)
    if is_last or not np.isfinite(value(cross[0, 0])):
        return False
    carry(e, size, e.shape[1] - weight.size)
    carry(x, size, x.shape[1] - weight.size)
    if d:
        carry(w, size, w.shape[1] - weight.size)
    return True
