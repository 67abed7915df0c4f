"""The exact ARIMA filter in the max(p, q) form, with a unit shock variance.

Each step takes the cheapest recursion that is exact for it:

    chandrasekhar.py   from the stationary start, while the series is complete    O(m)
    gaps.py            corrects that for a few recent gaps                        O(m) a gap
    de_jong_penzer.py  the full covariance, after many gaps                       O(m^2)
                       phi(B) / theta(B), once the covariance has vanished        O(coefficients)

Every row of y is filtered with the same gains, which is the augmented filter of de Jong and Penzer
(2000, §5.3). Row 0 marks the gaps.
"""

from typing import NamedTuple

import numpy as np

from ..compiler.jit import Array, inner, step
from ..numbers import Number, determinant, value
from ..numbers.determinant import Determinant
from . import blocks, chandrasekhar, de_jong_penzer, gaps
from .model import AR, MA, Arma
from .polynomial import expand, multiply

_CHECK_EVERY = 16  # steps between the tests of decay that cost as much as a step


class Record(NamedTuple):
    """Outputs for every time of y. If they are empty, nothing is recorded."""

    innovations: Array  # shaped like y
    predicted: Array  # of the first series
    F: Array
    collapsed: Array  # whether the step needed only phi(B) / theta(B)
    gains: Array  # K - phi of the steps that were not collapsed, as far as there are rows for them


class Plan(NamedTuple):
    """How to treat the gaps of a series, and where to record the steps."""

    diffuse_times: Array  # the observations that resolve a diffuse direction, in order
    diffuse_gains: Array  # a row for each: see `gaps.resolve`
    max_rank: int  # how many recent gaps the low-rank correction can hold
    start_full: bool  # whether to use the full covariance from the first step
    may_need_full: bool  # whether to reserve memory for it
    record: Record


@inner
def largest_rank(m: int, skips: int) -> int:
    """How many recent gaps to correct for. Past m / 3, the full covariance is cheaper."""
    return min(m // 3, skips)


@step
def stationary_plan(m: int, missing: int) -> Plan:
    """The plan for m states and so many gaps, with nothing diffuse and nothing recorded."""
    no_values, no_rows = np.empty(0), np.empty((0, 0))
    no_record = Record(no_rows, no_values, no_values, np.empty(0, np.bool_), no_rows)
    max_rank = largest_rank(m, missing)
    return Plan(np.empty(0, np.int64), no_rows, max_rank, False, max_rank < missing, no_record)


@inner
def _record_step(record: Record, time: int, row: int, F: Number, c: Array, scale: Number) -> None:
    """Record a step that was not collapsed, whose K - phi is scale * c."""
    if record.F.size:
        record.F[time] = value(F)
        record.collapsed[time] = False
        if row < record.gains.shape[0]:
            for i in range(c.size):
                record.gains[row, i] = value(c[i] * scale)


@inner
def _record_collapsed(record: Record, start: int, stop: int) -> None:
    """Record that the steps between these times were collapsed."""
    if record.F.size:
        for time in range(start, stop):
            record.F[time] = 1.0
            record.collapsed[time] = True


@inner
def _record_block(
    record: Record, first: int, size: int, stream: blocks.Stream, mean: float
) -> None:
    """Record the predictions and innovations of a filtered block."""
    if record.F.size:
        x, _, e, weight, _ = stream
        lead = x.shape[1] - weight.size
        for t in range(size):
            record.predicted[first + t] = value(x[0, lead + t] - e[0, t]) + mean
            for series in range(e.shape[0]):
                record.innovations[series, first + t] = value(e[series, t])


class Whitened(NamedTuple):
    """The sums of a run."""

    cross: Array  # of v v' / F, in the lower triangle
    log_det: Number  # of log F
    peak: float  # the largest F


class _Run(NamedTuple):
    """What all the blocks of a run share."""

    y: Array
    model: Arma
    phi: Array
    tolerance: float
    stream: blocks.Stream
    base: chandrasekhar.State  # the recursion that a complete series would follow
    known_after: int  # the time whose value fixes the state of a pure autoregression, or else -1


@step
def whiten(y: Array, model: Arma, tolerance: float, plan: Plan | None) -> Whitened:
    """Filter the rows of y. A covariance under `tolerance` counts as zero.

    With no plan the series must be complete, and none of the code for gaps is compiled.
    """
    mean, delta, coef, factors = model
    phi = expand(coef, factors, AR)
    theta = expand(coef, factors, MA)
    m = max(phi.size if plan is None else phi.size + delta.size, max(theta.size, 1))
    stream = blocks.start(y, mean, delta.size, phi, m, plan is not None)
    base, F = chandrasekhar.start(phi, theta, m)
    peak = value(F)
    if plan is not None:
        state = gaps.start(phi, delta, base, F, plan.max_rank, plan.may_need_full, plan.start_full)
    F = chandrasekhar.snap_to_limit(base, F, tolerance, False)
    det = determinant.one(F)
    known_after = -1 if theta.size else delta.size + phi.size - 1
    run = _Run(y, model, phi, tolerance, stream, base, known_after)
    for first in range(delta.size, y.shape[1], stream.weight.size):
        size = blocks.load(stream, y, first, mean, delta, phi, plan is not None)
        if plan is None:
            F, det = _filter_complete_block(run, first, size, F, det)
        else:
            F, det = _filter_block(run, plan, state, first, size, F, det)
            peak = state.progress[0].peak
        if not blocks.finish(stream, size, delta.size, first + size == y.shape[1]):
            break
    return Whitened(stream.cross, determinant.logarithm(det), peak)


@inner
def _advance_base(run: _Run, time: int, F: Number, inverse_F: Number) -> Number:
    """The next F of the base. An AR(p) collapses after p steps, whatever rounding has left."""
    F = chandrasekhar.advance(run.base.c, run.base.W, F, inverse_F)
    if time == run.known_after:
        F = 0.0 * F + 1.0
    return chandrasekhar.snap_to_limit(run.base, F, run.tolerance, time % _CHECK_EVERY == 0)


@inner
def _filter_block(
    run: _Run,
    plan: Plan,
    state: gaps.State,
    first: int,
    size: int,
    base_F: Number,
    det: Determinant,
) -> tuple[Number, Determinant]:
    """The loop that chooses a recursion for each step. Returns the next base_F and det."""
    y, model, _, tolerance, stream, base, _ = run
    progress = state.progress[0]
    c = state.c[0 : base.c.size]
    padded_c = state.c[0 : de_jong_penzer.whole_groups(c.size)]
    t = 0
    while t < size:
        if chandrasekhar.has_converged(base_F) and not progress.full and progress.rank == 0:
            stop = gaps.next_skip(y[0], plan.diffuse_times, progress.resolved, first, t, size)
            de_jong_penzer.run_collapsed(
                stream.e, stream.weight, t, stop, model.coef, model.factors, base.theta
            )
            _record_collapsed(plan.record, first + t, first + stop)
            t = stop
            if t == size:
                break
        if progress.full:
            F = de_jong_penzer.gain(state.P, state.theta, padded_c)
            de_jong_penzer.advance(state.P, base.theta, state.c, 1.0 / F, state.work)
        else:
            F = gaps.corrected_gain(state.S, progress.rank, base.c, base_F, c)
            if progress.rank:
                gaps.advance_correction(state.S, progress.rank, base.c, base_F, c, F, state.work)
            if not chandrasekhar.has_converged(base_F):
                base_F = _advance_base(run, first + t, base_F, 1.0 / base_F)
        det = _update_state(run, plan, state, first, t, F, base_F, det)
        if progress.rank and (first + t) % _CHECK_EVERY == 0:
            progress.rank = gaps.prune(state.S, progress.rank, tolerance)
        if progress.full and de_jong_penzer.has_vanished(state.P, tolerance):
            progress.full = False
            base_F = chandrasekhar.snap_to_limit(base, 0.0 * F + 1.0, tolerance, False)
        t += 1
    _record_block(plan.record, first, size, stream, model.mean)
    return base_F, det


@inner
def _update_state(
    run: _Run,
    plan: Plan,
    state: gaps.State,
    first: int,
    t: int,
    F: Number,
    base_F: Number,
    det: Determinant,
) -> Determinant:
    """Take in the observation of step t with the gain state.c / F, or skip it. Returns det."""
    progress = state.progress[0]
    c = state.c[0 : state.gap_c.size]
    inverse_F = 1.0 / F
    missing = np.isnan(run.y[0, first + t])
    resolved = progress.resolved
    diffuse = resolved < plan.diffuse_times.size and first + t == plan.diffuse_times[resolved]
    if diffuse:
        multiply(run.phi, plan.diffuse_gains[resolved], AR, state.diffuse_c)
        progress.resolved += 1
    scale = 0.0 * F - 1.0 if diffuse else inverse_F
    _record_step(
        plan.record, first + t, progress.steps, F, state.diffuse_c if diffuse else c, scale
    )
    progress.steps += 1
    if not missing:
        progress.peak = max(progress.peak, value(F))
    if missing or diffuse:
        run.stream.weight[t] = 0.0
        gaps.skip(run.stream.e, t, state.gap_c if missing else state.diffuse_c, c, F, state.work)
        gaps.grow(state.S, state.P, state.progress, state.work, run.base, base_F)
        return det
    run.stream.weight[t] = inverse_F
    blocks.predict(run.stream.e, t, c, inverse_F)
    return determinant.times(det, F)


@inner
def _filter_complete_block(
    run: _Run, first: int, size: int, F: Number, det: Determinant
) -> tuple[Number, Determinant]:
    """`_filter_block` with no gap and no record: Morf, Sidhu and Kailath until the collapse."""
    _, model, _, _, stream, base, _ = run
    t = 0
    while t < size and not chandrasekhar.has_converged(F):
        stream.weight[t] = inverse_F = 1.0 / F
        blocks.predict(stream.e, t, base.c, inverse_F)
        det = determinant.times(det, F)
        F = _advance_base(run, first + t, F, inverse_F)
        t += 1
    if t < size:
        de_jong_penzer.run_collapsed(
            stream.e, stream.weight, t, size, model.coef, model.factors, base.theta
        )
    return F, det
