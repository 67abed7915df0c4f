"""Maximum likelihood for a transfer function.

The search is over the denominator alone, and each of its steps is an ordinary fit.
"""

from __future__ import annotations

import math

import numpy as np

from ..arima.estimation.order import read_order
from ..arima.fit import check_season
from ..arima.model import ARIMA
from ..arima.results import Fit
from ..core import checks
from ..core.result import Named
from ..core.types import FloatArray, SeriesLike
from ..inference.estimate import unknowns_of, warn_unless
from ..inference.search import Optimum, best_of
from .inputs import check_input_model, read_pair
from .model import STEP, TransferRegression
from .results import TransferFit

_LARGEST_REFLECTION = 0.9999  # of the denominator's reflection coefficients


def fit_transfer(
    y: SeriesLike,
    x: SeriesLike,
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
    """Fit y[t] = ω(B) / δ(B) x[t - delay] + ARIMA noise, by exact maximum likelihood.

    The first delay + numerator outputs are left out, since their inputs are unknown. So the
    likelihoods of fits with different delays are on different samples.

    Parameters
    ----------
    y : array_like of shape (n,)
        The output. It may have gaps.
    x : array_like of shape (n,)
        The input, matched with y by date if both have dates. It may have no gaps.
    order : tuple of int, default (0, 0, 0)
        (p, d, q) of the noise.
    seasonal_order : tuple of int, optional
        (P, D, Q, period) of the noise.
    trend : {"n", "c", "t"}, optional
        No trend, a mean or a drift, as in `fit`.
    delay : int, optional
        The number of steps before x first affects y. By default, the delays up to `max_delay` are
        compared by likelihood on a common sample.
    numerator : int, default 0
        The degree of ω.
    denominator : int, default 1
        The degree of δ.
    max_delay : int, default 10
        The longest delay to try. None longer than a quarter of the sample is tried.
    input_model : ARIMA or Fit, optional
        A model of x, used only to forecast it. By default `auto_fit` chooses one when needed.

    Returns
    -------
    TransferFit
        The estimates, with their standard errors, the impulse response and forecasts.

    Examples
    --------
    >>> import kfarma as kf
    >>> sales, lead = kf.datasets.load("bj_sales").values.T
    >>> fit = kf.fit_transfer(sales, lead, order=(0, 1, 1), trend="t")
    >>> fit.delay, fit.numerator.round(1), fit.denominator.round(2)
    (3, array([4.7]), array([0.73]))
    """
    data, inputs = read_pair(y, x)
    noise_order = read_order(order, seasonal_order)
    check_season(data, noise_order)
    check_input_model(input_model, "input_model")
    _reject_gaps(inputs)
    numerator = checks.integer(numerator, "numerator", 0, 50)
    denominator = checks.integer(denominator, "denominator", 0, 10)
    if delay is None:
        longest_delay = min(checks.integer(max_delay, "max_delay"), inputs.size // 4)
    else:
        longest_delay = checks.integer(delay, "delay")
    regression = TransferRegression(
        data=data._replace(values=data.values.copy()),
        x=inputs,
        delay=longest_delay,
        numerator_degree=numerator,
        skipped=longest_delay + numerator,
        noise_order=noise_order,
        trend=trend,
    )
    _check_length(regression, denominator)
    if delay is None:
        regression = _with_best_delay(regression, denominator)
    fit = _estimate(regression, denominator, input_model)
    warn_unless(fit.converged)
    return fit


def _reject_gaps(x: FloatArray) -> None:
    if np.isnan(x).any():
        raise ValueError(
            f"x is missing at position {np.isnan(x).argmax()}; fill it first, for example "
            "with kf.fit(x, ...).smooth()"
        )


def _check_length(regression: TransferRegression, degree: int) -> None:
    usable = np.count_nonzero(~np.isnan(regression.data.values[regression.skipped :]))
    if usable < regression.numerator_degree + 2 * degree + 2:
        raise ValueError(
            f"y has too few observations ({regression.x.size}) for a delay of {regression.delay} "
            "and these degrees"
        )


def _with_best_delay(longest: TransferRegression, degree: int) -> TransferRegression:
    """Compare the delays up to that of `longest` on its sample. The best gets all it can use."""
    delay = min(
        range(longest.delay + 1),
        key=lambda delay: _search(longest._replace(delay=delay), degree).value,
    )
    return longest._replace(delay=delay, skipped=delay + longest.numerator_degree)


def _estimate(
    regression: TransferRegression, degree: int, input_model: ARIMA | Fit | None
) -> TransferFit:
    best = _search(regression, degree)
    delta = _stable_denominator(best.x)
    rest = regression.fit(delta)
    params = {f"delta{j}": value for j, value in enumerate(delta.tolist(), 1)} | dict(rest.params)
    return TransferFit(
        params=Named(params),
        loglike=rest.loglike,
        nobs=rest.nobs,
        converged=best.converged and rest.converged,
        delay=regression.delay,
        numerator=np.array([params[f"omega{j}"] for j in range(regression.numerator_degree + 1)]),
        denominator=delta,
        noise=rest.model,
        sigma2=rest.sigma2,
        _held=frozenset(),
        _unknowns=unknowns_of(rest) + degree,
        _data=regression.data,
        _regression=regression,
        _given_denominator=rest,
        _given_input_model=input_model,
    )


def _search(regression: TransferRegression, degree: int) -> Optimum:
    """The best denominator of this degree, as the free variables of `_stable_denominator`."""
    # An error in the arguments surfaces in this fit, rather than being caught at a trial.
    nobs = regression.fit(_stable_denominator(np.full(degree, 0.5))).nobs

    def value(free: FloatArray) -> float:
        try:
            return -regression.fit(_stable_denominator(free)).loglike / nobs
        except ValueError:  # at the edge, a transient is collinear with the mean
            return math.inf

    def objective(free: FloatArray) -> tuple[float, FloatArray]:
        changes = [value(free + shift) - value(free - shift) for shift in STEP * np.eye(degree)]
        gradient = np.array(changes) / (2 * STEP)
        return value(free) if np.isfinite(gradient).all() else math.inf, gradient

    starts = np.outer([0.7, -0.3], np.eye(1, degree)) if degree else np.zeros((1, 0))
    return best_of(objective, starts, nobs)


def _stable_denominator(free: FloatArray) -> FloatArray:
    """delta1, delta2, ... from any numbers, whose sines are the reflection coefficients."""
    delta = np.zeros(0)
    for reflection in _LARGEST_REFLECTION * np.sin(free):
        delta = np.append(delta - reflection * delta[::-1], reflection)
    return delta
