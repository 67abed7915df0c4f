"""Sines and cosines as regressors, for a season of any length."""

from collections.abc import Sequence
from typing import Any, NamedTuple, overload

import numpy as np

from ..core import checks
from ..core.errors import warn_of_data
from ..core.types import DataFrame, FloatArray, Index, IntArray
from .dates import calendar
from .dates.axis import TimeAxis, on_grid, warn_if_mostly_filled
from .dates.labels import Kind, read_labels
from .frames import as_pandas, pd

_CLEAR_CALENDAR = 6  # dates: enough to meet a weekend


class Harmonic(NamedTuple):
    """A frequency of `number` cycles in each period."""

    period: float
    number: int

    @property
    def waves(self) -> tuple[np.ufunc, ...]:
        """At half the period the sine would be 0 at every time."""
        return (np.cos,) if 2 * self.number == self.period else (np.sin, np.cos)


def wave_names(harmonics: Sequence[Harmonic]) -> tuple[str, ...]:
    """Such as "sin1[52.18]", for each column of `wave_columns`."""
    return tuple(f"{wave.__name__}{x.number}[{x.period:g}]" for x in harmonics for wave in x.waves)


def wave_columns(harmonics: Sequence[Harmonic], times: FloatArray) -> FloatArray:
    """The sine and the cosine of each harmonic, with a row for each time."""
    waves = [(wave, *harmonic) for harmonic in harmonics for wave in harmonic.waves]
    values = np.empty((times.size, len(waves)))
    for rows in checks.blocks(times.size, len(waves) + 2):
        for column, (wave, period, j) in enumerate(waves):
            values[rows, column] = wave(2 * np.pi * (j * times[rows] % period) / period)
    return values


@overload
def fourier(index_or_n: int | range | IntArray, period: float, harmonics: int) -> FloatArray: ...
@overload
def fourier(index_or_n: Index, period: float, harmonics: int) -> DataFrame: ...
def fourier(
    index_or_n: int | range | IntArray | Index, period: float, harmonics: int
) -> FloatArray | DataFrame:
    """Regressors for a smooth season whose period is long or not whole, such as 52.18 weeks.

    The phase of a row depends only on its own label, so the rows for a fit and those for its
    forecast may come from separate calls.

    Parameters
    ----------
    index_or_n : int, or integer positions, or dates
        A number n stands for the positions 0 to n - 1, so that range(n, n + steps) follows it.
        Dates count steps of their own calendar since 1970.
    period : float
        The length of the season, in steps.
    harmonics : int
        The number of frequencies, at most period / 2.

    Returns
    -------
    ndarray, or for dates or a pandas index a DataFrame
        The sine and the cosine of each harmonic, named like "sin1[52.18]". The sine at half the
        period is zero, and is left out.

    Examples
    --------
    >>> import kfarma as kf
    >>> kf.fourier(range(4, 7), 4, 2).round(2) + 0.0
    array([[ 0.,  1.,  1.],
           [ 1.,  0., -1.],
           [ 0., -1.,  1.]])
    """
    period, harmonics = checks.harmonics(period, harmonics)
    each = [Harmonic(period, number) for number in range(1, harmonics + 1)]
    names = list(wave_names(each))
    cells = _count_rows(index_or_n) * len(names)
    checks.storage(cells, "the regressors", "take fewer rows or harmonics")
    index, times = _read_times(index_or_n)
    values = wave_columns(each, times)
    if index is None:
        return values
    return pd.DataFrame(values, index, names, copy=False)


def _count_rows(given: Any) -> int:
    if checks.is_scalar(given):
        return checks.integer(given, "index_or_n", 1)
    is_flat = isinstance(given, range) or np.ndim(given) == 1
    if not is_flat or checks.length(given) == 0:
        raise ValueError("index_or_n must be a number, or some positions or dates; pass y.index")
    return checks.length(given)


def _read_times(given: Any) -> tuple[Index | None, FloatArray]:
    """The index of the result, if it has one, and the time of each row in steps."""
    if checks.is_scalar(given):
        return None, np.arange(given, dtype=float)
    if isinstance(given, range) or (
        isinstance(given, list | tuple | np.ndarray) and np.asarray(given).dtype.kind in "iu"
    ):
        return None, checks.floats(given, "index_or_n")
    index = pd.Index(as_pandas(given))
    found = read_labels(index)
    if found.kind is Kind.DATES:
        distinct = found.labels.unique()
        axis, slots = on_grid(found._replace(labels=distinct), "index_or_n")
        first = calendar.steps_since_1970(axis)
        _warn_if_ambiguous(distinct, axis)
        return index, first + slots[distinct.get_indexer(found.labels)]
    if index.dtype.kind not in "iu" or found.kind is Kind.CODES:
        raise TypeError(
            f"index_or_n must hold dates or whole positions, got such as {index[0]!r}; pass "
            "y.index, or the number of rows"
        )
    return index, index.to_numpy(float)


def _warn_if_ambiguous(dates: Index, axis: TimeAxis) -> None:
    """A few dates without a `freq` may be a part of another calendar than they seem to be on."""
    warn_if_mostly_filled(axis, "index_or_n")
    if dates.freq is None and len(axis.grid) < _CLEAR_CALENDAR:
        warn_of_data(
            "few dates",
            f"index_or_n has too few dates to be sure of their calendar, which was read as "
            f"{calendar.describe(axis, 0).partition(',')[0]}; give the index its `freq`",
        )
