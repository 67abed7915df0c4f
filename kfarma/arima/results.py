"""The fit of a seasonal ARIMA model with regressors."""

from __future__ import annotations

import dataclasses
from functools import cached_property

import numpy as np

from ..core import polynomials as poly
from ..core.result import Result, frozen
from ..core.types import AxesArray, AxesLike, ExogLike, FloatArray, Seed, SeriesLike
from ..data import reading, seasons
from ..inference import diagnostics
from ..inference.diagnostics import LjungBox
from ..inference.estimate import Description, Estimate, Uncertainty
from ..inference.regressors import Regressors, ahead
from ..kernels.arma.model import AR, MA
from ..statespace.forecast import Forecast, check_horizon, make_forecast
from . import likelihood
from .estimation.information import arma_covariance
from .estimation.regression import StandardizedRegression
from .estimation.search import Solution
from .filtering import ARIMAFiltered, predict
from .model import ARIMA, arma_of
from .smoothing import ARIMASmoothed, run_smoother


class Candidate(Result):
    """One model that `auto_fit` tried, from `Fit.candidates`.

    Attributes
    ----------
    order : (int, int, int)
        (p, d, q).
    seasonal_order : (int, int, int, int)
        (P, D, Q, period).
    trend : str
        "n", "c" or "t", as in `fit`.
    aicc : float
        The criterion that candidates are compared by.
    rejected : str or None
        Why it was passed over whatever its AICc, if it was.

    Examples
    --------
    >>> import kfarma as kf
    >>> kf.auto_fit(kf.datasets.load("lh").values).candidates[0]
    ARIMA(0,0,0) trend='c' AICc=82.36
    """

    order: tuple[int, int, int]
    seasonal_order: tuple[int, int, int, int]
    trend: str
    aicc: float
    rejected: str | None

    def __repr__(self) -> str:
        verdict = f" (passed over: {self.rejected})" if self.rejected else ""
        name = label(self.order, self.seasonal_order)
        return f"{name} trend={self.trend!r} AICc={self.aicc:.2f}{verdict}"


def label(order: tuple[int, int, int], seasonal_order: tuple[int, int, int, int]) -> str:
    """A model's usual name, such as "ARIMA(0,1,1)(0,1,1)[12]"."""
    name = "ARIMA({},{},{})".format(*order)
    big_p, big_d, big_q, period = seasonal_order
    return f"{name}({big_p},{big_d},{big_q})[{period}]" if big_p or big_d or big_q else name


class Fit(Estimate):
    """A fitted regression with ARIMA errors, from `fit` or `auto_fit`.

        y[t] = drift t + exog[t] β + an error that follows `model`, which holds the mean

    Forecasts take the estimates as known, as R and statsmodels do.

    Attributes
    ----------
    params : mapping of str to float
        The ARMA coefficients ("ar1", "ma1", "sar1", "sma1", ...), then "mean" or "drift" if the
        model has them, then the coefficients of the regressors.
    loglike : float
        The exact log-likelihood at the estimates.
    nobs : int
        The number of observations in it: gaps and differencing leave some out.
    converged : bool
        Whether the search reached a maximum.
    model : ARIMA
        The error with its mean. The drift and the regressors are outside it.
    sigma2 : float
        The estimated variance of the shocks.
    order : (int, int, int)
        (p, d, q).
    seasonal_order : (int, int, int, int)
        (P, D, Q, period).
    trend : str
        "n", "c" or "t", as in `fit`.

    Examples
    --------
    >>> import kfarma as kf
    >>> fit = kf.fit(kf.datasets.load("lh").values, (1, 0, 0))
    >>> round(fit.params["ar1"], 3), round(fit.stderr["ar1"], 3), round(fit.sigma2, 3)
    (0.574, 0.116, 0.197)
    """

    model: ARIMA
    sigma2: float
    order: tuple[int, int, int]
    seasonal_order: tuple[int, int, int, int]
    trend: str
    _regressors: Regressors
    _regression: StandardizedRegression
    _solution: Solution
    _candidates: tuple[Candidate, ...]

    @property
    def candidates(self) -> tuple[Candidate, ...]:
        """The models that `auto_fit` tried.

        Returns
        -------
        tuple of Candidate
            In the order in which they were tried. It is empty for a result of `fit`.

        Examples
        --------
        >>> import kfarma as kf
        >>> fit = kf.auto_fit(kf.datasets.load("lh").values)
        >>> [candidate.order for candidate in fit.candidates[:3]]
        [(0, 0, 0), (2, 0, 2), (1, 0, 0)]
        """
        return self._candidates

    def _effect(self, regressors: Regressors, start: int = 0) -> FloatArray:
        """The deterministic part, less the mean that `model` holds."""
        beta = [self.params[name] for name in regressors.names]
        if "mean" in regressors.trend_names:
            beta[regressors.names.index("mean")] = 0.0
        return regressors.matrix(start) @ beta

    @property
    def _errors(self) -> FloatArray:
        return self._data.values - self._effect(self._regressors)

    @cached_property
    def _filtered(self) -> ARIMAFiltered:
        return self.model.filter(self._errors)

    @property
    def residuals(self) -> FloatArray:
        """The one-step prediction errors.

        Returns
        -------
        ndarray of shape (n,)
            NaN at gaps, and where differencing uses the data up.

        Examples
        --------
        >>> import kfarma as kf
        >>> kf.fit([1.0, 3.0, 2.0, 5.0], (0, 1, 0)).residuals
        array([nan,  2., -1.,  3.])
        """
        return self._filtered.innovations

    @property
    def standardized_residuals(self) -> FloatArray:
        """The residuals over their standard deviations.

        Returns
        -------
        ndarray of shape (n,)
            Independent and standard normal if the model is right. NaN where `residuals` is.

        Examples
        --------
        >>> import kfarma as kf
        >>> kf.fit([1.0, 3.0, 2.0, 5.0], (0, 1, 0)).standardized_residuals.round(2)
        array([  nan,  0.93, -0.46,  1.39])
        """
        return frozen(self.residuals / np.sqrt(self._filtered.innovation_var))

    @property
    def fitted(self) -> FloatArray:
        """The one-step predictions of y.

        Returns
        -------
        ndarray of shape (n,)
            NaN where differencing uses the data up. A gap has a prediction.

        Examples
        --------
        >>> import kfarma as kf
        >>> kf.fit([1.0, 3.0, 2.0, 5.0], (0, 1, 0)).fitted
        array([nan,  1.,  3.,  2.])
        """
        return frozen(self._filtered.predicted + self._effect(self._regressors))

    def _predictions(self) -> FloatArray:
        return self.fitted

    def _future_effect(self, steps: int, exog: ExogLike | None) -> FloatArray:
        """The deterministic part of the next values. It is NaN on a holiday that `exog` skips."""
        if any(self.seasonal_order[:3]):
            seasons.check_forecast(self._data.axis, self.seasonal_order[3], steps)
        # Without exog, no dates are needed to match its rows with.
        future = reading.Data(np.zeros(steps)) if exog is None else ahead(self._data, steps)
        regressors = self._regressors.further(exog, future, "to forecast", allow_holidays=True)
        return self._effect(regressors, start=len(self._data.values))

    def forecast(self, steps: int, exog: ExogLike | None = None, level: float = 0.95) -> Forecast:
        """Forecast y itself, with any differencing undone.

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
        effect = self._future_effect(steps, exog)
        mean, variance = predict(arma_of(self.model), self._errors, steps)
        if exog is not None:
            variance = np.where(np.isnan(effect), np.inf, variance)
        return make_forecast(mean + effect, self.sigma2 * variance, level, self._data)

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
        ndarray of shape (steps, paths)
            A column for each future.

        Examples
        --------
        The expected total of the next six values:

        >>> import kfarma as kf
        >>> fit = kf.fit(kf.datasets.load("lh").values, (1, 0, 0))
        >>> round(float(fit.forecast_paths(6, rng=0).sum(axis=0).mean()))
        15
        """
        drawn = self.model.forecast_paths(self._errors, steps, paths, rng=rng)
        return drawn + self._future_effect(steps, exog)[:, None]

    def smooth(self, lag: int | None = None) -> ARIMASmoothed:
        """Interpolate the gaps of y, and measure how far each point is an outlier.

        Parameters
        ----------
        lag : int, optional
            Use only the data up to t + lag for time t. By default, all of y.

        Returns
        -------
        ARIMASmoothed
            As from `ARIMA.smooth`. The interpolated values include the regression.

        Examples
        --------
        >>> import kfarma as kf
        >>> y = kf.datasets.load("presidents").values  # the first value is missing
        >>> kf.fit(y, (1, 0, 0)).smooth().interpolated[:3].round()
        array([82., 87., 82.])
        """
        effect = self._effect(self._regressors)
        return run_smoother(arma_of(self.model), self.sigma2, self._data, lag, effect)

    def append(self, new_y: SeriesLike, exog: ExogLike | None = None) -> Fit:
        """Extend the series, and keep the estimates as they are.

        Parameters
        ----------
        new_y : float or array_like
            The values that follow y. Dated ones are placed on the calendar of y.
        exog : array_like, or mapping of str to array_like, optional
            The regressors at those times. A fit that has regressors needs them.

        Returns
        -------
        Fit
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
        data, new = reading.extended(self._data, new_y)
        more = self._regressors.further(exog, new, "to append")
        regressors = self._regressors._replace(exog=np.vstack([self._regressors.exog, more.exog]))
        sums = likelihood.sums(arma_of(self.model), data.values - self._effect(regressors))
        loglike = sums.loglike(self.sigma2)
        return dataclasses.replace(
            self, loglike=loglike, nobs=sums.nobs, _data=data, _regressors=regressors
        )

    @property
    def _free_coefficients(self) -> int:
        return self._solution.x.size

    def _default_lags(self) -> int:
        return diagnostics.default_lags(self.nobs, self.model.period, self._free_coefficients)

    def ljung_box(self, lags: int | None = None) -> LjungBox:
        """Test the residuals for autocorrelation.

        Parameters
        ----------
        lags : int, optional
            How many autocorrelations to test. By default two seasons or ten lags, within a fifth
            of the sample.

        Returns
        -------
        LjungBox
            The statistic and its p-value, with a degree of freedom off for each free ARMA
            coefficient. A small p-value says that the model leaves some correlation.

        Examples
        --------
        >>> import kfarma as kf
        >>> test = kf.fit(kf.datasets.load("lh").values, (1, 0, 0)).ljung_box(10)
        >>> test.df, round(test.pvalue, 2)
        (9, 0.41)
        """
        lags = self._default_lags() if lags is None else lags
        return diagnostics.ljung_box(self.standardized_residuals, lags, self._free_coefficients)

    def plot_diagnostics(self, ax: AxesLike | None = None) -> AxesArray:
        """Draw the residuals, their autocorrelations, a Q-Q plot and the model's inverse roots.

        Parameters
        ----------
        ax : four matplotlib Axes, optional
            Where to draw. By default, in a new figure.

        Returns
        -------
        ndarray of matplotlib Axes, of shape (2, 2)
            What was drawn on.

        Examples
        --------
        >>> import kfarma as kf
        >>> kf.fit(kf.datasets.load("lh").values, (1, 0, 0)).plot_diagnostics().shape
        (2, 2)
        """
        model = self.model
        period = model.period or 1
        ar_roots = np.append(poly.roots(model.ar, AR), poly.roots(model.seasonal_ar, AR, period))
        ma_roots = np.append(poly.roots(model.ma, MA), poly.roots(model.seasonal_ma, MA, period))
        return diagnostics.plot(
            ax, self.standardized_residuals, self.index, self._default_lags(), ar_roots, ma_roots
        )

    def _covariance(self) -> Uncertainty:
        return arma_covariance(self._regression, self._solution)

    def _describe(self) -> Description:
        facts = {"sigma2": f"{self.sigma2:.6g}"}
        if self._default_lags() > self._free_coefficients:
            test = self.ljung_box()
            facts["Ljung-Box"] = (
                f"Q({test.lags}) = {test.statistic:.2f} on {test.df} df, p = {test.pvalue:.3f}"
            )
        if self._candidates:
            facts["chosen"] = f"by AICc, from {len(self._candidates)} candidates"
        return Description(label(self.order, self.seasonal_order), facts)
