"""The rule for row labels, and which column of a frame holds them.

1. Labels are used as time only when they certainly are time.
2. Row numbers count by position, in silence.
3. Any other labels count by position, with one warning.

Integers from 1600 to 2100 may be years or row numbers. They are marked `may_be_rows`, and each use
of them that row numbers would not get gives a warning.
"""

import enum
import re
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from ...core.types import Index
from ..frames import all_numbers, as_pandas, is_pandas, is_polars, pd
from . import spellings

_YEARS = (1600, 2100)  # other integers are years only if the index is named so
_YEARS_IN_A_COLUMN = (1000, 2999)  # other numbers under the name "years" are more likely durations
_MOST_ROWS = 10**9  # larger integers are such things as seconds since 1970
_TIME_NAME = (
    r"(.*[\W_]|year)?(ds|date|time|timestamp|period|month|quarter|week|day|y+m+d*)(_?(key|id))?"
)
_REMEDY = (
    "if they are times, convert them with pandas.to_datetime(..., format=...), and otherwise pass "
    ".to_numpy()"
)
YEARS_OR_ROWS = "name the index 'year' if they are years, or pass .to_numpy() for row numbers"


class Kind(enum.Enum):
    """What labels say about time. Saved fits hold these values."""

    DATES = "dates"
    COUNTS = "counts"  # years, or the integer times of a panel
    CODES = "codes"  # a spelling of dates fits them, but not for certain
    NAMES = "names"  # row numbers, and all other labels


class RowLabels(NamedTuple):
    """Row labels as they were understood, in the caller's order."""

    kind: Kind
    labels: Index
    spelling: str | None = None  # the format, if dates were read from text or integers
    clock_changes: bool = False  # whether the dates came with several offsets from UTC
    may_be_rows: bool = False  # whether they are integers that fit both time and row numbers
    problem: str | None = None  # for the warning of rule 3; it follows "its labels"

    @property
    def tell_time(self) -> bool:
        """Whether the labels, and not the positions, place the rows."""
        return self.kind in (Kind.DATES, Kind.COUNTS)


def is_time_name(label: object) -> bool:
    """Whether a column or an index is named like a time, as "date" and "order_month" are."""
    return re.fullmatch(_TIME_NAME, str(label).lower()) is not None


def is_year_name(label: object) -> bool:
    """Whether a column or an index is named like a year, as "Year" and "fiscal_yr" are."""
    return re.fullmatch(r"(.*[\W_])?(years?|yr)", str(label).lower()) is not None


def _is_part_name(label: object) -> bool:
    """Whether a column or an index is named like a month or a quarter."""
    return re.fullmatch(r"(.*[\W_])?(month|mon|quarter|qtr)", str(label).lower()) is not None


def are_years(index: Index) -> bool:
    """Whether these are numbers that are named like years, or lie in their range."""
    if index.dtype.kind not in "iuf" or index.hasnans:
        return False
    return is_year_name(index.name) or _YEARS[0] <= index.min() <= index.max() <= _YEARS[1]


def read_labels(index: Index, spelling: str | None = None) -> RowLabels:
    """Understand an index. Text that has several readings gets `spelling`, if that is one."""
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        return RowLabels(Kind.DATES, index)
    is_default = isinstance(index, pd.RangeIndex) and index.start == 0 and index.name is None
    if is_default or len(index) == 0:
        return RowLabels(Kind.NAMES, index)
    if isinstance(index, pd.MultiIndex):
        return _from_levels(index, spelling)
    if isinstance(index, pd.CategoricalIndex):
        return read_labels(pd.Index(index.tolist(), name=index.name), spelling)
    holds = pd.api.types.infer_dtype(index, skipna=True)
    if holds in ("date", "datetime", "datetime64") or index.dtype.kind == "M":
        return _from_date_objects(index)
    if holds == "period":
        return RowLabels(Kind.DATES, pd.PeriodIndex(index))
    if holds == "string" and index.notna().any():
        return _from_text(index, spelling)
    if holds in ("integer", "floating", "mixed-integer-float") and not index.hasnans:
        return _from_numbers(index)
    return _unread(index)


def _unread(index: Index, kind: Kind = Kind.NAMES, why: str = "are not read as dates") -> RowLabels:
    """Rule 3."""
    (example,) = index[-1:].tolist()
    return RowLabels(kind, index, problem=f"such as {example!r:.60} {why}; {_REMEDY}")


def _from_date_objects(index: Index) -> RowLabels:
    """Python's dates and datetimes, which may each have their own offset from UTC."""
    zones = {str(getattr(x, "tzinfo", None)) for x in index.dropna()}
    if len(zones) < 2:
        return RowLabels(Kind.DATES, pd.DatetimeIndex(index.tolist(), name=index.name))
    return _from_text(index.map(lambda x: x.isoformat(), na_action="ignore"), None)


def _from_levels(index: Index, spelling: str | None) -> RowLabels:
    """The one level that tells the time, or a year with its month or quarter."""
    levels = [index.get_level_values(i) for i in range(index.nlevels)]
    found = [read_labels(level, spelling) for level in levels]
    dates = [level for level in found if level.kind is Kind.DATES]
    if len(dates) == 1 or len(levels) == 1:
        return (dates or found)[0]
    years = [level for level in levels if are_years(level)]
    parts = [x for x in levels if _is_part_name(x.name) or re.match("(?i)month|q", str(x.name))]
    if len(years) == len(parts) == 1 and len(levels) == 2:
        is_quarter = re.search("(?i)^q|quarter|qtr", str(parts[0].name)) is not None
        mark = "q" if is_quarter and parts[0].dtype.kind in "iu" else "m"
        text = years[0].astype(int).astype(str) + f" {mark} " + parts[0].astype(str)
        if (joined := _from_spelled(text.rename(None), None)).tell_time:
            return joined
    if len(years) == 1 and years[0].is_unique and (alone := _from_numbers(years[0])).tell_time:
        return alone
    return _unread(index, why="are not read as dates (give stacked series to fit_many)")


def _from_numbers(index: Index) -> RowLabels:
    values = index.to_numpy(float)
    if not ((values == np.round(values)) & (abs(values) < 2**53)).all():
        return _unread(index)
    whole = pd.Index(values.astype(np.int64), name=index.name)
    is_named_time = is_time_name(index.name) or index.name == "t"
    steps = np.diff(values)
    is_even = bool((steps == steps[:1]).all())
    if (text := spellings.integers_as_text(whole)) is not None:
        found = _from_spelled(text, None)
        # Every tenth row of a long table, 17001, 17011, ..., also spells a quarter of each year.
        are_like_rows = is_even and (abs(steps) <= 100).all() and not is_named_time
        if found.tell_time and spellings.are_uncertain_parts(whole, found.spelling, found.labels):
            return _unread(index, why="look like dates, but may count something else")
        if found.tell_time:
            return found._replace(may_be_rows=bool(are_like_rows and values.max() < 1e7))
        if values.max() < _MOST_ROWS and not are_like_rows:
            return _unread(index, Kind.CODES, "look like dates, but have no certain reading")
    if are_years(whole):
        return _from_years(whole, may_be_rows=not is_year_name(index.name))
    could_be_rows = index.dtype.kind != "f" and values.max() < _MOST_ROWS
    is_uneven_time = is_named_time and not (is_even and (steps > 0).all())
    return RowLabels(Kind.NAMES, index) if could_be_rows and not is_uneven_time else _unread(index)


def _from_years(years: Index, may_be_rows: bool) -> RowLabels:
    """Unnamed integers that rise unevenly are what a filter leaves of a table's row numbers."""
    if not years.is_unique:
        found = _unread(years, Kind.CODES, "repeat, as years or row numbers")
        return found._replace(may_be_rows=may_be_rows)
    is_filtered = years.is_monotonic_increasing and np.unique(np.diff(years)).size > 1
    if may_be_rows and years.name is None and is_filtered:
        problem = f"may be years with some skipped, or row numbers; {YEARS_OR_ROWS}"
        return RowLabels(Kind.NAMES, years, may_be_rows=True, problem=problem)
    return RowLabels(Kind.COUNTS, years, may_be_rows=may_be_rows)


def _from_text(index: Index, spelling: str | None) -> RowLabels:
    """Digits are read as the integers would be, but text is never a row number."""
    if index.hasnans or not index.astype(object).str.fullmatch(r"\s*\d{4,12}(\.0)?\s*").all():
        return _from_spelled(index, spelling)
    numbers = index.astype(float).astype(np.int64)
    found = _from_numbers(numbers)
    if found.kind is not Kind.DATES and are_years(numbers):
        found = _from_years(numbers, may_be_rows=False)
    return found._replace(may_be_rows=False) if found.tell_time else _unread(index, found.kind)


def _from_spelled(index: Index, spelling: str | None) -> RowLabels:
    codes, distinct = pd.factorize(index.astype(object))
    text = pd.Index(distinct, dtype=object, name=index.name)
    found = spellings.readings(text, spelling)
    if not found:
        return _unread(index)
    if len(found) > 1:
        return _unread(index, Kind.CODES, "can be read as dates in several ways")
    (reading,) = found
    if reading.dates.hasnans:
        odd = text[reading.dates.isna()][0]
        return _unread(index, Kind.CODES, f"look like dates, but {odd!r:.60} is none")
    if spelling is None and spellings.has_other_calendar(text, reading):
        return _unread(index, Kind.CODES, "may belong to a fiscal or another unknown calendar")
    dates = reading.dates.take(codes, allow_fill=True, fill_value=pd.NaT)
    return RowLabels(Kind.DATES, dates, reading.spelling, reading.clock_changes)


# Labels in the columns of a frame


def with_date_index(data: Any, name: str, by_year: bool = True) -> Any:
    """A frame with its one column of dates as the index. Anything else is returned as it is.

    With `by_year`, a frame that has no dates may be indexed by its column of years.
    """
    if not hasattr(data, "columns") or not (is_pandas(data) or is_polars(data)):
        return data
    if len(data.columns) < 2 or len(data) == 0 or not may_hold_dates(data, by_year):
        return data
    frame = as_pandas(data)
    found = date_columns(frame)
    if not found:
        indexed = with_year_index(frame) if by_year else frame
        return data if indexed is frame else indexed
    if len(found) > 1:
        raise TypeError(f"{name} has several columns of dates, {found}; keep only one")
    dated = frame.set_index(found[0])
    own = read_labels(frame.index)
    if own.kind is not Kind.DATES or own.may_be_rows:
        return dated
    if not own.labels.equals(read_labels(dated.index).labels):
        raise TypeError(
            f"{name} has dates in its index and others in the column {found[0]!r}; keep only one"
        )
    return frame.drop(columns=found)


def with_year_index(frame: Any) -> Any:
    """An undated frame indexed by its years and any months or quarters, if no two rows agree."""
    columns = calendar_columns(frame)
    if not 0 < len(columns) < len(frame.columns) or frame.index.nlevels > 1:
        return frame
    own = read_labels(frame.index)
    if own.tell_time and (not own.may_be_rows or (frame.index == frame[columns[0]]).all()):
        return frame
    indexed = frame.set_index(columns)
    is_timed = indexed.index.is_unique and read_labels(indexed.index).tell_time
    return indexed if is_timed else frame


def calendar_columns(frame: Any) -> list[Hashable]:
    """The one column of years, followed by any one of months or quarters; else nothing."""
    years = [label for label in frame.columns if is_year_name(label)]
    if len(years) != 1 or frame[years[0]].dtype.kind not in "iuf":
        return []
    if frame[years[0]].hasnans or not frame[years[0]].between(*_YEARS_IN_A_COLUMN).all():
        return []
    parts = [label for label in frame.columns if _is_part_name(label)]
    return years + parts if len(parts) == 1 else years


def joined_dates(frame: Any, columns: list[Hashable]) -> Index | None:
    """The dates that a column of years spells with one of months or quarters, if it does."""
    found = read_labels(pd.MultiIndex.from_frame(frame[columns]))
    return found.labels if found.kind is Kind.DATES else None


def may_hold_dates(frame: Any, by_year: bool = True) -> bool:
    """A quick look, which needs no pandas, at the types and names of the columns."""
    has_years = by_year and any(map(is_year_name, frame.columns))
    return has_years or not all_numbers(frame) or any(map(is_time_name, frame.columns))


def date_columns(frame: Any) -> list[Hashable]:
    """The names of the columns of a pandas frame that hold dates, even if those cannot be read."""
    return [label for label, column in frame.items() if _holds_dates(column)]


def _holds_dates(column: Any) -> bool:
    """Integers such as 201501 could be measurements, so their column must be named like a time."""
    if column.dtype.kind in "fiub" and not is_time_name(column.name):
        return False
    kind = read_labels(pd.Index(column)).kind
    if kind in (Kind.DATES, Kind.COUNTS) or column.dtype.kind != "O" or not column.is_unique:
        return kind is Kind.DATES
    years = column.astype(str).str.extract(spellings.YEAR + r"(?!\.\d)|FY\W*(\d\d)")
    return kind is Kind.CODES or years.notna().any(axis=1).mean() > 0.9
