"""The order of a seasonal ARIMA model, checked once and shared among fits."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...core import checks
from ...core import polynomials as poly
from ...core.types import FloatArray
from ...kernels.compiler.jit import Array
from ..factors import coefficient_names, make_arma, seasonal_factors
from ..model import check_orders


class Sizes(NamedTuple):
    """The numbers of AR, MA, seasonal AR and seasonal MA coefficients."""

    p: int
    q: int
    big_p: int
    big_q: int


class Differencing(NamedTuple):
    """(1 - B)^d (1 - B^period)^seasonal_d."""

    d: int
    seasonal_d: int
    period: int

    @property
    def total(self) -> int:
        """The number of differences of either kind."""
        return self.d + self.seasonal_d

    @property
    def delta(self) -> FloatArray:
        """The polynomial as the kernels take it. The array is shared, so never write to it."""
        return _delta(self)


@lru_cache(maxsize=64)
def _delta(differencing: Differencing) -> FloatArray:
    return -poly.differencing(*differencing)[1:]


class Order(NamedTuple):
    """A checked order, and what follows from it. The arrays are shared, so never write to them."""

    order: tuple[int, int, int]
    seasonal_order: tuple[int, int, int, int]
    sizes: Sizes
    differencing: Differencing
    names: tuple[str, ...]  # of the coefficients
    factors: Array  # the kernels' table
    all_free: FloatArray  # NaN for each coefficient: the `held` of a fit that holds none


def read_order(order: object, seasonal_order: object) -> Order:
    """Check the arguments `order` and `seasonal_order`."""
    seasonal = (0, 0, 0, 0) if seasonal_order is None else seasonal_order
    return _from_integers(
        *checks.integers(order, "order", "p, d, q"),
        *checks.integers(seasonal, "seasonal_order", "P, D, Q, period"),
    )


@lru_cache(maxsize=64)
def _from_integers(p: int, d: int, q: int, big_p: int, big_d: int, big_q: int, s: int) -> Order:
    return make_order(Sizes(p, q, big_p, big_q), Differencing(d, big_d, s))


@lru_cache(maxsize=1024)
def make_order(sizes: Sizes, differencing: Differencing) -> Order:
    """Refuses an order past the limits."""
    order = (sizes.p, differencing.d, sizes.q)
    seasonal_order = (sizes.big_p, differencing.seasonal_d, sizes.big_q, differencing.period)
    check_orders(order, seasonal_order)
    ar, ma, seasonal_ar, seasonal_ma = (np.full(size, np.nan) for size in sizes)
    factors = seasonal_factors(ar, ma, seasonal_ar, seasonal_ma, differencing.period)
    unknown = make_arma(0.0, np.ones(1), factors)
    return Order(
        order=order,
        seasonal_order=seasonal_order,
        sizes=sizes,
        differencing=differencing,
        names=tuple(coefficient_names(unknown)),
        factors=unknown.factors,
        all_free=unknown.coef,
    )
