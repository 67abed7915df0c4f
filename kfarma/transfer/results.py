"""The fit of a transfer function."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..arima import simulation
from ..arima.auto import auto_fit
from ..arima.model import ARIMA, arma_of
from ..arima.results import Fit
from ..core import checks
from ..core import polynomials as poly
from ..core.types import FloatArray, SeriesLike
from ..data.exog import read_exog
from ..inference import information, regressors
from ..inference.estimate import Description, Estimate, Uncertainty, description_of, uncertainty_of
from ..statespace.forecast import Forecast, check_horizon, make_forecast
from .model import STEP, TransferRegression


class TransferFit(Estimate):
    """A transfer function and the data that it was fitted to, from `fit_transfer`.

    y[t] = (omega0 + omega1 B + ...) / (1 - delta1 B - ...) x[t - delay] + ARIMA noise.

    Attributes
    ----------
    params : mapping of str to float
        "delta1", ..., the coefficients and trend of the noise, "omega0", ..., and "start1", ...
        These last size the decaying effect of the inputs from before the sample.
    loglike : float
        The exact log-likelihood of y given x, without the first outputs, whose inputs are unknown.
    nobs : int
        The number of observations in the likelihood.
    converged : bool
        Whether the search reached a maximum.
    delay : int
        The number of steps before x first affects y.
    numerator : ndarray
        omega0, omega1, ...
    denominator : ndarray
        delta1, delta2, ...
    noise : ARIMA
        The estimated model of the noise.
    sigma2 : float
        The variance of the noise's shocks.
    """

    delay: int
    numerator: FloatArray
    denominator: FloatArray
    noise: ARIMA
    sigma2: float
    _regression: TransferRegression
    _given_denominator: Fit  # the regression's fit at the estimated denominator
    _given_input_model: ARIMA | Fit | None

    @property
    def residuals(self) -> FloatArray:
        """The one-step prediction errors of y, given x.

        Returns
        -------
        ndarray of shape (n,)
            NaN at gaps, at the first outputs, and where differencing uses the data up.

        Examples
        --------
        >>> import kfarma as kf
        >>> sales, lead = kf.datasets.load("bj_sales").values.T
        >>> fit = kf.fit_transfer(sales, lead, (0, 1, 1), trend="t", delay=3)
        >>> fit.residuals[:4]
        array([nan, nan, nan, nan])
        """
        return self._given_denominator.residuals

    def impulse_response(self, n: int) -> FloatArray:
        """Compute the response of y to a unit pulse in x.

        Parameters
        ----------
        n : int
            The number of lags, from 0.

        Returns
        -------
        ndarray of shape (n,)
            The weights of y[t] on x[t], x[t-1], ...

        Examples
        --------
        >>> import kfarma as kf
        >>> sales, lead = kf.datasets.load("bj_sales").values.T
        >>> fit = kf.fit_transfer(sales, lead, (0, 1, 1), trend="t", delay=3)
        >>> fit.impulse_response(6).round(1)
        array([0. , 0. , 0. , 4.7, 3.4, 2.5])
        """
        numerator = np.concatenate([np.zeros(self.delay), self.numerator])
        denominator = poly.lag_polynomial(self.denominator, -1)
        return poly.divide(numerator, denominator, checks.integer(n, "n", 1))

    def forecast(self, steps: int, x: SeriesLike | None = None, level: float = 0.95) -> Forecast:
        """Forecast y, taking the estimates as known.

        Parameters
        ----------
        steps : int
            How many values to forecast.
        x : array_like of shape (steps,), optional
            The next values of the input. Without them, those that the delay does not supply are
            forecast too, and their uncertainty is in the standard errors.
        level : float, default 0.95
            The probability that each interval holds.

        Returns
        -------
        Forecast
            The means, standard errors and intervals.

        Examples
        --------
        >>> import kfarma as kf
        >>> sales, lead = kf.datasets.load("bj_sales").values.T
        >>> fit = kf.fit_transfer(sales, lead, (0, 1, 1), trend="t", delay=3)
        >>> fit.forecast(2).mean.round(1)
        array([262.9, 264.2])
        """
        steps, level = check_horizon(steps, level)
        if x is None:
            future_x, variance_from_x = self._forecast_input(steps)
        else:
            dates = regressors.ahead(self._data, steps)
            future_x = read_exog(x, dates, expected=("x1",), levels={}, name="x").values[:, 0]
            variance_from_x = np.zeros(steps)
        all_x = np.concatenate([self._regression.x, future_x])
        columns = self._regression.columns(all_x, self.denominator)
        future_columns = {name: column[-steps:] for name, column in columns.items()}
        given_x = self._given_denominator.forecast(steps, future_columns)
        return make_forecast(given_x.mean, given_x.stderr**2 + variance_from_x, level, self._data)

    @cached_property
    def _input_model(self) -> ARIMA | Fit:
        if self._given_input_model is None:
            return auto_fit(self._regression.x)
        return self._given_input_model

    def _forecast_input(self, steps: int) -> tuple[FloatArray, FloatArray]:
        """The next values of x that reach y in time, and the variance that their errors add."""
        future_x = np.zeros(steps)
        variance = np.zeros(steps)
        needed = steps - self.delay
        if needed <= 0:
            return future_x, variance
        checks.storage(needed**2, "the input's forecast errors", "forecast fewer steps")
        source = self._input_model
        model = source.model if isinstance(source, Fit) else source
        mean, errors = simulation.forecast_errors(
            arma_of(model), self._regression.x, np.eye(needed)
        )
        future_x[:needed] = source.forecast(needed).mean if isinstance(source, Fit) else mean
        weights = self.impulse_response(steps)[self.delay :]
        effects = np.array([np.convolve(column, weights)[:needed] for column in errors.T])
        variance[self.delay :] = model.sigma2 * (effects**2).sum(axis=0)
        return future_x, variance

    def _covariance(self) -> Uncertainty:
        """From the profile likelihood of the denominator, and the other estimates given it."""
        delta = self.denominator
        conditional = uncertainty_of(self._given_denominator)
        step = min(STEP, 0.01 * poly.margin(delta.tolist()))
        delta_cov = information.inverse_hessian(
            lambda at: self._profile_slopes(at, step)[0], delta, np.full(delta.size, 10 * step)
        )
        notes = list(conditional.notes)
        if np.isnan(delta_cov).any():
            notes.append(information.NOT_CURVED)
        slopes = self._profile_slopes(delta, step)[1:]
        return Uncertainty(information.joint(delta_cov, slopes, conditional.cov), notes)

    def _profile_slopes(self, delta: FloatArray, step: float) -> FloatArray:
        """The derivatives by the denominator: of -loglike in row 0, then of the other estimates."""

        def profile(at: FloatArray) -> FloatArray:
            fit = self._regression.fit(at)
            return np.array([-fit.loglike, *fit.params.values()])

        shifts = step * np.eye(delta.size)
        changes = np.array([profile(delta + shift) - profile(delta - shift) for shift in shifts])
        return changes.reshape(delta.size, 1 + len(self._given_denominator.params)).T / (2 * step)

    def _describe(self) -> Description:
        noise = description_of(self._given_denominator)
        gain = self.numerator.sum() / (1 - self.denominator.sum())
        return Description(
            f"Transfer function with delay {self.delay} and {noise.title} noise",
            {"long-run gain": f"{gain:.6g}", **noise.facts},
        )
