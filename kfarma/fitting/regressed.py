"""A fit of y = a regression + errors that follow its model: forecasting and appending."""

from __future__ import annotations

import dataclasses
from abc import abstractmethod
from typing import Any, NamedTuple, Self

import numpy as np

from ..core.types import BoolArray, ExogLike, FloatArray, IntArray, Seed, SeriesLike
from ..data.exog import dummy_name
from ..data.series import Data, extended, windows
from ..forecast import Forecast, Normal, check_horizon, make_forecast, transformed, untransformed
from ..statespace.filtering import Moments
from ..statespace.simulation import check_futures
from ..storage.saved import State, require
from . import base, regressors
from .base import Estimate
from .regressors import Regressors


class Score(NamedTuple):
    """A log-likelihood, and the number of its terms."""

    loglike: float
    nobs: int


class RegressedFit(Estimate):
    """A subclass says how its errors are forecast, drawn and scored."""

    _regressors: Regressors
    _sample: int  # the rows that the estimates come from; `append` adds others

    @abstractmethod
    def _forecast_errors(self, steps: int) -> Moments:
        """Of the next values of `_errors`, with an axis for the series."""

    @abstractmethod
    def _draw_errors(self, steps: int, paths: int, rng: Seed) -> FloatArray:
        """Futures of `_errors`, with the paths along the last axis."""

    @abstractmethod
    def _roll_errors(self, origins: IntArray, steps: int) -> tuple[FloatArray, FloatArray] | None:
        """The means and variances of `_roll`, for `_errors`."""

    @abstractmethod
    def _score(self) -> Score:
        """Of `_errors`."""

    def _coefficient(self, name: str) -> float | list[float]:
        """That of a regressor, or with several series one for each."""
        return self.params[name]

    def _beta(self, design: Regressors) -> FloatArray:
        """The coefficients, with 0 for the mean that the model holds."""
        shape = self._data.values.shape[1:]
        beta = np.array([self._coefficient(name) for name in design.names]).reshape(-1, *shape)
        if "mean" in design.trend_names:
            beta[design.names.index("mean")] = 0.0
        return beta

    def _effect(self, design: Regressors, start: int = 0) -> FloatArray:
        """The deterministic part from row `start` on, less that mean."""
        return design.matrix(start) @ self._beta(design)

    @property
    def _power(self) -> float | None:
        """That of the transform of y that the regression is for, if it is not for y itself."""
        return None

    @property
    def _modelled(self) -> FloatArray:
        with np.errstate(invalid="ignore"):
            return transformed(self._data.values, self._power)

    @property
    def _errors(self) -> FloatArray:
        return self._modelled - self._effect(self._regressors)

    def _roll(self, origins: IntArray, steps: int) -> Normal | None:
        found = self._roll_errors(origins, steps)
        if found is None:
            return None
        effect = windows(self._effect(self._regressors), origins, steps).reshape(found[0].shape)
        return Normal(found[0] + effect, np.sqrt(found[1]), self._power)

    def _estimation_sample(self) -> tuple[Data, Regressors]:
        """The data and the regressors without what was appended."""
        rows = slice(self._sample)
        design = self._regressors._replace(exog=self._regressors.exog[rows])
        return Data(self._data.values[rows], names=self._data.names), design

    def _future_design(self, steps: int, exog: ExogLike | None) -> Regressors:
        """The regressors of the next values. They are NaN on a holiday that `exog` skips."""
        # Without exog, no dates are needed to match its rows with.
        future = Data(np.zeros(steps)) if exog is None else regressors.ahead(self._data, steps)
        return self._regressors.further(exog, future, "to forecast", allow_holidays=True)

    def _future_effect(self, steps: int, exog: ExogLike | None) -> FloatArray:
        return self._effect(self._future_design(steps, exog), start=len(self._data.values))

    def forecast(self, steps: int, exog: ExogLike | None = None, level: float = 0.95) -> Forecast:
        """Forecast y itself, with any differencing undone, taking the estimates as known.

        Parameters
        ----------
        steps : int
            How many values to forecast.
        exog : array_like of shape (steps, k), or mapping of str to array_like, optional
            The next rows of the regressors. A fit that has regressors needs them. Dated rows are
            matched by date, and a holiday that they skip gets a forecast of NaN.
        level : float, default 0.95
            The probability of each interval.

        Returns
        -------
        Forecast
            The means, standard errors and intervals.

        Examples
        --------
        >>> import kfarma as kf
        >>> forecast = kf.fit(kf.datasets.load("lh").values, (1, 0, 0)).forecast(2)
        >>> forecast.mean.round(2), forecast.stderr.round(2)
        (array([2.69, 2.57]), array([0.44, 0.51]))
        """
        steps, level = check_horizon(steps, level)
        design = self._future_design(steps, exog)
        errors = self._forecast_errors(steps)  # first, since it knows the limits
        effect = self._effect(design, start=len(self._data.values))
        if exog is not None:
            errors.variances[np.isnan(effect).reshape(steps, -1)] = np.inf
        if effect.size == steps:  # one series, even if it came as a column
            effect = effect.reshape(steps)
        mean = errors.mean.reshape(effect.shape) + effect
        variance = errors.variances.reshape(effect.shape)
        return make_forecast(mean, variance, level, self._data, errors.cov)

    def forecast_paths(
        self, steps: int, paths: int = 1000, exog: ExogLike | None = None, *, rng: Seed = None
    ) -> FloatArray:
        """Draw futures of y from their joint distribution.

        Parameters
        ----------
        steps : int
            The length of each future.
        paths : int, default 1000
            How many to draw.
        exog : array_like of shape (steps, k), or mapping of str to array_like, optional
            The next rows of the regressors. A fit that has regressors needs them.
        rng : int or numpy.random.Generator, optional
            A seed, or the generator to draw from.

        Returns
        -------
        ndarray of shape (steps, paths), or (steps, p, paths) for p series
            The futures, along the last axis.

        Examples
        --------
        The expected total of the next six values:

        >>> import kfarma as kf
        >>> fit = kf.fit(kf.datasets.load("lh").values, (1, 0, 0))
        >>> round(float(fit.forecast_paths(6, rng=0).sum(axis=0).mean()))
        15
        """
        steps, paths = check_futures(steps, paths, self._data.values[0].size)
        design = self._future_design(steps, exog)
        drawn = self._draw_errors(steps, paths, rng)
        drawn += self._effect(design, start=len(self._data.values)).reshape(*drawn.shape[:-1], 1)
        return untransformed(drawn, self._power)

    def append(self, new_y: SeriesLike, exog: ExogLike | None = None) -> Self:
        """Extend the series, and keep the estimates as they are.

        Parameters
        ----------
        new_y : float or array_like
            The values or rows that follow y. Dated ones are placed on the calendar of y.
        exog : array_like, or mapping of str to array_like, optional
            The regressors at those times. A fit that has regressors needs them.

        Returns
        -------
        the same kind of fit
            A new result, whose likelihood, residuals and forecasts take in the new values.

        Examples
        --------
        >>> import kfarma as kf
        >>> y = kf.datasets.load("lh").values
        >>> fit = kf.fit(y[:40], (1, 0, 0))
        >>> longer = fit.append(y[40:])
        >>> longer.nobs, longer.params == fit.params
        (48, True)
        """
        data, new = extended(self._data, new_y)
        more = self._regressors.further(exog, new, "to append")
        design = self._regressors._replace(exog=np.vstack([self._regressors.exog, more.exog]))
        return dataclasses.replace(self, _data=data, _regressors=design)._rescored()  # noqa: SLF001

    def _rescored(self) -> Self:
        loglike, nobs = self._score()
        return dataclasses.replace(self, loglike=loglike, nobs=nobs)

    def _state(self) -> State:
        design = self._regressors
        levels = design.levels or {}
        return super()._state() | {
            "sample": self._sample,
            "trend": design.trend,
            "trend_terms": list(design.trend_names),
            "exog": {name: design.exog[:, i] for i, name in enumerate(design.exog_names)},
            "exog_levels": {column: list(found) for column, found in levels.items()},
        }

    def _verify_regression(self, series: int = 1, differences: int = 0) -> None:
        """The part of `_verify` that concerns the data and the regressors."""
        self._verify_estimates(series, self._sample)
        design = self._regressors
        terms = regressors.trend_names(design.trend, differences)
        require(design.trend_names == terms, "its trend and its trend_terms disagree")
        is_seen = ~np.isnan(self._data.values).reshape(-1, series).all(axis=1)
        is_finite = np.isfinite(design.exog[is_seen]).all() and not np.isinf(design.exog).any()
        require(is_finite, "its exog is not finite")
        for column, levels in (design.levels or {}).items():
            dummies = {dummy_name(column, level) for level in levels[1:]}
            are_levels = len(set(levels)) == len(levels) > 1 and dummies <= set(design.exog_names)
            require(are_levels, f"its exog does not have the levels of {column!r}")


class Regression(NamedTuple):
    """That of a fit of one series, for what is built on it."""

    errors: FloatArray
    design: Regressors
    beta: FloatArray  # with 0 for the mean, which `errors` keep
    is_free: BoolArray
    sample: int


def regression_of(fit: RegressedFit) -> Regression:
    """Its errors, regressors and coefficients."""
    design, held = fit._regressors, fit._held  # noqa: SLF001
    is_free = np.array([name not in held for name in design.names], bool)
    return Regression(fit._errors, design, fit._beta(design), is_free, fit._sample)  # noqa: SLF001


def future_exog(fit: RegressedFit, steps: int, exog: ExogLike | None) -> FloatArray:
    """The argument `exog` of a forecast, as a checked matrix."""
    return fit._future_design(steps, exog).exog  # noqa: SLF001


def read_fields(state: State) -> dict[str, Any]:
    """The fields of a RegressedFit, from its state."""
    fields = base.read_fields(state)
    exog = state["exog"]
    columns = np.array(list(exog.values()), float).reshape(len(exog), len(fields["_data"].values))
    design = Regressors(
        trend=state["trend"],
        trend_names=tuple(state["trend_terms"]),
        exog_names=tuple(exog),
        exog=np.ascontiguousarray(columns.T),
        levels={column: tuple(found) for column, found in state["exog_levels"].items()},
    )
    return fields | {"_regressors": design, "_sample": state["sample"]}
