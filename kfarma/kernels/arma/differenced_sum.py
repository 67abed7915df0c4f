"""The likelihood of a sum of ARIMA components, from its complete differenced series: O(m) a step.

Over a common AR polynomial each component is an ARMA model. The start of the recursions of Morf,
Sidhu and Kailath is linear in the autocovariances, so the components' starts add up.
"""

from typing import Any

import numpy as np

from ..compiler.jit import Array, step
from ..numbers import log, value
from . import blocks, chandrasekhar
from .polynomial import AR, MA, expand, multiply


@step
def _times(a: Array, b: Array, sign: float) -> Array:
    out = np.empty(a.size + b.size, a.dtype)
    multiply(a, b, 1, sign, out)
    return out


@step
def _component(coef: Array, layout: Array, i: int) -> tuple[Array, Array]:
    start = 0
    for j in range(i):
        start += layout[j, 0] + layout[j, 1] + layout[j, 2] + layout[j, 3]
    return expand(
        coef[start : start + layout[i, 0] + layout[i, 1] + layout[i, 2] + layout[i, 3]], layout[i]
    )


@step
def sums(w: Array, coef: Array, scales: Array, layout: Array, cofactors: Array) -> tuple[Any, Any]:
    """The sums of v^2 / F and of log F, for the arguments of stack.py.

    Row i of `cofactors` is the MA polynomial that the common differencing leaves on component i.
    """
    phi, longest = coef[0:0], 0
    for i in range(scales.size):
        own, theta = _component(coef, layout, i)
        phi, longest = _times(phi, own, AR), max(longest, theta.size - own.size)
    m = max(phi.size + longest + cofactors.shape[1], 1)
    vectors, e = np.empty((4, m + 1), coef.dtype), np.empty((1, w.size + m), coef.dtype)
    blocks.clear(vectors)
    blocks.clear(e)
    c, W, own_c, own_W = vectors[0][0:m], vectors[1], vectors[2][0:m], vectors[3]
    F = squares = log_det = e[0, 0]
    for i in range(scales.size):
        theta = _times(_component(coef, layout, i)[1], cofactors[i], MA)
        for j in range(scales.size):
            if j != i:
                other = _component(coef, layout, j)[0]
                for lag in range(other.size):
                    other[lag] = -other[lag]
                theta = _times(theta, other, MA)
        variance = scales[i] * scales[i]
        F += variance * chandrasekhar.start(phi, theta, own_c, own_W)
        for j in range(m):
            c[j] += variance * own_c[j]
            W[j] += variance * own_W[j]
    det = squares + 1.0
    for t in range(w.size):
        e[0, t] += w[t]
        for j in range(min(phi.size, t)):
            e[0, t] -= phi[j] * w[t - 1 - j]
        inverse_F = 1.0 / F
        squares += e[0, t] * e[0, t] * inverse_F
        det *= F
        if not 1e-100 < value(det) < 1e100:
            log_det += log(det)
            det = 0.0 * F + 1.0
        blocks.predict(e, t, c, inverse_F)
        F = chandrasekhar.advance(c, W, F, inverse_F)
    return squares, log_det + log(det)
