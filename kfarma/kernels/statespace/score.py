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

from ..compiler.jit import Array, inner, kernel, routine, step
from ..compiler.primitives import by_reference, flat
from ..numbers.precision import Float64
from . import covariance, dense, regression, rounding, smoother, sparse
from .covariance import Covariance
from .regression import Regression
from .smoother import Smoother
from .sparse import Matrix, row_for
from .status import Status
from .system import Model, System, prepare, time, zeros

_FLAT = 1e60  # a variance of δ, over `diffuse_var`, that is as good as infinite
_FADED = 1e-60  # the share of its first square at which a path without data has ended
_STEADY = 1e-13  # a relative change in N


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
    P: Array  # (n, M, c): the chosen columns, before the data of that time
    columns: Array  # (c,)


class _Work(NamedTuple):
    """The matrices that the elements of one time carry back, and work space."""

    W: Array  # (M, c): I - N P
    with_r: Array  # (M, M): the covariance of r with that of the next time
    with_u: Array  # (M, p): and with the smoothations of the later elements
    previous: Array  # (M, M): N a step later
    product: Array  # (M, c)
    k_columns: Array  # (M, p)
    ZP: Array  # (p, c)
    row: Array  # (M + p,)


@routine
def _find_gains(y: Array, model: Model, cov: Covariance, gains: _Gains, status: Status) -> None:
    slot, steady = -1, False
    for t in range(y.shape[0]):
        if status.is_stopped:
            return
        may_be_steady = model.is_constant
        for i in range(y.shape[1]):
            may_be_steady &= not np.isnan(y[t, i])
        if not (steady and may_be_steady):
            slot += 1
            _take_step(y[t], model, cov, gains, t, slot)
            steady = covariance.is_steady(cov, may_be_steady)
        gains.slots[t] = slot


@inner
def _take_step(y: Array, model: Model, cov: Covariance, gains: _Gains, t: int, slot: int) -> None:
    now = time(model, t)
    for j in range(cov.P.shape[0]):
        for c in range(gains.columns.size):
            gains.P[slot, j, c] = cov.P[j, gains.columns[c]]
    rounding.measure(cov.rounding, cov.P)
    covariance.begin(cov, now.C)
    for i in range(y.size):
        if np.isnan(y[i]):
            gains.weight[slot, i] = 0.0
            dense.fill(gains.k[slot, i], 0.0)
        else:
            covariance.update(cov, now, i, False, 0.0)
            gains.weight[slot, i] = cov.weight[i]
            dense.assign(cov.k[i], gains.k[slot, i])
    covariance.advance(cov, model, t)


@routine
def _filter_path(
    y: Array, model: Model, gains: _Gains, paths: Paths, path: int, a: Array, work: Array
) -> None:
    """Go forward from the first state a. Leave the innovations in u, and the predicted states."""
    state_mean, v, states = model.system.state_mean, paths.u[path], paths.states[path]
    dense.fill(flat(v), 0.0)
    dense.fill(flat(states), 0.0)
    faded = _FADED * dense.dot(a, a)
    for t in range(y.shape[0]):
        if path and dense.dot(a, a) <= faded:
            return
        now, slot = time(model, t), gains.slots[t]
        for c in range(gains.columns.size):
            states[t, c] = a[gains.columns[c]]
        for i in range(y.shape[1]):
            if gains.weight[slot, i]:
                v[t, i] = (0.0 if path else y[t, i] - now.obs_mean[i]) - sparse.dot(now.C, i, a)
                dense.add(v[t, i], gains.k[slot, i], a)
        sparse.apply(sparse.at(model.A, t), a, work)
        if not path:
            dense.increase(state_mean[row_for(state_mean, t)], a)


@routine
def _smooth_path(
    model: Model, gains: _Gains, paths: Paths, path: int, r: Array, work: Array
) -> None:
    """Go back, and turn what `_filter_path` left into the smoothed means."""
    u, m = paths.u[path], paths.r.shape[2]
    correction = work[0 : gains.columns.size]
    dense.fill(r, 0.0)
    for t in range(u.shape[0] - 1, -1, -1):
        C, slot = sparse.at(model.C, t), gains.slots[t]
        sparse.apply(sparse.at(model.back, t), r, work)
        for i in range(u.shape[1] - 1, -1, -1):
            u[t, i] = u[t, i] * gains.weight[slot, i] - dense.dot(gains.k[slot, i], r)
            sparse.add_row(C, i, u[t, i], r)
        dense.assign(r[0:m], paths.r[path, t])
        dense.combine(r, gains.P[slot], correction)
        dense.increase(correction, paths.states[path, t])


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
                _smooth_path(model, gains, paths, path, work[0], work[1])
        if not is_estimated:
            _estimate_start(gains, paths.u, fit, starts, work[0][0:d], status)


@routine
def _add_matrix(count: float, x: Array, out: Array) -> None:
    """out += count times the corner of x that is of its size."""
    for i in range(out.shape[0]):
        dense.add(count, x[i][0 : out.shape[1]], out[i])


@routine
def _through_transition(model: Model, gains: _Gains, t: int, N: Array, work: _Work) -> None:
    """Leave N A P[t|t] in `work.product`, and I - A' times that in W."""
    slot, W, product = gains.slots[t], work.W, work.product
    k, weight = gains.k[slot], gains.weight[slot]
    for i in range(weight.size):
        F = 1.0 / weight[i] if weight[i] else 0.0
        for c in range(gains.columns.size):
            work.ZP[i, c] = F * k[i, gains.columns[c]]
    dense.transpose(k, work.k_columns)
    dense.multiply(work.k_columns, work.ZP, product)
    dense.subtract_from(flat(gains.P[slot]), flat(product))
    sparse.multiply(sparse.at(model.A, t), product, W)
    dense.multiply(N, W, product)
    sparse.multiply(sparse.at(model.back, t), product, W)
    entries = flat(W)
    for j in range(entries.size):
        entries[j] = -entries[j]
    for c in range(gains.columns.size):
        W[gains.columns[c], c] += 1.0


@routine
def _carry(k: Array, C: Matrix, i: int, X: Array, work: Array, count: float, out: Array) -> None:
    """out += count k' X, and then X = L' X, where L = I - k z for the row z of element i."""
    row = work[0 : X.shape[1]]
    dense.combine(k, X, row)
    dense.add(count, row[0 : out.size], out)
    for entry in range(C.starts[i], C.starts[i + 1]):
        dense.add(-C.entries[entry], row, X[C.columns[entry]])


@routine
def _step_back(
    model: Model, gains: _Gains, t: int, count: float, s: Smoother, work: _Work, out: Covariances
) -> None:
    """Take N back through time t, and add its covariances so many times."""
    C, slot = sparse.at(model.C, t), gains.slots[t]
    by_C, by_u = out.C[row_for(out.C, t)], out.u[row_for(out.u, t)]
    _add_matrix(count, s.N, out.r[row_for(out.r, t)])
    if gains.columns.size:
        _through_transition(model, gains, t, s.N, work)
        _add_matrix(count, work.product, out.A[row_for(out.A, t)])
    if out.r_u.size:
        sparse.multiply(sparse.at(model.back, t), s.N, work.with_r)
        dense.fill(flat(work.with_u), 0.0)
    smoother.step_back(s, model, t)
    for i in range(by_u.shape[0] - 1, -1, -1):
        if not gains.weight[slot, i]:
            continue
        dense.assign(gains.k[slot, i], s.k)
        variance = smoother.element(s, C, i, 0.0, gains.weight[slot, i])[1]
        by_u[i, i] += count * variance
        if gains.columns.size:
            _carry(s.k, C, i, work.W, work.row, count, by_C[i])
        if out.r_u.size:
            _carry(s.k, C, i, work.with_r, work.row, -count, out.r_u[row_for(out.r_u, t), i])
            _carry(s.k, C, i, work.with_u, work.row, -count, by_u[i])
            for j in range(s.k.size):  # z' M - N k, of which `element` has left a part in Nk
                work.with_u[j, i] = 0.5 * variance * C.full[i, j] - s.Nk[j]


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
    model: Model, gains: _Gains, s: Smoother, work: _Work, out: Covariances, status: Status
) -> None:
    """Once N has settled in a steady stretch, one step stands for the rest of that stretch."""
    slots, t = gains.slots, gains.slots.size - 1
    times = max(out.A.shape[0], out.C.shape[0], out.r.shape[0], out.u.shape[0], out.r_u.shape[0])
    while t >= 0 and not status.is_stopped:
        count = 1
        is_repeated = times == 1 and t > 0 and slots[t - 1] == slots[t]
        if is_repeated and _has_settled(s.N, work.previous):
            while count <= t and slots[t - count] == slots[t]:
                count += 1
        if count > 1 or not is_repeated:
            work.previous[0, 0] = np.nan
        _step_back(model, gains, t, float(count), s, work, out)
        t -= count
    _add_matrix(1.0, s.N, out.first_r)


@kernel
def score(
    y: Array, system: System, columns: Array, paths: Paths, out: Covariances, status: Status
) -> None:
    """Fill `paths` and `out`, with these columns of A and C.

    Each element must have a variance, and y must resolve δ, whose `diffuse_var` must already be in
    `initial_cov`. No state may be hidden.
    """
    model = prepare(system, Float64(0.0))
    (n, p), M, c = y.shape, model.H.shape[1], columns.size
    k, weight, P = np.empty((n, p, M)), np.empty((n, p)), np.empty((n, M, c))
    gains = by_reference(_Gains(np.empty(n, np.int64), k, weight, P, columns))
    _find_gains(y, model, covariance.start(model), gains, status)
    _find_paths(y, model, gains, paths, status)
    work = _Work(
        W=np.empty((M, c)),
        with_r=np.empty((M, M)),
        with_u=np.empty((M, p)),
        previous=np.empty((M, M)),
        product=np.empty((M, c)),
        k_columns=np.empty((M, p)),
        ZP=np.empty((p, c)),
        row=np.empty(M + p),
    )
    work.previous[0, 0] = np.nan
    _find_covariances(model, gains, smoother.start(model, 0), by_reference(work), out, status)
