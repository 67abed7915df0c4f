"""Series that stand still for long stretches, such as a list price.

A model with normal shocks takes their few changes for a pattern, or for very little noise.
"""

import numpy as np

from ..core.errors import warn_of_data
from ..core.types import FloatArray, IntArray
from .differencing import regression_errors
from .periods import Periods

_FEWEST_CHANGES = 6  # to judge by
_JUMP = 10  # the smallest jump is over so many times as large as any other change
_MOST_JUMPS = 1 / 3  # as a share of the changes
_FEW_JUMPS = 6  # these could make a pattern by chance
_ALTERNATING = 0.75  # the share of jumps that turn back, in a series that keeps returning
_RECURRING = 0.75  # the share of the jumps, by size, that a season must account for
_ROUNDING = 1e-13  # of the size of y


def moves_in_steps(y: FloatArray, exog: FloatArray, periods: Periods) -> bool:
    """Whether y changes by rare jumps, or is constant over half of its length.

    Jumps do not count if the regressors or a season explain them. Nor do many that go up and down
    in turn, as those of sparse counts or of a timetable do, for a variance allows for these.
    """
    changes = _changes(y)
    if changes.size < _FEWEST_CHANGES:
        return False
    jumps = _jumps(changes)
    if jumps.size and exog.shape[1]:
        left = _changes(regression_errors(y, exog))[jumps]
        if (abs(left) < abs(changes[jumps]) / 2).all():
            return False
    if jumps.size and any(_come_and_go(y, round(x)) for x in (*periods.lags, *periods.smooth)):
        return False
    longest_rest = np.diff(np.flatnonzero(np.r_[1.0, changes, 1.0])).max()
    if longest_rest > max(changes.size / 2, _FEWEST_CHANGES):
        return True
    if jumps.size <= _FEW_JUMPS:
        return jumps.size > 0
    return bool(np.mean(np.diff(changes[jumps] > 0)) < _ALTERNATING)


def warn_if_in_steps(y: FloatArray, exog: FloatArray, periods: Periods) -> None:
    """For a model that was chosen automatically."""
    if moves_in_steps(y, exog, periods):
        warn_of_data(
            "steps",
            "y moves by a few steps or spikes, or is constant for long stretches, so the forecast "
            "intervals may be too narrow for another step; judge its size and date by other means",
        )


def _come_and_go(y: FloatArray, period: int) -> bool:
    """Whether y rises and falls back at about the same points of each season."""
    rises = np.maximum(np.nan_to_num(np.diff(y)), 0.0)
    falls = np.maximum(np.nan_to_num(-np.diff(y)), 0.0)
    return y.size > 2 * period and _recur(rises, period) and _recur(falls, period)


def _recur(sizes: FloatArray, period: int) -> bool:
    """Whether most have one of half their size or more a season away, to within a step."""
    near = np.pad(np.convolve(sizes, np.ones(3), "same"), period)
    twins = np.maximum(near[: sizes.size], near[2 * period :])
    return bool(sizes[twins >= sizes / 2].sum() > _RECURRING * sizes.sum())


def _changes(y: FloatArray) -> FloatArray:
    """From each observation to the next, for each unit of time between them."""
    times = np.flatnonzero(~np.isnan(y))
    changes = np.diff(y[times])
    changes[abs(changes) <= _ROUNDING * abs(y[times]).max(initial=0.0)] = 0.0
    return changes / np.diff(times)


def _jumps(changes: FloatArray) -> IntArray:
    """The positions of the few changes that dwarf all the others, if there are any such."""
    sizes = np.sort(abs(changes))[::-1][: int(_MOST_JUMPS * changes.size) + 1]
    dwarfing = sizes[:-1][sizes[:-1] > _JUMP * sizes[1:]]
    return np.flatnonzero(abs(changes) >= dwarfing.min(initial=np.inf))
