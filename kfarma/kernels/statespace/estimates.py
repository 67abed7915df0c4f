"""From the moments of a track given δ, to its moments given only the data."""

from typing import NamedTuple

import numpy as np

from ..arrays import round_into
from ..compiler.jit import Array, called, inner, routine, step
from ..compiler.primitives import by_reference, flat
from ..numbers import epsilon, value
from . import dense, diffuse_rank, regression, sparse
from .diffuse import Diffuse
from .record import Record, Track
from .regression import Regression
from .sparse import Matrix
from .status import Status
from .system import System, zeros


class Moments(NamedTuple):
    """Given δ, the rows have the mean `mean` + G δ, and the covariance `cov`."""

    mean: Array
    G: Array
    cov: Array
    terms: Array  # the size of what has cancelled in each variance
    X: Array  # (rows, M): their covariance with the error in the state
    by_state: Array  # (rows, M): work space
    by_column: Array  # (rows, d): work space
    unresolved: Array  # the norm of each row's loading on the unresolved part of δ, or 0


@step
def new_moments(track: Track) -> Moments:
    """Room for one time."""
    _, rows, M = track.X.shape
    d = track.G.shape[2]
    like = track.X
    return by_reference(
        Moments(
            mean=zeros(1, rows, like)[0],
            G=zeros(rows, d, like),
            cov=zeros(rows, rows, like),
            terms=np.empty(rows),
            X=zeros(rows, M, like),
            by_state=zeros(rows, M, like),
            by_column=zeros(rows, d, like),
            unresolved=np.empty(rows),
        )
    )


@step
def align(record: Record, part: Diffuse, status: Status) -> None:
    """Turn the stored loadings on δ as δ itself was turned later."""
    for track in record.tracks:
        for t in range(0 if track.request.of_noise else status.augmented_until - record.first):
            diffuse_rank.reflect_rows(track.G[t], part.turns, record.resolved[t], status.resolved)


@inner
def reset_regression(fit: Regression, record: Record, status: Status) -> None:
    """Take the regression back to the first time of the record."""
    status.resolved = record.resolved[0]
    status.information = status.earlier_information
    regression.copy(record.earlier, fit)


@inner
def replay_regression(fit: Regression, record: Record, y: Array, t: int, status: Status) -> None:
    """Give the regression the rows of time t again."""
    place = t - record.first
    for i in range(y.shape[1] if t < status.augmented_until else 0):
        if not np.isnan(y[t, i]) and value(record.weight[place, i]) > 0.0:
            V, v, F = record.V[place, i], record.v[place, i], 1.0 / record.weight[place, i]
            regression.absorb(fit, V, v, F, record.resolves[place, i], status)


@inner
def load(
    now: Moments, track: Track, record: Record, t: int, hidden: Array, augmented: bool
) -> None:
    """Start from the prediction for time t. No later innovation depends on a hidden state."""
    S = sparse.at(track.S, t)
    place = t - record.first
    X, scale = track.X[sparse.row_for(track.X, place)], record.scale[place]
    dense.assign(track.mean[sparse.row_for(track.mean, place)], now.mean)
    dense.assign(flat(X), flat(now.X))
    for j in range(hidden.size):
        for row in range(now.mean.size if hidden[j] else 0):
            now.X[row, j] = 0.0
    for row in range(now.mean.size):
        now.terms[row] = 0.0 if track.request.of_noise else sparse.size_of_terms(S, row, scale)
    if augmented:
        dense.assign(flat(track.G[sparse.row_for(track.G, place)]), flat(now.G))


@called
def add_hidden(now: Moments, track: Track, record: Record, t: int, hidden: Array) -> None:
    """Add the part of S P S' that `load` left out of X."""
    S = sparse.at(track.S, t)
    X = track.X[sparse.row_for(track.X, t - record.first)]
    for a in range(now.mean.size):
        for b in range(a + 1):
            for k in range(S.starts[a], S.starts[a + 1]):
                if hidden[S.columns[k]]:
                    now.cov[a, b] += S.entries[k] * X[b, S.columns[k]]
            now.cov[b, a] = now.cov[a, b]


@inner
def _add_regression(now: Moments, fit: Regression, status: Status) -> None:
    """mean += G E(δ) and cov += G cov(δ) G', for the resolved part of δ."""
    resolved = status.resolved
    if status.is_inverted:
        dense.multiply(now.G, fit.inverse, now.by_column)
        dense.assign(flat(now.by_column), flat(now.G))
    for row in range(now.mean.size):
        g = now.G[row]
        if not status.is_inverted:
            regression.whiten(fit, resolved, g)
        now.mean[row] += dense.called_dot(g[0:resolved], fit.b)
        for c in range(g.size):
            now.by_column[row, c] = g[c] * fit.D[c] if c < resolved else 0.0
    dense.symmetric_product(now.by_column, now.G, 1.0, now.cov)


@called
def _drop_rounding_of_repeats(now: Moments, S: Matrix, repeats: int, norm: float) -> None:
    """The directions that y never sees are known only to the digits of float64."""
    d = now.G.shape[1]
    for row in range(now.mean.size):
        for c in range(d - repeats, d):
            if abs(value(now.G[row, c])) < 1e-11 * norm * sparse.absolute_sum(S, row):
                now.G[row, c] = 0.0


@called
def _mark_unresolved(now: Moments, S: Matrix, resolved: int, tolerance: float, cov: Array) -> None:
    """Set to ±inf the covariances that have a diffuse part."""
    for a in range(now.mean.size):
        g = now.G[a][resolved:]
        norm = np.sqrt(value(dense.called_dot(g, g)))
        now.unresolved[a] = norm if norm > tolerance * sparse.absolute_sum(S, a) else 0.0
        for b in range(a + 1 if now.unresolved[a] else 0):
            overlap = value(dense.called_dot(g, now.G[b][resolved:]))
            if now.unresolved[b] and abs(overlap) > 1e-6 * norm * now.unresolved[b]:
                cov[a, b] = cov[b, a] = np.copysign(np.inf, overlap)


@routine
def write_estimates(
    now: Moments,
    track: Track,
    t: int,
    place: int,
    augmented: bool,
    fit: Regression,
    unresolved_norm: float,
    system: System,
    status: Status,
) -> None:
    """Write the estimate for time t to this place in the request's results. Uses up `now`."""
    request = track.request
    cov = request.cov[place]
    if augmented:
        _add_regression(now, fit, status)
        status.estimate_loss = max(status.estimate_loss, regression.condition(fit, status))
    round_into(now.mean, request.mean[place])
    round_into(flat(now.cov), flat(cov))
    for row in range(now.mean.size):
        cov[row, row] = max(cov[row, row], 0.0)
    if augmented and status.resolved < fit.D.size:
        _drop_rounding_of_repeats(now, sparse.at(track.S, t), system.repeats, unresolved_norm)
        least = min(1e-10 * system.faintest, 1e-5 * status.last_pivot)
        tolerance = max(least, 45 * epsilon(fit.D[0])) * unresolved_norm
        _mark_unresolved(now, sparse.at(track.S, t), status.resolved, tolerance, cov)
    for row in range(now.mean.size):
        size = cov[row, row] + request.floor[sparse.row_for(request.floor, place), row]
        if now.terms[row] > status.estimate_loss * size and now.terms[row] < np.inf:
            status.estimate_loss = now.terms[row] / size
