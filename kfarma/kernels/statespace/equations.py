"""The two equations of a steady covariance.

Lyapunov's, P = T P T' + Q, is solved by doubling. Of Riccati's only the residual is here, in
double-double: near the unit circle it is a tiny difference of large terms, and it decides the
solution's digits.
"""

import numpy as np

from ..compiler.jit import Array, kernel
from ..numbers import as_double_double, epsilon, is_zero, value
from ..numbers.double_double import extended
from ..numbers.precision import Precision, converted
from . import dense
from .system import zeros

DOUBLINGS = 30  # a root within about 4e-8 of the unit circle needs more
_TERMS = 5


@kernel
def solve_lyapunov(T: Array, P: Array, doublings: int) -> float:
    """Replace P, which comes in as Q, by Q + T Q T' + T² Q T'² + ...

    Returns the largest entry in the powers of T that were formed: rounding grows by about its
    square. That is inf if the powers have not vanished after so many doublings.
    """
    m = T.shape[0]
    power = np.empty((m, m), P.dtype)
    work = np.empty((m, m), P.dtype)
    has_noise = False  # without it, only the powers are wanted
    for i in range(m):
        dense.assign(T[i], power[i])
        for j in range(m):
            has_noise |= not is_zero(P[i, j])
    growth = 1.0
    for _ in range(doublings):
        if has_noise:
            dense.multiply(power, P, work)
            dense.symmetric_product(work, power, 1.0, P)
        dense.multiply(power, power, work)
        power, work = work, power
        largest = 0.0
        for i in range(m):
            for j in range(m):
                largest = max(largest, abs(value(power[i, j])))
        if largest <= 1e-4 * epsilon(P[0, 0]):
            return growth
        if not largest < 1e150:
            break
        growth = max(growth, largest)
    return np.inf


@kernel
def solve_precisely(T: Array, H: Array, doublings: int, precision: Precision) -> Array:
    """The solution for Q = H H' with more digits, as float64 matrices that add up to it."""
    m = T.shape[0]
    root = converted(H, precision)
    P = np.empty((m, m), root.dtype)
    dense.symmetric_product(root, root, 0.0, P)
    solve_lyapunov(converted(T, precision), P, doublings)
    terms = np.empty((_TERMS, m, m))
    for term in range(_TERMS):
        for i in range(m):
            for j in range(m):
                terms[term, i, j] = value(P[i, j])
                P[i, j] -= terms[term, i, j]
    return terms


@kernel
def riccati_residual(A: Array, C: Array, K: Array, P: Array) -> Array:
    """(A - K C) diag(P, I) (A - K C)' - P, for A = [T H] and C = [Z G]."""
    m, M = A.shape
    loop = as_double_double(A)
    for i in range(m):
        for series in range(C.shape[0]):
            dense.add(extended(-K[i, series]), C[series], loop[i])
    weighted = zeros(m, M, loop)
    for i in range(m):
        dense.combine(loop[i][0:m], P, weighted[i][0:m])
        dense.assign(loop[i][m:], weighted[i][m:])
    residual = np.empty((m, m))
    for i in range(m):
        for j in range(i + 1):
            residual[i, j] = residual[j, i] = value(dense.dot(weighted[i], loop[j]) - P[i, j])
    return residual
