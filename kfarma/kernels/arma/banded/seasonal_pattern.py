"""The zeros in the Cholesky factor of a seasonal moving average (Ansley 1979, Theorem 4.1)."""

from typing import NamedTuple

import numpy as np

from ...compiler.jit import Array, inner, step
from ..akaike import right_side
from ..model import MA
from ..recursions.blocks import difference

_LARGEST_TABLE = 20_000_000  # entries in the tables of kohn_ansley_tables.py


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
