"""Take a collection of series apart, whatever form it came in."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..core import checks
from ..kernels.compiler.jit import Array
from . import reading
from .frames import import_pandas

_LONG = ("unique_id", "ds", "y")
Panel = tuple[int, Iterator[tuple[Any, Any]]]


class Stamped(NamedTuple):
    """Values with their `ds`, made into a series only where they are fitted."""

    values: Array
    stamps: Any

    def series(self) -> Any:
        """Integer stamps are put on their grid here; dates are, like any dated series."""
        y = import_pandas().Series(self.values, self.stamps)
        if self.stamps.dtype.kind in "iuf":
            if not self.stamps.is_unique:
                raise ValueError(
                    f"ds repeats {self.stamps[self.stamps.duplicated()][0]}; drop or aggregate "
                    "those rows"
                )
            y = y.sort_index()
            if self.stamps.dtype.kind != "f" and len(y) > 1:
                grid = range(y.index[0], y.index[-1] + 1, np.gcd.reduce(np.diff(y.index)))
                checks.integer(len(grid), "the span of ds, counted in its steps,", 1, 1000 * len(y))
                y = y.reindex(grid)
        return y


def as_data(y: Any) -> reading.Data:
    """One of the series that `read` gave, checked."""
    return reading.series(y.series() if isinstance(y, Stamped) else y)


def read(series: Any) -> Panel:
    """The number of series, and (name, y) for each, made only as they are needed."""
    if isinstance(series, Mapping):
        return len(series), iter(series.items())
    if hasattr(series, "columns"):
        columns = list(series.columns)
        if len(set(columns)) < len(columns):
            raise ValueError("series repeats a column name; give each column its own")
        if "unique_id" in columns:
            return _long(series, columns)
        if "ds" not in columns:
            return len(columns), ((name, series[name]) for name in columns)
        stamps = _stamps(series)
        return len(columns) - 1, (
            (name, Stamped(series[name].to_numpy(), stamps)) for name in columns if name != "ds"
        )
    values = checks.floats(series, "series")
    if values.ndim != 2:
        raise ValueError(
            "series must be a mapping, a DataFrame, or a 2-D array with a column for each series; "
            f"got shape {values.shape}"
        )
    return values.shape[1], enumerate(values.T)


def _stamps(frame: Any) -> Any:
    pandas, column = import_pandas(), frame["ds"]
    stamps = pandas.Index(
        column if isinstance(column, pandas.Series) else column.to_numpy(), name="ds"
    )
    if not isinstance(column, pandas.Series) and (zone := getattr(column.dtype, "time_zone", None)):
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


def _long(frame: Any, columns: list[Any]) -> Panel:
    if missing := [name for name in _LONG if name not in columns]:
        raise ValueError(
            f"series lacks the column {missing[0]!r}; a long table needs {', '.join(_LONG)}"
        )
    codes, names = import_pandas().factorize(frame["unique_id"].to_numpy())
    if (codes < 0).any():
        raise ValueError(f"series has no unique_id in row {codes.argmin()}; drop that row")
    stamps, y = _stamps(frame), frame["y"].to_numpy()
    order = np.argsort(codes, kind="stable")
    edges = np.searchsorted(codes[order], np.arange(len(names) + 1))
    spans = zip(names.tolist(), edges, edges[1:], strict=False)
    return len(names), ((name, Stamped(y[order[a:b]], stamps[order[a:b]])) for name, a, b in spans)
