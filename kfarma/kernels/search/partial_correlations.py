"""Stationary vector autoregressions from unconstrained matrices (Ansley and Kohn 1986).

Each matrix maps to a partial autocorrelation, whose singular values are under 1. Whittle's
recursion turns those into coefficients, here in the basis where the innovations are white.
"""

import numpy as np

from ..arrays import clear
from ..compiler.jit import Array, inner, kernel, step
from ..general.doubling import multiply
from ..numbers import LANES, as_dual, sqrt, tangent, value, variable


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
def _copy(a: Array, out: Array, transpose: bool) -> None:
    for i in range(a.shape[0]):
        for j in range(a.shape[0]):
            out[i, j] = a[j, i] if transpose else a[i, j]


@step
def _coefficients(free: Array) -> Array:
    """Side 0 of each array belongs to the forward regression, and side 1 to the backward one."""
    order, k, _ = free.shape
    phi, old = np.empty((2 * order, k, k), free.dtype), np.empty((2 * order, k, k), free.dtype)
    work = np.empty((9, k, k), free.dtype)
    partial, root, inverse, a, b, c = work[0:2], work[2:4], work[4:6], work[6], work[7], work[8]
    for side in range(2):
        _root_of_identity_plus(free[0], 0.0, root[side])
        _invert_lower(root[side], inverse[side])
    for s in range(order):
        _root_of_identity_plus(free[s], 1.0, a)
        _invert_lower(a, b)
        multiply(b, free[s], partial[0])
        _copy(partial[0], partial[1], True)
        for i in range(2 * order):
            _copy(phi[i], old[i], False)
        for side in range(2):
            multiply(root[side], partial[side], a)
            multiply(a, inverse[1 - side], phi[side * order + s])
            for j in range(s):
                multiply(phi[side * order + s], old[(1 - side) * order + s - 1 - j], a)
                for row in range(k):
                    for column in range(k):
                        phi[side * order + j, row, column] -= a[row, column]
        for side in range(2):
            _root_of_identity_plus(partial[side], -1.0, b)
            multiply(root[side], b, c)
            _copy(c, root[side], False)
            _invert_lower(root[side], inverse[side])
    for j in range(order):
        multiply(inverse[0], phi[j], a)
        multiply(a, root[0], phi[j])
    return phi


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
