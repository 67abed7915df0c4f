"""Put the labels of another argument, such as exog or new_y, in the terms of the axis of y."""

from typing import Any

import numpy as np

from ..core.errors import warn_of_data
from ..core.types import Index
from .frames import import_pandas, is_pandas
from .spellings import whole_span
from .stamps import Kind, Stamps, read_stamps
from .time_axis import TimeAxis, reject_repeats


def labels_for(axis: TimeAxis | None, other: Any, name: str) -> Index | None:
    """The labels of `other` as the axis would have them, or None if its rows count by position."""
    if not is_pandas(other):
        return None
    stamps = read_stamps(other.index, None if axis is None else axis.spelling)
    found = None if axis is None else _converted(stamps, axis, name)
    if found is not None:
        reject_repeats(found, name)
    elif stamps.tell_time and not stamps.labels.is_monotonic_increasing:
        warn_of_data(
            "unmatched",
            f"{name} is not in time order, but counts by position since y has no such labels; "
            "sort it, or label both alike",
        )
    elif axis is not None and axis.tells_time and _may_tell_time(stamps):
        reason = stamps.doubt or "are not like those of y; label both alike"
        warn_of_data("unmatched", f"{name} counts by position: its labels {reason}")
    return found


def _may_tell_time(stamps: Stamps) -> bool:
    """Unnamed integers that are no use as years are row numbers."""
    if stamps.labels.dtype.kind in "iu" and stamps.labels.name is None:
        return stamps.kind is Kind.CODES
    return stamps.kind is not Kind.NAMES or stamps.doubt is not None


def _converted(stamps: Stamps, axis: TimeAxis, name: str) -> Index | None:
    if axis.kind is Kind.COUNTS:
        return _as_counts(stamps, axis)
    if axis.kind is not Kind.DATES or not stamps.tell_time:
        return None
    if stamps.kind is Kind.COUNTS:
        years = import_pandas().PeriodIndex(stamps.labels.astype(str), freq="Y")
        return _dates_within(years, axis)
    if span := whole_span(stamps.spelling):
        found = _dates_within(stamps.labels.to_period(span), axis)
        if found is not None:
            return found
    dates = _same_type(stamps, axis, name)
    if (span := whole_span(axis.spelling)) and dates.to_period(span).is_unique:
        return dates.to_period(span).to_timestamp()
    return dates


def _as_counts(stamps: Stamps, axis: TimeAxis) -> Index | None:
    labels = stamps.labels
    if stamps.kind is Kind.DATES:
        are_yearly = read_stamps(axis.grid).tell_time and labels.year.is_unique
        return labels.year.astype(np.int64) if are_yearly and not labels.hasnans else None
    is_same_count = labels.name is not None and labels.name == axis.grid.name
    if labels.dtype.kind in "iu" and (stamps.tell_time or stamps.doubt or is_same_count):
        return labels
    return None


def _same_type(stamps: Stamps, axis: TimeAxis, name: str) -> Index:
    """Timestamps or periods, with or without a zone. Only dates read from text are converted."""
    dates = stamps.labels
    grid = axis.grid
    spelled = axis.spelling or stamps.spelling
    if spelled and hasattr(grid, "tz") != hasattr(dates, "tz"):
        dates = dates.to_timestamp() if hasattr(grid, "tz") else dates.to_period(grid.freq)
    if not hasattr(grid, "tz") or not hasattr(dates, "tz"):
        if dates.dtype == grid.dtype:
            return dates
    elif (dates.tz is None) == (grid.tz is None):
        return dates if grid.tz is None else dates.tz_convert(grid.tz)
    elif spelled:
        return dates.tz_localize(grid.tz)
    raise TypeError(f"{name} has dates of type {dates.dtype}, but y has {grid.dtype}; convert them")


def _dates_within(spans: Index, axis: TimeAxis) -> Index | None:
    """The date that the axis has in each month, quarter or year; None if it has several in one."""
    if spans.hasnans:
        return None
    last = _spans_of(axis.grid[-1:], spans)[0]
    longer = axis.longer(max(spans.max().ordinal - last.ordinal, 1))
    if longer is None or not (own := _spans_of(longer.grid, spans)).is_unique:
        return None
    slots = own.get_indexer(spans)
    if hasattr(axis.grid, "tz"):
        outside = spans.to_timestamp().tz_localize(axis.grid.tz).as_unit(axis.grid.unit)
    else:
        outside = spans.asfreq(axis.grid.freq, "start")
    return longer.grid[slots].where(slots >= 0, outside)


def _spans_of(dates: Index, like: Index) -> Index:
    if hasattr(dates, "tz"):
        return dates.tz_localize(None).to_period(like.freq)
    return dates.asfreq(like.freq)
