"""The scalars that a run of the filter keeps up to date, and that its caller then reads."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numba.extending import overload

from ..compiler.jit import record


class Totals(NamedTuple):
    """The fields of a status, with their values before a run."""

    squares: float = 0.0  # the sum of v² / F
    log_det: float = 0.0  # the sum of log F
    nobs: int = 0  # the elements in those sums
    known: int = 0  # the elements that the model and those before them fix exactly
    impossible: int = -1  # the first time at which such an element has another value
    largest_state: float = 0.0  # at such an element: it sets the rounding in their predictions
    steady_at: int = -1  # the first time at which P had stopped changing
    loss: float = 1.0  # the factor by which rounding has grown in the variances
    mean_loss: float = 1.0  # the square of that in the innovations: the largest y² / F
    estimate_loss: float = 1.0  # the factor in the estimates that were asked for
    resolved: int = 0  # the diffuse directions that the data have met
    has_lost_direction: bool = False  # whether one of the others has vanished
    is_augmented: bool = False  # whether the diffuse directions are still carried apart
    augmented_until: int = 0
    next_fold: int = 0  # when to try next to fold them into the state
    rank_error: float = 0.0  # the largest relative uncertainty in a loading that resolved one
    log_pivots: float = 0.0  # the log determinant of those loadings
    drift: float = 0.0  # the twin's, less our own
    last_pivot: float = 1.0  # the relative size of the latest such loading,
    least_pivot: float = 1.0  # and of the smallest
    dropped: float = 0.0  # the relative size of the largest loading that was taken for zero
    condition: float = 1.0  # of the regression on the diffuse directions, at its end
    information: float = 0.0  # the sum of the squares of the regression's weighted rows
    earlier_information: float = 0.0  # the same, before the first time that is recorded
    is_inverted: bool = False  # see regression.invert
    seed: int = 1  # of the random signs in rounding.py
    is_stopped: bool = False  # another thread may set this, to end a long run early


# The same as a NumPy record, since a kernel cannot change the fields of a tuple.
Status: TypeAlias = Any

_WIDTHS = {float: np.float64, int: np.int64, bool: np.bool_}  # NumPy's own int may have 32 bits
_DTYPE = record(**{name: _WIDTHS[kind] for name, kind in Totals.__annotations__.items()})
_FRESH = np.array([tuple(Totals())], _DTYPE).tobytes()


def new_statuses(count: int) -> Status:
    """An array of statuses before a run."""
    return np.frombuffer(bytearray(count * _FRESH), _DTYPE)


def new_status() -> Status:
    """The status before a run."""
    return new_statuses(1)[0]


def totals_of(status: Status) -> Totals:
    """The status after a run."""
    return Totals._make(np.void.item(status))


def given_or_new(status: Status | None) -> Status:
    """Compiled code cannot make a status, so there it must be given."""
    return new_status() if status is None else status


overload(given_or_new, strict=False)(lambda status: lambda status: status)
