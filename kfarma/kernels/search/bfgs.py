"""BFGS by reverse communication: the caller evaluates, and `advance` says where to look next.

Numba cannot cache a kernel that takes a function, and this way one optimiser serves compiled and
Python callers alike. An objective returns inf outside its domain. Its curvature should be near 1,
as that of a log-likelihood divided by the number of observations is.

The state is one (k + 6, k + 4) array: the rows named below, then the inverse Hessian.
"""

import numpy as np

from ..compiler.jit import Array, inner, kernel

RUNNING, CONVERGED, STALLED = 0, 1, 2
BEST, GRADIENT, DIRECTION, CHANGE, WORK, SCALARS = range(6)
HESSIAN = 6
VALUE, LENGTH, SLOPE, FRESH = 0, 1, 2, 3
_LONGEST_STEP = 0.7


@inner
def reset(state: Array) -> None:
    """Forget the curvature."""
    k = state.shape[0] - 6
    for i in range(k):
        for j in range(k):
            state[HESSIAN + i, j] = 1.0 if i == j else 0.0
    state[SCALARS, FRESH] = 1.0


@inner
def _learn(state: Array, g: Array) -> None:
    """The BFGS update with Powell's damping, which lengthens the steps where curvature is low."""
    k, length = g.size, state[SCALARS, LENGTH]
    d, y, Hy = state[DIRECTION], state[CHANGE], state[WORK]
    sy, expected = 0.0, -length * length * state[SCALARS, SLOPE]
    for i in range(k):
        y[i] = g[i] - state[GRADIENT, i]
        sy += length * d[i] * y[i]
    if sy < 0.2 * expected:
        share = 0.8 * expected / (expected - sy)
        for i in range(k):
            y[i] = share * y[i] - (1.0 - share) * length * state[GRADIENT, i]
        sy = 0.2 * expected
    yHy = 0.0
    for i in range(k):
        total = 0.0
        for j in range(k):
            total += state[HESSIAN + i, j] * y[j]
        Hy[i] = total
        yHy += total * y[i]
    scale = length / sy
    outer = scale * length * (1.0 + yHy / sy)
    for i in range(k):
        on_d, on_Hy = outer * d[i] - scale * Hy[i], scale * d[i]
        for j in range(k):
            state[HESSIAN + i, j] += on_d * d[j] - on_Hy * Hy[j]
    state[SCALARS, FRESH] = 0.0


@inner
def _aim(state: Array) -> float:
    """Set a new direction and step length. Returns the squared norm of the gradient."""
    k = state.shape[0] - 6
    slope = norm = longest = 0.0
    for i in range(k):
        total = 0.0
        for j in range(k):
            total -= state[HESSIAN + i, j] * state[GRADIENT, j]
        state[DIRECTION, i] = total
        slope += total * state[GRADIENT, i]
        norm += state[GRADIENT, i] * state[GRADIENT, i]
        if abs(total) > longest:
            longest = abs(total)
    state[SCALARS, SLOPE] = slope
    state[SCALARS, LENGTH] = _LONGEST_STEP / longest if longest > _LONGEST_STEP else 1.0
    return norm


@inner
def advance(state: Array, x: Array, f: float, g: Array, tolerance: float) -> int:
    """Take in f and its gradient at x, and overwrite x with the next point to try.

    Start with the value inf in the state. CONVERGED means that the gain still to be had is under
    `tolerance`, or under 10,000 times that where rounding stops the search.
    """
    scalars = state[SCALARS]
    best, length, slope = scalars[VALUE], scalars[LENGTH], scalars[SLOPE]
    first, status = best == np.inf, RUNNING
    if first and not f < np.inf:
        return STALLED
    aim = first or f < best + 1e-4 * length * slope
    if aim:
        if not first:
            _learn(state, g)
        scalars[VALUE] = f
        for i in range(x.size):
            state[BEST, i], state[GRADIENT, i] = x[i], g[i]
    elif -length * slope > 1e-3 * tolerance + 1e-16:
        shrink = -0.5 * length * slope / (f - best - length * slope)
        scalars[LENGTH] = length * (0.1 if not shrink > 0.1 else 0.5 if shrink > 0.5 else shrink)
    elif -slope < 2e4 * tolerance:
        status = CONVERGED
    elif scalars[FRESH]:
        status = STALLED
    else:
        reset(state)
        aim = True
    if aim:
        norm = _aim(state)
        if not scalars[SLOPE] <= 0.0:  # rounding has spoiled the curvature
            reset(state)
            _aim(state)
        if -scalars[SLOPE] < 2 * tolerance and norm < 20 * tolerance:
            status = CONVERGED
    for i in range(x.size):
        x[i] = state[BEST, i] + (
            scalars[LENGTH] * state[DIRECTION, i] if status == RUNNING else 0.0
        )
    return status


@kernel
def advance_from_python(state: Array, x: Array, f: float, g: Array, tolerance: float) -> int:
    """`advance`."""
    return advance(state, x, f, g, tolerance)
