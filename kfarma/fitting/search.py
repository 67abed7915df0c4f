"""Drive the compiled search from Python, for objectives whose own cost dwarfs a Python call.

`reach_circle` finishes a search whose maximum may have MA roots on the unit circle. It serves where
no variable reaches the circle: for MA matrices, and a factor that is partly held. Its variables are
the coefficients themselves, and its objective is defined beyond the circle too.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ..core.types import FloatArray, IntArray
from ..kernels.search import multistart
from ..kernels.search.multistart import Policy

# Minus the log-likelihood per observation, inf outside the domain, and its gradient.
Objective = Callable[[FloatArray], tuple[float, FloatArray]]
# A guess of the objective's inverse Hessian at a point.
Curvature = Callable[[FloatArray], FloatArray]

_REACH = 50.0  # a root is tried only if it is within so much of the circle, over the length
_FAR = 6.0  # and if the curvature predicts a smaller fall in log-likelihood there
_MARGIN = 0.5  # a pinned maximum that is so much lower may still have a higher one beside it
_TIE = 1e-4  # in log-likelihood
_TOLERANCE = 1e-9  # of the log-likelihood and of a modulus
_ON = 1e-6  # a root with less clearance is on the circle
_APART = 5.0  # about the distance between neighbouring maxima, times the length
_SMALL = 0.05  # moduli are raised to this, since a repeated root at 0 has no derivative
_STEPS = 8  # of a constrained search, for each variable and two more
_MOST_STEPS = 200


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


class Landscape(NamedTuple):
    """A likelihood of `nobs` terms, and the inverse MA roots at each point."""

    objective: Objective
    curvature: Curvature
    roots: Callable[[FloatArray], np.ndarray]
    nobs: int
    length: int  # the number of times in the sample

    def clearance(self, x: FloatArray) -> FloatArray:
        """How far each root is inside the circle, the nearest first."""
        return np.sort(1.0 - np.maximum(abs(self.roots(x)), _SMALL))


class _Pin(NamedTuple):
    """A root, by its rank in `Landscape.clearance`, and the clearance that it must have."""

    rank: int
    clearance: float


def reach_circle(landscape: Landscape, best: Optimum) -> Optimum:
    """The maximum within the closed circle. Near roots are tried on it, and one on it inside."""
    if landscape.clearance(best.x)[0] * landscape.length > _REACH:
        return best
    best = best._replace(inverse_hessian=landscape.curvature(best.x))
    if not _is_near(landscape, best, 0):
        return best
    best = _higher(best, _maximize(landscape, best), _TIE / landscape.nobs)
    for rank in range(landscape.clearance(best.x).size):
        if landscape.clearance(best.x)[rank] < _ON and rank == 0:
            best = _try(landscape, best, _Pin(rank, min(_APART / landscape.length, 0.5)))
        elif landscape.clearance(best.x)[rank] >= _ON and _is_near(landscape, best, rank):
            best = _try(landscape, best, _Pin(rank, _TOLERANCE))
    return best


def _is_near(landscape: Landscape, best: Optimum, rank: int) -> bool:
    """Whether the root of this rank is within a few standard errors of the circle."""
    clearance = max(landscape.clearance(best.x)[rank], 0.0)
    if clearance * landscape.length > _REACH:
        return False
    slopes = scipy.optimize.approx_fprime(best.x, lambda x: landscape.clearance(x)[rank])
    return bool(clearance**2 * landscape.nobs <= 2 * _FAR * slopes @ best.inverse_hessian @ slopes)


def _try(landscape: Landscape, best: Optimum, pin: _Pin) -> Optimum:
    """Maximise with one root pinned. If that ends high enough, let go of it."""
    pinned = _maximize(landscape, best, pin)
    if not pinned.value < best.value + _MARGIN / landscape.nobs:
        return best
    x = pinned.x + 0.02 * (best.x - pinned.x)  # on the circle itself no slope might lead away
    short_steps = pinned.inverse_hessian / 10  # or the first could pass over the maximum
    released = _maximize(landscape, pinned._replace(x=x, inverse_hessian=short_steps))
    return _higher(best, released._replace(inverse_hessian=best.inverse_hessian), 0.0)


def _higher(best: Optimum, other: Optimum, tie: float) -> Optimum:
    """The other may be lower by `tie` if it has converged."""
    return other if other.value < best.value + tie * other.converged else best


def _maximize(landscape: Landscape, start: Optimum, pin: _Pin | None = None) -> Optimum:
    """By SLSQP, in units of standard errors."""
    nobs = landscape.nobs
    steps = np.linalg.cholesky(start.inverse_hessian / nobs)

    def loss(z: FloatArray) -> tuple[float, FloatArray]:
        value, gradient = landscape.objective(start.x + steps @ z)
        if not value < np.inf:
            return np.inf, np.zeros(z.size)
        return nobs * (value - start.value), nobs * gradient @ steps

    def clearance(z: FloatArray) -> FloatArray:
        return landscape.clearance(start.x + steps @ z)

    constraints = [{"type": "ineq", "fun": clearance}]
    if pin is not None:
        constraints.append({"type": "eq", "fun": lambda z: clearance(z)[pin.rank] - pin.clearance})
    budget = min(_STEPS * (start.x.size + 2), _MOST_STEPS)
    options = {"ftol": _TOLERANCE if pin is None else _TIE, "maxiter": budget}
    found = scipy.optimize.minimize(
        loss,
        np.zeros(start.x.size),
        method="SLSQP",
        jac=True,
        constraints=constraints,
        options=options,
    )
    is_inside = pin is not None or clearance(found.x)[0] > -10 * _TOLERANCE
    value = start.value + found.fun / nobs if is_inside else np.inf
    return start._replace(value=value, x=start.x + steps @ found.x, converged=bool(found.success))
