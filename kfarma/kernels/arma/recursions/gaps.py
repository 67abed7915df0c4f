"""The steps of the ARMA filter whose observation is missing, or only resolves a diffuse direction.

Such a step uses a gain of its own in place of c / F, adds nothing to the likelihood, and makes the
state covariance grow by the square of the difference of the two gains. That growth goes into the
low-rank correction while it has room, and after that into the full covariance.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import clear, copy
from ...compiler.jit import Array, allocator, inner, record
from ...numbers import Number, sqrt, value
from ..model import AR
from ..polynomial import multiply
from . import blocks, chandrasekhar, kalman

PROGRESS = record(
    full=np.bool_,  # whether P is in use, rather than the complete series' recursion and S
    rank=np.int64,  # the rows of S in use
    resolved=np.int64,  # the diffuse directions resolved so far
    steps=np.int64,  # the steps so far that were not collapsed
    peak=np.float64,  # the largest F of an observation so far
)


class State(NamedTuple):
    """The covariance of a series with gaps, and the gains of the current step."""

    S: Array  # see low_rank.py
    P: Array  # see kalman.py
    c: Array  # the optimal gain, times F, padded with zeros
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
    P = np.empty((m + 1 if may_need_full else 0, m + 8), phi.dtype)
    if start_full:
        chandrasekhar.covariance(base, base_F, P)
    vectors = np.empty((4, m + 8), phi.dtype)
    clear(vectors)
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
            kalman.add_square(P, S[j], m)
        now.full = True
        now.rank = 0
    if now.full:
        kalman.add_square(P, growth, m)
    else:
        copy(growth[0 : m + 1], S[now.rank])
        now.rank += 1
