"""Turn the caller's regressors into a checked matrix, with a row for each row of y."""

import re
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..core import checks
from ..core.errors import warn_of_data
from ..core.types import BoolArray, ColumnNames, FloatArray, Index, IntArray
from .dates import calendar
from .dates.axis import TimeAxis, labels_for, labels_or_positions
from .dates.labels import Kind, is_year_name, read_labels, with_date_index
from .dates.spellings import whole_span
from .frames import all_numbers, as_pandas, column_names, is_pandas, is_polars
from .series import Data

Levels = Mapping[str, tuple[Hashable, ...]]  # by the name of the column; the first is the base

_NUMBER = re.compile(r"\s*[-+$€£]?\d[\d,]*([.,]\d+)?(e[-+]?\d+)?\s*%?")
_MOST_NUMBERED_LEVELS = 60  # enough for the weeks of a year


class Coded(NamedTuple):
    """One column of the caller's, as one or more regressors."""

    values: FloatArray  # (n, k)
    names: tuple[str, ...]
    levels: Levels  # empty for a column of numbers


def encode(column: Any, label: str, used: IntArray, known: Levels | None, name: str) -> Coded:
    """The levels are those in the rows `used`, unless a fit has made them `known` already."""
    categories = getattr(getattr(column, "dtype", None), "categories", None)
    cells = np.asarray(column, object)
    if known is None:
        needs_dummies = categories is not None or any(isinstance(cell, str) for cell in cells)
    else:
        needs_dummies = label in known
    if not needs_dummies:
        return Coded(checks.floats(column, name)[:, None], (label,), {})
    present = np.array([not _is_missing(cell) for cell in cells], bool)
    seen = set(cells[used][present[used]])
    levels = _levels(seen, categories, label, name) if known is None else known[label]
    if unknown := seen - set(levels):
        raise ValueError(
            f"{name} has the level {min(unknown, key=str)!r} of {label!r}, which the fit never "
            f"saw; use one of {levels!r:.200}"
        )
    checks.storage(len(cells) * (len(levels) - 1), f"the dummies of {label!r}", "merge some levels")
    place = {level: i for i, level in enumerate(levels)}
    codes = np.array([place.get(cell, -1) for cell in cells])
    values = np.where(codes[:, None] < 0, np.nan, codes[:, None] == np.arange(1, len(levels)))
    return Coded(values, tuple(dummy_name(label, level) for level in levels[1:]), {label: levels})


def dummy_name(column: str, level: Hashable) -> str:
    """The name of the parameter for one level."""
    return f"{column}[{level}]"


def _is_missing(cell: object) -> bool:
    return cell is None or type(cell).__name__ == "NAType" or cell != cell


def _levels(seen: set[Any], categories: Any, label: str, name: str) -> tuple[Hashable, ...]:
    if categories is not None:
        levels = tuple(level for level in categories if level in seen)
    else:
        _reject_numbers(seen, label, name)
        levels = tuple(sorted(seen))
    if len(levels) < 2:
        raise ValueError(f"{name} has only one level of {label!r}, which explains nothing; drop it")
    checks.integer(len(levels), f"the number of levels of {label!r}", 2, checks.MAX_REGRESSORS)
    return levels


def _reject_numbers(seen: set[Any], label: str, name: str) -> None:
    """Numbers that a stray word or a currency sign left as text are no categories."""
    numbers = [cell for cell in seen if not isinstance(cell, str) or _NUMBER.fullmatch(cell)]
    is_mixed = not all(isinstance(cell, str) for cell in seen)
    are_codes = len(seen) <= _MOST_NUMBERED_LEVELS and all(str(cell).isdigit() for cell in seen)
    if is_mixed or (2 * len(numbers) > len(seen) and not are_codes):
        example = min(cell for cell in seen if isinstance(cell, str))
        raise TypeError(
            f"{name} must hold real numbers or categories, but {label!r} has numbers and text "
            f"such as {example!r}; convert it with pandas.to_numeric, or .astype('category')"
        )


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
            f"{labels_or_positions(like.index, len(values))[row]}; supply one, or set y to NaN "
            "there"
        )
    return Exog(values, names, columns.levels)


def _is_timed_by_year(exog: Any, like: Data, expected: tuple[str, ...] | None) -> bool:
    """Whether a column of years labels the rows, as it does those of y, or else is a trend."""
    if like.axis is None or any(map(is_year_name, expected or ())):
        return False
    if not any(map(is_year_name, getattr(exog, "columns", ()))):
        return False
    labels = like.index if like.rows is None else like.index[like.rows]
    if like.axis.kind is Kind.COUNTS and read_labels(like.axis.grid).tell_time:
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
        coded = encode(column, label, used_rows, levels, name)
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


_LONGEST_HOLIDAY = np.timedelta64(10, "D")


def rows_for(exog: Any, size: int, like: Data, name: str, holidays: bool) -> IntArray | None:
    """For each row of `like`, one of the `size` rows of `exog` or -1; None if they agree."""
    axis = like.axis
    labels = labels_for(axis, exog, name)
    if axis is not None and labels is not None:
        return _by_time(labels, axis, ~np.isnan(like.values), name, holidays)
    n = len(like.values)
    if axis is not None and not axis.tells_time and is_pandas(exog) and size == n:
        return _by_name(exog.index, axis, name)
    if like.rows is not None and size == len(like.rows):
        rows = np.full(n, -1)
        rows[like.rows] = np.arange(size)
        return rows
    if size != n:
        raise ValueError(f"{name} must have {n} rows, one for each date, got {size}")
    return None


def _by_time(
    labels: Index, axis: TimeAxis, needed: BoolArray, name: str, holidays: bool
) -> IntArray:
    rows = axis.rows_of(labels)
    lacking = axis.index[(rows < 0) & needed]
    if len(lacking) == 0:
        return rows
    unexplained = lacking[~_are_holidays(lacking, labels, axis)] if holidays else lacking
    if len(unexplained):
        raise ValueError(
            f"{name} lacks the date {unexplained[0]}; add that row, and check that its labels "
            "are the times of y that it explains"
        )
    if not calendar.is_working_week(axis) or len(lacking) > max(2, len(rows) / 3):
        warn_of_data(
            "holiday",
            f"{name} skips {len(lacking)} date(s), first {lacking[0]}, so their forecasts are "
            "NaN; add those rows unless they are holidays",
        )
    return rows


def _are_holidays(lacking: Index, labels: Index, axis: TimeAxis) -> BoolArray:
    """Which of these dates, on a grid of days or less, are soon followed by one of the labels."""
    if not calendar.is_daily_or_finer(axis):
        return np.zeros(len(lacking), bool)
    if not hasattr(labels, "tz"):
        lacking = lacking.to_timestamp()
        labels = labels.to_timestamp()
    labels = labels.sort_values()
    after = labels.searchsorted(lacking)
    wait = labels[np.minimum(after, len(labels) - 1)] - lacking
    return (after < len(labels)) & (wait <= _LONGEST_HOLIDAY)


def _by_name(index: Index, axis: TimeAxis, name: str) -> IntArray | None:
    """Names match rows. Row numbers do not: they may be left over from another order."""
    own = axis.index
    if index.equals(own) or not (index.is_unique and own.is_unique):
        return None
    if index.nlevels != own.nlevels:
        return None
    rows = index.get_indexer(own)
    are_row_numbers = own.dtype.kind in "iu" and (own.name is None or own.name != index.name)
    are_row_numbers &= axis.kind is Kind.NAMES
    if (rows >= 0).all() and not are_row_numbers:
        return rows
    if (rows >= 0).all():
        warn_of_data(
            "row numbers",
            f"{name} has the row numbers of y in another order, and is matched by position; "
            f"to match by them pass {name}.loc[y.index], and otherwise .to_numpy()",
        )
    elif (rows >= 0).any() and (not are_row_numbers or read_labels(own).doubt):
        warn_of_data(
            "other labels",
            f"{name} lacks the label {own[rows < 0][0]!r} of y, and is matched by position; "
            "label both alike, or pass .to_numpy() if that is meant",
        )
    return None
