"""A step of Fisher's scoring within bounds, from the innovations and their differences.

With v and F for each element, the information is the sum of dv dv' / F + dF dF' / 2F² (Harvey 1989,
§3.4.6). It needs only first derivatives, and it makes a step independent of the parameters' units.
"""

import math

import numpy as np

from ..compiler.jit import Array, inner, kernel, step
from ..statespace import dense

_RIDGE = 1e-10  # on a unit diagonal


@kernel
def difference(base: Array, shifted: Array, change: Array) -> tuple[float, float]:
    """Fill `change`, (2 n,), so that its products with others give the information.

    Returns its norm, and the change in minus the log-likelihood.
    """
    total = 0.0
    for t in range(base.shape[0]):
        v, F, moved_v, moved_F = base[t, 0], base[t, 1], shifted[t, 0], shifted[t, 1]
        growth = (moved_F - F) / F
        change[2 * t] = (moved_v - v) / math.sqrt(F)
        change[2 * t + 1] = growth * math.sqrt(0.5)
        total += math.log1p(growth) + ((moved_v - v) * (moved_v + v) - v * v * growth) / moved_F
    return math.sqrt(dense.dot(change, change)), total / 2


@kernel
def with_secants(information: Array, steps: Array, changes: Array) -> Array:
    """The information after a BFGS update for each step and its change in the gradient.

    The information is only the expected curvature, so by itself it converges slowly at the end.
    Powell's damping keeps the result positive definite.
    """
    k = information.shape[0]
    B, Bs, y = information.copy(), np.empty(k), np.empty(k)
    for pair in range(steps.shape[0]):
        s = steps[pair]
        dense.combine(s, B, Bs)
        expected, found = dense.dot(s, Bs), dense.dot(s, changes[pair])
        if not expected > 0.0:
            continue
        share = 1.0 if found > 0.2 * expected else 0.8 * expected / (expected - found)
        for i in range(k):
            y[i] = share * changes[pair, i] + (1.0 - share) * Bs[i]
        sy = dense.dot(s, y)
        for i in range(k):
            dense.add(y[i] / sy, y, B[i])
            dense.add(-Bs[i] / expected, Bs, B[i])
    return B


@step
def _newton(B: Array, slope: Array, is_free: Array, damping: float) -> Array:
    """The solution of (B + damping diag B) d = -slope in the free entries, by elimination."""
    k = slope.size
    rows, d = np.empty((k, k + 1)), np.empty(k)
    for i in range(k):
        for j in range(k):
            rows[i, j] = B[i, j] if is_free[i] and is_free[j] else 0.0
        rows[i, i] = B[i, i] * (1.0 + damping) if is_free[i] else 1.0
        rows[i, k] = -slope[i] if is_free[i] else 0.0
    for i in range(k):
        for later in range(i + 1, k):
            dense.add(-rows[later, i] / rows[i, i], rows[i], rows[later])
    for i in range(k - 1, -1, -1):
        d[i] = (rows[i, k] - dense.dot(d[i + 1 :], rows[i][i + 1 :])) / rows[i, i]
    return d


@inner
def _advance(d: Array, direction: Array, low: Array, high: Array) -> int:
    """Move d along the direction, up to the first bound. Returns which entry met one, or -1."""
    share, blocked = 1.0, -1
    for i in range(d.size):
        distance = (high[i] if direction[i] > 0.0 else low[i]) - d[i]
        if direction[i] != 0.0 and distance / direction[i] < share:
            share, blocked = distance / direction[i], i
    dense.add(share, direction, d)
    if blocked >= 0:
        d[blocked] = high[blocked] if direction[blocked] > 0.0 else low[blocked]
    return blocked


@inner
def _most_held_back(
    B: Array, slope: Array, d: Array, low: Array, high: Array, is_free: Array
) -> int:
    """The entry on a bound that would gain most by leaving it, or -1."""
    best, most = -1, 1e-24
    for i in range(d.size):
        has_room = d[i] < high[i] if slope[i] < 0.0 else d[i] > low[i]
        if not is_free[i] and has_room and B[i, i] > 0.0 and slope[i] ** 2 > most * B[i, i]:
            best, most = i, slope[i] ** 2 / B[i, i]
    return best


@kernel
def box_step(
    B: Array, gradient: Array, low: Array, high: Array, damping: float
) -> tuple[Array, float]:
    """The d within [low, high] that minimises g'd + d'B d / 2, by active sets, and what it gains.

    `damping` is Marquardt's. An entry without any curvature stays at 0.
    """
    k = gradient.size
    damping += _RIDGE
    d, slope, is_free = np.zeros(k), gradient.copy(), np.empty(k, np.bool_)
    for i in range(k):
        is_free[i] = B[i, i] > 0.0 and low[i] < 0.0 < high[i]
    for _ in range(10 * k):
        blocked = _advance(d, _newton(B, slope, is_free, damping), low, high)
        for i in range(k):
            slope[i] = gradient[i] + dense.dot(B[i], d) + damping * B[i, i] * d[i]
        changed = blocked if blocked >= 0 else _most_held_back(B, slope, d, low, high, is_free)
        if changed < 0:
            break
        is_free[changed] = blocked < 0
    gain = 0.0
    for i in range(k):
        gain -= d[i] * (gradient[i] + dense.dot(B[i], d) / 2)
    return d, gain
