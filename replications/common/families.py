"""Seeded families of models, so that no headline claim rests on one lucky model.

A root here is the λ of a factor 1 - λB, so stable and invertible roots are inside the unit circle.
"""

import itertools
from functools import cache

import numpy as np
from numpy.typing import NDArray

import kfarma as kf

from .reference import from_roots


def roots(
    rng: np.random.Generator, count: int | np.integer, low: float, high: float
) -> NDArray[np.complex128]:
    """Real roots of either sign and complex pairs, with moduli from `low` to `high`."""
    found: list[complex] = []
    while len(found) < count:
        modulus = rng.uniform(low, high)
        if count - len(found) > 1 and rng.random() < 0.5:
            root = modulus * np.exp(1j * rng.uniform(0.3, np.pi - 0.3))
            found += [root, root.conjugate()]
        else:
            found.append(modulus * rng.choice([-1, 1]))
    return np.array(found, complex)


def _continued(first: list[float], count: int) -> NDArray[np.float64]:
    """This many coefficients: the given ones, and then smaller ones that are never zero."""
    return np.append(first, 0.1 / np.arange(2, count + 2))[:count]


def seasonal_ma(q: int, big_q: int, s: int) -> kf.ARIMA:
    """One fixed model for each choice of orders and period."""
    ma, big_ma = _continued([-0.4, 0.2, 0.1], q), _continued([-0.6, 0.2], big_q)
    return kf.ARIMA(ma=ma, seasonal_ma=big_ma, period=s)


def _model(
    rng: np.random.Generator, degrees: tuple[int, ...], period: int, largest_ma: float
) -> kf.ARIMA:
    p, q, seasonal_p, seasonal_q = degrees
    return kf.ARIMA(
        ar=-from_roots(roots(rng, p, 0.2, 0.9)),
        ma=from_roots(roots(rng, q, 0.2, largest_ma)),
        seasonal_ar=-from_roots(roots(rng, seasonal_p, 0.2, 0.8)),
        seasonal_ma=from_roots(roots(rng, seasonal_q, 0.2, largest_ma)),
        period=period,
        sigma2=rng.uniform(0.5, 2.0),
    )


@cache
def stationary(largest_ma: float) -> list[kf.ARIMA]:
    """36 models: every p and q to 3 with no season, then seasonal ones of periods 2 to 12."""
    rng = np.random.default_rng(1978)
    orders = list(itertools.product(range(4), range(4)))
    plain = [_model(rng, (p, q, 0, 0), 0, largest_ma) for p, q in orders]
    seasonal_orders = [(0, 1), (1, 0), (1, 1), (0, 2), (2, 1)]
    return plain + [
        _model(rng, (*rng.integers(0, 3, 2), *seasonal), period, largest_ma)
        for period, seasonal in itertools.product((2, 4, 7, 12), seasonal_orders)
    ]


@cache
def seasonal_moving_averages(p: int = 0) -> list[kf.ARIMA]:
    """36 models: q and Q to 3, periods 3 to 12, and MA roots on both sides of the circle."""
    rng = np.random.default_rng(1984)
    shapes = itertools.product(range(4), (1, 2, 3), (3, 5, 12))
    return [_model(rng, (p, q, 0, big_q), period, 1.3) for q, big_q, period in shapes]
