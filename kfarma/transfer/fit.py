"""Maximum likelihood for a transfer function.

The search is over the denominator alone, and each of its steps is an ordinary fit.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from itertools import compress

import numpy as np

from ..arima.factors import LagFactor, SeasonalOrder
from ..arima.fit import check_season
from ..arima.model import ARIMA
from ..arima.order import Order, read_order
from ..arima.problem import read_held
from ..arima.results import Fit
from ..arima.starts import feasible
from ..core import checks
from ..core import polynomials as poly
from ..core.errors import IdentificationWarning, warn
from ..core.result import Named
from ..core.types import FloatArray, SeriesLike
from ..data.series import Data
from ..fitting import regressors
from ..fitting.base import regression_of, warn_unless
from ..fitting.search import Optimum, best_of
from ..kernels.arma.model import AR
from .model import STEP, TransferRegression, check_input_model, delta_names, read_pair, reject_gaps
from .results import TransferFit, lasting_effect, transfer_fields

_LARGEST_REFLECTION = 0.9999  # of the denominator's reflection coefficients


def fit_transfer(
    y: SeriesLike,
    x: SeriesLike,
    order: tuple[int, int, int] = (0, 0, 0),
    seasonal_order: SeasonalOrder | Sequence[SeasonalOrder] | None = None,
    trend: str | None = None,
    *,
    delay: int | None = None,
    numerator: int = 0,
    denominator: int = 1,
    max_delay: int = 10,
    input_model: ARIMA | Fit | None = None,
    fixed: Mapping[str, float] | None = None,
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
    seasonal_order : tuple of int, or a list of them, optional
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
        A model of x, used only to forecast it from x itself. By default `auto_fit` chooses one when
        needed, with the season of `seasonal_order`, or that the dates imply or x shows.
    fixed : mapping of str to float, optional
        Parameters to hold, by their names in `params` or "sigma2", as in {"omega1": 0.0}.

    Returns
    -------
    TransferFit
        The estimates, with their standard errors, the impulse response and forecasts.

    Warns
    -----
    IdentificationWarning
        If δ ends on a unit root, so that the effect of x does not die out within the sample.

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
    reject_gaps(inputs, data)
    numerator = checks.integer(numerator, "numerator", 0, 50)
    denominator = checks.integer(denominator, "denominator", 0, 10)
    if delay is None:
        longest_delay = min(checks.integer(max_delay, "max_delay"), inputs.size // 4)
    else:
        longest_delay = checks.integer(delay, "delay")
    held_delta, held = _read_held(fixed, noise_order, trend, numerator, denominator)
    regression = TransferRegression(
        data=data._replace(values=data.values.copy()),
        x=inputs,
        delay=longest_delay,
        numerator_degree=numerator,
        skipped=longest_delay + numerator,
        noise_order=noise_order,
        trend=trend,
        held=held,
    )
    _check_length(regression, denominator)
    if delay is None:
        regression = _with_best_delay(regression, held_delta)
    fit = _estimate(regression, held_delta, input_model)
    for sentence in lasting_effect(fit.denominator, np.isnan(held_delta), inputs.size):
        warn(sentence, IdentificationWarning)
    warn_unless(fit.converged)
    return fit


def _read_held(
    fixed: object, order: Order, trend: str | None, numerator: int, degree: int
) -> tuple[FloatArray, dict[str, float]]:
    """The denominator with NaN where it is free, and the other held values."""
    deltas = delta_names(degree)
    terms = regressors.build(Data(np.zeros(1)), None, trend, order.differencing.total).names
    omegas = [f"omega{j}" for j in range(numerator + 1)]
    starts = [f"start{j + 1}" for j in range(degree)]
    held = read_held(fixed, (*deltas, *order.names, *terms, *omegas, *starts))
    return np.array([held.pop(name, np.nan) for name in deltas]), held


def _check_length(regression: TransferRegression, degree: int) -> None:
    usable = np.count_nonzero(~np.isnan(regression.data.values[regression.skipped :]))
    if usable < regression.numerator_degree + 2 * degree + 2:
        raise ValueError(
            f"y has too few observations ({regression.x.size}) for a delay of {regression.delay} "
            "and these degrees"
        )


def _with_best_delay(longest: TransferRegression, held: FloatArray) -> TransferRegression:
    """Compare the delays up to that of `longest` on its sample. The best gets all it can use."""
    delay = min(
        range(longest.delay + 1),
        key=lambda delay: _search(longest._replace(delay=delay), held).value,
    )
    return longest._replace(delay=delay, skipped=delay + longest.numerator_degree)


def _estimate(
    regression: TransferRegression, held: FloatArray, input_model: ARIMA | Fit | None
) -> TransferFit:
    best = _search(regression, held)
    delta = _denominator(best.x, held)
    rest = regression.fit(delta)
    names = delta_names(held.size)
    params = dict(zip(names, delta.tolist(), strict=True)) | dict(rest.params)
    all_held = frozenset([*regression.held, *compress(names, ~np.isnan(held))])
    return TransferFit(
        **transfer_fields(regression, params, rest),
        params=Named(params),
        loglike=rest.loglike,
        nobs=rest.nobs,
        converged=best.converged and rest.converged,
        _unknowns=len(params) + 1 - len(all_held),
        _held=all_held,
        _data=regression.data,
        _regressors=regression_of(rest).design,
        _sample=regression.x.size,
        _given_input_model=input_model,
    )


def _search(regression: TransferRegression, held: FloatArray) -> Optimum:
    """The best denominator with these held values, as the variables of `_denominator`."""
    free = np.isnan(held)
    if held.size and free.all():
        starts = np.outer([0.7, -0.3], np.eye(1, held.size))
    else:
        starts = _stable_start(held)[None, free]
    # An error in the arguments surfaces in this fit, rather than being caught at a trial.
    first = np.full(held.size, 0.5) if free.all() else starts[0]
    nobs = regression.fit(_denominator(first, held)).nobs

    def value(x: FloatArray) -> float:
        delta = _denominator(x, held)
        try:
            return -regression.fit(delta).loglike / nobs if _is_stable(delta) else math.inf
        except ValueError:  # at the edge, a transient is collinear with the mean
            return math.inf

    def objective(x: FloatArray) -> tuple[float, FloatArray]:
        changes = [value(x + shift) - value(x - shift) for shift in STEP * np.eye(x.size)]
        gradient = np.array(changes) / (2 * STEP)
        return value(x) if np.isfinite(gradient).all() else math.inf, gradient

    return best_of(objective, starts, nobs)


def _is_stable(delta: FloatArray) -> bool:
    return poly.reflections(delta.tolist()) is not None


def _stable_start(held: FloatArray) -> FloatArray:
    """A stable denominator with these held values."""
    try:
        return feasible(LagFactor(AR, 1, held)) if held.size else held
    except ValueError:
        raise ValueError(
            "the deltas in fixed leave no stable denominator; for a lasting effect, pass the "
            "cumulative sum of x"
        ) from None


def _denominator(x: FloatArray, held: FloatArray) -> FloatArray:
    """If none is held, the sines of x are the reflection coefficients. Otherwise x fills it in."""
    free = np.isnan(held)
    if free.all():
        return np.array(poly.from_reflections(_LARGEST_REFLECTION * np.sin(x)), float)
    delta = held.copy()
    delta[free] = x
    return delta
