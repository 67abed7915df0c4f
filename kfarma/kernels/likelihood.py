"""The entry points to the ARMA likelihood methods, in float64 and in double-double.

Each takes (y, mean, delta, coef, orders, tolerance, ...), where y has a row for each series, delta
is the differencing polynomial and `tolerance` is the distance at which the filter collapses. Each
returns the sum of v^2 / F, the sum of log F and a condition number. In double-double, the last
argument `nudge` moves the coefficients by that share, which redraws every rounding error.
"""

from .arma import Plan, whiten
from .cholesky import banded
from .conditioning import condition
from .jit import Array, kernel, step
from .kohn_ansley import mixed, moving_average
from .numbers import as_double_double, value

Sums = tuple[float, float, float]


@step
def _widen(coef: Array, nudge: float) -> Array:
    wide = as_double_double(coef)
    for i in range(wide.size):
        wide[i] += coef[i] * nudge * (1.0 + 0.618 * i % 1.0)
    return wide


@kernel
def filtered(
    y: Array, mean: float, delta: Array, coef: Array, orders: Array, tol: float, plan: Plan | None
) -> Sums:
    cross, log_det, peak = whiten(y, mean, delta, coef, orders, tol, plan)
    return cross[0, 0], log_det, condition(coef, orders, peak, y.shape[1])


@kernel
def sparse(
    y: Array, mean: float, delta: Array, coef: Array, orders: Array, tol: float, plan: None
) -> Sums:
    squares, log_det, peak = moving_average(y, mean, delta, coef, orders, tol)
    return squares, log_det, condition(coef, orders, peak, y.shape[1])


@kernel
def sparse_mixed(
    y: Array, mean: float, delta: Array, coef: Array, orders: Array, tol: float, plan: None
) -> Sums:
    squares, log_det, peak = mixed(y, mean, delta, coef, orders)
    return squares, log_det, condition(coef, orders, peak, y.shape[1])


@kernel
def cholesky(
    y: Array, mean: float, delta: Array, coef: Array, orders: Array, tol: float, plan: None
) -> Sums:
    squares, log_det, peak = banded(y, mean, delta, coef, orders)
    return squares, log_det, condition(coef, orders, peak, y.shape[1])


@kernel
def precise(
    y: Array,
    mean: float,
    delta: Array,
    coef: Array,
    orders: Array,
    tol: float,
    plan: Plan,
    nudge: float,
) -> Sums:
    cross, log_det, peak = whiten(y, mean, delta, _widen(coef, nudge), orders, tol, plan)
    return value(cross[0, 0]), value(log_det), condition(coef, orders, peak, y.shape[1])
