"""Take a collection of series apart, whatever form it came in."""

from __future__ import annotations

import copy
import re
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..core import checks
from ..core.errors import warn_of_data
from ..core.types import ColumnNames, DataFrame, FloatArray, IntArray, Labels
from .dates.axis import (
    TimeAxis,
    given_slots,
    on_grid,
    read_axis,
    reject_repeats,
    warn_if_mostly_filled,
    warn_if_moved,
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
from .frames import as_pandas, import_pandas, is_pandas, is_polars
from .series import Data, read_series, with_gaps


class Panel(NamedTuple):
    size: int
    members: Callable[[], Iterator[tuple[Hashable, object]]]  # (name, y), made as they are needed
    layout: Layout

    def copies_of(self, names: Collection[Hashable]) -> dict[Hashable, object]:
        """Some of the members, safe from changes to the caller's data."""
        if not names:
            return {}
        return {name: _copied(member) for name, member in self.members() if name in names}


def _copied(member: object) -> object:
    if isinstance(member, Member):
        return member._replace(values=member.values.copy(), exog=None)
    if isinstance(member, Zeroed):
        return Zeroed(_copied(member.series))
    return copy.copy(member) if hasattr(member, "copy") else member


def read(series: Any, asked: Layout) -> Panel:
    """A mapping, a long table, or a table or array with a column for each series."""
    if is_pandas(series) and series.ndim == 1 and series.index.nlevels > 1:
        series = series.to_frame(asked.target)
    if hasattr(series, "columns"):
        return _table(series, asked)
    if asked._replace(absent_is_zero=False) != Layout():
        raise TypeError("exog, id_col, time_col and target_col name columns, so pass a DataFrame")
    if isinstance(series, Mapping):
        if asked.absent_is_zero:
            series = {name: Zeroed(y) for name, y in series.items()}
        return Panel(len(series), lambda: iter(series.items()), asked)
    values = checks.floats(series, "series")
    if values.ndim != 2:
        raise ValueError(
            "series must be a mapping, a DataFrame, or a 2-D array with a column for each series; "
            f"got shape {values.shape}"
        )
    return Panel(values.shape[1], lambda: enumerate(values.T), asked)


def _table(frame: Any, asked: Layout) -> Panel:
    columns = list(frame.columns)
    if len(set(columns)) < len(columns):
        raise ValueError("series repeats a column name; give each column its own")
    if is_polars(frame) and _is_plain(frame, asked):  # which then needs no pandas
        return Panel(len(columns), lambda: ((name, frame[name]) for name in columns), asked)
    frame, asked = with_keys_as_columns(as_pandas(frame), asked)
    if is_long(frame, asked):
        return _long(frame, long_layout(frame, asked))
    return _wide(frame, asked)


def _is_plain(frame: Any, asked: Layout) -> bool:
    has_keys = any(key in frame.columns for key in asked.ids) or may_hold_dates(frame)
    return asked == Layout() and not has_keys


def _wide(frame: Any, asked: Layout) -> Panel:
    require_columns(frame, asked.exog, "series")
    time = time_column(frame, asked)
    names = [name for name in frame.columns if name != time and name not in asked.exog]
    if asked.target != Layout().target:
        require_columns(frame, [asked.target], "series")
        warn_of_ignored([name for name in names if name != asked.target])
        names = [asked.target]
    if len(frame) == 0:
        raise ValueError("series is empty; pass at least one row")
    times, codes = _times_of_wide(frame, time, asked.absent_is_zero)
    if not times.stamps.tell_time:
        warn_of_unread_times(frame, names)
    exog = {name: frame[name].array for name in asked.exog} or None

    def members() -> Iterator[tuple[Hashable, object]]:
        for name in names:
            values = frame[name].to_numpy()
            yield name, Member(values, exog, times, codes, asked.absent_is_zero, (name,))

    return Panel(len(names), members, asked._replace(spelling=times.stamps.spelling))


def _times_of_wide(frame: Any, time: Hashable | None, sparse: bool) -> tuple[Times, IntArray]:
    """An index is read like that of one series, and a column like that of a long table."""
    rows = np.arange(len(frame))
    if time is None:
        axis, slots = read_axis(frame.index, "series")
        slots = rows if slots is None else slots
        return Times(RowLabels(axis.kind, axis.index[slots], axis.spelling), axis, slots), rows
    stamps, codes = _distinct_times(frame[time], None)
    reject_repeats(stamps.labels[codes], "series")
    times = _shared_grid(stamps, codes, np.zeros_like(rows), sparse)
    warn_if_moved(times.slots[codes], "series")
    return times, codes


def _long(frame: Any, layout: Layout) -> Panel:
    if len(frame) == 0:
        raise ValueError("series is empty; pass at least one row")
    names, ids = _ids(frame, layout, "series")
    stamps, codes = _distinct_times(frame[layout.time], None)
    times = _shared_grid(stamps, codes, ids, layout.absent_is_zero)
    y = frame[layout.target].to_numpy()
    columns = {name: frame[name].array for name in layout.exog}
    groups = _rows_by_id(ids)

    def members() -> Iterator[tuple[Hashable, object]]:
        for name, rows in zip(names, groups, strict=True):
            exog = {key: column[rows] for key, column in columns.items()} or None
            yield name, Member(y[rows], exog, times, codes[rows], layout.absent_is_zero)

    return Panel(len(names), members, layout._replace(spelling=stamps.spelling))


def _ids(frame: Any, layout: Layout, name: str) -> tuple[list[Hashable], IntArray]:
    """The names of the series in order of appearance, and which of them each row has."""
    for column in layout.ids:
        if (unnamed := frame[column].isna().to_numpy()).any():
            raise ValueError(f"{name} has no {column} in row {unnamed.argmax()}; drop that row")
    pandas = import_pandas()
    if len(layout.ids) == 1:
        ids, names = pandas.factorize(frame[layout.ids[0]])
    else:
        ids, names = pandas.MultiIndex.from_frame(frame[list(layout.ids)]).factorize()
    return names.tolist(), ids


def _rows_by_id(ids: IntArray) -> list[IntArray]:
    return np.split(np.argsort(ids, kind="stable"), np.cumsum(np.bincount(ids))[:-1])


def _distinct_times(column: Any, spelling: str | None) -> tuple[RowLabels, IntArray]:
    """The distinct values of a column of times as they were understood, and that of each row."""
    pandas = import_pandas()
    name = column.name
    codes, distinct = pandas.factorize(column)
    if (codes < 0).any():
        raise ValueError(f"{name} has a missing date in row {codes.argmin()}; drop that row")
    stamps = read_labels(pandas.Index(distinct, name=name), spelling)
    labels = stamps.labels.rename(name)
    if stamps.kind is Kind.CODES or (not stamps.tell_time and labels.dtype.kind not in "iufm"):
        raise ValueError(
            f"{name} must hold dates or integers that count steps, got such as {distinct[0]!r}, "
            "whose calendar cannot be told; convert it with pandas.to_datetime(..., format=...)"
        )
    if labels.dtype.kind in "iuf" and (labels % 1 == 0).all():
        stamps = RowLabels(Kind.COUNTS, labels.astype(np.int64))
    else:
        stamps = stamps._replace(labels=labels)
    merged, labels = pandas.factorize(stamps.labels)  # two spellings may mean one date
    return stamps._replace(labels=labels.rename(name)), merged[codes]


def _shared_grid(stamps: RowLabels, codes: IntArray, ids: IntArray, sparse: bool) -> Times:
    """The one grid of all the times, unless the series are plainly on grids of their own."""
    labels = stamps.labels
    ranks = np.argsort(labels.argsort())
    if not stamps.tell_time:
        if reason := read_labels(labels.sort_values()).problem:
            warn_of_data(
                "labels", f"the rows count by position: the values of {labels.name} {reason}"
            )
        return Times(stamps, None, ranks)
    try:
        axis, slots = on_grid(stamps, str(labels.name), sparse)
    except ValueError as error:
        if ids.max() > 0:
            warn_of_data("grids", f"the series share no grid, so each gets its own: {error}")
        return Times(stamps, None, ranks)
    if _are_interleaved(slots[codes], ids, axis):
        return Times(stamps, None, ranks)
    return Times(stamps, axis, slots)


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


def future_regressors(
    table: Any, layout: Layout, names: list[Hashable]
) -> dict[Hashable, DataFrame]:
    """For each series, its rows of a table of future regressors, indexed by their times."""
    if table is None or not layout.exog:
        if table is not None:
            raise ValueError("exog was given, but the series were fitted without it; leave it out")
        if layout.exog:
            raise ValueError(f"exog is needed to forecast: pass a table of {list(layout.exog)}")
        return {}
    if not hasattr(table, "columns"):
        raise TypeError("exog must be a DataFrame, laid out like the table of the fit")
    frame, layout = with_keys_as_columns(as_pandas(table), layout)
    require_columns(frame, layout.exog, "exog")
    regressors = _indexed_by_time(frame, layout)
    if not any(column in frame.columns for column in layout.ids):
        return dict.fromkeys(names, regressors)
    require_columns(frame, layout.ids, "exog")
    found, ids = _ids(frame, layout, "exog")
    rows = dict(zip(found, _rows_by_id(ids), strict=False))
    if lacking := [name for name in names if name not in rows]:
        raise ValueError(f"exog has no rows for {len(lacking)} series, such as {lacking[0]!r}")
    return {name: regressors.iloc[rows[name]] for name in names}


def _indexed_by_time(frame: Any, layout: Layout) -> DataFrame:
    time = layout.time if layout.time in frame.columns else None
    if time is None:
        time = time_column(frame, layout._replace(time=Layout().time))
    regressors = frame[list(layout.exog)]
    if time is None:
        return regressors
    stamps, codes = _distinct_times(frame[time], layout.spelling)
    return regressors.set_axis(stamps.labels[codes])


# == Which columns of a table name the series, the times, the values and the regressors.

_ID = "unique_id"
_TIME = "ds"
_TARGET = "y"


class Layout(NamedTuple):
    """The roles of the columns: as the caller asked for them, or as they were found."""

    ids: tuple[Hashable, ...] = (_ID,)
    time: Hashable = _TIME
    target: Hashable = _TARGET
    exog: tuple[Hashable, ...] = ()
    absent_is_zero: bool = False
    spelling: str | None = None  # the format, if the dates were read from text or integers

    def keys(self, names: Sequence[Hashable], stamps: Sequence[Labels], steps: int) -> DataFrame:
        """The id and time columns of a long table with `steps` rows for each name."""
        pandas = import_pandas()
        ids = pandas.Index(list(names), tupleize_cols=False).repeat(steps)
        if len(self.ids) == 1:
            table = pandas.DataFrame({self.ids[0]: ids})
        else:
            table = pandas.DataFrame(ids.tolist(), columns=list(self.ids))
        times = [pandas.Index(labels) for labels in stamps]
        table[self.time] = times[0].append(times[1:]) if times else []
        return table


def read_request(
    exog: object, id_col: Any, time_col: Hashable, target_col: Hashable, absent: str
) -> Layout:
    """Check the arguments of `fit_many` that describe its table."""
    checks.choice(absent, "absent", ("missing", "zero"))
    if isinstance(exog, str):
        exog = [exog]
    is_table = getattr(exog, "ndim", 1) > 1 or hasattr(exog, "keys") or hasattr(exog, "columns")
    if exog is not None and (is_table or not isinstance(exog, Iterable)):
        raise TypeError("exog must be a list of the table's column names; join its values to it")
    id_col = _ID if id_col is None else id_col
    time_col = _TIME if time_col is None else time_col
    target_col = _TARGET if target_col is None else target_col
    ids = tuple(id_col) if isinstance(id_col, list) else (id_col,)
    names = () if exog is None else tuple(exog)
    return Layout(ids, time_col, target_col, names, absent == "zero")


def with_keys_as_columns(frame: Any, asked: Layout) -> tuple[Any, Layout]:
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
    free = frame.drop(columns=[*asked.ids, *asked.exog, asked.target], errors="ignore")
    columns = calendar_columns(free)
    if not columns or frame.index.nlevels > 1 or date_columns(free):
        return frame
    if not is_long(frame, asked):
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


def is_long(frame: Any, asked: Layout) -> bool:
    """Whether the table has, or was said to have, a row for each series and time."""
    return asked.ids != (_ID,) or _ID in frame.columns


def time_column(frame: Any, asked: Layout) -> Hashable | None:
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


def long_layout(frame: Any, asked: Layout) -> Layout:
    """The columns of a long table. Warns of those that it has no use for."""
    found = time_column(frame, asked)
    if found is None:
        free = frame.drop(columns=[*asked.ids, *asked.exog, asked.target], errors="ignore")
        found = next(iter(calendar_columns(free)), None)
    layout = asked if found is None else asked._replace(time=found)
    used = (*layout.ids, layout.time, *layout.exog)
    rest = [column for column in frame.columns if column not in used]
    if layout.target == _TARGET and len(rest) == 1:
        layout = layout._replace(target=rest[0])
    require_columns(frame, (*used, layout.target), "series")
    if layout.target in used:
        raise ValueError(f"the column {layout.target!r} is the target, so it can be nothing else")
    warn_of_ignored([column for column in rest if column != layout.target])
    return layout


def require_columns(frame: Any, columns: Iterable[Hashable], name: str) -> None:
    """Refuse a table that lacks one of these."""
    for column in columns:
        if column not in frame.columns:
            raise ValueError(
                f"{name} lacks the column {column!r}; it has {list(frame.columns)!r:.200}, and "
                "the fit's id_col, time_col, target_col and exog name those to use"
            )


def warn_of_unread_times(frame: Any, names: list[Hashable]) -> None:
    """For a wide table without times, whose columns may spell them in a way that is not read."""
    _warn_if_transposed(names)
    if years := calendar_columns(frame[names]):
        warn_of_data(
            "unread times",
            f"the column {years[0]!r} of series is fitted as a series, as are any other parts of "
            "its dates; join them in one column with pandas.to_datetime, or drop them",
        )


def _warn_if_transposed(names: list[Hashable]) -> None:
    """A table with a column for each date holds its series in rows."""
    labels = import_pandas().Index([name for name in names if re.search(r"\d", str(name))])
    if len(labels) < max(4, len(names) / 2):
        return
    stamps = read_labels(labels)
    if stamps.kind is Kind.DATES or (stamps.tell_time and np.ptp(stamps.labels) < len(labels)):
        warn_of_data(
            "transposed",
            f"the columns of series are named like times, such as {labels[0]!r}, but each is "
            "fitted as a series; if the series are its rows, transpose the table",
        )


def warn_of_ignored(columns: list[Hashable]) -> None:
    """One warning for all the columns that have no role."""
    if columns:
        warn_of_data(
            "ignored",
            f"{len(columns)} column(s) of series are ignored: {columns!r:.200}; name them in exog= "
            "to make them regressors, or drop them",
        )


# == One series of a panel: cheap to cut from its table, and read only where it is fitted.


class Times(NamedTuple):
    """The distinct times of a table, and the grid that its series share, if they do."""

    stamps: RowLabels
    axis: TimeAxis | None
    slots: IntArray  # of each time on that grid, or else its rank


class Member(NamedTuple):
    """The rows of one series of a table."""

    values: Any
    exog: dict[Any, Any] | None  # columns with the same rows
    times: Times
    codes: IntArray  # which of the times each row has
    absent_is_zero: bool
    names: ColumnNames = None


class Zeroed(NamedTuple):
    """A series of its own, in which the dates that it skips are zeros."""

    series: object


def read_member(member: object) -> tuple[Data, dict[Any, Any] | None]:
    """The checked series, and its regressors."""
    if isinstance(member, Zeroed):
        return _with_zeros(read_series(member.series)), None
    if not isinstance(member, Member):
        return read_series(member), None
    labels = member.times.stamps.labels
    codes = np.sort(member.codes)
    if (is_repeat := codes[1:] == codes[:-1]).any():
        repeated = labels[codes[is_repeat.argmax()]]
        raise ValueError(f"{labels.name} repeats {repeated}; drop or aggregate those rows")
    data = _placed(member, read_series(member.values).values)
    assert data.axis is not None
    warn_if_mostly_filled(data.axis, "y")
    return data, member.exog


def _placed(member: Member, values: FloatArray) -> Data:
    """From the first row of the series to its last, or with zeros to the last of the table."""
    axis, slots = _axis_and_slots(member)
    first = slots.min()
    axis = axis.part(first, None if member.absent_is_zero else slots.max() + 1)
    n = len(axis.index)
    rows = slots - first
    axis = axis._replace(given=given_slots(rows, n))
    data = Data(with_gaps(values, rows, n), axis, member.names, rows)
    return _with_zeros(data) if member.absent_is_zero else data


def _axis_and_slots(member: Member) -> tuple[TimeAxis, IntArray]:
    stamps, axis, slots = member.times
    if axis is not None:
        return axis, slots[member.codes]
    _, firsts, inverse = np.unique(slots[member.codes], return_index=True, return_inverse=True)
    own = stamps._replace(labels=stamps.labels[member.codes[firsts]])
    if not own.tell_time:
        return TimeAxis(own.kind, own.labels, own.labels), inverse
    axis, slots = on_grid(own, str(own.labels.name), member.absent_is_zero)
    return axis, slots[inverse]


def _with_zeros(data: Data) -> Data:
    """A NaN that the caller wrote stays a gap."""
    if data.axis is None or data.axis.given is None:
        return data
    values = np.where(data.axis.given, data.values, 0.0)
    return data._replace(values=values, axis=data.axis._replace(given=None))


def salvage(member: object) -> Data:
    """As much as can be read of a series that failed. Of repeated dates, the last row counts."""
    if isinstance(member, Data):
        return member
    if isinstance(member, Zeroed):
        return _with_zeros(salvage(member.series))
    if isinstance(member, Member):
        values = _numbers_in(member.values)
        try:
            return _placed(member, values)
        except ValueError:  # its times are on no grid
            return Data(values[np.argsort(member.times.slots[member.codes], kind="stable")])
    try:
        return _salvage_labelled(with_date_index(member, "y"))
    except (TypeError, ValueError):
        return Data(_numbers_in(member))


def _salvage_labelled(series: Any) -> Data:
    values = _numbers_in(series)
    if not is_pandas(series):
        return Data(values)
    labelled = import_pandas().Series(values, series.index)
    is_last = ~labelled.index.duplicated(keep="last")
    return read_series(labelled[is_last], allow_all_missing=True)


def _numbers_in(series: Any) -> FloatArray:
    """The finite values of one series, with NaN for any others."""
    try:
        values = checks.floats(series, "y")
    except (TypeError, ValueError):
        return np.full(len(series) if hasattr(series, "__len__") else 0, np.nan)
    if values.ndim == 0 or values.size != len(values):
        return np.zeros(0)
    return np.where(np.isinf(values), np.nan, values).reshape(-1)
