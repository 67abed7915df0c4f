"""Turn the caller's series into checked float64 arrays on a regular time axis."""

from typing import Any, NamedTuple

import numpy as np

from ..core import checks
from ..core.types import ColumnNames, FloatArray, IntArray
from ..kernels.arrays import count_nonfinite
from . import time_axis
from .date_column import with_date_index
from .frames import column_names, is_pandas
from .matching import labels_for
from .overlap import warn_if_repeated
from .time_axis import TimeAxis


class Data(NamedTuple):
    """Observations in time order, with a row of NaN for each skipped date."""

    values: FloatArray  # contiguous; it may be the caller's own array, so it is never written to
    axis: TimeAxis | None = None  # None for data without labels
    names: ColumnNames = None
    rows: IntArray | None = None  # where each of the caller's rows went, if any moved
    labelled_by_column: bool = False  # whether the labels were a column, and not the index

    @property
    def index(self) -> Any:  # type: ignore[override]
        """The labels of the rows as a pandas index, or None."""
        return None if self.axis is None else self.axis.index

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> FloatArray:
        """Data that are already read can stand wherever a caller's series can."""
        return self.values.astype(dtype or float, copy=bool(copy))

    def private_copy(self) -> "Data":
        """The data as a result keeps them, safe from changes to the caller's array."""
        return Data(self.values.copy(), self.axis, self.names)


def table(data: Any, name: str = "y", allow_all_missing: bool = False) -> Data:
    """One series (1-D) or several (2-D, a column each)."""
    if isinstance(data, Data):
        return data
    given = data
    if type(data) is not np.ndarray:
        data = with_date_index(data, name)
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
    if index is None:
        return Data(values, None, column_names(data))
    axis, rows = time_axis.read_axis(index, name)
    time_axis.warn_if_mostly_filled(axis, name)
    if rows is not None:
        values = with_gaps(values, rows, len(axis.index))
    return Data(values, axis, column_names(data), rows, labelled_by_column=data is not given)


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


def windows(values: FloatArray, origins: IntArray, steps: int) -> FloatArray:
    """The rows that follow the first so many, for each origin. Past the end they are NaN."""
    padded = np.concatenate([values, np.full((steps, *values.shape[1:]), np.nan)])
    return padded[origins[:, None] + np.arange(steps)]


def extended(data: Data, new_y: Any) -> tuple[Data, Data]:
    """The series with `new_y` after it, and the new part alone. Skipped dates become gaps."""
    n = len(data.values)
    if data.values[0].size > 1:
        new_y = _with_columns_of(data, new_y)
        new = _further_rows(data, new_y)
    else:
        new_y = with_date_index(new_y, "new_y")
        new = np.atleast_1d(checks.floats(new_y, "new_y"))
        new = series(new, "new_y", allow_all_missing=True).values
        new = new.reshape(-1, *data.values.shape[1:])
    labels = labels_for(data.axis, new_y, "new_y")
    if labels is None and is_pandas(new_y):
        warn_if_repeated(data.values, data.index, new, new_y.index)
    rows = None
    if data.axis is None:
        axis = None
    elif labels is None:
        axis = data.axis.longer(len(new))
    else:
        axis, slots = data.axis.through(labels, "new_y")
        time_axis.warn_if_reordered(slots, "new_y")
        rows = slots - n
        new = with_gaps(new, rows, len(axis.index) - n)
        time_axis.warn_if_mostly_filled(axis, "y with new_y")
    whole = Data(np.concatenate([data.values, new]), axis, data.names)
    return whole, Data(new, None if axis is None else axis.part(n), rows=rows)


def _with_columns_of(data: Data, new_y: Any) -> Any:
    """Named columns in the order of the data's. A row of a DataFrame becomes a frame again."""
    if is_pandas(new_y) and new_y.ndim == 1:
        is_labelled = new_y.name is not None and data.axis is not None
        new_y = new_y.to_frame().T if is_labelled else new_y.to_frame(0).T.reset_index(drop=True)
    new_y = with_date_index(new_y, "new_y")
    names = column_names(new_y)
    if names is None or data.names is None or names == data.names:
        return new_y
    if set(names) == set(data.names) and len(set(names)) == len(names):
        return new_y[list(data.names)]
    if names != tuple(range(len(names))):
        raise ValueError(f"new_y must have the columns {data.names} of the fit, got {names}")
    return new_y


def _further_rows(data: Data, new_y: Any) -> FloatArray:
    """The values of new_y as rows. Flat ones are a single row."""
    rows = table(np.atleast_2d(checks.floats(new_y, "new_y")), "new_y", allow_all_missing=True)
    if rows.values.shape[1] != data.values.shape[1]:
        raise ValueError(
            f"new_y must have a column for each of the fit's {data.values.shape[1]} series, got "
            f"shape {np.shape(new_y)}"
        )
    return rows.values
