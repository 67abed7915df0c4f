"""Search from several starts: explore from each, and then polish the best.

Like bfgs.py it works by reverse communication, so compiled and Python callers share it:

    request = begin(search, x)
    while request != FINISHED:
        request = advance(search, x, objective(x), gradient(x))
"""

from typing import NamedTuple

import numpy as np

from ..arrays import copy, copy_matrix
from ..compiler.jit import Array, inner, kernel, record, step
from . import bfgs

# What the caller is asked for. At a new run of BFGS it may supply a curvature.
FINISHED, SAME_RUN, NEW_RUN = range(3)
_LAST_DIGITS = 1e-15  # added to every tolerance
_FIRST_RESTART = 8

PROGRESS = record(
    start=np.int64,  # the row of the starts that is being explored
    restarts=np.int64,  # made from it so far
    evaluations=np.int64,  # in the current run of BFGS
    polishing=np.bool_,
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


class Search(NamedTuple):
    """The search between two evaluations. Its answer is `best`, with `progress[0].value`."""

    starts: Array
    optimizer: bfgs.State
    best: Array
    best_H: Array
    progress: Array  # one PROGRESS


@step
def allocate(starts: Array) -> Search:
    """Room for a search from each row of `starts`."""
    k = starts.shape[1]
    return Search(starts, bfgs.allocate(k), np.empty(k), np.empty((k, k)), np.empty(1, PROGRESS))


@inner
def begin(search: Search, x: Array) -> int:
    """Put the first point in x. A lone start is polished at once."""
    progress = search.progress[0]
    progress.start = progress.restarts = progress.evaluations = 0
    progress.polishing = search.starts.shape[0] == 1
    copy(search.starts[0], x)
    bfgs.reset(search.optimizer.H, search.optimizer.line)
    bfgs.move_to(search.optimizer, x)
    return NEW_RUN


@inner
def advance(search: Search, policy: Policy, x: Array, f: float, g: Array) -> int:
    """Take in f and its gradient at x, and overwrite x with the next point to try."""
    progress = search.progress[0]
    tolerance = policy.polish if progress.polishing else policy.explore
    status = bfgs.advance(search.optimizer, x, f, g, tolerance + _LAST_DIGITS)
    progress.evaluations += 1
    is_short = progress.restarts < policy.restarts
    budget = _FIRST_RESTART << progress.restarts if is_short else policy.budget
    if status == bfgs.RUNNING and progress.evaluations < budget:
        return SAME_RUN
    if is_short and status != bfgs.CONVERGED and search.optimizer.line[0].value < np.inf:
        progress.restarts += 1
        copy(search.optimizer.best, x)
    elif not _next_start(search, policy, status == bfgs.CONVERGED, x):
        return FINISHED
    progress.evaluations = 0
    bfgs.move_to(search.optimizer, x)
    return NEW_RUN


@inner
def _next_start(search: Search, policy: Policy, converged: bool, x: Array) -> bool:
    """Keep a finished run if it is the best. If another run follows, put its start in x."""
    starts, optimizer, best, best_H, _ = search
    progress = search.progress[0]
    line = optimizer.line[0]
    if progress.polishing or progress.start == 0 or line.value < progress.value:
        progress.value = line.value
        progress.converged = converged
        progress.fresh = line.fresh
        copy(optimizer.best, best)
        copy_matrix(optimizer.H, best_H)
    if progress.polishing:
        return False
    progress.start += 1
    progress.restarts = 0
    if progress.start < starts.shape[0]:
        copy(starts[progress.start], x)
        bfgs.reset(optimizer.H, optimizer.line)
        return True
    progress.polishing = True
    copy(best, x)
    copy_matrix(best_H, optimizer.H)
    line.fresh = progress.fresh
    return policy.polish < policy.explore


@kernel
def begin_from_python(starts: Array, x: Array) -> Search:
    """`allocate` and `begin`."""
    search = allocate(starts)
    begin(search, x)
    return search


@kernel
def advance_from_python(search: Search, policy: Policy, x: Array, f: float, g: Array) -> int:
    """`advance`."""
    return advance(search, policy, x, f, g)
