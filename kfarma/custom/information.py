"""The covariance of the estimates, from second differences of the log-likelihood."""

import itertools

import numpy as np

from ..core.types import FloatArray
from ..inference.estimate import Uncertainty
from ..inference.information import inverse_if_positive
from .climb import Summit
from .room import Bounds
from .trials import Trials

_STEP = 0.01  # in standard errors
_ON_BOUND = 1e-3  # likewise
_MOST_DIFFERENCED = 30  # parameters: the differences take the square of their number
_AT_EDGE = (
    "A parameter that is on a bound, or that has no effect there, has no standard error; the "
    "others take it as known."
)
_FLAT = (
    "The likelihood is flat or not at a maximum in some direction, so the standard errors are "
    "undefined. The usual cause is parameters that the data cannot tell apart; hold one."
)
_EXPECTED = "With so many parameters, the standard errors come from the scoring information."


def covariance(trials: Trials, bounds: Bounds, summit: Summit) -> Uncertainty:
    """It differences along directions that the scoring information makes uncorrelated."""
    x = summit.trial.x
    room = np.minimum(x - bounds.low, bounds.high - x)
    inside = np.flatnonzero(room * np.sqrt(summit.information.diagonal()) > _ON_BOUND)
    notes = [_AT_EDGE] if inside.size < x.size else []
    cov = np.full((x.size, x.size), np.nan)
    if not inside.size:
        return Uncertainty(cov, notes)
    found = inverse_if_positive(summit.information[np.ix_(inside, inside)])
    if inside.size > _MOST_DIFFERENCED:
        notes.append(_EXPECTED)
    elif not np.isnan(found).any():
        steps = np.zeros((inside.size, x.size))
        steps[:, inside] = np.linalg.cholesky(found).T
        largest = (abs(steps[:, inside]) / room[inside]).max(axis=1, keepdims=True)
        steps *= _STEP / np.maximum(1.0, 30 * _STEP * largest)
        hessian = _second_differences(trials, summit, steps)
        found = steps[:, inside].T @ inverse_if_positive(hessian) @ steps[:, inside]
    cov[np.ix_(inside, inside)] = found
    return Uncertainty(cov, [*notes, _FLAT] if np.isnan(found).any() else notes)


def _second_differences(trials: Trials, summit: Summit, steps: FloatArray) -> FloatArray:
    """The Hessian of minus the log-likelihood, in units of the steps."""

    def drop(step: FloatArray) -> float:
        ends = [trials.at(summit.trial.x + sign * step) for sign in (1, -1)]
        return sum(np.nan if end is None else summit.trial.loglike - end.loglike for end in ends)

    hessian = np.diag([drop(step) for step in steps])
    for i, j in itertools.combinations(range(len(steps)), 2):
        both = drop(steps[i] + steps[j])
        hessian[i, j] = hessian[j, i] = (both - hessian[i, i] - hessian[j, j]) / 2
    return hessian
