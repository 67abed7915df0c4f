"""Which columns of a table name the series, the times, the values and the regressors."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any, NamedTuple

from ..core import checks
from ..core.errors import doubt
from ..core.types import DataFrame, Labels
from .date_column import date_columns
from .frames import import_pandas
from .stamps import Kind, read_stamps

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
    ids = tuple(id_col) if isinstance(id_col, list) else (id_col,)
    names = () if exog is None else tuple(exog)
    return Layout(ids, time_col, target_col, names, absent == "zero")


def with_keys_as_columns(frame: Any, asked: Layout) -> tuple[Any, Layout]:
    """A pandas frame with any ids and times of its index moved to columns, and their names."""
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


def warn_of_ignored(columns: list[Hashable]) -> None:
    """One warning for all the columns that have no role."""
    if columns:
        doubt(
            "ignored",
            f"{len(columns)} column(s) of series are ignored: {columns!r:.200}; name them in exog= "
            "to make them regressors, or drop them",
        )
