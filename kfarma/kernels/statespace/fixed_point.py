"""The fixed-point smoother: (3.6) of Burridge and Wallis (1986), an element of y at a time."""

from typing import NamedTuple

import numpy as np

from ..compiler.jit import Array, inner, kernel, routine
from ..numbers.precision import Precision
from . import dense, estimates, filter, sparse
from .estimates import Moments, new_moments
from .filter import Filter
from .record import Record, Request, new_record, new_track
from .sparse import Matrix
from .status import Status
from .system import System, prepare, zeros


class Work(NamedTuple):
    now: Moments  # given δ
    result: Moments  # a copy to write_estimates
    vectors: Array


@inner
def _update(
    now: Moments, C: Matrix, record: Record, t: int, i: int, augmented: bool, work: Array
) -> None:
    """(3.6a-c), where X is the transpose of their P-bar."""
    covariance, gain = work[0], work[1]
    for row in range(gain.size):
        covariance[row] = sparse.dot(C, i, now.X[row])
        gain[row] = covariance[row] * record.weight[t, i]
    dense.add(record.v[t, i], gain, now.mean)
    dense.subtract_outer(gain, covariance, now.cov)
    dense.subtract_outer(covariance, record.k[t, i], now.X)
    if augmented:
        dense.subtract_outer(gain, record.V[t, i], now.G)


@inner
def _copy(source: Moments, target: Moments) -> None:
    for row in range(source.mean.size):
        target.mean[row] = source.mean[row]
        target.terms[row] = source.terms[row]
        dense.assign(source.G[row], target.G[row])
        for other in range(row + 1):
            target.cov[row, other] = target.cov[other, row] = source.cov[row, other]


@routine
def _follow(f: Filter, y: Array, record: Record, time: int, work: Work, status: Status) -> None:
    now, result, vectors = work
    track, hidden, fit = record.tracks[0], f.model.system.hidden, f.diffuse.fit
    augmented = time < status.augmented_until
    estimates.load(now, track, record, time, hidden, augmented)
    dense.symmetric_product(sparse.at(track.S, time).full, now.X, 0.0, now.cov)
    estimates.add_hidden(now, track, record, time, hidden)
    estimates.reset_regression(fit, record, status)
    norm, system = record.unresolved_norm[time], f.model.system
    for t in range(y.shape[0]):
        if status.is_stopped:
            return
        estimates.replay_regression(fit, record, y, t, status)
        if t < time:
            continue
        A, C = sparse.at(f.model.A, t), sparse.at(f.model.C, t)
        for i in range(y.shape[1]):
            if not np.isnan(y[t, i]):
                _update(now, C, record, t, i, t < status.augmented_until, vectors)
        _copy(now, result)
        lead = t - time
        estimates.write_estimates(result, track, time, lead, augmented, fit, norm, system, status)
        for row in range(now.mean.size):
            sparse.apply(A, now.X[row], f.cov.vector)  # (3.6d)


@kernel
def revise(
    y: Array, system: System, request: Request, time: int, precision: Precision, status: Status
) -> None:
    """Fill row k of the request's results with the estimate for `time`, given k later times."""
    model = prepare(system, precision)
    track = new_track(request, model, y.shape[0], precision)
    record = new_record(model, 0, y.shape[0], False, np.empty((0, 0, 0)), (track,))
    f = filter.start(model, status)
    filter.forward(f, y, status, record)
    if status.is_stopped:
        return
    estimates.align(record, f.diffuse, status)
    work = Work(new_moments(track), new_moments(track), zeros(2, track.X.shape[1], track.X))
    _follow(f, y, record, time, work, status)
