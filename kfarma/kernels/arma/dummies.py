"""Gaps as dummy regressors, so that the recursions for a complete series can serve.

Put any values in the k gaps of y, and let w = D y be its differences, with the covariance Γ. With
A = D' Γ⁻¹ D, let G be the rows and columns of A at the gaps. The likelihood is that of the complete
series whose gaps hold their smoothed values, with log det G added to the sum of log F (Gómez,
Maravall and Peña 1999). Γ is a Toeplitz matrix, so by the formula of Gohberg and Semencul all of
its inverse follows from the last column r, and

    r[-1] (A[i, j] - A[i-1, j-1]) = u[i] u[j] - v[i] v[j],   u = D' (r reversed),   v = B D' r.

All this runs in float64, and the filter that follows supplies the derivatives. The smoothed values
minimise the sum of squares, so they can be held fixed. And if p is the gradient of log det G by r,
then log det G has the derivatives of p'r for a fixed p, which is a sum that the filter can form.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import clear, round_into
from ..compiler.jit import Array, disjoint, inner, routine, step
from ..numbers import Number, add_in_any_order, value
from . import chandrasekhar
from .filter import Whitened, whiten
from .model import AR, MA, Arma
from .polynomial import expand

_STEADY = 1e-12  # W / F, under which the gain changes no more
_NEGLIGIBLE = 1e-18  # an entry of r, over the last
_Four = tuple[int, int, int, int]


class Dummies(NamedTuple):
    """The gaps of a series that has been filled and differenced."""

    times: Array  # in the series before differencing, in order
    difference: Array  # a row of D: the differencing polynomial, from its highest lag to lag 0
    log_pivots: float  # what log det G has in excess, when later values resolve the diffuse start


class Filled(NamedTuple):
    """What the filter for a complete series needs."""

    rows: Array  # the differences of each smoothed series; then p; then the last unit vector
    log_det: float  # to add to the sum of log F; NaN if rounding has left G indefinite
    inflation: float  # the most by which the other gaps multiply the variance of one


@inner
def _dot(x: Array, y: Array) -> float:
    total = 0.0
    for i in range(x.size):
        total = add_in_any_order(total, x[i] * y[i])
    return total


@disjoint
def _add(factor: float, x: Array, out: Array) -> None:
    """out += factor x."""
    if factor != 0.0:
        for i in range(x.size):
            out[i] += factor * x[i]


@routine
def _add_lags(weights: Array, x: Array, out: Array) -> None:
    """out[t + j] += weights[j] x[t], which is D' x for the weights of a row of D."""
    for j in range(weights.size):
        _add(weights[j], x, out[j:])


@routine
def _add_leads(weights: Array, x: Array, out: Array) -> None:
    """out[t] += weights[j] x[t + j], which is D x."""
    for j in range(weights.size):
        _add(weights[j], x[j : j + out.size], out)


@inner
def _reverse(x: Array) -> None:
    for i in range(x.size // 2):
        x[i], x[x.size - 1 - i] = x[x.size - 1 - i], x[i]


@step
def _solve(w: Array, ar: Array, c: Array, W: Array, F: float) -> Array:
    """Γ⁻¹ times each row of w, and then r: the filter, followed by its transpose.

    `ar` is the AR polynomial from lag 0, and the rest is the start of chandrasekhar.py.
    """
    count, n = w.shape
    m = c.size
    e = np.empty((count + 1, n + m))
    gains = np.empty((n, m))
    weight = np.empty(n)
    clear(e)
    for series in range(count):
        _add_lags(ar, w[series], e[series])
    steady = n  # the last row of `gains` that is filled, once that is known
    for t in range(n):
        weight[t] = inverse_F = 1.0 / F
        if t <= steady:
            for i in range(m):
                gains[t, i] = c[i] * inverse_F
            if t % 16 == 0 and _dot(W, W) < (_STEADY * F) ** 2:
                steady = t
            F = chandrasekhar.advance(c, W, F, inverse_F)
        for series in range(count):
            _add(-e[series, t], gains[min(t, steady)], e[series][t + 1 :])
    e[count, n - 1] = 1.0
    for t in range(n, n + m):
        for series in range(count):
            e[series, t] = 0.0
    for t in range(n - 1, -1, -1):
        for series in range(count + 1):
            x = e[series, t] * weight[t] - _dot(gains[min(t, steady)], e[series][t + 1 :])
            e[series, t] = 0.0 if abs(x) < 1e-150 else x  # denormal numbers are slow
    solved = np.empty((count + 1, n))
    clear(solved)
    for series in range(count + 1):
        _add_leads(ar, e[series], solved[series])
    return solved


class _Generators(NamedTuple):
    """u and v, of which only the first and the last `reach` entries matter."""

    uv: Array  # a row for each, between margins of zeros
    margin: int
    reach: int


@inner
def _group(times: Array, first: int) -> _Four:
    """Four times from `first` on, with the last repeated if there are fewer.

    The sums take four gaps at once, since they wait for memory more than for arithmetic.
    """
    last = times.size - 1
    return (
        times[first],
        times[min(first + 1, last)],
        times[min(first + 2, last)],
        times[min(first + 3, last)],
    )


@inner
def _terms(of: _Generators, side: int, times: Array, a: int, first: int) -> tuple[float, int, int]:
    """The sign and the range of s for the terms x[i + s] x[j + s] of r[-1] A[i, j].

    i is the time of gap a, j is any in the group from `first`, and s includes the margin. x is u on
    side 0, and v on side 1. A whole diagonal sums to zero, so the terms come from its nearer end,
    which must be the same for A[j, i]. A tiny x[i + s] is kept, as its derivative may not be tiny.
    """
    size = of.uv.shape[1] - 2 * of.margin
    early, _, _, late = _group(times, first)
    low = max(-times[a], size - of.reach - late if side else -late)
    high = min(size - times[a], size - early if side else of.reach - early)
    sign = -1.0 if side else 1.0
    if times[a - a % 4] + early < size:
        return sign, of.margin + low, of.margin + min(high, 1)
    return -sign, of.margin + max(low, 1), of.margin + high


@inner
def _parts(x: Array, at: _Four, shift: int) -> tuple[Array, Array, Array, Array]:
    return x[at[0] + shift :], x[at[1] + shift :], x[at[2] + shift :], x[at[3] + shift :]


@inner
def _dots(x: Array, at: _Four, shift: int, y: Array) -> tuple[float, float, float, float]:
    """The products of y with the four parts of x that begin at `at` plus `shift`."""
    a, b, c, d = _parts(x, at, shift)
    with_a = with_b = with_c = with_d = 0.0
    for s in range(y.size):
        with_a = add_in_any_order(with_a, y[s] * a[s])
        with_b = add_in_any_order(with_b, y[s] * b[s])
        with_c = add_in_any_order(with_c, y[s] * c[s])
        with_d = add_in_any_order(with_d, y[s] * d[s])
    return with_a, with_b, with_c, with_d


@disjoint
def _add_four(scale: float, weights: Array, x: Array, at: _Four, shift: int, out: Array) -> None:
    """Add a weighted sum of the same four parts."""
    a, b, c, d = _parts(x, at, shift)
    for s in range(out.size):
        total = weights[0] * a[s] + weights[1] * b[s] + weights[2] * c[s] + weights[3] * d[s]
        out[s] += scale * total


@routine
def _gather(of: _Generators, times: Array, G: Array) -> None:
    """The lower triangle of r[-1] G, which has three spare rows."""
    clear(G)
    for first in range(0, times.size, 4):
        for side in range(2):
            x = of.uv[side]
            for a in range(min(first + 4, times.size)):
                sign, low, high = _terms(of, side, times, a, first)
                if low < high:
                    sums = _dots(x, _group(times, first), low, x[times[a] + low : times[a] + high])
                    for b in range(4):
                        G[first + b, a] += sign * sums[b]


@routine
def _scatter(of: _Generators, times: Array, inverse: Array, slopes: Array) -> None:
    """The gradient by u and v of the log determinant of r[-1] G, from the inverse of that."""
    clear(slopes)
    for first in range(0, times.size, 4):
        at = _group(times, first)
        for side in range(2):
            for a in range(times.size):
                sign, low, high = _terms(of, side, times, a, first)
                if low < high:
                    out = slopes[side][times[a] + low : times[a] + high]
                    _add_four(2.0 * sign, inverse[a][first:], of.uv[side], at, low, out)


@routine
def _invert(G: Array, inverse: Array) -> float:
    """Return log det G and fill all of `inverse`. G's Cholesky factor replaces its lower half."""
    log_det = 0.0
    for b in range(G.shape[0]):
        for a in range(b):
            G[b, a] = (G[b, a] - _dot(G[a][0:a], G[b])) / G[a, a]
        pivot = G[b, b] - _dot(G[b][0:b], G[b])
        log_det += np.log(pivot)
        G[b, b] = np.sqrt(pivot)
    clear(inverse)
    for b in range(G.shape[0] - 1, -1, -1):
        row = inverse[b]
        for a in range(b + 1, G.shape[0]):
            _add(-G[a, b] / G[b, b], inverse[a][b + 1 :], row[b + 1 :])
        total = 1.0 / G[b, b]
        for a in range(b + 1, G.shape[0]):
            total -= G[a, b] * row[a]
            inverse[a, b] = row[a]
        row[b] = total / G[b, b]
    return log_det


@step
def _generators(r: Array, dummies: Dummies) -> _Generators:
    """Reverses r."""
    times, difference, _ = dummies
    margin = 0
    for first in range(0, times.size, 4):
        early, _, _, late = _group(times, first)
        margin = max(margin, late - early)
    uv = np.empty((2, r.size + difference.size + 2 * margin))
    clear(uv)
    _add_lags(difference, r, uv[1][margin + 1 :])
    _reverse(r)
    _add_lags(difference, r, uv[0][margin:])
    reach = r.size
    while reach > 1 and abs(r[reach - 1]) < _NEGLIGIBLE * r[0]:
        reach -= 1
    return _Generators(uv, margin, reach + difference.size - 1)


@routine
def _subtract_dummies(z: Array, dummies: Dummies, inverse: Array, scale: float, w: Array) -> None:
    """Take its regression on the dummies off w, given z = Γ⁻¹ w, and G⁻¹ as scale * inverse."""
    times, difference, _ = dummies
    d = difference.size - 1
    products = inverse[times.size]
    for a in range(times.size):
        low, high = max(times[a] - d, 0), min(times[a] + 1, w.size)
        products[a] = 0.0
        for t in range(low, high):
            products[a] += difference[times[a] - t] * z[t]
    for a in range(times.size):
        shift = scale * _dot(products, inverse[a])
        for t in range(max(times[a] - d, 0), min(times[a] + 1, w.size)):
            w[t] -= difference[times[a] - t] * shift


@step
def fill(w: Array, dummies: Dummies, phi: Array, c: Array, W: Array, F: Number) -> Filled:
    """Smooth the gaps in each row of w, under the model with this start of chandrasekhar.py."""
    times, difference, log_pivots = dummies
    count, n = w.shape
    k, m = times.size, c.size
    plain = np.empty((3, m + 1))
    ar = plain[0][0 : phi.size + 1]
    ar[0] = 1.0
    for j in range(phi.size):
        ar[j + 1] = -value(phi[j])
    round_into(c, plain[1])
    round_into(W, plain[2])
    solved = _solve(w, ar, plain[1][0:m], plain[2], value(F))
    corner = solved[count, n - 1]
    generators = _generators(solved[count], dummies)
    G = np.empty((k + 3, k))
    inverse = np.empty((k + 1, k + 3))  # with a spare row, and columns of zeros
    _gather(generators, times, G)
    log_det = _invert(G[0:k], inverse) - k * np.log(corner) - log_pivots
    inflation = 1.0
    for a in range(k):
        inflation = max(inflation, _dot(G[a][0 : a + 1], G[a]) * inverse[a, a])
    rows = np.empty((count + 2, n))
    clear(rows)
    for series in range(count):
        _add(1.0, w[series], rows[series])
        _subtract_dummies(solved[series], dummies, inverse, corner, rows[series])
    slopes = np.empty(generators.uv.shape)
    _scatter(generators, times, inverse, slopes)
    p = rows[count]
    _add_leads(difference, slopes[0][generators.margin :], p)
    _reverse(p)
    _add_leads(difference, slopes[1][generators.margin + 1 :], p)
    p[n - 1] -= k / corner
    rows[count + 1, n - 1] = 1.0
    return Filled(rows, log_det, inflation)


@inner
def determinant_term(filled: Filled, product: Number) -> Number:
    """log det G with its derivatives, given p'r with its own."""
    return (product - value(product)) + filled.log_det


@step
def whiten_filled(w: Array, model: Arma, tolerance: float, dummies: Dummies) -> Whitened:
    """`whiten` for the differences w of filled series. The model itself has no differencing."""
    phi = expand(model.coef, model.factors, AR)
    theta = expand(model.coef, model.factors, MA)
    start, F = chandrasekhar.start(phi, theta, max(phi.size, max(theta.size, 1)))
    filled = fill(w, dummies, phi, start.c, start.W, F)
    sums, log_det, peak = whiten(filled.rows, model, tolerance, None)
    count = w.shape[0]
    cross = np.empty((count, count), sums.dtype)
    for a in range(count):
        for b in range(count):
            cross[a, b] = sums[a, b]
    log_det += determinant_term(filled, sums[count + 1, count])
    return Whitened(cross, log_det, peak * filled.inflation)
