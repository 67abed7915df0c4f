"""Turn the caller's regressors into a checked matrix, with a row for each row of y."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..core import checks
from ..core.errors import warn_of_data
from ..core.types import BoolArray, ColumnNames, FloatArray
from . import dummies, time_axis
from .alignment import rows_for
from .date_column import with_date_index
from .dummies import Levels
from .frames import all_numbers, as_pandas, column_names, is_pandas, is_polars
from .reading import Data
from .spellings import whole_span
from .stamps import Kind, is_year_name, read_stamps


class Exog(NamedTuple):
    values: FloatArray  # (n, k)
    names: tuple[str, ...]
    levels: Levels  # of the columns that became dummies


class _Columns(NamedTuple):
    """Regressors on the rows of y, before their names are checked."""

    values: FloatArray
    labels: ColumnNames
    levels: Levels
    absent: BoolArray  # the rows that the caller's table did not have


def read_exog(
    exog: Any,
    like: Data,
    *,
    expected: tuple[str, ...] | None = None,
    levels: Levels | None = None,
    name: str = "exog",
    allow_gaps: bool = False,
    allow_holidays: bool = False,
) -> Exog:
    """The argument `name`, aligned with `like`.

    Dated rows are matched by date and others by position. Named columns are put in the order
    `expected`, and text becomes dummies, for the `levels` of a fit if those are given. Without
    `allow_gaps`, a value may be missing only where `like` is. With `allow_holidays`, a day that
    dated rows skip gets NaN.
    """
    if isinstance(exog, Mapping):
        columns = _from_mapping(exog, like, levels, name, allow_holidays)
    else:
        if type(exog) is not np.ndarray:
            exog = with_date_index(exog, name, _is_timed_by_year(exog, like, expected))
        columns = _from_table(exog, like, levels, name, allow_holidays)
    values, names = _named(columns.values, columns.labels, expected, name)
    unusable = np.isinf(values)
    if not allow_gaps:
        unusable |= np.isnan(values) & ~(np.isnan(like.values) | columns.absent)[:, None]
    if unusable.any():
        row, column = np.argwhere(unusable)[0]
        raise ValueError(
            f"{name} has no finite value of {names[column]!r} at "
            f"{time_axis.labels(like.index, len(values))[row]}; supply one, or set y to NaN there"
        )
    return Exog(values, names, columns.levels)


def _is_timed_by_year(exog: Any, like: Data, expected: tuple[str, ...] | None) -> bool:
    """Whether a column of years labels the rows, as it does those of y, or else is a trend."""
    if like.axis is None or any(map(is_year_name, expected or ())):
        return False
    if not any(map(is_year_name, getattr(exog, "columns", ()))):
        return False
    labels = like.index if like.rows is None else like.index[like.rows]
    if like.axis.kind is Kind.COUNTS and read_stamps(like.axis.grid).tell_time:
        years = labels
    elif whole_span(like.axis.spelling) is not None:
        years = labels.year
    else:
        return False
    if expected is not None or like.labelled_by_column:
        return True
    # Years that repeat the index of y row for row align nothing, so they are meant as a trend.
    column = next(filter(is_year_name, exog.columns))
    return not np.array_equal(exog[column], years)


def _from_mapping(
    exog: Mapping[Any, Any], like: Data, levels: Levels | None, name: str, holidays: bool
) -> _Columns:
    parts = []
    for key, column in exog.items():
        title = f"{name}[{key!r}]"
        part = _from_table(with_date_index(column, title), like, levels, title, holidays, key)
        if part.values.shape[1] != len(part.labels or ()):
            raise ValueError(f"{name} must map each name to one series")
        parts.append(part)
    if not parts:
        raise ValueError(f"{name} must map each name to one series")
    return _joined(parts)


def _joined(parts: list[_Columns]) -> _Columns:
    return _Columns(
        values=np.hstack([part.values for part in parts]),
        labels=tuple(label for part in parts for label in part.labels or ()),
        levels={key: found for part in parts for key, found in part.levels.items()},
        absent=np.any([part.absent for part in parts], axis=0),
    )


def _from_table(
    exog: Any, like: Data, levels: Levels | None, name: str, holidays: bool, key: object = None
) -> _Columns:
    """An array or frame. `key` names its one column, if it came from a mapping."""
    labels = column_names(exog) if key is None else (key,)
    columns = _mixed_columns(exog, bool(levels))
    if columns is None:
        values = checks.floats(exog, name)
        if values.ndim not in (1, 2) or values.size == 0:
            raise ValueError(
                f"{name} must have a column for each regressor, got shape {values.shape}"
            )
        rows = rows_for(exog, len(values), like, name, holidays)
        return _placed(values.reshape(len(values), -1), rows, labels, {})
    if key is not None and len(columns) > 1:
        raise ValueError(f"{name} must be one series")
    rows = rows_for(exog, len(columns[0]), like, name, holidays)
    used = ~np.isnan(like.values)
    used_rows = np.flatnonzero(used) if rows is None else rows[used & (rows >= 0)]
    parts = []
    for i, column in enumerate(columns):
        label = str(labels[i]) if labels else f"x{i + 1}"
        coded = dummies.encode(column, label, used_rows, levels, name)
        parts.append(_placed(coded.values, rows, coded.names, coded.levels))
    return _joined(parts)


def _mixed_columns(exog: Any, has_levels: bool) -> list[Any] | None:
    """The columns one by one if any may need dummies, or else None."""
    if is_pandas(exog) or is_polars(exog):
        if (all_numbers(exog) and not has_levels) or 0 in exog.shape:
            return None
        frame = as_pandas(exog)
        return [frame] if frame.ndim == 1 else [column for _, column in frame.items()]
    is_numeric = isinstance(exog, np.ndarray) and exog.dtype.kind in "fiub"
    if (is_numeric or isinstance(exog, range)) and not has_levels:
        return None
    if hasattr(exog, "categories"):
        return [exog]
    cells = np.asarray(checks.unmasked(exog), object)
    if cells.ndim not in (1, 2) or cells.size == 0:
        return None
    if has_levels or any(isinstance(cell, str) for cell in cells.flat):
        return list(cells.reshape(len(cells), -1).T)
    return None


def _placed(
    values: FloatArray, rows: np.ndarray | None, labels: ColumnNames, levels: Levels
) -> _Columns:
    if rows is None:
        return _Columns(values, labels, levels, np.zeros(len(values), bool))
    absent = rows < 0
    return _Columns(np.where(absent[:, None], np.nan, values[rows]), labels, levels, absent)


def _named(
    values: FloatArray, labels: ColumnNames, expected: tuple[str, ...] | None, name: str
) -> tuple[FloatArray, tuple[str, ...]]:
    """The columns under the caller's names or "x1", "x2", ..., or else as `expected`."""
    k = values.shape[1]
    default = tuple(f"x{i + 1}" for i in range(k))
    if labels == tuple(range(k)) or (labels and labels[0] == "column_0"):
        labels = None  # these are what pandas and polars call unnamed columns
    names = default if labels is None else tuple(map(str, labels))
    if len(set(names)) < len(names):
        raise ValueError(f"{name} repeats a column name in {names}; give each its own")
    if expected is None:
        return values, names
    if labels is not None and set(names) == set(expected):
        return values[:, [names.index(column) for column in expected]], expected
    if len(names) != len(expected) or (labels is not None and expected != default):
        raise ValueError(f"{name} must have the columns {expected} of the fit, got {names}")
    return values, expected


def warn_of_rounded_zeros(columns: FloatArray, names: Sequence[str]) -> None:
    """Only its size tells sin(πt) from a real regressor, so it is not dropped in silence."""
    high, low = np.fmax.reduce(columns), np.fmin.reduce(columns)
    sizes = np.maximum(high, -low)
    is_beside_a_wave = ((high > 0.5) & (low < -0.5) & (sizes <= 1)).any()
    for j in np.flatnonzero((sizes > 1e-17) & (sizes < 1e-10) & is_beside_a_wave).tolist():
        warn_of_data(
            "rounded zero",
            f"{names[j]} never passes {sizes[j]:.0e}, like the rounding in sin(πt), and is fitted "
            "all the same; leave it out, as kf.fourier does, or rescale it if it is real",
        )
