"""Ansley's (1979) likelihood: a banded Cholesky factor of the transformed series, row by row.

The backward transform makes all but the last p values a moving average, so the seasonal zeros of
the factor are skipped for mixed models too.
"""

from typing import Any

import numpy as np

from ..compiler.jit import Array, step
from ..numbers import log, value
from .akaike import autocovariance, right_side
from .polynomial import expand
from .seasonal_pattern import (
    backward_transform,
    is_structural_zero,
    moving_average_covariance,
    pattern,
)


@step
def banded(
    y: Array, mean: float, delta: Array, coef: Array, orders: Array
) -> tuple[Any, Any, float]:
    """The sums of v^2 / R and of log R, and the largest R. y has one row."""
    phi, theta = expand(coef, orders)
    v = backward_transform(y[0], mean, delta, phi)
    r, head = theta.size, v.size - phi.size
    q, _, s = pattern(orders)
    within = moving_average_covariance(theta)
    across = right_side(phi, theta, r + 1)
    gamma = autocovariance(phi, across, phi.size + 1)

    ring = min(r + phi.size + 1, v.size)  # rows are kept at t % ring, as lists of non-zeros
    places = np.empty((ring, ring), np.int64)
    counts = np.empty(ring, np.int64)
    L = np.empty((ring, ring), coef.dtype)
    inverse_R = np.empty(ring, coef.dtype)
    scaled = np.empty(ring, coef.dtype)  # l(t, j) R(j) for the current row, from its first column
    present = np.empty(ring, np.int64)
    squares = 0.0 * gamma[0]
    log_det, det = squares, squares + 1.0
    for t in range(v.size):
        row, first, count = t % ring, max(t - r if t < head else min(t - r, head), 0), 0
        R = within[0] if t < head else gamma[0]
        for j in range(first, t):
            present[j - first] = t >= head or not is_structural_zero(t, j, q, s)
            if not present[j - first]:
                continue
            entry = within[t - j] if t < head else across[t - j] if j < head else gamma[t - j]
            other = j % ring
            for i in range(counts[other]):
                k = places[other, i] - first
                if k >= 0 and present[k]:
                    entry -= scaled[k] * L[other, i]
            scaled[j - first] = entry
            L[row, count] = ell = entry * inverse_R[other]
            places[row, count] = j
            count += 1
            R -= ell * entry
            v[t] -= ell * v[j]
        counts[row] = count
        inverse_R[row] = 1.0 / R
        squares += v[t] * v[t] * inverse_R[row]
        det *= R
        if not 1e-100 < value(det) < 1e100:
            log_det += log(det)
            det = 0.0 * R + 1.0
    return squares, log_det + log(det), max(value(gamma[0]), value(within[0]))
