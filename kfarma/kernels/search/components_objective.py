"""The likelihood of a sum of ARIMA components, with its exact gradient, by two routes.

Both return the objective, which is minus the log-likelihood per observation less a constant, and
the mean of v^2 / F. Where rounding spoils them, these are inf.
"""

from typing import NamedTuple

import numpy as np

from ..arma.components import Sum, differenced_sums, system_matrices
from ..arma.dummies import Dummies
from ..compiler.jit import Array, inner, kernel, step
from ..numbers import LANES, Number, as_dual, log, tangent, value, variable
from ..statespace.filter import run
from ..statespace.status import Status
from ..statespace.system import of_shocks

_WORST_LOSS = 1e11  # the growth of rounding errors beyond which they would steer the search


class Point(NamedTuple):
    """A model, how it moves with the variables, and room for the gradient by those."""

    model: Sum
    slopes: Array  # a row for each of its scales and then each coefficient, a column a variable
    concentrate: bool  # whether a common factor of the variances is maximised out
    nobs: int
    gradient: Array


@step
def _with_slopes(values: Array, slopes: Array, lane: int) -> Array:
    """The values as dual numbers, whose directions are the variables from `lane` on."""
    out = as_dual(values)
    for i in range(values.size):
        for j in range(lane, min(lane + LANES, slopes.shape[1])):
            out[i] += slopes[i, j] * variable(0.0, j - lane)
    return out


@step
def _in_dual_numbers(point: Point, lane: int) -> Sum:
    coef, scales, factors, deltas, parts = point.model
    return Sum(
        _with_slopes(coef, point.slopes[scales.size :], lane),
        _with_slopes(scales, point.slopes[0 : scales.size], lane),
        factors,
        deltas,
        parts,
    )


@inner
def _score(squares: Number, log_det: Number, point: Point, lane: int) -> tuple[float, float]:
    """The objective and the mean square. Also fills these lanes of the gradient."""
    mean_square = squares / point.nobs
    total = 0.5 * ((log(mean_square) if point.concentrate else mean_square) + log_det / point.nobs)
    for i in range(lane, min(lane + LANES, point.gradient.size)):
        point.gradient[i] = tangent(total, i - lane)
    return value(total) if np.isfinite(value(total)) else np.inf, value(mean_square)


@kernel
def by_general_filter(
    y: Array, point: Point, prior_var: float, statuses: Status
) -> tuple[float, float]:
    """For y as a column, which may have gaps. Each run over some lanes takes a new status."""
    found = np.inf, np.inf
    for lane in range(0, max(point.gradient.size, 1), LANES):
        A, C, P1, B1 = system_matrices(_in_dual_numbers(point, lane))
        zeros = np.zeros(A.shape[0])
        status = statuses[lane // LANES]
        squares, log_det = run(y, of_shocks(A, C, zeros, P1, B1, zeros[0:1], prior_var), status)
        if not status.loss < _WORST_LOSS:
            return np.inf, np.inf
        found = _score(squares, log_det, point, lane)
    return found


@kernel
def by_differencing(
    w: Array, cofactors: Array, dummies: Dummies | None, point: Point, whitened: Array
) -> tuple[float, float]:
    """For the first of the differenced series w: see arma/components.py."""
    found = np.inf, np.inf
    for lane in range(0, max(point.gradient.size, 1), LANES):
        model = _in_dual_numbers(point, lane)
        squares, log_det = differenced_sums(w, model, cofactors, dummies, whitened)
        found = _score(squares, log_det, point, lane)
    return found
