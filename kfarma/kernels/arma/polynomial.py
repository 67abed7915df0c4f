"""Lag polynomials. An array holds the coefficients of lags 1, 2, ...; lag 0 is 1.

AR arrays stand for 1 - phi1 B - ..., and MA arrays for 1 + theta1 B + ...
"""

import numpy as np

from ..compiler.jit import Array, inner, kernel, step
from ..numbers import as_double_double, is_zero, value

AR, MA = -1.0, 1.0


@inner
def multiply(a: Array, b: Array, spacing: int, sign: float, out: Array) -> None:
    """Write a(B) b(B^spacing) to `out`, padded with zeros. `sign` is AR or MA."""
    for i in range(out.size):
        out[i] = 0.0
    for i in range(a.size):
        out[i] = a[i]
    for j in range(b.size):
        if not is_zero(b[j]):
            lag = (j + 1) * spacing
            out[lag - 1] += b[j]
            for i in range(a.size):
                out[lag + i] += sign * b[j] * a[i]


@step
def expand(coef: Array, orders: Array) -> tuple[Array, Array]:
    """The full (phi, theta) from coef = [ar, ma, seasonal ar, seasonal ma].

    `orders` is (p, q, P, Q, period).
    """
    p, q, big_p, big_q, s = orders[0], orders[1], orders[2], orders[3], orders[4]
    phi = np.empty(p + s * big_p, coef.dtype)
    theta = np.empty(q + s * big_q, coef.dtype)
    multiply(coef[0:p], coef[p + q : p + q + big_p], s, AR, phi)
    multiply(coef[p : p + q], coef[p + q + big_p : coef.size], s, MA, theta)
    return phi, theta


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
def step_down(phi: Array, order: int) -> None:
    """Lower the order of phi by one, in place, by Akaike's (4.5).

    phi[order - 1] is left as it is: it is the reflection coefficient of this stage.
    """
    k = phi[order - 1]
    scale = 1.0 / ((1.0 - k) * (1.0 + k))
    for i in range(order // 2):
        low, high = phi[i], phi[order - 2 - i]
        phi[i] = scale * (low + k * high)
        phi[order - 2 - i] = scale * (high + k * low)


@inner
def step_up(phi: Array, order: int) -> None:
    """Undo `step_down` (the Durbin-Levinson step)."""
    k = phi[order - 1]
    for i in range(order // 2):
        low, high = phi[i], phi[order - 2 - i]
        phi[i] = low - k * high
        phi[order - 2 - i] = high - k * low


@kernel
def precise_reflections(coef: Array, orders: Array) -> tuple[Array, Array]:
    """The reflection coefficients k of the AR part, and 1 - k^2, rounded from double-double.

    All lie in (-1, 1) just when the model is stationary.
    """
    phi = expand(as_double_double(coef), orders)[0]
    k, shrink = np.empty(phi.size), np.empty(phi.size)
    for order in range(phi.size, 0, -1):
        last = phi[order - 1]
        k[order - 1], shrink[order - 1] = value(last), value((1.0 - last) * (1.0 + last))
        step_down(phi, order)
    return k, shrink
