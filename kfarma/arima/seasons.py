"""The seasons of an ARIMA model: as its arguments give them, and as lag factors."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from ..core import checks
from ..core.types import FloatArray
from ..kernels.arma.model import AR, MA
from .factors import LagFactor

SeasonalOrder = tuple[int, int, int, int]  # (P, D, Q, period)
_MOST_SEASONS = 10


class Season(NamedTuple):
    """The factors at one period. The fields are named as the arguments of `ARIMA` are."""

    seasonal_ar: FloatArray
    seasonal_ma: FloatArray
    seasonal_d: int
    period: int

    @property
    def order(self) -> SeasonalOrder:
        return self.seasonal_ar.size, self.seasonal_d, self.seasonal_ma.size, self.period


def is_sequence(value: object) -> bool:
    """Whether an argument lists several things."""
    return isinstance(value, tuple | list | range) or getattr(value, "ndim", 0) > 0


def read_seasons(ar: Any, ma: Any, d: Any, period: Any) -> tuple[Season, ...]:
    """Check the seasonal arguments. There is always one season, though its period may be 0."""
    if type(period) is int or not is_sequence(period):
        return (_read_season(ar, ma, d, period),)
    count = checks.integer(len(period), "the number of periods", 1, _MOST_SEASONS)
    ar, ma = (x if is_sequence(x) and len(x) else [x] * count for x in (ar, ma))
    d = d if is_sequence(d) else [d] * count
    for name, given in (("seasonal_ar", ar), ("seasonal_ma", ma), ("seasonal_d", d)):
        if len(given) != count:
            raise ValueError(
                f"{name} must have an entry for each of the {count} periods, got {len(given)}"
            )
    return tuple(map(_read_season, ar, ma, d, period))


def _read_season(ar: Any, ma: Any, d: Any, period: Any) -> Season:
    return Season(
        seasonal_ar=checks.finite(ar, "seasonal_ar", 1),
        seasonal_ma=checks.finite(ma, "seasonal_ma", 1),
        seasonal_d=checks.integer(d, "seasonal_d"),
        period=checks.integer(period, "period", 0, checks.MAX_LAG),
    )


def as_arguments(seasons: Sequence[Season]) -> dict[str, Any]:
    """The inverse of `read_seasons`: for several seasons, each argument is a tuple."""
    if len(seasons) == 1:
        return seasons[0]._asdict()
    return dict(zip(Season._fields, zip(*seasons, strict=True), strict=True))


def check_orders(order: tuple[int, int, int], seasonal_orders: Sequence[SeasonalOrder]) -> None:
    """Refuse seasonal terms without a period, a repeated period, and lags past the limit."""
    p, d, q = order
    checks.integer(len(seasonal_orders), "the number of seasons", 1, _MOST_SEASONS)
    differences, ar_degree, ma_degree = d, p + d, q
    for big_p, big_d, big_q, s in seasonal_orders:
        if (big_p or big_d or big_q or len(seasonal_orders) > 1) and s < 2:
            raise ValueError(f"seasonal terms need a period of at least 2, got period={s}")
        differences += big_d
        ar_degree += s * (big_p + big_d)
        ma_degree += s * big_q
    periods = [season[3] for season in seasonal_orders]
    if len(set(periods)) < len(periods):
        raise ValueError(f"the periods {periods} repeat; give each season once")
    checks.integer(differences, "d + seasonal_d", 0, 10)
    longest = max(ar_degree, ma_degree)
    checks.integer(longest, "the longest lag that the order and period give", 0, checks.MAX_LAG)


def all_factors(ar: FloatArray, ma: FloatArray, seasons: Sequence[Season]) -> list[LagFactor]:
    """The ordinary factors and then each season's, leaving out those with no coefficient."""
    factors = [LagFactor(AR, 1, ar), LagFactor(MA, 1, ma)]
    for seasonal_ar, seasonal_ma, _, period in seasons:
        factors += [LagFactor(AR, period, seasonal_ar), LagFactor(MA, period, seasonal_ma)]
    return [factor for factor in factors if factor.coef.size]


def with_factors(seasons: Sequence[Season], factors: Sequence[LagFactor]) -> list[Season]:
    """The seasons with the coefficients of those factors that are at their periods."""
    coef = {(kind, spacing): values for kind, spacing, values in factors if spacing > 1}
    return [
        Season(coef.get((AR, period), ar), coef.get((MA, period), ma), d, period)
        for ar, ma, d, period in seasons
    ]
