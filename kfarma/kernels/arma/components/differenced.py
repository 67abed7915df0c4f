"""The likelihood of a sum of ARIMA components, from its complete differenced series: O(m) a step.

Over a common AR polynomial each component is an ARMA model. The start of the recursions of Morf,
Sidhu and Kailath is linear in the autocovariances, so the components' starts add up.
"""

import numpy as np

from ...arrays import clear
from ...compiler.jit import Array, step
from ...numbers import Number, determinant, value
from ..model import AR, MA
from ..polynomial import multiply
from ..recursions import blocks, chandrasekhar
from .model import Sum, polynomial


@step
def _times(a: Array, b: Array, kind: int) -> Array:
    out = np.empty(a.size + b.size, a.dtype)
    multiply(a, b, kind, out)
    return out


@step
def _moving_average(model: Sum, i: int, cofactor: Array) -> Array:
    """The MA polynomial of component i over the common AR polynomial."""
    theta = _times(polynomial(model, i, MA), cofactor, MA)
    for j in range(model.parts.size):
        if j != i:
            other = polynomial(model, j, AR)
            for lag in range(other.size):
                other[lag] = -other[lag]
            theta = _times(theta, other, MA)
    return theta


@step
def _start(model: Sum, cofactors: Array) -> tuple[Array, Array, Array, Number]:
    """The common AR polynomial, and the first c, W and F."""
    phi = model.coef[0:0]
    surplus = 0  # the most by which an MA degree exceeds its AR degree
    for i in range(model.parts.size):
        own = polynomial(model, i, AR)
        phi = _times(phi, own, AR)
        surplus = max(surplus, polynomial(model, i, MA).size - own.size)
    m = max(phi.size + surplus + cofactors.shape[1], 1)
    vectors = np.empty((2, m + 1), phi.dtype)
    clear(vectors)
    c = vectors[0][0:m]
    W = vectors[1]
    F = W[m]  # a zero of the right number type
    for i in range(model.parts.size):
        state, own_F = chandrasekhar.start(phi, _moving_average(model, i, cofactors[i]), m)
        variance = model.scales[i] * model.scales[i]
        F += variance * own_F
        for j in range(m):
            c[j] += variance * state.c[j]
            W[j] += variance * state.W[j]
    return phi, c, W, F


@step
def sums(w: Array, model: Sum, cofactors: Array, whitened: Array) -> tuple[Number, Number]:
    """The sums of v^2 / F and of log F for the differenced series w.

    Row i of `cofactors` is the MA polynomial that the common differencing leaves on component i.
    `whitened`, unless it is empty, gets v / √F.
    """
    phi, c, W, F = _start(model, cofactors)
    e = np.empty((1, w.size + c.size), phi.dtype)
    clear(e)
    squares = e[0, 0]
    det = determinant.one(squares)
    for t in range(w.size):
        e[0, t] += w[t]
        for j in range(min(phi.size, t)):
            e[0, t] -= phi[j] * w[t - 1 - j]
        inverse_F = 1.0 / F
        squares += e[0, t] * e[0, t] * inverse_F
        if whitened.size:
            whitened[t] = value(e[0, t]) * np.sqrt(value(inverse_F))
        det = determinant.times(det, F)
        blocks.predict(e, t, c, inverse_F)
        F = chandrasekhar.advance(c, W, F, inverse_F)
    return squares, determinant.logarithm(det)
