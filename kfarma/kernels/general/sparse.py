"""Matrices by their non-zeros, row by row, and the products that the general filter needs."""

from typing import Any

import numpy as np

from ..compiler.jit import Array, inner, kernel, step
from ..numbers import is_zero

Sparse = tuple[Array, Array, Array]  # where each row starts, the columns, the entries


@step
def compress(A: Array) -> Sparse:
    """The non-zeros of A."""
    starts = np.empty(A.shape[0] + 1, np.int64)
    columns = np.empty(A.size, np.int64)
    entries = np.empty(A.size, A.dtype)
    count = starts[0] = 0
    for i in range(A.shape[0]):
        for j in range(A.shape[1]):
            if not is_zero(A[i, j]):
                columns[count], entries[count] = j, A[i, j]
                count += 1
        starts[i + 1] = count
    return starts, columns, entries


@step
def transposed(A: Array) -> Sparse:
    """The non-zeros of A'."""
    turned = np.empty((A.shape[1], A.shape[0]), A.dtype)
    for i in range(A.shape[0]):
        for j in range(A.shape[1]):
            turned[j, i] = A[i, j]
    return compress(turned)


@inner
def dot(A: Sparse, i: int, x: Array) -> Any:
    """Row i of A, times x."""
    starts, columns, entries = A
    first, stop = starts[i], starts[i + 1]
    if first == stop:
        return 0.0
    total = entries[first] * x[columns[first]]
    for k in range(first + 1, stop):
        total += entries[k] * x[columns[k]]
    return total


@inner
def combine(A: Sparse, i: int, X: Array, out: Array) -> None:
    """out = row i of A, times the matrix X. Each pass over `out` takes two entries."""
    starts, columns, entries = A
    first, stop = starts[i], starts[i + 1]
    if first == stop:
        for j in range(out.size):
            out[j] = 0.0
    elif (stop - first) % 2:
        a, row = entries[first], X[columns[first]]
        for j in range(out.size):
            out[j] = a * row[j]
    else:
        a, b, row, other = (
            entries[first],
            entries[first + 1],
            X[columns[first]],
            X[columns[first + 1]],
        )
        for j in range(out.size):
            out[j] = a * row[j] + b * other[j]
    for k in range(first + 2 - (stop - first) % 2, stop, 2):
        a, b, row, other = entries[k], entries[k + 1], X[columns[k]], X[columns[k + 1]]
        for j in range(out.size):
            out[j] = out[j] + a * row[j] + b * other[j]


@inner
def add_row(A: Sparse, i: int, factor: Any, out: Array) -> None:
    """out += factor times row i of A."""
    starts, columns, entries = A
    for k in range(starts[i], starts[i + 1]):
        out[columns[k]] += factor * entries[k]


@inner
def apply(A: Sparse, x: Array, work: Array) -> None:
    """x = A x in place, filled up with zeros where A has fewer rows than columns."""
    rows = A[0].size - 1
    for i in range(rows):
        work[i] = dot(A, i, x)
    for i in range(x.size):
        x[i] = work[i] if i < rows else 0.0


@inner
def sandwich(A: Sparse, P: Array, work: Array, out: Array) -> None:
    """The leading block of out becomes A P A', and `work` A P. out may be P itself."""
    rows = A[0].size - 1
    for i in range(rows):
        combine(A, i, P, work[i])
    for j in range(rows):
        for i in range(j + 1):
            out[j, i] = out[i, j] = dot(A, j, work[i])


@kernel
def propagate(A: Array, C: Array, first: Array, series: Array) -> None:
    """Run x+ = A (x, e) from `first`, and replace each row e of `series` by C (x, e)."""
    A_rows, C_rows, m = compress(A), compress(C), first.size
    x, work = np.empty(A.shape[1]), np.empty(m)
    for i in range(m):
        x[i] = first[i]
    for t in range(series.shape[0]):
        for i in range(series.shape[1]):
            x[m + i] = series[t, i]
        for i in range(series.shape[1]):
            series[t, i] = dot(C_rows, i, x)
        apply(A_rows, x, work)
