"""Lag polynomials. An array holds the coefficients of lags 1, 2, ...; lag 0 is 1.

An array of the kind AR stands for 1 - phi1 B - ..., and one of the kind MA for 1 + theta1 B + ...
"""

import numpy as np

from ..arrays import copy
from ..compiler.jit import Array, inner, kernel, step
from ..numbers import Number, as_double_double, is_zero, value
from .model import AR


@inner
def multiply_in_place(a: Array, degree: int, b: Array, spacing: int, kind: int) -> None:
    """Multiply a(B), of this degree, by b(B^spacing). The array must have room for the product."""
    for i in range(degree, degree + spacing * b.size):
        a[i] = 0.0
    for i in range(degree - 1, -1, -1):
        term = kind * a[i]
        if not is_zero(term):
            for j in range(b.size):
                a[i + (j + 1) * spacing] += term * b[j]
    for j in range(b.size):
        a[(j + 1) * spacing - 1] += b[j]


@inner
def multiply(a: Array, b: Array, kind: int, out: Array) -> None:
    """Write a(B) b(B) to `out`, padded with zeros."""
    copy(a, out)
    multiply_in_place(out, a.size, b, 1, kind)


@step
def expand(coef: Array, factors: Array, kind: int) -> Array:
    """The product of a model's factors of one kind: phi for AR, and theta for MA."""
    degree = 0
    for i in range(factors.size):
        factor = factors[i]
        if factor.kind == kind:
            degree += factor.spacing * (factor.stop - factor.start)
    product = np.empty(degree, coef.dtype)
    degree = 0
    for i in range(factors.size):
        factor = factors[i]
        if factor.kind == kind:
            own = coef[factor.start : factor.stop]
            multiply_in_place(product, degree, own, factor.spacing, kind)
            degree += factor.spacing * own.size
    return product


@kernel
def recurse(x: Array, phi: Array, start: int) -> None:
    """Divide by phi(B) in place: x[t] += phi1 x[t-1] + ... for t >= start."""
    lags = np.empty(phi.size, np.int64)
    count = 0
    for j in range(phi.size):
        if not is_zero(phi[j]):
            lags[count] = j + 1
            count += 1
    for t in range(start, x.size):
        for k in range(count):
            if lags[k] <= t:
                x[t] += phi[lags[k] - 1] * x[t - lags[k]]


@inner
def plus_multiple(a: Number, k: Number, b: Number) -> Number:
    """a + k b. Near k = ±1 that can cancel, and not every processor would round it only once."""
    if value(k) > 0.5:
        return (a + b) + (k - 1.0) * b
    if value(k) < -0.5:
        return (a - b) + (k + 1.0) * b
    return a + k * b


@inner
def step_down(phi: Array, order: int) -> None:
    """Lower the order of phi by one, in place, by Akaike's (4.5).

    phi[order - 1] is left as it is: it is the reflection coefficient of this stage.
    """
    k = phi[order - 1]
    scale = 1.0 / ((1.0 - k) * (1.0 + k))
    for i in range(order // 2):
        low, high = phi[i], phi[order - 2 - i]
        phi[i] = scale * plus_multiple(low, k, high)
        phi[order - 2 - i] = scale * plus_multiple(high, k, low)


@inner
def step_up(phi: Array, order: int) -> None:
    """Undo `step_down` (the Durbin-Levinson step)."""
    k = phi[order - 1]
    for i in range(order // 2):
        low, high = phi[i], phi[order - 2 - i]
        phi[i] = plus_multiple(low, -k, high)
        phi[order - 2 - i] = plus_multiple(high, -k, low)


@kernel
def precise_reflections(coef: Array, factors: Array) -> tuple[Array, Array]:
    """The reflection coefficients k of the AR part, and 1 - k^2, rounded from double-double.

    All lie in (-1, 1) just when the model is stationary.
    """
    phi = expand(as_double_double(coef), factors, AR)
    k = np.empty(phi.size)
    shrink = np.empty(phi.size)
    for order in range(phi.size, 0, -1):
        last = phi[order - 1]
        k[order - 1] = value(last)
        shrink[order - 1] = value((1.0 - last) * (1.0 + last))
        step_down(phi, order)
    return k, shrink
