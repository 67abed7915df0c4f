"""The entry points to the ARMA likelihood methods, for a unit shock variance.

Each returns the sum of v^2 / F, the sum of log F and a condition number. That is a plain tuple,
since handing a NamedTuple to Python would take a tenth of the time of a short series.

The filters perturb the spectrum by about eps times the largest F. The likelihood feels that in
proportion to the variance gain of 1 / theta(B), so the product of the two is the condition number.
"""

import numpy as np

from ..compiler.jit import Array, inner, kernel, step
from ..numbers import as_double_double, value
from .ansley import factorize
from .filter import Plan, whiten
from .kohn_ansley import mixed, moving_average
from .model import AR, MA, Arma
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


COLLAPSE = 1e-13  # the distance to the limit, in units of sigma2, at which a filter collapses
Sums = tuple[float, float, float]


@kernel
def chandrasekhar(y: Array, model: Arma) -> Sums:
    """The recursions of Morf, Sidhu and Kailath, for a complete series."""
    cross, log_det, peak = whiten(y.reshape((1, y.size)), model, COLLAPSE, None)
    return cross[0, 0], log_det, condition(model.coef, model.factors, peak, y.size, FLOAT64_LIMIT)


@kernel
def kohn_ansley(y: Array, model: Arma) -> Sums:
    """Kohn and Ansley's filter, for a complete series and a model with no AR factor."""
    squares, log_det, peak = moving_average(y, model, COLLAPSE)
    return squares, log_det, condition(model.coef, model.factors, peak, y.size, FLOAT64_LIMIT)


@kernel
def kohn_ansley_mixed(y: Array, model: Arma) -> Sums:
    """Kohn and Ansley's filter on the backward transform of a complete series."""
    squares, log_det, peak = mixed(y, model)
    return squares, log_det, condition(model.coef, model.factors, peak, y.size, FLOAT64_LIMIT)


@kernel
def cholesky(y: Array, model: Arma) -> Sums:
    """Ansley's banded Cholesky factor, for a complete series."""
    squares, log_det, peak = factorize(y, model)
    return squares, log_det, condition(model.coef, model.factors, peak, y.size, FLOAT64_LIMIT)


@kernel
def planned(rows: Array, model: Arma, tolerance: float, plan: Plan) -> Sums:
    """With gaps, the full covariance, or a record of the steps. The sums are of the first row."""
    cross, log_det, peak = whiten(rows, model, tolerance, plan)
    n = rows.shape[1]
    return cross[0, 0], log_det, condition(model.coef, model.factors, peak, n, FLOAT64_LIMIT)


@kernel
def precise(rows: Array, model: Arma, tolerance: float, plan: Plan, perturbation: float) -> Sums:
    """`planned` in double-double, with the coefficients perturbed by so much."""
    mean, delta, coef, factors = model
    wide = as_double_double(coef)
    perturb(wide, perturbation)
    cross, log_det, peak = whiten(rows, Arma(mean, delta, wide, factors), tolerance, plan)
    n = rows.shape[1]
    return value(cross[0, 0]), value(log_det), condition(coef, factors, peak, n, FLOAT64_LIMIT)
