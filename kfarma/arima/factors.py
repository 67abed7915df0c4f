"""The seasons and the lag factors of an ARIMA model, and the list that the kernels take."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..core import checks
from ..core import polynomials as poly
from ..core.types import FloatArray
from ..kernels.arma.model import AR, FACTOR, MA, Arma
from ..kernels.compiler.jit import Array

WHITE_NOISE = Arma(mean=0.0, delta=np.zeros(0), coef=np.zeros(0), factors=np.zeros(0, FACTOR))

SeasonalOrder = tuple[int, int, int, int]  # (P, D, Q, period)
_MOST_SEASONS = 10


class LagFactor(NamedTuple):
    """The polynomial 1 + kind (coef1 B^spacing + coef2 B^(2 spacing) + ...)."""

    kind: int  # AR or MA
    spacing: int
    coef: FloatArray

    @property
    def prefix(self) -> str:
        """What its parameters are named after: "ar", "ma", "sar" or "sma"."""
        name = "ar" if self.kind == AR else "ma"
        return name if self.spacing == 1 else "s" + name

    @property
    def names(self) -> list[str]:
        """The names of its coefficients as parameters."""
        return [f"{self.prefix}{lag}" for lag in range(1, self.coef.size + 1)]

    def polynomial(self) -> FloatArray:
        """The coefficients of all its lags, from lag 0."""
        return poly.lag_polynomial(self.coef, self.kind, self.spacing)


class Polynomials(NamedTuple):
    """The polynomials of a model, each from lag 0."""

    stable: FloatArray  # the product of the AR factors
    unstable: FloatArray  # the differencing, and any other AR root on or beyond the unit circle
    ma: FloatArray


def make_arma(mean: float, delta: FloatArray, factors: Iterable[LagFactor]) -> Arma:
    """The model for the kernels. `delta` is the unstable AR polynomial, from lag 0."""
    shapes = []
    coefficients = [WHITE_NOISE.coef]  # so that there is always something to concatenate
    for kind, spacing, coef in factors:
        if coef.size:
            shapes.append((kind, spacing, coef.size))
            coefficients.append(coef)
    return Arma(mean, -delta[1:], np.concatenate(coefficients), _table(tuple(shapes)))


@lru_cache(maxsize=1024)
def _table(shapes: tuple[tuple[int, int, int], ...]) -> Array:
    """The array is shared, so never write to it."""
    rows = []
    start = 0
    for kind, spacing, size in shapes:
        rows.append((kind, spacing, start, start + size))
        start += size
    return np.array(rows, FACTOR)


def lag_factors(coef: FloatArray, table: Array) -> list[LagFactor]:
    """The factors of a kernels' table, with views of these coefficients."""
    return [LagFactor(kind, spacing, coef[a:b]) for kind, spacing, a, b in table.tolist()]


def coefficient_names(factors: Iterable[LagFactor], several_seasons: bool) -> list[str]:
    """A name for each coefficient. With several seasons it says which, as "sma1[48]" does."""
    return [
        f"{name}[{factor.spacing}]" if several_seasons and factor.spacing > 1 else name
        for factor in factors
        for name in factor.names
    ]


def product(factors: Iterable[LagFactor], kind: int) -> FloatArray:
    """The product of the factors of one kind, from lag 0."""
    return poly.product(factor.polynomial() for factor in factors if factor.kind == kind)


def polynomials(model: Arma) -> Polynomials:
    """The factors multiplied out."""
    factors = lag_factors(model.coef, model.factors)
    return Polynomials(
        stable=product(factors, AR),
        unstable=poly.lag_polynomial(model.delta, AR),
        ma=product(factors, MA),
    )


def state_size(model: Arma) -> int:
    """The m = max(p, q) of de Jong and Penzer's form, where p includes the differencing."""
    degrees = {AR: model.delta.size, MA: 0}
    for kind, spacing, start, stop in model.factors.tolist():
        degrees[kind] += spacing * (stop - start)
    return max(degrees[AR], degrees[MA], 1)


def state_polynomials(model: Arma) -> tuple[FloatArray, FloatArray]:
    """That form's φ, differencing included, and θ: the coefficients of lags 1 to m."""
    stable, unstable, ma = polynomials(model)
    m = state_size(model)
    return -poly.padded(np.convolve(stable, unstable)[1:], m), poly.padded(ma[1:], m)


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
