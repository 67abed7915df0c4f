"""The search for the maximum of a vector ARMA likelihood."""

import math
from functools import partial

import numpy as np

from ..core.types import FloatArray
from ..inference.circle import Landscape, reach_circle
from ..inference.search import Optimum, Policy, search
from .forms import inverse_roots
from .likelihood import VARMALikelihood
from .starts import starting_points


def maximize(likelihood: VARMALikelihood) -> Optimum:
    """The best optimum, in the raw variables."""
    best = _from_starts(likelihood)
    variables = likelihood.variables
    found = variables.natural(best.x)
    if found is None or not math.isfinite(best.value):
        return best
    held = variables.unflatten(variables.held)
    x = found[0][variables.is_free]
    entries = np.isnan(held.ar).sum() + np.isnan(held.ma).sum()
    best = best._replace(x=np.concatenate([x[:entries], best.x[entries:]]))
    return _up_to_circle(likelihood, best) if np.isnan(held.ma).any() else best


def _from_starts(likelihood: VARMALikelihood) -> Optimum:
    """Search in full from each start, with the curvature from the information matrix."""
    starts = np.array(starting_points(likelihood))
    tolerance = 1e-6 / likelihood.nobs
    budget = 300 + 10 * starts.shape[1]
    policy = Policy(explore=tolerance, polish=tolerance, budget=budget, restarts=3)
    return search(likelihood.objective, starts, policy, partial(_inverse_hessian, likelihood))


def _up_to_circle(likelihood: VARMALikelihood, best: Optimum) -> Optimum:
    """The variables of that search put the circle at infinity, or behind a wall."""
    variables = likelihood.variables
    held = variables.unflatten(variables.held)
    is_free = np.isnan(held.ma)
    first = np.isnan(held.ar).sum()
    own = slice(first, first + is_free.sum())

    def roots(x: FloatArray) -> np.ndarray:
        ma = held.ma.copy()
        ma[is_free] = x[own]
        return inverse_roots(-ma)

    objective = partial(likelihood.objective, raw=True)
    curvature = partial(_inverse_hessian, likelihood, raw=True)
    landscape = Landscape(objective, curvature, roots, likelihood.nobs, len(likelihood.y))
    return reach_circle(landscape, best)


def _inverse_hessian(likelihood: VARMALikelihood, x: FloatArray, raw: bool = False) -> np.ndarray:
    found = likelihood.variables.natural(x, raw)
    if found is None:
        return np.eye(x.size)
    natural, jacobian = found
    curvature = jacobian.T @ likelihood.information(natural) @ jacobian
    return np.linalg.inv(curvature + np.eye(x.size) / likelihood.nobs)
