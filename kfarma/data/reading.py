"""Turn the caller's series and regressors into checked float64 arrays."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..core import checks
from ..kernels.compiler.jit import Array
from ..kernels.scan import count_nonfinite
from . import time_axis


class Data(NamedTuple):
    """Observations in time order, with a row of NaN for each skipped date."""

    values: Array  # contiguous; it may be the caller's own array, so it is never written to
    index: Any  # a pandas index, or None
    names: tuple[Any, ...] | None  # of the columns
    rows: Array | None  # where each of the caller's rows went, if any moved

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        """Data that are already read can stand wherever a caller's series can."""
        return self.values.astype(dtype or float, copy=bool(copy))

    def private_copy(self) -> "Data":
        """The data as a result keeps them, safe from changes to the caller's array."""
        return Data(self.values.copy(), self.index, self.names, rows=None)


def is_pandas(data: Any) -> bool:
    """Whether this is a pandas Series or DataFrame."""
    return hasattr(data, "iloc") and hasattr(data, "index")


def _column_names(data: Any) -> tuple[Any, ...] | None:
    if hasattr(data, "columns"):
        return tuple(data.columns)
    name = getattr(data, "name", None)
    return None if name is None or name == "" else (name,)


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
        raise ValueError(
            f"{name} is infinite ({values[place]}) at "
            f"{time_axis.labels(index, len(values))[place[0]]}; use NaN for a missing value"
        )
    if missing == values.size and not allow_all_missing:
        raise ValueError(f"{name} is all missing (NaN); pass at least one observation")
    rows = None
    if index is not None and (dates := time_axis.as_dates(index)) is not None:
        time_axis.reject_repeats(dates, name)
        index = time_axis.regular_grid(dates.sort_values(), name)
        if not index.equals(dates):
            rows = index.get_indexer(dates)
            values = _spread(values, rows, len(index))
    return Data(values, index, _column_names(data), rows)


def _spread(values: Array, rows: Array, n: int) -> Array:
    spread = np.full((n, *values.shape[1:]), np.nan)
    spread[rows] = values
    return spread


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


def extended(data: Data, new_y: Any) -> tuple[Data, Data]:
    """The series with `new_y` after it, and the new part alone. Skipped dates become gaps."""
    n, rows = len(data.values), None
    own = time_axis.as_dates(new_y.index) if is_pandas(new_y) else None
    new = series(
        np.atleast_1d(checks.floats(new_y, "new_y")), "new_y", allow_all_missing=True
    ).values
    if own is not None and data.index is not None and time_axis.as_dates(data.index) is not None:
        time_axis.reject_repeats(own, "new_y")
        time_axis.require_comparable(own, data.index, "new_y")
        if own.min() <= data.index[-1]:
            raise ValueError(
                f"new_y has the date {own.min()}, but must begin after {data.index[-1]}, where y "
                "ends"
            )
        index = time_axis.regular_grid(data.index.append(own.sort_values()), "new_y")
        if not index[:n].equals(data.index):
            raise ValueError(f"new_y has the date {own.min()}, off the grid of y; resample it")
        rows = index.get_indexer(own) - n
        new = _spread(new, rows, len(index) - n)
    elif data.index is None:
        index = None
    else:
        later = time_axis.future(data.index, n, len(new))
        index = data.index.append(later) if is_pandas_index(later) else None
    whole = Data(np.concatenate([data.values, new]), index, data.names, None)
    return whole, Data(new, None if index is None else index[n:], None, rows)


def regressors(
    exog: Any,
    like: Data,
    expected: tuple[str, ...] | None = None,
    name: str = "exog",
    allow_gaps: bool = False,
) -> tuple[Array, tuple[str, ...]]:
    """Regressors aligned with `like`, as a matrix with its column names.

    Dated rows are matched by date and others by position. Named columns are put in the order
    `expected`. A value may be missing only where `like` is.
    """
    if isinstance(exog, Mapping):
        columns = [regressors(exog[key], like, None, f"{name}[{key!r}]")[0] for key in exog]
        if not columns or any(column.shape[1] != 1 for column in columns):
            raise ValueError(f"{name} must map each name to one series")
        values, given = np.hstack(columns), tuple(exog) or None
    else:
        values, given = _align(exog, like, name), _column_names(exog)
    default = tuple(f"x{i + 1}" for i in range(values.shape[1]))
    if given == tuple(range(values.shape[1])) or (given and given[0] == "column_0"):
        given = None  # the labels that pandas and polars give to unnamed columns
    names = default if given is None else tuple(map(str, given))
    if len(set(names)) < len(names):
        raise ValueError(f"{name} repeats a column name in {names}; give each its own")
    if expected is not None:
        if given is not None and set(names) == set(expected):
            values = values[:, [names.index(column) for column in expected]]
        elif len(names) != len(expected) or (given is not None and expected != default):
            raise ValueError(f"{name} must have the columns {expected} of the fit, got {names}")
        names = expected
    bad = np.isinf(values) | (np.isnan(values) & ~np.isnan(like.values)[:, None] & (not allow_gaps))
    if bad.any():
        row, column = np.argwhere(bad)[0]
        raise ValueError(
            f"{name} has no finite value of {names[column]!r} at "
            f"{time_axis.labels(like.index, len(values))[row]}; supply one, or set y to NaN there"
        )
    return values, names


def _align(exog: Any, like: Data, name: str) -> Array:
    values = checks.floats(exog, name)
    n = len(like.values)
    if values.ndim not in (1, 2) or values.size == 0:
        raise ValueError(f"{name} must have a column for each regressor, got shape {values.shape}")
    values = values.reshape(len(values), -1)
    if is_pandas(exog) and is_pandas_index(like.index):
        own, target = time_axis.as_dates(exog.index), time_axis.as_dates(like.index)
        if own is not None and target is not None:
            time_axis.reject_repeats(own, name)
            time_axis.require_comparable(own, target, name)
            places = own.get_indexer(target)
            if (lacking := (places < 0) & ~np.isnan(like.values)).any():
                raise ValueError(
                    f"{name} lacks the date {target[lacking][0]}; add that row, "
                    "or pass plain values to match rows by position"
                )
            return np.where(places[:, None] < 0, np.nan, values[places])
        if len(values) == n and exog.index.is_unique and like.index.is_unique:
            places = exog.index.get_indexer(like.index)
            if (places >= 0).all():  # the same labels, perhaps in another order
                return values[places]
    if like.rows is not None and len(values) == len(like.rows):
        return _spread(values, like.rows, n)
    if len(values) != n:
        raise ValueError(f"{name} must have {n} rows, one for each date, got {len(values)}")
    return values


def is_pandas_index(index: Any) -> bool:
    """Whether these labels are a pandas index, rather than positions or None."""
    return hasattr(index, "get_indexer")
