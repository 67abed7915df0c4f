"""The state of a fit's data, with their time axis."""

from collections.abc import Hashable

import numpy as np

from ..core import checks
from ..data.frames import import_pandas
from ..data.reading import Data
from ..data.stamps import Kind
from ..data.time_axis import TimeAxis
from .saved import State, is_flag, require


def data_state(data: Data) -> State:
    """The values, the names of their columns, and the labels of their rows."""
    return {
        "values": data.values,
        "names": None if data.names is None else list(data.names),
        "axis": None if data.axis is None else _axis_state(data.axis),
    }


def read_data(state: State) -> Data:
    """The inverse of `data_state`."""
    values = np.array(state["values"], float)
    axis = None if state["axis"] is None else _read_axis(state["axis"])
    if axis is not None and not len(axis.index) == len(axis.grid) == len(values):
        raise ValueError("its data and their labels differ in number")
    return Data(values, axis, None if state["names"] is None else tuple(state["names"]))


def verify_data(data: Data, series: int = 1) -> None:
    """Refuse data that are not so many series, as they are once read."""
    values = data.values
    shapes = [(series,), ()] if series == 1 else [(series,)]
    require(values.ndim and values.shape[1:] in shapes, f"its data are not {series} series")
    require(not np.isinf(values).any(), "its data are not finite")
    if data.names is not None:
        are_labels = all(isinstance(name, Hashable) for name in data.names)
        require(are_labels and len(data.names) == series, "its names are not those of its data")
    if data.axis is not None:
        _verify_axis(data.axis)


def _verify_axis(axis: TimeAxis) -> None:
    pd = import_pandas()
    grid = axis.grid
    kinds = (pd.DatetimeIndex, pd.PeriodIndex) if axis.kind is Kind.DATES else pd.Index
    require(isinstance(grid, kinds) and isinstance(axis.index, kinds), "its labels are no index")
    checks.integer(axis.step, "the step of its labels", 1, 2**63)
    is_spelling = axis.spelling is None or isinstance(axis.spelling, str)
    require(is_spelling and is_flag(axis.clock_changes), "it misdescribes its labels")
    if not axis.tells_time:
        return
    for labels in (grid, axis.index):
        require(labels.is_monotonic_increasing and labels.is_unique, "its labels are out of order")
    if axis.kind is Kind.COUNTS:
        is_regular = grid.dtype.kind in "iu" and (np.diff(grid) == axis.step).all()
    elif isinstance(grid, pd.PeriodIndex):
        is_regular = grid.freq.n > 0 and (np.diff(grid.asi8) == axis.step).all()
    else:
        is_regular = len(grid) == 1 if grid.freq is None else grid.freq.n > 0
    require(is_regular, "its labels are not on their grid")


def _axis_state(axis: TimeAxis) -> State:
    return {
        "meaning": axis.kind.value,
        "grid": axis.grid,
        "labels": None if axis.index is axis.grid else axis.index,
        "step": axis.step,
        "absent": None if axis.given is None else np.flatnonzero(~axis.given),
        "spelling": axis.spelling,
        "clock_changes": axis.clock_changes,
    }


def _read_axis(state: State) -> TimeAxis:
    grid, absent = state["grid"], state["absent"]
    if absent is not None:
        absent = [checks.integer(row, "an absent row", 0, len(grid) - 1) for row in absent]
    return TimeAxis(
        kind=Kind(state["meaning"]),
        index=grid if state["labels"] is None else state["labels"],
        grid=grid,
        step=state["step"],
        given=None if absent is None else ~np.isin(np.arange(len(grid)), absent),
        spelling=state["spelling"],
        clock_changes=state["clock_changes"],
    )
