"""Find the column of a frame that holds its dates, and make that the index."""

from collections.abc import Hashable
from typing import Any

from ..core.types import Index
from .frames import all_numbers, as_pandas, import_pandas, is_pandas, is_polars
from .stamps import Kind, is_part_name, is_time_name, is_year_name, read_stamps

_YEARS = (1000, 2999)  # other numbers under the name "years" are more likely durations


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
    own = read_stamps(frame.index)
    if own.kind is Kind.DATES and not own.labels.equals(read_stamps(dated.index).labels):
        raise TypeError(
            f"{name} has dates in its index and others in the column {found[0]!r}; keep only one"
        )
    return frame.drop(columns=found) if own.kind is Kind.DATES else dated


def with_year_index(frame: Any) -> Any:
    """An undated frame indexed by its years and any months or quarters, if no two rows agree."""
    columns = calendar_columns(frame)
    if not 0 < len(columns) < len(frame.columns) or frame.index.nlevels > 1:
        return frame
    own = read_stamps(frame.index)
    has_row_numbers = frame.index.name is None and frame.index.dtype.kind in "iu"
    is_left_over = has_row_numbers and not (frame.index == frame[columns[0]]).all()
    if own.tell_time and not is_left_over:
        return frame
    indexed = frame.set_index(columns)
    is_timed = indexed.index.is_unique and read_stamps(indexed.index).tell_time
    return indexed if is_timed else frame


def calendar_columns(frame: Any) -> list[Hashable]:
    """The one column of years, followed by any one of months or quarters; else nothing."""
    years = [label for label in frame.columns if is_year_name(label)]
    if len(years) != 1 or frame[years[0]].dtype.kind not in "iuf":
        return []
    if frame[years[0]].hasnans or not frame[years[0]].between(*_YEARS).all():
        return []
    parts = [label for label in frame.columns if is_part_name(label)]
    return years + parts if len(parts) == 1 else years


def joined_dates(frame: Any, columns: list[Hashable]) -> Index | None:
    """The dates that a column of years spells with one of months or quarters, if it does."""
    stamps = read_stamps(import_pandas().MultiIndex.from_frame(frame[columns]))
    return stamps.labels if stamps.kind is Kind.DATES else None


def may_hold_dates(frame: Any, by_year: bool = True) -> bool:
    """A quick look, which needs no pandas, at the types and names of the columns."""
    has_years = by_year and any(map(is_year_name, frame.columns))
    return has_years or not all_numbers(frame) or any(map(is_time_name, frame.columns))


def date_columns(frame: Any) -> list[Hashable]:
    """The names of the columns of a pandas frame that hold dates.

    Integers such as 201501 could be measurements, so their column must be named like a time.
    """
    suspects = [
        i
        for i, (label, dtype) in enumerate(frame.dtypes.items())
        if dtype.kind not in "fiub" or is_time_name(label)
    ]
    return [frame.columns[i] for i in suspects if _holds_dates(frame.iloc[:, i])]


def _holds_dates(column: Any) -> bool:
    stamps = read_stamps(import_pandas().Index(column))
    is_unread_date = stamps.kind is Kind.CODES and column.is_unique and column.dtype.kind == "O"
    return stamps.kind is Kind.DATES or is_unread_date
