"""The fastest exact route from parameters to the likelihood, and to its gradient.

Each tries a kernel for complete data, and then one for gaps. A kernel returns NaN for whatever is
not plain sailing: a fault, a root near the unit circle, or an ill-conditioned model. Python then
takes over.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from ..arima.likelihood import TIGHTEST
from ..arima.model import ARIMA
from ..core import checks
from ..core.types import FloatArray
from ..kernels.arma import kohn_ansley
from ..kernels.arma.filter import stationary_plan, whiten
from ..kernels.arma.likelihood import COLLAPSE, FLOAT64_LIMIT, condition
from ..kernels.arma.model import AR, Arma
from ..kernels.arrays import count_nonfinite
from ..kernels.compiler.callback import in_python
from ..kernels.compiler.jit import Array, allocator, inner, kernel, step
from ..kernels.compiler.primitives import borrowed
from ..kernels.numbers import LANES, Number, as_dual, tangent, value, variable
from ..kernels.numbers.precise_dual import as_precise_dual, precise_variable, slope
from . import arguments
from .arguments import EXPLOSIVE, STATIONARY, Parameters, real, series, stability, vector, whole
from .running import log_density

_EARLY = 128  # values, which take a few nanoseconds to check


@step
def loglike(
    y: ArrayLike,
    ar: ArrayLike,
    ma: ArrayLike,
    sigma2: float = 1.0,
    seasonal_ar: ArrayLike = (),
    seasonal_ma: ArrayLike = (),
    period: int = 0,
) -> float:
    """The exact Gaussian log density of a stationary ARMA series, by the fastest route.

    With the innovations v and their variances σ²F, it is the prediction-error decomposition::

        log L = -1/2 Σ (log 2πσ² + log F + v² / σ²F)

    From Akaike's (1978) autocovariances, the recursions of Morf, Sidhu and Kailath run until the
    collapse of de Jong and Penzer (2000, §5.1). A complete moving average of a long period takes
    the sparse filter of Kohn and Ansley (1984).

    Parameters
    ----------
    y : array_like of shape (n,)
        The series, with mean 0 and NaN for gaps.
    ar, ma : array_like
        The coefficients of lags 1, 2, ... The MA part may be non-invertible.
    sigma2 : float, default 1.0
        The variance of the shocks.
    seasonal_ar, seasonal_ma : array_like, optional
        The coefficients of lags `period`, 2 `period`, ...
    period : int, default 0
        The length of the season. Any seasonal term needs at least 2.

    Returns
    -------
    float
        The log-likelihood. It is -inf if the AR part is not stationary or `sigma2` is not
        positive, so that a sampler rejects the point.

    Examples
    --------
    >>> import kfarma as kf
    >>> round(kf.filters.loglike([1.0, None, 0.5], [0.5], []), 4)
    -2.4933
    >>> kf.filters.loglike([1.0, None, 0.5], [1.5], [])
    -inf
    """
    values, variance, s = series(y), real(sigma2, "sigma2"), whole(period, "period")
    phi, big_phi = vector(ar, "ar"), vector(seasonal_ar, "seasonal_ar")
    theta, big_theta = vector(ma, "ma"), vector(seasonal_ma, "seasonal_ma")
    found = _loglike(values, phi, theta, variance, big_phi, big_theta, s, None)
    if not math.isnan(found):
        return found
    missing = count_nonfinite(values)[0]
    if missing:
        found = _loglike(values, phi, theta, variance, big_phi, big_theta, s, missing)
    if not math.isnan(found):
        return found
    return _careful_loglike(values, Parameters(phi, theta, variance, big_phi, big_theta, s))


@step
def score(
    y: ArrayLike,
    ar: ArrayLike,
    ma: ArrayLike,
    sigma2: float = 1.0,
    seasonal_ar: ArrayLike = (),
    seasonal_ma: ArrayLike = (),
    period: int = 0,
) -> FloatArray:
    """The exact gradient of `loglike`.

    The same filter runs on numbers that carry their derivatives, by seven coefficients at a time.
    With S the sum of v² / F over the n observed values, the derivative by the variance is::

        (S / σ² - n) / 2σ²

    Parameters
    ----------
    y : array_like of shape (n,)
        The series, with mean 0 and NaN for gaps.
    ar, ma : array_like
        The coefficients of lags 1, 2, ... The MA part may be non-invertible.
    sigma2 : float, default 1.0
        The variance of the shocks.
    seasonal_ar, seasonal_ma : array_like, optional
        The coefficients of lags `period`, 2 `period`, ...
    period : int, default 0
        The length of the season. Any seasonal term needs at least 2.

    Returns
    -------
    ndarray
        The derivatives by `ar`, `ma`, `sigma2`, `seasonal_ar` and `seasonal_ma`, in that order.
        All are NaN where `loglike` is -inf.

    Examples
    --------
    >>> import kfarma as kf
    >>> kf.filters.score([1.0, 2.0], [0.5], []).round(4)
    array([1.3333, 0.5   ])
    """
    values, variance, s = series(y), real(sigma2, "sigma2"), whole(period, "period")
    phi, big_phi = vector(ar, "ar"), vector(seasonal_ar, "seasonal_ar")
    theta, big_theta = vector(ma, "ma"), vector(seasonal_ma, "seasonal_ma")
    gradient = np.empty(phi.size + theta.size + 1 + big_phi.size + big_theta.size)
    if _score(values, phi, theta, variance, big_phi, big_theta, s, None, gradient):
        return gradient
    missing = count_nonfinite(values)[0]
    if missing and _score(values, phi, theta, variance, big_phi, big_theta, s, missing, gradient):
        return gradient
    _careful_score(values, Parameters(phi, theta, variance, big_phi, big_theta, s), gradient)
    return gradient


@inner
def _borrowed_model(
    ar: Array, ma: Array, sigma2: float, seasonal_ar: Array, seasonal_ma: Array, period: int
) -> Parameters:
    return Parameters(
        borrowed(ar), borrowed(ma), sigma2, borrowed(seasonal_ar), borrowed(seasonal_ma), period
    )


@allocator
def _domain(model: Parameters, nobs: int) -> float:
    """0 if the model plainly has a likelihood, -inf if it plainly has none, and otherwise NaN."""
    if not (nobs and arguments.is_well_formed(model)):
        return np.nan
    ordinary, seasonal = stability(model.ar, AR), stability(model.seasonal_ar, AR)
    if model.sigma2 <= 0.0 or ordinary == EXPLOSIVE or seasonal == EXPLOSIVE:
        return -np.inf
    return 0.0 if ordinary == seasonal == STATIONARY else np.nan


@inner
def _has_early_gap(y: Array) -> bool:
    """A filter for complete data would notice it only at the end of its first block."""
    missing = 0
    for t in range(min(y.size, _EARLY)):
        missing += np.isnan(y[t])
    return missing > 0


@allocator
def _sums(
    y: Array, model: Parameters, arma: Arma, tolerance: float, missing: int | None
) -> tuple[Number, Number, float]:
    """The sums of v^2 / F and of log F in the number type of `arma`, and the largest F."""
    p, q = arguments.degrees(model)
    rows = y.reshape((1, y.size))
    if missing is not None:
        cross, log_det, peak = whiten(rows, arma, tolerance, stationary_plan(max(p, q, 1), missing))
    elif p == 0 and kohn_ansley.is_fastest(model.ma.size, model.seasonal_ma.size, model.period):
        return kohn_ansley.moving_average(y, arma, tolerance)
    else:
        cross, log_det, peak = whiten(rows, arma, tolerance, None)
    return cross[0, 0], log_det, peak


@allocator
def _is_accurate(found: float, arma: Arma, peak: float, n: int) -> bool:
    """Whether float64 has enough digits for this run."""
    if not math.isfinite(found):
        return False
    return condition(arma.coef, arma.factors, peak, n, FLOAT64_LIMIT) <= FLOAT64_LIMIT


@kernel
def _loglike(
    y: Array,
    ar: Array,
    ma: Array,
    sigma2: float,
    seasonal_ar: Array,
    seasonal_ma: Array,
    period: int,
    missing: int | None,
) -> float:
    """With None for the number of gaps, none of the code for gaps is compiled."""
    y = borrowed(y)
    if missing is None and _has_early_gap(y):
        return np.nan
    model = _borrowed_model(ar, ma, sigma2, seasonal_ar, seasonal_ma, period)
    nobs = y.size if missing is None else y.size - missing
    domain = _domain(model, nobs)
    if domain != 0.0:
        return domain
    arma = arguments.as_arma(model)
    squares, log_det, peak = _sums(y, model, arma, COLLAPSE, missing)
    found = log_density(squares, log_det, nobs, sigma2)
    return found if _is_accurate(found, arma, peak, y.size) else np.nan


@inner
def _place(i: int, model: Parameters) -> int:
    """The place in the gradient of coefficient i. sigma2 comes after `ar` and `ma`."""
    return i if i < model.ar.size + model.ma.size else i + 1


@inner
def _store_by_variance(squares: float, nobs: int, model: Parameters, gradient: Array) -> None:
    gradient[model.ar.size + model.ma.size] = (squares / model.sigma2 - nobs) / (2 * model.sigma2)


@kernel
def _score(
    y: Array,
    ar: Array,
    ma: Array,
    sigma2: float,
    seasonal_ar: Array,
    seasonal_ma: Array,
    period: int,
    missing: int | None,
    gradient: Array,
) -> bool:
    """Fill `gradient`, and return whether that is the answer."""
    y = borrowed(y)
    model = _borrowed_model(ar, ma, sigma2, seasonal_ar, seasonal_ma, period)
    nobs = y.size if missing is None else y.size - missing
    domain = _domain(model, nobs)
    if domain != 0.0:
        for i in range(gradient.size):
            gradient[i] = np.nan
        return domain < 0.0
    arma = arguments.as_arma(model)
    dual = Arma(0.0, arma.delta, as_dual(arma.coef), arma.factors)
    count = arma.coef.size
    peak = 0.0
    for lane in range(0, max(count, 1), LANES):
        for i in range(count):
            dual.coef[i] = variable(arma.coef[i], i - lane)
        squares, log_det, peak = _sums(y, model, dual, COLLAPSE, missing)
        if not math.isfinite(value(squares)):
            return False
        total = log_density(squares, log_det, nobs, sigma2)
        for i in range(lane, min(lane + LANES, count)):
            gradient[_place(i, model)] = tangent(total, i - lane)
        _store_by_variance(value(squares), nobs, model, gradient)
    return arguments.are_finite(gradient) and _is_accurate(0.0, arma, peak, y.size)


@kernel
def _precise_score(
    y: Array, model: Parameters, missing: int, tolerance: float, gradient: Array
) -> None:
    """Fill `gradient` in double-double, with a run for each coefficient."""
    arma = arguments.as_arma(model)
    nobs = y.size - missing
    for i in range(max(arma.coef.size, 1)):
        dual = Arma(0.0, arma.delta, as_precise_dual(arma.coef), arma.factors)
        if arma.coef.size:
            dual.coef[i] = precise_variable(arma.coef[i])
        squares, log_det, _ = _sums(y, model, dual, tolerance, missing)
        if arma.coef.size:
            gradient[_place(i, model)] = slope(log_density(squares, log_det, nobs, model.sigma2))
        _store_by_variance(value(squares), nobs, model, gradient)


@in_python(0.0)
def _careful_loglike(y: FloatArray, model: Parameters) -> float:
    """By `ARIMA`, which checks everything, and takes as many digits as it needs."""
    is_rejected = model.sigma2 <= 0
    built = ARIMA(**model._replace(sigma2=1.0 if is_rejected else model.sigma2)._asdict())
    return built.loglike(y) if arguments.is_stationary(built) and not is_rejected else -math.inf


@in_python(None)
def _careful_score(y: FloatArray, model: Parameters, gradient: FloatArray) -> None:
    if _careful_loglike(y, model) == -math.inf:
        gradient[:] = np.nan
        return
    _precise_score(y, model, count_nonfinite(y)[0], TIGHTEST, gradient)
    checks.no_overflow(gradient, "the score", "y is far too large for sigma2")
