"""The sparse filter of Kohn and Ansley (1984) for a seasonal moving average, pruned further.

By their Lemma 1 the first column of S(t|t-1) is a column of the Cholesky factor, with at most
(Q+1)(q+1) + Qq non-zeros. They skip its zeros. We also keep only the entries of S that will reach a
non-zero place, as D = S(1|0) - S(t|t-1). Indexing D by time takes the place of the shift, and a
table for each season says which entries a step touches. So neither the work nor the time of a step
grows with the period.

The non-zeros of a column are kept in slots. The lags h s + i with i <= q are never zero, and have
the first (Q+1)(q+1) slots. The other Q q slots are for the lags that land on the last q dates of a
period, and which those are depends on the season.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import clear
from ..compiler.jit import Array, inner, record, step
from ..numbers import Number, determinant, log, value
from ..numbers.determinant import Determinant
from . import blocks
from .akaike import autocovariance, right_side
from .ansley import (
    Pattern,
    backward_transform,
    column_width,
    find_pattern,
    moving_average_covariance,
)
from .de_jong_penzer import run_collapsed
from .model import AR, MA, Arma
from .polynomial import expand
from .regression import eliminate

# A term of (4): D[target] += S[left] S[right] / R, where `left` and `right` are slots of the
# current column, and `target` counts from that column's place in D.
UPDATE = record(left=np.int32, right=np.int32, target=np.int32)


class Tables(NamedTuple):
    """A row for each season."""

    lags: Array  # of each slot; slot 0 is the diagonal, and any other with lag 0 is unused
    updates: Array  # of UPDATE
    counts: Array  # of the updates in use


@inner
def _fill_lags(pattern: Pattern, season: int, lags: Array, late: Array) -> None:
    """The lag of each slot, and its date counted from the first of the last q of a period."""
    q, Q, s = pattern
    for h in range(Q + 1):
        for i in range(q + 1):
            slot = h * (q + 1) + i
            lags[slot] = h * s + i
            late[slot] = (season + i if season + i < s else season + i - s) - (s - q)
    for h in range(Q):
        for k in range(q):
            slot = (Q + 1) * (q + 1) + h * q + k
            i = s - q + k - season
            if i < 0:
                i += s
            lags[slot] = h * s + i if i > q else 0
            late[slot] = k


@inner
def _fill_updates(pattern: Pattern, season: int, late: Array, periods: Array, out: Tables) -> None:
    """List the products of two slots that fall on a non-zero of a later column."""
    q, Q, s = pattern
    width = late.size
    count = 0
    for a in range(1, width):
        for b in range(1, width):
            row = out.lags[season, a]
            column = out.lags[season, b]
            if column == 0 or row < column:
                continue
            h = periods[row - column]
            i = row - column - h * s
            if i <= q:
                slot = h * (q + 1) + i
            elif late[a] >= 0:
                slot = (Q + 1) * (q + 1) + h * q + late[a]
            else:  # a structural zero
                continue
            update = out.updates[season, count]
            update.left = a
            update.right = b
            update.target = column * width + slot
            count += 1
    out.counts[season] = count


@step
def make_tables(pattern: Pattern, n: int) -> Tables:
    """The tables of the seasons that a series of length n reaches."""
    q, Q, s = pattern
    width = column_width(q, Q)
    seasons = min(s, n)
    periods = np.empty(q + s * Q + 1, np.int64)  # the h of each lag, which spares a division
    for h in range(Q + 1):
        for i in range(s if h < Q else q + 1):
            periods[h * s + i] = h
    tables = Tables(
        lags=np.empty((seasons, width), np.int32),
        updates=np.empty((seasons, width * (width - 1) // 2), UPDATE),
        counts=np.empty(seasons, np.int64),
    )
    late = np.empty(width, np.int64)
    for season in range(seasons):
        _fill_lags(pattern, season, tables.lags[season], late)
        _fill_updates(pattern, season, late, periods, tables)
    return tables


class _State(NamedTuple):
    """The covariance recursion."""

    tables: Tables
    gamma: Array  # the autocovariances: the first column of S(1|0)
    D: Array  # one row: the slots of each time in a block, and of the r times after it
    column: Array  # the slots of the first column of S(t|t-1)
    ell: Array  # the same over R(t): l(t + lag, t) of Lemma 1


@inner
def is_fastest(q: int, Q: int, s: int) -> bool:
    """Whether this filter beats Morf, Sidhu and Kailath's, as docs/performance.md measures."""
    width = column_width(q, Q)
    return Q > 0 and q + s * Q > 2 * width * width


@step
def _start(theta: Array, factors: Array, n: int, block: int) -> _State:
    tables = make_tables(find_pattern(factors), n)
    width = tables.lags.shape[1]
    D = np.empty((1, (block + theta.size) * width), theta.dtype)
    clear(D)
    work = np.empty((2, width), theta.dtype)
    return _State(tables, moving_average_covariance(theta), D, column=work[0], ell=work[1])


@inner
def _steps(
    e: Array,
    weight: Array,
    first: int,
    size: int,
    state: _State,
    det: Determinant,
    tolerance: float,
) -> tuple[int, Determinant]:
    """Filter e[:, :size] until R is within `tolerance` of 1. Returns the steps taken, and det."""
    tables, gamma, _, column, ell = state
    D = state.D[0]
    seasons, width = tables.lags.shape
    season = first % seasons
    for t in range(size):
        here = t * width
        R = gamma[0] - D[here]
        if value(R - 1.0) < tolerance:
            return t, det
        weight[t] = inverse_R = 1.0 / R
        for a in range(1, width):
            lag = tables.lags[season, a]
            if lag:
                column[a] = entry = gamma[lag] - D[here + a]
                ell[a] = entry = entry * inverse_R
                e[0, t + lag] -= entry * e[0, t]  # (3)
        for series in range(1, e.shape[0]):  # apart, which keeps the loop above tight
            for a in range(1, width):
                lag = tables.lags[season, a]
                if lag:
                    e[series, t + lag] -= ell[a] * e[series, t]
        for k in range(tables.counts[season]):  # (4)
            update = tables.updates[season, k]
            D[here + update.target] += column[update.left] * ell[update.right]
        det = determinant.times(det, R)
        season = season + 1 if season + 1 < seasons else 0
    return size, det


@inner
def _shift(x: Array, used: int, kept: int) -> None:
    """Bring one row from the end of a block to the start of the next, with zeros after it."""
    blocks.carry(x, used, kept)
    for i in range(kept, x.shape[1]):
        x[0, i] = 0.0


@step
def moving_average(y: Array, model: Arma, tolerance: float) -> tuple[Number, Number, float]:
    """The two sums of (5), and the largest R, for a model with no AR factor."""
    mean, delta, coef, factors = model
    theta = expand(coef, factors, MA)
    no_phi = theta[0:0]
    rows = y.reshape((1, y.size))
    d = delta.size
    r = theta.size
    stream = blocks.start(rows, mean, d, no_phi, r, False)
    state = _start(theta, factors, y.size - d, stream.weight.size)
    width = state.column.size
    det = determinant.one(stream.cross[0, 0])
    converged = False
    for first in range(d, y.size, stream.weight.size):
        size = blocks.load(stream, rows, first, mean, delta, no_phi, False)
        done = 0
        if not converged:
            done, det = _steps(stream.e, stream.weight, first - d, size, state, det, tolerance)
            converged = done < size
        if converged:
            run_collapsed(stream.e, stream.weight, done, size, coef, factors, theta)
        if not blocks.finish(stream, size, d, first + size == y.size):
            break
        if not converged:
            _shift(state.D, size * width, r * width)
    return stream.cross[0, 0], determinant.logarithm(det), value(state.gamma[0])


@step
def _filter_head(
    z: Array, p: int, theta: Array, factors: Array, C: Array
) -> tuple[Array, Number, float]:
    """Filter the moving average z, and as p more series its covariances with the p values after it.

    Returns the sums of v v' / R and of log R, and the largest R. The covariances C vanish until the
    last r times, which therefore make a block of their own.
    """
    r = theta.size
    block = max(blocks.BLOCK, r)
    state = _start(theta, factors, max(z.size, 1), block)
    e = np.empty((1 + p, block + r), theta.dtype)
    weight = np.empty(block, theta.dtype)
    cross = np.empty((1 + p, 1 + p), theta.dtype)
    clear(e)
    clear(cross)
    det = determinant.one(cross[0, 0])
    first = 0
    while first < z.size:
        is_last = first >= z.size - r
        size = z.size - first if is_last else min(block, z.size - r - first)
        used = e[0 : 1 + p if is_last else 1]
        for t in range(size):
            used[0, t] += z[first + t]
            for a in range(1, used.shape[0]):
                lag = z.size + a - 1 - first - t
                used[a, t] = C[lag] if lag <= r else 0.0
        _, det = _steps(used, weight, first, size, state, det, -np.inf)
        blocks.accumulate(used, weight, size, cross)
        _shift(e[0:1], size, r)
        _shift(state.D, size * state.column.size, r * state.column.size)
        first += size
    return cross, determinant.logarithm(det), value(state.gamma[0])


@step
def mixed(y: Array, model: Arma) -> tuple[Number, Number, float]:
    """`moving_average` for a mixed model, by the backward transform.

    That makes all but the last p values a moving average. Those p are then regressed on the rest,
    and a Cholesky factor of what is left of their covariance gives their terms.
    """
    phi = expand(model.coef, model.factors, AR)
    theta = expand(model.coef, model.factors, MA)
    z = backward_transform(y, model.mean, model.delta, phi)
    head = max(z.size - phi.size, 0)
    p = z.size - head
    C = right_side(phi, theta, theta.size + 1)
    gamma = autocovariance(phi, C, phi.size + 1)
    cross, log_det, peak = _filter_head(z[0:head], p, theta, model.factors, C)
    squares = cross[0, 0]
    cross[0, 0] = 0.0
    for a in range(1, 1 + p):
        cross[a, 0] = z[head + a - 1] - cross[a, 0]
        for b in range(1, a + 1):
            cross[a, b] = gamma[a - b] - cross[a, b]
    eliminate(cross)
    for a in range(1, 1 + p):
        log_det += log(cross[a, a])
    return squares - cross[0, 0], log_det, max(value(gamma[0]), peak)
