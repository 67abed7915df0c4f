"""Members with long seasons, whose coefficients come from a pilot fit to the end of the series.

A search over years of hours, or over gaps with a lag of a week, would take minutes. The pilot's
coefficients are held in one exact fit to the whole series, which estimates all the rest.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..arima.differencing import phase_means, uninformative
from ..arima.fit import fit_design
from ..arima.harmonics import last_rows
from ..arima.order import read_order
from ..arima.results import Fit
from ..core.types import FloatArray
from ..data.fourier import wave_columns, wave_names
from ..data.series import Data
from ..fitting.regressors import Regressors, trend_names

Fitter = Callable[[Data, Regressors], Fit]  # the regressors have no trend


def fit_by_pilot(
    fitter: Fitter, data: Data, design: Regressors, count: float, fill_lag: int = 0
) -> Fit:
    """The pilot has the last `count` observations. With a `fill_lag` it has no gaps.

    If that would be the series as it is, or the pilot fails, the fitter gets the series itself.
    """
    rows = last_rows(data.values, count)
    y, exog = data.values[rows], design.exog[rows]
    is_filled = fill_lag > 0 and np.isnan(y).any()
    if rows.start == 0 and not is_filled:
        return fitter(data, design)
    if is_filled:
        y = _filled(y, fill_lag)
        exog = np.array([_filled(x, fill_lag) for x in exog.T]).T.reshape(exog.shape)
    waves = wave_names(design.harmonics)
    columns = wave_columns(design.harmonics, np.arange(rows.start, rows.stop, dtype=float))
    recent = Regressors("n", (), design.exog_names + waves, np.hstack([exog, columns]))
    try:
        pilot = fitter(Data(y), recent.without(uninformative(y, recent)))
    except ValueError:  # the end of y may be constant, say
        return fitter(data, design)
    if not pilot.converged:
        return pilot
    order = read_order(pilot.order, pilot.seasonal_order)
    held = {name: pilot.params[name] for name in order.names + waves}
    held |= dict.fromkeys(uninformative(data.values, design), 0.0)
    terms = trend_names(pilot.trend, order.differencing.total)
    design = design._replace(trend=pilot.trend, trend_names=terms)
    return fit_design(data, order, design, held, pilot.box_cox)


def _filled(y: FloatArray, lag: int) -> FloatArray:
    """Each gap follows the mean season, shifted to meet the values on both sides of it."""
    season = _interpolated(phase_means(y, lag))
    return np.clip(season + _interpolated(y - season), np.nanmin(y), np.nanmax(y))


def _interpolated(y: FloatArray) -> FloatArray:
    seen = np.flatnonzero(~np.isnan(y))
    return np.interp(np.arange(y.size), seen, y[seen])
