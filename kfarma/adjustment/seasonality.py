"""Whether a series has a season.

That includes a season that the regression has taken, so that the decomposition never sees it.
"""

import math
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np
import scipy

from ..arima.differencing import KPSS_5_PERCENT, kpss
from ..arima.factors import WHITE_NOISE
from ..arima.filtering import whitened
from ..arima.fit import fit_if_noisy
from ..arima.model import arma_of
from ..arima.order import read_order
from ..arima.results import Fit
from ..core.types import FloatArray
from ..data.series import Data
from ..fitting import regressors
from ..fitting.base import regression_of
from .regarima import without_effects

_LEVEL = 0.01  # of the two tests together
_ROUNDING = 1e-11

_REGRESSOR_LEVEL = 0.001  # of the test of each regressor
_EFFECT_ROUNDING = 1e-12  # of the size of an effect
_GIANT = 20.0  # the |t| of an outlier that dwarfs the noise


class Seasonality(NamedTuple):
    """The p-values of two tests, under errors that follow an ARIMA(0, d, 1) model."""

    steady: float  # the F-test of a dummy for each time of year
    moving: float  # the QS test, for positive autocorrelations at one and two years

    @property
    def is_found(self) -> bool:
        return min(self) < _LEVEL / 2

    def __str__(self) -> str:
        steady, moving = ("< 0.001" if p < 0.001 else f"= {p:.3f}" for p in self)
        return f"p {steady} for a steady season, p {moving} for a moving one"


class SeasonLeft(NamedTuple):
    """The tests of a series, and the caller's columns that hold the season, if those find one."""

    tests: Seasonality
    holders: tuple[str, ...]


def seasonality(y: FloatArray, period: int) -> Seasonality:
    """y may have gaps, but should be free of outliers."""
    time = np.arange(y.size)
    rows = np.vstack([y, time, time % period == np.arange(1, period)[:, None]])
    changes = whitened(WHITE_NOISE._replace(delta=np.ones(1)), rows)
    if np.linalg.norm(_residuals(changes[:2])) <= _ROUNDING * np.linalg.norm(np.nan_to_num(y)):
        return Seasonality(1.0, 1.0)  # a straight line
    pattern = np.linalg.lstsq(changes[1:].T, changes[0], rcond=None)[0][1:] @ rows[2:]
    d = 2 if kpss(_residuals(changes)) > KPSS_5_PERCENT else 1
    remainder = Data(y - pattern)
    design = regressors.build(remainder, None, "t" if d == 1 else "n", d)
    errors = fit_if_noisy(remainder, read_order((0, d, 1), None), design, None)
    if errors is None:
        return Seasonality(0.0, 1.0)
    white = whitened(arma_of(errors.model), rows)
    without, with_dummies = _residuals(white[:2]), _residuals(white)
    spare = without.size - period - 1
    ratio = (without @ without / (with_dummies @ with_dummies) - 1) * spare / (period - 1)
    dated = np.zeros(y.size)
    dated[np.flatnonzero(~np.isnan(y))[d:]] = without
    steady = float(scipy.special.fdtrc(period - 1, spare, max(ratio, 0.0)))
    return Seasonality(steady, _qs(dated, period, without.size))


def _residuals(rows: FloatArray) -> FloatArray:
    """Of the first row on the others."""
    return rows[0] - np.linalg.lstsq(rows[1:].T, rows[0], rcond=None)[0] @ rows[1:]


def _qs(errors: FloatArray, period: int, n: int) -> float:
    """Ljung and Box's sum over those of the two seasonal lags that are positive, against χ²(2)."""
    total = 0.0
    for lag in (period, 2 * period):
        correlation = float(errors[lag:] @ errors[:-lag] / (errors @ errors))
        if correlation <= 0 or n <= lag:
            break
        total += n * (n + 2) * correlation**2 / (n - lag)
    return math.exp(-total / 2)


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
    regression = regression_of(fit)
    errors, design = regression.errors, regression.design
    columns = dict(zip(design.exog_names, design.exog.T, strict=True))
    gaps = np.where(np.isnan(errors), np.nan, 0.0)
    effects = {name: fit.params[name] * columns[name] + gaps for name in names}
    if singly := {name: x for name, x in effects.items() if _follows_season(x, period)}:
        return singly
    return effects if _follows_season(sum(effects.values(), gaps), period) else {}


def _follows_season(x: FloatArray, period: int) -> bool:
    """Its changes show a season beside a trend, and its levels a smooth one beside noise."""
    floor = (_EFFECT_ROUNDING * np.nanmax(abs(x))) ** 2
    return period > 1 and any(_means_differ(each, period, floor) for each in (x, np.diff(x)))


def _means_differ(x: FloatArray, period: int, floor: float) -> bool:
    """The F-test of one mean for each time of year. The variance within is at least `floor`."""
    times = np.flatnonzero(~np.isnan(x))
    if (spare := times.size - period) < 1:
        return False
    phases, centred = times % period, x[times] - x[times].mean()
    means = (np.bincount(phases, centred) / np.maximum(np.bincount(phases), 1))[phases]
    between, within = (means**2).sum() / (period - 1), ((centred - means) ** 2).sum() / spare
    return bool(
        between > scipy.special.fdtri(period - 1, spare, 1 - _REGRESSOR_LEVEL) * max(within, floor)
    )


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
