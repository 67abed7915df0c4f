"""The time axis: where each row of a series stands, and which labels follow its last."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...core import checks
from ...core.errors import warn_of_data
from ...core.types import BoolArray, Index, IntArray, Labels
from ..frames import import_pandas, is_pandas
from .grid import MAX_SLOTS_PER_ROW, grid_of_counts, mode, periods_like, regular_grid, slots_of
from .labels import Kind, RowLabels, read_labels
from .spellings import whole_span


class TimeAxis(NamedTuple):
    """A slot for each step of time, whether or not the caller had a row for it."""

    kind: Kind
    index: Index  # the label of each slot
    grid: Index  # the same on their calendar; they differ where a holiday moved a date
    step: int = 1  # between periods or counts; timestamps keep theirs in `grid.freq`
    given: BoolArray | None = None  # the slots that had a row, unless all did
    spelling: str | None = None  # the format, if the dates were read from text or integers
    clock_changes: bool = False  # whether the dates came with several offsets from UTC

    @property
    def tells_time(self) -> bool:
        """Whether the labels, and not the positions, place the rows."""
        return self.kind in (Kind.DATES, Kind.COUNTS)

    def part(self, start: int, stop: int | None = None) -> TimeAxis:
        """Some successive slots, on the same calendar."""
        grid = self.grid[start:stop]
        index = grid if self.index is self.grid else self.index[start:stop]
        given = None if self.given is None else self.given[start:stop]
        return self._replace(index=index, grid=grid, given=given)

    def following(self, steps: int) -> TimeAxis | None:
        """The next slots, or None if nothing says what their labels are."""
        grid = self._continued(steps)
        if grid is None:
            return None
        return self._replace(index=grid[1:], grid=grid[1:], given=None)

    def longer(self, steps: int) -> TimeAxis | None:
        """This axis with more slots, or None if nothing says what their labels are."""
        later = self.following(steps)
        if later is None:
            return None
        grid = self.grid.append(later.grid)
        if grid.dtype.kind == "M" and grid.freq is None:
            import pandas as pd

            grid = pd.date_range(
                grid[0], periods=len(grid), freq=self.grid.freq, name=grid.name, unit=grid.unit
            )
        index = grid if self.index is self.grid else self.index.append(later.index)
        given = None if self.given is None else np.append(self.given, np.ones(steps, bool))
        return self._replace(index=index, grid=grid, given=given)

    def _continued(self, steps: int) -> Index | None:
        """The last label, and those of the next `steps` slots."""
        import pandas as pd

        grid = self.grid
        ahead = np.arange(steps + 1)
        if isinstance(grid, pd.PeriodIndex):
            return periods_like(grid, grid.asi8[-1] + self.step * ahead)
        if self.kind is Kind.DATES:
            return None if grid.freq is None else _from_last_timestamp(grid, steps)
        if self.kind is Kind.COUNTS:
            return pd.Index(grid[-1] + self.step * ahead, name=grid.name)
        are_numbers = self.kind is Kind.NAMES and grid.dtype.kind in "iuf"
        if are_numbers and grid.is_monotonic_increasing and grid.is_unique:
            return pd.Index(grid[-1] + _usual_step(grid.to_numpy()) * ahead, name=grid.name)
        return None

    def rows_of(self, labels: Index) -> IntArray:
        """For each slot, which of these comparable labels belongs to it, or -1."""
        rows = labels.get_indexer(self.index)
        if (rows < 0).any():
            slots = slots_of(labels, self.grid)
            by_calendar = np.full(len(rows), -1)
            by_calendar[slots[slots >= 0]] = np.flatnonzero(slots >= 0)
            return np.where(rows < 0, by_calendar, rows)
        return rows

    def through(self, labels: Index, name: str) -> tuple[TimeAxis, IntArray]:
        """This axis continued through some later labels, and the slot of each."""
        n = len(self.grid)
        if labels.min() <= self.index[-1]:
            raise ValueError(
                f"{name} has the date {labels.min()}, but must begin after {self.index[-1]}, "
                "where y ends"
            )
        if self._continued(1) is None:  # one date has no calendar yet
            axis, slots = on_grid(RowLabels(self.kind, self.index.append(labels)), name)
            return axis, slots[n:]
        axis = self._reaching(labels.max(), len(labels), name)
        slots = slots_of(labels, axis.grid)
        if (slots < n).any():
            raise ValueError(
                f"{name} has the date {labels[slots < n][0]}, off the grid of y; resample it"
            )
        axis = axis.part(0, slots.max() + 1)
        given = np.zeros(len(axis.grid), bool)
        given[:n] = True if self.given is None else self.given
        given[slots] = True
        return axis._replace(index=_relabelled(axis.index, slots, labels), given=given), slots

    def _reaching(self, label: object, rows: int, name: str) -> TimeAxis:
        steps = rows
        while (axis := self.longer(steps)) is not None and axis.grid[-1] < label:
            steps *= 2
            if steps > MAX_SLOTS_PER_ROW * (len(self.grid) + rows):
                raise ValueError(f"{name} jumps to the date {label}, far off its grid; check it")
            checks.storage(steps, f"the date grid of {name}", "check its dates")
        assert axis is not None
        return axis


def read_axis(index: Index, name: str) -> tuple[TimeAxis, IntArray | None]:
    """The axis of a series, and the slot of each of its rows unless that is its position."""
    stamps = read_labels(index)
    if not stamps.tell_time:
        if stamps.doubt:
            warn_of_data("labels", f"{name} counts by position: its labels {stamps.doubt}")
        return TimeAxis(stamps.kind, index, index), None
    reject_repeats(stamps.labels, name)
    axis, slots = on_grid(stamps, name)
    warn_if_moved(slots, name)
    in_place = axis.given is None and stamps.labels.is_monotonic_increasing
    return axis, None if in_place else slots


def on_grid(stamps: RowLabels, name: str, sparse: bool = False) -> tuple[TimeAxis, IntArray]:
    """The axis that spans some distinct dates or counts, and the slot of each."""
    labels = stamps.labels
    ordered = labels if labels.is_monotonic_increasing else labels.sort_values()
    if stamps.kind is Kind.COUNTS:
        grid = grid_of_counts(ordered, name)
        step = grid.step
    else:
        grid = regular_grid(ordered, name, sparse)
        step = _step_of_periods(grid)
    slots = np.arange(len(grid)) if grid is labels else slots_of(labels, grid)
    axis = TimeAxis(
        kind=stamps.kind,
        index=grid if grid is labels else _relabelled(grid, slots, labels),
        grid=grid,
        step=step,
        given=given_slots(slots, len(grid)),
        spelling=stamps.spelling,
        clock_changes=stamps.clock_changes,
    )
    return axis, slots


def given_slots(slots: IntArray, n: int) -> BoolArray | None:
    """Which of n slots are among these distinct ones, or None if all are."""
    return None if len(slots) == n else np.bincount(slots, minlength=n) > 0


def _step_of_periods(grid: Index) -> int:
    if hasattr(grid, "tz"):
        return 1
    return int(grid.asi8[1] - grid.asi8[0]) if len(grid) > 1 else grid.freq.n


def _relabelled(index: Index, slots: IntArray, labels: Index) -> Index:
    """The index with the caller's own dates wherever they differ from it."""
    moved = index[slots] != labels
    if not moved.any():
        return index
    return index.delete(slots[moved]).append(labels[moved]).sort_values().rename(index.name)


def warn_if_moved(slots: IntArray, name: str) -> None:
    """Results are plain arrays, so the caller must know that they are not in the order given."""
    if (np.diff(slots) < 0).any():
        warn_of_data(
            "reordered",
            f"the rows of {name} were reordered by time, and results such as `fitted` are in the "
            "new order; sort the rows first, or use the labels of `to_frame()`",
        )


def warn_if_mostly_filled(axis: TimeAxis, name: str) -> None:
    """A grid that the caller's rows hardly fill is often a misreading."""
    if axis.given is not None and axis.given.mean() < 0.5:
        warn_of_data(
            "filled",
            f"most of the grid of {name} was filled in with gaps: {axis.given.sum()} rows span "
            f"{axis.given.size} steps; check that day and month were not swapped (dayfirst=), "
            "give the index its `freq`, or pass .to_numpy() to count the rows by position",
        )


def reject_repeats(index: Index, name: str) -> None:
    """Refuse an index that cannot say which row belongs to a date."""
    if index.hasnans:
        raise ValueError(f"{name} has a missing date in row {index.isna().argmax()}; drop that row")
    if not index.is_unique:
        label = index[index.duplicated()][0]
        raise ValueError(
            f"{name} repeats the date {label}; aggregate or drop the repeated rows, or give "
            "stacked series to fit_many with their id_col"
        )


def labels_or_positions(index: Index | None, n: int) -> Labels:
    """The index, or positions where the data had none."""
    return np.arange(n) if index is None else index


def future_labels(axis: TimeAxis | None, n: int, steps: int) -> Labels:
    """The labels of the `steps` points that follow n observations; positions if none follow."""
    later = None if axis is None else axis.following(steps)
    return np.arange(n, n + steps) if later is None else later.index


def _from_last_timestamp(dates: Index, steps: int) -> Index:
    import pandas as pd

    try:
        return pd.date_range(
            dates[-1], periods=steps + 1, freq=dates.freq, name=dates.name, unit=dates.unit
        )
    except Exception as error:  # which kind depends on the version and the time zone
        raise ValueError(
            f"the next {steps} dates run past pandas' range, or meet a time that daylight "
            "saving skips or repeats; forecast fewer steps, or drop the time zone"
        ) from error


def _usual_step(values: np.ndarray) -> float:
    if len(values) == 1:
        return 1
    if values.dtype.kind == "f":
        return (values[-1] - values[0]) / (len(values) - 1)
    return mode(np.diff(values))


def labels_for(axis: TimeAxis | None, other: Any, name: str) -> Index | None:
    """The labels of `other` as the axis would have them, or None if its rows count by position."""
    if not is_pandas(other):
        return None
    stamps = read_labels(other.index, None if axis is None else axis.spelling)
    found = None if axis is None else _converted(stamps, axis, name)
    if found is not None:
        reject_repeats(found, name)
    elif stamps.tell_time and not stamps.labels.is_monotonic_increasing:
        warn_of_data(
            "unmatched",
            f"{name} is not in time order, but counts by position since y has no such labels; "
            "sort it, or label both alike",
        )
    elif axis is not None and axis.tells_time and _may_tell_time(stamps):
        reason = stamps.doubt or "are not like those of y; label both alike"
        warn_of_data("unmatched", f"{name} counts by position: its labels {reason}")
    return found


def _may_tell_time(stamps: RowLabels) -> bool:
    """Unnamed integers that are no use as years are row numbers."""
    if stamps.labels.dtype.kind in "iu" and stamps.labels.name is None:
        return stamps.kind is Kind.CODES
    return stamps.kind is not Kind.NAMES or stamps.doubt is not None


def _converted(stamps: RowLabels, axis: TimeAxis, name: str) -> Index | None:
    if axis.kind is Kind.COUNTS:
        return _as_counts(stamps, axis)
    if axis.kind is not Kind.DATES or not stamps.tell_time:
        return None
    if stamps.kind is Kind.COUNTS:
        years = import_pandas().PeriodIndex(stamps.labels.astype(str), freq="Y")
        return _dates_within(years, axis)
    if span := whole_span(stamps.spelling):
        found = _dates_within(stamps.labels.to_period(span), axis)
        if found is not None:
            return found
    dates = _same_type(stamps, axis, name)
    if (span := whole_span(axis.spelling)) and dates.to_period(span).is_unique:
        return dates.to_period(span).to_timestamp()
    return dates


def _as_counts(stamps: RowLabels, axis: TimeAxis) -> Index | None:
    labels = stamps.labels
    if stamps.kind is Kind.DATES:
        are_yearly = read_labels(axis.grid).tell_time and labels.year.is_unique
        return labels.year.astype(np.int64) if are_yearly and not labels.hasnans else None
    is_same_count = labels.name is not None and labels.name == axis.grid.name
    if labels.dtype.kind in "iu" and (stamps.tell_time or stamps.doubt or is_same_count):
        return labels
    return None


def _same_type(stamps: RowLabels, axis: TimeAxis, name: str) -> Index:
    """Timestamps or periods, with or without a zone. Only dates read from text are converted."""
    dates = stamps.labels
    grid = axis.grid
    spelled = axis.spelling or stamps.spelling
    if spelled and hasattr(grid, "tz") != hasattr(dates, "tz"):
        dates = dates.to_timestamp() if hasattr(grid, "tz") else dates.to_period(grid.freq)
    if not hasattr(grid, "tz") or not hasattr(dates, "tz"):
        if dates.dtype == grid.dtype:
            return dates
    elif (dates.tz is None) == (grid.tz is None):
        return dates if grid.tz is None else dates.tz_convert(grid.tz)
    elif spelled:
        return dates.tz_localize(grid.tz)
    raise TypeError(f"{name} has dates of type {dates.dtype}, but y has {grid.dtype}; convert them")


def _dates_within(spans: Index, axis: TimeAxis) -> Index | None:
    """The date that the axis has in each month, quarter or year; None if it has several in one."""
    if spans.hasnans:
        return None
    last = _spans_of(axis.grid[-1:], spans)[0]
    longer = axis.longer(max(spans.max().ordinal - last.ordinal, 1))
    if longer is None or not (own := _spans_of(longer.grid, spans)).is_unique:
        return None
    slots = own.get_indexer(spans)
    if hasattr(axis.grid, "tz"):
        outside = spans.to_timestamp().tz_localize(axis.grid.tz).as_unit(axis.grid.unit)
    else:
        outside = spans.asfreq(axis.grid.freq, "start")
    return longer.grid[slots].where(slots >= 0, outside)


def _spans_of(dates: Index, like: Index) -> Index:
    if hasattr(dates, "tz"):
        return dates.tz_localize(None).to_period(like.freq)
    return dates.asfreq(like.freq)
