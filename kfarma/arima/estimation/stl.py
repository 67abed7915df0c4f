"""The seasonal and trend decomposition by loess of Cleveland, Cleveland, McRae and Terpenning.

This is their STL (1990) with its usual windows, two rounds, and no weights against outliers.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...core.types import FloatArray

_SEASON_WINDOW = 11  # in years
_ROUNDS = 2
_BLOCK = 16  # the rows of weights that are held at once, since a window may be thousands wide


def decompose(y: FloatArray, period: int) -> tuple[FloatArray, FloatArray]:
    """The season and the remainder of a series without gaps, of at least two periods."""
    trend_window = _odd(1.5 * period / (1 - 1.5 / _SEASON_WINDOW))
    trend = np.zeros(y.size)
    for _ in range(_ROUNDS):
        cycles = _across_years(y - trend, period)
        seasonal = cycles[period:-period] - _low_pass(cycles, period)
        trend = _loess(y - seasonal, trend_window, degree=1)
    return seasonal, y - seasonal - trend


def _odd(least: float) -> int:
    return math.ceil(least) // 2 * 2 + 1


def _across_years(y: FloatArray, period: int) -> FloatArray:
    """Smooth the values of each time of year, and continue them by a year at each end."""
    years, rest = divmod(y.size, period)
    table = np.append(y, np.zeros(period - rest)).reshape(years + 1, period)
    smooth = np.empty((years + 3, period))
    smooth[:, :rest] = _loess(table[:, :rest], _SEASON_WINDOW, degree=0, beyond=1)
    smooth[:-1, rest:] = _loess(table[:-1, rest:], _SEASON_WINDOW, degree=0, beyond=1)
    return smooth.ravel()[: y.size + 2 * period]


def _low_pass(y: FloatArray, period: int) -> FloatArray:
    """What is not seasonal. It is a year shorter at each end."""
    for width in (period, period, 3):
        y = np.convolve(y, np.full(width, 1 / width), "valid")
    return _loess(y, _odd(period + 1), degree=1)


def _loess(y: FloatArray, window: int, degree: int, beyond: int = 0) -> FloatArray:
    """Local means or lines down each column, at each row and at so many `beyond` each end."""
    if len(y) <= window:
        return _estimates(y, range(-beyond, len(y) + beyond), window, degree)
    half = window // 2
    (centred,) = _weights(window, range(half, half + 1), window, degree)
    middle = np.einsum("...w,w", sliding_window_view(y, window, axis=0), centred)
    first = _estimates(y[:window], range(-beyond, half), window, degree)
    last = _estimates(y[::-1][:window], range(-beyond, half), window, degree)
    return np.concatenate([first, middle, last[::-1]])


def _estimates(y: FloatArray, places: range, window: int, degree: int) -> FloatArray:
    """From values that all lie in the window of each place."""
    blocks = (places[i : i + _BLOCK] for i in range(0, len(places), _BLOCK))
    return np.concatenate([_weights(len(y), block, window, degree) @ y for block in blocks])


@lru_cache(maxsize=64)
def _weights(size: int, places: range, window: int, degree: int) -> FloatArray:
    """Those of `size` successive values, with a row for the estimate at each place."""
    offsets = np.arange(size, dtype=float) - np.array(places)[:, None]
    reach = abs(offsets).max(axis=1, keepdims=True) + (window - size) // 2
    weights = (1 - (abs(offsets) / reach) ** 3) ** 3
    weights /= weights.sum(axis=1, keepdims=True)
    if degree == 0:
        return weights
    mean = (weights * offsets).sum(axis=1, keepdims=True)
    variance = (weights * (offsets - mean) ** 2).sum(axis=1, keepdims=True)
    return weights * (1 - mean * (offsets - mean) / np.where(variance > 0, variance, 1.0))
