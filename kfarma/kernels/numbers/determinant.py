"""The running product of a filter's innovation variances: the determinant in a likelihood.

A logarithm at every step would cost more than the step. So the variances are multiplied, and the
product moves into a sum of logarithms only when it threatens to leave the range of float64.
"""

from typing import NamedTuple

from ..compiler.jit import inner
from .scalar import Number, log, value


class Determinant(NamedTuple):
    """The number exp(log_part) * product."""

    log_part: Number
    product: Number


@inner
def one(like: Number) -> Determinant:
    """The empty product, in the number type of `like`, which must be finite."""
    zero = 0.0 * like
    return Determinant(zero, zero + 1.0)


@inner
def times(det: Determinant, variance: Number) -> Determinant:
    """The determinant with one more factor."""
    product = det.product * variance
    if 1e-100 < value(product) < 1e100:
        return Determinant(det.log_part, product)
    return Determinant(det.log_part + log(product), 0.0 * variance + 1.0)


@inner
def logarithm(det: Determinant) -> Number:
    """The sum of the logarithms of all the factors."""
    return det.log_part + log(det.product)
