"""The entry points to the ARMA likelihood methods.

Each returns the sum of v^2 / F, the sum of log F and a condition number, for a unit shock variance.
Those for a complete series take the model as one array, since passing an array costs about as
much as ten steps of a filter.
"""

import numpy as np

from ..compiler.jit import Array, kernel, step
from ..numbers import as_double_double, value
from .cholesky import banded
from .conditioning import FLOAT64_LIMIT, condition
from .filter import Plan, whiten
from .kohn_ansley import mixed, moving_average

COLLAPSE = 1e-13  # the distance to the limit, in units of sigma2, at which a filter collapses
Sums = tuple[float, float, float]


def pack(mean: float, delta: Array, coef: Array, orders: Array) -> Array:
    """The model as one array; the orders keep their bits."""
    return np.concatenate([orders.view(float), [mean], coef, delta])


@step
def _unpack(y: Array, packed: Array) -> tuple[Array, float, Array, Array, Array]:
    orders = packed[0:5].view(np.int64)
    end = 6 + orders[0] + orders[1] + orders[2] + orders[3]
    return y.reshape((1, y.size)), packed[5], packed[end : packed.size], packed[6:end], orders


@kernel
def chandrasekhar(y: Array, packed: Array) -> Sums:
    rows, mean, delta, coef, orders = _unpack(y, packed)
    cross, log_det, peak = whiten(rows, mean, delta, coef, orders, COLLAPSE, None)
    return cross[0, 0], log_det, condition(coef, orders, peak, y.size, FLOAT64_LIMIT)


@kernel
def kohn_ansley(y: Array, packed: Array) -> Sums:
    rows, mean, delta, coef, orders = _unpack(y, packed)
    squares, log_det, peak = moving_average(rows, mean, delta, coef, orders, COLLAPSE)
    return squares, log_det, condition(coef, orders, peak, y.size, FLOAT64_LIMIT)


@kernel
def kohn_ansley_mixed(y: Array, packed: Array) -> Sums:
    rows, mean, delta, coef, orders = _unpack(y, packed)
    squares, log_det, peak = mixed(rows, mean, delta, coef, orders)
    return squares, log_det, condition(coef, orders, peak, y.size, FLOAT64_LIMIT)


@kernel
def cholesky(y: Array, packed: Array) -> Sums:
    rows, mean, delta, coef, orders = _unpack(y, packed)
    squares, log_det, peak = banded(rows, mean, delta, coef, orders)
    return squares, log_det, condition(coef, orders, peak, y.size, FLOAT64_LIMIT)


@kernel
def planned(
    rows: Array, mean: float, delta: Array, coef: Array, orders: Array, tolerance: float, plan: Plan
) -> Sums:
    """With gaps, the plain recursion, or a record of the steps."""
    cross, log_det, peak = whiten(rows, mean, delta, coef, orders, tolerance, plan)
    return cross[0, 0], log_det, condition(coef, orders, peak, rows.shape[1], FLOAT64_LIMIT)


@kernel
def precise(
    rows: Array,
    mean: float,
    delta: Array,
    coef: Array,
    orders: Array,
    tolerance: float,
    plan: Plan,
    nudge: float,
) -> Sums:
    """`planned` in double-double. A relative `nudge` of the coefficients redraws its rounding."""
    wide = as_double_double(coef)
    for i in range(wide.size):
        wide[i] += coef[i] * nudge * (1.0 + 0.618 * i % 1.0)
    cross, log_det, peak = whiten(rows, mean, delta, wide, orders, tolerance, plan)
    return (
        value(cross[0, 0]),
        value(log_det),
        condition(coef, orders, peak, rows.shape[1], FLOAT64_LIMIT),
    )
