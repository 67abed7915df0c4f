"""BFGS by reverse communication: the caller evaluates, and `advance` says where to look next.

Numba cannot cache a kernel that takes a function, and this way one optimiser serves compiled and
Python callers alike. An objective returns inf outside its domain. Its curvature should be near 1,
as that of a log-likelihood divided by the number of observations is.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import copy
from ..compiler.jit import Array, inner, record, step

RUNNING, CONVERGED, STALLED = range(3)
_LONGEST_STEP = 0.7

LINE = record(
    value=np.float64,  # of the objective at the best point; inf before the first
    length=np.float64,  # of the step being tried, in units of the direction
    slope=np.float64,  # of the objective along the direction
    fresh=np.bool_,  # whether H is the identity, so that resetting it cannot help
)


class State(NamedTuple):
    """The optimiser between two evaluations."""

    best: Array  # the best point so far
    gradient: Array  # there
    direction: Array
    H: Array  # the estimate of the inverse Hessian
    work: Array  # two vectors
    line: Array  # one LINE


@step
def allocate(k: int) -> State:
    """Room for k variables. `reset` and `move_to` make it ready."""
    vectors = np.empty((5, k))
    return State(
        best=vectors[0],
        gradient=vectors[1],
        direction=vectors[2],
        H=np.empty((k, k)),
        work=vectors[3:5],
        line=np.empty(1, LINE),
    )


@inner
def reset(H: Array, line: Array) -> None:
    """Forget the curvature."""
    for i in range(H.shape[0]):
        for j in range(H.shape[0]):
            H[i, j] = 1.0 if i == j else 0.0
    line[0].fresh = True


@inner
def move_to(state: State, x: Array) -> None:
    """Begin a search at x, with the curvature that the state has."""
    copy(x, state.best)
    state.line[0].value = np.inf


@inner
def _update_curvature(state: State, g: Array) -> None:
    """The BFGS update with Powell's damping, which lengthens the steps where curvature is low.

    s is the step just taken, and y the change in the gradient.
    """
    _, gradient, d, H, work, _ = state
    line = state.line[0]
    length = line.length
    y = work[0]
    Hy = work[1]
    expected = -length * length * line.slope
    sy = yHy = 0.0
    for i in range(g.size):
        y[i] = g[i] - gradient[i]
        sy += length * d[i] * y[i]
    if sy < 0.2 * expected:
        share = 0.8 * expected / (expected - sy)
        for i in range(g.size):
            y[i] = share * y[i] - (1.0 - share) * length * gradient[i]
        sy = 0.2 * expected
    for i in range(g.size):
        total = 0.0
        for j in range(g.size):
            total += H[i, j] * y[j]
        Hy[i] = total
        yHy += total * y[i]
    scale = length / sy
    outer = scale * length * (1.0 + yHy / sy)
    for i in range(g.size):
        on_d = outer * d[i] - scale * Hy[i]
        on_Hy = scale * d[i]
        for j in range(g.size):
            H[i, j] += on_d * d[j] - on_Hy * Hy[j]
    line.fresh = False


@inner
def _choose_direction(state: State, tolerance: float) -> int:
    """Set a new direction and step length, and return RUNNING or CONVERGED."""
    _, gradient, direction, H, _, _ = state
    line = state.line[0]
    slope = norm = longest = 0.0
    for attempt in range(2):
        slope = norm = longest = 0.0
        for i in range(gradient.size):
            total = 0.0
            for j in range(gradient.size):
                total -= H[i, j] * gradient[j]
            direction[i] = total
            slope += total * gradient[i]
            norm += gradient[i] * gradient[i]
            if abs(total) > longest:
                longest = abs(total)
        if slope <= 0.0 or attempt:
            break
        reset(H, state.line)  # rounding has spoiled the curvature
    line.slope = slope
    line.length = _LONGEST_STEP / longest if longest > _LONGEST_STEP else 1.0
    return CONVERGED if -slope < 2 * tolerance and norm < 20 * tolerance else RUNNING


@inner
def advance(state: State, x: Array, f: float, g: Array, tolerance: float) -> int:
    """Take in f and its gradient at x, and overwrite x with the next point to try, or the best.

    CONVERGED means that the gain still to be had is under `tolerance`, or under 10,000 times that
    where rounding stops the search.
    """
    line = state.line[0]
    first = line.value == np.inf
    if first and not f < np.inf:
        return STALLED
    status = RUNNING
    new_direction = first or f < line.value + 1e-4 * line.length * line.slope  # Armijo's condition
    if new_direction:
        if not first:
            _update_curvature(state, g)
        line.value = f
        copy(x, state.best)
        copy(g, state.gradient)
    elif -line.length * line.slope > 1e-3 * tolerance + 1e-16:  # back to the minimum of a parabola
        shrink = -0.5 * line.length * line.slope / (f - line.value - line.length * line.slope)
        line.length *= 0.1 if not shrink > 0.1 else 0.5 if shrink > 0.5 else shrink
    elif -line.slope < 2e4 * tolerance:
        status = CONVERGED
    elif line.fresh:
        status = STALLED
    else:
        reset(state.H, state.line)
        new_direction = True
    if new_direction:
        status = _choose_direction(state, tolerance)
    for i in range(x.size):
        x[i] = state.best[i] + (line.length * state.direction[i] if status == RUNNING else 0.0)
    return status
