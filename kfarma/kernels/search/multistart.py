"""Search from several starts: explore from each, and then polish the best.

Reflecting an MA root in the unit circle leaves the likelihood as it is. So the circle is always
level, and is often a maximum of its own. A variable here is the arcsine of a reflection
coefficient. That flattens the edge further: a search never quite arrives, and never leaves. So
before the polish come trials on and around the edge, and after it a point on an edge is tried just
inside. A trial ends as soon as it cannot win, as most do at their first point.

Like bfgs.py it works by reverse communication, so compiled and Python callers share it:

    request = begin(search, x)
    while request != FINISHED:
        request = advance(search, x, objective(x), gradient(x))
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import copy, copy_matrix
from ..compiler.jit import Array, inner, kernel, record, step
from . import bfgs

# The moves of one variable. All but the first two are from an edge.
_UP, _DOWN, _LEFT, _RIGHT, _WELL_INSIDE, JUST_INSIDE = range(6)
_FAR = 40.0  # a fall in log-likelihood, as the curvature predicts it, past which no edge is tried
_APART = 5.0  # about the distance between neighbouring maxima, times the number of observations
_CLOSE = 0.1  # a distance at which any maximum inside shows, times the number of periods


@inner
def is_on(angle: float) -> bool:
    """Whether the reflection coefficient is exactly 1 or -1."""
    return abs(math.sin(angle)) == 1.0


@inner
def move(kind: int, i: int, x: Array, H: Array, spacings: Array, nobs: int) -> bool:
    """Make a trial of x and its inverse Hessian H. Returns whether this move is worth one."""
    reflection = math.sin(x[i])
    if kind in (_UP, _DOWN):
        end = 1.0 if kind == _UP else -1.0
        is_worth = 0.0 < nobs * (1.0 - end * reflection) < _FAR * max(H[i, i], 1.0)
        x[i] = end * math.pi / 2
    elif kind in (_LEFT, _RIGHT):  # the variable before turns a pair of roots along the circle
        is_worth = is_on(x[i]) and reflection < 0.0 and i > 0 and spacings[i - 1] == spacings[i]
        if is_worth:
            x[i - 1] += (_APART if kind == _LEFT else -_APART) * spacings[i] / nobs
    else:
        is_worth = is_on(x[i])
        depth = (_APART if kind == _WELL_INSIDE else _CLOSE * spacings[i]) / nobs
        x[i] = math.asin(reflection * (1.0 - min(depth, 0.5)))
    if is_worth:
        _set_apart(H, i)
    return is_worth


@inner
def _set_apart(H: Array, i: int) -> None:
    """Make an inverse Hessian that of the other variables given variable i, which begins anew."""
    k = H.shape[0]
    for row in range(k):
        for column in range(k):
            if row != i and column != i:
                H[row, column] -= H[row, i] * H[i, column] / H[i, i]
    for other in range(k):
        H[other, i] = H[i, other] = 1.0 if other == i else 0.0


# What the caller is asked for. At a new run of BFGS it may supply a curvature.
FINISHED, SAME_RUN, NEW_RUN = range(3)
_FROM_STARTS, _AT_EDGES, POLISHING, _INSIDE_EDGES = range(4)  # the stages, in turn
_LAST_DIGITS = 1e-15  # added to every tolerance
_FIRST_RESTART = 8
_HOPE = 4.0  # a trial may gain so many times what its curvature predicts
_MARGIN = 0.1  # and so much log-likelihood besides
_JOINED = 3.0  # a squared distance from the best point, in standard errors,
_CLOSING = 0.7  # and the share of it that a step towards that point may leave

PROGRESS = record(
    stage=np.int64,
    turn=np.int64,  # within the stage: the row of the starts, or the move and its variable
    restarts=np.int64,  # made in this turn so far
    evaluations=np.int64,  # in the current run of BFGS
    value=np.float64,  # the lowest that a finished run has reached
    converged=np.bool_,  # whether that run converged
    fresh=np.bool_,  # see bfgs.LINE
)


class Policy(NamedTuple):
    """When a run stops. Tolerances are what is left to gain, in units of the objective."""

    explore: float
    polish: float  # unless it is smaller than `explore`, the best run is left as it is
    budget: int  # evaluations in a run
    restarts: int  # short runs of 8, 16, ... evaluations come first, to renew a supplied curvature
    nobs: int = 1  # the log-likelihood is minus this times the objective; it matters only at edges


class Search(NamedTuple):
    """The search between two evaluations. Its answer is `best`, with `progress[0].value`."""

    starts: Array
    spacings: Array  # for each variable: that of its MA factor's lags, or 0 if it has no edges
    optimizer: bfgs.State
    best: Array
    best_H: Array
    progress: Array  # one PROGRESS


@step
def allocate(starts: Array, spacings: Array) -> Search:
    """Room for a search from each row of `starts`."""
    k = starts.shape[1]
    progress = np.empty(1, PROGRESS)
    return Search(starts, spacings, bfgs.allocate(k), np.empty(k), np.empty((k, k)), progress)


@inner
def begin(search: Search, x: Array) -> int:
    """Put the first point in x. A lone start is polished at once, unless edges may follow."""
    progress = search.progress[0]
    progress.turn = progress.restarts = progress.evaluations = 0
    progress.stage = POLISHING if search.starts.shape[0] == 1 else _FROM_STARTS
    for spacing in search.spacings:
        if spacing:
            progress.stage = _FROM_STARTS
    copy(search.starts[0], x)
    bfgs.reset(search.optimizer.H, search.optimizer.line)
    bfgs.move_to(search.optimizer, x)
    return NEW_RUN


@inner
def advance(search: Search, policy: Policy, x: Array, f: float, g: Array) -> int:
    """Take in f and its gradient at x, and overwrite x with the next point to try."""
    progress = search.progress[0]
    tolerance = policy.polish if progress.stage >= POLISHING else policy.explore
    status = bfgs.advance(search.optimizer, x, f, g, tolerance + _LAST_DIGITS)
    progress.evaluations += 1
    is_short = progress.restarts < policy.restarts
    budget = _FIRST_RESTART << progress.restarts if is_short else policy.budget
    is_running = status == bfgs.RUNNING and progress.evaluations < budget
    if is_running and _may_win(search, policy) and not _has_joined(search, policy, x):
        return SAME_RUN
    if is_short and status != bfgs.CONVERGED and search.optimizer.line[0].value < np.inf:
        progress.restarts += 1
        copy(search.optimizer.best, x)
    else:
        _keep_if_best(search, tolerance, status == bfgs.CONVERGED)
        if not _next_run(search, policy, x):
            return FINISHED
    progress.evaluations = 0
    bfgs.move_to(search.optimizer, x)
    return NEW_RUN


@inner
def _may_win(search: Search, policy: Policy) -> bool:
    """Whether a run should go on. Minus its slope is twice what it expects to gain."""
    progress = search.progress[0]
    line = search.optimizer.line[0]
    if not _is_trial(progress.stage):
        return True
    margin = _MARGIN / policy.nobs if progress.stage == _AT_EDGES else 0.0
    return line.value + _HOPE * line.slope / 2 < progress.value + margin


@inner
def _has_joined(search: Search, policy: Policy, x: Array) -> bool:
    """Whether a run, with x for its next point, is only finding the best one again.

    It is then just above that point, close to it and getting closer. And it slopes down to it as a
    bowl does: `rise` is twice the gap in a parabola, and four times at an edge. This counts only if
    all the variables have edges. With AR factors too, a ridge may lead on to a higher maximum.
    """
    progress = search.progress[0]
    is_later_start = progress.stage == _FROM_STARTS and progress.turn > 0
    is_from_inside = progress.stage == _AT_EDGES and progress.turn >= _WELL_INSIDE * x.size
    if not (is_later_start or is_from_inside):
        return False
    gap = search.optimizer.line[0].value - progress.value
    rise = before = after = 0.0
    for i in range(x.size):
        if not search.spacings[i]:
            return False
        away = search.optimizer.best[i] - search.best[i]
        rise += away * search.optimizer.gradient[i]
        before += away * away
        after += (x[i] - search.best[i]) * (x[i] - search.best[i])
    is_close = gap * policy.nobs < _MARGIN and after * policy.nobs < _JOINED
    return is_close and after < _CLOSING * before and 1.5 * gap < rise < 4.5 * gap


@inner
def _keep_if_best(search: Search, tolerance: float, converged: bool) -> None:
    """An edge wins a tie, since a run that creeps toward it stops only just short of its value."""
    progress = search.progress[0]
    line = search.optimizer.line[0]
    tie = 0.0
    if _is_trial(progress.stage):
        moved = search.optimizer.best[progress.turn % search.best.size]
        tie = tolerance if is_on(moved) else -tolerance
    is_first = progress.stage == _FROM_STARTS and progress.turn == 0
    if is_first or progress.stage == POLISHING or line.value < progress.value + tie:
        progress.value = line.value
        progress.converged = converged
        progress.fresh = line.fresh
        copy(search.optimizer.best, search.best)
        copy_matrix(search.optimizer.H, search.best_H)


@inner
def _is_trial(stage: int) -> bool:
    return stage in (_AT_EDGES, _INSIDE_EDGES)


@inner
def _next_run(search: Search, policy: Policy, x: Array) -> bool:
    """If another run follows, put its start in x."""
    progress = search.progress[0]
    progress.restarts = 0
    progress.turn += 1
    turns = search.starts.shape[0], JUST_INSIDE * x.size, 1, x.size
    while progress.stage < len(turns):
        if progress.turn >= turns[progress.stage]:
            progress.stage += 1
            progress.turn = 0
        elif _begin_turn(search, policy, x):
            return True
        else:
            progress.turn += 1
    return False


@inner
def _begin_turn(search: Search, policy: Policy, x: Array) -> bool:
    """Set the start and the curvature of this turn's run, unless it needs none."""
    starts, spacings, optimizer, best, best_H, _ = search
    progress = search.progress[0]
    if progress.stage == _FROM_STARTS:
        copy(starts[progress.turn], x)
        bfgs.reset(optimizer.H, optimizer.line)
        return True
    if _is_trial(progress.stage) and not spacings[progress.turn % x.size]:
        return False
    copy(best, x)
    copy_matrix(best_H, optimizer.H)
    optimizer.line[0].fresh = progress.fresh
    if progress.stage == POLISHING:
        return policy.polish < policy.explore
    kind = progress.turn // x.size if progress.stage == _AT_EDGES else JUST_INSIDE
    return move(kind, progress.turn % x.size, x, optimizer.H, spacings, policy.nobs)


@kernel
def begin_from_python(starts: Array, spacings: Array, x: Array) -> Search:
    """`allocate` and `begin`."""
    search = allocate(starts, spacings)
    begin(search, x)
    return search


@kernel
def advance_from_python(search: Search, policy: Policy, x: Array, f: float, g: Array) -> int:
    """`advance`."""
    return advance(search, policy, x, f, g)
