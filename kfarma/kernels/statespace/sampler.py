"""Draws of a path of the states: without data, and of the smoother's error given data.

The simulation smoother is that of Durbin and Koopman (2002), applied to the filter's errors rather
than to the states. The errors stay bounded even where the states explode.
"""

from typing import NamedTuple

import numpy as np

from ..compiler.jit import Array, kernel, routine, step
from ..numbers import sqrt, value
from ..numbers.precision import Precision
from . import dense, diffuse, diffuse_rank, filter, regression, smoother, sparse
from .diffuse import Diffuse
from .record import Record, Request, new_record, new_track
from .smoother import Smoother
from .sparse import Varying
from .status import Status
from .system import Model, System, prepare, zeros


class Noise(NamedTuple):
    """Draws of all that is random, with the draws along the last axis."""

    state: Array  # (n, M, draws): the first state's deviation, then each step's noise
    obs: Array  # (n, p, draws): the independent noise of each element
    diffuse: Array  # (draws, d): standard normal


class Errors(NamedTuple):
    """The filter's errors for those draws."""

    state: Array  # (M, draws): at the current time
    selected: Array  # (n, rows, draws): in the predictions of the request
    innovations: Array  # (n, p, draws)
    revision: Array  # (rows, draws): work space


@routine
def _propagate(T: Varying, path: Array) -> None:
    for t in range(path.shape[0] - 1):
        for j in range(path.shape[1]):
            path[t + 1, j] += sparse.dot(sparse.at(T, t), j, path[t])


@kernel
def propagate(T: Array, path: Array) -> None:
    """path[t + 1] += T[t] path[t], for each t in turn."""
    _propagate(sparse.compress(T, False), path)


@step
def _error_in_start(model: Model, part: Diffuse, normal: Array) -> Array:
    """B' times draws of the error in the estimate of δ."""
    columns = diffuse.first_columns(model)
    M, d = columns.shape
    diffuse_rank.reflect_rows(columns, part.turns, 0, d)
    errors = zeros(M, normal.shape[0], columns)
    error = part.fit.row
    for draw in range(normal.shape[0]):
        for c in range(d):
            error[c] = normal[draw, c] * sqrt(part.fit.D[c])
        regression.back_substitute(part.fit, error)
        for j in range(M):
            errors[j, draw] = dense.dot(error, columns[j])
    return errors


@routine
def _filter_errors(
    y: Array, model: Model, record: Record, noise: Noise, errors: Errors, work: Array
) -> None:
    """Store the errors of the predictions, and the innovations that they make."""
    for t in range(y.shape[0]):
        for j in range(errors.state.shape[0]):
            dense.increase(noise.state[t, j], errors.state[j])
        sparse.multiply(sparse.at(record.tracks[0].S, t), errors.state, errors.selected[t])
        for i in range(y.shape[1]):
            if not np.isnan(y[t, i]):
                v = errors.innovations[t, i]
                sparse.combine(sparse.at(model.C, t), i, errors.state, v)
                dense.increase(noise.obs[t, i], v)
                dense.subtract_outer(record.k[t, i], v, errors.state)
        sparse.apply_to_columns(sparse.at(model.A, t), errors.state, work)


@routine
def _smooth_errors(
    y: Array, model: Model, record: Record, s: Smoother, errors: Errors, out: Array
) -> None:
    """Take from each error what the innovations tell of it. R holds an r for each draw."""
    for t in range(y.shape[0] - 1, -1, -1):
        C = sparse.at(model.C, t)
        sparse.apply_to_columns(sparse.at(model.back, t), s.R, s.column_work)
        for i in range(y.shape[1] - 1, -1, -1):
            if not np.isnan(y[t, i]):
                smoother.load_gain(s, record.k[t, i], model.system.hidden)
                smoother.element_columns(s, C, i, errors.innovations[t, i], record.weight[t, i])
        dense.multiply(record.tracks[0].X[t], s.R, errors.revision)
        for row in range(out.shape[1]):
            for draw in range(out.shape[2]):
                error = errors.selected[t, row, draw] - errors.revision[row, draw]
                out[t, row, draw] = value(error)


@kernel
def smoothing_errors(
    y: Array,
    system: System,
    request: Request,
    noise: Noise,
    out: Array,
    precision: Precision,
    status: Status,
) -> None:
    """Fill `out`, (n, rows, draws), with draws of the request less its smoothed mean."""
    n, rows, draws = out.shape
    model = prepare(system, precision)
    track = new_track(request, model, n, precision)
    record = new_record(model, 0, n, False, np.empty((0, 0, 0)), (track,))
    f = filter.start(model, status)
    filter.forward(f, y, status, record)
    if status.is_stopped:
        return
    errors = Errors(
        state=_error_in_start(model, f.diffuse, noise.diffuse),
        selected=np.empty((n, rows, draws), f.a.dtype),
        innovations=np.empty((n, y.shape[1], draws), f.a.dtype),
        revision=zeros(rows, draws, f.a),
    )
    s = smoother.start(model, draws)
    _filter_errors(y, model, record, noise, errors, s.column_work)
    _smooth_errors(y, model, record, s, errors, out)
