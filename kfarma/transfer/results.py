"""The fit of a transfer function."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..arima import simulation
from ..arima.model import ARIMA, arma_of, longest_period
from ..arima.order import read_order
from ..arima.results import ARIMAErrors, Fit, model_fields
from ..arima.smoothing import ARIMASmoothed
from ..core import checks
from ..core import polynomials as poly
from ..core.result import Named
from ..core.types import BoolArray, FloatArray, IntArray, Seed, SeriesLike
from ..data.exog import read_exog
from ..data.series import Data
from ..fitting import information, regressors
from ..fitting.base import Description, Dynamics, Estimate, Uncertainty, read_fields, regression_of
from ..fitting.regression import Regression
from ..forecast import Forecast, check_horizon, make_forecast
from ..kernels.arma.model import AR
from ..statespace.simulation import check_futures
from ..storage.saved import (
    State,
    data_state,
    from_state,
    read_data,
    reads,
    require,
    state_of,
    verified,
)
from .model import (
    STEP,
    TransferProblem,
    check_input_model,
    choose_input_model,
    delta_names,
    model_and_drift,
    reject_gaps,
)

_LEAST_DECAY = 0.5  # of the response over the whole sample, as a logarithm


@dataclass(frozen=True, eq=False, kw_only=True)
class InputRegression(Regression):
    """The regression at the estimated denominator, whose regressors are made from the input x."""

    error_model: ARIMAErrors
    x: FloatArray
    delay: int
    numerator_degree: int
    denominator: FloatArray

    def given_denominator(self) -> Regression:
        """The ordinary regression that is left if the denominator is taken as known."""
        deltas = delta_names(self.denominator.size)
        return Regression(
            data=self.data._replace(values=self.used, rows=None),
            design=self.design,
            error_model=self.error_model,
            params=Named({name: x for name, x in self.params.items() if name not in deltas}),
            held=self.held.difference(deltas),
            sample=self.sample,
        )

    def problem(self, rows: int) -> TransferProblem:
        """The problem that the first so many rows pose."""
        values = {"sigma2": self.error_model.model.sigma2, **self.params}
        return TransferProblem(
            data=Data(self.data.values[:rows]),
            x=self.x[:rows],
            delay=self.delay,
            numerator_degree=self.numerator_degree,
            skipped=self.delay + self.numerator_degree,
            noise_order=self.error_model.order,
            trend=self.design.trend,
            held={name: values[name] for name in self.given_denominator().held},
        )

    def further_columns(self, further_x: FloatArray) -> dict[str, FloatArray]:
        """The regressors at the times of some inputs that follow x."""
        all_x = np.concatenate([self.x, further_x])
        columns = self.problem(self.x.size).columns(all_x, self.denominator)
        return {name: column[-further_x.size :] for name, column in columns.items()}

    def extended(self, data: Data, new: Data, exog: Any) -> Self:
        """`exog` is the input itself."""
        if exog is None:
            raise ValueError(f"x is needed to append: pass its next {new.values.size} value(s)")
        new_x = _read_input(exog, new)
        longer = super().extended(data, Data(new.values), self.further_columns(new_x))
        return replace(longer, x=np.append(self.x, new_x))

    def roll(self, origins: IntArray, steps: int) -> None:
        """Each origin takes a forecast of its own."""

    def state(self) -> State:
        return {
            "data": data_state(self.data),
            "sample": self.sample,
            "x": self.x,
            "delay": self.delay,
            "numerator_degree": self.numerator_degree,
        }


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
    model, noise : ARIMA
        The estimated model of the noise, with its mean, under two names.
    sigma2 : float
        The variance of the noise's shocks.
    """

    delay: int
    numerator: FloatArray
    denominator: FloatArray
    model: ARIMA
    noise: ARIMA
    sigma2: float
    _regression: InputRegression
    _given_input_model: ARIMA | Fit | None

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

    def forecast(  # type: ignore[override]
        self, steps: int, x: SeriesLike | None = None, level: float = 0.95
    ) -> Forecast:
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
            needed = max(steps - self.delay, 0)
            checks.storage(steps * needed, "the input's forecast errors", "forecast fewer steps")
            future_x, effects = self._forecast_input(steps, np.eye(needed))
        else:
            future_x, effects = self._read_future(x, steps), np.zeros((steps, 0))
        given_x = super().forecast(steps, self._regression.further_columns(future_x))
        variance = given_x.stderr**2 + (effects**2).sum(axis=1)
        return make_forecast(given_x.mean, variance, level, self._regression.data)

    def forecast_paths(  # type: ignore[override]
        self, steps: int, paths: int = 1000, x: SeriesLike | None = None, *, rng: Seed = None
    ) -> FloatArray:
        """Draw futures of y from their joint distribution.

        Parameters
        ----------
        steps : int
            The length of each future.
        paths : int, default 1000
            How many to draw.
        x : array_like of shape (steps,), optional
            The next values of the input. Without them, each future draws its own.
        rng : int or numpy.random.Generator, optional
            A seed, or the generator to draw from.

        Returns
        -------
        ndarray of shape (steps, paths)
            A column for each future.

        Examples
        --------
        >>> import kfarma as kf
        >>> sales, lead = kf.datasets.load("bj_sales").values.T
        >>> kf.fit_transfer(sales, lead, (0, 1, 1), delay=3).forecast_paths(6, rng=0).shape
        (6, 1000)
        """
        steps, paths = check_futures(steps, paths, 1)
        generator = checks.generator(rng)
        if x is None:
            shocks = generator.standard_normal((max(steps - self.delay, 0), paths))
            future_x, effects = self._forecast_input(steps, shocks)
        else:
            future_x, effects = self._read_future(x, steps), np.zeros((steps, 1))
        columns = self._regression.further_columns(future_x)
        return effects + super().forecast_paths(steps, paths, columns, rng=generator)

    def smooth(self, lag: int | None = None) -> ARIMASmoothed:  # type: ignore[override]
        """Interpolate the gaps of y, and measure how far each point is an outlier.

        Parameters
        ----------
        lag : int, optional
            Use only the data up to t + lag for time t. By default, all of y.

        Returns
        -------
        ARIMASmoothed
            As from `Fit.smooth`. Before the first output in the likelihood, nothing is estimated.

        Examples
        --------
        >>> import kfarma as kf
        >>> sales, lead = kf.datasets.load("bj_sales").values.T
        >>> sales = sales.copy()
        >>> sales[50] = float("nan")  # it was 220
        >>> round(kf.fit_transfer(sales, lead, (0, 1, 1), delay=3).smooth().interpolated[50].item())
        220
        """
        return self._regression.smooth(lag)

    def append(  # type: ignore[override]
        self, new_y: SeriesLike, x: SeriesLike | None = None
    ) -> TransferFit:
        """Extend the output and the input, and keep the estimates as they are.

        Parameters
        ----------
        new_y : float or array_like
            The values that follow y. Dated ones are placed on the calendar of y.
        x : float or array_like
            The input at those times, which is required.

        Returns
        -------
        TransferFit
            A new result, whose likelihood, residuals and forecasts take in the new values.

        Examples
        --------
        >>> import kfarma as kf
        >>> sales, lead = kf.datasets.load("bj_sales").values.T
        >>> fit = kf.fit_transfer(sales[:140], lead[:140], (0, 1, 1), delay=3)
        >>> fit.append(sales[140:], lead[140:]).nobs - fit.nobs
        10
        """
        return super().append(new_y, x)

    def _read_future(self, x: SeriesLike, steps: int) -> FloatArray:
        return _read_input(x, regressors.ahead(self._regression.data, steps))

    @cached_property
    def _input_model(self) -> ARIMA | Fit:
        if self._given_input_model is not None:
            return self._given_input_model
        x = self._regression.x[: self._regression.sample]
        return choose_input_model(x, self._regression.data, longest_period(self.noise))

    def _forecast_input(self, steps: int, shocks: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The next values of x, and what their errors do to y for each column of shocks.

        The shocks are standardised, with a row for each value that reaches y in time.
        """
        future_x, effects = np.zeros(steps), np.zeros((steps, shocks.shape[1]))
        if needed := len(shocks):
            x = self._regression.x
            model, drift = model_and_drift(self._input_model, x, needed)
            mean, errors = simulation.forecast_errors(arma_of(model), x - drift[: x.size], shocks)
            future_x[:needed] = mean + drift[x.size :]
            weights = np.sqrt(model.sigma2) * self.impulse_response(steps)[self.delay :]
            effects[self.delay :].T[:] = [np.convolve(e, weights)[:needed] for e in errors.T]
        return future_x, effects

    def _dynamics(self) -> Dynamics:
        return self._regression.error_model.dynamics(self._regression.held)

    def _covariance(self) -> Uncertainty:
        return _covariance(self._regression)

    def _describe(self) -> Description:
        noise = self._regression.error_model.describe(self._regression)
        gain = self.numerator.sum() / (1 - self.denominator.sum())
        return Description(
            f"Transfer function with delay {self.delay} and {noise.title} noise",
            {"long-run gain": f"{gain:.6g}", **noise.facts},
        )

    def _given_denominator(self) -> Fit:
        """The fit of all else, which is how a file holds the noise's model and the regressors."""
        regression = self._regression.given_denominator()
        return Fit(
            **model_fields(regression),
            loglike=self.loglike,
            nobs=self.nobs,
            converged=self.converged,
            _unknowns=len(regression.params) + 1 - len(regression.held),
            _candidates=(),
        )

    def _state(self) -> State:
        given = self._given_input_model
        return super()._state() | {
            "regression": state_of(self._given_denominator()),
            "input_model": None if given is None else state_of(given),
        }

    def _verify(self) -> None:
        regression = self._regression
        self._verify_estimates(differences=regression.error_model.order.differencing.total)
        verified(self._given_denominator())
        check_input_model(self._given_input_model, "its input_model")
        if self._given_input_model is not None:
            verified(self._given_input_model)
        is_counted = self._unknowns == len(self.params) + 1 - len(regression.held)
        require(is_counted, "it miscounts its params")
        require(poly.reflections(self.denominator.tolist()) is not None, "its deltas are unstable")
        require(_has_columns_of_input(regression), "its regression is for another input")


def _has_columns_of_input(regression: InputRegression) -> bool:
    x, design = checks.finite(regression.x, "x", 1), regression.design
    if x.shape != regression.data.values.shape:
        return False
    columns = regression.problem(x.size).columns(x, regression.denominator)
    return design.exog_names == tuple(columns) and all(
        abs(a - b).max() <= 1e-6 * abs(b).max()
        for a, b in zip(columns.values(), design.exog.T, strict=True)
    )


def _read_input(x: Any, like: Data) -> FloatArray:
    """Further inputs, at the times of `like`."""
    x = [x] if isinstance(x, float | int | np.number) else x
    values = read_exog(x, like, expected=("x1",), levels={}, name="x").values[:, 0]
    reject_gaps(values, like)
    return values


def transfer_fields(
    problem: TransferProblem, params: Mapping[str, float], held: frozenset[str], rest: Fit
) -> dict[str, Any]:
    """The fields of a TransferFit that follow from its estimates and the fit given its deltas."""
    given = regression_of(rest)
    deltas = delta_names(len(params) - len(rest.params))
    omegas = [f"omega{j}" for j in range(problem.numerator_degree + 1)]
    regression = InputRegression(
        data=problem.data,
        design=given.design,
        error_model=ARIMAErrors(rest.model, problem.noise_order),
        params=params,
        held=held,
        sample=given.sample,
        first=problem.first,
        x=problem.x,
        delay=problem.delay,
        numerator_degree=problem.numerator_degree,
        denominator=np.array([params[name] for name in deltas]),
    )
    return {
        "params": params,
        "delay": problem.delay,
        "numerator": np.array([params[name] for name in omegas]),
        "denominator": regression.denominator,
        "model": rest.model,
        "noise": rest.model,
        "sigma2": rest.sigma2,
        "_regression": regression,
    }


@reads("TransferFit")
def _read(state: State) -> TransferFit:
    fields, data = read_fields(state), read_data(state["data"])
    rest = from_state(state["regression"])
    require(isinstance(rest, Fit) and rest.box_cox is None, "its regression is of another kind")
    delay = checks.integer(state["delay"], "delay", 0, len(data.values))
    degree = checks.integer(state["numerator_degree"], "numerator_degree", 0, len(data.values))
    problem = TransferProblem(
        data=data,
        x=np.array(state["x"], float),
        delay=delay,
        numerator_degree=degree,
        skipped=delay + degree,
        noise_order=read_order(rest.order, rest.seasonal_order),
        trend=rest.trend,
        held={},
    )
    fields |= transfer_fields(problem, fields["params"], frozenset(state["fixed"]), rest)
    ours, stored = fields["_regression"].given_denominator(), regression_of(rest)
    is_same = (ours.params, ours.held) == (stored.params, stored.held)
    require(is_same, "its params are not those of its regression")
    is_same = (state["nobs"], state["sample"]) == (rest.nobs, stored.sample)
    is_same &= np.array_equal(ours.data.values, stored.data.values, equal_nan=True)
    require(is_same, "its regression is for other data")
    given = state["input_model"]
    return TransferFit(**fields, _given_input_model=None if given is None else from_state(given))


def lasting_effect(delta: FloatArray, is_free: BoolArray, n: int) -> list[str]:
    """A sentence, if n times cannot tell an estimated response from one that never dies out."""
    radius = abs(poly.roots(delta, AR)).max() if is_free.any() else 0.0
    if n * (1 - radius) >= _LEAST_DECAY:
        return []
    return [
        f"The denominator has ended on a unit root (an inverse root of modulus {radius:.6g}), so "
        "the long-run gain and the start values mean little. For a lasting effect, pass the "
        "cumulative sum of x; for a trend in y, difference it or pass trend='t'."
    ]


def _covariance(regression: InputRegression) -> Uncertainty:
    """From the profile likelihood of the free deltas, and the other free estimates given them."""
    problem, rest = regression.problem(regression.sample), regression.given_denominator()
    delta = regression.denominator
    is_free = np.array([name not in regression.held for name in delta_names(delta.size)], bool)
    others = np.flatnonzero([name not in rest.held for name in rest.params])
    step = min(STEP, 0.01 * poly.margin(delta.tolist()))

    def profile(free: FloatArray) -> FloatArray:
        at = delta.copy()
        at[is_free] = free
        fit = problem.fit(at)
        return np.append(-fit.loglike, np.array(list(fit.params.values()))[others])

    def slopes(free: FloatArray) -> FloatArray:
        """The derivatives of `profile`, with a column for each free delta."""
        shifts = step * np.eye(free.size)
        changes = np.array([profile(free + shift) - profile(free - shift) for shift in shifts])
        return changes.reshape(free.size, 1 + others.size).T / (2 * step)

    x = delta[is_free]
    delta_cov = information.inverse_hessian(lambda at: slopes(at)[0], x, np.full(x.size, 10 * step))
    given, notes = regression.error_model.covariance(rest)
    notes = [*notes, *lasting_effect(delta, is_free, problem.x.size)]
    cov = information.joint(delta_cov, slopes(x)[1:], given)
    return Uncertainty(
        cov, [*notes, information.NOT_CURVED] if np.isnan(delta_cov).any() else notes
    )
