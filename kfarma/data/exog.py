"""Turn the caller's regressors into a checked matrix, with a row for each row of y."""

import re
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..core import checks
from ..core.errors import each_warning_once, warn_of_data
from ..core.types import BoolArray, ColumnNames, FloatArray, Index, IntArray
from .dates import calendar
from .dates.axis import (
    TimeAxis,
    labels_for,
    labels_or_positions,
    noting_years,
    warn_of_position,
    warn_of_years,
)
from .dates.labels import Kind, RowLabels, are_years, is_year_name, with_date_index
from .dates.spellings import whole_span
from .frames import all_numbers, as_pandas, collected, column_names, is_pandas, is_polars
from .series import Data

Levels = Mapping[str, tuple[Hashable, ...]]  # by the name of the column; the first is the base

_NUMBER = re.compile(r"\s*[-+$€£]?\d[\d,]*([.,]\d+)?(e[-+]?\d+)?\s*%?")
_MOST_NUMBERED_LEVELS = 60  # enough for the weeks of a year
_LONGEST_HOLIDAY = np.timedelta64(10, "D")


class Exog(NamedTuple):
    """Regressors as numbers."""

    values: FloatArray  # (n, k)
    names: tuple[str, ...]
    levels: Levels  # of the columns that became dummies


class _Columns(NamedTuple):
    """The same, before their names are checked."""

    values: FloatArray
    labels: ColumnNames
    levels: Levels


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
    if type(exog) is np.ndarray:
        columns, absent = _from_table(exog, like, levels, name, allow_holidays)
    else:
        exog = collected(exog)
        exog = with_date_index(exog, name, _is_timed_by_year(exog, like, expected))
        read = _from_mapping if isinstance(exog, Mapping) else _from_table
        with each_warning_once(like.warned):
            columns, absent = read(exog, like, levels, name, allow_holidays)
    values, names = _named(columns.values, columns.labels, expected, name)
    unusable = np.isinf(values)
    if not allow_gaps:
        unusable |= np.isnan(values) & ~(np.isnan(like.values) | absent)[:, None]
    if unusable.any():
        row, column = np.argwhere(unusable)[0]
        label = labels_or_positions(like.index, len(values))[row]
        raise ValueError(
            f"{name} has no finite value of {names[column]!r} at {label}; supply one, or set y to "
            "NaN there"
        )
    return Exog(values, names, columns.levels)


def _is_timed_by_year(exog: Any, like: Data, expected: tuple[str, ...] | None) -> bool:
    """Whether a column of years labels the rows, as it does those of y, or else is a trend."""
    if like.axis is None or any(map(is_year_name, expected or ())):
        return False
    if not any(map(is_year_name, getattr(exog, "columns", ()))):
        return False
    labels = like.index if like.rows is None else like.index[like.rows]
    if like.axis.kind is Kind.COUNTS and are_years(like.axis.grid):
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
) -> tuple[_Columns, BoolArray]:
    parts, absences = [], []
    for key, given in exog.items():
        title = f"{name}[{key!r}]"
        column = with_date_index(collected(given), title)
        part, absent = _from_table(column, like, levels, title, holidays, (key,))
        parts.append(part)
        absences.append(absent)
    if not parts or any(part.values.shape[1] != len(part.labels or ()) for part in parts):
        raise ValueError(f"{name} must map each name to one series")
    return _joined(parts), np.any(absences, axis=0)


def _from_table(
    exog: Any, like: Data, levels: Levels | None, name: str, holidays: bool, key: ColumnNames = None
) -> tuple[_Columns, BoolArray]:
    """An array or frame on the rows of y, and which of those it lacked. `key` names one column."""
    labels = key or column_names(exog)
    columns = _mixed_columns(exog, bool(levels))
    if columns is None:
        values = checks.floats(exog, name)
        if values.ndim not in (1, 2) or values.size == 0:
            raise ValueError(
                f"{name} must have a column for each regressor, got shape {values.shape}"
            )
        rows = _rows_for(exog, len(values), like, name, holidays)
        found = _Columns(values.reshape(len(values), -1), labels, {})
    else:
        if key is not None and len(columns) > 1:
            raise ValueError(f"{name} must be one series")
        rows = _rows_for(exog, len(columns[0]), like, name, holidays)
        is_used = ~np.isnan(like.values)
        used = np.flatnonzero(is_used) if rows is None else rows[is_used & (rows >= 0)]
        named = zip(columns, labels or _default_names(len(columns)), strict=True)
        found = _joined([_encode(x, str(label), used, levels, name) for x, label in named])
    if rows is None:
        return found, np.zeros(len(like.values), bool)
    return found._replace(values=np.where(rows[:, None] < 0, np.nan, found.values[rows])), rows < 0


def _joined(parts: list[_Columns]) -> _Columns:
    return _Columns(
        values=np.hstack([part.values for part in parts]),
        labels=tuple(label for part in parts for label in part.labels or ()),
        levels={key: found for part in parts for key, found in part.levels.items()},
    )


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


def _default_names(k: int) -> tuple[str, ...]:
    return tuple(f"x{i + 1}" for i in range(k))


def _named(
    values: FloatArray, labels: ColumnNames, expected: tuple[str, ...] | None, name: str
) -> tuple[FloatArray, tuple[str, ...]]:
    """The columns under the caller's names or "x1", "x2", ..., or else as `expected`."""
    k = values.shape[1]
    default = _default_names(k)
    names = default if labels is None else tuple(map(str, labels))
    if len(set(names)) < len(names):
        raise ValueError(f"{name} repeats a column name in {names}; give each its own")
    unnamed = tuple(range(k)), tuple(f"column_{i}" for i in range(k))  # by pandas, and by polars
    is_unnamed = labels is None or labels in unnamed
    if expected is None:
        return values, default if is_unnamed else names
    if labels is not None:
        aliases = unnamed if expected == default else ()
        for wanted in (expected, *aliases):
            if set(names) == set(map(str, wanted)):
                return values[:, [names.index(str(column)) for column in wanted]], expected
    if k != len(expected) or not (is_unnamed or expected == default):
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


# Which row of the caller's table belongs to each row of y


def _rows_for(exog: Any, size: int, like: Data, name: str, holidays: bool) -> IntArray | None:
    """For each row of `like`, one of the `size` rows of `exog` or -1; None if they agree."""
    axis, n = like.axis, len(like.values)
    found = labels_for(axis, exog, name)
    needed = ~np.isnan(like.values)
    if axis is not None and found is not None and _are_filtered_rows(found, axis, needed):
        warn_of_position(name, found.problem)
    elif axis is not None and found is not None:
        with noting_years(found.may_be_rows):
            rows = _by_time(found.labels, axis, needed, name, holidays)
        positions = _by_position(size, like) if found.may_be_rows else None
        if positions is not None and (rows != positions)[needed].any():
            warn_of_years(f"y and {name}", "the rows were matched by them and not by position")
        return rows
    if size == n and like.rows is None:
        has_names = axis is not None and not axis.tells_time and is_pandas(exog)
        return _by_name(exog.index, like.index, name) if has_names else None
    if (positions := _by_position(size, like)) is None:
        raise ValueError(f"{name} must have {n} rows, one for each date, got {size}")
    return positions


def _are_filtered_rows(found: RowLabels, axis: TimeAxis, needed: BoolArray) -> bool:
    """Uneven integers are taken for the years of dates only if they hold all that are needed."""
    is_uncertain = found.problem is not None and axis.kind is Kind.DATES
    return is_uncertain and bool((axis.rows_of(found.labels)[needed] < 0).any())


def _by_position(size: int, like: Data) -> IntArray | None:
    """The rows go with those that the caller gave for y, or with its grid; None if with neither."""
    n = len(like.values)
    if like.rows is None or size != len(like.rows):
        return np.arange(n) if size == n else None
    rows = np.full(n, -1)
    rows[like.rows] = np.arange(size)
    return rows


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


def _by_name(index: Index, own: Index, name: str) -> IntArray | None:
    """Names match rows. Row numbers do not: they may be left over from another order."""
    if index.equals(own) or not (index.is_unique and own.is_unique):
        return None
    if index.nlevels != own.nlevels:
        return None
    rows = index.get_indexer(own)
    are_row_numbers = own.dtype.kind in "iu" and (own.name is None or own.name != index.name)
    if (rows >= 0).all() and not are_row_numbers:
        return rows
    if (rows >= 0).all():
        warn_of_data(
            "row numbers",
            f"{name} has the row numbers of y in another order, and is matched by position; "
            f"to match by them pass {name}.loc[y.index], and otherwise .to_numpy()",
        )
    elif (rows >= 0).any() and not are_row_numbers:
        warn_of_data(
            "other labels",
            f"{name} lacks the label {own[rows < 0][0]!r} of y, and is matched by position; "
            "label both alike, or pass .to_numpy() if that is meant",
        )
    return None


# Text and categories become dummies: one for each level but the first


def _encode(column: Any, label: str, used: IntArray, known: Levels | None, name: str) -> _Columns:
    """The levels are those in the rows `used`, unless a fit has made them `known` already."""
    categories = getattr(getattr(column, "dtype", None), "categories", None)
    cells = np.asarray(column, object)
    if known is None:
        needs_dummies = categories is not None or any(isinstance(cell, str) for cell in cells)
    else:
        needs_dummies = label in known
    if not needs_dummies:
        return _Columns(checks.floats(column, name)[:, None], (label,), {})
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
    return _Columns(values, tuple(dummy_name(label, x) for x in levels[1:]), {label: levels})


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
        words = seen.difference(numbers) or [cell for cell in seen if isinstance(cell, str)]
        example = min(sorted(words), key=len)  # a mark for a missing value is short
        raise TypeError(
            f"{name} must hold real numbers or categories, but {label!r} has numbers and text "
            f"such as {example!r}; convert it with pandas.to_numeric, or .astype('category')"
        )
