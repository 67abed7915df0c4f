"""The time axis: where each row of a series stands, and which labels follow its last.

Every call that takes labelled data places them through a `TimeAxis`. pandas is imported only when
the caller has passed a labelled object.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..core import checks
from ..core.errors import warn_of_data
from ..core.types import BoolArray, Index, IntArray, Labels
from .grid import MAX_SLOTS_PER_ROW, grid_of_counts, mode, periods_like, regular_grid, slots_of
from .stamps import Kind, Stamps, read_stamps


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
            axis, slots = on_grid(Stamps(self.kind, self.index.append(labels)), name)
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
    stamps = read_stamps(index)
    if not stamps.tell_time:
        if stamps.doubt:
            warn_of_data("labels", f"{name} counts by position: its labels {stamps.doubt}")
        return TimeAxis(stamps.kind, index, index), None
    reject_repeats(stamps.labels, name)
    axis, slots = on_grid(stamps, name)
    warn_if_reordered(slots, name)
    in_place = axis.given is None and stamps.labels.is_monotonic_increasing
    return axis, None if in_place else slots


def on_grid(stamps: Stamps, name: str, sparse: bool = False) -> tuple[TimeAxis, IntArray]:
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


def warn_if_reordered(slots: IntArray, name: str) -> None:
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


def labels(index: Index | None, n: int) -> Labels:
    """The index, or positions where the data had none."""
    return np.arange(n) if index is None else index


def future(axis: TimeAxis | None, n: int, steps: int) -> Labels:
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
