"""The likelihood of a sum of ARIMA components, with its exact gradient, by two routes.

Both take a `family`: a Sum whose `scales` and `coef` are NaN where they are free. The variables x
are the free scales, and then those of coefficients.py. Both return the objective, which is minus
the log-likelihood per observation less a constant, and the mean of v^2 / F. Outside the domain
these are inf.
"""

from typing import NamedTuple

import numpy as np

from ..arma.components import differenced
from ..arma.components.model import Sum
from ..arma.components.system import system_matrices
from ..compiler.jit import Array, inner, kernel, large_kernel, step
from ..general.filter import run
from ..general.status import Status
from ..numbers import LANES, Number, as_dual, log, tangent, value, variable
from . import coefficients

_WORST_LOSS = 1e11  # the growth of rounding errors beyond which they would steer the search


class Point(NamedTuple):
    """Where and how to evaluate, and the arrays to fill."""

    x: Array
    raw: bool  # whether x holds the free coefficients themselves
    concentrate: bool  # whether a common factor of the variances is maximised out
    gradient: Array
    coef: Array


@step
def _in_dual_numbers(family: Sum) -> Sum:
    coef, scales, factors, deltas, parts = family
    return Sum(as_dual(coef), as_dual(scales), factors, deltas, parts)


@inner
def _fill(family: Sum, point: Point, lane: int, model: Sum) -> bool:
    """Put the variables into the model, and return whether it lies in the domain."""
    used = 0
    for i in range(family.scales.size):
        if np.isnan(family.scales[i]):
            model.scales[i] = variable(point.x[used], used - lane)
            used += 1
    inside = coefficients.fill(
        point.x[used:], lane - used, family.coef, family.factors, point.raw, model.coef, point.coef
    )
    for i in range(model.coef.size):
        point.coef[i] = value(model.coef[i])
    return inside


@inner
def _score(
    squares: Number, log_det: Number, nobs: int, point: Point, lane: int
) -> tuple[float, float]:
    """The objective and the mean square. Also fills these lanes of the gradient."""
    mean_square = squares / nobs
    total = 0.5 * ((log(mean_square) if point.concentrate else mean_square) + log_det / nobs)
    for i in range(lane, min(lane + LANES, point.x.size)):
        point.gradient[i] = tangent(total, i - lane)
    return value(total) if np.isfinite(value(total)) else np.inf, value(mean_square)


@large_kernel
def by_general_filter(y: Array, family: Sum, point: Point, statuses: Status) -> tuple[float, float]:
    """For y as a column, which may have gaps. Each run over some lanes takes a new status."""
    model = _in_dual_numbers(family)
    found = np.inf, np.inf
    for lane in range(0, max(point.x.size, 1), LANES):
        if not _fill(family, point, lane, model):
            return np.inf, np.inf
        A, C, P1, B1 = system_matrices(model)
        zeros = np.zeros(A.shape[0])
        status = statuses[lane // LANES]
        squares, log_det = run(y, A, C, zeros, P1, B1, zeros[0:1], status)
        if not status.loss < _WORST_LOSS:
            return np.inf, np.inf
        found = _score(squares, log_det, status.nobs, point, lane)
    return found


@kernel
def by_differencing(w: Array, cofactors: Array, family: Sum, point: Point) -> tuple[float, float]:
    """For a complete differenced series: see arma/components/differenced.py."""
    model = _in_dual_numbers(family)
    found = np.inf, np.inf
    for lane in range(0, max(point.x.size, 1), LANES):
        if not _fill(family, point, lane, model):
            return np.inf, np.inf
        squares, log_det = differenced.sums(w, model, cofactors)
        found = _score(squares, log_det, w.size, point, lane)
    return found
