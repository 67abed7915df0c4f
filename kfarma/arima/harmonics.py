"""Which harmonics of a season a series shows, for a period that cannot be a lag.

All the candidates are fitted together, with ARIMA(1,1,1) errors, and each gets a Wald test.
"""

import math

import numpy as np

from ..core.types import FloatArray
from ..data.fourier import Harmonic, wave_columns, wave_names
from ..data.series import Data
from ..fitting.regressors import Regressors
from .differencing import phase_means, regression_errors, uninformative
from .fit import quick_fit
from .order import read_order
from .periods import Periods

RECENT_CYCLES = 6  # a season changes its shape, so older cycles mislead
_LEAST_CYCLES = 2
_PARTS = 12  # of a cycle, each of which must have been observed
_MOST_HARMONICS = 26  # of one period: all that a year of weeks has
_ROWS_FOR_A_HARMONIC = 8
_LEFT_BY_EXOG = 0.05  # of the variance of a wave, if it is to count as new
_CLEAR, _SIGNIFICANT = 14.0, 6.0  # χ² with 2 degrees of freedom, at 0.1% and at 5%


def is_covered(y: FloatArray, period: float) -> bool:
    """Whether y spans enough cycles for harmonics, and has been seen in each part of one."""
    seen = np.flatnonzero(~np.isnan(y))
    parts = min(_PARTS, int(period))
    is_long = seen[-1] - seen[0] + 1 >= math.floor(_LEAST_CYCLES * period)
    return bool(is_long and np.unique(seen % period * parts // period).size == parts)


def last_rows(y: FloatArray, count: float) -> slice:
    """The shortest end of y that has so many observations, or else all of it."""
    seen = np.flatnonzero(~np.isnan(y))
    return slice(int(seen[-math.ceil(count)]) if count < seen.size else 0, y.size)


def with_harmonics(y: FloatArray, design: Regressors, periods: Periods) -> Regressors:
    """These regressors, which have no trend, with the harmonics that y shows beside them.

    A season needs one harmonic that is clear. Then it gets all those that are significant.
    """
    smooth = [period for period in periods.smooth if is_covered(y, period)]
    if not smooth:
        return design
    rows = last_rows(y, RECENT_CYCLES * smooth[-1])
    y, recent = y[rows], design._replace(exog=design.exog[rows])
    recent = recent.without(uninformative(y, recent))
    candidates = [
        x
        for x in _distinct(smooth, periods.lags, y)
        if _is_new(x, y, recent.exog) and not set(wave_names([x])) & set(design.exog_names)
    ]
    if not candidates:
        return design
    if np.nanmin(y) > 0:
        y = np.log(y)
    for lag in periods.lags:
        y = y - phase_means(y, lag)
    tests = _wald_tests(y, recent._replace(harmonics=tuple(candidates)))
    shown = {x.period for x, statistic in tests.items() if statistic > _CLEAR}
    kept = (x for x, statistic in tests.items() if x.period in shown and statistic > _SIGNIFICANT)
    return design._replace(harmonics=tuple(kept))


def _distinct(smooth: list[float], lags: tuple[int, ...], y: FloatArray) -> list[Harmonic]:
    """The lowest harmonics, less those that overlap.

    Two frequencies overlap if they drift apart by under a cycle in the whole of y. A seasonal lag
    has all the harmonics of its period, and a frequency f is also seen at 1 - f.
    """
    most = min(_MOST_HARMONICS, int(np.count_nonzero(~np.isnan(y))) // _ROWS_FOR_A_HARMONIC)
    taken = [j / lag for lag in lags for j in range(1, lag // 2 + 1)]
    found = []
    for period in smooth:
        for number in range(1, min(most, int(period // 2)) + 1):
            frequency = number / period
            alias = [] if 2 * number == period else [1 - frequency]
            if all(abs(frequency - other) * y.size >= 1 for other in taken + alias):
                taken.append(frequency)
                found.append(Harmonic(period, number))
    return found


def _is_new(harmonic: Harmonic, y: FloatArray, exog: FloatArray) -> bool:
    """Whether exog, which may have harmonics or monthly dummies of its own, leaves any of it."""
    times = np.flatnonzero(~np.isnan(y))
    waves = wave_columns([harmonic], times.astype(float)).T
    return all(regression_errors(x, exog[times]).var() > _LEFT_BY_EXOG * x.var() for x in waves)


def _wald_tests(y: FloatArray, design: Regressors) -> dict[Harmonic, float]:
    """The statistic of each harmonic, whose sine and cosine are all but uncorrelated."""
    try:
        fit = quick_fit(Data(y), read_order((1, 1, 1), None), design, None)
    except ValueError:  # y has no noise, or too few values
        return {}
    unbiased = 1 - len(fit.params) / fit.nobs
    return {
        x: unbiased * sum((fit.params[name] / fit.stderr[name]) ** 2 for name in wave_names([x]))
        for x in design.harmonics
    }
