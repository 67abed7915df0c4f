"""Drive the compiled search from Python, for objectives whose own cost dwarfs a Python call."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..core.types import FloatArray, IntArray
from ..kernels.search import multistart
from ..kernels.search.multistart import Policy

# Minus the log-likelihood per observation, inf outside the domain, and its gradient.
Objective = Callable[[FloatArray], tuple[float, FloatArray]]
# A guess of the objective's inverse Hessian at a point.
Curvature = Callable[[FloatArray], FloatArray]


class Optimum(NamedTuple):
    """The lowest point that a search found."""

    value: float
    x: FloatArray
    converged: bool
    inverse_hessian: FloatArray


def search(
    objective: Objective,
    starts: ArrayLike,
    policy: Policy,
    curvature: Curvature | None = None,
    spacings: IntArray | None = None,
) -> Optimum:
    """Minimise from each row of `starts`. Every run of BFGS begins with `curvature`, if given.

    `spacings` marks the variables that have edges, as in `multistart.Search`.
    """
    rows = np.array(starts, float, order="C")
    x = np.empty(rows.shape[1])
    spacings = np.zeros(x.size, np.int64) if spacings is None else spacings
    state = multistart.begin_from_python(rows, spacings, x)
    request = multistart.NEW_RUN
    while request != multistart.FINISHED:
        if request == multistart.NEW_RUN and curvature is not None:
            state.optimizer.H[:] = curvature(x)
            state.optimizer.line["fresh"] = False
        request = multistart.advance_from_python(state, policy, x, *objective(x))
    (progress,) = state.progress
    return Optimum(
        value=float(progress["value"]),
        x=state.best,
        converged=bool(progress["converged"]),
        inverse_hessian=state.best_H,
    )


def minimize(
    objective: Objective,
    start: FloatArray,
    tolerance: float,
    inverse_hessian: FloatArray | None = None,
    budget: int | None = None,
) -> Optimum:
    """From one start, until less than `tolerance` is left to gain or `budget` is spent."""
    budget = budget or _usual_budget(start.size)
    policy = Policy(explore=tolerance, polish=tolerance, budget=budget, restarts=0)
    curvature = None if inverse_hessian is None else lambda x: inverse_hessian
    return search(objective, [start], policy, curvature)


def best_of(
    objective: Objective, starts: FloatArray, nobs: int, spacings: IntArray | None = None
) -> Optimum:
    """`search` with the usual tolerances, for a likelihood of `nobs` terms."""
    budget = _usual_budget(starts.shape[1])
    policy = Policy(explore=1e-3 / nobs, polish=1e-9 / nobs, budget=budget, restarts=0, nobs=nobs)
    return search(objective, starts, policy, spacings=spacings)


def _usual_budget(variables: int) -> int:
    return 200 + 50 * variables
