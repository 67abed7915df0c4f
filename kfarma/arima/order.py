"""The order of a seasonal ARIMA model, checked once and shared among fits."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..core import checks
from ..core import polynomials as poly
from ..core.types import FloatArray
from ..kernels.compiler.jit import Array
from .factors import (
    Season,
    SeasonalOrder,
    all_factors,
    check_orders,
    coefficient_names,
    is_sequence,
    make_arma,
)

_NO_SEASON = (0, 0, 0, 0)
_INTEGER = frozenset({int})


class Sizes(NamedTuple):
    """The numbers of AR, MA, seasonal AR and seasonal MA coefficients."""

    p: int
    q: int
    big_p: int
    big_q: int


class Differencing(NamedTuple):
    """(1 - B)^d (1 - B^period)^seasonal_d, and the same for any further seasons."""

    d: int
    seasonal_d: int
    period: int
    further: tuple[int, ...] = ()  # the lag of each of their differences

    @property
    def lags(self) -> tuple[int, ...]:
        """That of each difference."""
        return (1,) * self.d + (self.period,) * self.seasonal_d + self.further

    @property
    def total(self) -> int:
        """The number of differences of any kind."""
        return self.d + self.seasonal_d + len(self.further)

    @property
    def delta(self) -> FloatArray:
        """The polynomial as the kernels take it. The array is shared, so never write to it."""
        return _delta(self)


@lru_cache(maxsize=64)
def _delta(differencing: Differencing) -> FloatArray:
    return -poly.differencing(differencing.lags)[1:]


class Order(NamedTuple):
    """A checked order, and what follows from it. The arrays are shared, so never write to them."""

    order: tuple[int, int, int]
    seasons: tuple[Season, ...]  # with NaN for each coefficient
    sizes: tuple[int, ...]  # as `Sizes`, with two more for each further season
    differencing: Differencing
    names: tuple[str, ...]  # of the coefficients
    factors: Array  # the kernels' table
    all_free: FloatArray  # NaN for each coefficient: the `held` of a fit that holds none

    @property
    def seasonal_order(self) -> Any:
        """(P, D, Q, period), or for several seasons a tuple of those."""
        if len(self.seasons) == 1:
            return self.seasons[0].order
        return tuple(season.order for season in self.seasons)

    @property
    def periods(self) -> list[int]:
        """Those of the seasons that have any terms."""
        return [season.period for season in self.seasons if any(season.order[:3])]


def read_order(order: object, seasonal_order: Any) -> Order:
    """Check the arguments `order` and `seasonal_order`."""
    seasonal_order = _NO_SEASON if seasonal_order is None else seasonal_order
    if _is_plain(order, 3) and _is_plain(seasonal_order, 4):
        return _kept_order(order, seasonal_order)
    return _checked_order(order, seasonal_order)


def _is_plain(value: Any, size: int) -> bool:
    """Whether it can be a key. A float or a bool would pass for the integer that it equals."""
    return type(value) is tuple and len(value) == size and _INTEGER.issuperset(map(type, value))


def _checked_order(order: object, seasonal_order: Any) -> Order:
    listed = [seasonal_order]
    if is_sequence(seasonal_order) and all(map(is_sequence, seasonal_order)):
        listed = seasonal_order
    seasonal = tuple(checks.integers(x, "seasonal_order", "P, D, Q, period") for x in listed)
    return order_of(checks.integers(order, "order", "p, d, q"), seasonal or (_NO_SEASON,))


_kept_order = lru_cache(maxsize=256)(_checked_order)


def make_order(
    sizes: tuple[int, ...], differencing: Differencing, longer: tuple[int, ...] = ()
) -> Order:
    """`sizes` is as in an `Order`. A `longer` season that has no terms is left out."""
    p, q, big_p, big_q, *rest = sizes
    d, big_d, period, further = differencing
    seasonal = [(big_p, big_d, big_q, period)]
    for s, ar, ma in zip(longer, rest[::2], rest[1::2], strict=True):
        if ar or ma or s in further:
            seasonal.append((ar, further.count(s), ma, s))
    return order_of((p, d, q), tuple(seasonal))


@lru_cache(maxsize=1024)
def order_of(order: tuple[int, int, int], seasonal: tuple[SeasonalOrder, ...]) -> Order:
    """Refuses an order past the limits."""
    check_orders(order, seasonal)
    p, d, q = order
    seasons = tuple(Season(_unknown(P), _unknown(Q), D, s) for P, D, Q, s in seasonal)
    factors = all_factors(_unknown(p), _unknown(q), seasons)
    arma = make_arma(0.0, np.ones(1), factors)
    further = tuple(x.period for x in seasons[1:] for _ in range(x.seasonal_d))
    return Order(
        order=order,
        seasons=seasons,
        sizes=(p, q, *(size for P, _, Q, _ in seasonal for size in (P, Q))),
        differencing=Differencing(d, seasons[0].seasonal_d, seasons[0].period, further),
        names=tuple(coefficient_names(factors, len(seasons) > 1)),
        factors=arma.factors,
        all_free=arma.coef,
    )


def _unknown(size: int) -> FloatArray:
    return np.full(size, np.nan)
