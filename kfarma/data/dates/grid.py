"""Find the regular grid that some dates lie on, so that skipped dates can become gaps.

These functions are reached only with a pandas index in hand, so they may import pandas.
"""

import contextlib
from typing import Any, NamedTuple

import numpy as np

from ...core import checks
from ...core.types import BoolArray, Index, IntArray

_REMEDY = "resample to a regular frequency, or pass plain values with .to_numpy()"
MAX_SLOTS_PER_ROW = 1000  # a sparser grid is taken to be a mistake in the dates
_MOST_DAYS_MOVED = 4  # by a holiday next to a weekend


class _Calendar(NamedTuple):
    """Dates as whole numbers of some unit."""

    counts: IntArray
    unit: Any  # a pandas offset


def regular_grid(dates: Index, name: str, sparse: bool = False) -> Index:
    """The regular index, with a frequency if it has one, that spans these sorted dates.

    If they are known to be `sparse`, like the days with a sale, they may fill very little of it.
    """
    import pandas as pd

    if isinstance(dates, pd.PeriodIndex):
        return _grid_of_periods(dates, name)
    if len(dates) < 2 or (dates.freq is not None and dates.freq.n > 0):
        return dates
    try:
        return _grid_of_timestamps(dates, name)
    except ValueError:
        for search in (_thinned_grid, _named_grid, _grid_despite_holidays):
            if (grid := search(dates)) is not None:
                return grid
        _reject_shifted_clock(dates, name)
        if sparse and (grid := _thinned_grid(dates, slots_per_row=100)) is not None:
            return grid
        raise


def grid_of_counts(counts: Index, name: str) -> Index:
    """The evenly spaced integers that span these sorted ones."""
    import pandas as pd

    step = int(np.gcd.reduce(np.diff(counts))) or 1
    grid = pd.RangeIndex(counts[0], counts[-1] + 1, step, name=counts.name)
    longest = MAX_SLOTS_PER_ROW * len(counts)
    checks.integer(len(grid), f"the span of {name}, counted in its steps,", 1, longest)
    return grid


def slots_of(labels: Index, grid: Index) -> IntArray:
    """The place of each label on the grid, or -1. A holiday may have moved a date a little."""
    slots = grid.get_indexer(labels)
    if (slots >= 0).all() or labels.dtype.kind != "M" or len(grid) == 0 or grid.freq is None:
        return slots
    days_apart = ((grid[0] + grid.freq) - grid[0]).days
    if days_apart < 7:
        return slots
    local = labels.tz_localize(None)
    local_grid = grid.tz_localize(None)
    nearest = local_grid.get_indexer(local, method="nearest")
    days = abs(local - local_grid[nearest]).total_seconds().to_numpy() / 86_400
    moved = (days % 1 == 0) & (days <= (_MOST_DAYS_MOVED if days_apart >= 26 else 2))
    if days_apart >= 26:
        moved &= local.month == local_grid[nearest].month
    rivals = np.bincount(nearest)[nearest] > 1  # as among daily dates, of which none was moved
    return np.where(moved & ~rivals, nearest, slots)


def _grid_of_periods(periods: Index, name: str) -> Index:
    counts = periods.asi8
    step = periods.freq.n
    if len(periods) > 2 and (np.diff(counts) > step).all():
        step = int(np.gcd.reduce(np.diff(counts)))
    _check_on_grid(periods, counts, step, name)
    return periods_like(periods, np.arange(counts[0], counts[-1] + 1, step))


def periods_like(periods: Index, ordinals: IntArray) -> Index:
    """A PeriodIndex of these ordinals, with the frequency and name of `periods`."""
    import pandas as pd

    return pd.PeriodIndex(pd.arrays.PeriodArray(ordinals, dtype=periods.dtype), name=periods.name)


def _grid_of_timestamps(dates: Index, name: str) -> Index:
    counts, unit = _coarsest_calendar(dates)
    step = mode(np.diff(counts))
    is_uneven = len(dates) > 2 and (np.diff(counts) != step).any()
    if is_uneven and (complete := _with_uneven_frequency(dates)) is not None:
        return complete
    _check_on_grid(dates, counts, step, name)
    grid = _spanning(dates, _Calendar(counts, unit), step)
    off_grid = ~dates.isin(grid)
    if off_grid.any():
        raise ValueError(
            f"{name} has the date {dates[off_grid][0]} off its regular grid; {_REMEDY}"
        )
    return grid


def _spanning(dates: Index, calendar: _Calendar, step: int) -> Index:
    import pandas as pd

    counts, unit = calendar
    size = (counts[-1] - counts[0]) // step + 1
    if isinstance(unit, pd.offsets.Day) and dates.tz is not None:
        unit = pd.DateOffset(days=1)  # by the wall clock, across daylight saving
    return pd.date_range(dates[0], periods=size, freq=unit * step, name=dates.name, unit=dates.unit)


def _thinned_grid(dates: Index, slots_per_row: int = 3) -> Index | None:
    """The grid of dates so thinned that their commonest step is longer than its own."""
    calendar = _coarsest_calendar(dates)
    jumps = np.diff(calendar.counts)
    step = int(np.gcd.reduce(jumps))
    if jumps.min() == 0 or jumps.sum() > slots_per_row * step * len(dates):
        return None
    grid = _spanning(dates, calendar, step)
    return grid if dates.isin(grid).all() else None


def _named_grid(dates: Index) -> Index | None:
    """A grid such as twice a month, or its third Friday, that holds all of the dates."""
    import pandas as pd

    first = dates[0]
    frequencies = (
        pd.offsets.SemiMonthBegin(),
        pd.offsets.SemiMonthBegin(day_of_month=16),
        pd.offsets.SemiMonthEnd(),
        pd.offsets.LastWeekOfMonth(weekday=first.weekday()),
        pd.offsets.WeekOfMonth(week=min((first.day - 1) // 7, 3), weekday=first.weekday()),
    )
    for freq in frequencies:
        grid = pd.date_range(first, dates[-1], freq=freq, name=dates.name, unit=dates.unit)
        slots = grid.get_indexer(dates)
        uses_both_halves = 0.2 < np.mean(slots % 2) < 0.8  # unlike months with one stray date
        if (slots >= 0).all() and uses_both_halves and len(grid) < 3 * len(dates):
            return grid
    return None


def _grid_despite_holidays(dates: Index) -> Index | None:
    """A grid of months or weeks, from which holidays have moved some of the dates."""
    import pandas as pd

    wall_clock = dates.tz_localize(None)
    days = wall_clock.to_numpy().astype("datetime64[D]")
    if mode(np.diff(days)) == 7:
        matches = wall_clock.day_of_week == mode(wall_clock.day_of_week.to_numpy())
        freq = pd.offsets.Week(weekday=wall_clock[matches][0].weekday())
    elif np.diff(days).min() >= np.timedelta64(24, "D"):
        matches, offset = _best_anchor(wall_clock, days)
        freq = offset * max(int(np.gcd.reduce(np.diff(days.astype("M8[M]").astype(int)))), 1)
    else:
        return None
    if matches.mean() < 0.5:
        return None
    margin = pd.Timedelta(days=_MOST_DAYS_MOVED + 1)
    start = dates[matches][0]
    while start - freq > dates[0] - margin:
        start -= freq
    grid = pd.date_range(start, dates[-1] + margin, freq=freq, name=dates.name, unit=dates.unit)
    slots = slots_of(dates, grid)
    return grid[slots[0] : slots[-1] + 1] if (slots >= 0).all() else None


def _reject_shifted_clock(dates: Index, name: str) -> None:
    """Name the remedy for local midnights that were converted to a zone such as UTC."""
    times = np.unique((dates - dates.normalize()).total_seconds())
    if times.size == 2 and times[1] - times[0] in (3600, 23 * 3600):
        raise ValueError(
            f"{name} has dates on no regular grid, since their time of day moves by an hour, as "
            "with daylight saving; use .tz_convert(...) to put them in their local zone"
        ) from None


def _with_uneven_frequency(dates: Index) -> Index | None:
    """The dates with a frequency such as twice a month, if they keep one without a gap."""
    import pandas as pd

    frequencies = (
        pd.offsets.SemiMonthBegin(),
        pd.offsets.SemiMonthEnd(),
        pd.offsets.LastWeekOfMonth(weekday=dates[0].weekday()),
        _inferred_frequency(dates),
    )
    for freq in frequencies:
        with contextlib.suppress(ValueError):  # pandas refuses one that the dates do not keep
            index = pd.DatetimeIndex(dates, freq=freq)
            if index.freq is not None:
                return index
    return None


def _inferred_frequency(dates: Index) -> Any:
    """pandas' guess, if it is right: it overlooks skipped months, and weekends that have rows."""
    import pandas as pd

    freq = pd.DatetimeIndex(dates, freq="infer").freq
    if freq is None:
        return None
    if isinstance(freq, pd.offsets.BusinessHour):
        freq = _opening_hours(dates)
    own = pd.date_range(dates[0], periods=len(dates), freq=freq, unit=dates.unit)
    return freq if own.equals(dates) else None


def _opening_hours(dates: Index) -> Any:
    """The hours that these dates keep, on working days or else on all, as a pandas offset."""
    import pandas as pd

    start = min(dates.time)
    end = start.replace(hour=(dates.hour.max() + 1) % 24)
    if dates.day_of_week.max() < 5:
        return pd.offsets.BusinessHour(start=start, end=end)
    return pd.offsets.CustomBusinessHour(start=start, end=end, weekmask="1111111")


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
    matches, offset = _best_anchor(wall_clock, days)
    return offset if _mostly(matches) else None


def _best_anchor(wall_clock: Index, days: np.ndarray) -> tuple[BoolArray, Any]:
    """Which days have the commonest place in the month, and the pandas offset for that place."""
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
    return max(anchors, key=lambda anchor: anchor[0].sum())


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
