"""The discrete Lyapunov equation of a small stable system, without leaving compiled code."""

import numpy as np

from ..compiler.jit import Array, inner, kernel

_DOUBLINGS = 30


@inner
def multiply(a: Array, b: Array, out: Array) -> None:
    """out = a b."""
    for i in range(a.shape[0]):
        for j in range(b.shape[1]):
            out[i, j] = 0.0
        for k in range(a.shape[1]):
            factor = a[i, k]
            for j in range(b.shape[1]):
                out[i, j] += factor * b[k, j]


@kernel
def sum_of_powers(T: Array, P: Array) -> bool:
    """Replace P by P + T P T' + T^2 P T'^2 + ..., by doubling. False if that does not converge.

    Convergence is judged on T's powers alone, which are overwritten.
    """
    m = T.shape[0]
    left, term = np.empty((m, m)), np.empty((m, m))
    for _ in range(_DOUBLINGS):
        multiply(T, P, left)
        for i in range(m):
            for j in range(i + 1):
                total = 0.0
                for k in range(m):
                    total += left[i, k] * T[j, k]
                P[i, j] = P[j, i] = P[i, j] + total
        multiply(T, T, term)
        size = 0.0
        for i in range(m):
            for j in range(m):
                T[i, j] = term[i, j]
                size += abs(term[i, j])
        if not 1e-20 < size < 1e150:
            return size <= 1e-20
    return False
