"""Products of dense matrices and vectors: by BLAS where that pays, and otherwise by loops."""

from ..arrays import clear
from ..compiler import blas
from ..compiler.jit import Array, inner, summing
from ..numbers import Number

_BLAS_FROM = 64  # multiplications in a product


@summing
def dot(x: Array, y: Array) -> Number:
    """x' y, over the length of x."""
    total = 0.0
    for i in range(x.size):
        total += x[i] * y[i]
    return total


@inner
def multiply(a: Array, b: Array, out: Array) -> None:
    """out = a b."""
    if blas.accepts(out) and out.size * b.shape[0] >= _BLAS_FROM:
        blas.gemm(1.0, a, b, 0, 0.0, out)
        return
    clear(out)
    for i in range(a.shape[0]):
        for k in range(a.shape[1]):
            factor = a[i, k]
            for j in range(b.shape[1]):
                out[i, j] += factor * b[k, j]


@inner
def add_symmetric(sign: float, a: Array, b: Array, out: Array) -> None:
    """out += sign a b', where the result is known to be symmetric and is made exactly so."""
    uses_blas = blas.accepts(out) and out.size * a.shape[1] >= _BLAS_FROM
    if uses_blas:
        blas.gemm(sign, a, b, 2, 1.0, out)
    for i in range(out.shape[0]):
        for j in range(0 if uses_blas else i + 1):
            out[i, j] += sign * dot(a[i], b[j])
        for j in range(i):
            out[j, i] = out[i, j]
