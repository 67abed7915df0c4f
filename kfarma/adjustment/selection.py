"""The automatic choices of an adjustment.

`Chooser` makes them in order, and keeps the reason for each. Each `_with` function makes one, and
so takes a specification to a better one.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

import scipy

from ..arima.canonical import NotAdmissible
from ..arima.order import Order, read_order
from ..arima.results import Fit, label
from ..components.model import Components
from ..core.errors import IdentificationWarning, warn
from ..fitting import regressors
from .calendar import EASTERS, LEAP_YEAR, TRADING_DAYS
from .outliers import Shock, weakest
from .regarima import Series, Specification, has_noise, name_of, without_effects
from .seasonality import seasonality

_AIRLINE = 0, 1, 1
_ORDERS = [(p, d, q) for d in (1, 0) for p in range(4) for q in range(3) if p + q <= 3]
_LOG_BONUS = 2.0  # in -2 log-likelihood
_STRONG_EVIDENCE = 6.0  # in BIC (Kass and Raftery 1995)
_CALENDAR_LEVEL = 0.01
_MOST_OUTLIERS = 1 / 3  # of the degrees of freedom
_WORK_PER_OUTLIER = 100_000  # that a round may spend on its fit: values times outliers squared

_GIVEN = "as given"
_NO_SEASON = 0, 0, 0
_MOST_REPLACEMENTS = 3  # of a model that cannot be split, each with its regressors chosen anew


class CalendarWish(NamedTuple):
    """The argument `calendar`."""

    is_tested: bool
    effects: tuple[str, ...] = ()
    exog_names: tuple[str, ...] = ()


class OutlierWish(NamedTuple):
    """The argument `outliers`."""

    threshold: float | None  # None for no search
    shocks: tuple[Shock, ...] = ()  # which stay, whatever their t


@dataclass
class Chooser:
    """The fields are what the caller gave. None leaves a choice open."""

    series: Series
    order: tuple[int, ...] | None
    season: tuple[int, ...] | None
    log: bool | None
    calendar: CalendarWish
    outliers: OutlierWish
    reasons: dict[str, str] = field(default_factory=dict)  # lines for the summary

    def choose(self) -> tuple[Specification, Components]:
        series = self.series
        chosen = self._under(self._order(self.season or _AIRLINE))
        if self.season is None and series.period > 1 and not self._has_season(chosen):
            self.calendar = self.calendar._replace(is_tested=False)
            chosen = self._under(self._order(_NO_SEASON))
        if self.order is None:
            chosen = self._search_outliers(_with_order(series, chosen))
        wanted = chosen.order
        used, decomposition = _nearest_admissible(series, chosen)
        for _ in range(_MOST_REPLACEMENTS):
            if used.key == chosen.key:
                break
            chosen = self._under(used.order)
            used, decomposition = _nearest_admissible(series, chosen)
        self._explain(wanted, used)
        return used, decomposition

    def _order(self, season: tuple[int, ...]) -> Order:
        has_season = any(season) and self.series.period > 1
        return read_order(
            self.order or _AIRLINE, (*season, self.series.period) if has_season else None
        )

    def _under(self, order: Order) -> Specification:
        """The form and the regressors for a model.

        An outlier can hide a calendar effect or mimic one, so those are tested twice.
        """
        start = Specification(order, bool(self.log), self.calendar.effects, self.outliers.shocks)
        if self.log is None:
            start = _with_transformation(self.series, start, self.outliers)
        if self.calendar.is_tested:
            first = self._search_outliers(_with_calendar(self.series, start))
            start = _with_calendar(self.series, start._replace(shocks=first.shocks))
        return self._search_outliers(start)

    def _search_outliers(self, given: Specification) -> Specification:
        return _with_outliers(self.series, given, self.outliers)

    def _has_season(self, chosen: Specification) -> bool:
        period = self.series.period
        found = seasonality(without_effects(self.series.fit(chosen)).values, period)
        verdict = f"{'found' if found.is_found else 'none'} at {period}"
        beside = ", beside the effects of exog" if self.series.exog.exog_names else ""
        self.reasons["season"] = f"{verdict}{beside}: {found}"
        return found.is_found

    def _explain(self, wanted: Order, used: Specification) -> None:
        threshold = self.outliers.threshold
        search = _GIVEN if threshold is None else f"searched for |t| over {threshold:.2f}"
        own = self.series.exog._replace(exog_names=self.calendar.exog_names).columns
        calendar = ", ".join(used.calendar + own) or "none"
        self.reasons |= {
            "form": f"{'logs' if used.log else 'levels'} ({self._why_form()})",
            "model": self._about_model(wanted, used.order),
            "calendar": f"{calendar} ({self._why_calendar(used)})",
            "outliers": f"{len(used.shocks) or 'none'} ({search})",
        }

    def _why_form(self) -> str:
        if self.log is not None:
            return _GIVEN
        return "chosen by likelihood" if self.series.is_positive else "y is not always positive"

    def _about_model(self, wanted: Order, used: Order) -> str:
        first, name = (label(x.order, x.seasonal_order) for x in (wanted, used))
        if first == name:
            return f"{name} ({'chosen by BIC' if self.order is None else _GIVEN})"
        reason = f"in place of {first}, which has no admissible decomposition"
        if self.order is not None or self.season is not None:
            warn(f"{name} was used {reason}", IdentificationWarning)
        return f"{name} ({reason})"

    def _why_calendar(self, used: Specification) -> str:
        if self.calendar.is_tested:
            return "tested at 1%" if self.series.calendar else "y has no dates that could show any"
        return _GIVEN if used.calendar or self.calendar.exog_names else "not tested"


def _with_transformation(series: Series, given: Specification, wish: OutlierWish) -> Specification:
    """Logs, unless levels fit better by more than a little.

    One outlier can decide that, so each form gets its own, at the price of the threshold squared.
    """
    if not series.is_positive:
        return given._replace(log=False)

    def misfit(log: bool) -> float:
        cleaned = _with_outliers(series, given._replace(log=log), wish)
        return -2 * series.fit(cleaned).loglike + len(cleaned.shocks) * (wish.threshold or 0) ** 2

    is_exact = not has_noise(series.fit(given._replace(log=False)))
    return given._replace(log=not is_exact and misfit(True) < misfit(False) + _LOG_BONUS)


def _with_calendar(series: Series, given: Specification) -> Specification:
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


def _with_outliers(series: Series, given: Specification, wish: OutlierWish) -> Specification:
    """Add the largest while any is over the threshold, and then drop the weak ones.

    Both go in rounds, each under the ARMA coefficients of one fit, until a new fit changes nothing.
    """
    if (threshold := wish.threshold) is None:
        return given
    while has_noise(fit := series.fit(given)):
        count = len(given.shocks)
        allowed = math.ceil(_MOST_OUTLIERS * (fit.nobs - len(fit.params) + count)) - count
        most = min(max(allowed, 0), _round_size(series, given))
        if not (new := series.strongest(given, threshold, most)):
            break
        given = given._replace(shocks=given.shocks + new)
    while found := {name_of(shock) for shock in given.shocks if shock not in wish.shocks}:
        most = _round_size(series, given)
        if not (weak := set(islice(weakest(series.fit(given), found, threshold), most))):
            break
        given = given._replace(shocks=tuple(x for x in given.shocks if name_of(x) not in weak))
    return given


def _round_size(series: Series, given: Specification) -> int:
    """How many outliers may come or go before the next fit: one, for as long as a fit is cheap."""
    return 1 + series.observed * len(given.shocks) ** 2 // _WORK_PER_OUTLIER


def _with_order(series: Series, given: Specification) -> Specification:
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


def _nearest_admissible(series: Series, given: Specification) -> tuple[Specification, Components]:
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
    usual = (*_AIRLINE, period) if any(season) else order.seasonal_order
    yield read_order(order.order, usual)
    yield read_order(_AIRLINE, usual)


def _fitted(
    series: Series, options: Iterable[Specification]
) -> Iterator[tuple[Specification, Fit]]:
    """Those that the data can support. A short series may hold no leap day, for one."""
    for option in options:
        try:
            yield option, series.fit(option)
        except ValueError:
            continue
