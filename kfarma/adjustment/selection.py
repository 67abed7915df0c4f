"""The automatic choices, each of which takes a specification to a better one."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import scipy

from ..arima.canonical import NotAdmissible
from ..arima.order import Order, read_order
from ..arima.results import Fit
from ..components.model import Components
from ..data.series import Data
from ..fitting import regressors
from ..fitting.base import regression_of
from .calendar import EASTERS, LEAP_YEAR, TRADING_DAYS
from .outliers import Shock
from .regarima import Series, Specification, has_noise, name_of

AIRLINE = 0, 1, 1
_ORDERS = [(p, d, q) for d in (1, 0) for p in range(4) for q in range(3) if p + q <= 3]
_LOG_BONUS = 2.0  # in -2 log-likelihood
_STRONG_EVIDENCE = 6.0  # in BIC (Kass and Raftery 1995)
_CALENDAR_LEVEL = 0.01
_MOST_OUTLIERS = 1 / 3  # of the degrees of freedom


class OutlierWish(NamedTuple):
    """The argument `outliers`."""

    threshold: float | None  # None for no search
    shocks: tuple[Shock, ...] = ()  # which stay, whatever their t


def with_transformation(series: Series, given: Specification, wish: OutlierWish) -> Specification:
    """Logs, unless levels fit better by more than a little.

    One outlier can decide that, so each form gets its own, at the price of the threshold squared.
    """
    if not series.is_positive:
        return given._replace(log=False)

    def misfit(log: bool) -> float:
        cleaned = with_outliers(series, given._replace(log=log), wish)
        return -2 * series.fit(cleaned).loglike + len(cleaned.shocks) * (wish.threshold or 0) ** 2

    is_exact = not has_noise(series.fit(given._replace(log=False)))
    return given._replace(log=not is_exact and misfit(True) < misfit(False) + _LOG_BONUS)


def with_calendar(series: Series, given: Specification) -> Specification:
    """Add the significant effects. A leap day is a trading day, so it comes with those."""
    chosen = _with_best_of(series, given, TRADING_DAYS, _CALENDAR_LEVEL)
    has_trading_days = bool(set(chosen.calendar) & set(TRADING_DAYS))
    chosen = _with_best_of(series, chosen, [LEAP_YEAR], 1 if has_trading_days else _CALENDAR_LEVEL)
    return _with_best_of(series, chosen, EASTERS, _CALENDAR_LEVEL)


def _with_best_of(
    series: Series, given: Specification, effects: Iterable[str], level: float
) -> Specification:
    """Add the one with the least p-value, if that is under the level."""
    plain = series.fit(given)
    if set(given.calendar) & set(effects) or not has_noise(plain):
        return given
    options = [
        given._replace(calendar=(*given.calendar, x)) for x in effects if x in series.calendar
    ]
    pvalues = [(_pvalue(plain, fit), option) for option, fit in _fitted(series, options)]
    pvalue, best = min(pvalues, key=lambda pair: pair[0], default=(1.0, given))
    return best if pvalue < level else given


def _pvalue(plain: Fit, larger: Fit) -> float:
    """The likelihood ratio as an F-test, which holds its level in a short series."""
    added = len(larger.params) - len(plain.params)
    spare = larger.nobs - len(larger.params)
    gain = math.expm1(2 * max(larger.loglike - plain.loglike, 0.0) / larger.nobs)
    return float(scipy.special.fdtrc(added, spare, gain * spare / added))


def with_outliers(series: Series, given: Specification, wish: OutlierWish) -> Specification:
    """Add the largest and fit again, while any is over the threshold. Then drop the weak ones."""
    if (threshold := wish.threshold) is None:
        return given
    while has_noise(fit := series.fit(given)):
        if len(given.shocks) >= _MOST_OUTLIERS * (fit.nobs - len(fit.params) + len(given.shocks)):
            break
        shock, size = series.statistics(given).strongest()
        if size < threshold:
            break
        given = given._replace(shocks=(*given.shocks, shock))
    while found := [shock for shock in given.shocks if shock not in wish.shocks]:
        t = series.statistics(given).t
        weakest = min(found, key=lambda shock: abs(t[name_of(shock)]))
        if abs(t[name_of(weakest)]) >= threshold:
            break
        given = given._replace(shocks=tuple(x for x in given.shocks if x != weakest))
    return given


def without_effects(fit: Fit) -> Data:
    """The modelled series, less all its regressors but the mean and the drift."""
    regression = regression_of(fit)
    errors, design, beta = regression.errors, regression.design, regression.beta
    terms = len(design.trend_names)
    return Data(errors + design.matrix()[:, :terms] @ beta[:terms])


def with_order(series: Series, given: Specification) -> Specification:
    """Replace the non-seasonal order if the BIC strongly prefers another."""
    current = series.fit(given)
    if not has_noise(current):
        return given
    data = without_effects(current)
    plain = Series(data, series.period, regressors.build(data, None, "n", 0), {})
    season = given.order.seasonal_order
    options = [Specification(read_order(order, season)) for order in _ORDERS]
    best, fit = min(_fitted(plain, options), key=lambda pair: _bic_per_value(pair[1]))
    default = plain.fit(Specification(given.order))
    is_better = default.nobs * (_bic_per_value(default) - _bic_per_value(fit)) > _STRONG_EVIDENCE
    changed = given._replace(order=best.order)
    return changed if is_better and any(_fitted(series, [changed])) else given


def _bic_per_value(fit: Fit) -> float:
    """Which compares models that difference away different numbers of values, in any units."""
    return fit.bic / fit.nobs


def nearest_admissible(series: Series, given: Specification) -> tuple[Specification, Components]:
    """The model itself, or else the best by BIC of the nearest orders that can be split."""
    tried = set()
    waiting = [given]
    while waiting:
        for option in waiting:
            try:
                return option, series.fit(option).model.canonical()
            except NotAdmissible:
                tried.add(option.key)
        near = [given._replace(order=x) for option in waiting for x in _neighbours(option.order)]
        options = {x.key: x for x in near if x.key not in tried}.values()
        fits = sorted(_fitted(series, options), key=lambda pair: _bic_per_value(pair[1]))
        waiting = [option for option, _ in fits]
    raise NotAdmissible("neither the model nor any near it has an admissible decomposition")


def _neighbours(order: Order) -> Iterator[Order]:
    """The order with one term fewer, and with a part of the airline model in place of its own."""
    both = [*order.order, *order.seasonal_order]
    for i in (0, 2, 3, 5):
        if both[i]:
            fewer = [size - (j == i) for j, size in enumerate(both)]
            yield read_order(fewer[:3], fewer[3:])
    *season, period = order.seasonal_order
    usual = (*AIRLINE, period) if any(season) else order.seasonal_order
    yield read_order(order.order, usual)
    yield read_order(AIRLINE, usual)


def _fitted(
    series: Series, options: Iterable[Specification]
) -> Iterator[tuple[Specification, Fit]]:
    """Those that the data can support. A short series may hold no leap day, for one."""
    for option in options:
        try:
            yield option, series.fit(option)
        except ValueError:
            continue
