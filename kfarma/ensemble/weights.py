"""The weights and the variances of the members, from their recent errors."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arima.filtering import predict_from
from ..arima.harmonics import RECENT_CYCLES
from ..arima.model import arma_of
from ..arima.results import Fit
from ..core.types import FloatArray, IntArray
from ..data.fourier import wave_names
from ..data.series import windows
from ..fitting.base import regression_of

LONG = 400  # observations: from here on, the noise is likelier to change than to be misjudged
_LEAST_RECENT = 104  # errors, which give a variance to about 14%
_RECENT_SHARE = 0.75  # in a variance; the rest keeps a quiet spell from closing the intervals
_ERRORS_FOR_ONE = 16  # the likelihood is tempered, or the best member would take all
_MOST_POWER = 20
_ORIGINS = 70  # at most: five a day over two weeks
_RUN_IN = 10  # long seasons before those origins, since the filter keeps a gain for each step
_LEAST_WEIGHT = 1e-9


class Weighting(NamedTuple):
    """Each has an element for each member."""

    weights: FloatArray
    variance_ratios: FloatArray  # the variance of the coming shocks, over that of the fit


def equal_weighting(count: int) -> Weighting:
    """That of members that are taken as they are."""
    return Weighting(np.full(count, 1 / count), np.ones(count))


def recent_weighting(members: Sequence[Fit], lags: tuple[int, ...]) -> Weighting:
    """By the errors of the last two seasons, at the times when every member has one.

    A member that ignores a weekend is wrong for one step, and then follows it. So with several
    seasons, the errors up to a short season ahead count as much as those one step ahead.
    """
    y = regression_of(members[0]).data.values
    steps = [
        regression.error_model.predict(regression.errors)
        for regression in map(regression_of, members)
    ]
    times = np.flatnonzero(np.isfinite([x.standardized for x in steps]).all(axis=0))
    recent = times[-max(2 * max(lags, default=0), _LEAST_RECENT) :]
    is_steady = _mostly_stays(y[times]) or _mostly_stays(y[recent])
    if is_steady:  # the few moves are all that tells of the noise
        recent = times
    if recent.size < _ERRORS_FOR_ONE or (is_steady and len(lags) < 2):
        return equal_weighting(len(members))
    optimism = np.array([_optimism(fit) for fit in members])
    spreads = _log_spreads(np.array([x.errors[recent] for x in steps]), members, y[recent])
    if len(lags) > 1:
        further = np.array([_errors_ahead(fit, recent, lags) for fit in members])
        further = further[:, np.isfinite(further).all(axis=0)]
        if further.size:
            spreads = (spreads + _log_spreads(further, members, y[recent])) / 2
    spreads += np.log(optimism) / 2
    power = min(recent.size / _ERRORS_FOR_ONE, _MOST_POWER)
    weights = np.maximum(np.exp(power * (spreads.min() - spreads)), _LEAST_WEIGHT)
    lately = np.array([1.0 if is_steady else np.mean(x.standardized[recent] ** 2) for x in steps])
    ratios = (1 - _RECENT_SHARE + _RECENT_SHARE * lately) * optimism
    return Weighting(weights / weights.sum(), ratios)


def _mostly_stays(y: FloatArray) -> bool:
    """Whether over half of its changes are zero, as with steps or sparse counts."""
    return 2 * int(np.count_nonzero(np.diff(y))) < y.size - 1


def _errors_ahead(fit: Fit, times: IntArray, lags: tuple[int, ...]) -> FloatArray:
    """Those of the forecasts of a short season, from evenly spread ones of these times."""
    first = max(int(times[0]) - _RUN_IN * lags[-1], 0)
    errors, steps = regression_of(fit).errors[first:], lags[0]
    origins = times[:: math.ceil(times.size / _ORIGINS)] - first
    forecasts, _ = predict_from(arma_of(fit.model), errors, origins, steps)
    return (windows(errors, origins, steps) - forecasts).ravel()


def _log_spreads(errors: FloatArray, members: Sequence[Fit], y: FloatArray) -> FloatArray:
    """The log of each row's root mean square, in the units of y by the likelihood's Jacobian."""
    jacobians = [0.0 if fit.box_cox is None else np.log(y).mean() for fit in members]
    return np.log(np.maximum((errors**2).mean(axis=1), np.finfo(float).tiny)) / 2 + jacobians


def _optimism(fit: Fit) -> float:
    """Akaike's (1970) final prediction error over the errors' variance, for a pilot's harmonics.

    The fit holds these, so its own distribution leaves out the error of their estimates.
    """
    regression = regression_of(fit)
    harmonics = regression.design.harmonics
    count = len(regression.held.intersection(wave_names(harmonics)))
    if not count:
        return 1.0
    rows = min(fit.nobs, RECENT_CYCLES * max(x.period for x in harmonics))
    return (rows + count) / max(rows - count, 1)
