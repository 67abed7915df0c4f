"""Find the column of a frame that holds its dates, and make that the index."""

from collections.abc import Hashable
from typing import Any

from .frames import all_numbers, as_pandas, import_pandas, is_pandas, is_polars
from .stamps import Kind, is_time_name, read_stamps


def with_date_index(data: Any, name: str) -> Any:
    """A frame with its one column of dates as the index. Anything else is returned as it is."""
    if not hasattr(data, "columns") or not (is_pandas(data) or is_polars(data)):
        return data
    if len(data.columns) < 2 or len(data) == 0 or not may_hold_dates(data):
        return data
    frame = as_pandas(data)
    found = date_columns(frame)
    if not found:
        return data
    if len(found) > 1:
        raise TypeError(f"{name} has several columns of dates, {found}; keep only one")
    dated = frame.set_index(found[0])
    own = read_stamps(frame.index)
    if own.kind is Kind.DATES and not own.labels.equals(read_stamps(dated.index).labels):
        raise TypeError(
            f"{name} has dates in its index and others in the column {found[0]!r}; keep only one"
        )
    return frame.drop(columns=found) if own.kind is Kind.DATES else dated


def may_hold_dates(frame: Any) -> bool:
    """A quick look, which needs no pandas, at the types and names of the columns."""
    return not all_numbers(frame) or any(map(is_time_name, frame.columns))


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
