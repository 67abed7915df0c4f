"""The residual of the algebraic Riccati equation, in double-double.

Near the unit circle it is a tiny difference of large terms, and it decides the solution's digits.
"""

import numpy as np

from ..compiler.jit import Array, kernel
from ..numbers import as_double_double, value
from ..numbers.double_double import extended
from . import dense
from .system import zeros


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
