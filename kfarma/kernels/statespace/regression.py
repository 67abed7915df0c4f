"""Least squares for the diffuse part of the start, δ, one row at a time.

This is a QR factorisation by Givens rotations without square roots (Gentleman 1973). What the rows
so far say is U δ = b + independent errors of variances D, where U is unit upper triangular. Only
the first `resolved` entries of δ take part; the rows have zeros for the others.
"""

from typing import NamedTuple

import numpy as np

from ..compiler.jit import Array, called, disjoint, inner, routine, step
from ..compiler.primitives import by_reference, flat
from ..numbers import Number, is_zero, value
from . import dense
from .status import Status
from .system import zeros


class Regression(NamedTuple):
    U: Array
    b: Array
    D: Array
    inverse: Array  # of U, once `invert` has been called
    row: Array  # work space


@step
def start(d: int, like: Array) -> Regression:
    """No rows yet."""
    vectors = zeros(3, d, like)
    return by_reference(
        Regression(zeros(d, d, like), vectors[0], vectors[1], zeros(d, d, like), vectors[2])
    )


@routine
def copy(source: Regression, target: Regression) -> None:
    """Give the target all that the rows of the source say."""
    dense.assign(flat(source.U), flat(target.U))
    dense.assign(source.b, target.b)
    dense.assign(source.D, target.D)


@disjoint
def _rotate(x: Number, kept: Number, taken: Number, upper: Array, row: Array) -> None:
    for j in range(row.size):
        old = upper[j]
        upper[j] = kept * old + taken * row[j]
        row[j] -= x * old


@routine
def absorb(
    fit: Regression, V: Array, v: Number, F: Number, resolves: bool, status: Status
) -> tuple[Number, Number]:
    """Take in the row V δ = v + an error of variance F, which may resolve the next entry of δ.

    Returns the error of predicting v from the earlier rows, and its variance.
    """
    resolved = status.resolved
    stop = resolved + resolves
    row = fit.row
    largest = 0.0
    for j in range(stop):
        row[j] = V[j]
        largest = max(largest, abs(value(V[j])))
    status.information += largest * largest / value(F)
    for j in range(resolved):
        x = row[j]
        if is_zero(x):
            continue
        covariance = x * fit.D[j]
        inverse = 1.0 / (F + x * covariance)
        kept = F * inverse
        taken = covariance * inverse
        F = F + x * covariance
        fit.D[j] *= kept
        old = fit.b[j]
        fit.b[j] = kept * old + taken * v
        v = v - x * old
        _rotate(x, kept, taken, fit.U[j][j + 1 : stop], row[j + 1 : stop])
    if resolves:
        fit.b[resolved] = v / row[resolved]
        fit.D[resolved] = F / row[resolved] / row[resolved]
        status.resolved = stop
    return v, F


@called
def whiten(fit: Regression, resolved: int, g: Array) -> None:
    """g = g U⁻¹. Then the estimate of the old g δ is g b, and its variance is the sum of g² D."""
    for j in range(resolved - 1):
        if not is_zero(g[j]):
            dense.add(-g[j], fit.U[j][j + 1 : resolved], g[j + 1 : resolved])


@routine
def invert(fit: Regression, status: Status) -> None:
    """Form U⁻¹, which whitens many rows faster. No more rows may follow."""
    for j in range(fit.D.size):
        fit.inverse[j, j] = 1.0
        whiten(fit, status.resolved, fit.inverse[j])
    status.is_inverted = True


@inner
def variance(fit: Regression, resolved: int, whitened: Array) -> Number:
    """The sum of g² D."""
    total = 0.0
    for j in range(resolved):
        total += whitened[j] * whitened[j] * fit.D[j]
    return total


@inner
def back_substitute(fit: Regression, x: Array) -> None:
    """x = U⁻¹ x, for as many entries as x has."""
    for j in range(x.size - 2, -1, -1):
        x[j] -= dense.called_dot(x[j + 1 :], fit.U[j][j + 1 :])


@inner
def condition(fit: Regression, status: Status) -> float:
    """About the factor by which rounding in the rows grows in the estimate."""
    largest = 0.0
    for j in range(status.resolved):
        largest = max(largest, value(fit.D[j]))
    return np.sqrt(largest * status.information)
