"""Find the regular grid that some dates lie on, so that skipped dates can become gaps.

These functions are reached only with a pandas index in hand, so they may import pandas.
"""

import contextlib
from typing import Any, NamedTuple

import numpy as np

from ..core import checks
from ..core.types import BoolArray, Index, IntArray

_REMEDY = "resample to a regular frequency, or pass plain values with .to_numpy()"
MAX_SLOTS_PER_ROW = 1000  # a sparser grid is taken to be a mistake in the dates


class _Calendar(NamedTuple):
    """Dates as whole numbers of some unit."""

    counts: IntArray
    unit: Any  # a pandas offset


def regular_grid(dates: Index, name: str) -> Index:
    """The regular index, with a frequency if it has one, that spans these sorted dates."""
    import pandas as pd

    if isinstance(dates, pd.PeriodIndex):
        return _grid_of_periods(dates, name)
    if len(dates) < 2 or (dates.freq is not None and dates.freq.n > 0):
        return dates
    return _grid_of_timestamps(dates, name)


def _grid_of_periods(periods: Index, name: str) -> Index:
    counts = periods.asi8
    step = periods.freq.n
    if len(periods) > 2 and (np.diff(counts) > step).all():
        step = mode(np.diff(counts))
    _check_on_grid(periods, counts, step, name)
    return periods_like(periods, np.arange(counts[0], counts[-1] + 1, step))


def periods_like(periods: Index, ordinals: IntArray) -> Index:
    """A PeriodIndex of these ordinals, with the frequency and name of `periods`."""
    import pandas as pd

    return pd.PeriodIndex(pd.arrays.PeriodArray(ordinals, dtype=periods.dtype), name=periods.name)


def _grid_of_timestamps(dates: Index, name: str) -> Index:
    import pandas as pd

    counts, unit = _coarsest_calendar(dates)
    step = mode(np.diff(counts))
    is_uneven = len(dates) > 2 and (np.diff(counts) != step).any()
    if is_uneven and (complete := _with_uneven_frequency(dates)) is not None:
        return complete
    _check_on_grid(dates, counts, step, name)
    size = (counts[-1] - counts[0]) // step + 1
    if isinstance(unit, pd.offsets.Day) and dates.tz is not None:
        unit = pd.DateOffset(days=1)  # by the wall clock, across daylight saving
    grid = pd.date_range(dates[0], periods=size, freq=unit * step, name=dates.name, unit=dates.unit)
    off_grid = ~dates.isin(grid)
    if off_grid.any():
        raise ValueError(
            f"{name} has the date {dates[off_grid][0]} off its regular grid; {_REMEDY}"
        )
    return grid


def _with_uneven_frequency(dates: Index) -> Index | None:
    """The dates with a frequency such as twice a month, if they keep one without a gap."""
    import pandas as pd

    frequencies = (
        pd.offsets.SemiMonthBegin(),
        pd.offsets.SemiMonthEnd(),
        pd.offsets.LastWeekOfMonth(weekday=dates[0].weekday()),
        "infer",
    )
    for freq in frequencies:
        with contextlib.suppress(ValueError):  # pandas refuses one that the dates do not keep
            index = pd.DatetimeIndex(dates, freq=freq)
            if index.freq is not None:
                return index
    return None


def _coarsest_calendar(dates: Index) -> _Calendar:
    """Count the dates in months, business days, days or ticks: the first that most keep to."""
    import pandas as pd

    wall_clock = dates.tz_localize(None)
    days = wall_clock.to_numpy().astype("datetime64[D]")
    usual_days_apart = mode(np.diff(days))
    if usual_days_apart == 0 or not _keep_a_time_of_day(dates, wall_clock.to_numpy() - days):
        tick = pd.tseries.frequencies.to_offset(pd.Timedelta(1, dates.unit))
        return _Calendar(dates.asi8, tick)
    if usual_days_apart >= 28 and (month := _month_offset(wall_clock, days)) is not None:
        return _Calendar(days.astype("datetime64[M]").astype(np.int64), month)
    spans_weekend = np.busday_count(days[0], days[-1]) < (days[-1] - days[0]).astype(int)
    if spans_weekend and np.is_busday(days).all() and usual_days_apart % 7:
        return _Calendar(np.busday_count(days[0], days), pd.offsets.BDay())
    return _Calendar(days.astype(np.int64), pd.offsets.Day())


def _keep_a_time_of_day(dates: Index, since_midnight: np.ndarray) -> bool:
    """Whether the dates go by the wall clock, rather than by elapsed time."""
    at_usual_time = since_midnight.astype(np.int64) == mode(since_midnight)
    elapsed = (dates[1:] - dates[:-1]).to_numpy()
    whole_days_apart = not (elapsed % np.timedelta64(1, "D")).any()
    shifted_by_daylight_saving = whole_days_apart and not at_usual_time.all()
    return _mostly(at_usual_time) and not shifted_by_daylight_saving


def _month_offset(wall_clock: Index, days: np.ndarray) -> Any:
    """The pandas offset for the place in the month that most of the days have, or None."""
    import pandas as pd

    months = days.astype("datetime64[M]")
    first = months.astype(days.dtype)
    last = (months + 1).astype(days.dtype) - 1
    day_of_month = wall_clock.day.to_numpy()
    usual_day = mode(day_of_month)
    on_usual_day = day_of_month == np.minimum(usual_day, wall_clock.days_in_month)
    anchors = [
        (days == first, pd.offsets.MonthBegin()),
        (days == last, pd.offsets.MonthEnd()),
        (days == np.busday_offset(first, 0, "forward"), pd.offsets.BMonthBegin()),
        (days == np.busday_offset(last, 0, "backward"), pd.offsets.BMonthEnd()),
        (on_usual_day, pd.DateOffset(months=1, day=usual_day)),
    ]
    matches, offset = max(anchors, key=lambda anchor: anchor[0].sum())
    return offset if _mostly(matches) else None


def _mostly(flags: BoolArray) -> bool:
    return bool(flags.mean() > 0.7)


def mode(values: np.ndarray) -> int:
    """The commonest of some integers or durations; the least of them in a tie."""
    distinct, counts = np.unique(values.astype(np.int64), return_counts=True)
    return int(distinct[counts.argmax()])


def _check_on_grid(dates: Index, counts: IntArray, step: int, name: str) -> None:
    """Refuse dates that are not whole steps apart, or whose grid would be mostly gaps."""
    jumps = np.diff(counts)
    phases = counts % max(step, 1)
    off_grid = phases != mode(phases)
    off_grid[1:] |= jumps == 0
    if not off_grid.any() and 3 * (jumps == step).sum() < jumps.size:
        off_grid[1:] = jumps != step
    if off_grid.any():
        raise ValueError(f"{name} has the date {dates[off_grid][0]} on no regular grid; {_REMEDY}")
    span = int(counts[-1] - counts[0]) // step + 1
    if span > MAX_SLOTS_PER_ROW * len(dates):
        label = dates[jumps.argmax() + 1]
        raise ValueError(f"{name} jumps to the date {label}, far off its grid; {_REMEDY}")
    checks.storage(span, f"the date grid of {name}", _REMEDY)
