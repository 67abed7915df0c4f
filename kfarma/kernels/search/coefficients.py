"""From an optimiser's free variables to ARMA coefficients that are stationary and invertible.

A factor with no held coefficient is given by its reflection coefficients, each the sine of a
variable. The sine evens out their information, and makes the unit circle a point that the search
can reach and converge at. A factor with held coefficients takes its variables as they are.
"""

import numpy as np

from ..arma.model import AR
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
        at_one -= c
        at_minus_one -= c if i % 2 else -c
        size += abs(c)
    return at_one > 1e-14 * size and at_minus_one > 1e-14 * size


@inner
def _from_angles(coef: Array, is_ar: bool) -> None:
    """Turn the arcsines of a factor's reflection coefficients into its coefficients, in place."""
    for i in range(coef.size):
        coef[i] = (AR_LIMIT if is_ar else 1.0) * sin(coef[i])
        step_up(coef, i + 1)
    if not is_ar:
        for i in range(coef.size):
            coef[i] = -coef[i]


@inner
def _has_roots_inside(coef: Array, is_ar: bool, work: Array) -> bool:
    """Whether a factor is stationary, or invertible. An MA root may lie on the circle."""
    shrink = 1.0
    for i in range(coef.size):
        shrink *= 1.0 if is_ar else 1.0 - 1e-7
        work[i] = shrink * value(coef[i]) * (1.0 if is_ar else -1.0)
    for order in range(coef.size, 0, -1):
        if not abs(work[order - 1]) < 1.0:
            return False
        step_down(work, order)
    return True


@inner
def fill(
    x: Array, lane: int, held: Array, factors: Array, raw: bool, coef: Array, work: Array
) -> bool:
    """Fill `coef` from the variables x, and return whether it lies in the domain.

    `held` is NaN where a coefficient is free. x[lane] gets direction 0 of the dual numbers. With
    `raw`, the variables are the coefficients themselves, and the MA factors go unchecked.
    So does an MA factor that is held in full, whose repeated roots rounding may put either side.
    """
    used = 0
    for f in range(factors.size):
        factor = factors[f]
        is_ar = factor.kind == AR
        by_angles = not raw
        first = used
        for i in range(factor.start, factor.stop):
            if np.isnan(held[i]):
                coef[i] = variable(x[used], used - lane)
                used += 1
            else:
                coef[i] = held[i]
                by_angles = False
        own = coef[factor.start : factor.stop]
        if by_angles:
            _from_angles(own, is_ar)
        elif (is_ar or (used > first and not raw)) and not _has_roots_inside(own, is_ar, work):
            return False
        if is_ar and not _is_clear_of_unit_roots(own):
            return False
    return True
