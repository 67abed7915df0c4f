"""Look through a series without making an array of its length."""

import numpy as np

from .compiler.jit import Array, kernel_holding_gil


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
