"""Which row of a table of regressors belongs to each row of y."""

from typing import Any

import numpy as np

from ..core.errors import warn_of_data
from ..core.types import BoolArray, Index, IntArray
from . import seasons
from .frames import is_pandas
from .matching import labels_for
from .reading import Data
from .stamps import Kind, read_stamps
from .time_axis import TimeAxis

_LONGEST_HOLIDAY = np.timedelta64(10, "D")


def rows_for(exog: Any, size: int, like: Data, name: str, holidays: bool) -> IntArray | None:
    """For each row of `like`, one of the `size` rows of `exog` or -1; None if they agree."""
    axis = like.axis
    labels = labels_for(axis, exog, name)
    if axis is not None and labels is not None:
        return _by_time(labels, axis, ~np.isnan(like.values), name, holidays)
    n = len(like.values)
    if axis is not None and not axis.tells_time and is_pandas(exog) and size == n:
        return _by_name(exog.index, axis, name)
    if like.rows is not None and size == len(like.rows):
        rows = np.full(n, -1)
        rows[like.rows] = np.arange(size)
        return rows
    if size != n:
        raise ValueError(f"{name} must have {n} rows, one for each date, got {size}")
    return None


def _by_time(
    labels: Index, axis: TimeAxis, needed: BoolArray, name: str, holidays: bool
) -> IntArray:
    rows = axis.rows_of(labels)
    lacking = axis.index[(rows < 0) & needed]
    if len(lacking) == 0:
        return rows
    unexplained = lacking[~_are_holidays(lacking, labels, axis)] if holidays else lacking
    if len(unexplained):
        raise ValueError(
            f"{name} lacks the date {unexplained[0]}; add that row, and check that its labels "
            "are the times of y that it explains"
        )
    if not seasons.is_working_week(axis) or len(lacking) > max(2, len(rows) / 3):
        warn_of_data(
            "holiday",
            f"{name} skips {len(lacking)} date(s), first {lacking[0]}, so their forecasts are "
            "NaN; add those rows unless they are holidays",
        )
    return rows


def _are_holidays(lacking: Index, labels: Index, axis: TimeAxis) -> BoolArray:
    """Which of these dates, on a grid of days or less, are soon followed by one of the labels."""
    if not seasons.is_daily_or_finer(axis):
        return np.zeros(len(lacking), bool)
    if not hasattr(labels, "tz"):
        lacking = lacking.to_timestamp()
        labels = labels.to_timestamp()
    labels = labels.sort_values()
    after = labels.searchsorted(lacking)
    wait = labels[np.minimum(after, len(labels) - 1)] - lacking
    return (after < len(labels)) & (wait <= _LONGEST_HOLIDAY)


def _by_name(index: Index, axis: TimeAxis, name: str) -> IntArray | None:
    """Names match rows. Row numbers do not: they may be left over from another order."""
    own = axis.index
    if index.equals(own) or not (index.is_unique and own.is_unique):
        return None
    if index.nlevels != own.nlevels:
        return None
    rows = index.get_indexer(own)
    are_row_numbers = own.dtype.kind in "iu" and (own.name is None or own.name != index.name)
    are_row_numbers &= axis.kind is Kind.NAMES
    if (rows >= 0).all() and not are_row_numbers:
        return rows
    if (rows >= 0).all():
        warn_of_data(
            "row numbers",
            f"{name} has the row numbers of y in another order, and is matched by position; "
            f"to match by them pass {name}.loc[y.index], and otherwise .to_numpy()",
        )
    elif (rows >= 0).any() and (not are_row_numbers or read_stamps(own).doubt):
        warn_of_data(
            "other labels",
            f"{name} lacks the label {own[rows < 0][0]!r} of y, and is matched by position; "
            "label both alike, or pass .to_numpy() if that is meant",
        )
    return None
