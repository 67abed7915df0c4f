"""How much to difference, after Hyndman and Khandakar (2008) and Wang, Smith and Hyndman (2006).

The tests look at y less its regression. The strength of a season comes from the STL of Cleveland,
Cleveland, McRae and Terpenning (1990), with its usual windows, two rounds, and no weights against
outliers.
"""

import math
from functools import lru_cache
from itertools import compress, pairwise

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from ..core.types import BoolArray, FloatArray
from ..fitting.regressors import Regressors

KPSS_5_PERCENT = 0.463  # Kwiatkowski, Phillips, Schmidt and Shin (1992), Table 1
_STRONG_SEASON = 0.64
_USUAL_PERIODS = (1, 4, 5, 7, 12, 24, 48, 52)

_SEASON_WINDOW = 11  # in years
_ROUNDS = 2
_BLOCK = 16  # the rows of weights that are held at once, since a window may be thousands wide


def kpss(y: FloatArray) -> float:
    """The statistic for the null of a stationary level. Gaps are closed up."""
    e = y[~np.isnan(y)]
    n = e.size
    if n < 4:
        return 0.0
    e = e - e.mean()
    lags = int(3 * math.sqrt(n) / 13)
    long_run = e @ e + 2 * sum((1 - k / (lags + 1)) * (e[k:] @ e[:-k]) for k in range(1, lags + 1))
    partial = np.cumsum(e)
    return float(partial @ partial / (n * long_run)) if long_run > 0 else 0.0


def seasonal_strength(y: FloatArray, period: int) -> float:
    """1 - var(remainder) / var(seasonal + remainder) under STL. Gaps are filled by lines."""
    seen = np.flatnonzero(~np.isnan(y))
    y = np.interp(np.arange(seen[0], seen[-1] + 1), seen, y[seen])
    y = y - y.mean()
    seasonal, remainder = _stl(y, period)
    total = (seasonal + remainder).var()
    if not total > 1e-24 * y.var():
        return 0.0
    return max(0.0, 1 - float(remainder.var() / total))


def likeliest_period(y: FloatArray) -> int:
    """The usual period whose means explain the changes of y best, by the BIC; or else 1."""
    changes = np.diff(y)
    times = np.flatnonzero(~np.isnan(changes))
    changes, n = changes[times], times.size

    def criterion(period: int) -> float:
        phases = times % period
        means = np.bincount(phases, changes) / np.maximum(np.bincount(phases), 1)
        squares = ((changes - means[phases]) ** 2).sum()
        return n * math.log(squares + 1e-300) + period * math.log(n)

    return min((s for s in _USUAL_PERIODS if 3 * s <= n), key=criterion, default=1)


def phase_means(y: FloatArray, period: int) -> FloatArray:
    """For each time, the mean of y at that point of the season, or NaN if it was never seen."""
    times = np.flatnonzero(~np.isnan(y))
    counts = np.bincount(times % period, minlength=period)
    sums = np.bincount(times % period, y[times], period)
    return np.resize(np.where(counts > 0, sums / np.maximum(counts, 1), np.nan), y.size)


def filled(y: FloatArray, period: int) -> FloatArray:
    """Each gap follows its column's mean season, shifted to meet the values on both sides of it."""
    if not np.isnan(y).any():
        return y
    if y.ndim > 1:
        return np.column_stack([filled(column, period) for column in y.T])
    season = _interpolated(phase_means(y, period))
    guesses = np.clip(season + _interpolated(y - season), np.nanmin(y), np.nanmax(y))
    return np.where(np.isnan(y), guesses, y)


def _interpolated(y: FloatArray) -> FloatArray:
    seen = np.flatnonzero(~np.isnan(y))
    return np.interp(np.arange(y.size), seen, y[seen])


def seasonal_differences(y: FloatArray, period: int) -> int:
    """1 if the season is strong, and there are enough data to difference it; otherwise 0."""
    if period < 2 or np.count_nonzero(~np.isnan(y)) <= 2 * period:
        return 0
    if _differenced(y, period, _rounding(y)) is None:
        return 0
    return int(seasonal_strength(y, period) > _STRONG_SEASON)


def longer_strong_season(y: FloatArray, periods: tuple[int, ...]) -> int | None:
    """The longest of these rising periods that is strong even without the one before, if any is."""
    for shorter, period in reversed(list(pairwise(periods))):
        if seasonal_differences(y[shorter:] - y[:-shorter], period):
            return period
    return None


def repeats(y: FloatArray, period: int) -> bool:
    """Whether the changes of y correlate with those a season before, at the 1% level.

    This needs little more than one season, where `seasonal_strength` needs over two.
    """
    changes = np.diff(y)
    pairs = np.array([changes[period:], changes[:-period]])
    pairs = pairs[:, ~np.isnan(pairs).any(axis=0)]
    spare = pairs.shape[1] - 2
    if spare < 1 or not pairs.std(axis=1).min() > _rounding(y):
        return False
    r = np.corrcoef(pairs)[0, 1]
    return bool(
        r * math.sqrt(spare) > scipy.special.stdtrit(spare, 0.99) * math.sqrt(abs(1 - r * r))
    )


def ordinary_differences(y: FloatArray, seasonal_d: int, period: int, most: int) -> int:
    """How often the KPSS test rejects, after the seasonal differences and while data are left."""
    rounding = _rounding(y)
    for _ in range(seasonal_d):
        y = y[period:] - y[:-period]
    if is_sparse(y):  # successive observations then stand in for neighbours
        y = y[~np.isnan(y)]
    d = 0
    while d < most and kpss(y) > KPSS_5_PERCENT and (w := _differenced(y, 1, rounding)) is not None:
        y = w
        d += 1
    return d


def is_sparse(y: FloatArray) -> bool:
    """Whether hardly any observation has a neighbour, as if y were seen every third month."""
    seen = ~np.isnan(y)
    count = np.count_nonzero(seen)
    return bool(count >= 4 and np.count_nonzero(seen[1:] & seen[:-1]) < 0.1 * count)


def _rounding(y: FloatArray) -> float:
    return 1e-13 * np.nanmax(abs(y))


def _differenced(y: FloatArray, lag: int, rounding: float) -> FloatArray | None:
    """The differences, or None if too few are left. Refuses a series that they make constant."""
    w = y[lag:] - y[:-lag]
    if np.count_nonzero(~np.isnan(w)) < 4:
        return None
    if np.nanmax(w) - np.nanmin(w) <= rounding < np.nanmax(y) - np.nanmin(y):
        raise ValueError(
            f"y is deterministic: it is constant after a difference at lag {lag}, so no noise "
            "is left to fit; it needs no ARIMA model"
        )
    return w


def redundant_with_constant(y: FloatArray, design: Regressors) -> tuple[str, ...]:
    """The regressors that only supply a constant, given those before them."""
    if not design.exog_names:
        return ()
    X = design.exog[~np.isnan(y)]
    if len(X) <= X.shape[1]:
        return ()
    sizes = abs(X).max(axis=0)
    X = X / np.where(sizes > 0, sizes, 1.0)
    with_constant = _dependent(np.column_stack([np.ones(len(X)), X]))[1:]
    if _dependent(X).sum() == with_constant.sum() or not sizes.all():
        return ()
    return tuple(name for name, idle in zip(design.exog_names, with_constant, strict=True) if idle)


def _dependent(X: FloatArray) -> BoolArray:
    """Which columns are, but for rounding, combinations of those before them."""
    basis = np.zeros((len(X), 0))
    dependent = np.zeros(X.shape[1], bool)
    for j, column in enumerate(X.T):
        rest = column - basis @ (basis.T @ column)
        rest -= basis @ (basis.T @ rest)
        dependent[j] = np.linalg.norm(rest) <= 1e-11 * np.linalg.norm(column)
        if not dependent[j]:
            basis = np.column_stack([basis, rest / np.linalg.norm(rest)])
    return dependent


def regression_errors(y: FloatArray, X: FloatArray) -> FloatArray:
    """What the tests for differencing look at: y less its least-squares fit on the regressors."""
    if not X.shape[1]:
        return y
    seen = ~np.isnan(y)
    centred = X - X[seen].mean(axis=0)
    sizes = abs(centred[seen]).max(axis=0)
    centred /= np.where(sizes > 0, sizes, 1.0)
    return y - centred @ np.linalg.lstsq(centred[seen], y[seen] - y[seen].mean(), rcond=None)[0]


def uninformative(y: FloatArray, design: Regressors) -> tuple[str, ...]:
    """The regressors that are zero wherever y is observed, or only supply a constant."""
    is_zero = [not column.any() for column in design.exog[~np.isnan(y)].T]
    zeros = tuple(compress(design.exog_names, is_zero))
    return zeros + redundant_with_constant(y, design.without(zeros))


def _stl(y: FloatArray, period: int) -> tuple[FloatArray, FloatArray]:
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
