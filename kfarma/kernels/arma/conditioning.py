"""How much the ARMA filters amplify rounding errors.

They perturb the spectrum by about eps times the largest F. The likelihood feels that in proportion
to the variance gain of 1 / theta(B), so the product of the two serves as a condition number.
"""

import numpy as np

from ..compiler.jit import Array, inner, step
from .polynomial import MA, multiply, step_down

# Up to this condition number, float64 loses under 1e-10 of log-likelihood for each observation.
FLOAT64_LIMIT = 2e5
_LONGEST_RESPONSE = 100_000


@inner
def _gain(phi: Array) -> float:
    """The variance gain of 1 / phi(B), from its reflection coefficients. Overwrites phi."""
    gain = 1.0
    for order in range(phi.size, 0, -1):
        k = abs(phi[order - 1])
        if not abs(k - 1.0) > 1e-15:
            return np.inf
        gain *= max(1.0, k * k) / abs((1.0 - k) * (1.0 + k))
        step_down(phi, order)
    return gain


@step
def _truncated_gain(ma: Array, seasonal: Array, period: int, n: int) -> float:
    """The sum of the first n squared weights of 1 / theta(B): finite with roots on the circle."""
    theta = np.empty(ma.size + period * seasonal.size)
    multiply(ma, seasonal, period, MA, theta)
    weights = np.empty(n + theta.size)
    for t in range(weights.size):
        weights[t] = 0.0
    weights[0], total = 1.0, 0.0
    for t in range(n):
        weight = weights[t]
        total += weight * weight
        for j in range(theta.size):
            weights[t + 1 + j] -= weight * theta[j]
    return total


@step
def condition(coef: Array, orders: Array, peak: float, n: int, limit: float) -> float:
    """The condition number of a run over n points whose largest F was `peak`.

    Up to `limit`, a cheap bound stands in for it.
    """
    a, b, c = orders[0], orders[0] + orders[1], orders[0] + orders[1] + orders[2]
    work = np.empty(coef.size)
    for i in range(coef.size):
        work[i] = coef[i] if i < a or b <= i < c else -coef[i]
    peak = max(peak, _gain(work[0:a]) * _gain(work[b:c]))
    regular, seasonal = _gain(work[a:b]), _gain(work[c : coef.size])
    gain = regular * seasonal * min(regular, seasonal)  # the factors may peak at one frequency
    if peak * gain > limit and n <= _LONGEST_RESPONSE:
        truncated = _truncated_gain(coef[a:b], coef[c : coef.size], orders[4], n)
        if truncated < gain:
            gain = truncated
    return peak * gain
