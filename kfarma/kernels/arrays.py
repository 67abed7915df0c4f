"""Loops over whole arrays. NumPy's own would compile far more slowly, or allocate an array."""

import numpy as np

from .compiler.jit import Array, disjoint, inner, kernel_holding_gil, step
from .numbers import value


@inner
def clear(x: Array) -> None:
    """Zero a matrix."""
    for i in range(x.shape[0]):
        for j in range(x.shape[1]):
            x[i, j] = 0.0


@inner
def copy(source: Array, target: Array) -> None:
    """Copy a vector to the start of `target`, and zero the rest."""
    for i in range(source.size):
        target[i] = source[i]
    for i in range(source.size, target.size):
        target[i] = 0.0


@inner
def copy_matrix(source: Array, target: Array) -> None:
    """Copy a matrix to another of its shape."""
    for i in range(source.shape[0]):
        for j in range(source.shape[1]):
            target[i, j] = source[i, j]


@step
def rounded(wide: Array) -> Array:
    """A matrix of any number type as float64."""
    out = np.empty(wide.shape)
    for i in range(wide.shape[0]):
        for j in range(wide.shape[1]):
            out[i, j] = value(wide[i, j])
    return out


@disjoint
def round_into(source: Array, target: Array) -> None:
    """Copy a vector of any number type to one of float64."""
    for i in range(source.size):
        target[i] = value(source[i])


@kernel_holding_gil
def count_nonfinite(y: Array) -> tuple[int, int, int]:
    """The numbers of missing values, of leading missing values, and of infinities."""
    missing = leading = infinite = 0
    for t in range(y.size):
        missing += np.isnan(y[t])
        infinite += np.isinf(y[t])
    while leading < y.size and np.isnan(y[leading]):
        leading += 1
    return missing, leading, infinite


@kernel_holding_gil
def range_and_norm(y: Array) -> tuple[float, float, float]:
    """The least value, the greatest, and the Euclidean norm, leaving out gaps."""
    low = np.inf
    high = -np.inf
    squares = 0.0
    for t in range(y.size):
        if not np.isnan(y[t]):
            low = y[t] if y[t] < low else low
            high = y[t] if y[t] > high else high
            squares += y[t] * y[t]
    return low, high, np.sqrt(squares)
