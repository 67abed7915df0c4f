"""One series of a panel: cheap to cut from its table, and read only where it is fitted."""

from typing import Any, NamedTuple

import numpy as np

from ..core import checks
from ..core.types import ColumnNames, FloatArray, IntArray
from . import reading, time_axis
from .date_column import with_date_index
from .frames import import_pandas, is_pandas
from .reading import Data
from .stamps import Stamps
from .time_axis import TimeAxis


class Times(NamedTuple):
    """The distinct times of a table, and the grid that its series share, if they do."""

    stamps: Stamps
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
        return _with_zeros(reading.series(member.series)), None
    if not isinstance(member, Member):
        return reading.series(member), None
    labels = member.times.stamps.labels
    codes = np.sort(member.codes)
    if (is_repeat := codes[1:] == codes[:-1]).any():
        repeated = labels[codes[is_repeat.argmax()]]
        raise ValueError(f"{labels.name} repeats {repeated}; drop or aggregate those rows")
    data = _placed(member, reading.series(member.values).values)
    assert data.axis is not None
    time_axis.warn_if_mostly_filled(data.axis, "y")
    return data, member.exog


def _placed(member: Member, values: FloatArray) -> Data:
    """From the first row of the series to its last, or with zeros to the last of the table."""
    axis, slots = _axis_and_slots(member)
    first = slots.min()
    axis = axis.part(first, None if member.absent_is_zero else slots.max() + 1)
    n = len(axis.index)
    rows = slots - first
    axis = axis._replace(given=time_axis.given_slots(rows, n))
    data = Data(reading.with_gaps(values, rows, n), axis, member.names, rows)
    return _with_zeros(data) if member.absent_is_zero else data


def _axis_and_slots(member: Member) -> tuple[TimeAxis, IntArray]:
    stamps, axis, slots = member.times
    if axis is not None:
        return axis, slots[member.codes]
    _, firsts, inverse = np.unique(slots[member.codes], return_index=True, return_inverse=True)
    own = stamps._replace(labels=stamps.labels[member.codes[firsts]])
    if not own.tell_time:
        return TimeAxis(own.kind, own.labels, own.labels), inverse
    axis, slots = time_axis.on_grid(own, str(own.labels.name), member.absent_is_zero)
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
    return reading.series(labelled[is_last], allow_all_missing=True)


def _numbers_in(series: Any) -> FloatArray:
    """The finite values of one series, with NaN for any others."""
    try:
        values = checks.floats(series, "y")
    except (TypeError, ValueError):
        return np.full(len(series) if hasattr(series, "__len__") else 0, np.nan)
    if values.ndim == 0 or values.size != len(values):
        return np.zeros(0)
    return np.where(np.isinf(values), np.nan, values).reshape(-1)
