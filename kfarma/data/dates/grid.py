"""Find the regular grid that some dates lie on, so that skipped dates can become gaps."""

from itertools import chain
from typing import Any

import numpy as np

from ...core import checks
from ...core.types import BoolArray, Index, IntArray
from ..frames import pd

_REMEDY = "resample to a regular frequency, or pass plain values with .to_numpy()"
MAX_SLOTS_PER_ROW = 1000  # a sparser grid is taken to be a mistake in the dates
_MOST_DAYS_MOVED = 4  # by a holiday next to a weekend
_MOST = 0.7  # the share of the dates that shows which calendar they keep to
_DAY = np.timedelta64(1, "D")


def regular_grid(dates: Index, name: str, sparse: bool = False) -> Index:
    """The regular index, with a frequency if it has one, that spans these sorted dates.

    If they are known to be `sparse`, like the days with a sale, they may fill very little of it.
    """
    if isinstance(dates, pd.PeriodIndex):
        return _grid_of_periods(dates, name, 100 if sparse else 3)
    if len(dates) < 2 or (dates.freq is not None and dates.freq.n > 0):
        return dates
    for search in (_even_grid, _named_grid, _grid_despite_holidays):
        if (grid := search(dates)) is not None:
            return grid
    _reject_shifted_clock(dates, name)
    if sparse and (grid := _even_grid(dates, slots_per_row=100)) is not None:
        return grid
    raise _off_grid(dates, *_coarsest_calendar(dates), name)


def grid_of_counts(counts: Index, name: str) -> Index:
    """The evenly spaced integers that span these sorted ones."""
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
    # In nanoseconds, the distance between dates that are centuries apart would overflow.
    local = labels.tz_localize(None).as_unit("us")
    local_grid = grid.tz_localize(None).as_unit("us")
    nearest = local_grid.get_indexer(local, method="nearest")
    days = abs(local - local_grid[nearest]).total_seconds().to_numpy() / 86_400
    moved = (days % 1 == 0) & (days <= (_MOST_DAYS_MOVED if days_apart >= 26 else 2))
    if days_apart >= 26:
        moved &= local.month == local_grid[nearest].month
    rivals = np.bincount(nearest)[nearest] > 1  # as among daily dates, of which none was moved
    return np.where(moved & ~rivals, nearest, slots)


def periods_like(periods: Index, ordinals: IntArray) -> Index:
    """A PeriodIndex of these ordinals, with the frequency and name of `periods`."""
    return pd.PeriodIndex(pd.arrays.PeriodArray(ordinals, dtype=periods.dtype), name=periods.name)


def mode(values: np.ndarray) -> int:
    """The commonest of some integers or durations; the least of them in a tie."""
    distinct, counts = np.unique(values.astype(np.int64), return_counts=True)
    return int(distinct[counts.argmax()])


def _grid_of_periods(periods: Index, name: str, slots_per_row: int) -> Index:
    counts, step = periods.asi8, periods.freq.n
    jumps = np.diff(counts)
    if jumps.size > 1 and (jumps > step).all():
        step = int(np.gcd.reduce(jumps))
    if (jumps % step).any() or not _fill_enough(jumps // step, slots_per_row):
        raise _off_grid(periods, counts, periods.freq.base, name)
    return periods_like(periods, np.arange(counts[0], counts[-1] + 1, step))


def _fill_enough(jumps: IntArray, slots_per_row: int) -> bool:
    """Whether rows so many slots apart show their grid. Gaps may be long if many rows adjoin."""
    if 3 * np.count_nonzero(jumps == 1) >= jumps.size:
        slots_per_row = MAX_SLOTS_PER_ROW
    span = int(jumps.sum())
    if span > slots_per_row * (jumps.size + 1):
        return False
    checks.storage(span, "the date grid", _REMEDY)
    return True


def _even_grid(dates: Index, slots_per_row: int = 3) -> Index | None:
    """A grid of so many months, working days, days or ticks, or one that pandas recognises."""
    counts, unit = _coarsest_calendar(dates)
    jumps = np.diff(counts)
    if jumps.min() < jumps.max() and (grid := _inferred_grid(dates)) is not None:
        return grid
    step = int(np.gcd.reduce(jumps))
    if jumps.min() == 0 or not _fill_enough(jumps // step, slots_per_row):
        return None
    if isinstance(unit, pd.offsets.Day) and dates.tz is not None:
        unit = pd.DateOffset(days=1)  # by the wall clock, across daylight saving
    size = jumps.sum() // step + 1
    grid = pd.date_range(dates[0], periods=size, freq=unit * step, name=dates.name, unit=dates.unit)
    return grid if dates.isin(grid).all() else None


def _inferred_grid(dates: Index) -> Index | None:
    """pandas' guess, such as working hours, if it is right: it overlooks some skipped dates."""
    freq = pd.DatetimeIndex(dates, freq="infer").freq
    if freq is None:
        return None
    if isinstance(freq, pd.offsets.BusinessHour):  # which it takes to be 9 to 17, on five days
        start = min(dates.time)
        hours = {"start": start, "end": start.replace(hour=(dates.hour.max() + 1) % 24)}
        freq = pd.offsets.BusinessHour(**hours)
        if dates.day_of_week.max() > 4:
            freq = pd.offsets.CustomBusinessHour(**hours, weekmask="1111111")
    grid = pd.date_range(dates[0], periods=len(dates), freq=freq, name=dates.name, unit=dates.unit)
    return grid if grid.equals(dates) else None


def _named_grid(dates: Index) -> Index | None:
    """A grid such as twice a month, or its third Friday, that holds all of the dates."""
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
    wall_clock = dates.tz_localize(None)
    days = wall_clock.to_numpy().astype("datetime64[D]")
    if mode(np.diff(days)) == 7:
        matches = wall_clock.day_of_week == mode(wall_clock.day_of_week.to_numpy())
        freq = pd.offsets.Week(weekday=wall_clock[matches][0].weekday())
    elif np.diff(days).min() >= 24 * _DAY:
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


def _coarsest_calendar(dates: Index) -> tuple[IntArray, Any]:
    """The dates as whole numbers of the longest unit that most keep to, and its pandas offset."""
    wall_clock = dates.tz_localize(None)
    days = wall_clock.to_numpy().astype("datetime64[D]")
    usual_days_apart = mode(np.diff(days))
    if usual_days_apart == 0 or not _keep_a_time_of_day(dates, wall_clock.to_numpy() - days):
        return dates.asi8, pd.tseries.frequencies.to_offset(pd.Timedelta(1, dates.unit))
    if usual_days_apart >= 28:
        matches, month = _best_anchor(wall_clock, days)
        if matches.mean() > _MOST:
            return days.astype("datetime64[M]").astype(np.int64), month
    spans_weekend = np.busday_count(days[0], days[-1]) < (days[-1] - days[0]).astype(int)
    if spans_weekend and np.is_busday(days).all() and usual_days_apart % 7:
        return np.busday_count(days[0], days), pd.offsets.BDay()
    return days.astype(np.int64), pd.offsets.Day()


def _keep_a_time_of_day(dates: Index, since_midnight: np.ndarray) -> bool:
    """Whether the dates go by the wall clock, rather than by elapsed time."""
    at_usual_time = since_midnight.astype(np.int64) == mode(since_midnight)
    whole_days_apart = not ((dates[1:] - dates[:-1]).to_numpy() % _DAY).astype(np.int64).any()
    shifted_by_daylight_saving = whole_days_apart and not at_usual_time.all()
    return bool(at_usual_time.mean() > _MOST) and not shifted_by_daylight_saving


def _best_anchor(wall_clock: Index, days: np.ndarray) -> tuple[BoolArray, Any]:
    """Which days have the commonest place in the month, and the pandas offset for that place."""
    months = days.astype("datetime64[M]")
    first = months.astype(days.dtype)
    last = (months + np.timedelta64(1, "M")).astype(days.dtype) - _DAY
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


def _reject_shifted_clock(dates: Index, name: str) -> None:
    """Name the remedy for local midnights that were converted to a zone such as UTC."""
    times = np.unique((dates - dates.normalize()).total_seconds())
    if times.size == 2 and times[1] - times[0] in (3600, 23 * 3600):
        raise ValueError(
            f"{name} has dates on no regular grid, since their time of day moves by an hour, as "
            "with daylight saving; use .tz_convert(...) to put them in their local zone"
        )


def _off_grid(dates: Index, counts: IntArray, unit: Any, name: str) -> ValueError:
    """Name the first date that is out of step, or else the one after the longest jump."""
    jumps = np.diff(counts)
    phases = counts % max(mode(jumps), 1)
    steps = zip(dates, dates[1:], jumps.tolist(), strict=False)
    strays = (date for before, date, jump in steps if before + jump * unit != date)
    date = next(chain(dates[phases != mode(phases)], strays), dates[jumps.argmax() + 1])
    return ValueError(f"{name} has the date {date} on no regular grid; {_REMEDY}")
