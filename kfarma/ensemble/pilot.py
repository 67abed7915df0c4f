"""Members with long seasons, whose coefficients come from a pilot fit to the end of the series.

A search over years of hours, or over gaps with a lag of a week, would take minutes. The pilot's
coefficients are held in one exact fit to the whole series, which estimates all the rest.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..arima.differencing import filled, phase_means, uninformative
from ..arima.fit import fit_design
from ..arima.harmonics import RECENT_CYCLES, last_rows
from ..arima.order import read_order
from ..arima.results import Fit
from ..core.types import FloatArray
from ..data.fourier import wave_names
from ..data.series import Data
from ..fitting.regressors import Regressors, trend_names
from ..forecast import transformed, untransformed

Fitter = Callable[[Data, Regressors], Fit]  # the regressors have no trend

_CYCLES = 4, 12  # of the longest lag, in a pilot
_ROWS = 4000  # what it takes, within those
_LEAST_ROWS = 300  # however short the seasons are


def fit_with_harmonics(fitter: Fitter, data: Data, design: Regressors) -> Fit:
    """The pilot has the last few cycles, unless y has no more."""
    rows = _recent_cycles(data.values, design)
    if rows.start == 0:
        return fitter(data, design)
    return _by_pilot(fitter, data, design, data.values[rows], _as_exog(design, rows), {})


def fit_with_long_lag(
    fitter: Fitter, data: Data, design: Regressors, lag: int, power: float | None
) -> Fit:
    """The pilot has the last few seasons, with their gaps filled and any harmonics taken off."""
    y = data.values
    rows = last_rows(y, max(np.clip(_ROWS, _CYCLES[0] * lag, _CYCLES[1] * lag), _LEAST_ROWS))
    if rows.start == 0 and not design.harmonics and not np.isnan(y).any():
        return fitter(data, design)
    held: dict[str, float] = {}
    if design.harmonics:
        y = transformed(y, power)
        beta = _least_squares(y, design, lag)
        held = dict(zip(wave_names(design.harmonics), beta.tolist(), strict=True))
        y = untransformed(y - design.matrix()[:, : beta.size] @ beta, power)
    recent = design._replace(exog=filled(design.exog[rows], lag), harmonics=())
    return _by_pilot(fitter, data, design, filled(y[rows], lag), recent, held)


def _by_pilot(
    fitter: Fitter,
    data: Data,
    design: Regressors,
    pilot_y: FloatArray,
    pilot_design: Regressors,
    held: dict[str, float],
) -> Fit:
    """Hold the pilot's ARMA coefficients, and those of its harmonics that are not `held` yet."""
    try:
        pilot = fitter(Data(pilot_y), pilot_design.without(uninformative(pilot_y, pilot_design)))
    except ValueError:  # the end of y may be constant, say
        return fitter(data, design)
    order = read_order(pilot.order, pilot.seasonal_order)
    found = {**pilot.params, **held}
    held = {name: found[name] for name in order.names + wave_names(design.harmonics)}
    held |= dict.fromkeys(uninformative(data.values, design), 0.0)
    terms = trend_names(pilot.trend, order.differencing.total)
    design = design._replace(trend=pilot.trend, trend_names=terms)
    fit = fit_design(data, order, design, held, pilot.box_cox)
    return replace(fit, converged=pilot.converged)


def _recent_cycles(y: FloatArray, design: Regressors) -> slice:
    longest = max(harmonic.period for harmonic in design.harmonics)
    return last_rows(y, max(RECENT_CYCLES * longest, _LEAST_ROWS))


def _as_exog(design: Regressors, rows: slice) -> Regressors:
    """These rows, in which the harmonics keep their phase."""
    return Regressors("n", (), design.names, design.matrix()[rows])


def _least_squares(y: FloatArray, design: Regressors, lag: int) -> FloatArray:
    """The harmonics' coefficients, beside exog, a line and the mean season of the lag."""
    rows = _recent_cycles(y, design)
    y = y[rows] - phase_means(y[rows], lag)
    X = np.column_stack([design.matrix()[rows], np.linspace(-1, 1, y.size)])[~np.isnan(y)]
    X -= X.mean(axis=0)
    sizes = np.where(X.any(axis=0), abs(X).max(axis=0), 1.0)
    beta = np.linalg.lstsq(X / sizes, y[~np.isnan(y)], rcond=None)[0] / sizes
    return beta[: len(wave_names(design.harmonics))]
