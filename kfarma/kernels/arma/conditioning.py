"""How much the ARMA filters amplify rounding errors.

They perturb the spectrum by about eps times the largest F. The likelihood feels that in proportion
to the variance gain of 1 / theta(B), so the product of the two serves as a condition number.
"""

import numpy as np

from ..compiler.jit import Array, inner, step
from ..numbers import value
from .model import AR, MA
from .polynomial import expand, step_down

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
def _truncated_gain(theta: Array, n: int) -> float:
    """The sum of the first n squared weights of 1 / theta(B): finite with roots on the circle."""
    weights = np.empty(n + theta.size)
    for t in range(weights.size):
        weights[t] = 0.0
    weights[0] = 1.0
    total = 0.0
    for t in range(n):
        weight = weights[t]
        total += weight * weight
        for j in range(theta.size):
            weights[t + 1 + j] -= weight * theta[j]
    return total


@step
def condition(coef: Array, factors: Array, peak: float, n: int, limit: float) -> float:
    """The condition number of a run over n points whose largest F was `peak`.

    Up to `limit`, a cheap bound stands in for it.
    """
    work = np.empty(coef.size)
    ar_gain = ma_gain = 1.0
    for i in range(factors.size):
        factor = factors[i]
        for j in range(factor.start, factor.stop):
            work[j] = -factor.kind * coef[j]
        gain = _gain(work[factor.start : factor.stop])
        if factor.kind == AR:
            ar_gain *= gain
        else:  # the factors may peak at one frequency
            ma_gain = ma_gain * gain * min(ma_gain, gain)
    peak = max(peak, ar_gain)
    if peak * ma_gain > limit and n <= _LONGEST_RESPONSE:
        truncated = _truncated_gain(expand(coef, factors, MA), n)
        if truncated < ma_gain:
            ma_gain = truncated
    return peak * ma_gain


@inner
def perturb(coef: Array, size: float) -> None:
    """Change each coefficient by about this relative size, so that a run rounds differently."""
    for i in range(coef.size):
        coef[i] += value(coef[i]) * size * (1.0 + 0.618 * i % 1.0)
