"""Take a collection of series apart, whatever form it came in."""

import copy
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..core import checks
from ..core.errors import warn_of_data
from ..core.types import DataFrame, IntArray
from . import layout as layouts
from . import time_axis
from .date_column import may_hold_dates
from .frames import as_pandas, import_pandas, is_pandas, is_polars
from .grid import mode
from .layout import Layout
from .members import Member, Times, Zeroed
from .stamps import Kind, Stamps, read_stamps
from .time_axis import TimeAxis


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
    frame, asked = layouts.with_keys_as_columns(as_pandas(frame), asked)
    if layouts.is_long(frame, asked):
        return _long(frame, layouts.long_layout(frame, asked))
    return _wide(frame, asked)


def _is_plain(frame: Any, asked: Layout) -> bool:
    has_keys = any(key in frame.columns for key in asked.ids) or may_hold_dates(frame)
    return asked == Layout() and not has_keys


def _wide(frame: Any, asked: Layout) -> Panel:
    layouts.require_columns(frame, asked.exog, "series")
    time = layouts.time_column(frame, asked)
    names = [name for name in frame.columns if name != time and name not in asked.exog]
    if asked.target != Layout().target:
        layouts.require_columns(frame, [asked.target], "series")
        layouts.warn_of_ignored([name for name in names if name != asked.target])
        names = [asked.target]
    if len(frame) == 0:
        raise ValueError("series is empty; pass at least one row")
    times, codes = _times_of_wide(frame, time, asked.absent_is_zero)
    if not times.stamps.tell_time:
        layouts.warn_of_unread_times(frame, names)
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
        axis, slots = time_axis.read_axis(frame.index, "series")
        slots = rows if slots is None else slots
        return Times(Stamps(axis.kind, axis.index[slots], axis.spelling), axis, slots), rows
    stamps, codes = _distinct_times(frame[time], None)
    time_axis.reject_repeats(stamps.labels[codes], "series")
    times = _shared_grid(stamps, codes, np.zeros_like(rows), sparse)
    time_axis.warn_if_reordered(times.slots[codes], "series")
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


def _distinct_times(column: Any, spelling: str | None) -> tuple[Stamps, IntArray]:
    """The distinct values of a column of times as they were understood, and that of each row."""
    pandas = import_pandas()
    name = column.name
    codes, distinct = pandas.factorize(column)
    if (codes < 0).any():
        raise ValueError(f"{name} has a missing date in row {codes.argmin()}; drop that row")
    stamps = read_stamps(pandas.Index(distinct, name=name), spelling)
    labels = stamps.labels.rename(name)
    if stamps.kind is Kind.CODES or (not stamps.tell_time and labels.dtype.kind not in "iufm"):
        raise ValueError(
            f"{name} must hold dates or integers that count steps, got such as {distinct[0]!r}, "
            "whose calendar cannot be told; convert it with pandas.to_datetime(..., format=...)"
        )
    if labels.dtype.kind in "iuf" and (labels % 1 == 0).all():
        stamps = Stamps(Kind.COUNTS, labels.astype(np.int64))
    else:
        stamps = stamps._replace(labels=labels)
    merged, labels = pandas.factorize(stamps.labels)  # two spellings may mean one date
    return stamps._replace(labels=labels.rename(name)), merged[codes]


def _shared_grid(stamps: Stamps, codes: IntArray, ids: IntArray, sparse: bool) -> Times:
    """The one grid of all the times, unless the series are plainly on grids of their own."""
    labels = stamps.labels
    ranks = np.argsort(labels.argsort())
    if not stamps.tell_time:
        if reason := read_stamps(labels.sort_values()).doubt:
            warn_of_data(
                "labels", f"the rows count by position: the values of {labels.name} {reason}"
            )
        return Times(stamps, None, ranks)
    try:
        axis, slots = time_axis.on_grid(stamps, str(labels.name), sparse)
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
    frame, layout = layouts.with_keys_as_columns(as_pandas(table), layout)
    layouts.require_columns(frame, layout.exog, "exog")
    regressors = _indexed_by_time(frame, layout)
    if not any(column in frame.columns for column in layout.ids):
        return dict.fromkeys(names, regressors)
    layouts.require_columns(frame, layout.ids, "exog")
    found, ids = _ids(frame, layout, "exog")
    rows = dict(zip(found, _rows_by_id(ids), strict=False))
    if lacking := [name for name in names if name not in rows]:
        raise ValueError(f"exog has no rows for {len(lacking)} series, such as {lacking[0]!r}")
    return {name: regressors.iloc[rows[name]] for name in names}


def _indexed_by_time(frame: Any, layout: Layout) -> DataFrame:
    time = layout.time if layout.time in frame.columns else None
    if time is None:
        time = layouts.time_column(frame, layout._replace(time=Layout().time))
    regressors = frame[list(layout.exog)]
    if time is None:
        return regressors
    stamps, codes = _distinct_times(frame[time], layout.spelling)
    return regressors.set_axis(stamps.labels[codes])
