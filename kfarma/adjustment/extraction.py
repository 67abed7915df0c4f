"""From a fit and its decomposition to the parts of the series, in the units of the model."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from ..arima.results import Fit
from ..components.extraction import Extraction, without
from ..components.model import Components
from ..core.types import FloatArray
from ..inference.regressed import regression_of
from ..inference.regressors import Regressors
from .canonical import SEASONAL, TREND

ADJUSTED, CALENDAR, IRREGULAR = "adjusted", "calendar", "irregular"
PARTS = ADJUSTED, TREND, SEASONAL, CALENDAR, IRREGULAR


class Part(NamedTuple):
    """An estimate with its standard errors."""

    mean: FloatArray
    stderr: FloatArray


class Roles(NamedTuple):
    """The names of some regressors. All but the first two kinds belong to the irregular."""

    calendar: Collection[str]
    level_shifts: Collection[str]
    from_exog: Collection[str]  # whose average goes to the trend

    @property
    def kept(self) -> list[str]:
        """The caller's regressors whose effects stay in the adjusted series."""
        return [name for name in self.from_exog if name not in self.calendar]


def extract(fit: Fit, model: Components, cov: FloatArray, roles: Roles) -> dict[str, Part]:
    """Each of the PARTS.

    `cov` is that of the regression coefficients. Their error adds to the smoother's, of which it
    is independent.
    """
    errors, design, beta, *_ = regression_of(fit)
    gaps = np.where(np.isnan(errors), np.nan, 0.0)
    stochastic = _stochastic(model.extract(errors))
    mean = fit.model.mean
    smoothed = [_stochastic(model.extract(x + mean + gaps)) for x in design.matrix().T]
    parts = {}
    for name, own in _own_regressors(design, gaps, roles).items():
        absorbed = np.array([each[name].mean for each in smoothed]).reshape(-1, errors.size).T
        slopes = own - (absorbed - mean * (name in (TREND, ADJUSTED)))
        added = np.maximum(((slopes @ cov) * slopes).sum(axis=1), 0.0)
        found = stochastic[name]
        parts[name] = Part(found.mean + own @ beta, np.sqrt(found.stderr**2 + added))
    return parts


def _stochastic(found: Extraction) -> dict[str, Part]:
    nothing = Part(np.zeros(len(found.index)), np.zeros(len(found.index)))
    signals = {
        **found,
        ADJUSTED: without(found, found.keys() & {SEASONAL}),
        IRREGULAR: without(found, found.keys() & {SEASONAL, TREND}),
    }
    return dict.fromkeys(PARTS, nothing) | {k: Part(x.mean, x.stderr) for k, x in signals.items()}


def _own_regressors(design: Regressors, gaps: FloatArray, roles: Roles) -> dict[str, FloatArray]:
    """The share of each part in the matrix of the regressors."""
    X = design.matrix()
    averages = np.nanmean(X + gaps[:, None], axis=0) * np.isin(design.names, [*roles.from_exog])
    in_trend = np.isin(design.names, [*design.trend_names, *roles.level_shifts])
    trend = np.where(in_trend, X, averages)
    effects = np.where(np.isin(design.names, [*roles.calendar]), X - averages, 0.0)
    return {
        ADJUSTED: X - effects,
        TREND: trend,
        SEASONAL: np.zeros(X.shape),
        CALENDAR: effects,
        IRREGULAR: X - effects - trend,
    }


def with_factors_of_one(parts: dict[str, Part], period: int) -> dict[str, Part]:
    """Shift logs so that the seasonal factors average 1 over whole years, and totals are kept."""
    logs = parts[SEASONAL].mean
    shift = np.log(np.exp(logs[: logs.size // period * period]).mean())
    shifts = {ADJUSTED: shift, TREND: shift, SEASONAL: -shift}
    return {name: Part(x.mean + shifts.get(name, 0.0), x.stderr) for name, x in parts.items()}


def revisions(model: Components, y: FloatArray, leads: Collection[int]) -> list[float]:
    """The standard deviation of the change in the last seasonal value, after so many more."""
    longer = np.append(y, np.zeros(max(leads)))  # the values do not matter to a variance
    stderr = model.revisions(longer, y.size - 1, SEASONAL).stderr
    return [float(np.sqrt(max(stderr[0] ** 2 - stderr[lead] ** 2, 0.0))) for lead in leads]
