"""The filter after its collapse: v = phi(B) / theta(B) y (de Jong and Penzer 2000, §3)."""

from ..compiler.jit import Array, inner
from ..numbers import is_zero


@inner
def _divide_short(v: Array, a: Array) -> int:
    """Divide by 1 + a1 B + a2 B^2, four points at a time. Returns how many points are done.

    Each four are first solved from rest, and then corrected for the two values before them. Only
    the correction waits on earlier results, which cuts the chain of dependent operations by four.
    """
    b1 = -a[0]
    b2 = -a[1] if a.size == 2 else 0.0 * b1
    w2 = b1 * b1 + b2
    w3 = b1 * w2 + b2 * b1
    w4 = b1 * w3 + b2 * w2
    last = before = 0.0 * b1
    stop = v.size // 4 * 4
    if a.size == 1:
        for t in range(0, stop, 4):
            x0, x2 = v[t], v[t + 2]
            x1, x3 = v[t + 1] + b1 * x0, v[t + 3] + b1 * x2
            middle = x1 + w2 * last
            v[t], v[t + 1], v[t + 2] = x0 + b1 * last, middle, x2 + b1 * middle
            v[t + 3] = last = (x3 + w2 * x1) + w4 * last
        return stop
    c1, c2, c3 = b2 * b1, b2 * w2, b2 * w3
    for t in range(0, stop, 4):
        x0 = v[t]
        x1 = v[t + 1] + b1 * x0
        x2 = v[t + 2] + b2 * x0 + b1 * x1
        x3 = v[t + 3] + b2 * x1 + b1 * x2
        v[t], v[t + 1] = x0 + b2 * before + b1 * last, x1 + c1 * before + w2 * last
        before, last = x2 + c2 * before + w3 * last, x3 + c3 * before + w4 * last
        v[t + 2], v[t + 3] = before, last
    return stop


@inner
def _divide(v: Array, a: Array, spacing: int) -> None:
    """Divide by 1 + a1 B^spacing + a2 B^(2 spacing) + ..., in place and from rest."""
    if a.size == 1 and spacing > 1:
        factor = a[0]
        for t in range(spacing, v.size):
            v[t] -= factor * v[t - spacing]
    elif a.size:
        done = _divide_short(v, a) if spacing == 1 and a.size <= 2 else 0
        for t in range(done, v.size):
            total = v[t]
            for j in range(min(a.size, t // spacing) if t < a.size * spacing else a.size, 0, -1):
                total -= a[j - 1] * v[t - j * spacing]
            v[t] = total


@inner
def run(e: Array, start: int, stop: int, coef: Array, orders: Array, theta: Array) -> None:
    """Turn e[:, start:stop] into innovations, and carry their effect into the points beyond."""
    p, q, big_q = orders[0], orders[1], orders[3]
    for column in range(e.shape[0]):
        row = e[column]
        _divide(row[start:stop], coef[coef.size - big_q : coef.size], orders[4])
        _divide(row[start:stop], coef[p : p + q], 1)
        for j in range(theta.size):
            if not is_zero(theta[j]):
                for t in range(max(start, stop - 1 - j), stop):
                    row[t + 1 + j] -= theta[j] * row[t]
