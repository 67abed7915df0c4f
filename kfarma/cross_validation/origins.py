"""The argument `origins`: a count, the lengths of the training samples, or their last dates."""

import datetime
import re
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..core import checks
from ..core.errors import warn_of_data
from ..core.types import BoolArray, Index, IntArray
from ..data.dates.axis import TimeAxis
from ..data.dates.labels import Kind, are_years, read_labels
from ..data.dates.spellings import whole_span
from ..data.frames import pd
from ..data.series import Data

_ISO = "%Y %m %d"  # as a spelling to expect, it also keeps "2019-06" from being a fiscal year
_OFFSET = re.compile(r":\d.*[+-]\d")


class Origins(NamedTuple):
    """As they were asked for. One of the three is set."""

    last: int = 0  # so many successive ones, at the end
    lengths: tuple[int, ...] = ()
    dates: tuple[Any, ...] = ()

    @property
    def size(self) -> int:
        """How many there are."""
        return self.last or len(self.lengths) or len(self.dates)


def read_origins(origins: Any) -> Origins:
    """Check as much of the argument as does not depend on y."""
    if checks.is_scalar(origins):
        if _is_date(origins):
            return Origins(dates=(origins,))
        return Origins(last=checks.integer(origins, "origins", 1))
    checks.storage(checks.length(origins), "origins", "take fewer")
    if len(origins) and _is_date(next(iter(origins))):
        if not all(map(_is_date, origins)):
            raise TypeError(f"origins must be all lengths or all dates, got {origins!r:.60}")
        return Origins(dates=tuple(origins))
    lengths = tuple(checks.integer(x, "a length in origins", 1) for x in origins)
    if not lengths or (np.diff(lengths) <= 0).any():
        raise ValueError(f"origins must be lengths in rising order, got {origins!r:.60}")
    return Origins(lengths=lengths)


def training_lengths(origins: Origins, data: Data, steps: int) -> IntArray:
    """For each origin, the rows of y before it. It is 0 if none are before it, or none after."""
    n = len(data.values)
    if origins.last:
        if origins.last + steps > n:
            raise ValueError(
                f"y has {n} rows, too few for {origins.last} origin(s) and {steps} step(s); take "
                "fewer"
            )
        return np.arange(n - steps - origins.last + 1, n - steps + 1)
    lengths = np.array(origins.lengths) if origins.lengths else _rows_through(origins.dates, data)
    return np.where(lengths < n, lengths, 0)


def why_outside(origins: Origins, lengths: IntArray, data: Data) -> str:
    """What is wrong with the first origin whose training length is 0."""
    first = lengths.argmin()
    if origins.dates:
        return (
            f"origins has the date {_shown(origins.dates[first])}, but y runs from "
            f"{_shown(data.index[0])} to {_shown(data.index[-1])}; an origin is the last date of "
            "a training sample, and needs a row after it"
        )
    length = origins.lengths[first]
    is_label = data.axis is not None and data.axis.kind is Kind.COUNTS and length in data.index
    return (
        f"a length in origins must be at most the limit of {len(data.values) - 1:,}, got {length:,}"
        + f"; integers are lengths, so write a time as text, such as '{length}'" * is_label
    )


def _is_date(value: object) -> bool:
    is_period = hasattr(value, "to_timestamp") and hasattr(value, "ordinal")
    return is_period or isinstance(value, str | datetime.date | np.datetime64)


def _shown(date: object) -> str:
    return str(date).removesuffix(" 00:00:00")


def _rows_through(dates: tuple[Any, ...], data: Data) -> IntArray:
    """How many rows of y begin by the end of each date, month or other span."""
    axis = data.axis
    if axis is None or not axis.tells_time:
        raise ValueError(
            f"origins has the date {_shown(dates[0])}, but y has no dates; give it some, or pass "
            "the lengths of the training samples"
        )
    if axis.kind is Kind.COUNTS:
        counts = np.array([_as_count(date, axis) for date in dates])
        lengths = np.searchsorted(axis.index, counts, "right")
        is_matched = np.isin(counts, axis.index)
    else:
        lengths, is_matched = _match_times(_as_times(dates, axis.spelling or _ISO), axis)
    is_inside = (lengths > 0) & (lengths < len(data.values))
    steps = np.diff(lengths)
    if (is_wrong := (steps < 0) | ((steps == 0) & is_inside[1:])).any():
        before, after = map(_shown, dates[is_wrong.argmax() :][:2])
        raise ValueError(
            f"origins must be dates in rising order, each in another row of y, got {before} and "
            f"then {after}"
        )
    if (is_between := is_inside & ~is_matched).any():
        first = is_between.argmax()
        warn_of_data(
            "origins",
            f"origins has the date {_shown(dates[first])}, which is not one of y, so that training "
            f"sample ends at {_shown(axis.index[lengths[first] - 1])}; pass dates of y, or whole "
            "months such as '2020-03'",
        )
    return lengths


def _as_count(date: Any, axis: TimeAxis) -> int:
    """A year, or one of the integer times of a panel."""
    if isinstance(date, str) and date.strip().removeprefix("-").isdecimal():
        return int(date)
    if not are_years(axis.grid):
        raise ValueError(
            f"origins has the date {_shown(date)}, but the times of y are integers; write one of "
            f"those as text, such as '{axis.index[0]}'"
        )
    return _as_times((date,), _ISO)[0].year


def _as_times(dates: tuple[Any, ...], spelling: str) -> list[Any]:
    """Each as a Timestamp or a Period."""
    texts = iter(_read_texts(tuple(x for x in dates if isinstance(x, str)), spelling))
    times = [next(texts) if isinstance(x, str) else _as_time(x) for x in dates]
    if any(time is pd.NaT for time in times):
        raise ValueError("origins has a missing date; drop it")
    return times


def _as_time(date: Any) -> Any:
    """A date without a time of day stands for its whole day, as its text does."""
    if type(date) is datetime.date:
        return pd.Period(date, "D")
    return date if isinstance(date, pd.Period) else pd.Timestamp(date)


@lru_cache(maxsize=16)  # since each series of a panel asks
def _read_texts(texts: tuple[str, ...], spelling: str) -> tuple[Any, ...]:
    """Together, as one may settle whether days come first; but each keeps its offset from UTC."""
    if not texts:
        return ()
    found = read_labels(pd.Index(texts, dtype=object), spelling)
    if found.kind is Kind.COUNTS:
        return tuple(pd.Period(year=year, freq="Y") for year in found.labels)
    if len(texts) > 1 and (found.kind is not Kind.DATES or any(map(_OFFSET.search, texts))):
        return tuple(_read_texts((text,), found.spelling or spelling)[0] for text in texts)
    if found.kind is Kind.DATES:
        span = whole_span(found.spelling) or ("W" if "%V" in str(found.spelling) else "D")
        return tuple(
            time if ":" in text or time != time.normalize() else pd.Period(time, span)
            for text, time in zip(texts, found.labels, strict=True)
        )
    raise ValueError(
        f"origins has {texts[0]!r:.60}, which is not certainly one date; write it like "
        "'2020-03-31', '2020-03' or '2020Q1', or pass a Timestamp"
    )


def _match_times(times: list[Any], axis: TimeAxis) -> tuple[IntArray, BoolArray]:
    """How many rows begin by the end of each time, and whether the last of them lies in it."""
    starts, ends = _spans_of_rows(axis)
    has_zone = getattr(axis.index, "tz", None) is not None
    lengths, is_matched = [], []
    for time in times:
        if isinstance(time, pd.Period):
            length = np.count_nonzero(starts <= time.end_time)
            is_matched.append(ends[length - 1] >= time.start_time)
        elif time.tz is None or (axis.spelling and not has_zone):  # text may have lost its offsets
            length = np.count_nonzero(starts <= time.tz_localize(None))
            is_matched.append(ends[length - 1] >= time.tz_localize(None))
        elif has_zone:
            length = np.count_nonzero(axis.index <= time)
            is_matched.append(axis.index[length - 1] == time)
        else:
            raise ValueError(f"origins has the date {time}, but y has no time zone; drop the zone")
        lengths.append(length)
    return np.array(lengths), np.array(is_matched)


def _spans_of_rows(axis: TimeAxis) -> tuple[Index, Index]:
    """When each row begins and ends, by the local clock. One that a holiday moved has two dates."""
    if isinstance(axis.index, pd.PeriodIndex):
        return axis.index.start_time, axis.index.end_time
    given, regular = axis.index.tz_localize(None), axis.grid.tz_localize(None)
    if span := whole_span(axis.spelling):
        return given, given.to_period(span).end_time
    return given.where(given < regular, regular), given.where(given > regular, regular)
