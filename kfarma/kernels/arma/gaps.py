"""The steps of the ARMA filter whose observation is missing, or only resolves a diffuse direction.

Such a step uses a gain of its own in place of c / F, adds nothing to the likelihood, and makes the
state covariance grow by the square of the difference of the two gains.

While there is room, that growth goes into a correction of low rank, at O(m) a step for each recent
gap. The covariance is then P + S' S, where P is that of the complete series, whose c and F are
`base_c` and `base_F`. Each gap adds a row to S, and a row is dropped when it has decayed. After
that the full covariance takes over.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import clear, copy
from ..compiler.jit import Array, allocator, inner, kernel, record
from ..numbers import Number, sqrt, value
from . import blocks, chandrasekhar, de_jong_penzer
from .model import AR
from .polynomial import multiply

_CANCELLED = 1e-10


PROGRESS = record(
    full=np.bool_,  # whether P is in use, rather than the complete series' recursion and S
    rank=np.int64,  # the rows of S in use
    resolved=np.int64,  # the diffuse directions resolved so far
    steps=np.int64,  # the steps so far that were not collapsed
    peak=np.float64,  # the largest F of an observation so far
)


class State(NamedTuple):
    """The covariance of a series with gaps, and the gains of the current step."""

    S: Array  # the first `rank` rows are in use, and each has a spare zero at its end
    P: Array  # see de_jong_penzer.py
    c: Array  # the optimal gain, times F, padded with zeros
    theta: Array  # likewise
    gap_c: Array  # phi - K at a gap, where K is zero: the whole AR polynomial
    diffuse_c: Array  # phi - K at a step that resolves a diffuse direction
    work: Array
    progress: Array  # one PROGRESS


@allocator
def start(
    phi: Array,
    delta: Array,
    base: chandrasekhar.State,
    base_F: Number,
    max_rank: int,
    may_need_full: bool,
    start_full: bool,
) -> State:
    """The state at the stationary start."""
    m = base.c.size
    S = np.empty((max_rank, m + 1), phi.dtype)
    width = (m + 12) // 8 * 8  # padded, and so that every row is aligned as the first is
    P = np.empty((m + 1 if may_need_full else 0, width), phi.dtype)
    if start_full:
        chandrasekhar.covariance(base, base_F, P)
    vectors = np.empty((5, width), phi.dtype)
    clear(vectors)
    copy(base.theta, vectors[4])
    gap_c = vectors[1][0:m]
    multiply(phi, delta, AR, gap_c)
    progress = np.empty(1, PROGRESS)
    now = progress[0]
    now.full = start_full
    now.rank = now.resolved = now.steps = 0
    now.peak = value(base_F)
    return State(
        S=S,
        P=P,
        c=vectors[0],
        theta=vectors[4],
        gap_c=gap_c,
        diffuse_c=vectors[2][0:m],
        work=vectors[3],
        progress=progress,
    )


@inner
def next_skip(y: Array, diffuse_times: Array, resolved: int, first: int, t: int, size: int) -> int:
    """The first step from t on to be skipped, in the block that starts at `first`; else `size`."""
    end = min(size, diffuse_times[resolved] - first) if resolved < diffuse_times.size else size
    while t < end and not np.isnan(y[first + t]):
        t += 1
    return t


@inner
def skip(e: Array, t: int, used: Array, c: Array, F: Number, growth: Array) -> None:
    """Update the state with K - phi = -used. The covariance must then grow by growth growth'."""
    blocks.predict(e, t, used, 0.0 * F - 1.0)
    root = sqrt(F)
    inverse_F = 1.0 / F
    for i in range(c.size):
        growth[i] = root * (inverse_F * c[i] + used[i])
    growth[c.size] = 0.0


@inner
def grow(
    S: Array, P: Array, progress: Array, growth: Array, base: chandrasekhar.State, base_F: Number
) -> None:
    """Add growth growth' to the covariance. If S has no room, change to the full covariance."""
    now = progress[0]
    m = base.c.size
    if not now.full and now.rank == S.shape[0]:
        chandrasekhar.covariance(base, base_F, P)
        for j in range(now.rank):
            de_jong_penzer.add_square(P, S[j], m)
        now.full = True
        now.rank = 0
    if now.full:
        de_jong_penzer.add_square(P, growth, m)
    else:
        copy(growth[0 : m + 1], S[now.rank])
        now.rank += 1


@inner
def corrected_gain(S: Array, rank: int, base_c: Array, base_F: Number, c: Array) -> Number:
    """Fill c and return F, given those of the complete series."""
    F = base_F
    for i in range(c.size):
        c[i] = base_c[i]
    for j in range(rank):
        u = S[j, 0]
        F += u * u
        for i in range(c.size):
            c[i] += u * S[j, i + 1]
    return F


@inner
def advance_correction(
    S: Array, rank: int, base_c: Array, base_F: Number, c: Array, F: Number, work: Array
) -> None:
    """Potter's update of the factor for an observed step, followed by the closed-loop shift."""
    root = sqrt(F * base_F)
    on_base = 1.0 / root
    on_correction = 1.0 / (F + root)
    for i in range(c.size):
        work[i] = on_base * base_c[i] + on_correction * (c[i] - base_c[i])
    for j in range(rank):
        u = S[j, 0]
        for i in range(c.size):
            S[j, i] = S[j, i + 1] - u * work[i]


@inner
def prune(S: Array, rank: int, tolerance: float) -> int:
    """Drop the rows whose squared norm is under `tolerance`, and return how many remain."""
    kept = 0
    for j in range(rank):
        norm = 0.0
        for i in range(S.shape[1]):
            norm += value(S[j, i]) * value(S[j, i])
        if not norm < tolerance:
            if kept < j:
                for i in range(S.shape[1]):
                    S[kept, i] = S[j, i]
            kept += 1
    return kept


@inner
def _eliminate(rows: Array, target: int, source: int, factor: float) -> None:
    for i in range(rows.shape[1]):
        entry = rows[target, i] - factor * rows[source, i]
        rows[target, i] = entry if abs(entry) > _CANCELLED * abs(rows[target, i]) else 0.0


@inner
def _extend(rows: Array, delta: Array, t: int) -> int:
    """Extend each solution to time t, and return the one that is then largest."""
    d = delta.size
    slot = t % d
    largest = 0
    for r in range(rows.shape[0]):
        total = size = 0.0
        for j in range(d):
            if delta[j] != 0.0:
                term = delta[j] * rows[r, (t - 1 - j) % d]
                total += term
                size += abs(term)
        rows[r, slot] = total if abs(total) > _CANCELLED * size else 0.0
        if abs(rows[r, slot]) > abs(rows[largest, slot]):
            largest = r
    return largest


@inner
def _gain(solution: Array, delta: Array, t: int, gain: Array) -> None:
    """The AR polynomial delta(B) b(B), for the solution scaled to be 1 at time t."""
    d = delta.size
    for i in range(d):
        total = 0.0
        for j in range(i + 1, d):
            total -= delta[j] * solution[(t + i - j) % d]
        gain[i] = total / solution[t % d]


@kernel
def resolve(
    y: Array, delta: Array, rows: Array, times: Array, gains: Array, diffuse: Array
) -> tuple[int, float]:
    """Find the observations that resolve a diffuse start, when some of the first d are missing.

    The unknown first values span solutions b of delta(B) b = 0. An observation at which one of them
    is not zero resolves it. That depends on delta and on the gaps, but not on the ARMA
    coefficients. This fills `times` and `gains`, and returns how many directions are resolved,
    with the log of the squared determinant of their solutions at those times.

    Each of `rows` holds the first d values of a solution, twice over: a ring that moves with time,
    and a copy that stays. On return the unresolved solutions come first. A row of `gains` belongs
    to the solution that is 1 at its time and 0 at every earlier observation. `diffuse`, unless
    empty, is set where a prediction depends on a direction not yet resolved.
    """
    resolved = 0
    log_pivots = 0.0
    for t in range(delta.size, y.size):
        unresolved = rows.shape[0] - resolved
        if unresolved == 0:
            break
        slot = t % delta.size
        pivot = _extend(rows[0:unresolved], delta, t)
        if rows[pivot, slot] == 0.0:
            continue
        if diffuse.size:
            diffuse[t] = True
        if np.isnan(y[t]):
            continue
        times[resolved] = t
        log_pivots += 2.0 * np.log(abs(rows[pivot, slot]))
        _gain(rows[pivot], delta, t, gains[resolved])
        for r in range(unresolved):
            if r != pivot and rows[r, slot] != 0.0:
                _eliminate(rows, r, pivot, rows[r, slot] / rows[pivot, slot])
        copy(rows[unresolved - 1], rows[pivot])
        resolved += 1
    return resolved, log_pivots
