"""The quantiles of a mixture of Student's t distributions, some of which are of log y."""

import math
from typing import NamedTuple

import numpy as np

from .compiler.jit import Array, inner, kernel

_MOST_STEPS = 2200  # enough to halve or double across the whole range of float64


class Mixture(NamedTuple):
    """The first two have a row for each value and a column for each member."""

    centre: Array
    scale: Array  # inf where a member has no forecast, and is left out
    df: Array  # whole numbers
    in_logs: Array
    weights: Array


@inner
def _student_cdf(t: float, df: int) -> float:
    """By the finite series in the cosine of arctan(t / √df) (Abramowitz and Stegun, 26.7.3-4)."""
    angle = math.atan(t / math.sqrt(df))
    cos, is_odd = math.cos(angle), df % 2
    total, term = 0.0, cos if is_odd else 1.0
    for power in range(is_odd, df - 1, 2):
        total += term
        term *= cos * cos * (power + 1) / (power + 2)
    total *= math.sin(angle)
    return 0.5 + ((angle + total) / math.pi if is_odd else total / 2)


@inner
def _cdf(mixture: Mixture, row: int, x: float) -> float:
    total = weight = 0.0
    for k in range(mixture.df.size):
        if mixture.scale[row, k] < np.inf:
            weight += mixture.weights[k]
            if x > 0.0 or not mixture.in_logs[k]:
                z = (math.log(x) if mixture.in_logs[k] else x) - mixture.centre[row, k]
                total += mixture.weights[k] * _student_cdf(z / mixture.scale[row, k], mixture.df[k])
    return total / weight


@inner
def _narrowest(mixture: Mixture, row: int) -> tuple[float, float]:
    """The median and about the spread of the narrowest member, in the units of y."""
    median, spread = np.nan, np.inf
    for k in range(mixture.df.size):
        own, size = mixture.centre[row, k], mixture.scale[row, k]
        if mixture.in_logs[k]:
            own = math.exp(min(own, 700.0))
            size *= max(own, 1e-300)
        if size < spread:
            median, spread = own, size
    return median, spread


@inner
def _quantile(mixture: Mixture, row: int, probability: float, start: float, step: float) -> float:
    """Double the step until it brackets the root, and then close in by the Illinois rule."""
    a, miss_a = start, _cdf(mixture, row, start) - probability
    b, miss_b = a, miss_a
    step = -step if miss_a > 0.0 else step
    for _ in range(_MOST_STEPS):
        if miss_b == 0.0 or abs(b) == np.inf:
            break
        is_bracketed = (miss_a > 0.0) != (miss_b > 0.0)
        x = b + (a - b) * (miss_b / (miss_b - miss_a)) if is_bracketed else b + step
        step *= 2
        miss = _cdf(mixture, row, x) - probability
        if is_bracketed and (abs(miss) < 1e-14 or x in (a, b)):
            return x
        if is_bracketed and (miss > 0.0) == (miss_b > 0.0):
            miss_a /= 2
        else:
            a, miss_a = b, miss_b
        b, miss_b = x, miss
    return b


@kernel
def quantiles(mixture: Mixture, probabilities: Array, out: Array) -> None:
    """Fill a row of `out` for each probability. Without any member the median is NaN."""
    for row in range(mixture.centre.shape[0]):
        median, spread = _narrowest(mixture, row)
        for i, probability in enumerate(probabilities):
            if spread < np.inf:
                out[i, row] = _quantile(mixture, row, probability, median, spread)
            else:
                out[i, row] = (probability - 0.5) * np.inf
