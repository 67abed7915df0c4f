"""The plain covariance recursion in the max(p, q) form: O(m^2) a step.

This is (3) of de Jong and Penzer (2000) as Burridge and Wallis (1986, 4.4) write it, free of phi.
P holds the upper triangle, with a spare row and column of zeros. The gain is c = F (K - phi).
"""

from ...compiler.jit import Array, disjoint, inner
from ...numbers import Number, is_zero, value

_GROUP = 4  # columns


@inner
def gain(P: Array, theta: Array, c: Array) -> Number:
    """Fill c and return F."""
    for i in range(c.size):
        c[i] = P[0, i + 1] + theta[i]
    return P[0, 0] + 1.0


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
    groups = (m + _GROUP - 1) // _GROUP
    for i in range(m):
        x[i] = P[0, i + 1]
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
