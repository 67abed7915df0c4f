"""Kohn and Ansley (1984), A note on Kalman filtering for the seasonal moving average model.

This is their method as they give it. The same step with no zero skipped is `harvey`. One that skips
still more, and that `loglike` uses, is in kernels/arma/kohn_ansley.py.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..core.types import FloatArray
from ..kernels.arma.ansley import moving_average_covariance, nonzero_lags
from ..kernels.arrays import clear, count_nonfinite
from ..kernels.compiler.callback import in_python
from ..kernels.compiler.jit import Array, step
from ..kernels.numbers.precision import Precision
from . import running
from .arguments import Parameters, real, vector, whole
from .running import Call, Steps


class Innovations(NamedTuple):
    """The prediction errors of a series, from `kohn_ansley`.

    Attributes
    ----------
    loglike : float
        The exact Gaussian log density of the series.
    innovations : ndarray of shape (n,)
        Each value less its prediction from those before it.
    innovation_var : ndarray of shape (n,)
        The variances of those errors, which include `sigma2`.
    """

    loglike: float
    innovations: FloatArray
    innovation_var: FloatArray


@step
def kohn_ansley(
    y: ArrayLike, ma: ArrayLike, seasonal_ma: ArrayLike, period: int, sigma2: float = 1.0
) -> Innovations:
    """The sparse filter of Kohn and Ansley (1984), for a seasonal moving average without gaps.

    The model has the orders q and Q, the period s, and the degree r = q + sQ::

        y(t) = Θ(B^s) θ(B) e(t)                                 (1)
        y(t) = h'x(t)      x(t+1) = F x(t) + g e(t+1)           (2)

    F only shifts, and h picks the first state. With S and R in units of σ², a step is::

        x ← F x               S ← F S F' + g g'                 (a)
        ε = y - x1            R = S11                           (b)
        x ← x + S h ε / R     S ← S - S h h' S / R              (3), (4)

    Write y(t) = Σ_j l(t, j) ε(j). By Lemma 1, S h = R (1, l(t+1, t), ..., l(t+r, t))'. By a theorem
    of Ansley (1979), with time counted from 1::

        l(t, j) = 0   if (t - j) mod s > q and (t - 1) mod s < s - q

    So (3) and (4) skip those places, and a step takes about as many products at any period. Then::

        -2 log L = Σ (log 2πσ² + log R + ε² / σ²R)              (5), with σ² put back

    Parameters
    ----------
    y : array_like of shape (n,)
        The series, with mean 0. A gap would destroy the zeros.
    ma : array_like
        The coefficients of lags 1, 2, ...
    seasonal_ma : array_like
        The coefficients of lags `period`, 2 `period`, ...
    period : int
        The length s of the season.
    sigma2 : float, default 1.0
        The variance of the shocks.

    Returns
    -------
    Innovations
        The likelihood, and ε and σ²R at each time.

    Examples
    --------
    >>> import numpy as np
    >>> import kfarma as kf
    >>> y = np.log(kf.datasets.load("air_passengers").values)
    >>> differences = np.diff(y[12:] - y[:-12])
    >>> round(kf.filters.kohn_ansley(differences, [-0.4], [-0.56], 12, 0.00135).loglike, 1)
    244.7
    """
    none = vector(None, "")
    theta, big_theta = vector(ma, "ma"), vector(seasonal_ma, "seasonal_ma")
    model = Parameters(
        none, theta, real(sigma2, "sigma2"), none, big_theta, whole(period, "period")
    )
    call = running.new_call(y, model, 0, None, None, 0.0)
    if count_nonfinite(call.y)[0]:
        _refuse_gaps(call.y)
    found = _filter(call)
    return Innovations(found.loglike, found.innovations, found.innovation_var)


@step
def recursion(y: Array, theta: Array, q: int, s: int, x: Array, D: Array, out: Steps) -> None:
    """Steps (a)-(c) for the product theta of the two factors. x and D change in place.

    Step (a) leaves the first S as it is, so only the part that (4) has removed from it is kept:
    S[i, j] at time t is the first S[i, j] less D[t + i, j - i]. In the same way x[t + i] is the
    state's element i. Times wrap round, and so nothing needs shifting.
    """
    r = theta.size
    gamma = moving_average_covariance(theta)  # the first column of the first S
    lags = np.empty(r, np.int64)
    column = np.empty(r, theta.dtype)  # the non-zeros of S h
    for t in range(y.size):
        now = t % (r + 1)
        error = y[t] - x[now]  # (b)
        R = gamma[0] - D[now, 0]
        inverse_R = 1.0 / R
        running.record(out, t, error, R, x, x, D)

        count = nonzero_lags(t, q, s, r, lags)
        for a in range(count):
            column[a] = gamma[lags[a]] - D[now, lags[a]]
        for a in range(count):
            later = (t + lags[a]) % (r + 1)
            ell = column[a] * inverse_R  # l(t + lag, t) of Lemma 1
            x[later] += ell * error  # (3)
            for b in range(a, count):
                D[later, lags[b] - lags[a]] += ell * column[b]  # (4)
        x[now] = 0.0
        clear(D[now : now + 1])


@step
def from_the_start(y: Array, theta: Array, q: int, s: int, out: Steps) -> None:
    x = np.empty((1, theta.size + 1), theta.dtype)
    D = np.empty((theta.size + 1, theta.size + 1), theta.dtype)
    clear(x)
    clear(D)
    recursion(y, theta, q, s, x[0], D, out)


@running.exact_filter
def _filter(call: Call, precision: Precision, out: Steps) -> None:
    _, theta = running.polynomials(call, precision)
    from_the_start(call.y, theta, call.model.ma.size, max(call.model.period, 1), out)


@in_python(None)
def _refuse_gaps(y: Array) -> None:
    raise ValueError(
        f"kohn_ansley needs y without missing values (the first is at position "
        f"{np.isnan(y).argmax()}): a gap destroys the zeros; use filters.loglike"
    )
