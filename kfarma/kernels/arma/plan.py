"""What a run of the ARMA filter needs beyond a complete series, and what it can record."""

from typing import NamedTuple

from ..compiler.jit import Array, inner
from ..numbers import Number, value
from .recursions.blocks import Stream


class Record(NamedTuple):
    """Outputs for every time of y. If they are empty, nothing is recorded."""

    innovations: Array  # shaped like y
    predicted: Array  # of the first series
    F: Array
    collapsed: Array  # whether the step needed only phi(B) / theta(B)
    gains: Array  # K - phi of the steps that were not collapsed, as far as there are rows for them


class Plan(NamedTuple):
    """How to treat the gaps of a series, and where to record the steps."""

    diffuse_times: Array  # the observations that resolve a diffuse direction, in order
    diffuse_gains: Array  # a row for each: see diffuse.py
    max_rank: int  # how many recent gaps the low-rank correction can hold
    start_full: bool  # whether to use the full covariance from the first step
    may_need_full: bool  # whether to reserve memory for it
    record: Record


@inner
def record_step(record: Record, time: int, row: int, F: Number, c: Array, scale: Number) -> None:
    """Record a step that was not collapsed, whose K - phi is scale * c."""
    if record.F.size:
        record.F[time] = value(F)
        record.collapsed[time] = False
        if row < record.gains.shape[0]:
            for i in range(c.size):
                record.gains[row, i] = value(c[i] * scale)


@inner
def record_collapsed(record: Record, start: int, stop: int) -> None:
    """Record that the steps between these times were collapsed."""
    if record.F.size:
        for time in range(start, stop):
            record.F[time] = 1.0
            record.collapsed[time] = True


@inner
def record_block(record: Record, first: int, size: int, stream: Stream, mean: float) -> None:
    """Record the predictions and innovations of a filtered block."""
    if record.F.size:
        x, _, e, weight, _ = stream
        lead = x.shape[1] - weight.size
        for t in range(size):
            record.predicted[first + t] = value(x[0, lead + t] - e[0, t]) + mean
            for series in range(e.shape[0]):
                record.innovations[series, first + t] = value(e[series, t])
