"""Take a collection of series apart, whatever form it came in."""

from collections.abc import Hashable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..core import checks
from ..core.types import Index, Series
from . import reading
from .frames import import_pandas
from .grid import MAX_SLOTS_PER_ROW

_LONG_COLUMNS = ("unique_id", "ds", "y")


class Panel(NamedTuple):
    size: int
    members: Iterator[tuple[Hashable, object]]  # (name, y), made only as they are needed


class _Stamped(NamedTuple):
    """Values with their `ds`, made into a series only where they are fitted."""

    values: np.ndarray
    stamps: Index

    def series(self) -> Series:
        """Integer stamps are put on their grid here; dates are, like any dated series."""
        y = import_pandas().Series(self.values, self.stamps)
        kind = self.stamps.dtype.kind
        if kind not in "iuf":
            return y
        if not self.stamps.is_unique:
            repeated = self.stamps[self.stamps.duplicated()][0]
            raise ValueError(f"ds repeats {repeated}; drop or aggregate those rows")
        y = y.sort_index()
        if kind == "f" or len(y) < 2:
            return y
        grid = range(y.index[0], y.index[-1] + 1, np.gcd.reduce(np.diff(y.index)))
        longest = MAX_SLOTS_PER_ROW * len(y)
        checks.integer(len(grid), "the span of ds, counted in its steps,", 1, longest)
        return y.reindex(grid)


def as_data(y: object) -> reading.Data:
    """One member of a panel, checked."""
    return reading.series(y.series() if isinstance(y, _Stamped) else y)


def read(series: Any) -> Panel:
    """A mapping, a long table, or a table or array with a column for each series."""
    if isinstance(series, Mapping):
        return Panel(len(series), iter(series.items()))
    if hasattr(series, "columns"):
        columns = list(series.columns)
        if len(set(columns)) < len(columns):
            raise ValueError("series repeats a column name; give each column its own")
        return _long(series, columns) if "unique_id" in columns else _wide(series, columns)
    values = checks.floats(series, "series")
    if values.ndim != 2:
        raise ValueError(
            "series must be a mapping, a DataFrame, or a 2-D array with a column for each series; "
            f"got shape {values.shape}"
        )
    return Panel(values.shape[1], enumerate(values.T))


def _wide(frame: Any, columns: list[Hashable]) -> Panel:
    if "ds" not in columns:
        return Panel(len(columns), ((name, frame[name]) for name in columns))
    stamps = _stamps(frame)
    names = [name for name in columns if name != "ds"]
    return Panel(len(names), ((name, _Stamped(frame[name].to_numpy(), stamps)) for name in names))


def _long(frame: Any, columns: list[Hashable]) -> Panel:
    for name in _LONG_COLUMNS:
        if name not in columns:
            raise ValueError(
                f"series lacks the column {name!r}; a long table needs {', '.join(_LONG_COLUMNS)}"
            )
    codes, names = import_pandas().factorize(frame["unique_id"].to_numpy())
    if (codes < 0).any():
        raise ValueError(f"series has no unique_id in row {codes.argmin()}; drop that row")
    stamps = _stamps(frame)
    y = frame["y"].to_numpy()
    grouped_rows = np.argsort(codes, kind="stable")
    edges = np.searchsorted(codes[grouped_rows], np.arange(len(names) + 1))

    def members() -> Iterator[tuple[Hashable, object]]:
        for code, name in enumerate(names.tolist()):
            rows = grouped_rows[edges[code] : edges[code + 1]]
            yield name, _Stamped(y[rows], stamps[rows])

    return Panel(len(names), members())


def _stamps(frame: Any) -> Index:
    """The column `ds` of a pandas or polars frame, with ISO text read as dates."""
    pandas = import_pandas()
    column = frame["ds"]
    if isinstance(column, pandas.Series):
        stamps = pandas.Index(column, name="ds")
    else:
        stamps = pandas.Index(column.to_numpy(), name="ds")
        if zone := getattr(column.dtype, "time_zone", None):
            return stamps.tz_localize("UTC").tz_convert(zone)  # polars hands over UTC
    if stamps.inferred_type != "string":
        return stamps
    try:
        return pandas.to_datetime(stamps, format="ISO8601")
    except ValueError:
        raise ValueError(
            f"ds must hold dates or integers, got text such as {stamps[0]!r}; convert it with "
            "pandas.to_datetime"
        ) from None
