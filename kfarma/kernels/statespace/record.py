"""What the filter stores for the smoothers."""

from typing import NamedTuple

import numpy as np

from ..arrays import clear
from ..compiler.jit import Array, inner, routine, step
from ..compiler.primitives import by_reference
from ..numbers import Number, epsilon, value
from ..numbers.precision import Precision, converted
from . import dense, diffuse, regression, sparse
from .covariance import Covariance
from .diffuse import Diffuse
from .regression import Regression
from .sparse import Varying
from .status import Status
from .system import Model, noise_covariance, zeros


class Request(NamedTuple):
    """Some combinations S of the extended state, and room for their estimates."""

    select: Array  # (., rows, M): S, for each time or for all
    of_noise: bool  # whether S applies instead to the noise that follows the state
    floor: Array  # (., rows): a smaller variance need not be exact in relative terms
    mean: Array  # (times, rows), for the last times of the run
    cov: Array  # (times, rows, rows)


class Track(NamedTuple):
    """A request's predictions, as if δ were known."""

    request: Request
    S: Varying
    mean: Array  # (n, rows): S a
    X: Array  # (n, rows, M): S P, or S Q
    G: Array  # (n, rows, d): S columns


class Record(NamedTuple):
    """Each element's part in the filter, and the tracks. Nothing is stored for a gap.

    The arrays, and those of the tracks, have a row for each of the n times from `first` on.
    """

    first: int
    earlier: Regression  # what the times before the first say of δ
    v: Array  # (n, p)
    F: Array  # (n, p)
    weight: Array  # (n, p): 1 / F, or 0 for an element that is known exactly
    k: Array  # (n, p, M)
    V: Array  # (n, p, d)
    resolves: Array  # (n, p)
    resolved: Array  # (n,): the directions resolved before each time
    unresolved_norm: Array  # (n,): the largest entry in the other columns
    scale: Array  # (n, M): that of the rounding in P
    gain: Array  # (n, p, M) or empty: k with the effect through δ, in float64
    folded_share: float  # see diffuse.fold
    tracks: tuple[Track, ...]


@routine
def _store_noise(model: Model, S: Varying, Q: Array, X: Array) -> None:
    for t in range(X.shape[0]):
        noise_covariance(model, t, Q)
        sparse.multiply(sparse.at(S, t), Q, X[t])


@step
def new_track(request: Request, model: Model, n: int, precision: Precision) -> Track:
    """Room for n times. The noise needs no filter, so its track is complete at once."""
    _, rows, M = request.select.shape
    like = model.H
    S = sparse.compress(converted(request.select, precision), model.has_hidden)
    if not request.of_noise:
        X = np.empty((n, rows, M), like.dtype)
        G = np.empty((n, rows, model.system.diffuse.shape[0]), like.dtype)
        return by_reference(Track(by_reference(request), S, np.empty((n, rows), like.dtype), X, G))
    X = np.empty((model.H.shape[0], rows, M), like.dtype)
    _store_noise(model, S, zeros(M, M, like), X)
    G = np.empty((1, rows, model.system.diffuse.shape[0]), like.dtype)
    clear(G[0])
    return by_reference(Track(by_reference(request), S, zeros(1, rows, like), X, G))


@step
def new_record(
    model: Model, first: int, n: int, may_fold: bool, gain: Array, tracks: tuple[Track, ...]
) -> Record:
    """Room for n times. Unless it `may_fold`, δ stays apart for as long as it has any effect."""
    _, p, M = model.C.full.shape
    like = model.H
    return by_reference(
        Record(
            first=first,
            earlier=regression.start(model.system.diffuse.shape[0], like),
            v=np.empty((n, p), like.dtype),
            F=np.empty((n, p), like.dtype),
            weight=np.empty((n, p), like.dtype),
            k=np.empty((n, p, M), like.dtype),
            V=np.empty((n, p, model.system.diffuse.shape[0]), like.dtype),
            resolves=np.empty((n, p), np.bool_),
            resolved=np.empty(n, np.int64),
            unresolved_norm=np.empty(n),
            scale=np.empty((n, M)),
            gain=gain,
            folded_share=diffuse.FOLDED_SHARE if may_fold else epsilon(model.C.full[0, 0, 0]) ** 2,
            tracks=tracks,
        )
    )


@routine
def _store_track(
    track: Track, t: int, place: int, a: Array, P: Array, columns: Array, augmented: bool
) -> None:
    S = sparse.at(track.S, t)
    for row in range(track.mean.shape[1]):
        track.mean[place, row] = sparse.dot(S, row, a)
    sparse.multiply(S, P, track.X[place])
    if augmented:
        sparse.multiply(S, columns, track.G[place])


@inner
def store_prediction(
    record: Record, t: int, a: Array, cov: Covariance, part: Diffuse, norm: float, status: Status
) -> None:
    """Store the state of the filter before the data of time t, with its `unresolved_norm`."""
    place = t - record.first
    if place < 0:
        return
    if place == 0:
        regression.copy(part.fit, record.earlier)
        status.earlier_information = status.information
    record.resolved[place] = status.resolved
    record.unresolved_norm[place] = norm
    dense.assign(cov.rounding.scale, record.scale[place])
    for track in record.tracks:
        if track.mean.shape[1] and not track.request.of_noise:
            _store_track(track, t, place, a, cov.P, part.columns, status.is_augmented)


@inner
def store_element(
    record: Record, t: int, i: int, v: Number, cov: Covariance, resolves: bool
) -> None:
    """Store an element's part in the filter, as if δ were known."""
    place = t - record.first
    if place < 0:
        return
    record.v[place, i] = v
    record.F[place, i] = cov.F[i]
    record.weight[place, i] = cov.weight[i]
    record.resolves[place, i] = resolves
    dense.assign(cov.k[i], record.k[place, i])
    for j in range(record.gain.shape[2] if record.gain.size else 0):
        record.gain[place, i, j] = value(cov.k[i, j])


@routine
def store_diffuse(
    record: Record, t: int, i: int, part: Diffuse, weight: float, status: Status
) -> None:
    """Store its loadings on δ, and what δ adds to its gain."""
    place = t - record.first
    if place < 0:
        return
    dense.assign(part.V, record.V[place, i])
    dense.fill(record.V[place, i][status.resolved :], 0.0)
    if record.gain.size:
        diffuse.add_gain(part, weight, record.gain[place, i], status)
