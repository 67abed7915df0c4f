"""Regressors for the calendar: trading days, leap years and Easter (Bell and Hillmer 1983).

Each has a long-run mean of zero at every time of year, so it takes nothing from the season.
"""

from functools import cache

import numpy as np

from ..core.types import FloatArray
from ..data.dates.axis import TimeAxis
from ..data.dates.calendar import WEEK, step_of
from ..kernels.compiler.jit import Array

TRADING_DAYS = ("weekday", "trading_day")
LEAP_YEAR = "leap_year"
EASTERS = {f"easter[{days}]": days for days in (1, 8, 15)}  # the days before it that it affects
EFFECTS = (*TRADING_DAYS, LEAP_YEAR, *EASTERS)
_DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_MONTH = np.timedelta64(1, "M")
_LONG_RUN = range(1600, 2100)

Columns = dict[str, FloatArray]


def day_edges(axis: TimeAxis | None) -> Array | None:
    """The first day of each slot and of the next, if the slots are whole months or single weeks.

    A date stands for the calendar month or quarter that it lies in, or for a fiscal quarter that
    it ends or begins. But 1 March stands for the first quarter, as in many official tables. A
    weekly date is the last day of its week, unless it is a Monday.
    """
    step = step_of(axis)
    if axis is None or not (step.unit == "month" or step[:2] == ("second", WEEK)):
        return None
    are_periods = not hasattr(axis.grid, "tz")
    first = axis.grid[0].start_time if are_periods else axis.grid[0].tz_localize(None)
    slots = np.arange(len(axis.grid) + 1)
    if step.unit == "second":
        days_before = 0 if are_periods or first.weekday() == 0 else 6
        return np.datetime64(first.date()) + (7 * slots - days_before).astype("timedelta64[D]")
    size = int(step.size)
    months_before = size - 1 if first.day > 25 else (first.month - 1) % size
    begins_fiscal_quarter = first.day == 1 and months_before < size - 1
    if are_periods or begins_fiscal_quarter:
        months_before = 0
    months = (size * slots - months_before).astype("timedelta64[M]")
    return (np.datetime64(first.date(), "M") + months).astype("datetime64[D]")


def effects(edges: Array) -> dict[str, Columns]:
    """The columns of each effect that can vary among slots which begin on these days."""
    found = {name: {name: _easter(edges, days)} for name, days in EASTERS.items()}
    if (np.diff(edges).astype(int) == 7).all():
        return found
    *others, sundays = (np.busday_count(edges[:-1], edges[1:], day) * 1.0 for day in _DAYS)
    contrasts = [count - sundays for count in others]
    return {
        "weekday": {"weekday": sum(contrasts[:5]) - 2.5 * contrasts[5]},
        "trading_day": {f"trading_day[{_DAYS[i]}]": x for i, x in enumerate(contrasts)},
        LEAP_YEAR: {LEAP_YEAR: _leap_days(edges)},
        **found,
    }


def _leap_days(edges: Array) -> FloatArray:
    """The length of a slot's February, if it has one, less 28.25."""
    months = np.arange(edges[0], edges[-1], _MONTH, dtype="datetime64[M]")
    lengths = ((months + _MONTH).astype("datetime64[D]") - months).astype(float)
    return np.where(lengths < 30, lengths - 28.25, 0.0).reshape(edges.size - 1, -1).sum(axis=1)


def _easter(edges: Array, days: int) -> FloatArray:
    """A slot's share of so many days before Easter, less its usual share."""
    years = edges.astype("datetime64[Y]")
    since_march = (edges - (years + 2 * _MONTH)).astype(int)

    def share_before(easters: Array) -> FloatArray:
        return np.clip((since_march - easters) / days + 1, 0.0, 1.0)

    actual = share_before(np.array([_easter_day(year) for year in years.astype(int) + 1970]))
    dates, chances = _long_run()
    return np.diff(actual - chances @ share_before(dates[:, None]))


@cache
def _long_run() -> tuple[Array, FloatArray]:
    """Each day on which Easter may fall, and how often it does."""
    dates, counts = np.unique([_easter_day(year) for year in _LONG_RUN], return_counts=True)
    return dates, counts / counts.sum()


@cache
def _easter_day(year: int) -> int:
    """Counted from the first of March. Dates mean pandas, which brings dateutil with it."""
    from dateutil.easter import easter

    sunday = easter(int(year))
    return (sunday - sunday.replace(month=3, day=1)).days
