"""The argument `period` of the automatic methods: which seasons to fit, and in which way."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

from ..core import checks
from ..data.dates import calendar
from ..data.dates.axis import warn_of_years
from ..data.series import Data
from .differencing import likeliest_period
from .factors import is_sequence

_MOST_PERIODS = 4
_ROOM = checks.MAX_LAG - 10  # for the seasonal lags, beside the ordinary ones
_DAYS = 24, 48  # undated seasons that are taken for a day


class Periods(NamedTuple):
    """The lengths of the seasons in steps, each kind in rising order."""

    lags: tuple[int, ...] = ()  # for seasonal ARIMA terms
    smooth: tuple[float, ...] = ()  # for harmonics

    @property
    def shortest(self) -> int:
        """That of the lags, or 0 if there is none."""
        return self.lags[0] if self.lags else 0


def read_periods(period: Any) -> Periods | None:
    """Check the argument. None stands for "auto"."""
    if isinstance(period, str):
        checks.choice(period, "period, if it is text,", ("auto",))
        return None
    if isinstance(period, float) and not period.is_integer():
        period = [period]
    if not is_sequence(period):
        lag = int(checks.integer(period, "period", 0, checks.MAX_LAG))
        return Periods((lag,) if lag > 1 else ())
    checks.integer(checks.length(period), "the number of periods", 1, _MOST_PERIODS)
    periods = [checks.real(x, "each period") for x in period]
    if len(set(periods)) < len(periods):
        raise ValueError(f"the periods {period!r} repeat; give each season once")
    return _by_kind(checks.harmonics(x, 1)[0] for x in periods if x != 1)


def _by_kind(periods: Iterable[float]) -> Periods:
    """A whole period is a lag if it is short. So is the longest, if the limit leaves it room."""
    rising = sorted(periods)
    has_room = 3 * sum(rising[:-1]) + max(rising, default=0) <= _ROOM
    longest = _ROOM if has_room and len(rising) > 1 else calendar.LONGEST_SEASON
    lags = tuple(int(x) for x in rising if x == int(x) <= longest)
    return Periods(lags, tuple(float(x) for x in rising if x not in lags))


def periods_of_dates(data: Data) -> Periods:
    """Years have no season, but integers that were taken for years may be row numbers."""
    periods = calendar.implied_periods(data.axis)
    may_be_rows = data.axis is not None and data.axis.may_be_rows and "labels" not in data.warned
    if may_be_rows and not periods and (seen := likeliest_period(data.values)) > 1:
        warn_of_years("y", f"the season of {seen} steps that its values show is left out")
    return _by_kind(periods)


def settled_period(period: int | str, data: Data) -> int:
    """One period, where "auto" goes by the dates, or without dates by the data."""
    if not isinstance(period, str):
        return checks.integer(period, "period", 0, checks.MAX_LAG)
    read_periods(period)
    if data.axis is not None and data.axis.tells_time:
        return periods_of_dates(data).shortest or 1
    return likeliest_period(data.values)


def ensemble_periods(period: object, data: Data) -> Periods:
    """Here "auto" also takes the year of days or weeks, and without dates goes by the data."""
    periods = read_periods(period)
    if periods is not None:
        return periods
    if data.axis is not None and data.axis.tells_time:
        periods, year = periods_of_dates(data), calendar.steps_in_a_year(data.axis)
        return periods if year is None else periods._replace(smooth=(year,))
    seen = likeliest_period(data.values)
    if seen in _DAYS and data.values.size >= 14 * seen:
        return Periods((seen, 7 * seen))
    return Periods((seen,) if seen > 1 else ())
