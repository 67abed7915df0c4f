"""The sparse filter of Kohn and Ansley (1984) for a seasonal moving average, in their form (2).

By their Lemma 1 the first column of S(t|t-1) is a column of the Cholesky factor, with at most
(Q+1)(q+1) + Qq non-zeros. Only the entries of S that will reach such a place are kept, as
D = S(1|0) - S(t|t-1). Indexing D by time takes the place of the shift, and a table for each season
says which entries a step touches. So neither the work nor the time of a step grows with the period.
"""

from typing import Any

import numpy as np

from ..compiler.jit import Array, inner, step
from ..numbers import log, value
from . import blocks, collapsed
from .akaike import autocovariance, right_side
from .polynomial import expand
from .regression import eliminate
from .seasonal_pattern import backward_transform, moving_average_covariance, pattern


@step
def _tables(orders: Array, n: int) -> tuple[Array, Array, Array]:
    """For each season: the lag of each slot of a column (0 if unused), and the updates of (4).

    The lags hs + i have fixed slots, and the last q dates of each season take the rest. An update
    is (slot, slot, place in D relative to the current column).
    """
    q, big_q, s = pattern(orders)
    fixed = (big_q + 1) * (q + 1)
    width = fixed + big_q * q
    seasons = min(s, n)
    slot_of = np.empty(q + s * big_q + 1, np.int64)  # of a lag; -1 - h where the date decides
    for h in range(big_q + 1):
        for i in range(s if h < big_q else q + 1):
            slot_of[h * s + i] = h * (q + 1) + i if i <= q else -1 - h
    lags = np.empty((seasons, width), np.int32)
    updates = np.empty((seasons, 3 * (width * (width - 1) // 2)), np.int32)
    counts = np.empty(seasons, np.int64)
    late = np.empty(width, np.int64)  # a row's place among the last q dates of its season
    for season in range(seasons):
        for h in range(big_q + 1):
            for i in range(q + 1):
                lags[season, h * (q + 1) + i] = h * s + i
                late[h * (q + 1) + i] = (season + i if season + i < s else season + i - s) - s + q
            for k in range(q if h < big_q else 0):
                i = s - q + k - season
                i = i + s if i < 0 else i
                lags[season, fixed + h * q + k] = h * s + i if i > q else 0
                late[fixed + h * q + k] = k
        count = 0
        for a in range(1, width):
            for b in range(1, width):
                row, column = lags[season, a], lags[season, b]
                if column == 0 or row < column:
                    continue
                slot = slot_of[row - column]
                if slot < 0:
                    if late[a] < 0:  # a structural zero
                        continue
                    slot = fixed + (-1 - slot) * q + late[a]
                updates[season, count] = a
                updates[season, count + 1] = b
                updates[season, count + 2] = column * width + slot
                count += 3
        counts[season] = count
    return lags, updates, counts


@inner
def _steps(
    e: Array, weight: Array, first: int, size: int, state: tuple, tolerance: float
) -> tuple[int, Any]:
    """Filter e[:, :size] until R is within `tolerance` of 1. Return the steps, and sum log R."""
    lags, updates, counts, gamma, D, work = state
    seasons, width = lags.shape
    column, ell, down = work[0], work[1], D[0]
    season = first % seasons
    log_det = 0.0 * gamma[0]
    det = log_det + 1.0
    for t in range(size):
        here = t * width
        R = gamma[0] - down[here]
        if value(R - 1.0) < tolerance:
            return t, log_det + log(det)
        weight[t] = inverse_R = 1.0 / R
        for a in range(1, width):
            lag = lags[season, a]
            if lag:
                column[a] = entry = gamma[lag] - down[here + a]
                ell[a] = entry = entry * inverse_R
                for series in range(e.shape[0]):  # (3)
                    e[series, t + lag] -= entry * e[series, t]
        todo = updates[season]
        for k in range(0, counts[season], 3):  # (4)
            down[here + todo[k + 2]] += column[todo[k]] * ell[todo[k + 1]]
        det *= R
        if value(det) > 1e100:
            log_det += log(det)
            det = 0.0 * R + 1.0
        season = season + 1 if season + 1 < seasons else 0
    return size, log_det + log(det)


@step
def _start(theta: Array, orders: Array, n: int, block: int) -> tuple:
    lags, updates, counts = _tables(orders, n)
    width = lags.shape[1]
    D = np.empty((1, (block + theta.size) * width), theta.dtype)
    blocks.clear(D)
    work = np.empty((2, width), theta.dtype)
    return lags, updates, counts, moving_average_covariance(theta), D, work


@inner
def _shift(state: tuple, size: int, r: int) -> None:
    """Bring D from the end of one block to the start of the next."""
    D, width = state[4], state[0].shape[1]
    blocks.carry(D, size * width, r * width)
    for i in range(r * width, D.shape[1]):
        D[0, i] = 0.0


@step
def moving_average(
    y: Array, mean: float, delta: Array, coef: Array, orders: Array, tolerance: float
) -> tuple[Any, Any, float]:
    """The two sums of (5), and the largest R, for a model with no AR part. y has one row."""
    phi, theta = expand(coef, orders)
    n, d, r = y.shape[1], delta.size, theta.size
    block = min(max(blocks.BLOCK, 2 * r), n - d)
    state = _start(theta, orders, n - d, block)
    x = np.empty((1, d + block))
    w = np.empty((1, block)) if d else x
    e = np.empty((1, block + r), coef.dtype)
    weight = np.empty(block, coef.dtype)
    cross = np.empty((1, 1), coef.dtype)
    blocks.clear(e)
    blocks.clear(cross)
    blocks.read(y, 0, d, mean, x, 0, False)
    log_det, settled = cross[0, 0], False
    for first in range(d, n, block):
        size = min(block, n - first)
        blocks.read(y, first, size, mean, x, d, False)
        blocks.transform(x, w, e, size, r, delta, phi)
        done = 0
        if not settled:
            done, part = _steps(e, weight, first - d, size, state, tolerance)
            log_det += part
            settled = done < size
        if settled:
            collapsed.run(e, done, size, coef, orders, theta)
            for t in range(done, size):
                weight[t] = 1.0
        blocks.accumulate(e, weight, size, cross)
        if first + size < n:
            if not np.isfinite(value(cross[0, 0])):
                break
            blocks.carry(e, size, r)
            blocks.carry(x, size, d)
            if not settled:
                _shift(state, size, r)
    return cross[0, 0], log_det, value(state[3][0])


@step
def mixed(
    y: Array, mean: float, delta: Array, coef: Array, orders: Array
) -> tuple[Any, Any, float]:
    """The same for a mixed model: the filter on the backward transform, then p rows by Cholesky.

    The covariances of the last p values with the r before them go through the filter as p more
    series, which gives their rows of the Cholesky factor.
    """
    phi, theta = expand(coef, orders)
    z = backward_transform(y[0], mean, delta, phi)
    r = theta.size
    head = max(z.size - phi.size, 0)
    p = z.size - head
    C = right_side(phi, theta, r + 1)
    gamma = autocovariance(phi, C, phi.size + 1)
    block = max(blocks.BLOCK, r)
    state = _start(theta, orders, max(head, 1), block)
    e = np.empty((1 + p, block + r), coef.dtype)
    weight = np.empty(block, coef.dtype)
    cross = np.empty((1 + p, 1 + p), coef.dtype)
    blocks.clear(e)
    blocks.clear(cross)
    log_det, first = cross[0, 0], 0
    while first < head:
        size = min(block, head - r - first) if first < head - r else head - first
        used = e[0 : 1 + p if first >= head - r else 1]
        for t in range(size):
            used[0, t] += z[first + t]
            for a in range(1, used.shape[0]):
                lag = head + a - 1 - first - t
                used[a, t] = C[lag] if lag <= r else 0.0
        log_det += _steps(used, weight, first, size, state, -np.inf)[1]
        blocks.accumulate(used, weight, size, cross)
        blocks.carry(e[0:1], size, r)
        for t in range(r, block + r):
            e[0, t] = 0.0
        _shift(state, size, r)
        first += size
    squares = cross[0, 0]
    cross[0, 0] = 0.0
    for a in range(1, 1 + p):  # what is left of the last p values, and of their covariance
        cross[a, 0] = z[head + a - 1] - cross[a, 0]
        for b in range(1, a + 1):
            cross[a, b] = gamma[a - b] - cross[a, b]
    eliminate(cross)
    for a in range(1, 1 + p):
        log_det += log(cross[a, a])
    return squares - cross[0, 0], log_det, max(value(gamma[0]), value(state[3][0]))
