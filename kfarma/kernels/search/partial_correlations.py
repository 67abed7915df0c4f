"""Stationary vector autoregressions from unconstrained matrices (Ansley and Kohn 1986).

Each matrix maps to a partial autocorrelation, whose singular values are under 1. Whittle's
recursion turns those into coefficients, here in the basis where the innovations are white.
"""

import numpy as np

from ..arrays import clear, copy_matrix
from ..compiler.jit import Array, inner, kernel, step
from ..numbers import LANES, as_dual, sqrt, tangent, value, variable
from ..statespace.dense import multiply


@inner
def _root_of_identity_plus(a: Array, sign: float, out: Array) -> None:
    """The Cholesky factor of I + sign a a'."""
    clear(out)
    for i in range(a.shape[0]):
        for j in range(i + 1):
            total = out[i, j] + (1.0 if i == j else 0.0)
            for k in range(a.shape[0]):
                total += sign * a[i, k] * a[j, k] - (out[i, k] * out[j, k] if k < j else 0.0)
            out[i, j] = sqrt(total) if i == j else total / out[j, j]


@inner
def _invert_lower(a: Array, out: Array) -> None:
    clear(out)
    for i in range(a.shape[0]):
        out[i, i] = 1.0
        for j in range(i + 1):
            for k in range(j, i):
                out[i, j] -= a[i, k] * out[k, j]
            out[i, j] /= a[i, i]


@inner
def _next_partial(free: Array, partial: Array, work: Array) -> None:
    """A free matrix A's forward partial autocorrelation (I + A A')^(-1/2) A, and the backward."""
    _root_of_identity_plus(free, 1.0, work[0])
    _invert_lower(work[0], work[1])
    multiply(work[1], free, partial[0])
    for i in range(free.shape[0]):
        for j in range(free.shape[0]):
            partial[1, i, j] = partial[0, j, i]


@inner
def _add_lag(phi: Array, other: Array, s: int, work: Array) -> None:
    """Whittle's correction of the lower lags for the new phi[s]. `other` is the other side's."""
    for j in range(s):
        multiply(phi[s], other[s - 1 - j], work)
        for row in range(work.shape[0]):
            for column in range(work.shape[0]):
                phi[j, row, column] -= work[row, column]


@step
def _coefficients(free: Array) -> Array:
    """Side 0 of each array belongs to the forward regression, and side 1 to the backward one."""
    order, k, _ = free.shape
    phi = np.empty((2, order, k, k), free.dtype)
    old = np.empty((2, order, k, k), free.dtype)
    partial = np.empty((2, k, k), free.dtype)
    root = np.empty((2, k, k), free.dtype)  # of the covariance of the innovations
    inverse = np.empty((2, k, k), free.dtype)  # of that root
    work = np.empty((2, k, k), free.dtype)
    for side in range(2):
        _root_of_identity_plus(free[0], 0.0, root[side])
        _invert_lower(root[side], inverse[side])
    for s in range(order):
        _next_partial(free[s], partial, work)
        for side in range(2):
            for j in range(s):
                copy_matrix(phi[side][j], old[side][j])
        for side in range(2):
            multiply(root[side], partial[side], work[0])
            multiply(work[0], inverse[1 - side], phi[side][s])
            _add_lag(phi[side], old[1 - side], s, work[0])
        for side in range(2):
            _root_of_identity_plus(partial[side], -1.0, work[0])
            multiply(root[side], work[0], work[1])
            copy_matrix(work[1], root[side])
            _invert_lower(root[side], inverse[side])
    forward = phi[0]
    for j in range(order):
        multiply(inverse[0], forward[j], work[0])
        multiply(work[0], root[0], forward[j])
    return forward


@kernel
def stationary(free: Array, phi: Array, jacobian: Array) -> None:
    """Fill phi, shaped like `free` as (order, k, k), and the derivative of each entry by each."""
    order, k, _ = free.shape
    dual = as_dual(free)
    for lane in range(0, free.size, LANES):
        for i in range(free.size):
            dual.flat[i] = variable(free.flat[i], i - lane)
        found = _coefficients(dual)
        for i in range(order * k * k):
            entry = found.flat[i]
            phi.flat[i] = value(entry)
            for j in range(lane, min(lane + LANES, free.size)):
                jacobian[i, j] = tangent(entry, j - lane)
