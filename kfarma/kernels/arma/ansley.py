"""Ansley (1979): the zeros in the Cholesky factor of a seasonal moving average, and its likelihood.

His Theorem 4.1 gives the zeros. His backward transform makes all but the last p values of a mixed
model a moving average, so a banded Cholesky factor, row by row, can skip them there too.
"""

from typing import NamedTuple

import numpy as np

from ..compiler.jit import Array, inner, step
from ..numbers import Number, determinant, value
from .akaike import autocovariance, right_side
from .blocks import difference
from .model import AR, MA, Arma
from .polynomial import expand

_LARGEST_TABLE = 20_000_000  # entries in the tables of kohn_ansley.py


class Pattern(NamedTuple):
    """The orders and the period of theta(B) Theta(B^s), (1) of Kohn and Ansley (1984)."""

    q: int
    Q: int
    s: int


@inner
def is_structural_zero(row: int, column: int, q: int, s: int) -> bool:
    """Whether l(row, column) is zero for all coefficients, with times counted from 0."""
    return (row - column) % s > q and row % s < s - q


@inner
def nonzero_lags(column: int, q: int, s: int, r: int, lags: Array) -> int:
    """List the lags up to r at which l(column + lag, column) can be non-zero, and count them."""
    count = 0
    lag = 1
    while lag <= r:
        if is_structural_zero(column + lag, column, q, s):  # leap to the end of this run of zeros
            lag += min(s - lag % s, s - q - (column + lag) % s)
        else:
            lags[count] = lag
            count += 1
            lag += 1
    return count


@inner
def column_width(q: int, Q: int) -> int:
    """The most non-zeros in a column of the Cholesky factor."""
    return (Q + 1) * (q + 1) + Q * q


@inner
def find_pattern(factors: Array) -> Pattern:
    """The pattern of a model's MA factors. With no zeros to use, they count as one ordinary MA."""
    q = Q = degree = 0
    s = 1
    for i in range(factors.size):
        factor = factors[i]
        if factor.kind == MA:
            order = factor.stop - factor.start
            degree += factor.spacing * order
            if factor.spacing == 1:
                q += order
            else:
                Q = order
                s = factor.spacing
    width = column_width(q, Q)
    one_season = Q > 0 and degree == q + s * Q
    if one_season and q < s - 1 and s * width * width <= _LARGEST_TABLE:
        return Pattern(q, Q, s)
    return Pattern(degree, 0, 1)


@step
def backward_transform(y: Array, mean: float, delta: Array, phi: Array) -> Array:
    """z = phi(1/B) w for the differences w of y, whose last p values are left as they are."""
    d = delta.size
    z = np.empty(y.size - d, phi.dtype)
    level = 1.0
    for j in range(d):
        level -= delta[j]
    for t in range(z.size):
        z[t] = difference(delta, y, d + t) - level * mean
    for t in range(z.size - phi.size):
        for j in range(phi.size):
            z[t] -= phi[j] * z[t + 1 + j]
    return z


@step
def moving_average_covariance(theta: Array) -> Array:
    """The autocovariances of theta(B) e at lags 0 to r."""
    return right_side(theta[0:0], theta, theta.size + 1)


class _Covariance(NamedTuple):
    """The covariances of the transformed series, by lag."""

    head: int  # the length of its moving-average part
    pattern: Pattern
    within: Array  # of two values in that part
    across: Array  # of one in it and one after it
    gamma: Array  # of two after it


class _Factor(NamedTuple):
    """The latest rows of L diag(R) L'. Row t is kept at t % ring, as a list of its non-zeros."""

    L: Array
    columns: Array  # of the entries of L
    counts: Array  # of the entries in each row
    inverse_R: Array
    scaled: Array  # l(t, j) R(j) for the current row, from the first column of its band
    present: Array  # whether each of those is more than a structural zero


@inner
def _add_row(cov: _Covariance, factor: _Factor, v: Array, t: int) -> Number:
    """Compute row t of L, and turn v[t] into its innovation. Returns R(t)."""
    head, pattern, within, across, gamma = cov
    L, columns, counts, inverse_R, scaled, present = factor
    r = within.size - 1
    row = t % counts.size
    first = max(t - r if t < head else min(t - r, head), 0)
    count = 0
    R = within[0] if t < head else gamma[0]
    for j in range(first, t):
        present[j - first] = t >= head or not is_structural_zero(t, j, pattern.q, pattern.s)
        if not present[j - first]:
            continue
        entry = within[t - j] if t < head else across[t - j] if j < head else gamma[t - j]
        other = j % counts.size
        for i in range(counts[other]):
            k = columns[other, i] - first
            if k >= 0 and present[k]:
                entry -= scaled[k] * L[other, i]
        scaled[j - first] = entry
        L[row, count] = ell = entry * inverse_R[other]
        columns[row, count] = j
        count += 1
        R -= ell * entry
        v[t] -= ell * v[j]
    counts[row] = count
    inverse_R[row] = 1.0 / R
    return R


@step
def factorize(y: Array, model: Arma) -> tuple[Number, Number, float]:
    """The sums of v^2 / R and of log R, and the largest R."""
    mean, delta, coef, factors = model
    phi = expand(coef, factors, AR)
    theta = expand(coef, factors, MA)
    v = backward_transform(y, mean, delta, phi)
    across = right_side(phi, theta, theta.size + 1)
    cov = _Covariance(
        head=v.size - phi.size,
        pattern=find_pattern(factors),
        within=moving_average_covariance(theta),
        across=across,
        gamma=autocovariance(phi, across, phi.size + 1),
    )
    ring = min(theta.size + phi.size + 1, v.size)
    factor = _Factor(
        L=np.empty((ring, ring), coef.dtype),
        columns=np.empty((ring, ring), np.int64),
        counts=np.empty(ring, np.int64),
        inverse_R=np.empty(ring, coef.dtype),
        scaled=np.empty(ring, coef.dtype),
        present=np.empty(ring, np.int64),
    )
    squares = 0.0 * cov.gamma[0]
    det = determinant.one(squares)
    for t in range(v.size):
        det = determinant.times(det, _add_row(cov, factor, v, t))
        squares += v[t] * v[t] * factor.inverse_R[t % ring]
    return squares, determinant.logarithm(det), max(value(cov.gamma[0]), value(cov.within[0]))
