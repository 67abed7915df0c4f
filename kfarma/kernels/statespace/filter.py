"""The Kalman filter for any system, exact through gaps and a diffuse start.

This is (3) of de Jong and Penzer (2000) on the extended state of system.py. The recursion for the
mean is here, with the loop that chooses what else each time needs: covariance.py until P is
steady, steady_state.py from then on, and diffuse.py until δ has been folded into the state.
"""

from typing import NamedTuple

import numpy as np

from ..compiler.jit import Array, called, inner, kernel, routine, step
from ..compiler.primitives import by_reference
from ..numbers import Number, determinant, is_zero, log, value
from ..numbers.determinant import Determinant
from ..numbers.precision import Float64, Precision
from . import covariance, dense, diffuse, diffuse_rank, regression, rounding, sparse, steady_state
from .covariance import Covariance
from .diffuse import Diffuse
from .record import Record, store_diffuse, store_element, store_prediction
from .status import Status, given_or_new
from .steady_state import Steady
from .system import Model, System, Time, predict_mean, prepare, time, zeros


class Filter(NamedTuple):
    model: Model
    a: Array
    cov: Covariance
    diffuse: Diffuse
    steady: Steady
    innovations: Array  # (., 2): room for v and F of the elements that count, if they are wanted


class Sums(NamedTuple):
    """The terms of the likelihood."""

    squares: Number
    det: Determinant


@step
def start(model: Model, status: Status) -> Filter:
    """The filter before any data."""
    return _start(model, np.empty((0, 2)), status)


@step
def _start(model: Model, innovations: Array, status: Status) -> Filter:
    cov = covariance.start(model)
    a = zeros(1, cov.P.shape[0], cov.P)[0]
    dense.assign(model.system.initial_mean, a)
    part = diffuse.start(model, cov.P, status)
    return by_reference(Filter(model, a, cov, part, steady_state.start(model), innovations))


@called
def _check_known(f: Filter, t: int, i: int, y: float, v: float, status: Status) -> None:
    """Note an element without variance, and whether y contradicts its prediction."""
    now = time(f.model, t)
    noise = now.noise_scale[i]
    terms = sparse.size_of_terms(now.C, i, f.cov.rounding.scale)
    if noise == 0.0:  # it has a variance, which rounding has swallowed
        status.loss = np.inf
        return
    # The loss is how near rounding came to hiding a real variance.
    status.loss = max(status.loss, 1e4 * terms / noise)
    for j in range(f.a.size):
        if not f.model.system.hidden[j]:
            status.largest_state = max(status.largest_state, abs(value(f.a[j])))
    size = abs(y) + abs(now.obs_mean[i])
    size += 1e-2 * status.largest_state * sparse.absolute_sum(now.C, i)
    status.known += 1
    if status.impossible < 0 and not v * v <= 1e-12 * min(terms, noise) + (1e-9 * size) ** 2:
        status.impossible = t


@inner
def _keep(innovations: Array, row: int, v: Number, F: Number) -> None:
    if 0 <= row < innovations.shape[0]:  # after reduce_series.py, the count can begin below zero
        innovations[row, 0] = value(v)
        innovations[row, 1] = value(F)


@inner
def _counted(sums: Sums, y: float, v: Number, F: Number, weight: Number, status: Status) -> Sums:
    """The sums with one more innovation."""
    status.nobs += 1
    status.mean_loss = max(status.mean_loss, y * y * value(weight))
    return Sums(sums.squares + v * v * weight, determinant.times(sums.det, F))


@inner
def _update(
    f: Filter, now: Time, i: int, y: float, steady: bool, resolves: bool, status: Status
) -> Number:
    """v = y - z a and a += k v, with a new gain unless P is steady. The probe follows a."""
    a, probe, k = f.a, f.cov.rounding.probe, f.cov.k[i]
    predicted, probed, terms = rounding.project(f.cov.rounding, now.C, i, a)
    if not steady:
        covariance.update(f.cov, now, i, resolves, terms)
    status.loss = max(status.loss, terms * value(f.cov.weight[i]))
    v = y - now.obs_mean[i] - predicted
    dense.add(v, k, a)
    dense.add(-probed, k, probe)
    return v


@inner
def _observe(
    f: Filter,
    now: Time,
    y: Array,
    steady: bool,
    sums: Sums,
    status: Status,
    record: Record | None,
) -> Sums:
    """Take in the elements of one time."""
    for i in range(y.size):
        if np.isnan(y[i]):
            continue
        resolves = status.is_augmented and diffuse.load(f.diffuse, f.model, now.t, i, status)
        v = _update(f, now, i, y[i], steady, resolves, status)
        F, weight = f.cov.F[i], f.cov.weight[i]
        size = abs(y[i]) + abs(value(v))
        is_known = is_zero(weight) and not resolves
        if resolves:  # δ holds this part of the state, so `a` does not show its size
            implied = size / sparse.absolute_sum(now.C, i)
            status.largest_state = max(status.largest_state, implied)
        if is_known:
            _check_known(f, now.t, i, y[i], value(v), status)
        if record is not None:
            store_element(record, now.t, i, v, f.cov, resolves)
        if status.is_augmented:
            v, F = diffuse.update(f.diffuse, f.cov, i, v, resolves, status)
            weight = weight if is_zero(weight) else 1.0 / F
            if record is not None:
                store_diffuse(record, now.t, i, f.diffuse, value(f.cov.weight[i]), status)
        if not (is_known or resolves):
            _keep(f.innovations, status.nobs, v, F)
            sums = _counted(sums, size, v, F, weight, status)
    return sums


@inner
def _predict(f: Filter, t: int, steady: bool, status: Status) -> None:
    """Take a and the probe to the next time, and P unless it is steady."""
    predict_mean(f.model, t, f.a, f.cov.vector)
    rounding.advance(f.cov.rounding, f.model.A, t, f.cov.vector, status)
    if not steady:
        covariance.advance(f.cov, f.model, t)


@routine
def _begin(f: Filter, t: int, steady: bool, status: Status, record: Record | None) -> None:
    """Take the measures that the elements of time t are judged by, and store the prediction."""
    part = f.diffuse
    rounding.measure(f.cov.rounding, f.cov.P)
    if not steady:
        covariance.begin(f.cov, sparse.at(f.model.C, t))
    norm = 0.0
    if status.resolved < part.V.size:
        norm = diffuse_rank.measure(part.twin, part.columns, f.model.system.hidden, status)
    if record is not None:
        store_prediction(record, t, f.a, f.cov, part, norm, status)


@routine
def _advance_diffuse(f: Filter, t: int, share: float, status: Status) -> bool:
    """Take the columns to the next time. Returns whether δ could then be folded into the state."""
    diffuse.advance(f.diffuse, sparse.at(f.model.A, t), t, status)
    status.augmented_until = t + 1
    if status.resolved < f.diffuse.V.size or t < status.next_fold:
        return False
    status.next_fold = t + 1 + t // 8
    status.is_augmented = not diffuse.fold(f.diffuse, f.a, f.cov, f.model.system.hidden, share)
    return not status.is_augmented


@inner
def _is_complete(y: Array) -> bool:
    complete = True
    for i in range(y.size):
        complete &= not np.isnan(y[i])
    return complete


@routine
def _filter_steadily(f: Filter, y: Array, t: int, sums: Sums, status: Status) -> tuple[int, Sums]:
    """The recursion for the mean alone, with steady gains, from t up to the next gap."""
    F, weight, v = f.cov.F, f.cov.weight, f.steady.v
    first, squares, mean_loss = t, sums.squares, status.mean_loss
    steady_state.tabulate(f.steady, f.model, f.cov)
    while t < y.shape[0] and _is_complete(y[t]) and not status.is_stopped:
        steady_state.advance(f.steady, f.model, f.cov, t, y[t], f.a)
        for i in range(y.shape[1]):
            squares += v[i] * v[i] * weight[i]
            mean_loss = max(mean_loss, y[t, i] * y[t, i] * value(weight[i]))
            _keep(f.innovations, status.nobs + i, v[i], F[i])
        status.nobs += y.shape[1]
        t += 1
    log_part = sums.det.log_part
    for i in range(y.shape[1]):
        log_part += (t - first) * log(F[i])
    status.mean_loss = mean_loss
    return t, Sums(squares, Determinant(log_part, sums.det.product))


@routine
def forward(f: Filter, y: Array, status: Status, record: Record | None) -> tuple[Number, Number]:
    """Filter y, which is (n, p). Returns the sums of v² / F and of log F."""
    model = f.model
    sums = Sums(f.cov.F[0], determinant.one(f.cov.F[0]))
    share = diffuse.FOLDED_SHARE if record is None else record.folded_share
    steady = False
    t = 0
    while t < y.shape[0] and not status.is_stopped:
        may_be_steady = model.is_constant and _is_complete(y[t])
        steady = steady and may_be_steady
        needs_probe = status.known > 0 or model.system.may_be_unstable
        if record is None:  # noqa: SIM102 (Numba drops the branch only on this test alone)
            if steady and not (needs_probe or status.is_augmented):
                t, sums = _filter_steadily(f, y, t, sums, status)
                continue
        _begin(f, t, steady, status, record)
        sums = _observe(f, time(model, t), y[t], steady, sums, status, record)
        _predict(f, t, steady, status)
        if not steady:
            steady = covariance.is_steady(f.cov, may_be_steady)
            if steady and status.steady_at < 0:
                status.steady_at = t
        if status.is_augmented and _advance_diffuse(f, t, share, status):
            steady = covariance.is_steady(f.cov, False)  # P has changed
        t += 1
    return _totals(f, sums, status)


@inner
def _totals(f: Filter, sums: Sums, status: Status) -> tuple[Number, Number]:
    log_det = determinant.logarithm(sums.det)
    status.squares += value(sums.squares)
    status.log_det += value(log_det)
    if f.model.system.prior_var == 0.0:
        status.condition = regression.condition(f.diffuse.fit, status)
        status.loss = max(status.loss, status.condition)
    return sums.squares, log_det


@kernel
def likelihood(
    y: Array, system: System, innovations: Array, precision: Precision, status: Status
) -> None:
    """Leave the terms of the likelihood in `status`, and the innovations that there is room for."""
    forward(_start(prepare(system, precision), innovations, status), y, status, None)


@step
def run(y: Array, system: System, status: Status) -> tuple[Number, Number]:
    """The sums of v² / F and of log F, in the number type of the system's matrices.

    Uncompiled, the status may be None.
    """
    own = given_or_new(status)
    return forward(start(prepare(system, Float64(0.0)), own), y, own, None)
