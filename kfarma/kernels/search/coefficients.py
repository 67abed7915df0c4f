"""From an optimiser's free variables to stationary coefficients, of one series or several.

A scalar factor with no held coefficient is given by its reflection coefficients, each the sine of
a variable. The sine evens out their information, and makes the unit circle a point that the search
can reach and converge at. A factor with held coefficients takes its variables as they are.

In a vector autoregression each free matrix maps to a partial autocorrelation, whose singular values
are under 1 (Ansley and Kohn 1986). Whittle's recursion turns those into coefficients, here in the
basis where the innovations are white.
"""

import numpy as np

from ..arma.model import AR
from ..arma.polynomial import step_down, step_up
from ..arrays import clear, copy_matrix
from ..compiler.jit import Array, inner, kernel, step
from ..numbers import LANES, as_dual, sin, sqrt, tangent, value, variable
from ..statespace.dense import multiply

AR_LIMIT = 1.0 - 1e-7  # the largest reflection coefficient of an AR factor


@inner
def _is_clear_of_unit_roots(phi: Array) -> bool:
    """Whether phi(1) and phi(-1) are too large for a model to take them for rounded zeros."""
    at_one = at_minus_one = size = 1.0
    for i in range(phi.size):
        c = value(phi[i])
        at_one -= c
        at_minus_one -= c if i % 2 else -c
        size += abs(c)
    return at_one > 1e-14 * size and at_minus_one > 1e-14 * size


@inner
def _from_angles(coef: Array, is_ar: bool) -> None:
    """Turn the arcsines of a factor's reflection coefficients into its coefficients, in place."""
    for i in range(coef.size):
        coef[i] = (AR_LIMIT if is_ar else 1.0) * sin(coef[i])
        step_up(coef, i + 1)
    if not is_ar:
        for i in range(coef.size):
            coef[i] = -coef[i]


@inner
def _has_roots_inside(coef: Array, is_ar: bool, work: Array) -> bool:
    """Whether a factor is stationary, or invertible. An MA root may lie on the circle."""
    shrink = 1.0
    for i in range(coef.size):
        shrink *= 1.0 if is_ar else 1.0 - 1e-7
        work[i] = shrink * value(coef[i]) * (1.0 if is_ar else -1.0)
    for order in range(coef.size, 0, -1):
        if not abs(work[order - 1]) < 1.0:
            return False
        step_down(work, order)
    return True


@inner
def fill(
    x: Array, lane: int, held: Array, factors: Array, raw: bool, coef: Array, work: Array
) -> bool:
    """Fill `coef` from the variables x, and return whether it lies in the domain.

    `held` is NaN where a coefficient is free. x[lane] gets direction 0 of the dual numbers. With
    `raw`, the variables are the coefficients themselves, and the MA factors go unchecked.
    So does an MA factor that is held in full, whose repeated roots rounding may put either side.
    """
    used = 0
    for f in range(factors.size):
        factor = factors[f]
        is_ar = factor.kind == AR
        by_angles = not raw
        first = used
        for i in range(factor.start, factor.stop):
            if np.isnan(held[i]):
                coef[i] = variable(x[used], used - lane)
                used += 1
            else:
                coef[i] = held[i]
                by_angles = False
        own = coef[factor.start : factor.stop]
        if by_angles:
            _from_angles(own, is_ar)
        elif (is_ar or (used > first and not raw)) and not _has_roots_inside(own, is_ar, work):
            return False
        if is_ar and not _is_clear_of_unit_roots(own):
            return False
    return True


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
