"""Turn the caller's regressors into a checked matrix, with a row for each row of y."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..core import checks
from ..core.types import ColumnNames, FloatArray, Index
from . import time_axis
from .frames import column_names, is_pandas, is_pandas_index
from .reading import Data, with_gaps


class Exog(NamedTuple):
    values: FloatArray  # (n, k)
    names: tuple[str, ...]


def read_exog(
    exog: Any,
    like: Data,
    *,
    expected: tuple[str, ...] | None = None,
    name: str = "exog",
    allow_gaps: bool = False,
) -> Exog:
    """The argument `name`, aligned with `like`.

    Dated rows are matched by date and others by position. Named columns are put in the order
    `expected`. Without `allow_gaps`, a value may be missing only where `like` is.
    """
    if isinstance(exog, Mapping):
        values = _stacked(exog, like, name)
        labels: ColumnNames = tuple(exog)
    else:
        values = _aligned(exog, like, name)
        labels = column_names(exog)
    found = _named(values, labels, expected, name)
    unusable = np.isinf(found.values)
    if not allow_gaps:
        unusable |= np.isnan(found.values) & ~np.isnan(like.values)[:, None]
    if unusable.any():
        row, column = np.argwhere(unusable)[0]
        raise ValueError(
            f"{name} has no finite value of {found.names[column]!r} at "
            f"{time_axis.labels(like.index, len(values))[row]}; supply one, or set y to NaN there"
        )
    return found


def _stacked(exog: Mapping[Any, Any], like: Data, name: str) -> FloatArray:
    columns = [read_exog(exog[key], like, name=f"{name}[{key!r}]").values for key in exog]
    if not columns or any(column.shape[1] != 1 for column in columns):
        raise ValueError(f"{name} must map each name to one series")
    return np.hstack(columns)


def _named(
    values: FloatArray, labels: ColumnNames, expected: tuple[str, ...] | None, name: str
) -> Exog:
    """The columns under the caller's names or "x1", "x2", ..., or else as `expected`."""
    k = values.shape[1]
    default = tuple(f"x{i + 1}" for i in range(k))
    if labels == tuple(range(k)) or (labels and labels[0] == "column_0"):
        labels = None  # these are what pandas and polars call unnamed columns
    names = default if labels is None else tuple(map(str, labels))
    if len(set(names)) < len(names):
        raise ValueError(f"{name} repeats a column name in {names}; give each its own")
    if expected is None:
        return Exog(values, names)
    if labels is not None and set(names) == set(expected):
        return Exog(values[:, [names.index(column) for column in expected]], expected)
    if len(names) != len(expected) or (labels is not None and expected != default):
        raise ValueError(f"{name} must have the columns {expected} of the fit, got {names}")
    return Exog(values, expected)


def _aligned(exog: Any, like: Data, name: str) -> FloatArray:
    values = checks.floats(exog, name)
    if values.ndim not in (1, 2) or values.size == 0:
        raise ValueError(f"{name} must have a column for each regressor, got shape {values.shape}")
    values = values.reshape(len(values), -1)
    if is_pandas(exog) and is_pandas_index(like.index):
        matched = _matched_by_label(values, exog.index, like, name)
        if matched is not None:
            return matched
    n = len(like.values)
    if like.rows is not None and len(values) == len(like.rows):
        return with_gaps(values, like.rows, n)
    if len(values) != n:
        raise ValueError(f"{name} must have {n} rows, one for each date, got {len(values)}")
    return values


def _matched_by_label(values: FloatArray, index: Index, like: Data, name: str) -> FloatArray | None:
    """The rows for the labels of `like`, or None if they can only be matched by position."""
    dates = time_axis.as_dates(index)
    wanted = time_axis.as_dates(like.index)
    if dates is not None and wanted is not None:
        time_axis.reject_repeats(dates, name)
        time_axis.require_comparable(dates, wanted, name)
        rows = dates.get_indexer(wanted)
        lacking = (rows < 0) & ~np.isnan(like.values)
        if lacking.any():
            raise ValueError(
                f"{name} lacks the date {wanted[lacking][0]}; add that row, "
                "or pass plain values to match rows by position"
            )
        return np.where(rows[:, None] < 0, np.nan, values[rows])
    if len(values) == len(like.values) and index.is_unique and like.index.is_unique:
        rows = index.get_indexer(like.index)
        if (rows >= 0).all():  # the same labels, perhaps in another order
            return values[rows]
    return None
