"""Which columns of a table name the series, the times, the values and the regressors."""

import re
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..core import checks
from ..core.errors import warn_of_data
from ..core.types import DataFrame, Labels
from .date_column import calendar_columns, date_columns, joined_dates, with_year_index
from .frames import import_pandas
from .stamps import Kind, is_year_name, read_stamps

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
    if times is None or read_stamps(frame.index.unique()).kind is Kind.DATES:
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
    if lacks_times and (name == asked.time or read_stamps(frame.index.unique()).tell_time):
        return frame.rename_axis(asked.time).reset_index()
    return frame


def _time_level(index: Any) -> int:
    """The level that tells the time, or else the last."""
    levels = range(index.nlevels)
    found = [i for i in levels if read_stamps(index.unique(level=i)).tell_time]
    dated = [i for i in found if index.levels[i].dtype.kind not in "iu"]
    return (dated or found or levels)[-1]


def _spells_one_time(index: Any) -> bool:
    """Whether the levels together spell a date, as a year and a month do."""
    levels = [index.unique(level=i) for i in range(index.nlevels)]
    has_dates = any(read_stamps(level).kind is Kind.DATES for level in levels)
    return not has_dates and read_stamps(index).kind is Kind.DATES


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
    stamps = read_stamps(labels)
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
