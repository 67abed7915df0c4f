"""Make a series with gaps ready for kernels/arma/dummies.py, which takes them as regressors."""

from typing import NamedTuple

import numpy as np

from ..core.types import FloatArray
from ..kernels.arma.dummies import Dummies
from .likelihood import Gaps

_SHORTEST_SEASON = 7  # with a shorter one, the full covariance costs no more
_MEMORY = 120  # seasons, after which the filter that skips a gap has usually forgotten it
_SETTING_UP = 30_000  # the work that an evaluation must save
_MOST_GAPS = 1_000  # their matrix is dense
_MOST_GAINS = 2**24  # numbers that one evaluation may store


class Differences(NamedTuple):
    """The differences of some series, after any gaps were filled by lines."""

    rows: FloatArray
    dummies: Dummies | None  # None if there were no gaps


def can_take(gaps: Gaps, n: int, states: int) -> bool:
    """Whether the data determine every gap, and the arrays are of a modest size."""
    is_determined = gaps.nobs > 0 and not gaps.unresolved.size
    return is_determined and gaps.missing <= _MOST_GAPS and n * states <= _MOST_GAINS


def work(missing: int, n: int, states: int) -> int:
    """About what a step costs with dummies, in multiplications of dual numbers, as measured."""
    return 7 * states + 50 + missing**2 * (n + 5 * missing) // (14 * n)


def are_quicker(missing: int, n: int, regressors: int, period: int) -> bool:
    """Whether they beat the ARMA filter that skips the gaps, for a model with this season.

    It goes by the season and not the order, so that a choice among orders compiles one search.
    """
    if not missing or period < _SHORTEST_SEASON:
        return False
    states = period + _SHORTEST_SEASON  # of a typical model
    recent = missing * min(_MEMORY * period / n, 1.0)
    by_skipping = min(states * (3 * min(recent, 1.0) + 2 * recent), states**2 + 100)
    return n * (by_skipping - work(missing, n, states) - 40 * regressors) > _SETTING_UP


def differences(rows: FloatArray, polynomial: FloatArray, log_pivots: float = 0.0) -> Differences:
    """The polynomial starts at lag 0. Nothing is left of rows that are too short for it."""
    is_gap = np.isnan(rows[0])
    dummies = None
    if is_gap.any():
        times, seen = np.flatnonzero(is_gap), np.flatnonzero(~is_gap)
        dummies = Dummies(times, polynomial[::-1].copy(), log_pivots)
        rows = rows.copy()
        for row in rows:
            row[times] = np.interp(times, seen, row[seen])
    left = [np.convolve(row, polynomial)[polynomial.size - 1 : row.size] for row in rows]
    return Differences(np.array(left), dummies)
