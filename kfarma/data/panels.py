"""Take a panel apart into its series: a mapping, an array, or a wide or long table.

The times of a table are read once, by the rule in `dates/labels.py`. Each series is then cheap to
cut from the table, and is checked only where it is fitted, by `read_one`.
"""

from __future__ import annotations

import copy
import re
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..core import checks
from ..core.errors import warn_of_data
from ..core.types import ColumnNames, DataFrame, FloatArray, Index, IntArray, Labels
from .dates.axis import (
    TimeAxis,
    given_slots,
    on_grid,
    read_axis,
    reject_repeats,
    warn_if_mostly_filled,
    warn_if_moved,
    warn_of_position,
)
from .dates.grid import mode
from .dates.labels import (
    Kind,
    RowLabels,
    calendar_columns,
    date_columns,
    is_year_name,
    joined_dates,
    may_hold_dates,
    read_labels,
    with_date_index,
    with_year_index,
)
from .frames import as_pandas, collected, is_pandas, is_polars, pd
from .series import Data, read_series, with_gaps

_ID = "unique_id"
_TIME = "ds"
_TARGET = "y"

Columns = dict[Any, Any]  # the regressors of one series, with a value for each of its rows


class Layout(NamedTuple):
    """The roles of the columns: as the caller asked for them, or as they were found."""

    ids: tuple[Hashable, ...] = (_ID,)
    time: Hashable = _TIME
    target: Hashable = _TARGET
    exog: tuple[Hashable, ...] = ()
    absent_is_zero: bool = False
    spelling: str | None = None  # the format, if the dates were read from text or integers


class Panel(NamedTuple):
    """Many series, not yet read."""

    size: int
    series: Callable[[], Iterator[tuple[Hashable, object]]]  # (name, y), made as they are needed
    layout: Layout
    id_categories: dict[Hashable, Index]  # an empty CategoricalIndex for each id column with some

    def copies_of(self, names: Collection[Hashable]) -> dict[Hashable, object]:
        """Some of the series, safe from changes to the caller's data."""
        return {name: _copied(y) for name, y in self.series() if name in names} if names else {}


class _Times(NamedTuple):
    """The distinct times of a table, and the grid that its series share, if they do."""

    distinct: RowLabels
    axis: TimeAxis | None
    slots: IntArray  # of each time on that grid, or else its rank


class _Rows(NamedTuple):
    """One series of a table."""

    values: Any
    exog: Columns | None
    times: _Times
    codes: IntArray  # which of the times each row has
    names: ColumnNames = None


def read_layout(
    exog: object, id_col: Any, time_col: Hashable, target_col: Hashable, absent: str
) -> Layout:
    """Check the arguments of `fit_many` that describe its table."""
    checks.choice(absent, "absent", ("missing", "zero"))
    if exog is None or isinstance(exog, str):
        exog = [] if exog is None else [exog]
    is_table = (
        getattr(exog, "ndim", 1) > 1 or hasattr(exog, "keys") or hasattr(exog, "collect_schema")
    )
    if is_table or not isinstance(exog, Iterable) or not _are_names(exog := tuple(exog)):
        raise TypeError("exog must be a list of the table's column names; join its values to it")
    ids = tuple(id_col) if isinstance(id_col, list) else (_ID if id_col is None else id_col,)
    if not ids or not _are_names(ids):
        raise TypeError(f"id_col must be a column's name, or a list of them; got {id_col!r:.60}")
    if not _are_names([time_col]):
        raise TypeError(
            f"time_col must be the name of one column, got {time_col!r:.60}; join the parts of a "
            "date with pandas.to_datetime, or name them year and month and leave time_col out"
        )
    if not _are_names([target_col]):
        raise TypeError(f"target_col must be the name of one column, got {target_col!r:.60}")
    time = _TIME if time_col is None else time_col
    target = _TARGET if target_col is None else target_col
    return Layout(ids, time, target, tuple(exog), absent == "zero")


def read_panel(series: Any, asked: Layout) -> Panel:
    """A mapping, a long table, or a table or array with a column for each series."""
    series = collected(series)
    if is_pandas(series) and series.ndim == 1 and series.index.nlevels > 1:
        series = series.to_frame(asked.target)
    if hasattr(series, "columns"):
        return _from_table(series, asked)
    if asked._replace(absent_is_zero=False) != Layout():
        raise TypeError("exog, id_col, time_col and target_col name columns, so pass a DataFrame")
    if isinstance(series, Mapping):
        return Panel(len(series), lambda: iter(series.items()), asked, {})
    values = checks.floats(series, "series")
    if values.ndim != 2:
        raise ValueError(
            "series must be a mapping, a DataFrame, or a 2-D array with a column for each series; "
            f"got shape {values.shape}"
        )
    return Panel(values.shape[1], lambda: enumerate(values.T), asked, {})


def read_one(y: object, absent_is_zero: bool) -> tuple[Data, Columns | None]:
    """One series of a panel, checked, and its regressors."""
    if not isinstance(y, _Rows):
        return _filled(read_series(y), absent_is_zero), None
    labels = y.times.distinct.labels
    codes = np.sort(y.codes)
    if (is_repeat := codes[1:] == codes[:-1]).any():
        repeated = labels[codes[is_repeat.argmax()]]
        raise ValueError(f"{labels.name} repeats {repeated}; drop or aggregate those rows")
    data = _placed(y, read_series(y.values).values, absent_is_zero)
    assert data.axis is not None
    warn_if_mostly_filled(data.axis, "y")
    return data, y.exog


def salvage(y: Any, absent_is_zero: bool) -> Data:
    """As much as can be read of a series that failed. Of repeated dates, the last row counts."""
    if isinstance(y, Data):
        return y
    if isinstance(y, _Rows):
        values = _numbers_in(y.values)
        try:
            return _placed(y, values, absent_is_zero)
        except ValueError:  # its times are on no grid
            return Data(values[np.argsort(y.times.slots[y.codes], kind="stable")])
    try:
        dated = with_date_index(y, "y")
        if not is_pandas(dated):
            return Data(_numbers_in(dated))
        last = pd.Series(_numbers_in(dated), dated.index)[~dated.index.duplicated(keep="last")]
        return _filled(read_series(last, allow_all_missing=True), absent_is_zero)
    except (TypeError, ValueError):
        return Data(_numbers_in(y))


def future_regressors(
    table: Any, layout: Layout, names: Collection[Hashable]
) -> dict[Hashable, DataFrame]:
    """The rows of a table of future regressors, indexed by time, for each series that has some."""
    if table is None and layout.exog:
        raise ValueError(f"exog is needed to forecast: pass a table of {list(layout.exog)}")
    if table is None:
        return {}
    if not layout.exog:
        raise ValueError("exog was given, but the series were fitted without it; leave it out")
    if not hasattr(table := collected(table), "columns"):
        raise TypeError("exog must be a DataFrame, laid out like the table of the fit")
    frame, layout = _with_keys_as_columns(as_pandas(table), layout)
    _require_columns(frame, layout.exog, "exog")
    regressors = frame[list(layout.exog)]
    expected = layout if layout.time in frame.columns else layout._replace(time=_TIME)
    if (time := _time_column(frame, expected)) is not None:
        distinct, codes = _distinct_times(frame[time], layout.spelling)
        regressors = regressors.set_axis(distinct.labels[codes])
    has_ids = any(column in frame.columns for column in layout.ids)
    if time is None or not has_ids:
        used = {*layout.ids, time, layout.target, *layout.exog, *names}
        _warn_if_keys_misnamed([column for column in frame.columns if column not in used], layout)
    if not has_ids:
        return dict.fromkeys(names, regressors)
    _require_columns(frame, layout.ids, "exog")
    found, ids = _distinct_ids(frame, layout, "exog")
    rows = dict(zip(found, _rows_by_id(ids), strict=False))
    return {name: regressors.iloc[rows[name]] for name in names if name in rows}


def key_columns(
    layout: Layout,
    id_categories: Mapping[Hashable, Index],
    names: Sequence[Hashable],
    times: Sequence[Labels],
    steps: int,
) -> DataFrame:
    """The id and time columns of a long table with `steps` times for each name."""
    table = id_columns(layout.ids, id_categories, names, steps)
    indexes = [pd.Index(labels) for labels in times]
    table[layout.time] = indexes[0].append(indexes[1:]) if indexes else []
    return table


def id_columns(
    columns: tuple[Hashable, ...],
    id_categories: Mapping[Hashable, Index],
    names: Sequence[Hashable],
    repeats: int,
) -> DataFrame:
    """The id columns of a table with so many rows for each name."""
    ids = pd.Index(list(names), tupleize_cols=False).repeat(repeats)
    if len(columns) == 1:
        table = pd.DataFrame({columns[0]: ids})
    else:
        table = pd.DataFrame(ids.tolist(), columns=list(columns))
    for column, categories in id_categories.items():
        table[column] = table[column].astype(categories.dtype)
    return table


def _are_names(values: Iterable[object]) -> bool:
    return all(isinstance(value, Hashable) for value in values)


# Wide and long tables


def _from_table(frame: Any, asked: Layout) -> Panel:
    columns = list(frame.columns)
    if len(set(columns)) < len(columns):
        raise ValueError("series repeats a column name; give each column its own")
    if is_polars(frame) and asked == Layout() and _ID not in columns and not may_hold_dates(frame):
        return Panel(len(columns), lambda: ((x, frame[x]) for x in columns), asked, {})  # no pandas
    if len(frame) == 0:
        raise ValueError("series is empty; pass at least one row")
    table, asked = _with_keys_as_columns(as_pandas(frame), asked)
    return _from_long(table, asked) if _is_long(table, asked) else _from_wide(table, asked)


def _from_wide(frame: Any, asked: Layout) -> Panel:
    _require_columns(frame, asked.exog, "series")
    time = _time_column(frame, asked)
    names = [name for name in frame.columns if name != time and name not in asked.exog]
    if asked.target != _TARGET:
        _require_columns(frame, [asked.target], "series")
        _warn_of_ignored([name for name in names if name != asked.target])
        names = [asked.target]
    times, codes = _times_of_wide(frame, time, asked.absent_is_zero)
    if not times.distinct.tell_time:
        _warn_if_transposed(names)
        _warn_of_year_column(frame[names])
    exog = {name: frame[name].array for name in asked.exog} or None

    def series() -> Iterator[tuple[Hashable, object]]:
        for name in names:
            yield name, _Rows(frame[name].to_numpy(), exog, times, codes, (name,))

    layout = asked._replace(spelling=times.distinct.spelling)
    return Panel(len(names), series, layout, _categories({_ID: frame.columns}))


def _from_long(frame: Any, asked: Layout) -> Panel:
    layout = _long_layout(frame, asked)
    names, ids = _distinct_ids(frame, layout, "series")
    distinct, codes = _distinct_times(frame[layout.time], None)
    times = _shared_grid(distinct, codes, ids, layout.absent_is_zero)
    y = frame[layout.target].to_numpy()
    columns = {name: frame[name].array for name in layout.exog}
    groups = _rows_by_id(ids)

    def series() -> Iterator[tuple[Hashable, object]]:
        for name, rows in zip(names, groups, strict=True):
            exog = {key: column[rows] for key, column in columns.items()} or None
            yield name, _Rows(y[rows], exog, times, codes[rows])

    categories = _categories({column: frame[column] for column in layout.ids})
    return Panel(len(names), series, layout._replace(spelling=distinct.spelling), categories)


def _distinct_ids(frame: Any, layout: Layout, name: str) -> tuple[list[Hashable], IntArray]:
    """The names of the series in order of appearance, and which of them each row has."""
    for column in layout.ids:
        if (unnamed := frame[column].isna().to_numpy()).any():
            raise ValueError(f"{name} has no {column} in row {unnamed.argmax()}; drop that row")
    if len(layout.ids) == 1:
        ids, names = pd.factorize(frame[layout.ids[0]])
    else:
        ids, names = pd.MultiIndex.from_frame(frame[list(layout.ids)]).factorize()
    return names.tolist(), ids


def _rows_by_id(ids: IntArray) -> list[IntArray]:
    return np.split(np.argsort(ids, kind="stable"), np.cumsum(np.bincount(ids))[:-1])


def _categories(columns: Mapping[Hashable, Any]) -> dict[Hashable, Index]:
    return {
        name: pd.CategoricalIndex([], dtype=column.dtype)
        for name, column in columns.items()
        if isinstance(column.dtype, pd.CategoricalDtype)
    }


# The roles of the columns


def _is_long(frame: Any, asked: Layout) -> bool:
    """Whether the table has, or was said to have, a row for each series and time."""
    return asked.ids != (_ID,) or _ID in frame.columns


def _long_layout(frame: Any, asked: Layout) -> Layout:
    """The columns of a long table. Warns of those that it has no use for."""
    time = _time_column(frame, asked)
    if time is None:
        time = next(iter(calendar_columns(_unassigned(frame, asked))), asked.time)
    used = (*asked.ids, time, *asked.exog)
    rest = [column for column in frame.columns if column not in used]
    target = rest[0] if asked.target == _TARGET and len(rest) == 1 else asked.target
    _require_columns(frame, (*used, target), "series")
    if target in used:
        raise ValueError(f"the column {target!r} is the target, so it can be nothing else")
    _warn_of_ignored([column for column in rest if column != target])
    return asked._replace(time=time, target=target)


def _time_column(frame: Any, asked: Layout) -> Hashable | None:
    """The column of times: the one asked for, or by default the only one with dates."""
    if asked.time in frame.columns:
        return asked.time
    if asked.time == frame.index.name:
        return None
    if asked.time != _TIME:
        raise ValueError(f"series lacks the column {asked.time!r}; correct time_col")
    found = date_columns(frame.drop(columns=[*asked.ids, *asked.exog], errors="ignore"))
    if len(found) > 1:
        raise ValueError(f"series has several columns of dates, {found}; choose one with time_col")
    return found[0] if found else None


def _unassigned(frame: Any, asked: Layout) -> Any:
    return frame.drop(columns=[*asked.ids, *asked.exog, asked.target], errors="ignore")


def _require_columns(frame: Any, columns: Iterable[Hashable], name: str) -> None:
    """Refuse a table that lacks one of these."""
    for column in columns:
        if column not in frame.columns:
            raise ValueError(
                f"{name} lacks the column {column!r}; it has {list(frame.columns)!r:.200}, and "
                "the fit's id_col, time_col, target_col and exog name those to use"
            )


def _warn_of_ignored(columns: list[Hashable]) -> None:
    """One warning for all the columns that have no role."""
    if columns:
        warn_of_data(
            "ignored",
            f"{len(columns)} column(s) of series are ignored: {columns!r:.200}; name them in exog= "
            "to make them regressors, or drop them",
        )


def _warn_if_keys_misnamed(ignored: list[Hashable], layout: Layout) -> None:
    """Future regressors need no ids or times, so a misnamed column of those would go unnoticed."""
    if ignored:
        warn_of_data(
            "ignored",
            f"{len(ignored)} column(s) of exog are ignored: {ignored!r:.200}; drop them, or if "
            f"they hold its ids or times, name them as in {[*layout.ids, layout.time]}",
        )


def _warn_of_year_column(frame: Any) -> None:
    if years := calendar_columns(frame):
        warn_of_data(
            "unread times",
            f"the column {years[0]!r} of series is fitted as a series, as are any other parts of "
            "its dates; join them in one column with pandas.to_datetime, or drop them",
        )


def _warn_if_transposed(names: list[Hashable]) -> None:
    """A table with a column for each date holds its series in rows."""
    labels = pd.Index([name for name in names if re.search(r"\d", str(name))])
    if len(labels) < max(4, len(names) / 2):
        return
    found = read_labels(labels)
    if found.kind is Kind.DATES or (found.tell_time and np.ptp(found.labels) < len(labels)):
        warn_of_data(
            "transposed",
            f"the columns of series are named like times, such as {labels[0]!r}, but each is "
            "fitted as a series; if the series are its rows, transpose the table",
        )


# Ids and times that are in the index, or in a year and its parts


def _with_keys_as_columns(frame: Any, asked: Layout) -> tuple[Any, Layout]:
    """A pandas frame with any ids and times of its index moved to columns, and their names."""
    frame = _with_calendar_joined(frame, asked)
    index = frame.index
    if index.nlevels == 1:
        return _with_key_as_column(frame, asked), asked
    names = list(index.names)
    if set(asked.ids) <= set(frame.columns) and asked.time in frame.columns:
        return frame, asked
    time = names.index(asked.time) if asked.time in names else _time_level(index)
    others = [i for i in range(index.nlevels) if i != time]
    if not set(asked.ids) & {*names, *frame.columns} and _spells_one_time(index):
        return frame, asked
    names[time] = asked.time if names[time] is None else names[time]
    for i in others:
        if names[i] is None:
            names[i] = asked.ids[0] if len(others) == 1 else f"level_{i}"
    if asked.ids == (_ID,) and _ID not in (*names, *frame.columns):
        asked = asked._replace(ids=tuple(names[i] for i in others))
    frame = frame.rename_axis(names).drop(columns=names, errors="ignore").reset_index()
    return frame, asked._replace(time=names[time])


def _with_calendar_joined(frame: Any, asked: Layout) -> Any:
    """Years, with any months or quarters, become the times of a table that has no others."""
    names = [*frame.index.names, *frame.columns]
    if asked.time != _TIME or _TIME in names or not any(map(is_year_name, names)):
        return frame
    if frame.index.nlevels > 2:
        return _with_levels_joined(frame, asked)
    free = _unassigned(frame, asked)
    columns = calendar_columns(free)
    if not columns or frame.index.nlevels > 1 or date_columns(free):
        return frame
    if not _is_long(frame, asked):
        return with_year_index(frame) if columns == calendar_columns(frame) else frame
    times = None if len(columns) == 1 else joined_dates(frame, columns)
    if times is None or read_labels(frame.index.unique()).kind is Kind.DATES:
        return frame
    return frame.drop(columns=columns).assign(**{_TIME: times})


def _with_levels_joined(frame: Any, asked: Layout) -> Any:
    levels = frame.index.to_frame(index=False, allow_duplicates=True)
    columns = calendar_columns(levels.drop(columns=list(asked.ids), errors="ignore"))
    if len(columns) < 2 or date_columns(levels):
        return frame
    if (dates := joined_dates(levels, columns)) is None:
        return frame
    return frame.droplevel(columns).set_index(dates.rename(_TIME), append=True)


def _with_key_as_column(frame: Any, asked: Layout) -> Any:
    """The index of a wide table stays, with any `freq` that it has."""
    name = frame.index.name
    if name in asked.ids and name not in frame.columns:
        return frame.reset_index()
    lacks_times = set(asked.ids) <= set(frame.columns) and asked.time not in frame.columns
    if lacks_times and (name == asked.time or read_labels(frame.index.unique()).tell_time):
        return frame.rename_axis(asked.time).reset_index()
    return frame


def _time_level(index: Any) -> int:
    """The level that tells the time, or else the last."""
    levels = range(index.nlevels)
    found = [i for i in levels if read_labels(index.unique(level=i)).tell_time]
    dated = [i for i in found if index.levels[i].dtype.kind not in "iu"]
    return (dated or found or levels)[-1]


def _spells_one_time(index: Any) -> bool:
    """Whether the levels together spell a date, as a year and a month do."""
    levels = [index.unique(level=i) for i in range(index.nlevels)]
    has_dates = any(read_labels(level).kind is Kind.DATES for level in levels)
    return not has_dates and read_labels(index).kind is Kind.DATES


# The times of a table


def _times_of_wide(frame: Any, time: Hashable | None, sparse: bool) -> tuple[_Times, IntArray]:
    """An index is read like that of one series, and a column like that of a long table."""
    rows = np.arange(len(frame))
    if time is None:
        axis, slots = read_axis(frame.index, "series")
        slots = rows if slots is None else slots
        return _Times(RowLabels(axis.kind, axis.index[slots], axis.spelling), axis, slots), rows
    distinct, codes = _distinct_times(frame[time], None)
    reject_repeats(distinct.labels[codes], "series")
    times = _shared_grid(distinct, codes, np.zeros_like(rows), sparse)
    warn_if_moved(times.slots[codes], "series")
    return times, codes


def _distinct_times(column: Any, spelling: str | None) -> tuple[RowLabels, IntArray]:
    """The distinct values of a column of times as they were understood, and that of each row.

    The column is known to hold times, so its integers are never row numbers.
    """
    name = column.name
    codes, values = pd.factorize(column)
    if (codes < 0).any():
        raise ValueError(f"{name} has a missing date in row {codes.argmin()}; drop that row")
    found = read_labels(pd.Index(values, name=name), spelling)
    holds = found.labels.dtype.kind
    if found.kind is Kind.CODES or not (found.tell_time or holds in "iufm"):
        raise ValueError(
            f"{name} must hold dates or integers that count steps, got such as {values[0]!r}, "
            "whose calendar cannot be told; convert it with pandas.to_datetime(..., format=...)"
        )
    if holds in "iuf" and (found.labels % 1 == 0).all():
        found = RowLabels(Kind.COUNTS, found.labels.astype(np.int64))
    merged, labels = pd.factorize(found.labels)  # two spellings may mean one date
    return found._replace(labels=labels.rename(name), may_be_rows=False), merged[codes]


def _shared_grid(distinct: RowLabels, codes: IntArray, ids: IntArray, sparse: bool) -> _Times:
    """The one grid of all the times, unless the series are plainly on grids of their own."""
    name = str(distinct.labels.name)
    ranked = _Times(distinct, None, np.argsort(distinct.labels.argsort()))
    if not distinct.tell_time:
        warn_of_position(f"series, sorted by {name},", distinct.problem)
        return ranked
    try:
        axis, slots = on_grid(distinct, name, sparse)
    except ValueError as error:
        if ids.max() > 0:
            warn_of_data("grids", f"the series share no grid, so each gets its own: {error}")
        return ranked
    return ranked if _are_interleaved(slots[codes], ids, axis) else _Times(distinct, axis, slots)


def _are_interleaved(slots: IntArray, ids: IntArray, axis: TimeAxis) -> bool:
    """Whether the grid is an accident, as of weekly series that each keep their own weekday."""
    order = np.lexsort((slots, ids))
    steps = np.diff(slots[order])[np.diff(ids[order]) == 0]
    if steps.size < 6 or np.count_nonzero(steps == 1) >= 3:
        return False
    usual = mode(steps)
    if axis.kind is Kind.DATES and usual > 9:  # months that start on different days
        return bool(np.mean(abs(steps - usual) <= 3) > 0.9)
    return usual > 1 and bool(np.mean(steps % usual == 0) > 0.9)


# One series


def _placed(y: _Rows, values: FloatArray, absent_is_zero: bool) -> Data:
    """From the first row of the series to its last, or with zeros to the last of the table."""
    axis, slots = _axis_and_slots(y, absent_is_zero)
    first = slots.min()
    axis = axis.part(first, None if absent_is_zero else slots.max() + 1)
    n = len(axis.index)
    rows = slots - first
    axis = axis._replace(given=given_slots(rows, n))
    return _filled(Data(with_gaps(values, rows, n), axis, y.names, rows), absent_is_zero)


def _axis_and_slots(y: _Rows, sparse: bool) -> tuple[TimeAxis, IntArray]:
    """The axis of the table, or else one of the series' own, and the slot of each of its rows."""
    distinct, axis, slots = y.times
    if axis is not None:
        return axis, slots[y.codes]
    _, firsts, inverse = np.unique(slots[y.codes], return_index=True, return_inverse=True)
    own = distinct._replace(labels=distinct.labels[y.codes[firsts]])
    if not own.tell_time:
        return TimeAxis(own.kind, own.labels, own.labels), inverse
    axis, slots = on_grid(own, str(own.labels.name), sparse)
    return axis, slots[inverse]


def _filled(data: Data, absent_is_zero: bool) -> Data:
    """With zeros, if asked, at the times that had no row. The caller's own NaN stays a gap."""
    if not absent_is_zero or data.axis is None or data.axis.given is None:
        return data
    values = np.where(data.axis.given, data.values, 0.0)
    return data._replace(values=values, axis=data.axis._replace(given=None))


def _numbers_in(series: Any) -> FloatArray:
    """The finite values of one series, with NaN for any others."""
    try:
        values = checks.floats(series, "y")
    except (TypeError, ValueError):
        return np.full(len(series) if hasattr(series, "__len__") else 0, np.nan)
    if values.ndim == 0 or values.size != len(values):
        return np.zeros(0)
    return np.where(np.isinf(values), np.nan, values).reshape(-1)


def _copied(y: object) -> object:
    if isinstance(y, _Rows):
        return y._replace(values=y.values.copy(), exog=None)
    return copy.copy(y) if hasattr(y, "copy") else y
