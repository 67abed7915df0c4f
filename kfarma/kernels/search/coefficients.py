"""From an optimiser's free variables to ARMA coefficients that are stationary and invertible.

A factor with no held coefficient is given by its reflection coefficients, each the sine of a
variable. The sine evens out their information, and makes the unit circle a point that the search
can reach and converge at. A factor with held coefficients takes its variables as they are.
"""

import numpy as np

from ..arma.polynomial import step_down, step_up
from ..compiler.jit import Array, inner
from ..numbers import sin, value, variable

AR_LIMIT = 1.0 - 1e-7  # the largest reflection coefficient of an AR factor


@inner
def _is_clear_of_unit_roots(phi: Array) -> bool:
    """Whether phi(1) and phi(-1) are too large for a model to take them for rounded zeros."""
    at_one = at_minus_one = size = 1.0
    for i in range(phi.size):
        c = value(phi[i])
        at_one, at_minus_one, size = at_one - c, at_minus_one - (c if i % 2 else -c), size + abs(c)
    return at_one > 1e-14 * size and at_minus_one > 1e-14 * size


@inner
def fill(
    x: Array, used: int, lane: int, held: Array, orders: Array, raw: bool, coef: Array, work: Array
) -> int:
    """Fill `coef` from x[used:], and return the new `used`, or -1 outside the domain.

    `held` is NaN where a coefficient is free. x[lane] gets direction 0 of the dual numbers. With
    `raw`, the variables are the coefficients themselves, and the MA factors go unchecked.
    """
    stop = 0
    for factor in range(4):
        start, stop, is_ar = stop, stop + orders[factor], factor % 2 == 0
        part, by_sines = coef[start:stop], not raw
        for i in range(start, stop):
            if np.isnan(held[i]):
                coef[i] = variable(x[used], used - lane)
                used += 1
            else:
                coef[i], by_sines = held[i], False
        if by_sines:
            for i in range(part.size):
                part[i] = (AR_LIMIT if is_ar else 1.0) * sin(part[i])
                step_up(part, i + 1)
            for i in range(0 if is_ar else part.size):
                part[i] = -part[i]
        elif is_ar or not raw:
            shrink = 1.0  # an MA root may lie on the circle, so test it a hair inside
            for i in range(part.size):
                shrink *= 1.0 if is_ar else 1.0 - 1e-7
                work[i] = shrink * value(part[i]) * (1.0 if is_ar else -1.0)
            for order in range(part.size, 0, -1):
                if not abs(work[order - 1]) < 1.0:
                    return -1
                step_down(work, order)
        if is_ar and not _is_clear_of_unit_roots(part):
            return -1
    return used
