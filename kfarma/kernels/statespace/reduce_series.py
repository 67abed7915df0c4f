"""Many series with independent noises, as a few that have the same likelihood.

This is the idea of Jungbacker and Koopman (2015), done by an orthogonal factorisation at each
time, so that gaps and a design of low rank need no care. If the weighted rows [C y] have the
triangular factor [[R, z], [0, r]], then z = R s + unit noise, and r² adds to the sum of squares.
"""

import math

import numpy as np

from ..compiler.jit import Array, inner, kernel
from ..numbers import add_in_any_order
from . import dense
from .status import Status


@inner
def _weigh(y: Array, mean: Array, weight: Array, log_var: Array, rows: Array) -> tuple[int, float]:
    """Put the weighted y in rows[0], and its weights in rows[1], with 0 at each gap.

    Returns the number of elements, and the sum of the logarithms of their noises' variances.
    """
    count, log_det = 0, 0.0
    for i in range(y.size):
        is_seen = y[i] == y[i]
        rows[0, i] = (y[i] - mean[i]) * weight[i] if is_seen else 0.0
        rows[1, i] = weight[i] if is_seen else 0.0
        log_det = add_in_any_order(log_det, log_var[i] if is_seen else 0.0)
        count += is_seen
    return count, log_det


@inner
def _triangularise(columns: Array, R: Array, z: Array) -> None:
    """Modified Gram-Schmidt, on the M columns of the design and then on y."""
    M = z.size
    for j in range(M):
        squares = dense.dot(columns[j], columns[j])
        norm = math.sqrt(squares)
        inverse = 1.0 / squares if squares > 1e-290 else 0.0
        dense.fill(R[j], 0.0)
        R[j, j] = norm
        for later in range(j + 1, M + 1):
            share = dense.dot(columns[j], columns[later]) * inverse
            dense.add(-share, columns[j], columns[later])
            if later < M:
                R[j, later] = share * norm
            else:
                z[j] = share * norm


@kernel
def reduce_series(
    y: Array, design: Array, mean: Array, obs_var: Array, R: Array, z: Array, status: Status
) -> None:
    """Fill R, (n, M, M), and z, (n, M). The status gets the terms that no state affects.

    `design` is C', (M, p), and `mean` has a row for each time or one for all.
    """
    M, p = design.shape
    columns = np.empty((M + 2, p))
    weight, log_var = np.empty(p), np.empty(p)
    for i in range(p):
        weight[i], log_var[i] = 1.0 / math.sqrt(obs_var[i]), math.log(obs_var[i])
    for t in range(y.shape[0]):
        count, log_det = _weigh(y[t], mean[min(t, mean.shape[0] - 1)], weight, log_var, columns[M:])
        for j in range(M):
            for i in range(p):
                columns[j, i] = design[j, i] * columns[M + 1, i]
        status.mean_loss = max(status.mean_loss, dense.dot(columns[M], columns[M]))
        _triangularise(columns, R[t], z[t])
        status.squares += dense.dot(columns[M], columns[M])
        status.log_det += log_det
        status.nobs += count - M  # the filter counts the M rows of z
