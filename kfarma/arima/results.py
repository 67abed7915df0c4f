"""The fit of a seasonal ARIMA model with regressors."""

import dataclasses
from functools import cached_property
from typing import Any

import numpy as np

from ..core import polynomials as poly
from ..core.result import Result, frozen
from ..data import reading
from ..inference import diagnostics
from ..inference.estimate import Estimate
from ..inference.regressors import Regressors, ahead
from ..kernels.compiler.jit import Array
from ..statespace.forecast import Forecast, check_horizon, make_forecast
from . import engine, information
from .filtering import ARIMAFiltered
from .model import ARIMA, arma_of
from .problem import Problem, Solution
from .smoothing import ARIMASmoothed, run_smoother


class Candidate(Result):
    """One model that `auto_fit` tried. `rejected` says why it was passed over, if it was."""

    order: tuple[int, int, int]
    seasonal_order: tuple[int, int, int, int]
    trend: str
    aicc: float
    rejected: str | None

    def __repr__(self) -> str:
        verdict = f" (passed over: {self.rejected})" if self.rejected else ""
        name = label(self.order, self.seasonal_order)
        return f"{name} trend={self.trend!r} AICc={self.aicc:.2f}{verdict}"


def label(order: tuple[int, ...], seasonal_order: tuple[int, ...]) -> str:
    seasonal = "({},{},{})[{}]".format(*seasonal_order) if any(seasonal_order[:3]) else ""
    return "ARIMA({},{},{})".format(*order) + seasonal


class Fit(Estimate):
    """y = drift t + exog β + an ARIMA error, which is `model`, with its mean.

    Forecasts take the estimates as known, as R and statsmodels do.
    """

    model: ARIMA
    sigma2: float
    order: tuple[int, int, int]
    seasonal_order: tuple[int, int, int, int]
    trend: str
    _regressors: Regressors
    _problem: Problem
    _solution: Solution
    _tried: tuple[tuple[Any, ...], ...] = ()

    @property
    def candidates(self) -> tuple[Candidate, ...]:
        """The models that `auto_fit` tried, in order; empty for `fit`."""
        return tuple(Candidate(*row) for row in self._tried)

    def _effect(self, regressors: Regressors, start: int = 0) -> Array:
        """The deterministic part, less the mean that `model` holds."""
        beta = [self.params[name] for name in regressors.names]
        if "mean" in regressors.trend_names:
            beta[0] = 0.0
        return regressors.matrix(start) @ beta

    @property
    def _errors(self) -> Array:
        return self._data.values - self._effect(self._regressors)

    @cached_property
    def _filtered(self) -> ARIMAFiltered:
        return self.model.filter(self._errors)

    @property
    def residuals(self) -> Array:
        """The one-step prediction errors: NaN at gaps, and where differencing uses the data up."""
        return self._filtered.innovations

    @property
    def standardized_residuals(self) -> Array:
        """The residuals over their standard deviations."""
        return frozen(self.residuals / np.sqrt(self._filtered.innovation_var))

    @property
    def fitted(self) -> Array:
        """The one-step predictions."""
        return frozen(self._filtered.predicted + self._effect(self._regressors))

    def _future_effect(self, steps: int, exog: Any) -> Array:
        n = len(self._data.values)
        like = (
            ahead(self._data, steps)
            if exog is not None
            else reading.Data(np.zeros(steps), None, None, None)
        )
        return self._effect(self._regressors.further(exog, like, "to forecast"), n)

    def forecast(self, steps: int, exog: Any = None, level: float = 0.95) -> Forecast:
        """Forecast y in levels. A fit with regressors needs their next `steps` rows."""
        steps, level = check_horizon(steps, level)
        effect = self._future_effect(steps, exog)
        mean, variance = engine.predict(arma_of(self.model), self._errors, steps)
        return make_forecast(mean + effect, self.sigma2 * variance, level, self._data)

    def forecast_paths(
        self, steps: int, paths: int = 1000, exog: Any = None, *, rng: Any = None
    ) -> Array:
        """Draw futures of y from their joint distribution, as (steps, paths)."""
        drawn = self.model.forecast_paths(self._errors, steps, paths, rng=rng)
        return drawn + self._future_effect(steps, exog)[:, None]

    def smooth(self, lag: int | None = None) -> ARIMASmoothed:
        """Interpolate the gaps and find outliers; see `ARIMA.smooth`."""
        return run_smoother(
            arma_of(self.model), self.sigma2, self._data, lag, self._effect(self._regressors)
        )

    def append(self, new_y: Any, exog: Any = None) -> "Fit":
        """The same estimates on the series extended by `new_y`, without refitting."""
        data, new = reading.extended(self._data, new_y)
        more = self._regressors.further(exog, new, "to append")
        regressors = self._regressors._replace(exog=np.vstack([self._regressors.exog, more.exog]))
        squares, log_det, nobs = engine.sums(
            arma_of(self.model), data.values - self._effect(regressors), "auto"
        )
        loglike = engine.loglike(squares, log_det, nobs, self.sigma2)
        return dataclasses.replace(
            self, loglike=loglike, nobs=nobs, _data=data, _regressors=regressors
        )

    def _default_lags(self) -> int:
        return diagnostics.default_lags(self.nobs, self.seasonal_order[3], self._solution.x.size)

    def ljung_box(self, lags: int | None = None) -> diagnostics.LjungBox:
        """Test the residuals for correlation, with a degree of freedom off for each coefficient."""
        lags = self._default_lags() if lags is None else lags
        return diagnostics.ljung_box(self.standardized_residuals, lags, self._solution.x.size)

    def plot_diagnostics(self, ax: Any = None) -> Any:
        """Residuals, their autocorrelations, a Q-Q plot and the roots, on 2 by 2 axes."""
        model = self.model
        period = model.period or 1
        ar_roots = np.append(poly.roots(model.ar, -1), poly.roots(model.seasonal_ar, -1, period))
        ma_roots = np.append(poly.roots(model.ma, 1), poly.roots(model.seasonal_ma, 1, period))
        return diagnostics.plot(
            ax, self.standardized_residuals, self.index, self._default_lags(), ar_roots, ma_roots
        )

    def _covariance(self) -> tuple[Array, list[str]]:
        return information.arma_covariance(self._problem, self._solution)

    def _describe(self) -> tuple[str, dict[str, str]]:
        facts = {"sigma2": f"{self.sigma2:.6g}"}
        if self._default_lags() > self._solution.x.size:
            test = self.ljung_box()
            facts["Ljung-Box"] = (
                f"Q({test.lags}) = {test.statistic:.2f} on {test.df} df, p = {test.pvalue:.3f}"
            )
        if self._tried:
            facts["chosen"] = f"by AICc, from {len(self._tried)} candidates"
        return label(self.order, self.seasonal_order), facts
