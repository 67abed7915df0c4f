"""Tell the frames of pandas and polars from arrays. Both are accepted, and neither is required."""

from typing import Any

from ..core.types import ColumnNames


def import_pandas() -> Any:
    """pandas, or an error that says how to get it."""
    try:
        import pandas
    except ImportError:
        raise ImportError("a table needs pandas: pip install pandas") from None
    return pandas


def is_pandas(data: object) -> bool:
    """Whether this is a pandas Series or DataFrame."""
    return hasattr(data, "iloc") and hasattr(data, "index")


def is_pandas_index(index: object) -> bool:
    """Whether these labels are a pandas index, rather than positions or None."""
    return hasattr(index, "get_indexer")


def column_names(data: object) -> ColumnNames:
    """The names of a frame's columns, or the name of a series."""
    if hasattr(data, "columns"):
        return tuple(data.columns)
    name = getattr(data, "name", None)
    return None if name is None or name == "" else (name,)
