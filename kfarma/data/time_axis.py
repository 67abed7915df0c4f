"""Labels of observations: find the regular grid of a date index, and extend it.

pandas is imported only when the caller has passed a pandas object.
"""

import contextlib
from typing import Any

import numpy as np

from ..core import checks
from ..kernels.compiler.jit import Array

_REMEDY = "resample to a regular frequency, or pass plain values with .to_numpy()"


def as_dates(index: Any) -> Any:
    """The index as a DatetimeIndex or PeriodIndex, or None if it holds no dates."""
    import pandas as pd

    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        return index
    if index.inferred_type in ("date", "datetime", "datetime64"):
        return pd.DatetimeIndex(index)
    if index.inferred_type == "string" and index.str.match(r"\d{4}-\d\d(-\d\d|$)").all():
        with contextlib.suppress(ValueError):  # labels that only look like ISO dates
            return pd.to_datetime(index, format="ISO8601")
    return None


def require_comparable(own: Any, dates: Any, name: str) -> None:
    """Refuse a date index that cannot hold the same labels as that of y."""
    stamps = hasattr(own, "tz") and hasattr(dates, "tz")
    if (own.tz is None) != (dates.tz is None) if stamps else own.dtype != dates.dtype:
        raise TypeError(
            f"{name} has dates of type {own.dtype}, but y has {dates.dtype}; convert them"
        )


def reject_repeats(index: Any, name: str) -> None:
    """Refuse an index that cannot say which row belongs to a date."""
    if index.hasnans:
        raise ValueError(f"{name} has a missing date in row {index.isna().argmax()}; drop that row")
    if not index.is_unique:
        label = index[index.duplicated()][0]
        raise ValueError(f"{name} repeats the date {label}; aggregate or drop the repeated rows")


def regular_grid(dates: Any, name: str) -> Any:
    """The regular index, with a frequency if it has one, that spans these sorted dates."""
    import pandas as pd

    if isinstance(dates, pd.PeriodIndex):
        counts, step = dates.asi8, dates.freq.n
        if len(dates) > 2 and (np.diff(counts) > step).all():
            step = _commonest(np.diff(counts))
        _check_grid(dates, counts, step, name)
        ordinals = np.arange(counts[0], counts[-1] + 1, step)
        return pd.PeriodIndex(pd.arrays.PeriodArray(ordinals, dtype=dates.dtype), name=dates.name)
    if len(dates) < 2 or (dates.freq is not None and dates.freq.n > 0):
        return dates
    counts, unit = _calendar(dates)
    step = _commonest(np.diff(counts))
    if len(dates) > 2 and (np.diff(counts) != step).any():
        offsets = pd.offsets
        last = offsets.LastWeekOfMonth(weekday=dates[0].weekday())
        for freq in (offsets.SemiMonthBegin(), offsets.SemiMonthEnd(), last, "infer"):
            with contextlib.suppress(ValueError):  # pandas refuses one that the dates do not keep
                if (known := pd.DatetimeIndex(dates, freq=freq)).freq is not None:
                    return known
    _check_grid(dates, counts, step, name)
    size = (counts[-1] - counts[0]) // step + 1
    if isinstance(unit, pd.offsets.Day) and dates.tz is not None:
        unit = pd.DateOffset(days=1)  # by the wall clock, across daylight saving
    grid = pd.date_range(dates[0], periods=size, freq=unit * step, name=dates.name, unit=dates.unit)
    if (off := ~dates.isin(grid)).any():
        raise ValueError(f"{name} has the date {dates[off][0]} off its regular grid; {_REMEDY}")
    return grid


def _calendar(dates: Any) -> tuple[Array, Any]:
    """Count the dates in the coarsest calendar unit that most of them keep to."""
    import pandas as pd

    wall = dates.tz_localize(None)
    days = wall.to_numpy().astype("datetime64[D]")
    time_of_day = (wall.to_numpy() - days).astype(np.int64)
    by_wall_clock = time_of_day == _commonest(time_of_day)
    whole_days_apart = not ((dates[1:] - dates[:-1]).to_numpy() % np.timedelta64(1, "D")).any()
    by_elapsed_time = whole_days_apart and not by_wall_clock.all()  # across daylight saving
    if by_elapsed_time or not _mostly(by_wall_clock) or _commonest(np.diff(days)) == 0:
        return dates.asi8, pd.tseries.frequencies.to_offset(pd.Timedelta(1, dates.unit))
    months, day = days.astype("datetime64[M]"), wall.day.to_numpy()
    if _commonest(np.diff(days)) >= 28:
        first, last = months.astype(days.dtype), (months + 1).astype(days.dtype) - 1
        anchors = [
            (days == first, pd.offsets.MonthBegin()),
            (days == last, pd.offsets.MonthEnd()),
            (days == np.busday_offset(first, 0, "forward"), pd.offsets.BMonthBegin()),
            (days == np.busday_offset(last, 0, "backward"), pd.offsets.BMonthEnd()),
            (
                day == np.minimum(_commonest(day), wall.days_in_month),
                pd.DateOffset(months=1, day=_commonest(day)),
            ),
        ]
        kept, unit = max(anchors, key=lambda anchor: anchor[0].sum())
        if _mostly(kept):
            return months.astype(np.int64), unit
    spans_weekend = np.busday_count(days[0], days[-1]) < (days[-1] - days[0]).astype(int)
    if spans_weekend and np.is_busday(days).all() and _commonest(np.diff(days)) % 7:
        return np.busday_count(days[0], days), pd.offsets.BDay()
    return days.astype(np.int64), pd.offsets.Day()


def _mostly(flags: Array) -> bool:
    return bool(flags.mean() > 0.7)


def _commonest(values: Array) -> int:
    distinct, counts = np.unique(values.astype(np.int64), return_counts=True)
    return int(distinct[counts.argmax()])


def _check_grid(dates: Any, counts: Array, step: int, name: str) -> None:
    jumps = np.diff(counts)
    off = counts % max(step, 1) != _commonest(counts % max(step, 1))
    off[1:] |= jumps == 0
    if not off.any() and 3 * (jumps == step).sum() < jumps.size:  # more gaps than grid
        off[1:] = jumps != step
    if off.any():
        raise ValueError(f"{name} has the date {dates[off][0]} on no regular grid; {_REMEDY}")
    span = int(counts[-1] - counts[0]) // step + 1
    if span > 1000 * len(dates):
        label = dates[jumps.argmax() + 1]
        raise ValueError(f"{name} jumps to the date {label}, far off its grid; {_REMEDY}")
    checks.storage(span, f"the date grid of {name}", _REMEDY)


def labels(index: Any, n: int) -> Any:
    """The index, or positions where the data had none."""
    return np.arange(n) if index is None else index


def future(index: Any, n: int, steps: int) -> Any:
    """The labels of the `steps` points that follow n observations; positions if none follow."""
    if index is not None:
        import pandas as pd

        if isinstance(index, pd.PeriodIndex):
            step = index.asi8[-1] - index.asi8[-2] if n > 1 else index.freq.n
            ordinals = index.asi8[-1] + step * np.arange(1, steps + 1)
            periods = pd.arrays.PeriodArray(ordinals, dtype=index.dtype)
            return pd.PeriodIndex(periods, name=index.name)
        if isinstance(index, pd.DatetimeIndex) and index.freq is not None:
            try:
                return pd.date_range(
                    index[-1], periods=steps + 1, freq=index.freq, name=index.name, unit=index.unit
                )[1:]
            except Exception as error:  # which kind depends on the version and the time zone
                raise ValueError(
                    f"the next {steps} dates run past pandas' range, or meet a time that daylight "
                    "saving skips or repeats; forecast fewer steps, or drop the time zone"
                ) from error
        if index.dtype.kind in "iuf" and index.is_monotonic_increasing and index.is_unique:
            values = index.to_numpy()
            if n == 1 or index.dtype.kind != "f":
                step = _commonest(np.diff(values)) if n > 1 else 1
            else:
                step = (values[-1] - values[0]) / (n - 1)
            return pd.Index(values[-1] + step * np.arange(1, steps + 1), name=index.name)
    return np.arange(n, n + steps)
