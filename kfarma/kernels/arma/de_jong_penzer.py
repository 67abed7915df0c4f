"""The two phases of de Jong and Penzer's (2000) filter in the max(p, q) form, tuned for speed.

Before the collapse, the covariance follows their (3) as Burridge and Wallis (1986, 4.4) write it,
free of phi: O(m^2) a step. P holds the upper triangle, with a spare row and column of zeros, and
the gain is c = F (K - phi).

After the collapse, v = phi(B) / theta(B) y (their §3). The divisions work in place, and take the
values before the first as zero.
"""

from ..compiler.jit import Array, disjoint, inner
from ..numbers import Number, is_zero, value
from .model import MA

_GROUP = 4  # columns


@inner
def whole_groups(m: int) -> int:
    """The length of an m-vector that is padded to whole groups."""
    return (m + _GROUP - 1) // _GROUP * _GROUP


@disjoint
def gain(P: Array, theta: Array, c: Array) -> Number:
    """Fill c and return F. Both vectors are padded to whole groups.

    A processor stalls if it reads as one group what it has just written in parts.
    """
    for group in range(c.size // _GROUP):
        for j in range(_GROUP * group, _GROUP * group + _GROUP):
            c[j] = P[0, j + 1] + theta[j]
    return P[0, 0] + 1.0


@disjoint
def _first_row(P: Array, groups: int, x: Array) -> None:
    """Copy it, but for its first entry."""
    for group in range(groups):
        for j in range(_GROUP * group, _GROUP * group + _GROUP):
            x[j] = P[0, j + 1]


@disjoint
def _shift_row(
    below: Array, on_c: Number, c: Array, on_x: Number, x: Array, first: int, stop: int, row: Array
) -> None:
    """These groups of one row of `advance`, from the row below it."""
    if is_zero(on_x):
        for group in range(first, stop):
            for j in range(_GROUP * group, _GROUP * group + _GROUP):
                row[j] = below[j + 1] - on_c * c[j]
    else:
        for group in range(first, stop):
            for j in range(_GROUP * group, _GROUP * group + _GROUP):
                row[j] = below[j + 1] - on_c * c[j] - on_x * x[j]


@inner
def advance(P: Array, theta: Array, c: Array, inverse_F: Number, x: Array) -> None:
    """The update for an observed step. Every term is of the size of P, so P decays to zero.

    Rows run over whole groups, each of which is one vector operation. For that P, c and
    x are padded with zeros, and entries left of the diagonal hold nothing of use.
    """
    m = theta.size
    corner = P[0, 0]
    groups = whole_groups(m) // _GROUP
    _first_row(P, groups, x)
    for i in range(m):
        on_c = (x[i] - corner * theta[i]) * inverse_F
        _shift_row(P[i + 1], on_c, c, theta[i], x, i // _GROUP, groups, P[i])


@inner
def add_square(P: Array, x: Array, m: int) -> None:
    """P += x x'."""
    for i in range(m):
        factor = x[i]
        for j in range(i, m):
            P[i, j] += factor * x[j]


@inner
def has_vanished(P: Array, tolerance: float) -> bool:
    """Whether P is within `tolerance` of its limit, zero."""
    for i in range(P.shape[0] - 1):  # noqa: SIM110 - Numba has no generator expressions
        if not abs(value(P[i, i])) < tolerance:
            return False
    return True


@inner
def _divide_by_linear(v: Array, stop: int, b: Number) -> None:
    """Divide v[:stop] by 1 - b B, four points at a time.

    Each four are first solved as if zeros came before them, and then corrected. Only the
    correction waits on earlier results, which cuts the chain of dependent operations by four.
    """
    w2 = b * b  # w[j] is the impulse response at lag j
    w4 = b * (b * w2)
    last = 0.0 * b
    for t in range(0, stop, 4):
        x0 = v[t]
        x1 = v[t + 1] + b * x0
        x2 = v[t + 2]
        x3 = v[t + 3] + b * x2
        middle = x1 + w2 * last
        v[t] = x0 + b * last
        v[t + 1] = middle
        v[t + 2] = x2 + b * middle
        v[t + 3] = last = (x3 + w2 * x1) + w4 * last


@inner
def _divide_by_quadratic(v: Array, stop: int, b1: Number, b2: Number) -> None:
    """Divide v[:stop] by 1 - b1 B - b2 B^2, four points at a time in the same way."""
    w2 = b1 * b1 + b2
    w3 = b1 * w2 + b2 * b1
    w4 = b1 * w3 + b2 * w2
    c1 = b2 * b1  # c[j] is the weight of the last value but one in point j
    c2 = b2 * w2
    c3 = b2 * w3
    last = before = 0.0 * b1
    for t in range(0, stop, 4):
        x0 = v[t]
        x1 = v[t + 1] + b1 * x0
        x2 = v[t + 2] + b2 * x0 + b1 * x1
        x3 = v[t + 3] + b2 * x1 + b1 * x2
        v[t] = x0 + b2 * before + b1 * last
        v[t + 1] = x1 + c1 * before + w2 * last
        before, last = x2 + c2 * before + w3 * last, x3 + c3 * before + w4 * last
        v[t + 2] = before
        v[t + 3] = last


@inner
def _divide(v: Array, a: Array, spacing: int) -> None:
    """Divide by 1 + a1 B^spacing + a2 B^(2 spacing) + ..."""
    if a.size == 1 and spacing > 1:
        factor = a[0]
        for t in range(spacing, v.size):
            v[t] -= factor * v[t - spacing]
        return
    done = 0
    if spacing == 1 and a.size <= 2:
        done = v.size // 4 * 4
        if a.size == 1:
            _divide_by_linear(v, done, -a[0])
        else:
            _divide_by_quadratic(v, done, -a[0], -a[1])
    for t in range(done, v.size):
        total = v[t]
        for j in range(t // spacing if t < a.size * spacing else a.size, 0, -1):
            total -= a[j - 1] * v[t - j * spacing]
        v[t] = total


@inner
def run_collapsed(
    e: Array, weight: Array, start: int, stop: int, coef: Array, factors: Array, theta: Array
) -> None:
    """Turn e[:, start:stop] into innovations, and carry their effect into the points beyond."""
    for series in range(e.shape[0]):
        row = e[series]
        for i in range(factors.size - 1, -1, -1):
            factor = factors[i]
            if factor.kind == MA:
                _divide(row[start:stop], coef[factor.start : factor.stop], factor.spacing)
        for j in range(theta.size):
            if not is_zero(theta[j]):
                for t in range(max(start, stop - 1 - j), stop):
                    row[t + 1 + j] -= theta[j] * row[t]
    for t in range(start, stop):
        weight[t] = 1.0
