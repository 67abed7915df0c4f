"""Read the arguments by which a caller overrides the automatic choices of an adjustment."""

import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from ..arima.auto import settled_period
from ..arima.seasons import is_sequence
from ..core import checks
from ..core.types import Index
from ..data.dummies import dummy_name
from ..data.frames import import_pandas
from ..data.reading import Data
from .calendar import EFFECTS
from .outliers import KINDS, Shock, critical_value
from .regarima import Series
from .selection import OutlierWish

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
