"""The system's matrices, which may vary with time, and their products.

A product uses only the non-zeros, so a step of each ARMA form costs O(m²). A matrix with few zeros
goes to dense.py instead.
"""

from typing import NamedTuple

import numpy as np

from ..compiler.jit import Array, called, disjoint, inner, routine, step
from ..compiler.primitives import by_reference, flat, has_blas
from ..numbers import Number, is_zero, value
from . import dense

_LONG_ROW = 8  # a shorter one gains nothing from vector instructions
_SMALL = (
    20  # up to this width a dense product is quicker with the zeros than a loop is without them
)
_DENSE_SHARE = 0.3  # of non-zeros


class Varying(NamedTuple):
    """A matrix at each time, or one for all times, with the places that are ever non-zero."""

    starts: Array  # where each row begins in `columns`
    columns: Array
    entries: Array  # (times, non-zeros)
    full: Array  # (times, rows, columns)
    is_dense: bool
    uses_blas: bool  # for products with matrices: it is dense, or small


class Matrix(NamedTuple):
    """The same at one time."""

    starts: Array
    columns: Array
    entries: Array
    full: Array
    is_dense: bool
    uses_blas: bool


@inner
def row_for(x: Array, t: int) -> int:
    """Which row of x is for time t. A single row serves every time."""
    return min(t, x.shape[0] - 1)


@inner
def at(A: Varying, t: int) -> Matrix:
    """The matrix of time t. It holds no references, so a `step` or `kernel` must not call this."""
    row = row_for(A.full, t)
    return Matrix(A.starts, A.columns, A.entries[row], A.full[row], A.is_dense, A.uses_blas)


@step
def compress(full: Array, needs_zeros: bool) -> Varying:
    """Find the non-zeros. With `needs_zeros` they are always skipped, which keeps an inf apart."""
    times, rows, width = full.shape
    starts = np.empty(rows + 1, np.int64)
    columns = np.empty(rows * width, np.int64)
    count = 0
    for i in range(rows):
        starts[i] = count
        for j in range(width):
            for t in range(times):
                if not is_zero(full[t, i, j]):
                    columns[count] = j
                    count += 1
                    break
    starts[rows] = count
    entries = np.empty((times, count), full.dtype)
    for t in range(times):
        for i in range(rows):
            for k in range(starts[i], starts[i + 1]):
                entries[t, k] = full[t, i, columns[k]]
    may_be_dense = has_blas(full) and not needs_zeros
    is_dense = may_be_dense and count > (_DENSE_SHARE * width + 1) * rows
    uses_blas = is_dense or (may_be_dense and rows >= _LONG_ROW and width <= _SMALL)
    return by_reference(Varying(starts, columns, entries, full, is_dense, uses_blas))


@step
def transposed(A: Varying) -> Varying:
    """A'."""
    times, rows, width = A.full.shape
    full = np.empty((times, width, rows), A.full.dtype)
    for t in range(times):
        dense.transpose(A.full[t], full[t])
    return compress(full, not A.uses_blas)


@inner
def dot(A: Matrix, i: int, x: Array) -> Number:
    """Row i of A, times x."""
    if A.is_dense and x.size >= _LONG_ROW:
        return dense.dot(x, A.full[i])
    first = A.starts[i]
    stop = A.starts[i + 1]
    if first == stop:
        return 0.0
    total = A.entries[first] * x[A.columns[first]]
    for k in range(first + 1, stop):
        total += A.entries[k] * x[A.columns[k]]
    return total


@inner
def size_of_terms(A: Matrix, i: int, variances: Array) -> float:
    """The variance of row i times a vector with these variances, if nothing cancels."""
    total = 0.0
    for k in range(A.starts[i], A.starts[i + 1]):
        entry = value(A.entries[k])
        total += entry * entry * variances[A.columns[k]]
    return total


@inner
def absolute_sum(A: Matrix, i: int) -> float:
    """The 1-norm of row i."""
    total = 0.0
    for k in range(A.starts[i], A.starts[i + 1]):
        total += abs(value(A.entries[k]))
    return total


@disjoint
def combine(A: Matrix, i: int, X: Array, out: Array) -> None:
    """out = row i of A, times the matrix X. Each pass over `out` takes two entries."""
    first = A.starts[i]
    stop = A.starts[i + 1]
    if first == stop:
        dense.fill(out, 0.0)
        return
    is_odd = (stop - first) % 2
    a, row = A.entries[first], X[A.columns[first]]
    if is_odd:
        for j in range(out.size):
            out[j] = a * row[j]
    else:
        b, other = A.entries[first + 1], X[A.columns[first + 1]]
        for j in range(out.size):
            out[j] = a * row[j] + b * other[j]
    for k in range(first + 2 - is_odd, stop, 2):
        a, row = A.entries[k], X[A.columns[k]]
        b, other = A.entries[k + 1], X[A.columns[k + 1]]
        for j in range(out.size):
            out[j] = out[j] + a * row[j] + b * other[j]


@inner
def add_row(A: Matrix, i: int, factor: Number, out: Array) -> None:
    """out += factor times row i of A."""
    for k in range(A.starts[i], A.starts[i + 1]):
        out[A.columns[k]] += factor * A.entries[k]


@inner
def apply(A: Matrix, x: Array, work: Array) -> None:
    """x = A x, for a square A."""
    for i in range(x.size):
        work[i] = dot(A, i, x)
    for i in range(x.size):
        x[i] = work[i]


@routine
def multiply(A: Matrix, X: Array, out: Array) -> None:
    """out = A X."""
    if A.uses_blas:
        dense.multiply(A.full, X, out)
        return
    for i in range(out.shape[0]):
        combine(A, i, X, out[i])


@routine
def apply_to_columns(A: Matrix, X: Array, work: Array) -> None:
    """X = A X, for a square A."""
    multiply(A, X, work)
    dense.assign(flat(work), flat(X))


@inner
def _is_hessenberg(A: Matrix) -> bool:
    """Whether A is zero above its first superdiagonal."""
    for i in range(A.full.shape[0]):
        stop = A.starts[i + 1]
        if stop > A.starts[i] and A.columns[stop - 1] > i + 1:
            return False
    return True


@called
def sandwich(varying: Varying, transpose: Varying, t: int, P: Array, work: Array) -> None:
    """P = A P A', for the square A of time t and a symmetric P."""
    A = at(varying, t)
    if A.uses_blas:
        transposed = at(transpose, t).full
        if P.shape[0] > _SMALL and _is_hessenberg(A):
            dense.hessenberg_sandwich(A.full, transposed, P, work)
        else:
            dense.sandwich(A.full, transposed, P, work)
        return
    multiply(A, P, work)
    for j in range(P.shape[0]):
        for i in range(j + 1):
            P[j, i] = P[i, j] = dot(A, j, work[i])
