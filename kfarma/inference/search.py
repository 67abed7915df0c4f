"""Drive the compiled BFGS from Python, for objectives whose own cost dwarfs a Python call."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..kernels.compiler.jit import Array
from ..kernels.search import bfgs

# Minus the log-likelihood per observation, inf outside the domain, and its gradient.
Objective = Callable[[Array], tuple[float, Array]]


class Optimum(NamedTuple):
    value: float
    x: Array
    converged: bool
    inverse_hessian: Array


def minimize(
    objective: Objective,
    start: Array,
    tolerance: float,
    inverse_hessian: Array | None = None,
    budget: int | None = None,
) -> Optimum:
    """Search until less than `tolerance` is left to gain, or `budget` evaluations are spent."""
    k, x = start.size, np.array(start, float)
    state = np.zeros((k + 6, k + 4))
    state[bfgs.HESSIAN :, :k] = np.eye(k) if inverse_hessian is None else inverse_hessian
    state[bfgs.BEST, :k], state[bfgs.SCALARS, bfgs.VALUE] = x, np.inf
    for _ in range(budget or 200 + 50 * k):
        status = bfgs.advance_from_python(state, x, *objective(x), tolerance + 1e-15)
        if status != bfgs.RUNNING:
            break
    value = float(state[bfgs.SCALARS, bfgs.VALUE])
    return Optimum(value, state[bfgs.BEST, :k], status == bfgs.CONVERGED, state[bfgs.HESSIAN :, :k])


def best_of(objective: Objective, starts: Array, nobs: int) -> Optimum:
    """Explore from each start, then polish the best."""
    best = min((minimize(objective, x, 1e-3 / nobs) for x in starts), key=lambda found: found.value)
    return minimize(objective, best.x, 1e-9 / nobs, best.inverse_hessian)
