"""A rational transfer function with a delay and ARIMA noise, by maximum likelihood.

Given its denominator, the model is a regression with ARIMA errors. So the search is over the
denominator alone, and each of its steps is an ordinary fit.
"""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..arima import simulation
from ..arima.auto import auto_fit
from ..arima.fit import Order, quiet_fit, read_order
from ..arima.model import ARIMA, arma_of
from ..arima.results import Fit, label
from ..core import checks
from ..core import polynomials as poly
from ..core.result import Named
from ..data import reading
from ..data.reading import Data
from ..inference import information, regressors
from ..inference.estimate import Estimate, warn_unless
from ..inference.search import Optimum, best_of
from ..kernels.compiler.jit import Array
from ..statespace.forecast import Forecast, check_horizon, make_forecast
from .prewhitening import check_model, read_pair

_LIMIT = 0.9999  # of the denominator's reflection coefficients
_STEP = 1e-4


class _Design(NamedTuple):
    data: Data
    x: Array
    delay: int
    numerator: int
    skipped: int  # the first outputs, which depend on inputs from before the sample
    order: Order
    trend: str | None

    def columns(self, x: Array, delta: Array) -> dict[str, Array]:
        """x[t - delay - j] / δ(B) for each j, and the transients that stand for earlier inputs."""
        n, denominator = x.size, poly.lag_polynomial(delta, -1)
        first = self.skipped + int(np.isnan(self.data.values[self.skipped :]).argmin())

        def from_first(values: Array) -> Array:
            return np.concatenate([np.zeros(first), poly.divide(values, denominator, n - first)])

        # Taking the first value off x only moves the mean and the transients; `level` restores it.
        level = x[0] / denominator.sum()
        lags = range(self.delay, self.delay + self.numerator + 1)
        inputs = {
            f"omega{j}": level + from_first(x[first - lag : n - lag] - x[0])
            for j, lag in enumerate(lags)
        }
        return inputs | {f"start{j + 1}": from_first(np.eye(j + 1)[j]) for j in range(delta.size)}

    def fit(self, delta: Array) -> Fit:
        y = np.where(np.arange(self.x.size) < self.skipped, np.nan, self.data.values)
        return quiet_fit(
            self.data._replace(values=y, rows=None),
            self.order,
            self.columns(self.x, delta),
            self.trend,
            None,
        )

    def search(self, size: int) -> tuple[Array, Optimum]:
        """The best denominator of this order."""
        nobs = self.fit(
            _denominator(np.full(size, 0.5))
        ).nobs  # errors in the input surface here, not at a trial

        def value(x: Array) -> float:
            try:
                return -self.fit(_denominator(x)).loglike / nobs
            except ValueError:  # at the edge, a transient is collinear with the mean
                return math.inf

        def objective(x: Array) -> tuple[float, Array]:
            slopes = np.array(
                [(value(x + h) - value(x - h)) / (2 * _STEP) for h in _STEP * np.eye(size)]
            )
            return value(x) if np.isfinite(slopes).all() else math.inf, slopes

        best = best_of(objective, np.outer([0.7, -0.3][: 2 if size else 1], np.eye(1, size)), nobs)
        return _denominator(best.x), best


def _denominator(x: Array) -> Array:
    delta = np.zeros(0)
    for k in _LIMIT * np.sin(x):
        delta = np.append(delta - k * delta[::-1], k)
    return delta


class TransferFit(Estimate):
    """y[t] = (omega0 + omega1 B + ...) / (1 - delta1 B - ...) x[t - delay] + ARIMA noise.

    `noise` is that model. The parameters "start1", ... size the decaying effect of the inputs from
    before the sample.
    """

    delay: int
    numerator: Array
    denominator: Array
    noise: ARIMA
    sigma2: float
    _design: _Design
    _inner: Fit
    _given_input: ARIMA | Fit | None

    @property
    def residuals(self) -> Array:
        """The one-step prediction errors, given x."""
        return self._inner.residuals

    def impulse_response(self, n: int) -> Array:
        """The weights of y[t] on x[t], x[t-1], ..."""
        numerator = np.concatenate([np.zeros(self.delay), self.numerator])
        return poly.divide(
            numerator, poly.lag_polynomial(self.denominator, -1), checks.integer(n, "n", 1)
        )

    @cached_property
    def _input_model(self) -> ARIMA | Fit:
        return auto_fit(self._design.x) if self._given_input is None else self._given_input

    def forecast(self, steps: int, x: Any = None, level: float = 0.95) -> Forecast:
        """Forecast y, given the next `steps` values of x.

        Without them, the inputs that the delay does not supply are forecast too, and their
        uncertainty is in the standard errors.
        """
        (steps, level), past = check_horizon(steps, level), self._design.x
        future, extra, unknown = np.zeros(steps), np.zeros(steps), steps - self.delay
        if x is not None:
            future = reading.regressors(x, regressors.ahead(self._data, steps), ("x1",), "x")[0][
                :, 0
            ]
        elif unknown > 0:
            checks.storage(unknown**2, "the input's forecast errors", "forecast fewer steps")
            found = self._input_model
            model = found.model if isinstance(found, Fit) else found
            mean, errors = simulation.forecast_errors(arma_of(model), past, np.eye(unknown))
            future[:unknown] = found.forecast(unknown).mean if isinstance(found, Fit) else mean
            weights = self.impulse_response(steps)[self.delay :]
            effects = np.array([np.convolve(column, weights)[:unknown] for column in errors.T])
            extra[self.delay :] = model.sigma2 * (effects**2).sum(axis=0)
        columns = self._design.columns(np.concatenate([past, future]), self.denominator)
        given = self._inner.forecast(steps, {name: z[-steps:] for name, z in columns.items()})
        return make_forecast(given.mean, given.stderr**2 + extra, level, self._data)

    def _covariance(self) -> tuple[Array, list[str]]:
        delta, (inner, notes) = self.denominator, self._inner._uncertainty
        h = min(_STEP, 0.01 * poly.margin(delta.tolist()))
        shifts = h * np.eye(delta.size)

        def slopes(at: Array) -> Array:
            """Of minus the log-likelihood, and of the other estimates, by the denominator."""
            ends = [[self._design.fit(at + sign * shift) for shift in shifts] for sign in (1, -1)]
            above, below = (
                np.array([[-f.loglike, *f.params.values()] for f in end]) for end in ends
            )
            return (above - below).reshape(delta.size, 1 + len(inner)).T / (2 * h)

        outer = information.inverse_hessian(
            lambda at: slopes(at)[0], delta, np.full(delta.size, 10 * h)
        )
        notes = notes + [information.NOT_CURVED] * bool(np.isnan(outer).any())
        return information.joint(outer, slopes(delta)[1:], inner), notes

    def _describe(self) -> tuple[str, dict[str, str]]:
        title = (
            f"Transfer function with delay {self.delay} and {label(*self._design.order[:2])} noise"
        )
        gain = self.numerator.sum() / (1 - self.denominator.sum())
        return title, {"long-run gain": f"{gain:.6g}", **self._inner._describe()[1]}


def fit_transfer(
    y: Any,
    x: Any,
    order: tuple[int, int, int] = (0, 0, 0),
    seasonal_order: tuple[int, int, int, int] | None = None,
    trend: str | None = None,
    *,
    delay: int | None = None,
    numerator: int = 0,
    denominator: int = 1,
    max_delay: int = 10,
    input_model: ARIMA | Fit | None = None,
) -> TransferFit:
    """Fit y[t] = ω(B) / δ(B) x[t - delay] + noise, where ω and δ have the given degrees.

    `order`, `seasonal_order` and `trend` describe the noise, as in `fit`. Without a `delay`, those
    up to `max_delay` are compared by likelihood on a common sample. The first delay + numerator
    outputs are left out, since their inputs are unknown. `input_model` serves only to forecast x;
    by default `auto_fit` chooses it. y may have gaps, but x may not.
    """
    (data, inputs), checked = read_pair(y, x), read_order(order, seasonal_order)
    check_model(input_model, "input_model")
    n, data = inputs.size, data._replace(values=data.values.copy())
    if np.isnan(inputs).any():
        raise ValueError(
            f"x is missing at position {np.isnan(inputs).argmax()}; fill it first, for example "
            "with kf.fit(x, ...).smooth()"
        )
    s, r = (
        checks.integer(numerator, "numerator", 0, 50),
        checks.integer(denominator, "denominator", 0, 10),
    )
    longest = (
        min(checks.integer(max_delay, "max_delay"), n // 4)
        if delay is None
        else checks.integer(delay, "delay")
    )
    if np.count_nonzero(~np.isnan(data.values[longest + s :])) < s + 2 * r + 2:
        raise ValueError(
            f"y has too few observations ({n}) for a delay of {longest} and these degrees"
        )
    if delay is None:
        trials = [
            _Design(data, inputs, b, s, longest + s, checked, trend) for b in range(longest + 1)
        ]
        delay = min(trials, key=lambda design: design.search(r)[1].value).delay
    design = _Design(data, inputs, int(delay), s, int(delay) + s, checked, trend)
    delta, best = design.search(r)
    inner = design.fit(delta)
    converged = best.converged and inner.converged
    warn_unless(converged)
    params = Named({f"delta{j + 1}": c for j, c in enumerate(delta.tolist())} | dict(inner.params))
    omega = np.array([params[f"omega{j}"] for j in range(s + 1)])
    return TransferFit(
        params,
        inner.loglike,
        inner.nobs,
        converged,
        frozenset(),
        inner._unknowns + r,
        data,
        design.delay,
        omega,
        delta,
        inner.model,
        inner.sigma2,
        design,
        inner,
        input_model,
    )
