"""Rational arithmetic, for references that float64 cannot give."""

from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike, NDArray

ExactArray = NDArray[np.object_]


def rational(values: ArrayLike) -> ExactArray:
    """Each float as the fraction that it is exactly."""
    return np.asarray(np.vectorize(Fraction, otypes=[object])(np.asarray(values, float)))


def solve(matrix: ExactArray, right: ExactArray) -> ExactArray:
    """By Gauss-Jordan elimination without pivoting. `right` has a column for each system."""
    table = np.column_stack([matrix, right])
    for i in range(len(table)):
        table[i] /= table[i, i]
        for other in range(len(table)):
            if other != i:
                table[other] -= table[other, i] * table[i]
    return table[:, len(table) :]
