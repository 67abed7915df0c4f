"""The exact gradient of a stationary system's log-likelihood, from one pass of the smoother.

With r and N as in smoother.py, and s the extended state (Koopman and Shephard 1992 give the part
for the variances): the derivative by A is the sum of r[t] E(s[t])' - N[t] A P[t|t], that by the
covariance of e is half the sum of r r' - N, and so is that by the first state's covariance.
"""

from typing import NamedTuple

import numpy as np

from ..compiler.jit import Array, inner, kernel, routine
from ..numbers.precision import Float64
from . import dense, filter, smoother, sparse
from .record import Record, Request, new_record, new_track
from .smoother import Smoother
from .status import Status
from .system import Model, of_shocks, prepare, zeros


class Gradient(NamedTuple):
    """Each by_x is the derivative by x, and starts at zero."""

    by_A: Array  # (rows, m): by the selected columns of A, transposed
    by_cov: Array  # (M, M): the sum of r r' - N: over all times for e, and at the first for x
    by_mean: Array  # (n, p): by the mean of each element


@inner
def _add_covariance_term(
    y: Array, model: Model, record: Record, t: int, s: Smoother, work: Array, by_A: Array
) -> None:
    """by_A -= S P[t|t] A' N."""
    A, C, X = sparse.at(model.A, t), sparse.at(model.C, t), work[0]
    for row in range(by_A.shape[0]):
        dense.assign(record.tracks[0].X[t, row], X)
        for i in range(y.shape[1]):
            if not np.isnan(y[t, i]):
                dense.add(-sparse.dot(C, i, X), record.k[t, i], X)
        for j in range(by_A.shape[1]):
            dense.add(-sparse.dot(A, j, X), s.N[j][0 : by_A.shape[1]], by_A[row])


@routine
def _accumulate(
    y: Array, model: Model, record: Record, s: Smoother, work: Array, out: Gradient, status: Status
) -> None:
    track, C = record.tracks[0], sparse.at(model.C, 0)
    m = out.by_A.shape[1]
    following = work[1][0:m]
    for t in range(y.shape[0] - 1, -1, -1):
        if status.is_stopped:
            return
        _add_covariance_term(y, model, record, t, s, work, out.by_A)
        dense.assign(s.r[0:m], following)
        smoother.step_back(s, model, t)
        for i in range(y.shape[1] - 1, -1, -1):
            if not np.isnan(y[t, i]):
                dense.assign(record.k[t, i], s.k)
                out.by_mean[t, i] = smoother.element(s, C, i, record.v[t, i], record.weight[t, i])[
                    0
                ]
        for row in range(out.by_A.shape[0]):
            smoothed = track.mean[t, row] + dense.dot(track.X[t, row], s.r)
            dense.add(smoothed, following, out.by_A[row])
        for i in range(m if t else 0, s.r.size):
            for j in range(m if t else 0, s.r.size):
                if (i < m) == (j < m):
                    out.by_cov[i, j] += s.r[i] * s.r[j] - s.N[i, j]


@kernel
def score(
    y: Array, A: Array, C: Array, P1: Array, select: Array, out: Gradient, status: Status
) -> None:
    """Leave the terms of the likelihood in `status`, and add its derivatives to `out`.

    The system is that of `system.of_shocks`, with no mean. `select`, (1, rows, M), picks the
    columns of A.
    """
    precision = Float64(0.0)
    a1, mean = zeros(1, A.shape[0], A)[0], zeros(1, C.shape[0], A)[0]
    model = prepare(of_shocks(A, C, a1, P1, P1[0:0], mean, 0.0), precision)
    request = Request(select, False, np.empty(0), np.empty((0, 0)), np.empty((0, 0, 0)))
    track = new_track(request, model, y.shape[0], precision)
    record = new_record(model, 0, y.shape[0], False, np.empty((0, 0, 0)), (track,))
    filter.forward(filter.start(model, status), y, status, record)
    if status.is_stopped:
        return
    work = zeros(2, model.H.shape[1], model.H)
    _accumulate(y, model, record, smoother.start(model, 0), work, out, status)
