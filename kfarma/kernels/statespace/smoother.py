"""De Jong's (1988) smoother, as in §4 of de Jong and Penzer (2000). It inverts no covariance.

It takes one element of y at a time, as the filter does. Given δ, r becomes r - R δ, where R follows
the recursion of r with V in the place of v (de Jong 1991).
"""

from typing import NamedTuple

import numpy as np

from ..arrays import clear
from ..compiler.jit import Array, inner, kernel, routine, step
from ..compiler.primitives import by_reference, flat
from ..numbers import Number, epsilon, value
from ..numbers.precision import Precision
from . import dense, estimates, filter, regression, sparse
from .diffuse import Diffuse
from .estimates import Moments, new_moments
from .gains import Gains, keep
from .record import Record, Request, Track, new_record, new_track
from .regression import Regression
from .sparse import Matrix
from .status import Status
from .system import Model, System, prepare, zeros


class Smoother(NamedTuple):
    r: Array
    N: Array
    R: Array  # (M, d)
    peak: Array  # the largest diagonal that N has had, which sets its rounding
    k: Array  # the latest gain, without the hidden states
    Nk: Array
    by_column: Array  # (d,): the latest u's loading on δ
    work: Array
    column_work: Array


class ByElement(NamedTuple):
    """Results for each element of y. An empty array is not wanted."""

    u: Array  # (n, p): the smoothations
    M: Array  # (n, p): their variances
    gain: Array  # (times, p, M): the filter's gain, given the elements before it


@step
def start(model: Model, columns: int) -> Smoother:
    """r = 0 and N = 0."""
    like = model.H
    M = like.shape[1]
    vectors = zeros(3, M, like)
    peak = np.empty(M)
    dense.fill(peak, 0.0)
    return by_reference(
        Smoother(
            r=vectors[0],
            N=zeros(M, M, like),
            R=zeros(M, columns, like),
            peak=peak,
            k=vectors[1],
            Nk=vectors[2],
            by_column=zeros(1, columns, like)[0],
            work=zeros(M, M, like),
            column_work=zeros(M, columns, like),
        )
    )


@inner
def load_gain(s: Smoother, k: Array, hidden: Array) -> None:
    """Take up an element's gain. In a hidden state it has no effect, and may have overflowed."""
    for j in range(k.size):
        s.k[j] = 0.0 if hidden[j] else k[j]


@inner
def _note_peak(s: Smoother) -> None:
    for j in range(s.peak.size):
        s.peak[j] = max(s.peak[j], value(s.N[j, j]))


@inner
def element(s: Smoother, C: Matrix, i: int, v: Number, weight: Number) -> tuple[Number, Number]:
    """u = v / F - k' r and M = 1 / F + k' N k; then r += z' u and N = z' z / F + L' N L."""
    N, g = s.N, s.Nk
    _note_peak(s)
    dense.combine(s.k, N, g)
    u = v * weight - dense.dot(s.k, s.r)
    M = weight + dense.dot(s.k, g)
    sparse.add_row(C, i, u, s.r)
    sparse.add_row(C, i, -0.5 * M, g)  # which leaves N -= z' g + g' z
    if C.is_dense:
        dense.subtract_both_outers(C.full[i], g, N)
        return u, M
    for k in range(C.starts[i], C.starts[i + 1]):
        j, z = C.columns[k], C.entries[k]
        dense.add(-z, g, N[j])
        for other in range(g.size):
            N[other, j] -= z * g[other]
    return u, M


@inner
def element_columns(s: Smoother, C: Matrix, i: int, V: Array, weight: Number) -> None:
    """The same for R, with V in the place of v."""
    dense.combine(s.k, s.R, s.by_column)
    for c in range(V.size):
        s.by_column[c] = V[c] * weight - s.by_column[c]
    for k in range(C.starts[i], C.starts[i + 1]):
        dense.add(C.entries[k], s.by_column, s.R[C.columns[k]])


@inner
def step_back(s: Smoother, model: Model, t: int) -> None:
    """r = A' r and N = A' N A."""
    sparse.apply(sparse.at(model.back, t), s.r, s.Nk)
    sparse.sandwich(model.back, model.A, t, s.N, s.work)


@routine
def _unfold(s: Smoother, part: Diffuse, hidden: Array, unfolded: Array, status: Status) -> None:
    """Go back through a fold: r and N become those given δ, and the regression learns the rest.

    Each entry ε of U δ - b was folded in by itself, with a column f and a variance D. Given all the
    data it has the mean D f' r and the variance D (1 - D f' N f), which is a new row for U.
    """
    fit, f, g = part.fit, s.k, s.Nk
    for c in range(fit.D.size - 1, -1, -1):
        for j in range(f.size):
            f[j] = 0.0 if hidden[j] else part.work[j, c]
        dense.combine(f, s.N, g)
        D = fit.D[c]
        kept = 1.0 - D * dense.called_dot(f, g)
        terms = value(D) * dense.weighted_squares(f, s.peak)
        loss = terms / value(kept) if value(kept) > 0.0 else np.inf
        status.estimate_loss = max(status.estimate_loss, loss)
        dense.combine(f, s.R, s.by_column)
        dense.called_add(D, s.by_column, fit.U[c])
        fit.U[c, c] = 1.0
        fit.b[c] += D * dense.called_dot(f, s.r)
        fit.D[c] = D * kept
        dense.scale(-1.0 / kept, g, f)
        keep(f, flat(unfolded[c:]))
        dense.called_add(-fit.b[c], f, s.r)
        dense.subtract_outer(f, fit.U[c], s.R)
        for j in range(f.size):
            dense.called_add(-D * f[j], g, s.N[j])
        _note_peak(s)


@routine
def _condition(now: Moments, S: Matrix, s: Smoother, augmented: bool) -> None:
    """mean += X r, G -= X R, and cov = S X' - X N X'."""
    dense.multiply(now.X, s.N, now.by_state)
    for row in range(now.mean.size):
        now.mean[row] += dense.dot(now.X[row], s.r)
        now.terms[row] += dense.weighted_squares(now.X[row], s.peak)
    dense.subtract_from(flat(S.full), flat(now.by_state))
    dense.symmetric_product(now.by_state, now.X, 0.0, now.cov)
    if augmented:
        dense.multiply(now.X, s.R, now.by_column)
        dense.called_add(-1.0, flat(now.by_column), flat(now.G))


class Pass(NamedTuple):
    """All that a backward pass reads and writes."""

    y: Array
    model: Model
    record: Record
    diffuse: Diffuse
    fit: Regression
    smoother: Smoother
    moments: tuple[Moments, ...]
    out: ByElement
    gains: Gains


@inner
def _estimate(run: Pass, track: Track, now: Moments, t: int, status: Status) -> None:
    """Estimate one track at time t, if that time is among those asked for."""
    record, hidden = run.record, run.model.system.hidden
    place = t - run.y.shape[0] + track.request.mean.shape[0]
    if place < 0 or now.mean.size == 0:
        return
    augmented = t < status.augmented_until
    estimates.load(now, track, record, t, hidden, augmented)
    _condition(now, sparse.at(track.S, t), run.smoother, augmented)
    if run.model.has_hidden:
        estimates.add_hidden(now, track, record, t, hidden)
    norm, system = record.unresolved_norm[t - record.first], run.model.system
    estimates.write_estimates(now, track, t, place, augmented, run.fit, norm, system, status)


@routine
def _estimate_all(run: Pass, t: int, of_noise: bool, status: Status) -> None:
    _note_peak(run.smoother)
    row = 0
    for j in range(len(run.moments)):
        track, now = run.record.tracks[j], run.moments[j]
        if track.request.of_noise == of_noise:
            _estimate(run, track, now, t, status)
            if run.gains.F.size:
                keep(flat(now.X), flat(run.gains.X[t][row:]))
                keep(flat(now.G), flat(run.gains.G[t][row:]))
        row += now.mean.size


@inner
def _publish_smoothation(run: Pass, t: int, i: int, u: Number, M: Number, status: Status) -> None:
    """Write u and M, less the part that estimating δ takes away."""
    if t < status.augmented_until:
        g, given = run.smoother.by_column, value(M)
        regression.whiten(run.fit, status.resolved, g)
        u = u - dense.called_dot(g[0 : status.resolved], run.fit.b)
        M = M - regression.variance(run.fit, status.resolved, g)
        if value(M) < 1e3 * epsilon(M) * given:  # nothing else predicts this element
            return
        if run.gains.F.size:
            keep(g, run.gains.of_u[t, i])
    run.out.u[t, i] = value(u)
    run.out.M[t, i] = value(M)


@routine
def _go_back(run: Pass, last: int, first: int, latest_wanted: int, status: Status) -> None:
    """Smooth from time `last` back to `first`, and estimate the times up to `latest_wanted`."""
    s, record = run.smoother, run.record
    for t in range(last, first - 1, -1):
        if status.is_stopped:
            return
        wanted = t <= latest_wanted
        augmented = t < status.augmented_until
        C = sparse.at(run.model.C, t)
        if wanted:
            _estimate_all(run, t, True, status)
        if t < last or status.is_inverted:  # or else r and N are still zero
            step_back(s, run.model, t)
            if augmented:
                sparse.apply_to_columns(sparse.at(run.model.back, t), s.R, s.column_work)
        for i in range(run.y.shape[1] - 1, -1, -1):
            if np.isnan(run.y[t, i]):
                continue
            load_gain(s, record.k[t, i], run.model.system.hidden)
            if augmented:
                element_columns(s, C, i, record.V[t, i], record.weight[t, i])
            u, M = element(s, C, i, record.v[t, i], record.weight[t, i])
            if wanted and run.out.u.size:
                _publish_smoothation(run, t, i, u, M, status)
        if wanted:
            _estimate_all(run, t, False, status)


@routine
def _smooth_with_lag(run: Pass, lag: int, status: Status) -> None:
    """Estimate each time t from the data up to t + lag, where a lag of -1 predicts."""
    s, n = run.smoother, run.y.shape[0]
    if lag >= n - 1:
        _go_back(run, n - 1, status.augmented_until, n, status)
        if not status.is_augmented:
            _unfold(s, run.diffuse, run.model.system.hidden, run.gains.unfolded, status)
        regression.invert(run.fit, status)
        _go_back(run, status.augmented_until - 1, 0, n, status)
        return
    estimates.reset_regression(run.fit, run.record, status)
    for last in range(run.record.first, n):
        if status.is_stopped:
            return
        if lag < 0:
            _estimate_all(run, last, False, status)
        estimates.replay_regression(run.fit, run.record, run.y, last, status)
        if 0 <= lag <= last:
            dense.fill(s.r, 0.0)
            dense.fill(s.peak, 0.0)
            clear(s.N)
            clear(s.R)
            _go_back(run, last, last - lag, last if last == n - 1 else last - lag, status)


@kernel
def estimate(
    y: Array,
    system: System,
    requests: tuple[Request, ...],
    lag: int,
    out: ByElement,
    gains: Gains,
    precision: Precision,
    status: Status,
) -> None:
    """Filter y, and fill four requests from the data up to each time plus `lag`.

    Predictions are recorded only for the times of the first request. Those of noise need all times.
    """
    n = requests[0].mean.shape[0] if lag < 0 else y.shape[0]
    model = prepare(system, precision)
    tracks = (
        new_track(requests[0], model, n, precision),
        new_track(requests[1], model, n, precision),
        new_track(requests[2], model, n, precision),
        new_track(requests[3], model, n, precision),
    )
    record = new_record(model, y.shape[0] - n, n, lag <= 0 or lag >= n - 1, out.gain, tracks)
    f = filter.start(model, status)
    filter.forward(f, y, status, record)
    if status.is_stopped:
        return
    estimates.align(record, f.diffuse, status)
    moments = (
        new_moments(tracks[0]),
        new_moments(tracks[1]),
        new_moments(tracks[2]),
        new_moments(tracks[3]),
    )
    smoother = start(model, system.diffuse.shape[0])
    run = Pass(y, model, record, f.diffuse, f.diffuse.fit, smoother, moments, out, gains)
    _smooth_with_lag(by_reference(run), lag, status)
    keep(flat(record.k), flat(gains.k))
    keep(flat(record.F), flat(gains.F))
    keep(flat(record.V), flat(gains.V))
    keep(flat(f.diffuse.work), flat(gains.folded))
