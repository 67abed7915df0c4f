"""Look through a series without making an array of its length."""

import numpy as np

from .jit import Array, kernel


@kernel
def survey(y: Array) -> tuple[int, int, int]:
    """The numbers of missing values, of leading missing values, and of infinities."""
    missing = leading = infinite = 0
    for t in range(y.size):
        missing += np.isnan(y[t])
        infinite += np.isinf(y[t])
    while leading < y.size and np.isnan(y[leading]):
        leading += 1
    return missing, leading, infinite
