"""How much to difference, after Hyndman and Khandakar (2008) and Wang, Smith and Hyndman (2006)."""

import math

import numpy as np
import scipy

from ...core.types import FloatArray
from . import stl

KPSS_5_PERCENT = 0.463  # Kwiatkowski, Phillips, Schmidt and Shin (1992), Table 1
STRONG_SEASON = 0.64
_USUAL_PERIODS = (1, 4, 5, 7, 12, 24, 48, 52)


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
    seasonal, remainder = stl.decompose(y, period)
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


def seasonal_differences(y: FloatArray, period: int) -> int:
    """1 if the season is strong, and there are enough data to difference it; otherwise 0."""
    if period < 2 or np.count_nonzero(~np.isnan(y)) <= 2 * period:
        return 0
    if _differenced(y, period, _rounding(y)) is None:
        return 0
    return int(seasonal_strength(y, period) > STRONG_SEASON)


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
