"""The exact gradient of a log-likelihood by the system's matrices, from one pass of the smoother.

Let r and N be those of smoother.py for the state that follows time t, u the smoothations and s the
extended state. Each derivative is a product of two smoothed means, less their covariance:

    by state_mean   r                        by obs_mean   u
    by cov(w)       (r r' - N) / 2           by cov(v)     (u u' - cov(u)) / 2
    by A            r E(s)' - N A P[t|t]     by cov(w, v)  r u' - cov(r, u)
    by row i of C   u[i] E(s)' - k[i]' (I - N P), with N and P as they are after element i

Koopman and Shephard (1992) give those by the variances. None inverts a covariance of the noises, so
any may be singular. This kernel gives the means and the covariances, and leaves the products.

With a diffuse start (see diffuse.py), the gradient is the mean over δ, given y, of that with δ
known. The products are quadratic in δ. So their mean is a sum over 1 + d *paths*: one with δ at its
estimate, and one without data for each independent direction of its error.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import copy
from ..compiler.jit import Array, inner, kernel, routine, step
from ..compiler.primitives import by_reference, flat
from ..numbers import determinant
from ..numbers.precision import Float64
from . import covariance, dense, regression, rounding, sparse
from .covariance import Covariance
from .regression import Regression
from .sparse import Matrix, row_for
from .status import Status
from .system import Model, System, Time, prepare, time, zeros

_FLAT = 1e60  # a variance of δ, over `diffuse_var`, that is as good as infinite
_FADED = 1e-60  # the share of its first square at which a path without data has ended
_STEADY = 1e-13  # a relative change in N
_GROUP = 4  # elements whose gains multiply a matrix at once, which is far quicker than one by one
_GROUPED_FROM = 8  # states


class Paths(NamedTuple):
    """The smoothed means, which come in as zeros."""

    r: Array  # (1 + d, n + 1, m): row t is for the state of time t
    u: Array  # (1 + d, n, p)
    states: Array  # (1 + d, n, c): the chosen columns of s


class Covariances(NamedTuple):
    """These come in as zeros. Each has a row for each time, or one for the sum over all times."""

    A: Array  # (., m, c): in the chosen columns
    C: Array  # (., p, c)
    r: Array  # (., m, m)
    u: Array  # (., p, p): the diagonal, and the upper triangle if `r_u` is wanted
    r_u: Array  # (., p, m), or with no rows if it is not wanted
    first_r: Array  # (m, m)


class _Gains(NamedTuple):
    """What the recursion for P leaves. The times of a steady stretch share one slot."""

    slots: Array  # (n,)
    k: Array  # (n, p, M): 0 at a gap
    weight: Array  # (n, p): likewise
    P: Array  # (n, M, c): the chosen columns of P[t|t]
    columns: Array  # (c,)


class _Backward(NamedTuple):
    """The matrices that the elements carry back, and work space."""

    N: Array
    X: Array  # (M, .): I - N P; if `r_u` is wanted, then cov(r, the next r) and cov(r, later u)
    kN: Array  # (group, M): k' N for each element of a group
    kX: Array
    previous: Array  # N a step later
    narrow: Array  # (2, M, c)
    square: Array  # (M, M)


@routine
def _find_gains(y: Array, model: Model, cov: Covariance, gains: _Gains, status: Status) -> None:
    slot, steady, log_det = -1, False, 0.0
    for t in range(y.shape[0]):
        if status.is_stopped:
            return
        may_be_steady = model.is_constant
        for i in range(y.shape[1]):
            may_be_steady &= not np.isnan(y[t, i])
        if not (steady and may_be_steady):
            slot += 1
            log_det = _observe(y[t], time(model, t), cov, gains, slot, status)
            _keep_columns(cov, gains.columns, gains.P[slot])
            rounding.advance(cov.rounding, model.A, t, cov.vector, status)
            covariance.advance(cov, model, t)
            steady = covariance.is_steady(cov, may_be_steady)
        gains.slots[t] = slot
        status.log_det += log_det


@inner
def _observe(
    y: Array, now: Time, cov: Covariance, gains: _Gains, slot: int, status: Status
) -> float:
    """The updates of one time, as in filter.py but without the mean. Returns the sum of log F."""
    probe, det = cov.rounding.probe, determinant.one(1.0)
    rounding.measure(cov.rounding, cov.P)
    covariance.begin(cov, now.C)
    for i in range(y.size):
        if np.isnan(y[i]):
            gains.weight[slot, i] = 0.0
            dense.fill(gains.k[slot, i], 0.0)
            continue
        _, probed, terms = rounding.project(cov.rounding, now.C, i, probe)
        covariance.update(cov, now, i, False, 0.0)
        dense.add(-probed, cov.k[i], probe)
        status.loss = max(status.loss, terms * cov.weight[i] if cov.weight[i] else np.inf)
        det = determinant.times(det, cov.F[i] if cov.weight[i] else 1.0)
        gains.weight[slot, i] = cov.weight[i]
        dense.assign(cov.k[i], gains.k[slot, i])
    return determinant.logarithm(det)


@inner
def _keep_columns(cov: Covariance, columns: Array, out: Array) -> None:
    for j in range(out.shape[0]):
        for c in range(columns.size):
            out[j, c] = cov.P[j, columns[c]]
    for i in range(cov.k.shape[0] if cov.is_delayed else 0):  # which P still lacks
        for c in range(columns.size):
            cov.vector[c] = cov.PZ[i, columns[c]]
        dense.subtract_outer(cov.k[i], cov.vector, out)


@routine
def _filter_path(
    y: Array, model: Model, gains: _Gains, paths: Paths, path: int, a: Array, work: Array
) -> None:
    """Go forward from the first state a. Leave the innovations in u, and the filtered states."""
    state_mean, v, states = model.system.state_mean, paths.u[path], paths.states[path]
    dense.fill(flat(v), 0.0)
    dense.fill(flat(states), 0.0)
    faded = _FADED * dense.dot(a, a)
    for t in range(y.shape[0]):
        if path and dense.dot(a, a) <= faded:
            return
        now, slot = time(model, t), gains.slots[t]
        for i in range(y.shape[1]):
            if gains.weight[slot, i]:
                v[t, i] = (0.0 if path else y[t, i] - now.obs_mean[i]) - sparse.dot(now.C, i, a)
                dense.add(v[t, i], gains.k[slot, i], a)
        for c in range(gains.columns.size):
            states[t, c] = a[gains.columns[c]]
        sparse.apply(sparse.at(model.A, t), a, work)
        if not path:
            dense.increase(state_mean[row_for(state_mean, t)], a)


@routine
def _smooth_path(
    model: Model, gains: _Gains, paths: Paths, path: int, r: Array, work: Array
) -> float:
    """Go back, and turn what `_filter_path` left into smoothed means. Returns the sum of v² / F."""
    u, m = paths.u[path], paths.r.shape[2]
    correction = work[0 : gains.columns.size]
    dense.fill(r, 0.0)
    squares = 0.0
    for t in range(u.shape[0] - 1, -1, -1):
        C, slot = sparse.at(model.C, t), gains.slots[t]
        sparse.apply(sparse.at(model.back, t), r, work)
        dense.combine(r, gains.P[slot], correction)
        dense.increase(correction, paths.states[path, t])
        for i in range(u.shape[1] - 1, -1, -1):
            squares += u[t, i] * u[t, i] * gains.weight[slot, i]
            u[t, i] = u[t, i] * gains.weight[slot, i] - dense.dot(gains.k[slot, i], r)
            sparse.add_row(C, i, u[t, i], r)
        dense.assign(r[0:m], paths.r[path, t])
    return squares


@routine
def _estimate_start(
    gains: _Gains, v: Array, fit: Regression, starts: Array, V: Array, status: Status
) -> None:
    """Regress the first path's innovations on the others, and give the paths their true starts."""
    d = status.resolved = V.size
    for t in range(v.shape[1]):
        for i in range(v.shape[2]):
            weight = gains.weight[gains.slots[t], i]
            if weight:
                for c in range(d):
                    V[c] = -v[c + 1, t, i]
                regression.absorb(fit, V, v[0, t, i], 1.0 / weight, False, status)
    for j in range(starts.shape[1]):
        for c in range(d):
            V[c] = starts[c + 1, j]
        regression.whiten(fit, d, V)
        starts[0, j] += dense.dot(V, fit.b)
        for c in range(d):
            starts[c + 1, j] = V[c] * math.sqrt(fit.D[c])


@step
def _find_paths(y: Array, model: Model, gains: _Gains, paths: Paths, status: Status) -> None:
    system = model.system
    d, M = system.diffuse.shape[0], model.H.shape[1]
    starts, work = zeros(d + 1, M, y), zeros(2, M, y)
    dense.assign(system.initial_mean, starts[0])
    for c in range(d):
        dense.assign(system.diffuse[c], starts[c + 1])
    fit = regression.start(d, y)
    dense.fill(fit.D, _FLAT * system.diffuse_var)
    for is_estimated in range(0 if d else 1, 2):
        for path in range(d + 1):
            if status.is_stopped:
                return
            dense.assign(starts[path], work[0])
            _filter_path(y, model, gains, paths, path, work[0], work[1])
            if is_estimated:
                status.squares += _smooth_path(model, gains, paths, path, work[0], work[1])
        if not is_estimated:
            _estimate_start(gains, paths.u, fit, starts, work[0][0:d], status)


@routine
def _add_matrix(count: float, x: Array, out: Array) -> None:
    """out += count times the corner of x that is of its size."""
    for i in range(out.shape[0]):
        dense.add(count, x[i][0 : out.shape[1]], out[i])


@routine
def _through_transition(
    model: Model, gains: _Gains, t: int, count: float, back: _Backward, by_A: Array
) -> None:
    """Add N A P[t|t] so many times, and begin X with I - A' times that."""
    columns, product, work = gains.columns, back.narrow[0], back.narrow[1]
    sparse.multiply(sparse.at(model.A, t), gains.P[gains.slots[t]], work)
    dense.multiply(back.N, work, product)
    _add_matrix(count, product, by_A)
    sparse.multiply(sparse.at(model.back, t), product, work)
    for j in range(work.shape[0]):
        dense.scale(-1.0, work[j], back.X[j])
    for c in range(columns.size):
        back.X[columns[c], c] += 1.0


@inner
def _carry(k: Array, C: Matrix, i: int, kX: Array, X: Array) -> None:
    """X -= z' h, for the row z of element i, and the same for k X.

    `k` has the gains of the group's earlier elements. h is the row of `kX` that follows theirs.
    """
    h = kX[k.shape[0]]
    for earlier in range(k.shape[0]):
        dense.add(-sparse.dot(C, i, k[earlier]), h, kX[earlier])
    for entry in range(C.starts[i], C.starts[i + 1]):
        dense.add(-C.entries[entry], h, X[C.columns[entry]])


@inner
def _update_N(k: Array, C: Matrix, i: int, variance: float, kN: Array, N: Array) -> None:
    """`smoother.element` within a group. N k becomes g = N k - z' variance / 2."""
    g = kN[k.shape[0]]
    sparse.add_row(C, i, -0.5 * variance, g)
    _carry(k, C, i, kN, N)
    for earlier in range(k.shape[0]):
        sparse.add_row(C, i, -dense.dot(k[earlier], g), kN[earlier])
    if C.is_dense:
        dense.subtract_outer(g, C.full[i], N)
        return
    for entry in range(C.starts[i], C.starts[i + 1]):
        column, z = C.columns[entry], C.entries[entry]
        for j in range(g.size):
            N[j, column] -= z * g[j]


@routine
def _correlate(
    k: Array,
    C: Matrix,
    i: int,
    t: int,
    variance: float,
    count: float,
    back: _Backward,
    out: Covariances,
) -> None:
    """Add the covariances of u[i], and give X its column: cov(r, u[i]) = z' variance - N k."""
    h, g, width = back.kX[k.shape[0]], back.kN[k.shape[0]], back.X.shape[1]
    first_r, first_u = out.A.shape[2], width - out.u.shape[1]
    dense.add(-count, h[first_r:first_u], out.r_u[row_for(out.r_u, t), i])
    dense.add(-count, h[first_u:width], out.u[row_for(out.u, t), i])
    for j in range(g.size):
        back.X[j, first_u + i] = 0.5 * variance * C.full[i, j] - g[j]
    for earlier in range(k.shape[0]):
        seen = sparse.dot(C, i, k[earlier])
        back.kX[earlier, first_u + i] = 0.5 * variance * seen - dense.dot(k[earlier], g)


@routine
def _through_elements(
    model: Model, gains: _Gains, t: int, count: float, back: _Backward, out: Covariances
) -> None:
    C, k, weight = sparse.at(model.C, t), gains.k[gains.slots[t]], gains.weight[gains.slots[t]]
    by_C, by_u = out.C[row_for(out.C, t)], out.u[row_for(out.u, t)]
    N, X, kN, kX = back.N, back.X, back.kN, back.kX
    first = weight.size
    for i in range(weight.size - 1, -1, -1):
        if kN.shape[0] == 1:
            first = i
            dense.combine(k[i], N, kN[0])
            dense.combine(k[i], X, kX[0])
        elif i < first:
            first = max(i + 1 - kN.shape[0], 0)
            dense.multiply(k[first : i + 1], N, kN[0 : i + 1 - first])
            dense.multiply(k[first : i + 1], X, kX[0 : i + 1 - first])
        if not weight[i]:
            continue
        variance = weight[i] + dense.dot(k[i], kN[i - first])
        by_u[i, i] += count * variance
        _update_N(k[first:i], C, i, variance, kN, N)
        dense.add(count, kX[i - first][0 : by_C.shape[1]], by_C[i])
        _carry(k[first:i], C, i, kX, X)
        if out.r_u.size:
            _correlate(k[first:i], C, i, t, variance, count, back, out)


@routine
def _step_back(
    model: Model, gains: _Gains, t: int, count: float, back: _Backward, out: Covariances
) -> None:
    """Take N back through time t, and add its covariances so many times."""
    c, m = gains.columns.size, out.r.shape[1]
    _add_matrix(count, back.N, out.r[row_for(out.r, t)])
    if c:
        _through_transition(model, gains, t, count, back, out.A[row_for(out.A, t)])
    if out.r_u.size:
        sparse.multiply(sparse.at(model.back, t), back.N, back.square)
        for j in range(back.X.shape[0]):
            copy(back.square[j][0:m], back.X[j][c:])
    sparse.sandwich(model.back, model.A, t, back.N, back.square)
    _through_elements(model, gains, t, count, back, out)


@routine
def _has_settled(N: Array, previous: Array) -> bool:
    """Whether N is as it was at the last call."""
    has_settled = True
    for i in range(N.shape[0]):
        for j in range(N.shape[0] if has_settled else 0):
            has_settled &= (N[i, j] - previous[i, j]) ** 2 <= _STEADY**2 * N[i, i] * N[j, j]
    dense.assign(flat(N), flat(previous))
    return has_settled


@routine
def _find_covariances(
    model: Model, gains: _Gains, back: _Backward, out: Covariances, status: Status
) -> None:
    """Once N has settled in a steady stretch, one step stands for the rest of that stretch."""
    slots, t = gains.slots, gains.slots.size - 1
    times = max(out.A.shape[0], out.C.shape[0], out.r.shape[0], out.u.shape[0], out.r_u.shape[0])
    while t >= 0 and not status.is_stopped:
        count = 1
        is_repeated = times == 1 and t > 0 and slots[t - 1] == slots[t]
        if is_repeated and _has_settled(back.N, back.previous):
            while count <= t and slots[t - count] == slots[t]:
                count += 1
        if count > 1 or not is_repeated:
            back.previous[0, 0] = np.nan
        _step_back(model, gains, t, float(count), back, out)
        t -= count
    _add_matrix(1.0, back.N, out.first_r)


@kernel
def score(
    y: Array, system: System, columns: Array, paths: Paths, out: Covariances, status: Status
) -> None:
    """Fill `paths` and `out`, with these columns of A and C.

    Each element must have a variance, and y must resolve δ, whose `diffuse_var` must already be in
    `initial_cov`. No state may be hidden. If there is no δ, `status` gets the sums of the
    likelihood and their loss.
    """
    model = prepare(system, Float64(0.0))
    (n, p), M, c = y.shape, model.H.shape[1], columns.size
    room = np.empty(n * M * (p + c))  # two arrays would take fresh pages of memory in each call
    k, P = room[0 : n * p * M].reshape(n, p, M), room[n * p * M :].reshape(n, M, c)
    gains = by_reference(_Gains(np.empty(n, np.int64), k, np.empty((n, p)), P, columns))
    _find_gains(y, model, covariance.start(model), gains, status)
    _find_paths(y, model, gains, paths, status)
    width = c + (out.r.shape[1] + p if out.r_u.size else 0)
    group = _GROUP if M >= _GROUPED_FROM else 1
    back = _Backward(
        N=zeros(M, M, y),
        X=np.empty((M, width)),
        kN=np.empty((group, M)),
        kX=np.empty((group, width)),
        previous=np.empty((M, M)),
        narrow=np.empty((2, M, c)),
        square=np.empty((M, M)),
    )
    back.previous[0, 0] = np.nan
    _find_covariances(model, gains, by_reference(back), out, status)
