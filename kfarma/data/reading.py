"""Turn the caller's series into checked float64 arrays on a regular time axis."""

from typing import Any, NamedTuple

import numpy as np

from ..core import checks
from ..core.types import ColumnNames, FloatArray, Index, IntArray
from ..kernels.scan import count_nonfinite
from . import time_axis
from .frames import column_names, is_pandas, is_pandas_index
from .grid import regular_grid


class Data(NamedTuple):
    """Observations in time order, with a row of NaN for each skipped date."""

    values: FloatArray  # contiguous; it may be the caller's own array, so it is never written to
    index: Any = None  # a pandas index, or None
    names: ColumnNames = None
    rows: IntArray | None = None  # where each of the caller's rows went, if any moved

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> FloatArray:
        """Data that are already read can stand wherever a caller's series can."""
        return self.values.astype(dtype or float, copy=bool(copy))

    def private_copy(self) -> "Data":
        """The data as a result keeps them, safe from changes to the caller's array."""
        return Data(self.values.copy(), self.index, self.names)


def table(data: Any, name: str = "y", allow_all_missing: bool = False) -> Data:
    """One series (1-D) or several (2-D, a column each)."""
    if isinstance(data, Data):
        return data
    values = checks.floats(data, name)
    if values.ndim not in (1, 2):
        raise ValueError(f"{name} must be a series or a table of series, got shape {values.shape}")
    if values.size == 0:
        raise ValueError(f"{name} is empty; pass at least one observation")
    index = data.index if is_pandas(data) else None
    if not values.flags.carray:
        values = values.copy()
    missing, _, infinite = count_nonfinite(values.reshape(-1))
    if infinite:
        place = tuple(np.argwhere(np.isinf(values))[0])
        label = time_axis.labels(index, len(values))[place[0]]
        raise ValueError(
            f"{name} is infinite ({values[place]}) at {label}; use NaN for a missing value"
        )
    if missing == values.size and not allow_all_missing:
        raise ValueError(f"{name} is all missing (NaN); pass at least one observation")
    rows = None
    if index is not None and (dates := time_axis.as_dates(index)) is not None:
        time_axis.reject_repeats(dates, name)
        index = regular_grid(dates.sort_values(), name)
        if not index.equals(dates):
            rows = index.get_indexer(dates)
            values = with_gaps(values, rows, len(index))
    return Data(values, index, column_names(data), rows)


def series(data: Any, name: str = "y", allow_all_missing: bool = False) -> Data:
    """One series, as a 1-D array."""
    found = table(data, name, allow_all_missing)
    if found.values.ndim == 1:
        return found
    if found.values.shape[1] != 1:
        raise ValueError(
            f"{name} must be one series, got shape {found.values.shape}; pick a column"
        )
    return found._replace(values=found.values.reshape(-1))


def with_gaps(values: FloatArray, rows: IntArray, n: int) -> FloatArray:
    """n rows, with the values at `rows` and NaN elsewhere."""
    spread = np.full((n, *values.shape[1:]), np.nan)
    spread[rows] = values
    return spread


def extended(data: Data, new_y: Any) -> tuple[Data, Data]:
    """The series with `new_y` after it, and the new part alone. Skipped dates become gaps."""
    n = len(data.values)
    new_dates = time_axis.as_dates(new_y.index) if is_pandas(new_y) else None
    new = np.atleast_1d(checks.floats(new_y, "new_y"))
    new = series(new, "new_y", allow_all_missing=True).values
    rows = None
    if data.index is None:
        index = None
    elif new_dates is not None and time_axis.as_dates(data.index) is not None:
        index = _joined_grid(data.index, new_dates)
        rows = index.get_indexer(new_dates) - n
        new = with_gaps(new, rows, len(index) - n)
    else:
        later = time_axis.future(data.index, n, len(new))
        index = data.index.append(later) if is_pandas_index(later) else None
    whole = Data(np.concatenate([data.values, new]), index, data.names)
    return whole, Data(new, None if index is None else index[n:], rows=rows)


def _joined_grid(dates: Index, new_dates: Index) -> Index:
    """The grid of y, continued through the dates of `new_y`."""
    time_axis.reject_repeats(new_dates, "new_y")
    time_axis.require_comparable(new_dates, dates, "new_y")
    first = new_dates.min()
    if first <= dates[-1]:
        raise ValueError(
            f"new_y has the date {first}, but must begin after {dates[-1]}, where y ends"
        )
    grid = regular_grid(dates.append(new_dates.sort_values()), "new_y")
    if not grid[: len(dates)].equals(dates):
        raise ValueError(f"new_y has the date {first}, off the grid of y; resample it")
    return grid
