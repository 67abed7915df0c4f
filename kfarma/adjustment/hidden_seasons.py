"""A season that the regression has taken, so that the decomposition never sees it."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np
import scipy

from ..arima.results import Fit
from ..core.types import FloatArray
from ..inference.regressed import regression_of
from .seasonality import Seasonality, seasonality
from .selection import without_effects

_LEVEL = 0.001  # of the test of each regressor
_ROUNDING = 1e-12  # of the size of an effect
_GIANT = 20.0  # the |t| of an outlier that dwarfs the noise


class SeasonLeft(NamedTuple):
    """The tests of a series, and the caller's columns that hold the season, if those find one."""

    tests: Seasonality
    holders: tuple[str, ...]


def season_left(
    fit: Fit, period: int, names: Collection[str], removed: FloatArray | float = 0.0
) -> SeasonLeft:
    """Test the modelled series less `removed`, with the seasonal effects of these regressors.

    The other effects are taken off, since one large step or spike would blind the tests.
    """
    effects = seasonal_effects(fit, period, names)
    tests = seasonality(without_effects(fit).values + sum(effects.values()) - removed, period)
    holders = regression_of(fit).design._replace(exog_names=tuple(effects)).columns
    return SeasonLeft(tests, holders if tests.is_found else ())


def seasonal_effects(fit: Fit, period: int, names: Collection[str]) -> dict[str, FloatArray]:
    """Those of the named regressors that follow the season: singly, or else all together."""
    errors, design, *_ = regression_of(fit)
    columns = dict(zip(design.exog_names, design.exog.T, strict=True))
    gaps = np.where(np.isnan(errors), np.nan, 0.0)
    effects = {name: fit.params[name] * columns[name] + gaps for name in names}
    if singly := {name: x for name, x in effects.items() if _follows_season(x, period)}:
        return singly
    return effects if _follows_season(sum(effects.values(), gaps), period) else {}


def _follows_season(x: FloatArray, period: int) -> bool:
    """Its changes show a season beside a trend, and its levels a smooth one beside noise."""
    floor = (_ROUNDING * np.nanmax(abs(x))) ** 2
    return period > 1 and any(_means_differ(each, period, floor) for each in (x, np.diff(x)))


def _means_differ(x: FloatArray, period: int, floor: float) -> bool:
    """The F-test of one mean for each time of year. The variance within is at least `floor`."""
    times = np.flatnonzero(~np.isnan(x))
    if (spare := times.size - period) < 1:
        return False
    phases, centred = times % period, x[times] - x[times].mean()
    means = (np.bincount(phases, centred) / np.maximum(np.bincount(phases), 1))[phases]
    between, within = (means**2).sum() / (period - 1), ((centred - means) ** 2).sum() / spare
    return bool(between > scipy.special.fdtri(period - 1, spare, 1 - _LEVEL) * max(within, floor))


def crowded_steps(t: Mapping[int, float], y: FloatArray, period: int) -> list[int]:
    """The times of year, from 1, at which several outliers take up half of the changes of y.

    The season there rests on the changes that are left, which need not be the typical ones. `t` is
    that of the outlier at each position. One that dwarfs the noise counts twice.
    """
    if period == 1:
        return []
    phases = np.array(list(t), int) % period
    weights = [2 if abs(x) > _GIANT else 1 for x in t.values()]
    changes = np.bincount(np.flatnonzero(~np.isnan(y))[1:] % period, minlength=period)
    are_several = np.bincount(phases, minlength=period) > 1
    take_half = 2 * np.bincount(phases, weights, minlength=period) >= changes
    return [int(phase) + 1 for phase in np.flatnonzero(are_several & take_half)]
