"""The choices of an adjustment: those that the caller makes, and the order of the others."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..arima.auto import settled_period
from ..arima.factors import is_sequence
from ..arima.order import Order, read_order
from ..arima.results import label
from ..components.model import Components
from ..core import checks
from ..core.errors import IdentificationWarning, warn
from ..core.types import Index
from ..data.exog import dummy_name
from ..data.frames import import_pandas
from ..data.series import Data
from . import selection
from .calendar import EFFECTS
from .outliers import KINDS, Shock, critical_value
from .regarima import Series, Specification
from .seasonality import seasonality
from .selection import AIRLINE, OutlierWish

# == Read the arguments by which a caller overrides the automatic choices of an adjustment.

AUTO = "auto"
_LEAST_THRESHOLD = 2.0
_LEAST_YEARS = 3
_LEAST_VALUES = 8
_LONGEST_PERIOD = 366


class CalendarWish(NamedTuple):
    """The argument `calendar`."""

    is_tested: bool
    effects: tuple[str, ...] = ()
    exog_names: tuple[str, ...] = ()


def read_season(period: Any, seasonal_order: Any, data: Data) -> tuple[int, tuple[int, ...] | None]:
    """The period, which is 1 for none, and (P, D, Q) if those were given."""
    if seasonal_order is None:
        return max(settled_period(period, data), 1), None
    *sizes, own = checks.integers(seasonal_order, "seasonal_order", "P, D, Q, period")
    if own < 2:
        return max(settled_period(period, data), 1), _no_terms(sizes)
    if not isinstance(period, str) and period != own:
        raise ValueError(f"period is {period}, but seasonal_order has the period {own}; give one")
    return own, tuple(sizes)


def _no_terms(sizes: list[int]) -> tuple[int, ...]:
    if any(sizes):
        raise ValueError("seasonal_order needs a period of at least 2, as in (0, 1, 1, 12)")
    return tuple(sizes)


def check_length(data: Data, period: int) -> None:
    """Refuse a series that cannot tell its season from its trend."""
    checks.integer(period, "period", 1, _LONGEST_PERIOD)
    is_observed = ~np.isnan(data.values)
    count, least = int(is_observed.sum()), max(_LEAST_YEARS * period, _LEAST_VALUES)
    if count < least:
        raise ValueError(
            f"y is too short to adjust: it has {count} observations, but needs three years (full "
            f"seasons) of data, and at least {least} values at the period {period}"
        )
    never = np.bincount(np.flatnonzero(is_observed) % period, minlength=period) == 0
    if never.any():
        raise ValueError(
            f"y is never observed at step {never.argmax() + 1} of its season of {period}, so the "
            "season cannot be told from the level; drop those steps, and shorten the period"
        )


def _is_auto(given: object) -> bool:
    return isinstance(given, str) and given == AUTO


def read_log(log: Any, data: Data) -> bool | None:
    """None if it is to be chosen."""
    if _is_auto(log):
        return None
    if not isinstance(log, bool | np.bool_):
        raise TypeError(f"log must be True, False or 'auto', got {log!r}")
    if log and not (least := np.fmin.reduce(data.values)) > 0:
        raise ValueError(f"log=True needs positive data, but y falls to {least:g}; use log=False")
    return bool(log)


def read_calendar(calendar: Any, series: Series) -> CalendarWish:
    if isinstance(calendar, bool | np.bool_):
        return CalendarWish(is_tested=bool(calendar))
    if not isinstance(calendar, Iterable):
        raise TypeError(f"calendar must be True, False or a list of names, got {calendar!r}")
    options = AUTO, *EFFECTS, *series.exog.columns
    given = [calendar] if isinstance(calendar, str) else calendar
    names = dict.fromkeys(checks.choice(name, "each name in calendar", options) for name in given)
    own = [name for name in names if name in series.exog.columns]
    effects = tuple(name for name in names if name != AUTO and name not in own)
    if lacking := [name for name in effects if name not in series.calendar]:
        raise ValueError(
            f"calendar has {lacking[0]!r}, which needs y to have monthly or quarterly dates, or "
            "for Easter weekly ones; give y a date index, or pass the effect in exog"
        )
    dummies = [dummy_name(x, level) for x in own for level in (series.exog.levels or {}).get(x, ())]
    columns = tuple(name for name in series.exog.exog_names if name in own + dummies)
    return CalendarWish(AUTO in names, effects, columns)


def read_outliers(outliers: Any, series: Series) -> OutlierWish:
    if isinstance(outliers, bool | np.bool_):
        return OutlierWish(critical_value(series.observed) if outliers else None)
    if isinstance(outliers, Iterable) and not isinstance(outliers, str):
        listed = [None if _is_auto(x) else _read_shock(x, series.data) for x in outliers]
        known = [x for x in listed if x is not None]
        threshold = critical_value(series.observed) if len(known) < len(listed) else None
        return OutlierWish(threshold, tuple(dict.fromkeys(known)))
    if not isinstance(outliers, int | float | np.number) or not outliers >= _LEAST_THRESHOLD:
        raise ValueError(
            f"outliers must be True, False, a threshold for |t| of at least {_LEAST_THRESHOLD:g}, "
            f"or a list such as [('LS', 40)]; got {outliers!r}"
        )
    return OutlierWish(float(outliers))


def _read_shock(given: Any, data: Data) -> Shock:
    if hasattr(given, "position"):
        if data.axis is not None and data.axis.tells_time and type(given.label) is not int:
            return Shock(given.kind, _position_of(given.label, data))
        given = given.kind, given.position
    if not is_sequence(given) or len(given) != 2:
        raise TypeError(f"each of outliers must be (kind, position or date), got {given!r}")
    kind, when = given
    checks.choice(kind, "the kind of an outlier", KINDS)
    if not isinstance(when, int | np.integer):
        when = _position_of(when, data)
    return Shock(kind, checks.integer(when, "the position of an outlier", 0, data.values.size - 1))


def _position_of(label: Any, data: Data) -> int:
    if data.axis is None:
        raise ValueError(f"y has no dates, so give the position of an outlier and not {label!r}")
    try:
        (position,) = np.atleast_1d(np.arange(data.values.size)[_places(label, data.index)])
    except (KeyError, TypeError, ValueError):
        raise ValueError(
            f"outliers has the date {label!r}, which is not one date of y; write it like "
            "'2020-03' or '2020Q1'"
        ) from None
    return int(position)


def _places(label: Any, index: Index) -> Any:
    """pandas would read "1955Q2" by the index's fiscal year, and X-13's "1955.4" as April."""
    pandas = import_pandas()
    if isinstance(label, str) and re.fullmatch(r"\d{4}\.\d+", label):
        raise KeyError(label)
    if not (isinstance(index, pandas.DatetimeIndex) and isinstance(label, str | pandas.Period)):
        return index.get_loc(label)
    span, dates = pandas.Period(label), index.tz_localize(None)
    return (span.start_time <= dates) & (dates <= span.end_time)


# == The order in which the choices of an adjustment are made, and the reason for each.

_GIVEN = "as given"
_NO_SEASON = 0, 0, 0
_MOST_REPLACEMENTS = 3  # of a model that cannot be split, each with its regressors chosen anew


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
        chosen = self._under(self._order(self.season or AIRLINE))
        if self.season is None and series.period > 1 and not self._has_season(chosen):
            self.calendar = self.calendar._replace(is_tested=False)
            chosen = self._under(self._order(_NO_SEASON))
        if self.order is None:
            chosen = self._with_outliers(selection.with_order(series, chosen))
        wanted = chosen.order
        used, decomposition = selection.nearest_admissible(series, chosen)
        for _ in range(_MOST_REPLACEMENTS):
            if used.key == chosen.key:
                break
            chosen = self._under(used.order)
            used, decomposition = selection.nearest_admissible(series, chosen)
        self._explain(wanted, used)
        return used, decomposition

    def _order(self, season: tuple[int, ...]) -> Order:
        has_season = any(season) and self.series.period > 1
        return read_order(
            self.order or AIRLINE, (*season, self.series.period) if has_season else None
        )

    def _under(self, order: Order) -> Specification:
        """The form and the regressors for a model.

        An outlier can hide a calendar effect or mimic one, so those are tested twice.
        """
        start = Specification(order, bool(self.log), self.calendar.effects, self.outliers.shocks)
        if self.log is None:
            start = selection.with_transformation(self.series, start, self.outliers)
        if self.calendar.is_tested:
            first = self._with_outliers(selection.with_calendar(self.series, start))
            start = selection.with_calendar(self.series, start._replace(shocks=first.shocks))
        return self._with_outliers(start)

    def _with_outliers(self, given: Specification) -> Specification:
        return selection.with_outliers(self.series, given, self.outliers)

    def _has_season(self, chosen: Specification) -> bool:
        period = self.series.period
        found = seasonality(selection.without_effects(self.series.fit(chosen)).values, period)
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
