"""The state of a fit's data, with their time axis."""

import numpy as np

from ..data.reading import Data
from ..data.stamps import Kind
from ..data.time_axis import TimeAxis
from .saved import State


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
    return TimeAxis(
        kind=Kind(state["meaning"]),
        index=grid if state["labels"] is None else state["labels"],
        grid=grid,
        step=state["step"],
        given=None if absent is None else ~np.isin(np.arange(len(grid)), absent),
        spelling=state["spelling"],
        clock_changes=state["clock_changes"],
    )
