"""Burridge and Wallis (1986), on forecasting and signal extraction: the form of lagged values.

Their θ has the other sign. Their §4 uses Pearlman's form, so their (4.4) is the covariance
recursion of `pearlman`, in de_jong_penzer_2000.py.
"""

import numpy as np
from numpy.typing import ArrayLike

from ..kernels.arma.akaike import autocovariance, impulse_response, right_side
from ..kernels.arrays import clear, copy
from ..kernels.compiler.jit import Array, inner, step
from ..kernels.numbers import Number
from ..kernels.numbers.precision import Precision
from . import running
from .arguments import parameters
from .running import Call, Steps


@step
def lagged(
    y: ArrayLike,
    ar: ArrayLike,
    ma: ArrayLike,
    sigma2: float = 1.0,
    initial_mean: ArrayLike | None = None,
    initial_cov: ArrayLike | None = None,
) -> Steps:
    """The filter in the lagged form, with m = max(p, 1) + q states (Burridge and Wallis 1986, §5).

    The state holds past values and past shocks, x = (y[t], y[t-1], ..., w[t], w[t-1], ...)'::

        x[t+1] = F x[t] + G w[t+1]      y[t] = H' x[t]          (3.1), (3.2)

    By (5.2), the first row of F is (φ, θ), and its others move each value and each shock down one
    place. G has ones at y[t] and w[t], and H = (1, 0, ..., 0)'. With no noise in y, the filter is::

        ỹ = y - H' x     Σ = H' P H      K = F P H / Σ          (3.3i), (3.3d), (3.3f)
        x ← F x + K ỹ                                           (3.3g)
        P ← F P F' + σ² G G' - K Σ K'                           (3.3e)

    The paper lets P start anywhere, so that the model need not be stationary: give `initial_cov`.

    Parameters
    ----------
    y : array_like of shape (n,)
        The series, with mean 0 and NaN for gaps.
    ar, ma : array_like
        The coefficients of lags 1, 2, ... The MA part may be non-invertible.
    sigma2 : float, default 1.0
        The variance of the shocks.
    initial_mean : array_like of shape (m,), optional
        The first prediction of the state. By default it is zero.
    initial_cov : array_like of shape (m, m), optional
        The covariance of its error. By default it is the stationary one. If it is given, the AR
        part need not be stationary.

    Returns
    -------
    Steps
        The likelihood, and ỹ, Σ, x, K and P at each time.

    Examples
    --------
    An explosive, non-invertible model, whose Σ goes to θ²σ² (their §2.1):

    >>> import numpy as np
    >>> import kfarma as kf
    >>> run = kf.filters.lagged(np.zeros(60), [1.3], [-1.5], initial_cov=np.eye(2))
    >>> round(float(run.innovation_var[-1]), 9)
    2.25
    """
    model = parameters(ar, ma, sigma2)
    m = max(model.ar.size, 1) + model.ma.size
    return _filter(running.new_call(y, model, m, initial_mean, initial_cov, 0.0))


@step
def recursion(y: Array, phi: Array, theta: Array, x: Array, P: Array, out: Steps) -> None:
    """(3.3). x and P change in place."""
    shock = max(phi.size, 1)  # the place of w[t]
    m = shock + theta.size
    work = np.empty((4, m), x.dtype)
    first, column, K, moved = work[0], work[1], work[2], work[3]
    for t in range(y.size):
        error = y[t] - x[0]
        variance = P[0, 0]
        inverse = 1.0 / variance
        for j in range(m):  # the first row of F P; its others are those of P, one place down
            first[j] = _first_row_times(phi, theta, P[j])
        _move_down(first[0], P[0], shock, column)  # F P H
        for i in range(m):
            K[i] = column[i] * inverse
        running.record(out, t, error, variance, x, K, P)

        is_gap = np.isnan(y[t])
        _move_down(_first_row_times(phi, theta, x), x, shock, moved)
        for i in range(m):
            x[i] = moved[i] if is_gap else moved[i] + K[i] * error

        _move_down(_first_row_times(phi, theta, first), first, shock, moved)  # the top of F P F'
        for i in range(m - 1, -1, -1):
            for j in range(m - 1, i - 1, -1):
                entry = moved[j] if i == 0 else P[i - 1, j - 1]
                if shock in (i, j):  # the new shock is independent of the past
                    entry = 0.0 * entry
                if i in (0, shock) and j in (0, shock):  # G G'
                    entry += 1.0
                P[i, j] = P[j, i] = entry if is_gap else entry - K[i] * column[j]


@inner
def _first_row_times(phi: Array, theta: Array, x: Array) -> Number:
    """The first element of F x."""
    shock = max(phi.size, 1)
    total = 0.0 * x[0]
    for i in range(phi.size):
        total += phi[i] * x[i]
    for i in range(theta.size):
        total += theta[i] * x[shock + i]
    return total


@inner
def _move_down(head: Number, x: Array, shock: int, moved: Array) -> None:
    """moved = F x, given its first element."""
    moved[0] = head
    copy(x[0 : moved.size - 1], moved[1 : moved.size])
    if shock < moved.size:
        moved[shock] = 0.0


@step
def stationary_cov(phi: Array, theta: Array) -> Array:
    """The covariance of the past values and the past shocks."""
    p, q = max(phi.size, 1), theta.size
    gamma = autocovariance(phi, right_side(phi, theta, q + 1), p + 1)
    weights = impulse_response(phi, theta, q + 1)
    P = np.empty((p + q, p + q), phi.dtype)
    clear(P)
    for i in range(p):
        for j in range(p):
            P[i, j] = gamma[abs(i - j)]
        for j in range(i, q):
            P[i, p + j] = P[p + j, i] = weights[j - i]
    for j in range(q):
        P[p + j, p + j] = 1.0
    return P


@running.exact_filter
def _filter(call: Call, precision: Precision, out: Steps) -> None:
    phi, theta = running.polynomials(call, precision)
    P = running.given_cov(call, phi) if call.initial_cov.size else stationary_cov(phi, theta)
    recursion(call.y, phi, theta, running.first_state(call, phi), P, out)
